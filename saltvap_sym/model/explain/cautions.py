"""What to beware of in a solution: fitted ranges, the ends of curves, and the sheet's own notes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import and_, or_
from typing import cast

import numpy as np

from ...certify.conditions import Truth
from ...language.formula import Formula
from ...numeric.arrays import Floats, Mask, Values, everywhere
from ...numeric.backends import FLOATS
from ...numeric.kernel.intervals import CONTINUOUS
from ...planning.conditions import holds_in_floats, lower_condition
from ...planning.plan import Plan
from ...sheet.provisos import collect_provisos, sample_proviso
from ...sheet.schema import Sheet
from ...symbolic.functions import CURVE_FUNCTIONS, quadrature
from ...symbolic.lowering import make_tape
from ...symbolic.trees import Expr, names_in, nodes, substitute
from ...units import Unit
from ...units.values import format_value
from ...units.variable import Range
from ..question import Question


@dataclass(frozen=True)
class Caution:
    """A warning, with the test of where it applies.

    The test is one of three: `name` outside `span`; any of `points` off the `curve`; or all of `when`.
    """

    text: str
    name: str = ""
    span: Range = Range()  # noqa: RUF009
    curve: str = ""
    points: tuple[Expr, ...] = ()
    when: tuple[Formula, ...] = ()

    def applies(self, values: Values) -> Mask:
        """Return the mask of the rows to which the warning applies."""
        if self.name:
            return self.span.excludes(cast(Floats, values[self.name]))
        if self.curve:
            return reduce(or_, map(self.span.excludes, make_tape(*self.points).evaluate(values)))
        return reduce(and_, (holds_in_floats(condition, values) for condition in self.when), everywhere(True))

    def is_ruled_out(self, ranges: Mapping[str, Range]) -> bool:
        """Return whether it applies nowhere within these ranges."""
        if self.name:
            return not self.span.excludes(np.array(ranges[self.name])).any()
        for condition in self.when:
            if condition.names <= ranges.keys():
                spans = {name: (*ranges[name], CONTINUOUS) for name in condition.names}
                if lower_condition(condition).judge(spans, FLOATS) is Truth.FAILS:
                    return True
        return False

    def format_message(self, values: Mapping[str, Floats], unit_of: Callable[[str], Unit]) -> str:
        """Return the text, with the value of the variable that is out of range, if there is one."""
        if not self.name:
            return self.text
        unit, value = unit_of(self.name), float(values[self.name])
        limits = [format_value(limit, unit, 6) for limit in self.span]
        shown = format_value(value, unit, 12 if format_value(value, unit, 6) in limits else 6)
        return self.text.replace(self.name, f"{self.name} = {shown}", 1)


def collect_cautions(question: Question, plan: Plan) -> list[Caution]:
    """Return every caution that may apply to a solution by this plan."""
    problem, found = question.problem, []
    for name, span, whose in question.find_fitted_ranges(plan):
        found.append(_make_range_caution(name, span, whose, question.unit(name)))
    for name, curve in problem.curves.items():
        if points := _find_curve_arguments(plan, name):
            span = Range(*question.given[name].si.x[[0, -1]])
            text = (
                f"the curve {name} is extended in a straight line beyond "
                f"its points, {span.format_limits(curve.x.unit)}"
            )
            found.append(Caution(text, span=span, curve=name, points=points))
    used = {source for step in plan.steps for source in step.sources}
    known = plan.known | question.given.keys()
    for note in problem.sheet.notes.values():
        concerned = not note.equations or used.intersection(note.equations)
        if note.cases and not (question.case and question.case.name in note.cases):
            continue
        if note.when and concerned and all(when.names <= known for when in note.when):
            found.append(Caution(note.text, when=note.when))
    for name in sorted(used & problem.sheet.equations.keys()):
        found += (c for c in _make_derivation_cautions(problem.sheet, name) if c.when[0].names <= known)
    return found


@lru_cache(maxsize=1_000)
def _make_derivation_cautions(sheet: Sheet, name: str) -> list[Caution]:
    found: list[Caution] = []
    for proviso in collect_provisos(sheet, sheet.equations[name]):
        text = (
            f"{name} is used outside its derivation: {proviso.origin} holds only where {proviso.description}"
        )
        for condition in sample_proviso(proviso, sheet.scope):
            found += (Caution(text, when=(denial,)) for denial in condition.negations)
    return found


def _make_range_caution(name: str, span: Range, whose: str, unit: Unit) -> Caution:
    owner = f" of {whose}" if whose else ""
    return Caution(f"{name} is outside the fitted range{owner}, {span.format_limits(unit)}", name, span)


def _find_curve_arguments(plan: Plan, curve: str) -> tuple[Expr, ...]:
    """Return where the plan reads a curve. Inside an integral, that is at its limits."""
    points = []
    for relation in (relation for step in plan.steps for relation in step.relations):
        parts = list(nodes(relation.written))
        for node in parts:
            if isinstance(node, CURVE_FUNCTIONS) and node.args[0].name == curve:
                around = [q for q in parts if isinstance(q, quadrature) and q.args[1].name in names_in(node)]
                for integral in around:
                    points += [substitute(node.args[1], {integral.args[1]: end}) for end in integral.args[2:]]
                if not around:
                    points.append(node.args[1])
    return tuple(dict.fromkeys(points))
