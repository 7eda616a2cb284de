"""The markup of an OpenDocument spreadsheet."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import product, zip_longest
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from ... import limits
from ..cells import FormattedDate, UncalculatedFormula
from .markup import CellRange, Markup, require_size

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_BOOLEAN = "BOOLEAN"
_USUAL_CONDITIONS = ([">=0"], [">0", "<0"], [">0", "<0", "=0"])  # which a code need not state
_DAY_ZERO = datetime(1899, 12, 30)
# The short and the long code of each part of a date.
_DATE_PARTS = {
    "year": ("yy", "yyyy"), "month": ("m", "mm"), "day": ("d", "dd"), "day-of-week": ("ddd", "dddd"),
    "hours": ("h", "hh"), "minutes": ("m", "mm"), "seconds": ("s", "ss"), "am-pm": ("AM/PM", "AM/PM"),
}  # fmt: skip


def _read_count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _make_format_code(style: Element) -> str:
    """Return an OpenDocument data style as Excel would write it."""
    code = ""
    for part in style:
        name = part.tag.removeprefix(_NUMBER)
        places = part.get(f"{_NUMBER}decimal-places")
        if name in ("number", "scientific-number"):
            digits = "0" * max(1, int(part.get(f"{_NUMBER}min-integer-digits", 1)))
            code += "General" if places is None else f"{digits}.{'0' * min(int(places), 30)}".rstrip(".")
            code += "E+00" if name != "number" else ""
            code += "," if float(part.get(f"{_NUMBER}display-factor", 1)) != 1 else ""
        elif name in _DATE_PARTS:
            code += _DATE_PARTS[name][part.get(f"{_NUMBER}style") == "long"]
            code += f".{'0' * min(int(places), 3)}" if places and int(places) else ""
            code += "mm" if part.get(f"{_NUMBER}textual") == "true" else ""
        elif name == "boolean":
            return _BOOLEAN
        elif name == "text" and (text := (part.text or "").replace('"', "")):
            active = re.fullmatch(r"[-/:., ]+", text) or style.tag == f"{_NUMBER}percentage-style"
            code += text if active else f'"{text}"'
    return code


def _make_code_with_sections(style: Element, codes: Mapping[str | None, str]) -> str:
    """Return the code with a section for each of the other styles that this one hands some numbers to."""
    maps = style.findall(f"{_STYLE}map")
    conditions = [m.get(f"{_STYLE}condition", "").removeprefix("value()").replace("!=", "<>") for m in maps]
    shown = [] if conditions in _USUAL_CONDITIONS else [f"[{condition}]" for condition in conditions[:2]]
    sections = [codes.get(m.get(f"{_STYLE}apply-style-name"), "") for m in maps]
    return ";".join(
        condition + code
        for condition, code in zip_longest(shown, [*sections, _make_format_code(style)], fillvalue="")
    )


def _read_long_duration(cell: Element) -> timedelta | None:
    """Return a duration that calamine misses, or None.

    It reads only those that are a time of day. With days in its format, one is stored as a date.
    """
    if re.fullmatch(
        r"(?:1899-12-3[01]|1900-0[12]-\d\d)[T\d:.]*", day := cell.get(f"{_OFFICE}date-value", "")
    ):
        return datetime.fromisoformat(day) - _DAY_ZERO
    match = re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.get(f"{_OFFICE}time-value", ""))
    if not match or int(match[1]) < 24:
        return None
    return timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=float(match[3]))


class OdsMarkup:
    """The MarkupReader for .ods files. It reads every worksheet in one pass."""

    def __init__(self, archive: ZipFile) -> None:
        self.found: dict[str, Markup] = {}
        self.sizes: dict[str, tuple[int, int]] = {}
        self.data_styles: dict[str | None, str] = {}
        self.cell_styles: dict[str | None, str | None] = {}
        self._begin_table()
        for member in ("styles.xml", "content.xml"):
            if member in archive.namelist():
                with archive.open(member) as file:
                    for _, element in iterparse(file):
                        self._read_element(element)

    def require_size(self, title: str) -> None:
        """Raise an InputError if the worksheet is too large to read."""
        require_size(*self.sizes[title])

    def read(self, title: str) -> Markup:
        """Return the worksheet's markup."""
        return self.found[title]

    def _begin_table(self) -> None:
        self.markup, self.row, self.size = Markup(), 0, (0, 0)
        self.column_styles: list[str | None] = []

    def _read_element(self, element: Element) -> None:
        if element.tag == f"{_TABLE}table-row":
            self._read_row(element)
            element.clear()
        elif element.tag == f"{_TABLE}table-column":
            first, count = len(self.column_styles), _read_count(element, "columns-repeated")
            count = min(count, limits.TABLE_COLUMNS - first)
            self.column_styles += [element.get(f"{_TABLE}default-cell-style-name")] * count
            if _is_hidden(element):
                self.markup.hidden_columns.update(range(first, first + count))
        elif element.tag == f"{_TABLE}table":
            title = element.get(f"{_TABLE}name", "")
            self.found[title], self.sizes[title] = self.markup, self.size
            self._begin_table()
        elif element.tag == f"{_STYLE}style":
            self.cell_styles[element.get(f"{_STYLE}name")] = element.get(f"{_STYLE}data-style-name")
        elif element.tag.startswith(_NUMBER) and element.tag.endswith("-style"):
            self.data_styles[element.get(f"{_STYLE}name")] = _make_code_with_sections(
                element, self.data_styles
            )

    def _read_row(self, element: Element) -> None:
        rows, column = range(self.row, self.row + _read_count(element, "rows-repeated")), 0
        for cell in element:
            columns = range(column, column + _read_count(cell, "columns-repeated"))
            if cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula") or len(cell):
                self.size = rows.stop, max(self.size[1], columns.stop)
                require_size(*self.size)
                self._read_cell(cell, rows, columns)
                if _is_hidden(element):
                    self.markup.hidden_rows.update(rows)
            column = columns.stop
        self.row = rows.stop

    def _read_cell(self, cell: Element, rows: range, columns: range) -> None:
        kind, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
        down, across = _read_count(cell, "rows-spanned"), _read_count(cell, "columns-spanned")
        for row, column in product(rows, columns):
            style = cell.get(f"{_TABLE}style-name") or next(
                iter(self.column_styles[column : column + 1]), None
            )
            code = self.data_styles.get(self.cell_styles.get(style), "")
            if kind == "percentage" and "%" not in code:
                code = "0.0##%"
            if cell.get(f"{_CALC}value-type") == "error":
                self.markup.replaced[row, column] = "".join(cell.itertext())
            elif formula and kind is None and not len(cell):
                self.markup.replaced[row, column] = UncalculatedFormula(formula.removeprefix("of:"))
            elif kind == "boolean" or code == _BOOLEAN or "".join(cell.itertext()) in ("TRUE", "FALSE"):
                self.markup.replaced[row, column] = "".join(cell.itertext())
            elif kind in ("time", "date") and (span := _read_long_duration(cell)):
                self.markup.replaced[row, column] = FormattedDate(span, "[h]:mm:ss")
            elif code not in ("", "General"):
                self.markup.formats.append((row, column, code))
            if formula:
                self.markup.note_formula(row, column, formula.removeprefix("of:="))
            if down * across > 1:
                self.markup.merged.append(CellRange(row, column, row + down - 1, column + across - 1))
