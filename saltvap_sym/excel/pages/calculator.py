"""The workings that solve for whichever cell of the Calculator sheet is blank."""

from dataclasses import replace
from typing import NamedTuple

from ...errors import InputError, join_words
from ...model.explain.cautions import Caution, collect_cautions
from ...planning.plan import Plan
from ..design import CalculatorDesign
from ..formulas.calculus import CalculusPrinter
from ..formulas.checks import CellWarning, make_cell_warning
from ..formulas.curves import CurveSheet
from ..formulas.percentages import UNREAD, Percentages
from ..formulas.printer import FormulaPrinter, quote_text
from ..formulas.quantities import is_blank
from ..methods.proposals import MethodContext
from ..methods.starts import StartSampler
from ..methods.uncertainty import propagate_uncertainty
from ..methods.working import PlanWriter
from ..workbook.book import Book
from ..workbook.cells import NONE, WorkingsColumn
from ..workbook.rules import UnprintableError
from .cases import CaseCells, build_cases
from .inputs import FrontColumn, InputCells
from .tables import TableSheet

WORK = ("Workings", "Iterations")
_MOST_SHOWN = 3
_MOST_CELLS = 150_000  # after which no further choice of blanks is worked out


class SolutionCells(NamedTuple):
    """The cells with one solution's values and its warnings."""

    values: dict[str, str]  # in SI
    warnings: str


class AnswerCells(NamedTuple):
    """The answer for one choice of blanks, or for whichever is made. All are references."""

    solution_count: str
    failure_reason: str
    solutions: list[SolutionCells]
    std_devs: dict[str, str]  # of the first solution


class Calculator:
    """The workings for every choice of blanks, and the `answer` that picks among them.

    Making one writes them into the book.
    """

    def __init__(self, book: Book, design: CalculatorDesign) -> None:
        self.book, self.design, self.problem = book, design, design.problem
        # With a drop-down, the case's ranges are looked up and not printed in.
        self.question = replace(design.question, case=None) if design.cases else design.question
        self.page = book.page("Calculator")
        self.column = WorkingsColumn(book.page("Workings", [40, 24, 100]), book.page("Iterations"))
        self.cases: CaseCells | None = None
        self.fixed: dict[str, str] = {}  # in SI
        self.faults: list[tuple[str, str]] = []  # shared by all rows: a test, and what to say if true
        self.refused: dict[str, str] = {}
        self.scanned: list[int] = []  # the choices of blanks that rest on a scan, from 1
        self.blanks = f"{len(design.choices[0])} values" if design.choices[0][1:] else "one value"
        for name in dict.fromkeys([*design.listed, *design.extras, *self.problem.quantities]):
            book.spell_name(name)
        self.column.page.append_row(
            "Workings, all in SI units. “none” stands where a step has no number to give."
        )
        self.percentages = Percentages(self.column)
        self.curves = CurveSheet(book, self.percentages)
        self.column.add_heading("Given")
        self.remarks = self._write_fixed_values()  # a cell of text that every result must carry
        self.inputs = InputCells(book, design, self.column, self.percentages)
        self.proposer = MethodContext(
            self.curves, StartSampler(design), book.page("Starts"), self.cases.index if self.cases else ""
        )
        self.which, fault = self._write_blank_choice()  # the number of the choice of blanks
        self.answer = self._gather_answers([self._solve_or_refuse(names) for names in design.choices], fault)

    @property
    def preferred(self) -> dict[str, str]:
        """The cells with the preferred solution's values in SI, by name."""
        return self.answer.solutions[0].values

    def make_printer(self, cells: dict[str, str]) -> FormulaPrinter:
        """Return a printer that knows the fixed values and these cells, and writes to the sheet Workings."""
        nonnegative = {name for name, bounds in self.problem.bounds.items() if bounds.low >= 0}
        known = {*self.fixed, *cells}
        return FormulaPrinter(
            self.fixed | cells, self.column, nonnegative & known, CalculusPrinter(self.curves)
        )

    def _write_fixed_values(self) -> str:
        """Put down the constants, curves, cases and tables. Return the remarks on how they are read."""
        design, question, page = self.design, self.design.question, self.column.page
        for name in design.constants:
            value = question.given[name]
            row = page.append_row(name, float(value.si), f"{value}  {self.problem.constants[name].about}")
            self.fixed[name] = self.book.define("si", name, page.at(row, 2))
        for name, curve in self.problem.curves.items():
            if name in question.given:
                self.curves.add(curve, question.given[name].si)
        self.faults += self.curves.faults
        doubts = {"Curves": self.curves.doubts}
        if design.cases:
            self.book.names["chosen_case"] = self.page.at(6, FrontColumn.INPUT)
            self.cases = build_cases(self.book, design, "chosen_case", self.column, self.percentages)
            self.fixed |= self.cases.cells
            self.faults += self.cases.faults
            doubts["Cases"] = self.cases.doubts
        names = [case.name for case in design.cases]
        index = self.cases.index if self.cases else ""
        tables = TableSheet(self.book.page("Tables", [24]), self.column, self.percentages, names, index)
        for summed in design.sums:
            tables.add(summed, self.problem.constants)
        self.fixed |= tables.cells
        self.faults += tables.faults
        doubts["Tables"] = tables.doubts
        remarks = [
            f"IF({self.column.join_parts(',', tests, 'OR')},"
            + quote_text(f"On the sheet {title}, small numbers are read in their title's unit: {UNREAD}. ")
            + ',"")'
            for title, tests in doubts.items()
            if tests
        ]
        return self.column.put("remarks on what is given", "&".join(remarks) or '""')

    def _write_blank_choice(self) -> tuple[str, str]:
        """Return the cells that say which choice of blanks is made, and what is wrong with the inputs."""
        column, size = self.column, len(self.design.choices[0])
        empty = {
            name: column.put(f"{name} is blank", is_blank(cell)) for name, cell in self.inputs.typed.items()
        }
        picks = (
            f"IF({column.join_parts(',', map(empty.__getitem__, names), 'AND')},{i},0)"
            for i, names in enumerate(self.design.choices, 1)
        )
        which = column.put("choice of blanks", column.join_parts("+", picks))
        blanks = column.put(
            "blank cells", column.join_parts("+", (f"IF({cell},1,0)" for cell in empty.values()))
        )
        faults = [(test, quote_text(text)) for test, text in self.faults]
        faults += [fault for own in self.inputs.faults.values() for fault in own]
        faults += [
            (f"{blanks}<{size}", quote_text(f"Leave {self.blanks} blank.")),
            (f"{blanks}>{size}", quote_text(f"Leave only {self.blanks} blank.")),
        ]
        return which, column.put_first_fault("what is wrong with the inputs", faults)

    def list_cell_warnings(self, plan: Plan) -> list[CellWarning]:
        """Return the cautions that may apply to a plan's solutions, those of each case included."""
        given = {name: value for name, value in self.question.given.items() if name in plan.given}
        question = replace(self.question, given=given)
        general = collect_cautions(question, plan)
        found = [make_cell_warning(caution, self.curves) for caution in general]
        if self.cases:
            found += [self.cases.make_range_warning(name) for name in self.cases.limits if name in plan.known]
            rows: dict[Caution, list[str]] = {}
            for row, case in enumerate(self.design.cases, 1):
                for note in (
                    c
                    for c in collect_cautions(replace(question, case=case), plan)
                    if c.when and c not in general
                ):
                    rows.setdefault(note, []).append(f"{self.cases.index}={row}")
            found += [
                make_cell_warning(note, self.curves, self.column.join_parts(",", own, "OR"))
                for note, own in rows.items()
            ]
        return found

    def _solve_or_refuse(self, blanks: tuple[str, ...]) -> AnswerCells:
        blank = join_words(blanks)
        self.column.add_heading(f"Blank: {blank}")
        try:
            with self.book.roll_back_on_failure(*WORK):
                return self._write_solution(blanks)
        except UnprintableError as reason:
            if blanks == self.design.choices[0]:
                raise InputError(f"cannot put the solution for {blank} into cells: {reason}") from None
            self.refused[blank] = f"This workbook cannot solve for {blank}: {reason}."
            self.column.page.append_row(self.refused[blank])
            return AnswerCells("0", self.column.put("why not", quote_text(self.refused[blank])), [], {})

    def _write_solution(self, blanks: tuple[str, ...]) -> AnswerCells:
        plan, wanted = self.design.plan(blanks), [*blanks, *self.design.extras]
        if plan.missing:
            raise UnprintableError(f"the other values do not fix {join_words(plan.missing)}")
        if self.book.size > _MOST_CELLS:
            raise UnprintableError("the workbook is too large already; export one with --find for it")
        typed = {name: cell for name, cell in self.inputs.si.items() if name not in blanks}
        ranking, reason, doubt, scanned = PlanWriter(self.proposer, plan, self.make_printer(typed)).run(
            wanted, self.list_cell_warnings(plan)
        )
        solutions = [
            SolutionCells({name: ranking.value(rank, name) for name in wanted}, ranking.warnings(rank))
            for rank in range(min(_MOST_SHOWN, len(ranking.candidates)))
        ]
        warnings = self.column.put(
            "with any doubt", f'IF({ranking.count}>0,{solutions[0].warnings}&{doubt}&{self.remarks},"")'
        )
        solutions[0] = SolutionCells(typed | solutions[0].values, warnings)
        std_devs = {name: self.inputs.std_devs[name] for name in typed}
        std_devs |= propagate_uncertainty(plan, ranking.bind_preferred(), std_devs, wanted)
        self.scanned += [self.design.choices.index(blanks) + 1] * scanned
        return AnswerCells(ranking.count, reason, solutions, std_devs)

    def _gather_answers(self, each: list[AnswerCells], fault: str) -> AnswerCells:
        column, names = self.column, list(self.inputs.rows)
        column.add_heading("The answer")

        def choose(label: str, options: list[str], otherwise: str) -> str:
            return column.put(label, f'IF({fault}="",CHOOSE({self.which},{",".join(options)}),{otherwise})')

        count = choose("solutions", [one.solution_count for one in each], "0")
        reason = choose("if there is none", [one.failure_reason for one in each], fault)
        trouble, solutions = column.put("what is wrong", f'IF({count}>0,"",{reason})'), []
        for rank in range(max(len(one.solutions) for one in each)):
            ranked = [
                one.solutions[rank] if one.solutions[rank:] else SolutionCells({}, '""') for one in each
            ]
            values = {
                name: choose(f"{name}, solution {rank + 1}", [s.values.get(name, NONE) for s in ranked], NONE)
                for name in names
            }
            solutions.append(
                SolutionCells(values, choose("its warnings", [s.warnings for s in ranked], '""'))
            )
        std_devs = {
            name: choose(f"uncertainty of {name}", [one.std_devs.get(name, NONE) for one in each], NONE)
            for name in names
        }
        return AnswerCells(count, trouble, solutions, std_devs)
