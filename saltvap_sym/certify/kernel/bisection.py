"""Where to cut a box. Any choice is sound; these only decide how long a search takes."""

from ...numeric.kernel.intervals import Interval, magnitude, mignitude, width
from ...numeric.kernel.reals import INF, sqrt
from ...numeric.tolerances import LARGEST, SMALLEST
from .layout import Jacobian, Linearisation

# A little off the middle, so that cuts miss the round numbers at which roots like to sit.
OFF_MIDDLE = 0.4937
DECADES = 8.0  # the ratio of its ends above which a range is cut on a logarithmic scale
_HEAVIEST = 1e150
_DERIVED_WEIGHT = 0.6  # of an unknown that follows from the others, beside one that is torn
_DIRECT_WEIGHT = 0.3  # of the shares in each equation, beside those in the equations that elimination leaves


def _find_logarithmic_cut(side: Interval) -> float:
    """Return zero, or a point that gallops away from 1 and then halves the orders of magnitude."""
    if side[0] < 0.0 < side[1]:
        return 0.0
    near, far = min(max(mignitude(side), SMALLEST), LARGEST), min(max(magnitude(side), SMALLEST), LARGEST)
    mean, size = sqrt(near) * sqrt(far), 2.0 * OFF_MIDDLE
    if far <= DECADES:
        size = max(mean, min(far, 1.0) * far * OFF_MIDDLE)
    elif near * DECADES >= 1.0:
        size = min(mean, max(near, 1.0) * near / OFF_MIDDLE)
    return size if side[1] > 0.0 else -size


def find_inner_point(side: Interval, share: float) -> float:
    """Return the point at this share of a finite range, or where an infinite one would be cut."""
    x = side[0] + width(side) * share
    return min(max(x if abs(x) < INF else _find_logarithmic_cut(side), side[0]), side[1])


def find_cut(side: Interval) -> float:
    """Return the point within a range at which to cut it."""
    if mignitude(side) * DECADES < magnitude(side):
        cut = _find_logarithmic_cut(side)
        if side[0] < cut < side[1]:
            return cut
    return find_inner_point(side, OFF_MIDDLE)


def _estimate_effect(slope: Interval, offset: Interval) -> float:
    return min(max(magnitude(slope), 1.0 / _HEAVIEST), _HEAVIEST) * min(width(offset), _HEAVIEST)


def score_by_smear(jacobian: Jacobian, linear: Linearisation, scores: list[float]) -> None:
    """Score each unknown by its shares of the equations' variation (Kearfott and Novoa's smear)."""
    entries, first = jacobian.entries, 0
    for j in range(len(scores)):
        scores[j] = SMALLEST
    while first < len(entries):
        stop, total = first, SMALLEST
        while stop < len(entries) and entries[stop][0] == entries[first][0]:
            total += _estimate_effect(linear.slopes[stop], linear.offsets[entries[stop][1]])
            stop += 1
        for k in range(first, stop):
            j = entries[k][1]
            share = _estimate_effect(linear.slopes[k], linear.offsets[j]) / total
            scores[j] += share * _DERIVED_WEIGHT if j < jacobian.pivots else share
        first = stop


def score_torn_unknowns(
    pivots: int, eliminated: list[Interval], offsets: list[Interval], scores: list[float]
) -> None:
    """Add the torn unknowns' effects by way of the others, which are the better guide."""
    size, total = len(scores), SMALLEST
    for j in range(size):
        total += scores[j]
    for j in range(size):
        scores[j] *= _DIRECT_WEIGHT * (size - pivots) / total
    for i in range(pivots, size):
        total = SMALLEST
        for j in range(pivots, size):
            total += _estimate_effect(eliminated[i * (size + 1) + j], offsets[j])
        for j in range(pivots, size):
            scores[j] += _estimate_effect(eliminated[i * (size + 1) + j], offsets[j]) / total


def find_best(scores: list[float]) -> int:
    """Return the unknown that has the highest score."""
    best = 0
    for j in range(1, len(scores)):
        if scores[j] > scores[best]:
            best = j
    return best
