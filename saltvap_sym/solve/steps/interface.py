"""What every kind of step takes, gives and can do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...certify.boxes import Box
from ...certify.paving import Paving
from ...numeric.arrays import Floats
from ...numeric.assembly import Parameters
from ...numeric.backends import Precision
from ...numeric.tape import Tape
from ...planning.plan import Step
from ...symbolic.lowering import make_tape
from ..events import Event
from ..frame import Frame, Mark
from ..run import Task


class NeedsMoreDigits(Exception):
    """These digits cannot decide something, so the row must start again with more."""


class Candidate(NamedTuple):
    """A solution of the steps so far.

    `spans` enclose its true values, and `values` are the floats to be given.
    """

    spans: Parameters
    values: Mapping[str, float]
    marks: tuple[Mark, ...] = ()

    def extend(
        self, spans: Parameters, values: Mapping[str, float], marks: Iterable[Mark] = ()
    ) -> "Candidate":
        """Return it with what a further step has found."""
        return Candidate({**self.spans, **spans}, {**self.values, **values}, (*self.marks, *marks))


class Outcome(NamedTuple):
    """Solutions, what befell the other candidates, and whether there is proved to be no other."""

    solutions: Sequence[Candidate]
    events: Sequence[Event]
    is_complete: bool

    @classmethod
    def join(cls, outcomes: Sequence["Outcome"]) -> "Outcome":
        """Return the outcome of cases that between them leave nothing out."""
        solutions = [solution for outcome in outcomes for solution in outcome.solutions]
        events = [event for outcome in outcomes for event in outcome.events]
        return cls(solutions, events, all(outcome.is_complete for outcome in outcomes))

    def then(self, solve: Callable[[Candidate], "Outcome"]) -> "Outcome":
        """Return the outcome of a further step, which each solution is put through."""
        return Outcome.join([self._replace(solutions=()), *map(solve, self.solutions)])


class FloatSearch(NamedTuple):
    """What a search in floats has left for more digits to go on with."""

    paving: Paving
    suspects: Sequence[Box] = ()  # points that look like roots, and could not be shown to be
    is_level: bool = False  # the equations hold over a whole range, to within rounding
    is_final: bool = False  # and not only the brief search


@dataclass(frozen=True)
class Context:
    """One pass of a row through a Plan. `given` has its exact values."""

    task: Task
    precision: Precision
    given: Mapping[str, Fraction]
    driver: Callable[[Step, Candidate, "Context"], Outcome]
    takes_limits: bool = True
    searches: dict[Step, list[FloatSearch]] = field(default_factory=dict)  # which serve every pass of the row

    def solve(self, step: Step, candidate: Candidate) -> Outcome:
        """Return what the driver makes of a candidate at another step, such as a part of this one."""
        return self.driver(step, candidate, self)

    def require_last_digits(self) -> None:
        """Start the row again with more digits, unless there are no more."""
        if not self.precision.is_last:
            raise NeedsMoreDigits


class Method(ABC):
    """A way of solving one step."""

    def __init__(self, step: Step) -> None:
        self.step = step

    @abstractmethod
    def solve(self, candidate: Candidate, context: Context) -> Outcome:
        """Return every way of extending the candidate by the step's unknowns.

        It may raise NeedsMoreDigits.
        """

    @cached_property
    def _jacobian(self) -> tuple[list[tuple[int, int]], Tape]:
        relations, unknowns = self.step.relations, self.step.unknowns
        entries = [
            (i, j) for i, r in enumerate(relations) for j, name in enumerate(unknowns) if name in r.names
        ]
        slopes = (make_tape(relations[i].continuous).differentiate(unknowns[j]) for i, j in entries)
        return entries, Tape(*(slope.outputs[0] for slope in slopes))

    def tangent(self, frame: Frame, loads: Sequence[Floats]) -> list[Floats]:
        """Return the change in each unknown that cancels small changes in the residuals, at these solutions.

        This is the implicit function theorem. Each load has a line for each source of change.
        """
        (entries, tape), count = self._jacobian, len(self.step.unknowns)
        slopes = tape.evaluate(frame.bindings)
        if count == 1:
            return [np.where(loads[0] == 0, 0.0, -loads[0] / slopes[0])]
        matrix = np.zeros((frame.size, count, count))
        for (i, j), slope in zip(entries, slopes, strict=True):
            matrix[:, i, j] = slope
        singular = np.abs(np.linalg.slogdet(matrix)[0]) != 1
        matrix[singular] = np.eye(count)
        change = np.linalg.solve(matrix, -np.stack(loads).transpose(2, 0, 1))
        change[singular] = np.inf
        return list(change.transpose(1, 2, 0))
