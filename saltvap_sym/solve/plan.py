"""The order in which equations give unknowns. It depends on which names are given, not on their values."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..formula.symbolic import Formula
from ..formula.trees import derivative, names_in
from ..variable import Range
from .structure import first_block, reachable
from .system import Relation, System
from .tearing import Route, consequence, routes

_MAX_TORN = 30
_MAX_TORN_LINEAR = 6


@dataclass(frozen=True, eq=False)
class Step:
    """Relations solved together for as many unknowns. With no unknown, a check on values already known."""

    relations: tuple[Relation, ...]
    unknowns: tuple[str, ...]
    bounds: Mapping[str, Range] = field(repr=False)

    @cached_property
    def sources(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(source for relation in self.relations for source in relation.sources))

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        return tuple(
            sorted({name for relation in self.relations for name in relation.names} - set(self.unknowns))
        )

    @cached_property
    def system(self) -> System:
        return System(self.relations, self.unknowns)

    @cached_property
    def linear(self) -> bool:
        unknowns = set(self.unknowns)
        slopes = (derivative(r.residual, name) for r in self.relations for name in r.names & unknowns)
        return not any(names_in(slope) & unknowns for slope in slopes)

    @cached_property
    def routes(self) -> list[Route]:
        """Empty for a block that is left to Newton's method from many starts."""
        count = len(self.unknowns)
        if not count or count > _MAX_TORN or (count > _MAX_TORN_LINEAR and self.linear):
            return []
        return routes(self.relations, self.unknowns, self.bounds)

    @property
    def closed(self) -> bool:
        return bool(self.routes) and all(route.isolation for route in self.routes)

    @property
    def method(self) -> str:
        if not self.unknowns:
            return "check"
        if not self.routes:
            return "linear system" if self.linear else "Newton's method from many starts"
        how = "closed form" if self.closed else "root search"
        return f"substitution, then {how}" if self.unknowns[1:] else how


@dataclass(frozen=True, eq=False)
class Plan:
    """`conditions[i]` can be tested once `i` steps are done. `missing` are wanted but not determined."""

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

    def upstream(self, step: Step) -> list[Step]:
        """The steps that lead to this one, and itself."""
        needs = reachable(step.inputs, {name: s.inputs for s in self.steps for name in s.unknowns})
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
        """Only what `wanted` needs, or all that can be had. The `spare` relations serve only as checks."""
        key = (frozenset(given), wanted and tuple(wanted), spare)
        if key not in self._plans:
            self._plans[key] = self._plan(key[0], wanted, spare)
        return self._plans[key]

    def unknowns(self, relation: Relation, known: Collection[str]) -> list[str]:
        return sorted((name for name in relation.names if name not in known), key=self._order.__getitem__)

    def _step(self, relations: Iterable[Relation], unknowns: Iterable[str]) -> Step:
        """One object for each step, so that its compiled forms and remembered results serve every plan."""
        key = (
            tuple(sorted(relations, key=lambda r: r.sources)),
            tuple(sorted(unknowns, key=self._order.__getitem__)),
        )
        return self._steps.setdefault(key, Step(*key, self.bounds))

    def _sequence(
        self, known: set[str], wanted: Sequence[str] | None, spare: tuple[Relation, ...]
    ) -> list[Step]:
        left, steps = list(self.relations), []
        while True:
            incidence = {relation: self.unknowns(relation, known) for relation in left}
            steps += [self._step([relation], []) for relation in left if not incidence[relation]]
            left = [relation for relation in left if incidence[relation]]
            usable = {relation: incidence[relation] for relation in left if relation not in spare}
            if single := next((names for names in usable.values() if len(names) == 1), None):
                rivals = [self._step([relation], single) for relation in usable if usable[relation] == single]
                step = min(rivals, key=_effort) if rivals[1:] else rivals[0]
            elif block := first_block(usable):
                step = self._step(block.values(), block)
            elif not known.issuperset(wanted or self.bounds) and (
                derived := consequence(
                    list(usable), [name for name in self.bounds if name not in known], self.bounds
                )
            ):
                left = [
                    relation
                    for relation in left
                    if derived.sources[: len(relation.sources)] != relation.sources
                ]
                step = self._step([derived], self.unknowns(derived, known))
            else:
                return steps
            steps.append(step)
            known.update(step.unknowns)
            left = [relation for relation in left if relation not in step.relations]

    def _plan(self, given: frozenset[str], wanted: Sequence[str] | None, spare: tuple[Relation, ...]) -> Plan:
        known = set(given)
        steps = self._sequence(known, wanted, spare)
        found = [name for name in wanted or self.bounds if name in known and name not in given]
        needs = {name: (*step.inputs, *step.unknowns) for step in steps for name in step.unknowns}
        needed = reachable(
            [*found, *(name for step in steps if not step.unknowns for name in step.inputs)], needs
        )
        testable = [c for c in self.conditions if c.names <= known]
        while extra := [c for c in testable if c.names & needed - given and c.names - given - needed]:
            needed |= reachable(extra[0].names, needs)
        steps = [step for step in steps if not step.unknowns or needed.intersection(step.unknowns)]
        known, stages = set(given), []
        for unknowns in [(), *(step.unknowns for step in steps)]:
            known.update(unknowns)
            stages.append(tuple(c for c in testable if c.names <= known))
            testable = [c for c in testable if c not in stages[-1]]
        missing = tuple(name for name in wanted or () if name not in known)
        return Plan(tuple(steps), tuple(stages), given, tuple(found), missing, self.bounds)


def _effort(step: Step) -> int:
    isolation = step.routes[0].isolation
    return len(isolation.branches) + (not isolation.exact) if isolation and isolation.branches else 100
