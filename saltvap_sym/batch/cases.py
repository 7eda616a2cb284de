"""Solve rows that each have a case of their own."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..datafiles.cells import TextColumn, cell_text
from ..datafiles.columns.bound import Chunk
from ..errors import InputError
from ..model.question import Question
from ..model.statuses import Statuses
from .rows import RowSolver, SolvedRows

_MOST_ROWS = 50_000  # at once


def repeat_for_cases(chunks: Iterable[Chunk], cases: Sequence[str]) -> Iterator[Chunk]:
    """Yield each row once for every case, with a column that names it."""
    for chunk in chunks:
        total = len(chunk.lines) * len(cases)
        for first in range(0, total, _MOST_ROWS):
            rows, which = np.divmod(np.arange(first, min(first + _MOST_ROWS, total)), len(cases))
            block = chunk.take(rows)
            block.columns.append(TextColumn(cases[i] for i in which))
            yield block


class CaseSolver:
    """A solver for rows that name their own cases, with a RowSolver for each case.

    `at` is the column with the cases' names, and `ask` gives the question for one.
    """

    def __init__(self, at: int, ask: Callable[[str | None], Question]) -> None:
        self.at, self.ask = at, ask
        self.solvers: dict[str, RowSolver] = {}

    def find_first_question(self, chunk: Chunk) -> Question:
        """Return the question of the first row whose case can be used."""
        errors = []
        for name in filter(None, dict.fromkeys(map(cell_text, chunk.columns[self.at]))):
            try:
                (question := self.ask(name)).make_plan()
            except InputError as error:
                errors.append(error)
            else:
                return question
        raise errors[0] if errors else InputError("the column of cases is blank")

    def solve(self, chunk: Chunk, template: RowSolver) -> SolvedRows:
        """Solve each row with its own case. `template` is copied for each case, and keeps the tally."""
        size = len(chunk.lines)
        names, which = np.unique(
            np.array(list(map(cell_text, chunk.columns[self.at])), object), return_inverse=True
        )
        whole = SolvedRows({}, {}, Statuses(size))
        for i, name in enumerate(names):
            rows = np.flatnonzero(which == i)
            try:
                solver = self._get_solver(name, template)
            except InputError as error:
                status = f"{'unreadable' if name else 'missing'}: {_shorten_error(error)}"
                whole.status.set(rows, status)
                template.tally[status] += len(rows)
                continue
            part = solver.solve(chunk.take(rows))
            whole.status.insert(rows, part.status)
            template.complete &= solver.complete
            for gathered, own in ((whole.values, part.values), (whole.std_devs, part.std_devs)):
                for variable, values in own.items():
                    gathered.setdefault(variable, np.full(size, np.nan))[rows] = values
        return whole

    def _get_solver(self, name: str, template: RowSolver) -> RowSolver:
        if not name:
            raise InputError("the case is blank")
        if name not in self.solvers:
            question = replace(self.ask(name), wanted=template.question.wanted)
            for wanted in question.wanted:
                question.given.pop(wanted, None)
            solver = replace(template, question=question)
            if solver.build_question(()) is None and template.build_question(()) is not None:
                raise InputError(f"the case {name} gives too few values")
            self.solvers[name] = solver
        return self.solvers[name]


def _shorten_error(error: InputError) -> str:
    """Return the message without its list of all the cases, which would be repeated in each row."""
    return str(error).partition("; choose ")[0]
