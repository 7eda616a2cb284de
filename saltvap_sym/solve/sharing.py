"""Let rows that are alike share a search: what is empty for the hull of their values is empty for each."""

import numpy as np

from ..certify.boxes import Boxes, Parameters
from ..certify.search import Budget, branch_and_prune
from ..numeric.arrays import Indices
from ..numeric.enclosures import FLOAT_ENCLOSURES
from ..numeric.intervals import Interval
from ..planning.block import Block

_FEWEST_ROWS = 32
_FAN_OUT = 16
_BOXES_PER_ROW, _MOST_BOXES = 2, 4_000
_WORK = 3e7
_BREADTH = 256
_KEY_BITS = 60


def narrowed_together(block: Block, parameters: Parameters, rows: int) -> Boxes:
    """For each row, boxes that hold all its roots."""
    if rows < _FEWEST_ROWS:
        return block.whole(np.arange(rows))
    varying = {n: p for n, p in parameters.items() if isinstance(p, Interval) and len(p.low) > 1}
    order, size = _z_order(list(varying.values()), rows), _FAN_OUT
    while size < rows:
        size *= _FAN_OUT
    cover = block.whole(np.arange(1))
    while size > 1:
        starts = np.arange(0, rows, size)
        hulls = {
            name: Interval(
                np.minimum.reduceat(p.low[order], starts),
                np.maximum.reduceat(p.high[order], starts),
                np.minimum.reduceat(np.broadcast_to(np.asarray(p.grade, np.int8), rows)[order], starts),
            )
            for name, p in varying.items()
        }
        boxes = min(_BOXES_PER_ROW * min(size, rows), _MOST_BOXES)
        budget = Budget(_WORK, boxes, max(1, min(_BREADTH // len(starts), boxes // 10)))
        pruned = branch_and_prune(block.system, {**parameters, **hulls}, cover, FLOAT_ENCLOSURES, budget)
        cover, size = Boxes.joined([pruned.settled, pruned.unfinished]).merged(), size // _FAN_OUT
        cover = cover.for_rows(np.arange(0, rows, size) // (size * _FAN_OUT))
    return cover.numbered(order)


def _z_order(columns: list[Interval], rows: int) -> Indices:
    """The rows along Morton's curve through their ranks, on which neighbours are alike in every column."""
    columns = columns[: _KEY_BITS // 4]
    bits = min(16, _KEY_BITS // max(1, len(columns)))
    ranks = [np.searchsorted(np.sort(column.low), column.low) * 2**bits // rows for column in columns]
    key = np.zeros(rows, np.int64)
    for bit in reversed(range(bits)):
        for rank in ranks:
            key = 2 * key + (rank >> bit & 1)
    return np.argsort(key, kind="stable")
