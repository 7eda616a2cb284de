"""The functions that a formula may call, and the few that the engine adds to sympy's."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.codegen.cfunctions import log10 as log10

ELEMENTARY: dict[str, Callable[..., sp.Expr]] = {
    "ln": sp.log, "log10": log10, "exp": sp.exp, "abs": sp.Abs,
    "sin": sp.sin, "cos": sp.cos, "tan": sp.tan, "asin": sp.asin, "acos": sp.acos, "atan": sp.atan,
    "sinh": sp.sinh, "cosh": sp.cosh, "tanh": sp.tanh,
    "asinh": sp.asinh, "acosh": sp.acosh, "atanh": sp.atanh, "erf": sp.erf,
}  # fmt: skip
RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
OF_RECIPROCAL = {f"a{name}": f"a{other}" for name, other in RECIPROCALS.items()}
ONE_ARGUMENT = ("sqrt", *ELEMENTARY, *RECIPROCALS, *OF_RECIPROCAL)
ARGUMENTS = {
    **dict.fromkeys(ONE_ARGUMENT, 1),
    "slope": 2, "derivative": 3, "integral": 4, "if": 3, "min": 2, "max": 2, "sum": 2, "limit": 3,
}  # fmt: skip
OR_MORE = ("derivative", "min", "max")


class curve_at(sp.Function):
    """curve_at(curve, x): the value of a curve at x."""


class curve_slope(sp.Function):
    """curve_slope(curve, x): the first derivative of a curve at x."""


class curve_bend(sp.Function):
    """curve_bend(curve, x): the second derivative, zero except at the measured points."""


class quadrature(sp.Function):
    """quadrature(integrand, t, start, end): a definite integral.

    Unlike sympy's Integral, it does no work when built.
    """

    @property
    def free_symbols(self) -> Any:
        """The symbols of the integrand and the ends, without the variable of integration."""
        integrand, t, start, end = self.args
        return (integrand.free_symbols - {t}) | start.free_symbols | end.free_symbols


class limit_of(sp.Function):
    """limit_of(body, t, point): the limit of `body` as t goes to `point`.

    A model works it out, since its other equations may bear on it.
    """


class choice(sp.Function):
    """choice(gap, a, b): a where gap is below zero, and otherwise b."""


class least(sp.Function):
    """least(a, b): the smaller."""


class within(sp.Function):
    """within(y, low, high): y if it lies there, to within its rounding, and otherwise no number."""


class side(sp.Function):
    """side(y): -1 below zero, and otherwise 1."""


class finite(sp.Function):
    """finite(y): y, or 0 where y is not a finite number."""


class x_log_x(sp.Function):
    """x_log_x(x): x ln x, and its limit 0 at 0."""


class average(sp.Function):
    """average(body, t, start, end, a, b): the mean of `body` as t runs from `start` to `end`.

    The share of the way that t has gone has the beta distribution with the parameters a and b.
    """


class continued(sp.Function):
    """continued(written, regular, gap, *parts): one function in two forms.

    `written` is 0/0 where `gap` is zero, since its `parts` vanish there. `regular` is not, and is equal to it
    wherever they are defined.
    """


class lying_between(sp.Function):
    """lying_between(value, a, b): the value, which is known to be a mean of a and b."""


BINDING = (quadrature, average, limit_of)  # their second argument is a variable of their own
CURVE_FUNCTIONS = (curve_at, curve_slope, curve_bend)
