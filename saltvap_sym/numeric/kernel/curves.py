"""Enclosures of a measured curve, which is straight between its points and beyond its ends.

A curve's table lies among a tape's slots, and its own slot holds the table's first slot and its number of
segments. Each segment takes four slots: its span, the x and the y of its right-hand point, and its slope.
A span reaches a hair past that point, and the next begins there.
"""

from .intervals import (
    EMPTY,
    SINGULAR,
    UNKNOWN,
    ZERO,
    Interval,
    add,
    decorate,
    hull,
    intersect,
    is_empty,
    multiply,
    provided,
    subtract,
)
from .reals import INF

_SPAN, _X, _Y, _SLOPE, _SLOTS = 0, 1, 2, 3, 4


def _find_segment(slots: list[Interval], curve: Interval, x: float) -> int:
    """Return the first slot of the segment that holds x."""
    table, first, last = int(curve[0]), 0, int(curve[1]) - 1
    while first < last:
        middle = (first + last) // 2
        if x <= slots[table + _SLOTS * middle + _SPAN][1]:
            last = middle
        else:
            first = middle + 1
    return table + _SLOTS * first


def find_next_knot(slots: list[Interval], curve: Interval, x: float) -> float:
    """Return the first measured point beyond x at which the curve bends, or infinity."""
    last = _find_segment(slots, curve, INF)
    for segment in range(_find_segment(slots, curve, x), last, _SLOTS):
        if slots[segment + _X][0] > x:
            return slots[segment + _X][0]
    return INF


def curve_at(slots: list[Interval], curve: Interval, a: Interval) -> Interval:
    """Enclose the curve's height."""
    height = EMPTY
    for segment in range(_find_segment(slots, curve, a[0]), _find_segment(slots, curve, a[1]) + 1, _SLOTS):
        run = subtract(intersect(a, slots[segment + _SPAN]), slots[segment + _X])
        height = hull(height, add(slots[segment + _Y], multiply(slots[segment + _SLOPE], run)))
    return height


def curve_slope(slots: list[Interval], curve: Interval, a: Interval) -> Interval:
    """Enclose the curve's slope, which jumps at each measured point."""
    first, last, slope = _find_segment(slots, curve, a[0]), _find_segment(slots, curve, a[1]), EMPTY
    for segment in range(first, last + 1, _SLOTS):
        slope = hull(slope, slots[segment + _SLOPE])
    return provided(slope if first == last else decorate(slope, SINGULAR), a)


def curve_bend(slots: list[Interval], curve: Interval, a: Interval) -> Interval:
    """Enclose the curve's second derivative, which is zero except at the measured points."""
    straight = _find_segment(slots, curve, a[0]) == _find_segment(slots, curve, a[1])
    return provided(ZERO if straight else UNKNOWN, a)


def invert_curve_slope(slots: list[Interval], z: Interval, curve: Interval, a: Interval) -> Interval:
    """Narrow a to the first and the last segment whose slope may lie in z."""
    narrowed = EMPTY
    for segment in range(_find_segment(slots, curve, a[0]), _find_segment(slots, curve, a[1]) + 1, _SLOTS):
        if not is_empty(intersect(z, slots[segment + _SLOPE])):
            narrowed = hull(narrowed, intersect(a, slots[segment + _SPAN]))
    return narrowed
