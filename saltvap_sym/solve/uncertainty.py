"""Carry standard uncertainties through a Plan, by implicit differentiation of each step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ..formula.trees import derivative
from ..numeric.floats import evaluate, spread
from .candidates import Frame, compiled
from .plan import Plan, Step
from .structure import reachable

# The second-order term, beside the first-order uncertainty, above which first order is not to be trusted.
_CURVED = 0.1


@dataclass
class Budget:
    """`variances[name]` has the part of its variance that comes from each input, or group
    of correlated ones.
    """

    variances: dict[str, dict[str, Any]]
    curved: dict[str, Any]

    def uncertainty(self, name: str) -> Any:
        return np.sqrt(sum(self.variances[name].values()))


def _sources(
    spreads: Mapping[str, Any], correlations: Mapping[tuple[str, str], Any], size: int
) -> tuple[list[str], dict[str, Any]]:
    """Independent sources of error: the label of each, and how far one deviation of each moves each input."""
    linked = {name: [b if a == name else a for a, b in correlations if name in (a, b)] for name in spreads}
    labels: list[str] = []
    moves = {name: np.zeros((len(spreads), size)) for name in spreads}
    for group in dict.fromkeys(
        tuple(n for n in spreads if n in reachable([name], linked)) for name in spreads
    ):
        shape = np.broadcast_shapes(*(np.shape(r) for r in correlations.values()), (1,))
        matrix = np.tile(np.eye(len(group)), (*shape, 1, 1))
        for (i, a), (j, b) in combinations(enumerate(group), 2):
            matrix[:, i, j] = matrix[:, j, i] = correlations.get((a, b), correlations.get((b, a), 0))
        strengths, directions = np.linalg.eigh(matrix)
        factor = directions * np.sqrt(np.maximum(strengths, 0))[:, None, :]
        for i, name in enumerate(group):
            moves[name][len(labels) : len(labels) + len(group)] = factor[:, i, :].T * spreads[name]
        labels += [", ".join(group)] * len(group)
    return labels, moves


def response(step: Step, frame: Frame, loads: Sequence[Any]) -> list[Any]:
    """The change in each unknown that cancels these changes in the residuals."""
    slopes = [derivative(r.residual, name) for r in step.relations for name in step.unknowns]
    jacobian = [spread(slope, (frame.size,)) for slope in evaluate(compiled(*slopes), frame.values)]
    if len(step.unknowns) == 1:
        return [np.where(loads[0] == 0, 0.0, -loads[0] / jacobian[0])]
    matrix = np.stack(jacobian, axis=1).reshape(frame.size, len(step.unknowns), -1)
    singular = ~(np.abs(np.linalg.slogdet(matrix)[0]) == 1)
    matrix[singular] = np.eye(len(step.unknowns))
    change = np.linalg.solve(matrix, -np.stack(loads).transpose(2, 0, 1))
    change[singular] = np.inf
    return list(change.transpose(1, 2, 0))


def propagate(
    plan: Plan, frame: Frame, spreads: Mapping[str, Any], correlations: Mapping[tuple[str, str], Any]
) -> Budget:
    labels, moves = _sources(spreads, correlations, frame.size)
    shape = (len(labels), frame.size)
    curved: dict[str, Any] = dict.fromkeys(spreads, np.False_)
    for step in (step for step in plan.steps if step.unknowns):
        moving = [name for name in step.inputs if name in moves]
        loads = []
        for relation in step.relations:
            slopes = evaluate(
                compiled(*(derivative(relation.residual, name) for name in moving)), frame.values
            )
            parts = (
                np.where(moves[n] == 0, 0, slope * moves[n]) for n, slope in zip(moving, slopes, strict=True)
            )
            loads.append(sum(parts, np.zeros(shape)))
        moves.update(zip(step.unknowns, response(step, frame, loads), strict=True))
        bent = np.logical_or.reduce([spread(curved[name], (frame.size,)) for name in moving] or [np.False_])
        # Go one deviation each way along the tangent, and see how far off the equations that leads.
        residuals = compiled(*(relation.written for relation in step.relations))
        for sign in (1, -1):
            there = {name: frame.values[name] + sign * moves[name] for name in (*moving, *step.unknowns)}
            misses = [spread(miss, shape) for miss in evaluate(residuals, frame.values | there)]
            for name, second in zip(step.unknowns, response(step, frame, misses), strict=True):
                allowed = _CURVED * np.sqrt((moves[name] ** 2).sum(axis=0)) + 1e-11 * abs(frame.values[name])
                bent = bent | (~(abs(second) <= allowed).all(axis=0) & bool(moving)) | np.isinf(allowed)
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
