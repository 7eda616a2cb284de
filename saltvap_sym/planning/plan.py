"""The order in which equations give unknowns. It depends on which names are given, not on their values."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..certify.boxes import Box
from ..language.formula import Formula, Term
from ..numeric.graph import apply, variable
from ..numeric.tape import Tape
from ..numeric.tolerances import FEW_DIGITS, SHARP
from ..symbolic.functions import quadrature
from ..symbolic.isolate import isolate
from ..symbolic.lowering import make_tape
from ..symbolic.trees import derivative, names_in, size
from ..units.variable import Range
from .block import Block, make_box
from .branches import split_into_branches
from .closed_form import ClosedForm
from .elimination import Route, find_cancelling_combination, find_routes
from .matching import find_first_block, find_reachable
from .reduction import reduce_to_one_unknown
from .relation import Relation

_MAX_TORN = 30
_MAX_TORN_LINEAR = 6
_SEARCH_COST = 100  # beside that of a closed form, which is its number of branches


@dataclass(frozen=True, eq=False)
class Step:
    """Relations solved together for as many unknowns. With no unknown, a check on values already known."""

    relations: tuple[Relation, ...]
    unknowns: tuple[str, ...]
    bounds: Mapping[str, Range] = field(repr=False)
    part_of: "Step | None" = field(default=None, repr=False)

    @property
    def whole(self) -> "Step":
        """The step as the user knows it."""
        return self.part_of or self

    @cached_property
    def reduced(self) -> tuple["Step", ...]:
        """A block as steps in one unknown each, where that can be done."""
        if len(self.unknowns) < 2:
            return (self,)
        found = reduce_to_one_unknown(self.relations, {name: self.bounds[name] for name in self.unknowns})
        return tuple(Step((relation,), (name,), self.bounds, self.whole) for relation, name in found) or (
            self,
        )

    @cached_property
    def branches(self) -> list[tuple["Step", Tape]]:
        """The step on each side of its `if`, `min` and `max`, with what must not be zero there."""
        found = split_into_branches(self.relations, self.unknowns)
        return [
            (Step(b.relations, self.unknowns, self.bounds, self.whole), make_tape(*b.excluded)) for b in found
        ]

    @cached_property
    def sources(self) -> tuple[str, ...]:
        """The names of the sheet's equations that it uses."""
        return tuple(dict.fromkeys(source for relation in self.relations for source in relation.sources))

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The names that it reads."""
        return tuple(
            sorted({name for relation in self.relations for name in relation.names} - set(self.unknowns))
        )

    @cached_property
    def holds_integral(self) -> bool:
        """Whether one of its equations holds an integral."""
        return any(relation.written.has(quadrature) for relation in self.relations)

    @cached_property
    def closed_form(self) -> ClosedForm | None:
        """The formulas for its one unknown, if algebra finds any."""
        if len(self.unknowns) != 1:
            return None
        (relation,), (name,) = self.relations, self.unknowns
        isolation = isolate(relation.residual, name, self.bounds[name].low >= 0)
        return ClosedForm(relation, name, isolation) if isolation and isolation.branches else None

    @cached_property
    def block(self) -> Block:
        """Its equations made ready for a search."""
        return Block(self.relations, {name: self.bounds[name] for name in self.unknowns})

    @cached_property
    def box(self) -> Box:
        """The bounds of its unknowns."""
        return make_box(self.bounds, self.unknowns)

    @cached_property
    def as_written(self) -> Tape:
        """Its residuals, without their limits."""
        return make_tape(*(relation.written for relation in self.relations))

    @cached_property
    def terms(self) -> list[Term]:
        """The parts of its formulas that can be undefined, the smallest first."""
        terms = [term for relation in self.relations for term in relation.terms]
        return sorted(terms, key=lambda term: size(term.expr))

    @cached_property
    def check(self) -> Tape:
        """A check's residual, the size of its terms, and what a relative change in each value does to it."""
        (relation,) = self.relations
        numbers = [name for name in self.inputs if name in self.bounds]
        slopes = make_tape(relation.continuous).differentiate(*numbers).outputs
        effects = (apply("abs", variable(name) * slope) for name, slope in zip(numbers, slopes, strict=True))
        return Tape(*make_tape(relation.continuous, relation.size).outputs, *effects)

    @cached_property
    def linear(self) -> bool:
        """Whether its equations are linear in its unknowns."""
        unknowns = set(self.unknowns)
        slopes = (derivative(r.residual, name) for r in self.relations for name in r.names & unknowns)
        return not any(names_in(slope) & unknowns for slope in slopes)

    @cached_property
    def routes(self) -> list[Route]:
        """Its reduction to one unknown, for formulas that are shown or exported. Empty if there is none."""
        count = len(self.unknowns)
        if not count or count > _MAX_TORN or (count > _MAX_TORN_LINEAR and self.linear):
            return []
        return find_routes(self.relations, self.unknowns, self.bounds)

    @property
    def closed(self) -> bool:
        """Whether substitution gives all its unknowns in closed form."""
        return bool(self.routes) and all(route.isolation for route in self.routes)

    @property
    def method(self) -> str:
        """What kind of step it is, in the words of the manual."""
        if not self.unknowns:
            return "check"
        if len(self.unknowns) == 1:
            return "closed form" if self.closed_form else "root search"
        return "linear system" if self.linear else "root search in several unknowns"


@dataclass(frozen=True, eq=False)
class Plan:
    """Steps in the order in which they give unknowns.

    `conditions[i]` can be tested once `i` steps are done. `missing` are wanted but not determined.
    """

    steps: tuple[Step, ...]
    conditions: tuple[tuple[Formula, ...], ...]
    given: frozenset[str]
    found: tuple[str, ...]
    missing: tuple[str, ...]
    bounds: Mapping[str, Range] = field(repr=False)

    @cached_property
    def known(self) -> frozenset[str]:
        """The names that the plan reads or works out."""
        return frozenset(
            [*self.found, *(name for step in self.steps for name in (*step.unknowns, *step.inputs))]
        )

    @cached_property
    def read(self) -> frozenset[str]:
        """The names that its steps or its conditions need."""
        return self.known.union(*(condition.names for stage in self.conditions for condition in stage))

    @cached_property
    def reduced(self) -> "Plan":
        """The plan with each block as steps in one unknown, where that can be done."""
        steps: list[Step] = []
        conditions = [self.conditions[0]]
        for step, after in zip(self.steps, self.conditions[1:], strict=True):
            steps += step.reduced
            conditions += [()] * (len(step.reduced) - 1) + [after]
        return replace(self, steps=tuple(steps), conditions=tuple(conditions))

    def tolerance(self, name: str) -> float:
        """Return the relative error that a value may have.

        One that is not asked for may be rougher, since its error is carried into those that are.
        """
        return SHARP if name in self.found else FEW_DIGITS

    def downstream(self, step: Step) -> set[str]:
        """Return the unknowns of this step, and all that need them."""
        names = set(step.unknowns)
        for other in self.steps:
            if names.intersection(other.inputs):
                names.update(other.unknowns)
        return names

    def upstream(self, step: Step) -> list[Step]:
        """Return the steps that lead to this one, and itself."""
        needs = find_reachable(step.inputs, {name: s.inputs for s in self.steps for name in s.unknowns})
        return [other for other in self.steps if other is step or needs & set(other.unknowns)]


class Planner:
    """Plans for one set of equations. `bounds` names every variable, in the order of declaration."""

    def __init__(
        self, relations: Sequence[Relation], conditions: Sequence[Formula], bounds: Mapping[str, Range]
    ):
        self.relations, self.conditions, self.bounds = relations, conditions, bounds
        self._order = {name: i for i, name in enumerate(bounds)}
        self._steps: dict[object, Step] = {}
        self._plans: dict[object, Plan] = {}

    def plan(
        self, given: Collection[str], wanted: Sequence[str] | None, spare: tuple[Relation, ...] = ()
    ) -> Plan:
        """Return the plan for what `wanted` needs, or for all that can be had.

        The `spare` relations serve only as checks.
        """
        key = (frozenset(given), tuple(wanted or ()), spare)
        if key not in self._plans:
            self._plans[key] = self._make_plan(key[0], wanted, spare)
        return self._plans[key]

    def unknowns(self, relation: Relation, known: Collection[str]) -> list[str]:
        """Return a relation's names that are not known, in the order of declaration."""
        return sorted((name for name in relation.names if name not in known), key=self._order.__getitem__)

    def _get_step(self, relations: Iterable[Relation], unknowns: Iterable[str]) -> Step:
        """Return one object for each step, so that its tapes and remembered results serve every plan."""
        key = (
            tuple(sorted(relations, key=lambda r: r.sources)),
            tuple(sorted(unknowns, key=self._order.__getitem__)),
        )
        if key not in self._steps:
            self._steps[key] = Step(*key, self.bounds)
        return self._steps[key]

    def _order_steps(
        self, known: set[str], wanted: Sequence[str] | None, spare: tuple[Relation, ...]
    ) -> list[Step]:
        left, steps = list(self.relations), []
        while True:
            incidence = {relation: self.unknowns(relation, known) for relation in left}
            steps += [self._get_step([relation], []) for relation in left if not incidence[relation]]
            left = [relation for relation in left if incidence[relation]]
            usable = {relation: incidence[relation] for relation in left if relation not in spare}
            if single := next((names for names in usable.values() if len(names) == 1), None):
                rivals = [
                    self._get_step([relation], single) for relation in usable if usable[relation] == single
                ]
                step = min(rivals, key=_estimate_cost) if len(rivals) > 1 else rivals[0]
            elif block := find_first_block(usable):
                step = self._get_step(block.values(), block)
            elif not known.issuperset(wanted or self.bounds) and (
                derived := find_cancelling_combination(
                    list(usable), [name for name in self.bounds if name not in known], self.bounds
                )
            ):
                left = [
                    relation
                    for relation in left
                    if derived.sources[: len(relation.sources)] != relation.sources
                ]
                step = self._get_step([derived], self.unknowns(derived, known))
            else:
                return steps
            steps.append(step)
            known.update(step.unknowns)
            left = [relation for relation in left if relation not in step.relations]

    def _make_plan(
        self, given: frozenset[str], wanted: Sequence[str] | None, spare: tuple[Relation, ...]
    ) -> Plan:
        known = set(given)
        steps = self._order_steps(known, wanted, spare)
        found = [name for name in wanted or self.bounds if name in known and name not in given]
        needs = {name: (*step.inputs, *step.unknowns) for step in steps for name in step.unknowns}
        needed = find_reachable(
            [*found, *(name for step in steps if not step.unknowns for name in step.inputs)], needs
        )
        testable = [c for c in self.conditions if c.names <= known]
        while extra := [c for c in testable if c.names & needed - given and c.names - given - needed]:
            needed |= find_reachable(extra[0].names, needs)
        steps = [step for step in steps if not step.unknowns or needed.intersection(step.unknowns)]
        known, stages = set(given), []
        for unknowns in [(), *(step.unknowns for step in steps)]:
            known.update(unknowns)
            stages.append(tuple(c for c in testable if c.names <= known))
            testable = [c for c in testable if c not in stages[-1]]
        missing = tuple(name for name in wanted or () if name not in known)
        return Plan(tuple(steps), tuple(stages), given, tuple(found), missing, self.bounds)


def _estimate_cost(step: Step) -> int:
    form = step.closed_form
    if not form:
        return _SEARCH_COST
    return len(form.isolation.branches) + (not form.isolation.exact)
