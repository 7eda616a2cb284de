"""Fit a question's free parameters to columns of SI numbers: to one set of rows, or to several at once."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, NoSolutionError, format_count, join_words
from ..model.question import Question
from ..numeric.arrays import Floats, Indices, Mask
from .alternatives import find_alternatives
from .least_squares import LeastSquaresSolver
from .objective import FitMethod, Objective, Observations
from .residuals import ResidualModel, ResidualValues
from .statistics import FitStatistics, compute_statistics

_AT_A_BOUND, _AT_ZERO = 1e-9, 1e-30  # relative, and absolute for a bound of zero
_IMPROBABLE = 0.01
_TRIED_GROUPS, _SHORT_DESCENT = 4, 40
# Starts from which other optima are sought: fewer where each row takes a root search, or there are many.
_RIVAL_STARTS, _RIVAL_STARTS_WITH_ROOTS, _RIVAL_ENTRIES = 18, 3, 300_000


@dataclass
class Regression:
    """The outcome of a fit to one set of rows, in SI. `alternatives` are other values that fit as well."""

    question: Question
    method: FitMethod
    residuals: ResidualModel
    points: Observations
    values: dict[str, float]
    statistics: FitStatistics
    deviations: Floats  # of the response: measured less calculated
    warnings: list[str]
    alternatives: list[dict[str, float]] = field(default_factory=list)

    @property
    def label(self) -> str:
        """What was minimised, in words."""
        if self.points.std_devs:
            return f"χ², with the uncertainties of {join_words(self.points.std_devs)}"
        return self.residuals.label


def regress(
    question: Question,
    free: Sequence[str],
    points: Observations,
    method: FitMethod,
    seek_rivals: bool = False,
) -> Regression:
    """Fit the `free` parameters to one set of rows. With `seek_rivals`, look for other optima too."""
    objective = Objective(question, free, points, method)
    _require_rows(objective.size, free)
    with np.errstate(all="ignore"):
        search, x = _solve_stages(objective, objective.starts)
        found = compute_statistics(objective.evaluate_afresh(x), x, free, method.absolute)
        regression = _build_regression(objective, x, found)
        if seek_rivals and found.converged:
            others = find_alternatives(search, x, _count_alternative_starts(objective))
            regression.alternatives = [dict(zip(free, map(float, other), strict=True)) for other in others]
    return regression


def _count_alternative_starts(objective: Objective) -> int:
    starts = _RIVAL_STARTS if objective.is_explicit else _RIVAL_STARTS_WITH_ROOTS
    return min(starts, _RIVAL_ENTRIES // (objective.size * len(objective.free)))


def _require_rows(size: int, free: Sequence[str]) -> None:
    if size < len(free):
        raise InputError(
            f"too few points: {format_count(size, 'usable row')} cannot fix "
            f"{format_count(len(free), 'parameter')}, {join_words(free)}"
        )


def _solve_stages(objective: Objective, x: Floats) -> tuple[LeastSquaresSolver, Floats]:
    for function, linear in objective.stages:
        search = LeastSquaresSolver(function, x, linear, objective.low, objective.high)
        x = search.find_optimum()
    return search, x


def _build_regression(objective: Objective, x: Floats, found: FitStatistics) -> Regression:
    free, warnings, deviations = objective.free, list(objective.warnings), objective.compute_deviations(x)
    at_bound = np.isclose(x, [objective.low, objective.high], _AT_A_BOUND, _AT_ZERO).any(axis=0)
    if edge := [free[i] for i in np.flatnonzero(at_bound).tolist()]:
        warnings.append(f"{join_words(edge)} stopped at a bound, so the standard errors do not hold")
    elif not found.converged:
        warnings.append(
            "the search stopped short of a minimum, so do not trust these values; give other starts"
        )
    if not found.degrees_of_freedom and not objective.method.absolute:
        warnings.append(
            "there are as many parameters as points, so the fit is exact and has no standard errors"
        )
    if objective.method.absolute and found.probability < _IMPROBABLE:
        warnings.append(
            "the scatter is more than the uncertainties allow, so the standard errors are too small"
        )
    if lost := int(np.isnan(deviations).sum()):
        response = objective.residuals.response
        warnings.append(
            f"the fitted model gives no {response} in {format_count(lost, 'row')}, which the "
            f"deviations leave out"
        )
    values = dict(zip(free, map(float, x), strict=True))
    question, method = objective.question, objective.method
    return Regression(
        question, method, objective.residuals, objective.points, values, found, deviations, warnings
    )


def regress_together(
    question: Question,
    free: Sequence[str],
    shared: Collection[str],
    groups: Mapping[str, Observations],
    method: FitMethod,
) -> list[Regression]:
    """Fit all the groups at once, and return a Regression for each.

    Each group has its own value of every parameter that is not `shared`.
    """
    objectives = [Objective(question, free, points, method) for points in groups.values()]
    labels = [[name if name in shared else f"{name} of {group}" for name in free] for group in groups]
    names = list(dict.fromkeys(label for own in labels for label in own))
    places = [np.array([names.index(label) for label in own]) for own in labels]
    ends = np.cumsum([0, *(objective.size for objective in objectives)])
    _require_rows(ends[-1], names)

    def gather(parts: Sequence[Floats]) -> Floats:
        whole = np.zeros(len(names), parts[0].dtype)
        for place, part in zip(places, parts, strict=True):
            whole[place] = part
        return whole

    with np.errstate(all="ignore"):
        first = objectives[0]
        options = [gather(own) for own in _start_from_separate_fits(objectives, np.isin(free, list(shared)))]
        low, high = (gather([end] * len(places)) for end in (first.low, first.high))
        for stage, (_, linear) in enumerate(first.stages):

            def function(x: Floats, stage: int = stage) -> ResidualValues:
                parts = [o.stages[stage].function(x[p]) for o, p in zip(objectives, places, strict=True)]
                return _stack_residuals(parts, places)

            search = LeastSquaresSolver(
                function, options[0], gather([linear.astype(float)] * len(places)) > 0, low, high
            )
            if options[1:]:
                tried = (
                    search.descend(search.solve_linear_parameters(x), "lm", _SHORT_DESCENT) for x in options
                )
                search.starts = min(filter(search.is_feasible, tried), key=search.cost, default=options[0])
            options = [x := search.find_optimum()]
        stacked = _stack_residuals(
            [o.evaluate_afresh(x[p]) for o, p in zip(objectives, places, strict=True)], places
        )
        found = compute_statistics(stacked, x, names, method.absolute)
        return [
            _build_regression(objective, x[place], found.select_group(place, slice(*ends[i : i + 2])))
            for i, (objective, place) in enumerate(zip(objectives, places, strict=True))
        ]


def _start_from_separate_fits(objectives: Sequence[Objective], shared: Mask) -> list[list[Floats]]:
    """Return ways to start a joint fit, each with the parameters of every group.

    One is each group's own fit with the median of what is shared, and the others start all from one group's.
    The groups may have found different optima of equal worth, and then their median is no start at all.
    """
    found: list[Floats] = []
    others: list[Floats] | None = None
    for objective in objectives:
        found.append(np.full(len(shared), np.nan))
        if objective.size >= len(shared) and not objective.stages[-1].linear.all():
            with suppress(NoSolutionError):
                search, found[-1] = _solve_stages(objective, objective.starts)
                if others is None:
                    others = find_alternatives(search, found[-1], _count_alternative_starts(objective))
    fitted = [x for x in found if np.isfinite(x).all()]
    usual = np.median(fitted, axis=0) if fitted else objectives[0].starts
    return [
        [np.where(shared | np.isnan(x), usual, x) for x in found],
        *([x] * len(found) for x in (*fitted[:_TRIED_GROUPS], *(others or ()))),
    ]


def _stack_residuals(parts: Sequence[ResidualValues], places: Sequence[Indices]) -> ResidualValues:
    blocks = []
    for part, place in zip(parts, places, strict=True):
        blocks.append(np.zeros((len(part.residuals), 1 + max(map(max, places)))))
        blocks[-1][:, place] = part.jacobian
    return ResidualValues(np.concatenate([part.residuals for part in parts]), np.vstack(blocks))
