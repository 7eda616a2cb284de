"""Work out what a plot shows: the model's curves, the measured points, and their residuals."""

import re
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..batch.sweep import Sweep
from ..datafiles.layout.titles import format_title
from ..errors import InputError, NoSolutionError, clip_text
from ..language.dimensions import dimension_of
from ..language.formula import Formula
from ..language.latex import unit_latex
from ..language.syntax import NAME
from ..model.answer import answer_question
from ..model.question import Problem, Question
from ..model.ranking import FIRST_ORDER
from ..model.result import Result
from ..numeric.arrays import Floats, Mask, Values, broadcast
from ..sheet.schema import Case
from ..symbolic.lowering import make_tape
from ..units import Unit, format_si_unit
from ..units.values import NUMBER, Value, format_value

_MOST_POINTS, _MOST_CURVES = 100_000, 40


@dataclass(frozen=True)
class Axis:
    """What one axis of a plot shows: a variable or a formula, in a unit."""

    formula: Formula
    unit: Unit

    @classmethod
    def read(cls, text: str, problem: Problem, units: dict[str, Unit]) -> "Axis":
        """Return the axis for NAME, NAME:UNIT, or a formula such as 1/T. `units` has defaults by name."""
        scope = problem.sheet.scope
        if NAME.fullmatch(text.partition(":")[0].strip()):
            ((name, unit),) = problem.read_wanted(text).items()
            return cls(Formula.read(name, scope), unit if ":" in text else units.get(name, unit))
        try:
            formula = Formula.read(text, scope)
            if formula.signs or not formula.names or formula.names - problem.quantities.keys():
                raise InputError(f"it must be an expression in the variables of {problem.name}")
            return cls(formula, Unit(format_si_unit(dimension_of(formula.tree, scope))))
        except InputError as error:
            raise InputError(f"in the axis '{clip_text(text)}': {error}") from None

    @property
    def title(self) -> str:
        """The label of the axis as plain text."""
        return format_title(str(self.formula), self.unit)

    @property
    def latex(self) -> str:
        """The label of the axis with LaTeX between dollar signs."""
        unit = f" [${unit_latex(self.unit.text)}$]" if self.unit.text else ""
        return f"${self.formula.latex}${unit}"

    def evaluate_at(self, values: Values, size: int) -> Floats:
        """Return the coordinates of `size` points along the axis, in its unit, from values in SI."""
        return self.unit.from_si(broadcast(make_tape(*self.formula.sides).evaluate(values)[0], (size,)))


@dataclass
class PlotCurve:
    """The model's values along a sweep, at one `setting` of the other sweeps.

    `layers` has the values of the preferred solution, and then of any others.
    """

    label: str
    setting: dict[str, float]
    layers: list[dict[str, Floats]]
    size: int
    doubtful: Mask  # where the preferred solution is extrapolated, or has another warning
    std_devs: dict[str, Floats]
    case: str = ""  # if the plot has several


def solve_columns(
    question: Question, columns: dict[str, Value], names: set[str]
) -> tuple[list[dict[str, Floats]], Result | None]:
    """Return each solution's values for these rows, inputs included, and the result if any was needed."""
    given = {
        name: value
        for name, value in question.given.items()
        if name not in names or name in question.problem.constants or name in question.typed
    } | columns
    values = {name: value.si for name, value in given.items()}
    if not (wanted := sorted(names - given.keys())):
        return [values], None
    result = answer_question(replace(question, given=given, wanted=question.problem.read_wanted(wanted)))
    return [values | {name: solution._si[name] for name in wanted} for solution in result.solutions], result


def compute_model_curves(
    question: Question, sweeps: list[Sweep], names: set[str], points: int
) -> list[PlotCurve]:
    """Return a curve along the first sweep for each setting of the others, with about so many `points`."""
    along, *family = sweeps
    if (
        len(along.readings) > _MOST_POINTS
        or np.prod([len(sweep.readings) for sweep in family]) > _MOST_CURVES
    ):
        raise InputError(
            f"a plot has at most {_MOST_CURVES} curves of {_MOST_POINTS:,} points; "
            "the first sweep runs along them"
        )
    marks = np.unique(along.readings)
    fine = np.interp(
        np.linspace(0, len(marks) - 1, (len(marks) - 1) * (points // len(marks) + 1) + 1),
        range(len(marks)),
        marks,
    )
    curves, causes = [], []
    for readings in product(*(sweep.readings for sweep in family)):
        setting = {
            sweep.name: Value(np.float64(sweep.unit.to_si(x)), sweep.unit)
            for sweep, x in zip(family, readings, strict=True)
        }
        layers, result = solve_columns(
            question, setting | {along.name: Value(along.unit.to_si(fine), along.unit)}, names
        )
        status = result.status if result else np.full(len(fine), "ok")
        std_devs = (
            {n: u for n in result if (u := result.solutions[0]._spread(n)) is not None} if result else {}
        )
        label = ", ".join(
            f"{name} = {format_value(value.si, value.unit, 6)}" for name, value in setting.items()
        )
        doubtful = np.array([text.count("warning:") > text.count(FIRST_ORDER) for text in status])
        curves.append(
            PlotCurve(
                label,
                {name: value.si for name, value in setting.items()},
                layers,
                len(fine),
                doubtful,
                std_devs,
            )
        )
        causes += [] if all(np.isfinite(layers[0][name]).any() for name in names) else [status[0]]
    if len(causes) == len(curves):
        raise NoSolutionError(f"there is nothing to draw; at the start of the sweep, {causes[0]}")
    return curves


def compute_case_curves(
    questions: list[Question], sweeps: list[Sweep], names: set[str], several: bool, points: int
) -> list[PlotCurve]:
    """Return the curves of each question, labelled with its case if the plot has `several`."""
    if not several:
        return compute_model_curves(questions[0], sweeps, names, points)
    return [
        replace(
            curve,
            label=", ".join(filter(None, [_label_case(question.case), curve.label])),
            case=question.case.name,
        )
        for question in questions
        if question.case
        for curve in compute_model_curves(question, sweeps, names, points)
    ]


def _label_case(case: Case) -> str:
    """Return a case's label in the legend.

    A name that is only a number, as that of a fit's group, says too little.
    """
    return case.about if case.about and re.fullmatch(NUMBER, case.name) else case.name


def make_sweeps_from_data(columns: dict[str, Value], x: str, others: list[str]) -> list[Sweep]:
    """Return a sweep across the measured range of x, and one through the values of each other input."""
    sweeps = []
    for name in (x, *others):
        unit, values = columns[name].unit, np.unique(columns[name].si[np.isfinite(columns[name].si)])
        if name != x and len(values) > 12:
            raise InputError(
                f"{name} takes {len(values)} values in the data; give it a value, or a --sweep of its own"
            )
        if not len(values):
            raise InputError(f"the column of {name} holds no numbers")
        sweeps.append(Sweep(name, unit, unit.from_si(values[[0, -1]] if name == x else values)))
    return sweeps
