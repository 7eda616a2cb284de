"""Follow a step's roots as its inputs move, as they do in a fit. That is far quicker than a new search."""

import numpy as np

from ..numeric.arrays import Floats, make_mask
from ..planning.plan import Plan, Step
from .effort import Effort
from .frame import Frame
from .heuristics.multistart import run_damped_newton
from .run import Task
from .solutions import solve_rows


class Tracker:
    """The last roots of each step, for as long as each row has just one."""

    def __init__(self) -> None:
        self._lone_roots: dict[Step, Floats] = {}

    def forget(self) -> None:
        """Make the next solve of each step a new search."""
        self._lone_roots.clear()

    def solve_step(self, step: Step, frame: Frame) -> Frame:
        """Return the frame with the step's unknowns.

        A search is made unless each row still has its one root.
        """
        values = {name: frame.values[name] for name in step.inputs if name in frame.values}
        inputs = Frame(values, frame.size, None, frame.curves)
        found = self._follow(step, inputs) or self._search(step, inputs)
        frame = frame if found.row is None else frame.take(found.row)
        return (
            frame.with_values({name: found.values[name] for name in step.unknowns}) if found.size else frame
        )

    def _follow(self, step: Step, inputs: Frame) -> Frame | None:
        last = self._lone_roots.get(step)
        if last is None or last.shape[1] != inputs.size:
            return None
        values = step.block.evaluate_parameters(inputs.bindings)
        x, solved = run_damped_newton(step.block, values, last, np.zeros(inputs.size, bool))
        if not solved.all():
            return None
        self._lone_roots[step] = x
        return inputs.with_values(dict(zip(step.block.unknowns, x, strict=True)))

    def _search(self, step: Step, inputs: Frame) -> Frame:
        finite = np.ones(inputs.size, bool)
        for value in inputs.values.values():
            finite &= np.isfinite(value)
        if not len(rows := np.flatnonzero(finite)):
            return inputs.take(rows)
        plan = Plan((step,), ((), ()), frozenset(step.inputs), step.unknowns, (), step.bounds)
        found = solve_rows(Task(plan, {}, Effort.least()), inputs.take_as_input(rows)).frame.renumber(rows)
        if found.size == inputs.size and make_mask(inputs.size, found.rows).all() and not step.closed_form:
            self._lone_roots[step] = np.array([found.column(name) for name in step.block.unknowns])
        elif found.size > len(np.unique(found.rows)):
            self._lone_roots.pop(step, None)
        return found
