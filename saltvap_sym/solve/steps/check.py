"""The step that has no unknown: an equation that surplus values must satisfy."""

from ...numeric.kernel.intervals import holds_zero, is_at_least, magnitude, mignitude
from ...numeric.tolerances import CONSISTENT
from ..events import Event, Kind
from .interface import Candidate, Context, Method, Outcome

ROUTE = "enclosures of its two sides"


class CheckMethod(Method):
    """Keeps a candidate whose equation misses by no more than its values' last digits can explain."""

    def solve(self, candidate: Candidate, context: Context) -> Outcome:
        """Return the candidate, or the contradiction."""
        precision = context.precision
        context.task.trace.note_route(self.step, ROUTE)
        miss, *scales = self.step.check.enclose(candidate.spans, precision)
        least = CONSISTENT * sum(low for low, _, _ in scales if 0 < low < float("inf"))
        most = CONSISTENT * sum(high if high >= 0 else float("inf") for _, high, _ in scales)
        is_met = magnitude(miss) <= least or (precision.is_last and holds_zero(miss))
        if is_met and is_at_least(miss, precision.least_decoration):
            return Outcome([candidate], [], is_complete=True)
        if not mignitude(miss) > most:
            context.require_last_digits()
        return Outcome([], [Event(Kind.CONTRADICTION, self.step, candidate.values)], is_complete=True)
