"""Interval arithmetic: each operation gives (low, high) enclosing every value that it can take."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from .floats import FLOATS, NUMPY_NAMES
from .program import Arithmetic, Integrand

Interval = tuple[Any, Any]
_LARGEST = 1e308


def _outward(low: Any, high: Any) -> Interval:
    """Allow for rounding, overflow and underflow, and read NaN as unknown."""
    low, high = np.minimum(low, _LARGEST), np.maximum(high, -_LARGEST)
    low, high = low - (np.abs(low) * 5e-16 + 1e-307), high + (np.abs(high) * 5e-16 + 1e-307)
    return np.fmax(low, -np.inf), np.fmin(high, np.inf)


def _hull(*corners: Any) -> Interval:
    return _outward(reduce(np.fmin, corners), reduce(np.fmax, corners))


def _either(mask: Any, a: Interval, b: Interval) -> Interval:
    return np.where(mask, a[0], b[0]), np.where(mask, a[1], b[1])


def _neg(a: Interval) -> Interval:
    return -a[1], -a[0]


def _add(a: Interval, b: Interval) -> Interval:
    return _outward(a[0] + b[0], a[1] + b[1])


def _mul(a: Interval, b: Interval) -> Interval:
    return _hull(a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1])


def _reciprocal(a: Interval) -> Interval:
    low, high = _outward(np.where(a[1] == 0, -np.inf, 1 / a[1]), np.where(a[0] == 0, np.inf, 1 / a[0]))
    return _either((a[0] < 0) & (a[1] > 0), (-np.inf, np.inf), (low, high))


def _abs(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])


def _positive(a: Interval) -> Interval:
    return np.maximum(a[0], 0), np.maximum(a[1], 0)


def _pow(a: Interval, b: Interval) -> Interval:
    fixed = b[0] == b[1]
    base = _either(fixed & (b[0] % 1 != 0), _positive(a), a)
    size = _positive(_hull(*(x**y for x in _abs(base) for y in b)))
    odd = fixed & (b[0] % 2 == 1)
    mixed = _either(odd & (b[0] > 0), _outward(a[0] ** b[0], a[1] ** b[0]), (-size[1], size[1]))
    negative = _either(odd & (a[1] < 0), _neg(size), mixed)
    return _either((base[0] >= 0) | (fixed & (b[0] % 2 == 0)), size, negative)


def _monotone(name: str, low: float = -np.inf, high: float = np.inf) -> Callable[[Interval], Interval]:
    function = getattr(np, NUMPY_NAMES[name])
    return lambda a: _hull(function(np.clip(a[0], low, high)), function(np.clip(a[1], low, high)))


def _passes(a: Interval, phase: float, period: float) -> Any:
    low, high = _outward((a[0] - phase) / period - 1e-15, (a[1] - phase) / period + 1e-15)
    return np.floor(high) >= low


def _wave(function: Any, crest: float) -> Callable[[Interval], Interval]:
    def over(a: Interval) -> Interval:
        low, high = _hull(function(a[0]), function(a[1]))
        return np.where(_passes(a, crest + np.pi, 2 * np.pi), -1.0, low), np.where(
            _passes(a, crest, 2 * np.pi), 1.0, high
        )

    return over


def _between(heights: Any, first: Any, last: Any) -> Interval:
    """The least and greatest of heights[first:last], or NaN where there are none."""
    padded, shape = np.append(heights, np.nan), np.shape(first)
    pairs = np.stack([np.ravel(first), np.ravel(last)], axis=1).ravel()
    low, high = (extreme.reduceat(padded, pairs)[::2].reshape(shape) for extreme in (np.fmin, np.fmax))
    return _either(last > first, (low, high), (np.nan, np.nan))


def _curve_at(curve: Any, a: Interval) -> Interval:
    inside = _between(curve.y, curve.segment(a[0]) + 1, curve.segment(a[1]) + 1)
    return _hull(curve.at(a[0]), curve.at(a[1]), *inside)


def _quadrature(integrand: Integrand, start: Interval, end: Interval, *parameters: Any) -> Interval:
    """The integral between the limits' lower ends, plus the most that their widths can add."""
    points = [p if not isinstance(p, tuple) else p[0] for p in parameters]
    total = FLOATS.operations["quadrature"](integrand, start[0], end[0], *points)
    result = _outward(total - 1e-13 * np.abs(total), total + 1e-13 * np.abs(total))
    values = dict(zip(integrand.names, parameters, strict=True))

    def over(span: Interval) -> Interval:
        enclosure: Interval = integrand.program.run(values | {integrand.variable: span}, INTERVALS)[0]
        return enclosure

    for limit, sign in ((start, -1), (end, 1)):
        result = _add(result, _mul(over(limit), _hull(0, sign * (limit[1] - limit[0]))))
    varying = reduce(np.logical_or, [p[0] != p[1] for p in parameters if isinstance(p, tuple)], np.False_)
    if varying.any():
        whole = _mul(over(_hull(*start, *end)), _add(end, _neg(start)))
        return _either(varying, whole, result)
    return result


INTERVALS = Arithmetic(
    lambda number: (np.float64(float(number)),) * 2,
    {
        **{name: _monotone(name) for name in ("sinh", "tanh", "atan", "asinh")},
        **{name: _monotone(name, 0) for name in ("log", "log10")},
        **{name: _monotone(name, -1, 1) for name in ("asin", "acos", "atanh")},
        "acosh": _monotone("acosh", 1),
        "exp": lambda a: _positive(_hull(np.exp(a[0]), np.exp(a[1]))),
        "sqrt": lambda a: _positive(_hull(*map(np.sqrt, _positive(a)))),
        "cosh": lambda a: _hull(*map(np.cosh, _abs(a))),
        "square": lambda a: _positive(_outward(*map(np.square, _abs(a)))),
        "sin": _wave(np.sin, np.pi / 2),
        "cos": _wave(np.cos, 0),
        "tan": lambda a: _either(_passes(a, np.pi / 2, np.pi), (-np.inf, np.inf), _hull(*map(np.tan, a))),
        "sign": lambda a: (np.sign(a[0]), np.sign(a[1])),
        "Abs": _abs,
        "finite": lambda a: _hull(*a, 0.0),
        "neg": _neg,
        "add": _add,
        "sub": lambda a, b: _add(a, _neg(b)),
        "mul": _mul,
        "div": lambda a, b: _mul(a, _reciprocal(b)),
        "reciprocal": _reciprocal,
        "pow": _pow,
        "curve_at": _curve_at,
        "curve_slope": lambda curve, a: _between(curve.slopes, curve.segment(a[0]), curve.segment(a[1]) + 1),
        "curve_bend": lambda curve, a: _either(
            curve.segment(a[0]) == curve.segment(a[1]), (0, 0), (-np.inf, np.inf)
        ),
        "quadrature": _quadrature,
    },
)
