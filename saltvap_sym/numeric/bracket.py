"""The one root of a monotone function between two points, for many rows at once."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats, Values, every, scalar, taken
from .floats import probe
from .program import Program
from .tolerances import EPSILON

_NEWTON_STEPS = 9
_BISECTIONS = 120
_MOSTLY = 0.9  # once this share of the rows has settled, the rest are quicker on their own


def newton(
    program: Program, name: str, values: Values, low: float, high: float, enough: float
) -> tuple[Floats, Floats]:
    """Steps that stay inside, until the residual is below `enough`. `program` gives it and its slope.

    The result is one step on from the point whose residual comes with it.
    """
    here, x = dict(values), scalar(low / 2 + high / 2)
    for _ in range(_NEWTON_STEPS):
        here[name] = x
        residual, slope = probe(program, here)
        x = x - residual / slope
        x = np.clip(x, low, high, out=x) if x.ndim else scalar(min(max(float(x), low), high))
        size = abs(residual)
        if np.count_nonzero(size <= enough) > _MOSTLY * size.size:
            break
    return x, size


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
        values, last = taken(values, ~done), abs(trial - x)[~done]
        rows, x, low, high = rows[~done], trial[~done], low[~done], high[~done]
    return roots, sizes
