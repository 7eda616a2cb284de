"""Say why there is no solution."""

import math
from collections.abc import Iterable

from ...analysis.attainable import reach
from ...errors import (
    ContradictionError,
    InputError,
    NoSolutionError,
    SaltvapError,
    UnderdeterminedError,
    listed,
)
from ...language.formula import Formula
from ...numeric.arrays import Floats, Values, scalar, taken
from ...numeric.floats import evaluate
from ...numeric.program import compiled
from ...planning.plan import Plan, Step
from ...remarks import Misgiving
from ...solve.effort import Effort
from ...solve.frame import Event, Frame, Kind
from ...solve.run import Run, Task
from ...solve.solutions import solutions
from ...units.values import number_text, written
from ..question import Question
from .doubts import undecided

_MOST_REACHES_TRIED, _MOST_REACHES = 4, 2
_MOST_IMPLIED = 6
_SHOWS_IN_SIX_DIGITS = 1e-5


def telling(plan: Plan, events: list[Event]) -> list[Event]:
    """In order of how much each explains: those at later steps last, and a level one after all."""
    stages: dict[Step | Formula, int] = {}
    for step, conditions in zip((None, *plan.steps), plan.conditions, strict=True):
        for cause in filter(None, (step, *conditions)):
            stages[cause] = len(stages)
    return sorted(
        events, key=lambda e: (e.kind is Kind.LEVEL, stages.get(e.cause, 0), bool(e.term), e.kind.value)
    )


def brief(event: Event) -> str:
    """For a row's status: the cause without the row's numbers."""
    if isinstance(event.cause, Formula):
        return f"no solution: needs {event.cause}"
    equations, unknowns = listed(event.cause.sources), listed(event.cause.unknowns)
    return {
        Kind.NO_ROOT: f"no solution: {equations} cannot be met by any {unknowns}",
        Kind.OUTSIDE: f"no solution: {equations} puts {unknowns} out of bounds",
        Kind.UNDEFINED: f"no solution: {event.term} is undefined, so there is no {unknowns}",
        Kind.UNRESOLVED: f"no solution found: a singularity of {equations}, or rounding, may hide {unknowns}",
        Kind.CONTRADICTION: f"contradiction: the values do not satisfy {equations}",
        Kind.LEVEL: f"undetermined: {equations} holds for a whole range of {unknowns}",
    }.get(event.kind, f"no solution found: the search for {unknowns} in {equations} did not finish")


def failure(question: Question, plan: Plan, run: Run) -> SaltvapError:
    return _Explainer(question, plan, run).error()


class _Explainer:
    def __init__(self, question: Question, plan: Plan, run: Run) -> None:
        self.question, self.plan, self.run = question, plan, run
        self.event, self.complete = telling(plan, run.events)[-1], not run.unproved
        self.values: dict[str, Floats] = taken(self.event.frame.values, 0)
        self.bindings: Values = {**self.event.frame.curves, **self.values}

    def shown(self, name: str, value: float | None = None, digits: int = 6) -> str:
        return written(float(self.values[name]) if value is None else value, self.question.unit(name), digits)

    def stated(self, names: Iterable[str]) -> str:
        ours = set(names)
        return listed(
            f"{name} = {self.shown(name)}" for name in self.question.problem.variables if name in ours
        )

    def no_solution(self, reason: str, *more: str) -> NoSolutionError:
        opening = "no solution" if self.complete else "no solution was found, though one may exist"
        lines = [f"{opening}: {reason}", *more, *undecided(self.question, self.run.events)]
        lines += (f"Warning: {text}" for text in self.question.remarks() if isinstance(text, Misgiving))
        return NoSolutionError("\n".join(lines), self.complete)

    def error(self) -> SaltvapError:
        cause = self.event.cause
        if isinstance(cause, Formula):
            return self.unmet(cause)
        if self.event.kind is Kind.CONTRADICTION:
            return ContradictionError(self.contradiction(cause), self.complete)
        if self.event.kind is Kind.LEVEL:
            return self.undetermined(cause)
        if self.event.kind is Kind.UNDEFINED:
            return self.no_solution(
                f"{self.context(cause)}{self.event.term} is undefined, and no limit of it was found."
            )
        if self.event.kind is Kind.OUTSIDE:
            return self.no_solution(f"{self.context(cause)}{self.outside(cause)}.", *self.reaches(cause))
        return self.no_solution(f"{self.context(cause)}{self.no_root(cause)}.", *self.reaches(cause))

    def context(self, step: Step) -> str:
        stated = self.stated(step.inputs)
        return f"with {stated}, " if stated else ""

    def unmet(self, condition: Formula) -> SaltvapError:
        if condition.names <= self.plan.given:
            return InputError(f"the equations need {condition}, but {self.stated(condition.names)}")
        stage = next(i for i, conditions in enumerate(self.plan.conditions) if condition in conditions)
        step = self.plan.steps[stage - 1]
        # What can be reached tells more than a root in a part where the equations mean nothing.
        if reaches := self.reaches(step):
            return self.no_solution(f"{self.context(step)}{self.no_root(step, condition)}.", *reaches)
        return self.no_solution(f"the equations need {condition}, but lead to {self.stated(condition.names)}")

    def undetermined(self, step: Step) -> SaltvapError:
        unknowns, verb, advice = listed(step.unknowns), "holds", "Give other values"
        if len(step.sources) > 1:
            verb, advice = "hold", "One of them follows from the others; give another value"
        return UnderdeterminedError(
            f"{unknowns} cannot be determined: {self.context(step)}{listed(step.sources)} "
            f"{verb} over a whole range of {unknowns}, to within rounding. {advice}"
        )

    def limits(self, step: Step) -> list[str]:
        bounded = [name for name in step.unknowns if not all(map(math.isinf, step.bounds[name]))]
        return [f"{name} must be {step.bounds[name].text(self.question.unit(name))}" for name in bounded]

    def outside(self, step: Step) -> str:
        verb = "give" if len(step.sources) > 1 else "gives"
        return f"{listed(step.sources)} {verb} {self.stated(step.unknowns)}, but {listed(self.limits(step))}"

    def no_root(self, step: Step, condition: Formula | None = None) -> str:
        limits = [f"the equations need {condition}"] if condition else self.limits(step)
        unknowns, equations = listed(step.unknowns), listed(step.sources)
        if self.event.kind.undecided:
            text = f"the search found no {unknowns} for {equations}"
        else:
            text = f"no real {unknowns} {'satisfy' if len(step.unknowns) > 1 else 'satisfies'} {equations}"
        return f"{text} ({listed(limits)})" if limits else text

    def reaches(self, step: Step) -> list[str]:
        feeding = {name for other in self.plan.upstream(step) if other is not step for name in other.inputs}
        names = [
            name for name in step.inputs if name in self.question.problem.variables and name not in feeding
        ]
        formulas = [relation.formula for relation in step.relations if relation.formula]
        conditions = self.plan.conditions[self.plan.steps.index(step) + 1]

        def mentions(name: str) -> int:
            return sum(node.text == name for formula in formulas for node in formula.tree.walk())

        lines = []
        for name in sorted(names, key=lambda name: (name not in self.plan.given, mentions(name)))[
            :_MOST_REACHES_TRIED
        ]:
            unknown, least, most = reach(step, name, self.bindings, conditions)
            if most and self.values[name] >= most.value:
                passed, span = most, f"at most {self.shown(name, most.value)}"
            elif least and self.values[name] <= least.value:
                passed, span = least, f"no less than {self.shown(name, least.value)}"
            else:
                continue
            if least and most:
                span = f"only {self.shown(name, least.value)} to {self.shown(name, most.value)}"
            if not step.bounds[name].excludes(scalar(passed.value)):
                where = f"at {unknown} = {self.shown(unknown, passed.at)}"
                lines.append(
                    f"With the other values as they are, {name} can reach {span} (the limit is {where})."
                )
        return lines[:_MOST_REACHES]

    def contradiction(self, step: Step) -> str:
        upstream, (relation,) = self.plan.upstream(step), step.relations
        equations = listed(dict.fromkeys(source for other in upstream for source in other.sources))
        given = [
            n
            for n in self.question.problem.variables
            if n in self.plan.given and any(n in s.inputs for s in upstream)
        ]
        lines = [f"the values contradict {equations}."]
        for name in sorted(given, key=lambda name: not self.alone(name, step))[:_MOST_IMPLIED]:
            if (implied := self.implied(name)) is not None:
                lines.append(self.mismatch(name, implied))
                break
        else:
            sides = relation.formula.sides if relation.formula else (relation.written, relation.written * 0)
            left, right = (number_text(float(side), 10) for side in evaluate(compiled(*sides), self.bindings))
            lines.append(f"The two sides of {relation.sources[0]} come to {left} and {right}, in SI units.")
        return "\n".join([*lines, f"Leave out or correct one of {listed(given, 'or')}."])

    def mismatch(self, name: str, implied: float) -> str:
        gap, unit = abs(float(self.values[name]) - implied), self.question.unit(name)
        share = f" ({number_text(100 * gap / abs(implied), 3)} %)" if implied and not unit.offset else ""
        digits = 6 if gap > _SHOWS_IN_SIX_DIGITS * abs(implied) else 12
        return (
            f"{name} is given as {self.shown(name, None, digits)}, but the others make it "
            f"{self.shown(name, implied, digits)}: a mismatch of "
            f"{written(gap, unit.as_difference(), 3)}{share}."
        )

    def alone(self, name: str, step: Step) -> bool:
        """Whether it is a whole side of the equation."""
        formula = step.relations[0].formula
        return formula is not None and name in map(str, formula.sides)

    def implied(self, name: str) -> float | None:
        plan = self.question.problem.planner.plan(self.plan.given - {name}, [name])
        if plan.missing:
            return None
        given = Frame.of(
            {other: value.si for other, value in self.question.given.items() if other != name}, 1
        )
        frame = solutions(Task(plan, self.question.origins, Effort.least()), given).frame
        found: list[float] = frame.column(name).tolist() if frame.size else []
        return min(found, key=lambda x: abs(x - float(self.values[name])), default=None)
