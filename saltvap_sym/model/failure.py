"""Say why there is no solution."""

import math
from collections.abc import Iterable

from ..errors import (
    ContradictionError,
    InputError,
    NoSolutionError,
    SaltvapError,
    UnderdeterminedError,
    listed,
)
from ..formula.symbolic import Formula
from ..numeric.floats import evaluate, taken
from ..numeric.program import Values
from ..solve.candidates import compiled
from ..solve.plan import Plan, Step
from ..solve.reach import reach
from ..solve.run import Event, Run, run
from ..values import number_text, written
from .question import Question

# Of the events at the step where a row's last candidates died, the one that explains most.
TELLING = ("none", "outside", "unresolved", "contradiction", "condition", "level")


def brief(event: Event) -> str:
    """For a row's status: the cause without the row's numbers."""
    if isinstance(event.cause, Formula):
        return f"no solution: needs {event.cause}"
    equations, unknowns = listed(event.cause.sources), listed(event.cause.unknowns)
    return {
        "none": f"no solution: {equations} cannot be met by any {unknowns}",
        "outside": f"no solution: {equations} puts {unknowns} out of bounds",
        "unresolved": f"no solution found: {unknowns} is within rounding of a singularity of {equations}",
        "contradiction": f"contradiction: the values do not satisfy {equations}",
        "level": f"undetermined: {equations} holds for a whole range of {unknowns}",
    }[event.kind]


def failure(question: Question, plan: Plan, state: Run) -> SaltvapError:
    last = state.events[-1].cause
    event = max((e for e in state.events if e.cause is last), key=lambda e: TELLING.index(e.kind))
    event = next((e for e in state.events if e.kind == "level"), event)
    return _Explainer(question, plan, event, not any(map(len, state.unproved))).error()


class _Explainer:
    def __init__(self, question: Question, plan: Plan, event: Event, complete: bool) -> None:
        self.question, self.plan, self.event, self.complete = question, plan, event, complete
        self.values: Values = taken(event.frame.values, 0)

    def shown(self, name: str, value: float | None = None, digits: int = 6) -> str:
        return written(self.values[name] if value is None else value, self.question.unit(name), digits)

    def stated(self, names: Iterable[str]) -> str:
        ours = set(names)
        return listed(
            f"{name} = {self.shown(name)}" for name in self.question.problem.variables if name in ours
        )

    def error(self) -> SaltvapError:
        cause = self.event.cause
        if isinstance(cause, Formula):
            if cause.names <= self.plan.given:
                return InputError(f"the equations need {cause}, but {self.stated(cause.names)}")
            message = f"no solution: the equations need {cause}, but lead to {self.stated(cause.names)}"
            return NoSolutionError(message, self.complete)
        if self.event.kind == "contradiction":
            return ContradictionError(self.contradiction(cause), self.complete)
        equations, unknowns = listed(cause.sources), listed(cause.unknowns)
        context = self.stated(cause.inputs) and f"with {self.stated(cause.inputs)}, "
        if self.event.kind == "level":
            verb = "hold" if cause.sources[1:] else "holds"
            advice = (
                "One of them follows from the others; give another value"
                if verb == "hold"
                else "Give other values"
            )
            return UnderdeterminedError(
                f"{unknowns} cannot be determined: {context}{equations} "
                f"{verb} over a whole range of {unknowns}, "
                f"to within rounding. {advice}"
            )
        opening = "no solution" if self.complete else "no solution was found, though one may exist"
        lines = [f"{opening}: {context}{self.reason(cause, equations, unknowns)}.", *self.reaches(cause)]
        return NoSolutionError("\n".join(lines), self.complete)

    def reason(self, step: Step, equations: str, unknowns: str) -> str:
        if self.event.kind == "unresolved":
            return (
                f"{self.stated(step.unknowns)} is too near a singularity "
                f"of {equations} to tell whether it is one"
            )
        bounded = [name for name in step.unknowns if not all(map(math.isinf, step.bounds[name]))]
        if self.event.kind == "outside":
            bounded = [name for name in bounded if step.bounds[name].excludes(self.values[name])] or bounded
        limits = listed(
            f"{name} must be {step.bounds[name].text(self.question.unit(name))}" for name in bounded
        )
        if self.event.kind == "outside":
            return (
                f"{equations} give{'s' * (not step.sources[1:])} {self.stated(step.unknowns)}, but {limits}"
            )
        return (
            f"no real {unknowns} satisf{'y' if step.unknowns[1:] else 'ies'} {equations}"
            + f" ({limits})" * bool(limits)
        )

    def reaches(self, step: Step) -> list[str]:
        feeding = {name for other in self.plan.upstream(step) if other is not step for name in other.inputs}
        names = [
            name for name in step.inputs if name in self.question.problem.variables and name not in feeding
        ]
        formulas = [relation.formula for relation in step.relations if relation.formula]

        def mentions(name: str) -> int:
            return sum(node.text == name for formula in formulas for node in formula.tree.walk())

        lines = []
        for name in sorted(names, key=lambda name: (name not in self.plan.given, mentions(name)))[:4]:
            (least, most), value = reach(step, name, self.values), self.values[name]
            passed = (
                most if most and value >= most.value else least if least and value <= least.value else None
            )
            if passed and not step.bounds[name].excludes(passed.value):
                unknown = step.routes[0].unknown
                if least and most:
                    span = f"only {self.shown(name, least.value)} to {self.shown(name, most.value)}"
                else:
                    span = f"{'at most' if most else 'no less than'} {self.shown(name, passed.value)}"
                where = f"at {unknown} = {self.shown(unknown, passed.at)}"
                lines.append(
                    f"With the other values as they are, {name} can reach {span} (the limit is {where})."
                )
        return lines[:2]

    def contradiction(self, step: Step) -> str:
        upstream, (relation,) = self.plan.upstream(step), step.relations
        equations = listed(dict.fromkeys(source for other in upstream for source in other.sources))
        given = [
            n
            for n in self.question.problem.variables
            if n in self.plan.given and any(n in s.inputs for s in upstream)
        ]
        lines = [f"the values contradict {equations}."]
        for name in sorted(given, key=lambda name: name not in step.inputs or not self.alone(name, step))[:6]:
            if (implied := self.implied(name)) is not None:
                gap, unit = abs(self.values[name] - implied), self.question.unit(name)
                share = (
                    f" ({number_text(100 * gap / abs(implied), 3)} %)" if implied and not unit.offset else ""
                )
                digits = 6 if gap > 1e-5 * abs(implied) else 12
                lines.append(
                    f"{name} is given as {self.shown(name, None, digits)}, but the others make it "
                    f"{self.shown(name, implied, digits)}: a mismatch of "
                    f"{written(gap, unit.as_difference(), 3)}{share}."
                )
                break
        else:
            sides = relation.formula.sides if relation.formula else (relation.written, relation.written * 0)
            left, right = (number_text(side, 10) for side in evaluate(compiled(*sides), self.values))
            lines.append(f"The two sides of {relation.sources[0]} come to {left} and {right}, in SI units.")
        return "\n".join([*lines, f"Leave out or correct one of {listed(given, 'or')}."])

    def alone(self, name: str, step: Step) -> bool:
        formula = step.relations[0].formula
        return formula is not None and name in map(str, formula.sides)

    def implied(self, name: str) -> float | None:
        plan = self.question.problem.planner.plan(self.plan.given - {name}, [name])
        if plan.missing:
            return None
        frame = run(
            plan, {other: value.si for other, value in self.question.given.items() if other != name}, 1
        ).frame
        found = frame.columns([name])[:, 0] if frame.size else []
        return min(found, key=lambda x: abs(x - self.values[name]), default=None)
