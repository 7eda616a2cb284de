"""The premises on which `certify.kernel.edges` rules out a box around a singular point of one equation.

The contract: the equation and its slope are smooth except where one of the parts is zero, and there the slope
has a zero only where its numerator has.
"""

import sympy as sp

from ..symbolic.algebra import as_quotient
from ..symbolic.domain import find_domain_edges
from ..symbolic.functions import continued
from ..symbolic.trees import Expr, collect_terms, derivative, names_in, nodes, size, substitute

_LARGEST = 400  # in nodes


def _list_factors(expr: Expr, name: str) -> list[Expr]:
    if name not in names_in(expr):
        return []
    if expr.is_Mul:
        return [factor for arg in expr.args for factor in _list_factors(arg, name)]
    if expr.is_Pow and expr.exp.is_Number:
        return _list_factors(expr.base, name)
    return [_split_content(expr)[1]]


def _split_content(expr: Expr) -> tuple[Expr, Expr]:
    """Return it as a number times a standard form, so that 1 − x and 2x − 2 are seen to vanish together."""
    content, rest = expr.primitive() if expr.is_Add else (sp.S.One, expr)
    return (-content, -rest) if rest.could_extract_minus_sign() else (content, rest)


def _standardise_divisors(expr: Expr) -> Expr:
    standard = {}
    for node in nodes(expr):
        if node.is_Pow and node.exp.is_Integer and node.exp < 0:
            content, rest = _split_content(node.base)
            standard[node] = content**node.exp * rest**node.exp
    return substitute(expr, standard)


def find_edge_premises(residual: Expr, name: str) -> list[Expr]:
    """Return the slope's numerator, the parts that are singular at zero, and their slopes, if any."""
    # A power with a varying exponent may be real at single points of a negative base.
    scattered = any(
        node.is_Pow and name in names_in(node.exp) and not node.base.is_Number for node in nodes(residual)
    )
    if (
        size(residual) > _LARGEST
        or residual.has(continued)
        or scattered
        or not any(find_domain_edges(residual, name))
    ):
        return []
    slope = derivative(residual, name)
    above, below = as_quotient(_standardise_divisors(slope), name)
    singular = [
        *below,
        *(part for e in (residual, slope) for parts in find_domain_edges(e, name) for part in parts),
    ]
    parts = list(
        dict.fromkeys(factor for part in singular for factor in _list_factors(collect_terms(part), name))
    )
    if not parts or size(above) > 10 * _LARGEST or above.has(sp.nan, sp.zoo):
        return []
    return [above, *parts, *(derivative(part, name) for part in parts)]
