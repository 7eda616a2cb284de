"""Recognise equations that hold, to within rounding, over a whole range. That only ever withholds a claim."""

import math
from collections.abc import Sequence

from ...certify.boxes import Box, find_hull, is_small
from ...certify.kernel.bisection import find_cut
from ...certify.paving import Paving
from ...numeric.kernel.intervals import (
    Interval,
    excludes_zero,
    holds_zero,
    is_continuous,
    is_empty,
    magnitude,
    midpoint,
    point,
    width,
)
from ...numeric.tolerances import CONSISTENT
from ...planning.block import Block
from .polishing import MOST_UNKNOWNS, Polisher

_LEVEL_TESTS = 3
_STEP_OUTSIDE = 0.01
_ABRUPT = 1e6  # times the rounding
_EDGE = 1e-250  # as good as the end of the range of numbers


def is_on_continuum(block: Block, paving: Paving, suspects: Sequence[Box]) -> bool:
    """Return whether the points that look like roots lie on a whole range of them.

    Near a multiple root too the equations hold to within rounding, but only over a small range.
    """
    if len(suspects) < _LEVEL_TESTS or len(block.unknowns) > MOST_UNKNOWNS:
        return False
    sides = zip(find_hull(paving.pending), block.box, strict=True)
    if not any(
        width(side) >= _STEP_OUTSIDE * max(magnitude(side), min(width(bounds), 1)) for side, bounds in sides
    ):
        return False
    polisher = Polisher(block.system, paving)
    polished = (
        polisher.polish(polisher.make_array(list(map(midpoint, box)))) for box in suspects[:_LEVEL_TESTS]
    )
    return sum(is_root and polisher.is_on_range(x) for x, is_root in polished) > 1


def find_level_stretches(block: Block, paving: Paving) -> list[Box]:
    """Return the unresolved boxes all over which one equation holds, as along a curve's segment.

    Such a stretch ends abruptly. One that fades out is an asymptote or a multiple root, which more digits
    settle.
    """
    if len(block.unknowns) > 1:
        return []
    return [box for box in paving.unresolved if not is_small(box) and _is_level(block, paving, box[0])]


def _is_level(block: Block, paving: Paving, side: Interval) -> bool:
    def enclose_at(x: float) -> list[Interval]:
        return block.residual_and_terms.enclose(block.system.bind(paving.parameters, (point(x),)))

    inner, *terms = enclose_at(x := find_cut(side))
    if not (is_continuous(inner) and holds_zero(inner) and abs(x) < 1 / _EDGE):
        return False
    # An overflow too leaves a residual that may be zero, but not a small one.
    if not magnitude(inner) <= CONSISTENT * sum(abs(midpoint(term)) for term in terms) < math.inf:
        return False
    for end, outward in ((side[0], -1), (side[1], 1)):
        x = end + outward * _STEP_OUTSIDE * min(abs(end), width(side))
        if _EDGE < abs(x) < 1 / _EDGE and block.box[0][0] <= x <= block.box[0][1]:
            outer = enclose_at(x)[0]
            if not (
                is_empty(outer)
                or (excludes_zero(outer) and abs(midpoint(outer)) > _ABRUPT * magnitude(inner))
            ):
                return False
    return True
