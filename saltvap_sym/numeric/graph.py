"""Expressions as a graph of operations, in which equal subexpressions are one node."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias
from weakref import WeakValueDictionary

# A variable's name, or a constant's exact value. Only infinities and NaN are floats.
Datum: TypeAlias = str | Fraction | float | None
# The second argument of these operations is a variable of their own, which runs inside the first.
BINDING = ("integral", "average")

_nodes: WeakValueDictionary[object, Node] = WeakValueDictionary()


class Node:
    """An operation of the table in `operations` with its arguments, a variable, or a constant.

    `apply` builds an expression just as it is written. The operators simplify, which may make an expression
    defined where it was not, and so they serve for derivatives.
    """

    __slots__ = ("__weakref__", "arguments", "datum", "derivatives", "operation", "variables")

    def __init__(self, operation: str, arguments: tuple[Node, ...], datum: Datum) -> None:
        self.operation, self.arguments, self.datum = operation, arguments, datum
        self.derivatives: dict[Node, Node] = {}
        self.variables: frozenset[str] = frozenset([datum] if isinstance(datum, str) else [])
        for argument in arguments:
            if not argument.variables <= self.variables:
                self.variables = self.variables | argument.variables if self.variables else argument.variables
        if operation in BINDING:
            inner = arguments[0].variables - arguments[1].variables
            self.variables = inner.union(*(argument.variables for argument in arguments[2:]))

    @property
    def value(self) -> Fraction | None:
        """Its exact value, if it is a finite constant."""
        return self.datum if isinstance(self.datum, Fraction) else None

    def __neg__(self) -> Node:
        if self.value is not None:
            return constant(-self.value)
        return self.arguments[0] if self.operation == "negate" else apply("negate", self)

    def __add__(self, other: Node | int) -> Node:
        a, b = self, _as_node(other)
        if a.value is not None and b.value is not None:
            return constant(a.value + b.value)
        if b.operation == "negate":
            return a - b.arguments[0]
        return b if a.value == 0 else a if b.value == 0 else apply("add", a, b)

    def __sub__(self, other: Node | int) -> Node:
        a, b = self, _as_node(other)
        if b.value is not None or b.operation == "negate":
            return a + -b
        if a.operation == "add" and b in a.arguments:
            return a.arguments[a.arguments[0] is b]
        return constant(0) if a is b else -b if a.value == 0 else apply("subtract", a, b)

    def __mul__(self, other: Node | int) -> Node:
        a, b = self, _as_node(other)
        if b.value is not None:
            a, b = b, a
        if a.value is None:
            return apply("square", a) if a is b else apply("multiply", a, b)
        if b.value is not None:
            return constant(a.value * b.value)
        if b.operation == "multiply" and b.arguments[0].value is not None:
            return a * b.arguments[0] * b.arguments[1]
        return a if a.value == 0 else b if a.value == 1 else -b if a.value == -1 else apply("multiply", a, b)

    def __truediv__(self, other: Node | int) -> Node:
        a, b = self, _as_node(other)
        if b.value:
            return a * constant(1 / b.value)
        return a if a.value == 0 else apply("reciprocal", b) if a.value == 1 else apply("divide", a, b)

    def __pow__(self, exponent: Node | int) -> Node:
        exponent = _as_node(exponent)
        return constant(1) if exponent.value == 0 else raise_to(self, exponent)

    def __radd__(self, other: int) -> Node:
        return constant(other) + self

    def __rsub__(self, other: int) -> Node:
        return constant(other) - self

    def __rmul__(self, other: int) -> Node:
        return constant(other) * self


def _intern(operation: str, arguments: tuple[Node, ...], datum: Datum) -> Node:
    identities = tuple(map(id, arguments))  # a node keeps its arguments alive, and its key must not
    key = (operation, tuple(sorted(identities)) if operation in ("add", "multiply") else identities, datum)
    if (node := _nodes.get(key)) is None:
        node = _nodes[key] = Node(operation, arguments, datum)
    return node


def _as_node(operand: Node | int) -> Node:
    return operand if isinstance(operand, Node) else constant(operand)


def variable(name: str) -> Node:
    """Return the node of a variable or a curve."""
    return _intern("variable", (), name)


def constant(value: Fraction | float) -> Node:
    """Return the node of an exact number."""
    return _intern("constant", (), Fraction(value) if isinstance(value, int) else value)


def apply(operation: str, *arguments: Node) -> Node:
    """Return the node of an operation on these arguments, without simplifying."""
    return _intern(operation, arguments, None)


def raise_to(base: Node, exponent: Node) -> Node:
    """Return the node of a power, by the operation that encloses it most closely."""
    n = exponent.value
    if n is not None and n < 0:
        return apply("reciprocal", raise_to(base, constant(-n)))
    if n in (1, 2, Fraction(1, 2)):
        return base if n == 1 else apply("square" if n == 2 else "sqrt", base)
    is_whole = n is not None and n.denominator == 1 and 0 < n < 2**53
    return apply("whole_power" if is_whole else "power", base, exponent)


def sort_topologically(
    outputs: Iterable[Node], needs: Callable[[Node], Sequence[Node]] = lambda node: node.arguments
) -> list[Node]:
    """Return the outputs and all that they need, each after what it needs."""
    ordered: dict[Node, None] = {}
    for output in outputs:
        stack = [(output, iter(needs(output)))] if output not in ordered else []
        while stack:
            node, waiting = stack[-1]
            if (needed := next((other for other in waiting if other not in ordered), None)) is None:
                ordered[node] = None
                stack.pop()
            else:
                stack.append((needed, iter(needs(needed))))
    return list(ordered)


def rewrite(outputs: Sequence[Node], rule: Callable[[Node], Node]) -> list[Node]:
    """Return the outputs with the rule applied to each node, from the leaves up."""
    new: dict[Node, Node] = {}
    for node in sort_topologically(outputs):
        arguments = tuple(new[argument] for argument in node.arguments)
        new[node] = rule(node if arguments == node.arguments else apply(node.operation, *arguments))
    return [new[output] for output in outputs]


def substitute(expression: Node, old: Node, replacement: Node) -> Node:
    """Return the expression with a replacement wherever the variable `old` is free."""

    def list_holders(node: Node) -> list[Node]:
        binds_it = node.operation in BINDING and node.arguments[1] is old
        return [part for part in node.arguments[2 * binds_it :] if old.variables <= part.variables]

    new = {old: replacement}
    for node in sort_topologically([expression], list_holders):
        if holders := list_holders(node):
            new[node] = apply(node.operation, *(new[p] if p in holders else p for p in node.arguments))
    return new.get(expression, expression)
