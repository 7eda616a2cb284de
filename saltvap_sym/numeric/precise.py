"""Arithmetic with 50 digits, on single numbers. What is not a real number is NaN."""

import operator
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

import mpmath
import sympy as sp

from .arrays import Curve, scalar
from .digits import NUMPY_NAMES
from .program import Arithmetic, Integrand
from .quadrature import knots

Precise: TypeAlias = mpmath.mpf

mp = mpmath.mp.clone()
mp.dps = 50
# mpmath has no overflow, and would work for ever on exp(exp(exp(9))).
_LARGEST = mp.mpf(10) ** 5000
_LARGEST_EXPONENT = 1e6
_INTEGRAL_DIGITS, INTEGRAL_ERROR = 30, 1e-24
_DECADES, _FAR_OUT = range(-40, 41), 1e-2


def as_typed(value: object) -> Precise:
    """A float as the shortest decimal that gives it: 0.1 is one tenth."""
    return mp.mpf(repr(float(value))) if isinstance(value, float) else value


def _real(function: Callable[..., Precise]) -> Callable[..., Precise]:
    def guarded(*args: Precise) -> Precise:
        try:
            value = function(*args)
        except (ArithmeticError, ValueError):
            return mp.nan
        return value if isinstance(value, mp.mpf) and abs(value) < _LARGEST else mp.nan

    return guarded


def _growing(
    function: Callable[[Precise], Precise], far_below: Precise = mp.nan
) -> Callable[[Precise], Precise]:
    def guarded(x: Precise) -> Precise:
        if abs(x) < _LARGEST_EXPONENT:
            return function(x)
        return far_below if x < 0 else mp.nan

    return _real(guarded)


def _segment(curve: Curve, x: Precise) -> tuple[Precise, Precise]:
    i = int(curve.segment(scalar(float(x))))
    (x0, x1), (y0, y1) = (map(as_typed, axis[i : i + 2]) for axis in (curve.x, curve.y))
    slope = (y1 - y0) / (x1 - x0)
    return y1 + slope * (x - x1), slope


@lru_cache(maxsize=256)
def _integral(integrand: Integrand, start: Precise, end: Precise, *parameters: Precise) -> Precise:
    values = dict(zip(integrand.names, parameters, strict=True))
    if not mp.isfinite(start) or mp.isnan(end):
        return mp.nan
    low, high = sorted([start, end])
    cuts = [low, *(x for x in map(as_typed, knots(integrand, values)) if low < x < high), high]

    def at(x: Precise) -> Precise:
        return integrand.program.run(values | {integrand.variable: x}, PRECISE)[0]

    if mp.isinf(end):
        return _to_infinity(at, start)
    total = mp.fsum(_panel(at, a, b) for a, b in pairwise(cuts))
    return total if start <= end else -total


def _to_infinity(function: Callable[[Precise], Precise], start: Precise) -> Precise:
    """On either side of the distance that adds most, to the nearest power of ten."""
    weights = {x: abs(x * function(start + x)) for x in (mp.mpf(10) ** n for n in _DECADES)}
    scale = max(weights, key=lambda x: weights[x] if mp.isfinite(weights[x]) else -1)

    def tail(t: Precise) -> Precise:
        # Far out a formula may overflow though it has died away.
        value = function(start + scale / t) * scale / t**2
        return mp.zero if mp.isnan(value) and t < _FAR_OUT else value

    return _panel(function, start, start + scale) + _unit_integral(tail)


def _panel(function: Callable[[Precise], Precise], a: Precise, b: Precise) -> Precise:
    if 0 < 2 * a < b:
        span = mp.log(b / a)
        return _unit_integral(lambda t: (x := a * mp.exp(t * span)) * span * function(x))
    if not a:  # by the root of x, in which the half powers that often start here are smooth
        return _unit_integral(lambda t: 2 * t * b * function(b * t * t))
    return _unit_integral(lambda t: (b - a) * function(a + (b - a) * t))


def _unit_integral(function: Callable[[Precise], Precise]) -> Precise:
    # mpmath's target is absolute, so the integrand is brought to order one.
    size = max(abs(function(mp.mpf(t))) for t in (0.13, 0.5, 0.91)) or mp.one
    for method, degree in (("gauss-legendre", 5), ("tanh-sinh", 7)):
        with mp.workdps(_INTEGRAL_DIGITS):
            part, error = mp.quad(
                lambda t: function(t) / size, [0, 1], error=True, method=method, maxdegree=degree
            )
        if error < INTEGRAL_ERROR or mp.isnan(part):
            return part * size
    return mp.nan


def _constant(number: sp.Expr) -> Precise:
    """Rounded as a typed decimal is, so that the two can be equal."""
    return +mp.mpf(sp.N(number, 80)._to_mpmath(270)) if number.is_finite else mp.mpf(float(number))


PRECISE: Arithmetic[Precise] = Arithmetic(
    _constant,
    {
        **{name: _real(getattr(mp, name)) for name in (*NUMPY_NAMES, "sign", "erf")},
        **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg")},
        "exp": _growing(mp.exp, mp.zero),
        "sinh": _growing(mp.sinh),
        "cosh": _growing(mp.cosh),
        "tanh": lambda x: mp.tanh(x) if abs(x) < _LARGEST_EXPONENT else mp.sign(x),
        "pow": _real(lambda x, y: x**y if not x or abs(y * mp.log(abs(x))) < _LARGEST_EXPONENT else mp.nan),
        "div": _real(operator.truediv),
        "reciprocal": _real(lambda x: 1 / x),
        "whole_power": _real(operator.pow),
        "square": lambda x: x * x,
        "Abs": abs,
        "side": lambda x: -mp.one if x < 0 else mp.one,
        "finite": lambda x: x if mp.isfinite(x) else mp.zero,
        "choice": lambda gap, a, b: mp.nan if mp.isnan(gap) else a if gap < 0 else b,
        "least": lambda a, b: a + b if mp.isnan(a + b) else min(a, b),
        "within": lambda y, low, high: y if low <= y <= high else mp.nan,
        "curve_at": _real(lambda curve, x: _segment(curve, x)[0]),
        "curve_slope": _real(lambda curve, x: _segment(curve, x)[1]),
        "curve_bend": lambda curve, x: mp.zero,
        "quadrature": _real(_integral),
    },
)
