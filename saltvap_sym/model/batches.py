"""Answer a question about arrays, a batch of rows at a time, and gather the answers into arrays."""

import math
import os
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .. import limits
from ..numeric.arrays import Floats, Indices, Item, Key, Mask, broadcast, make_mask, rank_within, take_rows
from ..remarks import SeriousWarning
from ..solve.frame import Frame
from ..solve.run import Run, Task
from ..solve.solutions import solve_remaining_rows
from ..solve.vectorised.cells import Proved, find_range, solve_by_cells
from ..units.variable import Range
from .attempts import Attempt, retry_with_surplus_equations, solve_defined_results
from .correlations import Uncertainties, uncertainties_of
from .explain.cautions import collect_cautions
from .explain.doubts import describe_doubt, describe_undecided
from .explain.failure import sort_by_relevance, summarise_event
from .question import Question
from .ranking import rank_solutions
from .result import Result, RowOutcomes, Solution

BATCH = (
    250_000  # rows: few enough for the processor's cache, and enough for threads not to wait on each other
)
_MOST_THREADS = 4  # beyond which memory is the limit
_MOST_NUMBERS = 10 * limits.ROWS  # in the arrays of second and later solutions


class _Batch(NamedTuple):
    """Consecutive rows after the vectorised pass: those accepted, those refused, and what it solved."""

    size: int
    rows: range | Indices  # those that are numbers within bounds
    given: Frame
    refused: dict[str, Indices]
    quick: Proved | None

    @property
    def row_indices(self) -> Indices:
        """The accepted rows' indices among all rows."""
        return np.arange(self.rows.start, self.rows.stop) if isinstance(self.rows, range) else self.rows


@dataclass
class _Layer:
    """The first solution of every row, or the second, and so on."""

    values: dict[str, Floats]
    variances: dict[str, dict[str, Floats]] = field(default_factory=dict)


class BatchSolver:
    """Solves a question about arrays in batches, and stores each batch's solutions and statuses."""

    def __init__(self, question: Question, task: Task, shape: tuple[int, ...]) -> None:
        self.question, self.task, self.size = question, task, math.prod(shape)
        self.rows = RowOutcomes(task.trace, shape)
        self.given = Frame.from_bindings(
            self._flatten({name: value.si for name, value in question.given.items()}), self.size
        )
        spreads, correlations, fitted = uncertainties_of(question, task.plan)
        self.uncertainties = Uncertainties(self._flatten(spreads), self._flatten(correlations), fitted)
        self.layers = [_Layer({name: np.empty(self.size) for name in task.plan.found})]

    def _flatten(self, values: Mapping[Key, Item]) -> dict[Key, Item]:
        flat = dict(values)
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                flat[name] = np.broadcast_to(value, self.rows.shape).reshape(-1)  # type: ignore[assignment]
        return flat

    def solve(self) -> Result:
        """Solve every row, and return the Result in the shape of the arrays."""
        for batch in self._start_batches():
            self._finish_batch(batch)
        for remark in self.question.remarks(self.task.plan.found):
            if isinstance(remark, SeriousWarning):
                self.rows.add_remark(remark.status, np.arange(self.size))
        shape, units = self.rows.shape, {name: self.question.unit(name) for name in self.task.plan.found}

        def restore_shape(arrays: Mapping[str, Floats]) -> dict[str, Floats]:
            return {name: array.reshape(shape) for name, array in arrays.items()}

        solutions = [
            Solution(
                units,
                restore_shape(layer.values),
                [],
                {name: restore_shape(parts) for name, parts in layer.variances.items()},
            )
            for layer in self.layers
        ]
        return Result(self.question, self.task.plan, solutions, self.rows)

    def _start_batches(self) -> Iterator[_Batch]:
        """Yield the batches in order. The path by cells is all NumPy, so several go through it at once."""
        parts = [range(first, min(first + BATCH, self.size)) for first in range(0, self.size, BATCH)]
        threads = min(os.cpu_count() or 1, _MOST_THREADS, len(parts))
        if threads < 2 or self.task.memory:
            yield from map(self._start_batch, parts)
            return
        with ThreadPoolExecutor(threads) as pool:
            pending: deque[Future[_Batch]] = deque()
            for part in parts:
                pending.append(pool.submit(self._start_batch, part))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            yield from (future.result() for future in pending)

    def _start_batch(self, part: range) -> _Batch:
        """Refuse the rows with bad values, and run the vectorised pass on the others."""
        with np.errstate(all="ignore"):
            here = slice(part.start, part.stop)
            values = take_rows(self.given.values, here)
            ranges = {name: find_range(x) for name, x in values.items()}
            faults = self._find_bad_rows(values, ranges)
            rows: range | Indices = part
            if faults:
                good = ~np.any(list(faults.values()), axis=0)
                values, rows = take_rows(values, good), part.start + np.flatnonzero(good)
            for name, span in ranges.items():
                bounds = self.question.problem.bounds.get(name, Range())
                if values[name].ndim and len(rows) and not bounds.low <= span.low <= span.high <= bounds.high:
                    values[name] = np.clip(values[name], *bounds)
                    ranges[name] = find_range(values[name])
                elif faults and len(rows):
                    ranges[name] = find_range(values[name])
            given = Frame(values, len(rows), None, self.given.curves)
            quick = solve_by_cells(self.task, given, ranges) if len(rows) else None
            for name, column in self.layers[0].values.items():
                one_each = quick and quick.frame.row is None and not faults
                column[here] = quick.frame.values[name] if quick and one_each else np.nan
        refused = {text: part.start + np.flatnonzero(mask) for text, mask in faults.items()}
        return _Batch(len(part), rows, given, refused, quick)

    def _find_bad_rows(self, values: Mapping[str, Floats], ranges: Mapping[str, Range]) -> dict[str, Mask]:
        faults = {}
        for name, x in values.items():
            bounds, (least, most) = self.question.problem.bounds.get(name, Range()), ranges[name]
            if x.ndim and not (bounds.low <= least and most <= bounds.high and math.isfinite(least + most)):
                if name in self.task.plan.read:
                    faults[f"missing: {name} is not a number"] = ~np.isfinite(x)
                limit = bounds.format_limits(self.question.unit(name))
                faults[f"out of bounds: {name} must be {limit}"] = bounds.excludes(x) & np.isfinite(x)
        return {text: mask for text, mask in faults.items() if mask.any()}

    def _finish_batch(self, batch: _Batch) -> None:
        """Solve the rows that the vectorised pass left, and record all of the batch's results."""
        for text, rows in batch.refused.items():
            self.rows.add_remark(text, rows)
        self.rows.proved += batch.size - batch.given.size
        if not batch.given.size:
            return
        run = solve_remaining_rows(self.task, batch.given, batch.quick)
        if batch.quick and run.frame is batch.quick.frame and not run.events:
            crowded = self._store_solutions(batch, Attempt(self.task.plan, run), batch.quick.ranges)
            self.rows.proved += len(run.proved) - len(crowded)
            return
        attempts = retry_with_surplus_equations(self.question, self.task, batch.given, run)
        for attempt in attempts:
            self._record_events(batch, attempt.run)
        partial = solve_defined_results(self.question, self.task, batch.given, attempts[0].run)
        for event in (event for attempt in partial for event in attempt.run.events if event.term):
            self.rows.add_remark(summarise_event(event), batch.row_indices[np.unique(event.rows)])
        proved = make_mask(batch.given.size, *(attempt.run.proved for attempt in attempts))
        for attempt in partial:
            proved[np.setdiff1d(attempt.run.frame.rows, attempt.run.proved)] = False
        for attempt in [*attempts, *partial]:
            if attempt.run.frame.size:
                proved[self._store_solutions(batch, attempt, {})] = False
        self.rows.proved += int(proved.sum())

    def _record_events(self, batch: _Batch, run: Run) -> None:
        rows, solved = batch.row_indices, make_mask(batch.given.size, run.frame.rows)
        events, cause = sort_by_relevance(self.task.plan, run.events), np.full(len(rows), -1)
        for i, event in enumerate(events):
            cause[event.rows] = i
        for i, event in enumerate(events):
            self.rows.add_remark(summarise_event(event), rows[(cause == i) & ~solved])
            if text := describe_doubt(event):
                self.rows.add_remark(f"warning: {text}", rows[make_mask(len(rows), event.rows) & solved])
        self.rows.undecided = self.rows.undecided or describe_undecided(self.question, run.events)

    def _store_solutions(self, batch: _Batch, attempt: Attempt, ranges: Mapping[str, Range]) -> Indices:
        """Rank an attempt's solutions, and put them in the layers with their warnings.

        Return the rows whose solutions did not all fit. `ranges` are those of the values, if
        the path by cells solved every row.
        """
        plan, run = attempt
        checks = [
            caution
            for caution in collect_cautions(self.question, plan)
            if not (ranges and caution.is_ruled_out(ranges))
        ]
        stored = bool(ranges) and run.frame.row is None and isinstance(batch.rows, range)
        if stored and not self.uncertainties.std_devs:
            # Each row has its one solution in place already, and lacks only its warnings.
            for caution, applies in (
                rank_solutions(plan, run.frame, checks, self.uncertainties).flags if checks else ()
            ):
                warned = np.flatnonzero(broadcast(applies, (run.frame.size,)))
                self.rows.add_remark(f"warning: {caution.text}", warned + batch.rows[0])
            return np.arange(0)
        rows = batch.row_indices
        frame, flags, budget = rank_solutions(plan, run.frame, checks, self.uncertainties.take(rows))
        places, depths = (
            rows[frame.rows],
            rank_within(frame.rows) if frame.row is not None else np.zeros(frame.size, int),
        )
        counts = np.bincount(frame.rows, minlength=len(rows))
        for count in np.unique(counts[counts > 1]):
            self.rows.add_remark(f"{count} solutions: the preferred one is given", rows[counts == count])
        for caution, applies in flags:
            self.rows.add_remark(
                f"warning: {caution.text}", places[broadcast(applies, (frame.size,)) & (depths == 0)]
            )
        for depth in range(counts.max()):
            if depth == len(self.layers):
                if (
                    depth * self.size * len(plan.found) * (1 + len(self.uncertainties.std_devs))
                    > _MOST_NUMBERS
                ):
                    return np.flatnonzero(counts > depth)
                self.layers.append(
                    _Layer({name: np.full(self.size, np.nan) for name in self.task.plan.found})
                )
            layer, chosen = self.layers[depth], depths == depth
            for name in plan.found:
                layer.values[name][places[chosen]] = frame.column(name)[chosen]
                for label, part in budget.variances[name].items() if budget else ():
                    if label not in layer.variances.setdefault(name, {}):
                        layer.variances[name][label] = np.full(self.size, np.nan)
                    layer.variances[name][label][places[chosen]] = part[chosen]
        return np.arange(0)
