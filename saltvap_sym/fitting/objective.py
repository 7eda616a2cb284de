"""One set of rows, and the function of the parameters that a fit makes small."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from ..errors import InputError, join_words
from ..model.question import Question
from ..numeric.arrays import Floats, Indices, Mask, take_rows
from .least_squares import ResidualFunction
from .residuals import (
    MEASURED,
    ResidualModel,
    ResidualValues,
    build_equation_residual,
    build_variable_residual,
)
from .weighting import compute_distances


@dataclass
class Observations:
    """The measured rows of a fit, by column and in SI, with their `lines` in the file.

    `weights` multiply the squared residuals. `std_devs` are standard uncertainties, if they are used.
    """

    columns: dict[str, Floats]
    lines: Indices
    weights: Floats
    std_devs: dict[str, Floats] = field(default_factory=dict)

    def take(self, rows: Mask) -> "Observations":
        """Return the rows that a mask picks."""
        return Observations(
            take_rows(self.columns, rows),
            self.lines[rows],
            self.weights[rows],
            take_rows(self.std_devs, rows),
        )

    def group_by(self, labels: Sequence[float | str]) -> dict[float | str, "Observations"]:
        """Return the rows for each distinct label. A row with a blank label is in no group."""
        column = np.array(labels, object)
        return {key: self.take(column == key) for key in dict.fromkeys(labels) if key == key and key != ""}


class FitMethod(NamedTuple):
    """The choices of a fit: the variable whose error to `minimise`, and whether the errors are `absolute`.

    Without `minimise`, the difference between the equation's sides counts. Absolute errors are not scaled by
    the scatter.
    """

    minimise: str | None = None
    absolute: bool = False


class FitStage(NamedTuple):
    """One least-squares problem on the way to the fit."""

    function: ResidualFunction
    linear: Mask  # the parameters that together enter it linearly


class Objective:
    """The weighted residuals of one set of rows, as functions of the free parameters.

    Each of the `stages` starts from the optimum of the one before. The first is the easiest.
    """

    def __init__(
        self, question: Question, free: Sequence[str], points: Observations, method: FitMethod
    ) -> None:
        self.question, self.free, self.method, problem = question, free, method, question.problem
        measured = [name for name in points.columns if name in problem.quantities and name not in free]
        known = [name for name in question.given if name not in (*free, *measured)]
        if method.minimise is not None and method.minimise not in measured:
            raise InputError(
                f"{method.minimise} is not one of the columns, {join_words(measured)}, "
                "so its error cannot be minimised"
            )
        plain = build_equation_residual(problem, known, measured, free)
        self._in_response = build_variable_residual(
            problem, known, measured, free, method.minimise or plain.response
        )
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

    def _build_stages(self, plain: ResidualModel) -> list[FitStage]:
        std_devs, response = self.points.std_devs, self._in_response
        stages = [self._make_weighted_stage(plain, np.sqrt(self.points.weights))]
        if list(std_devs) == [response.response]:
            stages.append(self._make_weighted_stage(response, 1 / std_devs[response.response]))
        elif std_devs:
            stages.append(
                FitStage(
                    partial(compute_distances, plain, self._values, std_devs), np.zeros(len(self.free), bool)
                )
            )
        elif self.method.minimise:
            stages.append(self._make_weighted_stage(response, np.sqrt(self.points.weights)))
        return stages

    def _make_weighted_stage(self, residuals: ResidualModel, factors: Floats) -> FitStage:
        def function(x: Floats) -> ResidualValues:
            unweighted, slopes = residuals(self._values, self.size, x)
            return ResidualValues(unweighted * factors, slopes * factors[:, None])

        linear: list[str] = []
        for name in self.free:
            if residuals.is_linear_in([*linear, name]):
                linear.append(name)
        return FitStage(function, np.isin(self.free, linear))

    @property
    def is_explicit(self) -> bool:
        """Whether every step has a closed form, so that no row takes a root search."""
        return all(step.closed for residuals in (self._plain, self.residuals) for step in residuals.steps)

    def evaluate_afresh(self, x: Floats) -> ResidualValues:
        """Return the residuals of the last stage, with every root sought anew.

        The search follows each root as it moves, but what is reported must not rest on that.
        """
        self._plain.tracker.forget()
        self._in_response.tracker.forget()
        return self.stages[-1].function(x)

    def compute_deviations(self, x: Floats) -> Floats:
        """Return the measured less the calculated response in each row, with every root sought anew."""
        self._in_response.tracker.forget()
        return -self._in_response(self._values, self.size, x).residuals


def _drop_unusable_rows(
    question: Question, points: Observations, names: list[str]
) -> tuple[Observations, list[str]]:
    std_devs = {name: points.std_devs[name] for name in names if name in points.std_devs}
    if points.std_devs and not std_devs:
        raise InputError(
            f"the uncertainties are of {join_words(points.std_devs)}, which the equation does not use"
        )
    faults = {f"{name} is blank or unreadable": np.isnan(points.columns[name]) for name in names}
    faults |= {f"{n} is out of bounds": question.problem.bounds[n].excludes(points.columns[n]) for n in names}
    faults["the weight is not a positive number"] = ~((points.weights > 0) & (points.weights < np.inf))
    faults |= {f"u({name}) is blank or negative": ~((u >= 0) & (u < np.inf)) for name, u in std_devs.items()}
    if std_devs:
        faults["no uncertainty is above zero"] = np.all([u == 0 for u in std_devs.values()], axis=0)
    warnings = [
        f"left out, since {fault}: {'lines' if rows.sum() > 1 else 'line'} "
        f"{join_words(map(str, points.lines[rows]), most=10)}"
        for fault, rows in faults.items()
        if rows.any()
    ]
    kept = Observations(
        {name: points.columns[name] for name in names}, points.lines, points.weights, std_devs
    )
    return kept.take(~np.any(list(faults.values()), axis=0)), warnings
