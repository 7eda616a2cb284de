"""Find the roots of a function between cuts, given that no piece holds more than one."""

from typing import Any, NamedTuple

import numpy as np

from ..formula.trees import Expr, derivative
from ..numeric.bracket import bracketed_roots, middle
from ..numeric.floats import NOISE, evaluate, every, probe, some, spread, taken
from ..numeric.program import Program, Values
from ..numeric.rounding import magnitude

NEAR, FAR = 1e-100, 1e100
_MARGIN = 1e-13
_OFFSETS = 10.0 ** np.array(
    [-300, -200, -150, -100, -60, -40, -30, *range(-24, 25), 30, 40, 60, 100, 150, 200, 300]
)
_FRACTIONS = np.array([1e-15, 3e-15, *10.0 ** np.arange(-14, 0), 0.25, 0.5])


class Region(NamedTuple):
    """Where to look. `signs` gives what must not be negative for the function to be real."""

    low: Any
    high: Any
    cuts: tuple[Any, ...] = ()
    signs: Program | None = None

    def cut(self, points: Any) -> "Region":
        return Region(self.low, self.high, (*self.cuts, *points), self.signs)

    def admits(self, values: Values) -> Any:
        admitted = np.True_
        for value in evaluate(self.signs, values) if self.signs else ():
            admitted = admitted & ~(value < 0)
        return admitted


class Roots(NamedTuple):
    """`row` is None where there is one root for each row in order. `rows` is 1 if all rows are alike."""

    row: Any
    x: Any
    rows: int
    complete: Any

    def layers(self) -> list[Any]:
        """The first root of each row, the second, and so on, with NaN for none."""
        if self.rows == 1:
            return list(self.x)
        if self.row is None:
            return [self.x]
        order = np.argsort(self.row, kind="stable")
        row = self.row[order]
        rank = np.arange(len(row)) - np.searchsorted(row, row)
        table = np.full((rank.max(initial=-1) + 1, self.rows), np.nan)
        table[rank, row] = self.x[order]
        return list(table)


def row_count(values: Values, names: Any, region: Region) -> int:
    arrays = [*(values.get(name) for name in names), region.low, region.high, *region.cuts]
    return max([1, *(len(array) for array in arrays if type(array) is np.ndarray)])


def pieces_of(region: Region, rows: int) -> tuple[Any, Any, Any]:
    """Each piece's row, start and end. The row is None where each row has one piece."""
    low, high = region.low, region.high
    cuts = [cut for cut in region.cuts if some((cut > low) & (cut < high))]
    if not cuts and every(high >= low):
        return None, spread(low, (rows,)), spread(high, (rows,))
    ends = np.empty((len(cuts) + 2, rows))
    ends[0], ends[-1] = low, np.maximum(low, high)
    for i, cut in enumerate(cuts, 1):
        ends[i] = np.fmax(np.fmin(cut, high), low)
    if len(cuts) > 1:
        ends.sort(axis=0)
    a, b = ends[:-1], ends[1:]
    wide = b - a > _MARGIN * np.minimum(abs(a), abs(b))
    wide[0] |= low == high
    index = np.flatnonzero(wide)
    return index % rows, a.ravel()[index], b.ravel()[index]


def inside(a: Any, b: Any) -> tuple[Any, Any]:
    """Points just within each piece, clear of a pole whose place was rounded."""
    a, b = np.maximum(a, -FAR), np.minimum(b, FAR)
    return a + (_MARGIN * abs(a) + NEAR), b - (_MARGIN * abs(b) + NEAR)


class Function:
    """A function of one unknown, compiled with its slope and its rounding."""

    def __init__(self, expr: Expr, name: str) -> None:
        self.expr, self.name, self.slope = expr, name, derivative(expr, name)
        self.sloped = Program(expr, self.slope)
        self.gauged = Program(expr, magnitude(expr))
        self.parameters = [other for other in self.sloped.names if other != name]

    def sign_at(self, values: Values, x: Any) -> tuple[Any, Any]:
        """The value, and whether its sign is more than rounding."""
        alike = x.shape == (1,) or (x.ndim == 1 and x.size and x[0] == x[-1] and (x == x[0]).all())
        f, size = probe(self.gauged, {**values, self.name: x[0] if alike else x})
        f = spread(f, x.shape)
        return f, (abs(f) > NOISE * size) | np.isinf(f)

    def nears_zero(self, values: Values, x: Any, end: Any, outward: int) -> Any:
        """Whether a root may lie between x and the piece's end, by the tangent or by the last float there."""
        f, slope = probe(self.sloped, {**values, self.name: x})
        distance = -outward * f / slope
        near = (distance >= 0) & (distance <= 1e6 * np.where(np.isinf(end), abs(x), abs(x - end)))
        last, sure = self.sign_at(
            values, np.where(np.isinf(end), outward * 1e300, np.where(end == 0, -outward * 1e-300, x))
        )
        return near | (sure & (np.sign(last) * f < 0))

    def roots(self, values: Values, region: Region) -> Roots:
        """Every root, and any end of a piece beside which one may hide. The caller verifies them."""
        names = [*self.parameters, *(region.signs.names if region.signs else ())]
        rows = row_count(values, names, region)
        row, a, b = pieces_of(region, rows)
        if not len(a):
            return Roots(row, a, rows, np.True_)
        here = values if row is None else taken(values, row, names)
        left, right = inside(a, b)
        (f_left, sure_left), (f_right, sure_right) = self.sign_at(here, left), self.sign_at(here, right)
        sure = sure_left & sure_right & (left < right)
        rising = f_right > 0
        crossing = sure & ((f_left > 0) != rising)
        if crossing.all():
            x = bracketed_roots(self.sloped, self.name, here, left, right, rising)
            return (
                Roots(row, x, rows, np.True_)
                if not np.isnan(x).any()
                else _gathered(row, [(..., x)], len(a), rows)
            )
        found = []
        if len(at := np.flatnonzero(crossing)):
            found.append(
                (
                    at,
                    bracketed_roots(
                        self.sloped, self.name, taken(here, at, names), left[at], right[at], rising[at]
                    ),
                )
            )
        at = np.flatnonzero(~crossing)
        here, left, right = taken(here, at, names), left[at], right[at]
        unclear = ~sure[at] | self.nears_zero(here, left, a[at], -1) | self.nears_zero(here, right, b[at], 1)
        unclear &= region.admits(here | {self.name: middle(left, right)})
        chosen = np.flatnonzero(unclear)
        for part in (chosen[i : i + 500] for i in range(0, len(chosen), 500)):
            found += [(at[part][i], x) for i, x in self._closely(taken(here, part), a[at][part], b[at][part])]
        return _gathered(row, found, len(a), rows)

    def _closely(self, values: Values, a: Any, b: Any) -> list[tuple[Any, Any]]:
        """Walk in from both ends until the sign can be trusted, past overflow,
        cancellation or a touching root.
        """
        start, end = np.where(np.isinf(a), np.minimum(b, 0), a), np.where(np.isinf(b), np.maximum(a, 0), b)
        offsets, fractions = _OFFSETS[:, None], _FRACTIONS[:, None]
        x = np.concatenate([
            start + offsets, end - offsets, start + abs(start) * fractions, end - abs(end) * fractions,
            start + (end - start) * fractions[-3:], end - (end - start) * fractions[-3:],
        ])  # fmt: skip
        x = np.concatenate([x, start - offsets, end + offsets]) if np.isinf(b - a).any() else x
        x = np.sort(np.where((x > a) & (x < b), x, np.nan), axis=0)
        f, sure = self.sign_at(values, x)
        sure &= ~np.isnan(x)
        pieces = np.arange(len(a))
        first, last = sure.argmax(axis=0), len(x) - 1 - sure[::-1].argmax(axis=0)
        left, right, rising, signed = x[first, pieces], x[last, pieces], f[last, pieces] > 0, sure.any(axis=0)
        crossing = signed & ((f[first, pieces] > 0) != rising)
        level = ~signed & (np.isfinite(f + x).any(axis=0) | (a == b))
        found = [(level, np.where(a == b, a, middle(*inside(a, b)))[level])]
        # The middle of a long level stretch may put another unknown out of bounds, and so hide the stretch.
        long = level & (b - a > 0.1 * np.maximum(abs(a), abs(b)))
        found += [(long, (a + (b - a) * share)[long]) for share in (0.02, 0.98)]
        for x, edge, outward in ((left, a, -1), (right, b, 1)):
            beside = signed & ~crossing & self.nears_zero(values, x, edge, outward)
            found.append((beside, edge[beside]))
        if crossing.any():
            ends = left[crossing], right[crossing], rising[crossing]
            found.append((crossing, bracketed_roots(self.sloped, self.name, taken(values, crossing), *ends)))
        return found


def _gathered(row: Any, found: list[tuple[Any, Any]], pieces: int, rows: int) -> Roots:
    """A root that is not a finite number was lost, or lies beyond the range of floats."""
    row = np.arange(pieces) if row is None else row
    row, x = (
        np.concatenate([row[:0], *(row[at] for at, _ in found)]),
        np.concatenate([[], *(x for _, x in found)]),
    )
    kept = np.isfinite(x)
    complete = np.ones(rows, bool)
    complete[row[~kept]] = False
    return Roots(row[kept], x[kept], rows, complete if rows > 1 else complete[0])
