"""Limits, by sympy's algorithm, with a budget of work."""

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp
from sympy.core.cache import clear_cache

from ..errors import InputError
from ..units.variable import Range
from .functions import CURVE_FUNCTIONS, ELEMENTARY, choice, least, log10, quadrature
from .metering import OutOfWork, limit_calls
from .printing import format_formula
from .trees import Expr, collect_terms, divisors_in, names_in, nodes, replace_verbatim, substitute

_MOST_CALLS = 2_000_000
_FINEST_EXPONENT = 10**4  # the greatest denominator that sympy is given as exact
_KNOWN = (sp.Add, sp.Mul, sp.Pow, sp.sign, *ELEMENTARY.values())


def take_limit(body: Expr, t: Expr, point: Expr, bounds: Mapping[str, Range]) -> Expr:
    """Return the limit of `body` as t goes to `point`, from each side that the bounds of t allow.

    Other names are taken to lie inside their bounds.
    """
    name = t.name.rstrip("‴")
    ranges = {other: bounds.get(other, Range()) for other in (*names_in(body), *names_in(point))}
    question = (collect_terms(body), t, collect_terms(point), tuple(sorted(ranges.items())), bounds[name])
    return _add_zero_cases(_take_generic_limit(*question), *question)


def _add_zero_cases(
    usual: Expr, body: Expr, t: Expr, point: Expr, ranges: tuple[tuple[str, Range], ...], own: Range
) -> Expr:
    """Return the `usual` limit, with a case for each part whose being zero changes it.

    exp(−k t) goes to 0 unless k is 0. So the limit is also taken with each such part at zero.
    """
    found = usual
    for part in _find_vanishing_parts(body, t, dict(ranges)):
        zero = {part: sp.S.Zero}
        at_zero = (substitute(body, zero), t, substitute(point, zero), ranges, own)
        if at_zero[0].has(sp.nan):
            continue
        try:
            limit_at_zero = _take_generic_limit(*at_zero)
        except InputError:
            limit_at_zero = sp.nan
        # A divisor may be the same part in another form, which the substitution does not see.
        hidden = part.args and any(names_in(u) & names_in(part) for u in divisors_in(usual))
        if limit_at_zero == substitute(usual, zero) is not sp.nan and not hidden:
            continue
        special = _add_zero_cases(limit_at_zero, *at_zero)
        found = choice(part, found, choice(-part, found, special, evaluate=False), evaluate=False)
    return found


def _find_vanishing_parts(body: Expr, t: Expr, ranges: Mapping[str, Range]) -> list[Expr]:
    """Return the names, and the sums and logarithms such as 1 − x, that are free of t and may be zero."""
    names = sorted(names_in(body) - {t.name})
    found: list[Expr] = [sp.Symbol(name) for name in names if not ranges[name].excludes(0.0)]
    signed: dict[Expr, Expr] = {sp.Symbol(name): _make_signed_dummy(name, ranges[name]) for name in names}
    for parent in (node for node in nodes(body) if t.name in names_in(node)):
        for factor in (factor for arg in parent.args for factor in sp.Mul.make_args(arg)):
            part = factor.base if factor.is_Pow else factor
            is_compound = isinstance(part, sp.Add | sp.log | log10) and not part.has(
                choice, least, quadrature
            )
            if is_compound and names_in(part) and t.name not in names_in(part):
                found += [] if _evaluate_tree(replace_verbatim(part, signed)).is_nonzero else [part]
    return list(dict.fromkeys(found))


@lru_cache(maxsize=256)
def _take_generic_limit(
    body: Expr, t: Expr, point: Expr, ranges: tuple[tuple[str, Range], ...], own: Range
) -> Expr:
    """Return sympy's limit, with the other names off their bounds. Raise InputError if there is none."""
    what = f"the limit as {format_formula(t)} goes to {format_formula(point)}"
    opaque = [n for n in nodes(body) if isinstance(n, (choice, least, quadrature, *CURVE_FUNCTIONS))]
    if any(t.name in names_in(node) for node in opaque):
        raise InputError(f"{what} cannot be taken through an if, min, max, integral or curve")
    stand_ins: dict[Expr, Expr] = {node: sp.Dummy(real=True) for node in opaque}
    stand_ins |= {sp.Symbol(name): _make_signed_dummy(name, span) for name, span in ranges if name != t.name}
    stand_ins[t] = sp.Dummy("t", real=True)
    clear_cache()
    try:
        with limit_calls(_MOST_CALLS):
            expr, at = (_evaluate_tree(replace_verbatim(part, stand_ins)) for part in (body, point))
            found = [sp.limit(expr, stand_ins[t], at, side) for side in _choose_direction(point, own)]
            real = [value for value in found if not value.has(sp.I)] or found
            agree = all(value == real[0] or sp.simplify(value - real[0]) == 0 for value in real)
    except (OutOfWork, Exception):  # sympy gives up in many ways
        raise InputError(
            f"{what} could not be found; bounds that give each variable's sign may help"
        ) from None
    if not agree:
        raise InputError(f"{what} differs on its two sides; bound the variable to one of them")
    if not all(_is_elementary(node) for node in nodes(real[0])):
        raise InputError(f"{what} is infinite, does not exist, or depends on a sign that no bound gives")
    return replace_verbatim(real[0], {new: old for old, new in stand_ins.items()})


def _make_signed_dummy(name: str, span: Range) -> Expr:
    if span.low >= 0:
        return sp.Dummy(name, positive=True)
    return sp.Dummy(name, negative=True) if span.high <= 0 else sp.Dummy(name, real=True)


def _evaluate_tree(expr: Expr) -> Expr:
    """Rebuild the tree with sympy's evaluation, and with simple floats as exact ratios."""
    if expr.is_Float:
        ratio = sp.Rational(expr).limit_denominator(_FINEST_EXPONENT)
        return ratio if float(ratio) == float(expr) else expr
    arguments = [_evaluate_tree(arg) for arg in expr.args]
    if isinstance(expr, log10):
        return sp.log(*arguments) / sp.log(10)  # type: ignore[no-any-return]
    return expr.func(*arguments) if arguments else expr


def _choose_direction(point: Expr, span: Range) -> str:
    if point.is_Number and float(point) >= span.high:
        return "-"
    return "+" if point.is_Number and float(point) <= span.low else "+-"


def _is_elementary(node: Expr) -> bool:
    if node.is_Atom:
        return bool(node.is_Symbol or (node.is_finite and node.is_extended_real))
    return node.func in _KNOWN
