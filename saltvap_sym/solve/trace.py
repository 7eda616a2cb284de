"""The record of which routes each step of a Plan took, and of their work."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ..numeric.work import measure_work
from ..planning.plan import Step

BY_CELL = "floats, with one proof for a cell of values"


@dataclass
class StepTrace:
    """What was done for one step, in all rows. Operations are on intervals, but for those of `BY_CELL`."""

    routes: dict[str, None] = field(default_factory=dict)
    digits: int = 16
    operations: int = 0
    boxes: int = 0


class Trace:
    """What was done for each step of a question's plans."""

    def __init__(self) -> None:
        self._steps: defaultdict[Step, StepTrace] = defaultdict(StepTrace)
        self.rows_by_cell = 0  # which go through every step

    def note_route(self, step: Step, route: str) -> None:
        """Record that a step, or a part of it, took this route."""
        self._steps[step.whole].routes[route] = None

    @contextmanager
    def measure(self, step: Step, digits: int) -> Iterator[None]:
        """Count the work inside the block as that of a step."""
        with measure_work() as work:
            try:
                yield
            finally:
                trace = self._steps[step]
                trace.digits = max(trace.digits, digits)
                trace.operations += work.operations
                trace.boxes += work.boxes

    def summarise(self, step: Step) -> StepTrace:
        """Return what was done for a step."""
        own = self._steps[step]
        if not self.rows_by_cell:
            return own
        operations = own.operations + self.rows_by_cell * step.as_written.work
        return StepTrace({BY_CELL: None} | own.routes, own.digits, operations, own.boxes)
