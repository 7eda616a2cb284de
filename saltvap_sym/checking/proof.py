"""Prove a claim: eliminate a variable by each premise, and show that the conclusion's residual is zero.

Where an elimination divides by something that may be zero, that case is proved too. The claim is proved for
the inside of the bounds: a variable that cannot be negative is taken not to be exactly zero.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice, pairwise

import sympy as sp

from ..formula.functions import CURVE_FUNCTIONS, curve_at, curve_slope, log10, quadrature
from ..formula.integration import definite
from ..formula.text import decimals, formula_text, unguarded
from ..formula.trees import Expr, collected, divisors_in, names_in, nodes, size, substituted
from ..solve.isolate import Isolation, isolate
from .claim import POINT, Claim, split_integrals
from .normal import Normal, plain

_MOST_STATES = 400
_WAYS = 4
_LARGE_GOAL = 150  # nodes, beyond which a search among the ways to eliminate takes too long


@dataclass(frozen=True)
class _State:
    goal: Expr
    premises: tuple[tuple[str, Expr], ...]
    facts: tuple[tuple[Expr, str], ...]  # each an expression that is >, >= or != zero

    def having(self, change: dict[Expr, Expr]) -> "_State":
        return _State(
            substituted(self.goal, change),
            tuple((label, substituted(expr, change)) for label, expr in self.premises),
            tuple((substituted(expr, change), sign) for expr, sign in self.facts),
        )

    def knowing(self, *facts: tuple[Expr, str]) -> "_State":
        return replace(self, facts=(*self.facts, *facts))


def _shown(expr: Expr) -> str:
    text = re.sub(r"#|(?<![\w.^/-])1\*", "", formula_text(decimals(expr)))
    return text if len(text) < 240 else "an expression too long to show"


def prove(claim: Claim) -> list[str] | None:
    """The steps of a proof, or None if none was found."""
    constants = {
        n: sp.Rational(Fraction(repr(float(v.value.si)))) for n, v in claim.quantities.items() if v.value
    }
    for values in [{}, constants] if constants else [{}]:
        opening = [
            f"{name}(x) = {_shown(substituted(f, {POINT: sp.Symbol('x')}))}, for all x"
            for name, f in claim.definitions.items()
        ]
        state, integrals = _start(claim, values)
        steps = _by_substitution(state) if size(state.goal) > _LARGE_GOAL else None
        if (steps := steps or _Prover().close(state)) is not None:
            return [*opening, *integrals, *["put in the values of the constants"] * bool(values), *steps]
    return None


def _by_substitution(state: _State) -> list[str] | None:
    """Eliminate by each premise, largest first, a variable that it gives with no cases to tell apart.

    Only one that stands outside all roots and functions is taken, so that those stay simple.
    """
    normal, steps = Normal(), []
    for i in sorted(range(len(state.premises)), key=lambda i: -size(state.premises[i][1])):
        label, premise = state.premises[i]
        parts = nodes(state.goal, premise)
        inner = [n for n in parts if n.args and not (n.is_Add or n.is_Mul or (n.is_Pow and n.exp.is_Integer))]
        free = (premise.free_symbols & state.goal.free_symbols) - set().union(
            *(n.free_symbols for n in inner)
        )
        for symbol in sorted(free, key=lambda symbol: (premise.count(symbol), symbol.name)):
            found = isolate(premise, symbol.name, bool(symbol.is_positive))
            if not found or len(found.branches) != 1 or not found.exact:
                continue
            if all(pivot[0].is_positive or pivot[0].is_negative for pivot in found.pivots):
                branch = unguarded(found.branches[0])
                steps.append(f"{label} gives {symbol} = {_shown(branch)}")
                state = state.having({symbol: branch})
                break
    return [*steps, "the two sides are now identical"] if normal.is_zero(state.goal) else None


def _start(claim: Claim, values: dict[str, Expr]) -> tuple[_State, list[str]]:
    symbols, facts = {}, []
    for name, variable in claim.quantities.items():
        low, high = (float(variable.value.si),) * 2 if variable.value else variable.bounds
        sign = (
            {"positive": True}
            if low >= 0 < high
            else {"negative": True}
            if low < 0 >= high
            else {"real": True}
        )
        symbols[sp.Symbol(name)] = values.get(name, sp.Symbol(name, **sign))
        if low < high:
            ends = [(end, way) for end, way in ((low, 1), (high, -1)) if 0 < abs(end) < 1e300]
            facts += [(way * (sp.Symbol(name) - sp.Rational(Fraction(repr(end)))), ">") for end, way in ends]
        elif not variable.value:
            symbols[sp.Symbol(name)] = sp.Rational(Fraction(repr(low)))
    left, right = claim.sides(claim.conclusion)
    for expr in (left, right, *(residual for _, residual in claim.residuals)):
        facts += _definedness(expr)
    for condition in claim.conditions:
        for sign_, (a, b) in zip(condition.signs, pairwise(claim.sides(condition)), strict=True):
            facts.append((b - a if sign_[0] == "<" else a - b, sign_.replace("<", ">")))
    steps: dict[str, None] = {}

    def prepared(expr: Expr) -> Expr:
        expr = split_integrals(collected(expr))
        done = {node: _integrated(node) for node in nodes(expr) if isinstance(node, quadrature)}
        steps.update(
            {
                f"{_shown(node)} = {_shown(value)}": None
                for node, value in done.items()
                if not value.atoms(sp.core.function.AppliedUndef)
            }
        )
        return _with_functions(substituted(substituted(expr, done), symbols), claim)

    premises = tuple((label, prepared(residual)) for label, residual in claim.residuals)
    return _State(
        prepared(left) - prepared(right), premises, tuple((prepared(e), sign) for e, sign in facts)
    ), list(steps)


def _definedness(expr: Expr) -> list[tuple[Expr, str]]:
    facts = [(u, "!=") for u in divisors_in(expr)]
    for node in nodes(expr):
        if isinstance(node, sp.log | log10):
            facts.append((node.args[0], ">"))
        elif node.is_Pow and node.exp.is_Number and not node.exp.is_Integer:
            facts.append((node.base, ">="))
    return [(u, sign) for u, sign in facts if names_in(u) and names_in(u) <= names_in(expr)]


def _integrated(node: Expr) -> Expr:
    """In closed form, by substituting for a curve, or else as the rise of an
    antiderivative that has no other name.
    """
    integrand, t, start, end = node.args
    readings = {n for n in nodes(integrand) if isinstance(n, CURVE_FUNCTIONS) and t.name in names_in(n)}
    closed = None if readings else definite(integrand, t, start, end)
    for curve in {reading.args[0] for reading in readings}:
        inner = substituted(integrand / curve_slope(curve, t), {curve_at(curve, t): POINT})
        if t.name not in names_in(inner):
            closed = definite(inner, POINT, curve_at(curve, start), curve_at(curve, end))
    if closed is not None:
        return closed
    curves = {n.args[0].name for n in nodes(integrand) if isinstance(n, CURVE_FUNCTIONS)}
    others = [sp.Symbol(name) for name in sorted(names_in(integrand) - {t.name} - curves)]
    antiderivative = sp.Function(f"∫[{formula_text(substituted(integrand, {t: sp.Symbol('·')}))}]", real=True)
    return antiderivative(end, *others) - antiderivative(start, *others)


def _with_functions(expr: Expr, claim: Claim) -> Expr:
    """Curves as functions of which nothing is known but their sign."""
    while readings := [node for node in nodes(expr) if isinstance(node, CURVE_FUNCTIONS)]:
        change = {}
        for node in readings:
            name, order = node.args[0].name, CURVE_FUNCTIONS.index(node.func)
            sign = (
                {"positive": True} if not order and claim.curves[name].y.bounds.low >= 0 else {"real": True}
            )
            change[node] = sp.Function(name + "'" * order, **sign)(node.args[1])
        expr = substituted(expr, change)
    return expr


class _Prover:
    def __init__(self) -> None:
        self.states = 0

    def close(self, state: _State, splits: int = 3) -> list[str] | None:
        self.states += 1
        normal = Normal()
        for expr, sign in state.facts:
            if (zero := normal.is_zero(expr)) and sign == ">=":
                continue
            if zero or normal(expr).has(sp.nan, sp.zoo) or (sign != "!=" and normal.sign(normal(expr)) < 0):
                return ["this cannot be, within the bounds and conditions"]
            if sign == ">=":
                normal.nonnegative.append(normal(expr))
            else:
                normal.learn(normal(expr), sign == ">")
        if normal.is_zero(state.goal):
            return ["the two sides are now identical"]
        premises = tuple((label, expr) for label, expr in state.premises if not normal.is_zero(expr))
        for label, expr in premises:
            if not normal.doubtful(expr) and not normal(expr).has(sp.nan, sp.zoo):
                return [f"this cannot be, by {label}"]
        if not premises or self.states > _MOST_STATES:
            return None
        state = replace(state, premises=premises)
        for i, symbol, found in islice(self.ways(state, normal), _WAYS):
            if (steps := self.eliminate(state, i, symbol, found, normal, splits)) is not None:
                return steps
        return self.reduce(state, normal)

    def ways(self, state: _State, normal: Normal) -> Iterator[tuple[int, Expr, Isolation]]:
        """Without branches or doubtful divisors first, and then what the conclusion does not mention."""
        ways = []
        for i, (_, expr) in enumerate(state.premises):
            for form in (expr, plain(sp.Mul(*normal.doubtful(expr)))):
                for symbol in sorted(form.free_symbols, key=str):
                    if found := isolate(form, symbol.name, bool(symbol.is_positive), smooth=True):
                        doubts = sum(bool(normal.doubtful(pivot[0])) for pivot in found.pivots)
                        branches = len(found.branches) or 9
                        ways.append(
                            (
                                (
                                    branches,
                                    doubts,
                                    symbol in state.goal.free_symbols,
                                    sum(map(size, found.branches)),
                                ),
                                i,
                                symbol,
                                found,
                            )
                        )
                if any(way[1] == i and way[0][:2] == (1, 0) for way in ways):
                    break
        return iter(dict.fromkeys(way[1:] for way in sorted(ways, key=lambda way: way[0])))

    def eliminate(
        self, state: _State, i: int, symbol: Expr, found: Isolation, normal: Normal, splits: int
    ) -> list[str] | None:
        label = state.premises[i][0]
        rest = replace(state, premises=state.premises[:i] + state.premises[i + 1 :])
        doubts = list(
            dict.fromkeys(plain(f) for pivot in found.pivots for f in normal.doubtful(unguarded(pivot[0])))
        )
        if doubts and (not splits or 0 in doubts):
            return None
        rest = rest.knowing(*((doubt, "!=") for doubt in doubts))
        if symbol.is_positive or symbol.is_negative:
            rest = rest.knowing((symbol if symbol.is_positive else -symbol, ">"))
        cases = [
            (f"{label} gives {symbol} = {_shown(branch)}", rest.having({symbol: branch}), splits)
            for branch in map(unguarded, found.branches)
        ]
        for doubt in doubts:
            premises = (("this case", doubt), *state.premises)
            cases.append((f"in the case {_shown(doubt)} = 0", replace(state, premises=premises), splits - 1))
        steps = []
        for heading, case, left in cases:
            if (inner := self.close(case, left)) is None:
                return None
            steps += [heading, *(["  " + step for step in inner] if cases[1:] else inner)]
        return steps

    def reduce(self, state: _State, normal: Normal) -> list[str] | None:
        """Where no variable can be isolated: is the conclusion a combination of the premises?"""
        goal, *premises = (
            normal.numerator(expr) for expr in (state.goal, *(expr for _, expr in state.premises))
        )
        if goal.has(sp.nan, sp.zoo) or any(premise.has(sp.nan, sp.zoo) for premise in premises):
            return None
        # The factors that cannot be zero are divided out, so that they need not appear in the conclusion.
        premises = [sp.expand(sp.Mul(*normal.doubtful(premise))) for premise in premises]
        known = sp.Mul(*sorted((f for f in normal.nonzero if size(f) < 12), key=str)[:6])
        try:
            polynomials, options = sp.parallel_poly_from_expr([sp.expand(goal * known), *premises])
            unknowns = [sp.Dummy() for _ in options.gens]
            top, *polynomials = (polynomial.as_expr(*unknowns) for polynomial in polynomials)
            remainder = sp.groebner(polynomials, *unknowns, order="grevlex", domain="QQ").reduce(top)[1]
        except sp.BasePolynomialError:
            return None
        return (
            [
                "the difference of the sides is a combination of "
                f"{', '.join(label for label, _ in state.premises)}"
            ]
            if remainder == 0
            else None
        )
