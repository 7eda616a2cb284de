"""States that satisfy a claim's premises: some variables are drawn, and the solver finds the rest."""

import math
import random
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp

from ..formula.functions import CURVE_FUNCTIONS, curve_at, quadrature
from ..formula.trees import Expr, call, names_in, nodes
from ..numeric.arrays import scalar
from ..numeric.floats import evaluate
from ..numeric.precise import PRECISE, as_typed
from ..numeric.program import compiled
from ..numeric.rounding import magnitude
from ..solve.conditions import compare
from ..solve.plan import Plan, Planner
from ..solve.relation import Relation
from ..solve.sampling import sampled_solutions
from ..solve.structure import maximum_matching
from ..units import parse_unit
from ..variable import Range, Variable
from .claim import POINT, Claim, split_integrals, with_curves
from .refining import refined

_SHUFFLES, _PLANS, _SCREENED = 24, 5, 60
Draw = tuple[int, int, bool]  # a step from the simplest value, a power of ten, and a choice of side


def drawn(variable: Variable, draw: Draw) -> float:
    """A number of few digits inside the bounds. (0, 0, False) gives the simplest."""
    step, decade, other = draw
    unit, (low, high) = variable.unit, variable.bounds
    if not other and all(map(math.isfinite, variable.valid)):
        low, high = variable.bounds.meet(variable.valid)
    size = (1 + step / 100 if step >= 0 else 1 + step / 500) * 10.0**decade * float(unit.scale)
    if math.isfinite(high - low):
        si = low + (high - low) * (0.5 + step / 1000) * 10.0 ** (min(decade, 0) * (low == 0))
    elif math.isfinite(low) or math.isfinite(high):
        si = low + size if math.isfinite(low) else high - size
    else:
        si = -size if other else size
    return float(f"{si:.14g}")


class States:
    """A curve that nothing fixes is drawn too, as the exponential of a cubic whose
    coefficients are variables.
    """

    def __init__(self, claim: Claim) -> None:
        self.claim, self.family = claim, dict[str, Expr]()
        self.variables = {name: v for name, v in claim.quantities.items() if not v.value}
        self.fixed: dict[str, Any] = {name: v.value.si for name, v in claim.quantities.items() if v.value}
        for name, curve in claim.curves.items():
            if curve.value and name not in claim.definitions and not self.stepped(name):
                self.fixed[name] = curve.value.si
            elif name not in claim.definitions:
                self.family[name] = self.drawn_curve(name)
        self.premises = [
            Relation((label,), split_integrals(self.concrete(expr))) for label, expr in claim.residuals
        ]
        self.sides = [self.concrete(side) for side in claim.sides(claim.conclusion)]
        self.conditions = [
            (c.signs, [self.concrete(side) for side in claim.sides(c)]) for c in claim.conditions
        ]
        # What a curve gives where it is read must lie within the bounds of that quantity.
        formulas = [claim.conclusion, *(p.formula for p in claim.premises if not (p.for_all or p.integrate))]
        self.readings = [
            (self.concrete(with_curves(node, claim.definitions)), claim.curves[node.args[0].name].y.bounds)
            for formula in formulas
            for node in nodes(*formula.sides)
            if isinstance(node, curve_at) and names_in(node) <= formula.names
        ]
        used = frozenset().union(
            *map(
                names_in,
                [
                    *self.sides,
                    *(r.written for r in self.premises),
                    *(s for _, sides in self.conditions for s in sides),
                    *(y for y, _ in self.readings),
                ],
            )
        )
        self.variables = {name: variable for name, variable in self.variables.items() if name in used}
        self.integrals = any(
            expr.has(quadrature) for expr in (*self.sides, *(r.written for r in self.premises))
        )

    def stepped(self, curve: str) -> bool:
        return any(curve in p.formula.names for p in self.claim.premises if p.integrate or p.differentiate)

    def drawn_curve(self, name: str) -> Expr:
        curve = self.claim.curves[name]
        span, terms = curve.x.bounds.meet(curve.x.valid), [f"{name}.{i}" for i in range(4)]
        if math.isfinite(span.high - span.low):
            s = POINT / sp.Rational(f"{max(abs(span.low), abs(span.high)):.2g}")
        else:
            s = call(sp.atan, POINT / sp.Rational(curve.x.unit.scale))
        self.variables |= {
            term: Variable(term, parse_unit(""), bounds=Range(-20, 20), valid=Range(-1.5, 1.5))
            for term in terms
        }
        return sp.Rational(curve.y.unit.scale) * call(
            sp.exp, sum(sp.Symbol(term) * s**i for i, term in enumerate(terms))
        )

    def concrete(self, expr: Expr) -> Expr:
        return with_curves(expr, self.family)

    def plans(self) -> list[Plan]:
        """Several choices of which variables are drawn, since each reaches parts that the others do not."""
        bounds = {name: v.bounds for name, v in self.variables.items()} | dict.fromkeys(self.fixed, Range())
        planner, generator = Planner(self.premises, [], bounds), random.Random(0)
        kept: list[Plan] = []
        # A premise that follows from the others cannot give a variable; then it serves only as a check.
        spares = [(), *((premise,) for premise in self.premises if self.premises[1:])]
        spares += [
            (a, b) for i, a in enumerate(self.premises[:6]) for b in self.premises[:i] if self.premises[2:]
        ]
        for spare in spares:
            plans = dict.fromkeys(
                self.choice(planner, spare, generator) for _ in range(_SHUFFLES // (1 + 3 * bool(spare)))
            )
            usable = [plan for plan in plans if plan.known >= self.variables.keys() - plan.given]
            for plan in sorted(usable, key=_searches):
                if len(kept) < _PLANS and (not kept or _searches(plan) == 0) and self.yields(plan, generator):
                    kept.append(plan)
            if kept:
                break
        return kept

    def choice(self, planner: Planner, spare: tuple[Relation, ...], generator: random.Random) -> Plan:
        incidence = {}
        for relation in generator.sample(self.premises, len(self.premises)):
            inside = {
                name
                for node in nodes(relation.written)
                if isinstance(node, (quadrature, *CURVE_FUNCTIONS))
                for name in names_in(node)
            }
            names = sorted(names_in(relation.residual) & self.variables.keys())
            if relation not in spare:
                incidence[relation] = sorted(generator.sample(names, len(names)), key=inside.__contains__)
        return planner.plan(
            [*self.variables.keys() - maximum_matching(incidence).keys(), *self.fixed], None, spare
        )

    def yields(self, plan: Plan, generator: random.Random) -> bool:
        for _ in range(_SCREENED if _searches(plan) == 0 else _SCREENED // 4):
            draws = {
                name: (
                    generator.randint(-499, 499),
                    generator.choice([0, 0, 0, 1, -1, 2, -2]),
                    generator.random() < 0.3,
                )
                for name in self.variables
            }
            if next(self.solved(plan, draws), None):
                return True
        return False

    def solved(self, plan: Plan, draws: Mapping[str, Draw]) -> Iterator[dict[str, Any]]:
        """Each state that these draws lead to, with 50 digits."""
        values = self.fixed | {
            n: scalar(drawn(v, draws[n])) for n, v in self.variables.items() if n in plan.given
        }
        for state in islice(sampled_solutions(plan.reduced.steps, values), 8):
            if self.admits(state) and (precise := self.sharpened(plan, state)):
                yield precise

    def admits(self, state: Mapping[str, Any]) -> bool:
        for name, variable in self.variables.items():
            low, high = variable.bounds
            if low < high and np.isclose(state[name], [low, high], 1e-12, 1e-200).any():
                return False
        if any(bounds.excludes(evaluate(compiled(y), state)[0]) for y, bounds in self.readings):
            return False
        return all(compare(signs, evaluate(compiled(*sides), state)) for signs, sides in self.conditions)

    def sharpened(self, plan: Plan, state: Mapping[str, Any]) -> dict[str, Any] | None:
        precise = {name: as_typed(value) for name, value in state.items()}
        for step in plan.steps:
            if not step.unknowns:
                written = step.relations[0].written
                miss, size = compiled(written, magnitude(written)).run(precise, PRECISE)
                better: Any = {} if abs(miss) <= 1e-15 * size else None
            else:
                better = refined(step, precise)
            if better is None:
                return None
            precise |= better
        rounded = {name: np.float64(precise[name]) for name in self.variables}
        inside = not any(variable.bounds.excludes(rounded[name]) for name, variable in self.variables.items())
        return precise if inside and self.admits({**state, **rounded}) else None


def _searches(plan: Plan) -> int:
    return sum(not step.closed for step in plan.steps if step.unknowns)
