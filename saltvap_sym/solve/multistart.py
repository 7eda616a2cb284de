"""Propose roots by damped Newton steps from many starts. Nothing here is trusted."""

from collections.abc import Mapping

import numpy as np

from ..certify.boxes import Boxes, Parameters, of_rows
from ..certify.system import System
from ..numeric.arrays import Curve, Floats, Mask, Values, broadcast, in_all, take_rows
from ..numeric.floats import evaluate, probe
from ..numeric.intervals import Interval
from ..numeric.tolerances import EPSILON, LARGEST, SMALLEST
from ..planning.block import Block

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


def start_count(block: Block, rows: int) -> int:
    if block.system.has_integrals:
        return _FEWEST_STARTS
    count = min(_STARTS_BY_UNKNOWNS // len(block.unknowns), _STARTS_BY_ROWS // rows, _MOST_STARTS)
    return max(count, _FEWEST_STARTS)


def scattered(bounds: Boxes, count: int) -> Boxes:
    """The same starts every time: along the diagonal, over the orders of magnitude, and on the bounds."""
    generator, shape = np.random.default_rng(0), (len(bounds.low), count)
    share = generator.random(shape)
    size = 10 ** (generator.choice(_SPREADS, count) * generator.normal(size=shape))
    sign = np.where(generator.random(shape) < generator.choice([0, 0.5], count), -1, 1)
    by_size = generator.random(count) < 0.5
    share = np.where(by_size, size / (1 + size), share)
    share = np.where(generator.random(shape) < generator.choice([0, 0, 0, 0.3], count), share.round(), share)
    diagonals = np.array(_DIAGONALS[:count])
    share[:, : len(diagonals)], sign[:, : len(diagonals)] = diagonals, 1
    size[:, : len(diagonals)] = np.minimum(diagonals / (1 - diagonals + EPSILON), _MODEST)
    starts = bounds.take(np.repeat(np.arange(len(bounds)), count))
    share, size, sign, by_size = (np.tile(part, len(bounds)) for part in (share, size, sign, by_size))
    low, high = starts.low, starts.high
    around = np.where(low >= 0, low + size, np.where(high <= 0, high - size, sign * size))
    evenly = (high - low < _MODEST) | (np.isfinite(high - low) & (low >= 0) & ~by_size)
    x = np.clip(np.where(evenly, low + (high - low) * share, around), low, high)
    return Boxes(starts.row, x, x)


def guessed(block: Block, starts: Boxes, guesses: Mapping[str, float]) -> Boxes:
    x = starts.low.copy()
    for j, name in enumerate(block.unknowns):
        x[j] = guesses.get(name, x[j])
    return Boxes(starts.row, x, x)


def proposals(block: Block, parameters: Parameters, starts: Boxes) -> Boxes:
    """The points, near roots, to which the starts lead."""
    at_once, found = max(1, _MATRIX_ENTRIES // min(len(block.unknowns), _LARGEST_DENSE) ** 2), [starts.none()]
    for first in range(0, len(starts), at_once):
        part = starts.take(slice(first, first + at_once))
        values = {name: _float(value) for name, value in of_rows(parameters, part.row).items()}
        turn = np.arange(len(part))
        x = np.where(turn % 2 == 0, _in_sequence(block, values, part.low), part.low)
        x, solved = damped_newton(block, values, x, turn % 4 >= 2)
        found.append(Boxes(part.row, x, x).take(solved))
    return Boxes.joined(found)


def _float(value: Interval | Curve) -> Floats | Curve:
    if not isinstance(value, Interval):
        return value
    return value.middle if len(value.low) > 1 else value.middle[0]


def _in_sequence(block: Block, values: Values, x: Floats) -> Floats:
    """Keep the torn unknowns, and take the others from their equations where that stays within bounds."""
    here = {**values, **dict(zip(block.unknowns, x, strict=True))}
    columns = dict(zip(block.unknowns, x, strict=True))
    for name, program in block.definitions:
        (value,) = evaluate(program, here)
        usable = np.isfinite(value) & ~block.bounds[name].excludes(value)
        here[name] = columns[name] = np.where(usable, value, columns[name])
    return np.array(list(columns.values()))


def _stacked(columns: list[Floats], size: int) -> Floats:
    return np.array([broadcast(column, (size,)) for column in columns])


def damped_newton(block: Block, values: Values, x: Floats, in_logs: Mask) -> tuple[Floats, Mask]:
    system, count = block.system, len(block.unknowns)
    equation, unknown = system.pattern
    low, high = np.array(list(block.bounds.values())).T[:, :, None]
    x, active, solved = x.copy(), np.arange(x.shape[1]), np.zeros(x.shape[1], bool)
    for _ in range(_ITERATIONS):
        here, start = take_rows(values, active), x[:, active]
        out = _stacked(
            probe(system.values_and_slopes, here | dict(zip(block.unknowns, start, strict=True))), len(active)
        )
        residuals, slopes = out[:count], np.clip(np.nan_to_num(out[count:]), -LARGEST, LARGEST)
        sizes = np.zeros_like(residuals)
        np.add.at(sizes, equation, abs(slopes * start[unknown]))
        solved[active] = in_all(abs(residuals) <= _SOLVED * sizes + _VANISHED) & in_all(np.isfinite(sizes))
        sizes += abs(residuals) + SMALLEST
        step = -_solved(system, slopes / sizes[equation], residuals / sizes)
        merit = ((residuals / sizes) ** 2).sum(axis=0)
        moved, waiting = np.zeros(len(active), bool), np.flatnonzero(merit > EPSILON**2)
        for damping in _DAMPINGS:
            if not len(waiting):
                break
            trial = _stepped(
                start[:, waiting], damping * step[:, waiting], low, high, in_logs[active[waiting]]
            )
            misses = probe(
                system.values, take_rows(here, waiting) | dict(zip(block.unknowns, trial, strict=True))
            )
            better = ((_stacked(misses, len(waiting)) / sizes[:, waiting]) ** 2).sum(axis=0) < merit[waiting]
            x[:, active[waiting[better]]], moved[waiting[better]] = trial[:, better], True
            waiting = waiting[~better]
        if not len(active := active[moved]):
            break
    return x, solved


def _stepped(x: Floats, step: Floats, low: Floats, high: Floats, in_logs: Mask) -> Floats:
    logarithmic = x * np.expm1(np.clip(step / x, -_LONGEST_LOG_STEP, _LONGEST_LOG_STEP))
    step = np.where(in_logs & (low >= 0) & (x > 0), logarithmic, step)
    return x + np.clip(step, _TOWARD_BOUND * (low - x), _TOWARD_BOUND * (high - x))


def _solved(system: System, slopes: Floats, residuals: Floats) -> Floats:
    (count, size), (equation, unknown) = residuals.shape, system.pattern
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
