"""The one root of a monotone function between two points, for many rows at once."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats, Values, every, scalar, take_rows
from .floats import probe
from .program import Program
from .tolerances import EPSILON, SMALLEST

_NEWTON_STEPS = 9
_BISECTIONS = 120
_FEWEST_SAMPLED, _SAMPLE = 8_192, 48
_MOSTLY = 0.99  # once this share of the rows has settled, the rest are quicker on their own


def newton(
    program: Program, name: str, values: Values, low: float, high: float, enough: float
) -> tuple[Floats, Floats]:
    """Steps that stay inside, until the residual is below `enough`. `program` gives it and its slope.

    The result is one step on from the point whose residual comes with it.
    """
    here, x = dict(values), _start(program, name, values, low, high, enough)
    for _ in range(_NEWTON_STEPS):
        here[name] = x
        residual, slope = probe(program, here)
        x = x - residual / slope
        x = np.clip(x, low, high, out=x) if x.ndim else scalar(min(max(float(x), low), high))
        size = abs(residual)
        if np.count_nonzero(size <= enough) > _MOSTLY * size.size:
            break
    return x, size


def _start(program: Program, name: str, values: Values, low: float, high: float, enough: float) -> Floats:
    """Among many rows, a plane through the roots of a sample of them, which saves two or three steps."""
    columns = [value for value in values.values() if isinstance(value, np.ndarray)]
    if not columns or len(columns[0]) < _FEWEST_SAMPLED:
        return scalar(low / 2 + high / 2)
    sample = slice(None, None, len(columns[0]) // _SAMPLE)
    roots, _ = newton(program, name, take_rows(values, sample), low, high, enough)
    table = np.stack([np.ones(len(roots)), *(column[sample] for column in columns)], axis=1)
    if not np.isfinite(roots).all():
        return scalar(low / 2 + high / 2)
    sizes = abs(table).max(axis=0) + SMALLEST
    offset, *slopes = np.linalg.lstsq(table / sizes, roots)[0] / sizes
    x: Floats = offset + slopes[0] * columns[0]
    for slope, column in zip(slopes[1:], columns[1:], strict=True):
        x += slope * column
    return np.clip(x, low, high, out=x)


def safeguarded(
    program: Program,
    name: str,
    values: Values,
    low: Floats,
    high: Floats,
    rising: bool,
    cut: Callable[[Floats, Floats], Floats],
) -> tuple[Floats, Floats]:
    """As `newton`, but a step that leaves the bracket, or gains too little, gives way to a `cut`."""
    roots, sizes, rows = np.full(len(low), np.nan), np.full(len(low), np.nan), np.arange(len(low))
    x, last = cut(low, high), high - low
    for _ in range(_BISECTIONS):
        residual, slope = probe(program, {**values, name: x})
        past = (residual > 0) == rising
        low, high = np.where(past, low, x), np.where(past, x, high)
        step = residual / slope
        roots[rows], sizes[rows] = x, abs(residual)
        done = ~(np.minimum(abs(step), high - low) > 2 * EPSILON * abs(x))
        if every(done):
            break
        trusted = (x - step > low) & (x - step < high) & (abs(step) < last / 2)
        trial = np.where(trusted, x - step, cut(low, high))
        values, last = take_rows(values, ~done), abs(trial - x)[~done]
        rows, x, low, high = rows[~done], trial[~done], low[~done], high[~done]
    return roots, sizes
