"""Check a syntax tree against what its sheet declares, and settle what each part means."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .. import limits
from ..errors import no_such
from ..units import Unit
from .functions import ARGUMENTS, OF_RECIPROCAL, RECIPROCALS
from .syntax import FormulaError, Node

_SCALE_ADVICE = (
    "{0} has its own zero, so write T/[{0}] for the reading of one temperature, (…)*[{0}] as a whole side "
    "for the temperature with that reading, and [K] for a difference"
)


@dataclass(frozen=True)
class Scope:
    """The names that a formula may use."""

    units: Mapping[str, Unit]
    differences: frozenset[str] = frozenset()
    constants: Mapping[str, float] = field(default_factory=dict)
    curves: Mapping[str, tuple[Unit, Unit]] = field(default_factory=dict)
    equations: Mapping[str, Node] = field(default_factory=dict)


def resolved(tree: Node, scope: Scope) -> Node:
    """The tree with new kinds: pi, curve, reading (T/[degC]), temperature (t*[degC]) and derivative."""
    if tree.kind == "relation":
        tree = tree._replace(args=tuple(_side(side, scope) for side in tree.args))
    else:
        tree = _side(tree, scope)
    _growth(tree)
    return tree


def _has_zero(node: Node) -> bool:
    return node.kind == "unit" and bool(node.value.offset)


def _side(node: Node, scope: Scope) -> Node:
    if node.kind == "negative" and node.args[0].kind == "product" and _has_zero(node.args[0].args[-1]):
        first, *rest = node.args[0].args
        node = Node("product", node.span, (Node("negative", first.span, (first,)), *rest))
    if node.kind == "product" and _has_zero(node.args[-1]):
        reading = node._replace(args=node.args[:-1]) if node.args[2:] else node.args[0]
        return Node("temperature", node.span, (_resolve(reading, scope), node.args[-1]))
    return _resolve(node, scope)


def _resolve(node: Node, scope: Scope) -> Node:
    if node.kind == "name" and node.text not in scope.units:
        if node.text in ("pi", "π"):
            return node._replace(kind="pi")
        if node.text in scope.curves:
            raise FormulaError(f"{node.text} is a curve; write {node.text}(x) for its value at x", node.span)
        raise FormulaError(no_such("variable or constant", node.text, scope.units), node.span)
    if _has_zero(node):
        raise FormulaError(_SCALE_ADVICE.format(node.text), node.span)
    if node.kind == "call":
        return _call(node, scope)
    args: list[Node] = []
    for arg in node.args:
        if arg.kind == "inverse" and _has_zero(arg.args[0]):
            args.append(_reading(args.pop(), arg.args[0], scope))
        else:
            args.append(_resolve(arg, scope))
    return args[0] if node.kind == "product" and len(args) == 1 else node._replace(args=tuple(args))


def _reading(node: Node, unit: Node, scope: Scope) -> Node:
    if node.kind == "negative":
        return node._replace(args=(_reading(node.args[0], unit, scope),))
    span = (node.span[0], unit.span[1])
    if node.kind != "name":
        raise FormulaError(_SCALE_ADVICE.format(unit.text), span)
    if node.text in scope.differences:
        unit = unit._replace(value=unit.value.as_difference())
    return Node("reading", span, (node, unit))


def _call(node: Node, scope: Scope) -> Node:
    name, args = node.text, node.args
    where = (node.span[0], args[0].span[0] - 1)
    if name == "log":
        raise FormulaError("log is ambiguous; write ln or log10", where)
    if name not in ARGUMENTS and name not in scope.curves:
        if name in scope.units:
            raise FormulaError(f"{name} is not a function; for a product write {name}*(…)", where)
        raise FormulaError(no_such("function", name, [*ARGUMENTS, *scope.curves]), where)
    if len(args) != (count := ARGUMENTS.get(name, 1)):
        raise FormulaError(f"{name} takes {count} argument{'s' * (count > 1)}, not {len(args)}", node.span)
    if name in scope.curves:
        return node._replace(kind="curve", args=(_resolve(args[0], scope),))
    if name == "slope":
        if args[0].kind != "name" or args[0].text not in scope.curves:
            raise FormulaError(no_such("curve", args[0].text, scope.curves), args[0].span)
        return node._replace(kind="slope", text=args[0].text, args=(_resolve(args[1], scope),))
    if name == "derivative":
        return _derivative(node, scope)
    node = node._replace(args=tuple(_resolve(arg, scope) for arg in args))
    if name == "integral":
        if node.args[1].kind != "name":
            raise FormulaError("write integral(integrand, variable, from, to)", args[1].span)
        if any(part.kind == "integral" for part in node.args[0].walk()):
            raise FormulaError("an integrand cannot hold another integral", args[0].span)
        return node._replace(kind="integral")
    return node


def _derivative(node: Node, scope: Scope) -> Node:
    of, by, along = node.args
    if any(arg.kind != "name" for arg in node.args):
        raise FormulaError("write derivative(y, x, equation), with three names", node.span)
    if along.text not in scope.equations:
        raise FormulaError(no_such("earlier equation", along.text, scope.equations), along.span)
    equation = scope.equations[along.text]
    if any(part.kind == "derivative" for part in equation.walk()):
        raise FormulaError(f"{along.text} holds a derivative itself", along.span)
    for arg in (of, by):
        if not any(part.kind == "name" and part.text == arg.text for part in equation.walk()):
            raise FormulaError(f"{along.text} does not contain {arg.text}", arg.span)
    return Node("derivative", node.span, (of, by), along.text, equation)


def apply(node: Node, args: list[Any], library: Any) -> Any:
    """One operation on plain numbers, with the functions of `math` or `cmath`."""
    match node.kind:
        case "sum":
            return sum(args)
        case "negative":
            return -args[0]
        case "product":
            return math.prod(args)
        case "inverse":
            return 1 / args[0]
        case "power":
            return args[0] ** args[1]
    if node.text in RECIPROCALS:
        return 1 / getattr(library, RECIPROCALS[node.text])(args[0])
    if node.text in OF_RECIPROCAL:
        return getattr(library, OF_RECIPROCAL[node.text])(1 / args[0])
    return abs(args[0]) if node.text == "abs" else getattr(library, node.text.replace("ln", "log"))(args[0])


def _growth(node: Node) -> tuple[float | None, float]:
    """A constant part's value, and the product of nested exponents. Refuses either if it is too large."""
    if node.kind in ("number", "pi"):
        return (math.pi if node.kind == "pi" else float(node.value)), 1.0
    parts = [_growth(arg) for arg in node.args]
    values = [value for value, _ in parts]
    nested = max((exponent for _, exponent in parts), default=1.0)
    if node.kind == "power" and values[1] is not None:
        nested *= max(1.0, abs(values[1]))
        if nested > limits.EXPONENT:
            raise FormulaError(
                f"exponents, multiplied where they nest, are limited to {limits.EXPONENT:,}", node.span
            )
    if node.kind == "inverse" and values[0] == 0:
        raise FormulaError("this divides by zero", node.span)
    if None in values or node.kind not in ("sum", "negative", "product", "inverse", "power", "call"):
        return None, nested
    try:
        value = float(apply(node, values, math))
    except OverflowError:
        value = math.inf
    except (ArithmeticError, ValueError, TypeError):
        raise FormulaError("this is not a real number", node.span) from None
    if not math.isfinite(value):
        raise FormulaError("this number is too large; the limit is about 1e308", node.span)
    return value, nested
