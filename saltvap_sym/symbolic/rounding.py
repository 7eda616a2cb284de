"""How far rounding can move the value of an expression."""

from functools import lru_cache

import sympy as sp

from .functions import (
    average,
    choice,
    continued,
    curve_at,
    curve_bend,
    curve_slope,
    finite,
    least,
    log10,
    lying_between,
    quadrature,
    side,
)
from .trees import Expr, partial_derivative, substitute, subtract

_STEEP = (sp.asin, sp.acos, sp.acosh, sp.Pow)
_PERIODIC = (sp.sin, sp.cos, sp.tan)
_FIRST_NUMERIC: dict[object, int] = {quadrature: 2, curve_at: 1}


def absolute_value(expr: Expr) -> Expr:
    """Return the absolute value, unevaluated unless it is of a number."""
    if expr.is_Number:
        return abs(expr)
    if expr.is_Mul and len(expr.args) == 2 and expr.args[0] == -1:
        return absolute_value(expr.args[1])
    return sp.Abs(expr, evaluate=False)


@lru_cache(maxsize=20_000)
def _keeps_relative_accuracy(expr: Expr) -> bool:
    """Return whether it has only products and modest powers of inputs, which keep their relative accuracy."""
    if expr.is_Pow:
        return bool(
            expr.exp.is_Number
            and expr.exp.is_finite
            and abs(expr.exp) <= 4
            and _keeps_relative_accuracy(expr.base)
        )
    return bool(expr.is_Atom or (expr.is_Mul and all(map(_keeps_relative_accuracy, expr.args))))


@lru_cache(maxsize=20_000)
def rounding_scale(expr: Expr) -> Expr:
    """Return an expression which, times EPSILON, estimates the rounding error of `expr`.

    That of its inputs is included. For a sum it is the size of the terms, so it is also the yardstick for a
    residual.
    """
    if _keeps_relative_accuracy(expr) or isinstance(expr, sp.sign | side | curve_slope | curve_bend):
        return absolute_value(expr)
    if isinstance(expr, continued | lying_between | average):
        return absolute_value(expr)  # such forms exist to keep a limit's digits
    if isinstance(expr, choice | least):
        gap = expr.args[0] if isinstance(expr, choice) else subtract(*expr.args)
        return choice(gap, *map(rounding_scale, expr.args[-2:]), evaluate=False)
    if expr.is_Add:
        return sp.Add(*map(rounding_scale, expr.args), evaluate=False)
    if expr.is_Mul:
        terms = []
        for i, arg in enumerate(expr.args):
            if not _keeps_relative_accuracy(arg):
                others = sp.Mul(*expr.args[:i], *expr.args[i + 1 :], evaluate=False)
                terms.append(
                    rounding_scale(arg)
                    if others == -1
                    else _multiply(absolute_value(others), rounding_scale(arg))
                )
        return sp.Add(*terms, evaluate=False)
    terms = [absolute_value(expr)]
    if isinstance(expr, quadrature):
        # A sample of the integrand gives the size where its positive and negative parts cancel.
        integrand, t, start, end = expr.args
        if end != sp.oo:
            sample = substitute(integrand, {t: start + (end - start) * sp.Rational(5, 13)})
            terms.append(absolute_value(_multiply(sample, end - start)))
    for i, arg in enumerate(expr.args):
        if arg.is_Number or i < _FIRST_NUMERIC.get(expr.func, 0):
            continue
        if isinstance(expr, sp.log | log10):
            relative = _multiply(rounding_scale(arg), sp.Pow(absolute_value(arg), -1, evaluate=False))
            terms.append(sp.S.One if _keeps_relative_accuracy(arg) else relative)
            continue
        term = _multiply(
            absolute_value(partial_derivative(expr, i)),
            _cap_scale(rounding_scale(arg)) if isinstance(expr, _PERIODIC) else rounding_scale(arg),
        )
        steep = isinstance(expr, _STEEP) and not (expr.is_Pow and expr.exp.is_Integer)
        terms.append(finite(term, evaluate=False) if steep else term)
    return sp.Add(*terms, evaluate=False)


def _cap_scale(size: Expr) -> Expr:
    """Return the size, capped smoothly at a million.

    Far out, rounding spans whole periods, and would excuse any residual.
    """
    return _multiply(sp.Integer(10**6), sp.tanh(_multiply(size, sp.Rational(1, 10**6)), evaluate=False))


def _multiply(a: Expr, b: Expr) -> Expr:
    return sp.Mul(a, b, evaluate=False)
