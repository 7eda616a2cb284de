"""Every solution of a Plan for a batch of rows, by the quickest way that can prove each row.

There are three, and each leaves to the next the rows that it cannot prove:
1. floats, with one proof for a cell of values that holds many rows;
2. the compiled kernel, row after row, where nothing needs more than floats;
3. the driver, which concludes.
"""

from collections.abc import Sequence

import numpy as np

from .. import limits
from ..numeric.arrays import Indices, make_mask
from ..numeric.work import measure_work
from .driver import solve_row
from .effort import report_progress
from .frame import Frame
from .run import Run, Task
from .steps.interface import Outcome
from .vectorised.cells import Proved, find_range, solve_by_cells
from .vectorised.kernel_rows import solve_in_kernel

_FEWEST_FOR_THE_KERNEL = 4  # rows
_FIRST_CHUNK, _LARGEST_CHUNK = 16, 65_536
_MOST_CANDIDATES, _FEWEST_KEPT = 2_000_000, 8
_WASTE_OF_A_ROW = 3e7  # beside its counted work, for the heuristics and the digits


def solve_rows(task: Task, given: Frame) -> Run:
    """Return every solution of each row of the given values."""
    ranges = {name: find_range(x) for name, x in given.values.items()}
    return solve_remaining_rows(task, given, solve_by_cells(task, given, ranges))


def solve_remaining_rows(task: Task, given: Frame, by_cells: Proved | None) -> Run:
    """Return the run of all rows, of which some may have been proved by cells."""
    runs, rest = [], np.arange(given.size)
    if by_cells:
        frame = by_cells.frame
        if frame.row is None:
            return Run(frame, rest)
        proved = make_mask(given.size, frame.row)
        runs, rest = [Run(frame, rest[proved])], rest[~proved]
    # A few rows come first, so that waste is seen before much of it is done.
    size, total = _FIRST_CHUNK, len(rest)
    while len(rest):
        chunk, rest, size = rest[:size], rest[size:], min(size * size, _LARGEST_CHUNK)
        run, postponed = _solve_chunk(task, given.take_as_input(chunk), given.size)
        runs.append(run.renumber(chunk))
        rest = np.append(chunk[postponed], rest)
        if len(rest):
            report_progress(1 - len(rest) / total, "solving the rows")
    return Run.join(runs) if runs else Run(given, rest)


def _solve_chunk(task: Task, given: Frame, all_rows: int) -> tuple[Run, Indices]:
    """Return the run of the rows, and any that are postponed since the question has become hasty."""
    runs, rest, was_hasty = [], np.arange(given.size), task.effort.is_hasty
    if given.size >= _FEWEST_FOR_THE_KERNEL:
        run, rest = solve_in_kernel(task, given)
        runs.append(run)
    # The driver is slow, so rows that are the same are done once.
    columns = [x[rest] for x in given.values.values() if x.ndim] or [np.zeros(len(rest))]
    firsts, which = (
        np.unique(np.stack(columns), axis=1, return_index=True, return_inverse=True)[1:]
        if len(rest) > 1
        else (rest * 0, rest * 0)
    )
    most = max(_FEWEST_KEPT, min(limits.SOLUTIONS, _MOST_CANDIDATES // all_rows))
    outcomes: list[Outcome] = []
    for row in rest[firsts]:
        if task.effort.is_hasty != was_hasty:
            break
        with measure_work() as work:
            outcomes.append(solve_row(task, given.values_at(row), given.curves, most))
        if not outcomes[-1].is_complete:
            task.effort.wasted += work.operations + _WASTE_OF_A_ROW
        if len(firsts) > _FIRST_CHUNK:
            report_progress(len(outcomes) / len(firsts), "working some rows out one by one")
    done = which.ravel() < len(outcomes)
    run = _gather_outcomes(outcomes, given.take_as_input(rest[firsts[: len(outcomes)]]))
    runs.append((run if given.size == 1 else run.repeat(which.ravel()[done])).renumber(rest[done]))
    return Run.join(runs), rest[~done]


def _gather_outcomes(outcomes: Sequence[Outcome], given: Frame) -> Run:
    """Return the outcomes of the given rows as one run."""
    solutions = [solution for outcome in outcomes for solution in outcome.solutions]
    frame = given.take(
        np.repeat(np.arange(len(outcomes)), [len(outcome.solutions) for outcome in outcomes]).astype(np.intp)
    )
    found = [name for name in solutions[0].values if name not in given.values] if solutions else []
    values = {name: np.array([solution.values[name] for solution in solutions]) for name in found}
    marks = dict.fromkeys(mark for solution in solutions for mark in solution.marks)
    masks = {mark: np.array([mark in solution.marks for solution in solutions]) for mark in marks}
    events = [
        e._replace(rows=np.array([row])) for row, outcome in enumerate(outcomes) for e in outcome.events
    ]
    proved = np.flatnonzero([outcome.is_complete for outcome in outcomes])
    return Run(Frame({**frame.values, **values}, frame.size, frame.row, frame.curves, masks), proved, events)
