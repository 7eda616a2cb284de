"""Small formulas about one quantity: its unit, its range, its digits."""

import math

from ..units import Unit
from ..variable import SLACK, Range
from .printer import number


def to_si(cell: str, unit: Unit) -> str:
    scaled = f"{cell}*{number(float(unit.scale))}" if unit.scale != 1 or not unit.offset else cell
    return f"{scaled}+{number(float(unit.offset))}" if unit.offset else scaled


def from_si(cell: str, unit: Unit) -> str:
    shifted = f"({cell}-{number(float(unit.offset))})" if unit.offset else cell
    return shifted if unit.scale == 1 else f"{shifted}/{number(float(unit.scale))}"


def widened(span: Range) -> tuple[float, float]:
    """With the slack for rounding that the engine allows."""
    return span.low - SLACK * abs(span.low), span.high + SLACK * abs(span.high)


def within_range(cell: str, span: Range) -> list[str]:
    return [
        f"{cell}{sign}{number(end)}"
        for sign, end in zip((">=", "<="), widened(span), strict=True)
        if math.isfinite(end)
    ]


def digits_for(typical: float | None, signed: bool) -> str:
    """About five figures near the typical value, and never a small number shown as zero."""
    size = math.floor(math.log10(abs(typical))) if typical else 0
    if not -4 <= size <= 7:
        return "0.0000E+00"
    decimals = "." + "0" * (4 - size) if size < 4 else ""
    return (
        f"[>={10.0 ** (size - 1):.6f}]0{decimals};General"
        if signed
        else f"[>={10.0 ** (size - 2):.6f}]0{decimals};[>0]0.0000E+00;0"
    )
