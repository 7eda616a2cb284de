"""Take one row of values through a Plan, step by step. A row in doubt starts again with more digits.

Its list of solutions is complete only if, for every candidate, every step's outcome is.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from .. import limits
from ..certify.conditions import Truth
from ..language.formula import Formula
from ..numeric.arrays import Curve
from ..numeric.backends import FLOATS, LAST_DIGITS, get_precision
from ..planning.conditions import lower_condition
from ..planning.plan import Step
from .events import Event, Kind
from .given_values import IN_SI
from .run import Task
from .steps.interface import Candidate, Context, NeedsMoreDigits, Outcome
from .steps.methods import choose_method

# Floats; enough for most cancellation; and the last.
DIGITS = (FLOATS.digits, 40, LAST_DIGITS)


def solve_row(
    task: Task, given: Mapping[str, float], curves: Mapping[str, Curve], most: int = limits.SOLUTIONS
) -> Outcome:
    """Return the solutions of a Plan for one row, up to `most` of them."""
    exact = {
        n: task.origins.get(n, IN_SI).recover_decimal(x) for n, x in given.items() if n in task.plan.read
    }
    context = Context(task, FLOATS, exact, solve_step)
    for digits in DIGITS[:-1]:
        with suppress(NeedsMoreDigits):
            return _solve_plan(replace(context, precision=get_precision(digits)), given, curves, most)
    return _solve_plan(replace(context, precision=get_precision(DIGITS[-1])), given, curves, most)


def _solve_plan(
    context: Context, given: Mapping[str, float], curves: Mapping[str, Curve], most: int
) -> Outcome:
    plan, precision = context.task.plan, context.precision
    with precision.activate():
        spans = {name: precision.enclose_exact(number) for name, number in context.given.items()}
        start = Candidate({**curves, **spans}, given)
        outcome = _filter_by_conditions(plan.conditions[0], start, context)
        for step, conditions in zip(plan.steps, plan.conditions[1:], strict=True):
            with context.task.trace.measure(step, precision.digits):
                outcome = outcome.then(lambda candidate: _recall_step(step, candidate, context))  # noqa: B023
            outcome = _keep_the_smallest(outcome, step, most)
            outcome = outcome.then(lambda candidate: _filter_by_conditions(conditions, candidate, context))  # noqa: B023
    return outcome


def solve_step(step: Step, candidate: Candidate, context: Context) -> Outcome:
    """Return what one step makes of one candidate."""
    return choose_method(step).solve(candidate, context)


def _recall_step(step: Step, candidate: Candidate, context: Context) -> Outcome:
    """Solve the step, unless a worksheet has done so for the same inputs."""
    task = context.task
    if task.memory is None:
        return solve_step(step, candidate, context)
    # A limit is sought through the steps before, and a condition may narrow a search by any value.
    names = {name for other in task.plan.upstream(step) for name in other.inputs}
    names.update(*(c.names for stage in task.plan.conditions for c in stage if c.names & {*step.unknowns}))
    inputs = sorted(names & candidate.spans.keys())
    own = Candidate(
        {name: candidate.spans[name] for name in inputs},
        {n: candidate.values[n] for n in inputs if n in candidate.values},
    )

    def solve_or_ask() -> Outcome | None:
        with suppress(NeedsMoreDigits):
            return solve_step(step, own, context)
        return None

    key = [context.precision, *map(task.plan.tolerance, step.unknowns), *own.spans.items()]
    if (outcome := task.memory.recall(step, key, solve_or_ask)) is None:
        raise NeedsMoreDigits
    solutions = [candidate.extend(found.spans, found.values, found.marks) for found in outcome.solutions]
    events = [event._replace(values={**candidate.values, **event.values}) for event in outcome.events]
    return Outcome(solutions, events, outcome.is_complete)


def _filter_by_conditions(conditions: Sequence[Formula], candidate: Candidate, context: Context) -> Outcome:
    """Keep the candidate if enclosures show each condition to hold.

    It is ruled out only if one is shown to fail.
    """
    for condition in conditions:
        truth = lower_condition(condition).judge(candidate.spans, context.precision, at_a_point=True)
        if truth is Truth.UNDECIDED:
            context.require_last_digits()
        if truth is not Truth.HOLDS:
            kinds = [Kind.CONDITION] if truth is Truth.FAILS else [Kind.CONDITION, Kind.UNRESOLVED]
            return Outcome(
                [], [Event(kind, condition, candidate.values) for kind in kinds], truth is Truth.FAILS
            )
    return Outcome([candidate], [], is_complete=True)


def _keep_the_smallest(outcome: Outcome, step: Step, most: int) -> Outcome:
    if len(outcome.solutions) <= most:
        return outcome
    kept = sorted(outcome.solutions, key=lambda solution: abs(solution.values[step.unknowns[0]]))[:most]
    return Outcome(kept, [*outcome.events, Event(Kind.TOO_MANY, step, kept[-1].values)], is_complete=False)
