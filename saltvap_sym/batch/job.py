"""A table being solved: which columns come in, which go out, and the blocks of rows between."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ..datafiles.cells import SEPARATOR, CategoricalColumn, Cells, TextColumn
from ..datafiles.columns.bound import BoundTable, Chunk
from ..datafiles.columns.decimal_marks import convert_decimal_mark
from ..datafiles.columns.matching import find_column
from ..datafiles.layout.titles import format_title
from ..errors import InputError, UnderdeterminedError, format_count
from ..model.explain.missing import require_enough_values
from ..model.question import Question
from ..units import Unit
from ..units.values import Value
from .cases import CaseSolver, repeat_for_cases
from .inputs import ReadOptions, open_data, uncertainty_name
from .rows import RowSolver, SolvedRows
from .sweep import Sweeps, cross_with_sweeps, parse_sweeps
from .usage import describe_usage


class TableJob:
    """One run over a table or a sweep, which solves its rows block by block.

    `ask` gives the question for a case. With several `cases`, each row is solved for all of them.
    """

    def __init__(
        self,
        ask: Callable[[str | None], Question],
        data: object,
        sweep: Sweeps,
        options: ReadOptions,
        cases: Sequence[str] = (),
        case_column: str | None = None,
    ) -> None:
        if case_column is not None and (cases or data is None):
            raise InputError("a column of cases needs a table, and no other case beside it")
        question, *_ = [ask(name) for name in cases] or [ask(None)]
        self.sweeps = sweeps = parse_sweeps(sweep, question.problem)
        if data is None and not sweeps and not cases[1:]:
            raise InputError("give a file of rows, or a --sweep")
        for name in {sweep.name for sweep in sweeps} & {*question.wanted, *question.typed}:
            raise InputError(f"{name} is swept, so it cannot also be given or found")
        if any(np.ndim(value.si) for value in question.given.values()):
            raise InputError("beside a table, values must be single; make the array one of its columns")
        self.table: BoundTable | None = None
        chunks = iter([Chunk([0], [])])
        if data is not None:
            self.table = open_data(data, question, options, without=[sweep.name for sweep in sweeps])
            chunks = self.table.read_chunks()
        self.cases, self.by_case = cases if cases[1:] else (), None
        if self.table and case_column is not None:
            self.by_case = CaseSolver(find_column(self.table.source, case_column), ask)
        elif self.cases:
            self.by_case = CaseSolver(len(self.table.source.columns) if self.table else 0, ask)
            chunks = repeat_for_cases(chunks, cases)
        chunks = cross_with_sweeps(chunks, sweeps) if sweeps else chunks
        first = next(chunks, None)
        if first is None:
            assert self.table
            raise InputError(
                "\n".join([f"{self.table.source.name} has titles but no rows", *self.table.notices])
            )
        self.chunks = chain([first], chunks)
        question = self.by_case.find_first_question(first) if self.by_case else question
        self.places = {
            n: p
            for n, p in (self.table.places if self.table else {}).items()
            if n in question.problem.quantities
        }
        units = {
            name: place.unit or question.problem.quantities[name].unit for name, place in self.places.items()
        }
        self.solver = RowSolver(question, units | {sweep.name: sweep.unit for sweep in sweeps})
        self._choose_columns(first)
        self.rows = 0

    def _choose_columns(self, first: Chunk) -> None:
        """Decide which columns are solved for and added, and set their titles.

        A wanted column with gaps is filled in. One without is worked out anew, beside the original.
        """
        solver, question = self.solver, self.solver.question
        given = question.given | {name: Value(np.empty(0), unit) for name, unit in solver.units.items()}
        if not question.wanted:
            found = replace(question, given=given).make_plan().found
            question.wanted = {name: question.unit(name) for name in found}
        gaps = {n for n in self.places if np.isnan(np.delete(first.values[n], list(first.faults))).any()}
        solver.recomputed = [name for name in question.wanted if name in self.places and name not in gaps]
        if solver.build_question(()) is None:
            solver.recomputed = []
        whole = replace(
            question, given=given, wanted={n: u for n, u in question.wanted.items() if n not in given}
        )
        try:
            require_enough_values(whole, whole.make_plan())
        except UnderdeterminedError as error:
            raise UnderdeterminedError(f"{error}{self._suggest_columns()}") from None
        read = whole.make_plan().read & question.problem.quantities.keys() - solver.units.keys()
        # Where the rows have cases of their own, only what was typed is the same in all.
        self._held = [n for n in question.given if n in read and (n in question.typed or not self.by_case)]
        self.titles = [column.title for column in self.table.source.columns] if self.table else []
        if self.cases:
            self._add_title("case", Unit())
        self.titles += [format_title(sweep.name, sweep.unit) for sweep in self.sweeps]
        self.uncertain = bool(first.std_devs) or any(
            given[name].uncertainty is not None or uncertainty_name(name) in first.values
            for name in whole.make_plan().known & given.keys()
        )
        self.added = [
            name
            for name, unit in question.wanted.items()
            if name in solver.recomputed
            or name not in self.places
            or format_title(name, unit) not in self.titles
        ]
        self.spread: dict[str, Unit] = {}
        if self.uncertain:
            self.spread = {
                n: question.wanted.get(n) or solver.units[n] for n in (*question.wanted, *sorted(gaps))
            }
        new = [(name, question.wanted[name]) for name in self.added]
        new += [(uncertainty_name(name), unit) for name, unit in self.spread.items()]
        for name, unit in new:
            self._add_title(name, unit)
        self._add_title("status", Unit())

    def _add_title(self, name: str, unit: Unit) -> None:
        while format_title(name, unit) in self.titles:
            name += " (solved)"
        self.titles.append(format_title(name, unit))

    def _suggest_columns(self) -> str:
        """Return the hint to add to the error when the columns give too few values."""
        if not self.table:
            return ""
        used = {place.at for place in self.places.values()}
        unused = [repr(column.title) for at, column in enumerate(self.table.source.columns) if at not in used]
        hint = f". If one of the columns {', '.join(unused[:12])} is meant, say so with --column NAME=TITLE"
        return "\n".join([hint if unused else "", *self.table.notices])

    def count_least_rows(self) -> int:
        """Return the number of rows in the output, as far as that can be told without solving any."""
        source = self.table and self.table.source
        return (source.count() if source else 1) * self._repeats

    @property
    def _repeats(self) -> int:
        return max(1, len(self.cases)) * math.prod(len(sweep.readings) for sweep in self.sweeps)

    @property
    def progress(self) -> float:
        """The share of the work that is done, from 0 to 1. It stays 0 for a table with sweeps."""
        if self.table and not self.sweeps:
            return self.table.source.progress()
        return 0.0 if self.table else self.rows / self._repeats

    def blocks(self, mark: str = ".") -> Iterator[list[Cells]]:
        """Solve the rows, and yield each block as a list of columns in the order of `titles`.

        Numbers that were read as text get the decimal `mark`.
        """
        for chunk in self.chunks:
            if chunk.std_devs and not self.uncertain:
                for row in np.flatnonzero(sum(chunk.std_devs.values())).tolist():
                    chunk.faults[row] = "an uncertainty so far down the table; give it a column u(NAME)"
            solved = self.by_case.solve(chunk, self.solver) if self.by_case else self.solver.solve(chunk)
            self.rows += len(chunk.lines)
            nothing = np.full(len(chunk.lines), np.nan)
            columns = list(chunk.columns)
            for name, place in self.table.places.items() if self.table else ():
                columns[place.at] = self._fill_blanks(
                    name, self._convert_decimal_mark(name, chunk, mark), chunk, solved, mark
                )
            for name in self.added:
                found = solved.values.get(name, nothing)
                if name in self.places and name not in self.solver.recomputed:
                    found = np.where(np.isnan(found), chunk.values[name], found)
                columns.append(self.solver.question.wanted[name].from_si(found))
            columns += [
                solved.std_devs.get(name, nothing) / float(unit.scale) for name, unit in self.spread.items()
            ]
            yield [*columns, CategoricalColumn(solved.status.texts, solved.status.codes)]

    def _convert_decimal_mark(self, name: str, chunk: Chunk, mark: str) -> Cells:
        """Return a column that was read, with the decimal mark of the results."""
        assert self.table
        cells, own = chunk.columns[self.table.places[name].at], self.table.readers[name].mark
        if own is None or own.sign == mark:
            return cells
        unread = np.isnan(chunk.values[name]).tolist()
        if (
            isinstance(cells, TextColumn)
            and cells.has_only_numerals
            and mark not in cells.joined
            and not any(unread)
        ):
            return TextColumn(cells.joined.replace(own.sign, mark).split(SEPARATOR))
        return [
            cell if bad else convert_decimal_mark(cell, mark) for cell, bad in zip(cells, unread, strict=True)
        ]

    def _fill_blanks(self, name: str, cells: Cells, chunk: Chunk, solved: SolvedRows, mark: str) -> Cells:
        """Return an input column with its blanks filled in."""
        if name not in solved.values:
            return cells
        gaps = np.flatnonzero(np.isnan(chunk.values[name]) & ~np.isnan(solved.values[name])).tolist()
        if not gaps:
            return cells
        place, unit = self.places[name], self.solver.units[name]
        filled = cells.copy() if isinstance(cells, np.ndarray) else list(cells)
        for row, reading in zip(gaps, unit.from_si(solved.values[name][gaps]).tolist(), strict=True):
            has_title = (
                place.unit and place.units_at is None and not (self.table and self.table.changes_units)
            )
            filled[row] = reading if has_title else f"{repr(reading).replace('.', mark)} {unit.text}"
        return filled

    @property
    def notices(self) -> list[str]:
        """The notes and warnings on the question, the table and the rows solved so far."""
        question = self.solver.question
        more = [
            *(self.table.notices if self.table else ()),
            *(t for s in self.sweeps for t in s.unit.remarks),
        ]
        found = question.all_remarks(question.wanted, more)
        if self.table:
            found += describe_usage(
                self.table, question, self._held, [self.by_case.at] if self.by_case else ()
            )
        if not self.solver.complete:
            found.append("in some rows the search could not rule out other solutions")
        return list(dict.fromkeys(found))

    def summarise(self) -> list[str]:
        """Return lines that count the rows, in all and by their commonest statuses."""
        tally = +self.solver.tally
        lines = [f"{format_count(self.rows, 'row')}: {tally.pop('ok', 0):,} ok"]
        return lines + [f"  {count:,} {text}" for text, count in tally.most_common(20)]
