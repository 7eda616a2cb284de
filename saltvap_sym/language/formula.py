"""A checked formula, and its form in sympy."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import sympy as sp

from ..symbolic.functions import choice, curve_at, curve_slope, least, limit_of, quadrature
from ..symbolic.trees import Expr, names_in, subtract
from .conversion import Settle, convert_to_sympy, leave_unsettled
from .dimensions import check_dimensions
from .latex import tree_latex
from .scope import Scope
from .semantics import resolve_tree
from .syntax import Node, parse

_RELATIONS = {"=": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_DENIED = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


class Term(NamedTuple):
    """A part of a formula, as it was typed and as a sympy expression."""

    text: str
    expr: Expr


@dataclass(frozen=True, eq=False)
class Formula:
    """An expression, or a relation whose `signs` stand between its `sides`.

    `settle` is how a model takes its integrals and limits.
    """

    text: str
    tree: Node
    settle: Settle = leave_unsettled

    @classmethod
    def read(cls, text: str, scope: Scope) -> "Formula":
        """Parse and resolve the text, and check the dimensions of a relation."""
        tree = resolve_tree(parse(text), scope)
        if tree.kind == "relation":
            check_dimensions(tree, scope)
        return cls(text, tree)

    @property
    def signs(self) -> tuple[str, ...]:
        """The comparison signs between the sides; none for an expression."""
        return tuple(self.tree.value) if self.tree.kind == "relation" else ()

    @cached_property
    def sides(self) -> tuple[Expr, ...]:
        """The sides as sympy expressions, in SI and unevaluated, so that x/x still divides by x."""
        return tuple(
            convert_to_sympy(side, self.settle) for side in (self.tree.args if self.signs else [self.tree])
        )

    @cached_property
    def difference(self) -> Expr:
        """The left side less the right, unevaluated."""
        return subtract(*self.sides)

    @cached_property
    def names(self) -> frozenset[str]:
        """The names of the variables, constants and curves in it."""
        return frozenset().union(*map(names_in, self.sides))

    @cached_property
    def terms(self) -> list[Term]:
        """The parts that can be undefined, as they were typed."""
        found, stack = [], [self.tree]
        while stack:
            node = stack.pop()
            if node.kind in (
                "product",
                "power",
                "call",
                "integral",
                "derivative",
                "slope",
                "apply",
                "series",
                "limit",
            ):
                found.append(
                    Term(_slice_balanced(self.text, *node.span), convert_to_sympy(node, self.settle))
                )
            if node.kind == "apply":
                stack += reversed(node.value)
            elif node.kind == "if":
                stack.append(node.args[0])
                found.append(
                    Term(_slice_balanced(self.text, *node.span), convert_to_sympy(node, self.settle))
                )
            elif node.kind not in ("integral", "derivative", "series", "limit"):
                stack += reversed(node.args)
        return found

    @property
    def negations(self) -> list["Formula"]:
        """For each comparison, the formula that is true where it is not."""
        pairs = zip(self.signs, pairwise(self.tree.args), strict=True)
        trees = (self.tree._replace(args=sides, value=(_DENIED[sign],)) for sign, sides in pairs)
        return [replace(self, tree=tree) for tree in trees]

    @property
    def latex(self) -> str:
        """The formula as LaTeX, in the form in which it was written."""
        return tree_latex(self.tree)

    @property
    def sympy(self) -> Any:
        """The formula in sympy, with sympy's own integrals and derivatives in place of the engine's."""
        sides = [to_standard_sympy(side) for side in self.sides]
        parts = [_RELATIONS[sign](*sides[i : i + 2], evaluate=False) for i, sign in enumerate(self.signs)]
        return sp.And(*parts) if parts[1:] else (parts or sides)[0]

    def __str__(self) -> str:
        return " ".join(self.text.split())

    def __getstate__(self) -> dict[str, Any]:
        # Unpickling a sympy tree evaluates it, so it is built again instead.
        return {"text": self.text, "tree": self.tree, "settle": self.settle}


def _slice_balanced(text: str, start: int, end: int) -> str:
    """Return a part of a formula, with any brackets that its span left out."""
    part = " ".join(text[start:end].split())
    depths = list(accumulate((c == "(") - (c == ")") for c in part))
    opening = -min(0, *depths)
    return "(" * opening + part + ")" * (depths[-1] + opening)


def to_standard_sympy(expr: Expr) -> Expr:
    """Return the expression with sympy's own integrals, limits and choices in place of the engine's."""
    args = [to_standard_sympy(arg) for arg in expr.args]
    if isinstance(expr, quadrature):
        return sp.Integral(args[0], tuple(args[1:]))
    if isinstance(expr, limit_of):
        return sp.Limit(*args, dir="+-" if args[2].is_finite else "+")
    if isinstance(expr, choice):
        return sp.Piecewise((args[1], args[0] < 0), (args[2], True))
    if isinstance(expr, least):
        return sp.Min(*args, evaluate=False)
    if isinstance(expr, curve_at):
        return sp.Function(args[0].name)(args[1])
    if isinstance(expr, curve_slope):
        t = sp.Dummy("t")
        return sp.Function(args[0].name)(t).diff(t).subs(t, args[1])
    return expr.func(*args, evaluate=False) if args else expr
