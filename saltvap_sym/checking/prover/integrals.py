"""Integrals in closed form. sympy proposes an antiderivative, and it is used only once it has been checked.

Its derivative must be the integrand, and it must be continuous along the way.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import lru_cache
from itertools import product

import sympy as sp

from ...language.inequalities import Fact, find_domain_facts, find_symbolic_powers
from ...symbolic.algebra import hoist_constants
from ...symbolic.functions import CURVE_FUNCTIONS, curve_at, curve_slope, log10, quadrature
from ...symbolic.metering import OutOfWork, limit_calls
from ...symbolic.printing import format_formula
from ...symbolic.trees import Expr, build_call, collect_terms, derivative, names_in, nodes, size, substitute
from .elimination import format_for_proof
from .normal_form import Normaliser
from .polynomials import factors_of
from .signs import NEGATIVE, NOT_NEGATIVE, POSITIVE
from .stand_ins import restore_functions

_CALLS = 1_500_000  # for one antiderivative or limit
_LARGEST = 120  # nodes of an integrand
_SMOOTH = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.atan, sp.asinh, sp.erf)
_PLAIN = (sp.Add, sp.Mul, sp.Pow, sp.log, sp.Abs, *_SMOOTH)
_T = sp.Symbol("#t")


def split_integrals(expr: Expr) -> Expr:
    """Return the expression with each integral as a sum of integrals, their constant factors outside."""
    parts = {}
    for node in (node for node in nodes(expr) if isinstance(node, quadrature)):
        integrand, t, *ends = node.args
        # Terms that are finite together may be infinite apart, so a long or endless one is left whole.
        if size(integrand) < _LARGEST / 2 and sp.oo not in ends and 0 not in ends:
            parts[node] = sp.Add(
                *(c * build_call(quadrature, rest, t, *ends) for c, rest in _split_terms(integrand, t))
            )
    return substitute(expr, parts) if parts else expr


@lru_cache(maxsize=500)
def _split_terms(integrand: Expr, t: Expr) -> list[tuple[Expr, Expr]]:
    """Return the integrand's constant factors, each with the function of t that it multiplies."""
    found: dict[Expr, Expr] = {}
    for term in _multiply_out(collect_terms(integrand)):
        rising, others = sp.sift(sp.Mul.make_args(term), lambda f: isinstance(f, sp.exp), binary=True)
        merged = sp.Mul(*others, build_call(sp.exp, sp.Add(*(factor.args[0] for factor in rising))))
        factor, rest = merged.as_independent(t, as_Add=False)
        found[rest] = found.get(rest, sp.S.Zero) + factor
    return [(factor, rest) for rest, factor in found.items() if factor != 0]


def _multiply_out(expr: Expr) -> list[Expr]:
    """Return the terms with products multiplied out, but not inside powers or functions."""
    if expr.is_Add:
        return [term for arg in expr.args for term in _multiply_out(arg)]
    if expr.is_Mul:
        return [sp.Mul(*factors) for factors in product(*map(_multiply_out, expr.args))]
    return [expr]


@lru_cache(maxsize=5_000)
def to_real_functions(expr: Expr) -> Expr:
    """Return the expression with real variables, and curves as functions of which nothing is known."""
    change = {node: sp.Symbol(node.name, real=True) for node in nodes(expr) if node.is_Symbol}
    expr = substitute(expr, change)
    while readings := [node for node in nodes(expr) if isinstance(node, CURVE_FUNCTIONS)]:
        names = (node.args[0].name + "'" * CURVE_FUNCTIONS.index(node.func) for node in readings)
        functions = (sp.Function(name, real=True) for name in names)
        expr = substitute(expr, {node: f(node.args[1]) for node, f in zip(readings, functions, strict=True)})
    return expr


class IntegrationMode(Enum):
    """How ready an Integrator is to put an integral in closed form."""

    OPEN = "no integral is closed"
    CAUTIOUS = "one is left open if its closed form needs a condition"
    BOLD = "each is closed that can be"


@dataclass
class Integrator:
    """Puts integrals in closed form, by antiderivatives that it has checked.

    `facts` are known, and `curves` has facts about each curve's value, by the curve's name as a symbol.

    As it works it gathers the `needs` of its results, and what it has `learnt` from the integrals being
    finite.
    """

    facts: Sequence[Fact]
    curves: Sequence[Fact] = ()
    mode: IntegrationMode = IntegrationMode.BOLD
    declined: bool = False
    needs: list[Fact] = field(default_factory=list)
    learnt: list[Fact] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)
    _done: dict[Expr, Expr] = field(default_factory=dict)

    def close_integrals(self, expr: Expr) -> Expr:
        """Return the expression with its integrals worked out.

        An integral with no closed form becomes the rise of an antiderivative that has no other name.
        """
        if not expr.has(quadrature):
            return expr
        if expr not in self._done:
            args = [self.close_integrals(arg) for arg in expr.args]
            whole = isinstance(expr, quadrature)
            self._done[expr] = self._integrate(*args) if whole else build_call(expr.func, *args)
        return self._done[expr]

    def _integrate(self, integrand: Expr, t: Expr, start: Expr, end: Expr) -> Expr:
        if collect_terms(start - end) == 0:
            return sp.S.Zero
        integrand = substitute(integrand, {t: _T})
        total, left = [], []
        for factor, rest in _split_terms(integrand, _T):
            if (value := self._integrate_checked(rest, start, end)) is None:
                left.append((factor, rest))
            else:
                total.append(factor * value)
        together = sp.Add(*(factor * rest for factor, rest in left))
        if left[1:] and (value := self._integrate_checked(together, start, end)) is not None:
            total, left = [*total, value], []
        if total:
            done = substitute(collect_terms(integrand - together) if left else integrand, {_T: t})
            self.steps.append(
                f"{format_for_proof(build_call(quadrature, done, t, start, end))} = "
                f"{format_for_proof(sp.Add(*total))}"
            )
        return sp.Add(*total, *(factor * _integrate_formally(rest, start, end) for factor, rest in left))

    def _integrate_checked(self, integrand: Expr, start: Expr, end: Expr) -> Expr | None:
        """Return the integral by a checked antiderivative, or None if there is none that the mode allows."""
        if size(integrand) > _LARGEST or self.mode is IntegrationMode.OPEN:
            return None
        outside, (closed, open_) = (
            self._make_normaliser([]),
            (self._make_path_normalisers(integrand, start, end, s) for s in (False, True)),
        )
        for found in _propose_antiderivatives(integrand, outside, open_):
            miss = to_real_functions(derivative(found, _T.name) - integrand)
            if not all(normal.is_zero(miss) for normal in open_):
                continue
            if (poles := _find_poles(found, integrand, closed, end == sp.oo)) is None:
                continue
            found = found.replace(sp.log, lambda u: build_call(sp.log, build_call(sp.Abs, u)))
            ends = [_evaluate_at(found, point, outside) for point in (start, end)]
            if ends[0] is None or ends[1] is None:
                continue
            rise = ends[1] - ends[0]
            learnt = [Fact(substitute(u, {_T: start}) * substitute(u, {_T: end}), ">") for u in poles]
            known = self._make_normaliser([*self.learnt, *learnt, *self._find_curve_facts(rise)])
            needs = [
                *find_domain_facts(rise),
                *(Fact(power.base, ">") for power in find_symbolic_powers(rise)),
            ]
            needs = [Fact(g.args[0], "!=") if isinstance(g, sp.Abs) else Fact(g, sign) for g, sign in needs]
            needs = [
                need for need in needs if not known.implies(Fact(to_real_functions(need.gap), need.sign))
            ]
            if needs and self.mode is IntegrationMode.CAUTIOUS:
                self.declined = True
            else:
                self.needs += needs
                self.learnt += learnt
                return rise
        return None

    def _make_normaliser(self, facts: list[Fact]) -> Normaliser:
        return _learn_deeply((*self.facts, *facts))

    def _find_curve_facts(self, expr: Expr) -> list[Fact]:
        readings = [node for node in nodes(expr) if isinstance(node, curve_at)]
        return [
            Fact(substitute(gap, {node.args[0]: node}), sign)
            for node in readings
            for gap, sign in self.curves
            if gap.has(node.args[0])
        ]

    def _make_path_normalisers(
        self, integrand: Expr, start: Expr, end: Expr, inside: bool
    ) -> list[Normaliser]:
        """Return what is known along the path, for each direction in which it may run."""
        spans = [[_T - start]] if end == sp.oo else [[_T - start, end - _T], [start - _T, _T - end]]
        found = []
        for gaps in spans:
            facts = [Fact(gap, ">" if inside else ">=") for gap in gaps] + self._find_curve_facts(integrand)
            found.append(self._make_normaliser(facts + (find_domain_facts(integrand) if inside else [])))
        return [normal for normal in found if not normal.absurd]


@lru_cache(maxsize=200)
def _learn_deeply(facts: tuple[Fact, ...]) -> Normaliser:
    """Return a normaliser of the facts, which each term of each integral over the same path can share."""
    usable = (fact for fact in facts if not fact.gap.has(quadrature))
    return Normaliser(Fact(to_real_functions(gap), sign) for gap, sign in usable).deepen()


def _integrate_formally(integrand: Expr, start: Expr, end: Expr) -> Expr:
    """Return the integral as the rise of an undefined function that is named after the integrand."""
    curves = {node.args[0].name for node in nodes(integrand) if isinstance(node, CURVE_FUNCTIONS)}
    others = [sp.Symbol(name) for name in sorted(names_in(integrand) - {_T.name} - curves)]
    name = f"∫[{format_formula(substitute(integrand, {_T: sp.Symbol('·')}))}]"
    first, last = (
        sp.Function(name + "∞", real=True)(sp.S.Zero, *others)
        if x == sp.oo
        else sp.Function(name, real=True)(x, *others)
        for x in (start, end)
    )
    return last - first


def _make_signed_symbols(expr: Expr, ways: Sequence[Normaliser]) -> dict[Expr, Expr]:
    """Return for each variable a symbol that tells sympy its sign."""
    found = {}
    for symbol in (node for node in nodes(expr) if node.is_Symbol):
        signs = frozenset().union(*(normal.possible_signs(to_real_functions(symbol)) for normal in ways))
        known = {POSITIVE: "positive", NEGATIVE: "negative", NOT_NEGATIVE: "nonnegative"}.get(signs, "real")
        found[symbol] = sp.Symbol(symbol.name, **{known: True})
    return found


def _rebuild_for_sympy(expr: Expr, symbols: dict[Expr, Expr]) -> Expr:
    if not expr.args:
        return symbols.get(expr, expr)
    args = [_rebuild_for_sympy(arg, symbols) for arg in expr.args]
    return sp.log(*args) / sp.log(10) if isinstance(expr, log10) else expr.func(*args)


def _is_elementary(expr: Expr) -> bool:
    return all(
        (node.is_Symbol or (node.is_finite and node.is_extended_real))
        if node.is_Atom
        else node.func in _PLAIN
        for node in nodes(expr)
    )


def _propose_antiderivatives(
    integrand: Expr, outside: Normaliser, inside: list[Normaliser]
) -> Iterator[Expr]:
    """Yield antiderivatives that may be right.

    A curve's value counts as one more variable to integrate over.
    """
    readings: list[Expr] = [node for node in nodes(integrand) if isinstance(node, CURVE_FUNCTIONS)]
    readings.sort(key=str)
    moving = list(dict.fromkeys(node.args[0] for node in readings if _T.name in names_in(node)))
    readings += [build_call(function, curve, _T) for curve in moving for function in (curve_at, curve_slope)]
    names = {node: sp.Symbol(f"#{node}") for node in readings}
    form = substitute(integrand, names)
    slopes = {
        names[build_call(curve_slope, curve, _T)]: names[build_call(curve_at, curve, _T)] for curve in moving
    }
    parts = {value: derivative(form, slope.name) for slope, value in slopes.items()}
    parts[_T] = substitute(form, dict.fromkeys(slopes, sp.S.Zero))
    if moving and not any(part != 0 for x, part in parts.items() if x != _T):
        return
    symbols = _make_signed_symbols(sp.Add(form, *parts), inside or [outside])
    found = sp.S.Zero
    for x, part in parts.items():
        rest = sp.expand(_rebuild_for_sympy(part, symbols) - sp.diff(found, symbols[x]))
        if (
            more := _find_antiderivative(
                sp.factor(rest) if moving else _rebuild_for_sympy(part, symbols), symbols[x]
            )
        ) is None:
            return
        found += more
    back = {signed: symbol for symbol, signed in symbols.items()}
    yield substitute(substitute(found, back), {name: node for node, name in names.items()})


@lru_cache(maxsize=1_000)
def _find_antiderivative(integrand: Expr, x: Expr) -> Expr | None:
    roots = [n for n in nodes(integrand) if n.is_Pow and n.base == x and n.exp.is_Rational and n.exp.q == 2]
    if roots and x.is_positive:
        found = _find_antiderivative(sp.expand_mul(2 * x * integrand.xreplace({x: x**2})), x)
        return None if found is None else found.xreplace({x: sp.sqrt(x)})
    integrand, constants = hoist_constants(integrand, x.name)
    signed = {
        sp.Symbol(name): sp.Symbol(
            name, **{"positive" if part.is_positive else "negative" if part.is_negative else "real": True}
        )
        for name, part in constants.items()
    }
    try:
        with limit_calls(_CALLS):
            integrand = _rebuild_for_sympy(integrand, signed)
            if integrand.is_rational_function(x) and not integrand.has(sp.Float):
                integrand = sp.apart(integrand, x)
            found = sp.Add(*(sp.integrate(term, x, conds="none") for term in sp.Add.make_args(integrand)))
    except (OutOfWork, Exception):  # sympy gives up in many ways
        return None
    back = {symbol: constants[symbol.name] for symbol in signed.values()}
    return found.xreplace(back) if _is_elementary(found) else None


def _find_poles(found: Expr, integrand: Expr, ways: list[Normaliser], endless: bool) -> list[Expr] | None:
    """Return what keeps its sign along the path, since the integral would otherwise be infinite.

    Return None if the antiderivative may have a gap or a jump that nothing rules out.
    """
    normal, poles = Normaliser(), []
    free = {node: sp.Symbol(f"#{node}") for node in nodes(integrand) if isinstance(node, CURVE_FUNCTIONS)}
    below = sp.denom(sp.together(substitute(integrand, free)))
    divisors = {
        base
        for base, times in factors_of(substitute(below, {v: k for k, v in free.items()}))[1]
        if times.is_Integer
    }
    jumps = any(isinstance(n, sp.atan | sp.tanh | sp.erf) and _has_divisor(n.args[0]) for n in nodes(found))
    for gap, sign in (fact for fact in find_domain_facts(found) if _T.name in names_in(fact.gap)):
        is_root = any(n.is_Pow and n.base == gap and not n.exp.is_Integer for n in nodes(found))
        if is_root:
            if not all(way.implies(Fact(to_real_functions(gap), sign)) for way in ways):
                return None
            continue
        for base, _ in factors_of(gap)[1]:
            if _T.name not in names_in(base) or all(
                w.implies(Fact(to_real_functions(base), "!=")) for w in ways
            ):
                continue
            if jumps or not any(normal.is_zero(to_real_functions(base**2 - u**2)) for u in divisors):
                # t ln t is continuous at 0, where a way may start.
                if (
                    jumps
                    or base != _T
                    or not all(way.implies(Fact(to_real_functions(_T), ">=")) for way in ways)
                ):
                    return None
            elif endless or not substitute(integrand, free).is_rational_function():
                return None
            else:
                poles.append(base)
    return poles


def _has_divisor(expr: Expr) -> bool:
    return any(_T.name in names_in(gap) for gap, _ in find_domain_facts(expr))


def _evaluate_at(found: Expr, point: Expr, known: Normaliser) -> Expr | None:
    """Return the antiderivative's value at the point, or its limit where it has none, or else None."""
    singular = point == sp.oo or (point == 0 and find_symbolic_powers(found))
    if not singular and not (value := substitute(found, {_T: point})).has(sp.nan, sp.zoo):
        return value
    if point not in (0, sp.oo) or any(isinstance(node, CURVE_FUNCTIONS) for node in nodes(found)):
        return None
    symbols = _make_signed_symbols(found, [known]) | {_T: sp.Symbol(_T.name, positive=True)}
    try:
        with limit_calls(_CALLS):
            value = sp.limit(_rebuild_for_sympy(restore_functions(found), symbols), symbols[_T], point, "+")
    except (OutOfWork, Exception):
        return None
    return substitute(value, {new: old for old, new in symbols.items()}) if _is_elementary(value) else None
