"""Solve a batch of rows, and try other plans on the rows that the first leaves without an answer."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Indices, make_mask
from ..planning.plan import Plan, Step
from ..solve.events import Kind
from ..solve.frame import Frame
from ..solve.run import Run, Task
from ..solve.solutions import solve_rows
from .question import Question

_MOST_STAND_INS = 10


class Attempt(NamedTuple):
    """A plan, and the outcome of running it on some rows."""

    plan: Plan
    run: Run


def _find_unsolved_rows(run: Run, size: int, kind: Kind) -> dict[Step, Indices]:
    """Return the unsolved rows that have an event of this kind, by the step of the first such event."""
    found: dict[Step, Indices] = {}
    for event in run.events:
        if event.kind is kind and isinstance(event.cause, Step):
            rows = event.rows[~make_mask(size, run.frame.rows, *found.values())[event.rows]]
            if len(rows):
                found[event.cause] = np.union1d(found.get(event.cause, rows), rows)
    return found


def _solve_rows(task: Task, plan: Plan, given: Frame, rows: Indices) -> Run:
    return solve_rows(replace(task, plan=plan), given.take_as_input(rows)).renumber(rows)


def retry_with_surplus_equations(question: Question, task: Task, given: Frame, run: Run) -> list[Attempt]:
    """Return the first attempt, then any that solve its undetermined rows by other equations.

    An equation that says nothing for some values may have a stand-in among the surplus ones.
    """
    attempts = []
    for step, rows in _find_unsolved_rows(run, given.size, Kind.LEVEL).items():
        for relation in step.relations[:_MOST_STAND_INS]:
            plan = question.make_plan((relation,))
            if len(rows) and not plan.missing and set(plan.found) == set(task.plan.found):
                other = _solve_rows(task, plan, given, rows)
                solved = make_mask(given.size, other.frame.rows)
                if solved.any():
                    attempts.append(Attempt(plan, other.where(solved)))
                    run, rows = run.where(~solved), rows[~solved[rows]]
    return [Attempt(task.plan, run), *attempts]


def solve_defined_results(question: Question, task: Task, given: Frame, run: Run) -> list[Attempt]:
    """Return attempts that find, for rows in which a result is undefined, the results that do not need it."""
    attempts = []
    for step, rows in _find_unsolved_rows(run, given.size, Kind.UNDEFINED).items():
        if wanted := [name for name in task.plan.found if name not in task.plan.downstream(step)]:
            plan = question.problem.planner.plan(task.plan.given, wanted)
            if step not in plan.steps:
                other = _solve_rows(task, plan, given, rows)
                attempts += [
                    Attempt(plan, other),
                    *solve_defined_results(question, replace(task, plan=plan), given, other),
                ]
    return attempts
