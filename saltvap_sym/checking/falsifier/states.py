"""States that satisfy a claim's premises: some variables are drawn, and the solver finds the rest."""

import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import combinations, islice
from typing import cast

import sympy as sp
from sympy.core.function import AppliedUndef

from ...language.inequalities import Fact, facts_of
from ...numeric.arrays import Curve, Floats, Values, scalar
from ...numeric.precise import (
    Point,
    Precise,
    evaluate_precisely,
    is_finite,
    make_precise,
)
from ...numeric.work import measure_work
from ...planning.matching import maximum_matching
from ...planning.plan import Plan, Planner, Step
from ...planning.relation import Relation
from ...sheet.schema import Proviso
from ...solve.heuristics.sampling import sample_solutions
from ...symbolic.functions import CURVE_FUNCTIONS, choice, curve_at, quadrature
from ...symbolic.integration import integrate_definite
from ...symbolic.lowering import make_tape
from ...symbolic.metering import charge_calls, pause_counting
from ...symbolic.printing import format_formula, fractions_to_decimals
from ...symbolic.rounding import rounding_scale
from ...symbolic.trees import Expr, build_call, collect_terms, names_in, nodes, replace_verbatim, substitute
from ...units import Unit
from ...units.variable import Range, Variable
from ..prover.integrals import IntegrationMode, Integrator, split_integrals
from ..prover.setting import Setting, find_premise_domain, substitute_curves
from .drawing import Draw, draw_value, make_curve_family
from .refinement import refine_step

GAP = "#gap"  # the variable that puts a state at, or just beside, the zero of a probe
_SHUFFLES, _PLANS, _SCREENED, _SOLUTIONS = 24, 5, 60, 8
_CALLS_A_FACT, _CALLS_A_SEARCH = 20, 50  # the latter for each operation and unknown
_ALONG = 8  # parts into which a way is cut, to test a condition along it
_LEVEL = sp.Rational(1, 10**30)  # beside its terms, a gap this small is rounding, and counts as zero
_MET = 1e-20  # the same for a condition, with room for integrals


class StateSampler:
    """Makes states that meet the premises and conditions of one setting.

    A curve that nothing fixes is drawn too. One that is known only at points has a variable for each.
    """

    def __init__(self, setting: Setting, provisos: Sequence[Proviso]) -> None:
        claim, self.setting = setting.claim, setting
        self.variables = {name: v for name, v in claim.quantities.items() if not v.value}
        self.constants, self.family = claim.constants, dict[str, Expr]()
        self.measured: dict[str, Curve] = {}
        self.readings: dict[Expr, Expr] = {}
        self.pointwise = setting.pointwise | (claim.curves.keys() if setting.loose else set())
        governed = {
            name for premise in claim.premises if premise.bound_variable for name in premise.formula.names
        }
        for name, curve in claim.curves.items():
            if curve.value and name not in governed and not setting.loose:
                self.measured[name] = curve.value.si
            elif name not in (*setting.definitions, *self.pointwise):
                self.family[name], shaping = make_curve_family(curve)
                self.variables |= shaping
        numbers = {name: scalar(float(value)) for name, value in self.constants.items()}
        self.fixed: dict[str, Floats | Curve] = {**numbers, **self.measured}
        self.premises = [
            Relation((label,), split_integrals(self.make_evaluable(e))) for label, e in setting.premises
        ]
        self.sides = [self.make_evaluable(side) for side in setting.sides]
        facts = [*setting.list_known_facts(), *find_premise_domain(setting.premises)]
        facts += [
            Fact(setting.apply_definitions(gap), sign) for p in provisos for gap, sign in _sample_proviso(p)
        ]
        self.facts = list(dict.fromkeys(Fact(self.make_evaluable(gap), sign) for gap, sign in facts))
        bare = {end.to_fact().gap for end in claim.bounds}
        used = [
            *self.sides,
            *(r.written for r in self.premises),
            *(u for u, _ in self.facts if u not in bare),
        ]
        names = frozenset().union(*map(names_in, used))
        self.variables = {name: variable for name, variable in self.variables.items() if name in names}
        self.facts = [f for f in self.facts if names_in(f.gap) <= self.variables.keys() | self.fixed.keys()]
        self.variables = {name: _narrow_bounds(v, self.facts) for name, v in self.variables.items()}
        self.facts += [Fact(r.written, "=") for r in self.premises]
        self.has_integrals = any(expr.has(quadrature) for expr in used)
        self._nests_integrals = any(
            isinstance(n, quadrature) and n.args[0].has(quadrature) for n in nodes(*used)
        )

    def make_evaluable(self, expr: Expr) -> Expr:
        """Return the expression with drawn curves put in, and its integrals closed where rules allow.

        The setting's definitions must stand in it already.
        """
        expr = substitute_curves(expr, self.family)
        if self.setting.loose:
            expr = self._replace_integrals(expr)
        for node in nodes(expr):
            if isinstance(node, CURVE_FUNCTIONS) and node.args[0].name in self.pointwise:
                self._add_reading_variable(node)
        expr = replace_verbatim(expr, self.readings)
        inner = {
            q
            for n in nodes(expr)
            if isinstance(n, quadrature)
            for q in nodes(n.args[0])
            if isinstance(q, quadrature)
        }
        expr = replace_verbatim(expr, {node: Integrator([]).close_integrals(node) for node in inner})
        simple = (node for node in nodes(expr) if isinstance(node, quadrature) and sp.oo not in node.args)
        closed = {node: integrate_definite(collect_terms(node.args[0]), *node.args[1:]) for node in simple}
        return _snap_comparisons(
            replace_verbatim(expr, {node: value for node, value in closed.items() if value is not None})
        )

    def _replace_integrals(self, expr: Expr) -> Expr:
        """Return the expression with a new variable for each integral that stays open.

        Where the curves obey no whole law anyway, an integral of them is just one more variable.
        """
        expr = Integrator([], mode=IntegrationMode.CAUTIOUS).close_integrals(expr)
        unknown = {node: sp.Symbol(str(node)) for node in expr.atoms(AppliedUndef)}
        self.variables |= {symbol.name: Variable(symbol.name, Unit()) for symbol in unknown.values()}
        return replace_verbatim(expr, unknown)

    def _add_reading_variable(self, reading: Expr) -> None:
        curve = self.setting.claim.curves[reading.args[0].name]
        name = format_formula(fractions_to_decimals(collect_terms(reading)))
        self.readings[reading] = sp.Symbol(name)
        if isinstance(reading, curve_at):
            self.variables[name] = replace(curve.y, name=name)
        else:
            self.variables[name] = Variable(name, Unit("(in SI)", curve.y.unit.scale / curve.x.unit.scale))

    def choose_plans(self, probe: Expr | None = None, drawing: str = "") -> list[Plan]:
        """Return plans that differ in which variables are drawn, since each reaches parts that others do not.

        With a `probe`, they make that expression equal to GAP. With `drawing`, they draw that variable.
        """
        premises, given = list(self.premises), list(self.fixed)
        if probe is not None:
            premises, given = [*premises, Relation(("probe",), probe - sp.Symbol(GAP))], [*given, GAP]
        bounds = {name: v.bounds for name, v in self.variables.items()} | dict.fromkeys(given, Range())
        planner, generator, kept = Planner(premises, [], bounds), random.Random(0), list[Plan]()
        # A premise that follows from the others cannot give a variable; then it serves only as a check.
        given += [drawing] if drawing else []
        spares: list[tuple[Relation, ...]] = [()]
        if probe is None and not drawing:
            spares += [c for n in (1, 2) for c in combinations(premises[: 12 // n], n) if n < len(premises)]
        for spare in spares:
            shuffles = _SHUFFLES // 4 if spare or probe is not None else _SHUFFLES
            plans = dict.fromkeys(
                self._choose_random_plan(planner, given, spare, generator) for _ in range(shuffles)
            )
            usable = [plan for plan in plans if plan.known >= self.variables.keys() - plan.given]
            if probe is not None:
                return sorted(usable, key=count_searches)[:2]
            for plan in sorted(usable, key=count_searches):
                if (
                    len(kept) < _PLANS
                    and (not kept or not count_searches(plan))
                    and self._yields_states(plan, generator)
                ):
                    kept.append(plan)
            if kept:
                break
        return kept

    def _choose_random_plan(
        self, planner: Planner, given: list[str], spare: tuple[Relation, ...], generator: random.Random
    ) -> Plan:
        incidence = {}
        for relation in generator.sample(list(planner.relations), len(planner.relations)):
            opaque = (n for n in nodes(relation.written) if isinstance(n, (quadrature, *CURVE_FUNCTIONS)))
            inside = frozenset().union(*map(names_in, opaque))
            names = sorted(names_in(relation.residual) & self.variables.keys() - {*given})
            if relation not in spare:
                incidence[relation] = sorted(generator.sample(names, len(names)), key=inside.__contains__)
        return planner.plan(
            [*self.variables.keys() - maximum_matching(incidence).keys(), *given], None, spare
        )

    def _yields_states(self, plan: Plan, generator: random.Random) -> bool:
        for _ in range(_SCREENED // 4 if count_searches(plan) else _SCREENED):
            if next(
                self.solve_states(
                    plan, self.draw_values({n: Draw.sample_moderate(generator) for n in self.variables})
                ),
                None,
            ):
                return True
        return False

    def draw_values(self, draws: Mapping[str, Draw]) -> dict[str, float]:
        """Return the value in SI that its draw gives each variable."""
        return {name: draw_value(variable, draws[name]) for name, variable in self.variables.items()}

    @contextmanager
    def charge_work(self, calls: int, bounded: bool = True) -> Iterator[None]:
        """Charge arithmetic as so many calls, and its integrals by their nodes, since counting would slow it.

        What might take very long is counted all the same, so that it can be stopped halfway.
        """
        if not bounded or self._nests_integrals:
            yield
            return
        with pause_counting(), measure_work() as work:
            yield
        charge_calls(calls + work.operations)

    def solve_states(self, plan: Plan, values: Mapping[str, float]) -> Iterator[Point]:
        """Yield each state that these values lead to, with 50 digits.

        Only the values that the plan is given count.
        """
        given = {name: scalar(value) for name, value in values.items() if name in plan.given}
        for state in islice(self._sample_states(plan.reduced.steps, self.fixed | given), _SOLUTIONS):
            with self.charge_work(_CALLS_A_FACT * len(self.facts)):
                found = (point := self._refine_state(plan, state)) and self._is_admissible(point)
            if point and found:
                yield point

    def _sample_states(self, steps: Sequence[Step], values: Values) -> Iterator[Values]:
        if not steps:
            yield values
            return
        step = steps[0]
        with self.charge_work(_prepare_step(step), bool(step.closed_form) or not step.holds_integral):
            found = _sample_step(step, values)
        for more in found:
            yield from self._sample_states(steps[1:], more)

    @cached_property
    def _precise_constants(self) -> dict[str, Precise]:
        return {name: evaluate_precisely(make_tape(value), {})[0] for name, value in self.constants.items()}

    def _refine_state(self, plan: Plan, state: Values) -> Point | None:
        point = _make_point(state) | self._precise_constants
        for step in (step for step in plan.steps if step.unknowns):
            if (better := refine_step(step, point)) is None:
                return None
            point |= better
        return point

    def _is_admissible(self, point: Point) -> bool:
        """Return whether the state meets every fact, and no curve has two values at one place."""
        if not all(satisfies_fact(fact, point) for fact in self.facts):
            return False
        for (a, first), (b, second) in combinations(self.readings.items(), 2):
            if (a.func, a.args[0]) == (b.func, b.args[0]):
                gaps = (self.make_evaluable(a.args[1] - b.args[1]), first - second)
                if [
                    satisfies_fact(Fact(gap, "="), point) for gap in gaps if names_in(gap) <= point.keys()
                ] == [
                    True,
                    False,
                ]:
                    return False
        return True


@lru_cache(maxsize=500)
def _prepare_step(step: Step) -> int:
    """Do the step's algebra, whose calls must be counted, and return the charge for solving it once."""
    if not step.unknowns:
        return 0
    tape = step.closed_form.formulas.branches if step.closed_form else step.block.system.residuals
    return tape.work * (1 if step.closed_form else _CALLS_A_SEARCH * len(step.unknowns))


def _sample_step(step: Step, values: Values) -> list[Values]:
    if not (step.holds_integral and step.closed_form):
        return list(sample_solutions((step,), values))
    # Floats get an integral by its enclosure, which is far slower than 50 digits without proof.
    (name,), branches = step.unknowns, step.closed_form.formulas.branches
    roots = (scalar(float(x)) for x in evaluate_precisely(branches, _make_point(values)))
    return [{**values, name: x} for x in roots if is_finite(float(x)) and not step.bounds[name].excludes(x)]


def _make_point(values: Values) -> dict[str, Precise | Curve]:
    return {name: make_precise(x) if isinstance(x, float) else cast(Curve, x) for name, x in values.items()}


def satisfies_fact(fact: Fact, point: Point) -> bool:
    """Return whether the fact holds at the point. What is within rounding of zero counts as zero."""
    value, size = evaluate_precisely(make_tape(fact.gap, rounding_scale(fact.gap)), point)
    if not is_finite(value):
        return False
    is_zero = not value or abs(value) <= _MET * size
    return bool(
        {"=": is_zero, "!=": not is_zero, ">": value > 0 and not is_zero, ">=": value > 0 or is_zero}[
            fact.sign
        ]
    )


def count_searches(plan: Plan) -> int:
    """Return the number of the plan's steps that have no closed form."""
    return sum(not step.closed for step in plan.steps if step.unknowns)


def _narrow_bounds(variable: Variable, facts: Sequence[Fact]) -> Variable:
    """Return the variable with its bounds narrowed by each condition that is a bound on it alone.

    Few draws would meet such a condition by chance.
    """
    bounds = variable.bounds
    for gap, sign in facts:
        constant, rest = collect_terms(gap).as_coeff_Add()
        rate, symbol = rest.as_coeff_Mul()
        if sign in (">", ">=") and symbol == sp.Symbol(variable.name):
            end = float(-constant / rate)
            bounds = bounds.intersect(Range(low=end) if rate > 0 else Range(high=end))
    overlap = bounds.intersect(variable.valid)
    valid = variable.valid if overlap.low < overlap.high else Range()
    return replace(variable, bounds=bounds, valid=valid) if bounds.low <= bounds.high else variable


def _snap_comparisons(expr: Expr) -> Expr:
    """Return the expression with each comparison's gap taken as zero where it is only rounding.

    Two ways of writing one comparison then agree where its sides are equal.
    """
    if not expr.has(choice):
        return expr
    args = [_snap_comparisons(arg) for arg in expr.args]
    if isinstance(expr, choice):
        args[0] = build_call(
            choice, build_call(sp.Abs, args[0]) - _LEVEL * rounding_scale(expr.args[0]), 0, args[0]
        )
    return expr.func(*args, evaluate=False)


def _sample_proviso(proviso: Proviso) -> list[Fact]:
    """Return the proviso's facts, taken at several points if it must hold along a path.

    Along a path, a gap that is not zero keeps its sign.
    """
    facts = facts_of(proviso.condition)
    if not proviso.along:
        return facts
    x, start, end = sp.Symbol(proviso.along.x), proviso.along.start.sides[0], proviso.along.end.sides[0]
    found = []
    for gap, sign in facts:
        parts = 1 if gap.has(*CURVE_FUNCTIONS) else _ALONG
        values = [
            substitute(gap, {x: start + (end - start) * sp.Rational(i, parts)}) for i in range(parts + 1)
        ]
        found += [Fact(value * values[0], ">") if sign == "!=" else Fact(value, sign) for value in values]
    return found
