"""Each operation run backward: given where its result must lie, where its arguments must.

The contract: no point of the arguments is lost at which the operation is defined and its result lies there.
An operation that is not listed here tells nothing of its arguments.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from . import curves
from .arrays import Curve, every, some
from .enclosures import Enclosures
from .intervals import Interval, either

# From the result, the arguments, and which argument is asked about: that argument, narrowed.
Projection = Callable[..., Interval]


class Projections:
    def __init__(self, enclosures: Enclosures) -> None:
        self.e = e = enclosures
        self.table: dict[tuple[str, int], Projection] = {
            ("add", 0): lambda z, a, b: e.meet(a, e.sub(z, b)),
            ("add", 1): lambda z, a, b: e.meet(b, e.sub(z, a)),
            ("sub", 0): lambda z, a, b: e.meet(a, e.add(z, b)),
            ("sub", 1): lambda z, a, b: e.meet(b, e.sub(a, z)),
            ("neg", 0): lambda z, a: e.meet(a, e.neg(z)),
            ("mul", 0): lambda z, a, b: self.factor(z, b, a),
            ("mul", 1): lambda z, a, b: self.factor(z, a, b),
            ("div", 0): lambda z, a, b: e.meet(a, e.mul(z, b)),
            ("div", 1): lambda z, a, b: self.factor(a, z, b),
            ("reciprocal", 0): lambda z, a: self.factor(e.point(1), z, a),
            ("square", 0): lambda z, a: self.either_sign(e.sqrt(z), a),
            ("sqrt", 0): lambda z, a: e.meet(a, e.square(e.meet(z, e.nonnegative))),
            ("Abs", 0): lambda z, a: self.either_sign(e.meet(z, e.nonnegative), a),
            ("whole_power", 0): self.whole_root,
            ("pow", 0): self.base,
            ("pow", 1): self.exponent,
            ("exp", 0): lambda z, a: e.meet(a, e.log(z)),
            ("log", 0): lambda z, a: e.meet(a, e.exp(z)),
            ("log10", 0): lambda z, a: e.meet(a, e.pow(e.point(10), z)),
            ("x_log_x", 0): lambda z, a: e.meet(a, e.nonnegative),
            ("sinh", 0): lambda z, a: e.meet(a, e.odd("asinh", z)),
            ("asinh", 0): lambda z, a: e.meet(a, e.odd("sinh", z)),
            ("cosh", 0): lambda z, a: self.either_sign(e.acosh(z), a),
            ("acosh", 0): lambda z, a: e.meet(a, e.cosh(z)),
            ("tanh", 0): lambda z, a: e.meet(a, e.atanh(z)),
            ("atanh", 0): lambda z, a: e.meet(a, e.tanh(z)),
            ("asin", 0): lambda z, a: e.meet(a, e.sin(z)),
            ("acos", 0): lambda z, a: e.meet(a, e.cos(z)),
            ("atan", 0): lambda z, a: e.meet(a, e.tan(z)),
            ("sin", 0): lambda z, a: self.periodic(a, e.turn, e.asin(z), e.sub(e.pi, e.asin(z))),
            ("cos", 0): lambda z, a: self.periodic(a, e.turn, e.acos(z), e.neg(e.acos(z))),
            ("tan", 0): lambda z, a: self.periodic(a, e.pi, e.odd("atan", z)),
            ("curve_slope", 1): self.segments,
        }

    def factor(self, product: Interval, other: Interval, x: Interval) -> Interval:
        """Where in x the product can be had. If the other factor may be zero, that is two rays."""
        e = self.e
        if not some(other.holds_zero):
            return e.meet(x, e.div(product, other))
        above = e.meet(x, e.div(product, e.meet(other, e.nonnegative)))
        below = e.meet(x, e.div(product, e.meet(other, e.neg(e.nonnegative))))
        return either(other.holds_zero & product.holds_zero, x, e.hull(above, below))

    def either_sign(self, size: Interval, x: Interval) -> Interval:
        return self.e.hull(self.e.meet(x, size), self.e.meet(x, self.e.neg(size)))

    def whole_root(self, z: Interval, x: Interval, exponent: int) -> Interval:
        e = self.e
        inverse = e.reciprocal(e.point(exponent))
        above = e.pow(e.meet(z, e.nonnegative), inverse)
        if exponent % 2 == 0:
            return self.either_sign(above, x)
        return e.meet(x, e.hull(above, e.neg(e.pow(e.meet(e.neg(z), e.nonnegative), inverse))))

    def base(self, z: Interval, x: Interval, exponent: Interval) -> Interval:
        e = self.e
        size = e.pow(e.abs(z), e.reciprocal(exponent))
        fractional = e.digits.functions["floor"](exponent.high) < exponent.low
        narrowed = either(fractional, e.meet(x, size), self.either_sign(size, x))
        return either(exponent.holds_zero, x, narrowed)

    def exponent(self, z: Interval, base: Interval, x: Interval) -> Interval:
        positive = base.low > 0
        narrowed = self.factor(self.e.log(z), self.e.log(base), x)
        return narrowed if every(positive) else either(positive, narrowed, x)

    def periodic(self, x: Interval, period: Interval, *arcs: Interval) -> Interval:
        """From the first to the last point of x that lies on one of the arcs, or whole periods from it."""
        e, floor, parts = self.e, self.e.digits.functions["floor"], []
        for arc in arcs:
            turns = e.div(e.sub(x, arc), period)
            counts = Interval(-floor(-turns.low), floor(turns.high))
            counts = either(counts.empty, e.nothing, counts)
            parts.append(e.meet(x, e.add(arc, e.mul(counts, period))))
        return e.hull(*parts)

    def segments(self, z: Interval, curve: Curve, x: Interval) -> Interval:
        (size,) = np.broadcast_shapes(z.low.shape, x.low.shape)
        return curves.where_slope(self.e, curve, z.spread(size), x.spread(size))


projections_for = cache(Projections)
