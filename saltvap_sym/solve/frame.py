"""Solutions of many rows, held by column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Curve, Floats, Indices, Mask, Values, broadcast, every, everywhere, take_rows


class Limit(NamedTuple):
    """Marks a solution at which a term is undefined as written, and has its limit."""

    term: str


class Rough(NamedTuple):
    """Marks a solution in which few digits of a value are sure."""

    name: str


Mark = Limit | Rough


@dataclass(frozen=True)
class Frame:
    """Candidate solutions, each descended from a `row` of the input.

    `row` is None while they match one to one. A scalar among the values stands for every candidate.
    """

    values: Mapping[str, Floats]
    size: int
    row: Indices | None = None
    curves: Mapping[str, Curve] = field(default_factory=dict)
    marks: Mapping[Mark, Mask] = field(default_factory=dict)

    @classmethod
    def from_bindings(cls, bindings: Values, size: int) -> "Frame":
        """Return the frame that has one candidate for each row of these values and curves."""
        values: dict[str, Floats] = {}
        curves: dict[str, Curve] = {}
        for name, value in bindings.items():
            if isinstance(value, np.ndarray | float):
                values[name] = value
            else:
                curves[name] = value
        return cls(values, size, None, curves)

    @classmethod
    def join(cls, frames: Sequence["Frame"]) -> "Frame":
        """Return the candidates of all the frames, in the order of their rows."""
        frames = [frame for frame in frames if frame.size] or frames[:1]
        if len(frames) == 1:
            return frames[0]
        values = dict(frames[0].values)
        for name, value in values.items():
            if value.ndim or any(frame.values[name] is not value for frame in frames):
                values[name] = np.concatenate([frame.column(name) for frame in frames])
        marks = {
            mark: np.concatenate([broadcast(f.marks.get(mark, everywhere(False)), (f.size,)) for f in frames])
            for mark in dict.fromkeys(mark for frame in frames for mark in frame.marks)
        }
        row = np.concatenate([frame.rows for frame in frames])
        return cls(values, len(row), row, frames[0].curves, marks).take(np.argsort(row, kind="stable"))

    @property
    def rows(self) -> Indices:
        """The row from which each candidate is descended."""
        return np.arange(self.size) if self.row is None else self.row

    @property
    def bindings(self) -> Values:
        """The values and the curves together, as a tape takes them."""
        return {**self.curves, **self.values} if self.curves else self.values

    def column(self, name: str) -> Floats:
        """Return a value for each candidate."""
        return broadcast(self.values[name], (self.size,))

    def values_at(self, place: int) -> dict[str, float]:
        """Return the values of one candidate."""
        return {name: float(x[place] if x.ndim else x) for name, x in self.values.items()}

    def take(self, index: Indices) -> "Frame":
        """Return the candidates at these places."""
        row = index if self.row is None else self.row[index]
        return Frame(
            take_rows(self.values, index), len(index), row, self.curves, take_rows(self.marks, index)
        )

    def take_as_input(self, index: Indices) -> "Frame":
        """Return the candidates at these places, as the rows of a new input."""
        return replace(self.take(index), row=None)

    def where(self, mask: Mask) -> "Frame":
        """Return the candidates for which the mask is true."""
        return self if every(mask) else self.take(np.flatnonzero(broadcast(mask, (self.size,))))

    def with_values(self, values: Mapping[str, Floats]) -> "Frame":
        """Return it with further values."""
        return Frame({**self.values, **values}, self.size, self.row, self.curves, self.marks)

    def renumber(self, rows: Indices) -> "Frame":
        """Return it with its rows, which counted within `rows`, as the numbers found there."""
        return replace(self, row=rows[self.rows])
