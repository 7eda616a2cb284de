"""Functions that stand in for logarithms and powers in a normal form, so that sympy leaves them alone."""

from functools import lru_cache

import sympy as sp

from ...symbolic.trees import Expr, nodes

ln_abs = sp.Function("ln", real=True)
# |base|^exponent, where the base may be zero and the exponent is more than sympy's own powers can bear.
power_abs = sp.Function("power", real=True)
exp_of = sp.Function("exp_of", real=True)

_HIGHEST_DEGREE = 500


def is_polynomial(expr: Expr) -> bool:
    """Return whether the expression divides by nothing but single symbols and numbers."""
    return not any(node.is_Pow and node.exp.is_negative and node.base.args for node in nodes(expr))


def build_exponential(count: Expr, rest: Expr) -> Expr:
    """Return exp(count·rest), by a stand-in if the numerator of `count` is large.

    sympy takes exp(p/q·x) as a polynomial of degree p, so a large p must be hidden from it.
    """
    if count.is_Rational and abs(count.p) > _HIGHEST_DEGREE:
        return exp_of(abs(count) * rest) ** sp.sign(count)
    return sp.exp(count * rest)  # type: ignore[no-any-return]


def log_of_factor(base: Expr) -> Expr:
    """Return ln|base|, undoing an exponential or a stand-in for a power."""
    if base.func == exp_of:
        return base.args[0]
    if base.func == power_abs:
        return base.args[1] * ln_abs(strip_sign(base.args[0]))
    return (
        base.args[0] if isinstance(base, sp.exp) else sp.S.One if base is sp.E else ln_abs(strip_sign(base))
    )


def strip_sign(base: Expr) -> Expr:
    """Return the base without an outer absolute value or a leading minus sign."""
    base = base.args[0] if isinstance(base, sp.Abs) else base
    return -base if base.could_extract_minus_sign() else base


@lru_cache(maxsize=5_000)
def restore_functions(expr: Expr) -> Expr:
    """Return the expression with sympy's own functions in place of the stand-ins."""
    expr = expr.replace(power_abs, lambda u, exponent: sp.Abs(u) ** sp.Float(exponent, 100))
    return expr.replace(exp_of, sp.exp).replace(ln_abs, lambda u: sp.log(sp.Abs(u)))
