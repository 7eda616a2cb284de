"""Cheap, bounded operations on sympy trees.

sympy's own `subs` and `diff` evaluate as they build, which is slow and can hang: 1000^1.2345678901
as exact numbers asks for an integer of ten billion digits. These evaluate only sums and products.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias, TypeVar, cast

import sympy as sp
from sympy.core.function import UndefinedFunction

from .functions import (
    BINDING,
    average,
    choice,
    continued,
    curve_at,
    curve_bend,
    curve_slope,
    least,
    limit_of,
    log10,
    lying_between,
    quadrature,
    side,
    within,
    x_log_x,
)

Expr: TypeAlias = sp.Expr
Part = TypeVar("Part", bound=Expr)
FLOAT_DIGITS = 100  # of an exponent that is too long to keep exact
_FINEST_EXACT = 12  # the greatest denominator of an exponent that stays exact
_UNDOES = {(sp.exp, sp.log), (sp.log, sp.exp)}
_AT_ZERO = {
    **dict.fromkeys((sp.exp, sp.cos, sp.cosh), sp.S.One),
    **dict.fromkeys((sp.sin, sp.tan, sp.sinh, sp.tanh, sp.asin, sp.atan, sp.asinh, sp.atanh), sp.S.Zero),
    sp.erf: sp.S.Zero,
}
_U = sp.Dummy("u")


def nodes(*exprs: Expr) -> Iterator[Expr]:
    """Yield each distinct subexpression once, however often it is shared."""
    seen, stack = set(), list(reversed(exprs))
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            yield node
            stack.extend(reversed(node.args))


@lru_cache(maxsize=100_000)
def names_in(expr: Expr) -> frozenset[str]:
    """Return the names of the free symbols, without the bound variables of integrals and limits."""
    if expr.is_Symbol:
        return frozenset([expr.name])
    names: frozenset[str] = frozenset().union(*map(names_in, expr.args))
    return names - {expr.args[1].name} if isinstance(expr, BINDING) else names


@lru_cache(maxsize=100_000)
def size(expr: Expr) -> int:
    """Return the number of nodes when written out."""
    return 1 + sum(map(size, expr.args))


def _is_too_fine(exponent: Expr) -> bool:
    return bool(exponent.is_Rational and exponent.q > _FINEST_EXACT)


@lru_cache(maxsize=100_000)
def _float_long_exponents(expr: Expr) -> Expr:
    """Return the tree with each long decimal c in exp(c·ln(…)) as a float.

    In any product sympy turns exp(c·ln(k·x)) into k^c·x^c, so a long decimal c must not stay exact.
    """
    arguments = tuple(map(_float_long_exponents, expr.args))
    if isinstance(expr, sp.exp):
        factors = (node for node in nodes(*arguments) if node.is_Mul and node.has(sp.log))
        fine = {arg for factor in factors for arg in factor.args if _is_too_fine(arg)}
        arguments = (
            replace_verbatim(arguments[0], {number: sp.Float(number, FLOAT_DIGITS) for number in fine}),
        )
    return expr if arguments == expr.args else expr.func(*arguments, evaluate=False)


def power(base: Expr, exponent: Expr | int) -> Expr:
    """Return base^exponent, with the exponent as a float where an exact one would be too costly."""
    exponent = sp.S(exponent)
    if exponent.is_Number and exponent.is_finite:
        factor = base.as_coeff_Mul()[0]
        huge = abs(exponent.p) > 10**9 * exponent.q if exponent.is_Rational else abs(exponent) > 10**9
        if huge and abs(factor) != 1:
            return sp.nan
        bits = max(abs(factor.p), factor.q).bit_length() if factor.is_Rational else 1
        if _is_too_fine(exponent) or (exponent.is_Rational and abs(exponent.p) * bits > 20_000):
            exponent = sp.Float(exponent, FLOAT_DIGITS)
    return sp.Pow(_float_long_exponents(base), exponent)


def build_node(function: Callable[..., Expr], args: Sequence[Expr]) -> Expr:
    """Return the function applied to the arguments, with only cheap simplifications."""
    if function is choice:  # before all else, since the side not taken may be undefined
        gap, below, otherwise = args
        if gap.is_Number and gap.is_finite:
            return below if gap < 0 else otherwise
        return choice(*args, evaluate=False)
    # Settled here, since sympy would ask whether each other part is finite, which is slow and can raise.
    if any(arg is sp.nan or arg is sp.zoo for arg in args):
        return sp.nan
    if function is sp.Mul and any(arg is sp.S.Zero for arg in args):
        return sp.S.Zero
    if function in (sp.Add, sp.Mul):
        return function(*args)
    if isinstance(function, UndefinedFunction):
        return cast(Expr, function(*args))
    if function is sp.Pow:
        return power(*args)
    if (function, args[0].func) in _UNDOES:
        return args[0].args[0]
    if function in (sp.log, log10):
        if args[0] == 1:
            return sp.S.Zero
        if args[0] == 0:
            return sp.nan
        # ln(c*10^y) as ln c + y ln 10, which does not overflow.
        factors = sp.Mul.make_args(args[0])
        for i, factor in enumerate(factors):
            base, exponent = factor.as_base_exp()
            if base.is_Atom and base.is_number and base.is_positive and not exponent.is_number:
                scale = (
                    1 if (function, base) in ((sp.log, sp.E), (log10, 10)) else build_node(function, [base])
                )
                return exponent * scale + build_node(function, [sp.Mul(*factors[:i], *factors[i + 1 :])])
    if args[0] == 0 and function in _AT_ZERO:
        return _AT_ZERO[function]
    return _float_long_exponents(function(*args, evaluate=False))


def build_call(function: Callable[..., Expr], *args: Expr | int) -> Expr:
    """Return `build_node` of arguments that are given one by one, and may be Python integers."""
    return build_node(function, [sp.S(arg) for arg in args])


def subtract(a: Expr, b: Expr) -> Expr:
    """Return a − b unevaluated, so that it is undefined wherever either is."""
    return sp.Add(a, sp.Mul(-1, b, evaluate=False), evaluate=False)


def build_max(a: Expr, b: Expr) -> Expr:
    """Return the greater of a and b, written as −least(−a, −b)."""
    negatives = (sp.Mul(-1, x, evaluate=False) for x in (a, b))
    return sp.Mul(-1, least(*negatives, evaluate=False), evaluate=False)


def guard_nonnegative(gap: Expr) -> Expr:
    """Return a term that is zero where gap is not negative, and no number elsewhere.

    Collecting terms drops it.
    """
    return sp.Mul(0, within(gap, 0, sp.oo, evaluate=False), evaluate=False)


def substitute(expr: Expr, replacements: Mapping[Part, Expr]) -> Expr:
    """Replace subexpressions, and collect like terms throughout."""
    done: dict[Expr, Expr] = dict(replacements.items())

    def visit(node: Expr) -> Expr:
        if node not in done:
            done[node] = build_node(node.func, [visit(arg) for arg in node.args]) if node.args else node
        return done[node]

    return visit(expr)


@lru_cache(maxsize=100_000)
def collect_terms(expr: Expr) -> Expr:
    """Return the expression rebuilt with its like terms collected."""
    return build_node(expr.func, list(map(collect_terms, expr.args))) if expr.args else expr


@lru_cache(maxsize=64)
def _outer_derivative(function: Callable[..., Expr]) -> Expr:
    if function is x_log_x:
        return 1 + build_call(sp.log, _U)
    if function in (sp.Abs, sp.sign, side):
        return sp.sign(_U, evaluate=False) if function is sp.Abs else sp.S.Zero
    return function(_U).fdiff()


def partial_derivative(expr: Expr, index: int) -> Expr:
    """Return the derivative of a power or function with respect to one of its arguments."""
    if expr.is_Pow:
        base, exponent = expr.args
        return expr * build_call(sp.log, base) if index else exponent * power(base, exponent - 1)
    if isinstance(expr, quadrature):
        integrand, t, *_ = expr.args
        return (-1 if index == 2 else 1) * substitute(integrand, {t: expr.args[index]})
    if isinstance(expr, curve_at | curve_slope | curve_bend):
        return build_call(curve_slope if isinstance(expr, curve_at) else curve_bend, *expr.args)
    if isinstance(expr, within):
        return sp.S.One
    return substitute(_outer_derivative(expr.func), {_U: expr.args[0]})


@lru_cache(maxsize=20_000)
def derivative(expr: Expr, name: str) -> Expr:
    """Return the derivative with respect to `name`, with all other names held fixed."""
    if name not in names_in(expr):
        return sp.S.Zero
    if expr.is_Symbol:
        return sp.S.One
    if isinstance(expr, continued):
        written, regular, *where = expr.args
        return build_call(continued, derivative(written, name), derivative(regular, name), *where)
    if isinstance(expr, choice | least):
        gap = expr.args[0] if isinstance(expr, choice) else subtract(*expr.args)
        slopes = [derivative(arg, name) for arg in expr.args[-2:]]
        return slopes[0] if slopes[0] == slopes[1] else build_call(choice, gap, *slopes)
    if isinstance(expr, limit_of):
        return expr  # only its names count until a model has worked it out
    if isinstance(expr, lying_between):
        return derivative(expr.args[0], name)
    if isinstance(expr, average):
        return _differentiate_average(expr, name)
    expr, terms = _float_long_exponents(expr), []
    for i, arg in enumerate(expr.args):
        if (inner := derivative(arg, name)) == 0:
            continue
        if expr.is_Add:
            terms.append(inner)
        elif expr.is_Mul:
            terms.append(sp.Mul(*expr.args[:i], inner, *expr.args[i + 1 :]))
        elif isinstance(expr, quadrature) and i == 0:
            terms.append(build_call(quadrature, inner, *expr.args[1:]))
        else:
            terms.append(partial_derivative(expr, i) * inner)
    return sp.Add(*terms)


def build_average(body: Expr, t: Expr, start: Expr, end: Expr, a: Expr | int, b: Expr | int) -> Expr:
    """Return the `average` of `body`, or `body` itself if it is free of t."""
    return build_call(average, body, t, start, end, a, b) if t.name in names_in(body) else body


def _differentiate_average(expr: Expr, name: str) -> Expr:
    """Return the derivative of an `average`.

    Moving an end moves each point by its share of the way, which shifts the weights toward that end.
    """
    body, t, start, end, a, b = expr.args
    slope = derivative(body, t.name)
    return sp.Add(
        build_average(derivative(body, name), t, start, end, a, b),
        derivative(end, name) * a / (a + b) * build_average(slope, t, start, end, a + 1, b),
        derivative(start, name) * b / (a + b) * build_average(slope, t, start, end, a, b + 1),
    )


def divisors_in(expr: Expr) -> list[Expr]:
    """Return what the expression divides by, with the cosine of each tangent.

    Numbers are left out, and so is what holds a bound variable.
    """
    found = [node.base for node in nodes(expr) if node.is_Pow and node.exp.is_negative]
    found += [build_call(sp.cos, *node.args) for node in nodes(expr) if isinstance(node, sp.tan)]
    return [u for u in found if names_in(u) and names_in(u) <= names_in(expr)]


def replace_verbatim(expr: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """Replace subexpressions, and leave all else as it is written."""
    done = dict(replacements)

    def visit(node: Expr) -> Expr:
        if node not in done:
            arguments = tuple(map(visit, node.args))
            done[node] = node if arguments == node.args else node.func(*arguments, evaluate=False)
        return done[node]

    return visit(expr)
