"""Points that look like roots but fail Krawczyk's test: multiple roots, whole ranges of roots, or neither.

Such a point is listed only if the equations, in many digits, cannot be told from zero within a hair of it.
That says nothing of its surroundings, so it never makes a list complete.
"""

from typing import NamedTuple

import numpy as np

from ..certify.boxes import Boxes, Parameters
from ..certify.system import System, stacked
from ..numeric.arrays import Floats, Mask, in_all, in_any, rank_within
from ..numeric.digits import DOUBLES, Reals
from ..numeric.enclosures import Enclosures
from ..numeric.intervals import Grade, Interval
from ..numeric.tolerances import SMALLEST
from .cover import modest

MOST_UNKNOWNS = 30  # the elimination below is dense
_ITERATIONS, _RANGE_ITERATIONS = 30, 8
_MOST_OPERATIONS = 120_000  # on single numbers, for one row
_RANGE_TESTS = 3  # points of one row
_GAIN = 0.9
_MULTIPLES = (1, 2, 3, 4, 0.3)  # a root of multiplicity m wants m times Newton's step
_HAIR, _FLOAT_HAIR = 1e-40, 1e-13
_DAMPING, _FLOAT_DAMPING = 1e-150, 1e-14
_PLACED = 1e-10  # a point that still moves by more is not listed
_NOUGHT = 1e-100
_SHIFTS = (0.01, 0.017, -0.01, -0.017)
_SUBSTANTIAL = 1e-4
_APART = 2e-3  # a fifth of the smallest shift


class Examined(NamedTuple):
    roots: Boxes  # each as wide as its error is thought to be
    level: Boxes  # points on a whole range of roots


def examined(system: System, parameters: Parameters, points: Boxes, enclosures: Enclosures) -> Examined:
    """Of each row, as many points as the work allows, the most modest first."""
    operations = len(_MULTIPLES) * len(system.values.tape.code) + len(system.values_and_slopes.tape.code)
    points, _ = modest(
        points, max(1, _MOST_OPERATIONS // (_ITERATIONS * (operations + len(points.low) ** 3)))
    )
    middle = points.span.middle
    polished, errors, holds = _polished(
        system, parameters, Boxes(points.row, middle, middle), enclosures, _ITERATIONS
    )
    size = abs(polished.low.astype(float))
    # Far along an asymptote any residual is small, so a point that had to travel is no root.
    holds &= in_all((size <= 2 * abs(middle.astype(float)) + 1) & (errors <= _PLACED * size + _PLACED**2))
    found, errors = polished.take(holds), errors[:, holds]
    tested = rank_within(found.row) < _RANGE_TESTS
    level = tested.copy()
    if len(found):
        level[tested] = _on_a_range(system, parameters, found.take(tested), enclosures)
    alone = ~level & (tested | ~np.isin(found.row, found.row[level]))
    widened = found.having(enclosures.add(found.span, enclosures.of(Interval(-errors, errors))))
    return Examined(widened.take(alone).merged(), found.take(level))


def _linear(
    system: System, parameters: Parameters, points: Boxes, enclosures: Enclosures
) -> tuple[Reals, Reals]:
    """The residuals and the Jacobian, with the point first."""
    count, size = points.low.shape
    out = stacked(system.values_and_slopes.run(system.bound(parameters, points), enclosures.arithmetic), size)
    slopes = out.middle[count:]
    jacobian = enclosures.digits.of(np.zeros((size, count, count)))
    jacobian[:, *system.pattern] = np.where(abs(slopes) < np.inf, slopes, enclosures.zero).T
    return out.middle[:count].T, jacobian


def _scales(x: Reals, jacobian: Reals, enclosures: Enclosures) -> tuple[Reals, Reals]:
    """Of the unknowns and of the equations."""
    columns = np.where(abs(x.T) < _NOUGHT, enclosures.one, abs(x.T))
    rows = (abs(jacobian) * columns[:, None, :]).sum(axis=2)
    return columns, np.where(rows == 0, enclosures.one, rows)


def _polished(
    system: System, parameters: Parameters, points: Boxes, enclosures: Enclosures, iterations: int
) -> tuple[Boxes, Floats, Mask]:
    """Levenberg–Marquardt steps. Gives the points, their likely errors, and where the equations hold."""
    digits, in_floats = enclosures.digits, enclosures.digits is DOUBLES
    hair, damping = (_FLOAT_HAIR, _FLOAT_DAMPING) if in_floats else (_HAIR, _DAMPING)
    x, errors, active = points.low.copy(), np.zeros(points.low.shape), np.arange(len(points))
    for _ in range(iterations):
        here = Boxes(points.row, x, x).take(active)
        residuals, jacobian = _linear(system, parameters, here, enclosures)
        columns, rows = _scales(here.low, jacobian, enclosures)
        scaled = jacobian * columns[:, None, :] / rows[:, :, None]
        step = (_least_squares(scaled, residuals / rows, digits.of(damping)) * columns).T
        trials = [here.low - step * digits.of(multiple) for multiple in _MULTIPLES]
        share = (step / here.low).astype(float)
        trials.insert(0, np.where((share > 0.1) & (share < 1.1), enclosures.zero, trials[0]))
        tried = Boxes(np.tile(here.row, len(trials)), np.hstack(trials), np.hstack(trials))
        misses = system.over(parameters, tried, enclosures).middle.T / np.tile(rows, (len(trials), 1))
        merits = abs(misses).sum(axis=1).astype(float).reshape(len(trials), -1)
        best = np.nan_to_num(merits, nan=np.inf).argmin(axis=0), np.arange(len(active))
        better = merits[best] < _GAIN * abs(residuals / rows).sum(axis=1).astype(float)
        x[:, active[better]] = tried.low.reshape(len(x), len(trials), -1)[:, *best][:, better]
        errors[:, active] = np.nan_to_num(10 * abs(step.astype(float)))
        active = active[better & in_any(errors[:, active] > hair * abs(x[:, active].astype(float)))]
        if not len(active):
            break
    radius = hair * abs(x.astype(float)) + SMALLEST
    around = points.having(enclosures.add(Interval(x, x), enclosures.of(Interval(-radius, radius))))
    residual = system.over(parameters, around, enclosures)
    holds = in_all(residual.holds_zero & residual.at_least(Grade.PARTIAL) & (residual.magnitude < np.inf))
    return Boxes(points.row, x, x), errors + radius * (x != 0), holds


def _least_squares(matrices: Reals, vectors: Reals, damping: Reals) -> Reals:
    """By the normal equations, which are positive definite and so need no pivoting."""
    transposed, count = matrices.transpose(0, 2, 1), matrices.shape[1]
    table = np.concatenate([transposed @ matrices, transposed @ vectors[:, :, None]], axis=2)
    table[:, range(count), range(count)] += damping
    for i in range(count):
        pivot = table[:, i, :] / table[:, i, i : i + 1]
        table = table - table[:, :, i : i + 1] * pivot[:, None, :]
        table[:, i, :] = pivot
    return table[:, :, count]


def _on_a_range(system: System, parameters: Parameters, roots: Boxes, enclosures: Enclosures) -> Mask:
    """Whether there are roots at two distances, in the direction that the equations constrain least."""
    _, jacobian = _linear(system, parameters, roots, enclosures)
    columns, rows = _scales(roots.low, jacobian, enclosures)
    scaled = np.nan_to_num((jacobian * columns[:, None, :] / rows[:, :, None]).astype(float))
    direction = enclosures.digits.of(np.linalg.svd(scaled)[2][:, -1, :]) * columns
    starts = np.hstack([roots.low + direction.T * enclosures.digits.of(shift) for shift in _SHIFTS])
    ends, _, holds = _polished(
        system,
        parameters,
        Boxes(np.tile(roots.row, len(_SHIFTS)), starts, starts),
        enclosures,
        _RANGE_ITERATIONS,
    )
    offsets = (
        (ends.low.reshape(len(starts), len(_SHIFTS), -1) - roots.low[:, None, :]) / columns.T[:, None, :]
    ).astype(float)
    if enclosures.digits is DOUBLES:
        # A small value may only be the blur of a multiple root at zero.
        offsets *= (abs(roots.low) > _SUBSTANTIAL)[:, None, :]
    away = holds.reshape(len(_SHIFTS), -1) & (abs(offsets).max(axis=0) > _APART)
    distinct = abs(offsets[:, ::2] - offsets[:, 1::2]).max(axis=0) > _APART
    return in_any(away[::2] & away[1::2] & distinct)
