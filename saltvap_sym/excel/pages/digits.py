"""How many digits of a result are shown: about five, and never a small number as zero."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from openpyxl.formatting.rule import Rule
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat
from openpyxl.worksheet.worksheet import Worksheet

from ...units.unit import TEMPERATURE
from ..design import CalculatorDesign

_SCIENTIFIC = "0.0000E+00"
_FIRST_FREE_FORMAT = 300  # an id that no cell's own format has
_PLAIN_POWERS = range(-4, 8)


class NumberFormats(NamedTuple):
    """A cell's number format, and plainer ones that take its place from some size upwards, largest first."""

    code: str
    tiers: Sequence[tuple[str, int]] = ()  # the least size, and the number of decimals


def _format_fixed_point(decimals: int) -> str:
    return f"0.{'0' * decimals}" if decimals else "0"


def choose_number_formats(design: CalculatorDesign, name: str) -> NumberFormats:
    """Return the formats that suit a result near its typical value."""
    unit, si = design.question.unit(name), design.typical.get(name, 0.0)
    # A temperature in kelvins may be shown in °C, and so be negative.
    if unit.offset or (unit.dimension == TEMPERATURE and si > 1):
        return NumberFormats("0.000")
    power = math.floor(math.log10(abs(unit.from_si(si)))) if si else 0
    if power not in _PLAIN_POWERS:
        return NumberFormats(_SCIENTIFIC)
    tiers = [
        (f"{10.0 ** (least - 1):.{max(0, 1 - least)}f}", max(0, 4 - least)) for least in (power, power - 2)
    ]
    if design.problem.bounds[name].low < 0 or unit.dimension == TEMPERATURE:
        # Within a format that has conditions, programs drop or double the minus sign, each in its own way.
        return NumberFormats(_SCIENTIFIC, tiers)
    return NumberFormats(
        "".join(f"[>={least}]{_format_fixed_point(decimals)};" for least, decimals in tiers) + _SCIENTIFIC
    )


def format_by_size(
    sheet: Worksheet, cells: str, digits: NumberFormats, test: str = "", look: dict[str, object] | None = None
) -> None:
    """Add the conditional formats of the tiers. Where `test` is true, the cells get the `look` too.

    LibreOffice applies only the first rule that holds, so each tier has a rule with the look and one without.
    """
    first = cells.partition(":")[0]
    sizes = [([f"ISNUMBER({first})", f"ABS({first})>={least}"], decimals) for least, decimals in digits.tiers]
    if digits.code.endswith(_SCIENTIFIC):
        sizes.append(([f"ISNUMBER({first})", f"{first}=0"], 0))
    for tests, style in [*([([test], look or {})] if test else []), ([], {})]:
        for size, decimals in [*sizes, *([([], None)] if tests else [])]:
            code = (
                None
                if decimals is None
                else NumberFormat(_FIRST_FREE_FORMAT + decimals, _format_fixed_point(decimals))
            )
            rule = Rule("expression", formula=[f"AND({','.join([*tests, *size])})"])
            rule.dxf = DifferentialStyle(numFmt=code, **style)
            sheet.conditional_formatting.add(cells, rule)
