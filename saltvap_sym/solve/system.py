"""Equations as written, and the tests that a candidate solution must pass."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..formula.symbolic import Formula
from ..formula.trees import Expr, call, collected, derivative, names_in, nodes
from ..numeric.floats import NOISE, probe, spread, taken
from ..numeric.intervals import INTERVALS
from ..numeric.precise import PRECISE, mp
from ..numeric.program import Program, Values
from ..numeric.rounding import EPSILON, absolute, magnitude
from ..variable import Range

TOLERANCE = 32 * EPSILON  # of a residual, beside the size of its terms


@dataclass(frozen=True, eq=False)
class Relation:
    """One equation, or what is left of several `sources` after eliminating unknowns between them."""

    sources: tuple[str, ...]
    written: Expr
    formula: Formula | None = None

    @classmethod
    def of(cls, name: str, formula: Formula) -> "Relation":
        return cls((name,), formula.difference, formula)

    @cached_property
    def residual(self) -> Expr:
        return collected(self.written)

    @property
    def names(self) -> frozenset[str]:
        return names_in(self.written)


def divisors_in(expr: Expr) -> list[Expr]:
    found = [node.base for node in nodes(expr) if node.is_Pow and node.exp.is_negative]
    found += [call(sp.cos, *node.args) for node in nodes(expr) if isinstance(node, sp.tan)]
    return [u for u in found if names_in(u) and names_in(u) <= names_in(expr)]


class System:
    """As many relations as unknowns, or one relation and no unknown."""

    def __init__(self, relations: tuple[Relation, ...], unknowns: tuple[str, ...]) -> None:
        self.relations, self.unknowns = relations, unknowns
        written = [relation.written for relation in relations]
        divisors = list(dict.fromkeys(u for expr in written for u in divisors_in(expr)))
        self._sizes = [*written, *map(magnitude, written)]
        self._entries = [
            (i, j) for i, r in enumerate(relations) for j, name in enumerate(unknowns) if name in r.names
        ]
        self._slopes = [derivative(relations[i].residual, unknowns[j]) for i, j in self._entries]
        noise = sp.Float(-NOISE)
        self._clearances = [
            absolute(u)
            if u.is_Symbol
            else sp.Add(absolute(u), sp.Mul(noise, magnitude(u), evaluate=False), evaluate=False)
            for u in divisors
        ]
        self._program = Program(*self._sizes, *self._slopes, *self._clearances)
        self.names = self._program.names

    def assess(self, values: Values) -> tuple[list[Any], list[Any], list[Any], Any]:
        """Residuals, their magnitudes, the Jacobian's entries, and where all are defined and off any pole."""
        out, n = probe(self._program, values), len(self.relations)
        end = 2 * n + len(self._entries)
        defined = out[n] < np.inf
        for size in out[n + 1 : 2 * n]:
            defined = defined & (size < np.inf)
        for clearance in out[end:]:
            defined = defined & (clearance > 0)
        return out[:n], out[n : 2 * n], out[2 * n : end], defined

    def verify(self, values: Values, tolerance: float = TOLERANCE) -> tuple[Any, Any, Any]:
        """Where the equations hold, where they are defined, and the unknowns' relative rounding error."""
        residuals, sizes, slopes, defined = self.assess(values)
        holds = defined
        for residual, size in zip(residuals, sizes, strict=True):
            holds = holds & (abs(residual) <= tolerance * size)
        if len(self.unknowns) == 1:
            return holds, defined, EPSILON * sizes[0] / abs(slopes[0] * values[self.unknowns[0]])
        if not self.unknowns:
            return holds, defined, 0.0
        x, size = self._stacked([values[name] for name in self.unknowns], holds), self._stacked(sizes, holds)
        errors = EPSILON * self._errors(self._matrix(slopes, len(x)), size)
        return (
            holds,
            defined,
            np.where(errors == 0, 0, errors / abs(x)).max(axis=1).reshape(np.shape(holds))[()],
        )

    def worst_error(self, spans: Values) -> float:
        """For one unknown, a bound on its relative rounding error over these ranges. Infinite near a pole."""
        size, slope, *clearances = self._bounding.run(spans, INTERVALS)
        least = (max(low, -high, np.float64(0)) for low, high in (slope, spans[self.unknowns[0]]))
        return float(EPSILON * size[1] / math.prod(least)) if all(c[0] > 0 for c in clearances) else math.inf

    @cached_property
    def _bounding(self) -> Program:
        return Program(self._sizes[1], *self._slopes, *self._clearances)

    def _stacked(self, columns: list[Any], like: Any) -> Any:
        return np.stack([spread(column, (np.size(like),)) for column in columns], axis=1)

    def _matrix(self, slopes: list[Any], count: int) -> Any:
        matrix = np.zeros((count, len(self.relations), len(self.unknowns)))
        for (i, j), slope in zip(self._entries, slopes, strict=True):
            matrix[:, i, j] = slope
        return np.nan_to_num(matrix, nan=0, posinf=1e300, neginf=-1e300)

    def _errors(self, matrix: Any, size: Any) -> Any:
        singular = np.linalg.slogdet(matrix)[0] == 0
        matrix[singular] = np.eye(len(self.unknowns))
        errors = (abs(np.linalg.inv(matrix)) @ size[..., None])[..., 0]
        errors[singular] = np.inf
        return errors

    def _linearised(self, values: Values, x: Any) -> tuple[Any, Any, Any, Any]:
        """Residuals, magnitudes, and the Jacobian with the row and column scales that
        bring it to order one.
        """
        residuals, sizes, slopes, _ = self.assess({**values, **dict(zip(self.unknowns, x.T, strict=True))})
        residual, size = self._stacked(residuals, x[:, 0]), self._stacked(sizes, x[:, 0])
        size = np.where(size > 0, size, np.where(size == 0, 1.0, np.nan))
        matrix = np.nan_to_num(self._matrix(slopes, len(x)) / size[..., None], posinf=1e300, neginf=-1e300)
        columns = abs(matrix).max(axis=1)
        columns = 1 / np.where(columns > 1e-300, columns, 1)
        return residual / size, size, matrix * columns[:, None, :], columns

    def newton(self, values: Values, x: Any, bounds: Mapping[str, Range], iterations: int) -> Any:
        """Damped Newton from each row of x, within the bounds.

        Where the Jacobian is singular, the shortest step.
        """
        low, high = np.array([bounds.get(name, Range()) for name in self.unknowns]).T
        x, active = x.copy(), np.arange(len(x))
        for _ in range(iterations):
            here, start = taken(values, active, self.names), x[active]
            residual, size, matrix, columns = self._linearised(here, start)
            step = -_solved(matrix, np.nan_to_num(residual)) * columns
            merit = (residual**2).sum(axis=1)
            moved, waiting = np.zeros(len(active), bool), np.flatnonzero(merit > EPSILON**2)
            for damping in (1, 0.5, 0.2, 0.05, 0.01, 1e-3, 1e-5):
                if not len(waiting):
                    break
                old = start[waiting]
                trial = _clipped(old, damping * step[waiting], low, high)
                new = self.assess(taken(here, waiting) | dict(zip(self.unknowns, trial.T, strict=True)))[0]
                better = ((self._stacked(new, waiting) / size[waiting]) ** 2).sum(axis=1) < merit[waiting]
                x[active[waiting[better]]], moved[waiting[better]] = trial[better], True
                waiting = waiting[~better]
            if not len(active := active[moved]):
                break
        return x

    def isolated(self, values: Values, x: Any) -> Any:
        """False where the equations still hold a step away, along the direction that they constrain least."""
        _, _, matrix, columns = self._linearised(values, x)
        _, strengths, directions = np.linalg.svd(matrix)
        direction = directions[:, -1, :] * columns
        scale = np.where(x == 0, np.where(abs(direction) < 1e6, abs(direction), 1) + (direction == 0), abs(x))
        step = 0.01 * direction / abs(direction / scale).max(axis=1, keepdims=True)
        if len(self.unknowns) == 1:
            step = np.maximum(abs(step), 1e3 * EPSILON * columns * (strengths > 0))
        alone = np.ones(len(x), bool)
        for trial in (x + step, x - step):
            if len(self.unknowns) > 1:
                trial = self.newton(values, trial, {}, 40)
            far = (abs(trial - x) / scale).max(axis=1) > 2e-3
            alone &= ~(far & self.verify({**values, **dict(zip(self.unknowns, trial.T, strict=True))})[0])
        return alone | ((strengths[:, -1] > 1e-6) & (len(self.unknowns) > 1))

    @cached_property
    def _plain(self) -> Program:
        return Program(*self._sizes, *self._slopes)

    def refined(self, values: Values) -> dict[str, Any] | None:
        """The unknowns to some 40 digits, from values near a solution. None if Newton does not get there."""
        values, n = dict(values), len(self.unknowns)
        out, last_step = self._plain.run(values, PRECISE), None
        for _ in range(40):
            if all(abs(r) <= 1e-27 * size for r, size in zip(out[:n], out[n : 2 * n], strict=True)) and (
                last_step is not None or not any(out[:n])
            ):
                return {name: values[name] for name in self.unknowns}
            matrix = mp.zeros(n)
            for (i, j), slope in zip(self._entries, out[2 * n :], strict=True):
                matrix[i, j] = slope
            if not all(map(mp.isfinite, out)) or (last_step := _precise_step(matrix, out[:n])) is None:
                return None
            for halvings in range(12):
                trial = {
                    name: values[name] - step / 2**halvings
                    for name, step in zip(self.unknowns, last_step, strict=True)
                }
                # What is left when a step all but cancels the value is rounding: the root is zero.
                trial = {
                    name: x if abs(x) > 1e-22 * abs(values[name]) else mp.zero for name, x in trial.items()
                }
                out = self._plain.run(values | trial, PRECISE)
                if all(map(mp.isfinite, out[:n])):
                    break
            values |= trial
        return None


def _clipped(x: Any, step: Any, low: Any, high: Any) -> Any:
    return x + np.clip(step, 0.999 * (low - x), 0.999 * (high - x))


def _solved(matrix: Any, residual: Any) -> Any:
    if matrix.shape[1] <= 30:
        return (np.linalg.pinv(matrix, rcond=1e-14) @ residual[..., None])[..., 0]
    # Too large for a decomposition that copes with singularity at each step.
    return np.linalg.solve(matrix + 1e-15 * np.eye(matrix.shape[1]), residual[..., None])[..., 0]


def _precise_step(matrix: Any, residuals: list[Any]) -> Any:
    n = len(residuals)
    try:
        if n == 1:
            return [residuals[0] / matrix[0, 0]]
        columns = [max(abs(matrix[i, j]) for i in range(n)) for j in range(n)]
        scaled = matrix * mp.diag([1 / column for column in columns])
        rows = mp.diag([1 / max(abs(scaled[i, j]) for j in range(n)) for i in range(n)])
        return [
            x / column
            for x, column in zip(
                mp.lu_solve(rows * scaled, rows * mp.matrix(residuals)), columns, strict=True
            )
        ]
    except (ZeroDivisionError, TypeError):
        return None
