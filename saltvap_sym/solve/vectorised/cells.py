"""The quickest way through a Plan: floats for the rows, and enclosures once for a cell that holds them all.

The premises, each shown by enclosures over the cell:
- a closed form is an exact peel whose pivots are not zero, and whose equation is continuous as written;
- or all roots lie in monotone pieces, so that a small residual in one of them is next to its only root;
- rounding, carried from step to step by bounds on the slopes, is too small to matter;
- a condition holds or fails throughout, or by more than its rounding.

A row for which any of that fails, or that has no solution, is left for the other ways.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...certify.conditions import Truth
from ...certify.monotone import Piece
from ...language.formula import Formula
from ...numeric.arrays import (
    Floats,
    Indices,
    Mask,
    Values,
    broadcast,
    every,
    everywhere,
    make_mask,
    scalar,
    take_rows,
)
from ...planning.conditions import lower_condition
from ...planning.plan import Step
from ...units.variable import Range
from ..frame import Frame
from ..heuristics.bracket import run_newton, run_safeguarded_newton
from ..run import Task
from .cell_proofs import (
    Errors,
    find_cell,
    prove_closed_form,
    prove_condition,
    prove_constants,
    prove_pieces,
    prove_pivots,
    widen_to_grid,
)

_MOST_SOLUTIONS = 8  # for each row
_FEWEST_REDUCED = 50_000  # rows, from which a block is worth turning into one equation
_MEDIAN_SAMPLE = 101
_FEWEST_SPLIT = 8_192  # rows, below which another proof costs more than it saves


class Proved(NamedTuple):
    """All solutions of the rows that are in `frame`, and the range of each value over them."""

    frame: Frame
    ranges: dict[str, Range]


class _Roots(NamedTuple):
    """A root for each `parent` candidate, or for all, with their range and a bound on their error."""

    parent: Indices | None
    x: Floats
    span: Range
    error: float


def find_range(values: Floats) -> Range:
    """Return the least and the greatest of the values."""
    if values.ndim:
        return Range(float(values.min()), float(values.max()))
    return Range(float(values), float(values))


def solve_by_cells(task: Task, frame: Frame, ranges: Mapping[str, Range]) -> Proved | None:
    """Return the solutions of the rows that can be proved in this way.

    `ranges` are those of the given values.
    """
    plan, size, ranges = (
        task.plan.reduced if frame.size >= _FEWEST_REDUCED else task.plan,
        frame.size,
        dict(ranges),
    )
    if not all(len(step.unknowns) == 1 and not step.holds_integral for step in plan.steps):
        return None
    errors = {name: origin.offset_error for name, origin in task.origins.items()}
    for step, conditions in zip((None, *plan.steps), plan.conditions, strict=True):
        if step:
            found, failed = _recall_step(task, step, frame, ranges, errors)
            if not found:
                return None
            name, lost = step.unknowns[0], frame.rows[failed] if len(failed) else failed
            parts = [
                (frame if f.parent is None else frame.take(f.parent)).with_values({name: f.x}) for f in found
            ]
            frame = Frame.join(parts)
            ranges[name] = Range(min(f.span.low for f in found), max(f.span.high for f in found))
            errors[name] = max(f.error for f in found)
            if len(lost):
                frame = frame.where(~make_mask(size, lost)[frame.rows])
        for condition in conditions:
            holds, fails = _judge_condition(condition, frame, ranges, errors)
            if not every(holds):
                lost = frame.rows[~broadcast(holds | fails, (frame.size,))]
                frame = frame.where(holds & ~make_mask(size, lost)[frame.rows])
        if not 0 < frame.size <= _MOST_SOLUTIONS * size:
            return None
    if frame.size == size and frame.row is not None and every(frame.row == np.arange(size)):
        frame = replace(frame, row=None)
    task.trace.rows_by_cell += frame.size
    return Proved(frame, ranges)


def _judge_condition(
    condition: Formula, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[Mask, Mask]:
    """Return where a condition is shown to hold, and where to fail."""
    lowered, holds, fails = lower_condition(condition), everywhere(True), everywhere(False)
    proof = prove_condition(condition, find_cell(lowered.margins.names, frame.curves, ranges, errors))
    if isinstance(proof, Truth):
        return everywhere(proof is Truth.HOLDS), everywhere(proof is Truth.FAILS)
    for margin, rounding in zip(lowered.margins.evaluate(frame.bindings), proof, strict=True):
        error = rounding.total(errors) if rounding else math.inf
        holds, fails = holds & (margin > error), fails | (margin < -error)
    return holds, fails


def _recall_step(
    task: Task, step: Step, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Roots], Indices]:
    tolerance = task.plan.tolerance(step.unknowns[0])
    if task.memory is None:
        return _solve_step(step, tolerance, frame, ranges, errors)
    key = [
        tolerance,
        frame.size,
        *(frame.bindings[name] for name in step.inputs),
        *map(errors.get, step.inputs),
    ]
    return task.memory.recall(step, key, lambda: _solve_step(step, tolerance, frame, ranges, errors))


def _solve_step(
    step: Step, tolerance: float, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Roots], Indices]:
    """Return the roots, and the candidates whose roots cannot be proved. A cell that fails is halved."""
    method = _solve_by_formula if step.closed_form and step.closed_form.isolation.exact else _solve_in_pieces
    clear = not step.relations[0].pivots or prove_pivots(
        step, find_cell(step.inputs, frame.curves, ranges, errors)
    )
    if clear and (outcome := method(step, tolerance, frame, ranges, errors)) is not None:
        return outcome
    varying = [name for name in step.inputs if name in frame.values and frame.values[name].ndim]
    # A closed form is quick enough in intervals, row by row.
    if frame.size < _FEWEST_SPLIT or not varying or step.closed_form:
        return [], np.arange(frame.size)
    widest = max(
        varying, key=lambda name: (ranges[name].high - ranges[name].low) / (max(map(abs, ranges[name])) or 1)
    )
    found, failed = [], []
    lower = frame.values[widest] <= np.median(frame.values[widest][:: frame.size // _MEDIAN_SAMPLE])
    if every(lower):
        return [], np.arange(frame.size)
    for half in (np.flatnonzero(lower), np.flatnonzero(~lower)):
        part = frame.take_as_input(half)
        some, lost = _solve_step(
            step,
            tolerance,
            part,
            {**ranges, **{name: find_range(part.values[name]) for name in varying}},
            errors,
        )
        found += [f._replace(parent=half if f.parent is None else half[f.parent]) for f in some]
        failed.append(half[lost])
    return found, np.concatenate(failed)


def _solve_by_formula(
    step: Step, tolerance: float, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Roots], Indices] | None:
    assert step.closed_form
    name, found, failed = step.unknowns[0], [], [np.arange(0)]
    inputs = find_cell(step.inputs, frame.curves, ranges, errors)
    for x in step.closed_form.as_written.evaluate(frame.bindings, in_place=True):
        span = find_range(x)
        if not math.isfinite(span.low + span.high):
            return None
        if not (proof := prove_closed_form(step, (*inputs, (name, widen_to_grid(span, 0.0))))):
            return None
        rounding, least_slope = proof
        kept, lost = _filter_by_bounds(
            step, tolerance, _Roots(None, x, span, rounding.total(errors) / least_slope), frame.size
        )
        found += kept
        failed.append(lost)
    return found, np.concatenate(failed)


def _filter_by_bounds(step: Step, tolerance: float, found: _Roots, size: int) -> tuple[list[_Roots], Indices]:
    """Keep what is sharp and clear within the bounds, drop what is clear outside, and fail the rest."""
    (low, high), (least, most), error = step.bounds[step.unknowns[0]], found.span, found.error
    if low <= least - error and most + error <= high and error < tolerance * max(least, -most):
        return [found], np.arange(0)
    x, parent = broadcast(found.x, (size,)), np.arange(size) if found.parent is None else found.parent
    sharp = error < tolerance * abs(x)
    inside = sharp & (low <= x - error) & (x + error <= high)
    outside = sharp & ((x < low - 2 * tolerance * abs(x)) | (x > high + 2 * tolerance * abs(x)))
    kept = [_Roots(parent[inside], x[inside], find_range(x[inside]), error)] if inside.any() else []
    return kept, parent[~inside & ~outside]


def _solve_in_pieces(
    step: Step, tolerance: float, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Roots], Indices] | None:
    block = step.block
    values, ranges, errors = dict(frame.bindings), dict(ranges), dict(errors)
    roundings = prove_constants(step, find_cell(step.inputs, frame.curves, ranges, errors))
    for name, x, rounding in zip(
        block.constant_names,
        block.constants.evaluate(values, in_place=True, roughly=True),
        roundings,
        strict=True,
    ):
        if not rounding:
            return None
        values[name], ranges[name], errors[name] = x, find_range(x), rounding.total(errors)
        if not math.isfinite(sum(ranges[name]) + errors[name]):
            return None
    proofs = prove_pieces(step, find_cell(block.system.parameter_names, frame.curves, ranges, errors))
    if proofs is None:
        return None
    found, failed = [], [np.arange(0)]
    for piece, rounding in proofs:
        roots, lost = _solve_in_piece(
            step,
            take_rows(values, slice(None), block.system.parameter_names),
            frame.size,
            piece,
            rounding.total(errors),
        )
        failed.append(lost)
        if roots:
            kept, lost = _filter_by_bounds(
                step, tolerance, roots, frame.size if roots.parent is None else len(roots.parent)
            )
            found += kept
            failed.append(lost)
    return found, np.concatenate(failed)


def _solve_in_piece(
    step: Step, values: Values, size: int, piece: Piece, noise: float
) -> tuple[_Roots | None, Indices]:
    """Return the roots in one piece, and the candidates that are in doubt.

    A residual below `noise` is truly below twice that, and the least slope then bounds the error.
    """
    tape, name = step.block.system.residuals_and_slopes, step.unknowns[0]
    error = 3 * noise / piece.least_slope  # with the last step of Newton's method
    low, high = piece.low + error, piece.high - error
    x, miss = run_newton(tape, name, values, piece.low, piece.high, noise)
    span = find_range(x)
    if every(miss <= noise) and low < span.low and span.high < high:
        return _Roots(None, x, span, error), np.arange(0)
    x = np.array(broadcast(x, (size,)))
    solved: Mask = (miss <= noise) & (low < x) & (x < high)
    rest = np.flatnonzero(~solved)
    first, last = (
        broadcast(
            step.block.system.residuals.evaluate(take_rows(values, rest) | {name: scalar(end)})[0], rest.shape
        )
        for end in (piece.low, piece.high)
    )
    clear = (abs(first) > noise) & (abs(last) > noise)
    crossing, no_root = rest[clear & ((first > 0) != (last > 0))], rest[clear & ((first > 0) == (last > 0))]
    if len(crossing):
        ends = np.full(len(crossing), piece.low), np.full(len(crossing), piece.high)
        x[crossing], miss = run_safeguarded_newton(
            tape, name, take_rows(values, crossing), *ends, piece.rising
        )
        solved[crossing] = miss <= noise
    failed, parent = np.flatnonzero(~solved & ~make_mask(size, no_root)), np.flatnonzero(solved)
    if not len(parent):
        return None, failed
    return _Roots(None if len(parent) == size else parent, x[parent], find_range(x[parent]), error), failed
