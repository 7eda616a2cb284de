"""The typed cells of the Calculator sheet: their places, their values in SI, and what may be wrong."""

from enum import IntEnum

from ...units.variable import Range
from ..design import CalculatorDesign
from ..formulas.percentages import Percentages, is_scaled_ratio
from ..formulas.printer import quote_text
from ..formulas.quantities import is_blank, print_as_text, print_range_tests
from ..workbook.book import Book
from ..workbook.cells import NONE, WorkingsColumn
from .units import UnitConversion, UnitSheet


class FrontColumn(IntEnum):
    """The columns of the Calculator sheet. Further solutions and the remarks follow."""

    SYMBOL = 1
    ABOUT = 2
    INPUT = 3
    INPUT_UNIT = 4
    INPUT_SPREAD = 5
    SPREAD_KIND = 6
    RESULT = 7
    RESULT_UNIT = 8
    RESULT_SPREAD = 9


# What the number under ± is. As typed, it is a share of the value if it has a % sign, and else absolute.
SPREAD_KINDS = AS_TYPED, ABSOLUTE, RELATIVE = "as typed", "absolute", "% of value"


def list_input_faults(design: CalculatorDesign, name: str, cell: str, si: str) -> list[tuple[str, str]]:
    """Return the tests that a typed value is no number or out of bounds, each with what to say if true."""
    bounds = design.problem.bounds[name]
    faults = [(f"NOT(OR(ISNUMBER({cell}),{is_blank(cell)}))", quote_text(f"{name} is not a number."))]
    if bounds != Range():
        text = f"{name} must be {bounds.format_limits(design.question.unit(name))}."
        faults.append(
            (f"AND(ISNUMBER({si}),NOT(AND({','.join(print_range_tests(si, bounds))})))", quote_text(text))
        )
    return faults


class InputCells:
    """The typed cells of each listed quantity, and the workings that check them and convert them to SI."""

    def __init__(
        self, book: Book, design: CalculatorDesign, column: WorkingsColumn, percentages: Percentages
    ) -> None:
        self.percentages = percentages
        self.book, self.design, self.column, self.page = book, design, column, book.page("Calculator")
        first = 7 + 2 * bool(design.cases)
        self.rows = {name: first + i for i, name in enumerate([*design.listed, *design.extras])}
        self.units = UnitSheet(book.page("Units", [16, 22, 22]), column)
        self.typed: dict[str, str] = {}
        self.si: dict[str, str] = {}
        self.std_devs: dict[str, str] = {}  # in SI, and zero where none is typed
        self.scales: dict[tuple[str, FrontColumn], UnitConversion] = {}
        self.faults: dict[str, list[tuple[str, str]]] = {name: [] for name in self.rows}
        self.remarks: dict[str, list[str]] = {name: [] for name in self.rows}  # how a % sign was taken
        for name in design.listed:
            self._read_value(name)
            self._read_uncertainty(name)
        for name in self.rows:
            self._add_unit(name, FrontColumn.RESULT_UNIT, "unit_out")
        given = (f"AND(ISNUMBER({self.si[name]}),{cell}<>0)" for name, cell in self.std_devs.items())
        self.uncertain = column.put("any uncertainty is typed", column.join_parts(",", given, "OR"))

    def at(self, name: str, place: int) -> str:
        """Return the reference to a quantity's cell in one column of the Calculator sheet."""
        return self.page.at(self.rows[name], place)

    def _add_unit(self, name: str, place: FrontColumn, prefix: str) -> UnitConversion:
        cell, variable = (
            self.book.define(prefix, name, self.at(name, place)),
            self.design.problem.quantities[name],
        )
        scale = self.scales[name, place] = self.units.make_conversion(
            variable, self.design.question.unit(name), cell
        )
        if scale.options:
            self.faults[name].append(
                (self.units.faults[cell], quote_text(f"Choose the unit of {name} from the list."))
            )
        return scale

    def _read_value(self, name: str) -> None:
        cell = self.typed[name] = self.book.define("in", name, self.at(name, FrontColumn.INPUT))
        scale = self._add_unit(name, FrontColumn.INPUT_UNIT, "unit_in")
        unit, percentages = self.design.question.unit(name), self.percentages
        value = percentages.read(cell, unit, scale.to_si(cell) if scale.options else "")
        self.si[name] = self.book.define("si", name, self.column.put_number(name, value))
        self.faults[name] += list_input_faults(self.design, name, cell, self.si[name])
        if is_scaled_ratio(unit) or (scale.options and not any(unit.dimension)):
            # Even where formats can be read, 0.46 in a cell for percentages may be meant as a fraction.
            small = f"{scale.size}=0.01,ISNUMBER({cell}),{cell}>0,{cell}<1"
            small = f"AND({small},NOT({percentages.shows_percent(cell)}))"
            texts = "".join([unit.text, *scale.options])
            unsure = percentages.print_doubt_test(cell, texts, self.design.problem.bounds[name])
            test = f"IFERROR(AND({scale.size}<>1,OR({small},{unsure})),FALSE)"
            self._add_remark(name, test, f'"Read as "&{cell}&{scale.text}&"."')

    def _add_remark(self, name: str, test: str, text: str) -> None:
        self.remarks[name].append(self.column.put("    how it is read", f'IF({test},{text},"")'))

    def _read_uncertainty(self, name: str) -> None:
        """Work out the uncertainty in SI. A cell that shows 2% holds 0.02, and it is the 2 that was typed."""
        column, scale = self.column, self.scales[name, FrontColumn.INPUT_UNIT]
        cell = self.book.define("u_in", name, self.at(name, FrontColumn.INPUT_SPREAD))
        kind = self.book.define("u_kind", name, self.at(name, FrontColumn.SPREAD_KIND))
        percent = column.put(f"± of {name} has a % sign", self.percentages.shows_percent(cell))
        shown, is_pure = f"{cell}*IF({percent},100,1)", not any(self.design.question.unit(name).dimension)
        absolute = f"{cell}*IF({percent},1,{scale.size})" if is_pure else f"{shown}*{scale.size}"
        # As typed, 2% beside a percentage is two percentage points.
        signed = f"AND({percent},{scale.size}<>0.01)" if is_pure else percent
        relative = f'IF({kind}="{ABSOLUTE}",FALSE,OR({kind}="{RELATIVE}",{signed}))'
        relative = column.put_test("    it is a share of the value", [relative])
        si = f"IF({relative},{shown}/100*ABS({self.si[name]}),{absolute})"
        value = f"IF({is_blank(cell)},0,IF(AND(ISNUMBER({cell}),{cell}>=0),{si},{NONE}))"
        spread = self.std_devs[name] = column.put_number(f"uncertainty of {name}", value)
        known = ",".join([is_blank(kind), *(f'{kind}="{word}"' for word in SPREAD_KINDS)])
        self.faults[name] += [
            (
                f"AND(ISNUMBER({self.si[name]}),NOT(ISNUMBER({spread})))",
                quote_text(f"The uncertainty of {name} must be a number, at least 0."),
            ),
            (f"IFERROR(NOT(OR({known})),TRUE)", quote_text(f"Choose from the list what the ± of {name} is.")),
        ]
        unsure = self.percentages.print_doubt_test(cell, "", Range(0))
        size = column.put_number("    as it is read", f"IF({relative},{shown},{spread}/{scale.size})")
        words = print_as_text(size, f'IF({relative}," % of the value",{scale.text})')
        test = f"AND(ISNUMBER({self.si[name]}),ISNUMBER({cell}),OR({percent},{unsure}))"
        self._add_remark(name, test, f'"± is read as "&{words}&"."')
