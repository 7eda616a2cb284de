"""Propagate distributions by drawing the inputs and solving again, as in JCGM 101:2008."""

from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np
import sympy as sp

from .. import limits
from ..analysis.uncertainty import find_sources
from ..errors import InputError, join_words
from ..numeric.arrays import Floats
from ..planning.plan import Plan, Planner
from ..planning.relation import Relation
from ..solve.effort import Effort
from ..solve.frame import Frame
from ..solve.run import Task
from ..solve.solutions import solve_rows
from ..symbolic.lowering import make_tape
from ..symbolic.trees import derivative
from ..units.variable import Range
from .correlations import uncertainties_of
from .result import MonteCarloSummary, Result, Solution

_COVERAGE = 0.95
_FEWEST = 100
_NOTICED = 0.001  # the share of draws without a solution that is worth a warning


def add_intervals(result: Result, draws: int) -> None:
    """Add a Monte Carlo interval to each value of each of the result's solutions.

    Each draw's solution goes to the listed one that it is nearest to.
    """
    if isinstance(draws, bool) or not isinstance(draws, Integral) or not _FEWEST <= draws <= limits.DRAWS:
        raise InputError(f"Monte Carlo takes a whole number of draws from {_FEWEST} to {limits.DRAWS:,}")
    question, plan = result._question, result._plan
    spreads, correlations, fitted = uncertainties_of(question, plan)
    if result._rows.shape or not spreads:
        raise InputError(
            "Monte Carlo needs single values, of which at least one has an uncertainty, as in 5+-0.1"
        )
    _, loadings = find_sources(spreads, correlations, 1)
    normal = np.random.default_rng(0).standard_normal((len(spreads), draws))
    errors = {name: move[:, 0] @ normal for name, move in loadings.items()}
    values = {name: value.si for name, value in question.given.items()}
    inputs = {name: values[name] + error for name, error in errors.items() if name not in fitted}
    allowed = np.ones(draws, bool)
    for name, column in inputs.items():
        allowed &= ~plan.bounds[name].excludes(column)
    frame = None
    for place, solution in enumerate(result.solutions):
        if frame is None or fitted:
            loaded, loads = _plan_with_shifts(
                plan, {**values, **solution._si}, {n: errors[n] for n in fitted}
            )
            drawn = {name: column[allowed] for name, column in (inputs | loads).items()}
            task = Task(loaded, {}, Effort.least())
            frame = solve_rows(task, Frame.from_bindings(values | drawn, int(allowed.sum()))).frame
        _summarise_draws(solution, _select_nearest(frame, result.solutions, place, plan.found), draws)


def _plan_with_shifts(
    plan: Plan, state: Mapping[str, Floats], errors: Mapping[str, Floats]
) -> tuple[Plan, dict[str, Floats]]:
    """Return the plan without its checks and with a shift in each equation, and the shifts' values.

    The shifts stand for the errors of fitted parameters. A fit's covariance describes how its curve may move.
    The parameters that move it so lie along a bent valley, which draws of the parameters themselves would
    leave.
    """
    relations, shifts = [], dict[str, Floats]()
    for relation in (relation for step in plan.steps if step.unknowns for relation in step.relations):
        if names := sorted(relation.names & errors.keys()):
            slopes = make_tape(*(derivative(relation.continuous, name) for name in names)).evaluate(state)
            shift = sp.Symbol(f"#load{len(shifts)}")
            shifts[shift.name] = np.array(slopes) @ np.array([errors[name] for name in names])
            relation = Relation(relation.sources, sp.Add(relation.written, shift, evaluate=False))
        relations.append(relation)
    conditions = [condition for stage in plan.conditions for condition in stage]
    planner = Planner(relations, conditions, {**plan.bounds, **dict.fromkeys(shifts, Range())})
    return planner.plan([*plan.given, *shifts], plan.found), shifts


def _select_nearest(
    frame: Frame, listed_ones: Sequence[Solution], place: int, names: Sequence[str]
) -> dict[str, Floats]:
    """Return the drawn solutions that are nearest to the listed one at `place`, at most one for each draw."""
    if not frame.size:
        return {name: np.zeros(0) for name in names}
    found = np.array([frame.column(name) for name in names]).T
    known = np.array([[solution._si[name] for name in names] for solution in listed_ones])
    gaps = (abs(found[:, None] - known) / np.where(scale := abs(known).max(axis=0), scale, 1)).sum(axis=2)
    own = np.flatnonzero(gaps.argmin(axis=1) == place)
    own = own[np.argsort(gaps[own, place], kind="stable")]
    own = own[np.unique(frame.rows[own], return_index=True)[1]]
    return dict(zip(names, found[own].T, strict=True))


def _summarise_draws(solution: Solution, columns: Mapping[str, Floats], draws: int) -> None:
    count = min(map(len, columns.values()), default=draws)
    if draws - count > _NOTICED * draws:
        solution.warnings.append(
            f"in {100 * (1 - count / draws):.3g} % of the draws an input is out of bounds or there is no "
            f"such solution, so the interval of {join_words(columns)} is of the others"
        )
    for name, column in columns.items() if count > 1 else ():
        ordered, inside = np.sort(column), min(int(_COVERAGE * count + 0.5), count - 1)
        first = int(np.argmin(ordered[inside:] - ordered[: count - inside]))
        ends = float(ordered[first]), float(ordered[first + inside])
        solution._drawn[name] = MonteCarloSummary(
            ends, float(column.mean()), float(column.std(ddof=1)), count
        )
