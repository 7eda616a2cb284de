"""The one root in each of many brackets, by Newton's method with bisection behind it."""

from typing import Any

import numpy as np

from .floats import probe, taken
from .program import Program, Values
from .rounding import EPSILON


def bracketed_roots(program: Program, name: str, values: Values, low: Any, high: Any, rising: Any) -> Any:
    """`program` gives a function of `name` and its slope. It must change sign once in each bracket."""
    if len(low) == 1:  # NumPy is many times quicker on a scalar than on an array of one
        x, settled = _newton(program, name, taken(values, 0), low[0], high[0], middle(low[0], high[0]))
        x, settled = np.array([x]), np.array([settled])
    else:
        x, settled = _newton(program, name, dict(values), low, high, _start(program, name, values, low, high))
        # The stragglers are mostly a step or two behind.
        if 0.9 * len(x) < np.count_nonzero(settled) < len(x):
            late = np.flatnonzero(~settled)
            x[late], settled[late] = _newton(
                program, name, taken(values, late), low[late], high[late], x[late]
            )
    if not settled.all():
        rest = np.flatnonzero(~settled)
        x[rest] = _safeguarded(program, name, taken(values, rest), low[rest], high[rest], rising[rest])
    return x


def middle(low: Any, high: Any) -> Any:
    """Halfway, or near 1 where an end is practically infinite."""
    halfway = low / 2 + high / 2
    if abs(halfway).max() < 1e20:
        return halfway
    modest = np.where(halfway > 0, np.maximum(low, 0) * 2 + 1, np.minimum(high, 0) * 2 - 1)
    return np.where((abs(halfway) > 1e20) & (modest > low) & (modest < high), modest, halfway)


def _start(program: Program, name: str, values: Values, low: Any, high: Any) -> Any:
    """Among many rows, where the roots of a sample of them lie."""
    if len(low) < 4_000:
        return middle(low, high)
    rows = slice(None, None, len(low) // 16)
    x, settled = _newton(
        program, name, taken(values, rows), low[rows], high[rows], middle(low[rows], high[rows])
    )
    typical = np.median(x[settled]) if settled.any() else np.nan
    inside = (low < typical) & (typical < high)
    return typical if inside.all() else np.where(inside, typical, middle(low, high))


def _newton(
    program: Program, name: str, values: dict[str, Any], low: Any, high: Any, x: Any
) -> tuple[Any, Any]:
    """Steps that only stay inside the bracket. Wherever they settle is the root, since there is just one."""
    least, most = (np.minimum, np.maximum) if low.ndim else (min, max)
    for iteration in range(10):
        values[name] = x
        f, slope = probe(program, values)
        step, below, above = f / slope, x - low, high - x
        # Near an end the function may be singular or level, so a step is small only beside that distance.
        if iteration > 1:
            settled = abs(step) < 1e-8 * least(least(below, above), abs(x))
            if np.count_nonzero(settled) > 0.9 * x.size:
                return x - step, settled
        x = x - most(least(step, 0.9 * below), -0.9 * above)
    return x, settled


def _split(low: Any, high: Any, reach: float) -> Any:
    """A point that halves the bracket, or gallops through its orders of magnitude away from 1."""
    sign = np.where(high > 0, 1.0, -1.0)
    near, far = np.minimum(abs(low), abs(high)), np.maximum(abs(low), abs(high))
    mean = np.sqrt(np.maximum(near, 1e-320)) * np.sqrt(far)
    wide = np.where(
        far <= 2, np.maximum(mean, far / reach), np.where(near >= 0.5, np.minimum(mean, near * reach), 1)
    )
    return np.where((low < 0) & (high > 0), 0.0, sign * np.where(far > 4 * near, wide, near / 2 + far / 2))


def _safeguarded(
    program: Program, name: str, values: dict[str, Any], low: Any, high: Any, rising: Any
) -> Any:
    roots, rows = np.full(len(low), np.nan), np.arange(len(low))
    x, last = np.where((low < 0) & (high > 0), 0.0, middle(low, high)), high - low
    for iteration in range(250):
        f, slope = probe(program, values | {name: x})
        past = (f > 0) == rising
        low, high = np.where(past, low, x), np.where(past, x, high)
        step = f / slope
        trial = x - step
        converged = (abs(step) <= EPSILON * abs(x)) & np.isfinite(slope)
        done = (f == 0) | converged | (high - low <= 2 * EPSILON * abs(x) + 1e-320)
        roots[rows[done]] = np.where(np.isnan(f), np.nan, x)[done]
        trusted = (trial > low) & (trial < high) & (abs(step) < last / 2.2)
        trial = np.where(trusted, trial, _split(low, high, 2.0 ** min(2 ** (iteration / 2), 500)))
        keep = ~done & ~np.isnan(f)
        if not keep.any():
            break
        last = abs(trial - x)[keep]
        values, rows, x, low, high, rising = (
            taken(values, keep),
            rows[keep],
            trial[keep],
            low[keep],
            high[keep],
            rising[keep],
        )
    return roots
