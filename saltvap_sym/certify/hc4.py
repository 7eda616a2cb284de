"""Forward-backward contraction, HC4 (Benhamou, Goualard, Granvilliers and Puget, 1999). It loses no root."""

from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from ..numeric.enclosures import Enclosures
from ..numeric.intervals import Interval
from ..numeric.program import Instruction, Tape
from ..numeric.projections import projections_for
from .boxes import Boxes, Parameters
from .system import System


class _Projection(NamedTuple):
    instruction: Instruction
    argument: int


class _Stage(NamedTuple):
    """Work out one residual, set it to zero, and pass that back to the unknown that it gives."""

    forward: list[Instruction]
    output: int
    backward: list[_Projection]


class _Schedule(NamedTuple):
    blank: list[object]
    stages: list[_Stage]
    backward: list[_Projection]


def _projections(
    code: list[Instruction], outputs: list[int], towards: set[int], known: set[tuple[str, int]]
) -> list[_Projection]:
    """From the outputs down to the slots `towards`, as far as the operations can be run backward."""
    leads, reached, found = set(towards), set(outputs), []
    for instruction in code:
        if leads.intersection(instruction.arguments):
            leads.add(instruction.result)
    for instruction in reversed(code):
        for i, slot in enumerate(instruction.arguments):
            if instruction.result in reached and slot in leads and (instruction.operation, i) in known:
                found.append(_Projection(instruction, i))
                reached.add(slot)
    return found


@lru_cache(maxsize=256)
def _schedule(system: System, enclosures: Enclosures) -> _Schedule:
    tape: Tape = system.constraints.tape
    known, stages, done = set(projections_for(enclosures).table), [], 0
    gives = [*system.gives, *[None] * len(system.consequences)]
    for output, name in zip(tape.outputs, gives, strict=True):
        first = done
        while done < len(tape.code) and tape.code[done].result <= output:
            done += 1
        own = tape.code[first:done]
        stages.append(
            _Stage(own, output, _projections(own, [output], {tape.inputs[name]}, known) if name else [])
        )
    unknowns = {tape.inputs[name] for name in system.unknowns}
    return _Schedule(
        tape.blank(enclosures.arithmetic), stages, _projections(tape.code, tape.outputs, unknowns, known)
    )


def hc4(system: System, parameters: Parameters, boxes: Boxes, enclosures: Enclosures) -> Boxes:
    """The boxes narrowed. One that holds no root may come back empty."""
    tape, schedule = system.constraints.tape, _schedule(system, enclosures)
    operations, table = enclosures.arithmetic.operations, projections_for(enclosures).table
    slots, values = schedule.blank.copy(), system.bound(parameters, boxes)
    for name, slot in tape.inputs.items():
        slots[slot] = values[name]

    def project(projections: list[_Projection]) -> None:
        for (operation, result, arguments), i in projections:
            slots[arguments[i]] = table[operation, i](slots[result], *[slots[slot] for slot in arguments])

    zero, possible = enclosures.point(0), np.ones(len(boxes), bool)
    for stage in schedule.stages:
        for operation, result, arguments in stage.forward:
            slots[result] = operations[operation](*[slots[slot] for slot in arguments])
        residual = cast(Interval, slots[stage.output])
        possible &= residual.holds_zero
        slots[stage.output] = enclosures.meet(residual, zero)
        project(stage.backward)
    project(schedule.backward)
    narrowed = Boxes.of(boxes.row, [cast(Interval, slots[tape.inputs[name]]) for name in system.unknowns])
    return Boxes(boxes.row, np.where(possible, narrowed.low, enclosures.nan), narrowed.high)
