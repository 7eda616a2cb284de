"""The table behind the drop-down of cases, with a last row for the user's own values."""

import math
from dataclasses import dataclass

from ...datafiles.layout.titles import format_title
from ...units.variable import Range
from ..design import CalculatorDesign
from ..formulas.checks import CellWarning
from ..formulas.percentages import Percentages, is_scaled_ratio
from ..formulas.printer import FormulaPrinter
from ..formulas.quantities import convert_for_input, print_range_tests
from ..workbook.book import Book, ExcelFormula
from ..workbook.cells import WorkingsColumn

OWN = "own values"
_FIRST = 3


@dataclass
class CaseCells:
    """The references into the Cases sheet. `index` holds the chosen row, and `cells` its values in SI."""

    names: list[str]
    source: str  # the range of the names
    abouts: str
    index: str
    cells: dict[str, str]
    limits: dict[str, tuple[str, str, str]]  # the fitted range in SI, and the sentence about it
    faults: list[tuple[str, str]]
    doubts: list[str]  # tests that an own value may be a typed percentage, read as a plain number

    def make_range_warning(self, name: str) -> CellWarning:
        """Return the warning that a variable is outside the chosen case's fitted range."""
        low, high, text = self.limits[name]

        def test(printer: FormulaPrinter) -> str:
            return f"OR({printer.cells[name]}-{low}<0,{printer.cells[name]}-{high}>0)"

        return CellWarning(test, text, True)


def build_cases(
    book: Book, design: CalculatorDesign, choice: str, column: WorkingsColumn, percentages: Percentages
) -> CaseCells:
    """Write the Cases sheet, and the workings that look up the case which the cell `choice` names."""
    problem, cases = design.problem, design.cases
    ranged = [name for name in problem.variables if any(name in case.valid for case in cases)]
    page = book.page("Cases", [22, 46, *[14] * len(design.chosen), *[14, 14, 60] * len(ranged)])
    page.append_row(f"The drop-down picks a row. Type another case into the last one, and pick “{OWN}”.")
    units = {name: problem.quantities[name].unit for name in design.chosen}
    ranges = (f"{name}, {part}" for name in ranged for part in ("from (SI)", "to (SI)", "warning"))
    page.append_row(
        "case", "", *(format_title(name, unit) for name, unit in units.items()), *ranges, style="heading"
    )
    for case in [*cases, None]:
        values = [
            convert_for_input(case.values[name].si, unit) if case else None for name, unit in units.items()
        ]
        limits: list[float | str] = []
        for name in ranged:
            span = case.valid.get(name, Range()) if case else Range()
            text = (
                f"{name} is outside the fitted range of {case.name}, "
                f"{span.format_limits(design.question.unit(name))}. "
                if case
                else ""
            )
            limits += [
                *(end if math.isfinite(end) else math.copysign(1e300, end) for end in span.widen()),
                text,
            ]
        page.append_row(case.name if case else OWN, case.about if case else "", *values, *limits)
    last = page.row - 1
    for at in range(3, 3 + len(units)):
        page.put(last, at, None, "input")
    # MATCH would ignore case and take * and ? for wildcards.
    marks = len(page.widths) + 1
    page.put(_FIRST - 1, marks, "picked", "heading")
    for row in range(_FIRST, last + 1):
        page.put(row, marks, ExcelFormula(f"IFERROR(IF(EXACT({choice},{page.at(row, 1)}),1,0),0)"))
    index = column.put_number("row of the case", f"MATCH(1,{page.at(_FIRST, marks, last)},0)")

    def look_up(at: int) -> str:
        return f"INDEX({page.at(_FIRST, at, last)},{index})"

    found = CaseCells(
        [*(case.name for case in cases), OWN],
        page.at(_FIRST, 1, last),
        page.at(_FIRST, 2, last),
        index,
        {},
        {},
        [(f"NOT(ISNUMBER({index}))", "Choose a case from the list.")],
        [],
    )
    for at, (name, unit) in enumerate(units.items(), 3):
        cell = column.put_number(name, percentages.read(look_up(at), unit), "from the sheet Cases")
        if is_scaled_ratio(unit):
            unsure = percentages.print_doubt_test(page.at(last, at), unit.text, problem.bounds[name])
            found.doubts.append(f"AND({index}={len(cases) + 1},{unsure})")
        found.cells[name] = cell = book.define("si", name, cell)
        sound = ",".join([f"ISNUMBER({cell})", *print_range_tests(cell, problem.bounds[name])])
        found.faults.append(
            (f"NOT(AND({sound}))", f"On the sheet Cases, {name} must be a number within its bounds.")
        )
    for i, name in enumerate(ranged):
        at = 3 + len(units) + 3 * i
        low, high = (
            column.put_number(f"{name}, fitted {word}", look_up(at + j))
            for j, word in enumerate(("from", "to"))
        )
        found.limits[name] = low, high, column.put(f"{name}, warning", f'IFERROR({look_up(at + 2)}&"","")')
    return found
