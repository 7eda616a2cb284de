"""Definite integrals in closed form, by a few rules that always finish."""

import sympy as sp

from .trees import Expr, build_call, derivative, names_in, nodes, power, size, substitute

_MAX_SIZE = 80


def integrate_definite(integrand: Expr, t: Expr, start: Expr, end: Expr) -> Expr | None:
    """Return the definite integral in closed form, or None if no rule applies.

    The rules are for sums of powers and exponentials of what is linear in t, and for ratios that split into
    those. The result is no real number where the integral would cross a pole.
    """
    if size(integrand) > _MAX_SIZE or any(
        n.is_Pow and n.exp.is_Integer and abs(n.exp) > 12 for n in nodes(integrand)
    ):
        return None
    total = []
    for term in sp.Add.make_args(sp.expand_mul(integrand)):
        if (whole := _integrate_term(term, t, start, end)) is None:
            factor, rest = term.as_independent(t, as_Add=False)
            if not rest.is_rational_function(t) or rest.has(sp.Float):
                return None
            parts = [_integrate_term(part, t, start, end) for part in sp.Add.make_args(sp.apart(rest, t))]
            if any(part is None for part in parts):
                return None
            whole = factor * sp.Add(*parts)
        total.append(whole)
    return sp.Add(*total)


def _integrate_term(term: Expr, t: Expr, start: Expr, end: Expr) -> Expr | None:
    """Return the integral of a constant, or of a power or exponential of what is linear in t; else None."""
    factor, rest = term.as_independent(t, as_Add=False)
    if rest == 1:
        return factor * (end - start)
    inner, exponent = (rest.args[0], None) if isinstance(rest, sp.exp) else rest.as_base_exp()
    rate = derivative(inner, t.name)
    if t.name in names_in(rate) or rate == 0 or (exponent is not None and not exponent.is_Number):
        return None
    first, last = (substitute(inner, {t: limit}) for limit in (start, end))
    if exponent is None:
        return factor * (build_call(sp.exp, last) - build_call(sp.exp, first)) / rate
    if exponent == -1:
        return factor * build_call(sp.log, last / first) / rate
    rise = power(last, exponent + 1) - power(first, exponent + 1)
    if exponent < -1:
        rise *= build_call(sp.sign, power(last / first, sp.S.Half))
    return factor * rise / ((exponent + 1) * rate)
