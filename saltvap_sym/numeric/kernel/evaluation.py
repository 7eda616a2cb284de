"""Run a whole tape forward, integrals included: for one set of values, or for many rows."""

from .interpreter import Instruction, Machine, run_until_integral
from .intervals import Interval
from .quadrature import enclose_integral


def run_forward(machine: Machine, code: list[Instruction], first: int, stop: int) -> None:
    """Run code[first:stop], leaving the enclosure of each result in its slot."""
    place = run_until_integral(machine, code, first, stop)
    while place < stop:
        _, length, result, _, _, _ = code[place]
        machine.slots[result] = enclose_integral(machine, code, place)
        place = run_until_integral(machine, code, place + 1 + length, stop)


def run_rows(
    machine: Machine,
    code: list[Instruction],
    inputs: list[int],
    outputs: list[int],
    given: list[Interval],
    found: list[Interval],
) -> None:
    """Run the code with each row of `given` in the slots `inputs`, and put the `outputs` in `found`."""
    slots = machine.slots
    for row in range(len(found) // len(outputs)):
        for i in range(len(inputs)):
            slots[inputs[i]] = given[row * len(inputs) + i]
        run_forward(machine, code, 0, len(code))
        for i in range(len(outputs)):
            found[row * len(outputs) + i] = slots[outputs[i]]
