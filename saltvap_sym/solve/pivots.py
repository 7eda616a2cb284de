"""Show by enclosures that algebra did not divide by zero: that the members of a pivot do not all vanish."""

from functools import lru_cache

import numpy as np

from ..certify.boxes import Boxes, Parameters
from ..certify.search import Budget, branch_and_prune
from ..certify.system import System
from ..numeric.arrays import Mask, make_mask
from ..numeric.enclosures import FLOAT_ENCLOSURES, Enclosures
from ..numeric.intervals import Interval
from ..numeric.program import compiled
from ..symbolic.removable import remove_singularities
from ..symbolic.trees import Expr, names_in
from ..units.variable import Range

Pivot = tuple[Expr, ...]
_BUDGET = Budget(work=2e6, boxes=200)


def clear_of_zero(
    pivots: tuple[Pivot, ...], parameters: Parameters, size: int, enclosures: Enclosures
) -> Mask:
    """Where each pivot is defined, and has a member that is not zero."""
    clear = np.ones(size, bool)
    for pivot in pivots:
        members, nonzero = (
            compiled(*map(remove_singularities, pivot)).run(parameters, enclosures.arithmetic),
            np.zeros(size, bool),
        )
        for member in members:
            nonzero |= member.continuous & member.signed
        clear &= members[0].continuous & nonzero
    return clear


def clear_throughout(
    pivots: tuple[Pivot, ...], name: str, bounds: Range, parameters: Parameters, size: int
) -> Mask:
    """The same for pivots that may hold an unknown, at every value within its bounds."""
    floats = {n: p.in_floats() if isinstance(p, Interval) else p for n, p in parameters.items()}
    with FLOAT_ENCLOSURES.digits.active():
        clear = np.ones(size, bool)
        for pivot in pivots:
            fixed = tuple(member for member in pivot if name not in names_in(member))
            rows = (
                np.flatnonzero(~clear_of_zero((fixed,), floats, size, FLOAT_ENCLOSURES))
                if fixed
                else np.arange(size)
            )
            if len(rows) and len(fixed) < len(pivot):
                whole = Boxes.of(rows, [Interval(*np.array(bounds.widen())[:, None])])
                pruned = branch_and_prune(
                    _common_zeros(pivot, name), floats, whole, FLOAT_ENCLOSURES, _BUDGET
                )
                rows = np.append(pruned.settled.row, pruned.unfinished.row)
            clear &= ~make_mask(size, rows)
    return clear


@lru_cache(maxsize=500)
def _common_zeros(pivot: Pivot, name: str) -> System:
    first, *others = (remove_singularities(member) for member in pivot if name in names_in(member))
    return System((first,), (name,), (None,), tuple(others))
