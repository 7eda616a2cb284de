"""A workbook as bytes, with the value of each formula stored beside it for previews and for pandas."""

import html
import io
import re
import zipfile
from datetime import datetime
from typing import NamedTuple

import formualizer
import openpyxl
from openpyxl.utils.cell import column_index_from_string
from openpyxl.writer.excel import ExcelWriter

from .book import local

_FORMULA = re.compile(r'<c r="([A-Z]+)(\d+)"([^>]*)>(<f[^>]*/>|<f[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)')
# A cell with a type and no value is zero to some programs.
_BLANK = re.compile(r'(<c [^>]*?) t="(?:n|s|inlineStr)"( ?/>|></c>)')

Grid = list[list[object]]


class Calculated(NamedTuple):
    data: bytes
    values: dict[str, Grid]  # by the sheet's title

    def __call__(self, reference: str) -> object:
        column, row = re.findall(r"[A-Z]+|\d+", local(reference))
        return self.values[reference.partition("!")[0]][int(row) - 1][column_index_from_string(column) - 1]


def calculated(workbook: openpyxl.Workbook) -> Calculated:
    """Without the time of day, so that the same calculator is the same file."""
    workbook.properties.creator = "saltvap"
    workbook.properties.created = workbook.properties.modified = datetime(2000, 1, 1)
    plain, fixed = io.BytesIO(), io.BytesIO()
    ExcelWriter(workbook, zipfile.ZipFile(plain, "w")).save()
    settings = formualizer.EvaluationConfig()
    settings.enable_parallel = False  # each cell waits for the one before, so threads only cost time
    live = formualizer.Workbook.from_bytes(
        plain.getvalue(), config=formualizer.WorkbookConfig(eval_config=settings)
    )
    live.evaluate_all()
    values: dict[str, Grid] = {
        s.title: live.sheet(s.title).get_values(
            formualizer.RangeAddress(s.title, 1, 1, s.max_row, s.max_column)
        )
        for s in workbook
    }
    grids = {f"xl/worksheets/sheet{i}.xml": grid for i, grid in enumerate(values.values(), 1)}
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(fixed, "w") as archive:
        for name in source.namelist():
            part = source.read(name)
            if name in grids:
                part = _with_values(part.decode(), grids[name]).encode()
            archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return Calculated(fixed.getvalue(), values)


def _with_values(sheet: str, grid: Grid) -> str:
    def stored(cell: re.Match[str]) -> str:
        column, row, attributes, formula = cell.groups()
        kind, text = _stored(grid[int(row) - 1][column_index_from_string(column) - 1])
        return f'<c r="{column}{row}"{attributes}{kind}>{formula}<v>{text}</v>'

    return _BLANK.sub(r"\1/>", _FORMULA.sub(stored, sheet))


def _stored(value: object) -> tuple[str, str]:
    if isinstance(value, bool):
        return ' t="b"', str(int(value))
    if isinstance(value, int | float):
        return "", repr(float(value)).removesuffix(".0").upper()
    if isinstance(value, dict):
        return ' t="e"', "#N/A" if value["kind"] == "Na" else "#VALUE!"
    return ' t="str"', html.escape(str(value or ""), quote=False)
