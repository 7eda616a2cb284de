"""Narrow a Paving by branch and prune, add the roots that lie near guesses, and carry it to more digits."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

from ..numeric.acceleration import choose_backend
from ..numeric.assembly import Parameters
from ..numeric.backends import Backend, Precision
from ..numeric.kernel.intervals import is_subset
from ..numeric.threads import map_over_cores
from ..numeric.work import measure_work
from .boxes import NARROW, Box, convert_box, find_clusters, find_hull, is_small, merge_boxes, sort_by_modesty
from .kernel.branch_and_prune import CONTRACT_ONLY, SEARCH, SEARCH_AND_SHAVE, VERIFY_GUESSES, Order
from .kernel.layout import ONE_ROOT, PENDING, UNRESOLVED
from .paving import Paving
from .system import System

# The kernel is called for a slice of the work at a time, so that it can be watched, interrupted and compiled.
_FIRST_SLICE, _LONGEST_SLICE = 100_000, 4_000_000
_LANES = 4  # slices that may run at once, in a long search
_BOXES_OF_A_SLICE, _ROOM = 128, 1_024
_MOST_SETTLED = 5_000  # roots and unresolved boxes, beyond which they are likely to be endless
_MOST_PENDING, _WORK_FOR_A_PENDING_BOX = 40_000, 10_000  # a search that spreads further seldom ends
_ONE_FLOAT = 1e-15
ROOM_FOR_A_GUESS = 2
MOST_CLUSTERS = 16  # that are worth more digits


class Budget(NamedTuple):
    """The most operations and boxes that a search may take, and whether it is hard enough to shave."""

    operations: float
    boxes: int = 2**62
    shaves: bool = False


class _Found(NamedTuple):
    pending: list[Box]
    unresolved: list[Box]
    roots: list[Box]


def _run(system: System, paving: Paving, order: Order, backend: Backend, boxes: Sequence[Box]) -> _Found:
    size, guesses = len(system.unknowns), order.task == VERIFY_GUESSES
    starts = list(chain.from_iterable(convert_box(box, paving.precision) for box in boxes))
    room, rows = (ROOM_FOR_A_GUESS, len(boxes)) if guesses else (len(boxes) + _ROOM, 1)
    _, tags, sides = system.run_kernel(
        order, starts, paving.parameters, paving.precision, backend, room, rows
    )
    found: dict[int, list[Box]] = {PENDING: [], UNRESOLVED: [], ONE_ROOT: []}
    for (_, verdict), box in zip(
        backend.unpack(tags), zip(*[iter(backend.unpack(sides))] * size, strict=True), strict=True
    ):
        found[verdict].append(box)
    return _Found(*found.values())


def _verify(system: System, paving: Paving, boxes: Sequence[Box]) -> tuple[list[Box], list[Box]]:
    """Put each box to the test of uniqueness. Return those that fail, as they were, and the others' roots."""
    if not boxes:
        return [], []
    backend = choose_backend(paving.precision, 2 * len(boxes) * system.work_of_a_box)
    found = _run(system, paving, Order(VERIFY_GUESSES, 1, 1), backend, boxes)
    return [*found.pending, *found.unresolved], found.roots


def _tell_roots_apart(paving: Paving, system: System) -> Paving:
    """Return the paving with one box for each root. Boxes that overlap hold one root if their hull does."""
    clusters = find_clusters(paving.roots)
    roots, unresolved = [cluster[0] for cluster in clusters if not cluster[1:]], list(paving.unresolved)
    for hull in (find_hull(cluster) for cluster in clusters if cluster[1:]):
        # The test may have wandered off to another root, which the hull would then not touch.
        found = [root for root in _verify(system, paving, [hull])[1] if len(merge_boxes([root, hull])) == 1]
        roots += found
        unresolved += [] if found else [hull]
    return paving._amend(unresolved=unresolved, roots=roots)


def prune(
    paving: Paving, system: System, budget: Budget, watch: Callable[[float], None] | None = None
) -> Paving:
    """Return the paving with its pending boxes searched, as far as the budget goes.

    `watch` is told what share of that has been used.
    """
    pending, unresolved, roots = deque(paving.pending), list(paving.unresolved), list(paving.roots)
    task, length = SEARCH_AND_SHAVE if budget.shaves else SEARCH, _FIRST_SLICE
    is_fresh = len(pending) == 1 < len(system.unknowns) and not roots
    most_pending = max(_MOST_PENDING, budget.operations / _WORK_FOR_A_PENDING_BOX)
    with measure_work() as work:
        while pending and work.operations < budget.operations and work.boxes < budget.boxes:
            if len(unresolved) + len(roots) > _MOST_SETTLED or len(pending) > most_pending:
                break
            lanes = min(_LANES, len(pending)) if length == _LONGEST_SLICE else 1
            boxes = [pending.popleft() for _ in range(min(len(pending), lanes * _BOXES_OF_A_SLICE))]
            allowed = int(min(length, (budget.operations - work.operations) / lanes)) + 1
            order = Order(task, allowed, max(1, (budget.boxes - work.boxes) // lanes))
            # Those who ask for little, such as a single solve of a small system, seldom use it all.
            expected = max(min(allowed, work.operations), system.work_of_a_box)
            backend = choose_backend(paving.precision, expected, system.work_of_last_search * is_fresh)
            slices = [boxes[lane::lanes] for lane in range(lanes)]
            for found in map_over_cores(partial(_run, system, paving, order, backend), slices, backend):
                pending += found.pending
                unresolved += found.unresolved
                roots += found.roots
            length = min(2 * length, _LONGEST_SLICE)
            if watch:
                watch(min(1.0, work.operations / budget.operations))
    if is_fresh:
        system.work_of_last_search = work.operations
    return _tell_roots_apart(paving._amend(pending, unresolved, roots), system)


def contract_boxes(
    system: System, parameters: Parameters, precision: Precision, boxes: Sequence[Box]
) -> list[Box]:
    """Return what HC4 leaves of each box, for equations that may be fewer than their unknowns."""
    backend = choose_backend(precision, len(boxes) * 2 * system.residuals.work)
    return _run(system, Paving((), parameters, precision), Order(CONTRACT_ONLY, 0, 0), backend, boxes).pending


def add_roots_near(paving: Paving, system: System, guesses: Sequence[Box]) -> tuple[Paving, list[Box]]:
    """Return the paving with the roots shown to lie near guesses, and the guesses that have none."""
    failed, roots = _verify(system, paving, guesses)
    return _tell_roots_apart(paving._amend(roots=[*paving.roots, *roots]), system), failed


def gather_clusters(paving: Paving) -> Paving:
    """Return it with hulls in place of its undecided boxes, and as unresolved only those worth more digits.

    More digits are slow, so they get only what they may settle: a few clusters, and narrow ones.
    """
    if paving.is_decided:
        return paving
    unresolved = set(paving.unresolved)
    clusters = {
        find_hull(cluster): len(cluster[0]) == 1 or unresolved.issuperset(cluster)
        for cluster in find_clusters([*paving.unresolved, *paving.pending], NARROW)
    }
    if len(clusters) <= MOST_CLUSTERS:
        chosen = [hull for hull, is_searched in clusters.items() if is_searched or is_small(hull)]
    else:
        chosen = [hull for hull, is_searched in clusters.items() if is_searched and is_small(hull)]
    chosen = sort_by_modesty(chosen)[:MOST_CLUSTERS]
    return paving._amend(pending=[hull for hull in clusters if hull not in chosen], unresolved=chosen)


def covers(paving: Paving, parameters: Parameters) -> bool:
    """Return whether what the paving says holds for these parameters too."""
    return all(
        is_subset(new, old) and new[2] >= old[2]
        if isinstance(new, tuple) and isinstance(old, tuple)
        else new is old
        for new, old in ((parameters[name], old) for name, old in paving.parameters.items())
    )


def refine(
    paving: Paving, system: System, parameters: Parameters, precision: Precision, budget: Budget
) -> Paving:
    """Return the paving with its roots tightened and its unresolved boxes searched again, in more digits."""
    assert covers(paving, parameters)
    finer = Paving((), parameters, precision)._amend(pending=paving.unresolved)
    lost, roots = _verify(system, finer, paving.roots)
    finer = prune(finer._amend(unresolved=lost, roots=roots), system, budget)
    unresolved = merge_boxes([*finer.unresolved, *merge_boxes(finer.pending, NARROW)], _ONE_FLOAT)
    if len(unresolved) > MOST_CLUSTERS:  # a cluster that fell into many pieces is better taken whole
        unresolved = [*lost, *(convert_box(box, precision) for box in paving.unresolved)]
    return finer._amend(pending=paving.pending, unresolved=unresolved)
