"""A condition as the sign of one expression, and the conditions under which an expression is real."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias, cast

import sympy as sp

from ..errors import InputError
from ..symbolic.functions import BINDING, CURVE_FUNCTIONS, choice, curve_at, log10, within
from ..symbolic.printing import decimals, formula_text, unguarded
from ..symbolic.trees import Expr, call, collected, minus, names_in, nodes
from ..units import Unit, si_text
from .formula import Formula
from .scope import Scope

Sign: TypeAlias = Literal["=", "!=", ">", ">="]


class Fact(NamedTuple):
    """`gap` stands in this relation to zero."""

    gap: Expr
    sign: Sign

    def denied(self) -> "Fact":
        if self.sign in ("=", "!="):
            return Fact(self.gap, "=" if self.sign == "!=" else "!=")
        return Fact(-self.gap, ">" if self.sign == ">=" else ">=")


def facts_of(condition: Formula) -> list[Fact]:
    return [
        Fact(minus(b, a) if sign[0] == "<" else minus(a, b), cast(Sign, sign.replace("<", ">")))
        for sign, (a, b) in zip(condition.signs, pairwise(condition.sides), strict=True)
    ]


def definedness(expr: Expr) -> list[Fact]:
    """What holds wherever it is a real number. Integrands are left out, and so are powers like x^n."""
    found: dict[Fact, None] = {}
    seen, stack = set(), [expr]
    while stack:
        if (node := stack.pop()) in seen:
            continue
        seen.add(node)
        found.update(dict.fromkeys(fact for fact in _needs(node) if names_in(fact.gap)))
        if isinstance(node, choice):
            stack.append(node.args[0])
        else:
            stack += node.args[2:] if isinstance(node, BINDING) else node.args
    return list(found)


def _needs(node: Expr) -> Iterator[Fact]:
    if isinstance(node, choice):
        gap, below, otherwise = node.args
        yield from (Fact(call(choice, gap, u, 1), sign) for u, sign in definedness(below))
        yield from (Fact(call(choice, gap, 1, u), sign) for u, sign in definedness(otherwise))
    elif node.is_Pow and node.exp.is_number:
        exponent = collected(node.exp)
        if not exponent.is_Integer:
            yield Fact(node.base, ">" if exponent.is_negative else ">=")
        elif exponent.is_negative:
            yield Fact(node.base, "!=")
    elif isinstance(node, sp.log | log10):
        yield Fact(node.args[0], ">")
    elif isinstance(node, sp.asin | sp.acos | sp.atanh):
        for gap in (1 - node.args[0], 1 + node.args[0]):
            yield Fact(gap, ">" if isinstance(node, sp.atanh) else ">=")
    elif isinstance(node, sp.acosh):
        yield Fact(node.args[0] - 1, ">=")
    elif isinstance(node, sp.tan):
        yield Fact(call(sp.cos, *node.args), "!=")
    elif isinstance(node, within):
        value, low, high = node.args
        yield from (Fact(gap, ">=") for gap in (value - low, high - value) if not gap.has(sp.oo, -sp.oo))


def open_powers(expr: Expr) -> list[Expr]:
    """Those like x^n, which are real for a negative x only at some n."""
    return [
        node
        for node in nodes(expr)
        if node.is_Pow and not node.exp.is_number and names_in(node.base) and names_in(node) <= names_in(expr)
    ]


def spelled(fact: Fact, scope: Scope) -> Formula:
    """As a user could type it under `conditions`."""
    terms = sp.Add.make_args(unguarded(collected(fact.gap)))
    right = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
    left = sp.Add(*terms) + right
    sign: str = fact.sign
    if left.is_number:
        left, right, sign = right, left, sign.replace(">", "<")
    texts = [f"{_text(left)} {sign} {_text(right)}"]
    if left.is_Symbol and right.is_number and left.name in scope.units:
        texts.append(f"{left} {sign} {_text(right)}{_brackets(scope.units[left.name])}")
    return _first_valid([*texts, f"{_in_si(left, scope)} {sign} {_in_si(right, scope)}"], scope)


def spelled_value(value: Expr, name: str, scope: Scope) -> Formula:
    """A value of the variable `name`, as a user could type it."""
    unit = _brackets(scope.units[name])
    in_si = f"{_text(value)}{unit}" if value.is_Number else f"({_in_si(value, scope)}){unit and '*' + unit}"
    valid = _first_valid([f"{name} = {text}" for text in (_text(value), in_si)][value.is_Number :], scope)
    return Formula.read(valid.text.partition(" = ")[2], scope)


def _first_valid(texts: list[str], scope: Scope) -> Formula:
    for text in texts[:-1]:
        try:
            return Formula.read(text, scope)
        except InputError:
            continue
    return Formula.read(texts[-1], scope)


def _text(expr: Expr) -> str:
    return formula_text(decimals(expr))


def _brackets(unit: Unit) -> str:
    return f"[{si_text(unit.dimension)}]" if any(unit.dimension) else ""


def _in_si(expr: Expr, scope: Scope) -> str:
    """With every quantity divided by its SI unit, so that the dimensions agree whatever the algebra did."""

    def pure(text: str, *units: Unit) -> Expr:
        above, below = (*map(_brackets, units), "")[:2]
        return sp.Symbol(
            f"({text}{above and '/' + above}{below and '*' + below})" if above or below else text
        )

    def visit(node: Expr) -> Expr:
        if isinstance(node, CURVE_FUNCTIONS):
            curve, (x, y) = node.args[0].name, scope.curves[node.args[0].name]
            at = f"({_in_si(node.args[1], scope)}){_brackets(x) and '*' + _brackets(x)}"
            return (
                pure(f"{curve}({at})", y)
                if isinstance(node, curve_at)
                else pure(f"slope({curve}, {at})", y, x)
            )
        if node.is_Symbol and node.name in scope.units:
            return pure(node.name, scope.units[node.name])
        return node.func(*map(visit, node.args), evaluate=False) if node.args else node

    return formula_text(visit(decimals(expr)))
