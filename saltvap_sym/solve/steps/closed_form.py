"""A step whose one unknown has a formula."""

from ...certify.closed_form import apply_formulas
from ...certify.paving import Paving
from .admission import admit_roots
from .constants import enclose_constants
from .interface import Candidate, Context, Outcome
from .search import SearchMethod

ROUTE = "its formula, in intervals"


class ClosedFormMethod(SearchMethod):
    """Encloses the formula's branches, and falls back on a search where a premise cannot be shown."""

    def solve(self, candidate: Candidate, context: Context) -> Outcome:
        """Return the roots within the bounds."""
        step, precision = self.step, context.precision
        assert step.closed_form
        context.task.trace.note_route(step, ROUTE)
        paving = apply_formulas(Paving(step.box, candidate.spans, precision), step.closed_form.formulas)
        # Where a part has no value, the search finds its limit or names it.
        if not paving.roots and not enclose_constants(step.block, candidate.spans, precision).suffice():
            return super().solve(candidate, context)
        if not paving.is_decided:
            context.require_last_digits()
            return super().solve(candidate, context)
        return admit_roots(step, step.unknowns, paving, candidate, context)
