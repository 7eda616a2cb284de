"""Small formulas about one quantity: its unit, its range, its value in words."""

import math

from ...units import Unit
from ...units.variable import Range
from .printer import number

_SHOWN_DIGITS = 6


def to_si(cell: str, unit: Unit) -> str:
    scaled = f"{cell}*{number(float(unit.scale))}" if unit.scale != 1 or not unit.offset else cell
    return f"{scaled}+{number(float(unit.offset))}" if unit.offset else scaled


def from_si(cell: str, unit: Unit) -> str:
    shifted = f"({cell}-{number(float(unit.offset))})" if unit.offset else cell
    return f"{shifted}/{number(float(unit.scale))}"


def typed(si: float, unit: Unit) -> float:
    """As a user would type it, without the rounding of the conversion."""
    return float(f"{unit.from_si(si):.15g}")


def is_blank(cell: str) -> str:
    return f'IFERROR(TRIM({cell})="",FALSE)'


def within_range(cell: str, span: Range) -> list[str]:
    """With the slack for rounding that the engine allows."""
    ends = zip((">=", "<="), span.widened(), strict=True)
    return [f"{cell}{sign}{number(end)}" for sign, end in ends if math.isfinite(end)]


def in_words(cell: str, after: str) -> str:
    """Rounded, and without TEXT, whose codes depend on the language."""
    power = f"INT(LOG10(ABS({cell})))"
    plain = f"ROUND({cell},{_SHOWN_DIGITS - 1}-{power})"
    scientific = f'ROUND({cell}/10^{power},{_SHOWN_DIGITS - 1})&"E"&{power}'
    return f'IFERROR(IF({cell}=0,0,IF(ABS({power}-2)>6,{scientific},{plain}))&{after},"")'
