"""Draw any variable against any other."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ..batch.inputs import ReadOptions, list_case_names, make_question
from ..batch.sweep import Sweep, Sweeps, name_sweeps, parse_sweeps
from ..batch.typed import make_model
from ..errors import InputError
from ..files import replace_atomically, require_suffix
from ..model.model import Model
from ..model.question import Given, Question
from ..remarks import issue_warnings
from ..units.values import Value
from .curves import Axis, compute_case_curves, make_sweeps_from_data
from .drawing import Drawing
from .measured import MeasuredPoints

_FORMATS = (".png", ".svg", ".pdf")
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "saltvap",
    "axes.formatter.useoffset": False,
}


def plot(
    model: Model | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    values: Given | None = None,
    find: str | Sequence[str] | None = None,
    case: str | Sequence[str] | None = None,
    *,
    sweep: Sweeps = None,
    x: str | None = None,
    data: object = None,
    residuals: bool = False,
    log: str = "",
    title: str | None = None,
    points: int = 240,
    guess: Given | None = None,
    effort: float = 1,
    **reading: Any,
) -> Figure:
    """Draw each of `find` along the first sweep, with a curve for each point of the others.

    The sweep is filled in to about so many `points`. Returns the figure.
    """
    if path is not None:
        require_suffix(Path(path), *_FORMATS)
    options = ReadOptions(**reading)
    problem = make_model(model, values, find, sweeps=name_sweeps(sweep), data=data, options=options)._problem
    cases: Sequence[str | None] = list_case_names(case) or (None,)
    chart, search = problem.selection.chart, problem.read_search_options(guess, effort)
    own: dict[str | None, str] = {}  # the chart's table for each case
    if chart and data is None and not sweep and not chart.columns:
        tables = problem.sheet.tables
        own = {name: n for n in reversed(chart.tables) for name in cases if name in (None, tables[n].case)}
        data = own.get(cases[0])
    by_case = bool(cases[1:]) and len(own) == len(cases)
    questions = [make_question(problem, data, values, None, name, search) for name in cases]
    question = questions[0]
    if residuals and cases[1:] and not by_case:
        raise InputError("residuals are drawn for one case at a time")
    if residuals and data is None:
        raise InputError("residuals need measured points; give a table")
    sweeps, sets = parse_sweeps(sweep, problem), []
    if data is not None:
        sources = zip(questions, map(own.get, cases), strict=True) if by_case else [(question, data)]
        sets = [MeasuredPoints.read(source, each, options) for each, source in sources]
    columns = sets[0].columns if sets else {}
    texts = [find] if isinstance(find, str) else list(find or ([chart.y] if chart else list(columns)[-1:]))
    x = x or (
        sweeps[0].name if sweeps else chart.x if chart and chart.x in columns else next(iter(columns), None)
    )
    if not texts or x is None:
        raise InputError(
            "say what to draw: --sweep for the values along the curve, and --find for the other axis"
        )
    units = {name: value.unit for name, value in columns.items()} | {
        sweep.name: sweep.unit for sweep in sweeps
    }
    x_axis, *y_axes = (Axis.read(text, problem, units) for text in (x, *texts))
    shown = {name for axis in y_axes for name in axis.formula.names}
    with np.errstate(all="ignore"), matplotlib.rc_context(_SETTINGS):
        names = shown | x_axis.formula.names
        if by_case:
            curves = [
                curve
                for each in sets
                for curve in compute_case_curves(
                    [each.question],
                    _complete_sweeps(each.question, [], each.columns, x_axis, shown),
                    names,
                    True,
                    points,
                )
            ]
        else:
            curves = compute_case_curves(
                questions,
                _complete_sweeps(question, sweeps, columns, x_axis, shown),
                names,
                bool(cases[1:]),
                points,
            )
        heading = title if title is not None else _make_title(question, several=bool(cases[1:]))
        factor = _coverage_factor(problem.sheet.freedom)
        figure = Drawing(x_axis, curves, sets, factor).make_figure(y_axes, heading, residuals, log)
        if path is not None:
            undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(Path(path).suffix.lower())
            with replace_atomically(
                Path(path), [*question.files, *(file for each in sets for file in each.files)]
            ) as scratch:
                figure.savefig(scratch, dpi=200, metadata=undated)
    issue_warnings(
        question.all_remarks(shown & problem.quantities.keys(), (t for each in sets for t in each.notices))
    )
    return figure


def _complete_sweeps(
    question: Question, sweeps: list[Sweep], columns: dict[str, Value], x_axis: Axis, shown: set[str]
) -> list[Sweep]:
    """Return the sweeps, with further ones so that what is not given runs over its measured values."""
    problem = question.problem
    if not sweeps:
        if not (along := sorted(x_axis.formula.names & columns.keys())):
            raise InputError("give a --sweep, such as T=310:345:5 K")
        sweeps = make_sweeps_from_data(columns, along[0], [])
    swept = {sweep.name for sweep in sweeps}
    plan = problem.planner.plan({*question.given, *problem.curves} - shown | swept, sorted(shown))
    if plan.missing and sweeps[0].name in columns:
        others = [name for name in columns if name not in shown | swept]
        return sweeps + make_sweeps_from_data(columns, sweeps[0].name, others)[1:]
    return sweeps


def _make_title(question: Question, several: bool) -> str:
    return question.problem.sheet.title + (f", {question.case.name}" if question.case and not several else "")


def _coverage_factor(freedom: int) -> float:
    """Return Student's t for 95 % confidence, or the normal factor if `freedom` is not positive."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom if freedom > 0 else np.inf, 0.975))
