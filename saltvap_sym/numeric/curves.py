"""Enclosures of a measured curve, whose points are taken as the decimals that were typed."""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .arrays import Curve, Indices, every, in_any
from .intervals import Grade, Interval, Intervals, either, lowered


class _Table(NamedTuple):
    x: Interval
    y: Interval
    slopes: Interval


@lru_cache(maxsize=64)
def _table(intervals: Intervals, curve: Curve) -> _Table:
    x, y = ([Fraction(repr(value)) for value in axis.tolist()] for axis in (curve.x, curve.y))
    slopes = [(y[i + 1] - y[i]) / (x[i + 1] - x[i]) for i in range(len(x) - 1)]
    return _Table(intervals.around(x), intervals.around(y), intervals.around(slopes))


def _segments(curve: Curve, a: Interval) -> tuple[Indices, Indices]:
    return curve.segment(a.low.astype(float)), curve.segment(a.high.astype(float))


def _range_of(intervals: Intervals, entries: Interval, first: Indices, stop: Indices) -> Interval:
    """The hull of entries[first:stop], which is empty where there are none."""
    pairs = np.stack([first, stop], axis=-1).ravel()
    low = np.minimum.reduceat(np.append(entries.low, intervals.inf), pairs)[::2].reshape(first.shape)
    high = np.maximum.reduceat(np.append(entries.high, -intervals.inf), pairs)[::2].reshape(first.shape)
    return either(stop > first, Interval(low, high), intervals.nothing)


def curve_at(intervals: Intervals, curve: Curve, a: Interval) -> Interval:
    table, (first, last) = _table(intervals, curve), _segments(curve, a)

    def along(segment: Indices, x: Interval) -> Interval:
        run = intervals.sub(x, table.x.take(segment + 1))
        return intervals.add(table.y.take(segment + 1), intervals.mul(table.slopes.take(segment), run))

    if every(first == last):
        return along(first, a)
    # A segment reaches a hair past its last point, so each inner point is covered from both its sides.
    start = Interval(
        a.low, np.where(first == last, a.high, intervals.digits.of(np.append(curve.breaks, 0)[first]))
    )
    end = Interval(np.where(first == last, a.low, table.x.low[last]), a.high)
    inner = _range_of(intervals, table.y, first + 1, last + 1)
    whole = intervals.hull(along(first, start), along(last, end), inner)
    return either(a.empty, intervals.nothing, whole)._replace(grade=a.grade)


def curve_slope(intervals: Intervals, curve: Curve, a: Interval) -> Interval:
    first, last = _segments(curve, a)
    if every((first == last) & ~a.empty):
        return _table(intervals, curve).slopes.take(first)._replace(grade=a.grade)
    slopes = either(
        a.empty, intervals.nothing, _range_of(intervals, _table(intervals, curve).slopes, first, last + 1)
    )
    return slopes._replace(grade=lowered(a.grade, first != last, Grade.SINGULAR))


def curve_bend(intervals: Intervals, curve: Curve, a: Interval) -> Interval:
    first, last = _segments(curve, a)
    bend = either(first == last, intervals.point(0), intervals.entire._replace(grade=Grade.SINGULAR))
    return either(a.empty, intervals.nothing, bend)


def where_slope(intervals: Intervals, curve: Curve, slope: Interval, a: Interval) -> Interval:
    """The part of `a` from the first to the last segment whose slope may lie in `slope`."""
    slopes, (first, last) = _table(intervals, curve).slopes.in_floats(), _segments(curve, a)
    wanted, segments = slope.in_floats(), np.arange(len(curve.slopes))[:, None]
    fits = (slopes.high[:, None] >= wanted.low) & (slopes.low[:, None] <= wanted.high)
    fits = fits & (segments >= first) & (segments <= last)
    after = np.nextafter(curve.breaks, np.inf)
    low = np.append(-np.inf, after)[fits.argmax(axis=0)]
    high = np.append(curve.breaks, np.inf)[len(fits) - 1 - fits[::-1].argmax(axis=0)]
    span = either(in_any(fits), intervals.of(Interval(low, high)), intervals.nothing)
    return intervals.meet(a, span)
