"""The points that separate the roots of one equation, as formulas that cells can hold.

The domain is cut at its edges and poles. By Rolle's theorem the zeros of the slope then separate the
roots, and those zeros are found in the same way, until some derivative has a closed form.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import sympy as sp

from ...symbolic.algebra import coefficients, hoist_constants, kernels, numerator
from ...symbolic.domain import find_domain_edges
from ...symbolic.functions import CURVE_FUNCTIONS, choice, curve_slope, least, quadrature
from ...symbolic.isolate import isolate
from ...symbolic.removable import remove_singularities
from ...symbolic.trees import Expr, build_call, derivative, names_in, nodes, power, replace_verbatim, size

_MAX_DERIVATIVES = 6
_MAX_SIZE = 300
_LARGEST_WITH_LIMITS = 60
_LARGEST_ANALYSED = 1_500  # nodes, beyond which there is only the scan


class UnivariateFunction:
    """An expression as a function of one unknown."""

    def __init__(self, expr: Expr, name: str) -> None:
        self.expr, self.name = expr, name

    @cached_property
    def slope(self) -> Expr:
        """The derivative by the unknown."""
        return derivative(self.expr, self.name)


class ClosedFormPoints(NamedTuple):
    """Points that have a closed form, one for each branch."""

    branches: tuple[Expr, ...]


class Knots(NamedTuple):
    """The measured points of a curve, where its slope jumps."""

    curve: str


class ScannedPoints(NamedTuple):
    """Turning points that have no closed form, and are left to a scan."""

    function: UnivariateFunction


class SeparatedRoots(NamedTuple):
    """The roots of a function, between the points that `separators` find in turn."""

    function: UnivariateFunction
    separators: list["PointFinder"]


PointFinder = ClosedFormPoints | Knots | ScannedPoints | SeparatedRoots


def _separate_roots(expr: Expr, name: str) -> SeparatedRoots:
    function = UnivariateFunction(expr, name)
    if expr.has(quadrature) and not function.slope.has(quadrature):
        return SeparatedRoots(function, [_separate_roots(function.slope, name)])
    turning = (
        None
        if enters_curve_or_integral(expr, name)
        else _find_zeros_exactly(function.slope, name, _MAX_DERIVATIVES)
    )
    return SeparatedRoots(function, [ScannedPoints(function)] if turning is None else turning)


def _list_factors(expr: Expr, name: str) -> list[Expr]:
    """Return the parts of a product that hold the unknown and can be zero."""
    if name not in names_in(expr) or isinstance(expr, sp.exp):
        return []
    if expr.is_Mul:
        return [factor for arg in expr.args for factor in _list_factors(arg, name)]
    if expr.is_Pow:
        return [] if expr.exp.is_negative else _list_factors(expr.base, name)
    return _list_factors(expr.args[0], name) if isinstance(expr, sp.Abs | sp.sign) else [expr]


@lru_cache(maxsize=5_000)
def _find_zeros_exactly(expr: Expr, name: str, depth: int) -> list[PointFinder] | None:
    """Return finders for the zeros of `expr`, if at most `depth` derivatives lead to a closed form."""
    if size(expr) > 10 * _MAX_SIZE:
        return None
    finders: list[PointFinder] = []
    for factor in _list_factors(expr, name):
        isolation = isolate(factor, name)
        parts = [[ClosedFormPoints(isolation.branches)]] if isolation else [
            _separate_by_slope(part, name, depth) for part in _list_factors(numerator(factor, name), name)
        ]  # fmt: skip
        if None in parts:
            return None
        finders += [finder for part in parts for finder in part or ()]
    return finders


def _separate_by_slope(expr: Expr, name: str, depth: int) -> list[PointFinder] | None:
    x, divisor = sp.Symbol(name), sp.S.One
    if isolation := isolate(expr, name):
        return [ClosedFormPoints(isolation.branches)]
    if kernels(expr, name) == {x} and (terms := coefficients(expr, name)):
        expr, depth = sp.Add(*(term * x**i for i, term in enumerate(terms))), max(depth, 1) + 1
    elif depth == 0 or size(expr) > _MAX_SIZE:
        return None
    elif expr.is_Add and all(name in names_in(term) for term in expr.args):
        divisor, expr = _divide_by_simplest_term(expr, name)
    of_divisor = _find_zeros_exactly(divisor, name, depth - 1)
    if of_divisor is not None and divisor != 1 and (isolation := isolate(expr, name)):
        return [*of_divisor, ClosedFormPoints(isolation.branches)]
    function = UnivariateFunction(expr, name)
    turning = _find_zeros_exactly(function.slope, name, depth - 1) if of_divisor is not None else None
    return None if of_divisor is None or turning is None else [*of_divisor, SeparatedRoots(function, turning)]


def _divide_by_simplest_term(expr: Expr, name: str) -> tuple[Expr, Expr]:
    """Divide a sum of powers and exponentials by those of one term, which differentiation then removes.

    Return the divisor and the quotient.
    """

    def collect_powers(term: Expr) -> dict[Expr, Expr]:
        found: dict[Expr, Expr] = {}
        for factor in sp.Mul.make_args(term):
            base, exponent = (
                factor.args
                if factor.is_Pow
                else (sp.E, *factor.args)
                if factor.func is sp.exp
                else (factor, 1)
            )
            found[base] = found.get(base, sp.S.Zero) + exponent
        return found

    def multiply(factors: dict[Expr, Expr]) -> Expr:
        return sp.Mul(
            *(build_call(sp.exp, e) if base is sp.E else power(base, e) for base, e in factors.items())
        )

    terms = [collect_powers(term) for term in expr.args]
    simplest = min(terms, key=lambda factors: size(multiply(factors)))

    def divides_out(base: Expr, exponent: Expr) -> bool:
        tidily = all(base in term for term in terms) or base.is_Symbol or not exponent.is_Integer
        return name in names_in(exponent) or (name in names_in(base) and tidily)

    divisor = {base: exponent for base, exponent in simplest.items() if divides_out(base, exponent)}
    divided = [
        multiply(term | {base: term.get(base, 0) - e for base, e in divisor.items()}) for term in terms
    ]
    return multiply(divisor), sp.Add(*divided)


def enters_curve_or_integral(expr: Expr, name: str) -> bool:
    """Return whether the unknown enters a curve or an integral, where no algebra applies."""
    if name not in names_in(expr):
        return False
    return isinstance(expr, (*CURVE_FUNCTIONS, quadrature)) or any(
        enters_curve_or_integral(arg, name) for arg in expr.args
    )


class RootSearchPlan:
    """The algebra behind a root search: the edges of the domain, and the points that separate the roots.

    `skeleton` is the residual with its `constants` as single symbols, so that they are worked out once.
    `continuous` is the same function with its limits at 0/0.
    """

    def __init__(self, residual: Expr, name: str) -> None:
        self.name, self.skeleton, self.constants = name, residual, dict[str, Expr]()
        self.lines: list[tuple[Expr, Expr]] = []  # each (intercept, slope) narrows the domain from one side
        self.edges: list[list[PointFinder]] = []
        if size(residual) > _LARGEST_ANALYSED:
            self.main = SeparatedRoots(
                UnivariateFunction(residual, name), [ScannedPoints(UnivariateFunction(residual, name))]
            )
        else:
            self.skeleton, self.constants = hoist_constants(residual, name)
            self._cut_domain()
            self.main = _separate_roots(self.skeleton, name)
        limited = remove_singularities(residual) if size(residual) <= _LARGEST_WITH_LIMITS else residual
        self.continuous = self.skeleton if limited == residual else limited

    def _cut_domain(self) -> None:
        name = self.name
        signs, breaks = find_domain_edges(self.skeleton, name)
        switches = {
            node: node.args[0] if isinstance(node, choice) else node.args[0] - node.args[1]
            for node in nodes(self.skeleton)
            if isinstance(node, choice | least) and name in names_in(node)
        }
        free = names_in(self.skeleton)
        breaks += [u for u in dict.fromkeys(switches.values()) if name in names_in(u) and names_in(u) <= free]
        # What only one side of an `if` needs does not narrow the domain.
        always = find_domain_edges(
            replace_verbatim(self.skeleton, {n: u for n, u in switches.items() if isinstance(n, choice)}),
            name,
        )[0]
        lines = {
            u: coefficients(u, name, 1) if u in always and kernels(u, name) == {sp.Symbol(name)} else None
            for u in signs
        }
        self.lines = [(terms[0], terms[1]) for terms in lines.values() if terms and terms[1:]]
        curved = [u for u, terms in lines.items() if not terms]
        # The slope brings out the integrand, whose poles and jumps are the integral's too.
        slope = derivative(self.skeleton, name) if self.skeleton.has(quadrature) else self.skeleton
        breaks += [u for u in find_domain_edges(slope, name)[1] if u not in (*signs, *breaks)]
        slopes = (node.args for node in nodes(self.skeleton, slope) if isinstance(node, curve_slope))
        knots: list[PointFinder] = [Knots(curve.name) for curve, x in slopes if x == sp.Symbol(name)]
        self.edges.append(knots)
        for u in sorted([*curved, *breaks], key=size):
            exact = None if enters_curve_or_integral(u, name) else _find_zeros_exactly(u, name, 2)
            self.edges.append([_separate_roots(u, name)] if exact is None else exact)


plan_root_search = lru_cache(maxsize=2_000)(RootSearchPlan)
