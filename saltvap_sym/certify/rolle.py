"""Multiple and clustered roots of one equation, by Rolle's theorem, in many digits.

Where a derivative keeps its sign, the one before it is monotone, and so has at most one zero. Those zeros cut
the range into pieces on which the next is monotone, and so on up to the function. If the function cannot be
told from zero at a turning point, to all the digits in use, that point is a multiple root.
"""

from functools import lru_cache
from itertools import pairwise

from ..numeric.assembly import Parameters
from ..numeric.autodiff import differentiate
from ..numeric.backends import Precision
from ..numeric.graph import Node, variable
from ..numeric.kernel import intervals
from ..numeric.kernel.intervals import (
    CONTINUOUS,
    Interval,
    excludes_zero,
    holds_zero,
    intersect,
    is_continuous,
    magnitude,
    point,
    width,
)
from ..numeric.tape import Tape
from .kernel.bisection import find_cut

_MOST_DERIVATIVES = 40
_LONGEST_DERIVATIVE = 3_000  # in operations
_MOST_OPERATIONS = 40_000
_SPARE_DIGITS = 30  # that cancellation may cost, in placing a zero

_get_tape = lru_cache(maxsize=256)(Tape)


class _Undecided(Exception):
    """The argument does not go through."""


def find_zeros_by_rolle(
    function: Node, name: str, parameters: Parameters, span: Interval, precision: Precision
) -> list[Interval] | None:
    """Return every zero of a function within a span, or None if the argument does not go through."""
    try:
        return _Rolle(name, parameters, span, precision).find_zeros(function, _MOST_DERIVATIVES)
    except _Undecided:
        return None


class _Rolle:
    """The argument over one span, with a budget of work."""

    def __init__(self, name: str, parameters: Parameters, span: Interval, precision: Precision) -> None:
        self.name, self.parameters, self.span, self.precision = name, parameters, span, precision
        self.operations = 0
        self.tolerance = precision.convert_number(10) ** (_SPARE_DIGITS - precision.digits)

    def enclose(self, function: Node, span: Interval) -> Interval:
        """Enclose a function, which must be continuous over the span."""
        tape = _get_tape(function)
        self.operations += tape.work + 10
        if self.operations > _MOST_OPERATIONS or tape.work > _LONGEST_DERIVATIVE:
            raise _Undecided
        (value,) = tape.enclose({**self.parameters, self.name: span}, self.precision)
        if not is_continuous(value):
            raise _Undecided
        return value

    def find_sign(self, function: Node, span: Interval) -> int:
        """Return a function's sign at a mark, which is 0 where the digits cannot tell."""
        value = self.enclose(function, span)
        if holds_zero(value) and magnitude(value) ** 2 > self.tolerance:
            raise _Undecided  # an overflow or a rough parameter, and no true zero
        return (value[0] > 0) - (value[1] < 0)

    def find_zeros(self, function: Node, derivatives: int) -> list[Interval]:
        """Return the zeros of a function, from those of at most so many of its derivatives."""
        if excludes_zero(self.enclose(function, self.span)):
            return []
        if derivatives == 0 or self.name not in function.variables:
            raise _Undecided
        slope = differentiate(function, variable(self.name))
        marks = [point(self.span[0]), *self.find_zeros(slope, derivatives - 1), point(self.span[1])]
        signs = [self.find_sign(function, mark) for mark in marks]
        if signs[0] == 0 or signs[-1] == 0:
            raise _Undecided
        zeros = []
        for (a, b), (before, after) in zip(pairwise(marks), pairwise(signs), strict=True):
            if before * after < 0:
                zeros.append(self.find_crossing(function, slope, (a[1], b[0], CONTINUOUS), after > 0))
            elif before == after == 0:
                raise _Undecided
            elif after == 0:
                zeros.append(b)
        return zeros

    def find_crossing(self, function: Node, slope: Node, bracket: Interval, is_rising: bool) -> Interval:
        """Return the one zero in a bracket, by interval Newton steps, or by a cut where those gain little."""
        bind = self.precision.bind
        subtract, divide, cut = bind(intervals.subtract), bind(intervals.divide), bind(find_cut)
        while width(bracket) > self.tolerance * magnitude(bracket):
            x = cut(bracket)
            value, steepness = self.enclose(function, point(x)), self.enclose(slope, bracket)
            if excludes_zero(value):
                is_past = (value[0] > 0) == is_rising
                bracket = (bracket[0], x, CONTINUOUS) if is_past else (x, bracket[1], CONTINUOUS)
            if excludes_zero(steepness):
                before, bracket = bracket, intersect(bracket, subtract(point(x), divide(value, steepness)))
                if holds_zero(value) and 2 * width(bracket) > width(before):
                    break
            elif holds_zero(value):  # the cut has hit the zero itself
                low, high = (x + sign * self.tolerance * magnitude(bracket) for sign in (-1, 1))
                if self.find_sign(function, point(low)) * self.find_sign(function, point(high)) >= 0:
                    raise _Undecided
                return low, high, CONTINUOUS
        return bracket
