"""Double-precision arithmetic on NumPy scalars and arrays. What is not a real number is NaN."""

import operator
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from .program import Arithmetic, Integrand, Program, Values
from .rounding import EPSILON

NUMPY_NAMES = {
    "log": "log", "log10": "log10", "exp": "exp", "sqrt": "sqrt", "sign": "sign", "sin": "sin", "cos": "cos",
    "tan": "tan", "sinh": "sinh", "cosh": "cosh", "tanh": "tanh", "asin": "arcsin", "acos": "arccos",
    "atan": "arctan", "asinh": "arcsinh", "acosh": "arccosh", "atanh": "arctanh",
}  # fmt: skip
NOISE = 4 * EPSILON  # times a magnitude: what cannot be told from zero
_LOG10_E = np.log10(np.e)


def evaluate(program: Program, values: Values) -> list[Any]:
    return program.run(values, FLOATS)


def probe(program: Program, values: Values) -> list[Any]:
    """For residuals, which need not be exact at powers of ten: ln is much quicker than log10."""
    return program.run(values, _PROBING)


def taken(values: Mapping[Any, Any], index: Any, names: Any = None) -> dict[Any, Any]:
    """The chosen rows of each array. A scalar or a curve stands for all rows."""
    picked = ((name, values[name]) for name in (values if names is None else names) if name in values)
    return {name: value[index] if type(value) is np.ndarray else value for name, value in picked}


def spread(value: Any, shape: Any) -> Any:
    """An array of this shape, without the cost of broadcasting one that has it already."""
    return value if getattr(value, "shape", None) == shape else np.full(shape, value)


def every(mask: Any) -> Any:
    """As `mask.all()`, which on a scalar is far slower than the arithmetic around it."""
    return mask.all() if mask.ndim else mask


def some(mask: Any) -> Any:
    return mask.any() if mask.ndim else mask


def knots(integrand: Integrand, values: Values) -> list[float]:
    return sorted({x for name in integrand.curves for x in values[name].x[1:-1]})


@cache
def _gauss(order: int) -> Any:
    return np.polynomial.legendre.leggauss(order)


def _integral(integrand: Integrand, start: Any, end: Any, *parameters: Any) -> Any:
    """Adaptive Gauss–Legendre between the knots. An integral that will not settle is NaN."""
    shape = np.broadcast_shapes(*(np.shape(p) for p in (start, end, *parameters)))
    values = {
        n: spread(p, shape).ravel() if np.ndim(p) else p
        for n, p in zip(integrand.names, parameters, strict=True)
    }
    start, end = spread(start, shape).ravel(), spread(end, shape).ravel()
    cuts = np.array([-np.inf, *knots(integrand, values), np.inf])[:, None]
    block = max(1, 20_000 // len(cuts))
    total = np.empty(len(start))
    for first in range(0, len(start), block):
        rows = slice(first, first + block)
        ends = np.clip(cuts, np.minimum(start[rows], end[rows]), np.maximum(start[rows], end[rows]))
        total[rows] = _panels(integrand, taken(values, rows), ends)
    return (total * np.sign(end - start)).reshape(shape)[()]


def _panels(integrand: Integrand, values: Values, ends: Any) -> Any:
    count = ends.shape[1]
    panel, row = np.nonzero(ends[1:] > ends[:-1])
    a, b = ends[panel, row], ends[panel + 1, row]
    total, size = np.zeros(count), np.zeros(count)
    for _ in range(120):
        if not len(row):
            break
        middle, half, here = (a + b) / 2, (b - a) / 2, taken(values, row)
        # A panel that spans orders of magnitude is taken on a logarithmic scale.
        wide = (a > 0) & (b > 8 * a)
        middle = np.where(wide, np.sqrt(a) * np.sqrt(b), middle)
        estimates, growth = [], (np.log(b) - np.log(a)) / 2
        for order in (10, 21):
            points, weights = _gauss(order)
            x, width = middle + half * points[:, None], half
            if wide.any():
                x = np.where(wide, middle * np.exp(growth * points[:, None]), x)
                width = np.where(wide, x * growth, half)
            y = width * spread(evaluate(integrand.program, here | {integrand.variable: x})[0], x.shape)
            estimates.append(weights @ y)
        bulk = weights @ np.abs(y)
        failed = ~np.isfinite(estimates[1]) | (np.bincount(row)[row] > 200) | (half < 1e-15 * np.abs(middle))
        done = failed | (np.abs(estimates[1] - estimates[0]) <= 1e-13 * bulk + 1e-16 * size[row])
        failed &= ~(np.abs(estimates[1] - estimates[0]) <= 1e-12 * (bulk + size[row]))
        total += np.bincount(row[done], np.where(failed, np.nan, estimates[1])[done], count)
        size += np.bincount(row[done], bulk[done], count)
        row, a, b, middle = row[~done], a[~done], b[~done], middle[~done]
        row, a, b = np.tile(row, 2), np.concatenate([a, middle]), np.concatenate([middle, b])
    total[row] = np.nan
    return total


def _within(y: Any, low: Any, high: Any, size: Any) -> Any:
    for limit in (low, high):
        if np.isfinite(limit):
            y = np.where((np.abs(y - limit) <= NOISE * size) & (size < np.inf), limit, y)
    return np.where((y >= low) & (y <= high), y, np.nan)[()]


FLOATS = Arithmetic(
    lambda number: np.float64(float(number)),
    {
        **{name: getattr(np, theirs) for name, theirs in NUMPY_NAMES.items()},
        **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "pow")},
        "div": operator.truediv,
        "reciprocal": lambda x: 1.0 / x,
        "square": lambda x: x * x,
        "Abs": abs,
        "side": lambda x: 1.0 - 2.0 * (x < 0),
        "finite": lambda x: np.where(np.isfinite(x), x, 0.0)[()],
        "within": _within,
        "curve_at": lambda curve, x: curve.at(x),
        "curve_slope": lambda curve, x: curve.slope(x),
        "curve_bend": lambda curve, x: 0 * x,
        "quadrature": _integral,
    },
)
_PROBING = Arithmetic(FLOATS.number, {**FLOATS.operations, "log10": lambda x: np.log(x) * _LOG10_E})
