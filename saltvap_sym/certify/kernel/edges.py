"""Rule out a box that holds a singular point of one equation, where its enclosure is ∞ − ∞.

Suppose that only one part of the equation can vanish in the box, and that it is monotone. Then there is at
most one singular point. If the slope's numerator keeps its sign, the residual is monotone on either side of
it. So a side holds no root if, at its outer end, the residual is undefined or is moving away from zero.
"""

from ...numeric.kernel.evaluation import run_forward
from ...numeric.kernel.interpreter import Machine
from ...numeric.kernel.intervals import (
    Interval,
    excludes_zero,
    is_continuous,
    is_empty,
    magnitude,
    multiply,
    point,
)
from ...numeric.kernel.reals import INF
from .layout import Edges, Jacobian


def _has_one_singular_point(edges: Edges, machine: Machine, side: Interval) -> bool:
    """Return whether the premises hold over a range of the unknown."""
    slots, parts, vanishing = machine.slots, len(edges.outputs) // 2, 0
    slots[0] = side
    run_forward(machine, edges.code, 0, len(edges.code))
    for i in range(1, parts + 1):
        part, slope = slots[edges.outputs[i]], slots[edges.outputs[parts + i]]
        if not (is_continuous(part) and (excludes_zero(part) or excludes_zero(slope))):
            return False
        vanishing += 0 if excludes_zero(part) else 1
    numerator = slots[edges.outputs[0]]
    return vanishing <= 1 and is_continuous(numerator) and excludes_zero(numerator)


def is_empty_beside_singularity(edges: Edges, jacobian: Jacobian, machine: Machine, side: Interval) -> bool:
    """Return whether this argument shows a range of the one unknown to hold no root."""
    if (
        len(edges.outputs) == 0
        or not magnitude(side) < INF
        or not _has_one_singular_point(edges, machine, side)
    ):
        return False
    is_anchored = False  # with both sides undefined, the point between might be a root
    for end, inward in ((side[0], 1.0), (side[1], -1.0)):
        machine.slots[0] = point(end)
        run_forward(machine, jacobian.code, 0, len(jacobian.code))
        value, slope = machine.slots[jacobian.residuals[0]], machine.slots[jacobian.entries[0][2]]
        growth = multiply(slope, point(inward if value[0] > 0.0 else -inward))
        if is_continuous(value) and excludes_zero(value) and growth[0] > 0.0:
            is_anchored = True
        elif not is_empty(value):
            return False
    return is_anchored
