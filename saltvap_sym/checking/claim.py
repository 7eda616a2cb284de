"""A derivation as a claim: wherever the premises hold within the bounds, so does the conclusion."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import sympy as sp

from ..formula.functions import CURVE_FUNCTIONS, curve_at, quadrature
from ..formula.symbolic import Formula
from ..formula.text import unguarded
from ..formula.trees import Expr, build, call, collected, derivative, names_in, nodes, substituted
from ..sheet.schema import Curve, Equation, Premise, Sheet
from ..solve.isolate import isolate
from ..solve.running import Context
from ..variable import Range, Variable

POINT = sp.Symbol("#x")  # the argument of a curve's definition


class Unsupported(Exception):
    """A step that the checker cannot follow."""


@dataclass(frozen=True)
class Claim:
    conclusion: Formula
    premises: tuple[Premise, ...]
    conditions: tuple[Formula, ...]
    quantities: dict[str, Variable]
    curves: dict[str, Curve]

    @classmethod
    def of(cls, sheet: Sheet, equation: Equation) -> "Claim":
        equation = _settled(sheet, equation)
        conditions = [*equation.conditions, *(c for premise in equation.premises for c in premise.conditions)]
        limits = [limit for premise in equation.premises for limit in (premise.integrate or ())[1:]]
        formulas = [
            equation.formula,
            *(premise.formula for premise in equation.premises),
            *conditions,
            *limits,
        ]
        names = {name for formula in formulas if isinstance(formula, Formula) for name in formula.names}
        conditions += [c for c in sheet.conditions if c.names <= names | sheet.constants.keys()]
        names = names.union(*(condition.names for condition in conditions))
        quantities = {n: v for n, v in (*sheet.variables.items(), *sheet.constants.items()) if n in names}
        # A bound is otherwise taken as never reached, which would make "assuming x = 0" impossible.
        for name, side in (premise.formula.sides for premise in equation.premises):
            if name.is_Symbol and side.is_Number and not quantities[name.name].bounds.excludes(float(side)):
                quantities[name.name] = replace(quantities[name.name], bounds=Range())
        curves = {name: curve for name, curve in sheet.curves.items() if name in names}
        return cls(equation.formula, equation.premises, tuple(conditions), quantities, curves)

    @cached_property
    def definitions(self) -> dict[str, Expr]:
        """The curves that `for_all` premises fix, as functions of POINT."""
        found: dict[str, Expr] = {}
        for premise in (premise for premise in self.premises if premise.for_all):
            x, y = sp.Symbol(str(premise.for_all)), sp.Symbol("#y")
            residual = collected(with_curves(premise.formula.difference, found))
            readings = [node for node in nodes(residual) if isinstance(node, CURVE_FUNCTIONS)]
            plain = len(readings) == 1 and isinstance(readings[0], curve_at) and readings[0].args[1] == x
            solved = plain and isolate(
                substituted(residual, {readings[0]: y}),
                y.name,
                self.curves[readings[0].args[0].name].y.bounds.low >= 0,
            )
            if not solved or len(solved.branches) != 1:
                raise Unsupported(f"{premise.label} does not give one curve explicitly")
            found[readings[0].args[0].name] = substituted(unguarded(solved.branches[0]), {x: POINT})
        return found

    @cached_property
    def residuals(self) -> list[tuple[str, Expr]]:
        """Each premise, after its step, as an expression that is zero."""
        found = []
        for premise in (premise for premise in self.premises if not premise.for_all):
            residual = premise.formula.difference
            if premise.integrate:
                name, start, end = premise.integrate
                t = sp.Symbol(f"{name}′")
                residual = call(
                    quadrature, substituted(residual, {sp.Symbol(name): t}), t, start.sides[0], end.sides[0]
                )
            elif premise.differentiate:
                found.append((premise.label.rpartition(",")[0], residual))
                residual = derivative(collected(residual), premise.differentiate)
            found.append((premise.label, residual))
        return [(label, with_curves(residual, self.definitions)) for label, residual in found]

    def sides(self, formula: Formula) -> list[Expr]:
        return [with_curves(side, self.definitions) for side in formula.sides]


def _settled(sheet: Sheet, equation: Equation) -> Equation:
    """With its integrals and limits taken as in a model of its premises."""
    plain = {
        p.label: p.formula for p in equation.premises if not (p.for_all or p.integrate or p.differentiate)
    }
    bounds = {
        name: quantity.bounds for name, quantity in (*sheet.variables.items(), *sheet.constants.items())
    }
    context = Context(plain, sheet.constants, bounds)
    premises = tuple(replace(p, formula=context.settled(p.label, p.formula)) for p in equation.premises)
    return replace(equation, formula=context.settled(equation.name, equation.formula), premises=premises)


def with_curves(expr: Expr, definitions: dict[str, Expr]) -> Expr:
    """With formulas in place of curves. All else stays as it was written."""
    if not names_in(expr) & definitions.keys() or not expr.args:
        return expr
    args = [with_curves(arg, definitions) for arg in expr.args]
    if not isinstance(expr, CURVE_FUNCTIONS) or args[0].name not in definitions:
        return build(expr.func, args)
    formula = definitions[args[0].name]
    for _ in range(CURVE_FUNCTIONS.index(expr.func)):
        formula = derivative(formula, POINT.name)
    return substituted(formula, {POINT: args[1]})


def split_integrals(expr: Expr) -> Expr:
    """Each integral as a sum of integrals, with their constant factors outside."""
    parts = {}
    for node in (node for node in nodes(expr) if isinstance(node, quadrature)):
        integrand, t, *limits = node.args
        terms = (_merged(term).as_independent(t, as_Add=False) for term in _terms(collected(integrand)))
        parts[node] = sp.Add(*(factor * call(quadrature, rest, t, *limits) for factor, rest in terms))
    return substituted(expr, parts) if parts else expr


def _merged(term: Expr) -> Expr:
    """A product with its exponentials as one, so that those above and below cancel."""
    rising, others = sp.sift(sp.Mul.make_args(term), lambda factor: isinstance(factor, sp.exp), binary=True)
    return sp.Mul(*others, call(sp.exp, sp.Add(*(factor.args[0] for factor in rising))))


def _terms(expr: Expr) -> list[Expr]:
    """Multiplied out, but not inside powers or functions."""
    if expr.is_Add:
        return [term for arg in expr.args for term in _terms(arg)]
    return [sp.Mul(*factors) for factors in product(*map(_terms, expr.args))] if expr.is_Mul else [expr]
