"""Interval Newton operators (Neumaier, Interval Methods for Systems of Equations, chapter 5).

Each bounds the offset from a box's centre to any root in the box. Only the centre and the residual there need
many digits; the offsets are small, so they and the Jacobian are floats.
"""

from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Floats, Indices, Mask, group_starts, in_all
from ..numeric.digits import DOUBLES, Reals
from ..numeric.enclosures import FLOAT_ENCLOSURES, Enclosures
from ..numeric.intervals import Interval, either
from ..numeric.projections import projections_for
from ..numeric.tolerances import EPSILON, NOISE
from .boxes import Boxes, Parameters
from .system import Pattern, System, stacked

LARGE = 100  # unknowns, beyond which dense matrices cost more than all else
_NEGLIGIBLE = 1e-140  # products of smaller entries underflow, which is slow


class Linearisation(NamedTuple):
    """At a root, residual + slopes · offset = 0, in each equation that is `valid`."""

    centre: Reals
    offsets: Interval
    residuals: Interval  # at the centre
    slopes: Interval  # over the box, one for each entry of the pattern
    valid: Mask


def linearised(
    system: System, parameters: Parameters, boxes: Boxes, centre: Reals, enclosures: Enclosures
) -> Linearisation:
    count, point = len(system.unknowns), Interval(centre, centre)
    out = system.values_and_slopes.run(system.bound(parameters, boxes), enclosures.arithmetic)
    slopes = stacked(out[count:], len(boxes)).in_floats()
    slopes = either(slopes.empty, FLOAT_ENCLOSURES.entire, Interval(slopes.low, slopes.high))
    residuals = system.over(parameters, boxes.having(point), enclosures).in_floats()
    valid = stacked(out[:count], len(boxes)).continuous & ~residuals.empty
    offsets = enclosures.sub(boxes.span, point).in_floats()
    return Linearisation(centre, offsets, Interval(residuals.low, residuals.high), slopes, valid)


def _summing_error(count: int) -> float:
    """Of a sum of so many products, beside the sum of their sizes."""
    return (count + 2) * EPSILON


def gauss_seidel(pattern: Pattern, linear: Linearisation) -> Interval:
    """The offsets, narrowed by the mean value theorem on each equation alone."""
    floats, (equation, unknown) = FLOAT_ENCLOSURES, pattern
    offsets, starts = linear.offsets.take(unknown), group_starts(equation)
    terms, error = floats.mul(linear.slopes, offsets), _summing_error(len(linear.centre))

    def sum_of_others(ends: Floats, sign: int) -> Floats:
        infinite = np.isinf(ends)
        finite = np.where(infinite, 0, ends)
        total, size = np.add.reduceat(finite, starts), np.add.reduceat(abs(finite), starts)
        others = (total + sign * error * size)[equation] - finite
        unbounded = np.add.reduceat(infinite, starts)[equation] > infinite
        return np.where(unbounded | np.isnan(others), sign * np.inf, others)

    rest = linear.residuals.take(equation)
    if len(linear.centre) > 1:
        rest = floats.add(rest, Interval(sum_of_others(terms.low, -1), sum_of_others(terms.high, 1)))
    narrowed = projections_for(floats).factor(floats.neg(rest), linear.slopes, offsets)
    narrowed = either(linear.valid[equation], narrowed, offsets).take(order := np.argsort(unknown))
    starts = group_starts(unknown[order])
    return Interval(np.maximum.reduceat(narrowed.low, starts), np.minimum.reduceat(narrowed.high, starts))


class Preconditioned(NamedTuple):
    """At a root, offset = step ± noise + E · offset, for some E with |E| ≤ `spill`. The box comes first."""

    step: Floats
    noise: Floats
    spill: Floats
    usable: Mask


def _midpoint_and_radius(a: Interval, error: float) -> tuple[Floats, Floats]:
    """The radius also allows for the rounding of sums that the midpoint will enter."""
    middle = a.middle
    radius = np.maximum(a.high - middle, middle - a.low)
    return middle, radius * (1 + error) + error * abs(middle) + DOUBLES.tiny * (a.low != a.high)


def _inverses(matrices: Floats) -> Floats:
    """Any matrices would keep the operators sound. These make them sharp."""
    if matrices.shape[1] == 1:
        return np.reciprocal(matrices)
    try:
        return np.asarray(np.linalg.inv(matrices), float)
    except np.linalg.LinAlgError:
        singular = ~np.isfinite(np.linalg.slogdet(matrices)[1])[:, None, None]
        return np.where(
            singular, np.nan, np.linalg.inv(np.where(singular, np.eye(matrices.shape[1]), matrices))
        )


class Dense(NamedTuple):
    """A linearisation as matrices of midpoints and radii. The box comes first."""

    jacobian: Floats
    spread: Floats
    value: Floats
    blur: Floats
    usable: Mask
    scales: Floats  # of the equations: what each varies by over the box, by which pivots are chosen

    def multiplied(self, matrix: Floats) -> "Dense":
        """By the inverse of a matrix that is scaled like the Jacobian."""
        inverse = _inverses(matrix / self.scales[:, :, None]) / self.scales[:, None, :]
        if matrix.shape[1] > LARGE:
            inverse[abs(inverse) < _NEGLIGIBLE] = 0
        size, margin = abs(inverse), 1 + _summing_error(matrix.shape[1])
        jacobian, spread = inverse @ self.jacobian, size @ self.spread * margin
        value, blur = _times(inverse, self.value), _times(size, self.blur) * margin + DOUBLES.tiny
        usable = self.usable & np.isfinite((jacobian + spread).sum(axis=2) + value + blur).all(axis=1)
        return Dense(jacobian, spread, value, blur, usable, self.scales)


def dense(pattern: Pattern, linear: Linearisation) -> Dense:
    count, size = linear.centre.shape
    middle, radius = _midpoint_and_radius(linear.slopes, _summing_error(count))
    value, blur = _midpoint_and_radius(linear.residuals, _summing_error(count))
    usable = in_all(linear.valid & np.isfinite(blur)) & in_all(np.isfinite(radius))
    jacobian, spread = np.zeros((2, size, count, count))
    jacobian[:, *pattern], spread[:, *pattern] = middle.T, radius.T
    jacobian[~usable] = np.eye(count)
    reach = linear.offsets.magnitude + abs(linear.centre.astype(float)) * EPSILON
    scales = _times(abs(jacobian), np.where(usable & (reach < np.inf), reach, 1).T)
    scales = np.where((scales > DOUBLES.tiny) & (scales < np.inf), scales, 1)
    return Dense(jacobian, spread, value.T, blur.T, usable, scales)


def preconditioned(system: Dense) -> Preconditioned:
    """Multiplied by the inverse of the Jacobian's midpoint."""
    product, count = system.multiplied(system.jacobian), system.value.shape[1]
    spill = (abs(np.eye(count) - product.jacobian) + product.spread) * (1 + NOISE)
    return Preconditioned(-product.value, product.blur, spill, product.usable)


class Torn(NamedTuple):
    offsets: Interval
    effects: Floats  # of each torn unknown on each equation that is left, per unit; NaN where not known


def in_torn_unknowns(system: Dense, torn: Indices, left: Indices, offsets: Interval) -> Torn:
    """The mean value form with the other unknowns eliminated, so that their effects can cancel."""
    floats, count = FLOAT_ENCLOSURES, len(offsets.low)
    matrix = system.jacobian.copy()
    matrix[:, :, torn] = 0
    matrix[:, left, torn] = system.scales[:, left]
    # Row j now gives unknown j from the torn ones. For a torn j, it is one of the equations that are left.
    product = system.multiplied(matrix)
    middle, radius = _midpoint_and_radius(offsets, _summing_error(count))
    sizes = abs(product.jacobian)
    centre = product.value + _times(product.jacobian, middle.T)
    rest = product.blur + _times(product.spread, offsets.magnitude.T) + _times(sizes, radius.T)
    rest = (rest + NOISE * abs(product.value)) * (1 + _summing_error(2 * count))
    usable = product.usable & np.isfinite(rest + centre).all(axis=1)

    def solved_for(rows: Indices, columns: Indices) -> Interval:
        slope = product.jacobian[:, rows, columns].T
        own = abs(slope) * radius[columns] * (1 - _summing_error(2 * count))
        miss = floats.outward(centre.T[rows] - (rest.T[rows] - own), centre.T[rows] + (rest.T[rows] - own))
        return floats.sub(floats.point(middle[columns]), floats.div(miss, floats.point(slope)))

    low, high = offsets.low.copy(), offsets.high.copy()
    given = np.setdiff1d(np.arange(count), torn)
    for rows, columns in [(given, given), *((np.full(len(torn), row), torn) for row in torn)]:
        bound = solved_for(rows, columns)
        low[columns], high[columns] = np.fmax(low[columns], bound.low), np.fmin(high[columns], bound.high)
    through = product.spread[:, torn][:, :, given] @ (sizes + product.spread)[:, given][:, :, torn]
    effects = (sizes + product.spread)[:, torn][:, :, torn] + through
    narrowed = either(usable, floats.meet(Interval(low, high), offsets), offsets)
    return Torn(narrowed, np.where(usable[:, None, None], effects, np.nan))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("kij,kj->ki", matrices, vectors))


def spilled(system: Preconditioned, offsets: Interval) -> Floats:
    """How far from the Newton step a root can lie, because the equations are not linear."""
    spill = _times(system.spill, offsets.magnitude.T).T * (1 + _summing_error(len(offsets.low)))
    return np.where(np.isnan(spill), np.inf, spill)


def bounded(system: Preconditioned, offsets: Interval) -> Interval:
    """Where the spill shrinks some norm, it bounds the offsets however wide the box is."""
    error, start = _summing_error(len(offsets.low)), abs(system.step) + system.noise
    weights = start + _times(system.spill, start + _times(system.spill, start))
    shrinkage = (_times(system.spill, weights) / weights).max(axis=1) * (1 + error)
    reach = weights.T * (1 + error) / (1 - shrinkage)
    narrowed = FLOAT_ENCLOSURES.meet(offsets, Interval(-reach, reach))
    return either(system.usable & (shrinkage < 0.5), narrowed, offsets)


def krawczyk(system: Preconditioned, offsets: Interval) -> Interval:
    """It holds every root in the box. If it lies strictly inside the box, there is exactly one."""
    radius = FLOAT_ENCLOSURES.add(
        FLOAT_ENCLOSURES.point(system.noise.T), FLOAT_ENCLOSURES.point(spilled(system, offsets))
    ).high
    image = FLOAT_ENCLOSURES.outward(system.step.T - radius, system.step.T + radius)
    return either(system.usable, image, FLOAT_ENCLOSURES.entire)


def hansen_sengupta(system: Preconditioned, offsets: Interval) -> Interval:
    """As Krawczyk's, but each offset's own share of the spill is divided out, which narrows wider boxes."""
    floats, count = FLOAT_ENCLOSURES, len(offsets.low)
    own = np.einsum("kii->ik", system.spill)
    others = krawczyk(system._replace(spill=system.spill * (1 - np.eye(count))), offsets)
    narrowed = projections_for(floats).factor(others, floats.outward(1 - own, 1 + own), offsets)
    return either(system.usable, narrowed, offsets)


def moved(boxes: Boxes, centre: Reals, offsets: Interval, enclosures: Enclosures) -> Boxes:
    """The parts of the boxes that lie at these offsets."""
    image = enclosures.add(Interval(centre, centre), enclosures.of(offsets))
    return boxes.having(enclosures.meet(boxes.span, image))
