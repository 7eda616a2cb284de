"""The Batch sheet: the same workings along a row, for each set of readings."""

from openpyxl.utils import get_column_letter as letter
from openpyxl.worksheet.worksheet import Worksheet

from ...datafiles.layout.titles import title_of
from ...errors import InputError
from ..formulas.percentages import UNREAD, is_scaled_ratio
from ..formulas.printer import quoted
from ..formulas.quantities import from_si, is_blank, typed
from ..methods.working import Working
from ..workbook.book import Code, local
from ..workbook.cells import Column, Loop, nested
from ..workbook.rules import Unprintable
from .calculator import WORK, Calculator
from .digits import digits_for, format_by_size
from .front import validate
from .inputs import faults_in

_USUAL_ROWS, _FEWEST_ROWS = 50, 5
_USUAL_CELLS, _MOST_CELLS = 25_000, 1_000_000
_FIRST = 4


def add_batch(calculator: Calculator, rows: int | None) -> str:
    """Write the Batch sheet, and return what the user should be told if it cannot be made.

    Without `rows`, it has fewer where each takes many cells.
    """
    design = calculator.design
    if names := [name for name in design.listed if name not in design.wanted]:
        try:
            with calculator.book.all_or_nothing(*WORK, "BatchWorkings"):
                _write_batch(calculator, names, rows)
        except Unprintable as reason:
            return f"There is no batch sheet, since {reason}; use `saltvap table`."
    return ""


def _write_batch(calculator: Calculator, names: list[str], rows: int | None) -> None:
    design, book, unit_of = calculator.design, calculator.book, calculator.design.question.unit
    work = book.page("BatchWorkings")
    loop = Loop(Column(work, work), "Each row works out the row of the same number on the sheet Batch.", 0)
    cells = {name: f"Batch!{letter(column)}{loop.row}" for column, name in enumerate(names, 1)}
    calculator.column.heading("For the sheet Batch")
    results, status = _write_row(calculator, loop, cells)
    loop.turns = rows or min(_USUAL_ROWS, max(_FEWEST_ROWS, _USUAL_CELLS // len(loop.columns)))
    if loop.turns > (most := _MOST_CELLS // len(loop.columns)):
        raise InputError(
            f"each row of the batch sheet takes {len(loop.columns):,} cells, "
            f"so lower --batch-rows to {most:,}; for more, use `saltvap table`"
        )
    loop.close()
    assert loop.rows[0] == _FIRST
    page = book.page("Batch", [16] * (len(names) + len(results)) + [90])
    page.line(
        "Type or paste one set of readings in each row."
        + " The case is the Calculator's." * bool(design.cases)
    )
    page.row += 1
    page.line(*(title_of(name, unit_of(name)) for name in (*names, *results)), "status", style="column")
    digits = {column: digits_for(design, name) for column, name in enumerate(results, len(names) + 1)}
    for turn, row in enumerate(loop.rows):
        for column, name in enumerate(names, 1):
            first = (
                typed(design.typical[name], unit_of(name)) if not turn and name in design.typical else None
            )
            page.put(row, column, first, "input")
        for (column, own), value in zip(digits.items(), results.values(), strict=True):
            page.put(row, column, Code(loop.at(value, turn)), "result", own.code)
        page.put(row, len(page.widths), Code(loop.at(status, turn)))
    for column, name in enumerate(names, 1):
        validate(design, page, name, page.at(_FIRST, column, loop.rows[-1]))

    def finish(sheet: Worksheet) -> None:
        sheet.freeze_panes = first = f"A{_FIRST}"
        sheet.sheet_view.selection[0].activeCell = sheet.sheet_view.selection[0].sqref = first
        for column, own in digits.items():
            format_by_size(sheet, local(page.at(_FIRST, column, loop.rows[-1])), own)

    page.finishing.append(finish)


def _write_row(calculator: Calculator, loop: Loop, cells: dict[str, str]) -> tuple[dict[str, str], str]:
    """Write the workings of one row, and return the formulas of the results and of the status."""
    design, plan, unit_of = calculator.design, calculator.design.plan(), calculator.design.question.unit
    percentages = calculator.percentages
    si = {name: loop.put(name, percentages.read(cell, unit_of(name))) for name, cell in cells.items()}
    remarks = [
        f"IF({percentages.in_doubt(cell, unit.text, design.problem.bounds[name])},"
        f'{quoted(f"{name} is read as ")}&{cell}&{quoted(f" {unit.text}: {UNREAD}. ")},"")'
        for name, cell in cells.items()
        if is_scaled_ratio(unit := unit_of(name))
    ]
    read_as = loop.put("how it is read", loop.joined("&", remarks)) + "&" if remarks else ""
    shared = calculator.column.first_fault(
        "what is wrong", [(test, quoted(text)) for test, text in calculator.faults]
    )
    faults = [(f'{shared}<>""', shared)]
    for name, cell in cells.items():
        faults += [(is_blank(cell), quoted(f"{name} is blank.")), *faults_in(design, name, cell, si[name])]
    fault = loop.first_fault("what is wrong", faults)
    working = Working(calculator.proposer, plan, calculator.printer({}).having(si, loop), brief=True)
    ranking, reason, doubt, scanned = working.run(design.wanted, calculator.alerts(plan))
    several = f'IF({ranking.count}>1,{ranking.count}&" solutions; the preferred one is given. ","")'
    scan = quoted("By a scan: other solutions are not ruled out." if scanned else "")
    notes = loop.put("notes", f"{read_as}{several}&{ranking.warnings(0)}&{doubt}&{calculator.remarks}&{scan}")
    cases = [
        (loop.joined(",", map(is_blank, cells.values()), "AND"), '""'),
        (f'{fault}<>""', read_as + fault),
        (f"{ranking.count}=0", read_as + reason),
        (f'{notes}<>""', notes),
        ("TRUE", '"ok"'),
    ]
    results = {
        name: f'IF(AND({fault}="",{ranking.count}>0),{from_si(ranking.value(0, name), unit_of(name))},"")'
        for name in design.wanted
    }
    return results, loop.put("status", nested(cases))
