"""A checked formula, and its form in sympy."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import sympy as sp

from .dimensions import check_dimensions
from .functions import ELEMENTARY, OF_RECIPROCAL, RECIPROCALS, curve_at, curve_slope, quadrature
from .latex import latex
from .meaning import Scope, resolved
from .syntax import Node, parse
from .trees import Expr, collected, derivative, names_in

_RELATIONS = {"=": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}


class Term(NamedTuple):
    text: str
    expr: Expr


@dataclass(frozen=True, eq=False)
class Formula:
    """An expression, or a relation whose `signs` stand between its `sides`."""

    text: str
    tree: Node

    @classmethod
    def read(cls, text: str, scope: Scope) -> "Formula":
        tree = resolved(parse(text), scope)
        if tree.kind == "relation":
            check_dimensions(tree, scope)
        return cls(text, tree)

    @property
    def signs(self) -> tuple[str, ...]:
        return tuple(self.tree.value) if self.tree.kind == "relation" else ()

    @cached_property
    def sides(self) -> tuple[Expr, ...]:
        """In SI and unevaluated, so that x/x still divides by x."""
        return tuple(map(_expression, self.tree.args if self.signs else [self.tree]))

    @cached_property
    def difference(self) -> Expr:
        return _minus(*self.sides)

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset().union(*map(names_in, self.sides))

    @cached_property
    def terms(self) -> list[Term]:
        """The parts that can be undefined, as they were typed."""
        found, stack = [], [self.tree]
        while stack:
            node = stack.pop()
            if node.kind in ("product", "power", "call", "integral", "derivative", "slope"):
                found.append(Term(_balanced(self.text, *node.span), _expression(node)))
            if node.kind not in ("integral", "derivative"):
                stack += reversed(node.args)
        return found

    @property
    def latex(self) -> str:
        return latex(self.tree)

    @property
    def sympy(self) -> Any:
        """With sympy's own integrals and derivatives in place of the engine's."""
        sides = [standard(side) for side in self.sides]
        parts = [_RELATIONS[sign](*sides[i : i + 2], evaluate=False) for i, sign in enumerate(self.signs)]
        return sp.And(*parts) if parts[1:] else (parts or sides)[0]

    def __str__(self) -> str:
        return " ".join(self.text.split())

    def __getstate__(self) -> dict[str, Any]:
        # Unpickling a sympy tree evaluates it, so it is built again instead.
        return {"text": self.text, "tree": self.tree}


def _balanced(text: str, start: int, end: int) -> str:
    """A part of a formula, with any brackets that its span left out."""
    part = " ".join(text[start:end].split())
    depths = list(accumulate((c == "(") - (c == ")") for c in part))
    opening = -min(0, *depths)
    return "(" * opening + part + ")" * (depths[-1] + opening)


def standard(expr: Expr) -> Expr:
    args = [standard(arg) for arg in expr.args]
    if isinstance(expr, quadrature):
        return sp.Integral(args[0], tuple(args[1:]))
    if isinstance(expr, curve_at):
        return sp.Function(args[0].name)(args[1])
    if isinstance(expr, curve_slope):
        t = sp.Dummy("t")
        return sp.Function(args[0].name)(t).diff(t).subs(t, args[1])
    return expr.func(*args, evaluate=False) if args else expr


def _minus(a: Expr, b: Expr) -> Expr:
    return sp.Add(a, sp.Mul(-1, b, evaluate=False), evaluate=False)


def _inverse(a: Expr) -> Expr:
    return 1 / a if a.is_Rational else sp.Pow(a, -1, evaluate=False)


def _expression(node: Node, bound: str = "") -> Expr:
    if node.kind == "integral":
        # The variable of integration gets a name that no sheet can use, so nothing captures it.
        inside = [_expression(arg, node.args[1].text) for arg in node.args[:2]]
        return quadrature(*inside, *(_expression(arg, bound) for arg in node.args[2:]), evaluate=False)
    args = [_expression(arg, bound) for arg in node.args]
    match node.kind:
        case "number":
            return sp.Rational(node.value)
        case "unit":
            return sp.Rational(node.value.scale)
        case "pi":
            return sp.pi
        case "name":
            return sp.Symbol(node.text + "′" * (node.text == bound))
        case "sum":
            return sp.Add(*args, evaluate=False)
        case "negative":
            return -args[0] if args[0].is_Rational else sp.Mul(-1, args[0], evaluate=False)
        case "product":
            return sp.Mul(*args, evaluate=all(arg.is_Rational for arg in args))
        case "inverse":
            return _inverse(args[0])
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
        case "derivative":
            residual = collected(_minus(*map(_expression, node.value.args)))
            of, by = (derivative(residual, arg.text) for arg in node.args)
            return (-by / of).xreplace({sp.Symbol(bound): sp.Symbol(bound + "′")})
    if node.text == "sqrt":
        return sp.Pow(args[0], sp.S.Half, evaluate=False)
    if node.text in RECIPROCALS:
        return _inverse(ELEMENTARY[RECIPROCALS[node.text]](args[0], evaluate=False))
    if node.text in OF_RECIPROCAL:
        return ELEMENTARY[OF_RECIPROCAL[node.text]](_inverse(args[0]), evaluate=False)
    return ELEMENTARY[node.text](args[0], evaluate=False)
