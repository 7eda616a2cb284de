"""One set of rows, and the function of the parameters that a fit makes small."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from ..errors import InputError, listed
from ..model.question import Question
from ..numeric.arrays import Floats, Indices, Mask, taken
from .optimum import Function
from .residuals import MEASURED, Misses, Residuals, of_equation, of_variable
from .weighting import distances


@dataclass
class Points:
    """The measured rows of a fit, by column and in SI, with their `lines` in the file.

    `weights` multiply the squared residuals. `std_devs` are standard uncertainties, if they are used.
    """

    columns: dict[str, Floats]
    lines: Indices
    weights: Floats
    spreads: dict[str, Floats] = field(default_factory=dict)

    def take(self, rows: Mask) -> "Points":
        """Return the rows that a mask picks."""
        return Points(
            taken(self.columns, rows), self.lines[rows], self.weights[rows], taken(self.spreads, rows)
        )

    def grouped(self, labels: Sequence[float | str]) -> dict[float | str, "Points"]:
        """Return the rows for each distinct label. A row with a blank label is in no group."""
        column = np.array(labels, object)
        return {key: self.take(column == key) for key in dict.fromkeys(labels) if key == key and key != ""}


class Method(NamedTuple):
    """The choices of a fit: the variable whose error to `minimise`, and whether the errors are `absolute`.

    Without `minimise`, the difference between the equation's sides counts. Absolute errors are not scaled by
    the scatter.
    """

    minimise: str | None = None
    absolute: bool = False


class Stage(NamedTuple):
    """One least-squares problem on the way to the fit."""

    function: Function
    linear: Mask  # the parameters that together enter it linearly


class Objective:
    """The weighted residuals of one set of rows, as functions of the free parameters.

    Each of the `stages` starts from the optimum of the one before. The first is the easiest.
    """

    def __init__(self, question: Question, free: Sequence[str], points: Points, method: Method) -> None:
        self.question, self.free, self.method, problem = question, free, method, question.problem
        measured = [name for name in points.columns if name in problem.quantities and name not in free]
        known = [name for name in question.given if name not in (*free, *measured)]
        if method.minimise is not None and method.minimise not in measured:
            raise InputError(
                f"{method.minimise} is not one of the columns, {listed(measured)}, "
                "so its error cannot be minimised"
            )
        plain = of_equation(problem, known, measured, free)
        self._in_response = of_variable(problem, known, measured, free, method.minimise or plain.response)
        self.residuals = self._in_response if method.minimise else plain
        for name in (name for name in free if name not in self.residuals.names):
            raise InputError(f"{name} has no part in {self.residuals.label}, so it cannot be fitted")
        for name in problem.curves.keys() & self.residuals.names - question.given.keys():
            raise InputError(f"the measured curve {name} is missing; give {name}=FILE")
        self.points, self.warnings = _drop_unusable_rows(
            question, points, [name for name in measured if name in plain.names]
        )
        self.size, columns = len(self.points.lines), self.points.columns
        self._values = {name: question.given[name].si for name in known} | columns
        self._values[MEASURED] = columns[self._in_response.response]
        self.low, self.high = np.array([problem.bounds[name] for name in free]).T
        self.starts = np.array(
            [question.given[name].si if name in question.given else np.nan for name in free]
        )
        self._plain, self.stages = plain, self._build_stages(plain)

    def _build_stages(self, plain: Residuals) -> list[Stage]:
        std_devs, response = self.points.spreads, self._in_response
        stages = [self._make_weighted_stage(plain, np.sqrt(self.points.weights))]
        if list(std_devs) == [response.response]:
            stages.append(self._make_weighted_stage(response, 1 / std_devs[response.response]))
        elif std_devs:
            stages.append(
                Stage(partial(distances, plain, self._values, std_devs), np.zeros(len(self.free), bool))
            )
        elif self.method.minimise:
            stages.append(self._make_weighted_stage(response, np.sqrt(self.points.weights)))
        return stages

    def _make_weighted_stage(self, residuals: Residuals, factors: Floats) -> Stage:
        def function(x: Floats) -> Misses:
            unweighted, slopes = residuals(self._values, self.size, x)
            return Misses(unweighted * factors, slopes * factors[:, None])

        linear: list[str] = []
        for name in self.free:
            if residuals.linear_in([*linear, name]):
                linear.append(name)
        return Stage(function, np.isin(self.free, linear))

    @property
    def is_explicit(self) -> bool:
        """Whether every step has a closed form, so that no row takes a root search."""
        return all(step.closed for residuals in (self._plain, self.residuals) for step in residuals.steps)

    def afresh(self, x: Floats) -> Misses:
        """Return the residuals of the last stage, with every root sought anew.

        The search follows each root as it moves, but what is reported must not rest on that.
        """
        self._plain.tracker.forget()
        self._in_response.tracker.forget()
        return self.stages[-1].function(x)

    def deviations(self, x: Floats) -> Floats:
        """Return the measured less the calculated response in each row, with every root sought anew."""
        self._in_response.tracker.forget()
        return -self._in_response(self._values, self.size, x).residuals


def _drop_unusable_rows(question: Question, points: Points, names: list[str]) -> tuple[Points, list[str]]:
    std_devs = {name: points.spreads[name] for name in names if name in points.spreads}
    if points.spreads and not std_devs:
        raise InputError(
            f"the uncertainties are of {listed(points.spreads)}, which the equation does not use"
        )
    faults = {f"{name} is blank or unreadable": np.isnan(points.columns[name]) for name in names}
    faults |= {f"{n} is out of bounds": question.problem.bounds[n].excludes(points.columns[n]) for n in names}
    faults["the weight is not a positive number"] = ~((points.weights > 0) & (points.weights < np.inf))
    faults |= {f"u({name}) is blank or negative": ~((u >= 0) & (u < np.inf)) for name, u in std_devs.items()}
    if std_devs:
        faults["no uncertainty is above zero"] = np.all([u == 0 for u in std_devs.values()], axis=0)
    warnings = [
        f"left out, since {fault}: {'lines' if rows.sum() > 1 else 'line'} "
        f"{listed(map(str, points.lines[rows]), most=10)}"
        for fault, rows in faults.items()
        if rows.any()
    ]
    kept = Points({name: points.columns[name] for name in names}, points.lines, points.weights, std_devs)
    return kept.take(~np.any(list(faults.values()), axis=0)), warnings
