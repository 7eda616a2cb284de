"""What the user sees on the Calculator sheet: labels, input cells, results and remarks."""

import math

from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font, PatternFill
from openpyxl.worksheet.worksheet import Worksheet

from ...units.variable import Range
from ..design import CalculatorDesign
from ..formulas.printer import FormulaPrinter, print_number, quote_text
from ..formulas.quantities import convert_for_input, print_as_text, print_range_tests
from ..workbook.book import ExcelFormula, Page, strip_sheet_name
from ..workbook.cells import nest_ifs
from ..workbook.typeset import typeset_symbol
from .calculator import Calculator
from .cases import CaseCells
from .digits import choose_number_formats, format_by_size
from .inputs import AS_TYPED, SPREAD_KINDS, FrontColumn
from .units import UnitConversion, label_unit

_ANY_NUMBER = 1e300
_TWO_DIGITS = "[<0.001]0.0E+00;[<0.1]0.0000;0.00"


def add_bounds_validation(
    design: CalculatorDesign, page: Page, name: str, cells: str, scale: UnitConversion | None = None
) -> None:
    """Let the cells take only numbers within a quantity's bounds.

    With a `scale`, the bounds follow the unit that is chosen.
    """
    bounds, unit = design.problem.bounds[name], design.question.unit(name)
    ends = []
    for end in bounds.widen():
        if not math.isfinite(end):
            ends.append(print_number(math.copysign(_ANY_NUMBER, end)))
        else:
            ends.append(
                scale.from_si(print_number(end))
                if scale and scale.options
                else print_number(unit.from_si(end))
            )
    text = "a number" if bounds == Range() else f"a number, {bounds.format_limits(unit)}"
    page.require_between(cells, f"{name} must be {text}.", *ends)


class FrontPage:
    """The visible layout of the Calculator sheet."""

    def __init__(self, calculator: Calculator) -> None:
        self.calculator, self.book, self.page = calculator, calculator.book, calculator.page
        self.design, self.problem, self.inputs = calculator.design, calculator.problem, calculator.inputs
        self.rows, self.answer = self.inputs.rows, calculator.answer

    def lay_out(self) -> None:
        """Write the title, the answer, a row for each quantity, and the warnings."""
        page, further = self.page, [f"solution {rank}" for rank in range(2, len(self.answer.solutions) + 1)]
        width = min(24, 4 + max(map(len, self.rows)))
        page.widths = [max(12, width), 36, 14, 10, 9, 11, 16, 10, 9, *[12] * len(further), 32]
        page.append_merged_row(self.problem.sheet.title, "title")
        use = (
            f"Type the values you know in the yellow cells, and leave {self.calculator.blanks} blank. "
            "Under ± you may add standard uncertainties, which are carried to first order. "
            "Numbers need no % sign; if one may have been typed, a remark says how the cell is read."
        )
        case = self.calculator.question.case
        opening = [self.problem.selection.about, f"The case is {case.name}." if case else "", use]
        page.append_merged_row(" ".join(filter(None, opening)), "muted")
        page.row += 1
        self.book.names["answer"] = page.append_merged_row(self.print_headline(), "answer", length=190)
        if self.calculator.cases:
            self.write_case_drop_down(self.calculator.cases)
        page.row = self.rows[self.design.listed[0]] - 1
        titles = ("your value", "unit", "±", "± is", "result", "unit", "±")
        page.put(
            page.append_row("", "", *titles, *further, "", style="column"),
            FrontColumn.ABOUT,
            "quantity",
            "heading",
        )
        for name, row in self.rows.items():
            about = self.problem.quantities[name].about
            page.put(row, FrontColumn.SYMBOL, typeset_symbol(name), "bold")
            page.put(row, FrontColumn.ABOUT, about, "prose")
            page.heights[row] = max(27, 1 + 15 * (1 + len(about) // 35))
            if name in self.inputs.typed:
                self.write_input(name, row)
            self.write_result(name, row)
            page.put(row, len(page.widths), ExcelFormula(self.print_remark(name)), "warning")
        page.row = max(self.rows.values()) + 1
        for rank, (_, warnings) in enumerate(self.answer.solutions, 1):
            label = f'IF({self.answer.solution_count}>1,"Solution {rank}: ","")'
            text = ExcelFormula(f'IF({warnings}="","",{label}&{warnings})')
            cell = page.append_merged_row(text, "warning", length=330 if rank == 1 else 150)
            self.book.names["warnings" if rank == 1 else f"warnings_{rank}"] = cell
        page.finishing.append(self.finish)

    def print_headline(self) -> ExcelFormula:
        """Return the formula that states the answer in words, or says why there is none."""
        column, (count, trouble, *_), words = self.calculator.column, self.answer, {}
        for name in self.design.listed:
            out, spread = (f"{prefix}_{self.book.spell_name(name)}" for prefix in ("out", "u_out"))
            rounded = f'IFERROR(" ± "&ROUND({spread},1-INT(LOG10({spread}))),"")'
            value = print_as_text(out, f"{rounded}&{self.inputs.scales[name, FrontColumn.RESULT_UNIT].text}")
            words[name] = column.put(f"{name} in words", f"{quote_text(f'{name} = ')}&{value}")
        parts = [
            column.put("the blanks in words", column.join_parts('&";   "&', map(words.__getitem__, names)))
            if names[1:]
            else words[names[0]]
            for names in self.design.choices
        ]
        several = f'IF({count}>1,"   (the preferred one of "&{count}&" solutions)","")'
        return ExcelFormula(
            f'IF({trouble}="",CHOOSE({self.calculator.which},{",".join(parts)})&{several},{trouble})'
        )

    def write_case_drop_down(self, cases: CaseCells) -> None:
        """Write the row in which a case is chosen."""
        case, page = self.design.question.case, self.page
        assert case
        page.put(6, FrontColumn.SYMBOL, "case", "bold")
        page.put(
            6, FrontColumn.ABOUT, ExcelFormula(f'IFERROR(INDEX({cases.abouts},{cases.index})&"","")'), "muted"
        )
        # Without the format for text, Excel would turn a case called 1-2 into a date.
        cell = page.put(6, FrontColumn.INPUT, case.name, "input", "@")
        page.add_drop_down(cell, "Choose a case from the list.", cases.names, cases.source)
        page.heights[6] = 29

    def write_unit(self, name: str, place: FrontColumn) -> UnitConversion:
        """Write the cell that shows a quantity's unit, with any drop-down, and return its conversion."""
        scale = self.inputs.scales[name, place]
        label = label_unit(self.design.question.unit(name), self.problem.quantities[name])
        cell = self.page.put(self.rows[name], place, label, "option" if scale.options else "result")
        if scale.options:
            self.page.add_drop_down(cell, "Choose a unit from the list.", scale.options, scale.source)
        return scale

    def write_input(self, name: str, row: int) -> None:
        """Write the cells in which a quantity's value, unit and uncertainty are typed."""
        question, page = self.design.question, self.page
        unit, given = question.unit(name), question.given.get(name)
        cell = page.put(row, FrontColumn.INPUT, given and convert_for_input(given.si, unit), "input")
        add_bounds_validation(self.design, page, name, cell, self.write_unit(name, FrontColumn.INPUT_UNIT))
        spread = None
        if given and given.uncertainty is not None:
            spread = convert_for_input(given.uncertainty, unit.as_difference())
        cell = page.put(row, FrontColumn.INPUT_SPREAD, spread, "option")
        page.require_between(cell, "An uncertainty is a number, at least 0.", "0", print_number(_ANY_NUMBER))
        page.add_drop_down(
            page.put(row, FrontColumn.SPREAD_KIND, AS_TYPED, "option"), "Choose from the list.", SPREAD_KINDS
        )

    def write_result(self, name: str, row: int) -> None:
        """Write a quantity's value in each solution that is shown, with its unit and uncertainty."""
        page, trouble, scale = (
            self.page,
            self.answer.failure_reason,
            self.write_unit(name, FrontColumn.RESULT_UNIT),
        )
        places = (FrontColumn.RESULT, FrontColumn.RESULT_SPREAD + 1, FrontColumn.RESULT_SPREAD + 2)
        for prefix, place, (values, _) in zip(
            ("out", "second", "third"), places, self.answer.solutions, strict=False
        ):
            otherwise = trouble if prefix == "out" else '""'
            formula = (
                f'IF(AND({trouble}="",ISNUMBER({values[name]})),{scale.from_si(values[name])},{otherwise})'
            )
            cell = page.put(
                row, place, ExcelFormula(formula), "result", choose_number_formats(self.design, name).code
            )
            self.book.define(prefix, name, cell)
        spread = self.answer.std_devs[name]
        formula = (
            f'IF(AND({trouble}="",{self.inputs.uncertain}),IFERROR({spread}/{scale.size},"not known"),"")'
        )
        self.book.define(
            "u_out",
            name,
            page.put(row, FrontColumn.RESULT_SPREAD, ExcelFormula(formula), "result", _TWO_DIGITS),
        )

    def print_remark(self, name: str) -> str:
        """Return the formula of what stands beside a quantity: a fault in its cells, or a caution."""
        calculator, question, value = (
            self.calculator,
            self.calculator.question,
            self.calculator.preferred[name],
        )
        faults = list(self.inputs.faults[name])
        if calculator.cases and name in calculator.cases.limits:
            outside = calculator.cases.make_range_warning(name)
            faults.append((f"IFERROR({outside.test(FormulaPrinter({name: value}))},FALSE)", outside.text))
        for span in (
            span for other, span, _ in question.find_fitted_ranges(self.design.plan()) if other == name
        ):
            text = quote_text(f"Outside the fitted range, {span.format_limits(question.unit(name))}.")
            faults.append(
                (f"AND(ISNUMBER({value}),NOT(AND({','.join(print_range_tests(value, span))})))", text)
            )
        if scans := [
            f"{calculator.which}={i}" for i in calculator.scanned if self.design.choices[i - 1][0] == name
        ]:
            text = quote_text("By a scan: other solutions are not ruled out.")
            faults.append((f"AND(ISNUMBER({value}),{calculator.column.join_parts(',', scans, 'OR')})", text))
        if name in calculator.refused:
            faults.append(("TRUE", quote_text("Cannot be the blank one.")))
        first = (
            calculator.column.put_first_fault(f"remark on {name}", faults) if faults[4:] else nest_ifs(faults)
        )
        spaced = '&" "&'.join([*self.inputs.remarks[name], first])
        return f"TRIM({spaced})" if self.inputs.remarks[name] else first

    def finish(self, sheet: Worksheet) -> None:
        """Set the worksheet's view, its conditional formats and the selected cell."""
        sheet.sheet_view.showGridLines = False
        sheet.page_setup.orientation = "landscape"
        found: dict[str, object] = {"font": Font(bold=True), "fill": PatternFill(bgColor="E2EFDA")}
        for name in self.rows:
            cell, result = (
                strip_sheet_name(self.inputs.at(name, place))
                for place in (FrontColumn.INPUT, FrontColumn.RESULT)
            )
            digits, as_text = choose_number_formats(self.design, name), [f"ISTEXT({result})"]
            sheet.conditional_formatting.add(result, FormulaRule(as_text, font=Font(color="C00000")))
            format_by_size(sheet, result, digits, f"ISNUMBER({result}),NOT(ISNUMBER({cell}))", found)
            for rank in range(1, len(self.answer.solutions)):
                format_by_size(
                    sheet, strip_sheet_name(self.inputs.at(name, FrontColumn.RESULT_SPREAD + rank)), digits
                )
        first = self.inputs.at(self.design.wanted[0], FrontColumn.RESULT).partition("!")[2]
        sheet.conditional_formatting.add(
            "A4", FormulaRule([f"ISTEXT({first})"], fill=PatternFill(bgColor="FCE4D6"))
        )
        selection = sheet.sheet_view.selection[0]
        selection.activeCell = selection.sqref = strip_sheet_name(
            self.inputs.at(self.design.listed[0], FrontColumn.INPUT)
        )
