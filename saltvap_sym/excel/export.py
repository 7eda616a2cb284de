"""Build a calculator, store its values, compare them with the engine's, and write it."""

import io
import os
import zipfile
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import formualizer
import openpyxl
from openpyxl.writer.excel import ExcelWriter

from ..errors import InputError, SaltvapError
from ..files import replacing, require_suffix
from ..model.model import Model, as_model
from ..model.question import Find
from .about import add_about
from .book import Book, local
from .calculator import Calculator
from .design import Design, design
from .front import Front
from .rows import add_batch, add_chart

_ORDER = (
    "Calculator", "Batch", "Curves", "Cases", "About", "Workings", "Search", "SearchParts",
    "CurveWorkings", "BatchWorkings", "ChartData", "ChartWorkings",
)  # fmt: skip
_BATCH_ROWS, _MOST_BATCH_ROWS = 50, 2_000
_AGREEMENT = 1e-9


class MismatchError(SaltvapError):
    exit_status = 1


def export(
    model: Model | str | os.PathLike[str],
    path: str | os.PathLike[str],
    values: Mapping[Any, Any] | None = None,
    find: Find = None,
    case: str | None = None,
    *,
    batch_rows: int | None = None,
    all_inputs: bool = False,
) -> list[str]:
    """Write an .xlsx calculator that starts from these values. Returns what its user should be told."""
    require_suffix(target := Path(path), ".xlsx")
    if batch_rows is not None and not 0 <= batch_rows <= _MOST_BATCH_ROWS:
        raise InputError(f"a batch sheet has 0 to {_MOST_BATCH_ROWS:,} rows; for more, use `saltvap table`")
    chosen = design(as_model(model)._problem, values, find, case, all_inputs)
    calculator = Calculator(Book(), chosen)
    calculator.build()
    Front(calculator).lay_out()
    notices = [
        *chosen.question.remarks(chosen.question.problem.variables),
        *(calculator.refused.values() if not all_inputs else ()),
        *(chosen.result.solutions[0].warnings if chosen.result else ()),
    ]
    if any(chosen.question.given[name].uncertainty is not None for name in chosen.question.typed):
        notices.append("A workbook carries no uncertainties, so they are left out.")
    if batch_rows != 0 and not add_batch(calculator, batch_rows or _BATCH_ROWS) and batch_rows:
        notices.append(
            f"There is no batch sheet, since {chosen.wanted[0]} needs a root search; use `saltvap table`."
        )
    if chart := chosen.problem.selection.chart:
        add_chart(calculator, chart)
    add_about(calculator)
    data = formualizer.recalculate_xlsx_bytes(_saved(calculator.book.finished(_ORDER)))["bytes"]
    _compare(chosen, calculator.book, data)
    with replacing(target, chosen.question.files) as scratch:
        scratch.write_bytes(data)
    return list(dict.fromkeys(notices))


def _saved(workbook: Any) -> bytes:
    """Without the time of day, so that the same calculator is the same file."""
    workbook.properties.creator = "saltvap"
    workbook.properties.created = workbook.properties.modified = datetime(2000, 1, 1)
    plain, fixed = io.BytesIO(), io.BytesIO()
    ExcelWriter(workbook, zipfile.ZipFile(plain, "w")).save()
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(fixed, "w") as archive:
        for name in source.namelist():
            archive.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return fixed.getvalue()


def _compare(chosen: Design, book: Book, data: bytes) -> None:
    if not chosen.result:
        return
    sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)["Calculator"]
    for name in chosen.wanted:
        unit, ours = chosen.question.unit(name), chosen.typical[name]
        theirs = sheet[local(book.names[f"out_{book.spelling(name)}"])].value
        if not isinstance(theirs, int | float) or abs(unit.to_si(theirs) - ours) > _AGREEMENT * (
            abs(ours) or 1e-3
        ):
            raise MismatchError(
                f"the workbook gives {name} = {theirs}, but the engine "
                f"{unit.from_si(ours)}, so nothing was written. "
                "The values may lie where rounding decides the answer; try others"
            )
