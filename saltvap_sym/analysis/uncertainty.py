"""Carry standard uncertainties through a Plan, by implicit differentiation of each step."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from ..numeric.arrays import Floats, Mask, broadcast, everywhere, in_all
from ..numeric.covariance import factor_exactly, is_ill_conditioned
from ..numeric.tape import Tape
from ..numeric.tolerances import SHARP
from ..planning.matching import find_reachable
from ..planning.plan import Plan, Step
from ..solve.frame import Frame
from ..solve.steps.methods import choose_method
from ..symbolic.lowering import make_tape
from ..symbolic.trees import Expr, names_in

_COVERAGE_FACTOR = 1.96
# How far the equations may lead from their tangent at that many deviations, beside the interval's half-width.
# The ends of the shortest interval by Monte Carlo are then off by about a tenth of it.
_CURVED = 0.2

Correlations = Mapping[tuple[str, str], Floats | float]
# For each name, how far one deviation of each source of error moves it: a row for each source.
Sensitivities = dict[str, Floats]


@dataclass
class UncertaintyBudget:
    """The uncertainties of a frame's values.

    `variances[name]` has the part of its variance from each input, or group of correlated ones. `curved`
    tells where first order does not hold.
    """

    variances: dict[str, dict[str, Floats]]
    curved: dict[str, Mask]


def find_sources(
    std_devs: Mapping[str, Floats], correlations: Correlations, size: int
) -> tuple[list[str], Sensitivities]:
    """Return the label of each independent source of error, and how far it moves each input."""
    linked = {name: [b if a == name else a for a, b in correlations if name in (a, b)] for name in std_devs}
    groups = dict.fromkeys(
        tuple(n for n in std_devs if n in find_reachable([name], linked)) for name in std_devs
    )
    shape = np.broadcast_shapes(*(np.shape(r) for r in correlations.values()), (1,))
    labels: list[str] = []
    moves = {name: np.zeros((len(std_devs), size)) for name in std_devs}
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
            moves[name][len(labels) : len(labels) + len(group)] = factor[:, i, :].T * std_devs[name]
        labels += [", ".join(group)] * len(group)
    return labels, moves


def differentiate_along(expr: Expr, frame: Frame, moves: Sensitivities, sources: int) -> Floats:
    """Return how far each source moves an expression, by the chain rule.

    A name that does not move adds nothing, even through an infinite slope.
    """
    moving, total = tuple(sorted(names_in(expr) & moves.keys())), np.zeros((sources, frame.size))
    for name, slope in zip(moving, _make_gradient(expr, moving).evaluate(frame.bindings), strict=True):
        total += np.where(moves[name] == 0, 0, slope * moves[name])
    return total


@lru_cache(maxsize=2_000)
def _make_gradient(expr: Expr, names: tuple[str, ...]) -> Tape:
    return make_tape(expr).differentiate(*names)


def _compute_loads(step: Step, frame: Frame, moves: Sensitivities, sources: int) -> list[Floats]:
    """Return how far the moves of its inputs take each of a step's residuals from zero."""
    inputs = {name: move for name, move in moves.items() if name not in step.unknowns}
    return [differentiate_along(relation.continuous, frame, inputs, sources) for relation in step.relations]


def carry_through(step: Step, frame: Frame, moves: Sensitivities, sources: int) -> None:
    """Add how far each source moves a step's unknowns, from how far it moves the step's inputs."""
    loads = _compute_loads(step, frame, moves, sources)
    moves.update(zip(step.unknowns, choose_method(step).tangent(frame, loads), strict=True))


def _list_directions(sources: int) -> Floats:
    """Return each source alone, and all together so that any two meet with like and with unlike signs."""
    bits = np.arange((sources - 1).bit_length() + 1 if sources > 1 else 0)[:, None]
    together = (1 - 2 * (np.arange(sources) >> bits & 1)) / np.sqrt(sources)
    return _COVERAGE_FACTOR * np.vstack([np.eye(sources), together])


def _measure_curvature(
    plan: Plan, frame: Frame, straight: Sensitivities, fitted: Collection[str]
) -> Sensitivities:
    """Return how far each unknown must move back to its equations, from where `straight` puts it.

    Fitted parameters count only by their slopes, since it is a fit's curve that is normal about its mean.
    """
    shape, bends = next(iter(straight.values())).shape, Sensitivities()
    by_fit = {name: straight[name] for name in fitted}
    for step in (step for step in plan.steps if step.unknowns):
        moving = [name for name in (*step.inputs, *step.unknowns) if name in straight and name not in fitted]
        there = frame.with_values({n: frame.values[n] + straight[n] + bends.get(n, 0) for n in moving})
        misses = make_tape(*(r.continuous for r in step.relations)).evaluate(there.bindings)
        loads = _compute_loads(step, frame, by_fit, shape[0])
        total = [broadcast(miss, shape) + load for miss, load in zip(misses, loads, strict=True)]
        # A step that nothing moves stays put, even at a double root.
        if any(part[name].any() for part in (straight, bends) for name in step.inputs if name in part):
            bends.update(zip(step.unknowns, choose_method(step).tangent(frame, total), strict=True))
    return bends


def propagate(
    plan: Plan,
    frame: Frame,
    std_devs: Mapping[str, Floats],
    correlations: Correlations,
    fitted: Collection[str],
) -> UncertaintyBudget:
    """Return the uncertainty of each value of a Plan's solutions, from those of its inputs."""
    labels, moves = find_sources(std_devs, correlations, frame.size)
    for step in (step for step in plan.steps if step.unknowns):
        if any(name in moves and moves[name].any() for name in step.inputs):
            carry_through(step, frame, moves, len(labels))
        else:
            moves.update(dict.fromkeys(step.unknowns, np.zeros((len(labels), frame.size))))
    curved = dict.fromkeys(moves, everywhere(False))
    for directions in (_list_directions(len(labels)), -_list_directions(len(labels))):
        straight = {name: directions @ move for name, move in moves.items()}
        for name, bend in _measure_curvature(plan, frame, straight, fitted).items():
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
    return UncertaintyBudget(variances, curved)
