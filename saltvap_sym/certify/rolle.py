"""Multiple and clustered roots of one equation, by Rolle's theorem, in many digits.

Where a derivative keeps its sign, the one before it is monotone, and so has at most one zero. Those zeros cut
the range into pieces on which the next is monotone, and so on up to the function. If the function cannot be
told from zero at a turning point, to all the digits in use, that point is a multiple root.
"""

from itertools import pairwise

import numpy as np

from ..numeric.digits import Reals
from ..numeric.enclosures import Enclosures
from ..numeric.intervals import Interval
from ..numeric.program import compiled
from ..symbolic.trees import Expr, derivative, size
from .bisection import cut_point
from .boxes import Parameters

_MOST_DERIVATIVES = 40
_MOST_NODES = 5_000  # in all the derivatives together
_MOST_OPERATIONS = 12_000
_SPARE_DIGITS = 30  # that cancellation may cost, in placing a zero


class _Undecided(Exception):
    pass


def roots_by_rolle(
    residual: Expr, name: str, parameters: Parameters, span: Interval, enclosures: Enclosures
) -> list[Interval] | None:
    """Every root within one interval, for one row. None if the argument does not go through."""
    try:
        return _Rolle(name, parameters, span, enclosures).zeros(residual, _MOST_DERIVATIVES, _MOST_NODES)
    except _Undecided:
        return None


class _Rolle:
    def __init__(self, name: str, parameters: Parameters, span: Interval, enclosures: Enclosures) -> None:
        self.name, self.parameters, self.span, self.enclosures = name, parameters, span, enclosures
        self.operations = 0
        self.precision = enclosures.digits.epsilon * 10**_SPARE_DIGITS

    def over(self, function: Expr, span: Interval) -> Interval:
        self.operations += len(compiled(function).tape.code) + 10
        (value,) = compiled(function).run({**self.parameters, self.name: span}, self.enclosures.arithmetic)
        if self.operations > _MOST_OPERATIONS or not value.continuous[0]:
            raise _Undecided
        return value

    def sign(self, function: Expr, span: Interval) -> int:
        value = self.over(function, span)
        if value.holds_zero[0] and value.magnitude[0] ** 2 > self.precision[0]:
            raise _Undecided  # an overflow or a rough parameter, and no true zero
        return int(value.low[0] > 0) - int(value.high[0] < 0)

    def zeros(self, function: Expr, derivatives: int, nodes: int) -> list[Interval]:
        if self.over(function, self.span).signed[0]:
            return []
        if derivatives == 0 or size(function) > nodes or function == 0:
            raise _Undecided
        slope = derivative(function, self.name)
        first, last = Interval(self.span.low, self.span.low), Interval(self.span.high, self.span.high)
        marks = [first, *self.zeros(slope, derivatives - 1, nodes - size(function)), last]
        signs = [self.sign(function, mark) for mark in marks]
        if signs[0] == 0 or signs[-1] == 0:
            raise _Undecided
        found = []
        for (a, b), (before, after) in zip(pairwise(marks), pairwise(signs), strict=True):
            if before * after < 0:
                found.append(self.crossing(function, slope, a.high, b.low, after))
            elif before == after == 0:
                raise _Undecided
            elif after == 0:
                found.append(b)
        return found

    def crossing(self, function: Expr, slope: Expr, low: Reals, high: Reals, rising: int) -> Interval:
        """The one zero in a bracket, by interval Newton steps, or by a cut where those gain little."""
        enclosures, bracket = self.enclosures, Interval(low, high)
        while np.any(bracket.high - bracket.low > self.precision * bracket.magnitude):
            x = cut_point(bracket, enclosures)
            value, steepness = self.over(function, Interval(x, x)), self.over(slope, bracket)
            if value.signed[0]:
                past = (value.low[0] > 0) == (rising > 0)
                bracket = Interval(bracket.low, x) if past else Interval(x, bracket.high)
            if steepness.signed[0]:
                narrowed = enclosures.meet(
                    bracket, enclosures.sub(Interval(x, x), enclosures.div(value, steepness))
                )
                stuck = np.any(2 * (narrowed.high - narrowed.low) > bracket.high - bracket.low)
                bracket = narrowed
                if value.holds_zero[0] and stuck:
                    break
            elif value.holds_zero[0]:
                return self.around(function, x, bracket)
        return bracket

    def around(self, function: Expr, x: Reals, bracket: Interval) -> Interval:
        """A cut has hit the zero itself."""
        margin = self.precision * bracket.magnitude
        ends = (x - margin, x + margin)
        if (
            self.sign(function, Interval(ends[0], ends[0])) * self.sign(function, Interval(ends[1], ends[1]))
            >= 0
        ):
            raise _Undecided
        return Interval(*ends)
