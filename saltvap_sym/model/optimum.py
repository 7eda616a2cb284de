"""The state in which one variable is least or greatest as another varies."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError, NoSolutionError
from ..numeric.arrays import Floats, Mask, scalar
from ..units.values import Value, format_value
from ..units.variable import Range
from .answer import answer_question
from .question import Question
from .result import Result, RowOutcomes, Solution

_EVEN_POINTS, _POINTS_PER_DECADE, _DECADES = 201, 8, 15
_DIPS, _ZOOM_POINTS, _ZOOMS = 3, 17, 11  # each zoom narrows a dip eightfold, to 1e-10 of a step of the scan
_WINDOW = (
    0.02  # of a step of the scan: near enough for a quartic to fit, and far enough to stand out of rounding
)
_SCAN_EFFORT = 0.02  # a scan needs its roots, but no proof of them
_NOISE = 1e-12
_LEVEL = 1e-9  # how much better a value is asked for, to see whether the scan stepped over it
_MOST_RESTARTS = 4
_UNBOUNDED = 1e6  # how many times further than the scan's best a value may go as it is zoomed in on


class _Point(NamedTuple):
    cost: float
    x: float


def find_extremum(question: Question, y: str, x: str, sign: int) -> Result:
    """Return the state in which y is least (`sign` 1) or greatest (`sign` −1) as x varies.

    The search is a scan, and so proves nothing.
    """
    problem = question.problem
    if problem.variable(y) is problem.variable(x):
        raise InputError(f"{y} cannot be both what is sought and what varies")
    for name in question.typed & {x, y}:
        raise InputError(f"{name} cannot also be given a value")
    if any(np.ndim(value.si) for name, value in question.given.items() if name not in problem.curves):
        raise InputError("a least or greatest value is sought for single values, not arrays")
    given = {name: value for name, value in question.given.items() if name not in (x, y)}
    search = _ExtremumSearch(replace(question, given=given), y, x, sign)
    best = search.find_best(_make_scan_grid(problem.bounds[x]))
    for _ in range(_MOST_RESTARTS):
        if not len(further := search.find_better_points(best)):
            break
        best = min(best, search.find_best(np.unique(np.linspace(further[:-1], further[1:], _ZOOM_POINTS))))
    return search.build_result(best)


def _make_scan_grid(bounds: Range) -> Floats:
    sizes = np.logspace(-_DECADES, _DECADES, 2 * _DECADES * _POINTS_PER_DECADE + 1)
    points = [np.array([0.0, *bounds]), sizes, -sizes]
    if np.isfinite(bounds).all():
        points.append(np.linspace(*bounds, _EVEN_POINTS))
    elif np.isfinite(bounds).any():
        points.append(bounds.low + sizes if np.isfinite(bounds.low) else bounds.high - sizes)
    xs: Floats = np.unique(np.concatenate(points))
    inside: Mask = np.isfinite(xs) & (xs >= bounds.low) & (xs <= bounds.high)
    return xs[inside]


class _ExtremumSearch:
    """Minimises the cost, sign·y, over x by scanning and zooming in."""

    def __init__(self, question: Question, y: str, x: str, sign: int) -> None:
        self.question, self.y, self.x, self.sign = question, y, x, sign
        self.word = "least" if sign > 0 else "greatest"
        self.typical = 1.0  # a size of y, for where its best value is zero

    def _solve_at(self, name: str, value: Floats | np.float64, wanted: list[str]) -> Result:
        question = self.question
        given = question.given | {name: Value(value, question.unit(name))}
        search = question.search._replace(factor=question.search.factor * (_SCAN_EFFORT if value.ndim else 1))
        return answer_question(
            replace(question, given=given, wanted={n: question.unit(n) for n in wanted}, search=search)
        )

    def compute_costs(self, xs: Floats) -> Floats:
        """Return the cost of the best solution at each x, and infinity where there is none."""
        layers = [
            self.sign * solution._si[self.y] for solution in self._solve_at(self.x, xs, [self.y]).solutions
        ]
        costs: Floats = np.nan_to_num(np.fmin.reduce(layers), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        return costs

    def find_best(self, xs: Floats) -> _Point:
        """Return the best point found by zooming in on the deepest dips among `xs`.

        Raise NoSolutionError if there is none, or the cost falls without end.
        """
        costs, bounds = self.compute_costs(xs), self.question.problem.bounds[self.x]
        if not np.isfinite(costs).any():
            raise NoSolutionError(
                f"no value of {self.x} was found at which there is a {self.y}", complete=False
            )
        self.typical = float(np.median(abs(costs[np.isfinite(costs)]))) or self.typical
        padded = np.pad(costs, 1, constant_values=np.inf)
        dips = np.flatnonzero((costs <= padded[:-2]) & (costs <= padded[2:]) & np.isfinite(costs))
        dips = dips[np.argsort(costs[dips], kind="stable")[:_DIPS]]
        low, high = xs[np.maximum(dips - 1, 0)], xs[np.minimum(dips + 1, len(xs) - 1)]
        steps, best = (high - low) / 2, [_Point(costs[i], xs[i]) for i in dips]
        for _ in range(_ZOOMS):
            grid = np.linspace(low, high, _ZOOM_POINTS, axis=1)
            found = self.compute_costs(grid)
            best = [
                min(old, _Point(c.min(), g[c.argmin()]), key=_cost)
                for old, c, g in zip(best, found, grid, strict=True)
            ]
            middle, reach = np.array([point.x for point in best]), (high - low) / (_ZOOM_POINTS - 1)
            low, high = np.maximum(middle - reach, low), np.minimum(middle + reach, high)
        at = min(range(len(best)), key=lambda i: best[i].cost)
        ends = [
            i
            for i, bound in ((0, bounds.low), (-1, bounds.high))
            if np.isinf(bound) and len(xs) > _EVEN_POINTS
        ]
        fades = any(costs[i] <= best[at].cost + _NOISE * abs(best[at].cost) for i in ends)
        if (
            fades
            or abs(best[at].cost)
            > _UNBOUNDED * abs(padded[dips[at] : dips[at] + 3]).clip(max=1e300).min()
            > 0
        ):
            where = (
                "grows without bound"
                if fades
                else f"nears {format_value(best[at].x, self.question.unit(self.x))}"
            )
            raise NoSolutionError(
                f"{self.y} has no {self.word} value: it goes on as {self.x} {where}. Give {self.x} bounds",
                complete=False,
            )
        return self._polish(best[at], steps[at])

    def _polish(self, point: _Point, step: float) -> _Point:
        """Return the point moved to the turn of a fitted polynomial, unless that is worse.

        Near a smooth turn the values fix x to only half their digits, but their slope fixes it to all.
        """
        offsets = np.linspace(-1, 1, 9)
        costs = self.compute_costs(point.x + _WINDOW * step * offsets)
        if not np.isfinite(costs).all() or costs.argmin() != len(offsets) // 2:
            return point
        curve = np.polynomial.Polynomial.fit(offsets, costs - point.cost, 6, domain=(-1, 1))
        x = point.x - _WINDOW * step * float(curve.deriv()(0) / curve.deriv(2)(0))
        (cost,) = self.compute_costs(np.array([x]))
        return _Point(cost, x) if cost <= point.cost + _NOISE * abs(point.cost) else point

    def find_better_points(self, best: _Point) -> Floats:
        """Return every x that gives a slightly better value, with the bounds beside them.

        Mostly there is none.
        """
        level = np.float64(self.sign * (best.cost - _LEVEL * (abs(best.cost) or self.typical)))
        try:
            found = [solution._si[self.x] for solution in self._solve_at(self.y, level, [self.x]).solutions]
        except (NoSolutionError, InputError):
            return np.empty(0)
        ends = [bound for bound in self.question.problem.bounds[self.x] if np.isfinite(bound)]
        points = np.unique([*found, *ends])
        return points if found and len(points) > 1 else np.empty(0)

    def build_result(self, best: _Point) -> Result:
        """Return the Result at the best point, marked as not complete."""
        question, x = self.question, np.float64(best.x)
        wanted = [name for name in dict.fromkeys([self.y, *question.wanted]) if name != self.x]
        if not question.wanted.keys() - {self.x, self.y}:
            wanted = list(dict.fromkeys([self.y, *self._solve_at(self.x, x, [])]))
        result = self._solve_at(self.x, x, wanted)
        own = min(result.solutions, key=lambda solution: self.sign * float(solution._si[self.y]))
        units = {self.x: question.unit(self.x), **own._units}
        solution = Solution(units, {**own._si, self.x: scalar(best.x)}, own.warnings, own._variances)
        doubt = f"The {self.word} {self.y} was found by a scan of {self.x}, which is no proof."
        return Result(
            result._question,
            result._plan,
            [solution],
            RowOutcomes(result._rows.trace, undecided=[doubt], searched=False),
        )


def _cost(point: _Point) -> float:
    return point.cost
