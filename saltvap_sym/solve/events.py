"""What can befall a candidate solution. Events explain an answer, and no claim rests on them."""

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..certify.boxes import Box
from ..language.formula import Formula
from ..numeric.arrays import Indices
from ..planning.plan import Step

_MOST_BOXES = 1_000  # that are kept to describe a region


class Kind(Enum):
    """What befell a candidate. Of several at one step, the later explains more."""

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
        """Whether it tells why there may be solutions that are not listed."""
        return self.value >= Kind.TOO_MANY.value


class Event(NamedTuple):
    """What a step or a condition did to a candidate in each of some rows. `values` are those of the first."""

    kind: Kind
    cause: Step | Formula
    values: Mapping[str, float]
    term: str = ""  # that is undefined
    region: tuple[Box, ...] = ()  # that is undecided, in the unknowns `along`
    along: tuple[str, ...] = ()
    rows: Indices = np.zeros(1, np.intp)

    def attribute_to(self, step: Step) -> "Event":
        """Return what befell a part of a step as an event of the step, which is all that the user knows."""
        return self._replace(cause=step, kind=Kind.NO_ROOT if self.kind is Kind.OUTSIDE else self.kind)


def merge_events(events: Iterable[Event]) -> list[Event]:
    """Return one event for all that differ only in their rows, values and regions."""
    alike: dict[object, list[Event]] = {}
    for event in events:
        if len(event.rows):
            alike.setdefault((event.kind, event.cause, event.term, event.along), []).append(event)
    return [
        group[0]._replace(
            rows=np.unique(np.concatenate([event.rows for event in group])),
            region=tuple(box for event in group[:_MOST_BOXES] for box in event.region),
        )
        for group in alike.values()
    ]
