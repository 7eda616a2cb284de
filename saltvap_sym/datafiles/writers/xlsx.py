"""Write rows as .xlsx. Text stays text, and what came from a workbook keeps its format."""

import math
import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..cells import Cell, Cells, FormattedDate, FormattedNumber
from ..layout.titles import parse_title

EXCEL_ROWS = 1_048_576
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Text that a workbook can hold as a number with its digits; 007 and long serial numbers are not.
_PLAIN_NUMBER = re.compile(r"(?=.{1,15}$)-?(?:0|[1-9][0-9]*)(?:\.([0-9]+))?")
_ANY_NUMBER = re.compile(r" *[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)? *")
_NARROWEST, _WIDEST = 14, 40


def make_printable(text: str) -> str:
    """Return the text cut to a cell's length, with the characters that a workbook cannot hold replaced."""
    return _UNPRINTABLE.sub("\ufffd", text)[:32_767]


def needs_quote_prefix(text: str) -> bool:
    """Return whether Excel would take the text for a formula once its cell is edited, unless it is marked."""
    return text.startswith(("=", "+", "-", "@", "'")) and len(text) > 1


def require_room(rows: int) -> None:
    """Raise an InputError if a worksheet cannot hold so many rows."""
    if rows > EXCEL_ROWS:
        raise InputError(
            f"a workbook holds {EXCEL_ROWS:,} rows, and this table has more; write a .csv file instead"
        )


class XlsxWriter:
    """A writer of rows as a workbook of one worksheet.

    `measured` are the columns that were read as numbers, and `mark` is the decimal mark of the others.
    """

    def __init__(self, path: Path, measured: Collection[int], mark: str) -> None:
        import openpyxl

        self.path, self.measured, self.mark, self.count = path, set(measured), mark, 0
        self.book = openpyxl.Workbook(write_only=True)
        self.sheet = self.book.create_sheet("Results")
        self.sheet.freeze_panes = "A2"
        self.titles: list[str] = []
        self.with_units: set[int] = set()
        self.names: set[int] = set()  # columns in which 1.10 is not 1.1

    def write(self, columns: Sequence[Cells]) -> None:
        """Append the rows that these columns hold. The first call gives the titles."""
        if not self.titles:
            self.titles = [str(column[0]) for column in columns]
            self.with_units = {at for at, title in enumerate(self.titles) if parse_title(title).unit}
            return
        if not self.count:
            self._write_titles(columns)
        self.count += len(columns[0])
        require_room(self.count)
        for row in zip(*(self._convert_column(at, cells) for at, cells in enumerate(columns)), strict=True):
            self.sheet.append([self._make_cell(value) for value in row])

    def _write_titles(self, columns: Sequence[Cells]) -> None:
        from openpyxl.utils import get_column_letter

        for at, (title, cells) in enumerate(zip(self.titles, columns, strict=True), 1):
            shown = [title, *(str(cell) for cell in cells[:20] if not isinstance(cell, float))]
            width = min(_WIDEST, max(_NARROWEST, *(len(text) + 2 for text in shown)))
            self.sheet.column_dimensions[get_column_letter(at)].width = width
        self.sheet.append([self._make_cell(title) for title in self.titles])
        self.count = 1

    def _convert_column(self, at: int, cells: Cells) -> Sequence[Cell]:
        """Return the cells with text turned into numbers wherever that loses nothing."""
        if isinstance(cells, np.ndarray):
            return list(cells.tolist())
        if at in self.measured:
            return [float(c) if isinstance(c, str) and _ANY_NUMBER.fullmatch(c) else c for c in cells]
        numbers = [self._convert_cell(cell, at in self.with_units) for cell in cells]
        if at not in self.with_units and any(map(_has_padding_zeros, cells)):
            self.names.add(at)
        return cells if at in self.names else numbers

    def _convert_cell(self, cell: Cell, has_unit: bool) -> Cell:
        if type(cell) is not str or (self.mark == "," and "." in cell):
            return cell
        text = cell.replace(",", ".") if has_unit and self.mark == "," else cell
        if not (match := _PLAIN_NUMBER.fullmatch(text)):
            return cell
        return (
            FormattedNumber(float(text), f"0.{'0' * len(match[1])}")
            if _has_padding_zeros(text)
            else float(text)
        )

    def _make_cell(self, value: Cell) -> object:
        from openpyxl.cell import WriteOnlyCell

        if isinstance(value, str):
            cell = WriteOnlyCell(self.sheet, make_printable(value) or None)
            cell.data_type = "s"
            if needs_quote_prefix(value):
                cell.quotePrefix = True
            return cell if value else None
        if isinstance(value, FormattedNumber | FormattedDate):
            cell = WriteOnlyCell(
                self.sheet, value.value if isinstance(value, FormattedDate) else float(value)
            )
            cell.number_format = make_printable(value.code)
            return cell
        return None if isinstance(value, float) and not math.isfinite(value) else value

    def close(self, keep: bool) -> None:
        """Save the workbook if `keep`, and otherwise discard it."""
        if keep:
            self.book.save(self.path)
        else:
            self.sheet.close()


def _has_padding_zeros(cell: Cell) -> bool:
    """Return whether the cell is a number's text with zeros that a workbook would not show."""
    return isinstance(cell, str) and bool(re.fullmatch(r"-?(?:\d+\.\d*0|0\d+)", cell))
