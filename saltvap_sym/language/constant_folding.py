"""The values of a formula's constant parts, so that one that is no number is refused as it is read."""

import math
from collections.abc import Sequence
from typing import Any

from .. import limits
from ..symbolic.functions import OF_RECIPROCAL, RECIPROCALS
from .syntax import FormulaError, Node


def apply_operation(node: Node, args: Sequence[Any], library: Any) -> Any:
    """Return the node's operation applied to plain numbers, with the functions of `math` or `cmath`."""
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


def fold_constants(node: Node) -> tuple[float | None, float]:
    """Return a part's value, or None if it is no constant, and the product of nested exponents.

    Raise FormulaError if either is too large, or the value is no real number.
    """
    if node.kind in ("number", "pi"):
        return (math.pi if node.kind == "pi" else float(node.value)), 1.0
    if not node.args:
        return None, 1.0
    values, exponents = zip(*map(fold_constants, node.args), strict=True)
    nested = max(exponents)
    if node.kind == "power" and values[1] is not None:
        nested *= max(1.0, abs(values[1]))
        if nested > limits.EXPONENT:
            raise FormulaError(
                f"exponents, multiplied where they nest, are limited to {limits.EXPONENT:,}", node.span
            )
    if node.kind in ("apply", "series"):
        return values[0], nested
    if node.kind == "inverse" and values[0] == 0:
        raise FormulaError("this divides by zero", node.span)
    if None in values or node.kind not in ("sum", "negative", "product", "inverse", "power", "call"):
        return None, nested
    try:
        value = float(apply_operation(node, values, math))
    except OverflowError:
        value = math.inf
    except (ArithmeticError, ValueError, TypeError):
        raise FormulaError("this is not a real number", node.span) from None
    if not math.isfinite(value):
        raise FormulaError("this number is too large; the limit is about 1e308", node.span)
    return value, nested
