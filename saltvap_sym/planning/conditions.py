"""A sheet's inequalities as margins, whose signs tell whether they hold."""

from functools import lru_cache
from itertools import pairwise

import sympy as sp

from ..certify.conditions import Condition
from ..language.formula import Formula
from ..numeric.arrays import Mask, Values, everywhere
from ..symbolic.lowering import make_tape
from ..symbolic.rounding import absolute_value
from ..symbolic.trees import Expr, subtract
from ..units.variable import SLACK


def list_margins(condition: Formula) -> list[tuple[Expr, bool]]:
    """Return for each comparison what must be above zero, and whether it must be strictly so.

    Sides that differ only by rounding count as equal.
    """
    margins = []
    for sign, (a, b) in zip(condition.signs, pairwise(condition.sides), strict=True):
        if sign[0] == ">":
            a, b = b, a
        slack = sp.Mul(sp.Rational(str(SLACK)), absolute_value(b), evaluate=False)
        distance = absolute_value(subtract(a, b))
        if sign in ("=", "!="):
            margins.append(
                (subtract(slack, distance), False) if sign == "=" else (subtract(distance, slack), True)
            )
        elif sign.endswith("="):
            margins.append((sp.Add(subtract(b, a), slack, evaluate=False), False))
        else:
            margins.append((subtract(subtract(b, a), slack), True))
    return margins


@lru_cache(maxsize=2_000)
def lower_condition(condition: Formula) -> Condition:
    """Return a condition as enclosures judge it."""
    margins, strict = zip(*list_margins(condition), strict=True)
    return Condition(make_tape(*margins), strict)


def holds_in_floats(condition: Formula, values: Values) -> Mask:
    """Return where a condition seems to hold.

    That serves a warning or a guess, and never rules out a solution.
    """
    lowered, holds = lower_condition(condition), everywhere(True)
    for margin, strict in zip(lowered.margins.evaluate(values), lowered.strict, strict=True):
        holds = holds & (margin > 0 if strict else margin >= 0)
    return holds
