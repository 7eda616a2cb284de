"""Small formulas about one quantity: its unit, its range, its value in words."""

import math

from ...units import Unit
from ...units.variable import Range
from .printer import print_number

_SHOWN_DIGITS = 6


def to_si(cell: str, unit: Unit) -> str:
    """Return the formula that converts a cell from a unit to SI."""
    scaled = f"{cell}*{print_number(float(unit.scale))}" if unit.scale != 1 or not unit.offset else cell
    return f"{scaled}+{print_number(float(unit.offset))}" if unit.offset else scaled


def from_si(cell: str, unit: Unit) -> str:
    """Return the formula that converts a cell from SI to a unit."""
    shifted = f"({cell}-{print_number(float(unit.offset))})" if unit.offset else cell
    return f"{shifted}/{print_number(float(unit.scale))}"


def convert_for_input(si: float, unit: Unit) -> float:
    """Return a value in a unit as a user would type it, without the rounding of the conversion."""
    return float(f"{unit.from_si(si):.15g}")


def is_blank(cell: str) -> str:
    """Return the test that a cell is empty, or has only spaces."""
    return f'IFERROR(TRIM({cell})="",FALSE)'


def print_range_tests(cell: str, span: Range) -> list[str]:
    """Return a test for each finite end of a range, with the slack for rounding that the engine allows."""
    ends = zip((">=", "<="), span.widen(), strict=True)
    return [f"{cell}{sign}{print_number(end)}" for sign, end in ends if math.isfinite(end)]


def print_as_text(cell: str, after: str) -> str:
    """Return the formula of a cell's rounded value as text, followed by the formula `after`.

    It does without TEXT, whose codes depend on the language.
    """
    power = f"INT(LOG10(ABS({cell})))"
    plain = f"ROUND({cell},{_SHOWN_DIGITS - 1}-{power})"
    scientific = f'ROUND({cell}/10^{power},{_SHOWN_DIGITS - 1})&"E"&{power}'
    return f'IFERROR(IF({cell}=0,0,IF(ABS({power}-2)>6,{scientific},{plain}))&{after},"")'
