"""Enclosures of powers and the elementary functions, under the contract of `intervals`."""

from . import reals
from .intervals import (
    CONTINUOUS,
    EMPTY,
    NONNEGATIVE,
    PARTIAL,
    SINGULAR,
    UNKNOWN,
    ZERO,
    Interval,
    absolute,
    add,
    decorate,
    divide,
    holds_zero,
    hull,
    intersect,
    is_empty,
    is_zero,
    multiply,
    negate,
    point,
    provided,
    round_either_sign,
    round_negative,
    round_outward,
    round_positive,
    subtract,
)
from .reals import EPSILON, HUGE, INF, PI, TINY, floor

# The C library's functions are taken to err by at most this many units in the last place. MPFR's err by half.
_ULPS = 5.0
_UNIT: Interval = (-1.0, 1.0, CONTINUOUS)
_FROM_ONE: Interval = (1.0, INF, CONTINUOUS)
_WIDEST_ANGLE = 1e308  # MPFR would reduce a greater one with as many digits as its exponent


def _round_function(low: float, high: float, decoration: int) -> Interval:
    """Allow for the error of a library function, and for its overflow."""
    error = _ULPS * EPSILON
    low, high = HUGE if low > HUGE else low, -HUGE if high < -HUGE else high
    return low - abs(low) * error, high + abs(high) * error, decoration


def _round_odd(low: float, high: float, a: Interval) -> Interval:
    """Allow for the error and the underflow of a library function that has the sign of its argument."""
    if is_empty(a) or is_zero(a):
        return a
    low, high, decoration = _round_function(low, high, a[2])
    if a[0] >= 0.0:
        return round_positive(low, high, decoration)
    return round_negative(low, high, decoration) if a[1] <= 0.0 else round_either_sign(low, high, decoration)


def _allow_underflow(a: Interval) -> Interval:
    """Move out an end that is too small to trust, in a function that is zero only at zero."""
    low, high, decoration = a
    return -TINY if 0.0 < abs(low) < TINY else low, TINY if 0.0 < abs(high) < TINY else high, decoration


def _restrict(a: Interval, domain: Interval) -> Interval:
    """Return the part of an argument that lies in a closed domain, decorated by whether any is left out."""
    if domain[0] <= a[0] and a[1] <= domain[1]:
        return a
    return decorate(intersect(a, domain), a[2] & PARTIAL)


def _restrict_to_positive(a: Interval) -> Interval:
    return a if a[0] > 0.0 else (0.0, a[1], SINGULAR) if a[1] > 0.0 else EMPTY


def pi_times(factor: float) -> Interval:
    """Enclose π times a power of two."""
    return round_outward(PI * factor, PI * factor, CONTINUOUS)


def sqrt(a: Interval) -> Interval:
    """Enclose √a."""
    low, high, decoration = _restrict(a, NONNEGATIVE)
    return round_outward(reals.sqrt(low), reals.sqrt(high), decoration)


def exp(a: Interval) -> Interval:
    """Enclose e to the power a."""
    low, high, decoration = _round_function(reals.exp(a[0]), reals.exp(a[1]), a[2])
    return EMPTY if is_empty(a) else round_positive(low, high, decoration)


def log(a: Interval) -> Interval:
    """Enclose ln a."""
    low, high, decoration = _restrict_to_positive(a)
    return _round_function(reals.log(low), reals.log(high), decoration)


def log10(a: Interval) -> Interval:
    """Enclose the logarithm of a to the base 10."""
    low, high, decoration = _restrict_to_positive(a)
    return _round_function(reals.log10(low), reals.log10(high), decoration)


def _x_log_x_at(x: float) -> Interval:
    return ZERO if x == 0.0 else multiply(point(x), log(point(x)))


def x_log_x(a: Interval) -> Interval:
    """Enclose a ln a, which is 0 at 0. It falls to −1/e at 1/e, and then rises."""
    x = _restrict(a, NONNEGATIVE)
    if is_empty(x):
        return EMPTY
    ends, turning = hull(_x_log_x_at(x[0]), _x_log_x_at(min(x[1], HUGE))), exp(point(-1.0))
    return ends[0] if is_empty(intersect(x, turning)) else -turning[1], ends[1], x[2]


def sinh(a: Interval) -> Interval:
    """Enclose sinh a."""
    return _round_odd(reals.sinh(a[0]), reals.sinh(a[1]), a)


def cosh(a: Interval) -> Interval:
    """Enclose cosh a."""
    low, high, decoration = absolute(a)
    return intersect(_round_function(reals.cosh(low), reals.cosh(high), decoration), _FROM_ONE)


def tanh(a: Interval) -> Interval:
    """Enclose tanh a."""
    return intersect(_round_odd(reals.tanh(a[0]), reals.tanh(a[1]), a), _UNIT)


def asinh(a: Interval) -> Interval:
    """Enclose the inverse of sinh at a."""
    return _round_odd(reals.asinh(a[0]), reals.asinh(a[1]), a)


def acosh(a: Interval) -> Interval:
    """Enclose the inverse of cosh at a."""
    low, high, decoration = _restrict(a, _FROM_ONE)
    return _round_function(reals.acosh(low), reals.acosh(high), decoration)


def atanh(a: Interval) -> Interval:
    """Enclose the inverse of tanh at a."""
    if not (a[1] > -1.0 and a[0] < 1.0):
        return EMPTY
    x = a if a[0] > -1.0 and a[1] < 1.0 else decorate(intersect(a, _UNIT), SINGULAR)
    return _round_odd(reals.atanh(x[0]), reals.atanh(x[1]), x)


def erf(a: Interval) -> Interval:
    """Enclose the error function of a."""
    return intersect(_round_odd(reals.erf(a[0]), reals.erf(a[1]), a), _UNIT)


def asin(a: Interval) -> Interval:
    """Enclose the inverse of sin at a."""
    x = _restrict(a, _UNIT)
    return _round_odd(reals.asin(x[0]), reals.asin(x[1]), x)


def acos(a: Interval) -> Interval:
    """Enclose the inverse of cos at a."""
    low, high, decoration = _restrict(a, _UNIT)
    return _round_function(reals.acos(high), reals.acos(low), decoration)


def atan(a: Interval) -> Interval:
    """Enclose the inverse of tan at a."""
    return _round_odd(reals.atan(a[0]), reals.atan(a[1]), a)


def _may_pass(a: Interval, phase: Interval, period: Interval) -> bool:
    """Return whether phase + k · period may lie within a, for a whole k."""
    turns = divide(subtract(a, phase), period)
    return floor(turns[1]) >= turns[0]


def _is_modest_angle(a: Interval) -> bool:
    return a[0] > -_WIDEST_ANGLE and a[1] < _WIDEST_ANGLE


def _enclose_wave(a: Interval, first: float, last: float, crest: Interval) -> Interval:
    """Enclose sin or cos, given its values at the ends of a, and an angle at which it is 1."""
    low, high, _ = intersect(_round_function(min(first, last), max(first, last), CONTINUOUS), _UNIT)
    low = -1.0 if _may_pass(a, add(crest, pi_times(1.0)), pi_times(2.0)) else low
    return low, 1.0 if _may_pass(a, crest, pi_times(2.0)) else high, a[2]


def sin(a: Interval) -> Interval:
    """Enclose sin a."""
    if a[0] >= -1.0 and a[1] <= 1.0:
        return _round_odd(reals.sin(a[0]), reals.sin(a[1]), a)
    if not _is_modest_angle(a):
        return provided(_UNIT, a)
    return _allow_underflow(_enclose_wave(a, reals.sin(a[0]), reals.sin(a[1]), pi_times(0.5)))


def cos(a: Interval) -> Interval:
    """Enclose cos a."""
    if not _is_modest_angle(a):
        return provided(_UNIT, a)
    return _enclose_wave(a, reals.cos(a[0]), reals.cos(a[1]), ZERO)


def tan(a: Interval) -> Interval:
    """Enclose tan a."""
    if a[0] >= -1.0 and a[1] <= 1.0:
        return _round_odd(reals.tan(a[0]), reals.tan(a[1]), a)
    if not _is_modest_angle(a) or _may_pass(a, pi_times(0.5), pi_times(1.0)):
        return provided(UNKNOWN, a)
    return _allow_underflow(_round_function(reals.tan(a[0]), reals.tan(a[1]), a[2]))


def whole_power(a: Interval, exponent: Interval) -> Interval:
    """Enclose a to a power that is a positive whole number, held exactly."""
    n = exponent[0]
    base = absolute(a) if floor(n / 2.0) * 2.0 == n else a
    return _round_odd(reals.power(base[0], n), reals.power(base[1], n), base)


def _power_of_nonnegative(a: Interval, b: Interval) -> Interval:
    """Enclose a power whose base is not negative. Its extremes then lie at the corners."""
    if is_empty(a) or is_empty(b):  # IEEE makes NaN^0 and 1^NaN both 1
        return EMPTY
    first, last = abs(a[0]), abs(a[1])
    p, q = reals.power(first, b[0]), reals.power(last, b[0])
    low, high = min(p, q), max(p, q)
    if b[0] != b[1]:
        p, q = reals.power(first, b[1]), reals.power(last, b[1])
        low, high = min(low, min(p, q)), max(high, max(p, q))
    low, high, decoration = _round_function(low, high, a[2] & b[2])
    return (low, high, decoration) if is_zero(a) else round_positive(low, high, decoration)


def power(a: Interval, b: Interval) -> Interval:
    """Enclose a to the power b. A negative base needs a whole exponent, and 0^0 is 1."""
    if a[0] > 0.0:
        return _power_of_nonnegative(a, b)
    if is_zero(a) and b[1] < 0.0:
        return EMPTY
    first, last = -floor(-b[0]), floor(b[1])  # the whole numbers in the exponent
    size = _power_of_nonnegative(intersect(negate(a), NONNEGATIVE), (first, last, CONTINUOUS))
    if first != last:
        of_negative = hull(size, negate(size))
    else:
        of_negative = size if floor(first / 2.0) * 2.0 == first else negate(size)
    decoration = a[2] & b[2]
    if a[0] < 0.0 and not b[0] == b[1] == first:
        decoration &= PARTIAL
    if holds_zero(a) and b[0] <= 0.0 and not is_zero(b):
        decoration = SINGULAR
    return decorate(hull(_power_of_nonnegative(intersect(a, NONNEGATIVE), b), of_negative), decoration)
