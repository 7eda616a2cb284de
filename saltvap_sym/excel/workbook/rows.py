"""The XML of a page's cells, in the form that Excel writes. openpyxl takes ten times as long over them."""

import math
from collections import defaultdict
from functools import cache
from html import escape

from openpyxl.cell.cell import Cell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils import get_column_letter as letter
from openpyxl.worksheet.worksheet import Worksheet
from openpyxl.xml.functions import tostring

from ...datafiles.writers.xlsx import make_printable, needs_quote_prefix
from .book import Content, ExcelFormula, Page
from .calculation import Grid
from .package import escape_codes
from .styles import STYLES, Style

_ERRORS = {"Na": "#N/A", "Div": "#DIV/0!", "Num": "#NUM!", "Ref": "#REF!", "Name": "#NAME?"}


class RowWriter:
    """The writer of all the cells of one workbook, which gathers their `strings` and their styles."""

    def __init__(self, sheet: Worksheet) -> None:
        self.strings: dict[str, int] = {}  # the number of each, by its XML
        self._sheet = sheet  # any one, since styles belong to its workbook
        self._get_style = cache(self._register_style)

    def format_rows(self, page: Page, last_row: int, grid: Grid | None) -> str:
        """Return the rows down to `last_row`, with the formulas' values if there is a `grid` of them."""
        # Each cell's attribute for its style, and its formula or else all that follows that attribute.
        rows: dict[int, dict[int, tuple[str, str]]] = defaultdict(dict)
        for (row, column), (value, style, digits) in page.merge_entries().items():
            quoted = isinstance(value, str) and needs_quote_prefix(value)
            look = self._get_style(style, digits, quoted and not isinstance(value, ExcelFormula))
            if row <= last_row and ((content := self._format_content(value)) or look):
                rows[row][column] = look, content or "/>"
        for index, (span, column, formula) in enumerate(page.fills):
            span = range(span.start, min(span.stop, last_row + 1))
            start, cells = (
                f'<f t="shared" si="{index}"',
                f"{letter(column)}{span[0]}:{letter(column)}{span[-1]}",
            )
            rows[span[0]][column] = "", f'{start} ref="{cells}">{escape(formula[1:], quote=False)}</f>'
            other = "", f"{start}/>"
            for row in span[1:]:
                rows[row][column] = other
        pieces = []
        for row in sorted(rows):
            height = f' ht="{page.heights[row]:.16g}" customHeight="1"' if row in page.heights else ""
            pieces.append(f'<row r="{row}"{height}>')
            place = min(row, page.last_distinct_row) - 1
            for column, (look, content) in sorted(rows[row].items()):
                if content[0] == "<":
                    kind, stored = _format_stored(grid[place][column - 1]) if grid else ("", "")
                    content = f"{kind}>{content}{stored}</c>"
                pieces.append(f'<c r="{letter(column)}{row}"{look}{content}')
            pieces.append("</row>")
        return "".join(pieces)

    def _register_style(self, style: Style, digits: str, quoted: bool) -> str:
        cell = Cell(self._sheet)
        for name, setting in STYLES[style].items():
            setattr(cell, name, setting)
        if digits:
            cell.number_format = digits
        if quoted:
            cell.quotePrefix = True
        return f' s="{cell.style_id}"' if cell.has_style else ""

    def _format_content(self, value: Content) -> str:
        if isinstance(value, ExcelFormula):
            return f"<f>{escape(value[1:], quote=False)}</f>"
        if value is None or value == "":
            return ""
        if isinstance(value, str):
            text = _format_element("t", escape(make_printable(value), quote=False))
        elif isinstance(value, CellRichText):
            text = "".join(tostring(run).decode() for run in value.to_tree())
        else:
            return f"><v>{value:.16g}</v></c>" if math.isfinite(value) else ""
        return f' t="s"><v>{self.strings.setdefault(text, len(self.strings))}</v></c>'


def format_value(value: object) -> tuple[str, str]:
    """Return the attribute that gives a calculated value's type, and its text."""
    if isinstance(value, bool):
        return ' t="b"', str(int(value))
    if isinstance(value, int | float):
        return "", repr(float(value)).removesuffix(".0").upper()
    if isinstance(value, dict):
        return ' t="e"', _ERRORS.get(value["kind"], "#VALUE!")
    return ' t="str"', escape_codes(escape(str(value or ""), quote=False))


def _format_stored(value: object) -> tuple[str, str]:
    kind, text = format_value(value)
    return kind, _format_element("v", text)


def _format_element(tag: str, text: str) -> str:
    return f"<{tag}>{text}</{tag}>" if text == text.strip() else f'<{tag} xml:space="preserve">{text}</{tag}>'
