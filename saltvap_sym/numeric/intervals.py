"""Interval arithmetic, rounded outward. Call it within `digits.active()`.

The contract of every operation: the result holds its value at every point of the arguments at which it is
defined. Where there is no such point the result may be empty, with NaN at both ends. An overflow reaches to
infinity, and so says only that the value is large.
"""

from collections.abc import Sequence
from enum import IntEnum
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Mask, Selection, broadcast, some
from .digits import Digits, Reals


class Grade(IntEnum):
    """What is known of an expression over the whole of its arguments, as IEEE 1788's decorations tell it."""

    SINGULAR = 0  # they may hold a pole or a jump
    PARTIAL = 1  # they may pass the closed edge of its domain, as a square root's at zero
    CONTINUOUS = 2  # it is defined and continuous throughout


Grades: TypeAlias = NDArray[np.int8] | Grade
_CONTINUOUS = Grade.CONTINUOUS
_LEVEL, _LEVEL_DIGITS = 1e-300, 300


class Interval(NamedTuple):
    """One for each row. Ends of length one stand for every row."""

    low: Reals
    high: Reals
    grade: Grades = _CONTINUOUS

    def take(self, rows: Selection) -> "Interval":
        grade = self.grade if isinstance(self.grade, Grade) else self.grade[rows]
        return Interval(self.low[rows], self.high[rows], grade)

    def spread(self, size: int) -> "Interval":
        grade = self.grade if isinstance(self.grade, Grade) else broadcast(self.grade, (size,))
        return Interval(broadcast(self.low, (size,)), broadcast(self.high, (size,)), grade)

    @property
    def empty(self) -> Mask:
        return ~(self.low <= self.high)

    @property
    def holds_zero(self) -> Mask:
        return (self.low <= 0) & (self.high >= 0)

    @property
    def signed(self) -> Mask:
        return (self.low > 0) | (self.high < 0)

    @property
    def continuous(self) -> Mask:
        return self.at_least(_CONTINUOUS)

    def at_least(self, grade: Grade) -> Mask:
        return (self.low <= self.high) & (self.grade >= int(grade))

    @property
    def magnitude(self) -> Reals:
        return np.where(self.high > -self.low, self.high, -self.low)

    @property
    def middle(self) -> Reals:
        return self.low / 2 + self.high / 2

    def in_floats(self) -> "Interval":
        """The narrowest interval of floats around it."""
        if self.low.dtype != object:
            return self
        low, high = self.low.astype(float), self.high.astype(float)
        low = np.where(self.low < low, np.nextafter(low, -np.inf), low)
        return Interval(low, np.where(self.high > high, np.nextafter(high, np.inf), high), self.grade)

    def relative_width(self) -> Floats:
        width = self.high - self.low
        return np.where(width == 0, 0.0, (width / self.magnitude).astype(float))


def worst(a: Grades, b: Grades) -> Grades:
    if a is _CONTINUOUS:
        return b
    return a if b is _CONTINUOUS else np.asarray(np.minimum(a, b), np.int8)


def lowered(grade: Grades, where: Mask, to: Grade) -> Grades:
    if not some(where):
        return grade
    return worst(grade, np.where(where, np.int8(to), np.int8(_CONTINUOUS)))


def either(mask: Mask, a: Interval, b: Interval) -> Interval:
    low, high = np.where(mask, a.low, b.low), np.where(mask, a.high, b.high)
    if a.grade is b.grade:
        return Interval(low, high, a.grade)
    return Interval(low, high, np.broadcast_to(np.where(mask, a.grade, b.grade).astype(np.int8), low.shape))


class Intervals:
    """The algebraic operations, with ends of the given digits."""

    def __init__(self, digits: Digits) -> None:
        self.digits = digits
        self.zero, self.one, self.inf, self.nan = (digits.of(x) for x in (0, 1, np.inf, np.nan))
        self.entire, self.nothing = Interval(-self.inf, self.inf), Interval(self.nan, self.nan)
        self.nonnegative = Interval(self.zero, self.inf)
        self._lowest = -digits.huge

    def of(self, a: Interval) -> Interval:
        """From an interval of floats, exactly."""
        if a.low.dtype == self.zero.dtype:
            return a
        return Interval(self.digits.of(a.low), self.digits.of(a.high), a.grade)

    def point(self, x: float | Floats) -> Interval:
        ends = self.digits.of(x)
        return Interval(ends, ends)

    def around(self, numbers: Sequence[Fraction]) -> Interval:
        """A point where the digits can hold the number, so that a whole exponent stays whole."""
        nearest = self.digits.nearest(numbers)
        exact = np.array([x == number for x, number in zip(nearest.tolist(), numbers, strict=True)], bool)
        rounded = self.allowing_underflow(self.outward(nearest, nearest), nearest < 0, nearest > 0)
        lost = ~exact & (nearest == 0)
        rounded = either(lost, Interval(-self.digits.tiny, self.digits.tiny), rounded)
        return either(exact, Interval(nearest, nearest), rounded)

    def outward(self, low: Reals, high: Reals, grade: Grades = _CONTINUOUS, ulps: int = 1) -> Interval:
        """Allow for rounding and overflow. An end that is zero stays so."""
        digits = self.digits
        epsilon = digits.epsilon if ulps == 1 else ulps * digits.epsilon
        low, high = digits.minimum(low, digits.huge), digits.maximum(high, self._lowest)
        return Interval(low - abs(low) * epsilon, high + abs(high) * epsilon, grade)

    def allowing_underflow(self, a: Interval, negative: Mask, positive: Mask) -> Interval:
        """Move out the ends that are too small to trust, given which signs the true value can have."""
        tiny = self.digits.tiny
        low = np.where(abs(a.low) < tiny, np.where(negative, -tiny, self.zero), a.low)
        high = np.where(abs(a.high) < tiny, np.where(positive, tiny, self.zero), a.high)
        return Interval(low, high, a.grade)

    def underflows(self, a: Interval) -> bool:
        return some(abs(a.low) < self.digits.tiny) or some(abs(a.high) < self.digits.tiny)

    def hull(self, *parts: Interval) -> Interval:
        low = reduce(self.digits.fmin, (part.low for part in parts))
        high = reduce(self.digits.fmax, (part.high for part in parts))
        return Interval(low, high, reduce(worst, (part.grade for part in parts)))

    def meet(self, a: Interval, b: Interval) -> Interval:
        """The intersection, with the grade of the first."""
        low, high = self.digits.maximum(a.low, b.low), self.digits.minimum(a.high, b.high)
        if some(apart := low > high):
            low, high = np.where(apart, self.nan, low), np.where(apart, self.nan, high)
        return Interval(low, high, a.grade)

    def restricted(self, a: Interval, domain: Interval, open_ends: bool) -> Interval:
        """The part of an argument that lies in a function's domain, graded by what is left out."""
        if open_ends:
            leaves = (a.low <= domain.low) | ((a.high >= domain.high) & (domain.high < np.inf))
        else:
            leaves = (a.low < domain.low) | (a.high > domain.high)
        if not some(leaves):
            return a
        inside = self.meet(a, domain)
        if open_ends:
            inside = either((a.high <= domain.low) | (a.low >= domain.high), self.nothing, inside)
        grade = lowered(a.grade, leaves, Grade.SINGULAR if open_ends else Grade.PARTIAL)
        return Interval(inside.low, inside.high, grade)

    def neg(self, a: Interval) -> Interval:
        return Interval(-a.high, -a.low, a.grade)

    def add(self, a: Interval, b: Interval) -> Interval:
        return self.outward(a.low + b.low, a.high + b.high, worst(a.grade, b.grade))

    def sub(self, a: Interval, b: Interval) -> Interval:
        return self.outward(a.low - b.high, a.high - b.low, worst(a.grade, b.grade))

    def mul(self, a: Interval, b: Interval) -> Interval:
        # Zero times an infinite end is NaN, which fmin and fmax pass over.
        fmin, fmax = self.digits.fmin, self.digits.fmax
        p, q, r, s = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
        low, high = fmin(fmin(p, q), fmin(r, s)), fmax(fmax(p, q), fmax(r, s))
        if some(unknown := low != low):
            nought = unknown & ~a.empty & ~b.empty
            low, high = np.where(nought, self.zero, low), np.where(nought, self.zero, high)
        product = self.outward(low, high, worst(a.grade, b.grade))
        if not self.underflows(product):
            return product
        a_down, a_up, b_down, b_up = a.low < 0, a.high > 0, b.low < 0, b.high > 0
        negative, positive = (a_down & b_up) | (a_up & b_down), (a_down & b_down) | (a_up & b_up)
        return self.allowing_underflow(product, negative, positive)

    def reciprocal(self, a: Interval) -> Interval:
        result = self.outward(self.one / a.high, self.one / a.low, a.grade)
        if some(pole := a.holds_zero):
            low = np.where(pole & (a.low < 0), -self.inf, result.low)
            high = np.where(pole & (a.high > 0), self.inf, result.high)
            result = either(pole & (a.low == a.high), self.nothing, Interval(low, high))
            result = Interval(result.low, result.high, lowered(a.grade, pole, Grade.SINGULAR))
        return self.allowing_underflow(result, a.low < 0, a.high > 0) if self.underflows(result) else result

    def div(self, a: Interval, b: Interval) -> Interval:
        return self.mul(a, self.reciprocal(b))

    def abs(self, a: Interval) -> Interval:
        maximum = self.digits.maximum
        return Interval(maximum(maximum(a.low, -a.high), self.zero), maximum(-a.low, a.high), a.grade)

    def square(self, a: Interval) -> Interval:
        size = self.abs(a)
        return self.keeping_sign(self.outward(size.low * size.low, size.high * size.high, a.grade), size)

    def keeping_sign(self, result: Interval, a: Interval) -> Interval:
        """Allow for underflow in a function that has the sign of its argument."""
        return self.allowing_underflow(result, a.low < 0, a.high > 0) if self.underflows(result) else result

    def sign(self, a: Interval) -> Interval:
        low, high = (self._stepped(end, end < 0, end == 0) for end in (a.low, a.high))
        return Interval(low, high, lowered(a.grade, low != high, Grade.SINGULAR))

    def side(self, a: Interval) -> Interval:
        low, high = (self._stepped(end, end < 0, np.zeros(1, bool)) for end in (a.low, a.high))
        return Interval(low, high, lowered(a.grade, low != high, Grade.SINGULAR))

    def _stepped(self, x: Reals, below: Mask, level: Mask) -> Reals:
        return np.where(x != x, self.nan, np.where(below, -self.one, np.where(level, self.zero, self.one)))

    def least(self, a: Interval, b: Interval) -> Interval:
        minimum = self.digits.minimum
        return Interval(minimum(a.low, b.low), minimum(a.high, b.high), worst(a.grade, b.grade))

    def choice(self, gap: Interval, below: Interval, otherwise: Interval) -> Interval:
        """With the last digits, a gap that cannot be told from zero is zero."""
        level = gap.holds_zero & (gap.magnitude < _LEVEL) & (self.digits.count > _LEVEL_DIGITS)
        both = self.hull(below, otherwise)._replace(grade=Grade.SINGULAR)
        value = either(gap.high < 0, below, either((gap.low >= 0) | level, otherwise, both))
        value = either(gap.empty, self.nothing, value)
        return value._replace(grade=worst(value.grade, gap.grade))

    def between(self, a: Interval, b: Interval, *_: Interval) -> Interval:
        low, high = self.digits.minimum(a.low, b.low), self.digits.maximum(a.high, b.high)
        return Interval(low, high, worst(a.grade, b.grade))

    def continued(self, written: Interval, regular: Interval, gap: Interval, *parts: Interval) -> Interval:
        """Two forms of one function. The second is valid only where it and the parts are continuous.

        The first need not hold the limit at 0/0, so without the second it counts only away from there.
        """
        valid = reduce(np.logical_and, (part.continuous for part in parts), regular.continuous)
        both = self.meet(regular, either(written.continuous, written, regular))
        may_be_limit = reduce(
            np.logical_and, (~part.empty for part in parts), gap.holds_zero & ~regular.empty
        )
        unknown = self.entire._replace(grade=Grade.SINGULAR)
        return either(valid, both, either(may_be_limit & ~written.continuous, unknown, written))

    def lying_between(self, value: Interval, a: Interval, b: Interval) -> Interval:
        return self.meet(value, self.between(a, b))
