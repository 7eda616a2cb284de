"""Run a graph on NumPy's floats, for many rows at once. What is not a real number is NaN."""

import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np

from .arrays import Floats, Values, scalar
from .graph import Node, apply, rewrite, sort_topologically
from .operations import OPERATIONS

_MANY_ROWS = 20_000
_LARGEST_MULTIPLIED = 16  # a power beyond this is quicker by pow
_IN_PLACE = {
    "add": operator.iadd,
    "subtract": operator.isub,
    "multiply": operator.imul,
    "divide": operator.itruediv,
}


class _Call(NamedTuple):
    """A node with its function looked up. The first two arguments stand apart, for speed."""

    function: Callable[..., Floats]
    result: int
    first: int
    second: int | None
    others: tuple[int, ...]


def _multiply_out(base: Node, exponent: Fraction) -> Node:
    """Return a power as products, which the terms of a series then share."""
    if exponent <= 1:
        return base if exponent == 1 else apply("sqrt", base)
    if rest := exponent % 1 or exponent % 2:
        return apply("multiply", _multiply_out(base, exponent - rest), _multiply_out(base, rest))
    return apply("square", _multiply_out(base, exponent / 2))


def _expand_small_power(node: Node) -> Node:
    exponent = node.arguments[1].value if node.operation in ("power", "whole_power") else None
    if exponent and exponent.denominator <= 2 and 1 < exponent <= _LARGEST_MULTIPLIED:
        return _multiply_out(node.arguments[0], exponent)
    return node


def _evaluate_quick_power(base: Floats, exponent: Floats) -> Floats:
    """Return a power three times as fast, and as accurate as the exponent. Few rows keep 10^2 at just 100."""
    if base.ndim or exponent.size < _MANY_ROWS or not 0 < base < np.inf:
        return base**exponent
    y = exponent * np.log(base)
    return np.exp(y, out=y)


def _evaluate_quick_log10(x: Floats) -> Floats:
    y = np.log(x)
    y *= np.log10(np.e)
    return y


class FloatProgram:
    """Calls of NumPy's functions, in order. No code is generated or executed.

    `in_place`, results are written over one another, so the arrays must all have one shape. `roughly`, they
    need not be exact at powers of ten. `integrate` works out an integral's node from the values of its
    variables.
    """

    def __init__(
        self,
        outputs: Sequence[Node],
        integrate: Callable[[Node, Values], Floats],
        in_place: bool = False,
        roughly: bool = False,
    ) -> None:
        outputs = rewrite(outputs, _expand_small_power)
        nodes = sort_topologically(
            outputs, lambda node: () if node.operation == "integral" else node.arguments
        )
        slots = _share_slots(nodes, set(outputs))
        quick: dict[str, Callable[..., Floats]] = {"power": _evaluate_quick_power} if in_place else {}
        quick |= {"log10": _evaluate_quick_log10} if roughly else {}
        self._integrate = integrate
        self._blank: list[object] = [None] * len(nodes)
        self._inputs: dict[str, int] = {}
        self._integrals: dict[Node, int] = {}
        self._calls: list[_Call] = []
        for node in nodes:
            if node.operation == "variable":
                self._inputs[str(node.datum)] = slots[node]
            elif node.operation == "constant":
                self._blank[slots[node]] = scalar(_convert_constant(cast("Fraction | float", node.datum)))
            elif node.operation == "integral":
                self._integrals[node] = slots[node]
            else:
                self._calls.append(_link(node, slots, quick, _IN_PLACE if in_place else {}))
        self._outputs = [slots[node] for node in outputs]

    def run(self, values: Values) -> list[Floats]:
        """Return the value of each output."""
        slots = self._blank.copy()
        for name, slot in self._inputs.items():
            slots[slot] = values[name]
        for node, slot in self._integrals.items():
            slots[slot] = self._integrate(node, values)
        for function, result, first, second, others in self._calls:
            if second is None:
                slots[result] = function(slots[first])
            elif others:
                slots[result] = function(slots[first], slots[second], *[slots[i] for i in others])
            else:
                slots[result] = function(slots[first], slots[second])
        return cast("list[Floats]", [slots[slot] for slot in self._outputs])


def _convert_constant(number: Fraction | float) -> float:
    try:
        return float(number)
    except OverflowError:
        return np.inf if number > 0 else -np.inf


def _link(
    node: Node,
    slots: Mapping[Node, int],
    quick: Mapping[str, Callable[..., Floats]],
    in_place: Mapping[str, Callable[..., Floats]],
) -> _Call:
    name, result, arguments = node.operation, slots[node], [slots[argument] for argument in node.arguments]
    if name in ("add", "multiply") and arguments[1] == result:
        arguments.reverse()
    function = quick.get(name, OPERATIONS[name].evaluate)
    if arguments[0] == result:
        function = in_place.get(name, function)
    return _Call(
        function, result, arguments[0], arguments[1] if arguments[1:] else None, tuple(arguments[2:])
    )


def _share_slots(nodes: Sequence[Node], outputs: set[Node]) -> dict[Node, int]:
    """Return where to write each result: over one that is done with, so that arrays stay in cache."""
    calls = {node: None for node in nodes if node.operation in OPERATIONS}
    last_user = {argument: node for node in calls for argument in node.arguments}
    slots, free = {node: slot for slot, node in enumerate(nodes)}, []
    for node in calls:
        for argument in reversed(dict.fromkeys(node.arguments)):
            if argument in calls and last_user[argument] is node and argument not in outputs:
                free.append(slots[argument])
        if free:
            slots[node] = free.pop()
    return slots
