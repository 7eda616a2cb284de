"""The workings that solve for whichever cell of the Calculator sheet is blank."""

from dataclasses import replace
from typing import NamedTuple

from ..errors import InputError, listed
from ..model.cautions import cautions
from ..solve.plan import Plan
from .book import NONE, Book, Column
from .cases import Cases, build_cases
from .curves import Curves
from .design import Design
from .printer import Unprintable, quoted
from .quantities import to_si, within_range
from .working import MOST_SHOWN, Alert, Outcome, Working, alert

INPUT = 3  # the column of the input cells


class Answer(NamedTuple):
    which: str  # the number of the choice of blanks
    trouble: str  # what is wrong, if anything
    how_many: str
    solutions: list[tuple[dict[str, str], str]]  # each with its warnings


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
        self.faults: list[tuple[str, str]] = []  # shared by all rows: a test, and what to say if true
        self.refused: dict[str, str] = {}
        self.scanned: list[str] = []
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
            name: self.book.define("in", name, self.page.at(self.rows[name], INPUT)) for name in design.listed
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
        self.inputs, self.answer = inputs, self.gathered(outcomes, which, fault)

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
            choice = self.page.at(6, INPUT)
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
            for page, (count, row, widths) in zip(pages, before, strict=True):
                page.cells, page.row, page.widths = page.cells[:count], row, widths
            self.refused[blank] = f"This workbook cannot solve for {blank}: {reason}."
            self.column.page.line(self.refused[blank])
            return None
        self.scanned += [blank] * outcome.scanned
        return outcome

    def gathered(self, outcomes: list[Outcome | None], which: str, fault: str) -> Answer:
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
        return Answer(which, trouble, count, solutions)

    @property
    def solved(self) -> dict[str, str]:
        """The cells of the preferred solution, in SI."""
        return self.answer.solutions[0][0]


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
