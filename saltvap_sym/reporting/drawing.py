"""Put curves and measured points on a figure."""

import io
import textwrap
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.typing import ColorType

from ..errors import InputError
from ..language.latex import unit_latex
from ..numeric.arrays import Floats
from .curves import Axis, PlotCurve
from .measured import MeasuredPoints

_GREY, _BLUE = "#555555", "#1f3864"
_TITLE_WIDTH = 70


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Return the figure as a PNG, so that a notebook shows it though pyplot has never been started."""
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def _set_axis_label(ruler: Ruler, typeset: str, plain: str) -> None:
    try:
        MathTextParser("path").parse(typeset.replace("\n", " "))
        ruler.set_label_text(typeset, parse_math=True, fontsize=12)
    except ValueError:
        ruler.set_label_text(plain)


class Drawing:
    """The curves and measured points of one plot, and its legend.

    A band is `factor` standard uncertainties to each side.
    """

    def __init__(
        self, across: Axis, curves: list[PlotCurve], sets: Sequence[MeasuredPoints], factor: float
    ) -> None:
        self.across, self.sets, self.factor = across, sets, factor
        self.keys: dict[str, Line2D] = {}
        shades = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(curves)))
        self.curves: list[tuple[PlotCurve, ColorType]] = list(
            zip(curves, shades if curves[1:] else [_BLUE], strict=True)
        )

    def make_figure(self, y_axes: list[Axis], title: str, residuals: bool, log: str) -> Figure:
        """Return the figure, with a panel for each vertical axis and, if asked, one for the residuals."""
        for measured in self.sets:
            if measured.columns and not any(measured.has_axes(axis, self.across) for axis in y_axes):
                raise InputError(
                    "the table has no columns for both axes, "
                    f"only {', '.join(measured.columns)}; match them with --column"
                )
        figure = _Figure((8, 2 + 2.8 * len(y_axes) + 1.2 * residuals), layout="constrained")
        heights = [3] * len(y_axes) + [1.2] * residuals
        panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for panel, axis in zip(panels, y_axes, strict=False):
            panel.set(yscale="log" if "y" in log else "linear", xscale="log" if "x" in log else "linear")
            _set_axis_label(panel.yaxis, axis.latex, axis.title)
            self.draw_panel(panel, axis)
        if residuals:
            self.draw_residuals(panels[-1], y_axes[0])
        for panel in panels:
            panel.grid(alpha=0.25, which="both")
            for ruler in (ruler for ruler in (panel.xaxis, panel.yaxis) if ruler.get_scale() == "log"):
                low, high = ruler.get_view_interval()
                ruler.set_major_formatter("{x:g}")
                ruler.set_minor_formatter(
                    lambda x, _, few=high < 300 * low: f"{x:g}" if few and f"{x:e}"[0] in "25" else ""
                )
        _set_axis_label(panels[-1].xaxis, self.across.latex, self.across.title)
        panels[0].set_title(textwrap.fill(title, _TITLE_WIDTH), fontsize=11)
        if len(self.keys) > 1:
            figure.legend(self.keys.values(), self.keys, loc="outside right upper", frameon=False, fontsize=9)
        return figure

    def add_legend_entry(self, label: str, **look: object) -> None:
        """Add an entry to the legend, unless it has one with this label."""
        if label not in self.keys:
            self.keys[label] = Line2D([], [], color=_GREY)
            self.keys[label].set(**look)

    def draw_panel(self, panel: Axes, axis: Axis) -> None:
        """Draw the curves, bands, measured points and other solutions for one vertical axis."""
        for curve, colour in self.curves:
            self.add_legend_entry(curve.label or "equation", color=colour)
        for curve, colour in self.curves:
            x, y = (a.evaluate_at(curve.layers[0], curve.size) for a in (self.across, axis))
            panel.plot(x, np.where(curve.doubtful, np.nan, y), color=colour)
            if (curve.doubtful & np.isfinite(y)).any():
                beside = np.convolve(curve.doubtful, [1, 1, 1])[1:-1] > 0
                panel.plot(x, np.where(beside, y, np.nan), color=colour, linestyle="--", alpha=0.7)
                self.add_legend_entry("extrapolated, or\nwith a warning", linestyle="--")
            self.draw_band(panel, axis, curve, colour, y)
        for measured in self.sets:
            if measured.has_axes(axis, self.across):
                self.draw_points(panel, measured, measured.get_coordinates(axis), axis)
        # Other solutions are drawn where they fall within the frame, but do not stretch it.
        (low, high), _ = panel.set_ylim(panel.get_ylim()), panel.set_xlim(panel.get_xlim())
        for curve, colour in self.curves:
            for layer in curve.layers[1:]:
                y = axis.evaluate_at(layer, curve.size)
                panel.plot(self.across.evaluate_at(layer, curve.size), y, color=colour, linestyle=":")
                if np.isfinite(y).any():
                    in_view = ((y > low) & (y < high)).any()
                    self.add_legend_entry(
                        "other solutions" if in_view else "other solutions\n(off the scale)", linestyle=":"
                    )

    def draw_band(
        self, panel: Axes, axis: Axis, curve: PlotCurve, colour: ColorType, middle: Floats | float
    ) -> None:
        """Draw a curve's confidence band around `middle`, if the axis has just one uncertain variable."""
        if len(names := axis.formula.names & curve.std_devs.keys()) == 1:
            (name,), values = names, curve.layers[0]
            ends = (
                values | {name: values[name] + way * self.factor * curve.std_devs[name]} for way in (1, -1)
            )
            above, below = (
                axis.evaluate_at(end, curve.size) - axis.evaluate_at(values, curve.size) + middle
                for end in ends
            )
            panel.fill_between(
                self.across.evaluate_at(values, curve.size),
                below,
                above,
                color=colour,
                alpha=0.2,
                linewidth=0,
            )
            self.add_legend_entry("95 % confidence", linewidth=7, alpha=0.25)

    def draw_points(self, panel: Axes, measured: MeasuredPoints, y: Floats, axis: Axis) -> None:
        """Draw measured points and their error bars, each in the colour of its curve if it has one."""
        x, left = measured.get_coordinates(self.across), np.ones(measured.size, bool)
        case = measured.question.case.name if self.sets[1:] and measured.question.case else ""
        bars = [measured.compute_error_bars(axis), measured.compute_error_bars(self.across)]
        for curve, colour in [*(pair for pair in self.curves if pair[0].case == case), (None, _GREY)]:
            ours = left.copy()
            for name, value in curve.setting.items() if curve else ():
                ours &= np.isclose(measured.values.get(name, np.nan), value, 1e-6, 0)
            if ours.any() and any(bar is not None for bar in bars):
                up, sideways = (None if bar is None else bar[ours] for bar in bars)
                panel.errorbar(
                    x[ours], y[ours], up, sideways, "none", ecolor=colour, elinewidth=0.8, capsize=2
                )
            panel.plot(x[ours], y[ours], "o", markersize=4.5, markerfacecolor="white", color=colour)
            left &= ~ours
        label = "measured" if all(bar is None for bar in bars) else "measured, ± u"
        self.add_legend_entry(label, marker="o", markerfacecolor="white", linestyle="")

    def draw_residuals(self, panel: Axes, axis: Axis) -> None:
        """Draw the measured less the calculated values, with the bands around zero."""
        panel.axhline(0, color=_GREY, linewidth=0.8)
        words, unit = "measured less\ncalculated", axis.unit.text
        _set_axis_label(
            panel.yaxis, words + (unit and f" [${unit_latex(unit)}$]"), words + (unit and f" [{unit}]")
        )
        panel.yaxis.label.set_fontsize(10)
        for curve, colour in self.curves:
            self.draw_band(panel, axis, curve, colour, 0.0)
        for measured in self.sets:
            if not measured.has_axes(axis):
                raise InputError(f"the table has no column for {axis.formula}, so it has no residuals")
            self.draw_points(panel, measured, measured.compute_residuals(axis), axis)
