"""Run a tape's instructions in interval arithmetic, forward and backward."""

from typing import NamedTuple, TypeAlias

from ..operations import (
    BINARY,
    INTEGRAL,
    TERNARY,
    UNARY,
    enclose_binary,
    enclose_on_curve,
    enclose_ternary,
    enclose_unary,
    project_binary,
    project_on_curve,
    project_unary,
)
from .intervals import Interval

# The form, the opcode, the slot of the result, and the slots of up to three arguments.
# An integral's arguments are its two ends and its variable. In place of an opcode it has the length of its
# integrand, whose instructions follow it, and whose value is the result of the last of them.
Instruction: TypeAlias = tuple[int, int, int, int, int, int]
# The form, the opcode, the slot of the result, the slots of two arguments, and which of these is narrowed.
Projection: TypeAlias = tuple[int, int, int, int, int, int]


class Machine(NamedTuple):
    """The memory in which a tape runs. Its inputs are in the first slots."""

    slots: list[Interval]
    panels: list[tuple[float, float, int]]  # of a quadrature: the ends of each, and how often it was halved
    work: list[int]  # the numbers of interval operations and of boxes so far


def run_until_integral(machine: Machine, code: list[Instruction], first: int, stop: int) -> int:
    """Run code[first:stop] as far as the first integral, and return the place at which it stopped."""
    slots, place = machine.slots, first
    for form, opcode, result, a, b, c in code[first:stop]:
        if form == BINARY:
            slots[result] = enclose_binary(opcode, slots[a], slots[b])
        elif form == UNARY:
            slots[result] = enclose_unary(opcode, slots[a])
        elif form == TERNARY:
            slots[result] = enclose_ternary(opcode, slots[a], slots[b], slots[c])
        elif form == INTEGRAL:
            break
        else:
            slots[result] = enclose_on_curve(opcode, slots, slots[a], slots[b])
        place += 1
    machine.work[0] += place - first
    return place


def run_backward(machine: Machine, projections: list[Projection], first: int, stop: int) -> bool:
    """Narrow the arguments of projections[first:stop] in turn. Return False if one becomes empty."""
    slots = machine.slots
    machine.work[0] += stop - first
    for form, opcode, result, a, b, target in projections[first:stop]:
        if form == BINARY:
            narrowed = project_binary(opcode, slots[result], slots[a], slots[b])
        elif form == UNARY:
            narrowed = project_unary(opcode, slots[result], slots[a])
        else:
            narrowed = project_on_curve(opcode, slots, slots[result], slots[a], slots[b])
        if not narrowed[0] <= narrowed[1]:
            return False
        slots[target] = narrowed
    return True
