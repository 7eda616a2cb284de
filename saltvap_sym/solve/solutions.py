"""Every solution of a Plan for a batch of rows, by the quickest way that can vouch for each row."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..numeric.arrays import make_mask
from ..planning.plan import Step
from ..units.variable import Range
from .bulk import Vouched, range_of, vouched
from .frame import Event, Frame, Kind
from .run import Run, Task, run


def solutions(task: Task, given: Frame) -> Run:
    return completed(
        task, given, in_bulk(task, given, {name: range_of(x) for name, x in given.values.items()})
    )


def in_bulk(task: Task, given: Frame, ranges: Mapping[str, Range]) -> Vouched | None:
    return vouched(task.reduced, given, ranges)


def completed(task: Task, given: Frame, quick: Vouched | None) -> Run:
    """With the rows that the bulk path left."""
    if quick is None:
        return _row_by_row(task, given)
    if quick.frame.row is None or not len(rest := np.flatnonzero(~make_mask(given.size, quick.frame.row))):
        return Run(quick.frame)
    return Run.joined([Run(quick.frame), _row_by_row(task, given.apart(rest)).numbered(rest)])


def _row_by_row(task: Task, given: Frame) -> Run:
    """A block is tried briefly as one equation, then in all its unknowns, then as one equation in earnest."""
    reduced_blocks = set(task.plan.steps) - set(task.reduced.plan.steps)
    if not reduced_blocks:
        return run(task, given)
    best = run(replace(task.reduced, patient=False), given)
    for attempt, first in ((task, True), (task.reduced, False)):
        doubts = [e.frame.rows for e in best.events if e.cause in reduced_blocks and _worth_another_way(e)]
        if not doubts:
            break
        rows = np.unique(np.concatenate(doubts))
        other = run(attempt, given.apart(rows)).numbered(rows)
        listed, listed_before = (np.bincount(r.frame.rows, minlength=given.size) for r in (other, best))
        no_worse = listed >= listed_before if first else listed > listed_before
        better = make_mask(given.size, rows) & (~make_mask(given.size, *other.unproved) | no_worse)
        best = Run.joined([best.where(~better), other.where(better)])
    return best


def _worth_another_way(event: Event) -> bool:
    """An integral costs far more in several unknowns than in one, so it was solved in earnest at once."""
    assert isinstance(event.cause, Step)
    if event.cause.reduced[0].block.system.has_integrals:
        return event.kind is Kind.ELIMINATION
    return event.kind.undecided
