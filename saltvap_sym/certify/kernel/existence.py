"""Show that a small box holds exactly one root, by Newton's operator with Rump's inflation.

If the operator's image of a box lies strictly inside the box, the Jacobian is regular throughout it and the
box holds exactly one root (Hansen and Sengupta 1981; Neumaier, theorem 5.1.7).
"""

from ...numeric.kernel.intervals import (
    CONTINUOUS,
    Interval,
    add,
    decorate,
    holds_zero,
    is_continuous,
    is_empty,
    is_narrow,
    magnitude,
    point,
    subtract,
    width,
)
from ...numeric.kernel.reals import EPSILON
from ...numeric.tolerances import SMALLEST
from .hc4 import contract
from .layout import NO_ROOT, ONE_ROOT, UNRESOLVED, Linearisation, Search
from .newton import DISJOINT, ENCLOSED, LARGE, UNUSABLE, apply_newton, linearise, move_to_offsets

_INFLATIONS = 5
_GROWTH = 0.25  # of its width, on each side
_TIGHTENINGS = 40
_SHARP = 1_000.0  # times EPSILON: a relative width at which tightening stops


def _is_image_inside(linear: Linearisation, box: list[Interval]) -> bool:
    for j in range(len(box)):
        image = add(point(linear.centre[j]), linear.image[j])
        if not (is_continuous(image) and box[j][0] < image[0] and image[1] < box[j][1]):
            return False
    return True


def _is_gaining(linear: Linearisation, box: list[Interval], every: bool) -> bool:
    """Return whether some, or `every`, side that is not yet sharp has been narrowed fourfold."""
    for j in range(len(box)):
        if (
            not is_narrow(box[j], _SHARP * EPSILON)
            and (4.0 * width(linear.offsets[j]) < width(box[j])) != every
        ):
            return not every
    return every


def _is_sharp(box: list[Interval]) -> bool:
    for side in box:  # noqa: SIM110, since Numba has no generator expressions
        if not is_narrow(side, _SHARP * EPSILON):
            return False
    return True


def _tighten(search: Search) -> None:
    """Go on with Newton's operator while it gains, and the digits can show it."""
    jacobian, machine, linear, matrices, root = (
        search.jacobian,
        search.machine,
        search.linear,
        search.matrices,
        search.box,
    )
    for side in root:
        if holds_zero(side):  # HC4 may find that it is just zero, which Newton's operator would only approach
            contract(search.constraints, machine, root)
            break
    for _ in range(_TIGHTENINGS):
        if _is_sharp(root):
            return
        linearise(jacobian, machine, linear, root, 0.5)
        apply_newton(jacobian, linear, matrices, jacobian.pivots, machine.work)
        # Elimination loses digits where an unknown follows from the others as a small difference.
        if 0 < jacobian.pivots < len(root) <= LARGE and not _is_gaining(linear, root, True):
            apply_newton(jacobian, linear, matrices, 0, machine.work)
        is_gaining = _is_gaining(linear, root, False)
        if not (move_to_offsets(linear, root) and is_gaining):
            return


def verify(search: Search, is_guess: bool) -> int:
    """Return the verdict on `search.box`.

    With ONE_ROOT it becomes a tight one, which has any root that it had. A guess is followed where Newton's
    operator leads, since the root that it is near may lie outside it.
    """
    jacobian, machine, linear, matrices, box = (
        search.jacobian,
        search.machine,
        search.linear,
        search.matrices,
        search.box,
    )
    for _ in range(_INFLATIONS):
        for j in range(len(box)):
            margin = _GROWTH * width(box[j]) + 4.0 * EPSILON * magnitude(box[j]) + SMALLEST
            box[j] = add(box[j], (-margin, margin, CONTINUOUS))
        linearise(jacobian, machine, linear, box, 0.5)
        outcome = apply_newton(jacobian, linear, matrices, jacobian.pivots, machine.work)
        if (
            jacobian.pivots > 0
            and outcome != DISJOINT
            and not (outcome == ENCLOSED and _is_image_inside(linear, box))
        ):
            for j in range(len(box)):
                linear.offsets[j] = subtract(box[j], point(linear.centre[j]))
            outcome = apply_newton(jacobian, linear, matrices, 0, machine.work)
        if outcome == UNUSABLE:
            return UNRESOLVED
        if outcome == DISJOINT and not is_guess:
            return NO_ROOT
        is_unique = outcome == ENCLOSED and _is_image_inside(linear, box)
        for j in range(len(box)):
            box[j] = decorate(add(point(linear.centre[j]), linear.image[j]), CONTINUOUS)
            if is_empty(box[j]):
                return UNRESOLVED
        if is_unique:
            _tighten(search)
            return ONE_ROOT
    return UNRESOLVED
