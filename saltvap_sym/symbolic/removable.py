"""Give a formula its limits at 0/0, by a second form that does not divide by zero there.

If f and its first r − 1 derivatives vanish at s₀, Taylor's theorem makes f(s) the product of (s − s₀)^r / r!
and an average of the r-th derivative between s₀ and s. In a quotient the powers of s − s₀ then cancel. The
premises are that f vanishes, which exact algebra shows here, and that f and the derivative are continuous,
which the enclosure of `continued` checks on every box.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

import sympy as sp

from .algebra import as_quotient, numerator
from .functions import (
    BINDING,
    CURVE_FUNCTIONS,
    choice,
    continued,
    least,
    log10,
    lying_between,
    quadrature,
    side,
    x_log_x,
)
from .isolate import isolate
from .sampling import is_ever_nonzero
from .trees import (
    Expr,
    build_average,
    build_call,
    build_node,
    collect_terms,
    derivative,
    names_in,
    nodes,
    replace_verbatim,
    size,
    substitute,
)

_HIGHEST_ORDER = 4
_LARGEST_FACTOR = 150  # in nodes
_LARGEST_SUM = 120
_LARGEST_EXPANDED = 40
_MOST_TERMS = 60
_PART, _WRITTEN = sp.Symbol("#part"), sp.Symbol("#written")
_MOST_POINTS = 12
_ROUGH = (continued, choice, least, sp.Abs, sp.sign, side, *CURVE_FUNCTIONS, *BINDING)


class Factor(NamedTuple):
    """A factor of a product, with its whole exponent, which is negative for a divisor."""

    base: Expr
    exponent: int


@lru_cache(maxsize=20_000)
def remove_singularities(expr: Expr) -> Expr:
    """Return a form equal to `expr` where that is defined, and to its limit at the 0/0 points found."""
    if isinstance(expr, quadrature):
        return quadrature(
            remove_singularities(expr.args[0]),
            expr.args[1],
            *map(remove_singularities, expr.args[2:]),
            evaluate=False,
        )
    if not _divides_or_takes_logs(expr) or isinstance(expr, (*BINDING, continued, lying_between)):
        return expr
    arguments = tuple(map(remove_singularities, expr.args))
    written = expr if arguments == expr.args else expr.func(*arguments, evaluate=False)
    if expr.is_Mul:
        factors = _split_factors(expr)
        for special in (_rewrite_x_log_x, _rewrite_log_mean):
            if (form := special(written, factors)) is not None:
                return form
        return _continue_product(written, factors)
    if expr.is_Add and size(expr) <= _LARGEST_SUM:
        for name in sorted(_find_names_below(expr)):
            # Two poles may cancel, as in 1/x − 1/(exp(x) − 1).
            if sum(name in _find_names_below(term) for term in expr.args) > 1:
                above, below = as_quotient(expr, name)
                factors = [Factor(above, 1), *(Factor(base, -n) for base, n in below.items())]
                if (whole := _continue_product(written, factors)) is not written:
                    return whole
    return written


@lru_cache(maxsize=100_000)
def _divides_or_takes_logs(expr: Expr) -> bool:
    if isinstance(expr, sp.log | log10) or (expr.is_Pow and expr.exp.is_Rational and expr.exp < 0):
        return bool(names_in(expr))
    return any(map(_divides_or_takes_logs, expr.args))


@lru_cache(maxsize=100_000)
def _find_names_below(expr: Expr) -> frozenset[str]:
    """Return the names for which `as_quotient` finds a divisor."""
    if expr.is_Pow and expr.exp.is_Integer:
        return _find_names_below(expr.base) if expr.exp.p > 0 else names_in(expr)
    return frozenset().union(*map(_find_names_below, expr.args if expr.is_Add or expr.is_Mul else ()))


def _split_factors(expr: Expr, exponent: int = 1) -> list[Factor]:
    if expr.is_Mul:
        return [factor for arg in expr.args for factor in _split_factors(arg, exponent)]
    if expr.is_Pow and expr.exp.is_Integer and (expr.exp > 0 or exponent > 0):
        return _split_factors(expr.base, exponent * int(expr.exp))
    if expr.is_Pow and expr.exp.is_Rational and expr.exp < 0 < exponent:
        return [Factor(sp.Pow(expr.base, -expr.exp, evaluate=False), -exponent)]
    return [Factor(expr, exponent)]


def _product(factors: list[Factor]) -> Expr:
    parts = [base if n == 1 else sp.Pow(base, n, evaluate=False) for base, n in factors if n]
    return sp.Mul(*parts, evaluate=False)


def _rewrite_x_log_x(written: Expr, factors: list[Factor]) -> Expr | None:
    """Rewrite u ln(u/v) by way of x ln x, whose value at zero is its limit. Return None if it is absent."""
    for (i, (log, power)), (j, (u, n)) in permutations(enumerate(factors), 2):
        if power == 1 and n > 0 and isinstance(log, sp.log | log10) and names_in(u):
            inner = _split_factors(log.args[0])
            if [factor for factor in inner if factor.exponent > 0 and names_in(factor.base)] == [
                Factor(u, 1)
            ]:
                inner.remove(Factor(u, 1))
                rest = [factor for k, factor in enumerate(factors) if k not in (i, j)]
                rest += [Factor(u, n - 1), *(Factor(base, -m) for base, m in inner)]
                if isinstance(log, log10):
                    rest.append(Factor(build_call(sp.log, 10), -1))
                whole = x_log_x(remove_singularities(log.args[0]), evaluate=False)
                regular = sp.Mul(whole, remove_singularities(_product(rest)), evaluate=False)
                # Where v goes to zero, the form as written is the sharper.
                if any(names_in(base) for base, _ in inner):
                    return continued(written, regular, u, evaluate=False)
                return regular
    return None


def _rewrite_log_mean(written: Expr, factors: list[Factor]) -> Expr | None:
    """Mark (a − b)/ln(a/b) as lying between a and b, or return None if it is absent.

    That encloses it even where both go to zero.
    """
    for (i, (difference, n)), (j, (log, power)) in permutations(enumerate(factors), 2):
        if (
            (n, power) == (1, -1)
            and difference.is_Add
            and isinstance(log, sp.log)
            and size(log) <= _LARGEST_FACTOR
        ):
            ratio = _split_factors(log.args[0])
            a = _product([factor for factor in ratio if factor.exponent > 0])
            b = _product([Factor(base, -m) for base, m in ratio if m < 0])
            if collect_terms(difference) - collect_terms(a) + collect_terms(b) == 0:
                pair = [factors[i], factors[j]]
                mean = lying_between(_continue_product(_product(pair), pair), a, b, evaluate=False)
                rest = [factor for k, factor in enumerate(factors) if k not in (i, j)]
                return sp.Mul(mean, remove_singularities(_product(rest)), evaluate=False)
    return None


def _continue_product(written: Expr, factors: list[Factor]) -> Expr:
    """Return `written`, the product of the factors, continued across each 0/0 point that is found."""
    # A factor that recurs inside one across the line, as u does in ln(1 + u)/u, serves as the variable.
    for (part, n), (other, m) in permutations(factors, 2):
        if n * m < 0 and part.args and names_in(part) and not part.is_Pow and other.has(part):
            simpler = [Factor(replace_verbatim(base, {part: _PART}), exponent) for base, exponent in factors]
            if (whole := _continue_at(_WRITTEN, simpler, _PART, sp.S.Zero)) is not None:
                return replace_verbatim(whole, {_PART: part, _WRITTEN: written})
    for symbol, point in _find_indeterminate_points(factors):
        if (whole := _continue_at(written, factors, symbol, point)) is not None:
            written = whole
    return written


@lru_cache(maxsize=100_000)
def _is_usable(expr: Expr) -> bool:
    """Return whether a factor is small and smooth enough to be expanded in a series."""
    return size(expr) <= _LARGEST_FACTOR and not isinstance(expr, _ROUGH) and all(map(_is_usable, expr.args))


def _find_indeterminate_points(factors: list[Factor]) -> list[tuple[Expr, Expr]]:
    """Return each variable that is both above and below the line, with a point at which that gives 0/0."""
    usable = [f for f in factors if _is_usable(f.base)]
    above = frozenset().union(*(names_in(base) for base, n in usable if n > 0))
    below = frozenset().union(*(names_in(base) for base, n in usable if n < 0))

    def propose_points() -> Iterator[tuple[Expr, Expr]]:
        for name in sorted(above & below):
            yield sp.Symbol(name), sp.S.Zero
            for base, _ in usable:
                if name in names_in(base) and size(base) <= _LARGEST_EXPANDED:
                    found = isolate(collect_terms(base), name)
                    for branch in found.branches if found and found.exact else ():
                        yield sp.Symbol(name), branch

    distinct: list[tuple[Expr, Expr]] = []
    for symbol, point in list(dict.fromkeys(propose_points()))[:_MOST_POINTS]:
        vanishing = [n for base, n in usable if n < 0 and _vanishes(base, symbol, point)]
        indeterminate = vanishing and any(_vanishes(base, symbol, point) for base, n in usable if n > 0)
        # a = b and b = a are one place.
        if indeterminate and not any(_vanishes(symbol - point, *other) for other in distinct):
            distinct.append((symbol, point))
    return distinct


@lru_cache(maxsize=100_000)
def _substitute_point(expr: Expr, symbol: Expr, point: Expr) -> Expr:
    """Return what `substitute` does, but remember each part, since a derivative shares most with the last."""
    if expr == symbol:
        return point
    if symbol.name not in names_in(expr) or not expr.args:
        return collect_terms(expr)
    return build_node(expr.func, [_substitute_point(arg, symbol, point) for arg in expr.args])


@lru_cache(maxsize=20_000)
def _vanishes(expr: Expr, symbol: Expr, point: Expr) -> bool:
    if symbol.name not in names_in(expr):
        return bool(expr == 0)
    if is_ever_nonzero(expr, {symbol: point}):
        return False
    value = _substitute_point(expr, symbol, point)
    if value != 0 and value.is_Add and size(value) <= _LARGEST_FACTOR:
        value = _expand_logs(value)
        for name in names_in(value):
            value = numerator(value, name)
        if _count_expanded_terms(value) <= _MOST_TERMS:
            value = sp.expand_mul(value)
    return bool(value == 0)


def _expand_logs(expr: Expr) -> Expr:
    """Write the logarithm of each product as a sum.

    Each part is that of a factor's size, so signs do not matter.
    """
    apart = {}
    for node in nodes(expr):
        if isinstance(node, sp.log | log10):
            powers = (factor.as_base_exp() for factor in sp.Mul.make_args(node.args[0]))
            apart[node] = sp.Add(
                *(n * build_call(node.func, build_call(sp.Abs, base)) for base, n in powers if base != -1)
            )
    return substitute(expr, apart)


def _count_expanded_terms(expr: Expr) -> int:
    counts = list(map(_count_expanded_terms, expr.args))
    if expr.is_Add:
        return sum(counts)
    return math.prod(counts) if expr.is_Mul else max(counts, default=1)


def _continue_at(written: Expr, factors: list[Factor], symbol: Expr, point: Expr) -> Expr | None:
    """Return `written` with a second form that is regular at symbol = point, or None if none is found."""
    # Under a square root, as an ionic strength is, the series runs in the root.
    rooted = point == 0 and any(
        node.is_Pow and node.exp.is_Rational and node.exp.q == 2 and _vanishes(node.base, symbol, point)
        for node in nodes(*(base for base, _ in factors))
    )
    t = sp.Symbol(f"{symbol.name}″", nonnegative=rooted or None)
    end = sp.sqrt(symbol) if rooted else symbol
    regular: list[Factor] = []
    parts: list[Expr] = []
    surplus = 0
    for base, exponent in factors:
        order, slope = 0, base
        if _is_usable(base) and _vanishes(base, symbol, point):
            order, slope = _find_order_of_zero(
                _substitute_point(base, symbol, t**2 if rooted else t), t, point
            )
        if order:
            base, parts = (
                build_average(slope, t, point, end, 1, order) / math.factorial(order),
                [*parts, base],
            )
        regular.append(Factor(base, exponent))
        surplus += order * exponent
    if surplus < 0 or len(parts) < 2:
        return None
    gap = end - point
    return continued(written, _product([*regular, Factor(gap, surplus)]), gap, *parts, evaluate=False)


def _find_order_of_zero(expr: Expr, t: Expr, point: Expr) -> tuple[int, Expr]:
    """Return how many times over the expression vanishes at the point, and its derivative of that order."""
    order = 0
    while order < _HIGHEST_ORDER and expr != 0 and _vanishes(expr, t, point):
        slope = derivative(expr, t.name)
        if size(slope) > 10 * _LARGEST_FACTOR or _substitute_point(slope, t, point).has(
            sp.nan, sp.zoo, sp.oo
        ):
            break
        order, expr = order + 1, slope
    return order, expr
