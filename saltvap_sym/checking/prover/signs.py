"""Which of the signs −1, 0 and 1 an expression can have, by arithmetic on signs and by enclosures."""

from collections.abc import Iterable, Mapping
from functools import cache, lru_cache, reduce
from typing import TypeAlias

import sympy as sp

from ...certify.boxes import cut_box
from ...language.inequalities import Sign
from ...numeric.kernel.intervals import CONTINUOUS, excludes_zero, holds_zero
from ...symbolic.lowering import make_tape
from ...symbolic.metering import pause_counting
from ...symbolic.trees import Expr, names_in, nodes, replace_verbatim

Signs: TypeAlias = frozenset[int]
ANY, POSITIVE, NEGATIVE, ZERO = (frozenset(s) for s in ((-1, 0, 1), (1,), (-1,), (0,)))
NOT_NEGATIVE, NOT_POSITIVE, NOT_ZERO = ANY - NEGATIVE, ANY - POSITIVE, ANY - ZERO
ALLOWED: dict[Sign, Signs] = {"=": ZERO, "!=": NOT_ZERO, ">": POSITIVE, ">=": NOT_NEGATIVE}

_ROUNDS, _MOST_BOXES = 14, 500
_ENCLOSED = (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.Abs, sp.sin, sp.cos, sp.tanh, sp.atan, sp.erf)


@lru_cache(maxsize=5_000)
def of_number(number: Expr) -> Signs:
    """Return the one sign of a number."""
    return frozenset([int(sp.sign(number))])


@cache
def of_negation(signs: Signs) -> Signs:
    """Return the signs that −x may have, from those of x."""
    return frozenset(-sign for sign in signs)


def of_product(factors: Iterable[Signs]) -> Signs:
    """Return the signs that a product may have, from those of its factors."""
    return reduce(_multiply, factors, POSITIVE)


def of_sum(terms: Iterable[Signs]) -> Signs:
    """Return the signs that a sum may have, from those of its terms."""
    return reduce(_add, terms, ZERO)


@cache
def _multiply(a: Signs, b: Signs) -> Signs:
    return frozenset(x * y for x in a for y in b)


@cache
def _add(a: Signs, b: Signs) -> Signs:
    return frozenset().union(*(ANY if x * y < 0 else [x or y] for x in a for y in b))


@cache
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
    tape, names = make_tape(expr), [name for name, _ in spans]
    # Cutting seldom helps where a variable has no end.
    rounds = _ROUNDS if spans and all((high - low).is_finite for _, (low, high) in spans) else 1
    ends = (make_tape(*span).enclose({}) for _, span in spans)
    boxes, found = [tuple((low[0], high[1], CONTINUOUS) for low, high in ends)], set[int]()
    with pause_counting():  # the rounds bound this work
        for turn in range(rounds):
            values = [tape.enclose(dict(zip(names, box, strict=True)))[0] for box in boxes]
            found |= {1 if value[0] > 0 else -1 for value in values if excludes_zero(value)}
            if not (undecided := {box: x for box, x in zip(boxes, values, strict=True) if holds_zero(x)}):
                return frozenset(found) or ANY
            if len(found) > 1 or len(undecided) > _MOST_BOXES or turn == rounds - 1:
                break
            boxes = [half for box in undecided for half in cut_box(box, turn % len(names))]
    found |= {1 for value in undecided.values() if value[1] > 0} | {
        -1 for value in undecided.values() if value[0] < 0
    }
    return frozenset({0, *found})


def of_polynomial(polynomial: Expr, box: Mapping[Expr, tuple[Expr, Expr]]) -> Signs:
    """Return the signs that a polynomial may have on a box.

    This is exact at the ends, where enclosures are not. Each range is mapped onto the positive numbers. If
    all coefficients then have one sign, the polynomial cannot have the other (Pólya).
    """
    symbols = sorted(polynomial.free_symbols, key=lambda symbol: symbol.name)
    return _map_to_positive(polynomial, tuple((x, *box.get(x, (-sp.oo, sp.oo))) for x in symbols))


@lru_cache(maxsize=5_000)
def _map_to_positive(polynomial: Expr, spans: tuple[tuple[Expr, Expr, Expr], ...]) -> Signs:
    if not spans or polynomial.atoms(sp.Function) or not polynomial.is_polynomial():
        return ANY
    ring, mapped = sp.sring(polynomial, *(x for x, _, _ in spans), field=True)
    for x, (_, low, high) in zip(ring.gens, spans, strict=True):
        if low.is_finite and high.is_finite:
            above, below = ring(low) + ring(high) * x, 1 + x
        elif low.is_finite or high.is_finite:
            above, below = ring(low) + x if low.is_finite else ring(high) - x, ring.one
        else:
            return ANY
        degree = max(mapped.degree(x), 0)
        total = ring.zero
        for n in range(degree + 1):  # Horner's rule
            total = total * above + mapped.coeff_wrt(x, degree - n) * below**n
        mapped = total
    return frozenset({0, *(int(sp.sign(ring.domain.to_sympy(c))) for c in mapped.values())})
