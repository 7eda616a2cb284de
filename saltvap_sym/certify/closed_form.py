"""Settle a Paving by formulas for its roots, in place of a search.

Algebra says that every root is the value of a branch, unless all members of a pivot are zero. So if
enclosures show that no pivot vanishes, the branches cover all roots; and a branch at which the equation as
written is continuous, and may be zero, is a root.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..numeric.kernel.intervals import (
    Interval,
    excludes_zero,
    holds_zero,
    is_at_least,
    is_continuous,
    is_empty,
)
from ..numeric.tape import Tape
from .boxes import merge_boxes
from .paving import Paving


class Formulas(NamedTuple):
    """The branches that give one unknown, the pivots that they divide by, and the equation as written."""

    unknown: str
    branches: Tape
    pivots: tuple[Tape, ...]
    residual: Tape


def is_clear_of_zero(members: Sequence[Interval]) -> bool:
    """Return whether a pivot is defined, and has a member that is not zero."""
    return is_continuous(members[0]) and any(is_continuous(x) and excludes_zero(x) for x in members)


def apply_formulas(paving: Paving, formulas: Formulas) -> Paving:
    """Return the paving decided, with every real root, or as it was if a premise cannot be shown."""
    values, precision, roots = paving.parameters, paving.precision, []
    if not all(is_clear_of_zero(pivot.enclose(values, precision)) for pivot in formulas.pivots):
        return paving
    for x in formulas.branches.enclose(values, precision):
        if not is_empty(x):
            (residual,) = formulas.residual.enclose({**values, formulas.unknown: x}, precision)
            if holds_zero(residual):
                if not all(is_at_least(part, precision.least_decoration) for part in (x, residual)):
                    return paving
                roots.append((x,))
    distinct = merge_boxes(roots)
    # Branches that overlap may be one root or two. What the last digits cannot tell apart is one.
    if len(distinct) < len(roots) and not precision.is_last:
        return paving
    return paving._amend(pending=(), unresolved=(), roots=distinct)
