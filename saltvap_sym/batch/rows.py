"""Solve a block of rows, each for whatever it leaves blank."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from ..datafiles.columns.bound import Chunk
from ..errors import join_words
from ..model.answer import answer_question
from ..model.question import Question
from ..model.statuses import Statuses
from ..numeric.arrays import Floats, Indices, Mask
from ..remarks import SeriousWarning
from ..units import Unit
from ..units.values import Value
from .inputs import uncertainty_name


@dataclass
class SolvedRows:
    """The results for a block of rows: in SI, with NaN where a row has no such value."""

    values: dict[str, Floats]
    std_devs: dict[str, Floats]
    status: Statuses


def _group_by_blanks(names: list[str], blanks: Mask, readable: Mask) -> Iterator[tuple[list[str], Indices]]:
    """Yield each set of blank names with the readable rows that have it. `blanks` has a row for each name."""
    if not (blanks.any(axis=0) & readable).any():
        yield [], np.flatnonzero(readable)
        return
    patterns, which = np.unique(np.packbits(blanks, axis=0), axis=1, return_inverse=True)
    for i, marks in enumerate(np.unpackbits(patterns, axis=0, count=len(names)).T):
        yield list(compress(names, marks)), np.flatnonzero((which.ravel() == i) & readable)


def _find_cell_warnings(asked: Question, chunk: Chunk, rows: Indices) -> dict[str, list[int]]:
    """Return each status that a cell's own unit or formula brings, with its places among the rows."""
    by_remarks: dict[tuple[str, ...], list[int]] = defaultdict(list)
    found: dict[str, list[int]] = defaultdict(list)
    for place, row in enumerate(rows.tolist() if chunk.remarks else ()):
        by_remarks[chunk.remarks.get(row, ())].append(place)
    of_all_rows = asked.remarks(asked.wanted) if by_remarks else []
    for remarks, places in by_remarks.items():
        for remark in asked.all_remarks(more=remarks):
            if isinstance(remark, SeriousWarning) and remark not in of_all_rows:
                found[remark.status] += places
    return found


@dataclass
class RowSolver:
    """A solver for blocks of rows, which keeps a tally of their statuses.

    `units` has the variables that the rows give. A full row is solved anew for those that are `recomputed`.
    """

    question: Question
    units: dict[str, Unit]
    recomputed: Collection[str] = ()
    tally: Counter[str] = field(default_factory=Counter)
    complete: bool = True

    def build_question(
        self, blank: Collection[str], chunk: Chunk | None = None, rows: Indices | None = None
    ) -> Question | None:
        """Return the question for rows with these blanks, or None if the rest do not answer it."""
        question, aside = self.question, blank or self.recomputed
        given = {name: value for name, value in question.given.items() if name not in self.units}
        for name in (name for name in self.units if name not in aside):
            given[name] = Value(np.empty(0), self.units[name])
            if chunk and rows is not None:
                std_dev = chunk.values.get(uncertainty_name(name), chunk.std_devs.get(name))
                std_dev = None if std_dev is None else np.nan_to_num(std_dev[rows])
                origin = chunk.origins[name][rows] if name in chunk.origins else None
                given[name] = Value(chunk.values[name][rows], self.units[name], std_dev, origin=origin)
        wanted = {name: self.units[name] for name in blank} | question.wanted
        asked = replace(
            question, given=given, wanted={n: unit for n, unit in wanted.items() if n not in given}
        )
        missing = asked.make_plan().missing
        if blank and set(missing) < asked.wanted.keys() and not question.wanted.keys() & missing:
            return replace(asked, wanted={n: unit for n, unit in asked.wanted.items() if n not in missing})
        return None if missing or not asked.make_plan().steps else asked

    def solve(self, chunk: Chunk) -> SolvedRows:
        """Solve a block of rows, in groups that have the same blanks."""
        size, names = len(chunk.lines), list(self.units)
        solved = SolvedRows({}, {}, Statuses(size))
        readable = np.ones(size, bool)
        for row, fault in chunk.faults.items():
            readable[row] = False
            solved.status.set(row, f"unreadable: {fault}")
        self.tally["unreadable"] += len(chunk.faults)
        blanks = np.isnan([chunk.values[name] for name in names]).reshape(len(names), size)
        for blank, rows in _group_by_blanks(names, blanks, readable):
            if len(rows):
                status = self._solve_group(chunk, blank, rows, solved)
                solved.status.insert(rows, status)
                self.tally.update(status.count())
        return solved

    def _solve_group(self, chunk: Chunk, blank: list[str], rows: Indices, solved: SolvedRows) -> Statuses:
        """Solve rows that have the same blanks into `solved`, and return their statuses."""
        status = Statuses(len(rows))
        if (asked := self.build_question(blank, chunk, rows)) is None:
            if blank:
                status.set(slice(None), f"missing: {join_words(blank)} {'are' if blank[1:] else 'is'} blank")
            return status
        result = answer_question(asked)
        if result._rows.shape:
            status = result._rows.to_statuses()
        else:
            status.set(slice(None), str(result.status))
        for text, places in _find_cell_warnings(asked, chunk, rows).items():
            status.add(np.array(places), text)
        for name in (name for name in map(uncertainty_name, asked.given) if name in chunk.values):
            lacking = np.isnan(chunk.values[name][rows]) & (status.codes == 0)
            status.set(lacking, f"warning: {name} is blank, and is taken as 0")
        self.complete &= result.complete
        first = result.solutions[0]
        for name in asked.wanted:
            solved.values.setdefault(name, np.full(len(chunk.lines), np.nan))[rows] = first._si[name]
            if (std_dev := first._spread(name)) is not None:
                solved.std_devs.setdefault(name, np.full(len(chunk.lines), np.nan))[rows] = std_dev
        return status
