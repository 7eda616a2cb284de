"""Boxes in the space of the unknowns, many at once, each belonging to a row of values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np

from ..numeric.arrays import (
    Curve,
    Floats,
    Indices,
    Item,
    Mask,
    Selection,
    group_starts,
    in_all,
    in_any,
    make_mask,
    matches,
)
from ..numeric.digits import Reals
from ..numeric.intervals import Interval, Intervals

# What the equations hold beside their unknowns, with an interval for each row.
Parameters: TypeAlias = Mapping[str, Interval | Curve]
_MERGING_PASSES = 3


def of_rows(parameters: Mapping[str, Item], rows: Selection) -> dict[str, Item]:
    return {
        name: cast(Item, value.take(rows)) if isinstance(value, Interval) and len(value.low) > 1 else value
        for name, value in parameters.items()
    }


@dataclass(frozen=True)
class Boxes:
    """`low[j, k]` is the lower end of unknown j in box k."""

    row: Indices
    low: Reals
    high: Reals

    @classmethod
    def joined(cls, parts: Sequence["Boxes"]) -> "Boxes":
        low, high = np.hstack([part.low for part in parts]), np.hstack([part.high for part in parts])
        return cls(np.concatenate([part.row for part in parts]), low, high)

    @classmethod
    def of(cls, row: Indices, sides: Sequence[Interval]) -> "Boxes":
        sides = [side.spread(len(row)) for side in sides]
        return cls(row, np.stack([side.low for side in sides]), np.stack([side.high for side in sides]))

    def __len__(self) -> int:
        return len(self.row)

    def take(self, chosen: Indices | Mask | slice) -> "Boxes":
        return Boxes(self.row[chosen], self.low[:, chosen], self.high[:, chosen])

    def none(self) -> "Boxes":
        return self.take(slice(0))

    def having(self, span: Interval) -> "Boxes":
        return Boxes(self.row, span.low, span.high)

    def in_rows(self, rows: Indices) -> "Boxes":
        return self.take(np.isin(self.row, rows))

    def for_rows(self, rows: Indices) -> "Boxes":
        """The boxes of each of these rows, which may repeat, numbered by its place among them."""
        index, owner = matches(self.row, rows)
        return Boxes(owner, self.low[:, index], self.high[:, index])

    def clear_of(self, others: "Boxes") -> "Boxes":
        """Those that touch none of the others in their row."""
        index, owner = matches(others.row, self.row)
        touching = in_all(
            (self.low[:, owner] <= others.high[:, index]) & (self.high[:, owner] >= others.low[:, index])
        )
        return self.take(~make_mask(len(self), owner[touching]))

    def numbered(self, rows: Indices) -> "Boxes":
        return Boxes(rows[self.row], self.low, self.high)

    @property
    def span(self) -> Interval:
        return Interval(self.low, self.high)

    @property
    def sides(self) -> list[Interval]:
        return [Interval(low, high) for low, high in zip(self.low, self.high, strict=True)]

    @property
    def empty(self) -> Mask:
        return in_any(self.span.empty)

    @property
    def widths(self) -> Floats:
        return (self.high - self.low).astype(float)

    def in_floats(self) -> "Boxes":
        return self.having(self.span.in_floats())

    def in_digits(self, intervals: Intervals) -> "Boxes":
        return self.having(intervals.of(self.span))

    def merged(self, near: float = 0.0) -> "Boxes":
        """A hull around each cluster of boxes that touch, within a row. They come in the order of the rows.

        Boxes that are `near` one another, beside their size, count as touching.
        """
        if len(self) < 2:
            return self
        cluster = np.unique(self.row, return_inverse=True)[1]
        reach = self
        if near:
            span = self.span.in_floats()
            reach = self.having(Interval(span.low - near * abs(span.low), span.high + near * abs(span.high)))
        for _ in range(_MERGING_PASSES):
            before = cluster.max()
            for side in reach.sides:
                if cluster.max() + 1 < len(self):
                    cluster = _parted_at_gaps(cluster, side)
            if cluster.max() == before or len(self.low) == 1:
                break
        return self._hulls(cluster)

    def hulls(self) -> "Boxes":
        """One around all the boxes of each row."""
        return self._hulls(self.row)

    def _hulls(self, cluster: Indices) -> "Boxes":
        ordered = self.take(order := np.argsort(cluster, kind="stable"))
        starts = group_starts(cluster[order])
        low, high = np.minimum.reduceat(ordered.low, starts, 1), np.maximum.reduceat(ordered.high, starts, 1)
        return Boxes(ordered.row[starts], low, high)


def _parted_at_gaps(cluster: Indices, side: Interval) -> Indices:
    # Ranks in place of the ends, so that an offset can keep the clusters apart in one running maximum.
    ranks = np.unique(np.concatenate([side.low, side.high]), return_inverse=True)[1]
    low, high = ranks.reshape(2, -1) + cluster * len(ranks)
    order = np.argsort(low)
    gap = low[order][1:] > np.maximum.accumulate(high[order])[:-1]
    parted = np.empty_like(cluster)
    parted[order] = np.append(0, np.cumsum(gap))
    return parted
