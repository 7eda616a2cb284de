"""A condition as the sign of one expression, and the conditions under which an expression is real."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias, cast

import sympy as sp

from ..errors import InputError
from ..symbolic.functions import BINDING, CURVE_FUNCTIONS, choice, curve_at, log10, within
from ..symbolic.printing import format_formula, fractions_to_decimals, strip_guards
from ..symbolic.trees import Expr, build_call, collect_terms, names_in, nodes, subtract
from ..units import Unit, format_si_unit
from .formula import Formula
from .scope import Scope

Sign: TypeAlias = Literal["=", "!=", ">", ">="]


class Fact(NamedTuple):
    """A sign condition: `gap` stands in the relation `sign` to zero."""

    gap: Expr
    sign: Sign

    def negate(self) -> "Fact":
        """Return the fact that holds exactly where this one does not."""
        if self.sign in ("=", "!="):
            return Fact(self.gap, "=" if self.sign == "!=" else "!=")
        return Fact(-self.gap, ">" if self.sign == ">=" else ">=")


def facts_of(condition: Formula) -> list[Fact]:
    """Return a fact for each comparison in the condition."""
    return [
        Fact(subtract(b, a) if sign[0] == "<" else subtract(a, b), cast(Sign, sign.replace("<", ">")))
        for sign, (a, b) in zip(condition.signs, pairwise(condition.sides), strict=True)
    ]


def find_domain_facts(expr: Expr) -> list[Fact]:
    """Return the facts that hold wherever the expression is a real number.

    Integrands are left out, and so are powers like x^n.
    """
    found: dict[Fact, None] = {}
    seen, stack = set(), [expr]
    while stack:
        if (node := stack.pop()) in seen:
            continue
        seen.add(node)
        found.update(dict.fromkeys(fact for fact in _find_node_facts(node) if names_in(fact.gap)))
        if isinstance(node, choice):
            stack.append(node.args[0])
        else:
            stack += node.args[2:] if isinstance(node, BINDING) else node.args
    return list(found)


def _find_node_facts(node: Expr) -> Iterator[Fact]:
    """Yield what this node's own operation needs in order to be real, and for a choice what its sides do."""
    if isinstance(node, choice):
        gap, below, otherwise = node.args
        yield from (Fact(build_call(choice, gap, u, 1), sign) for u, sign in find_domain_facts(below))
        yield from (Fact(build_call(choice, gap, 1, u), sign) for u, sign in find_domain_facts(otherwise))
    elif node.is_Pow and node.exp.is_number:
        exponent = collect_terms(node.exp)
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
        yield Fact(build_call(sp.cos, *node.args), "!=")
    elif isinstance(node, within):
        value, low, high = node.args
        yield from (Fact(gap, ">=") for gap in (value - low, high - value) if not gap.has(sp.oo, -sp.oo))


def find_symbolic_powers(expr: Expr) -> list[Expr]:
    """Return the powers like x^n, which are real for a negative x only at some n."""
    return [
        node
        for node in nodes(expr)
        if node.is_Pow and not node.exp.is_number and names_in(node.base) and names_in(node) <= names_in(expr)
    ]


def fact_to_formula(fact: Fact, scope: Scope) -> Formula:
    """Return the fact as a formula that a user could type under `conditions`."""
    terms = sp.Add.make_args(strip_guards(collect_terms(fact.gap)))
    right = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
    left = sp.Add(*terms) + right
    sign: str = fact.sign
    if left.is_number:
        left, right, sign = right, left, sign.replace(">", "<")
    texts = [f"{_format_expr(left)} {sign} {_format_expr(right)}"]
    if left.is_Symbol and right.is_number and left.name in scope.units:
        texts.append(f"{left} {sign} {_format_expr(right)}{_format_si_unit(scope.units[left.name])}")
    return _read_first_valid(
        [*texts, f"{_format_in_si(left, scope)} {sign} {_format_in_si(right, scope)}"], scope
    )


def value_to_formula(value: Expr, name: str, scope: Scope) -> Formula:
    """Return a value of the variable `name` as a formula that a user could type."""
    unit = _format_si_unit(scope.units[name])
    in_si = (
        f"{_format_expr(value)}{unit}"
        if value.is_Number
        else f"({_format_in_si(value, scope)}){unit and '*' + unit}"
    )
    valid = _read_first_valid(
        [f"{name} = {text}" for text in (_format_expr(value), in_si)][value.is_Number :], scope
    )
    return Formula.read(valid.text.partition(" = ")[2], scope)


def _read_first_valid(texts: list[str], scope: Scope) -> Formula:
    for text in texts[:-1]:
        try:
            return Formula.read(text, scope)
        except InputError:
            continue
    return Formula.read(texts[-1], scope)


def _format_expr(expr: Expr) -> str:
    return format_formula(fractions_to_decimals(expr))


def _format_si_unit(unit: Unit) -> str:
    return f"[{format_si_unit(unit.dimension)}]" if any(unit.dimension) else ""


def _format_in_si(expr: Expr, scope: Scope) -> str:
    """Return the text with every quantity divided by its SI unit.

    The dimensions then agree whatever the algebra did.
    """

    def divide_by_units(text: str, *units: Unit) -> Expr:
        above, below = (*map(_format_si_unit, units), "")[:2]
        return sp.Symbol(
            f"({text}{above and '/' + above}{below and '*' + below})" if above or below else text
        )

    def visit(node: Expr) -> Expr:
        if isinstance(node, CURVE_FUNCTIONS):
            curve, (x, y) = node.args[0].name, scope.curves[node.args[0].name]
            at = f"({_format_in_si(node.args[1], scope)}){_format_si_unit(x) and '*' + _format_si_unit(x)}"
            return (
                divide_by_units(f"{curve}({at})", y)
                if isinstance(node, curve_at)
                else divide_by_units(f"slope({curve}, {at})", y, x)
            )
        if node.is_Symbol and node.name in scope.units:
            return divide_by_units(node.name, scope.units[node.name])
        return node.func(*map(visit, node.args), evaluate=False) if node.args else node

    return format_formula(visit(fractions_to_decimals(expr)))
