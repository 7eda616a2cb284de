"""Judge a sheet's inequalities by enclosures."""

from collections.abc import Sequence
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ..numeric.arrays import Mask
from ..numeric.assembly import Parameters
from ..numeric.backends import Precision
from ..numeric.graph import sort_topologically
from ..numeric.kernel.intervals import Interval, holds_zero, is_at_least, is_empty, magnitude
from ..numeric.tape import Columns, Tape, are_continuous
from .boxes import Box
from .paving import Paving

_AS_GOOD_AS_ZERO = 1e-50  # with the last digits. A multiple root is placed no better
_ALGEBRAIC = {"variable", "constant", "add", "subtract", "multiply", "divide", "negate", "reciprocal", "abs"}
_ALGEBRAIC |= {"square", "sqrt", "whole_power", "least", "choice", "curve_at", "curve_slope"}


class Truth(Enum):
    """What enclosures show of a condition. Of several comparisons, the latest of these counts."""

    HOLDS = auto()
    UNDECIDED = auto()
    FAILS = auto()


class Condition:
    """Comparisons, each as a margin that must be above zero if it is `strict`, and else not below."""

    def __init__(self, margins: Tape, strict: Sequence[bool]) -> None:
        self.margins, self.strict = margins, strict

    @cached_property
    def _is_algebraic(self) -> bool:
        return all(node.operation in _ALGEBRAIC for node in sort_topologically(self.margins.outputs))

    def judge(self, values: Parameters, precision: Precision, at_a_point: bool = False) -> Truth:
        """Return whether it holds throughout these intervals, fails throughout, or neither is shown.

        `at_a_point`, the last digits take a margin that they cannot tell from zero to be zero.
        """
        margins = self.margins.enclose(values, precision)
        truths = (
            self._judge_margin(*pair, precision, at_a_point)
            for pair in zip(margins, self.strict, strict=True)
        )
        return max(truths, key=lambda truth: truth.value)

    def judge_rows(self, columns: Columns, size: int) -> tuple[Mask, Mask]:
        """Return the rows in which floats show it to hold, and those in which they show it to fail."""
        holds, fails = np.ones(size, bool), np.zeros(size, bool)
        for margin, strict in zip(self.margins.enclose_rows(columns, size), self.strict, strict=True):
            holds &= are_continuous(margin) & (margin["low"] > 0 if strict else margin["low"] >= 0)
            fails |= ~(margin["high"] > 0 if strict else margin["high"] >= 0)
        return holds, fails

    def _judge_margin(self, margin: Interval, strict: bool, precision: Precision, at_a_point: bool) -> Truth:
        if is_empty(margin) or margin[1] < 0 or (strict and margin[1] == 0):
            return Truth.FAILS
        if not is_at_least(margin, precision.least_decoration):
            return Truth.UNDECIDED
        if margin[0] > 0 or (margin[0] == 0 and not strict):
            return Truth.HOLDS
        if at_a_point and precision.is_last and holds_zero(margin) and magnitude(margin) < _AS_GOOD_AS_ZERO:
            # An exponential can be smaller than any digits can show, so there the doubt remains.
            return Truth.HOLDS if not strict else Truth.FAILS if self._is_algebraic else Truth.UNDECIDED
        return Truth.UNDECIDED


def drop_where_unmet(
    paving: Paving, unknowns: Sequence[str], condition: Condition, known: Parameters
) -> Paving:
    """Return the paving without the undecided boxes in which a condition fails throughout.

    `known` has the values of the condition's other names.
    """

    def keep_possible(boxes: Sequence[Box]) -> list[Box]:
        spans = ({**known, **dict(zip(unknowns, box, strict=True))} for box in boxes)
        truths = [condition.judge(values, paving.precision) for values in spans]
        return [box for box, truth in zip(boxes, truths, strict=True) if truth is not Truth.FAILS]

    return paving._amend(pending=keep_possible(paving.pending), unresolved=keep_possible(paving.unresolved))
