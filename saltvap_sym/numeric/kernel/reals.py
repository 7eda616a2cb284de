"""The numbers that the ends of an interval are made of, as plain Python has them.

Each other back end puts its own in their place. All follow IEEE 754, with infinities and NaN.
"""

import math
import sys
from collections.abc import Callable

import numpy as np

INF, NAN, PI = math.inf, math.nan, math.pi
# One operation errs by at most half of EPSILON, beside its result, unless that is smaller than TINY.
EPSILON, TINY, HUGE = sys.float_info.epsilon, sys.float_info.min, sys.float_info.max
DOWN, UP = 1 - EPSILON, 1 + EPSILON
# A side of a box is not cut once it is this narrow, beside its size.
RESOLUTION = 1e-14
# An enclosure of zero that is smaller than this is zero. Only the last tier of digits has such a size.
NEGLIGIBLE = 0.0


def _follow_ieee(function: Callable[..., float], special_cases: np.ufunc) -> Callable[..., float]:
    """Return the C library's function, with the infinity or NaN for which Python would raise an error."""

    def total_function(*arguments: float) -> float:
        try:
            return function(*arguments)
        except (ValueError, OverflowError):
            with np.errstate(all="ignore"):
                return float(special_cases(*arguments))

    total_function.__name__ = function.__name__
    return total_function


def floor(x: float) -> float:
    """Return the greatest whole number that is not above x, as a real."""
    return x // 1.0 if abs(x) < INF else x


sqrt, exp, power = (
    _follow_ieee(math.sqrt, np.sqrt),
    _follow_ieee(math.exp, np.exp),
    _follow_ieee(math.pow, np.power),
)
log, log10 = _follow_ieee(math.log, np.log), _follow_ieee(math.log10, np.log10)
sin, cos, tan = _follow_ieee(math.sin, np.sin), _follow_ieee(math.cos, np.cos), _follow_ieee(math.tan, np.tan)
asin, acos = _follow_ieee(math.asin, np.arcsin), _follow_ieee(math.acos, np.arccos)
sinh, cosh = _follow_ieee(math.sinh, np.sinh), _follow_ieee(math.cosh, np.cosh)
acosh, atanh = _follow_ieee(math.acosh, np.arccosh), _follow_ieee(math.atanh, np.arctanh)
atan, tanh, asinh, erf = math.atan, math.tanh, math.asinh, math.erf
