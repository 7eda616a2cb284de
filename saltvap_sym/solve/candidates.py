"""Propose solutions of one step. Nothing proposed here is trusted until it has been verified."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..formula.trees import Expr, names_in
from ..numeric.floats import NOISE, evaluate, every, spread, taken
from ..numeric.program import Program
from ..numeric.rounding import magnitude
from .pieces import Roots
from .plan import Step
from .tearing import Route
from .zeros import root_search

compiled = lru_cache(maxsize=5_000)(Program)


@dataclass
class Frame:
    """Candidates, each descended from a `row` of the input. `row` is None while they match one to one.

    A scalar among the values stands for every candidate.
    """

    values: dict[str, Any]
    size: int
    row: Any = None

    @property
    def rows(self) -> Any:
        return np.arange(self.size) if self.row is None else self.row

    def take(self, index: Any) -> "Frame":
        return Frame(taken(self.values, index), len(index), index if self.row is None else self.row[index])

    def where(self, mask: Any) -> "Frame":
        return self if every(mask) else self.take(np.flatnonzero(spread(mask, (self.size,))))

    def having(self, new: dict[str, Any]) -> "Frame":
        return Frame(self.values | new, self.size, self.row)

    def columns(self, names: Sequence[str]) -> Any:
        return np.stack([spread(self.values[name], (self.size,)) for name in names], axis=1)


def joined(frames: Sequence[Frame]) -> Frame:
    frames = [frame for frame in frames if frame.size] or frames[:1]
    if len(frames) == 1:
        return frames[0]
    values = {
        name: value
        if type(value) is not np.ndarray and all(frame.values[name] is value for frame in frames)
        else np.concatenate([spread(frame.values[name], (frame.size,)) for frame in frames])
        for name, value in frames[0].values.items()
    }
    return Frame(
        values, sum(frame.size for frame in frames), np.concatenate([frame.rows for frame in frames])
    )


def _with_roots(frame: Frame, name: str, roots: Roots) -> Frame:
    if roots.rows == 1 and len(roots.x) == 1:
        return frame.having({name: roots.x[0]})
    if roots.rows == 1:
        index = np.tile(np.arange(frame.size), len(roots.x))
        return frame.take(index).having({name: np.repeat(roots.x, frame.size)})
    return (frame if roots.row is None else frame.take(roots.row)).having({name: roots.x})


def along(route: Route, step: Step, frame: Frame) -> tuple[Frame, Any]:
    """The candidates of one route, and for each row whether the route can have no others."""
    name, complete = route.unknown, np.True_
    if route.isolation:
        values = evaluate(compiled(*route.isolation.branches), frame.values) or [np.float64(np.nan)]
        found = joined([frame.having({name: x}).where(np.isfinite(x)) for x in values])
    else:
        roots = root_search(route.residual, name).roots(frame.values, step.bounds[name])
        found, complete = _with_roots(frame, name, roots), roots.complete
    for other, expr in route.substitutions:
        (x,) = evaluate(compiled(expr), found.values)
        found = found.having({other: x}).where(np.isfinite(x))
    return found, complete


def vanish(members: Sequence[Expr], values: dict[str, Any], or_undefined: bool = False) -> Any:
    """Where every member is zero to within its rounding."""
    out = evaluate(compiled(*members, *map(magnitude, members)), values)
    zero = np.True_
    for value, size in zip(out[: len(members)], out[len(members) :], strict=True):
        zero = zero & (((abs(value) <= NOISE * size) & (size < np.inf)) | (or_undefined & np.isnan(value)))
    return zero


def unsafe_rows(route: Route, step: Step, frame: Frame) -> Any:
    """The rows for which tearing divided by something that is zero at what may be a solution."""
    unsafe = np.zeros(frame.size, bool)
    for pivot in route.pivots:
        fixed = [member for member in pivot if route.unknown not in names_in(member)]
        moving = [member for member in pivot if member not in fixed]
        at_risk = frame.where(vanish(fixed, frame.values))
        if at_risk.size and moving and pivot[0] is moving[0]:
            roots = root_search(moving[0], route.unknown).roots(at_risk.values, step.bounds[route.unknown])
            unsafe[at_risk.where(~roots.complete).rows] = True
            at_risk = _with_roots(at_risk, route.unknown, roots)
            at_risk = at_risk.where(vanish(moving[1:], at_risk.values, or_undefined=True))
        unsafe[at_risk.rows] = True
    return unsafe


def multistart(step: Step, frame: Frame) -> Frame:
    """Newton's method from the same scattered starts every time, spread over orders of magnitude."""
    count = len(step.unknowns)
    starts = 1 if step.linear else int(np.clip(min(400_000 // count**2, 20_000 // frame.size), 8, 400))
    generator = np.random.default_rng(0)
    low, high = np.array([step.bounds[name] for name in step.unknowns]).T
    shape = (starts, count)
    reach = generator.choice([0.3, 1.0, 3.0, 6.0], (starts, 1))
    reach[0] = 0.1
    size = 10 ** (reach * generator.normal(size=shape))
    signed = size * np.where(generator.random(shape) < 0.35 * (reach > 0.1), -1, 1)
    share = np.where(reach > 1, size / (1 + size), generator.random(shape))
    x = np.where(np.isfinite(low), low + size, np.where(np.isfinite(high), high - size, signed))
    x = np.where(np.isfinite(high - low), low + (high - low) * share, x)
    frames = []
    for first in range(0, frame.size, block := max(1, 2_000_000 // (starts * count**2))):
        rows = np.arange(first, min(first + block, frame.size))
        tried = frame.take(np.repeat(rows, starts))
        ends = step.system.newton(
            tried.values, np.tile(x, (len(rows), 1)), {} if step.linear else step.bounds, 80
        )
        tried = tried.having(dict(zip(step.unknowns, ends.T, strict=True)))
        frames.append(tried.where(step.system.verify(tried.values)[0]))
    return joined(frames)
