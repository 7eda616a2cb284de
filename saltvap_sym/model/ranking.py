"""Put each row's solutions in order of preference, each with its cautions and its uncertainty."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.uncertainty import UncertaintyBudget, propagate
from ..numeric.arrays import Indices, Mask, some
from ..planning.plan import Plan
from ..solve.frame import Frame, Limit, Rough
from ..units.variable import SLACK
from .correlations import Uncertainties
from .explain.cautions import Caution

_ROUNDED = "rounding leaves fewer than 8 digits of {} sure: terms cancel, or the root is double or nearly so"
_LIMIT = "{} is undefined at these values, so its limit is taken"
FIRST_ORDER = "first order fails"
_CURVED = (
    FIRST_ORDER + " for the uncertainty of {}: "
    "within two standard uncertainties the equations curve strongly or lose their solution; "
    "solve --monte-carlo gives an interval that holds"
)


class Flag(NamedTuple):
    """A caution, and the mask of the solutions to which it applies."""

    caution: Caution
    applies: Mask


class RankedSolutions(NamedTuple):
    """Solutions in the order of their rows, and within a row the preferred one first."""

    frame: Frame
    flags: list[Flag]
    budget: UncertaintyBudget | None


def rank_solutions(
    plan: Plan, frame: Frame, cautions: Sequence[Caution], uncertainties: Uncertainties
) -> RankedSolutions:
    """Return the solutions in order of preference, with the cautions that apply and their uncertainty."""
    if frame.row is not None and (np.diff(frame.row) == 0).any():
        frame = frame.take(_order_by_preference(plan, frame, cautions))
    flags = [Flag(caution, caution.applies(frame.bindings)) for caution in cautions]
    for mark, applies in frame.marks.items():
        if isinstance(mark, Limit):
            flags.append(Flag(Caution(_LIMIT.format(mark.term)), applies))
    flags += [
        Flag(Caution(_ROUNDED.format(n)), frame.marks[Rough(n)])
        for n in plan.found
        if Rough(n) in frame.marks
    ]
    budget = None
    if uncertainties.std_devs:
        budget = propagate(plan, frame, *uncertainties.take(frame.rows))
        flags += [Flag(Caution(_CURVED.format(name)), budget.curved[name]) for name in plan.found]
    return RankedSolutions(frame, [flag for flag in flags if some(flag.applies)], budget)


def _order_by_preference(plan: Plan, frame: Frame, cautions: Sequence[Caution]) -> Indices:
    """Return the indices of the distinct solutions, by row and then by preference.

    Those within the fitted ranges come first, then those with fewer of the sheet's notes, then ascending.
    """
    outside, notes = np.zeros(frame.size, bool), np.zeros(frame.size, int)
    for caution in cautions:
        if caution.when:
            notes += caution.applies(frame.bindings)
        else:
            outside |= caution.applies(frame.bindings)
    # Values that differ only by rounding are level, so that the next one decides.
    levels = []
    for name in plan.found:
        column = frame.column(name)
        order = np.lexsort((column, frame.rows))
        level = np.empty(frame.size, np.intp)
        level[order] = np.cumsum(np.append(False, np.diff(column[order]) > SLACK * abs(column[order[1:]])))
        levels.append(level)
    order = np.lexsort((*levels[::-1], notes, outside, frame.rows))
    # Solutions that differ only in what was not asked for are one answer.
    firsts = (
        np.unique(np.stack([frame.rows, *levels])[:, order], axis=1, return_index=True)[1]
        if _may_have_ties(frame, levels)
        else slice(None)
    )
    return order[np.sort(np.arange(frame.size)[firsts])]


def _may_have_ties(frame: Frame, levels: list[Indices]) -> bool:
    return not levels or len(np.unique(frame.rows * frame.size + levels[0])) < frame.size
