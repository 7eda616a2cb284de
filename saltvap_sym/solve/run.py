"""A Task for the solver, and the Run that comes of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Indices, Mask, matches
from ..planning.plan import Plan
from .effort import Effort
from .events import Event, merge_events
from .frame import Frame
from .given_values import Origins
from .memory import Memory
from .trace import Trace


@dataclass(frozen=True)
class Task:
    """A Plan, with all else that solving it needs but the values."""

    plan: Plan
    origins: Origins
    effort: Effort
    memory: Memory | None = None
    trace: Trace = field(default_factory=Trace)


class Run(NamedTuple):
    """The solutions of some rows, in order, and the rows that are `proved` to have no other."""

    frame: Frame
    proved: Indices
    events: Sequence[Event] = ()

    @classmethod
    def join(cls, runs: Sequence["Run"]) -> "Run":
        """Return the run of all their rows."""
        events = merge_events(event for run in runs for event in run.events)
        return cls(
            Frame.join([run.frame for run in runs]), np.concatenate([run.proved for run in runs]), events
        )

    def renumber(self, rows: Indices) -> "Run":
        """Return it with its rows, which counted within `rows`, as the numbers found there."""
        events = [event._replace(rows=rows[event.rows]) for event in self.events]
        return Run(self.frame.renumber(rows), rows[self.proved], events)

    def where(self, rows: Mask) -> "Run":
        """Return the run of the rows for which the mask is true."""
        events = (event._replace(rows=event.rows[rows[event.rows]]) for event in self.events)
        return Run(
            self.frame.where(rows[self.frame.rows]), self.proved[rows[self.proved]], merge_events(events)
        )

    def repeat(self, rows: Indices) -> "Run":
        """Return what happened to each of these rows, which may recur, numbered by its place among them."""
        index, owner = matches(self.frame.rows, rows)
        events = [event._replace(rows=matches(event.rows, rows)[1]) for event in self.events]
        return Run(replace(self.frame.take(index), row=owner), matches(self.proved, rows)[1], events)
