"""Take many rows through a Plan in the kernel, in floats, for as long as nothing about them is in doubt.

It does for a plain row just what the driver would. A row with a root that is rough, at a bound, a limit or
not shown to be alone is left to the driver. So is one whose search does not finish, unless the question is
hasty. It then keeps the roots that it has, and is not proved.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ...certify.conditions import drop_where_unmet
from ...certify.kernel.bisection import OFF_MIDDLE, find_inner_point
from ...certify.kernel.layout import ONE_ROOT, PENDING, UNRESOLVED
from ...certify.many_rows import (
    RowsFound,
    apply_formulas_to_rows,
    join_found,
    search_many_rows,
    verify_guesses,
)
from ...certify.paving import Paving
from ...errors import join_words
from ...language.formula import Formula
from ...numeric.arrays import Curve, Indices, Mask, make_mask, take_rows
from ...numeric.backends import FLOATS
from ...numeric.kernel.intervals import CONTINUOUS, PARTIAL, Interval, point
from ...numeric.tape import Column, Columns, are_continuous, make_intervals, may_be_zero
from ...numeric.tolerances import CONSISTENT, LARGEST, SHARP, SMALLEST
from ...planning.conditions import lower_condition
from ...planning.plan import Step
from ...symbolic.lowering import make_tape
from ..events import Event, Kind
from ..frame import Frame
from ..given_values import IN_SI
from ..heuristics.multistart import count_starts, follow_starts, scatter_starts
from ..run import Run, Task
from ..steps import branches, check, closed_form, search
from ..steps.admission import NEXT_TO_ZERO, choose_float, clip_to_bounds
from ..steps.constants import NEIGHBOURHOOD, stand_in_for
from ..steps.pivots import are_pivots_clear

_FEWEST_RETRIED = 4  # rows
_MOST_ROOTS = 8  # of one candidate


class _Candidates(NamedTuple):
    """A frame, with a column of enclosures for each of its values."""

    frame: Frame
    spans: Columns

    def take(self, index: Indices) -> "_Candidates":
        """Return the candidates at these places."""
        return _Candidates(self.frame.take(index), take_rows(self.spans, index))


def solve_in_kernel(task: Task, given: Frame) -> tuple[Run, Indices]:
    """Return the run of the plain rows, and the rows that are left. Blocks are also tried as one equation."""
    run, left = _Pass(task, given).solve()
    if len(left) < _FEWEST_RETRIED or task.plan.reduced.steps == task.plan.steps:
        return run, left
    again, still_left = _Pass(replace(task, plan=task.plan.reduced), given.take_as_input(left)).solve()
    return Run.join([run, again.renumber(left)]), left[still_left]


class _Pass:
    """One pass of many rows through a Plan."""

    def __init__(self, task: Task, given: Frame) -> None:
        self.task, self.given = task, given
        self.left, self.unfinished = np.zeros(given.size, bool), np.zeros(given.size, bool)
        self.events: list[Event] = []

    def solve(self) -> tuple[Run, Indices]:
        """Return the run of the plain rows, and the rows that are left."""
        task, spans = self.task, {}
        for name in task.plan.read & self.given.values.keys():
            origin, x = task.origins.get(name, IN_SI), self.given.values[name]
            spans[name] = (
                origin.enclose_column(x) if x.ndim else FLOATS.enclose_exact(origin.recover_decimal(float(x)))
            )
        candidates = self.filter_by_conditions(
            task.plan.conditions[0], _Candidates(self.given, {**self.given.curves, **spans})
        )
        for step, conditions in zip(task.plan.steps, task.plan.conditions[1:], strict=True):
            if candidates.frame.size:
                with task.trace.measure(step.whole, FLOATS.digits):
                    candidates = (
                        self.solve_step(step, candidates) if step.unknowns else self.check(step, candidates)
                    )
                if task.memory:
                    inputs = (candidates.frame.bindings.get(name) for name in step.inputs)
                    task.memory.recall(step, ["rows", *inputs], lambda: None)
                candidates = self.filter_by_conditions(conditions, candidates)
        # A row that is still here has been decided by `certify` at every step, but for the unfinished ones.
        run = Run(candidates.frame, np.flatnonzero(~self.unfinished), self.events)
        return run.where(~self.left), np.flatnonzero(self.left)

    def record(
        self, kind: Kind, cause: Step | Formula, frame: Frame, places: Indices, term: str = ""
    ) -> None:
        """Record what befell the candidates at these places."""
        if len(places):
            self.events.append(
                Event(kind, cause, frame.values_at(places[0]), term, rows=np.unique(frame.rows[places]))
            )

    def keep(self, candidates: _Candidates, passes: Mask, fails: Mask) -> _Candidates:
        """Return the candidates that pass. The row of one that neither passes nor fails is left."""
        self.left[candidates.frame.rows[~passes & ~fails]] = True
        kept = passes & ~self.left[candidates.frame.rows]
        return candidates if kept.all() else candidates.take(np.flatnonzero(kept))

    def filter_by_conditions(self, conditions: Sequence[Formula], candidates: _Candidates) -> _Candidates:
        """Return the candidates for which enclosures show the conditions to hold."""
        for condition in conditions:
            if candidates.frame.size:
                holds, fails = lower_condition(condition).judge_rows(candidates.spans, candidates.frame.size)
                self.record(Kind.CONDITION, condition, candidates.frame, np.flatnonzero(fails))
                candidates = self.keep(candidates, holds, fails)
        return candidates

    def check(self, step: Step, candidates: _Candidates) -> _Candidates:
        """Return the candidates that satisfy a surplus equation."""
        self.task.trace.note_route(step, check.ROUTE)
        miss, *scales = step.check.enclose_rows(candidates.spans, candidates.frame.size)
        least = CONSISTENT * sum(np.nan_to_num(scale["low"], posinf=0) for scale in scales)
        most = CONSISTENT * sum(np.nan_to_num(scale["high"], nan=np.inf, posinf=np.inf) for scale in scales)
        fails = (miss["low"] > most) | (miss["high"] < -most)
        self.record(Kind.CONTRADICTION, step, candidates.frame, np.flatnonzero(fails))
        return self.keep(
            candidates, are_continuous(miss) & (np.maximum(miss["high"], -miss["low"]) <= least), fails
        )

    def solve_step(self, step: Step, candidates: _Candidates) -> _Candidates:
        """Return the candidates extended by each root of a step."""
        if step.branches:
            self.task.trace.note_route(step, branches.ROUTE)
        found = []
        for branch, excluded in step.branches or [(step, make_tape())]:
            roots = self.admit_roots(branch, candidates, *self.find_roots(branch, candidates))
            for gap in excluded.enclose_rows(roots.spans, roots.frame.size) if excluded.outputs else ():
                self.left[candidates.frame.rows[roots.frame.rows[may_be_zero(gap)]]] = True
            found.append(roots)
        parents = np.concatenate([roots.frame.rows for roots in found])
        counts = np.bincount(parents, minlength=candidates.frame.size)
        self.record(Kind.NO_ROOT, step.whole, candidates.frame, np.flatnonzero(counts == 0))
        self.left[candidates.frame.rows[counts > _MOST_ROOTS]] = True
        if step.relations[0].pivots:
            self.task.trace.note_route(step, search.AS_ONE)
            self.left[
                candidates.frame.rows[_find_unclear_pivots(step, candidates.spans, np.arange(len(counts)))]
            ] = True
        order = np.argsort(parents, kind="stable")
        order = order[~self.left[candidates.frame.rows[parents[order]]]]
        frame, spans = (
            candidates
            if np.array_equal(parents[order], np.arange(len(counts)))
            else candidates.take(parents[order])
        )
        values = {
            name: np.concatenate([r.frame.values[name] for r in found])[order] for name in step.unknowns
        }
        sides = {
            name: np.concatenate([np.asarray(r.spans[name]) for r in found])[order] for name in step.unknowns
        }
        return _Candidates(frame.with_values(values), {**spans, **sides})

    def find_roots(self, step: Step, candidates: _Candidates) -> tuple[RowsFound, Sequence[str]]:
        """Return boxes that hold every root of each candidate, and the unknowns that are their sides."""
        size = candidates.frame.size
        if not step.closed_form:
            return self.search(
                step, candidates, np.arange(size), only_if_undefined=False
            ), step.block.unknowns
        self.task.trace.note_route(step, closed_form.ROUTE)
        found = apply_formulas_to_rows(step.closed_form.formulas, candidates.spans, size)
        if not len(barren := np.flatnonzero(~make_mask(size, found.rows[found.verdicts == ONE_ROOT]))):
            return found, step.unknowns
        undefined = self.search(step, candidates, barren, only_if_undefined=True)
        return join_found([found, undefined], 1), step.unknowns

    def search(
        self, step: Step, candidates: _Candidates, places: Indices, only_if_undefined: bool
    ) -> RowsFound:
        """Search for the roots of the candidates at these places, in groups that lack the same constants."""
        block, spans, parts = step.block, take_rows(candidates.spans, places), []
        constants = dict(
            zip(block.constant_names, block.constants.enclose_rows(spans, len(places)), strict=True)
        )
        for lacking, group in _group_by_lack(
            {name: ~are_continuous(x) for name, x in constants.items()}, len(places)
        ):
            if not block.can_do_without(lacking):
                group = self.name_undefined(step, candidates, places[group], group)
            elif only_if_undefined:
                continue
            if len(group):
                columns = take_rows({**spans, **constants}, group) | stand_in_for(block, lacking)
                found = self.search_group(step, columns, candidates.frame.take(places[group]))
                parts.append(found._replace(rows=places[group][found.rows]))
        return join_found(parts, len(step.unknowns))

    def name_undefined(self, step: Step, candidates: _Candidates, places: Indices, group: Indices) -> Indices:
        """Return the part of a group that no limit can save, and record which term is undefined."""
        block, spans = step.block, take_rows(candidates.spans, places)
        nearby = {**spans, **{name: _widen(spans[name]) for name in block.constants.names}}
        constants = zip(block.constant_names, block.constants.enclose_rows(nearby, len(places)), strict=True)
        hopeless = np.zeros(len(places), bool)
        for lacking, some in _group_by_lack(
            {name: ~(x["low"] <= x["high"]) for name, x in constants}, len(places)
        ):
            hopeless[some] = not block.can_do_without(lacking)
        self.left[candidates.frame.rows[places[~hopeless]]] = True
        anywhere = {
            name: point(find_inner_point(side, OFF_MIDDLE))
            for name, side in zip(block.unknowns, block.box, strict=True)
        }
        unnamed = hopeless.copy()
        for values, (text, expr) in product([spans, {**spans, **anywhere}], step.terms):
            if unnamed.any() and (tape := make_tape(expr)).names and values.keys() >= {*tape.names}:
                (term,) = tape.enclose_rows(values, len(places))
                undefined = unnamed & ~((term["low"] <= term["high"]) & (term["decoration"] >= PARTIAL))
                self.record(Kind.UNDEFINED, step.whole, candidates.frame, places[undefined], text)
                unnamed &= ~undefined
        self.record(
            Kind.UNDEFINED,
            step.whole,
            candidates.frame,
            places[unnamed],
            f"a term in {join_words(step.sources)}",
        )
        return group[hopeless]

    def search_group(self, step: Step, columns: Columns, frame: Frame) -> RowsFound:
        """Search a block's bounds for each of the frame's candidates, whose parameters are the columns."""
        task, block = self.task, step.block
        task.trace.note_route(step, f"{search.ROUTE}, shared among rows")
        conditions = [
            condition
            for stage in task.plan.conditions
            for condition in stage
            if condition.names <= {*columns, *step.unknowns} and not condition.names.isdisjoint(step.unknowns)
        ]

        def drop_unwanted(paving: Paving, rows: Indices) -> Paving:
            for condition in conditions:
                known = {name: _find_hull(columns[name], rows) for name in condition.names & columns.keys()}
                paving = drop_where_unmet(paving, block.unknowns, lower_condition(condition), known)
            return paving

        budget = task.effort.allow_first_search(len(step.unknowns))
        found = search_many_rows(block.system, block.box, columns, frame.size, budget, drop_unwanted)
        return self.add_guessed_roots(step, columns, frame, found) if task.effort.is_hasty else found

    def add_guessed_roots(self, step: Step, columns: Columns, frame: Frame, found: RowsFound) -> RowsFound:
        """Return only roots, with those that Newton's method adds where the search did not finish."""
        block, parts = step.block, [found.take(found.verdicts == ONE_ROOT)]
        for kind, verdict in ((Kind.OUT_OF_WORK, PENDING), (Kind.UNRESOLVED, UNRESOLVED)):
            if len((undecided := found.take(found.verdicts == verdict)).rows):
                self.unfinished[frame.rows[undecided.rows]] = True
                self.record(kind, step.whole, frame, undecided.rows)
                sides = zip(
                    undecided.boxes["low"].min(axis=0), undecided.boxes["high"].max(axis=0), strict=True
                )
                hull = tuple((float(low), float(high), CONTINUOUS) for low, high in sides)
                self.events[-1] = self.events[-1]._replace(region=(hull,), along=block.unknowns)
        if len(block.unknowns) > 1 and len(rows := np.unique(found.rows[found.verdicts == PENDING])):
            self.task.trace.note_route(step, search.BY_NEWTON)
            count = count_starts(block, len(rows))
            starts, rows = np.tile(scatter_starts(block.box, count), len(rows)), np.repeat(rows, count)
            x, solved = follow_starts(block, block.evaluate_parameters(frame.bindings), rows, starts)
            guesses = make_intervals(*[x.T[solved].ravel()] * 2)
            parts.append(verify_guesses(block.system, columns, frame.size, rows[solved], guesses))
        roots = join_found(parts, len(block.unknowns))
        # Where floats show no root, more digits may find one in a box that they left unresolved.
        self.left[frame.rows[np.setdiff1d(found.rows[found.verdicts == UNRESOLVED], roots.rows)]] = True
        repeated = roots.find_repeated()
        return roots.take(~repeated | ~self.unfinished[frame.rows[roots.rows]])

    def admit_roots(
        self, step: Step, candidates: _Candidates, found: RowsFound, names: Sequence[str]
    ) -> _Candidates:
        """Return the roots within the bounds, as candidates whose rows are their parents' places."""
        rows = candidates.frame.rows
        self.left[rows[~found.find_decided(len(rows))]] = True
        found = found.take(~self.left[rows[found.rows]])
        parents = _Candidates(
            Frame(candidates.frame.values, len(rows), None, candidates.frame.curves), candidates.spans
        )
        frame, spans = parents.take(found.rows)
        sides = dict(zip(names, found.boxes.T, strict=True))
        values, plain, outside = {}, np.ones(frame.size, bool), np.zeros(frame.size, bool)
        for name, side in sides.items():
            low, high, (least, most) = side["low"], side["high"], step.bounds[name].widen()
            values[name] = clip_to_bounds(choose_float(step, frame.bindings, low, high), step.bounds[name])
            size = np.maximum(high, -low)
            plain &= (
                (low >= least)
                & (high <= most)
                & (high - low <= 2 * self.task.plan.tolerance(name) * size)
                & (size < LARGEST)
            )
            margin = 4 * SHARP * size + 2 * NEXT_TO_ZERO * (0 in step.bounds[name])
            outside |= (high + margin < least) | (low - margin > most)
        roots = _Candidates(frame.with_values(values), {**spans, **sides})
        for residual in step.as_written.enclose_rows(roots.spans, frame.size):
            plain &= are_continuous(residual)
        if step.closed_form and step is step.whole:
            self.record(Kind.OUTSIDE, step, candidates.frame, found.rows[outside])
        self.left[rows[found.rows[~plain & ~outside]]] = True
        return roots if plain.all() else roots.take(np.flatnonzero(plain))


def _find_unclear_pivots(step: Step, spans: Columns, rows: Indices) -> Indices:
    """Return the rows for which elimination is not shown to be sound, by the hulls of ever fewer rows."""
    if are_pivots_clear(step, {name: _find_hull(span, rows) for name, span in spans.items()}):
        return rows[:0]
    if len(rows) <= _FEWEST_RETRIED:
        return rows
    return np.concatenate([_find_unclear_pivots(step, spans, half) for half in np.array_split(rows, 2)])


def _group_by_lack(lacks: Mapping[str, Mask], size: int) -> list[tuple[frozenset[str], Indices]]:
    """Return each set of names that some rows lack, with those rows."""
    names = [name for name, mask in lacks.items() if mask.any()]
    if not names:
        return [(frozenset(), np.arange(size))]
    patterns, which = np.unique(
        np.stack([lacks[name] for name in names], axis=1), axis=0, return_inverse=True
    )
    return [
        (frozenset(np.array(names)[pattern].tolist()), np.flatnonzero(which.ravel() == i))
        for i, pattern in enumerate(patterns)
    ]


def _widen(span: Column) -> Column:
    if isinstance(span, tuple):
        margin = NEIGHBOURHOOD * max(span[1], -span[0]) + SMALLEST
        return span[0] - margin, span[1] + margin, span[2]
    if not isinstance(span, np.ndarray):
        return span
    margins = NEIGHBOURHOOD * np.maximum(span["high"], -span["low"]) + SMALLEST
    return make_intervals(span["low"] - margins, span["high"] + margins)


def _find_hull(span: Column, rows: Indices) -> Interval | Curve:
    if not isinstance(span, np.ndarray):
        return span
    return float(span["low"][rows].min()), float(span["high"][rows].max()), CONTINUOUS
