"""Which of the signs −1, 0 and 1 an expression can have, by arithmetic on signs and by enclosures."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from typing import TypeAlias

import numpy as np
import sympy as sp

from ...certify.bisection import bisected
from ...certify.boxes import Boxes
from ...language.inequalities import Sign
from ...numeric.enclosures import FLOAT_ENCLOSURES
from ...numeric.intervals import Interval
from ...numeric.program import Program
from ...symbolic.trees import Expr, names_in, nodes, replace_verbatim

Signs: TypeAlias = frozenset[int]
ANY, POSITIVE, NEGATIVE, ZERO = (frozenset(s) for s in ((-1, 0, 1), (1,), (-1,), (0,)))
NOT_NEGATIVE, NOT_POSITIVE, NOT_ZERO = ANY - NEGATIVE, ANY - POSITIVE, ANY - ZERO
ALLOWED: dict[Sign, Signs] = {"=": ZERO, "!=": NOT_ZERO, ">": POSITIVE, ">=": NOT_NEGATIVE}

_ROUNDS, _MOST_BOXES = 14, 500
_ENCLOSED = (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.Abs, sp.sin, sp.cos, sp.tanh, sp.atan, sp.erf)


def of_number(number: Expr) -> Signs:
    """Return the one sign of a number."""
    return frozenset([int(sp.sign(number))])


def of_negation(signs: Signs) -> Signs:
    """Return the signs that −x may have, from those of x."""
    return frozenset(-sign for sign in signs)


def of_product(factors: Iterable[Signs]) -> Signs:
    """Return the signs that a product may have, from those of its factors."""
    return reduce(lambda a, b: frozenset(x * y for x in a for y in b), factors, POSITIVE)


def of_sum(terms: Iterable[Signs]) -> Signs:
    """Return the signs that a sum may have, from those of its terms."""

    def add(a: Signs, b: Signs) -> Signs:
        return frozenset().union(*(ANY if x * y < 0 else [x or y] for x in a for y in b))

    return reduce(add, terms, ZERO)


def of_power(base: Signs, exponent: int) -> Signs:
    """Return the signs that a whole power may have where it is defined, from those of its base."""
    return frozenset(sign ** abs(exponent) for sign in base if sign or exponent > 0)


def by_enclosure(expr: Expr, box: Mapping[Expr, tuple[Expr, Expr]]) -> Signs:
    """Return the signs that interval arithmetic allows the expression, wherever it is real.

    Each of its variables or unknown functions lies between its ends in `box`.
    """
    opaque = {node for node in nodes(expr) if node.is_Symbol or (node.args and node.func not in _ENCLOSED)}
    names = {node: sp.Symbol(f"#{i}") for i, node in enumerate(sorted(opaque, key=sp.default_sort_key))}
    expr = replace_verbatim(expr, names)
    spans = ((name.name, box.get(node, (-sp.oo, sp.oo))) for node, name in names.items())
    return _bisect_for_signs(expr, tuple((name, span) for name, span in spans if name in names_in(expr)))


@lru_cache(maxsize=5_000)
def _bisect_for_signs(expr: Expr, spans: tuple[tuple[str, tuple[Expr, Expr]], ...]) -> Signs:
    program, order, ends = Program(expr), [name for name, _ in spans], [span for _, span in spans]
    # Cutting seldom helps where a variable has no end.
    rounds = _ROUNDS if spans and all((high - low).is_finite for low, high in ends) else 1
    number = FLOAT_ENCLOSURES.number
    sides = [Interval(number(low).low, number(high).high) for low, high in ends] or [number(sp.S.Zero)]
    boxes, found = Boxes.of(np.zeros(1, np.intp), sides), set[int]()
    with np.errstate(all="ignore"):
        for turn in range(rounds):
            (value,) = program.run(dict(zip(order, boxes.sides, strict=False)), FLOAT_ENCLOSURES.arithmetic)
            value = value.spread(len(boxes))
            found |= {sign for sign, so in ((1, value.low > 0), (-1, value.high < 0)) if so.any()}
            open_ = ~(value.empty | (value.low > 0) | (value.high < 0))
            if not open_.any():
                return frozenset(found) or ANY
            if len(found) > 1 or open_.sum() > _MOST_BOXES or turn == rounds - 1:
                break
            boxes = boxes.take(open_)
            scores = np.zeros(boxes.low.shape)
            scores[turn % len(order)] = 1
            boxes = bisected(boxes, scores, np.ones(len(boxes), np.intp), FLOAT_ENCLOSURES)
    found |= {sign for sign, so in ((1, value.high > 0), (-1, value.low < 0)) if (so & open_).any()}
    return frozenset({0, *found})


def of_polynomial(polynomial: Expr, box: Mapping[Expr, tuple[Expr, Expr]]) -> Signs:
    """Return the signs that a polynomial may have on a box.

    This is exact at the ends, where enclosures are not. Each range is mapped onto the positive numbers. If
    all coefficients then have one sign, the polynomial cannot have the other (Pólya).
    """
    if not polynomial.free_symbols or polynomial.atoms(sp.Function) or not polynomial.is_polynomial():
        return ANY
    change = {}
    for symbol in polynomial.free_symbols:
        low, high = box.get(symbol, (-sp.oo, sp.oo))
        if low.is_finite and high.is_finite:
            change[symbol] = (low + high * symbol) / (1 + symbol)
        elif low.is_finite or high.is_finite:
            change[symbol] = low + symbol if low.is_finite else high - symbol
        else:
            return ANY
    above, below = sp.together(polynomial.xreplace(change)).as_numer_denom()
    top, bottom = (of_sum(map(of_number, sp.Poly(part, *change).coeffs())) for part in (above, below))
    return of_product([top, bottom]) | ZERO
