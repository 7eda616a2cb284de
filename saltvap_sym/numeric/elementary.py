"""Enclosures of powers and the elementary functions, under the contract of `intervals`."""

from functools import reduce

import numpy as np

from .arrays import Mask, every, some
from .digits import Digits, Reals
from .intervals import Grade, Interval, Intervals, either, lowered, worst

# NumPy documents up to 4 units in the last place for its vectorised functions. MPFR's are exact to half.
ULPS = 5
ODD_AND_RISING = ("sinh", "tanh", "atan", "asinh")


class Elementary(Intervals):
    def __init__(self, digits: Digits) -> None:
        super().__init__(digits)
        self.unit = Interval(-self.one, self.one)
        with digits.active():
            self.pi = self.mul(self.point(4), self.rising("atan", self.point(1)))
            self.half_pi = self.mul(self.point(0.5), self.pi)
            self.turn = self.mul(self.point(2), self.pi)

    def rising(self, name: str, a: Interval) -> Interval:
        function = self.digits.functions[name]
        return self.outward(function(a.low), function(a.high), a.grade, ULPS)

    def odd(self, name: str, a: Interval) -> Interval:
        return self.keeping_sign(self.rising(name, a), a)

    def _positive(self, result: Interval) -> Interval:
        if not self.underflows(result):
            return result
        return self.allowing_underflow(result, np.zeros(1, bool), np.ones(1, bool))

    def exp(self, a: Interval) -> Interval:
        return self._positive(self.rising("exp", a))

    def log(self, a: Interval) -> Interval:
        return self.rising("log", self.restricted(a, self.nonnegative, open_ends=True))

    def log10(self, a: Interval) -> Interval:
        return self.rising("log10", self.restricted(a, self.nonnegative, open_ends=True))

    def x_log_x(self, a: Interval) -> Interval:
        """x ln x, which is 0 at 0. It falls to −1/e at 1/e, and then rises."""
        x = self.restricted(a, self.nonnegative, open_ends=False)
        at_ends = []
        for end in (x.low, self.digits.minimum(x.high, self.digits.huge)):
            point = Interval(end, end)
            at_ends.append(either(end == 0, point, self.mul(point, self.log(point))))
        ends, turning = self.hull(*at_ends), self.exp(self.point(-1))
        low = np.where((x.low <= turning.high) & (x.high >= turning.low), -turning.high, ends.low)
        return Interval(low, ends.high, x.grade)

    def sqrt(self, a: Interval) -> Interval:
        root, x = self.digits.functions["sqrt"], self.restricted(a, self.nonnegative, open_ends=False)
        return self.outward(root(x.low), root(x.high), x.grade)

    def cosh(self, a: Interval) -> Interval:
        return self.meet(self.rising("cosh", self.abs(a)), Interval(self.one, self.inf))

    def acosh(self, a: Interval) -> Interval:
        return self.rising("acosh", self.restricted(a, Interval(self.one, self.inf), open_ends=False))

    def tanh(self, a: Interval) -> Interval:
        return self.meet(self.odd("tanh", a), self.unit)

    def erf(self, a: Interval) -> Interval:
        return self.meet(self.odd("erf", a), self.unit)

    def atanh(self, a: Interval) -> Interval:
        return self.odd("atanh", self.restricted(a, self.unit, open_ends=True))

    def asin(self, a: Interval) -> Interval:
        return self.odd("asin", self.restricted(a, self.unit, open_ends=False))

    def acos(self, a: Interval) -> Interval:
        function, x = self.digits.functions["acos"], self.restricted(a, self.unit, open_ends=False)
        return self.outward(function(x.high), function(x.low), x.grade, ULPS)

    def _passes(self, a: Interval, phase: Interval, period: Interval) -> Mask:
        """Whether phase + k·period may lie within, for a whole k."""
        turns = self.div(self.sub(a, phase), period)
        return self.digits.functions["floor"](turns.high) >= turns.low

    def _wave(self, name: str, a: Interval, crest: Interval) -> Interval:
        function, digits = self.digits.functions[name], self.digits
        first, last = function(a.low), function(a.high)
        ends = self.outward(digits.minimum(first, last), digits.maximum(first, last), a.grade, ULPS)
        ends = self.meet(self.keeping_sign(ends, a), self.unit)
        unknown = ends.empty & ~a.empty
        low = np.where(unknown | self._passes(a, self.add(crest, self.pi), self.turn), -self.one, ends.low)
        return Interval(
            low, np.where(unknown | self._passes(a, crest, self.turn), self.one, ends.high), a.grade
        )

    def sin(self, a: Interval) -> Interval:
        return self._wave("sin", a, self.half_pi)

    def cos(self, a: Interval) -> Interval:
        return self._wave("cos", a, self.point(0))

    def tan(self, a: Interval) -> Interval:
        ends = self.odd("tan", a)
        pole = self._passes(a, self.half_pi, self.pi) | (ends.empty & ~a.empty)
        return either(pole, Interval(-self.inf, self.inf, Grade.SINGULAR), ends)

    def whole_power(self, a: Interval, exponent: int) -> Interval:
        base, power = a if exponent % 2 else self.abs(a), self.digits.of(exponent)
        low, high = self.digits.power(base.low, power), self.digits.power(base.high, power)
        return self.keeping_sign(self.outward(low, high, a.grade, ULPS), base)

    def pow(self, a: Interval, b: Interval) -> Interval:
        """A negative base needs a whole exponent, and 0^0 is 1."""
        grade = worst(a.grade, b.grade)
        if every(a.low > 0) and not some(b.empty):
            return self._unsigned_power(a, b)._replace(grade=grade)
        fixed = b.low == b.high
        whole = Interval(-self._floor(-b.low), self._floor(b.high))
        single = whole.low == whole.high
        odd = single & (self._floor(whole.low / 2) * 2 != whole.low)
        right = self._unsigned_power(self.meet(a, self.nonnegative), b)
        size = self._unsigned_power(self.meet(self.neg(a), self.nonnegative), whole)
        left = either(odd, self.neg(size), either(single, size, Interval(-size.high, size.high)))
        result = self.hull(right, left)
        pole = a.holds_zero & (b.low <= 0) & ~(fixed & (b.low == 0))
        grade = lowered(grade, (a.low < 0) & ~(fixed & single), Grade.PARTIAL)
        result = either((a.low == 0) & (a.high == 0) & (b.high < 0), self.nothing, result)
        return Interval(result.low, result.high, lowered(grade, pole, Grade.SINGULAR))

    def _floor(self, x: Reals) -> Reals:
        return self.digits.functions["floor"](x)

    def _unsigned_power(self, a: Interval, b: Interval) -> Interval:
        """For a base that is not negative. The extremes then lie at the corners."""
        digits = self.digits
        exponents = (b.low,) if b.low is b.high else (b.low, b.high)
        corners = [digits.power(abs(x), y) for x in (a.low, a.high) for y in exponents]
        result = self.outward(reduce(digits.fmin, corners), reduce(digits.fmax, corners), ulps=ULPS)
        if some(empty := a.empty | b.empty):  # IEEE makes NaN^0 and 1^NaN both 1
            result = either(empty, self.nothing, result)
        return self.keeping_sign(result, a)
