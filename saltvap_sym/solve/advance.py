"""One step of a Plan for many candidates, with the digits of one tier."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..certify.bisection import inside
from ..certify.boxes import Boxes, Parameters, of_rows
from ..numeric.arrays import Indices, Mask, broadcast, in_all, make_mask
from ..numeric.digits import DOUBLES
from ..numeric.enclosures import FLOAT_ENCLOSURES, Enclosures
from ..numeric.intervals import Grade, Interval
from ..numeric.tolerances import CONSISTENT
from ..planning.plan import Plan, Step
from ..symbolic.functions import quadrature
from .admission import admitted, undefined_terms
from .conditions import fails_throughout
from .constants import Constants, beyond_any_limit
from .cover import Cover
from .effort import Effort
from .frame import Event, Frame, Kind
from .numerical_limit import Neighbourhood
from .pivots import clear_throughout
from .refinement import concluded, refined, within_range
from .roots import searched

_THREADED_SIZE = 32  # unknowns, from which a linear algebra library starts threads


class Tier(NamedTuple):
    """In the `last` tier there are no more digits to ask for, so it must conclude."""

    enclosures: Enclosures
    last: bool
    effort: Effort
    patient: bool
    takes_limits: bool = True

    @property
    def least(self) -> Grade:
        """The last digits take what they cannot tell from the edge of a domain to be on it."""
        return Grade.PARTIAL if self.last else Grade.CONTINUOUS


class Known(NamedTuple):
    """What the tier before left of its search, for the `rows` that it reached."""

    rows: Mask
    cover: Cover


@dataclass
class Outcome:
    """Rows count within the step's input. Those that are `doubtful` must be done again with more digits."""

    solutions: Frame
    doubtful: Mask
    events: list[Event] = field(default_factory=list)
    known: Known | None = None


def advanced(plan: Plan, step: Step, frame: Frame, tier: Tier, known: Known | None) -> Outcome:
    if not step.unknowns:
        return _checked(step, frame, tier)
    if step.branches:
        return _by_branches(plan, step, frame, tier)
    return _Advance(plan, step, frame, tier).outcome(known)


def _by_branches(plan: Plan, step: Step, frame: Frame, tier: Tier) -> Outcome:
    """With the last digits, a root that cannot be told from the edge of a branch is on it."""
    whole, found = Outcome(frame, np.zeros(frame.size, bool)), []
    for branch, excluded in step.branches:
        outcome = _Advance(plan, branch, frame, tier).outcome(None)
        solutions, on_edge = outcome.solutions, np.zeros(outcome.solutions.size, bool)
        for gap in excluded.run(solutions.parameters, tier.enclosures.arithmetic) if solutions.size else ():
            on_edge |= gap.holds_zero
        whole.doubtful |= outcome.doubtful
        if not tier.last:
            whole.doubtful[solutions.rows[on_edge]] = True
        found.append(solutions.where(~on_edge))
        whole.events += [event._replace(cause=step) for event in outcome.events if event.kind.undecided]
    whole.solutions = Frame.joined(found, spans=step.unknowns)
    if len(barren := np.flatnonzero(~make_mask(frame.size, whole.solutions.rows))):
        whole.events.append(Event(Kind.NO_ROOT, step, frame.take(barren), along=step.unknowns))
    return whole


def _checked(step: Step, frame: Frame, tier: Tier) -> Outcome:
    enclosures = tier.enclosures
    miss, *parts = (
        part.spread(frame.size).in_floats()
        for part in step.check.run(frame.parameters, enclosures.arithmetic)
    )
    least = CONSISTENT * sum(np.nan_to_num(part.low) for part in parts)
    most = CONSISTENT * sum(np.nan_to_num(part.high, nan=np.inf, posinf=np.inf) for part in parts)
    holds = miss.at_least(tier.least) & ((miss.magnitude <= least) | (miss.holds_zero & tier.last))
    fails = ~holds if tier.last else (miss.low > most) | (miss.high < -most)
    events = [Event(Kind.CONTRADICTION, step, frame.where(fails))] if fails.any() else []
    return Outcome(frame.where(holds), ~holds & ~fails, events)


class _Advance:
    def __init__(self, plan: Plan, step: Step, frame: Frame, tier: Tier) -> None:
        self.plan, self.step, self.frame, self.tier = plan, step, frame, tier
        self.enclosures = tier.enclosures
        self.result = Outcome(frame, np.zeros(frame.size, bool))
        self.limit_roots = [
            Boxes.of(np.arange(0), [self.enclosures.nothing.take(slice(0))] * len(step.unknowns))
        ]

    def note(self, kind: Kind, rows: Indices, term: str = "", region: Boxes | None = None) -> None:
        if len(rows):
            self.result.events.append(
                Event(kind, self.step, self.frame.take(np.unique(rows)), term, region, self.step.unknowns)
            )

    def outcome(self, known: Known | None) -> Outcome:
        step, frame, result = self.step, self.frame, self.result
        roots, to_search = self.by_closed_form()
        if len(to_search):
            with _one_thread(len(step.unknowns)):
                roots = Boxes.joined([roots, self.by_search(to_search, known), *self.limit_roots])
        found = admitted(
            self.plan,
            step,
            frame,
            roots.merged() if self.tier.last else self.distinct(roots),
            self.enclosures,
            self.tier.last,
        )
        result.solutions, result.doubtful[found.doubtful] = found.solutions, True
        if found.outside.size and step.closed_form:
            result.events.append(Event(Kind.OUTSIDE, step, found.outside))
        self.note(Kind.UNRESOLVED, found.too_large.rows)
        self.note(Kind.NO_ROOT, np.flatnonzero(~make_mask(frame.size, found.solutions.rows)))
        if pivots := step.relations[0].pivots:
            name = step.unknowns[0]
            clear = clear_throughout(pivots, name, step.bounds[name], frame.parameters, frame.size)
            self.note(Kind.ELIMINATION, np.flatnonzero(~clear))
        return result

    def distinct(self, roots: Boxes) -> Boxes:
        """Branches that overlap may be one root or two."""
        if len(roots) < 2 or (np.diff(roots.row) > 0).all():
            return roots
        merged = roots.merged()
        self.result.doubtful |= np.bincount(merged.row, minlength=self.frame.size) < np.bincount(
            roots.row, minlength=self.frame.size
        )
        return merged

    def by_closed_form(self) -> tuple[Boxes, Indices]:
        """The roots that it gives, and the rows that it leaves to a search."""
        step, frame, tier = self.step, self.frame, self.tier
        if not step.closed_form:
            return step.block.whole(np.arange(0)).in_digits(self.enclosures), np.arange(frame.size)
        roots, unclear = step.closed_form.roots(frame.parameters, frame.size, self.enclosures, tier.least)
        to_search = unclear.copy() if tier.last else np.zeros(frame.size, bool)
        if len(barren := np.flatnonzero(~make_mask(frame.size, roots.row))):
            given = of_rows(frame.parameters, barren)
            to_search[barren] |= ~Constants.of(step.block, given, len(barren), self.enclosures).suffice(
                tier.least
            )
        self.result.doubtful |= unclear & ~to_search
        return roots, np.flatnonzero(to_search)

    def prepared(self, rows: Indices) -> tuple[Parameters, Indices]:
        """The block's parameters, with limits where they have no value, and the rows that have them all."""
        enclosures, block, tier = self.enclosures, self.step.block, self.tier
        given = of_rows(self.frame.parameters, rows)
        constants = Constants.of(block, given, len(rows), enclosures)
        if not (defined := constants.suffice(tier.least)).all():
            hopeless = beyond_any_limit(block, given, len(rows), enclosures)
            self.note_undefined(rows[hopeless])
            if not tier.last:
                self.result.doubtful[rows[~defined & ~hopeless]] = True
            elif tier.takes_limits and not (defined | hopeless).all():
                around = Neighbourhood(
                    self.plan, self.step, self.frame.apart(rows), enclosures, self.solved_nearby
                )
                constants = constants.or_else(tier.least, around.limits(block.constant_program))
                defined = constants.suffice(tier.least)
                self.by_limit(around, rows, ~defined & ~hopeless)
        parameters = given | constants.for_a_search(tier.last, enclosures)
        return of_rows({name: parameters[name] for name in block.parameter_names}, defined), rows[defined]

    def solved_nearby(self, step: Step, frame: Frame) -> Frame:
        if not frame.size:
            return frame
        return advanced(self.plan, step, frame, self.tier._replace(takes_limits=False), None).solutions

    def by_limit(self, around: Neighbourhood, rows: Indices, among: Mask) -> None:
        """Where a constant has no limit by itself, the closed form that holds it may still have one."""
        if (form := self.step.closed_form) is None:
            self.note(Kind.UNRESOLVED, rows[among])
        elif among.any():
            for x in around.limits(form.values):
                found = among & ~x.empty & around.vanishes(form.residual, {form.name: x})
                self.limit_roots.append(Boxes.of(rows, [x]).take(found))
        left = np.setdiff1d(rows[among], Boxes.joined(self.limit_roots).row)
        if any(relation.written.has(quadrature) for relation in self.step.relations):
            self.note(Kind.UNRESOLVED, left)  # a quadrature that fails does not show that there is no value
        self.note_undefined(left)

    def note_undefined(self, rows: Indices) -> None:
        if len(rows):
            # Any value of the unknowns shows a term that is undefined for all of them.
            anywhere = self.step.block.whole(rows).in_digits(self.enclosures).span
            here = of_rows(self.frame.parameters, rows)
            points = [Interval(x, x) for x in inside(anywhere, self.enclosures)]
            with_unknowns = here | dict(zip(self.step.unknowns, points, strict=True))
            left = np.ones(len(rows), bool)
            for term, mask in undefined_terms(
                self.step, [here, with_unknowns], left, self.enclosures
            ).items():
                self.note(Kind.UNDEFINED, rows[mask], term)

    def possible(self, boxes: Boxes, rows: Indices) -> Boxes:
        """Without those in which a condition of the sheet fails throughout."""
        for condition in (condition for stage in self.plan.conditions for condition in stage):
            if len(boxes) and condition.names <= {*self.frame.spans, *self.step.unknowns}:
                spans = {
                    name: span.in_floats()
                    for name, span in of_rows(self.frame.spans, rows[boxes.row]).items()
                }
                spans |= dict(zip(self.step.unknowns, boxes.sides, strict=True))
                boxes = boxes.take(~broadcast(fails_throughout(condition, spans), (len(boxes),)))
        return boxes

    def by_search(self, rows: Indices, known: Known | None) -> Boxes:
        enclosures, block, effort = self.enclosures, self.step.block, self.tier.effort
        parameters, rows = self.prepared(rows)
        patient = self.tier.patient or self.step.part_of is None or block.system.has_integrals
        cover = Cover.empty(block.whole(rows))
        fresh = np.flatnonzero(~known.rows[rows]) if known else np.arange(len(rows))
        if known:
            cover = known.cover.for_rows(rows)
        if len(fresh):
            rounded = {
                n: p.in_floats() if isinstance(p, Interval) else p
                for n, p in of_rows(parameters, fresh).items()
            }
            with FLOAT_ENCLOSURES.digits.active():
                cover = Cover.joined(
                    [cover, searched(block, rounded, len(fresh), effort, patient).numbered(fresh)]
                )
        cover = replace(
            cover,
            doubtful=self.possible(cover.doubtful, rows),
            unfinished=self.possible(cover.unfinished, rows),
        )
        if enclosures.digits is not DOUBLES:
            cover = refined(block, parameters, cover, enclosures, effort)
        cover = within_range(block, parameters, cover, enclosures)
        if not patient:
            given_up = Boxes.joined([cover.unfinished, cover.doubtful])
            cover = replace(cover, doubtful=given_up.none(), unfinished=given_up)
        self.note(Kind.LEVEL, rows[cover.level.row])
        if self.tier.last:
            roots, unfinished, unresolved, level = concluded(block, parameters, cover, enclosures, effort)
            self.note(Kind.LEVEL, rows[level.row])
        else:
            roots, unfinished, unresolved = cover.unique, cover.unfinished, cover.unique.none()
            self.result.doubtful[rows[np.append(cover.doubtful.row, cover.suspects.row)]] = True
            self.result.known = Known(make_mask(self.frame.size, rows), cover.in_floats().numbered(rows))
        if enclosures.digits is not DOUBLES:
            # A root that no float can tell from a singularity would not satisfy the equations as it is given.
            as_given = roots.in_floats().in_digits(enclosures)
            clear = in_all(block.system.over(parameters, as_given, enclosures).at_least(Grade.PARTIAL))
            roots, unresolved = roots.take(clear), Boxes.joined([unresolved, roots.take(~clear)])
        for kind, region in ((Kind.OUT_OF_WORK, unfinished), (Kind.UNRESOLVED, unresolved)):
            self.note(kind, rows[region.row], region=region.in_floats())
        return roots.numbered(rows)


def _one_thread(unknowns: int) -> AbstractContextManager[object]:
    """Its threads gain little on these matrices, and on a busy machine they wait long for each other."""
    if unknowns < _THREADED_SIZE:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    limit: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limit
