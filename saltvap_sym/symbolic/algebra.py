"""An expression seen as a function of one unknown: its constant parts, numerator and coefficients."""

from collections import Counter
from collections.abc import Callable
from functools import lru_cache, reduce
from itertools import zip_longest
from typing import NamedTuple

import sympy as sp

from .functions import quadrature
from .trees import Expr, build_node, names_in, power, size

MAX_DEGREE = 40
_LARGEST_POLYNOMIAL = 5_000  # in nodes


def split_by_unknown(expr: Expr, name: str) -> tuple[Expr, list[Expr]]:
    """Return a sum's or product's part that is free of the unknown, and the arguments that hold it."""
    holding = [arg for arg in expr.args if name in names_in(arg)]
    return expr.func(*(arg for arg in expr.args if name not in names_in(arg))), holding


class Quotient(NamedTuple):
    """An expression over a common denominator, which is kept as its factors."""

    above: Expr
    below: Counter[Expr]  # each divisor that holds the unknown, with its power


@lru_cache(maxsize=20_000)
def as_quotient(expr: Expr, name: str) -> Quotient:
    """Return the expression over a common denominator. Only divisors that hold the unknown go below."""
    if name not in names_in(expr):
        return Quotient(expr, Counter())
    if expr.is_Pow and expr.exp.is_Integer:
        above, below = as_quotient(expr.base, name)
        exponent = int(expr.exp)
        if exponent > 0:
            return Quotient(
                power(above, exponent), Counter({base: n * exponent for base, n in below.items()})
            )
        return Quotient(power(_product(below), -exponent), Counter({above: -exponent}))
    if not (expr.is_Add or expr.is_Mul):
        return Quotient(expr, Counter())
    parts = [as_quotient(arg, name) for arg in expr.args]
    if expr.is_Mul:
        return Quotient(
            sp.Mul(*(part.above for part in parts)), sum((part.below for part in parts), Counter())
        )
    common = reduce(Counter.__or__, (part.below for part in parts))
    return Quotient(sp.Add(*(above * _product(common - below) for above, below in parts)), common)


def _product(factors: Counter[Expr]) -> Expr:
    return sp.Mul(*(power(base, n) for base, n in factors.items()))


def numerator(expr: Expr, name: str) -> Expr:
    """Return the expression with the denominators that hold the unknown cleared.

    It keeps every zero, and may add poles as zeros.
    """
    return as_quotient(expr, name).above


def kernels(expr: Expr, name: str) -> set[Expr]:
    """Return the parts in which the expression is rational: the unknown itself, or functions of it."""
    if name not in names_in(expr):
        return set()
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return set().union(*(kernels(arg, name) for arg in expr.args))
    return {expr}


def coefficients(expr: Expr, name: str, most: int = MAX_DEGREE) -> list[Expr] | None:
    """Return the coefficients of a polynomial in one kernel, lowest power first.

    Return None if its degree passes `most`, or it grows unwieldy.
    """
    if name not in names_in(expr):
        return [expr]
    if expr.is_Add:
        return _reduce_polynomials(
            _add_polynomials, [coefficients(arg, name, most) for arg in expr.args], most
        )
    if expr.is_Mul:
        return _reduce_polynomials(
            _multiply_polynomials, [coefficients(arg, name, most) for arg in expr.args], most
        )
    if expr.is_Pow and expr.exp.is_Integer:
        factor = coefficients(expr.base, name, most)
        return (
            _reduce_polynomials(_multiply_polynomials, [factor] * int(expr.exp), most)
            if 0 < expr.exp <= most
            else None
        )
    return [sp.S.Zero, sp.S.One]


def _add_polynomials(a: list[Expr], b: list[Expr]) -> list[Expr]:
    return [x + y for x, y in zip_longest(a, b, fillvalue=sp.S.Zero)]


def _multiply_polynomials(a: list[Expr], b: list[Expr]) -> list[Expr]:
    terms: list[list[Expr]] = [[] for _ in range(len(a) + len(b) - 1)]
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            terms[i + j].append(x * y)
    return [sp.Add(*parts) for parts in terms]


def _reduce_polynomials(
    join: Callable[[list[Expr], list[Expr]], list[Expr]], parts: list[list[Expr] | None], most: int
) -> list[Expr] | None:
    """Combine the polynomials by `join`. Return None if one is None, or the result grows too large."""
    total = parts[0]
    for part in parts[1:]:
        if total is None or part is None:
            return None
        total = join(total, part)
        while total[1:] and total[-1] == 0:
            total = total[:-1]
        if len(total) > most + 1 or sum(map(size, total)) > _LARGEST_POLYNOMIAL:
            return None
    return total


def hoist_constants(expr: Expr, name: str) -> tuple[Expr, dict[str, Expr]]:
    """Return the expression with each part free of the unknown as one symbol, and what those stand for."""
    symbols: dict[Expr, Expr] = {}

    @lru_cache(maxsize=None)  # noqa: UP033
    def visit(node: Expr) -> Expr:
        if node.is_Atom:
            return node
        if name not in names_in(node):
            return symbols.setdefault(node, sp.Symbol(f"#{len(symbols)}"))
        if node.is_Add or node.is_Mul:
            constant, holding = split_by_unknown(node, name)
            return node.func(visit(constant), *map(visit, holding))
        kept = 2 if isinstance(node, quadrature) else 0
        return build_node(node.func, [*node.args[:kept], *map(visit, node.args[kept:])])

    return visit(expr), {symbol.name: part for part, symbol in symbols.items()}
