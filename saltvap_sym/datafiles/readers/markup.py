"""What a worksheet says about its cells besides their values. Rows and columns count from 0."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from ... import limits
from ...errors import InputError
from ..cells import Cell, FormattedDate, FormattedNumber, MergedBlank, cell_text

# The formats that the file types leave unwritten (ECMA-376, part 1, 18.8.30).
BUILT_IN_FORMATS = {
    1: "0", 2: "0.00", 3: "#,##0", 4: "#,##0.00", 9: "0%", 10: "0.00%", 11: "0.00E+00", 12: "# ?/?",
    13: "# ??/??", 14: "mm-dd-yy", 15: "d-mmm-yy", 16: "d-mmm", 17: "mmm-yy", 18: "h:mm AM/PM",
    19: "h:mm:ss AM/PM", 20: "h:mm", 21: "h:mm:ss", 22: "m/d/yy h:mm", 37: "#,##0 ;(#,##0)",
    38: "#,##0 ;[Red](#,##0)", 39: "#,##0.00;(#,##0.00)", 40: "#,##0.00;[Red](#,##0.00)", 45: "mm:ss",
    46: "[h]:mm:ss", 47: "mmss.0", 48: "##0.0E+0",
}  # fmt: skip
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_AGGREGATE = re.compile(
    r"(?:_xlfn\.)?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|STDEV[.A-Z]*|MIN|MAX|COUNTA?)"
    r"\((?:\d+[,;])?([A-Z]+)(\d+):\1(\d+)\)"
)


@lru_cache(maxsize=20_000)
def column_number(letters: bytes) -> int:
    """Return the index of the column with these letters, with A as 0."""
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters))) - 1


class CellRange(NamedTuple):
    """A rectangle of cells, with its edges included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Markup:
    """A worksheet's number formats, errors, merged cells, and hidden rows and columns."""

    formats: list[tuple[int, int, str]] = field(default_factory=list)
    replaced: dict[tuple[int, int], Cell] = field(default_factory=dict)  # errors, and formulas with no value
    merged: list[CellRange] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    summaries: set[tuple[int, int]] = field(default_factory=set)  # formulas over the column above them
    stale: bool = False  # it has formulas, and is calculated only by hand

    def note_formula(self, row: int, column: int, formula: str) -> None:
        """Record the cell as a summary if its formula aggregates the column above it."""
        if (match := _AGGREGATE.fullmatch(re.sub(r"[$\[\]]|(?<=[\[:])\.", "", formula))) and (
            column_number(match[1].encode()) == column and int(match[2]) < int(match[3]) <= row
        ):
            self.summaries.add((row, column))

    def apply(self, rows: list[list[Cell]]) -> None:
        """Put the formats, errors and merged cells into the rows, in place."""
        height = max([len(rows), *(row + 1 for row, _ in self.replaced)])
        width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in self.replaced)])
        require_size(height, width)
        rows += [[] for _ in range(height - len(rows))]
        if self.replaced:
            for cells in rows:
                cells += [""] * (width - len(cells))
        for row, column, code in self.formats:
            if row < height and column < width:
                rows[row][column] = _attach_format(rows[row][column], code)
        for (row, column), cell in self.replaced.items():
            rows[row][column] = cell
        for area in self.merged:
            if area.top < height and area.left < width:
                _fill_merged_cells(
                    rows, area._replace(bottom=min(area.bottom, height - 1), right=min(area.right, width - 1))
                )


def require_size(height: int, width: int) -> None:
    """Raise an InputError if a worksheet of this size has too many cells.

    The reader holds the whole rectangle, however few of its cells are filled.
    """
    if height * width > limits.WORKSHEET_CELLS:
        raise InputError(
            f"a worksheet reaches over {height:,} rows and {width:,} columns; the limit is "
            f"{limits.WORKSHEET_CELLS:,} cells. Clear any stray cell, or save the table as CSV"
        )


def is_general(code: str) -> bool:
    """Return whether a number format leaves a number as it is."""
    return code.lower() in ("", "general", "@")


def _attach_format(cell: Cell, code: str) -> Cell:
    if type(cell) in (float, int):
        return FormattedNumber(cell, code)  # type: ignore[arg-type]
    if type(cell) is date and re.search("(?i)h|s", re.sub(r'"[^"]*"|\[\$[^\]]*\]|\\.', "", code)):
        return FormattedDate(datetime.combine(cell, time()), code)  # midnight
    return FormattedDate(cell, code) if isinstance(cell, date | time | timedelta) else cell


def _fill_merged_cells(rows: list[list[Cell]], area: CellRange) -> None:
    """Copy a merged cell to each of its rows. It is a value of its first column only."""
    cell, blank = rows[area.top][area.left], MergedBlank()
    blank.cover = cell_text(cell)
    for cells in rows[area.top : area.bottom + 1]:
        cells[area.left : area.right + 1] = [cell, *[blank] * (area.right - area.left)]
