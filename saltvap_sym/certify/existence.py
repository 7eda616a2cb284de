"""Decide small boxes by Krawczyk's test, with Rump's inflation."""

from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Mask, in_all, in_any
from ..numeric.enclosures import Enclosures
from ..numeric.intervals import Interval
from ..numeric.tolerances import NOISE, RESOLUTION, SMALLEST
from .boxes import Boxes, Parameters
from .newton import dense, krawczyk, linearised, moved, preconditioned
from .system import System

_INFLATIONS = 5
_GROWTH = 0.25  # of its width, on each side
_TIGHTENINGS = 40
_MATRIX_ENTRIES = 4_000_000


class Verdicts(NamedTuple):
    """Each root in the boxes that were given is in one of these. The rest of those boxes is empty."""

    unique: Boxes  # each holds exactly one root, and no two hold the same
    undecided: Boxes


class _Image(NamedTuple):
    boxes: Boxes
    interior: Mask
    usable: Mask


def verdicts(system: System, parameters: Parameters, boxes: Boxes, enclosures: Enclosures) -> Verdicts:
    first = _tested(system, parameters, boxes.merged(), enclosures)
    distinct = first.unique.merged()
    if len(distinct) == len(first.unique):
        return Verdicts(distinct, first.undecided)
    # Two boxes grew to hold what may be one root. It is one if their hull passes the test too.
    second = _tested(system, parameters, distinct, enclosures)
    return Verdicts(second.unique.merged(), Boxes.joined([first.undecided, second.undecided]))


def _tested(system: System, parameters: Parameters, boxes: Boxes, enclosures: Enclosures) -> Verdicts:
    unique, undecided, trial = [boxes.none()], [boxes.none()], boxes
    for _ in range(_INFLATIONS):
        if not len(boxes):
            break
        inflated = _inflated(trial, enclosures)
        image = _image(system, parameters, inflated, enclosures)
        kept = image.boxes.having(enclosures.meet(image.boxes.span, inflated.span))
        unique.append(kept.take(image.interior))
        undecided.append(boxes.take(~image.usable))
        again = image.usable & ~image.interior & ~kept.empty
        boxes, trial = boxes.take(again), image.boxes.take(again)
    roots = _tightened(system, parameters, Boxes.joined(unique), enclosures)
    return Verdicts(roots, Boxes.joined([*undecided, boxes]))


def _inflated(boxes: Boxes, enclosures: Enclosures) -> Boxes:
    least = NOISE if boxes.low.dtype == float else RESOLUTION
    margin = _GROWTH * boxes.widths + least * boxes.span.magnitude.astype(float) + SMALLEST
    return boxes.having(enclosures.add(boxes.span, enclosures.of(Interval(-margin, margin))))


def _image(system: System, parameters: Parameters, boxes: Boxes, enclosures: Enclosures) -> _Image:
    if len(boxes) > 1 and len(boxes) * len(boxes.low) ** 2 > _MATRIX_ENTRIES:
        half = len(boxes) // 2
        a, b = (
            _image(system, parameters, boxes.take(s), enclosures) for s in (slice(half), slice(half, None))
        )
        return _Image(
            Boxes.joined([a.boxes, b.boxes]), np.append(a.interior, b.interior), np.append(a.usable, b.usable)
        )
    linear = linearised(system, parameters, boxes, boxes.span.middle, enclosures)
    newton = preconditioned(dense(system.pattern, linear))
    offsets = krawczyk(newton, linear.offsets)
    image = moved(boxes.having(enclosures.entire), linear.centre, offsets, enclosures)
    interior = in_all((image.low > boxes.low) & (image.high < boxes.high))
    return _Image(image, newton.usable & interior, newton.usable)


def _tightened(system: System, parameters: Parameters, roots: Boxes, enclosures: Enclosures) -> Boxes:
    """Go on with Krawczyk's operator while it gains, and the digits can show it."""
    done, enough = [], float(1_000 * enclosures.digits.epsilon[0])
    for _ in range(_TIGHTENINGS):
        sharp = in_all(roots.span.relative_width() <= enough)
        done.append(roots.take(sharp))
        if not len(roots := roots.take(~sharp)):
            break
        image = _image(system, parameters, roots, enclosures)
        span = enclosures.meet(image.boxes.span, roots.span)
        tighter = Boxes(
            roots.row,
            np.where(image.usable, span.low, roots.low),
            np.where(image.usable, span.high, roots.high),
        )
        gaining = in_any(tighter.widths < roots.widths / 4)
        done.append(tighter.take(~gaining))
        roots = tighter.take(gaining)
    return Boxes.joined([*done, roots])
