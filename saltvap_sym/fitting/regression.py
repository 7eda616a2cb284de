"""Fit a question's free parameters to columns of SI numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, counted, listed
from ..model.question import Question
from ..numeric.arrays import taken
from .optimum import Search, Statistics, statistics
from .residuals import MEASURED, Residuals, of_equation, of_variable


@dataclass
class Points:
    """`weights` multiply the squared residuals."""

    columns: dict[str, Any]
    lines: Any
    weights: Any

    def take(self, rows: Any) -> "Points":
        return Points(taken(self.columns, rows), self.lines[rows], self.weights[rows])


@dataclass
class Regression:
    question: Question
    residuals: Residuals
    points: Points
    values: dict[str, float]
    statistics: Statistics
    deviations: Any  # of the response: measured less calculated
    warnings: list[str] = field(default_factory=list)


def regress(
    question: Question, free: Sequence[str], points: Points, minimise: str | None = None
) -> Regression:
    problem = question.problem
    measured = [name for name in points.columns if name in problem.quantities and name not in free]
    known = [name for name in question.given if name not in (*free, *measured)]
    if minimise is not None and minimise not in measured:
        raise InputError(
            f"{minimise} is not one of the columns, {listed(measured)}, so its error cannot be minimised"
        )
    plain = of_equation(problem, known, measured, free)
    in_response = of_variable(problem, known, measured, free, minimise or plain.response)
    residuals = in_response if minimise else plain
    for name in (name for name in free if name not in residuals.names):
        raise InputError(f"{name} has no part in {residuals.label}, so it cannot be fitted")
    for name in problem.curves.keys() & residuals.names - question.given.keys():
        raise InputError(f"the measured curve {name} is missing; give {name}=FILE")
    points, warnings = _usable(question, points, [name for name in measured if name in plain.names])
    if (size := len(points.lines)) < len(free):
        raise InputError(
            f"too few points: {counted(size, 'usable row')} cannot fix "
            f"{counted(len(free), 'parameter')}, {listed(free)}"
        )
    values = {name: question.given[name].si for name in known} | points.columns
    values[MEASURED] = points.columns[in_response.response]
    root = np.sqrt(points.weights)
    low, high = np.array([problem.bounds[name] for name in free]).T
    x = np.array([question.given[name].si if name in question.given else np.nan for name in free])
    with np.errstate(all="ignore"):
        for stage in [plain, in_response] if minimise else [plain]:

            def weighted(x: Any, stage: Residuals = stage) -> tuple[Any, Any]:
                misses, slopes = stage(values, size, x)
                return misses * root, slopes * root[:, None]

            x = Search(weighted, x, _linear(stage, free), low, high).best()
        # The search followed each root as it moved. What is reported rests on a fresh one.
        stage.tracker.forget()
        found = statistics(*weighted(x), x, free)
        in_response.tracker.forget()
        deviations = -in_response(values, size, x)[0]
    if edge := [
        name
        for name, value, a, b in zip(free, x, low, high, strict=True)
        if np.isclose(value, [a, b], 1e-9, 1e-30).any()
    ]:
        warnings.append(f"{listed(edge)} stopped at a bound, so the standard errors do not hold")
    elif not found.converged:
        warnings.append(
            "the search stopped short of a minimum, so do not trust these values; give other starts"
        )
    if size == len(free):
        warnings.append(
            "there are as many parameters as points, so the fit is exact and has no standard errors"
        )
    if lost := int(np.isnan(deviations).sum()):
        warnings.append(
            f"the fitted model gives no {in_response.response} in {counted(lost, 'row')}, "
            "which the deviations leave out"
        )
    return Regression(
        question, residuals, points, dict(zip(free, map(float, x), strict=True)), found, deviations, warnings
    )


def _linear(residuals: Residuals, free: Sequence[str]) -> Any:
    chosen: list[str] = []
    for name in free:
        chosen += [name] * residuals.linear_in([*chosen, name])
    return np.isin(free, chosen)


def _usable(question: Question, points: Points, names: list[str]) -> tuple[Points, list[str]]:
    faults: Mapping[str, Any] = {
        **{f"{name} is blank or unreadable": np.isnan(points.columns[name]) for name in names},
        **{
            f"{name} is out of bounds": question.problem.bounds[name].excludes(points.columns[name])
            for name in names
        },
        "the weight is not a positive number": ~((points.weights > 0) & (points.weights < np.inf)),
    }
    warnings = [
        f"left out, since {fault}: line{'s' * bool(rows.sum() > 1)} "
        f"{listed(map(str, points.lines[rows]), most=10)}"
        for fault, rows in faults.items()
        if rows.any()
    ]
    kept = Points({name: points.columns[name] for name in names}, points.lines, points.weights)
    return kept.take(~np.any(list(faults.values()), axis=0)), warnings


def groups_of(points: Points, name: str) -> dict[Any, Points]:
    column = points.columns[name]
    keys = dict.fromkeys(key for key in column.tolist() if key == key and key != "")
    return {key: points.take(column == key) for key in keys}
