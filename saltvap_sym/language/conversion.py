"""A checked syntax tree as a sympy expression in SI, unevaluated, so that x/x still divides by x."""

from collections.abc import Callable
from functools import reduce
from typing import TypeAlias

import sympy as sp

from ..symbolic.functions import (
    ELEMENTARY,
    OF_RECIPROCAL,
    RECIPROCALS,
    choice,
    curve_at,
    curve_slope,
    least,
    limit_of,
    quadrature,
)
from ..symbolic.trees import Expr, build_max, replace_verbatim, subtract
from .syntax import Node
from .total_derivatives import total_derivative

Settle: TypeAlias = Callable[[Expr], Expr]
# The signs that hold where the left side is below, level with and above the right.
_HOLDING = (("<", "<=", "!="), ("<=", ">=", "="), (">", ">=", "!="))


def leave_unsettled(node: Expr) -> Expr:
    """Return an integral or a limit unchanged. This is the `Settle` of a formula that is in no model."""
    return node


def _reciprocal(a: Expr) -> Expr:
    return 1 / a if a.is_Rational else sp.Pow(a, -1, evaluate=False)


def convert_to_sympy(node: Node, settle: Settle) -> Expr:
    """Return the sympy expression of a resolved tree. `settle` is applied to each integral and limit."""
    if node.kind == "if":
        return _convert_if(node, settle)
    if node.kind == "series":
        # A row's zero takes its term out, so that the sum does not seem to depend on what that holds.
        terms = (
            term for term in node.args[0].args if term.kind != "product" or not any(map(_is_zero, term.args))
        )
        return sp.Add(*(convert_to_sympy(term, settle) for term in terms), evaluate=False)
    args = [convert_to_sympy(arg, settle) for arg in node.args]
    match node.kind:
        case "number":
            return sp.Rational(node.value)
        case "unit":
            return sp.Rational(node.value.scale)
        case "pi":
            return sp.pi
        case "name":
            return sp.Symbol(node.text)
        case "sum":
            return sp.Add(*args, evaluate=False)
        case "negative":
            return -args[0] if args[0].is_Rational else sp.Mul(-1, args[0], evaluate=False)
        case "product":
            return sp.Mul(*args, evaluate=all(arg.is_Rational for arg in args))
        case "inverse":
            return _reciprocal(args[0])
        case "power":
            return sp.Pow(*args, evaluate=False)
        case "reading":
            offset = sp.Rational(node.args[1].value.offset)
            return sp.Mul(sp.Add(args[0], -offset, evaluate=False), 1 / args[1], evaluate=False)
        case "temperature":
            return sp.Add(
                sp.Mul(*args, evaluate=False), sp.Rational(node.args[1].value.offset), evaluate=False
            )
        case "curve" | "slope":
            return (curve_at if node.kind == "curve" else curve_slope)(
                sp.Symbol(node.text), *args, evaluate=False
            )
        case "infinity":
            return sp.oo if node.value > 0 else -sp.oo
        case "apply":
            return args[0]
        case "min":
            return reduce(lambda a, b: least(a, b, evaluate=False), args)
        case "max":
            return reduce(build_max, args)
        case "integral" | "limit":
            # The running variable gets a name that no sheet can use, so nothing captures it.
            function, mark = (quadrature, "′") if node.kind == "integral" else (limit_of, "‴")
            t = sp.Symbol(args[1].name + mark)
            return settle(function(replace_verbatim(args[0], {args[1]: t}), t, *args[2:], evaluate=False))
        case "derivative":
            sides = (
                [convert_to_sympy(side, settle) for side in tree.args]
                for tree in node.value.equations.values()
            )
            return total_derivative(
                args[0], args[1].name, [subtract(*pair) for pair in sides], node.value.varying
            )
    if node.text == "sqrt":
        return sp.Pow(args[0], sp.S.Half, evaluate=False)
    if node.text in RECIPROCALS:
        return _reciprocal(ELEMENTARY[RECIPROCALS[node.text]](args[0], evaluate=False))
    if node.text in OF_RECIPROCAL:
        return ELEMENTARY[OF_RECIPROCAL[node.text]](_reciprocal(args[0]), evaluate=False)
    return ELEMENTARY[node.text](args[0], evaluate=False)


def _is_zero(node: Node) -> bool:
    return node.kind == "number" and not node.value


def _convert_if(node: Node, settle: Settle) -> Expr:
    """Return an `if` as nested `choice` nodes, one or two for each comparison of its test."""
    test = node.args[0]
    sides = [convert_to_sympy(side, settle) for side in test.args]
    found, otherwise = (convert_to_sympy(arg, settle) for arg in node.args[1:])
    for sign, a, b in reversed(list(zip(test.value, sides, sides[1:], strict=False))):
        below, level, above = (found if sign in signs else otherwise for signs in _HOLDING)
        if level is below:
            found = choice(subtract(b, a), above, level, evaluate=False)
        elif level is above:
            found = choice(subtract(a, b), below, level, evaluate=False)
        else:
            found = choice(
                subtract(a, b), below, choice(subtract(b, a), above, level, evaluate=False), evaluate=False
            )
    return found
