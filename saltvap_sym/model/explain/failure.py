"""Say why there is no solution."""

import math
from collections.abc import Iterable

from ...analysis.attainable import find_attainable_range
from ...errors import (
    ContradictionError,
    InputError,
    NoSolutionError,
    SaltvapError,
    UnderdeterminedError,
    join_words,
)
from ...language.formula import Formula
from ...numeric.arrays import Floats, Values, scalar
from ...planning.plan import Plan, Step
from ...remarks import SeriousWarning
from ...solve.effort import Effort
from ...solve.events import Event, Kind
from ...solve.frame import Frame
from ...solve.run import Run, Task
from ...solve.solutions import solve_rows
from ...symbolic.lowering import make_tape
from ...units.values import format_number, format_value
from ..question import Question
from .doubts import describe_undecided

_MOST_REACHES_TRIED, _MOST_REACHES = 4, 2
_MOST_IMPLIED = 6
_SHOWS_IN_SIX_DIGITS = 1e-5


def sort_by_relevance(plan: Plan, events: Iterable[Event]) -> list[Event]:
    """Return the events with the one that explains most last.

    Those at later steps follow those at earlier ones, and a whole range of solutions follows all.
    """
    stages: dict[Step | Formula, int] = {}
    for step, conditions in zip((None, *plan.steps), plan.conditions, strict=True):
        for cause in filter(None, (step, *conditions)):
            stages[cause] = len(stages)
    return sorted(
        events, key=lambda e: (e.kind is Kind.LEVEL, stages.get(e.cause, 0), bool(e.term), e.kind.value)
    )


def summarise_event(event: Event) -> str:
    """Return a row's status for the event: the cause without the row's numbers."""
    if isinstance(event.cause, Formula):
        return f"no solution: needs {event.cause}"
    equations, unknowns = join_words(event.cause.sources), join_words(event.cause.unknowns)
    return {
        Kind.NO_ROOT: f"no solution: {equations} cannot be met by any {unknowns}",
        Kind.OUTSIDE: f"no solution: {equations} puts {unknowns} out of bounds",
        Kind.UNDEFINED: f"no solution: {event.term} is undefined, so there is no {unknowns}",
        Kind.UNRESOLVED: f"no solution found: a singularity of {equations}, or rounding, may hide {unknowns}",
        Kind.CONTRADICTION: f"contradiction: the values do not satisfy {equations}",
        Kind.LEVEL: f"undetermined: {equations} holds for a whole range of {unknowns}",
    }.get(event.kind, f"no solution found: the search for {unknowns} in {equations} did not finish")


def explain_failure(question: Question, plan: Plan, run: Run) -> SaltvapError:
    """Return the error to raise for a run on single values that found no solution."""
    return _Explainer(question, plan, run).make_error()


class _Explainer:
    """Words the error for a run without a solution, from the event that explains most."""

    def __init__(self, question: Question, plan: Plan, run: Run) -> None:
        self.question, self.plan, self.run = question, plan, run
        self.event, self.complete = sort_by_relevance(plan, run.events)[-1], bool(len(run.proved))
        self.values: dict[str, Floats] = {name: scalar(x) for name, x in self.event.values.items()}
        self.bindings: Values = {**run.frame.curves, **self.values}

    def format_value(self, name: str, value: float | None = None, digits: int = 6) -> str:
        """Return a value of the variable with its unit; by default the one that it had at the event."""
        return format_value(
            float(self.values[name]) if value is None else value, self.question.unit(name), digits
        )

    def format_assignments(self, names: Iterable[str]) -> str:
        """Return 'name = value' for each variable among the names, as a list in words."""
        ours = set(names)
        return join_words(
            f"{name} = {self.format_value(name)}" for name in self.question.problem.variables if name in ours
        )

    def make_no_solution_error(self, reason: str, *more: str) -> NoSolutionError:
        """Return a NoSolutionError with this reason, what is undecided, and any misgivings on the input."""
        opening = "no solution" if self.complete else "no solution was found, though one may exist"
        lines = [f"{opening}: {reason}", *more, *describe_undecided(self.question, self.run.events)]
        lines += (f"Warning: {text}" for text in self.question.remarks() if isinstance(text, SeriousWarning))
        return NoSolutionError("\n".join(lines), self.complete)

    def make_error(self) -> SaltvapError:
        """Return the error that suits the kind of event."""
        cause = self.event.cause
        if isinstance(cause, Formula):
            return self.make_condition_error(cause)
        if self.event.kind is Kind.CONTRADICTION:
            return ContradictionError(self.describe_contradiction(cause), self.complete)
        if self.event.kind is Kind.LEVEL:
            return self.make_undetermined_error(cause)
        if self.event.kind is Kind.UNDEFINED:
            return self.make_no_solution_error(
                f"{self.describe_inputs(cause)}{self.event.term} is undefined, and no limit of it was found."
            )
        if self.event.kind is Kind.OUTSIDE:
            return self.make_no_solution_error(
                f"{self.describe_inputs(cause)}{self.describe_out_of_bounds(cause)}.",
                *self.describe_attainable(cause),
            )
        return self.make_no_solution_error(
            f"{self.describe_inputs(cause)}{self.describe_no_root(cause)}.", *self.describe_attainable(cause)
        )

    def describe_inputs(self, step: Step) -> str:
        """Return the opening 'with x = …, ' for the step's inputs, or '' if none is a variable."""
        stated = self.format_assignments(step.inputs)
        return f"with {stated}, " if stated else ""

    def make_condition_error(self, condition: Formula) -> SaltvapError:
        """Return the error for a condition that the given or the found values do not meet."""
        if condition.names <= self.plan.given:
            return InputError(
                f"the equations need {condition}, but {self.format_assignments(condition.names)}"
            )
        stage = next(i for i, conditions in enumerate(self.plan.conditions) if condition in conditions)
        step = self.plan.steps[stage - 1]
        # What can be reached tells more than a root in a part where the equations mean nothing.
        if reaches := self.describe_attainable(step):
            return self.make_no_solution_error(
                f"{self.describe_inputs(step)}{self.describe_no_root(step, condition)}.", *reaches
            )
        return self.make_no_solution_error(
            f"the equations need {condition}, but lead to {self.format_assignments(condition.names)}"
        )

    def make_undetermined_error(self, step: Step) -> SaltvapError:
        """Return the error for a step whose equations hold over a whole range."""
        unknowns, verb, advice = join_words(step.unknowns), "holds", "Give other values"
        if len(step.sources) > 1:
            verb, advice = "hold", "One of them follows from the others; give another value"
        return UnderdeterminedError(
            f"{unknowns} cannot be determined: {self.describe_inputs(step)}{join_words(step.sources)} "
            f"{verb} over a whole range of {unknowns}, to within rounding. {advice}"
        )

    def describe_bounds(self, step: Step) -> list[str]:
        """Return 'x must be …' for each of the step's unknowns that has a bound."""
        bounded = [name for name in step.unknowns if not all(map(math.isinf, step.bounds[name]))]
        return [
            f"{name} must be {step.bounds[name].format_limits(self.question.unit(name))}" for name in bounded
        ]

    def describe_out_of_bounds(self, step: Step) -> str:
        """Return the reason for a root that lies outside the bounds."""
        verb = "give" if len(step.sources) > 1 else "gives"
        return (
            f"{join_words(step.sources)} {verb} {self.format_assignments(step.unknowns)}, "
            f"but {join_words(self.describe_bounds(step))}"
        )

    def describe_no_root(self, step: Step, condition: Formula | None = None) -> str:
        """Return the reason for a step that has no root within the bounds, or under the condition."""
        limits = [f"the equations need {condition}"] if condition else self.describe_bounds(step)
        unknowns, equations = join_words(step.unknowns), join_words(step.sources)
        if self.event.kind.undecided:
            text = f"the search found no {unknowns} for {equations}"
        else:
            text = f"no real {unknowns} {'satisfy' if len(step.unknowns) > 1 else 'satisfies'} {equations}"
        return f"{text} ({join_words(limits)})" if limits else text

    def describe_attainable(self, step: Step) -> list[str]:
        """Return a sentence on each of a few inputs that lie beyond what the step's equation can attain."""
        feeding = {name for other in self.plan.upstream(step) if other is not step for name in other.inputs}
        names = [
            name for name in step.inputs if name in self.question.problem.variables and name not in feeding
        ]
        formulas = [relation.formula for relation in step.relations if relation.formula]
        conditions = self.plan.conditions[self.plan.steps.index(step) + 1]

        def count_mentions(name: str) -> int:
            return sum(node.text == name for formula in formulas for node in formula.tree.walk())

        lines = []
        for name in sorted(names, key=lambda name: (name not in self.plan.given, count_mentions(name)))[
            :_MOST_REACHES_TRIED
        ]:
            unknown, least, most = find_attainable_range(step, name, self.bindings, conditions)
            if most and self.values[name] >= most.value:
                passed, span = most, f"at most {self.format_value(name, most.value)}"
            elif least and self.values[name] <= least.value:
                passed, span = least, f"no less than {self.format_value(name, least.value)}"
            else:
                continue
            if least and most:
                span = f"only {self.format_value(name, least.value)} to {self.format_value(name, most.value)}"
            if not step.bounds[name].excludes(scalar(passed.value)):
                where = f"at {unknown} = {self.format_value(unknown, passed.at)}"
                lines.append(
                    f"With the other values as they are, {name} can reach {span} (the limit is {where})."
                )
        return lines[:_MOST_REACHES]

    def describe_contradiction(self, step: Step) -> str:
        """Return the message for surplus values that disagree, with the mismatch in one of them if it can."""
        upstream, (relation,) = self.plan.upstream(step), step.relations
        equations = join_words(dict.fromkeys(source for other in upstream for source in other.sources))
        given = [
            n
            for n in self.question.problem.variables
            if n in self.plan.given and any(n in s.inputs for s in upstream)
        ]
        lines = [f"the values contradict {equations}."]
        for name in sorted(given, key=lambda name: not self.is_whole_side(name, step))[:_MOST_IMPLIED]:
            if (implied := self.solve_implied(name)) is not None:
                lines.append(self.describe_mismatch(name, implied))
                break
        else:
            sides = relation.formula.sides if relation.formula else (relation.written, relation.written * 0)
            left, right = (
                format_number(float(side), 10) for side in make_tape(*sides).evaluate(self.bindings)
            )
            lines.append(f"The two sides of {relation.sources[0]} come to {left} and {right}, in SI units.")
        return "\n".join([*lines, f"Leave out or correct one of {join_words(given, 'or')}."])

    def describe_mismatch(self, name: str, implied: float) -> str:
        """Return a sentence that compares a given value with the one that the others imply."""
        gap, unit = abs(float(self.values[name]) - implied), self.question.unit(name)
        share = f" ({format_number(100 * gap / abs(implied), 3)} %)" if implied and not unit.offset else ""
        digits = 6 if gap > _SHOWS_IN_SIX_DIGITS * abs(implied) else 12
        return (
            f"{name} is given as {self.format_value(name, None, digits)}, but the others make it "
            f"{self.format_value(name, implied, digits)}: a mismatch of "
            f"{format_value(gap, unit.as_difference(), 3)}{share}."
        )

    def is_whole_side(self, name: str, step: Step) -> bool:
        """Return whether the variable is a whole side of the step's equation."""
        formula = step.relations[0].formula
        return formula is not None and name in map(str, formula.sides)

    def solve_implied(self, name: str) -> float | None:
        """Return the value that the other given ones imply, nearest to the given one; or None."""
        plan = self.question.problem.planner.plan(self.plan.given - {name}, [name])
        if plan.missing:
            return None
        given = Frame.from_bindings(
            {other: value.si for other, value in self.question.given.items() if other != name}, 1
        )
        frame = solve_rows(Task(plan, self.question.origins, Effort.least()), given).frame
        found: list[float] = frame.column(name).tolist() if frame.size else []
        return min(found, key=lambda x: abs(x - float(self.values[name])), default=None)
