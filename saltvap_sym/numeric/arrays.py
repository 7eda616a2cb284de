"""Names for the arrays that the engine passes about, and what picks rows from them."""

from collections.abc import Iterable, Mapping
from typing import Protocol, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

# One entry for each row. Among floats and masks, a NumPy scalar stands for every row.
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Selection: TypeAlias = Indices | Mask | slice | int

Key = TypeVar("Key")
Item = TypeVar("Item")
Kind = TypeVar("Kind", bound=np.generic)


class Curve(Protocol):
    """A measured curve, which is straight between its points and beyond its ends."""

    x: Floats
    y: Floats
    slopes: Floats
    breaks: Floats  # the last x of each segment but the last

    def __hash__(self) -> int: ...

    def segment(self, x: Floats) -> Indices:
        """Return the number of the segment that holds each x."""

    def at(self, x: Floats) -> Floats:
        """Return the height at each x."""

    def slope(self, x: Floats) -> Floats:
        """Return the slope at each x."""


Values: TypeAlias = Mapping[str, Floats | Curve]


def scalar(number: float) -> Floats:
    """Return a number that stands for every row."""
    return cast(Floats, np.float64(number))


def everywhere(truth: bool) -> Mask:
    """Return a mask that stands for every row."""
    return cast(Mask, np.bool_(truth))


def take_rows(
    values: Mapping[Key, Item], rows: Selection, names: Iterable[Key] | None = None
) -> dict[Key, Item]:
    """Return the chosen rows of each array. A scalar or a curve stands for all rows, and is kept."""
    chosen = {}
    for name in values if names is None else names:
        if name in values:
            value = values[name]
            chosen[name] = cast(Item, value[rows]) if isinstance(value, np.ndarray) else value
    return chosen


def broadcast(value: NDArray[Kind], shape: tuple[int, ...]) -> NDArray[Kind]:
    """Return an array of this shape, without the cost of broadcasting one that has it already."""
    return value if getattr(value, "shape", None) == shape else np.full(shape, value)


def every(mask: Mask) -> bool:
    """Return whether all are true. On few rows `mask.all()` is far slower than the arithmetic around it."""
    return bool(np.count_nonzero(mask) == mask.size) if mask.ndim else bool(mask)


def some(mask: Mask) -> bool:
    """Return whether any is true."""
    return bool(np.count_nonzero(mask)) if mask.ndim else bool(mask)


def in_all(mask: Mask) -> Mask:
    """Return for each column of a table whether it holds in every line."""
    return np.asarray(mask.all(axis=0))


def rank_within(groups: Indices) -> Indices:
    """Return each entry's place in its group, from 0. The groups must be in order."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def matches(rows: Indices, wanted: Indices) -> tuple[Indices, Indices]:
    """Return each pair of places in `rows` and `wanted` that hold one number, in the order of `wanted`."""
    order = np.argsort(rows, kind="stable")
    first, stop = (np.searchsorted(rows[order], wanted, side) for side in ("left", "right"))
    owner = np.repeat(np.arange(len(wanted)), stop - first)
    return order[first[owner] + rank_within(owner)], owner


def make_mask(size: int, *rows: Indices) -> Mask:
    """Return a mask of this size that is true at the rows."""
    mask = np.zeros(size, bool)
    for some_rows in rows:
        mask[some_rows] = True
    return mask
