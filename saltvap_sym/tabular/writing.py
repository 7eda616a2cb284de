"""Write rows as CSV or .xlsx. Text stays text."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ..errors import InputError
from .cells import Percentage
from .header import is_number

EXCEL_ROWS = 1_048_576
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LEADS_FORMULA = re.compile(r"\0(?:\s*[=@]|\s*[-+](?![\d.,]*\0)|[\t\r])")
# Text that a workbook can hold as a number with nothing lost; 007 and long serial numbers are not.
_PLAIN_NUMBER = re.compile(r"(?=.{1,15}$)-?(0|[1-9][0-9]*)(\.[0-9]+)?")
Columns = Sequence[Any]


def printable(text: str) -> str:
    """Without the characters that a workbook cannot hold."""
    return _UNPRINTABLE.sub("\ufffd", text)[:32_767]


def _inert(text: str) -> str:
    """With an apostrophe before what a spreadsheet would otherwise run."""
    return f"'{text}" if _LEADS_FORMULA.match(f"\0{text}\0") and not is_number(text) else text


class TextWriter:
    def __init__(self, file: TextIO, delimiter: str = ",") -> None:
        self.rows = csv.writer(file, delimiter=delimiter, lineterminator="\n")

    def write(self, columns: Columns) -> None:
        self.rows.writerows(zip(*map(self.texts, columns), strict=True))

    def texts(self, column: Any) -> Iterable[str]:
        if isinstance(column, np.ndarray) and column.dtype.kind == "f":
            return "\0".join(map(repr, column.tolist())).replace("nan", "").split("\0")
        try:
            return map(_inert, column) if _LEADS_FORMULA.search("\0" + "\0".join(column) + "\0") else column
        except TypeError:
            return map(self.text, column)

    def text(self, cell: Any) -> str:
        if isinstance(cell, float):
            # A workbook's percentage keeps its sign, so that it reads back as the same fraction.
            return f"{100 * cell:.15g}%" if isinstance(cell, Percentage) else repr(float(cell))
        return "" if cell is None else _inert(str(cell))


class WorkbookWriter:
    def __init__(self, path: Path) -> None:
        import openpyxl

        self.path, self.count = path, 0
        self.book = openpyxl.Workbook(write_only=True)
        self.sheet = self.book.create_sheet("Results")
        self.sheet.freeze_panes = "A2"

    def write(self, columns: Columns) -> None:
        from openpyxl.utils import get_column_letter

        if not self.count:
            for at, column in enumerate(columns, 1):
                self.sheet.column_dimensions[get_column_letter(at)].width = min(
                    40, max(14, len(str(column[0])) + 2)
                )
        self.count += len(columns[0])
        require_room(self.count)
        for row in zip(*(c.tolist() if hasattr(c, "tolist") else c for c in columns), strict=True):
            self.sheet.append([self.cell(value) for value in row])

    def cell(self, value: Any) -> Any:
        from openpyxl.cell import WriteOnlyCell

        if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value):
            return float(value) if "." in value else int(value)
        if isinstance(value, str):
            cell = WriteOnlyCell(self.sheet, printable(value) or None)
            cell.data_type = "s"
            return cell if value else None
        if isinstance(value, Percentage):
            cell = WriteOnlyCell(self.sheet, float(value))
            cell.number_format = "0.0##%"
            return cell
        return None if isinstance(value, float) and not math.isfinite(value) else value

    def close(self, keep: bool) -> None:
        if keep:
            self.book.save(self.path)
        else:
            self.sheet.close()


def require_room(rows: int) -> None:
    if rows > EXCEL_ROWS:
        raise InputError(
            f"a workbook holds {EXCEL_ROWS:,} rows, and this table has more; write a .csv file instead"
        )
