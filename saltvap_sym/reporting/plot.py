"""Draw any variable against any other."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..batch.inputs import ReadOptions, case_names, open_data, question_for
from ..batch.sweep import Sweeps, parse_sweeps
from ..datafiles.bound import Chunk
from ..datafiles.source import lines_text
from ..errors import InputError, SaltvapWarning
from ..files import replacing, require_suffix
from ..model.model import Model, as_model
from ..model.question import Given, Question
from ..values import Value
from .curves import Axis, Curve, case_curves, solved, sweeps_over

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
    values: Mapping[Any, Any] | None = None,
    find: str | Sequence[str] | None = None,
    case: str | Sequence[str] | None = None,
    *,
    sweep: Sweeps = None,
    x: str | None = None,
    data: Any = None,
    residuals: bool = False,
    log: str = "",
    guess: Given | None = None,
    effort: float = 1,
    **reading: Any,
) -> Any:
    """Draw each of `find` along the first sweep, with a curve for each point of the others.

    Returns the figure.
    """
    if path is not None:
        require_suffix(Path(path), *_FORMATS)
    problem = as_model(model)._problem
    cases: Sequence[str | None] = case_names(case) or (None,)
    if (chart := problem.selection.chart) and data is None and not sweep and not chart.columns:
        data = next((n for n in chart.tables if cases[0] in (None, problem.sheet.tables[n].case)), None)
    questions = [
        question_for(problem, data, values, None, name, problem.search(guess, effort)) for name in cases
    ]
    question = questions[0]
    if residuals and cases[1:]:
        raise InputError("residuals are drawn for one case at a time")
    sweeps, files = parse_sweeps(sweep, problem), question.files
    options, columns, notices = ReadOptions(**reading), {}, []
    if data is not None:
        table = open_data(data, replace(question, typed=set()), options)
        chunks, files = list(table.chunks()), [*files, *filter(None, [table.source.path])]
        notices = [*table.notices, *_unread(table.source.name, chunks)]
        for name, (_, unit, _) in table.places.items():
            if name in problem.variables:
                columns[name] = Value(
                    np.concatenate([[], *(c.values[name] for c in chunks)]), unit or question.unit(name)
                )
        # A column that is also given a value picks the rows that have that value.
        for name in question.typed & columns.keys():
            rows = np.isclose(columns.pop(name).si, question.given[name].si, 1e-9, 0)
            columns = {other: replace(value, si=value.si[rows]) for other, value in columns.items()}
    elif residuals:
        raise InputError("residuals need measured points; give a table")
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
    across, *ups = (Axis.read(text, problem, units) for text in (x, *texts))
    shown = {name for axis in ups for name in axis.formula.names}
    if not sweeps:
        if not (along := sorted(across.formula.names & columns.keys())):
            raise InputError("give a --sweep, such as T=310:345:5 K")
        sweeps = sweeps_over(columns, along[0], [])
    swept = {sweep.name for sweep in sweeps}
    if (
        problem.planner.plan({*question.given, *problem.curves} - shown | swept, sorted(shown)).missing
        and sweeps[0].name in columns
    ):
        sweeps += sweeps_over(
            columns, sweeps[0].name, [name for name in columns if name not in shown | swept]
        )[1:]
    with np.errstate(all="ignore"), matplotlib.rc_context(_SETTINGS):
        curves = case_curves(questions, sweeps, shown | across.formula.names)
        question = replace(question, case=None) if cases[1:] else question
        figure = _Drawing(question, across, curves, columns).figure(ups, residuals, log)
        if path is not None:
            undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(Path(path).suffix.lower())
            with replacing(Path(path), files) as scratch:
                figure.savefig(scratch, dpi=130, metadata=undated)
    for notice in dict.fromkeys([*question.remarks(shown & problem.quantities.keys()), *notices]):
        warnings.warn(notice, SaltvapWarning, stacklevel=2)
    return figure


def _unread(name: str, chunks: list[Chunk]) -> list[str]:
    faults = {chunk.lines[row]: fault for chunk in chunks for row, fault in chunk.faults.items()}
    return (
        [f"{name}: not drawn, as unreadable: {lines_text(faults)} ({faults[min(faults)]})"] if faults else []
    )


class _Drawing:
    def __init__(
        self, question: Question, across: Axis, curves: list[Curve], columns: dict[str, Value]
    ) -> None:
        self.question, self.across, self.curves, self.columns = question, across, curves, columns
        self.size = len(next(iter(columns.values())).si) if columns else 0
        self.measured = {name: value.si for name, value in (question.problem.defaults | columns).items()}
        self.keys: dict[str, Any] = {}
        shades = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(curves)))
        self.colours = list(shades) if curves[1:] else ["#1f3864"]

    def figure(self, ups: list[Axis], residuals: bool, log: str) -> Any:
        if self.columns and not any(
            axis.formula.names | self.across.formula.names <= self.measured.keys() for axis in ups
        ):
            raise InputError(
                "the table has no columns for both axes, "
                f"only {', '.join(self.columns)}; match them with --column"
            )
        figure = Figure((8, 2 + 2.8 * len(ups) + 1.2 * residuals), layout="constrained")
        heights = [3] * len(ups) + [1.2] * residuals
        panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for panel, axis in zip(panels, ups, strict=False):
            panel.set(
                ylabel=axis.title,
                yscale="log" if "y" in log else "linear",
                xscale="log" if "x" in log else "linear",
            )
            self.draw(panel, axis)
        if residuals:
            self.residuals(panels[-1], ups[0])
        for panel in panels:
            panel.grid(alpha=0.25, which="both")
            for axis_ in (axis_ for axis_ in (panel.xaxis, panel.yaxis) if axis_.get_scale() == "log"):
                low, high = axis_.get_view_interval()
                axis_.set_major_formatter("{x:g}")
                axis_.set_minor_formatter(
                    lambda x, _, few=high < 300 * low: f"{x:g}" if few and f"{x:e}"[0] in "25" else ""
                )
        panels[-1].set_xlabel(self.across.title)
        case = self.question.case
        sheet = self.question.problem.sheet
        name = self.question.problem.name if sheet.files else sheet.title
        panels[0].set_title(name + (f", {case.name}" if case else ""), fontsize=11)
        if len(self.keys) > 1:
            figure.legend(self.keys.values(), self.keys, loc="outside right upper", frameon=False, fontsize=9)
        return figure

    def key(self, label: str, **look: Any) -> None:
        self.keys.setdefault(label, Line2D([], [], **{"color": "#555555", **look}))

    def draw(self, panel: Any, axis: Axis) -> None:
        for curve, colour in zip(self.curves, self.colours, strict=True):
            self.key(curve.label or "equation", color=colour)
        for curve, colour in zip(self.curves, self.colours, strict=True):
            x, y = (a.of(curve.layers[0], curve.size) for a in (self.across, axis))
            panel.plot(x, np.where(curve.doubtful, np.nan, y), color=colour)
            if (curve.doubtful & np.isfinite(y)).any():
                beside = np.convolve(curve.doubtful, [1, 1, 1])[1:-1] > 0
                panel.plot(x, np.where(beside, y, np.nan), color=colour, linestyle="--", alpha=0.7)
                self.key("extrapolated, or\nwith a warning", linestyle="--")
            if (u := curve.spreads.get(str(axis.formula))) is not None:
                panel.fill_between(
                    x,
                    y - u / float(axis.unit.scale),
                    y + u / float(axis.unit.scale),
                    color=colour,
                    alpha=0.2,
                    linewidth=0,
                )
                self.key("standard\nuncertainty", linewidth=7, alpha=0.25)
        if self.columns and axis.formula.names | self.across.formula.names <= self.measured.keys():
            self.points(panel, axis.of(self.measured, self.size))
        # Other solutions are drawn where they fall within the frame, but do not stretch it.
        (low, high), _ = panel.set_ylim(panel.get_ylim()), panel.set_xlim(panel.get_xlim())
        for curve, colour in zip(self.curves, self.colours, strict=True):
            for layer in curve.layers[1:]:
                y = axis.of(layer, curve.size)
                panel.plot(self.across.of(layer, curve.size), y, color=colour, linestyle=":")
                if np.isfinite(y).any():
                    self.key(
                        "other solutions" + "\n(off the scale)" * (not ((y > low) & (y < high)).any()),
                        linestyle=":",
                    )

    def points(self, panel: Any, y: Any) -> None:
        """Each in the colour of its curve, if it has one."""
        x, left = self.across.of(self.measured, self.size), np.ones(self.size, bool)
        own = [pair for pair in zip(self.curves, self.colours, strict=True) if not pair[0].of_several_cases]
        for curve, colour in [*own, (None, "#555555")]:
            ours = left.copy()
            for name, value in curve.setting.items() if curve else ():
                ours &= np.isclose(self.measured.get(name, np.nan), value, 1e-6, 0)
            panel.plot(x[ours], y[ours], "o", markersize=4.5, markerfacecolor="white", color=colour)
            left &= ~ours
        self.key("measured", marker="o", markerfacecolor="white", linestyle="")

    def residuals(self, panel: Any, axis: Axis) -> None:
        if not axis.formula.names <= self.measured.keys():
            raise InputError(f"the table has no column for {axis.formula}, so it has no residuals")
        inputs = {name: value for name, value in self.columns.items() if name not in axis.formula.names}
        calculated = solved(self.question, inputs, set(axis.formula.names))[0][0]
        panel.axhline(0, color="#555555", linewidth=0.8)
        panel.set_ylabel("measured less\ncalculated" + f" [{axis.unit.text}]" * bool(axis.unit.text))
        self.points(panel, axis.of(self.measured, self.size) - axis.of(calculated, self.size))
