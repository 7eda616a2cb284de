"""Carry standard uncertainties through a Plan, by implicit differentiation of each step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..formula.trees import derivative
from ..numeric.arrays import Floats, Mask, everywhere, in_all, spread
from ..numeric.floats import evaluate
from ..numeric.program import compiled
from ..numeric.tolerances import SHARP
from .frame import Frame
from .plan import Plan, Step
from .structure import reachable

# The second-order term, beside the first-order uncertainty, above which first order is not to be trusted.
_CURVED = 0.1

Correlations = Mapping[tuple[str, str], Floats]
# For each name, how far one deviation of each source of error moves it: a row for each source.
Moves = dict[str, Floats]


@dataclass
class Budget:
    """`variances[name]` has the part of its variance from each input, or group of correlated ones."""

    variances: dict[str, dict[str, Floats]]
    curved: dict[str, Mask]


def _sources(spreads: Mapping[str, Floats], correlations: Correlations, size: int) -> tuple[list[str], Moves]:
    """Independent sources of error, each with its label."""
    linked = {name: [b if a == name else a for a, b in correlations if name in (a, b)] for name in spreads}
    groups = dict.fromkeys(tuple(n for n in spreads if n in reachable([name], linked)) for name in spreads)
    shape = np.broadcast_shapes(*(np.shape(r) for r in correlations.values()), (1,))
    labels: list[str] = []
    moves = {name: np.zeros((len(spreads), size)) for name in spreads}
    for group in groups:
        matrix = np.tile(np.eye(len(group)), (*shape, 1, 1))
        for (i, a), (j, b) in combinations(enumerate(group), 2):
            matrix[:, i, j] = matrix[:, j, i] = correlations.get((a, b), correlations.get((b, a), 0))
        strengths, directions = np.linalg.eigh(matrix)
        factor = directions * np.sqrt(np.maximum(strengths, 0))[:, None, :]
        for i, name in enumerate(group):
            moves[name][len(labels) : len(labels) + len(group)] = factor[:, i, :].T * spreads[name]
        labels += [", ".join(group)] * len(group)
    return labels, moves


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
        slopes = evaluate(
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
    slopes = evaluate(program, frame.bindings)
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


def _curved(step: Step, frame: Frame, moves: Moves, sources: int) -> Mask:
    """Go one deviation each way along the tangent, and see how far off the equations that leads."""
    residuals, curved = compiled(*(r.continuous for r in step.relations)), everywhere(False)
    moving = [name for name in (*step.inputs, *step.unknowns) if name in moves]
    for sign in (1, -1):
        there = frame.having({name: frame.values[name] + sign * moves[name] for name in moving})
        misses = [spread(miss, (sources, frame.size)) for miss in evaluate(residuals, there.bindings)]
        for name, second in zip(step.unknowns, response(step, frame, misses), strict=True):
            allowed = _CURVED * np.sqrt((moves[name] ** 2).sum(axis=0)) + SHARP * abs(frame.values[name])
            curved = curved | ~in_all(abs(second) <= allowed) | np.isinf(allowed)
    return curved


def propagate(plan: Plan, frame: Frame, spreads: Mapping[str, Floats], correlations: Correlations) -> Budget:
    labels, moves = _sources(spreads, correlations, frame.size)
    curved = dict.fromkeys(spreads, everywhere(False))
    for step in plan.steps:
        if not step.unknowns:
            continue
        bent = everywhere(False)
        if any(name in moves and moves[name].any() for name in step.inputs):
            loads = loads_on(step, frame, moves, len(labels))
            moves.update(zip(step.unknowns, response(step, frame, loads), strict=True))
            bent = _curved(step, frame, moves, len(labels))
        else:
            moves.update(dict.fromkeys(step.unknowns, np.zeros((len(labels), frame.size))))
        for name in curved.keys() & step.inputs:
            bent = bent | curved[name]
        curved.update(dict.fromkeys(step.unknowns, bent))
    groups = {label: [i for i, other in enumerate(labels) if other == label] for label in labels}
    variances = {
        name: {
            label: np.nan_to_num(move[at] ** 2, nan=np.inf, posinf=np.inf).sum(axis=0)
            for label, at in groups.items()
        }
        for name, move in moves.items()
    }
    return Budget(variances, curved)
