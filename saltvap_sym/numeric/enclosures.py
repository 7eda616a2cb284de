"""Interval arithmetic as a Program runs it."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial, reduce

import numpy as np
import sympy as sp

from ..symbolic.trees import FLOAT_DIGITS, Expr
from . import curves
from .arrays import Curve, Floats, Indices, broadcast
from .digits import DOUBLES, Digits, many_digits
from .elementary import ODD_AND_RISING, Elementary
from .intervals import Grade, Interval, either, lowered, worst
from .program import Arithmetic, Integrand
from .quadrature import integral, knots, running_integral
from .tolerances import FEW_DIGITS

_NAMES = (
    "add", "sub", "mul", "div", "neg", "reciprocal", "square", "sqrt", "whole_power", "pow", "sign", "side",
    "exp", "log", "log10", "x_log_x", "sin", "cos", "tan", "asin", "acos", "cosh", "tanh", "acosh", "atanh",
    "erf", "choice", "least",
    "between", "continued", "lying_between", "within", "finite", "average", "quadrature",
)  # fmt: skip
# A sympy Float stands for an exact number that was too long to keep. A few digits may have gone since.
_FLOAT_ERROR = Fraction(1, 10 ** (FLOAT_DIGITS - 5))


class Enclosures(Elementary):
    def __init__(self, digits: Digits) -> None:
        super().__init__(digits)
        operations: dict[str, Callable[..., Interval]] = {
            name: partial(self.odd, name) for name in ODD_AND_RISING
        }
        operations |= {name: getattr(self, name) for name in _NAMES}
        operations |= {
            "Abs": self.abs,
            "curve_at": partial(curves.curve_at, self),
            "curve_slope": partial(curves.curve_slope, self),
            "curve_bend": partial(curves.curve_bend, self),
        }
        self.arithmetic = Arithmetic(self.number, operations)

    def number(self, constant: Expr) -> Interval:
        if constant is sp.pi:
            return self.pi
        if constant is sp.E:
            return self.exp(self.point(1))
        if not constant.is_finite:
            return self.point(float(constant))
        ratio = sp.Rational(constant)
        exact = Fraction(int(ratio.p), int(ratio.q))
        if constant.is_Float:
            return self.hull(*(self.around([exact * (1 + sign * _FLOAT_ERROR)]) for sign in (-1, 1)))
        return self.around([exact])

    def within(self, a: Interval, low: Interval, high: Interval) -> Interval:
        inside = self.restricted(a, Interval(low.low, high.high), open_ends=False)
        return inside._replace(
            grade=lowered(inside.grade, (a.low < low.high) | (a.high > high.low), Grade.PARTIAL)
        )

    def finite(self, a: Interval) -> Interval:
        return self.hull(a, self.point(0))

    def average(self, body: Interval, span: Interval) -> Interval:
        return body._replace(grade=worst(body.grade, span.grade))

    def quadrature(
        self, integrand: Integrand, start: Interval, end: Interval, *parameters: Interval | Curve
    ) -> Interval:
        """In floats, whatever the digits."""
        in_floats = [p.in_floats() if isinstance(p, Interval) else p for p in parameters]
        return self.of(_integral(integrand, start.in_floats(), end.in_floats(), in_floats))


def _integral(
    integrand: Integrand, start: Interval, end: Interval, parameters: list[Interval | Curve]
) -> Interval:
    """The integral between points of the two limits, plus the most that moving them can add."""
    floats = FLOAT_ENCLOSURES
    intervals = [start, end, *(p for p in parameters if isinstance(p, Interval))]
    (size,) = np.broadcast_shapes(*(interval.low.shape for interval in intervals))
    values = dict(zip(integrand.names, parameters, strict=True))

    def over(span: Interval, rows: Indices) -> Interval:
        here = {
            n: v.take(rows) if isinstance(v, Interval) and len(v.low) > 1 else v for n, v in values.items()
        }
        (height,) = integrand.program.run(here | {integrand.variable: span}, floats.arithmetic)
        return height

    def at(nodes: Interval, rows: Indices) -> Interval:
        height = over(nodes, rows)
        return either(height.at_least(Grade.PARTIAL), height, floats.nothing)

    rows, cuts = np.arange(size), knots(integrand, values)
    if np.isposinf(end.low).all():
        total = integral(at, over, broadcast(_point_of(start), (size,)), broadcast(end.low, (size,)), cuts)
        grade = reduce(worst, (parameter.grade for parameter in intervals))
        return either(total.empty, floats.entire._replace(grade=Grade.SINGULAR), total._replace(grade=grade))
    shared = all(len(parameter.low) == 1 for parameter in intervals[2:])
    # From the points of the limits that are nearest to each other, which keep clear of a pole beyond them.
    if len(end.low) == 1 < len(start.low):
        last = _point_of(end)
        first = np.clip(last, start.low, start.high)
    else:
        first = _point_of(start) if len(start.low) == 1 else np.clip(_point_of(end), start.low, start.high)
        last = np.clip(first, end.low, end.high)
    if shared and len(first) == 1:
        total = running_integral(at, over, first.item(), last, cuts)
    elif shared and len(last) == 1:
        total = floats.neg(running_integral(at, over, last.item(), first, cuts))
    else:
        total = integral(at, over, broadcast(first, (size,)), broadcast(last, (size,)), cuts)
    start, end = start.spread(size), end.spread(size)
    # Where it fails for single values, what is left says nothing that could be given as a result.
    failed = reduce(np.logical_and, (part.relative_width() < FEW_DIGITS for part in intervals), total.empty)
    total = either(total.empty, floats.entire, total)
    for limit, point, join in ((start, first, floats.sub), (end, last, floats.add)):
        moved = floats.sub(limit, floats.point(point))
        edge = floats.mul(over(limit, rows), moved)
        total = join(total, either(limit.low == limit.high, moved, either(edge.empty, floats.entire, edge)))
    # However the quadrature fared, the integral is its length times some value of the integrand.
    height = over(floats.between(start, end), rows)
    crude = floats.mul(height, floats.sub(end, start))
    total = either(height.continuous, floats.meet(total, crude), either(crude.empty, floats.nothing, total))
    grade = lowered(worst(start.grade, end.grade), failed | ~(total.magnitude < np.inf), Grade.SINGULAR)
    for parameter in intervals[2:]:
        grade = worst(grade, parameter.grade)
    return total._replace(grade=grade)


def _point_of(span: Interval) -> Floats:
    return np.where(np.isfinite(span.middle), span.middle, np.clip(0, span.low, span.high))


FLOAT_ENCLOSURES = Enclosures(DOUBLES)


@cache
def enclosures_with(digits: int) -> Enclosures:
    if digits <= DOUBLES.count:
        return FLOAT_ENCLOSURES
    with many_digits(digits).active():
        return Enclosures(many_digits(digits))
