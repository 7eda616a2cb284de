"""Boxes in the space of the unknowns, and the clusters that they form."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from ..numeric.backends import FLOATS, Precision
from ..numeric.kernel.intervals import CONTINUOUS, Interval, is_narrow, magnitude
from .kernel.bisection import find_cut

Box: TypeAlias = tuple[Interval, ...]
Point: TypeAlias = tuple[float, ...]

NARROW = 1e-3  # of a cluster that more digits may settle, beside its size


def make_point_box(point: Iterable[float]) -> Box:
    """Return the box that holds one point alone."""
    return tuple((x, x, CONTINUOUS) for x in point)


def convert_box(box: Box, precision: Precision) -> Box:
    """Return the narrowest box of these digits around one of any digits."""
    return tuple(map(precision.convert, box))


def find_hull(boxes: Sequence[Box]) -> Box:
    """Return the narrowest box that holds them all."""
    return tuple(
        (min(side[0] for side in sides), max(side[1] for side in sides), CONTINUOUS)
        for sides in zip(*boxes, strict=True)
    )


def cut_box(box: Box, j: int) -> tuple[Box, Box]:
    """Return the two parts of a box of floats, cut across one unknown."""
    (low, high, _), cut = box[j], find_cut(box[j])
    return (*box[:j], (low, cut, CONTINUOUS), *box[j + 1 :]), (
        *box[:j],
        (cut, high, CONTINUOUS),
        *box[j + 1 :],
    )


def do_touch(a: Box, b: Box) -> bool:
    """Return whether two boxes have a point in common."""
    return all(x[0] <= y[1] and y[0] <= x[1] for x, y in zip(a, b, strict=True))


def is_small(box: Box) -> bool:
    """Return whether each side is narrow beside its size, or is close to zero."""
    return all(is_narrow(side, NARROW) or magnitude(side) <= NARROW**2 for side in box)


def find_clusters(boxes: Sequence[Box], near: float = 0.0) -> list[list[Box]]:
    """Return the boxes in groups that gaps set apart, each wider than `near` of the size there."""
    clusters, waiting = [], [list(boxes)] if boxes else []
    while waiting:
        group = waiting.pop()
        splits = (_split_at_gaps(group, j, near) for j in range(len(group[0]) if group[1:] else 0))
        if parts := next((parts for parts in splits if parts[1:]), None):
            waiting += reversed(parts)
        else:
            clusters.append(group)
    return clusters


def _split_at_gaps(boxes: list[Box], j: int, near: float) -> list[list[Box]]:
    parts: list[list[Box]] = []
    reach = -math.inf
    for box in sorted(boxes, key=lambda box: box[j][0]):
        low = box[j][0]
        if not parts or (low > reach and low - reach > near * (abs(low) + abs(reach))):
            parts.append([])
        parts[-1].append(box)
        reach = max(reach, box[j][1])
    return parts


def merge_boxes(boxes: Sequence[Box], near: float = 0.0) -> list[Box]:
    """Return the hull of each cluster."""
    return [find_hull(cluster) for cluster in find_clusters(boxes, near)]


def sort_by_modesty(boxes: Iterable[Box]) -> list[Box]:
    """Return the boxes with those nearest to 1 in size first, since roots there are likeliest to matter."""

    def measure_remoteness(box: Box) -> float:
        return max(abs(math.log(abs(find_cut(FLOATS.convert(side))) + NARROW)) for side in box)

    return sorted(boxes, key=measure_remoteness)
