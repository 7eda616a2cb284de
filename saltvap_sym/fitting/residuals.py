"""What a fit minimises, and its exact Jacobian, from the model's own Plan."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..analysis.uncertainty import carry_through, differentiate_along
from ..errors import InputError, UnderdeterminedError, join_words
from ..model.question import Problem
from ..numeric.arrays import Floats, Values, broadcast, scalar
from ..planning.conditions import holds_in_floats
from ..planning.matching import find_reachable
from ..planning.plan import Plan, Step
from ..planning.relation import Relation
from ..solve.frame import Frame
from ..solve.tracking import Tracker
from ..symbolic.lowering import make_tape
from ..symbolic.removable import remove_singularities
from ..symbolic.trees import Expr, derivative, names_in

MEASURED = "#measured"


class ResidualValues(NamedTuple):
    """The residuals at one set of parameters, and their Jacobian."""

    residuals: Floats  # NaN where a row has none
    jacobian: Floats  # a row for each residual, and a column for each parameter


@dataclass(frozen=True)
class ResidualModel:
    """The residual of a row as a function of the parameters: `expr`, once `steps` are solved.

    Where a step has several solutions, the one that fits best is taken.
    """

    plan: Plan
    steps: tuple[Step, ...]
    expr: Expr
    free: tuple[str, ...]
    label: str
    response: str  # the measured variable in which deviations are stated
    tracker: Tracker = field(default_factory=Tracker)

    @property
    def names(self) -> set[str]:
        """All the names that the residual depends on, directly or through the steps."""
        return find_reachable(
            names_in(self.expr), {name: step.inputs for step in self.steps for name in step.unknowns}
        )

    def is_linear_in(self, parameters: Collection[str]) -> bool:
        """Return whether the residual is linear in all these parameters together."""
        moving = set(parameters)
        exprs = [self.expr]
        for step in self.steps:
            if moving.intersection(step.inputs):
                moving.update(step.unknowns)
                exprs += [relation.residual for relation in step.relations]
        return not any(
            names_in(derivative(expr, name)) & moving for expr in exprs for name in names_in(expr) & moving
        )

    def __call__(
        self, values: Values, size: int, parameters: Floats, also: Sequence[str] = ()
    ) -> ResidualValues:
        """Return the residuals of `size` rows, and their Jacobian.

        Its columns are for the parameters, and then for the values that `also` names.
        """
        by = (*self.free, *also)
        frame = Frame.from_bindings(
            {**values, **dict(zip(self.free, map(scalar, parameters), strict=True))}, size
        )
        for step in self.steps:
            frame = self._solve_step(step, frame)
            if not frame.size:
                return ResidualValues(np.full(size, np.nan), np.zeros((size, len(by))))
        if frame.row is not None:
            magnitudes = abs(broadcast(make_tape(self.expr).evaluate(frame.bindings)[0], (frame.size,)))
            order = np.lexsort((magnitudes, frame.row))
            frame = frame.take(order[np.unique(frame.row[order], return_index=True)[1]])
        sensitivities = dict(zip(by, np.eye(len(by))[:, :, None], strict=True))

        for step in (step for step in self.steps if sensitivities.keys() & step.inputs):
            carry_through(step, frame, sensitivities, len(by))
        change = differentiate_along(self.expr, frame, sensitivities, len(by))
        residuals, jacobian = np.full(size, np.nan), np.zeros((size, len(by)))
        residuals[frame.rows] = make_tape(self.expr).evaluate(frame.bindings)[0]
        jacobian[frame.rows] = np.nan_to_num(change.T, posinf=0, neginf=0)
        return ResidualValues(residuals, jacobian)

    def _solve_step(self, step: Step, frame: Frame) -> Frame:
        if (
            step.closed
            and len(step.routes) == 1
            and (found := step.routes[0].isolation)
            and len(found.branches) == 1
        ):
            # Trial parameters may take a value out of its bounds on the way to the best ones.
            for name, expr in ((step.routes[0].unknown, found.branches[0]), *step.routes[0].substitutions):
                frame = frame.with_values(
                    {name: make_tape(remove_singularities(expr)).evaluate(frame.bindings)[0]}
                )
            return frame
        frame = self.tracker.solve_step(step, frame)
        for condition in (c for stage in self.plan.conditions for c in stage if c.names & {*step.unknowns}):
            if frame.size and condition.names <= frame.values.keys():
                frame = frame.where(holds_in_floats(condition, frame.bindings))
        return frame


def build_equation_residual(
    problem: Problem, known: Collection[str], measured: Sequence[str], free: Sequence[str]
) -> ResidualModel:
    """Return the residual that is the difference between the sides of an equation.

    It is the one equation that the measurements and the parameters over-determine.
    """
    given = [*known, *measured, *free, *problem.curves]

    def preference(relation: Relation) -> tuple[bool, bool]:
        assert relation.formula
        return not names_in(relation.formula.sides[0]) & {*measured}, not relation.names & {*free}

    found: list[ResidualModel] = []
    for relation in sorted(problem.planner.relations, key=preference):
        plan = problem.planner.plan(given, free[:1], (relation,))
        checks = [step for step in plan.steps if not step.unknowns and step.relations == (relation,)]
        if not checks or any(relation in step.relations for earlier in found for step in earlier.steps):
            continue
        steps = tuple(step for step in plan.upstream(checks[0]) if step.unknowns)
        names = relation.names.union(*(step.inputs for step in steps))
        assert relation.formula
        ours = [name for name in measured if name in names]
        if names & {*free} and ours:
            left = [name for name in ours if name in names_in(relation.formula.sides[0])]
            label = f"the difference between the sides of {relation.sources[0]}"
            found.append(
                ResidualModel(plan, steps, relation.continuous, tuple(free), label, (left or ours[::-1])[0])
            )
    if not found:
        unknown = [name for name in problem.variables if name not in given]
        raise UnderdeterminedError(
            f"no equation of {problem.name} ties {join_words(free)} to the columns "
            f"{join_words(measured)} alone"
            + f"; give or free some of {join_words(unknown)}, or match a column with --column"
            * bool(unknown)
        )
    if found[1:]:
        candidates = join_words(other.label.rpartition(" ")[2] for other in found)
        raise InputError(
            f"{candidates} could each be fitted; name one as SHEET:equation, or leave a column out"
        )
    return found[0]


def build_variable_residual(
    problem: Problem, known: Collection[str], measured: Sequence[str], free: Sequence[str], name: str
) -> ResidualModel:
    """Return the residual that is the calculated less the measured value of one variable."""
    plan = problem.planner.plan({*known, *measured, *free, *problem.curves} - {name}, [name])
    if plan.missing:
        raise UnderdeterminedError(f"the other columns do not give {name}, so its error cannot be minimised")
    last = next(step for step in plan.steps if name in step.unknowns)
    expr = sp.Symbol(name) - sp.Symbol(MEASURED)
    return ResidualModel(plan, tuple(plan.upstream(last)), expr, tuple(free), f"the error in {name}", name)
