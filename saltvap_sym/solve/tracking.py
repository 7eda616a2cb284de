"""Follow a step's roots as its inputs move, as they do in a fit. That is far quicker than a new search."""

import numpy as np

from ..certify.boxes import Boxes
from ..numeric.arrays import make_mask
from ..numeric.floats import evaluate
from ..planning.plan import Plan, Step
from .effort import Effort
from .frame import Frame
from .multistart import damped_newton
from .run import Task
from .solutions import solutions


class Tracker:
    def __init__(self) -> None:
        self._lone_roots: dict[Step, Boxes] = {}

    def forget(self) -> None:
        self._lone_roots.clear()

    def advanced(self, step: Step, frame: Frame) -> Frame:
        """With the step's unknowns. A search is made unless each row had one root, and still has it."""
        inputs = Frame(
            {n: frame.values[n] for n in step.inputs if n in frame.values}, frame.size, None, frame.curves
        )
        found = self._followed(step, inputs) or self._searched(step, inputs)
        frame = frame if found.row is None else frame.take(found.row)
        return frame.having({name: found.values[name] for name in step.unknowns}) if found.size else frame

    def _followed(self, step: Step, inputs: Frame) -> Frame | None:
        last = self._lone_roots.get(step)
        if last is None or len(last) != inputs.size or step.closed_form:
            return None
        block = step.block
        constants = dict(
            zip(block.constant_names, evaluate(block.constant_program, inputs.bindings), strict=True)
        )
        x, solved = damped_newton(
            block, {**inputs.bindings, **constants}, last.low, np.zeros(len(last), bool)
        )
        if not solved.all():
            return None
        self._lone_roots[step] = Boxes(last.row, x, x)
        return inputs.having(dict(zip(step.unknowns, x, strict=True)))

    def _searched(self, step: Step, inputs: Frame) -> Frame:
        finite = np.ones(inputs.size, bool)
        for value in inputs.values.values():
            finite &= np.isfinite(value)
        if not len(rows := np.flatnonzero(finite)):
            return inputs.take(rows)
        plan = Plan((step,), ((), ()), frozenset(step.inputs), step.unknowns, (), step.bounds)
        found = solutions(Task(plan, {}, Effort.least()), inputs.apart(rows)).frame.numbered(rows)
        if found.size == inputs.size and make_mask(inputs.size, found.rows).all():
            x = np.array([found.column(name) for name in step.unknowns])
            self._lone_roots[step] = Boxes(found.rows, x, x)
        elif found.size > len(np.unique(found.rows)):
            self._lone_roots.pop(step, None)
        return found
