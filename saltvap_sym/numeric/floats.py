"""Double-precision arithmetic on NumPy scalars and arrays. What is not a real number is NaN."""

import operator
from dataclasses import replace

import numpy as np

from .arrays import Curve, Floats, Indices, Values, broadcast, scalar, take_rows
from .digits import NUMPY_NAMES, erf
from .intervals import Interval
from .program import Arithmetic, Integrand, Program
from .quadrature import integral, knots
from .tolerances import CANCELLED, NOISE

_MANY_ROWS = 20_000
_LOG10_E = np.log10(np.e)
# Floats take an average at one point, which beats the form as written once its terms cancel to this.


def evaluate(program: Program, values: Values) -> list[Floats]:
    return program.run(values, FLOATS)


def evaluate_rows(program: Program, values: Values) -> list[Floats]:
    """Quicker, since results are written over one another. So the arrays must all have one shape."""
    return program.run(values, _OVERWRITING)


def probe(program: Program, values: Values) -> list[Floats]:
    """The same for residuals, which need not be exact at powers of ten: ln is much quicker than log10."""
    return program.run(values, _PROBING)


def _integral(integrand: Integrand, start: Floats, end: Floats, *parameters: Floats | Curve) -> Floats:
    arrays = [p for p in (start, end, *parameters) if isinstance(p, np.ndarray)]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    values = {
        name: broadcast(p, shape).ravel() if isinstance(p, np.ndarray) else p
        for name, p in zip(integrand.names, parameters, strict=True)
    }

    def at(nodes: Interval, rows: Indices) -> Interval:
        (height,) = evaluate(integrand.program, take_rows(values, rows) | {integrand.variable: nodes.low})
        return Interval(height, height)

    first, last = broadcast(start, shape).ravel(), broadcast(end, shape).ravel()
    return integral(at, None, first, last, knots(integrand, values)).middle.reshape(shape)[()]


def _within(y: Floats, low: Floats, high: Floats, size: Floats) -> Floats:
    for limit in (low, high):
        if np.isfinite(limit):
            y = np.where((np.abs(y - limit) <= NOISE * size) & (size < np.inf), limit, y)
    return np.where((y >= low) & (y <= high), y, np.nan)[()]


def _continued(written: Floats, regular: Floats, gap: Floats, *parts_and_sizes: Floats) -> Floats:
    half = len(parts_and_sizes) // 2
    near = ~np.isfinite(written)
    for part, size in zip(parts_and_sizes[:half], parts_and_sizes[half:], strict=True):
        near = near | (abs(part) < CANCELLED * size)
        regular = regular + 0 * part
    return np.where(near & np.isfinite(regular), regular, written)[()]


FLOATS: Arithmetic[Floats] = Arithmetic(
    lambda number: scalar(float(number)),
    {
        **{name: getattr(np, theirs) for name, theirs in NUMPY_NAMES.items()},
        **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "pow")},
        "div": operator.truediv,
        "whole_power": operator.pow,
        "reciprocal": lambda x: 1.0 / x,
        "square": lambda x: x * x,
        "Abs": abs,
        "sign": np.sign,
        "side": lambda x: 1.0 - 2.0 * (x < 0),
        "x_log_x": lambda x: x * np.log(x + (x == 0)),
        "finite": lambda x: np.where(np.isfinite(x), x, 0.0)[()],
        "erf": erf,
        "choice": lambda gap, a, b: np.where(gap < 0, a, np.where(gap >= 0, b, np.nan))[()],
        "least": np.minimum,
        "within": _within,
        "between": lambda a, b, share: a + share * (b - a),
        "average": lambda body, point: +body,
        "lying_between": lambda value, a, b: +value,
        "continued": _continued,
        "curve_at": lambda curve, x: curve.at(x),
        "curve_slope": lambda curve, x: curve.slope(x),
        "curve_bend": lambda curve, x: 0 * x,
        "quadrature": _integral,
    },
    in_floats=True,
)


def _quick_log10(x: Floats) -> Floats:
    y = np.log(x)
    y *= _LOG10_E
    return y


def _quick_power(base: Floats, exponent: Floats) -> Floats:
    """Three times as quick, and as accurate as the exponent. Few rows keep 10^2 at exactly 100."""
    if base.ndim or exponent.size < _MANY_ROWS or not 0 < base < np.inf:
        return base**exponent
    y = exponent * np.log(base)
    return np.exp(y, out=y)


_IN_PLACE = {"add": operator.iadd, "sub": operator.isub, "mul": operator.imul, "div": operator.itruediv}
_OVERWRITING = replace(FLOATS, operations={**FLOATS.operations, "pow": _quick_power}, in_place=_IN_PLACE)
_PROBING = replace(_OVERWRITING, operations={**_OVERWRITING.operations, "log10": _quick_log10})
