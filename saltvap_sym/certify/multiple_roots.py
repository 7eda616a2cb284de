"""With the last digits, settle the boxes in which Newton's operator cannot tell how many roots there are.

Such a root is shown to be there if the equations cannot be told from zero within a hair of one point, or if a
continuous one changes sign. Roots that then agree with it to 13 digits are the same root.
"""

import math
from collections.abc import Sequence

from ..numeric.graph import Node
from ..numeric.kernel.intervals import (
    CONTINUOUS,
    PARTIAL,
    Interval,
    excludes_zero,
    holds_zero,
    is_at_least,
    is_continuous,
    is_narrow,
    is_subset,
    magnitude,
    point,
    width,
)
from ..numeric.tolerances import SMALLEST
from .boxes import Box, Point, do_touch, merge_boxes
from .paving import Paving
from .rolle import find_zeros_by_rolle
from .system import System

HAIR = 1e-60  # beside the size of each unknown
_SAME_ROOT = 1e-13
_SAME_AS_ZERO = 1e-60  # as for any value with the last digits
_WIDER = 1 / 7
_MOST_FORMS = 2


def _enclose(paving: Paving, system: System, box: Box) -> list[Interval]:
    return system.residuals.enclose(system.bind(paving.parameters, box), paving.precision)


def is_solved_within(paving: Paving, system: System, box: Box) -> bool:
    """Return whether each equation is defined and bounded over a box, and may be zero there."""
    residuals = _enclose(paving, system, box)
    return all(holds_zero(r) and is_at_least(r, PARTIAL) and magnitude(r) < math.inf for r in residuals)


def _list_factors(form: Node) -> list[Node]:
    """Return parts of which one is zero wherever the form is."""
    if form.operation == "multiply":
        return [factor for argument in form.arguments for factor in _list_factors(argument)]
    is_positive_power = form.operation == "power" and (form.arguments[1].value or 0) > 0
    if is_positive_power or form.operation in ("divide", "negate", "abs", "square", "sqrt", "whole_power"):
        return _list_factors(form.arguments[0])
    return [] if form.operation == "reciprocal" else [form]


def _find_zeros(paving: Paving, system: System, side: Interval) -> list[Interval] | None:
    """Return points that hold every root in a range: the zeros of each factor of one form of the equation."""
    margin = width(side) * _WIDER + _SAME_ROOT * magnitude(side) + SMALLEST  # so that no root lies at an end
    span, (name,) = (side[0] - margin, side[1] + margin, CONTINUOUS), system.unknowns
    forms = map(_list_factors, (*system.residuals.outputs, *system.redundant))
    for factors in sorted(forms, key=len, reverse=True)[:_MOST_FORMS]:
        zeros = [
            find_zeros_by_rolle(f, name, paving.parameters, span, paving.precision)
            for f in dict.fromkeys(factors)
        ]
        if None not in zeros:
            return [
                zero for some in zeros for zero in some or () if zero[0] <= side[1] and side[0] <= zero[1]
            ]
    return None


def _changes_sign(paving: Paving, system: System, side: Interval) -> bool:
    whole, first, last = (_enclose(paving, system, (x,))[0] for x in (side, point(side[0]), point(side[1])))
    return (
        is_continuous(whole)
        and excludes_zero(first)
        and excludes_zero(last)
        and (first[0] > 0) != (last[0] > 0)
    )


def settle_clusters(paving: Paving, system: System) -> Paving:
    """Return the paving with its unresolved boxes as roots, or dropped, wherever either can be shown."""
    assert paving.precision.is_last
    candidates: list[Box] = []
    clusters: list[Box] = []
    for box in paving.unresolved:
        zeros = _find_zeros(paving, system, box[0]) if len(box) == 1 else None
        candidates += [(zero,) for zero in zeros or ()]
        clusters += [box] if zeros is None else []
    roots, unresolved = list(paving.roots), []
    for box in [*merge_boxes(candidates), *clusters]:
        if not all(map(holds_zero, _enclose(paving, system, box))):
            continue
        is_point = box not in clusters or all(is_narrow(side, HAIR) for side in box)
        is_crossing = (
            len(box) == 1 and is_narrow(box[0], _SAME_ROOT) and _changes_sign(paving, system, box[0])
        )
        if not (is_crossing or (is_point and is_solved_within(paving, system, box))):
            unresolved.append(box)
        elif not any(do_touch(box, root) for root in roots):
            roots.append(box)
    return _absorb_into_roots(paving._amend(unresolved=unresolved, roots=roots))


def add_singular_roots(paving: Paving, system: System, points: Sequence[Point]) -> Paving:
    """Return the paving with a root at each new point within a hair of which the equations hold."""
    assert paving.precision.is_last
    roots = list(paving.roots)
    for place in points:
        box = tuple((x - HAIR * abs(x), x + HAIR * abs(x), CONTINUOUS) for x in place)
        if not any(_is_same_root(box, root) for root in roots) and is_solved_within(paving, system, box):
            roots.append(box)
    return _absorb_into_roots(paving._amend(roots=roots))


def _is_same_root(box: Box, root: Box) -> bool:
    reaches = (_SAME_AS_ZERO if holds_zero(side) else _SAME_ROOT * magnitude(side) for side in root)
    return all(
        is_subset(a, (b[0] - reach, b[1] + reach, CONTINUOUS))
        for a, b, reach in zip(box, root, reaches, strict=True)
    )


def _absorb_into_roots(paving: Paving) -> Paving:
    apart = [box for box in paving.unresolved if not any(_is_same_root(box, root) for root in paving.roots)]
    return paving._amend(unresolved=apart)
