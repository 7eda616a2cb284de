"""A step whose roots are searched for: by branch and prune, helped by guesses, and then with more digits."""

from collections.abc import Sequence
from functools import partial

from ... import limits
from ...certify.boxes import Box, convert_box, sort_by_modesty
from ...certify.conditions import drop_where_unmet
from ...certify.kernel.bisection import OFF_MIDDLE, find_inner_point
from ...certify.multiple_roots import add_singular_roots, settle_clusters
from ...certify.numerical_limit import add_limits_as_roots
from ...certify.paving import Paving
from ...certify.range_ends import drop_beyond_range
from ...certify.search import Budget, add_roots_near, covers, gather_clusters, prune, refine
from ...errors import join_words
from ...numeric.assembly import Parameters
from ...numeric.backends import FLOATS
from ...numeric.kernel.intervals import PARTIAL, is_at_least, is_empty, point
from ...planning.conditions import lower_condition
from ..effort import report_progress
from ..events import Event, Kind
from ..heuristics.continuum import find_level_stretches, is_on_continuum
from ..heuristics.multistart import follow_guesses, propose_roots, thin_out
from ..heuristics.polishing import locate_singular_roots, propose_simple_points
from .admission import admit_roots
from .constants import Constants, enclose_constants, is_beyond_any_limit, name_undefined_term
from .interface import Candidate, Context, FloatSearch, Method, Outcome
from .neighbourhood import Neighbourhood

ROUTE = "branch and prune"
AS_ONE = "one equation in the torn unknown"
BY_NEWTON = "Newton's method from many starts"
_MOST_ROOTS_IF_ENDLESS = 40


class SearchMethod(Method):
    """Searches the bounds of one unknown, or of a block."""

    def solve(self, candidate: Candidate, context: Context) -> Outcome:
        """Return the roots within the bounds."""
        constants = enclose_constants(self.step.block, candidate.spans, context.precision)
        if not constants.suffice():
            return self._solve_with_limits(constants, candidate, context)
        return self._search(constants.make_parameters(candidate.spans), candidate, context)

    def _search(self, parameters: Parameters, candidate: Candidate, context: Context) -> Outcome:
        """Search briefly. A block that needs more is tried as one equation, and then searched in earnest."""
        step = self.step
        context.task.trace.note_route(step, ROUTE)
        search = self._recall_float_search(parameters, context)
        is_settled = search.is_final or self._drop_where_unmet(search.paving, candidate, context).is_decided
        as_one = (
            None if is_settled or len(step.reduced) == 1 else self._solve_as_one_equation(candidate, context)
        )
        if as_one and as_one.is_complete:
            return as_one
        if not is_settled:
            search = self._search_in_earnest(search.paving, context)
            context.searches[step].insert(0, search)
        outcome = self._conclude(search, parameters, candidate, context)
        has_fewer = as_one and not outcome.is_complete and len(outcome.solutions) < len(as_one.solutions)
        return as_one if as_one and has_fewer else outcome

    def _solve_as_one_equation(self, candidate: Candidate, context: Context) -> Outcome:
        """Solve for the one torn unknown, and then for each of the others, as `planning.reduction` has it."""
        context.task.trace.note_route(self.step, AS_ONE)
        outcome = Outcome([candidate], [], is_complete=True)
        for part in self.step.reduced:
            outcome = outcome.then(partial(context.solve, part))
        return outcome._replace(events=[event.attribute_to(self.step) for event in outcome.events])

    def _conclude(
        self, search: FloatSearch, parameters: Parameters, candidate: Candidate, context: Context
    ) -> Outcome:
        """Take the search in floats as far as these digits can."""
        step, system, precision = self.step, self.step.block.system, context.precision
        paving, suspects, is_level, _ = search
        paving = self._drop_where_unmet(paving, candidate, context)
        if precision is not FLOATS:
            paving = refine(paving, system, parameters, precision, context.task.effort.allow_more_digits())
        paving = drop_beyond_range(paving, system)
        if paving.unresolved or (suspects and not paving.is_decided):
            context.require_last_digits()
            paving, is_on_range = self._settle_singular_points(paving, suspects, context)
            is_level |= is_on_range
        if precision is not FLOATS:
            paving = paving.doubt(
                root for root in paving.roots if not self._is_defined_in_floats(paving, root)
            )
        outcome = admit_roots(step, system.unknowns, paving, candidate, context)
        return outcome._replace(
            events=[*[Event(Kind.LEVEL, step, candidate.values)] * is_level, *outcome.events]
        )

    def _recall_float_search(self, parameters: Parameters, context: Context) -> FloatSearch:
        """Return the search in floats that a pass with fewer digits has made, or else a brief one."""
        earlier = context.searches.setdefault(self.step, [])
        if found := next((search for search in earlier if covers(search.paving, parameters)), None):
            return found
        in_floats = {name: FLOATS.convert(x) if isinstance(x, tuple) else x for name, x in parameters.items()}
        block, budget = self.step.block, context.task.effort.allow_brief_search()
        earlier.append(FloatSearch(prune(Paving(block.box, in_floats, FLOATS), block.system, budget)))
        return earlier[-1]

    def _search_in_earnest(self, paving: Paving, context: Context) -> FloatSearch:
        """Search on in floats. If that does not finish, take Newton's guesses and search for long."""
        step, block, effort, trace = self.step, self.step.block, context.task.effort, context.task.trace
        size = len(block.unknowns)
        paving, suspects = prune(paving, block.system, effort.allow_first_search(size)), list[Box]()
        if paving.pending and size > 1:  # a search in one unknown finds its modest roots first
            trace.note_route(step, BY_NEWTON)
            paving, suspects = add_roots_near(paving, block.system, propose_roots(block, paving))
            # No search can finish along a whole range of roots, so none is begun.
            if is_on_continuum(block, paving, thin_out(suspects)):
                return FloatSearch(paving.give_up_on(paving.unresolved), is_level=True, is_final=True)
        if paving.pending and not effort.is_hasty:
            trace.note_route(step, "a long search")
            watch = partial(report_progress, text=f"searching for every {join_words(step.unknowns, most=4)}")
            paving = prune(paving, block.system, effort.allow_proof(size, step.holds_integral), watch)
            if paving.pending and size > 1:
                paving, more = add_roots_near(
                    paving, block.system, propose_roots(block, paving, scatter=False)
                )
                suspects += more
        # A search that is left unfinished along one unknown may have endless roots, and lists few of them.
        most = _MOST_ROOTS_IF_ENDLESS if paving.pending and size == 1 else 2 * limits.SOLUTIONS
        if len(paving.roots) > most:
            paving = paving.give_up_on(sort_by_modesty(paving.roots)[most:])
        if not paving.is_decided and effort.guesses.keys() & step.unknowns:
            paving, more = add_roots_near(paving, block.system, follow_guesses(block, paving, effort.guesses))
            suspects = more + suspects
        paving = gather_clusters(paving)
        if level := find_level_stretches(block, paving):
            return FloatSearch(paving.give_up_on(level), is_level=True, is_final=True)
        return FloatSearch(paving, thin_out(suspects), is_final=True)

    def _drop_where_unmet(self, paving: Paving, candidate: Candidate, context: Context) -> Paving:
        unknowns = self.step.block.unknowns
        for condition in (
            c for stage in context.task.plan.conditions for c in stage if not paving.is_decided
        ):
            if condition.names <= {*candidate.spans, *unknowns} and not condition.names.isdisjoint(unknowns):
                paving = drop_where_unmet(paving, unknowns, lower_condition(condition), candidate.spans)
        return paving

    def _settle_singular_points(
        self, paving: Paving, suspects: Sequence[Box], context: Context
    ) -> tuple[Paving, bool]:
        """Return the paving with its singular roots, and whether some of those form a range."""
        system, is_on_range = self.step.block.system, False
        if context.task.effort.is_hasty and paving.roots:
            return add_singular_roots(paving, system, propose_simple_points(paving)), False
        context.task.trace.note_route(self.step, "tests for multiple roots")
        paving = settle_clusters(paving, system)
        paving = add_singular_roots(paving, system, propose_simple_points(paving))
        if not paving.is_decided:
            points, is_on_range = locate_singular_roots(system, paving, suspects)
            paving = add_singular_roots(paving, system, points)
        return paving, is_on_range

    def _is_defined_in_floats(self, paving: Paving, root: Box) -> bool:
        """Return whether floats can tell a root from any singularity, so that it holds as it is given."""
        system = self.step.block.system
        residuals = system.residuals.enclose(
            system.bind(paving.parameters, convert_box(root, FLOATS)), paving.precision
        )
        return all(is_at_least(residual, PARTIAL) for residual in residuals)

    def _solve_with_limits(self, constants: Constants, candidate: Candidate, context: Context) -> Outcome:
        """Solve equations in which a constant has no value, by its limit or that of a closed form."""
        step, block, precision = self.step, self.step.block, context.precision
        around = None
        if not is_beyond_any_limit(block, candidate.spans, precision):
            context.require_last_digits()
            if context.takes_limits:
                context.task.trace.note_route(step, "a numerical limit")
                around = Neighbourhood(step, candidate, context)
                constants = constants.or_else(
                    list(map(precision.convert, around.find_limits(block.constants)))
                )
                if constants.suffice():
                    return self._search(constants.make_parameters(candidate.spans), candidate, context)
        whole = Paving(block.box, constants.make_parameters(candidate.spans), precision)
        # Without a closed form no other limit is sought, and a quadrature that fails shows nothing.
        may_have_limit = around is not None and (not step.closed_form or step.holds_integral)
        paving = whole if may_have_limit else prune(whole, block.system, Budget(operations=1))
        if around and step.closed_form:
            name, branches, _, residual = step.closed_form.formulas
            found = [x for x in around.find_limits(branches) if not is_empty(x)]
            paving = add_limits_as_roots(paving, [(x, around.probe(residual, {name: x})[0]) for x in found])
        outcome = admit_roots(step, block.unknowns, paving, candidate, context)
        events = [
            e._replace(kind=Kind.UNRESOLVED, region=()) if e.kind.undecided else e for e in outcome.events
        ]
        if not paving.roots:
            # Any value of the unknowns shows a term that is undefined for all of them.
            anywhere = tuple(point(find_inner_point(side, OFF_MIDDLE)) for side in block.box)
            term = name_undefined_term(
                step, [candidate.spans, block.system.bind(candidate.spans, anywhere)], precision
            )
            events.append(Event(Kind.UNDEFINED, step, candidate.values, term))
        return outcome._replace(events=events)
