"""Decorated interval arithmetic, rounded outward.

The contract of every operation: the result holds its value at every point of the arguments at which it is
defined. Where there is no such point the result may be empty. An overflow reaches to infinity, and so says
only that the value is large.
"""

from typing import TypeAlias

from .reals import DOWN, HUGE, INF, NAN, NEGLIGIBLE, TINY, UP

# The lower end, the upper end and the decoration. It is a bare tuple, which Python builds ten times as fast.
Interval: TypeAlias = tuple[float, float, int]

# A decoration tells what is known of an expression over the whole of its arguments, as in IEEE 1788.
# Their bits are nested, so that `&` gives the worse of two.
SINGULAR = 0  # the arguments may hold a pole or a jump
PARTIAL = 1  # they may pass the closed edge of its domain, as a square root's at zero
CONTINUOUS = 3  # it is defined and continuous throughout

EMPTY: Interval = (NAN, NAN, SINGULAR)
ENTIRE: Interval = (-INF, INF, CONTINUOUS)
UNKNOWN: Interval = (-INF, INF, SINGULAR)
NONNEGATIVE: Interval = (0.0, INF, CONTINUOUS)
NONPOSITIVE: Interval = (-INF, 0.0, CONTINUOUS)
ZERO: Interval = (0.0, 0.0, CONTINUOUS)
ONE: Interval = (1.0, 1.0, CONTINUOUS)


def point(x: float) -> Interval:
    """Return the interval that holds x alone."""
    return x, x, CONTINUOUS


def decorate(a: Interval, decoration: int) -> Interval:
    """Return the same ends with another decoration."""
    return (a[0], a[1], decoration) if a[0] <= a[1] else EMPTY


def is_empty(a: Interval) -> bool:
    """Return whether it holds no number."""
    return not a[0] <= a[1]


def is_zero(a: Interval) -> bool:
    """Return whether it holds zero and nothing else."""
    return a[0] == 0.0 and a[1] == 0.0


def holds_zero(a: Interval) -> bool:
    """Return whether zero is in it."""
    return a[0] <= 0.0 <= a[1]


def excludes_zero(a: Interval) -> bool:
    """Return whether it is all above zero or all below. An empty interval is neither."""
    return a[0] > 0.0 or a[1] < 0.0


def is_at_least(a: Interval, decoration: int) -> bool:
    """Return whether it is not empty, and has this decoration or a better one."""
    return a[2] >= decoration and a[0] <= a[1]


def is_continuous(a: Interval) -> bool:
    """Return whether the expression that it encloses is defined and continuous throughout."""
    return a[2] == CONTINUOUS and a[0] <= a[1]


def is_subset(a: Interval, b: Interval) -> bool:
    """Return whether a, which must not be empty, lies within b."""
    return b[0] <= a[0] and a[1] <= b[1]


def magnitude(a: Interval) -> float:
    """Return the greatest absolute value in it."""
    return a[1] if a[1] > -a[0] else -a[0]


def mignitude(a: Interval) -> float:
    """Return the least absolute value in it."""
    return a[0] if a[0] > 0.0 else -a[1] if a[1] < 0.0 else 0.0


def width(a: Interval) -> float:
    """Return the distance between its ends, to within rounding."""
    return a[1] - a[0]


def midpoint(a: Interval) -> float:
    """Return its middle, which is not finite unless both ends are."""
    return a[0] if a[0] == a[1] else a[0] / 2.0 + a[1] / 2.0


def is_narrow(a: Interval, share: float) -> bool:
    """Return whether it is bounded, and no wider than this share of its size."""
    return a[1] - a[0] <= share * magnitude(a) < INF


def hull(a: Interval, b: Interval) -> Interval:
    """Return the narrowest interval that holds both."""
    if not a[0] <= a[1]:
        return b
    if not b[0] <= b[1]:
        return a
    return a[0] if a[0] < b[0] else b[0], a[1] if a[1] > b[1] else b[1], a[2] & b[2]


def intersect(a: Interval, b: Interval) -> Interval:
    """Return what the two have in common, with the decoration of the first."""
    a_low, a_high, decoration = a
    b_low, b_high, _ = b
    if a_low <= b_high and b_low <= a_high:
        return a_low if a_low > b_low else b_low, a_high if a_high < b_high else b_high, decoration
    return EMPTY


def round_outward(low: float, high: float, decoration: int) -> Interval:
    """Allow for the rounding of one operation, and for overflow. An end that is zero stays so."""
    low = (low if low < HUGE else HUGE) * DOWN if low > 0.0 else low * UP
    high = (high if high > -HUGE else -HUGE) * DOWN if high < 0.0 else high * UP
    return low, high, decoration


def round_positive(low: float, high: float, decoration: int) -> Interval:
    """Allow for underflow too, in a value that cannot be negative."""
    low = 0.0 if low < TINY else (low if low < HUGE else HUGE) * DOWN
    return low, TINY if high < TINY else high * UP, decoration


def round_negative(low: float, high: float, decoration: int) -> Interval:
    """Allow for underflow too, in a value that cannot be positive."""
    high = 0.0 if high > -TINY else (high if high > -HUGE else -HUGE) * DOWN
    return -TINY if low > -TINY else low * UP, high, decoration


def round_either_sign(low: float, high: float, decoration: int) -> Interval:
    """Allow for underflow too, in a value that can have either sign."""
    return -TINY if low > -TINY else low * UP, TINY if high < TINY else high * UP, decoration


def identity(a: Interval) -> Interval:
    """Enclose a itself."""
    return a


def negate(a: Interval) -> Interval:
    """Enclose −a."""
    return -a[1], -a[0], a[2]


def add(a: Interval, b: Interval) -> Interval:
    """Enclose a + b."""
    return round_outward(a[0] + b[0], a[1] + b[1], a[2] & b[2])


def subtract(a: Interval, b: Interval) -> Interval:
    """Enclose a − b."""
    return round_outward(a[0] - b[1], a[1] - b[0], a[2] & b[2])


def multiply(a: Interval, b: Interval) -> Interval:
    """Enclose a · b, by the signs of the ends, so that zero is never multiplied by infinity."""
    a_low, a_high, a_decoration = a
    b_low, b_high, b_decoration = b
    decoration = a_decoration & b_decoration
    if not (a_low <= a_high and b_low <= b_high):
        return EMPTY
    if a_low == 0.0 == a_high or b_low == 0.0 == b_high:
        return 0.0, 0.0, decoration
    if a_low >= 0.0:
        if b_low >= 0.0:
            return round_positive(a_low * b_low, a_high * b_high, decoration)
        if b_high <= 0.0:
            return round_negative(a_high * b_low, a_low * b_high, decoration)
        return round_either_sign(a_high * b_low, a_high * b_high, decoration)
    if a_high <= 0.0:
        if b_low >= 0.0:
            return round_negative(a_low * b_high, a_high * b_low, decoration)
        if b_high <= 0.0:
            return round_positive(a_high * b_high, a_low * b_low, decoration)
        return round_either_sign(a_low * b_high, a_low * b_low, decoration)
    if b_low >= 0.0:
        return round_either_sign(a_low * b_high, a_high * b_high, decoration)
    if b_high <= 0.0:
        return round_either_sign(a_high * b_low, a_low * b_low, decoration)
    low, high = min(a_low * b_high, a_high * b_low), max(a_low * b_low, a_high * b_high)
    return round_either_sign(low, high, decoration)


def reciprocal(a: Interval) -> Interval:
    """Enclose 1/a."""
    low, high, decoration = a
    if low > 0.0:
        return round_positive(1.0 / high, 1.0 / low, decoration)
    if high < 0.0:
        return round_negative(1.0 / high, 1.0 / low, decoration)
    if not low < high:
        return EMPTY
    if low == 0.0:
        return round_positive(1.0 / high, INF, SINGULAR)
    return round_negative(-INF, 1.0 / low, SINGULAR) if high == 0.0 else UNKNOWN


def divide(a: Interval, b: Interval) -> Interval:
    """Enclose a/b."""
    return multiply(a, reciprocal(b))


def absolute(a: Interval) -> Interval:
    """Enclose |a|."""
    return (mignitude(a), magnitude(a), a[2]) if a[0] <= a[1] else EMPTY


def square(a: Interval) -> Interval:
    """Enclose a², which unlike a · a is known not to be negative."""
    low, high, decoration = absolute(a)
    return round_positive(low * low, high * high, decoration) if high > 0.0 else (low, high, decoration)


def sign(a: Interval) -> Interval:
    """Enclose the function that is −1 below zero, 0 at zero and 1 above."""
    low = -1.0 if a[0] < 0.0 else 0.0 if a[0] == 0.0 else 1.0
    high = -1.0 if a[1] < 0.0 else 0.0 if a[1] == 0.0 else 1.0
    return EMPTY if is_empty(a) else (low, high, a[2] if low == high else SINGULAR)


def side(a: Interval) -> Interval:
    """Enclose the function that is −1 below zero, and otherwise 1."""
    low, high = -1.0 if a[0] < 0.0 else 1.0, -1.0 if a[1] < 0.0 else 1.0
    return EMPTY if is_empty(a) else (low, high, a[2] if low == high else SINGULAR)


def least(a: Interval, b: Interval) -> Interval:
    """Enclose the smaller of a and b."""
    return EMPTY if is_empty(a) or is_empty(b) else (min(a[0], b[0]), min(a[1], b[1]), a[2] & b[2])


def between(a: Interval, b: Interval) -> Interval:
    """Enclose any number between a and b."""
    return EMPTY if is_empty(a) or is_empty(b) else hull(a, b)


def choice(gap: Interval, below: Interval, otherwise: Interval) -> Interval:
    """Enclose the function that is `below` where the gap is below zero, and else `otherwise`."""
    if gap[1] < 0.0:
        return decorate(below, below[2] & gap[2])
    if gap[0] >= 0.0 or (holds_zero(gap) and magnitude(gap) < NEGLIGIBLE):
        return decorate(otherwise, otherwise[2] & gap[2])
    return EMPTY if is_empty(gap) else decorate(hull(below, otherwise), SINGULAR)


def within(a: Interval, low: Interval, high: Interval) -> Interval:
    """Enclose the function that is a where that lies from low to high, and is undefined elsewhere."""
    if low[1] <= a[0] and a[1] <= high[0]:
        return a
    return decorate(intersect(a, (low[0], high[1], CONTINUOUS)), a[2] & PARTIAL)


def finite(a: Interval) -> Interval:
    """Enclose the function that is a, or zero where that is not a finite number."""
    return decorate(hull(a, ZERO), a[2])


def provided(a: Interval, b: Interval) -> Interval:
    """Enclose the function that is a wherever b is defined."""
    return EMPTY if is_empty(b) else decorate(a, a[2] & b[2])


def lying_in(a: Interval, bound: Interval) -> Interval:
    """Enclose a, which is known to lie in the bound."""
    return intersect(a, bound)


def continued(written: Interval, regular: Interval, gap: Interval) -> Interval:
    """Enclose a function that has two forms, of which the first is 0/0 where the gap is zero.

    The second is valid only where it and the gap are continuous. The first need not hold the limit, so
    without the second it counts only away from there.
    """
    if is_continuous(regular) and is_continuous(gap):
        return intersect(regular, written) if is_continuous(written) else regular
    may_be_limit = holds_zero(gap) and not is_empty(regular)
    return UNKNOWN if may_be_limit and not is_continuous(written) else written
