"""Carry standard uncertainties through a Plan, by implicit differentiation of each step."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..numeric.arrays import Curve, Floats, Mask, Values, broadcast, everywhere, in_all
from ..numeric.covariance import factor_exactly, is_ill_conditioned
from ..numeric.enclosures import FLOAT_ENCLOSURES
from ..numeric.floats import evaluate
from ..numeric.intervals import Interval
from ..numeric.program import Program, compiled
from ..numeric.tolerances import SHARP
from ..planning.matching import find_reachable
from ..planning.plan import Plan, Step
from ..solve.frame import Frame
from ..symbolic.functions import quadrature
from ..symbolic.trees import derivative

_COVERAGE_FACTOR = 1.96
# How far the equations may lead from their tangent at that many deviations, beside the interval's half-width.
# The ends of the shortest interval by Monte Carlo are then off by about a tenth of it.
_CURVED = 0.2

Correlations = Mapping[tuple[str, str], Floats | float]
# For each name, how far one deviation of each source of error moves it: a row for each source.
Moves = dict[str, Floats]


@dataclass
class Budget:
    """`variances[name]` has the part of its variance from each input, or group of correlated ones."""

    variances: dict[str, dict[str, Floats]]
    curved: dict[str, Mask]


def sources_of(
    spreads: Mapping[str, Floats], correlations: Correlations, size: int
) -> tuple[list[str], Moves]:
    """Independent sources of error, each with its label."""
    linked = {name: [b if a == name else a for a, b in correlations if name in (a, b)] for name in spreads}
    groups = dict.fromkeys(
        tuple(n for n in spreads if n in find_reachable([name], linked)) for name in spreads
    )
    shape = np.broadcast_shapes(*(np.shape(r) for r in correlations.values()), (1,))
    labels: list[str] = []
    moves = {name: np.zeros((len(spreads), size)) for name in spreads}
    for group in groups:
        matrix = np.tile(np.eye(len(group)), (*shape, 1, 1))
        for (i, a), (j, b) in combinations(enumerate(group), 2):
            matrix[:, i, j] = matrix[:, j, i] = correlations.get((a, b), correlations.get((b, a), 0))
        strengths, directions = np.linalg.eigh(matrix)
        factor = directions * np.sqrt(np.maximum(strengths, 0))[:, None, :]
        is_ill = len(matrix) == 1 and is_ill_conditioned(strengths[0])
        if is_ill and (exact := factor_exactly(group, correlations)) is not None:
            factor = exact[None]
        for i, name in enumerate(group):
            moves[name][len(labels) : len(labels) + len(group)] = factor[:, i, :].T * spreads[name]
        labels += [", ".join(group)] * len(group)
    return labels, moves


def _evaluated(program: Program, values: Values) -> list[Floats]:
    """Integrals by way of enclosures, since in floats nothing guards against a peak between the nodes."""
    if not any(expr.has(quadrature) for expr in program.exprs):
        return evaluate(program, values)
    used = {name: values[name] for name in program.names}
    numbers = {name: value for name, value in used.items() if isinstance(value, np.ndarray | float)}
    shape = np.broadcast_shapes(*map(np.shape, numbers.values()), (1,))
    points: dict[str, Interval | Curve] = {
        n: v for n, v in used.items() if not isinstance(v, np.ndarray | float)
    }
    points |= {name: FLOAT_ENCLOSURES.point(broadcast(x, shape).ravel()) for name, x in numbers.items()}
    found = program.run(points, FLOAT_ENCLOSURES.arithmetic)
    return [value.spread(math.prod(shape)).middle.reshape(shape) for value in found]


def change_in(expr_slopes: Mapping[str, Floats], moves: Moves, shape: tuple[int, int]) -> Floats:
    """The chain rule. A name that does not move adds nothing, even through an infinite slope."""
    total = np.zeros(shape)
    for name, slope in expr_slopes.items():
        total += np.where(moves[name] == 0, 0, slope * moves[name])
    return total


def loads_on(step: Step, frame: Frame, moves: Moves, sources: int) -> list[Floats]:
    """How far the moves of its inputs take each residual from zero."""
    loads = []
    for relation in step.relations:
        moving = sorted(relation.names & moves.keys() - {*step.unknowns})
        slopes = _evaluated(
            compiled(*(derivative(relation.continuous, name) for name in moving)), frame.bindings
        )
        loads.append(change_in(dict(zip(moving, slopes, strict=True)), moves, (sources, frame.size)))
    return loads


def response(step: Step, frame: Frame, loads: Sequence[Floats]) -> list[Floats]:
    """The change in each unknown that cancels these changes in the residuals."""
    count = len(step.unknowns)
    entries = [
        (i, j)
        for i, r in enumerate(step.relations)
        for j, name in enumerate(step.unknowns)
        if name in r.names
    ]
    program = compiled(*(derivative(step.relations[i].continuous, step.unknowns[j]) for i, j in entries))
    slopes = _evaluated(program, frame.bindings)
    if count == 1:
        return [np.where(loads[0] == 0, 0.0, -loads[0] / slopes[0])]
    matrix = np.zeros((frame.size, count, count))
    for (i, j), slope in zip(entries, slopes, strict=True):
        matrix[:, i, j] = slope
    singular = np.abs(np.linalg.slogdet(matrix)[0]) != 1
    matrix[singular] = np.eye(count)
    change = np.linalg.solve(matrix, -np.stack(loads).transpose(2, 0, 1))
    change[singular] = np.inf
    return list(change.transpose(1, 2, 0))


def _directions(sources: int) -> Floats:
    """Each source alone, and all together so that any two meet with like signs and with unlike ones."""
    bits = np.arange((sources - 1).bit_length() + 1 if sources > 1 else 0)[:, None]
    together = (1 - 2 * (np.arange(sources) >> bits & 1)) / np.sqrt(sources)
    return _COVERAGE_FACTOR * np.vstack([np.eye(sources), together])


def _departures(plan: Plan, frame: Frame, straight: Moves, fitted: Collection[str]) -> Moves:
    """How far each unknown is from where the `straight` moves put it, after one step back to its equations.

    Fitted parameters count only by their slopes, since it is a fit's curve that is normal about its mean.
    """
    shape, bends = next(iter(straight.values())).shape, Moves()
    by_fit = {name: straight[name] for name in fitted}
    for step in (step for step in plan.steps if step.unknowns):
        moving = [name for name in (*step.inputs, *step.unknowns) if name in straight and name not in fitted]
        there = frame.having({n: frame.values[n] + straight[n] + bends.get(n, 0) for n in moving})
        misses = _evaluated(compiled(*(r.continuous for r in step.relations)), there.bindings)
        loads = loads_on(step, frame, by_fit, shape[0])
        total = [broadcast(miss, shape) + load for miss, load in zip(misses, loads, strict=True)]
        # A step that nothing moves stays put, even at a double root.
        if any(part[name].any() for part in (straight, bends) for name in step.inputs if name in part):
            bends.update(zip(step.unknowns, response(step, frame, total), strict=True))
    return bends


def propagate(
    plan: Plan,
    frame: Frame,
    spreads: Mapping[str, Floats],
    correlations: Correlations,
    fitted: Collection[str],
) -> Budget:
    labels, moves = sources_of(spreads, correlations, frame.size)
    for step in (step for step in plan.steps if step.unknowns):
        if any(name in moves and moves[name].any() for name in step.inputs):
            loads = loads_on(step, frame, moves, len(labels))
            moves.update(zip(step.unknowns, response(step, frame, loads), strict=True))
        else:
            moves.update(dict.fromkeys(step.unknowns, np.zeros((len(labels), frame.size))))
    curved = dict.fromkeys(moves, everywhere(False))
    for directions in (_directions(len(labels)), -_directions(len(labels))):
        straight = {name: directions @ move for name, move in moves.items()}
        for name, bend in _departures(plan, frame, straight, fitted).items():
            half_width = _COVERAGE_FACTOR * np.sqrt((moves[name] ** 2).sum(axis=0))
            allowed = _CURVED * half_width + SHARP * abs(frame.values[name])
            curved[name] = curved[name] | ~in_all(abs(bend) <= allowed) | np.isinf(allowed)
    groups = {label: [i for i, other in enumerate(labels) if other == label] for label in labels}
    variances = {
        name: {
            label: np.nan_to_num(move[at] ** 2, nan=np.inf, posinf=np.inf).sum(axis=0)
            for label, at in groups.items()
        }
        for name, move in moves.items()
    }
    return Budget(variances, curved)
