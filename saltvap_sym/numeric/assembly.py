"""Turn a graph into the kernel's instructions, over numbered slots."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from math import inf, nextafter
from typing import TypeAlias

from .arrays import Curve
from .backends import INTEGER, INTERVAL, Backend, Precision, lay_out_integers
from .graph import Node, apply, rewrite, sort_topologically, substitute, variable
from .kernel.interpreter import Instruction, Machine
from .kernel.intervals import CONTINUOUS, EMPTY, Interval
from .kernel.quadrature import MOST_PANELS
from .operations import INTEGRAL, OPCODES, OPERATIONS

# The value of each name that a tape reads. Intervals may have any digits.
Parameters: TypeAlias = Mapping[str, Interval | Curve]
INSTRUCTION = lay_out_integers(6)
_UNUSED = 0
_INTEGRAL_COST = 150  # evaluations of the integrand, in a typical quadrature


def expand_averages(outputs: Sequence[Node]) -> list[Node]:
    """Return the outputs with each average as its body, at a point between its ends.

    In intervals that is anywhere between them. Floats take the mean point.
    """

    def expand(node: Node) -> Node:
        if node.operation != "average":
            return node
        body, t, start, end, a, b = node.arguments
        point = apply("between", start, end, a / (a + b))
        return apply("provided", substitute(body, t, point), point)

    return rewrite(outputs, expand)


def _list_operands(node: Node) -> Sequence[Node]:
    """Return what must be in its slot before a node's instruction runs."""
    if node.operation != "integral":
        return node.arguments[: OPERATIONS[node.operation].arity] if node.arguments else ()
    _, t, start, end = node.arguments
    parts = (part for inner in _list_integrand(node) for part in _list_operands(inner))
    return [start, end, *(part for part in parts if not t.variables <= part.variables)]


def _list_integrand(integral: Node) -> list[Node]:
    """Return the nodes that are worked out again at each point of a quadrature, with the integrand last."""
    body, t, _, _ = integral.arguments

    def list_varying(node: Node) -> list[Node]:
        return [part for part in _list_operands(node) if part.arguments and t.variables <= part.variables]

    return sort_topologically([apply("identity", body)], list_varying)


class Assembler:
    """Gives each node a slot, the inputs first, so that several codes can share a Machine."""

    def __init__(self, inputs: Sequence[str]) -> None:
        self.inputs = inputs
        self.slots = {variable(name): slot for slot, name in enumerate(inputs)}
        self.has_integrals = False
        self._constants: dict[Precision, list[Interval]] = {}

    def find_slot(self, node: Node) -> int:
        """Return the slot that holds a node's enclosure."""
        return self.slots.setdefault(node, len(self.slots))

    def assemble(self, outputs: Iterable[Node], done: dict[Node, None] | None = None) -> list[Instruction]:
        """Return the code that works out these nodes. It skips those in `done`, and adds its own to them."""
        done, code = {} if done is None else done, []
        self._constants.clear()
        for node in sort_topologically(outputs, lambda node: () if node in done else _list_operands(node)):
            self.find_slot(node)
            if node.arguments and node not in done:
                code += (
                    self._assemble_integral(node) if node.operation == "integral" else [self._encode(node)]
                )
                done[node] = None
        return code

    def _encode(self, node: Node) -> Instruction:
        a, b, c = (*map(self.find_slot, _list_operands(node)), _UNUSED, _UNUSED)[:3]
        return OPERATIONS[node.operation].form, OPCODES[node.operation], self.find_slot(node), a, b, c

    def _assemble_integral(self, node: Node) -> list[Instruction]:
        self.has_integrals = True
        integrand, (t, start, end) = _list_integrand(node), map(self.find_slot, node.arguments[1:])
        return [
            (INTEGRAL, len(integrand), self.find_slot(node), start, end, t),
            *map(self._encode, integrand),
        ]

    def fill_slots(self, values: Parameters, precision: Precision) -> list[Interval]:
        """Return the slots before a run: the inputs, the constants, and the curves' tables."""
        if precision not in self._constants:
            self._constants[precision] = [_enclose_constant(node, precision) for node in self.slots]
        slots = self._constants[precision].copy()
        for slot, name in enumerate(self.inputs):
            if isinstance(value := values.get(name), tuple):
                slots[slot] = (
                    value
                    if type(value[0]) is type(value[1]) is precision.number
                    else precision.convert(value)
                )
            elif value is not None:
                slots[slot] = (float(len(slots)), float(len(value.slopes)), CONTINUOUS)
                slots += _tabulate_curve(value, precision)
        return slots

    def build_machine(self, slots: Sequence[Interval], backend: Backend) -> Machine:
        """Return a Machine in which the codes can run."""
        panels: list[Interval] = backend.allocate(MOST_PANELS * self.has_integrals, INTERVAL)
        return Machine(backend.pack(slots, INTERVAL), panels, backend.pack([0, 0], INTEGER))


def estimate_work(code: Sequence[Instruction]) -> int:
    """Return about how many operations one run of the code takes."""
    return len(code) + _INTEGRAL_COST * sum(length for form, length, *_ in code if form == INTEGRAL)


def _enclose_constant(node: Node, precision: Precision) -> Interval:
    if isinstance(node.datum, Fraction):
        return precision.enclose_exact(node.datum)
    is_infinite = isinstance(node.datum, float) and abs(node.datum) == inf
    return precision.convert((node.datum, node.datum, CONTINUOUS) if is_infinite else EMPTY)  # type: ignore[arg-type]


@lru_cache(maxsize=64)
def _tabulate_curve(curve: Curve, precision: Precision) -> list[Interval]:
    """Return a curve's table, as `kernel.curves` reads it. Its points are the decimals that were typed."""
    x, y = ([Fraction(repr(value)) for value in axis.tolist()] for axis in (curve.x, curve.y))
    table = []
    for i, (first, last) in enumerate(pairwise([-inf, *curve.breaks.tolist(), inf])):
        table.append(precision.convert((nextafter(first, inf) if i else first, last, CONTINUOUS)))
        table += map(precision.enclose_exact, (x[i + 1], y[i + 1], (y[i + 1] - y[i]) / (x[i + 1] - x[i])))
    return table
