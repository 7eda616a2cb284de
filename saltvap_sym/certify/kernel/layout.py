"""The buffers on which the kernel works. A box is a list with an interval for each unknown."""

from typing import NamedTuple, TypeAlias

from ...numeric.kernel.interpreter import Instruction, Machine, Projection
from ...numeric.kernel.intervals import Interval

# One constraint: the end of its instructions, the slot of its value, and the end of its projections.
Stage: TypeAlias = tuple[int, int, int]
# An entry of the Jacobian that is not always zero: its equation, its unknown and its slot.
Entry: TypeAlias = tuple[int, int, int]
# What a search says of one box: the row of parameters for which it does, and a verdict.
Tag: TypeAlias = tuple[int, int]

NO_ROOT = 0
ONE_ROOT = 1  # it holds exactly one
UNRESOLVED = 2  # these digits cannot tell
PENDING = 3  # the work ran out


class Constraints(NamedTuple):
    """The equations, and other forms that are zero at every root, in the order in which HC4 takes them."""

    code: list[Instruction]
    projections: list[Projection]
    stages: list[Stage]


class Jacobian(NamedTuple):
    """The code of the residuals, followed by that of their derivatives.

    The first `pivots` equations each give the unknown of the same number, from those before it and from the
    torn unknowns, which are the rest. Only speed depends on that.
    """

    code: list[Instruction]
    residuals_stop: int
    residuals: list[int]
    entries: list[Entry]  # in the order of the equations
    pivots: int


class Edges(NamedTuple):
    """The premises of `edges`: the slope's numerator, the singular parts, and their slopes."""

    code: list[Instruction]
    outputs: list[int]  # empty where there are no such premises


class Linearisation(NamedTuple):
    """The linear system residuals + slopes · offsets = 0, which holds at any root in a box.

    An equation of which that cannot be said has an empty residual.
    """

    centre: list[float]
    offsets: list[Interval]  # of the box from its centre, narrowed as more is learnt
    residuals: list[Interval]  # at the centre
    slopes: list[Interval]  # over the box, one for each entry of the Jacobian
    image: list[Interval]  # the offsets as Newton's operator gives them


class Matrices(NamedTuple):
    """Room for Newton's operator.

    The matrices lie row after row, with the right-hand side in a last column.
    """

    system: list[Interval]
    preconditioned: list[Interval]
    inverse: list[float]  # a matrix beside its inverse
    noise: list[float]  # for each unknown, how far rounding alone leaves a root uncertain
    sums: list[Interval]


class Search(NamedTuple):
    """All that the search of one system needs."""

    constraints: Constraints
    jacobian: Jacobian
    edges: Edges
    machine: Machine
    linear: Linearisation
    matrices: Matrices
    scores: list[float]  # for each unknown, how much cutting across it would help
    box: list[Interval]
    trial: list[Interval]
    union: list[Interval]


def copy_box(source: list[Interval], first: int, target: list[Interval], place: int, size: int) -> None:
    """Copy so many intervals from source[first:] to target[place:]."""
    for j in range(size):
        target[place + j] = source[first + j]
