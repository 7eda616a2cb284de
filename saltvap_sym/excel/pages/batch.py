"""The Batch sheet: the same workings along a row, for each set of readings."""

from openpyxl.utils import get_column_letter as letter
from openpyxl.worksheet.worksheet import Worksheet

from ...datafiles.layout.titles import format_title
from ...errors import InputError
from ..formulas.percentages import UNREAD, is_scaled_ratio
from ..formulas.printer import quote_text
from ..formulas.quantities import convert_for_input, from_si, is_blank
from ..methods.working import PlanWriter
from ..workbook.book import ExcelFormula, strip_sheet_name
from ..workbook.cells import Loop, WorkingsColumn, nest_ifs
from ..workbook.rules import UnprintableError
from .calculator import WORK, Calculator
from .digits import choose_number_formats, format_by_size
from .front import add_bounds_validation
from .inputs import list_input_faults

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
            with calculator.book.roll_back_on_failure(*WORK, "BatchWorkings"):
                _write_batch(calculator, names, rows)
        except UnprintableError as reason:
            return f"There is no batch sheet, since {reason}; use `saltvap table`."
    return ""


def _write_batch(calculator: Calculator, names: list[str], rows: int | None) -> None:
    design, book, unit_of = calculator.design, calculator.book, calculator.design.question.unit
    work = book.page("BatchWorkings")
    loop = Loop(
        WorkingsColumn(work, work), "Each row works out the row of the same number on the sheet Batch.", 0
    )
    cells = {name: f"Batch!{letter(column)}{loop.row}" for column, name in enumerate(names, 1)}
    calculator.column.add_heading("For the sheet Batch")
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
    page.last_distinct_row = work.last_distinct_row = _FIRST + 1  # all rows but the first start blank
    page.append_row(
        "Type or paste one set of readings in each row."
        + " The case is the Calculator's." * bool(design.cases)
    )
    page.row += 1
    page.append_row(
        *(format_title(name, unit_of(name)) for name in (*names, *results)), "status", style="column"
    )
    digits = {
        column: choose_number_formats(design, name) for column, name in enumerate(results, len(names) + 1)
    }
    for turn, row in enumerate(loop.rows):
        for column, name in enumerate(names, 1):
            first = (
                convert_for_input(design.typical[name], unit_of(name))
                if not turn and name in design.typical
                else None
            )
            page.put(row, column, first, "input")
        for (column, own), value in zip(digits.items(), results.values(), strict=True):
            page.put(row, column, ExcelFormula(loop.at(value, turn)), "result", own.code)
        page.put(row, len(page.widths), ExcelFormula(loop.at(status, turn)))
    for column, name in enumerate(names, 1):
        add_bounds_validation(design, page, name, page.at(_FIRST, column, loop.rows[-1]))

    def finish(sheet: Worksheet) -> None:
        sheet.freeze_panes = first = f"A{_FIRST}"
        sheet.sheet_view.selection[0].activeCell = sheet.sheet_view.selection[0].sqref = first
        for column, own in digits.items():
            format_by_size(sheet, strip_sheet_name(page.at(_FIRST, column, loop.rows[-1])), own)

    page.finishing.append(finish)


def _write_row(calculator: Calculator, loop: Loop, cells: dict[str, str]) -> tuple[dict[str, str], str]:
    """Write the workings of one row, and return the formulas of the results and of the status."""
    design, plan, unit_of = calculator.design, calculator.design.plan(), calculator.design.question.unit
    percentages = calculator.percentages
    si = {name: loop.put(name, percentages.read(cell, unit_of(name))) for name, cell in cells.items()}
    remarks = [
        f"IF({percentages.print_doubt_test(cell, unit.text, design.problem.bounds[name])},"
        f'{quote_text(f"{name} is read as ")}&{cell}&{quote_text(f" {unit.text}: {UNREAD}. ")},"")'
        for name, cell in cells.items()
        if is_scaled_ratio(unit := unit_of(name))
    ]
    read_as = loop.put("how it is read", loop.join_parts("&", remarks)) + "&" if remarks else ""
    shared = calculator.column.put_first_fault(
        "what is wrong", [(test, quote_text(text)) for test, text in calculator.faults]
    )
    faults = [(f'{shared}<>""', shared)]
    for name, cell in cells.items():
        faults += [
            (is_blank(cell), quote_text(f"{name} is blank.")),
            *list_input_faults(design, name, cell, si[name]),
        ]
    fault = loop.put_first_fault("what is wrong", faults)
    working = PlanWriter(
        calculator.proposer, plan, calculator.make_printer({}).bind_cells(si, loop), brief=True
    )
    ranking, reason, doubt, scanned = working.run(design.wanted, calculator.list_cell_warnings(plan))
    several = f'IF({ranking.count}>1,{ranking.count}&" solutions; the preferred one is given. ","")'
    scan = quote_text("By a scan: other solutions are not ruled out." if scanned else "")
    notes = loop.put("notes", f"{read_as}{several}&{ranking.warnings(0)}&{doubt}&{calculator.remarks}&{scan}")
    cases = [
        (loop.join_parts(",", map(is_blank, cells.values()), "AND"), '""'),
        (f'{fault}<>""', read_as + fault),
        (f"{ranking.count}=0", read_as + reason),
        (f'{notes}<>""', notes),
        ("TRUE", '"ok"'),
    ]
    results = {
        name: f'IF(AND({fault}="",{ranking.count}>0),{from_si(ranking.value(0, name), unit_of(name))},"")'
        for name in design.wanted
    }
    return results, loop.put("status", nest_ifs(cases))
