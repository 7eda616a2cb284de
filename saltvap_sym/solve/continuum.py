"""Recognise equations that hold, to within rounding, over a whole range. That only ever withholds a claim."""

import numpy as np
import sympy as sp

from ..certify.bisection import cut_point
from ..certify.boxes import Boxes, Parameters
from ..numeric.arrays import Floats, Mask
from ..numeric.enclosures import FLOAT_ENCLOSURES as FLOATS
from ..numeric.intervals import Interval
from ..numeric.program import compiled
from ..numeric.tolerances import CONSISTENT
from ..planning.block import Block
from .cover import narrow
from .singular import MOST_UNKNOWNS, examined

_LEVEL_TESTS = 3
_STEP_OUTSIDE = 0.01
_ABRUPT = 1e6  # times the rounding
_EDGE = 1e-250  # as good as the end of the range of numbers


def level_points(block: Block, parameters: Parameters, suspects: Boxes, unfinished: Boxes) -> Boxes:
    """Near a multiple root too the equations hold to within rounding, but only over a small range."""
    hull, bounds = unfinished.hulls(), block.whole(np.arange(1))
    extensive = (
        hull.widths >= _STEP_OUTSIDE * np.maximum(hull.span.magnitude, np.minimum(bounds.widths, 1))
    ).any()
    if not extensive or len(suspects) < _LEVEL_TESTS or len(block.unknowns) > MOST_UNKNOWNS:
        return suspects.none()
    level = examined(block.system, parameters, suspects.take(slice(_LEVEL_TESTS)), FLOATS).level
    return level if len(level) > 1 else level.none()


def level_stretches(block: Block, parameters: Parameters, boxes: Boxes) -> Mask:
    """Where one equation holds to within rounding over a whole stretch, as along one segment of a curve.

    Such a stretch ends abruptly. One that fades out is an asymptote or a multiple root, which more digits
    settle.
    """

    def at(x: Floats) -> Interval:
        return block.system.over(parameters, boxes.having(Interval(x, x)), FLOATS).take(0)

    x = cut_point(boxes.span, FLOATS)
    terms = compiled(*sp.Add.make_args(block.system.residuals[0]))
    sizes = terms.run(block.system.bound(parameters, boxes.having(Interval(x, x))), FLOATS.arithmetic)
    inner = at(x)
    flat: Mask = inner.continuous & inner.holds_zero & ~narrow(boxes) & (abs(x[0]) < 1 / _EDGE)
    # An overflow too leaves a residual that may be zero, but not a small one.
    flat &= (inner.magnitude <= CONSISTENT * sum(abs(term.middle) for term in sizes)) & (
        inner.magnitude < np.inf
    )
    for end, outward in ((boxes.low, -1), (boxes.high, 1)):
        x = end + outward * _STEP_OUTSIDE * np.minimum(abs(end), boxes.widths)
        outer = at(x)
        at_edge = (
            block.bounds[block.unknowns[0]].excludes(x)[0] | ~(abs(x[0]) > _EDGE) | ~(abs(x[0]) < 1 / _EDGE)
        )
        flat &= at_edge | outer.empty | (outer.signed & (abs(outer.middle) > _ABRUPT * inner.magnitude))
    return flat
