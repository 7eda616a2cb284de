"""Carry out a Plan on a batch of rows."""

from collections.abc import MutableMapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..formula.symbolic import Formula
from ..numeric.floats import evaluate, every, spread, taken
from ..numeric.precise import as_typed
from ..numeric.program import Values
from .candidates import Frame, compiled
from .plan import Plan, Step
from .settle import ERROR, Settled, settle

ROUGH = 2e-13  # an estimated relative error above which a solution is worked out again with more digits
Memory = MutableMapping[Step, dict[Any, Settled]]


class Event(NamedTuple):
    """What befell some candidates. kind: none, outside, unresolved, level, contradiction or condition."""

    kind: str
    cause: Step | Formula
    frame: Frame


@dataclass
class Run:
    frame: Frame
    events: list[Event] = field(default_factory=list)
    unproved: list[Any] = field(default_factory=list)
    worked: list[Step] = field(default_factory=list)


def holds(condition: Formula, values: Values) -> Any:
    return compare(condition.signs, evaluate(compiled(*condition.sides), values))


def compare(signs: tuple[str, ...], sides: list[Any]) -> Any:
    """Sides that differ only by rounding count as equal."""
    result = np.True_
    for sign, (a, b) in zip(signs, pairwise(sides), strict=True):
        if sign[0] == ">":
            a, b = b, a
        slack = 1e-13 * abs(b)
        result = result & (
            abs(a - b) > slack if sign == "!=" else a <= b + slack if sign[1:] else a < b - slack
        )
    return result


def run(plan: Plan, values: dict[str, Any], size: int, memory: Memory | None = None) -> Run:
    """`memory` keeps each step's last results, and spares the steps whose inputs have not changed."""
    state = Run(Frame(values | {ERROR: np.float64(0)}, size))
    for step, conditions in zip((None, *plan.steps), plan.conditions, strict=True):
        if step:
            _advance(state, step, memory)
        for condition in conditions if state.frame.size else ():
            if not every(met := holds(condition, state.frame.values)):
                state.events.append(Event("condition", condition, state.frame.where(~met)))
                state.frame = state.frame.where(met)
        if not state.frame.size:
            break
    return state


def _advance(state: Run, step: Step, memory: Memory | None) -> None:
    before = state.frame
    inputs = Frame({name: before.values[name] for name in step.inputs}, before.size)
    key = (
        None
        if memory is None
        else tuple(_fingerprint(value) for value in (before.size, *inputs.values.values()))
    )
    if memory is None or (settled := memory.get(step, {}).get(key)) is None:
        settled = settle(step, inputs)
        state.worked.append(step)
        if memory is not None:
            memory[step] = dict([*memory.get(step, {}).items(), (key, settled)][-4:])

    def merged(frame: Frame) -> Frame:
        parent = before if frame.row is None else before.take(frame.row)
        new = {name: frame.values[name] for name in step.unknowns if name in frame.values}
        if ERROR in frame.values:
            # 0/0, from a root at zero whose terms are all zero, is no error.
            new[ERROR] = np.fmax(parent.values[ERROR], frame.values[ERROR])
        return parent.having(new)

    after = merged(settled.frame)
    if settled.frame.row is not None:
        barren = np.ones(before.size, bool)
        barren[settled.frame.row] = False
        if barren.any():
            state.events.append(
                Event("none" if step.unknowns else "contradiction", step, before.where(barren))
            )
    for kind in ("outside", "unresolved", "level"):
        for frame in getattr(settled, kind):
            state.events.append(Event(kind, step, merged(frame)))
            if kind != "outside":
                state.unproved.append(state.events[-1].frame.rows)
    state.unproved += [before.rows[rows] for rows in settled.unproved]
    if after.row is not None and after.size > limits.SOLUTIONS:
        most = max(8, min(limits.SOLUTIONS, 2_000_000 // (after.row[-1] + 1)))
        late = np.arange(after.size) - np.searchsorted(after.row, after.row) >= most
        state.unproved.append(after.row[late])
        after = after.where(~late)
    state.frame = after


def _fingerprint(value: Any) -> Any:
    return value.tobytes() if isinstance(value, np.ndarray) else value


def sharpened(plan: Plan, frame: Frame) -> Frame:
    """Work out again, with 50 digits, the solutions in which rounding may have cost more than three."""
    rough = frame.values[ERROR] > ROUGH
    if not rough.any() or any(len(step.unknowns) > 12 for step in plan.steps):
        return frame
    unknowns = [name for step in plan.steps for name in step.unknowns]
    better = {name: spread(frame.values[name], (frame.size,)).copy() for name in (*unknowns, ERROR)}
    for i in np.flatnonzero(spread(rough, (frame.size,))):
        start = taken(frame.values, i)
        values = {name: as_typed(value) for name, value in start.items()}
        for step in (step for step in plan.steps if step.unknowns):
            if (refined := step.system.refined(values)) is None:
                break
            values |= refined
        else:
            # Newton's method may have crossed to a neighbouring root; that is no improvement.
            reach = 100 * start[ERROR]
            if all(
                not plan.bounds[name].excludes(float(values[name]))
                and not abs(float(values[name]) - start[name]) > reach * abs(start[name])
                for name in unknowns
            ):
                for name in unknowns:
                    better[name][i] = float(values[name])
                better[ERROR][i] = 0
    return frame.having(better)
