"""Solve one step for many rows: gather candidates, and keep those that satisfy the equations as written."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import limits
from ..numeric.floats import every, some, spread
from .candidates import Frame, along, joined, multistart, unsafe_rows, vanish
from .plan import Step
from .system import TOLERANCE

ERROR = "#error"  # among a frame's values: the worst relative rounding error so far
_CONSISTENT = 1e-9
_LISTED_IF_INCOMPLETE = 40


@dataclass
class Settled:
    """The solutions, and what became of the rest. Rows count within the step's input."""

    frame: Frame
    unproved: list[Any] = field(default_factory=list)  # rows that may have other solutions
    outside: list[Frame] = field(default_factory=list)  # solutions beyond the bounds
    unresolved: list[Frame] = field(default_factory=list)  # too near a singularity to tell
    level: list[Frame] = field(default_factory=list)  # where the equations do not fix the unknowns


def settle(step: Step, frame: Frame) -> Settled:
    result = Settled(frame)
    if not step.unknowns:
        result.frame = frame.where(step.system.verify(frame.values, _CONSISTENT)[0])
        return result
    found, unsafe = [], np.False_ if step.routes else np.True_
    for route in step.routes:
        candidates, complete = along(route, step, frame)
        found.append(candidates)
        if not every(complete):
            result.unproved.append(frame.where(~complete).rows)
        if route.pivots:
            unsafe = unsafe | unsafe_rows(route, step, frame)
    if some(unsafe):
        started = multistart(step, risky := frame.where(unsafe))
        found.append(started)
        result.unproved.append(np.setdiff1d(risky.rows, started.rows) if step.linear else risky.rows)
    kept = _verified(step, joined(found), result)
    if kept.row is not None or not every(kept.values[ERROR] < 1e-6):
        kept = _determined(step, frame, kept, result)
    result.frame = kept if kept.row is None else _distinct(step, kept, frame.size, result)
    return result


def _outside(step: Step, frame: Frame) -> Any:
    outside = np.False_
    for name in step.unknowns:
        (low, high), x = step.bounds[name], frame.values[name]
        if frame.size and ((x.min() < low or x.max() > high) if x.ndim else not low <= x <= high):
            outside = outside | (x < low) | (x > high)
    return outside


def _verified(step: Step, frame: Frame, result: Settled) -> Frame:
    if not frame.size:
        return frame.having({ERROR: np.float64(0)})
    holds, _, error = step.system.verify(frame.values)
    frame = frame.having({ERROR: error})
    if every(good := holds & ~_outside(step, frame)):
        return frame
    return joined([frame.where(good), _second_look(step, frame.where(~good), result)])


def _second_look(step: Step, frame: Frame, result: Settled) -> Frame:
    """Polish candidates that lost digits on the way, and bring in those that rounding put past a bound."""
    system, names = step.system, step.unknowns

    def moved(start: Frame, x: Any) -> tuple[Frame, Any, Any]:
        trial = start.having(dict(zip(names, x.T, strict=True)))
        holds, defined, error = system.verify(trial.values, 8 * TOLERANCE)
        return trial.having({ERROR: error}), spread(holds, (start.size,)), spread(defined, (start.size,))

    x = frame.columns(names)
    frame, holds, defined = moved(frame, x)
    if (rough := defined & ~holds).any():
        x[rough] = system.newton(frame.where(rough).values, x[rough], {}, 8)
        frame, holds, defined = moved(frame, x)
    low, high = np.array([step.bounds[name] for name in names]).T
    clipped, fits, _ = moved(frame, np.clip(x, low, high))
    outside = _outside(step, frame)
    if (beyond := holds & ~fits).any():
        result.outside.append(frame.where(beyond))
    # A closed form with cleared denominators may simply have hit a pole. Any other failure leaves doubt.
    doubtful = ~holds & ~outside & defined
    if any(not route.isolation or route.isolation.exact for route in step.routes):
        for nudge in (1e-9, -1e-9):
            doubtful |= ~holds & ~outside & moved(frame, x + nudge * abs(x) + nudge * 1e-90)[2]
    if doubtful.any():
        result.unresolved.append(frame.where(doubtful))
    return clipped.where(holds & fits)


def _determined(step: Step, start: Frame, frame: Frame, result: Settled) -> Frame:
    """Set aside the rows, and the candidates, for which the equations hold over a whole stretch."""
    dropped = np.zeros(start.size, bool)
    for route in step.routes:
        for pivot in route.isolation.pivots if route.isolation else ():
            if (free := vanish(pivot, start.values)).any():
                free = free & _defined_somewhere(step, start)
                result.level.append(start.where(free))
            # A divisor that is only rounding gives a root that is only rounding.
            if len(step.routes) == 1 and len(pivot) == 2:
                dropped |= vanish(pivot[:1], start.values)
    frame = frame.where(~dropped[frame.rows])
    exact = len(step.unknowns) == 1 and (found := step.routes[0].isolation) is not None and found.exact
    if not exact and (loose := spread(~(frame.values[ERROR] < 1e-6), (frame.size,))).any():
        suspects = frame.where(loose)
        loose[loose.copy()] = ~step.system.isolated(suspects.values, suspects.columns(step.unknowns))
        result.level.append(frame.where(loose))
        frame = frame.where(~loose)
    result.level = [level for level in result.level if level.size]
    return frame


def _defined_somewhere(step: Step, frame: Frame) -> Any:
    """0/0 in a closed form means any value fits, unless the equation itself divides by that zero."""
    defined = np.bool_(len(step.unknowns) > 1)
    for x in (0.37, -0.37, 1.9, 310.0, 1e-7, 1e5):
        defined = defined | step.system.assess(frame.values | dict.fromkeys(step.unknowns, np.float64(x)))[3]
    return defined


def _distinct(step: Step, frame: Frame, rows: int, result: Settled) -> Frame:
    """One of each solution, in the order of the rows."""
    if frame.size < 2 or (frame.size <= rows and (np.diff(frame.row) > 0).all()):
        return frame if frame.size < rows else Frame(frame.values, rows)
    x = frame.columns(step.unknowns)
    order = sorted_within(frame.row, x[:, 0])
    row, x = frame.row[order], x[order]
    blur = np.fmin(
        8 * spread(frame.values[ERROR], (frame.size,))[order] + 1e-13, 1e-5 if x.shape[1] > 1 else 2e-7
    )
    keep = np.ones(len(row), bool)
    for lag in range(1, len(row) if x.shape[1] > 1 else 2):
        if not (same_row := row[lag:] == row[:-lag]).any():
            break
        a, b = x[lag:], x[:-lag]
        size = np.maximum(abs(a), abs(b))
        size = size + (1e-9 * size.max(axis=1, keepdims=True) if x.shape[1] > 1 else 0)
        keep[lag:] &= ~(
            same_row & (abs(a - b) <= np.maximum(blur[lag:], blur[:-lag])[:, None] * size).all(axis=1)
        )
    frame = frame.take(order[keep])
    most = _LISTED_IF_INCOMPLETE if result.unproved and any(map(len, result.unproved)) else limits.SOLUTIONS
    if frame.size > most and np.bincount(frame.row).max() > most:
        order = np.lexsort((abs(frame.columns(step.unknowns)[:, 0]), frame.row))
        late = np.arange(frame.size) - np.searchsorted(frame.row, frame.row) >= most
        result.unproved.append(frame.row[late])
        frame = frame.take(np.sort(order[~late]))
    return Frame(frame.values, rows) if frame.size == rows and (np.diff(frame.row) > 0).all() else frame


def sorted_within(row: Any, *keys: Any) -> Any:
    """The order by row and then by the keys. Candidates mostly arrive in it already, which saves the sort."""
    order = np.argsort(row, kind="stable")
    ahead, tied = np.diff(row[order]) > 0, True
    for key in keys:
        change = np.diff(key[order])
        ahead, tied = ahead | (tied & (change > 0)), tied & (change == 0)
    return order if (ahead | tied).all() else np.lexsort((*keys[::-1], row))
