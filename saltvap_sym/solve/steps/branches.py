"""A step with `if`, `min` or `max`, solved once for each side."""

from ...numeric.kernel.intervals import holds_zero
from ..events import Event, Kind
from .interface import Candidate, Context, Method, Outcome

ROUTE = "each side of a choice in turn"


class BranchMethod(Method):
    """Joins the outcomes of the smooth equations of `planning.branches`, which leave out no point."""

    def solve(self, candidate: Candidate, context: Context) -> Outcome:
        """Return the roots of every branch.

        One that the last digits cannot tell from a branch's edge is on it.
        """
        context.task.trace.note_route(self.step, ROUTE)
        outcomes = []
        for branch, excluded in self.step.branches:
            outcome, inside = context.solve(branch, candidate), []
            for solution in outcome.solutions:
                if any(map(holds_zero, excluded.enclose(solution.spans, context.precision))):
                    context.require_last_digits()  # and then it is a root of the branch on the other side
                else:
                    inside.append(solution)
            events = [event.attribute_to(self.step) for event in outcome.events if event.kind.undecided]
            outcomes.append(Outcome(inside, events, outcome.is_complete))
        whole = Outcome.join(outcomes)
        no_root = [] if whole.solutions else [Event(Kind.NO_ROOT, self.step, candidate.values)]
        return whole._replace(events=[*whole.events, *no_root])
