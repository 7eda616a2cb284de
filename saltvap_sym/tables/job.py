"""A table being solved: which columns come in, which go out, and the blocks of rows between."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ..errors import InputError, UnderdeterminedError, counted
from ..model.missing import require_enough
from ..model.question import Question
from ..tabular.binding import BoundTable, Chunk
from ..tabular.header import title_of
from ..values import Value
from .data import ReadOptions, open_data, uncertainty_name
from .rows import RowSolver, Solved
from .sweep import Sweeps, crossed, parse_sweeps


class Job:
    def __init__(self, question: Question, data: Any, sweep: Sweeps, options: ReadOptions) -> None:
        self.sweeps = sweeps = parse_sweeps(sweep, question.problem)
        if data is None and not sweeps:
            raise InputError("give a file of rows, or a --sweep")
        for name in {sweep.name for sweep in sweeps} & {*question.wanted, *question.typed}:
            raise InputError(f"{name} is swept, so it cannot also be given or found")
        if any(np.ndim(value.si) for value in question.given.values()):
            raise InputError("beside a table, values must be single; make the array one of its columns")
        self.table: BoundTable | None = None
        chunks = iter([Chunk([0], [], {}, {})])
        if data is not None:
            self.table = open_data(data, question, options, without=[sweep.name for sweep in sweeps])
            chunks = self.table.chunks()
        chunks = crossed(chunks, sweeps) if sweeps else chunks
        first = next(chunks, None)
        if first is None:
            raise InputError(f"{self.table and self.table.source.name} has titles but no rows")
        self.chunks = chain([first], chunks)
        self.places = {
            n: p
            for n, p in (self.table.places if self.table else {}).items()
            if n in question.problem.quantities
        }
        units = {
            name: unit or question.problem.quantities[name].unit for name, (_, unit) in self.places.items()
        }
        self.solver = RowSolver(question, units | {sweep.name: sweep.unit for sweep in sweeps})
        self._choose_columns(first)
        self.rows = 0

    def _choose_columns(self, first: Chunk) -> None:
        """A wanted column with gaps is filled in. One without is worked out anew, beside the original."""
        solver, question = self.solver, self.solver.question
        given = question.given | {name: Value(np.empty(0), unit) for name, unit in solver.units.items()}
        if not question.wanted:
            found = replace(question, given=given).plan().found
            question.wanted = {name: question.unit(name) for name in found}
        gaps = {n for n in self.places if np.isnan(np.delete(first.values[n], list(first.faults))).any()}
        solver.recomputed = [name for name in question.wanted if name in self.places and name not in gaps]
        if solver.asked(()) is None:
            solver.recomputed = []
        whole = replace(
            question, given=given, wanted={n: u for n, u in question.wanted.items() if n not in given}
        )
        try:
            require_enough(whole, whole.plan())
        except UnderdeterminedError as error:
            unused = (
                [
                    c.title
                    for i, c in enumerate(self.table.source.columns)
                    if i not in dict(self.places.values())
                ]
                if self.table
                else []
            )
            hint = (
                f". If one of the columns {', '.join(map(repr, unused[:12]))} is meant, "
                "say so with --column NAME=TITLE"
            )
            raise UnderdeterminedError(f"{error}{hint * bool(unused)}") from None
        self.titles = [column.title for column in self.table.source.columns] if self.table else []
        self.titles += [title_of(sweep.name, sweep.unit) for sweep in self.sweeps]
        self.uncertain = bool(first.spreads) or any(
            given[name].uncertainty is not None or uncertainty_name(name) in first.values
            for name in whole.plan().known & given.keys()
        )
        self.added = [
            name for name, unit in question.wanted.items()
            if name in solver.recomputed or name not in self.places or title_of(name, unit) not in self.titles
        ]  # fmt: skip
        self.spread = (
            {
                name: question.wanted.get(name) or solver.units[name]
                for name in (*question.wanted, *sorted(gaps))
            }
            if self.uncertain
            else {}
        )
        new = [(name, question.wanted[name]) for name in self.added]
        new += [(uncertainty_name(name), unit) for name, unit in self.spread.items()]
        for name, unit in new:
            self._add_title(name, lambda label, unit=unit: title_of(label, unit))
        self._add_title("status", str)

    def _add_title(self, name: str, titled: Any) -> None:
        while titled(name) in self.titles:
            name += " (solved)"
        self.titles.append(titled(name))

    def least_rows(self) -> int:
        """As far as that can be told without solving any."""
        source = self.table and self.table.source
        return (source.count() if source else 1) * math.prod(len(sweep.readings) for sweep in self.sweeps)

    @property
    def progress(self) -> float:
        if self.table and not self.sweeps:
            return self.table.source.progress()
        return 0.0 if self.table else self.rows / math.prod(len(sweep.readings) for sweep in self.sweeps)

    def blocks(self) -> Iterator[list[Any]]:
        """Lists of columns, under `titles`."""
        for chunk in self.chunks:
            if chunk.spreads and not self.uncertain:
                for row in np.flatnonzero(sum(chunk.spreads.values())).tolist():
                    chunk.faults[row] = "an uncertainty so far down the table; give it a column u(NAME)"
            solved = self.solver.solve(chunk)
            self.rows += len(chunk.lines)
            nothing = np.full(len(chunk.lines), np.nan)
            columns = list(chunk.columns)
            for name in self.places:
                columns[self.places[name][0]] = self._filled(name, chunk, solved)
            for name in self.added:
                found = solved.values.get(name, nothing)
                if name in self.places and name not in self.solver.recomputed:
                    found = np.where(np.isnan(found), chunk.values[name], found)
                columns.append(self.solver.question.wanted[name].from_si(found))
            columns += [
                solved.spreads.get(name, nothing) / float(unit.scale) for name, unit in self.spread.items()
            ]
            yield [*columns, solved.status.tolist()]

    def _filled(self, name: str, chunk: Chunk, solved: Solved) -> Any:
        """An input column with its blanks filled in, and with decimal points like the results."""
        at, unit = self.places[name]
        cells = chunk.columns[at]
        if self.table and self.table.mark == ",":
            unread = np.isnan(chunk.values[name]).tolist()
            cells = [cell if bad else _with_point(cell) for cell, bad in zip(cells, unread, strict=True)]
        if (
            name not in solved.values
            or not (gaps := np.isnan(chunk.values[name]) & ~np.isnan(solved.values[name])).any()
        ):
            return cells
        cells = cells.copy() if isinstance(cells, np.ndarray) else list(cells)
        readings = self.solver.units[name].from_si(solved.values[name])
        for row in np.flatnonzero(gaps).tolist():
            cells[row] = (
                float(readings[row]) if unit else f"{float(readings[row])!r} {self.solver.units[name].text}"
            )
        return cells

    @property
    def notices(self) -> list[str]:
        found = [*self.solver.question.notices, *(self.table.source.notices if self.table else ())]
        return found + ["in some rows the search could not rule out other solutions"] * (
            not self.solver.complete
        )

    def summary(self) -> list[str]:
        tally = +self.solver.tally
        lines = [f"{counted(self.rows, 'row')}: {tally.pop('ok', 0):,} ok"]
        return lines + [f"  {count:,} {text}" for text, count in tally.most_common(20)]


def _with_point(cell: Any) -> Any:
    return re.sub(r"\.(?=\d{3})", "", cell).replace(",", ".") if isinstance(cell, str) else cell
