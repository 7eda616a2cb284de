"""A workbook under construction: its pages, their cells, and its names."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import openpyxl
from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils import get_column_letter as letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from ...datafiles.writers.xlsx import make_printable
from .rules import ROWS, UnprintableError, names_a_sheet, require_within_size
from .styles import Style, font_size

Content: TypeAlias = "str | float | CellRichText | None"
_TALLEST_ROW = 400
_LONGEST_LIST = 255  # characters of a drop-down whose entries are written into it
_REFERENCE = re.compile(r"\w+![$A-Z\d:]+")


class ExcelFormula(str):
    """A formula, without its =. Any other string stays text."""


class _Cell(NamedTuple):
    row: int
    column: int
    value: Content
    style: Style
    digits: str


class _Fill(NamedTuple):
    """A formula filled down, and so stored once."""

    rows: range
    column: int
    formula: str


def strip_sheet_name(reference: str) -> str:
    """Return a reference without its sheet's name and its dollar signs."""
    return reference.partition("!")[2].replace("$", "")


def replace_references(
    formula: str, pattern: re.Pattern[str], replacement: str | Callable[[re.Match[str]], str]
) -> str:
    """Return the formula with each match replaced, and with its quoted text left alone."""
    parts = formula.split('"')
    parts[::2] = (pattern.sub(replacement, part) for part in parts[::2])
    return '"'.join(parts)


class Page:
    """One worksheet under construction.

    Cells are kept here until the end, so that a step that fails halfway can be taken back.
    """

    def __init__(self, title: str, widths: Sequence[float] = ()) -> None:
        self.title, self.widths = title, list(widths)
        self.cells: list[_Cell] = []
        self.fills: list[_Fill] = []
        self.row = 1  # the next free one
        self.last_distinct_row = ROWS  # any later row comes to the same values, so is not worked out
        self.heights: dict[int, float] = {}
        self.finishing: list[Callable[[Worksheet], object]] = []
        self._own_title = re.compile(rf"{title}!(?<!\w{title}!)")  # a pattern that starts with text is quick
        self._aliases: dict[str, str] = {}  # hidden names, by the reference to another sheet

    @property
    def size(self) -> int:
        """The number of cells on the page."""
        return len(self.cells) + sum(len(fill.rows) for fill in self.fills)

    def measure_extent(self) -> tuple[int, int]:
        """Return the last row and the last column that have a cell."""
        rows = [cell.row for cell in self.cells] + [fill.rows[-1] for fill in self.fills]
        return max(rows), max([cell.column for cell in self.cells] + [fill.column for fill in self.fills])

    def put(self, row: int, column: int, value: Content, style: Style = "", digits: str = "") -> str:
        """Put a value or a formula into a cell, and return its reference. `digits` is a number format."""
        if isinstance(value, ExcelFormula):
            value = ExcelFormula(self._localise_formula(value))
        self.cells.append(_Cell(row, column, value, style, digits))
        return self.at(row, column)

    def fill(self, rows: range, column: int, formula_of: Callable[[int], str]) -> None:
        """Fill a formula down. `formula_of` gives it for the first row at 0, and so on.

        It is stored once where Excel allows that, which is where it refers to no other sheet.
        """
        if len(rows) > 1 and not names_a_sheet(first := self._localise_formula(formula_of(0))):
            self.fills.append(_Fill(rows, column, first))
            return
        for turn, row in enumerate(rows):
            self.put(row, column, ExcelFormula(formula_of(turn)))

    def _localise_formula(self, formula: str) -> str:
        """Return the formula with its =, and without the sheet's own name in its references."""
        return "=" + require_within_size(replace_references(formula, self._own_title, ""))

    def at(self, row: int, column: int, last_row: int = 0) -> str:
        """Return the reference to a cell, or to a column down to `last_row`, as another sheet needs it."""
        first = f"{self.title}!${letter(column)}${row}"
        return f"{first}:${letter(column)}${last_row}" if last_row else first

    def append_row(self, *values: Content, style: Style = "") -> int:
        """Put values along the next free row, and return its number."""
        for column, value in enumerate(values, 1):
            self.put(self.row, column, value, style)
        self.row += 1
        return self.row - 1

    def append_merged_row(self, value: str, style: Style, first: int = 1, length: int = 0) -> str:
        """Put text across the rest of the next free row, and return its reference.

        The row is made tall enough for `length` characters, or else for the text.
        """
        row, last, size = self.row, len(self.widths), font_size(style)
        lines = 1 + int((length or len(value)) * size / 11 / (sum(self.widths[first - 1 :]) * 0.98))
        self.heights[row] = min(_TALLEST_ROW, 3 + 1.3 * size * lines)
        if first < last:
            self.finishing.append(
                lambda sheet: sheet.merged_cells.add(f"{letter(first)}{row}:{letter(last)}{row}")
            )
        self.row += 1
        return self.put(row, first, value, style)

    def add_drop_down(self, cell: str, error: str, entries: Sequence[str], source: str = "") -> None:
        """Give a cell a drop-down. `source` is a range with the entries, for where they cannot be listed."""
        text = ",".join(entries)
        fits = len(text) <= _LONGEST_LIST and not re.search('[,"]|^[ =]| $', "".join(entries))
        self._add_validation(cell, error, "list", f'"{make_printable(text)}"' if fits else source)

    def require_between(self, cells: str, error: str, low: str, high: str) -> None:
        """Let the cells take only numbers between the values of two formulas."""
        self._add_validation(cells, error, "decimal", low, high)

    def _add_validation(self, cells: str, error: str, kind: str, *formulas: str) -> None:
        # Excel's plain validations reach another sheet only through a name.
        def alias(reference: re.Match[str]) -> str:
            return self._aliases.setdefault(reference[0], f"validation_{len(self._aliases) + 1}")

        sources = (replace_references(formula, _REFERENCE, alias) for formula in formulas)
        rule = DataValidation(kind, *sources, allow_blank=True, showErrorMessage=True)
        rule.errorTitle, rule.error = "Not a possible value", make_printable(error)[:255]
        rule.add(strip_sheet_name(cells))
        self.finishing.append(lambda sheet: sheet.add_data_validation(rule))

    def merge_entries(self) -> dict[tuple[int, int], tuple[Content, Style, str]]:
        """Return each cell's value, style and number format, by its row and column.

        A cell that was put again has the later value, and keeps its looks unless it was given others.
        """
        found: dict[tuple[int, int], tuple[Content, Style, str]] = {}
        for row, column, value, style, digits in self.cells:
            _, old_style, old_digits = found.get((row, column), (None, style, digits))
            found[row, column] = value, style or old_style, digits or old_digits
        return found

    def set_up(self, sheet: Worksheet) -> None:
        """Give a worksheet of openpyxl all that the page has but its rows, and protect it."""
        for column, width in enumerate(self.widths, 1):
            sheet.column_dimensions[letter(column)].width = width
        sheet.sheet_format.defaultColWidth = 14
        sheet.protection.sheet = True
        # A typed % sign changes a cell's format, so the user must be able to change it back.
        sheet.protection.formatCells = sheet.protection.formatColumns = sheet.protection.formatRows = False
        for reference, name in self._aliases.items():
            sheet.defined_names[name] = DefinedName(name, attr_text=reference, hidden=True)
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.fitToHeight, sheet.page_setup.paperSize = 0, sheet.PAPERSIZE_A4
        for finish in self.finishing:
            finish(sheet)


class Book:
    """The pages and the defined names of a workbook.

    `order` has the titles of all the pages that it may have.
    """

    def __init__(self, order: Sequence[str]) -> None:
        self.pages = {title: Page(title) for title in order}
        self.names: dict[str, str] = {}
        self._spellings: dict[str, str] = {}

    @property
    def size(self) -> int:
        """The number of cells on all the pages."""
        return sum(page.size for page in self.pages.values())

    def page(self, title: str, widths: Sequence[float] = ()) -> Page:
        """Return the page with this title, and give it these column widths if it has none yet."""
        page = self.pages[title]
        page.widths = page.widths or list(widths)
        return page

    @contextmanager
    def roll_back_on_failure(self, *titles: str) -> Iterator[None]:
        """Take back what the block put on these pages, if it raises UnprintableError."""
        before = [(page, len(page.cells), len(page.fills), page.row) for page in map(self.page, titles)]
        try:
            yield
        except (UnprintableError, RecursionError) as error:
            for page, cells, fills, row in before:
                page.cells, page.fills, page.row = page.cells[:cells], page.fills[:fills], row
            if isinstance(error, RecursionError):
                raise UnprintableError(
                    "a formula is nested too deeply; split it into several equations"
                ) from None
            raise

    def spell_name(self, name: str) -> str:
        """Return a name as it is spelt within the workbook's defined names.

        Excel's names ignore case, so of P and p the later gets a suffix.
        """
        if name not in self._spellings:
            plain = "".join(c if c.isalpha() or c in "0123456789_." else "_" for c in name)[:200]
            taken = {other.casefold() for other in self._spellings.values()}
            tries = (f"{plain}_{i}" if i > 1 else plain for i in range(1, len(taken) + 3))
            self._spellings[name] = next(text for text in tries if text.casefold() not in taken)
        return self._spellings[name]

    def define(self, prefix: str, name: str, reference: str) -> str:
        """Define the name PREFIX_NAME for a reference, and return it.

        With its prefix and _, a name cannot be taken for a cell such as T1, R or C.
        """
        self.names[defined := f"{prefix}_{self.spell_name(name)}"] = reference
        return defined

    def build_workbook(self) -> openpyxl.Workbook:
        """Return a workbook of openpyxl with the defined names, and an empty sheet for each page in use."""
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, page in self.pages.items():
            if page.cells:
                page.set_up(workbook.create_sheet(title))
        workbook.active.sheet_view.tabSelected = True
        for name in sorted(self.names, key=str.casefold):
            workbook.defined_names[name] = DefinedName(name, attr_text=self.names[name])
        workbook.calculation.fullCalcOnLoad = True
        return workbook
