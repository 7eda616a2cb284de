"""Try to break a claim. Hypothesis draws states and shrinks any in which the conclusion fails.

The work is counted, so the outcome does not depend on the machine.
"""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple, NotRequired, TypedDict, TypeVar, cast

import sympy as sp
from hypothesis import HealthCheck, Phase, find, settings
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample

from ...language.inequalities import Fact
from ...numeric.precise import (
    Point,
    Precise,
    evaluate_precisely,
    is_finite,
)
from ...numeric.tolerances import LARGEST
from ...planning.plan import Plan
from ...sheet.schema import Proviso
from ...symbolic.functions import curve_at
from ...symbolic.lowering import make_tape
from ...symbolic.metering import OutOfWork, limit_calls
from ...symbolic.printing import format_formula, fractions_to_decimals
from ...symbolic.trees import Expr, collect_terms, names_in, substitute
from ...units import Unit
from ..claim import Bound
from ..prover.setting import POINT, Setting, substitute_curves
from ..prover.well_definedness import domain_of
from .counterexample_search import find_probes, search_by_enclosures
from .divergence import has_divergent_integral
from .drawing import DRAWS, Draw, DrawRegion
from .refinement import MARGIN, Errors, estimate_errors, evaluate_with_error, relative_rounding
from .states import GAP, StateSampler, count_searches, satisfies_fact

Example = TypeVar("Example")

_ENOUGH, _ENOUGH_INTEGRALS = 60, 20
_DRAWS_FOR_EACH = 6  # draws allowed for each case that is wanted
_SHRINKING = 80
_FLOAT_ROUNDING = 1e-15  # beside the terms, where a unit's size is a float
_GAPS = (0.0, 1e-2, -1e-2, 1e-7, -1e-7, 1e-14, -1e-14)
_TRIES = 3  # for a state at a bound or a probe
_DRAW = st.integers(0, DRAWS - 1).map(Draw.from_index)


class _StopSearch(BaseException):
    """Ends a search by Hypothesis, which would take an Exception for a finding."""


class ReportedValue(TypedDict):
    """A number and its unit, as a counterexample reports them."""

    value: float
    unit: str


class Counterexample(TypedDict):
    """A state in which the conclusion fails: its values, the two sides, and any drawn curves."""

    values: dict[str, ReportedValue]
    left: ReportedValue
    right: ReportedValue
    curves: NotRequired[dict[str, str]]


class Failure(NamedTuple):
    """A counterexample, with what decides whether it refutes the claim."""

    example: Counterexample
    on: frozenset[Bound]  # the bounds that it lies on
    exact: bool  # whether it obeys the whole of each law


@dataclass
class Trial:
    """The findings of the tests of one claim, over all its settings."""

    passes: list[frozenset[Bound]] = field(default_factory=list)  # for each state, the bounds that it lies on
    failures: list[Failure] = field(default_factory=list)
    unreal: set[Fact] = field(default_factory=set)  # what the conclusion needs, and some state lacks
    valueless: int = 0  # states in which it has all that, and still no value
    divergent: dict[str, ReportedValue] | None = None  # one of those, in which an integral is infinite
    free: bool = False  # whether the premises leave any variable to be drawn
    out_of_work: bool = False
    reached: bool = False  # whether any state met the premises

    @property
    def cases(self) -> int:
        """The number of states in which the conclusion passed or failed."""
        return len(self.passes) + len(self.failures)

    @property
    def pinned_bounds(self) -> frozenset[Bound]:
        """The bounds that every state lies on."""
        states = [*self.passes, *(failure.on for failure in self.failures)]
        return frozenset.intersection(*states) if states else frozenset()

    @property
    def failing_bounds(self) -> frozenset[Bound]:
        """The bounds that are the only one on which some failure lies."""
        alone = (failure.on - self.pinned_bounds for failure in self.failures)
        return frozenset().union(*(ends for ends in alone if len(ends) == 1))

    def is_excused(self, failure: Failure) -> bool:
        """Return whether the failure has a variable at a bound of zero that the premises do not put there."""
        return any(end.is_excusable for end in failure.on - self.pinned_bounds)


class Falsifier:
    """The search for a counterexample in one setting. The findings are added to `trial`."""

    def __init__(self, setting: Setting, provisos: Sequence[Proviso], trial: Trial) -> None:
        self.states, self.setting, self.trial = StateSampler(setting, provisos), setting, trial
        states, domain = self.states, domain_of(setting.claim)
        self.signs = {fact: self._make_evaluable(fact) for fact in domain.signs}
        self.divisors = [self._make_evaluable(Fact(divisor, "!=")) for divisor in domain.divisors]
        self.miss = collect_terms(states.sides[0] - states.sides[1])
        self.integrals = substitute_curves(sp.Add(*setting.sides, evaluate=False), states.family)
        self.seen: dict[tuple[float, ...], Failure | None] = {}
        self.plans, self.generator = list[Plan](), random.Random(0)
        self.left = 0.0
        self.enough = _ENOUGH_INTEGRALS if states.has_integrals else _ENOUGH
        self.values_of = {
            end: [
                s
                for r, s in states.readings.items()
                if isinstance(r, curve_at) and r.args[0].name == end.name
            ]
            or [sp.Symbol(end.name)] * (end.name in states.variables)
            for end in setting.claim.bounds
        }

    def _make_evaluable(self, fact: Fact) -> Fact:
        return Fact(self.states.make_evaluable(self.setting.apply_definitions(fact.gap)), fact.sign)

    @property
    def is_refuted(self) -> bool:
        """Whether the trial has a failure that is not excused."""
        return any(not self.trial.is_excused(failure) for failure in self.trial.failures)

    def run_with_budget(self, calls: float, work: Callable[[], None]) -> None:
        """Do the work on a budget of calls, and note in the trial if that runs out."""
        self.left = calls
        try:
            work()
        except OutOfWork:
            self.trial.out_of_work = True

    @contextmanager
    def _count_calls(self) -> Iterator[None]:
        """Charge the block's calls to the budget. Only our own work counts, as counting slows Hypothesis."""
        with limit_calls(self.left) as meter:
            yield
        self.left -= meter.used

    def _choose_plans(self, probe: Expr | None = None, drawing: str = "") -> list[Plan]:
        with self._count_calls():
            return self.states.choose_plans(probe, drawing)

    def run(self) -> None:
        """Test plain states, then states at bounds and at probes, and then those that Hypothesis draws."""
        self.plans = self.plans or self._choose_plans()
        if not self.plans:
            return
        self.trial.reached = True
        self.trial.free |= any(plan.given & self.states.variables.keys() for plan in self.plans)
        for plan in self.plans:  # a few plain states first, to tell which bounds cannot be left
            self._try_plan(plan, {}, _TRIES)
        for end in sorted(self.trial.pinned_bounds, key=self.setting.claim.bounds.index):
            for value in self.values_of[end] if end in self.trial.pinned_bounds else ():
                for plan in self._choose_plans(drawing=value.name)[:2]:
                    self.plans.append(plan)
                    self._try_plan(plan, {}, _DRAWS_FOR_EACH)
        for name in self.states.variables:
            plans = [plan for plan in self.plans if name in plan.given]
            for place in (DrawRegion.LOW, DrawRegion.HIGH, DrawRegion.ZERO) if not self.is_refuted else ():
                if plans:
                    self._try_plan(self.generator.choice(plans), {name: place}, _TRIES)
        for place in (DrawRegion.LOW, DrawRegion.HIGH):
            self._try_plan(self.plans[0], dict.fromkeys(self.states.variables, place), 1)
        with self._count_calls():
            special = find_probes(self.states)
        self.try_probes([*special, *self._make_bound_probes()])
        if not self.is_refuted or not self.states.has_integrals:
            self._try_random_states()

    def _make_bound_probes(self) -> list[Expr]:
        drawn = frozenset().union(*(plan.given for plan in self.plans))
        return [
            v - end.value for end, values in self.values_of.items() for v in values if v.name not in drawn
        ]

    def try_probes(self, exprs: Sequence[Expr], gaps: Sequence[float] = _GAPS) -> None:
        """Test states in which each of these expressions is zero, or nearly."""
        for expr in exprs:
            for plan in self._choose_plans(expr) if not self.is_refuted else ():
                slow, before = self.states.has_integrals or count_searches(plan), len(self.seen)
                for gap in gaps[:3] if slow else gaps:
                    self._try_plan(plan, {}, 1 if slow else _TRIES, gap)
                if len(self.seen) > before:
                    break

    def try_enclosures(self) -> None:
        """Test the states in which interval arithmetic says that the two sides may differ most."""
        if self.plans and not self.states.has_integrals:
            for values in search_by_enclosures(self.states, self.plans[0]):
                self._judge_values(self.plans[0], self.states.draw_values(self._make_draws({})) | values)

    def _make_draws(self, places: Mapping[str, DrawRegion]) -> dict[str, Draw]:
        draws = {name: Draw.sample_moderate(self.generator) for name in self.states.variables}
        return draws | {name: draws[name]._replace(place=place) for name, place in places.items()}

    def _try_plan(self, plan: Plan, places: Mapping[str, DrawRegion], tries: int, gap: float = 0.0) -> None:
        """Draw up to `tries` times, until a new state has been tested."""
        before = len(self.seen)
        for _ in range(tries):
            self._judge_values(plan, self.states.draw_values(self._make_draws(places)) | {GAP: gap})
            if len(self.seen) > before:
                return

    def _try_random_states(self) -> None:
        names, goal = list(self.states.variables), self.trial.cases + self.enough // 2
        goal = max(goal, self.enough)
        strategy = st.tuples(st.integers(0, len(self.plans) - 1), st.tuples(*[_DRAW] * len(names)))
        found: dict[tuple[int, tuple[Draw, ...]], Failure | None] = {}
        left = self.enough * _DRAWS_FOR_EACH

        def fails(example: tuple[int, tuple[Draw, ...]]) -> bool:
            nonlocal left
            if (left <= 0 or self.trial.cases >= goal) and not any(found.values()):
                raise _StopSearch
            if example not in found and left > 0:
                failures = self._judge_values(
                    self.plans[example[0]], self.states.draw_values(dict(zip(names, example[1], strict=True)))
                )
                found[example] = next((f for f in failures if not self.trial.is_excused(f)), None)
                left = min(left - 1, _SHRINKING * self.enough // _ENOUGH if found[example] else left)
            return bool(found.get(example))

        for seed in range(_DRAWS_FOR_EACH if self.trial.free else 0):
            try:
                simplest = found[_find_example(strategy, fails, self.enough, seed)]
            except NoSuchExample:
                continue
            except _StopSearch:
                return
            self.trial.failures.sort(key=lambda failure: failure is not simplest)
            return

    def _judge_values(self, plan: Plan, values: Mapping[str, float]) -> list[Failure]:
        """Test each state that the values lead to, and return the failures among them."""
        found = []
        with self._count_calls():
            for point in self.states.solve_states(plan, values):
                key = tuple(float(point[name]) for name in self.states.variables)  # type: ignore[arg-type]
                if key not in self.seen:
                    with self.states.charge_work(0):
                        self.seen[key] = self._judge_state(plan, point)
                found.append(self.seen[key])
        return [failure for failure in found if failure]

    def _judge_state(self, plan: Plan, point: Point) -> Failure | None:
        """Record in the trial how the conclusion fares in one state, and return the failure if it is one."""
        on_bounds = frozenset(
            end
            for end, values in self.values_of.items()
            if any(satisfies_fact(Fact(v - end.value, "="), point) for v in values)
        )
        if lacking := {key: fact for key, fact in self.signs.items() if satisfies_fact(fact.negate(), point)}:
            errors = estimate_errors(plan, point)
            if self._surely_meets(point, errors):
                self.trial.unreal |= {
                    k for k, fact in lacking.items() if _is_surely_nonzero(fact.gap, point, errors)
                }
            return None
        if not all(satisfies_fact(fact, point) for fact in self.divisors):
            return None
        sides = evaluate_precisely(make_tape(*self.states.sides), point)
        miss, error = evaluate_with_error(self.miss, point, {})
        if not is_finite(miss + sum(sides)):
            self.trial.valueless += not on_bounds
            if (
                not on_bounds
                and self.trial.divergent is None
                and has_divergent_integral(self.integrals, point)
            ):
                self.trial.divergent = self._describe_state(point, *sides)["values"]
            return None
        floor = _FLOAT_ROUNDING * error / relative_rounding(self.miss) if self.setting.claim.is_rounded else 0
        if abs(miss) > max(MARGIN * error, floor):
            errors = estimate_errors(plan, point)
            if _is_surely_nonzero(self.miss, point, errors) and self._surely_meets(
                point, errors, self.divisors
            ):
                self.trial.failures.append(
                    Failure(self._describe_state(point, *sides), on_bounds, not self.setting.loose)
                )
                return self.trial.failures[-1]
            if abs(miss) > _FLOAT_ROUNDING * sum(map(abs, sides)):
                return None  # too many digits were lost to tell
        self.trial.passes.append(on_bounds)
        return None

    def _surely_meets(self, point: Point, errors: Errors, more: Sequence[Fact] = ()) -> bool:
        """Return whether the state meets its conditions beyond doubt.

        A strict condition must hold by more than its error, and no other may fail by more.
        """
        for gap, sign in (*self.states.facts, *more):
            value, error = evaluate_with_error(gap, point, errors)
            clear = abs(value) > MARGIN * error
            if not clear if sign in (">", "!=") else clear and (sign == "=" or value < 0):
                return False
        return True

    def _describe_state(self, point: Point, left: Precise, right: Precise) -> Counterexample:
        states, unit = self.states, self.setting.claim.unit
        shaping = frozenset().union(*map(names_in, states.family.values()))
        values = {
            n: _make_entry(cast(Precise, point[n]), v.unit)
            for n, v in states.variables.items()
            if n not in shaping
        }
        found = Counterexample(values=values, left=_make_entry(left, unit), right=_make_entry(right, unit))
        numbers = {sp.Symbol(n): sp.Float(float(point[n])) for n in shaping & states.variables.keys()}  # type: ignore[arg-type]
        curves = {
            name: format_formula(
                fractions_to_decimals(substitute(formula, numbers | {POINT: sp.Symbol("x")}))
            )
            for name, formula in states.family.items()
            if names_in(formula) & states.variables.keys()
        }
        if curves:
            found["curves"] = curves
        return found


def _find_example(
    strategy: st.SearchStrategy[Example], fails: Callable[[Example], bool], most: int, seed: int
) -> Example:
    options = settings(
        max_examples=most,
        database=None,
        deadline=None,
        phases=[Phase.generate, Phase.shrink],
        suppress_health_check=list(HealthCheck),
    )
    return find(strategy, fails, settings=options, random=random.Random(seed))


def prepare_search() -> None:
    """Run a small search, since in its first one Hypothesis reads the source of the modules for constants."""
    with suppress(NoSuchExample):
        _find_example(_DRAW, lambda _: False, _ENOUGH_INTEGRALS, 0)


def _is_surely_nonzero(expr: Expr, point: Point, errors: Errors) -> bool:
    value, error = evaluate_with_error(expr, point, errors)
    return bool(abs(value) > MARGIN * error)


def _make_entry(si: Precise, unit: Unit) -> ReportedValue:
    value = min(max(unit.from_si(float(si)), -LARGEST), LARGEST)
    return ReportedValue(value=float(f"{value:.15g}"), unit=unit.text)
