"""Whether an integral that has no value is infinite, and not just hard to work out."""

from collections.abc import Callable
from itertools import pairwise

import sympy as sp

from ...numeric.precise import (
    Point,
    Precise,
    evaluate_precisely,
    is_finite,
    make_precise,
)
from ...symbolic.functions import quadrature
from ...symbolic.lowering import make_tape
from ...symbolic.trees import Expr, divisors_in, names_in, nodes
from ..prover.well_definedness import find_vanishing_factors

_PARTS, _HALVINGS = 61, 120
_NEAR, _NEARER = 1e-12, 1e-18  # shares of the way
_FADING = 0.99


def has_divergent_integral(expr: Expr, point: Point) -> bool:
    """Return whether an integral in the expression seems to be infinite at this point."""
    integrals = (n for n in nodes(expr) if isinstance(n, quadrature) and names_in(n) <= point.keys())
    return any(_is_infinite(integral, point) for integral in integrals)


def _is_infinite(integral: Expr, point: Point) -> bool:
    """Return whether the integrand, times the distance, fails to fade toward an end or a divisor's zero."""
    body, t, first, last = integral.args

    def as_function_of_t(expr: Expr) -> Callable[[Precise], Precise]:
        return lambda x: evaluate_precisely(make_tape(expr), {**point, t.name: x})[0]

    def fails_to_fade(place: Precise, distance: Precise, beyond: Precise) -> bool:
        before, after = (abs(d * as_function_of_t(body)(place + d)) for d in (distance, beyond))
        return bool(before and after >= _FADING * before)

    start = evaluate_precisely(make_tape(first), point)[0]
    if last == sp.oo:
        marks = [start + make_precise(10.0) ** (power - _PARTS // 2) for power in range(_PARTS)]
        weights = [w for x in marks if is_finite(w := abs((x - start) * as_function_of_t(body)(x)))]
        if weights[1:] and weights[-1] >= _FADING * weights[-2] > 0:
            return True
    else:
        length = evaluate_precisely(make_tape(last), point)[0] - start
        marks = [start + length * i / (_PARTS - 1) for i in range(_PARTS)]
    suspects = [(marks[0], marks[1] - marks[0])] + [(marks[-1], marks[-2] - marks[-1])] * (last != sp.oo)
    for divisor in (
        as_function_of_t(factor) for u in divisors_in(body) for factor in find_vanishing_factors(u)
    ):
        suspects += [
            (_bisect_zero(divisor, a, b), b - a) for a, b in pairwise(marks) if divisor(a) * divisor(b) <= 0
        ]
    return any(fails_to_fade(place, way * _NEAR, way * _NEARER) for place, way in suspects)


def _bisect_zero(function: Callable[[Precise], Precise], a: Precise, b: Precise) -> Precise:
    for _ in range(_HALVINGS):
        middle = (a + b) / 2
        a, b = (a, middle) if function(a) * function(middle) <= 0 else (middle, b)
    return a
