"""The one root of a monotone function between two points, for many rows at once."""

import numpy as np

from ...numeric.arrays import Floats, Values, every, scalar, take_rows
from ...numeric.tape import Tape
from ...numeric.tolerances import EPSILON, SMALLEST

_NEWTON_STEPS = 9
_BISECTIONS, _STEEPEST_CUT = 120, 1e-4
_FEWEST_SAMPLED, _SAMPLE = 8_192, 48
_MOSTLY = 0.99  # once this share of the rows has settled, the rest are quicker on their own


def run_newton(
    tape: Tape, name: str, values: Values, low: float, high: float, enough: float
) -> tuple[Floats, Floats]:
    """Take steps that stay inside, until the residual is below `enough`. The tape gives it and its slope.

    Return the points, and the sizes of the residuals one step before them.
    """
    here, x = dict(values), _choose_start(tape, name, values, low, high, enough)
    if x is None:
        return scalar(low), scalar(np.inf)
    for _ in range(_NEWTON_STEPS):
        here[name] = x
        residual, slope = tape.evaluate(here, in_place=True, roughly=True)
        x = x - residual / slope
        x = np.clip(x, low, high, out=x) if x.ndim else scalar(min(max(float(x), low), high))
        size = abs(residual)
        if np.count_nonzero(size <= enough) > _MOSTLY * size.size:
            break
    return x, size


def _choose_start(
    tape: Tape, name: str, values: Values, low: float, high: float, enough: float
) -> Floats | None:
    """Return the middle, or for many rows a plane through the roots of a sample, which saves steps.

    None if the whole sample ends at the ends, as where there is no root, so that steps would be wasted.
    """
    columns = [value for value in values.values() if isinstance(value, np.ndarray)]
    if not columns or len(columns[0]) < _FEWEST_SAMPLED:
        return scalar(low / 2 + high / 2)
    sample = slice(None, None, len(columns[0]) // _SAMPLE)
    roots, _ = run_newton(tape, name, take_rows(values, sample), low, high, enough)
    if every((roots == low) | (roots == high)):
        return None
    table = np.stack([np.ones(len(roots)), *(column[sample] for column in columns)], axis=1)
    if not np.isfinite(roots).all():
        return scalar(low / 2 + high / 2)
    sizes = abs(table).max(axis=0) + SMALLEST
    offset, *slopes = np.linalg.lstsq(table / sizes, roots)[0] / sizes
    x: Floats = offset + slopes[0] * columns[0]
    for slope, column in zip(slopes[1:], columns[1:], strict=True):
        x += slope * column
    return np.clip(x, low, high, out=x)


def run_safeguarded_newton(
    tape: Tape,
    name: str,
    values: Values,
    low: Floats,
    high: Floats,
    rising: bool,
) -> tuple[Floats, Floats]:
    """Do as `run_newton`, but cut the bracket where a step would leave it or gain too little."""
    roots, sizes, rows = np.full(len(low), np.nan), np.full(len(low), np.nan), np.arange(len(low))
    x, last = _cut(low, high), high - low
    for _ in range(_BISECTIONS):
        residual, slope = tape.evaluate({**values, name: x}, in_place=True, roughly=True)
        past = (residual > 0) == rising
        low, high = np.where(past, low, x), np.where(past, x, high)
        step = residual / slope
        roots[rows], sizes[rows] = x, abs(residual)
        done = ~(np.minimum(abs(step), high - low) > 2 * EPSILON * abs(x))
        if every(done):
            break
        trusted = (x - step > low) & (x - step < high) & (abs(step) < last / 2)
        trial = np.where(trusted, x - step, _cut(low, high))
        values, last = take_rows(values, ~done), abs(trial - x)[~done]
        rows, x, low, high = rows[~done], trial[~done], low[~done], high[~done]
    return roots, sizes


def _cut(low: Floats, high: Floats) -> Floats:
    """Return the middle of each bracket: zero if it is inside, and on a logarithmic scale if that is wide."""
    near, far = np.maximum(np.minimum(abs(low), abs(high)), SMALLEST), np.maximum(abs(low), abs(high))
    wide = np.sign(low + high) * np.maximum(np.sqrt(near) * np.sqrt(far), far * _STEEPEST_CUT)
    return np.where((low < 0) & (high > 0), 0.0, np.where(far > 8 * near, wide, low / 2 + high / 2))
