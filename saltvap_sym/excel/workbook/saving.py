"""A workbook as bytes, with the value of each formula stored beside it for previews and for pandas."""

import io
import re
import zipfile
from collections.abc import Callable
from datetime import datetime
from importlib.util import find_spec
from typing import NamedTuple

from openpyxl.utils.cell import column_index_from_string, get_column_letter, range_boundaries
from openpyxl.writer.excel import ExcelWriter

from .book import Book, strip_sheet_name
from .calculation import Extents, Grid, start_calculation
from .package import rewrite_as_excel
from .rows import RowWriter, format_value

_EMPTY_SHEET = re.compile(r'(.*<dimension ref=")[^"]*(.*)<sheetData(?: ?/>|></sheetData>)(.*)', re.DOTALL)
_SERIES = re.compile(r"<numRef><f>'?(\w+)'?!([^<]*)</f>")


class SavedWorkbook(NamedTuple):
    """An .xlsx file and the values of its cells, of which there are none without formualizer."""

    data: bytes
    values: dict[str, Grid]  # by the sheet's title

    def __call__(self, reference: str) -> object:
        column, row = re.findall(r"[A-Z]+|\d+", strip_sheet_name(reference))
        return self.values[reference.partition("!")[0]][int(row) - 1][column_index_from_string(column) - 1]


def save_with_values(book: Book, meanwhile: Callable[[], object]) -> SavedWorkbook:
    """Return the calculated file. It has no time of day, so that the same calculator is the same file.

    `meanwhile` is called while the formulas are worked out. It may add text and pictures to the book.
    """
    values = {}
    if find_spec("formualizer"):  # it has no wheel for Windows on Arm
        distinct = {
            title: (min(rows, book.pages[title].last_distinct_row), columns)
            for title, (rows, columns) in _measure_pages(book).items()
        }
        with start_calculation(_write_file(book, distinct, {}, zipfile.ZIP_STORED), distinct) as wait:
            meanwhile()
            values = wait()
    else:
        meanwhile()
    return SavedWorkbook(_write_file(book, _measure_pages(book), values, zipfile.ZIP_DEFLATED), values)


def _measure_pages(book: Book) -> Extents:
    return {title: page.measure_extent() for title, page in book.pages.items() if page.cells}


def _write_file(book: Book, extents: Extents, values: dict[str, Grid], compression: int) -> bytes:
    workbook, plain, final = book.build_workbook(), io.BytesIO(), io.BytesIO()
    workbook.properties.creator = "saltvap"
    workbook.properties.created = workbook.properties.modified = datetime(2000, 1, 1)
    writer = RowWriter(workbook.active)
    # The rows come first, since they add the styles that are saved with the rest.
    rows = {t: writer.format_rows(book.pages[t], last, values.get(t)) for t, (last, _) in extents.items()}
    ExcelWriter(workbook, zipfile.ZipFile(plain, "w")).save()
    with zipfile.ZipFile(plain) as source:
        members = {name: source.read(name) for name in source.namelist()}
    parts = {name: data.decode() for name, data in members.items() if name.endswith((".xml", ".rels"))}
    for number, (title, (last, columns)) in enumerate(extents.items(), 1):
        empty = _EMPTY_SHEET.fullmatch(parts[name := f"xl/worksheets/sheet{number}.xml"])
        assert empty
        corner = f"{get_column_letter(columns)}{last}"
        parts[name] = f"{empty[1]}A1:{corner}{empty[2]}<sheetData>{rows[title]}</sheetData>{empty[3]}"
    for name in [name for name in parts if name.startswith("xl/charts/") and values]:
        parts[name] = _store_points(parts[name], values)
    members |= {name: xml.encode() for name, xml in rewrite_as_excel(parts, list(writer.strings)).items()}
    with zipfile.ZipFile(final, "w") as archive:
        for name in sorted(members, key=lambda name: name != "[Content_Types].xml"):
            archive.writestr(zipfile.ZipInfo(name), members[name], compression)
    return final.getvalue()


def _store_points(chart: str, values: dict[str, Grid]) -> str:
    """Give each series of a chart its cache, from which previews draw it."""

    def store(series: re.Match[str]) -> str:
        column, first, _, last = range_boundaries(series[2])
        cells = [row[column - 1] for row in values[series[1]][first - 1 : last]]
        points = "".join(f'<pt idx="{i}"><v>{format_value(cell)[1]}</v></pt>' for i, cell in enumerate(cells))
        cache = f'<formatCode>General</formatCode><ptCount val="{len(cells)}"/>{points}'
        return f"<numRef><f>{series[1]}!{series[2]}</f><numCache>{cache}</numCache>"

    return _SERIES.sub(store, chart)
