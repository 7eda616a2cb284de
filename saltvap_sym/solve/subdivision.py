"""Separate the roots of any function by interval bisection, where its turning points cannot be had exactly.

A box is dropped if the function cannot be zero on it, and settled if its slope cannot be. Between two
rising roots there must be a falling one, so a cut is needed only where the direction changes.
"""

from typing import Any

import numpy as np
import sympy as sp

from ..formula.functions import curve_slope
from ..numeric.bracket import middle
from ..numeric.floats import NOISE, evaluate, spread, taken
from ..numeric.intervals import INTERVALS
from ..numeric.program import Values
from .pieces import Function, Region, Roots, pieces_of, row_count

_SIZES = 10.0 ** np.array([-100, -30, -15, -9, -6, -3, -1, 0, 1, 2, 3, 4, 6, 9, 15, 30, 100])
_GRID = np.array([-np.inf, *-_SIZES[::-1], 0, *_SIZES, np.inf])
_RESOLUTION = 3e-14


class Subdivision:
    def __init__(self, function: Function) -> None:
        self.function = function
        self.continuous = not function.expr.has(sp.sign, curve_slope)

    def points(self, values: Values, region: Region) -> tuple[list[Any], Any]:
        """Cuts that leave at most one root in each piece, and for each row whether that was proved."""
        names = [*self.function.parameters, *(region.signs.names if region.signs else ())]
        rows = row_count(values, names, region)
        if rows > 16 and not any(type(cut) is np.ndarray for cut in region.cuts) and not region.signs:
            # One search over the whole range of each parameter serves all rows if it succeeds.
            hull = {name: _hull(values[name]) for name in self.function.parameters}
            cuts = self._search(
                hull, {}, Region(np.min(region.low), np.max(region.high), region.cuts), 1, 256
            )
            if cuts.complete.all():
                return cuts.layers(), np.True_
        points = {name: _point(values[name]) for name in self.function.parameters}
        cuts = self._search(points, values, region, rows, max(32, 2048 // rows))
        return cuts.layers(), cuts.complete

    def _search(self, parameters: Values, values: Values, region: Region, rows: int, budget: int) -> Roots:
        row, a, b = self._first_boxes(values, region, rows)
        parts = 8 if rows < 16 else 4
        complete, kept = np.ones(rows, bool), [(row[:0], a[:0], b[:0], a[:0])]
        while len(row):
            here = {name: _rows(value, row) for name, value in parameters.items()}
            f, slope = self.function.sloped.run(here | {self.function.name: (a, b)}, INTERVALS)
            lows = {name: value[0] if isinstance(value, tuple) else value for name, value in here.items()}
            centre = middle(a, b)
            height, size = evaluate(self.function.gauged, lows | {self.function.name: centre})
            noise = NOISE * np.nan_to_num(size, posinf=0)
            clear = (f[0] > noise) | (f[1] < -noise)
            if values:
                # The mean value theorem is the sharper test where large terms nearly cancel.
                rise = np.maximum(abs(slope[0]), abs(slope[1])) * np.maximum(b - centre, centre - a)
                clear = clear | ((abs(height) > 1.001 * rise + 4 * noise) & (size < np.inf) & self.continuous)
            alive = spread(~clear, a.shape)
            direction = spread(1.0 * (slope[0] > 0) - 1.0 * (slope[1] < 0), a.shape)
            near, far = np.minimum(abs(a), abs(b)), np.maximum(abs(a), abs(b))
            point = (b - a <= _RESOLUTION * far) | (far <= 1e-100)
            remote = ((near >= 1e30) | (far <= 1e-30)) & (far < 1e4 * near)
            open_ = alive & (direction == 0)
            again = open_ & ~point & ~remote
            again[again] = _affordable(row[again], near[again], far[again], budget // parts)
            # Roots within the resolution of each other count as one, so a mere point needs no proof.
            complete[row[open_ & ~again & ~point]] = False
            last = alive & ~again
            kept.append((row[last], a[last], b[last], direction[last]))
            row, a, b = _divided(row[again], a[again], b[again], parts)
        row, x = _cuts(*map(np.concatenate, zip(*kept, strict=True)))
        # Of too many cuts, keep those of modest size, and an even sample of all.
        stride = np.bincount(row, minlength=rows)[row] // budget + 1
        chosen = _affordable(row, abs(x), abs(x), 2 * budget) | (np.arange(len(x)) % stride == 0)
        complete[row[~chosen]] = False
        return Roots(row[chosen], x[chosen], rows, complete if rows > 1 else complete[0])

    def _first_boxes(self, values: Values, region: Region, rows: int) -> tuple[Any, Any, Any]:
        row, a, b = pieces_of(region, rows)
        row = np.arange(rows) if row is None else row
        a, b = np.maximum(a, -1e300), np.minimum(b, 1e300)
        admitted = spread(region.admits(taken(values, row) | {self.function.name: middle(a, b)}), a.shape)
        a, b = a + 1e-15 * abs(a) + 1e-300, b - 1e-15 * abs(b) - 1e-300
        ends = np.clip(_GRID[:, None], a, b)
        box, piece = np.nonzero((ends[1:] > ends[:-1]) & admitted)
        return row[piece], ends[box, piece], ends[box + 1, piece]


def _point(value: Any) -> Any:
    return (value, value) if isinstance(value, np.ndarray | float) else value


def _hull(value: Any) -> Any:
    return (np.fmin.reduce(value), np.fmax.reduce(value)) if isinstance(value, np.ndarray) else _point(value)


def _rows(value: Any, row: Any) -> Any:
    return (value[0][row],) * 2 if isinstance(value, tuple) and type(value[0]) is np.ndarray else value


def _affordable(row: Any, near: Any, far: Any, most: int) -> Any:
    """The `most` boxes of each row that lie nearest to 1 in size."""
    if not len(row) or np.bincount(row).max() <= most:
        return np.ones(len(row), bool)
    order = np.lexsort((np.maximum(near, 1 / far), row))
    chosen = np.empty(len(row), bool)
    chosen[order] = np.arange(len(row)) - np.searchsorted(row[order], row[order]) < most
    return chosen


def _divided(row: Any, a: Any, b: Any, parts: int) -> tuple[Any, Any, Any]:
    t = np.linspace(0, 1, parts + 1)[:, None]
    geometric = (b / a > 16) | ((b / a < 1 / 16) & (b < 0))
    ends = np.where(geometric & (b / a > 0), np.sign(a) * abs(a) ** (1 - t) * abs(b) ** t, a + (b - a) * t)
    ends[0], ends[-1] = a, b
    return np.tile(row, parts), ends[:-1].ravel(), ends[1:].ravel()


def _cuts(row: Any, a: Any, b: Any, direction: Any) -> tuple[Any, Any]:
    order = np.lexsort((a, row))
    row, a, b, direction = row[order], a[order], b[order], direction[order]
    turns = (row[1:] == row[:-1]) & (direction[1:] * direction[:-1] < 0)
    unknown = direction == 0
    x = np.concatenate([(b[:-1] / 2 + a[1:] / 2)[turns], a[unknown], b[unknown]])
    row = np.concatenate([row[1:][turns], row[unknown], row[unknown]])
    row, x = np.unique(np.stack([row, np.where(abs(x) < 1e-299, 0, x)]), axis=1)
    return row.astype(int), x
