"""Build a calculator, work it out, compare it with the engine and with Excel's rules, and write it."""

import os
from pathlib import Path

from ..batch.typed import make_model
from ..errors import InputError, SaltvapError, join_words
from ..files import replace_atomically, require_suffix
from ..model.model import Model
from ..model.question import Find, Given
from ..numeric.tolerances import CONSISTENT
from .design import CalculatorDesign, design_calculator
from .pages.about import add_about
from .pages.batch import add_batch
from .pages.calculator import Calculator
from .pages.chart import add_chart
from .pages.front import FrontPage
from .workbook.book import Book
from .workbook.rules import UnprintableError, find_breaches
from .workbook.saving import SavedWorkbook, save_with_values
from .workbook.typeset import add_equations

_ORDER = (
    "Calculator", "Batch", "Curves", "Cases", "Tables", "About", "Workings", "Iterations", "Starts", "Units",
    "CurveWorkings", "BatchWorkings", "ChartData",
)  # fmt: skip
_MOST_BATCH_ROWS = 2_000
_NOUGHT = 1e-3  # in SI: the yardstick for an answer of zero
_UNCALCULATED = (
    "The package formualizer is not installed (it has no build for Windows on Arm), so the workbook has no "
    "stored values and was not compared with the solver. Excel calculates it once editing is enabled; "
    "check it then against the known answer on the sheet About."
)


class MismatchError(SaltvapError):
    """The workbook's answer differs from the engine's."""

    exit_status = 1


def export(
    model: Model | str | os.PathLike[str],
    path: str | os.PathLike[str],
    values: Given | None = None,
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
    chosen, book = (
        design_calculator(make_model(model, values, find)._problem, values, find, case, all_inputs),
        Book(_ORDER),
    )
    try:
        calculator = Calculator(book, chosen)
        FrontPage(calculator).lay_out()
        no_batch = add_batch(calculator, batch_rows) if batch_rows != 0 else ""
    except UnprintableError as reason:
        raise InputError(f"cannot make the workbook: {reason}; ask for fewer results with --find") from None
    if chart := chosen.problem.selection.chart:
        add_chart(calculator, chart)
    add_about(calculator)
    saved = save_with_values(book, meanwhile=lambda: add_equations(calculator.page, chosen.engine.problem))
    for breach in find_breaches(saved.data):
        raise InputError(f"Excel might not open this workbook, so nothing was written: {breach}")
    if saved.values:
        _compare_with_engine(chosen, book, saved)
    with replace_atomically(target, chosen.question.files) as scratch:
        scratch.write_bytes(saved.data)
    notices = [*_collect_notices(chosen), *(calculator.refused.values() if not all_inputs else ()), no_batch]
    notices += [] if saved.values else [_UNCALCULATED]
    return list(dict.fromkeys(filter(None, notices)))


def _collect_notices(chosen: CalculatorDesign) -> list[str]:
    question = chosen.engine
    found = [*question.remarks(question.problem.variables), *chosen.notices]
    found += chosen.result.solutions[0].warnings if chosen.result else ()
    given = {name: question.given[name] for name in (*chosen.constants, *chosen.chosen)}
    if names := [name for name, value in given.items() if value.uncertainty is not None]:
        found.append(
            f"A workbook carries the uncertainties of its inputs alone, and not of {join_words(names)}."
        )
    return found


def _compare_with_engine(chosen: CalculatorDesign, book: Book, saved: SavedWorkbook) -> None:
    for name in chosen.wanted if chosen.result else ():
        unit, ours = chosen.question.unit(name), chosen.typical[name]
        theirs = saved(book.names[f"out_{book.spell_name(name)}"])
        if not isinstance(theirs, int | float):
            theirs = f"“{theirs}”"
        elif abs(unit.to_si(theirs) - ours) <= CONSISTENT * (abs(ours) or _NOUGHT):
            continue
        raise MismatchError(
            f"the workbook gives {name} = {theirs}, but the engine {unit.from_si(ours)}, "
            "so nothing was written. Cells have 15 digits and a limited search; "
            "if these values are extreme, try others"
        )
