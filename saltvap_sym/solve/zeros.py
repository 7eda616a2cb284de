"""Every root of one equation in one unknown, without a guess.

The domain is cut at its edges and poles. By Rolle's theorem the zeros of the slope then separate the
roots, and those zeros are found in the same way, until some derivative has a closed form.
"""

from functools import lru_cache
from typing import Any, Protocol

import numpy as np
import sympy as sp

from ..formula.functions import curve_slope, log10, quadrature
from ..formula.trees import Expr, call, derivative, names_in, nodes, power, size
from ..numeric.floats import evaluate, every, probe, some
from ..numeric.program import Program, Values
from ..variable import Range
from .algebra import coefficients, hoisted, is_measured, kernels, numerator
from .isolate import isolate
from .pieces import Function, Region, Roots
from .subdivision import Subdivision

_MAX_DERIVATIVES = 6
_MAX_SIZE = 300


class Finder(Protocol):
    def points(self, values: Values, region: Region) -> tuple[list[Any], Any]:
        """Points among which are all the zeros, and for each row whether that is certain."""


class Closed:
    def __init__(self, branches: tuple[Expr, ...]) -> None:
        self.branches, self.program = branches, Program(*branches)

    def points(self, values: Values, region: Region) -> tuple[list[Any], Any]:
        return evaluate(self.program, values), np.True_


class Knots:
    """The measured points of a curve, where its slope jumps."""

    def __init__(self, curve: str) -> None:
        self.curve = curve

    def points(self, values: Values, region: Region) -> tuple[list[Any], Any]:
        return list(values[self.curve].x[1:-1]), np.True_


class Separated:
    """The roots of a function, between the points that `separators` find in turn."""

    def __init__(self, function: Function, separators: list[Finder]) -> None:
        self.function, self.separators = function, separators
        self._last: tuple[Any, Any] = (None, None)

    def roots(self, values: Values, region: Region) -> Roots:
        region, certain = cut(region, self.separators, values)
        roots = self.function.roots(values, region)
        return roots._replace(complete=roots.complete & certain)

    def points(self, values: Values, region: Region) -> tuple[list[Any], Any]:
        """Points that all rows share are kept, to serve the next batch too."""
        names = [*self.function.parameters, *(region.signs.names if region.signs else ())]
        key = (region.signs, region.low, region.high, *region.cuts, *map(values.get, names))
        shared, (known, found) = not any(type(part) is np.ndarray for part in key), self._last
        if not shared or key != known:
            roots = self.roots(values, region)
            found = roots.layers(), roots.complete
            self._last = (key, found) if shared else (None, None)
        return found  # type: ignore[no-any-return]


def cut(region: Region, finders: list[Finder], values: Values) -> tuple[Region, Any]:
    certain = np.True_
    for finder in finders:
        points, complete = finder.points(values, region)
        region, certain = region.cut(points), certain & complete
    return region, certain


def _separated(expr: Expr, name: str) -> Separated:
    function = Function(expr, name)
    if expr.has(quadrature) and not function.slope.has(quadrature):
        return Separated(function, [_separated(function.slope, name)])
    turning = None if is_measured(expr, name) else _exactly(function.slope, name, _MAX_DERIVATIVES)
    return Separated(function, [Subdivision(function)] if turning is None else turning)


def _factors(expr: Expr, name: str) -> list[Expr]:
    """The parts of a product that can be zero."""
    if name not in names_in(expr) or isinstance(expr, sp.exp):
        return []
    if expr.is_Mul:
        return [factor for arg in expr.args for factor in _factors(arg, name)]
    if expr.is_Pow:
        return [] if expr.exp.is_negative else _factors(expr.base, name)
    return _factors(expr.args[0], name) if isinstance(expr, sp.Abs | sp.sign) else [expr]


@lru_cache(maxsize=5_000)
def _exactly(expr: Expr, name: str, depth: int) -> list[Finder] | None:
    """Finders for the zeros of `expr`, if at most `depth` derivatives lead to a closed form."""
    if size(expr) > 10 * _MAX_SIZE:
        return None
    finders: list[Finder] = []
    for factor in _factors(expr, name):
        isolation = isolate(factor, name)
        parts = [[Closed(isolation.branches)]] if isolation else [
            _by_slope(part, name, depth) for part in _factors(numerator(factor, name), name)
        ]  # fmt: skip
        if None in parts:
            return None
        finders += [finder for part in parts for finder in part or ()]
    return finders


def _by_slope(expr: Expr, name: str, depth: int) -> list[Finder] | None:
    x, divisor = sp.Symbol(name), sp.S.One
    if isolation := isolate(expr, name):
        return [Closed(isolation.branches)]
    if kernels(expr, name) == {x} and (terms := coefficients(expr, name)):
        expr, depth = sp.Add(*(term * x**i for i, term in enumerate(terms))), max(depth, 1) + 1
    elif depth == 0 or size(expr) > _MAX_SIZE:
        return None
    elif expr.is_Add and all(name in names_in(term) for term in expr.args):
        divisor, expr = _with_constant_term(expr, name)
    of_divisor = _exactly(divisor, name, depth - 1)
    if of_divisor is not None and divisor != 1 and (isolation := isolate(expr, name)):
        return [*of_divisor, Closed(isolation.branches)]
    function = Function(expr, name)
    turning = _exactly(function.slope, name, depth - 1) if of_divisor is not None else None
    return None if of_divisor is None or turning is None else [*of_divisor, Separated(function, turning)]


def _with_constant_term(expr: Expr, name: str) -> tuple[Expr, Expr]:
    """Divide a sum of powers and exponentials by those of one term, which differentiation then removes."""

    def powers(term: Expr) -> dict[Expr, Expr]:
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

    def product(factors: dict[Expr, Expr]) -> Expr:
        return sp.Mul(*(call(sp.exp, e) if base is sp.E else power(base, e) for base, e in factors.items()))

    terms = [powers(term) for term in expr.args]
    simplest = min(terms, key=lambda factors: size(product(factors)))

    def divides_out(base: Expr, exponent: Expr) -> bool:
        tidily = all(base in term for term in terms) or base.is_Symbol or not exponent.is_Integer
        return name in names_in(exponent) or (name in names_in(base) and tidily)

    divisor = {base: exponent for base, exponent in simplest.items() if divides_out(base, exponent)}
    divided = [product(term | {base: term.get(base, 0) - e for base, e in divisor.items()}) for term in terms]
    return product(divisor), sp.Add(*divided)


def edges(expr: Expr, name: str) -> tuple[list[Expr], list[Expr]]:
    """What must not be negative, and what makes a pole, kink or edge where it is zero; inner parts first."""
    signs, breaks = [], []
    bound = {node.args[1].name for node in nodes(expr) if isinstance(node, quadrature)}
    for node in sorted((node for node in nodes(expr) if node.args), key=size):
        if name not in names_in(u := node.args[0]) or names_in(u) & bound:
            continue
        if isinstance(node, sp.log | log10):
            signs.append(u)
        elif isinstance(node, sp.asin | sp.acos | sp.atanh):
            signs += [1 - u, 1 + u]
        elif isinstance(node, sp.acosh):
            signs.append(u - 1)
        elif node.is_Pow and not node.exp.is_Integer and (node.exp.is_Number or name in names_in(node.exp)):
            signs.append(u)
        elif isinstance(node, sp.Abs | sp.sign) or (
            node.is_Pow and not (node.exp.is_Integer and node.exp > 0)
        ):
            breaks.append(u)
        elif isinstance(node, sp.tan):
            breaks.append(call(sp.cos, u))
    return list(dict.fromkeys(signs)), list(dict.fromkeys(breaks))


class RootSearch:
    """`skeleton` is the residual with its `constants` as single symbols, so that they are worked out once."""

    def __init__(self, residual: Expr, name: str) -> None:
        self.name = name
        self.skeleton, self.constants = hoisted(residual, name)
        signs, breaks = edges(self.skeleton, name)
        lines = {
            u: coefficients(u, name, 1) if kernels(u, name) == {sp.Symbol(name)} else None for u in signs
        }
        # Each (intercept, slope) narrows the domain from one side.
        self.lines = [(terms[0], terms[1]) for terms in lines.values() if terms and terms[1:]]
        curved = [u for u, terms in lines.items() if not terms]
        # The slope brings out the integrand, whose poles and jumps are the integral's too.
        slope = derivative(self.skeleton, name) if self.skeleton.has(quadrature) else self.skeleton
        breaks += [u for u in edges(slope, name)[1] if u not in (*signs, *breaks)]
        slopes = (node.args for node in nodes(self.skeleton, slope) if isinstance(node, curve_slope))
        knots: list[Finder] = [Knots(curve.name) for curve, x in slopes if x == sp.Symbol(name)]
        # A sign rules a piece out only once its own zeros are among the cuts.
        self.edges: list[tuple[list[Finder], Program | None]] = [(knots, None)] * bool(knots)
        settled: list[Expr] = []
        for u in sorted([*curved, *breaks], key=size):
            exact = None if is_measured(u, name) else _exactly(u, name, 2)
            settled += [u] * (u in curved)
            self.edges.append(
                ([_separated(u, name)] if exact is None else exact, Program(*settled) if settled else None)
            )
        self.main = _separated(self.skeleton, name)
        self._constants = Program(*self.constants.values())
        self._lines = Program(
            *(part for intercept, slope in self.lines for part in (-intercept / slope, slope))
        )
        self._inputs = sorted(names_in(self.skeleton) - {name} - self.constants.keys())

    def region(self, values: Values, bounds: Range) -> tuple[Values, Region, Any]:
        """The skeleton's values, its domain cut at poles and edges, and whether no cut can be missing."""
        local = dict(zip(self.constants, probe(self._constants, values), strict=True))
        local |= {name: values[name] for name in self._inputs}
        low, high = np.array(bounds, float)
        lines = evaluate(self._lines, local)
        for edge, slope in zip(lines[::2], lines[1::2], strict=True):
            if some(rising := slope > 0):
                low = np.fmax(low, edge if every(rising) else np.where(rising, edge, np.nan))
            if some(falling := slope < 0):
                high = np.fmin(high, edge if every(falling) else np.where(falling, edge, np.nan))
        region, certain = Region(low, high), np.True_
        for finders, signs in self.edges:
            region, complete = cut(region, finders, local)
            region, certain = region._replace(signs=signs), certain & complete
        return local, region, certain

    def roots(self, values: Values, bounds: Range) -> Roots:
        local, region, certain = self.region(values, bounds)
        roots = self.main.roots(local, region)
        return roots._replace(complete=roots.complete & certain)


root_search = lru_cache(maxsize=2_000)(RootSearch)
