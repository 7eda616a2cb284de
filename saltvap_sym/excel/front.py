"""What the user sees on the Calculator sheet: labels, input cells, results and remarks."""

import math
from typing import Any

from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from ..variable import Range
from .book import Code, Page, local
from .calculator import INPUT, Calculator, nested
from .cases import Cases
from .design import Design
from .printer import Printer, number, quoted
from .quantities import digits_for, from_si, widened, within_range

_RESULT = 5


def number_format(design: Design, name: str) -> str:
    unit, typical = design.question.unit(name), design.typical.get(name)
    signed = design.problem.bounds[name].low < 0 or bool(unit.offset)
    return digits_for(None if typical is None else unit.from_si(typical), signed)


def validate(design: Design, page: Page, name: str, cells: str) -> None:
    bounds, unit = design.problem.bounds[name], design.question.unit(name)
    low, high = (
        number(unit.from_si(end) if math.isfinite(end) else math.copysign(1e300, end))
        for end in widened(bounds)
    )
    text = "a number" if bounds == Range() else f"a number, {bounds.text(unit)}"
    rule = DataValidation("decimal", low, high, operator="between", allow_blank=True, showErrorMessage=True)
    rule.errorTitle, rule.error = "Not a possible value", f"{name} must be {text}."[:255]
    rule.add(cells)
    page.finishing.append(lambda sheet: sheet.add_data_validation(rule))


class Front:
    def __init__(self, calculator: Calculator) -> None:
        self.calculator, self.book, self.page = calculator, calculator.book, calculator.page
        self.design, self.problem, self.rows = calculator.design, calculator.problem, calculator.rows

    def lay_out(self) -> None:
        inputs, (which, trouble, count, solutions) = self.calculator.inputs, self.calculator.answer
        design, page, question = self.design, self.page, self.design.question
        width = min(24, 3 + max(map(len, self.rows)))
        page.widths = [max(9, width + 1), 40, 13, 11, 20, 11, *[12] * (len(solutions) - 1), 26]
        page.span(self.problem.sheet.title, "title")
        page.span(
            (
                f"{self.problem.selection.about} Type the values you know in the yellow cells, "
                f"and leave {self.calculator.blanks} blank."
            ).strip(),
            "muted",
        )
        page.row += 1
        page.span(self.headline(which, trouble, count), "answer", length=150)
        if self.calculator.cases:
            self.drop_down(self.calculator.cases)
        others = [f"solution {rank}" for rank in range(2, len(solutions) + 1)]
        page.row = self.rows[design.listed[0]] - 1
        heading = page.line("", "quantity", "your value", "", "result", "", *others, "", style="column")
        page.put(heading, 2, "quantity", "heading")
        for name, row in self.rows.items():
            unit, about = question.unit(name), self.problem.quantities[name].about
            digits = number_format(design, name)
            page.put(row, 1, name, "bold")
            page.put(row, 2, about, "prose")
            page.heights[row] = 31 if len(about) > 38 else 27
            if name in inputs:
                self.input(name, row)
            for rank, (values, _) in enumerate(solutions):
                otherwise = '""' if rank else trouble
                formula = (
                    f'IF(AND({trouble}="",ISNUMBER({values[name]})),'
                    f"{from_si(values[name], unit)},{otherwise})"
                )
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

    def headline(self, which: str, trouble: str, count: str) -> Code:
        words = {}
        for name in self.design.listed:
            out, unit = f"out_{self.book.spelling(name)}", self.design.question.unit(name)
            rounded = f"IF({out}=0,0,ROUND({out},5-INT(LOG10(ABS({out})))))"
            text = f"{quoted(f'{name} = ')}&{rounded}&{quoted(f' {unit.text}')}"
            words[name] = self.calculator.column.put(f"{name} in words", f'IFERROR({text},"")')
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
        rule.add(local(page.put(6, INPUT, case.name, "input")))
        page.finishing.append(lambda sheet: sheet.add_data_validation(rule))
        page.heights[6] = 29

    def input(self, name: str, row: int) -> None:
        question = self.design.question
        unit, given = question.unit(name), question.given.get(name)
        cell = self.page.put(row, INPUT, given and float(f"{unit.from_si(given.si):.15g}"), "input")
        self.page.put(row, INPUT + 1, unit.text, "prose")
        validate(self.design, self.page, name, local(cell))

    def remark(self, name: str, cell: str | None) -> str:
        """What stands beside a quantity: the fault in its cell, or that it is outside a fitted range."""
        faults = self.calculator.input_faults(name, cell, self.calculator.cells[name]) if cell else []
        if cell and name in self.calculator.refused:
            faults.append(("TRUE", quoted("Cannot be the blank one.")))
        question = self.calculator.question
        value, printer = self.calculator.solved[name], Printer(self.calculator.solved)
        for other, span, _ in question.valid(self.design.plan()):
            if other == name:
                text = quoted(f"Outside the fitted range, {span.text(question.unit(name))}.")
                faults.insert(
                    0, (f"AND(ISNUMBER({value}),NOT(AND({','.join(within_range(value, span))})))", text)
                )
        if self.calculator.cases and name in self.calculator.cases.limits:
            faults.insert(
                0,
                (
                    f"IFERROR({self.calculator.cases.alert(name).test(printer)},FALSE)",
                    self.calculator.cases.limits[name][2],
                ),
            )
        return nested(faults)

    def finish(self, sheet: Any) -> None:
        sheet.sheet_view.showGridLines = False
        sheet.page_setup.fitToHeight, sheet.page_setup.orientation = 1, "portrait"
        found = {"font": Font(bold=True), "fill": PatternFill(bgColor="E2EFDA")}
        for row in self.rows.values():
            cell, result = local(self.page.at(row, INPUT)), local(self.page.at(row, _RESULT))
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
            self.page.at(min(self.rows.values()), INPUT)
        )
