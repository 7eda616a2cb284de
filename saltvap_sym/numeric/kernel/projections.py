"""Each operation run backward: given where its result z must lie, where one of its arguments must.

The contract: no point of the arguments is lost at which the operation is defined and its result lies in z.
Each function takes the result and all the arguments, and returns one argument, narrowed.
"""

from . import elementary
from .elementary import pi_times, power
from .intervals import (
    CONTINUOUS,
    EMPTY,
    NONNEGATIVE,
    NONPOSITIVE,
    ONE,
    Interval,
    absolute,
    add,
    divide,
    holds_zero,
    hull,
    intersect,
    is_empty,
    multiply,
    negate,
    point,
    reciprocal,
    square,
    subtract,
)
from .reals import floor


def solve_for_factor(product: Interval, other: Interval, x: Interval) -> Interval:
    """Return where in x the product can be had. If the other factor may be zero, that is two rays."""
    if not holds_zero(other):
        return intersect(x, divide(product, other))
    if holds_zero(product):
        return x
    above = intersect(x, divide(product, intersect(other, NONNEGATIVE)))
    return hull(above, intersect(x, divide(product, intersect(other, NONPOSITIVE))))


def _take_either_sign(size: Interval, x: Interval) -> Interval:
    return hull(intersect(x, size), intersect(x, negate(size)))


def _take_periodic(arc: Interval, period: Interval, x: Interval) -> Interval:
    """Return from the first to the last point of x that lies on the arc, or whole periods from it."""
    turns = divide(subtract(x, arc), period)
    counts = (-floor(-turns[0]), floor(turns[1]), CONTINUOUS)
    return EMPTY if is_empty(counts) else intersect(x, add(arc, multiply(counts, period)))


def narrow_first_term(z: Interval, a: Interval, b: Interval) -> Interval:
    """Narrow a in z = a + b."""
    return intersect(a, subtract(z, b))


def narrow_second_term(z: Interval, a: Interval, b: Interval) -> Interval:
    """Narrow b in z = a + b."""
    return intersect(b, subtract(z, a))


def narrow_minuend(z: Interval, a: Interval, b: Interval) -> Interval:
    """Narrow a in z = a − b."""
    return intersect(a, add(z, b))


def narrow_subtrahend(z: Interval, a: Interval, b: Interval) -> Interval:
    """Narrow b in z = a − b."""
    return intersect(b, subtract(a, z))


def narrow_first_factor(z: Interval, a: Interval, b: Interval) -> Interval:
    """Narrow a in z = a · b."""
    return solve_for_factor(z, b, a)


def narrow_second_factor(z: Interval, a: Interval, b: Interval) -> Interval:
    """Narrow b in z = a · b."""
    return solve_for_factor(z, a, b)


def narrow_dividend(z: Interval, a: Interval, b: Interval) -> Interval:
    """Narrow a in z = a/b."""
    return intersect(a, multiply(z, b))


def narrow_divisor(z: Interval, a: Interval, b: Interval) -> Interval:
    """Narrow b in z = a/b."""
    return solve_for_factor(a, z, b)


def narrow_equal(z: Interval, a: Interval, b: Interval) -> Interval:
    """Narrow a in an operation whose result is a, whatever b is."""
    return intersect(a, z)


def narrow_whole_base(z: Interval, a: Interval, exponent: Interval) -> Interval:
    """Narrow a in z = aⁿ, for a positive whole n."""
    inverse = reciprocal(exponent)
    above = power(intersect(z, NONNEGATIVE), inverse)
    if floor(exponent[0] / 2.0) * 2.0 == exponent[0]:
        return _take_either_sign(above, a)
    return intersect(a, hull(above, negate(power(intersect(negate(z), NONNEGATIVE), inverse))))


def narrow_base(z: Interval, a: Interval, b: Interval) -> Interval:
    """Narrow a in z = a to the power b."""
    if holds_zero(b):
        return a
    size = power(absolute(z), reciprocal(b))
    return intersect(a, size) if floor(b[1]) < b[0] else _take_either_sign(size, a)


def narrow_exponent(z: Interval, a: Interval, b: Interval) -> Interval:
    """Narrow b in z = a to the power b."""
    return solve_for_factor(elementary.log(z), elementary.log(a), b) if a[0] > 0.0 else b


def invert_negate(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = −a."""
    return intersect(a, negate(z))


def invert_reciprocal(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = 1/a."""
    return solve_for_factor(ONE, z, a)


def invert_square(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = a²."""
    return _take_either_sign(elementary.sqrt(z), a)


def invert_sqrt(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = √a."""
    return intersect(a, square(intersect(z, NONNEGATIVE)))


def invert_absolute(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = |a|."""
    return _take_either_sign(intersect(z, NONNEGATIVE), a)


def invert_exp(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = exp a."""
    return intersect(a, elementary.log(z))


def invert_log(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = ln a."""
    return intersect(a, elementary.exp(z))


def invert_log10(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = log₁₀ a."""
    return intersect(a, power(point(10.0), z))


def invert_x_log_x(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = a ln a, by its domain alone."""
    return intersect(a, NONNEGATIVE)


def invert_sinh(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = sinh a."""
    return intersect(a, elementary.asinh(z))


def invert_asinh(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = asinh a."""
    return intersect(a, elementary.sinh(z))


def invert_cosh(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = cosh a."""
    return _take_either_sign(elementary.acosh(z), a)


def invert_acosh(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = acosh a."""
    return intersect(a, elementary.cosh(z))


def invert_tanh(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = tanh a."""
    return intersect(a, elementary.atanh(z))


def invert_atanh(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = atanh a."""
    return intersect(a, elementary.tanh(z))


def invert_asin(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = asin a."""
    return intersect(a, elementary.sin(z))


def invert_acos(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = acos a."""
    return intersect(a, elementary.cos(z))


def invert_atan(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = atan a."""
    return intersect(a, elementary.tan(z))


def invert_tan(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = tan a."""
    return _take_periodic(elementary.atan(z), pi_times(1.0), a)


def invert_sin(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = sin a."""
    arc, turn = elementary.asin(z), pi_times(2.0)
    return hull(_take_periodic(arc, turn, a), _take_periodic(subtract(pi_times(1.0), arc), turn, a))


def invert_cos(z: Interval, a: Interval) -> Interval:
    """Narrow a in z = cos a."""
    arc, turn = elementary.acos(z), pi_times(2.0)
    return hull(_take_periodic(arc, turn, a), _take_periodic(negate(arc), turn, a))
