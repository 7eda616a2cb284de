"""One proof for all rows with parameters in a cell: where their roots can be, and that each is alone."""

from typing import NamedTuple

import numpy as np

from ..numeric.enclosures import FLOAT_ENCLOSURES
from ..numeric.intervals import Interval, either
from ..numeric.program import compiled
from ..symbolic.trees import derivative
from .bisection import bisected
from .boxes import Boxes, Parameters
from .hc4 import hc4
from .search import Budget, branch_and_prune
from .system import System

_BUDGET = Budget(work=3e6, boxes=1_500, breadth=64)
_MOST_PIECES = 8
_HALVINGS = 8  # of a piece, so that its slope is enclosed closely
_MARGIN, _LEAST_MARGIN = 1e-3, 1e-6  # of its width and of its size, so that no root lies at its very end


class Piece(NamedTuple):
    """Here the residual is continuous and strictly monotone, for any parameters in the cell."""

    low: float
    high: float
    rising: bool
    least_slope: float
    parts: Boxes


def monotone_pieces(system: System, cell: Parameters, bounds: Boxes) -> list[Piece] | None:
    """Pieces outside which there is no root, for one equation. None if they cannot be had."""
    floats = FLOAT_ENCLOSURES
    settled, unfinished, _ = branch_and_prune(system, cell, bounds, floats, _BUDGET)
    cover = Boxes.joined([settled, unfinished]).merged()
    if len(cover) <= _MOST_PIECES and np.isfinite(cover.widths).all():
        # A search stops early where the cell blurs the roots, so it leaves wide ends.
        parts = _parts(cover)
        cover = parts.take(~hc4(system, cell, parts, floats).empty).merged()
    margin = _MARGIN * cover.widths + _LEAST_MARGIN * cover.span.magnitude
    cover = cover.having(floats.meet(Interval(cover.low - margin, cover.high + margin), bounds.span)).merged()
    if len(cover) > _MOST_PIECES or not np.isfinite(cover.widths).all():
        return None
    pieces = []
    for i in range(len(cover)):
        whole = cover.take(slice(i, i + 1))
        parts = _parts(whole)
        residual, slope = system.values_and_slopes.run(system.bound(cell, parts), floats.arithmetic)
        if not slope.signed.all():
            slope = floats.meet(slope, _by_its_bend(system, cell, parts))
        least = max(slope.low.min(), -slope.high.max())
        if not (residual.continuous.all() and least > 0):
            return None
        pieces.append(Piece(whole.low.item(), whole.high.item(), bool(slope.low[0] > 0), float(least), parts))
    return pieces


def _parts(boxes: Boxes) -> Boxes:
    return bisected(boxes, np.ones((1, len(boxes))), np.full(len(boxes), _HALVINGS), FLOAT_ENCLOSURES)


def _by_its_bend(system: System, cell: Parameters, parts: Boxes) -> Interval:
    """The slope by the mean value theorem, which is the closer where its terms cancel."""
    floats, slope = FLOAT_ENCLOSURES, system.values_and_slopes.exprs[1]
    centre = Interval(parts.span.middle, parts.span.middle)
    whole, bend = compiled(slope, derivative(slope, system.unknowns[0])).run(
        system.bound(cell, parts), floats.arithmetic
    )
    (there,) = compiled(slope).run(system.bound(cell, parts.having(centre)), floats.arithmetic)
    enclosure = floats.add(there, floats.mul(bend, floats.sub(parts.span, centre).take(0)))
    return either(whole.continuous & ~enclosure.empty, enclosure, floats.entire)
