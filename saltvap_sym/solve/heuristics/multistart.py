"""Propose roots by damped Newton steps from many starts. Nothing here is trusted."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...certify.boxes import Box, find_hull, make_point_box, merge_boxes, sort_by_modesty
from ...certify.kernel.bisection import find_cut
from ...certify.paving import Paving
from ...certify.search import MOST_CLUSTERS
from ...numeric.arrays import Floats, Indices, Mask, Values, broadcast, in_all, scalar, take_rows
from ...numeric.kernel.intervals import midpoint, width
from ...numeric.tolerances import EPSILON, LARGEST, SMALLEST
from ...planning.block import Block

_GUESSED_STARTS = 8
_SAME_ROOT = 1e-11
_SAME_POINT = 1e-4  # Newton's method places a multiple root no better
_FEWEST_STARTS, _MOST_STARTS = 16, 400
_STARTS_BY_UNKNOWNS, _STARTS_BY_ROWS = 8_000, 4_000
_ITERATIONS = 60
_DAMPINGS = (1, 0.4, 0.1, 0.01, 1e-4)
_TOWARD_BOUND = 0.99  # the share of the way there that one step may go
_LONGEST_LOG_STEP = 8.0
_SOLVED = 1e-10  # a residual beside its equation's sensitivity to the unknowns
_VANISHED = 1e-80  # a residual that has gone to zero together with its terms
_RIDGE = 1e-13  # keeps a singular Jacobian solvable
_LARGEST_DENSE = 60
_MATRIX_ENTRIES = 2_000_000
_DIAGONALS = (0.5, 0.1, 0.01, 0.25, 0.75, 0.9, 1e-4, 0.05, 0.99, 0.0, 1.0)
_SPREADS = (0.3, 1.0, 3.0, 6.0)  # in decades
_MODEST = 1e4  # a wider range is sampled by orders of magnitude


def count_starts(block: Block, rows: int) -> int:
    """Return how many starts each of so many rows gets."""
    if block.system.has_integrals:
        return _FEWEST_STARTS
    count = min(_STARTS_BY_UNKNOWNS // len(block.unknowns), _STARTS_BY_ROWS // rows, _MOST_STARTS)
    return max(count, _FEWEST_STARTS)


def scatter_starts(box: Box, count: int) -> Floats:
    """Return the same starts every time: along the diagonal, over the orders of magnitude, and on the bounds.

    Arrays of points have the shape (unknowns, points).
    """
    generator, shape = np.random.default_rng(0), (len(box), count)
    share = generator.random(shape)
    size = 10 ** (generator.choice(_SPREADS, count) * generator.normal(size=shape))
    sign = np.where(generator.random(shape) < generator.choice([0, 0.5], count), -1, 1)
    by_size = generator.random(count) < 0.5
    share = np.where(by_size, size / (1 + size), share)
    share = np.where(generator.random(shape) < generator.choice([0, 0, 0, 0.3], count), share.round(), share)
    diagonals = np.array(_DIAGONALS[:count])
    share[:, : len(diagonals)], sign[:, : len(diagonals)] = diagonals, 1
    size[:, : len(diagonals)] = np.minimum(diagonals / (1 - diagonals + EPSILON), _MODEST)
    low, high, _ = np.array(box).T[:, :, None]
    around = np.where(low >= 0, low + size, np.where(high <= 0, high - size, sign * size))
    evenly = (high - low < _MODEST) | (np.isfinite(high - low) & (low >= 0) & ~by_size)
    return np.asarray(np.clip(np.where(evenly, low + (high - low) * share, around), low, high))


def _pick_starts_in(boxes: Sequence[Box], count: int) -> Floats:
    """Return a start in each of some boxes: the most modest ones, and a sample of the rest."""
    ordered = sort_by_modesty(boxes[:: len(boxes) // (8 * count) + 1])
    chosen = [*ordered[: count // 2], *ordered[count // 2 :: 2 * len(ordered) // count + 1]]
    return np.array([[midpoint(x) if width(x) < _MODEST else find_cut(x) for x in box] for box in chosen]).T


def propose_roots(block: Block, paving: Paving, scatter: bool = True) -> list[Box]:
    """Return points near roots, from starts in the pending boxes and, to `scatter`, all over their hull."""
    count = count_starts(block, 1)
    starts = [_pick_starts_in(paving.pending, count // 2 if scatter else count)]
    starts += [scatter_starts(find_hull(paving.pending), count)] if scatter else []
    return _follow_to_points(block, paving, np.hstack(starts))


def follow_guesses(block: Block, paving: Paving, guesses: Mapping[str, float]) -> list[Box]:
    """Return points near roots, from starts that have the user's guesses."""
    starts = scatter_starts(block.box, _GUESSED_STARTS)
    for j, name in enumerate(block.unknowns):
        starts[j] = guesses.get(name, starts[j])
    return _follow_to_points(block, paving, starts)


def _follow_to_points(block: Block, paving: Paving, starts: Floats) -> list[Box]:
    values = {n: scalar(midpoint(x)) if isinstance(x, tuple) else x for n, x in paving.parameters.items()}
    x, solved = follow_starts(block, values, np.zeros(starts.shape[1], np.intp), starts)
    return merge_boxes(list(map(make_point_box, x.T[solved].tolist())), _SAME_ROOT)


def thin_out(points: Sequence[Box]) -> list[Box]:
    """Return one of each cluster of points, for a few of the most modest clusters."""
    clusters = sort_by_modesty(merge_boxes(points, _SAME_POINT))[:MOST_CLUSTERS]
    return [make_point_box(map(midpoint, cluster)) for cluster in clusters]


def follow_starts(block: Block, values: Values, rows: Indices, starts: Floats) -> tuple[Floats, Mask]:
    """Return where Newton's method leads from each start in its row, and whether to a root."""
    at_once, x, solved = (
        max(1, _MATRIX_ENTRIES // min(len(starts), _LARGEST_DENSE) ** 2),
        starts.copy(),
        np.zeros(len(rows), bool),
    )
    for first in range(0, len(rows), at_once):
        part = slice(first, first + at_once)
        here, turn = take_rows(values, rows[part]), np.arange(len(rows[part]))
        begun = np.where(turn % 2 == 0, _derive_in_sequence(block, here, starts[:, part]), starts[:, part])
        x[:, part], solved[part] = run_damped_newton(block, here, begun, turn % 4 >= 2)
    return x, solved


def _derive_in_sequence(block: Block, values: Values, x: Floats) -> Floats:
    """Keep the torn unknowns, and take the others from their equations where that stays within bounds."""
    here = {**values, **dict(zip(block.unknowns, x, strict=True))}
    columns = dict(zip(block.unknowns, x, strict=True))
    for name, tape in block.definitions:
        (value,) = tape.evaluate(here)
        usable = np.isfinite(value) & ~block.bounds[name].excludes(value)
        here[name] = columns[name] = np.where(usable, value, columns[name])
    return np.array(list(columns.values()))


def _stack(columns: list[Floats], size: int) -> Floats:
    return np.array([broadcast(column, (size,)) for column in columns])


def run_damped_newton(block: Block, values: Values, x: Floats, in_logs: Mask) -> tuple[Floats, Mask]:
    """Return where damped steps, some of them `in_logs`, lead from each point, and whether to a root."""
    system, count = block.system, len(block.unknowns)
    equation, unknown = np.array(system.pattern).T
    low, high = np.array(list(block.bounds.values())).T[:, :, None]
    x, active, solved = x.copy(), np.arange(x.shape[1]), np.zeros(x.shape[1], bool)
    for _ in range(_ITERATIONS):
        here, start = take_rows(values, active), x[:, active]
        out = _stack(
            system.residuals_and_slopes.evaluate(here | dict(zip(block.unknowns, start, strict=True))),
            len(active),
        )
        residuals, slopes = out[:count], np.clip(np.nan_to_num(out[count:]), -LARGEST, LARGEST)
        sizes = np.zeros_like(residuals)
        np.add.at(sizes, equation, abs(slopes * start[unknown]))
        solved[active] = in_all(abs(residuals) <= _SOLVED * sizes + _VANISHED) & in_all(np.isfinite(sizes))
        sizes += abs(residuals) + SMALLEST
        step = -_solve_linear(block, slopes / sizes[equation], residuals / sizes)
        merit = ((residuals / sizes) ** 2).sum(axis=0)
        moved, waiting = np.zeros(len(active), bool), np.flatnonzero(merit > EPSILON**2)
        for damping in _DAMPINGS:
            if not len(waiting):
                break
            trial = _take_step(
                start[:, waiting], damping * step[:, waiting], low, high, in_logs[active[waiting]]
            )
            misses = system.residuals.evaluate(
                take_rows(here, waiting) | dict(zip(block.unknowns, trial, strict=True))
            )
            better = ((_stack(misses, len(waiting)) / sizes[:, waiting]) ** 2).sum(axis=0) < merit[waiting]
            x[:, active[waiting[better]]], moved[waiting[better]] = trial[:, better], True
            waiting = waiting[~better]
        if not len(active := active[moved]):
            break
    return x, solved


def _take_step(x: Floats, step: Floats, low: Floats, high: Floats, in_logs: Mask) -> Floats:
    logarithmic = x * np.expm1(np.clip(step / x, -_LONGEST_LOG_STEP, _LONGEST_LOG_STEP))
    step = np.where(in_logs & (low >= 0) & (x > 0), logarithmic, step)
    return x + np.clip(step, _TOWARD_BOUND * (low - x), _TOWARD_BOUND * (high - x))


def _solve_linear(block: Block, slopes: Floats, residuals: Floats) -> Floats:
    (count, size), (equation, unknown) = residuals.shape, np.array(block.system.pattern).T
    columns = np.zeros_like(residuals)
    np.maximum.at(columns, unknown, abs(slopes := np.nan_to_num(slopes)))
    columns[columns < SMALLEST] = 1
    slopes, residuals = slopes / columns[unknown], np.nan_to_num(residuals)
    ridge = _RIDGE * np.linspace(1, 2, count)
    try:
        if count <= _LARGEST_DENSE:
            matrices = np.zeros((size, count, count))
            matrices[:, equation, unknown] = slopes.T
            return np.linalg.solve(matrices + np.diag(ridge), residuals.T[:, :, None])[:, :, 0].T / columns
        from scipy.sparse import csc_array, diags_array
        from scipy.sparse.linalg import splu

        # The starts' Jacobians along the diagonal of one matrix.
        shift = count * np.arange(size)
        places = (equation[:, None] + shift).ravel(), (unknown[:, None] + shift).ravel()
        matrix = csc_array((slopes.ravel(), places), shape=(count * size,) * 2) + diags_array(
            np.tile(ridge, size)
        )
        return np.asarray(splu(matrix.tocsc()).solve(residuals.T.ravel()).reshape(size, count).T / columns)
    except (np.linalg.LinAlgError, RuntimeError):
        return np.zeros_like(residuals)
