"""Close in on points that look like roots but fail the test of uniqueness: multiple roots, or ranges."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...certify.boxes import Box, Point, make_point_box, sort_by_modesty
from ...certify.kernel.bisection import find_cut, find_inner_point
from ...certify.multiple_roots import HAIR, is_solved_within
from ...certify.paving import Paving
from ...certify.system import System
from ...numeric.arrays import Floats
from ...numeric.backends import FLOATS
from ...numeric.kernel.intervals import CONTINUOUS, Interval, holds_zero, is_narrow, magnitude, midpoint
from ...numeric.tape import Tape
from ...numeric.tolerances import SMALLEST
from ...numeric.work import count_work, measure_work

MOST_UNKNOWNS = 30  # the elimination below is dense
_ITERATIONS, _RANGE_ITERATIONS = 40, 10
_MOST_OPERATIONS = 80_000  # for all the points of one row
_RANGE_TESTS = 3
_GAIN = 0.9
_MULTIPLES = (1, 2, 3, 4, 1.5, 0.3)  # a root of multiplicity m wants m times Newton's step
_FLOAT_HAIR = 1e-13
_DAMPING, _FLOAT_DAMPING = 1e-200, 1e-14
_PLACED = 1e-10  # a point that still moves by more is no root
_NOUGHT, _HIDDEN = 1e-60, 1e-15
_SHARES = (0.01, 0.99)  # of a wide cluster, from which roots are sought
_SHIFTS = (0.01, 0.017), (-0.01, -0.017)
_SUBSTANTIAL = 1e-4
_APART = 2e-3  # a fifth of the smallest shift
_CLUSTERED = 1e-6  # the width, beside its size, of a cluster that is likely to be one root


def _is_one_point(box: Box) -> bool:
    return all(is_narrow(side, _CLUSTERED) or magnitude(side) <= _CLUSTERED**2 for side in box)


def _find_shortest_decimal(side: Interval) -> Fraction:
    if holds_zero(side) or magnitude(side) <= _NOUGHT:
        return Fraction(0)
    low, high, _ = FLOATS.convert(side)
    texts = (f"{low / 2 + high / 2:.{digits}e}" for digits in range(17))
    return Fraction(next((text for text in texts if low <= float(text) <= high), repr(low)))


def propose_simple_points(paving: Paving) -> list[Point]:
    """Return the point with the shortest decimals in each narrow cluster, where a root often is."""
    boxes = filter(_is_one_point, paving.unresolved)
    return [
        tuple(paving.precision.enclose_exact(_find_shortest_decimal(side))[0] for side in box)
        for box in boxes
    ]


class Polished(NamedTuple):
    """Where the steps have led, and whether the equations hold within a hair of it."""

    x: Floats
    is_root: bool


class Polisher:
    """Levenberg–Marquardt steps on one system, in the digits of a paving.

    Points are arrays of such numbers.
    """

    def __init__(self, system: System, paving: Paving) -> None:
        self.system, self.paving, self.precision = system, paving, paving.precision
        self.hair, self.damping = (
            (_FLOAT_HAIR, _FLOAT_DAMPING) if self.precision is FLOATS else (HAIR, _DAMPING)
        )

    def make_array(self, numbers: Sequence[float] | Floats) -> Floats:
        """Return an array of numbers that have these digits."""
        return np.array(
            list(map(self.precision.convert_number, numbers)), float if self.precision is FLOATS else object
        )

    def _evaluate(self, tape: Tape, x: Floats) -> Floats:
        values = self.system.bind(self.paving.parameters, make_point_box(x.tolist()))
        return self.make_array([midpoint(value) for value in tape.enclose(values, self.precision)])

    def _linearise(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the scaled residuals and Jacobian, and the scales of the unknowns and equations."""
        count, out = len(x), self._evaluate(self.system.residuals_and_slopes, x)
        jacobian = self.make_array([0.0] * count**2).reshape(count, count)
        for (i, j), slope in zip(self.system.pattern, out[count:], strict=True):
            jacobian[i, j] = slope if abs(slope) < math.inf else jacobian[i, j]
        columns = self.make_array([size if size > _NOUGHT**2 else 1 for size in abs(x)])
        rows = self.make_array([size or 1 for size in abs(jacobian) @ columns])
        return out[:count] / rows, jacobian * columns / rows[:, None], columns, rows

    def _solve_least_squares(self, matrix: Floats, vector: Floats) -> Floats:
        """Solve the normal equations, which are positive definite and so need no pivoting."""
        count_work((count := len(vector)) ** 3 // 4)
        table = np.column_stack([matrix.T @ matrix, matrix.T @ vector])
        table[range(count), range(count)] += self.damping
        for i in range(count):
            pivot = table[i] / table[i, i]
            table = table - np.outer(table[:, i], pivot)
            table[i] = pivot
        return table[:, count]

    def polish(self, start: Floats, iterations: int = _ITERATIONS) -> Polished:
        """Take steps from a start for as long as they gain."""
        x = start
        for _ in range(iterations):
            residuals, jacobian, columns, rows = self._linearise(x)
            step = self._solve_least_squares(jacobian, residuals) * columns
            # A value that each step shrinks by a like share is on its way to zero.
            trials = [
                self.make_array(
                    [0 if a and 0.1 < d / a < 1.1 else a - d for a, d in zip(x, step, strict=True)]
                )
            ]
            trials += [x - step * multiple for multiple in _MULTIPLES]
            merits = [abs(self._evaluate(self.system.residuals, trial) / rows).sum() for trial in trials]
            best = min(range(len(trials)), key=lambda i: merits[i] if merits[i] < math.inf else math.inf)
            if not merits[best] < _GAIN * abs(residuals).sum():
                break
            x = trials[best]
            if all(10 * abs(step) <= self.hair * abs(x)):
                break
        # Far along an asymptote any residual is small, so a point that had to travel, or still does, is no
        # root.
        has_arrived = all(abs(x) <= 2 * abs(start) + 1) and not any(abs(step) > _PLACED * (abs(x) + _PLACED))
        # A value that the hair of another would hide is taken to be zero, if it can be.
        for point in (self.make_array([0 if abs(a) < _HIDDEN else a for a in x]), x):
            if has_arrived and self._is_solved_near(point):
                return Polished(point, True)
        return Polished(x, False)

    def _is_solved_near(self, x: Floats) -> bool:
        radii = self.hair * abs(x) + (SMALLEST if self.precision is FLOATS else 0)
        ends = zip((x - radii).tolist(), (x + radii).tolist(), strict=True)
        return is_solved_within(
            self.paving, self.system, tuple((low, high, CONTINUOUS) for low, high in ends)
        )

    def is_on_range(self, root: Floats) -> bool:
        """Return whether there are roots at two distances, in the least constrained direction."""
        _, jacobian, columns, _ = self._linearise(root)
        direction = self.make_array(np.linalg.svd(np.nan_to_num(jacobian.astype(float)))[2][-1]) * columns
        # In floats a small value may only be the blur of a multiple root at zero.
        counts = (abs(root) > _SUBSTANTIAL) | (self.precision is not FLOATS)

        def find_offset(shift: float) -> Floats | None:
            x, is_root = self.polish(root + direction * shift, _RANGE_ITERATIONS)
            offset: Floats = ((x - root) / columns).astype(float) * counts
            return offset if is_root and abs(offset).max() > _APART else None

        for nearer, further in _SHIFTS:
            first = find_offset(nearer)
            second = None if first is None else find_offset(further)
            if first is not None and second is not None and abs(first - second).max() > _APART:
                return True
        return False


def locate_singular_roots(
    system: System, paving: Paving, suspects: Sequence[Box]
) -> tuple[list[Point], bool]:
    """Return the lone points at which the equations seem to hold, and whether they hold along a whole range.

    The starts are in the unresolved boxes and at the suspects, as many as the work allows, the most modest
    first.
    """
    size, polisher = len(system.unknowns), Polisher(system, paving)
    if size > MOST_UNKNOWNS:
        return [], False
    cut, find_inside = paving.precision.bind(find_cut), paving.precision.bind(find_inner_point)
    starts = [make_point_box(map(cut, box)) for box in paving.unresolved]
    for box in (box for box in paving.unresolved if not _is_one_point(box)):
        starts += [make_point_box(find_inside(side, share) for side in box) for share in _SHARES]
    roots: list[Floats] = []
    with measure_work() as work:
        for box in sort_by_modesty([*starts, *suspects]):
            if work.operations < _MOST_OPERATIONS:
                x, is_root = polisher.polish(polisher.make_array([midpoint(side) for side in box]))
                roots += [x] * is_root
    on_range = [polisher.is_on_range(root) for root in roots[:_RANGE_TESTS]]
    lone = (
        [root for root, is_level in zip(roots, on_range, strict=False) if not is_level]
        if any(on_range)
        else roots
    )
    return [tuple(root.tolist()) for root in lone], any(on_range)
