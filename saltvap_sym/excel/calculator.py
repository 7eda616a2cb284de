"""The Calculator sheet, and the workings that solve for whichever of its cells is blank."""

import math
from dataclasses import replace
from typing import Any

from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from ..errors import InputError, listed
from ..model.cautions import cautions
from ..solve.plan import Plan
from ..variable import Range
from .book import NONE, Book, Code, Column, Page
from .cases import Cases, build_cases
from .curves import Curves
from .design import Design
from .printer import Printer, Unprintable, number, quoted
from .quantities import digits_for, from_si, to_si, widened, within_range
from .working import MOST_SHOWN, Alert, Outcome, Working, alert

_INPUT, _RESULT = 3, 5


def local(reference: str) -> str:
    return reference.partition("!")[2].replace("$", "")


def is_blank(cell: str) -> str:
    return f'IFERROR(TRIM({cell})="",FALSE)'


class Calculator:
    def __init__(self, book: Book, design: Design) -> None:
        self.book, self.design, self.problem = book, design, design.problem
        # With a drop-down, the case's ranges are looked up and not printed in.
        self.question = replace(design.question, case=None) if design.cases else design.question
        self.page, self.curves = book.page("Calculator"), Curves(book)
        self.column = Column(book.page("Workings", [34, 24, 100]))
        self.search = book.page("Search")
        self.cases: Cases | None = None
        self.cells: dict[str, str] = {}  # in SI
        self.faults: list[
            tuple[str, str]
        ] = []  # of what all rows share: a test, and what to say if it is true
        self.refused: dict[str, str] = {}
        self.scanned: list[str] = []
        self.solved: dict[str, str] = {}  # the preferred solution, in SI
        self.blanks = f"{len(design.choices[0])} values" if design.choices[0][1:] else "one value"
        first = 7 + 2 * bool(design.cases)
        self.rows = {name: first + i for i, name in enumerate([*design.listed, *design.extras])}

    def build(self) -> None:
        design, page = self.design, self.column.page
        for name in sorted(self.problem.quantities, key=lambda name: name not in self.rows):
            self.book.spelling(name)
        page.line("Workings, all in SI units. “none” stands where a step has no number to give.")
        page.line("Given", "", "", style="heading")
        self.givens()
        inputs = {
            name: self.book.define("in", name, self.page.at(self.rows[name], _INPUT))
            for name in design.listed
        }
        for name, cell in inputs.items():
            self.cells[name] = self.book.define("si", name, self.column.put(name, self.reading(name, cell)))
        empty = {name: self.column.put(f"{name} is blank", is_blank(cell)) for name, cell in inputs.items()}
        picks = (
            f"IF(AND({','.join(empty[name] for name in names)}),{i},0)"
            for i, names in enumerate(design.choices, 1)
        )
        which = self.column.put("choice of blanks", "+".join(picks))
        blanks = self.column.put("blank cells", "+".join(f"IF({cell},1,0)" for cell in empty.values()))
        faults = [(test, quoted(text)) for test, text in self.faults]
        faults += [
            fault
            for name, cell in inputs.items()
            for fault in self.input_faults(name, cell, self.cells[name])
        ]
        size = len(design.choices[0])
        faults += [
            (f"{blanks}<{size}", quoted(f"Leave {self.blanks} blank.")),
            (f"{blanks}>{size}", quoted(f"Leave only {self.blanks} blank.")),
        ]
        fault = first_fault(self.column, faults)
        outcomes = [self.outcome(names) for names in design.choices]
        self.lay_out(inputs, *self.gathered(outcomes, which, fault))

    def givens(self) -> None:
        design, question = self.design, self.design.question
        for name in design.constants:
            row = self.column.page.line(
                name,
                float(question.given[name].si),
                f"{question.given[name]}  {self.problem.constants[name].about}",
            )
            self.cells[name] = self.book.define("si", name, self.column.page.at(row, 2))
        for name, curve in self.problem.curves.items():
            if name in question.given:
                self.curves.add(curve, question.given[name].si)
        self.faults += self.curves.faults
        if design.cases:
            choice = self.page.at(6, _INPUT)
            self.book.names["chosen_case"] = choice
            self.cases = build_cases(self.book, design, "chosen_case", self.column)
            self.cells |= self.cases.cells
            self.faults += self.cases.faults

    def reading(self, name: str, cell: str) -> str:
        return f"IF(ISNUMBER({cell}),{to_si(cell, self.design.question.unit(name))},{NONE})"

    def input_faults(self, name: str, cell: str, si: str) -> list[tuple[str, str]]:
        bounds = self.problem.bounds[name]
        faults = [(f"NOT(OR(ISNUMBER({cell}),{is_blank(cell)}))", quoted(f"{name} is not a number."))]
        if tests := within_range(si, bounds):
            text = f"{name} must be {bounds.text(self.design.question.unit(name))}."
            faults.append((f"AND(ISNUMBER({si}),NOT(AND({','.join(tests)})))", quoted(text)))
        return faults

    def alerts(self, plan: Plan) -> list[Alert]:
        given = {name: value for name, value in self.question.given.items() if name in plan.given}
        question = replace(self.question, given=given)
        found = [alert(caution, self.curves) for caution in cautions(question, plan)]
        return (
            found + [self.cases.alert(name) for name in self.cases.limits if name in plan.known]
            if self.cases
            else found
        )

    def outcome(self, blanks: tuple[str, ...]) -> Outcome | None:
        blank = listed(blanks)
        plan, pages = (
            self.design.plan(blanks),
            (self.column.page, self.search, self.book.page("SearchParts", [34, 24])),
        )
        self.column.page.row += 1
        self.column.page.line(f"Blank: {blank}", "", "", style="heading")
        before = [(len(page.cells), page.row, list(page.widths)) for page in pages]
        try:
            if plan.missing:
                raise Unprintable(f"the other values do not fix {listed(plan.missing)}")
            cells = {name: cell for name, cell in self.cells.items() if name not in blanks}
            working = Working(self.column, self.curves, self.search, self.design.typical)
            outcome = working.run(plan, cells, [*blanks, *self.design.extras], self.alerts(plan), MOST_SHOWN)
        except Unprintable as reason:
            if blanks == self.design.choices[0]:
                raise InputError(f"cannot put the solution for {blank} into cells: {reason}") from None
            for page, (count, page.row, page.widths) in zip(pages, before, strict=True):
                del page.cells[count:]
            self.refused[blank] = f"This workbook cannot solve for {blank}: {reason}."
            self.column.page.line(self.refused[blank])
            return None
        self.scanned += [blank] * outcome.scanned
        return outcome

    def gathered(
        self, outcomes: list[Outcome | None], which: str, fault: str
    ) -> tuple[str, str, str, list[Any]]:
        """The blank one's number, what is wrong if anything, how many solutions, and each with its warnings."""
        design, column = self.design, self.column
        column.page.row += 1
        column.page.line("The answer", "", "", style="heading")

        def chosen(label: str, options: list[str], otherwise: str) -> str:
            return column.put(label, f'IF({fault}="",CHOOSE({which},{",".join(options)}),{otherwise})')

        count = chosen("solutions", [o.count if o else "0" for o in outcomes], "0")
        reasons = [
            o.reason if o else quoted(self.refused[listed(names)])
            for names, o in zip(design.choices, outcomes, strict=True)
        ]
        trouble = column.put(
            "what is wrong", f'IF({count}>0,"",{chosen("if there is none", reasons, fault)})'
        )
        solutions = []
        for rank in range(max(len(o.values) for o in outcomes if o)):
            having = [o if o and rank < len(o.values) else None for o in outcomes]
            typed = self.cells if rank == 0 else {}
            values = {
                name: chosen(
                    f"{name}, solution {rank + 1}",
                    [o.values[rank].get(name, typed.get(name, NONE)) if o else NONE for o in having],
                    NONE,
                )
                for name in self.rows
            }
            solutions.append(
                (values, chosen("its warnings", [o.warnings[rank] if o else '""' for o in having], '""'))
            )
        self.solved = solutions[0][0]
        return which, trouble, count, solutions

    def lay_out(
        self, inputs: dict[str, str], which: str, trouble: str, count: str, solutions: list[Any]
    ) -> None:
        design, page, question = self.design, self.page, self.design.question
        width = min(24, 3 + max(map(len, self.rows)))
        page.widths = [max(9, width + 1), 40, 13, 11, 20, 11, *[12] * (len(solutions) - 1), 26]
        page.span(self.problem.sheet.title, "title")
        page.span(
            f"{self.problem.selection.about} Type the values you know in the yellow cells, and leave {self.blanks} blank.".strip(),
            "muted",
        )
        page.row += 1
        page.span(self.headline(which, trouble, count), "answer", length=150)
        if self.cases:
            self.drop_down(self.cases)
        others = [f"solution {rank}" for rank in range(2, len(solutions) + 1)]
        page.row = self.rows[design.listed[0]] - 1
        heading = page.line("", "quantity", "your value", "", "result", "", *others, "", style="column")
        page.put(heading, 2, "quantity", "heading")
        for name, row in self.rows.items():
            unit, about = question.unit(name), self.problem.quantities[name].about
            digits = self.digits(name)
            page.put(row, 1, name, "bold")
            page.put(row, 2, about, "prose")
            page.finishing.append(
                lambda sheet, row=row, tall=len(about) > 38: setattr(
                    sheet.row_dimensions[row], "height", 31 if tall else 27
                )
            )
            if name in inputs:
                self.input(name, row)
            for rank, (values, _) in enumerate(solutions):
                otherwise = '""' if rank else trouble
                formula = f'IF(AND({trouble}="",ISNUMBER({values[name]})),{from_si(values[name], unit)},{otherwise})'
                self.book.define(
                    ("out", "second", "third")[rank],
                    name,
                    page.put(row, _RESULT + rank + bool(rank), Code(formula), "result", digits),
                )
            page.put(row, _RESULT + 1, unit.text, "prose")
            page.put(row, len(page.widths), Code(self.remark(name, inputs.get(name))), "warning")
        page.row = max(self.rows.values()) + 1
        for rank, (_, warnings) in enumerate(solutions, 1):
            label = f'IF({count}>1,"Solution {rank}: ","")'
            cell = page.span(
                Code(f'IF({warnings}="","",{label}&{warnings})'), "warning", length=330 if rank == 1 else 170
            )
            self.book.names["warnings" if rank == 1 else f"warnings_{rank}"] = cell
        page.span("Equations", "heading")
        for equation in self.problem.equations:
            page.span(f"{equation.name}:   {equation.formula}", "prose")
        page.finishing.append(self.finish)

    def digits(self, name: str) -> str:
        unit, typical = self.question.unit(name), self.design.typical.get(name)
        signed = self.problem.bounds[name].low < 0 or bool(unit.offset)
        return digits_for(None if typical is None else unit.from_si(typical), signed)

    def headline(self, which: str, trouble: str, count: str) -> Code:
        words = {}
        for name in self.design.listed:
            out, unit = f"out_{self.book.spelling(name)}", self.design.question.unit(name)
            rounded = f"IF({out}=0,0,ROUND({out},5-INT(LOG10(ABS({out})))))"
            text = f"{quoted(f'{name} = ')}&{rounded}&{quoted(f' {unit.text}')}"
            words[name] = self.column.put(f"{name} in words", f'IFERROR({text},"")')
        parts = ['&";   "&'.join(words[name] for name in names) for names in self.design.choices]
        several = f'IF({count}>1,"   (the preferred one of "&{count}&" solutions)","")'
        self.book.names["answer"] = self.page.at(self.page.row, 1)
        return Code(f'IF({trouble}="",CHOOSE({which},{",".join(parts)})&{several},{trouble})')

    def drop_down(self, cases: Cases) -> None:
        case, page = self.design.question.case, self.page
        assert case
        page.put(6, 1, "case", "bold")
        page.put(
            6, 2, Code(f'IFERROR(INDEX({cases.names.replace("$A$", "$B$")},{cases.index})&"","")'), "muted"
        )
        rule = DataValidation(
            "list", formula1=cases.names, showErrorMessage=True, error="Choose a case from the list."
        )
        rule.add(local(page.put(6, _INPUT, case.name, "input")))
        page.finishing += [
            lambda sheet: sheet.add_data_validation(rule),
            lambda sheet: setattr(sheet.row_dimensions[6], "height", 29),
        ]

    def input(self, name: str, row: int) -> None:
        question = self.design.question
        unit, given = question.unit(name), question.given.get(name)
        cell = self.page.put(row, _INPUT, given and float(f"{unit.from_si(given.si):.15g}"), "input")
        self.page.put(row, _INPUT + 1, unit.text, "prose")
        self.validate(self.page, name, local(cell))

    def validate(self, page: Page, name: str, cells: str) -> None:
        bounds, unit = self.problem.bounds[name], self.design.question.unit(name)
        low, high = (
            number(unit.from_si(end) if math.isfinite(end) else math.copysign(1e300, end))
            for end in widened(bounds)
        )
        text = "a number" if bounds == Range() else f"a number, {bounds.text(unit)}"
        rule = DataValidation(
            "decimal", low, high, operator="between", allow_blank=True, showErrorMessage=True
        )
        rule.errorTitle, rule.error = "Not a possible value", f"{name} must be {text}."[:255]
        rule.add(cells)
        page.finishing.append(lambda sheet: sheet.add_data_validation(rule))

    def remark(self, name: str, cell: str | None) -> str:
        """What stands beside a quantity: the fault in its cell, or that it is outside a fitted range."""
        faults = self.input_faults(name, cell, self.cells[name]) if cell else []
        if cell and name in self.refused:
            faults.append(("TRUE", quoted("Cannot be the blank one.")))
        question = self.question
        value, printer = self.solved[name], Printer(self.solved)
        for other, span, _ in question.valid(self.design.plan()):
            if other == name:
                text = quoted(f"Outside the fitted range, {span.text(question.unit(name))}.")
                faults.insert(
                    0, (f"AND(ISNUMBER({value}),NOT(AND({','.join(within_range(value, span))})))", text)
                )
        if self.cases and name in self.cases.limits:
            faults.insert(
                0, (f"IFERROR({self.cases.alert(name).test(printer)},FALSE)", self.cases.limits[name][2])
            )
        return nested(faults)

    def finish(self, sheet: Any) -> None:
        sheet.sheet_view.showGridLines = False
        sheet.page_setup.fitToHeight, sheet.page_setup.orientation = 1, "portrait"
        found = {"font": Font(bold=True), "fill": PatternFill(bgColor="E2EFDA")}
        for row in self.rows.values():
            cell, result = local(self.page.at(row, _INPUT)), local(self.page.at(row, _RESULT))
            sheet.conditional_formatting.add(
                result, FormulaRule([f"ISTEXT({result})"], font=Font(color="C00000"))
            )
            sheet.conditional_formatting.add(
                result, FormulaRule([f"AND(ISNUMBER({result}),NOT(ISNUMBER({cell})))"], **found)
            )
        first = local(self.page.at(self.rows[self.design.wanted[0]], _RESULT))
        sheet.conditional_formatting.add(
            "A4", FormulaRule([f"ISTEXT(${first[0]}${first[1:]})"], fill=PatternFill(bgColor="FCE4D6"))
        )
        sheet.sheet_view.selection[0].activeCell = sheet.sheet_view.selection[0].sqref = local(
            self.page.at(min(self.rows.values()), _INPUT)
        )


def nested(faults: list[tuple[str, str]]) -> str:
    return "".join(f"IF({test},{text}," for test, text in faults) + '""' + ")" * len(faults)


def first_fault(column: Column, faults: list[tuple[str, str]]) -> str:
    """A cell with the text of the first fault that applies, or with none."""
    cell = '""'
    for start in range(0, len(faults), 6):
        cell = column.put(
            "what is wrong with the inputs",
            nested([(f'{cell}<>""', cell)] * bool(start) + faults[start : start + 6]),
        )
    return cell
