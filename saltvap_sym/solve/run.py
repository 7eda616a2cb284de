"""Carry out a Plan in intervals, from the values as typed. A row in doubt starts again with more digits."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .. import limits
from ..language.formula import Formula
from ..numeric.arrays import Indices, Mask, every, make_mask, matches, rank_within, take_rows
from ..numeric.digits import DOUBLES
from ..numeric.enclosures import enclosures_with
from ..planning.plan import Plan, Step
from .advance import Known, Outcome, Tier, advanced
from .conditions import holds
from .effort import Effort, growing_chunks, report
from .frame import Event, Frame, Kind
from .memory import Memory
from .typed import IN_SI, Origins

# Floats; enough for most cancellation; and enough to tell the least float from zero, beside 1.
DIGITS = (DOUBLES.count, 40, 350)
_MOST_CANDIDATES = 2_000_000
_FEWEST_KEPT = 8


@dataclass
class Run:
    """The solutions, in the order of their rows, and what befell the other candidates."""

    frame: Frame
    events: list[Event] = field(default_factory=list)

    @property
    def unproved(self) -> list[Indices]:
        """The rows that may have other solutions. This is all that `complete` rests on."""
        return [event.frame.rows for event in self.events if event.kind.undecided]

    def numbered(self, rows: Indices) -> "Run":
        return Run(self.frame.numbered(rows), [e._replace(frame=e.frame.numbered(rows)) for e in self.events])

    def where(self, rows: Mask) -> "Run":
        events = [event._replace(frame=event.frame.where(rows[event.frame.rows])) for event in self.events]
        return Run(self.frame.where(rows[self.frame.rows]), [event for event in events if event.frame.size])

    def repeated(self, rows: Indices) -> "Run":
        """What happened to each of these rows, numbered by its place among them."""

        def copies(frame: Frame) -> Frame:
            index, owner = matches(frame.rows, rows)
            return replace(frame.take(index), row=owner)

        return Run(copies(self.frame), [event._replace(frame=copies(event.frame)) for event in self.events])

    @classmethod
    def joined(cls, runs: list["Run"]) -> "Run":
        return cls(Frame.joined([run.frame for run in runs]), [event for run in runs for event in run.events])


@dataclass(frozen=True)
class Task:
    plan: Plan
    origins: Origins
    effort: Effort
    memory: Memory | None = None
    patient: bool = True  # with the parts of a reduced block, which has another way to be solved

    @cached_property
    def reduced(self) -> "Task":
        return Task(self.plan.reduced, self.origins, self.effort, self.memory)


def run(task: Task, frame: Frame) -> Run:
    """`frame` holds the given values, one candidate for each row."""
    return _from_tier(task, frame, 0, {})


def _from_tier(task: Task, frame: Frame, depth: int, known: dict[Step, Known]) -> Run:
    tier = Tier(enclosures_with(DIGITS[depth]), depth == len(DIGITS) - 1, task.effort, task.patient)
    with tier.enclosures.digits.active():
        first = _Pass(task, frame, tier, known)
    if not len(doubtful := np.flatnonzero(first.doubtful)):
        return first.run
    # Many digits are slow, so rows that are the same are done once.
    columns = [value[doubtful] for value in frame.values.values() if value.ndim] or [np.zeros(len(doubtful))]
    _, places, which = np.unique(np.stack(columns), axis=1, return_index=True, return_inverse=True)
    again = []
    for chunk in growing_chunks(np.arange(len(places))):
        rows = doubtful[places[chunk]]
        handed = {step: Known(k.rows[rows], k.cover.for_rows(rows)) for step, k in first.known.items()}
        again.append(_from_tier(task, frame.apart(rows), depth + 1, handed).numbered(chunk))
        if depth == 0 and len(chunk) > 1:
            report(chunk[-1] / len(places), "working rows out again with more digits")
    return Run.joined([first.run, Run.joined(again).repeated(which.ravel()).numbered(doubtful)])


class _Pass:
    """All steps, with one tier's digits. `run` leaves out the rows that are `doubtful`."""

    def __init__(self, task: Task, given: Frame, tier: Tier, known: dict[Step, Known]) -> None:
        self.task, self.tier, plan = task, tier, task.plan
        self.doubtful: Mask = np.zeros(given.size, bool)
        self.known: dict[Step, Known] = {}
        self.events: list[Event] = []
        spans = {
            name: task.origins.get(name, IN_SI).enclosure(value, tier.enclosures)
            for name, value in given.values.items()
            if name in plan.read
        }
        frame = self.meeting(plan.conditions[0], replace(given, spans=spans))
        for step, conditions in zip(plan.steps, plan.conditions[1:], strict=True):
            if frame.size:
                frame = self.meeting(conditions, self.stepped(step, frame, known.get(step)))
        self.run = Run(replace(frame, spans={}), self.events).where(~self.doubtful)

    def meeting(self, conditions: tuple[Formula, ...], frame: Frame) -> Frame:
        for condition in conditions:
            if frame.size and not every(met := holds(condition, frame.bindings)):
                self.events.append(Event(Kind.CONDITION, condition, frame.where(~met)))
                frame = frame.where(met)
        return frame

    def stepped(self, step: Step, before: Frame, known: Known | None) -> Frame:
        rows, outcome = before.rows, self.outcome(step, before, known)

        def with_parents(frame: Frame) -> Frame:
            parents = before if frame.row is None else before.take(frame.row)
            new = {name: frame.values[name] for name in step.unknowns if name in frame.values}
            spans = {**parents.spans, **{name: frame.spans[name] for name in new}}
            marks = dict(parents.marks)
            for mark, mask in frame.marks.items():
                marks[mark] = mask | marks.get(mark, False)
            return replace(parents.having(new), spans=spans, marks=marks)

        self.doubtful[rows[outcome.doubtful]] = True
        if outcome.known:
            # A row that lacks the cover of any of its candidates is searched afresh.
            size = len(self.doubtful)
            reached = make_mask(size, rows) & ~make_mask(size, rows[~outcome.known.rows])
            self.known[step] = Known(reached, outcome.known.cover.numbered(rows).where(reached))
        for event in outcome.events:
            self.events.append(_in_whole(event, step)._replace(frame=with_parents(event.frame)))
        after = with_parents(outcome.solutions)
        return self.few_enough(step, after.where(~self.doubtful[after.rows]))

    def outcome(self, step: Step, before: Frame, known: Known | None) -> Outcome:
        plan, memory, rows = self.task.plan, self.task.memory, before.rows
        # A limit is sought through the steps before, so the last tier needs their values too.
        names = before.spans.keys() if self.tier.last else before.spans.keys() & step.inputs
        values, spans = (
            take_rows(before.values, slice(None), names),
            take_rows(before.spans, slice(None), names),
        )
        inputs = Frame(values, before.size, None, before.curves, spans)
        handed = Known(known.rows[rows], known.cover.for_rows(rows)) if known else None
        if memory is None:
            return advanced(plan, step, inputs, self.tier, handed)
        key = [
            self.tier.enclosures,
            self.tier.patient,
            *map(plan.tolerance, step.unknowns),
            before.size,
            *(before.parameters[name] for name in step.inputs),
        ]
        return memory.recalled(step, key, lambda: advanced(plan, step, inputs, self.tier, handed))

    def few_enough(self, step: Step, frame: Frame) -> Frame:
        most = max(_FEWEST_KEPT, min(limits.SOLUTIONS, _MOST_CANDIDATES // len(self.doubtful)))
        if frame.row is None or np.bincount(frame.row).max(initial=0) <= most:
            return frame
        order = np.lexsort((abs(frame.column(step.unknowns[0])), frame.row))
        late = rank_within(frame.row) >= most
        self.events.append(Event(Kind.TOO_MANY, step.whole, frame.take(order[late])))
        return frame.take(np.sort(order[~late]))


def _in_whole(event: Event, step: Step) -> Event:
    """What befalls a part of a reduced block is told of the block."""
    if step.part_of is None:
        return event
    return event._replace(cause=step.part_of, kind=Kind.NO_ROOT if event.kind is Kind.OUTSIDE else event.kind)
