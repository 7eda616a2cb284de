"""Forward-backward contraction, and shaving by it. Neither loses a root.

HC4 is that of Benhamou, Goualard, Granvilliers and Puget (1999). Shaving is the constructive interval
disjunction of Trombettoni and Chabert (2007).
"""

from ...numeric.kernel.evaluation import run_forward
from ...numeric.kernel.interpreter import Machine, run_backward
from ...numeric.kernel.intervals import (
    CONTINUOUS,
    EMPTY,
    Interval,
    excludes_zero,
    holds_zero,
    hull,
    is_empty,
    magnitude,
)
from ...numeric.kernel.reals import INF
from .bisection import find_cut
from .layout import Constraints, copy_box

_SLICES = 4


def contract(constraints: Constraints, machine: Machine, box: list[Interval]) -> bool:
    """Narrow the box by HC4. Return False if it holds no root.

    Each constraint is worked out, set to zero, and run backward toward the unknowns.
    """
    slots, code_first, projections_first = machine.slots, 0, 0
    copy_box(box, 0, slots, 0, len(box))
    for code_stop, output, projections_stop in constraints.stages:
        run_forward(machine, constraints.code, code_first, code_stop)
        if not holds_zero(slots[output]):
            return False
        slots[output] = (0.0, 0.0, slots[output][2])
        if not run_backward(machine, constraints.projections, projections_first, projections_stop):
            return False
        code_first, projections_first = code_stop, projections_stop
    copy_box(slots, 0, box, 0, len(box))
    return True


def shave(
    constraints: Constraints,
    machine: Machine,
    box: list[Interval],
    unknown: int,
    trial: list[Interval],
    union: list[Interval],
) -> bool:
    """Narrow the box to the hull of what HC4 leaves of its slices across one unknown.

    False if that is nothing.
    """
    low, high, _ = box[unknown]
    middle = find_cut(box[unknown])
    cuts = (low, find_cut((low, middle, CONTINUOUS)), middle, find_cut((middle, high, CONTINUOUS)), high)
    for j in range(len(box)):
        union[j] = EMPTY
    for i in range(_SLICES):
        copy_box(box, 0, trial, 0, len(box))
        trial[unknown] = (cuts[i], cuts[i + 1], CONTINUOUS)
        if contract(constraints, machine, trial):
            for j in range(len(box)):
                union[j] = hull(union[j], trial[j])
    copy_box(union, 0, box, 0, len(box))
    return not is_empty(box[0])


def may_be_root(constraints: Constraints, machine: Machine) -> bool:
    """Return whether no constraint is clear of zero at the point that is in the first slots."""
    run_forward(machine, constraints.code, 0, len(constraints.code))
    for _, output, _ in constraints.stages:  # noqa: SIM110, since Numba has no generator expressions
        if excludes_zero(machine.slots[output]):
            return False
    return True


def has_overflowed(constraints: Constraints, machine: Machine) -> bool:
    """Return whether a constraint that has just been worked out is unbounded."""
    for _, output, _ in constraints.stages:  # noqa: SIM110
        if magnitude(machine.slots[output]) == INF:
            return True
    return False
