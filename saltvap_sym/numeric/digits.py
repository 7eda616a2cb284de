"""The numbers that the ends of an interval are made of: floats, or MPFR's with more digits and range.

Both follow IEEE 754, with infinities and NaN, and live in NumPy arrays. So one interval code serves both.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .tolerances import EPSILON

# Floats, or an array of MPFR's numbers, which has the same operators.
Reals: TypeAlias = Floats
Unary: TypeAlias = Callable[[Reals], Reals]
Binary: TypeAlias = Callable[[Reals, Reals], Reals]

NUMPY_NAMES = {
    "log": "log", "log10": "log10", "exp": "exp", "sqrt": "sqrt", "sin": "sin", "cos": "cos", "tan": "tan",
    "sinh": "sinh", "cosh": "cosh", "tanh": "tanh", "asin": "arcsin", "acos": "arccos", "atan": "arctan",
    "asinh": "arcsinh", "acosh": "arccosh", "atanh": "arctanh", "floor": "floor",
}  # fmt: skip
_EXPONENT_BITS = 10**9  # just inside MPFR's default range
_WIDEST_ANGLE = 1e308  # MPFR would reduce a greater one with as many digits as its exponent


@dataclass(frozen=True, eq=False)
class Digits:
    """One operation errs by at most `epsilon` of its result, or by `tiny` where that underflows."""

    count: int
    epsilon: Reals
    tiny: Reals
    huge: Reals
    of: Callable[[ArrayLike], Reals]  # floats, exactly
    nearest: Callable[[Sequence[Fraction]], Reals]
    active: Callable[[], AbstractContextManager[object]]  # operators round rightly only inside this
    functions: Mapping[str, Unary]
    power: Binary
    minimum: Binary  # NaN if either is
    maximum: Binary
    fmin: Binary  # the other if one is NaN
    fmax: Binary


def erf(x: Floats) -> Floats:
    from scipy import special

    return cast(Floats, special.erf(x))


def _doubles(values: ArrayLike) -> Floats:
    return np.atleast_1d(np.asarray(values, float))


def _nearest_double(number: Fraction) -> float:
    try:
        return float(number)
    except OverflowError:
        return np.inf if number > 0 else -np.inf


DOUBLES = Digits(
    count=16,
    epsilon=_doubles(EPSILON),
    tiny=_doubles(np.finfo(float).smallest_normal),
    huge=_doubles(np.finfo(float).max),
    of=_doubles,
    nearest=lambda numbers: _doubles([_nearest_double(number) for number in numbers]),
    active=lambda: np.errstate(all="ignore"),
    functions={name: getattr(np, theirs) for name, theirs in NUMPY_NAMES.items()} | {"erf": erf},
    power=np.power,
    minimum=np.minimum,
    maximum=np.maximum,
    fmin=np.fmin,
    fmax=np.fmax,
)


@cache
def many_digits(count: int) -> Digits:
    import gmpy2

    bits = round(count * 3.33)
    context = gmpy2.context(precision=bits)

    def unary(function: Callable[[gmpy2.mpfr], gmpy2.mpfr]) -> Unary:
        return cast(Unary, np.frompyfunc(function, 1, 1))

    def binary(function: Callable[[gmpy2.mpfr, gmpy2.mpfr], gmpy2.mpfr]) -> Binary:
        return cast(Binary, np.frompyfunc(function, 2, 1))

    def periodic(function: Callable[[gmpy2.mpfr], gmpy2.mpfr]) -> Unary:
        return unary(lambda x: function(x) if abs(x) < _WIDEST_ANGLE else gmpy2.nan())

    def power_of_two(exponent: int) -> Reals:
        return np.array([context.exp2(exponent)], object)

    @contextmanager
    def active() -> Iterator[None]:
        with gmpy2.context(precision=bits), np.errstate(all="ignore"):
            yield

    exactly = unary(lambda x: gmpy2.mpfr(x, bits))
    return Digits(
        count=count,
        epsilon=power_of_two(1 - bits),
        tiny=power_of_two(-_EXPONENT_BITS),
        huge=power_of_two(_EXPONENT_BITS),
        of=lambda values: exactly(_doubles(values)),
        nearest=lambda numbers: np.array([gmpy2.mpfr(gmpy2.mpq(n), bits) for n in numbers], object),
        active=active,
        functions={name: unary(getattr(context, name)) for name in NUMPY_NAMES if name != "floor"}
        | {name: periodic(getattr(context, name)) for name in ("sin", "cos", "tan")}
        | {"floor": unary(context.rint_floor), "erf": unary(context.erf)},
        power=binary(context.pow),
        minimum=binary(lambda a, b: a if a <= b or a != a else b),
        maximum=binary(lambda a, b: a if a >= b or a != a else b),
        fmin=binary(context.minnum),
        fmax=binary(context.maxnum),
    )
