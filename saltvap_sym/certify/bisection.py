"""Where to cut a box. Any choice is sound; these only decide how long a search takes."""

import numpy as np

from ..numeric.arrays import Floats, Indices, group_starts, in_all
from ..numeric.digits import Reals
from ..numeric.enclosures import FLOAT_ENCLOSURES
from ..numeric.intervals import Interval, Intervals
from ..numeric.tolerances import LARGEST, SMALLEST
from .boxes import Boxes
from .system import System

# A little off the middle, so that cuts miss the round numbers at which roots like to sit.
_SHARE = 0.4937
_DECADES = 8.0  # the ratio of its ends above which a range is cut on a logarithmic scale
_HEAVIEST = 1e150
_GIVEN_WEIGHT = 0.6  # of an unknown that follows from the others, beside one that is torn
_DIRECT_WEIGHT = 0.3  # of the shares in each equation, beside those in the equations that are left


def inside(span: Interval, intervals: Intervals, share: float = _SHARE) -> Reals:
    """A point at this share of a finite range. In an infinite one, where it would be cut."""
    point = span.low + (span.high - span.low) * intervals.digits.of(share)
    finite = abs(point) < np.inf
    if not finite.all():
        point = np.where(finite, point, intervals.digits.of(_logarithmic_cut(span.in_floats())))
    return intervals.digits.minimum(intervals.digits.maximum(point, span.low), span.high)


def _logarithmic_cut(span: Interval) -> Floats:
    """Zero, or a point that gallops away from 1 and then halves the orders of magnitude."""
    near = np.clip(np.minimum(abs(span.low), abs(span.high)), SMALLEST, LARGEST)
    far = np.clip(span.magnitude, SMALLEST, LARGEST)
    mean = np.sqrt(near) * np.sqrt(far)
    downward = np.maximum(mean, np.minimum(far, 1) * far * _SHARE)
    upward = np.minimum(mean, np.maximum(near, 1) * near / _SHARE)
    size = np.where(far <= _DECADES, downward, np.where(near >= 1 / _DECADES, upward, 2 * _SHARE))
    return np.where((span.low < 0) & (span.high > 0), 0.0, np.where(span.high > 0, size, -size))


def cut_point(span: Interval, intervals: Intervals) -> Reals:
    floats = span.in_floats()
    wide = (floats.low * _DECADES < floats.high) & (floats.low >= 0)
    wide |= (floats.high * _DECADES > floats.low) & (floats.low < 0)
    cut = intervals.digits.of(_logarithmic_cut(floats))
    return np.where(wide & (cut > span.low) & (cut < span.high), cut, inside(span, intervals))


def cut_between(low: Floats, high: Floats) -> Floats:
    return cut_point(Interval(low, high), FLOAT_ENCLOSURES)


def smear(system: System, slopes: Interval, through: Floats | None, widths: Floats) -> Floats:
    """For each unknown, its shares of the equations' variation (Kearfott and Novoa; Trombettoni's sum).

    `through` has the torn unknowns' effects by way of the others, which are the better guide where they are
    known.
    """
    equation, unknown = system.pattern
    effects = np.clip(slopes.magnitude, 1 / _HEAVIEST, _HEAVIEST) * np.minimum(widths, _HEAVIEST)[unknown]
    shares = effects / np.add.reduceat(effects + SMALLEST, group_starts(equation))[equation]
    order = np.argsort(unknown)
    scores = np.add.reduceat(shares[order], group_starts(unknown[order])) * _GIVEN_WEIGHT
    scores[system.torn] /= _GIVEN_WEIGHT
    if through is not None:
        effects = through * widths[system.torn].T[:, None, :]
        shares = (effects / effects.sum(axis=2, keepdims=True)).sum(axis=1).T
        known = in_all(np.isfinite(shares))
        scores[:, known] *= _DIRECT_WEIGHT * len(system.torn) / (scores[:, known].sum(axis=0) + SMALLEST)
        scores[system.torn] += np.where(known, shares, 0)
    return np.asarray(scores)


def bisected(boxes: Boxes, scores: Floats, times: Indices, intervals: Intervals) -> Boxes:
    """Each box cut in two so many times over, across the unknown with the highest score."""
    whole = []
    while len(boxes):
        whole.append(boxes.take(times <= 0))
        boxes, scores, times = boxes.take(times > 0), scores[:, times > 0], times[times > 0]
        across = scores.argmax(axis=0), np.arange(len(boxes))
        cut = cut_point(Interval(boxes.low[across], boxes.high[across]), intervals)
        upper_low, lower_high = boxes.low.copy(), boxes.high.copy()
        upper_low[across] = lower_high[across] = cut
        scores[across] /= 2
        boxes = Boxes.joined(
            [Boxes(boxes.row, boxes.low, lower_high), Boxes(boxes.row, upper_low, boxes.high)]
        )
        scores, times = np.tile(scores, 2), np.tile(times - 1, 2)
    return Boxes.joined([*whole, boxes])
