"""The markup of an .xls file, by way of xlrd."""

import io

import xlrd

from .markup import ERRORS, CellRange, Markup, is_general


class XlsMarkup:
    """The MarkupReader for .xls files."""

    def __init__(self, content: bytes) -> None:
        self.book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO()
        )

    def require_size(self, title: str) -> None:
        """Accept any worksheet, since the format has only 65,536 rows of 256 columns."""

    def read(self, title: str) -> Markup:
        """Return the worksheet's markup."""
        sheet, markup = self.book.sheet_by_name(title), Markup()
        formats = self.book.format_map
        codes = [
            formats[s.format_key].format_str if s.format_key in formats else "" for s in self.book.xf_list
        ]
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    markup.replaced[row, column] = ERRORS.get(cell.value, "#N/A")
                elif not is_general(codes[cell.xf_index] or ""):
                    markup.formats.append((row, column, codes[cell.xf_index]))
        markup.merged = [
            CellRange(top, left, below - 1, after - 1) for top, below, left, after in sheet.merged_cells
        ]
        markup.hidden_rows = {row for row, about in sheet.rowinfo_map.items() if about.hidden}
        markup.hidden_columns = {column for column, about in sheet.colinfo_map.items() if about.hidden}
        return markup
