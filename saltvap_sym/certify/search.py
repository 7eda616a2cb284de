"""Branch and prune: contract all live boxes at once, drop the empty, and cut the rest.

Every root in the boxes that go in is in one of the boxes that come out, if it is within the range of numbers.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Floats, Indices, Mask, in_all, in_any, make_mask, rank_within, some
from ..numeric.digits import DOUBLES, Reals
from ..numeric.enclosures import Enclosures
from ..numeric.intervals import Interval
from ..numeric.tolerances import LARGEST, RESOLUTION, SMALLEST
from .bisection import bisected, cut_point, inside, smear
from .boxes import Boxes, Parameters
from .edges import empty_beside_a_singularity
from .hc4 import hc4
from .newton import (
    LARGE,
    bounded,
    dense,
    gauss_seidel,
    hansen_sengupta,
    in_torn_unknowns,
    linearised,
    moved,
    preconditioned,
    spilled,
)
from .system import System, stacked

_AT_ONCE = 4_096  # boxes whose intermediate results stay in the processor's cache
_MATRIX_ENTRIES = 2_000_000
_FLOAT_RESOLUTION = 1e-14  # below which a box of floats, or one whose offsets are floats, is not cut
_NEARLY_LINEAR = 0.01  # Newton's method then gains two digits a step, and needs no more cutting
_SMALL = 1e-6
_CONVERGING = 0.5
_BLURRED = 0.25  # the share of a box that is rounding, beyond which cutting it is of no use
_MOST_LIVE = 8_192  # in one row, before some boxes are put aside
_REMOTE = 1e30

# Work is counted in operations on one interval of floats. These are the costs of the rest, in that unit.
_CALL_COST = 900
_MANY_DIGITS_COST = 500
_QUADRATURE_CALLS, _QUADRATURE_COST = 500, 2_000
_BOOKKEEPING = 60


class Budget(NamedTuple):
    """For each row. While a row has fewer than `breadth` boxes, each is cut several times in a round."""

    work: float
    boxes: float = np.inf
    breadth: int = 1


class Pruned(NamedTuple):
    settled: Boxes  # cutting these would tell no more
    unfinished: Boxes
    work: float


class _Contracted(NamedTuple):
    boxes: Boxes
    scores: Floats  # how much cutting across each unknown would help; all zero if it is settled
    converging: Mask


def branch_and_prune(
    system: System,
    parameters: Parameters,
    boxes: Boxes,
    enclosures: Enclosures,
    budget: Budget,
    watch: Callable[[float], None] = lambda share: None,
) -> Pruned:
    rows, count = int(boxes.row.max(initial=0)) + 1, len(system.unknowns)
    at_once = max(1, min(_AT_ONCE, _MATRIX_ENTRIES // count**2))
    round_cost, box_cost = _costs(system, enclosures)
    breadth = min(budget.breadth, 2 * round_cost / box_cost) if count <= LARGE else 1
    work, seen = np.zeros(rows), np.zeros(rows)
    settled, unfinished = [boxes.none()], [boxes.none()]
    while len(boxes):
        live = np.bincount(boxes.row, minlength=rows)
        cost = np.ceil(live / at_once) * round_cost + live * box_cost
        allowed = ((work + cost <= budget.work) & (seen + live <= budget.boxes)) | ((seen == 0) & (live == 1))
        work, seen = work + cost * allowed, seen + live
        going = allowed[boxes.row] & _preferred(boxes, live)
        unfinished.append(boxes.take(~going))
        if not len(boxes := boxes.take(going)):
            break
        parts = [
            _contracted(system, parameters, boxes.take(slice(first, first + at_once)), enclosures)
            for first in range(0, len(boxes), at_once)
        ]
        boxes, scores = (
            Boxes.joined([part.boxes for part in parts]),
            np.hstack([part.scores for part in parts]),
        )
        converging, open_ = np.concatenate([part.converging for part in parts]), in_any(scores > 0)
        settled.append(boxes.take(~open_))
        boxes = boxes.take(open_)
        room = breadth / np.bincount(boxes.row, minlength=rows)[boxes.row]
        times = np.where(converging[open_], 0, np.maximum(np.log2(room), 1).astype(int))
        boxes = bisected(boxes, scores[:, open_], times, enclosures)
        watch(min(1.0, float(work.max() / budget.work)))
    return Pruned(Boxes.joined(settled), Boxes.joined(unfinished), float(work.sum()))


def _costs(system: System, enclosures: Enclosures) -> tuple[float, float]:
    """Of going through the programs once, and of each box beyond that."""
    code = [*system.constraints.tape.code * 4, *system.values_and_slopes.tape.code]
    count, entries = len(system.unknowns), len(system.pattern.unknown)
    integrals = sum(instruction.operation == "quadrature" for instruction in code)
    each = 1 if enclosures.digits is DOUBLES else _MANY_DIGITS_COST
    matrices = 10 * entries + 5 * count**2 + count**3 / 30
    calls = len(code) + _BOOKKEEPING + integrals * _QUADRATURE_CALLS
    return calls * _CALL_COST, (len(code) + _BOOKKEEPING) * each + integrals * _QUADRATURE_COST + matrices


def _preferred(boxes: Boxes, live: Indices) -> Mask:
    """Of too many boxes, those of modest size, so that the work goes where roots are likely to matter."""
    if live.max() <= _MOST_LIVE:
        return np.ones(len(boxes), bool)
    span = boxes.span.in_floats()
    if len(boxes.low) == 1:
        order = np.lexsort((np.maximum(span.magnitude, 1 / span.magnitude)[0], boxes.row))
        return make_mask(len(boxes), order[rank_within(boxes.row[order]) < _MOST_LIVE])
    minute = (span.magnitude < 1 / _REMOTE) & (span.magnitude > 0)
    remote = in_any(minute | (span.low > _REMOTE) | (span.high < -_REMOTE))
    swamped = (2 * np.bincount(boxes.row, remote, len(live)) > live) & (live > _MOST_LIVE)
    return ~(remote & swamped[boxes.row])


def _contracted(system: System, parameters: Parameters, boxes: Boxes, enclosures: Enclosures) -> _Contracted:
    boxes = hc4(system, parameters, boxes, enclosures)
    if not len(boxes := boxes.take(~boxes.empty)):
        return _Contracted(boxes, boxes.widths, boxes.empty)
    linear = linearised(system, parameters, boxes, inside(boxes.span, enclosures), enclosures)
    offsets, reach = gauss_seidel(system.pattern, linear), linear.offsets.magnitude
    matrices = dense(system.pattern, linear)
    newton, effects = preconditioned(matrices), None
    if 0 < len(system.torn) < len(system.unknowns) <= LARGE:
        offsets, effects = in_torn_unknowns(matrices, system.torn, system.left, offsets)
    offsets = hansen_sengupta(newton, hansen_sengupta(newton, bounded(newton, offsets)))
    narrowed = moved(boxes, linear.centre, offsets, enclosures)

    near_root = _may_be_roots(
        system, parameters, boxes, linear.centre, in_all(linear.residuals.holds_zero), enclosures
    )
    # A singular midpoint can make any box look blurred, so that counts only near a root or in a small box.
    small = reach <= _SMALL * (abs(linear.centre.astype(float)) + _SMALL)
    blurred = newton.usable & (_BLURRED * reach <= newton.noise.T) & (near_root | small)
    fine = _unresolvable(narrowed.span, enclosures) | blurred
    spill = spilled(newton, linear.offsets)
    nearly_linear = newton.usable & in_all(fine | (spill < _NEARLY_LINEAR * reach))
    converging = newton.usable & in_all(fine | (narrowed.widths < _CONVERGING * boxes.widths))
    # Where not even single points across the box can be told from roots, cutting it is of no use.
    hopeless = near_root
    if some(hopeless):
        ends = enclosures.meet(boxes.span, enclosures.of(Interval(np.array([-LARGEST]), np.array([LARGEST]))))
        for points in (ends.low, ends.high, cut_point(boxes.span, enclosures)):
            hopeless = _may_be_roots(system, parameters, boxes, points, hopeless, enclosures)
    scores = smear(system, linear.slopes, effects, narrowed.widths) + SMALLEST
    scores[fine | nearly_linear | hopeless] = 0
    alive = ~narrowed.empty
    if len(system.unknowns) > 1:
        alive &= ~in_any(_too_large(narrowed.span))
    elif some(singular := alive & ~linear.valid[0]):
        alive[singular] = ~empty_beside_a_singularity(system, parameters, boxes.take(singular), enclosures)
    return _Contracted(narrowed.take(alive), scores[:, alive], converging[alive])


def _unresolvable(span: Interval, enclosures: Enclosures) -> Mask:
    exact = enclosures.digits is not DOUBLES and len(span.low) == 1
    narrow = span.relative_width() <= (RESOLUTION if exact else _FLOAT_RESOLUTION)
    return narrow | (span.magnitude <= 2 * SMALLEST) | _too_large(span)


def _too_large(span: Interval) -> Mask:
    return (span.low >= LARGEST / 2) | (span.high <= -LARGEST / 2)


def _may_be_roots(
    system: System, parameters: Parameters, boxes: Boxes, points: Reals, among: Mask, enclosures: Enclosures
) -> Mask:
    """For the boxes `among`, whether no form of the equations rules out this point of each."""
    possible = among.copy()
    if some(among):
        chosen = Boxes(boxes.row, points, points).take(among)
        values = system.constraints.run(system.bound(parameters, chosen), enclosures.arithmetic)
        possible[among] = ~in_any(stacked(values, len(chosen)).signed)
    return possible
