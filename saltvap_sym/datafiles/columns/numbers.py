"""Turn a column's cells into SI numbers, and say of each that is not one why."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from ...errors import InputError, clip_text
from ...patterns import compile_lazily
from ...units import DIMENSIONLESS, Unit, normalise_characters, parse_unit
from ...units.unit import TIME
from ...units.values import Reading, make_reading
from ...units.variable import Variable
from ..cells import (
    Cells,
    FormattedNumber,
    MergedBlank,
    TextColumn,
    UncalculatedFormula,
    cell_text,
    find_limit_sign,
    format_cell,
    is_missing,
    is_number,
    parse_number_format,
)
from ..elapsed_times import read_seconds
from ..layout.titles import respell_title_unit
from .decimal_marks import NAMES, OTHER, DecimalMark, has_ambiguous_mark

_GROUPED = {
    mark: compile_lazily(rf"^([-+]?[1-9]\d{{0,2}}(?:[{other}'’ ]\d{{3}})+)(?![\d{other}])")
    for mark, other in OTHER.items()
}
_AS_JSON = {".": bytes.maketrans(b"\0,", b",x"), ",": bytes.maketrans(b"\0,.", b",.x")}
_MOST_REMARKS = 30  # for a column, where each cell may bring its own
_DASHES = ("-", "–", "—", "--", "---")


class ColumnValues(NamedTuple):
    """A column's numbers in SI, with NaN for a blank or unreadable cell."""

    values: NDArray[np.float64]
    std_devs: NDArray[np.float64] | None
    faults: dict[int, str]
    remarks: dict[int, tuple[str, ...]]  # by row, on a cell's own unit or formula


class _CellValue(NamedTuple):
    si: float
    spread: float = 0.0
    remarks: tuple[str, ...] = ()


class MissingUnitError(InputError):
    """A bare number, where neither its title nor the user gives a unit."""


def is_numeric_array(cells: Cells) -> bool:
    """Return whether the column is already an array of numbers."""
    return isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu"


@dataclass
class ColumnReader:
    """A reader of one column's cells as values of a variable.

    `unit` is None where each cell has its own. `remarks` gathers what must be said of those units.
    """

    variable: Variable
    unit: Unit | None
    strict: bool = True
    spaces_group: bool = True  # whether 101 325 is one number
    clock_format: str = ""  # such as mm:ss, if the title has that for a unit
    mark: DecimalMark | None = None
    remarks: dict[str, None] = field(default_factory=dict)
    lacked_unit: bool = False

    def read(self, cells: Cells) -> ColumnValues:
        """Return the cells as SI numbers, with a fault for each that cannot be read."""
        values, spreads, faults, remarks = np.full(len(cells), math.nan), None, {}, {}
        if self.unit is not None:
            with np.errstate(over="ignore"):
                values = self.unit.to_si(self._read_plain_numbers(cells))
        for i in np.flatnonzero(~np.isfinite(values)).tolist():
            try:
                values[i], spread, own = self._read_cell(cells[i])
            except InputError as error:
                values[i], faults[i] = math.nan, str(error)
                self.lacked_unit |= isinstance(error, MissingUnitError)
                continue
            if own:
                remarks[i] = own
                if len(self.remarks) < _MOST_REMARKS:
                    self.remarks |= dict.fromkeys(own)
            if spread:
                spreads = np.zeros(len(cells)) if spreads is None else spreads
                spreads[i] = spread
        return ColumnValues(values, spreads, faults, remarks)

    def _read_plain_numbers(self, cells: Cells) -> NDArray[np.float64]:
        """Return the ordinary numbers, read the quick way.

        Any other cell is left as NaN for a closer look.
        """
        sign = self.mark.sign if self.mark else "."
        if isinstance(cells, np.ndarray) and is_numeric_array(cells):
            return cells.astype(float)
        if isinstance(cells, TextColumn) and cells.has_only_numerals and cells.joined:
            # A JSON parser reads a list of numbers several times as fast as float() reads each.
            with suppress(orjson.JSONDecodeError):
                return np.array(
                    orjson.loads(b"[%b]" % cells.joined.encode().translate(_AS_JSON[sign])), float
                )
        elif set(map(type, cells)) <= {float, int}:
            with suppress(OverflowError):
                return np.array(cells, float)
        return np.array([_parse_plain_number(cell, sign) for cell in cells], float)

    def _read_cell(self, cell: object) -> _CellValue:
        name, text = self.variable.name, cell_text(cell)
        if isinstance(cell, UncalculatedFormula):
            raise InputError(f"{name} is a formula with no stored value; recalculate and save the workbook")
        if isinstance(cell, MergedBlank) and cell.cover:
            raise InputError(f"{name} is merged with the cell on its left")
        if not text or text in _DASHES or (isinstance(cell, float) and math.isnan(cell)):
            return _CellValue(math.nan)
        if isinstance(cell, FormattedNumber) and find_limit_sign(cell):
            raise InputError(f"{name} is '{format_cell(cell)}', not a number")
        if self.variable.unit.dimension == TIME and (seconds := self._read_clock(cell, text)) is not None:
            return _CellValue(seconds)
        if isinstance(cell, FormattedNumber):
            return _CellValue(self._read_formatted(cell))
        if isinstance(cell, str) and self.variable.takes_as_formula(text) and not is_missing(text):
            mass = self.variable.accept(text)
            return _CellValue(float(mass.si), 0.0, mass.unit.remarks)
        reading = self._parse_cell(cell, text)
        try:
            if reading.shared_percent and self.unit and self.unit.dimension != DIMENSIONLESS:
                reading = make_reading(f"{self._normalise_number(text)} {self.unit.text}")
            unit = self.variable.accept_unit(reading.unit, self.strict) if reading.unit else self.unit
            value = self.variable.accept_reading(reading, unit, self.strict) if unit else None
        except InputError as error:
            raise InputError(f"{name} is '{clip_text(text, 30)}': {error}") from None
        if value is None:
            raise MissingUnitError(f"{name} has no unit")
        if np.ndim(value.si) or not math.isfinite(value.si):
            raise InputError(f"{name} is '{clip_text(text, 30)}', not a number")
        return _CellValue(float(value.si), float(value.uncertainty or 0), value.unit.remarks)

    def _read_clock(self, cell: object, text: str) -> float | None:
        try:
            seconds = read_seconds(cell, self.clock_format)
            if seconds is None and self.clock_format and is_number(text):
                raise InputError(f"its title says {self.clock_format}")
        except InputError as error:
            raise InputError(f"{self.variable.name} is '{clip_text(text, 30)}': {error}") from None
        return seconds

    def _parse_cell(self, cell: object, text: str) -> Reading:
        spelt = self._normalise_number(text) if isinstance(cell, str) else cell
        with suppress(InputError):
            return make_reading(spelt)
        raise InputError(f"{self.variable.name} is '{clip_text(text, 30)}', not a number")

    def _normalise_number(self, text: str) -> str | None:
        """Return the text with a decimal point and no thousands marks, or None if unfit for this column."""
        sign, groups = self.mark or DecimalMark(".")
        spelt = re.sub(r"^([-+])\s+", r"\1", normalise_characters(text.lstrip("'")))
        if grouped := _GROUPED[sign].match(spelt):
            if has_ambiguous_mark(spelt) and OTHER[sign] in grouped[1] and not groups:
                raise InputError(
                    f"{self.variable.name} is '{clip_text(text, 30)}' among decimal {NAMES[sign]}s; "
                    f"if its {NAMES[OTHER[sign]]} marks thousands, give --decimal {NAMES[sign]}"
                )
            if " " in grouped[1] and " " in text and not self.spaces_group:
                return None
            spelt = re.sub(r"[^-\d]", "", grouped[1]) + spelt[grouped.end() :]
        if re.search(rf"\d[{OTHER[sign]}]\d", spelt) or re.match(r"[-+]?\d+/\d", spelt):
            return None
        return spelt.replace(",", ".")

    def _read_formatted(self, cell: FormattedNumber) -> float:
        """Return a formatted number in SI.

        Its format may show it in percent, in thousands, or with a unit.
        """
        name, display, unit = self.variable.name, parse_number_format(cell.code), self.unit
        if display.percent and self.variable.unit.dimension == DIMENSIONLESS:
            return float(cell)
        if display.in_thousands:
            raise InputError(f"{name} is {float(cell):g}, but its format shows it in thousands; remove that")
        try:
            own = (
                self.variable.accept_unit(parse_unit(respell_title_unit(display.label, self.variable.unit)))
                if display.label.strip("-() ")
                else None
            )
        except InputError:
            own = None
        if not own and display.label in ("U", "UJ"):  # laboratories' flag for what was not detected
            raise InputError(f"{name} is '{cell_text(cell)} {display.label}', not a number")
        if own and unit and unit.text and (own.scale, own.offset) != (unit.scale, unit.offset):
            raise InputError(f"{name} is shown in {own.text} by its format, but its column is in {unit.text}")
        if not (unit := own or unit):
            raise MissingUnitError(f"{name} has no unit")
        return unit.to_si(float(cell))


def _parse_plain_number(cell: object, sign: str) -> float:
    if type(cell) is str:
        if "_" in cell or OTHER[sign] in cell:
            return math.nan
        try:
            return float(cell.replace(",", ".")) if cell else math.nan
        except ValueError:
            return math.nan
    if type(cell) is float or (type(cell) is FormattedNumber and not any(parse_number_format(cell.code))):
        return cell
    return math.nan
