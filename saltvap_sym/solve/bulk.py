"""The quick way through a Plan: floats for the rows, and enclosures once for a cell that holds them all.

The premises, each shown by enclosures over the cell:
- a closed form is an exact peel whose pivots are not zero, and whose equation is continuous as written;
- or all roots lie in monotone pieces, so that a small residual in one of them is next to its only root;
- rounding, carried from step to step by bounds on the slopes, is too small to matter.

A row for which any of that fails, or that has no solution, is left for `run`.
"""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..certify.bisection import cut_between
from ..certify.boxes import Parameters
from ..certify.monotone import Piece, monotone_pieces
from ..formula.functions import continued, quadrature, x_log_x
from ..formula.trees import Expr, derivative, names_in
from ..numeric.arrays import Curve, Floats, Indices, Mask, Values, every, marked, spread, taken
from ..numeric.bracket import newton, safeguarded
from ..numeric.enclosures import FLOAT_ENCLOSURES as FLOATS
from ..numeric.floats import evaluate, probe
from ..numeric.intervals import Interval
from ..numeric.program import compiled
from ..numeric.rounding import magnitude
from ..numeric.tolerances import NOISE, SHARP
from ..variable import Range
from .conditions import holds
from .frame import Frame
from .pivots import clear_of_zero, clear_throughout
from .plan import Step
from .run import Task

_CELL_BITS = 6  # a cell's ends lie on a grid this fine, so that nearby values share its proof
_SMALL_WHOLE = 16  # such a value may be an exponent, and stays exact
_MOST_SOLUTIONS = 8  # for each row
_FEWEST_SPLIT = 4_096  # rows, below which another proof costs more than it saves

Cell = tuple[tuple[str, Range | Curve], ...]
Errors = Mapping[str, float]  # bounds on what values have inherited, beyond their own last digit


class Vouched(NamedTuple):
    """All solutions of the rows that are in `frame`, and the range of each value over them."""

    frame: Frame
    ranges: dict[str, Range]


class _Found(NamedTuple):
    parent: Indices | None
    x: Floats
    span: Range
    error: float


class _Rounding(NamedTuple):
    own: float
    gains: dict[str, float]

    def total(self, errors: Errors) -> float:
        return self.own + sum(gain * errors[name] for name, gain in self.gains.items() if errors.get(name))


def range_of(values: Floats) -> Range:
    return (
        Range(float(values.min()), float(values.max()))
        if values.ndim
        else Range(float(values), float(values))
    )


def vouched(task: Task, frame: Frame, ranges: Mapping[str, Range]) -> Vouched | None:
    """`ranges` has those of the given values."""
    plan, size, ranges = task.plan, frame.size, dict(ranges)
    if not all(len(step.unknowns) == 1 and _is_smooth(step) for step in plan.steps):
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
                frame = frame.where(~marked(size, lost)[frame.rows])
        for condition in conditions:
            frame = frame.where(holds(condition, frame.bindings))
        if not 0 < frame.size <= _MOST_SOLUTIONS * size:
            return None
    return Vouched(frame, ranges)


@lru_cache(maxsize=5_000)
def _is_smooth(step: Step) -> bool:
    return not step.relations[0].written.has(quadrature)


@lru_cache(maxsize=4_096)
def _pivots_proof(step: Step, cell: Cell) -> bool:
    name = step.unknowns[0]
    return bool(clear_throughout(step.relations[0].pivots, name, step.bounds[name], _parameters(cell), 1)[0])


def _recalled(
    task: Task, step: Step, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Found], Indices]:
    if task.memory is None:
        return _solved(step, frame, ranges, errors)
    key = [frame.size, *(frame.bindings[name] for name in step.inputs), *map(errors.get, step.inputs)]
    return task.memory.recalled(step, key, lambda: _solved(step, frame, ranges, errors))


def _solved(
    step: Step, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Found], Indices]:
    """The roots, and the candidates for which they cannot be vouched for."""
    method = _peeled if step.closed_form and step.closed_form.exact else _bracketed
    clear = not step.relations[0].pivots or _pivots_proof(
        step, _cell(step.inputs, frame.curves, ranges, errors)
    )
    if clear and (outcome := method(step, frame, ranges, errors)) is not None:
        return outcome
    varying = [name for name in step.inputs if name in frame.values and frame.values[name].ndim]
    if frame.size < _FEWEST_SPLIT or not varying:
        return [], np.arange(frame.size)
    widest = max(
        varying, key=lambda name: (ranges[name].high - ranges[name].low) / (max(map(abs, ranges[name])) or 1)
    )
    found, failed = [], []
    for half in np.array_split(np.argsort(frame.values[widest]), 2):
        part = frame.apart(half)
        some, lost = _solved(
            step, part, {**ranges, **{name: range_of(part.values[name]) for name in varying}}, errors
        )
        found += [f._replace(parent=half if f.parent is None else half[f.parent]) for f in some]
        failed.append(half[lost])
    return found, np.concatenate(failed)


def _snapped(span: Range, error: float) -> Range:
    low, high = span
    if low == high and not error and abs(low) <= _SMALL_WHOLE and low == int(low):
        return span
    low, high = low - error - NOISE * abs(low), high + error + NOISE * abs(high)
    steps = (math.ldexp(1, max(math.frexp(end)[1] - _CELL_BITS - 1, -1_000)) for end in (low, high))
    below, above = steps
    return Range(low // below * below, -(-high // above) * above)


def _cell(
    names: Iterable[str], curves: Mapping[str, Curve], ranges: Mapping[str, Range], errors: Errors
) -> Cell:
    return tuple(
        (name, curves[name] if name in curves else _snapped(ranges[name], errors.get(name, 0.0)))
        for name in names
    )


def _parameters(cell: Cell) -> dict[str, Interval | Curve]:
    return {
        name: Interval(np.array([side.low]), np.array([side.high])) if isinstance(side, Range) else side
        for name, side in cell
    }


def _rounding(expr: Expr, parameters: Parameters) -> _Rounding | None:
    """Of an expression in floats, anywhere in the cell. None unless it is continuous there."""
    names = sorted(name for name in names_in(expr) if isinstance(parameters[name], Interval))
    program = compiled(expr, magnitude(expr), *(derivative(expr, name) for name in names))
    value, size, *slopes = program.run(parameters, FLOATS.arithmetic)
    if not value.continuous.all():
        return None
    gains = {name: float(slope.magnitude.max()) for name, slope in zip(names, slopes, strict=True)}
    return _Rounding(NOISE * float(size.high.max()), gains)


@lru_cache(maxsize=4_096)
def _peel_proof(step: Step, cell: Cell) -> tuple[_Rounding, float] | None:
    """The equation's rounding, and its least slope, over a cell that includes the unknown."""
    assert step.closed_form
    parameters, written = _parameters(cell), step.relations[0].written
    (slope,) = compiled(derivative(written, step.unknowns[0])).run(parameters, FLOATS.arithmetic)
    rounding = _rounding(written, parameters)
    if not (
        rounding and slope.signed[0] and clear_of_zero(step.closed_form.pivots, parameters, 1, FLOATS)[0]
    ):
        return None
    return rounding, float(max(slope.low[0], -slope.high[0]))


def _peeled(
    step: Step, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Found], Indices] | None:
    assert step.closed_form
    name, found, failed = step.unknowns[0], [], [np.arange(0)]
    inputs = _cell(step.inputs, frame.curves, ranges, errors)
    for x in evaluate(step.closed_form.values, frame.bindings):
        span = range_of(x)
        if not math.isfinite(span.low + span.high) or not (
            proof := _peel_proof(step, (*inputs, (name, _snapped(span, 0.0))))
        ):
            return None
        rounding, least_slope = proof
        kept, lost = _placed(step, _Found(None, x, span, rounding.total(errors) / least_slope), frame.size)
        found += kept
        failed.append(lost)
    return found, np.concatenate(failed)


def _placed(step: Step, found: _Found, size: int) -> tuple[list[_Found], Indices]:
    """Keep what is sharp and clear within the bounds, drop what is clear outside, and fail the rest."""
    (low, high), (least, most), error = step.bounds[step.unknowns[0]], found.span, found.error
    if low <= least - error and most + error <= high and error < SHARP * max(least, -most):
        return [found], np.arange(0)
    x, parent = spread(found.x, (size,)), np.arange(size) if found.parent is None else found.parent
    sharp = error < SHARP * abs(x)
    inside = sharp & (low <= x - error) & (x + error <= high)
    outside = sharp & ((x < low - 2 * SHARP * abs(x)) | (x > high + 2 * SHARP * abs(x)))
    kept = [_Found(parent[inside], x[inside], range_of(x[inside]), error)] if inside.any() else []
    return kept, parent[~inside & ~outside]


@lru_cache(maxsize=4_096)
def _constants_proof(step: Step, cell: Cell) -> list[_Rounding | None]:
    parameters = _parameters(cell)
    return [
        None if expr.has(continued, x_log_x) else _rounding(expr, parameters) for expr in step.block.constants
    ]


@lru_cache(maxsize=4_096)
def _pieces_proof(step: Step, cell: Cell) -> list[tuple[Piece, _Rounding]] | None:
    block, parameters = step.block, _parameters(cell)
    pieces = monotone_pieces(block.system, parameters, block.whole(np.arange(1)))
    if pieces is None:
        return None
    proofs = []
    for piece in pieces:
        if not (rounding := _rounding(block.as_written, block.system.bound(parameters, piece.parts))):
            return None
        proofs.append((piece, rounding))
    return proofs


def _bracketed(
    step: Step, frame: Frame, ranges: Mapping[str, Range], errors: Errors
) -> tuple[list[_Found], Indices] | None:
    block = step.block
    values, ranges, errors = dict(frame.bindings), dict(ranges), dict(errors)
    roundings = _constants_proof(step, _cell(step.inputs, frame.curves, ranges, errors))
    for name, x, rounding in zip(
        block.constant_names, probe(block.constant_program, values), roundings, strict=True
    ):
        if not rounding:
            return None
        values[name], ranges[name], errors[name] = x, range_of(x), rounding.total(errors)
        if not math.isfinite(sum(ranges[name]) + errors[name]):
            return None
    if (proofs := _pieces_proof(step, _cell(block.parameter_names, frame.curves, ranges, errors))) is None:
        return None
    found, failed = [], [np.arange(0)]
    for piece, rounding in proofs:
        roots, lost = _in_piece(
            step, taken(values, slice(None), block.parameter_names), frame.size, piece, rounding.total(errors)
        )
        failed.append(lost)
        if roots:
            kept, lost = _placed(step, roots, frame.size if roots.parent is None else len(roots.parent))
            found += kept
            failed.append(lost)
    return found, np.concatenate(failed)


def _in_piece(
    step: Step, values: Values, size: int, piece: Piece, noise: float
) -> tuple[_Found | None, Indices]:
    """A residual below `noise`, itself wrong by no more, is within twice that of a root, by the least slope."""
    program, name = step.block.system.values_and_slopes, step.unknowns[0]
    error = 3 * noise / piece.least_slope  # with the last step of Newton's method
    low, high = piece.low + error, piece.high - error
    x, miss = newton(program, name, values, piece.low, piece.high, noise)
    span = range_of(x)
    if every(miss <= noise) and low < span.low and span.high < high:
        return _Found(None, x, span, error), np.arange(0)
    x = np.array(spread(x, (size,)))
    solved: Mask = (miss <= noise) & (low < x) & (x < high)
    rest = np.flatnonzero(~solved)
    first, last = (
        spread(probe(step.block.system.values, taken(values, rest) | {name: np.float64(end)})[0], rest.shape)
        for end in (piece.low, piece.high)
    )
    clear = (abs(first) > noise) & (abs(last) > noise)
    crossing, no_root = rest[clear & ((first > 0) != (last > 0))], rest[clear & ((first > 0) == (last > 0))]
    if len(crossing):
        ends = np.full(len(crossing), piece.low), np.full(len(crossing), piece.high)
        x[crossing], miss = safeguarded(
            program, name, taken(values, crossing), *ends, piece.rising, cut_between
        )
        solved[crossing] = miss <= noise
    failed, parent = np.flatnonzero(~solved & ~marked(size, no_root)), np.flatnonzero(solved)
    if not len(parent):
        return None, failed
    return _Found(None if len(parent) == size else parent, x[parent], range_of(x[parent]), error), failed
