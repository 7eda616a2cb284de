"""One proof for all rows with parameters in a cell: where their roots can be, and that each is alone."""

import math
from typing import NamedTuple

from ..numeric.assembly import Parameters
from ..numeric.backends import FLOATS
from ..numeric.kernel.intervals import (
    CONTINUOUS,
    Interval,
    add,
    excludes_zero,
    intersect,
    is_continuous,
    is_empty,
    magnitude,
    midpoint,
    mignitude,
    multiply,
    point,
    subtract,
    width,
)
from ..numeric.tape import Tape
from .boxes import Box, cut_box, merge_boxes
from .paving import Paving
from .search import Budget, contract_boxes, prune
from .system import System

_BUDGET = Budget(operations=60_000, boxes=200)
_MOST_PIECES = 8
_FEWEST_HALVINGS, _MOST_HALVINGS = 2, 8  # of a piece, so that its slope is enclosed closely
_CLOSE = 8  # how far a part's greatest slope may pass its least
_MARGIN, _LEAST_MARGIN = 1e-3, 1e-6  # of its width and of its size, so that no root lies at its very end


class Piece(NamedTuple):
    """A range in which the residual is continuous and strictly monotone, for any parameters in the cell."""

    low: float
    high: float
    rising: bool
    least_slope: float
    parts: list[Interval]


def find_monotone_pieces(system: System, cell: Parameters, bounds: Box) -> list[Piece] | None:
    """Return pieces outside which one equation has no root, or None if they cannot be had."""
    paving = prune(Paving(bounds, cell, FLOATS), system, _BUDGET)
    cover = merge_boxes([*paving.pending, *paving.unresolved, *paving.roots])
    if len(cover) > _MOST_PIECES or any(magnitude(side) == math.inf for (side,) in cover):
        return None
    # A search stops early where the cell blurs the roots, so it leaves wide ends.
    parts = [(part,) for (side,) in cover for part in _halve([side], 2 * _FEWEST_HALVINGS)]
    cover = merge_boxes(contract_boxes(system, cell, FLOATS, parts))
    margins = (_MARGIN * width(side) + _LEAST_MARGIN * magnitude(side) for (side,) in cover)
    widened = (
        add(side, (-margin, margin, CONTINUOUS)) for (side,), margin in zip(cover, margins, strict=True)
    )
    cover = merge_boxes([(inside,) for side in widened if not is_empty(inside := intersect(side, bounds[0]))])
    bends = Tape(system.residuals_and_slopes.outputs[1]).differentiate(*system.unknowns)
    pieces = []
    for (side,) in cover:
        if not (piece := _prove_monotone(system, bends, cell, side)):
            return None
        pieces.append(piece)
    return pieces


def _halve(sides: list[Interval], times: int) -> list[Interval]:
    for _ in range(times):
        sides = [half for side in sides for (half,) in cut_box((side,), 0)]
    return sides


def _prove_monotone(system: System, bends: Tape, cell: Parameters, side: Interval) -> Piece | None:
    slopes: dict[Interval, Interval] = {}
    waiting = [(part, _FEWEST_HALVINGS) for part in _halve([side], _FEWEST_HALVINGS)]
    while waiting:
        part, depth = waiting.pop()
        residual, slope = system.residuals_and_slopes.enclose(system.bind(cell, (part,)))
        if not excludes_zero(slope):
            slope = _sharpen_by_bend(system, bends, cell, part, slope)
        is_shown = is_continuous(residual) and excludes_zero(slope)
        is_close = magnitude(slope) < _CLOSE * mignitude(slope) or depth >= _MOST_HALVINGS // 2
        if is_shown and is_close:
            slopes[part] = slope
        elif depth == _MOST_HALVINGS:
            return None
        else:
            waiting += [(half, depth + 1) for half in _halve([part], 1)]
    if len(signs := {slope[0] > 0 for slope in slopes.values()}) > 1:
        return None
    return Piece(side[0], side[1], signs.pop(), min(map(mignitude, slopes.values())), list(slopes))


def _sharpen_by_bend(
    system: System, bends: Tape, cell: Parameters, part: Interval, slope: Interval
) -> Interval:
    """Return the slope narrowed by the mean value theorem, which is the closer where its terms cancel."""
    centre = point(midpoint(part))
    (bend,) = bends.enclose(system.bind(cell, (part,)))
    _, there = system.residuals_and_slopes.enclose(system.bind(cell, (centre,)))
    enclosure = add(there, multiply(bend, subtract(part, centre)))
    return intersect(slope, enclosure) if is_continuous(slope) and not is_empty(enclosure) else slope
