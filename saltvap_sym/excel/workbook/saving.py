"""A workbook as bytes, with the value of each formula stored beside it for previews and for pandas."""

import html
import io
import re
import zipfile
from datetime import datetime
from typing import NamedTuple

import openpyxl
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.writer.excel import ExcelWriter

from .book import strip_sheet_name
from .package import escape_codes, rewrite_as_excel

_FORMULA = re.compile(r'<c r="([A-Z]+)(\d+)"([^>]*)>(<f[^>]*/>|<f[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)')
_SERIES = re.compile(r"<numRef><f>'?(\w+)'?!([^<]*)</f>")
_ERRORS = {"Na": "#N/A", "Div": "#DIV/0!", "Num": "#NUM!", "Ref": "#REF!", "Name": "#NAME?"}

Grid = list[list[object]]


class SavedWorkbook(NamedTuple):
    """An .xlsx file and the values of its cells, of which there are none without formualizer."""

    data: bytes
    values: dict[str, Grid]  # by the sheet's title

    def __call__(self, reference: str) -> object:
        column, row = re.findall(r"[A-Z]+|\d+", strip_sheet_name(reference))
        return self.values[reference.partition("!")[0]][int(row) - 1][column_index_from_string(column) - 1]


def save_with_values(workbook: openpyxl.Workbook) -> SavedWorkbook:
    """Return the calculated file. It has no time of day, so that the same calculator is the same file."""
    workbook.properties.creator = "saltvap"
    workbook.properties.created = workbook.properties.modified = datetime(2000, 1, 1)
    plain, final = io.BytesIO(), io.BytesIO()
    ExcelWriter(workbook, zipfile.ZipFile(plain, "w")).save()
    values = _calculate(workbook, plain.getvalue())
    with zipfile.ZipFile(plain) as source:
        members = {name: source.read(name) for name in source.namelist()}
    parts = {name: data.decode() for name, data in members.items() if name.endswith((".xml", ".rels"))}
    for number, title in enumerate(workbook.sheetnames, 1):
        name = f"xl/worksheets/sheet{number}.xml"
        parts[name] = _store_values(parts[name], values.get(title))
    for name in [name for name in parts if name.startswith("xl/charts/") and values]:
        parts[name] = _store_points(parts[name], values)
    members |= {name: xml.encode() for name, xml in rewrite_as_excel(parts).items()}
    with zipfile.ZipFile(final, "w") as archive:
        for name in sorted(members, key=lambda name: name != "[Content_Types].xml"):
            archive.writestr(zipfile.ZipInfo(name), members[name], zipfile.ZIP_DEFLATED)
    return SavedWorkbook(final.getvalue(), values)


def _calculate(workbook: openpyxl.Workbook, data: bytes) -> dict[str, Grid]:
    try:
        import formualizer
    except ImportError:  # it has no wheel for Windows on Arm
        return {}
    settings = formualizer.EvaluationConfig()
    settings.enable_parallel = False  # each cell waits for the one before, so threads only cost time
    live = formualizer.Workbook.from_bytes(data, config=formualizer.WorkbookConfig(eval_config=settings))
    live.evaluate_all()
    return {
        s.title: live.sheet(s.title).get_values(
            formualizer.RangeAddress(s.title, 1, 1, s.max_row, s.max_column)
        )
        for s in workbook
    }


def _store_values(sheet: str, grid: Grid | None) -> str:
    def store(cell: re.Match[str]) -> str:
        column, row, attributes, formula = cell.groups()
        if grid is None:
            return f'<c r="{column}{row}"{attributes}>{formula}'
        kind, text = _stored(grid[int(row) - 1][column_index_from_string(column) - 1])
        spaces = ' xml:space="preserve"' if text != text.strip() else ""
        return f'<c r="{column}{row}"{attributes}{kind}>{formula}<v{spaces}>{text}</v>'

    return _FORMULA.sub(store, sheet)


def _store_points(chart: str, values: dict[str, Grid]) -> str:
    """Give each series of a chart its cache, from which previews draw it."""

    def store(series: re.Match[str]) -> str:
        column, first, _, last = range_boundaries(series[2])
        cells = [row[column - 1] for row in values[series[1]][first - 1 : last]]
        points = "".join(f'<pt idx="{i}"><v>{_stored(cell)[1]}</v></pt>' for i, cell in enumerate(cells))
        cache = f'<formatCode>General</formatCode><ptCount val="{len(cells)}"/>{points}'
        return f"<numRef><f>{series[1]}!{series[2]}</f><numCache>{cache}</numCache>"

    return _SERIES.sub(store, chart)


def _stored(value: object) -> tuple[str, str]:
    """Return the attribute that gives a value's type, and its text."""
    if isinstance(value, bool):
        return ' t="b"', str(int(value))
    if isinstance(value, int | float):
        return "", repr(float(value)).removesuffix(".0").upper()
    if isinstance(value, dict):
        return ' t="e"', _ERRORS.get(value["kind"], "#VALUE!")
    return ' t="str"', escape_codes(html.escape(str(value or ""), quote=False))
