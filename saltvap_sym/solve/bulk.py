"""The quick way through a Plan: floats for the rows, and enclosures once for a cell that holds them all.

The premises, each shown by enclosures over the cell:
- a closed form is an exact peel whose pivots are not zero, and whose equation is continuous as written;
- or all roots lie in monotone pieces, so that a small residual in one of them is next to its only root;
- rounding, carried from step to step by bounds on the slopes, is too small to matter.

A row for which any of that fails, or that has no solution, is left for `run`.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..certify.bisection import cut_between
from ..certify.monotone import Piece
from ..numeric.arrays import Floats, Indices, Mask, Values, broadcast, every, make_mask, scalar, take_rows
from ..numeric.bracket import newton, safeguarded
from ..numeric.floats import evaluate_rows, probe
from ..planning.plan import Step
from ..symbolic.functions import quadrature
from ..units.variable import Range
from .cells import (
    Errors,
    cell_around,
    constants_proof,
    on_the_grid,
    peel_proof,
    pieces_proof,
    pivots_proof,
)
from .conditions import holds
from .frame import Frame
from .run import Task

_MOST_SOLUTIONS = 8  # for each row
_MEDIAN_SAMPLE = 101
_FEWEST_SPLIT = 8_192  # rows, below which another proof costs more than it saves


class Vouched(NamedTuple):
    """All solutions of the rows that are in `frame`, and the range of each value over them."""

    frame: Frame
    ranges: dict[str, Range]


class _Found(NamedTuple):
    parent: Indices | None
    x: Floats
    span: Range
    error: float


def range_of(values: Floats) -> Range:
    if values.ndim:
        return Range(float(values.min()), float(values.max()))
    return Range(float(values), float(values))


def vouched(task: Task, frame: Frame, ranges: Mapping[str, Range]) -> Vouched | None:
    """`ranges` has those of the given values."""
    plan, size, ranges = task.plan, frame.size, dict(ranges)
    if not all(len(step.unknowns) == 1 and _has_no_integral(step) for step in plan.steps):
        return None
    errors = {name: origin.offset_error for name, origin in task.origins.items()}
    for step, conditions in zip((None, *plan.steps), plan.conditions, strict=True):
        if step:
            found, failed = _recalled(task, step, frame, ranges, errors)
            if not found:
                return None
            name, lost = step.unknowns[0], frame.rows[failed] if len(failed) else failed
            parts = [(frame if f.parent is None else frame.take(f.parent)).having({name: f.x}) for f in found]
            frame = Frame.joined(parts)
            ranges[name] = Range(min(f.span.low for f in found), max(f.span.high for f in found))
            errors[name] = max(f.error for f in found)
            if len(lost):
                frame = frame.where(~make_mask(size, lost)[frame.rows])
        for condition in conditions:
            frame = frame.where(holds(condition, frame.bindings))
        if not 0 < frame.size <= _MOST_SOLUTIONS * size:
            return None
    if frame.size == size and frame.row is not None and every(frame.row == np.arange(size)):
        frame = replace(frame, row=None)
    return Vouched(frame, ranges)


@lru_cache(maxsize=5_000)
def _has_no_integral(step: Step) -> bool:
    return not step.relations[0].written.has(quadrature)


def _recalled(
    task: Task, step: Step, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Found], Indices]:
    tolerance = task.plan.tolerance(step.unknowns[0])
    if task.memory is None:
        return _solved(step, tolerance, frame, ranges, errors)
    key = [
        tolerance,
        frame.size,
        *(frame.bindings[name] for name in step.inputs),
        *map(errors.get, step.inputs),
    ]
    return task.memory.recalled(step, key, lambda: _solved(step, tolerance, frame, ranges, errors))


def _solved(
    step: Step, tolerance: float, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Found], Indices]:
    """The roots, and the candidates for which they cannot be vouched for."""
    method = _peeled if step.closed_form and step.closed_form.exact else _bracketed
    clear = not step.relations[0].pivots or pivots_proof(
        step, cell_around(step.inputs, frame.curves, ranges, errors)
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
        part = frame.apart(half)
        some, lost = _solved(
            step,
            tolerance,
            part,
            {**ranges, **{name: range_of(part.values[name]) for name in varying}},
            errors,
        )
        found += [f._replace(parent=half if f.parent is None else half[f.parent]) for f in some]
        failed.append(half[lost])
    return found, np.concatenate(failed)


def _peeled(
    step: Step, tolerance: float, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Found], Indices] | None:
    assert step.closed_form
    name, found, failed = step.unknowns[0], [], [np.arange(0)]
    inputs = cell_around(step.inputs, frame.curves, ranges, errors)
    for x in evaluate_rows(step.closed_form.as_written, frame.bindings):
        span = range_of(x)
        if not math.isfinite(span.low + span.high):
            return None
        if not (proof := peel_proof(step, (*inputs, (name, on_the_grid(span, 0.0))))):
            return None
        rounding, least_slope = proof
        kept, lost = _placed(
            step, tolerance, _Found(None, x, span, rounding.total(errors) / least_slope), frame.size
        )
        found += kept
        failed.append(lost)
    return found, np.concatenate(failed)


def _placed(step: Step, tolerance: float, found: _Found, size: int) -> tuple[list[_Found], Indices]:
    """Keep what is sharp and clear within the bounds, drop what is clear outside, and fail the rest."""
    (low, high), (least, most), error = step.bounds[step.unknowns[0]], found.span, found.error
    if low <= least - error and most + error <= high and error < tolerance * max(least, -most):
        return [found], np.arange(0)
    x, parent = broadcast(found.x, (size,)), np.arange(size) if found.parent is None else found.parent
    sharp = error < tolerance * abs(x)
    inside = sharp & (low <= x - error) & (x + error <= high)
    outside = sharp & ((x < low - 2 * tolerance * abs(x)) | (x > high + 2 * tolerance * abs(x)))
    kept = [_Found(parent[inside], x[inside], range_of(x[inside]), error)] if inside.any() else []
    return kept, parent[~inside & ~outside]


def _bracketed(
    step: Step, tolerance: float, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Found], Indices] | None:
    block = step.block
    values, ranges, errors = dict(frame.bindings), dict(ranges), dict(errors)
    roundings = constants_proof(step, cell_around(step.inputs, frame.curves, ranges, errors))
    for name, x, rounding in zip(
        block.constant_names, probe(block.constant_program, values), roundings, strict=True
    ):
        if not rounding:
            return None
        values[name], ranges[name], errors[name] = x, range_of(x), rounding.total(errors)
        if not math.isfinite(sum(ranges[name]) + errors[name]):
            return None
    proofs = pieces_proof(step, cell_around(block.parameter_names, frame.curves, ranges, errors))
    if proofs is None:
        return None
    found, failed = [], [np.arange(0)]
    for piece, rounding in proofs:
        roots, lost = _in_piece(
            step,
            take_rows(values, slice(None), block.parameter_names),
            frame.size,
            piece,
            rounding.total(errors),
        )
        failed.append(lost)
        if roots:
            kept, lost = _placed(
                step, tolerance, roots, frame.size if roots.parent is None else len(roots.parent)
            )
            found += kept
            failed.append(lost)
    return found, np.concatenate(failed)


def _in_piece(
    step: Step, values: Values, size: int, piece: Piece, noise: float
) -> tuple[_Found | None, Indices]:
    """A residual below `noise` is truly below twice that, and the least slope then bounds the error."""
    program, name = step.block.system.values_and_slopes, step.unknowns[0]
    error = 3 * noise / piece.least_slope  # with the last step of Newton's method
    low, high = piece.low + error, piece.high - error
    x, miss = newton(program, name, values, piece.low, piece.high, noise)
    span = range_of(x)
    if every(miss <= noise) and low < span.low and span.high < high:
        return _Found(None, x, span, error), np.arange(0)
    x = np.array(broadcast(x, (size,)))
    solved: Mask = (miss <= noise) & (low < x) & (x < high)
    rest = np.flatnonzero(~solved)
    first, last = (
        broadcast(
            probe(step.block.system.values, take_rows(values, rest) | {name: scalar(end)})[0], rest.shape
        )
        for end in (piece.low, piece.high)
    )
    clear = (abs(first) > noise) & (abs(last) > noise)
    crossing, no_root = rest[clear & ((first > 0) != (last > 0))], rest[clear & ((first > 0) == (last > 0))]
    if len(crossing):
        ends = np.full(len(crossing), piece.low), np.full(len(crossing), piece.high)
        x[crossing], miss = safeguarded(
            program, name, take_rows(values, crossing), *ends, piece.rising, cut_between
        )
        solved[crossing] = miss <= noise
    failed, parent = np.flatnonzero(~solved & ~make_mask(size, no_root)), np.flatnonzero(solved)
    if not len(parent):
        return None, failed
    return _Found(None if len(parent) == size else parent, x[parent], range_of(x[parent]), error), failed
