"""The drop-down of units beside a quantity, and the page that holds their sizes."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ...errors import InputError
from ...units import Unit, format_si_unit, parse_unit
from ...units.spelling import normalise_spelling
from ...units.variable import Variable
from ..formulas.printer import print_number, quote_text
from ..workbook.book import Page
from ..workbook.cells import WorkingsColumn

_USUAL = (
    ("°C", "K", "°F"),
    ("Pa", "hPa", "kPa", "MPa", "mbar", "bar", "atm", "mmHg", "torr", "psi"),
    ("mg", "g", "kg", "t", "lb"),
    ("nm", "µm", "mm", "cm", "m", "km", "in", "ft"),
    ("s", "min", "h", "day"),
    ("1/s", "1/min", "1/h"),
    ("mm2", "cm2", "m2", "ft2"),
    ("mL", "cm3", "L", "m3", "ft3"),
    ("mmol", "mol", "kmol"),
    ("J", "kJ", "MJ", "cal", "kcal"),
    ("W", "kW", "MW"),
    ("g/L", "g/cm3", "kg/m3", "lb/ft3"),
    ("mmol/L", "mol/L", "mol/m3"),
    ("mmol/kg", "mol/kg"),
    ("g/mol", "kg/mol"),
    ("cm3/mol", "L/mol", "m3/mol"),
    ("J/mol", "kJ/mol", "cal/mol", "kcal/mol"),
    ("J/(mol K)", "kJ/(mol K)", "cal/(mol K)"),
    ("J/kg", "kJ/kg", "cal/g"),
    ("J/(kg K)", "kJ/(kg K)"),
    ("g/s", "kg/s", "kg/h", "t/h", "lb/h"),
    ("L/s", "L/min", "m3/h", "m3/s"),
    ("cm/s", "m/s", "km/h"),
    ("mPa s", "Pa s"),
)
_FRACTION = "fraction"  # for no unit, since a drop-down cannot list an empty text


class UnitConversion(NamedTuple):
    """Formulas about the unit that a cell shows, and any drop-down's `options` with their range."""

    size: str
    zero: str
    text: str
    options: tuple[str, ...] = ()
    source: str = ""

    def to_si(self, cell: str) -> str:
        """Return the formula that converts a cell from this unit to SI."""
        return f"{cell}*{self.size}+{self.zero}"

    def from_si(self, cell: str) -> str:
        """Return the formula that converts a cell from SI to this unit."""
        return f"({cell}-{self.zero})/{self.size}"


def label_unit(unit: Unit, variable: Variable) -> str:
    """Return what a unit's cell shows: its text, or "fraction" for no unit in a drop-down."""
    return unit.text or (_FRACTION if list_unit_options(variable, unit)[1:] else "")


def list_unit_options(variable: Variable, unit: Unit) -> list[Unit]:
    """Return the units to offer for a variable, with the one in use first.

    None is offered about which the engine would have a doubt.
    """
    texts: tuple[str, ...]
    if any(unit.dimension):
        usual = next((texts for texts in _USUAL if parse_unit(texts[0]).dimension == unit.dimension), None)
        texts = usual or (format_si_unit(unit.dimension),)
    else:
        low, high = variable.bounds
        is_share = "%" in unit.text + variable.unit.text or (low, high) == (0, 1)
        texts = ("", "%") if is_share else ()
    found = {_normalise_spelling(unit.text): unit}
    for text in (*texts, variable.unit.text):
        with suppress(InputError):
            other = variable.accept_unit(parse_unit(text))
            if not other.remarks:
                found.setdefault(_normalise_spelling(text), replace(other, text=text))
    return list(found.values())


def _normalise_spelling(text: str) -> str:
    """Return what two spellings of one unit share. To its user kg/m3 is kg/m³, but it is not g/L."""
    return re.sub(r"[\s()^*·]", "", normalise_spelling(text).text)


class UnitSheet:
    """The Units sheet, which has the size and the zero of each unit in a drop-down."""

    def __init__(self, page: Page, column: WorkingsColumn) -> None:
        self.page, self.column = page, column
        self.faults: dict[str, str] = {}  # by the cell, the test that it names none of its units
        self._rows: dict[tuple[Unit, ...], range] = {}

    def make_conversion(self, variable: Variable, unit: Unit, cell: str) -> UnitConversion:
        """Return the conversion for the unit that `cell` shows, with a look-up if there is a choice."""
        options, page = tuple(list_unit_options(variable, unit)), self.page
        if not options[1:]:
            return UnitConversion(
                print_number(float(unit.scale)),
                print_number(float(unit.offset)),
                quote_text(f" {unit.text}".rstrip()),
            )
        if options not in self._rows:
            page.append_row("unit", "size in SI", "its zero in SI", style="heading")
            rows = [page.append_row(u.text or _FRACTION, float(u.scale), float(u.offset)) for u in options]
            self._rows[options] = range(rows[0], rows[-1] + 1)
        listed, name = self._rows[options], variable.name
        # MATCH would take mPa for MPa.
        picks = (f"IF(EXACT({cell},{page.at(row, 1)}),{i},0)" for i, row in enumerate(listed, 1))
        place = self.column.put(
            f"unit of {name}", f"IFERROR({'+'.join(picks)},0)", "its place on the sheet Units"
        )
        self.faults[cell] = f"{place}=0"
        texts, sizes, zeros = (page.at(listed[0], column, listed[-1]) for column in (1, 2, 3))
        size, zero = (
            self.column.put_number(f"    its {word}", f"IF({place}>0,INDEX({cells},{place}),NA())")
            for word, cells in (("size", sizes), ("zero", zeros))
        )
        labels = tuple(option.text or _FRACTION for option in options)
        return UnitConversion(size, zero, f'IF({cell}="{_FRACTION}",""," "&{cell})', labels, texts)
