"""A question whose sums run over cells in place of numbers, so that their tables can be edited."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..frozen import FrozenDict
from ..language.scope import PRESENT
from ..model.question import Problem, Question
from ..sheet.data import Table
from ..sheet.schema import Case
from ..units import Unit
from ..units.variable import Variable


@dataclass(frozen=True)
class SummedTable:
    """A table that a sum runs over, with a name for each of its entries.

    `tables` has one for each case, or one for all. Each entry is a constant of the sheet.
    """

    name: str
    tables: tuple[Table, ...]
    units: Mapping[str, Unit]  # of the columns that the sums use

    @property
    def length(self) -> int:
        """The number of rows in the longest of the tables."""
        return max(len(table.rows) for table in self.tables)

    def name_entry(self, column: str, row: int) -> str:
        """Return the name of the constant for one entry, or for the flag that its row is there."""
        return f"{self.name}.{column}.{row}" if column != PRESENT else f"{self.name}.{row}"

    def terms(self) -> list[dict[str, tuple[str, Unit]]]:
        """Return the rows as a sum reads them, with the entries' names in place of their numbers."""
        rows = range(1, self.length + 1)
        return [
            {c: (self.name_entry(c, row), Unit()) for c in (*self.units, *[PRESENT] * (row > 1))}
            for row in rows
        ]

    def make_constants(self, table: Table) -> dict[str, Variable]:
        """Return a constant for each entry, with its value in this table.

        A row that is not there has the first one's numbers, and counts zero times.
        """
        found, rows = {}, table.terms()
        for number in range(1, self.length + 1):
            row = rows[number - 1 if number <= len(rows) else 0]
            texts = {column: row[column] for column in self.units} | {
                PRESENT: (str(int(number <= len(rows))), Unit())
            }
            for column, (text, unit) in texts.items():
                plain = Variable(self.name_entry(column, number), unit)
                found[plain.name] = replace(plain, value=plain.accept(f"{text} {unit.text}"))
        return found


def make_sums_symbolic(question: Question, cases: Sequence[Case]) -> tuple[Question, list[SummedTable]]:
    """Return the question with a constant for each entry of its sums, and the tables of those entries.

    Raise InputError if a sum means something only with its numbers in place.
    """
    problem, sheet = question.problem, question.problem.sheet
    used: dict[str, set[str]] = {}
    for equation in sheet.collect_needed_equations(problem.selection.equations):
        for node in (node for node in equation.formula.tree.walk() if node.kind == "series"):
            used.setdefault(node.text, set()).update(p.text for p in node.value.walk() if p.kind == "name")
    sums, constants = [], dict[str, Variable]()
    for name, names in used.items():
        own = sheet.scope.tables[name]
        assert isinstance(own, Table)
        tables = tuple(case.tables[name] for case in cases if name in case.tables) or (own,)
        for case in cases:
            problem.for_case(case)  # so that a table which lacks a number is refused
        units = {column: unit for column, (_, unit) in own.terms()[0].items() if column in names}
        sums.append(SummedTable(name, tables, units))
        constants |= sums[-1].make_constants(own)
    values = {name: constant.value for name, constant in constants.items() if constant.value}
    scope = replace(
        sheet.scope,
        units=FrozenDict(
            {**sheet.scope.units, **{name: constant.unit for name, constant in constants.items()}}
        ),
        constants=FrozenDict(
            {**sheet.scope.constants, **{name: float(value.si) for name, value in values.items()}}
        ),
    )
    widened = replace(sheet, scope=scope, constants=FrozenDict({**sheet.constants, **constants}))
    symbolic = Problem(
        widened.replace_tables({each.name: each for each in sums}, problem.selection.equations),
        problem.selection,
    )
    return replace(question, problem=symbolic, given=question.given | values), sums
