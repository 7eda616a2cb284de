"""A workbook under construction: its cells, its names, and the limits that Excel sets on both."""

import re
from collections.abc import Sequence
from typing import Any

import openpyxl
from openpyxl.styles import Alignment, Border, Font, PatternFill, Protection, Side
from openpyxl.utils import get_column_letter as letter
from openpyxl.workbook.defined_name import DefinedName

from ..datafiles.xlsx_writer import printable
from .printer import Unprintable

NONE = '"none"'  # where there is no number: text, so that any arithmetic on it fails in turn
_LINE = Side(style="thin", color="BFBFBF")
_WRAPPED = Alignment(wrap_text=True, vertical="center", horizontal="left", indent=1)
STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"font": Font(name="Calibri", size=15, bold=True, color="1F3864"), "alignment": _WRAPPED},
    "heading": {
        "font": Font(name="Calibri", size=11, bold=True, color="FFFFFF"),
        "fill": PatternFill("solid", fgColor="1F3864"),
        "alignment": _WRAPPED,
    },
    "bold": {"font": Font(name="Calibri", size=11, bold=True), "alignment": _WRAPPED},
    "prose": {"alignment": _WRAPPED},
    "muted": {"font": Font(name="Calibri", size=10, color="595959"), "alignment": _WRAPPED},
    "warning": {"font": Font(name="Calibri", size=10, color="B45309"), "alignment": _WRAPPED},
    "answer": {
        "font": Font(name="Calibri", size=13, bold=True),
        "fill": PatternFill("solid", fgColor="E2EFDA"),
        "alignment": _WRAPPED,
    },
    "result": {"alignment": Alignment(horizontal="center", vertical="center", shrink_to_fit=True)},
    "input": {
        "font": Font(name="Calibri", size=11, color="0000FF"),
        "fill": PatternFill("solid", fgColor="FFF9DB"),
        "border": Border(_LINE, _LINE, _LINE, _LINE),
        "alignment": Alignment(horizontal="center", vertical="center"),
        "protection": Protection(locked=False),
    },
}


STYLES["column"] = STYLES["heading"] | {"alignment": Alignment(horizontal="center", vertical="center")}


class Code(str):
    """A formula, without its =. Any other string stays text."""


def checked(formula: str) -> str:
    if len(formula) > 8_000:
        raise Unprintable("a formula would pass Excel's 8,192 characters")
    if formula.count("(") > 60:
        depth = 0
        for sign in re.findall(r"[()]", re.sub(r'"[^"]*"', "", formula)):
            if (depth := depth + (1 if sign == "(" else -1)) > 64:
                raise Unprintable("a formula would pass Excel's 64 levels of nesting")
    return formula


def local(reference: str) -> str:
    return reference.partition("!")[2].replace("$", "")


class Page:
    """Cells are kept here until the end, so that a step that fails halfway can be taken back."""

    def __init__(self, title: str, widths: Sequence[float] = ()) -> None:
        self.title, self.widths = title, list(widths)
        self.cells: list[tuple[int, int, Any, str, str]] = []
        self.row = 1  # the next free one
        self.heights: dict[int, float] = {}
        self.finishing: list[Any] = []  # functions of the openpyxl worksheet

    def put(self, row: int, column: int, value: Any, style: str = "", digits: str = "") -> str:
        self.cells.append(
            (row, column, Code(checked(value)) if isinstance(value, Code) else value, style, digits)
        )
        return self.at(row, column)

    def at(self, row: int, column: int, last_row: int = 0) -> str:
        """The reference as another sheet needs it."""
        first = f"{self.title}!${letter(column)}${row}"
        return f"{first}:${letter(column)}${last_row}" if last_row else first

    def line(self, *values: Any, style: str = "") -> int:
        for column, value in enumerate(values, 1):
            self.put(self.row, column, value, style)
        self.row += 1
        return self.row - 1

    def span(self, value: Any, style: str, first: int = 1, length: int = 0) -> str:
        """Text across the rest of the page, in a row tall enough for `length` characters."""
        row, last = self.row, len(self.widths)
        size = STYLES[style].get("font", Font(size=11)).size
        lines = 1 + int((length or len(value)) * size / 11 / (sum(self.widths[first - 1 :]) * 0.98))

        self.heights[row] = min(400, 3 + 1.3 * size * lines)
        if first < last:
            self.finishing.append(
                lambda sheet: sheet.merge_cells(f"{letter(first)}{row}:{letter(last)}{row}")
            )
        self.row += 1
        return self.put(row, first, value, style)

    def write(self, sheet: Any) -> None:
        for row, column, value, style, digits in self.cells:
            cell = sheet.cell(row, column)
            if isinstance(value, Code):
                cell.value = "=" + _local(value, self.title)
            elif isinstance(value, str):
                cell.value, cell.data_type = printable(value) or None, "s"
            else:
                cell.value = value
            for name, setting in STYLES[style].items():
                setattr(cell, name, setting)
            if digits:
                cell.number_format = digits
        for column, width in enumerate(self.widths, 1):
            sheet.column_dimensions[letter(column)].width = width
        for row, height in self.heights.items():
            sheet.row_dimensions[row].height = height
        sheet.protection.sheet = True
        sheet.protection.formatColumns = sheet.protection.formatRows = False
        sheet.sheet_properties.pageSetUpPr = openpyxl.worksheet.properties.PageSetupProperties(fitToPage=True)
        sheet.page_setup.fitToHeight, sheet.page_setup.paperSize = 0, sheet.PAPERSIZE_A4
        for finish in self.finishing:
            finish(sheet)


def _local(formula: str, title: str) -> str:
    """Without the sheet's own name in its references, and with quoted text left alone."""
    parts = formula.split('"')
    parts[::2] = (re.sub(rf"\b{title}!", "", part) for part in parts[::2])
    parts[1::2] = map(printable, parts[1::2])
    return '"'.join(parts)


class Book:
    def __init__(self) -> None:
        self.pages: dict[str, Page] = {}
        self.names: dict[str, str] = {}
        self._spellings: dict[str, str] = {}

    def page(self, title: str, widths: Sequence[float] = ()) -> Page:
        return self.pages.setdefault(title, Page(title, widths))

    def spelling(self, name: str) -> str:
        """Excel's names ignore case, so of P and p the later gets a suffix."""
        if name not in self._spellings:
            plain = "".join(c if c.isalpha() or c in "0123456789_." else "_" for c in name)[:200]
            taken = {other.casefold() for other in self._spellings.values()}
            tries = (f"{plain}_{i}" if i > 1 else plain for i in range(1, len(taken) + 3))
            self._spellings[name] = next(text for text in tries if text.casefold() not in taken)
        return self._spellings[name]

    def define(self, prefix: str, name: str, reference: str) -> str:
        """With its prefix and _, a name cannot be taken for a cell such as T1, R or C."""
        self.names[defined := f"{prefix}_{self.spelling(name)}"] = reference
        return defined

    def finished(self, order: Sequence[str]) -> Any:
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title in order:
            if title in self.pages and self.pages[title].cells:
                self.pages[title].write(workbook.create_sheet(title))
        for name, reference in self.names.items():
            workbook.defined_names[name] = DefinedName(name, attr_text=reference)
        workbook.calculation.fullCalcOnLoad = True
        return workbook


class Column:
    """Workings down a page: a label, a value, and the algebra beside it."""

    def __init__(self, page: Page) -> None:
        self.page = page

    def put(self, label: str, formula: str, algebra: str = "") -> str:
        return self.page.at(self.page.line(label, Code(formula), algebra), 2)

    def number(self, label: str, formula: str, algebra: str = "") -> str:
        return self.put(label, f"IFERROR({formula},{NONE})", algebra)

    def test(self, label: str, conditions: Sequence[str], algebra: str = "") -> str:
        formula = (
            f"AND({','.join(conditions)})" if conditions[1:] else conditions[0] if conditions else "TRUE"
        )
        return self.put(label, f"IFERROR({formula},FALSE)", algebra)


ROW = "\0"  # stands for the row's number until a Strip is repeated


class Strip(Column):
    """The same workings along one row, to be repeated down a page."""

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.formulas: list[tuple[str, str]] = []

    def put(self, label: str, formula: str, algebra: str = "") -> str:
        self.formulas.append((label, checked(formula)))
        return f"{self.page.title}!{letter(len(self.formulas))}{ROW}"

    def repeat(self, rows: range) -> None:
        self.page.widths = [14] * len(self.formulas)
        for column, (label, formula) in enumerate(self.formulas, 1):
            self.page.put(rows[0] - 1, column, label, "heading")
            for row in rows:
                self.page.put(row, column, in_row(formula, row))


def in_row(formula: str, row: int) -> Code:
    return Code(formula.replace(ROW, str(row)))
