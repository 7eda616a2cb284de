"""Search one system for many rows of parameters, in floats.

Rows that are alike share most of the search, since what is empty for the hull of their parameters is empty
for each of them. A row is decided only if the kernel leaves nothing of its bounds but separate roots.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..numeric.acceleration import choose_backend
from ..numeric.arrays import Indices, Mask
from ..numeric.assembly import Parameters
from ..numeric.backends import FLOATS, INTEGER, INTERVAL, Backend, Intervals
from ..numeric.kernel.intervals import UNKNOWN, Interval
from ..numeric.tape import Columns, are_continuous, may_be_zero, split_columns
from ..numeric.threads import map_over_cores
from .boxes import Box, merge_boxes
from .closed_form import Formulas
from .kernel.branch_and_prune import SEARCH, VERIFY_GUESSES, Order
from .kernel.layout import ONE_ROOT, UNRESOLVED
from .paving import Paving
from .range_ends import drop_beyond_range
from .search import ROOM_FOR_A_GUESS, Budget, prune
from .system import TAG, System

_FAN_OUT = 8
_SMALLEST_GROUP, _MOST_GROUPS = 256, 512
_FEWEST_BOXES, _ROWS_PER_BOX, _MOST_BOXES = 16, 8, 4_000  # that a group may spend
_BOXES_OF_AN_EASY_ROW = 4
_ROOM = 256
_KEY_BITS = 60


class RowsFound(NamedTuple):
    """Boxes that hold every root of each row, in the order of the rows, each with the kernel's verdict."""

    rows: Indices
    verdicts: Indices
    boxes: Intervals  # a line for each, with a column for each unknown

    def find_decided(self, size: int) -> Mask:
        """Return which rows have only roots, no two of which may be the same."""
        decided = np.ones(size, bool)
        decided[self.rows[self.verdicts != ONE_ROOT]] = False
        decided[self.rows[self.find_repeated()]] = False
        return decided

    def take(self, chosen: Mask) -> "RowsFound":
        """Return the boxes for which the mask is true."""
        return RowsFound(self.rows[chosen], self.verdicts[chosen], self.boxes[chosen])

    def find_repeated(self) -> Mask:
        """Return which boxes touch an earlier one of their row."""
        repeated, low, high = np.zeros(len(self.rows), bool), self.boxes["low"], self.boxes["high"]
        for gap in range(1, np.bincount(self.rows).max(initial=0)):
            later = gap + np.flatnonzero(self.rows[gap:] == self.rows[:-gap])
            repeated[later] |= ((low[later] <= high[later - gap]) & (low[later - gap] <= high[later])).all(
                axis=1
            )
        return repeated


class _Rows:
    """One system with the parameters of many rows."""

    def __init__(self, system: System, columns: Columns, size: int) -> None:
        self.system = system
        self.shared, self.varying, self.table = split_columns(columns, system.parameter_names, size)

    def find_hull(self, rows: Indices) -> Parameters:
        """Return parameters that hold those of all these rows."""
        part, names = self.table[rows], [self.system.parameter_names[place] for place in self.varying]
        ends = (part["low"].min(axis=0), part["high"].max(axis=0), part["decoration"].min(axis=0))
        return {
            **self.shared,
            **dict(zip(names, zip(*(end.tolist() for end in ends), strict=True), strict=True)),
        }

    def share_search(
        self,
        rows: Indices,
        boxes: Sequence[Box],
        smallest: int,
        drop_unwanted: Callable[[Paving, Indices], Paving],
    ) -> Iterator[tuple[Indices, Sequence[Box]]]:
        """Yield groups of rows, each with boxes that hold all its roots."""
        if boxes and len(rows) >= _FAN_OUT:
            paving = Paving((), self.find_hull(rows), FLOATS)._amend(pending=boxes)
            paving = prune(
                paving,
                self.system,
                Budget(np.inf, min(_FEWEST_BOXES + len(rows) // _ROWS_PER_BOX, _MOST_BOXES)),
            )
            paving = drop_beyond_range(paving, self.system, for_many_rows=True)
            left = merge_boxes([*paving.pending, *paving.unresolved, *paving.roots])
            boxes = drop_unwanted(paving._amend(left, (), ()), rows).pending
        if not boxes or len(rows) <= smallest:
            yield rows, boxes
        else:
            for part in np.array_split(rows, _FAN_OUT):
                yield from self.share_search(part, boxes, smallest, drop_unwanted)

    def run(
        self, order: Order, rows: Indices, starts: Sequence[Interval] | Intervals, room: int, backend: Backend
    ) -> RowsFound:
        """Run the kernel on these rows."""
        size, parts = len(self.system.unknowns), []
        while len(rows):
            done, tags, sides = self.system.run_kernel(
                order,
                starts,
                self.shared,
                FLOATS,
                backend,
                room,
                len(rows),
                self.varying,
                self.table[rows].ravel(),
            )
            places, verdicts = np.asarray(tags, TAG).view(INTEGER).reshape(-1, 2).T
            parts.append(RowsFound(rows[places], verdicts, np.asarray(sides, INTERVAL).reshape(-1, size)))
            rows = rows[done:]
        return join_found(parts, size)


def join_found(parts: Sequence[RowsFound], size: int) -> RowsFound:
    """Return all that was found, in so many unknowns."""
    nothing = RowsFound(np.arange(0), np.arange(0), np.empty((0, size), INTERVAL))
    rows, verdicts, boxes = map(np.concatenate, zip(nothing, *parts, strict=True))
    order = np.argsort(rows, kind="stable")
    return RowsFound(rows[order], verdicts[order], boxes[order])


def search_many_rows(
    system: System,
    bounds: Box,
    columns: Columns,
    size: int,
    budget: Budget,
    drop_unwanted: Callable[[Paving, Indices], Paving],
) -> RowsFound:
    """Search the bounds for each row, within a budget for each.

    `drop_unwanted` may narrow a group's paving.
    """
    rows = _Rows(system, columns, size)
    backend = choose_backend(FLOATS, size * _BOXES_OF_AN_EASY_ROW * system.work_of_a_box)
    smallest = max(_SMALLEST_GROUP, size // _MOST_GROUPS * _FAN_OUT)
    groups = rows.share_search(_order_along_morton_curve(rows.table), [bounds], smallest, drop_unwanted)
    order = Order(SEARCH, int(budget.operations), budget.boxes)

    def search_group(group: tuple[Indices, Sequence[Box]]) -> RowsFound:
        members, boxes = group
        backend = choose_backend(FLOATS, len(members) * _BOXES_OF_AN_EASY_ROW * system.work_of_a_box)
        return rows.run(order, members, list(chain.from_iterable(boxes)), len(boxes) + _ROOM, backend)

    return join_found(
        map_over_cores(search_group, [group for group in groups if group[1]], backend), len(bounds)
    )


def apply_formulas_to_rows(formulas: Formulas, columns: Columns, size: int) -> RowsFound:
    """Return every real root of each row, on the premises of `closed_form`.

    A row that lacks one is unresolved.
    """
    unclear, parts = np.zeros(size, bool), []
    for pivot in formulas.pivots:
        members = pivot.enclose_rows(columns, size)
        nonzero = np.any([are_continuous(x) & ~may_be_zero(x) for x in members], axis=0)
        unclear |= ~(are_continuous(members[0]) & nonzero)
    for x in formulas.branches.enclose_rows(columns, size):
        (residual,) = formulas.residual.enclose_rows({**columns, formulas.unknown: x}, size)
        rows = np.flatnonzero((x["low"] <= x["high"]) & may_be_zero(residual))
        verdicts = np.where(are_continuous(x[rows]) & are_continuous(residual[rows]), ONE_ROOT, UNRESOLVED)
        parts.append(RowsFound(rows, verdicts, x[rows, None]))
    rows = np.flatnonzero(unclear)
    parts.append(
        RowsFound(rows, np.full(len(rows), UNRESOLVED), np.array([UNKNOWN] * len(rows), INTERVAL)[:, None])
    )
    return join_found(parts, 1)


def verify_guesses(
    system: System, columns: Columns, size: int, rows: Indices, guesses: Intervals
) -> RowsFound:
    """Return the roots that are shown to lie near guesses, each of which belongs to one of the `rows`."""
    backend = choose_backend(FLOATS, 2 * len(rows) * system.work_of_a_box)
    found = _Rows(system, columns, size).run(
        Order(VERIFY_GUESSES, 1, 1), rows, guesses.ravel(), ROOM_FOR_A_GUESS, backend
    )
    return found.take(found.verdicts == ONE_ROOT)


def _order_along_morton_curve(table: Intervals) -> Indices:
    """Return the rows along Morton's curve through their ranks, on which neighbours are alike."""
    size, columns = len(table), list(table["low"].T[: _KEY_BITS // 4])
    bits = min(16, _KEY_BITS // max(1, len(columns)))
    ranks = [np.searchsorted(np.sort(column), column) * 2**bits // size for column in columns]
    key = np.zeros(size, np.int64)
    for bit in reversed(range(bits)):
        for rank in ranks:
            key = 2 * key + (rank >> bit & 1)
    return np.argsort(key, kind="stable")
