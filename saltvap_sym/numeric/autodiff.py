"""Forward differentiation on the graph, by the rules in the table of operations.

A derivative is valid wherever the expression's enclosure is continuous. At a kink it encloses both slopes.
"""

from fractions import Fraction

from .graph import BINDING, Node, apply, constant, sort_topologically, substitute
from .operations import OPERATIONS

_ZERO = constant(0)
_LOG10_E = constant(1) / apply("log", constant(10))


def differentiate(expression: Node, by: Node) -> Node:
    """Return the derivative of an expression by a variable, or by any other node within it."""

    def may_hold(node: Node) -> bool:
        return node is by or bool(node.arguments and by.variables <= node.variables)

    def list_unknown_arguments(node: Node) -> list[Node]:
        if node is by or by in node.derivatives:
            return []
        return [argument for argument in _list_differentiable(node) if may_hold(argument)]

    if not may_hold(expression):
        return _ZERO
    for node in sort_topologically([expression], list_unknown_arguments):
        if by not in node.derivatives:
            node.derivatives[by] = constant(1) if node is by else _apply_rule(node, by)
    return expression.derivatives[by]


def _list_differentiable(node: Node) -> tuple[Node, ...]:
    if node.operation in BINDING:
        return (node.arguments[0], *node.arguments[2:4])
    return node.arguments[: OPERATIONS[node.operation].arity]


def _apply_rule(node: Node, by: Node) -> Node:
    slopes = [argument.derivatives.get(by, _ZERO) for argument in _list_differentiable(node)]
    if all(slope is _ZERO for slope in slopes):
        return _ZERO
    if node.operation in BINDING:
        return (_differentiate_integral if node.operation == "integral" else _differentiate_average)(
            node, *slopes
        )
    if node.operation in ("log", "log10"):
        relative = _differentiate_logarithmically(node.arguments[0], by)
        return relative if node.operation == "log" else _LOG10_E * relative
    return OPERATIONS[node.operation].derivative(node, *node.arguments, *slopes)


def _differentiate_logarithmically(node: Node, by: Node) -> Node:
    """Return the derivative divided by the value, factor by factor, so that the other factors cancel."""
    slope = node.derivatives.get(by, _ZERO)
    if slope is _ZERO or node is by:
        return slope / node
    if node.operation in ("multiply", "divide"):
        first, second = (_differentiate_logarithmically(argument, by) for argument in node.arguments)
        return first + second if node.operation == "multiply" else first - second
    powers = {
        "square": Fraction(2),
        "sqrt": Fraction(1, 2),
        "reciprocal": Fraction(-1),
        "negate": Fraction(1),
    }
    if node.operation in powers:
        return constant(powers[node.operation]) * _differentiate_logarithmically(node.arguments[0], by)
    return node.arguments[0].derivatives[by] if node.operation == "exp" else slope / node


def _differentiate_integral(node: Node, d_body: Node, d_start: Node, d_end: Node) -> Node:
    """Apply Leibniz's rule."""
    body, t, start, end = node.arguments
    inner = _ZERO if d_body is _ZERO else apply("integral", d_body, t, start, end)
    return inner + substitute(body, t, end) * d_end - substitute(body, t, start) * d_start


def _differentiate_average(node: Node, d_body: Node, d_start: Node, d_end: Node) -> Node:
    """Move each point by its share of the way as an end moves, which shifts the weights toward that end."""
    body, t, start, end, a, b = node.arguments

    def average(expression: Node, a: Node, b: Node) -> Node:
        varies = t.variables <= expression.variables
        return apply("average", expression, t, start, end, a, b) if varies else expression

    slope = differentiate(body, t)
    toward_end, toward_start = a / (a + b) * average(slope, a + 1, b), b / (a + b) * average(slope, a, b + 1)
    return average(d_body, a, b) + d_end * toward_end + d_start * toward_start
