"""Rule out a box that holds a singular point of one equation, where its enclosure is ∞ − ∞.

Suppose that only one part of the equation can vanish in the box, and that it is monotone. Then there is at
most one singular point. If the slope's numerator keeps its sign, the residual is monotone on either side of
it. So a side holds no root if, at its outer end, the residual is undefined or is moving away from zero.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..numeric.arrays import Mask, in_all
from ..numeric.enclosures import Enclosures
from ..numeric.intervals import Interval
from ..numeric.program import Program
from ..symbolic.algebra import as_quotient
from ..symbolic.domain import find_domain_edges
from ..symbolic.functions import continued
from ..symbolic.trees import Expr, collect_terms, derivative, names_in, nodes, size, substitute
from .boxes import Boxes, Parameters
from .system import System, stacked

_LARGEST = 400  # in nodes


class _Premises(NamedTuple):
    numerator: Program
    parts: Program  # each part that is singular where it vanishes, and then their slopes


def _factors(expr: Expr, name: str) -> list[Expr]:
    if name not in names_in(expr):
        return []
    if expr.is_Mul:
        return [factor for arg in expr.args for factor in _factors(arg, name)]
    if expr.is_Pow and expr.exp.is_Number:
        return _factors(expr.base, name)
    return [_primitive(expr)[1]]


def _primitive(expr: Expr) -> tuple[Expr, Expr]:
    """As a number times a standard form, so that 1 − x and 2x − 2 are seen to vanish together."""
    content, rest = expr.primitive() if expr.is_Add else (sp.S.One, expr)
    return (-content, -rest) if rest.could_extract_minus_sign() else (content, rest)


def _with_standard_divisors(expr: Expr) -> Expr:
    standard = {}
    for node in nodes(expr):
        if node.is_Pow and node.exp.is_Integer and node.exp < 0:
            content, rest = _primitive(node.base)
            standard[node] = content**node.exp * rest**node.exp
    return substitute(expr, standard)


@lru_cache(maxsize=500)
def _premises(system: System) -> _Premises | None:
    (residual,), (name,) = system.residuals, system.unknowns
    # A power with a varying exponent may be real at single points of a negative base.
    scattered = any(
        node.is_Pow and name in names_in(node.exp) and not node.base.is_Number for node in nodes(residual)
    )
    if size(residual) > _LARGEST or residual.has(continued) or scattered:
        return None
    slope = derivative(residual, name)
    above, below = as_quotient(_with_standard_divisors(slope), name)
    singular = [
        *below,
        *(part for expr in (residual, slope) for parts in find_domain_edges(expr, name) for part in parts),
    ]
    parts = list(dict.fromkeys(factor for part in singular for factor in _factors(collect_terms(part), name)))
    if not parts or size(above) > 10 * _LARGEST or above.has(sp.nan, sp.zoo):
        return None
    return _Premises(Program(above), Program(*parts, *(derivative(part, name) for part in parts)))


def empty_beside_a_singularity(
    system: System, parameters: Parameters, boxes: Boxes, enclosures: Enclosures
) -> Mask:
    if (premises := _premises(system)) is None:
        return np.zeros(len(boxes), bool)
    here, count = system.bound(parameters, boxes), len(premises.parts.exprs) // 2
    (numerator,) = premises.numerator.run(here, enclosures.arithmetic)
    out = stacked(premises.parts.run(here, enclosures.arithmetic), len(boxes))
    parts, slopes = out.take(slice(count)), out.take(slice(count, None))
    empty = numerator.continuous & numerator.signed & (parts.holds_zero.sum(axis=0) <= 1)
    empty &= in_all(parts.continuous & (parts.signed | slopes.signed))
    empty &= boxes.span.magnitude[0] < np.inf
    anchored = np.zeros(len(boxes), bool)  # with both sides undefined, the point between might be a root
    for end, inward in ((boxes.low, 1), (boxes.high, -1)):
        if empty.any():
            chosen = np.flatnonzero(empty)
            point = boxes.having(Interval(end, end)).take(chosen)
            value, slope = system.values_and_slopes.run(
                system.bound(parameters, point), enclosures.arithmetic
            )
            rising, falling = (slope.low > 0, slope.high < 0)[::inward]
            away = value.continuous & (((value.low > 0) & rising) | ((value.high < 0) & falling))
            empty[chosen] = away | value.empty
            anchored[chosen] |= away
    return np.asarray(empty & anchored)
