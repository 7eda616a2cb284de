"""Small formulas about one quantity: its unit, its range, its digits."""

import math

from ..units import Unit
from ..variable import Range
from .cells import NONE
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


def shows_percent(cell: str) -> str:
    """A typed 46% is stored as 0.46, and only the cell's format tells. Not every program can read that."""
    return f'IFERROR(LEFT(CELL("format",{cell}),1)="P",FALSE)'


def reading(cell: str, unit: Unit, converted: str = "") -> str:
    """A typed number in SI. `converted` is its formula where the unit can be changed."""
    value = converted or to_si(cell, unit)
    if not any(unit.dimension) and (converted or unit.scale != 1):
        value = f"IF({shows_percent(cell)},{cell},{value})"
    return f"IF(ISNUMBER({cell}),{value},{NONE})"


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


def digits_for(typical: float | None, signed: bool, has_offset: bool) -> str:
    """About five figures near the typical value, and never a small number shown as zero.

    What may be negative gets no conditions, since under one a program may drop the minus sign.
    """
    size = math.floor(math.log10(abs(typical))) if typical else 0
    if has_offset:
        return "0.000"
    if not -4 <= size <= 7:
        return "0.0000E+00"
    decimals = "." + "0" * (4 - size) if size < 4 else ""
    return "General" if signed else f"[>={10.0 ** (size - 1):.6f}]0{decimals};[>0]General;0"
