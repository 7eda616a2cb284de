"""Cheap, bounded operations on sympy trees.

sympy's own `subs` and `diff` evaluate as they build, which is slow and can hang: 1000^1.2345678901
as exact numbers asks for an integer of ten billion digits. These evaluate only sums and products.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import UndefinedFunction

from .functions import curve_at, curve_bend, curve_slope, log10, quadrature, side, within

Expr = Any
_UNDOES = {(sp.exp, sp.log), (sp.log, sp.exp)}
_U = sp.Dummy("u")


def nodes(*exprs: Expr) -> Iterator[Expr]:
    """Each distinct subexpression once, however often it is shared."""
    seen, stack = set(), list(reversed(exprs))
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            yield node
            stack.extend(reversed(node.args))


@lru_cache(maxsize=100_000)
def names_in(expr: Expr) -> frozenset[str]:
    if expr.is_Symbol:
        return frozenset([expr.name])
    names: frozenset[str] = frozenset().union(*map(names_in, expr.args))
    return names - {expr.args[1].name} if isinstance(expr, quadrature) else names


@lru_cache(maxsize=100_000)
def size(expr: Expr) -> int:
    """The number of nodes when written out."""
    return 1 + sum(map(size, expr.args))


def power(base: Expr, exponent: Expr) -> Expr:
    exponent = sp.S(exponent)
    if exponent.is_Number and exponent.is_finite:
        factor = base.as_coeff_Mul()[0]
        if abs(exponent) > 1e9 and abs(factor) != 1:
            return sp.nan
        bits = max(abs(factor.p), factor.q).bit_length() if factor.is_Rational else 1
        if exponent.is_Rational and (exponent.q > 12 or abs(exponent.p) * bits > 20_000):
            exponent = sp.Float(exponent, 40)
    return sp.Pow(base, exponent)


def build(function: Any, args: Sequence[Expr]) -> Expr:
    if function in (sp.Add, sp.Mul):
        return function(*args)
    if isinstance(function, UndefinedFunction):
        return function(*args)
    if function is sp.Pow:
        return power(*args)
    if (function, args[0].func) in _UNDOES:
        return args[0].args[0]
    if function in (sp.log, log10):
        if args[0] == 1:
            return sp.S.Zero
        # ln(c*10^y) as ln c + y ln 10, which does not overflow.
        factors = sp.Mul.make_args(args[0])
        for i, factor in enumerate(factors):
            base, exponent = factor.as_base_exp()
            if base.is_Atom and base.is_number and base.is_positive and not exponent.is_number:
                scale = 1 if (function, base) in ((sp.log, sp.E), (log10, 10)) else build(function, [base])
                return exponent * scale + build(function, [sp.Mul(*factors[:i], *factors[i + 1 :])])
    if function is sp.exp and args[0] == 0:
        return sp.S.One
    return function(*args, evaluate=False)


def call(function: Any, *args: Expr) -> Expr:
    return build(function, [sp.S(arg) for arg in args])


def substituted(expr: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """Replace subexpressions, and collect like terms throughout."""
    done = dict(replacements)

    def visit(node: Expr) -> Expr:
        if node not in done:
            done[node] = build(node.func, [visit(arg) for arg in node.args]) if node.args else node
        return done[node]

    return visit(expr)


def collected(expr: Expr) -> Expr:
    return substituted(expr, {})


@lru_cache(maxsize=64)
def _outer_derivative(function: Any) -> Expr:
    if function in (sp.Abs, sp.sign, side):
        return sp.sign(_U, evaluate=False) if function is sp.Abs else sp.S.Zero
    return function(_U).fdiff()


def partial(expr: Expr, index: int) -> Expr:
    """The derivative of a power or function with respect to one of its arguments."""
    if expr.is_Pow:
        base, exponent = expr.args
        return expr * call(sp.log, base) if index else exponent * power(base, exponent - 1)
    if isinstance(expr, quadrature):
        integrand, t, *_ = expr.args
        return (-1 if index == 2 else 1) * substituted(integrand, {t: expr.args[index]})
    if isinstance(expr, curve_at | curve_slope | curve_bend):
        return call(curve_slope if isinstance(expr, curve_at) else curve_bend, *expr.args)
    if isinstance(expr, within):
        return sp.S.One
    return substituted(_outer_derivative(expr.func), {_U: expr.args[0]})


@lru_cache(maxsize=20_000)
def derivative(expr: Expr, name: str) -> Expr:
    if name not in names_in(expr):
        return sp.S.Zero
    if expr.is_Symbol:
        return sp.S.One
    terms = []
    for i, arg in enumerate(expr.args):
        if (inner := derivative(arg, name)) == 0:
            continue
        if expr.is_Add:
            terms.append(inner)
        elif expr.is_Mul:
            terms.append(sp.Mul(*expr.args[:i], inner, *expr.args[i + 1 :]))
        elif isinstance(expr, quadrature) and i == 0:
            terms.append(call(quadrature, inner, *expr.args[1:]))
        else:
            terms.append(partial(expr, i) * inner)
    return sp.Add(*terms)
