"""A sheet's inequalities, at values and over ranges of them."""

from collections.abc import Sequence
from itertools import pairwise

from ..certify.boxes import Parameters
from ..language.formula import Formula
from ..numeric.arrays import Floats, Mask, Values, everywhere
from ..numeric.enclosures import FLOAT_ENCLOSURES
from ..numeric.floats import evaluate
from ..numeric.program import compiled
from ..units.variable import SLACK


def holds(condition: Formula, values: Values) -> Mask:
    return compare(condition.signs, evaluate(compiled(*condition.sides), values))


def compare(signs: tuple[str, ...], sides: Sequence[Floats]) -> Mask:
    """Sides that differ only by rounding count as equal."""
    result = everywhere(True)
    for sign, (a, b) in zip(signs, pairwise(sides), strict=True):
        if sign[0] == ">":
            a, b = b, a
        slack = SLACK * abs(b)
        if sign == "!=":
            result = result & (abs(a - b) > slack)
        elif sign == "=":
            result = result & (abs(a - b) <= slack)
        elif sign.endswith("="):
            result = result & (a <= b + slack)
        else:
            result = result & (a < b - slack)
    return result


def fails_throughout(condition: Formula, spans: Parameters) -> Mask:
    """Where it holds at no point of these intervals of floats."""
    sides, fails = compiled(*condition.sides).run(spans, FLOAT_ENCLOSURES.arithmetic), everywhere(False)
    for sign, (a, b) in zip(condition.signs, pairwise(sides), strict=True):
        if sign[0] == ">":
            a, b = b, a
        if sign != "!=":
            fails = fails | (a.low > b.high + 2 * SLACK * abs(b.high))
    return fails
