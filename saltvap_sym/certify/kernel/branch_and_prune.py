"""Branch and prune: narrow each box in turn, drop it if it is empty, and otherwise cut it in two.

Every root in the boxes that go in is in one of the boxes that come out, if it is within the range of numbers.
A box is dropped only where `hc4`, `newton`, `edges` or `existence` has shown that it holds none.
"""

from typing import NamedTuple

from ...numeric.kernel.interpreter import Machine
from ...numeric.kernel.intervals import (
    CONTINUOUS,
    Interval,
    is_empty,
    is_narrow,
    magnitude,
    mignitude,
    point,
    width,
)
from ...numeric.kernel.reals import RESOLUTION
from ...numeric.tolerances import LARGEST, SMALLEST
from .bisection import DECADES, OFF_MIDDLE, find_best, find_cut, score_by_smear, score_torn_unknowns
from .edges import is_empty_beside_singularity
from .existence import verify
from .hc4 import contract, has_overflowed, may_be_root, shave
from .layout import NO_ROOT, PENDING, UNRESOLVED, Constraints, Linearisation, Search, Tag, copy_box
from .newton import (
    DISJOINT,
    ENCLOSED,
    UNUSABLE,
    apply_newton,
    linearise,
    move_to_offsets,
    narrow_by_each_equation,
)

# What to do with the boxes that go in.
SEARCH = 0
SEARCH_AND_SHAVE = 1  # each box costs more, and a hard search needs far fewer
VERIFY_GUESSES = 2  # one for each row. This may add roots, and rules nothing out
CONTRACT_ONLY = 3  # by HC4, which does not need as many equations as unknowns

# What becomes of one box.
_DROPPED = 0
_TO_BE_CUT = 1
_CONVERGING = 2  # it is narrowed again without a cut
_TO_BE_VERIFIED = 3  # and narrowed again if that fails
_SETTLED = 4  # no more can be done than to verify it

_NEARLY_LINEAR = 0.02  # an image this narrow gains two digits a step, and needs no more cutting
_DECISIVE = 0.1  # an image this narrow leaves no need for another operator
_SMALL, _REMOTE = 1e-6, 1e30
_BLURRED = 0.25  # the share of a box that is rounding, beyond which cutting it is of no use
_SHAVED = 8  # unknowns of one box


class Order(NamedTuple):
    """What to do with the starting boxes for each row, and the most work and boxes that it may take."""

    task: int
    work: int
    boxes: int


def _is_unresolvable(side: Interval) -> bool:
    return (
        is_narrow(side, RESOLUTION) or magnitude(side) <= 2.0 * SMALLEST or mignitude(side) >= LARGEST / 2.0
    )


def _has_shrunk(linear: Linearisation, box: list[Interval], share: float) -> bool:
    for j in range(len(box)):
        if not (width(linear.offsets[j]) < share * width(box[j]) or _is_unresolvable(box[j])):
            return False
    return True


def _is_near_root(constraints: Constraints, machine: Machine, linear: Linearisation) -> bool:
    """Return whether no other form of the equations tells the centre from a root."""
    for j in range(len(linear.centre)):
        machine.slots[j] = point(linear.centre[j])
    return may_be_root(constraints, machine)


def _is_level(constraints: Constraints, machine: Machine, box: list[Interval]) -> bool:
    """Return whether these digits cannot tell two corners of the box, or the point of its cut, from roots.

    Overflow at those points says nothing of what lies between them, where the box spans many modest sizes.
    """
    is_wide = False
    for side in box:
        is_modest = mignitude(side) < _REMOTE and magnitude(side) * _REMOTE > 1.0
        is_wide = is_wide or (is_modest and magnitude(side) > DECADES * mignitude(side))
    for place in range(3):
        for j in range(len(box)):
            x = find_cut(box[j]) if place == 2 else box[j][0] if place == 0 else box[j][1]
            machine.slots[j] = point(min(max(x, -LARGEST), LARGEST))
        if not may_be_root(constraints, machine):
            return False
        if is_wide and has_overflowed(constraints, machine):
            return False
    return True


def _apply_operators(search: Search) -> int:
    """Narrow the offsets in the torn unknowns, and then in all, and score each unknown on the way."""
    jacobian, linear, matrices, work = search.jacobian, search.linear, search.matrices, search.machine.work
    if not narrow_by_each_equation(jacobian, linear, matrices.sums):
        return DISJOINT
    work[0] += 6 * len(jacobian.entries)
    score_by_smear(jacobian, linear, search.scores)
    outcome = UNUSABLE
    if jacobian.pivots > 0:
        outcome = apply_newton(jacobian, linear, matrices, jacobian.pivots, work)
        if outcome == ENCLOSED and jacobian.pivots < len(search.box):
            score_torn_unknowns(jacobian.pivots, matrices.system, linear.offsets, search.scores)
        if outcome == DISJOINT or (outcome == ENCLOSED and _has_shrunk(linear, search.box, _DECISIVE)):
            return outcome
    in_all_unknowns = apply_newton(jacobian, linear, matrices, 0, work)
    return outcome if in_all_unknowns == UNUSABLE else in_all_unknowns


def _narrow(search: Search, is_shaving: bool) -> int:
    """Narrow `search.box`, score its unknowns, and return what is to become of it."""
    constraints, machine, linear, box, scores = (
        search.constraints,
        search.machine,
        search.linear,
        search.box,
        search.scores,
    )
    size = len(box)
    if not contract(constraints, machine, box):
        return _DROPPED
    may_vanish = linearise(search.jacobian, machine, linear, box, OFF_MIDDLE)
    outcome = _apply_operators(search)
    if outcome == DISJOINT:
        return _DROPPED
    is_singular = is_empty(linear.residuals[0])
    if (
        size == 1
        and is_singular
        and is_empty_beside_singularity(search.edges, search.jacobian, machine, box[0])
    ):
        return _DROPPED
    is_near_root = may_vanish and _is_near_root(constraints, machine, linear)
    is_level = is_near_root and _is_level(constraints, machine, box)
    is_nearly_linear = is_converging = outcome == ENCLOSED
    copy_box(box, 0, search.trial, 0, size)
    if not move_to_offsets(linear, box):
        return _DROPPED
    for j in range(size):
        if size > 1 and mignitude(box[j]) >= LARGEST / 2.0:
            return _DROPPED
        before = width(search.trial[j])
        # A singular midpoint can make any box look blurred, so that counts only near a root or in a small
        # box.
        is_small = before <= _SMALL * (abs(linear.centre[j]) + _SMALL)
        is_blurred = (
            outcome == ENCLOSED
            and (is_near_root or is_small)
            and _BLURRED * before <= search.matrices.noise[j]
        )
        if is_blurred or _is_unresolvable(box[j]):
            scores[j] = 0.0
        elif outcome == ENCLOSED:
            is_nearly_linear = is_nearly_linear and width(linear.image[j]) < _NEARLY_LINEAR * before
            is_converging = is_converging and 2.0 * width(box[j]) < before
    if is_level or scores[find_best(scores)] == 0.0:
        return _SETTLED
    if is_nearly_linear:
        return _TO_BE_VERIFIED
    if is_converging:
        return _CONVERGING
    return _shave_best(search) if is_shaving else _TO_BE_CUT


def _shave_best(search: Search) -> int:
    """Shave the box across the unknowns that score highest, and return what is to become of it."""
    box, scores, widths = search.box, search.scores, search.matrices.noise
    for j in range(len(box)):
        widths[j] = width(box[j])
    for _ in range(_SHAVED):
        j = find_best(scores)
        if scores[j] <= 0.0:
            break
        if not shave(search.constraints, search.machine, box, j, search.trial, search.union):
            return _DROPPED
        scores[j] = -scores[j]
    for j in range(len(box)):
        scores[j] = abs(scores[j])
        if _is_unresolvable(box[j]):
            scores[j] = 0.0
        elif width(box[j]) < widths[j] < LARGEST:
            scores[j] *= width(box[j]) / widths[j]
    return _TO_BE_CUT if scores[find_best(scores)] > 0.0 else _SETTLED


def _decide(search: Search, task: int) -> tuple[int, bool]:
    """Return the verdict on `search.box`, which is narrowed, and if that is PENDING, whether to cut it."""
    box = search.box
    fate = _SETTLED if task == VERIFY_GUESSES else _narrow(search, task == SEARCH_AND_SHAVE)
    if fate < _TO_BE_VERIFIED:
        return NO_ROOT if fate == _DROPPED else PENDING, fate == _TO_BE_CUT
    copy_box(box, 0, search.trial, 0, len(box))
    verdict = verify(search, task == VERIFY_GUESSES)
    if verdict == UNRESOLVED:
        copy_box(search.trial, 0, box, 0, len(box))
    return PENDING if verdict == UNRESOLVED and fate == _TO_BE_VERIFIED else verdict, False


def _search_row(
    search: Search,
    order: Order,
    queue: list[Interval],
    waiting: int,
    found: list[Interval],
    tags: list[Tag],
    count: int,
    row: int,
) -> int:
    """Search the first boxes of the queue, breadth first.

    Add what is left to those found, and return their number.
    """
    box, machine, size = search.box, search.machine, len(search.box)
    room, taken, first_found = len(queue) // size, 0, count
    work_allowed = machine.work[0] + order.work
    while taken < waiting:
        is_full = waiting - taken + count - first_found >= room
        may_go_on = machine.work[0] < work_allowed and taken < order.boxes and not is_full
        copy_box(queue, taken % room * size, box, 0, size)
        taken, verdict = taken + 1, PENDING
        machine.work[0] += 10 * size + 10
        machine.work[1] += may_go_on
        if order.task == CONTRACT_ONLY:
            verdict = PENDING if contract(search.constraints, machine, box) else NO_ROOT
        elif may_go_on:
            verdict, is_to_be_cut = _decide(search, order.task)
            if is_to_be_cut:
                j = find_best(search.scores)
                low, cut, high = box[j][0], find_cut(box[j]), box[j][1]
                box[j] = (low, cut, CONTINUOUS)
                copy_box(box, 0, queue, waiting % room * size, size)
                box[j], waiting = (cut, high, CONTINUOUS), waiting + 1
            if verdict == PENDING:
                copy_box(box, 0, queue, waiting % room * size, size)
                waiting += 1
                continue
        if verdict != NO_ROOT:
            copy_box(box, 0, found, count * size, size)
            tags[count], count = (row, verdict), count + 1
    return count


def search_rows(
    search: Search,
    order: Order,
    starts: list[Interval],
    inputs: list[int],
    given: list[Interval],
    rows: int,
    queue: list[Interval],
    found: list[Interval],
    tags: list[Tag],
) -> tuple[int, int]:
    """Search the same starting boxes for each row of `given`, whose parameters go into the slots `inputs`.

    Return the number of rows that there was room for, and the number of boxes that are now in `found`.
    """
    count, size = 0, len(search.box)
    for row in range(rows):
        if count + len(queue) // size > len(tags):
            return row, count
        for i in range(len(inputs)):
            search.machine.slots[inputs[i]] = given[row * len(inputs) + i]
        waiting = 1 if order.task == VERIFY_GUESSES else len(starts) // size
        copy_box(starts, row * size if order.task == VERIFY_GUESSES else 0, queue, 0, waiting * size)
        count = _search_row(search, order, queue, waiting, found, tags, count, row)
    return rows, count
