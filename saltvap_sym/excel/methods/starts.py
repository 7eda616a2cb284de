"""Solutions that the engine finds across the inputs' ranges, from which Newton's method starts in cells."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import SaltvapError
from ...model.question import Question
from ...numeric.arrays import Floats
from ...planning.plan import Plan
from ...solve.effort import Effort
from ...solve.frame import Frame
from ...solve.run import Task
from ...solve.solutions import solve_rows
from ...units.variable import Range
from ..design import CalculatorDesign

_ROWS, _FEWEST_FOR_A_CASE = 48, 6
_REACHES = (1, 1, 0.6, 0.2)  # how far a row lies from the starting values, as a share of the way
_DECADES = 3


class NewtonStart(NamedTuple):
    """One solution that the engine found, with its inputs, in SI."""

    case: int  # its row in the drop-down
    row: int  # the solutions of one row have the same inputs
    values: dict[str, float]


class StartSampler:
    """The source of starts for each plan, which solves for inputs drawn around the typical values."""

    def __init__(self, design: CalculatorDesign) -> None:
        self.design = design
        self._found: dict[Plan, list[NewtonStart]] = {}

    @cached_property
    def _questions(self) -> list[Question]:
        asked = self.design.engine
        return [
            replace(
                asked,
                problem=asked.problem.for_case(case),
                case=case,
                given=asked.given | {name: case.values[name] for name in self.design.chosen},
            )
            for case in self.design.cases
        ] or [asked]

    def find_starts(self, plan: Plan) -> list[NewtonStart]:
        """Return the starts for a plan, over all the cases.

        Other plans take their inputs from the first one's solutions, which are known to be reachable.
        """
        if plan not in self._found:
            names, found = [name for name in self.design.listed if name in plan.given], []
            for case, question in enumerate(self._questions, 1):
                if plan is self.design.plan():
                    inputs = self._draw_inputs(question, names)
                else:
                    rows = {
                        s.row: s.values for s in self.find_starts(self.design.plan()) if s.case == case
                    }.values()
                    inputs = {name: np.array([values[name] for values in rows]) for name in names}
                with suppress(SaltvapError), np.errstate(all="ignore"):
                    found += self._solve_inputs(question, plan, inputs, case)
            own = [question.case for question in self._questions].index(self.design.engine.case) + 1
            known = self.design.result.solutions if self.design.result else ()
            found += [
                NewtonStart(own, -1, self.design.typical | {n: float(x) for n, x in s._si.items()})
                for s in known
            ]
            self._found[plan] = found
        return self._found[plan]

    def _draw_inputs(self, question: Question, names: Sequence[str]) -> dict[str, Floats]:
        generator, count = np.random.default_rng(0), max(_ROWS // len(self._questions), _FEWEST_FOR_A_CASE)
        reach, spans = np.array([0, *np.resize(_REACHES, count - 1)]), dict(question.problem.bounds)
        for name, span, _ in question.find_fitted_ranges(self.design.plan()):
            spans[name] = spans[name].intersect(span)
        return {
            name: _draw_values(spans[name], self.design.typical.get(name), reach, generator) for name in names
        }

    def _solve_inputs(
        self, question: Question, plan: Plan, inputs: Mapping[str, Floats], case: int
    ) -> list[NewtonStart]:
        problem, size = question.problem, min(map(len, inputs.values()), default=1)
        values = {name: value.si for name, value in question.given.items() if name in plan.given} | dict(
            inputs
        )
        unknowns = [name for step in plan.steps for name in step.unknowns if name in problem.quantities]
        own = problem.planner.plan([*values, *problem.curves], unknowns)
        if own.missing or not size:
            return []
        frame = solve_rows(Task(own, {}, Effort.least()), Frame.from_bindings(values, size)).frame
        columns = {name: frame.column(name) for name in (*inputs, *unknowns)} if frame.size else {}
        return [
            NewtonStart(case, int(row), {name: float(column[i]) for name, column in columns.items()})
            for i, row in enumerate(frame.rows)
        ]


def _draw_values(span: Range, typical: float | None, reach: Floats, generator: np.random.Generator) -> Floats:
    """Return a random value within the span for each `reach`.

    They lie evenly over a finite range, and over orders of magnitude from zero or toward infinity.
    """
    low, high = span
    finite, shares = math.isfinite(high - low), generator.random(len(reach))
    middle = float(np.clip((low + high) / 2 if finite else 1.0, low, high)) if typical is None else typical
    by_size = (middle or 1.0) * 10 ** (_DECADES * reach * (2 * shares - 1))
    if low < 0 < high:
        by_size *= np.where(generator.random(len(reach)) < reach / 4, -1, 1)
    drawn = by_size
    if finite:
        evenly = middle + reach * (low + (high - low) * shares - middle)
        usable = (low < by_size) & (by_size < high) & (generator.random(len(reach)) < 0.5) & (low == 0)
        drawn = np.where(usable, by_size, evenly)
    return np.where(reach == 0, middle, np.clip(drawn, low, high))
