"""Candidate solutions on their way through a Plan, and what befalls them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..certify.boxes import Boxes, Parameters, of_rows
from ..language.formula import Formula
from ..numeric.arrays import Curve, Floats, Indices, Mask, Values, broadcast, every, everywhere, take_rows
from ..numeric.intervals import Interval
from ..planning.plan import Step


class Limit(NamedTuple):
    """Marks a solution at which a term is undefined as written, and has its limit."""

    term: str


class Rough(NamedTuple):
    """Marks a solution in which few digits of a value are sure."""

    name: str


Mark = Limit | Rough


@dataclass(frozen=True)
class Frame:
    """Candidates, each descended from a `row` of the input. `row` is None while they match one to one.

    A scalar among the values stands for every candidate. `spans` enclose the true values.
    """

    values: Mapping[str, Floats]
    size: int
    row: Indices | None = None
    curves: Mapping[str, Curve] = field(default_factory=dict)
    spans: Mapping[str, Interval] = field(default_factory=dict)
    marks: Mapping[Mark, Mask] = field(default_factory=dict)

    @classmethod
    def of(cls, bindings: Values, size: int) -> "Frame":
        values: dict[str, Floats] = {}
        curves: dict[str, Curve] = {}
        for name, value in bindings.items():
            if isinstance(value, np.ndarray | float):
                values[name] = value
            else:
                curves[name] = value
        return cls(values, size, None, curves)

    @classmethod
    def joined(cls, frames: Sequence["Frame"], spans: Sequence[str] = ()) -> "Frame":
        """In the order of the rows, and with only these of their spans."""
        frames = [frame for frame in frames if frame.size] or frames[:1]
        if len(frames) == 1:
            return frames[0]
        values = dict(frames[0].values)
        for name, value in values.items():
            if value.ndim or any(frame.values[name] is not value for frame in frames):
                values[name] = np.concatenate([frame.column(name) for frame in frames])
        marks = {
            mark: np.concatenate([broadcast(f.marks.get(mark, everywhere(False)), (f.size,)) for f in frames])
            for frame in frames
            for mark in frame.marks
        }
        row = np.concatenate([frame.rows for frame in frames])
        kept = {
            name: Interval(
                np.concatenate([f.spans[name].low for f in frames]),
                np.concatenate([f.spans[name].high for f in frames]),
            )
            for name in spans
        }
        return cls(values, len(row), row, frames[0].curves, kept, marks).take(np.argsort(row, kind="stable"))

    @property
    def rows(self) -> Indices:
        return np.arange(self.size) if self.row is None else self.row

    @property
    def bindings(self) -> Values:
        return {**self.curves, **self.values} if self.curves else self.values

    @property
    def parameters(self) -> Parameters:
        return {**self.curves, **self.spans}

    def column(self, name: str) -> Floats:
        return broadcast(self.values[name], (self.size,))

    def take(self, index: Indices) -> "Frame":
        row = index if self.row is None else self.row[index]
        spans = of_rows(self.spans, index)
        return Frame(
            take_rows(self.values, index), len(index), row, self.curves, spans, take_rows(self.marks, index)
        )

    def apart(self, index: Indices) -> "Frame":
        """These candidates as the rows of a new input."""
        return replace(self.take(index), row=None)

    def where(self, mask: Mask) -> "Frame":
        return self if every(mask) else self.take(np.flatnonzero(broadcast(mask, (self.size,))))

    def having(self, values: Mapping[str, Floats]) -> "Frame":
        return Frame({**self.values, **values}, self.size, self.row, self.curves, self.spans, self.marks)

    def numbered(self, rows: Indices) -> "Frame":
        """With its rows, which counted within `rows`, as the numbers found there."""
        return replace(self, row=rows[self.rows])


class Kind(Enum):
    """What can befall a candidate. Of several at one step, the later explains more."""

    NO_ROOT = auto()
    OUTSIDE = auto()  # a closed form gave a value beyond the bounds
    UNDEFINED = auto()  # a term has neither a value nor a limit
    CONTRADICTION = auto()
    CONDITION = auto()
    TOO_MANY = auto()  # there are more solutions than are listed
    ELIMINATION = auto()  # equations were combined by dividing by what may be zero
    OUT_OF_WORK = auto()
    UNRESOLVED = auto()  # at a singularity, beyond the range of numbers, or lost in rounding
    LEVEL = auto()  # the equations hold over a whole range

    @property
    def undecided(self) -> bool:
        """Whether it leaves room for solutions that are not listed. Nothing else does."""
        return self.value >= Kind.TOO_MANY.value


class Event(NamedTuple):
    kind: Kind
    cause: Step | Formula
    frame: Frame
    term: str = ""  # that is undefined
    region: Boxes | None = None  # that is undecided, in the unknowns `along`
    along: tuple[str, ...] = ()
