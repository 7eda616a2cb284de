"""What a search has made of a block's bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..certify.bisection import cut_point
from ..certify.boxes import Boxes
from ..numeric.arrays import Indices, Mask, in_all, rank_within
from ..numeric.enclosures import FLOAT_ENCLOSURES as FLOATS

MOST_DOUBTFUL = 16  # in one row, to be taken further with more digits
_MOST_CLUSTERED = 20_000
NARROW = 1e-3  # a cluster of unfinished boxes that more digits may settle


@dataclass(frozen=True)
class Cover:
    """Every root lies in `unique`, `doubtful` or `unfinished`. The rest is proved empty."""

    unique: Boxes  # each holds exactly one root
    doubtful: Boxes  # these digits cannot tell
    unfinished: Boxes  # the work ran out
    suspects: Boxes  # points that look like roots, and could not be shown to be
    level: Boxes  # points on a whole range over which the equations hold, to within rounding

    @classmethod
    def empty(cls, like: Boxes) -> "Cover":
        return cls(*[like.none()] * len(fields(cls)))

    @classmethod
    def joined(cls, covers: Sequence["Cover"]) -> "Cover":
        return cls(*map(Boxes.joined, zip(*(cover.parts for cover in covers), strict=True)))

    @property
    def parts(self) -> list[Boxes]:
        return [getattr(self, field.name) for field in fields(self)]

    def for_rows(self, rows: Indices) -> "Cover":
        return Cover(*(part.for_rows(rows) for part in self.parts))

    def numbered(self, rows: Indices) -> "Cover":
        return Cover(*(part.numbered(rows) for part in self.parts))

    def where(self, rows: Mask) -> "Cover":
        return Cover(*(part.take(rows[part.row]) for part in self.parts))

    def in_floats(self) -> "Cover":
        return Cover(*(part.in_floats() for part in self.parts))


def modest(boxes: Boxes, most: int) -> tuple[Boxes, Boxes]:
    """In each row the `most` boxes that are nearest to 1 in size, and the others."""
    if len(boxes) <= most:
        return boxes.take(np.argsort(boxes.row, kind="stable")), boxes.none()
    sizes = abs(np.log(cut_point(boxes.span.in_floats(), FLOATS) ** 2 + NARROW**2)).max(axis=0)
    ordered = boxes.take(np.lexsort((sizes, boxes.row)))
    chosen = rank_within(ordered.row) < most
    return ordered.take(chosen), ordered.take(~chosen)


def sorted_out(unique: Boxes, doubtful: Boxes, unfinished: Boxes) -> Cover:
    """More digits are slow, so they get only what they may settle: a few clusters, and narrow ones."""
    alone = len(unique.low) == 1
    clusters = unfinished.merged(NARROW) if alone or len(unfinished) < _MOST_CLUSTERED else unfinished.hulls()
    doubtful = doubtful.merged(NARROW)
    rows = np.append(doubtful.row, clusters.row)
    few = np.flatnonzero(np.bincount(rows) <= MOST_DOUBTFUL)
    pursued = (narrow(clusters) | alone) & np.isin(clusters.row, few)
    kept = narrow(doubtful) | np.isin(doubtful.row, few)
    chosen, surplus = modest(Boxes.joined([doubtful.take(kept), clusters.take(pursued)]), MOST_DOUBTFUL)
    left = Boxes.joined([clusters.take(~pursued), doubtful.take(~kept), surplus])
    return replace(Cover.empty(unique), unique=unique, doubtful=chosen, unfinished=left)


def narrow(boxes: Boxes) -> Mask:
    return np.asarray(in_all((boxes.span.relative_width() <= NARROW) | (boxes.span.magnitude <= NARROW**2)))
