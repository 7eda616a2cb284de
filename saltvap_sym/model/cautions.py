"""What to beware of in a solution: fitted ranges, the ends of curves, and the sheet's own notes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..formula.functions import CURVE_FUNCTIONS, quadrature
from ..formula.symbolic import Formula
from ..formula.trees import Expr, names_in, nodes, substituted
from ..numeric.floats import evaluate
from ..numeric.program import Values
from ..solve.bulk import Spans, verdict
from ..solve.candidates import compiled
from ..solve.plan import Plan
from ..solve.run import holds
from ..units import Unit
from ..values import written
from ..variable import Range
from .question import Question


@dataclass(frozen=True)
class Caution:
    """One of three tests: `name` outside `span`; any of `points` off the `curve`; or all of `when`."""

    text: str
    name: str = ""
    span: Range = Range()  # noqa: RUF009
    curve: str = ""
    points: tuple[Expr, ...] = ()
    when: tuple[Formula, ...] = ()

    @property
    def names(self) -> set[str]:
        parts = [*self.points, *(side for condition in self.when for side in condition.sides)]
        return {self.name}.union(*map(names_in, parts)) - {""}

    def applies(self, values: Values) -> Any:
        if self.name:
            return self.span.excludes(values[self.name])
        mask = np.bool_(not self.curve)
        for x in evaluate(compiled(*self.points), values) if self.curve else ():
            mask = mask | self.span.excludes(x)
        for condition in self.when:
            mask = mask & holds(condition, values)
        return mask

    def ruled_out(self, spans: Spans) -> bool:
        """Whether it applies nowhere within these ranges."""
        if self.name:
            return not any(map(self.span.excludes, spans[self.name]))
        return any(verdict(condition, spans) is False for condition in self.when)

    def message(self, values: Values, unit_of: Callable[[str], Unit]) -> str:
        if not self.name:
            return self.text
        unit, value = unit_of(self.name), values[self.name]
        limits = [written(limit, unit, 6) for limit in self.span]
        shown = written(value, unit, 12 if written(value, unit, 6) in limits else 6)
        return self.text.replace(self.name, f"{self.name} = {shown}", 1)


def cautions(question: Question, plan: Plan) -> list[Caution]:
    problem, found = question.problem, []
    for name, span, whose in question.valid(plan):
        text = (
            f"{name} is outside the fitted range{whose and ' of ' + whose}, {span.text(question.unit(name))}"
        )
        found.append(Caution(text, name, span))
    for name, curve in problem.curves.items():
        if points := _arguments(plan, name):
            span = Range(*question.given[name].si.x[[0, -1]])
            text = (
                f"the curve {name} is extended in a straight line beyond "
                f"its points, {span.text(curve.x.unit)}"
            )
            found.append(Caution(text, span=span, curve=name, points=points))
    used = {source for step in plan.steps for source in step.sources}
    known = plan.known | question.given.keys()
    for note in problem.sheet.notes.values():
        concerned = not note.equations or used.intersection(note.equations)
        if note.when and concerned and all(when.names <= known for when in note.when):
            found.append(Caution(note.text, when=note.when))
    return found


def _arguments(plan: Plan, curve: str) -> tuple[Expr, ...]:
    """Where the plan reads a curve. Inside an integral, that is at its limits."""
    points = []
    for relation in (relation for step in plan.steps for relation in step.relations):
        parts = list(nodes(relation.written))
        for node in parts:
            if isinstance(node, CURVE_FUNCTIONS) and node.args[0].name == curve:
                around = [q for q in parts if isinstance(q, quadrature) and q.args[1].name in names_in(node)]
                points += [
                    substituted(node.args[1], {q.args[1]: limit}) for q in around for limit in q.args[2:]
                ]
                points += [] if around else [node.args[1]]
    return tuple(dict.fromkeys(points))
