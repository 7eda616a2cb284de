"""The uncertainties of a question's values, and how they are correlated."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple, Protocol

import numpy as np

from ..numeric.arrays import Floats, Selection, take_rows
from ..numeric.covariance import correlate
from ..planning.plan import Plan
from .question import Question

FITTED = "fitted"  # what a saved fit says `about` its parameters


class Uncertain(Protocol):
    """A value of the uncertainties package."""

    std_dev: float
    derivatives: Mapping["Uncertain", float]


class Uncertainties(NamedTuple):
    """The standard uncertainties of the given values in SI, their correlations, and which were fitted."""

    std_devs: dict[str, Floats]
    correlations: dict[tuple[str, str], Floats | float]
    fitted: frozenset[str]

    def take(self, rows: Selection) -> "Uncertainties":
        """Return the uncertainties of these rows."""
        return Uncertainties(take_rows(self.std_devs, rows), take_rows(self.correlations, rows), self.fitted)


def uncertainties_of(question: Question, plan: Plan) -> Uncertainties:
    """Return the uncertainties of the given values that the plan knows.

    The correlations are those of the sheet's constants and of the case, and those that the values know.
    """
    given, defaults = question.given, question.problem.defaults
    spreads = {n: v.uncertainty for n, v in given.items() if v.uncertainty is not None and n in plan.known}
    case, quantities = question.case, question.problem.quantities
    declared = {
        n for n in spreads if given[n] is defaults.get(n) or (case and given[n] is case.values.get(n))
    }
    own = [
        (a, b, r)
        for a, b, r in question.problem.sheet.correlations
        if all(given.get(n) is defaults.get(n) for n in (a, b))
    ]
    of_case = case.correlations if case else ()
    correlations: dict[tuple[str, str], Floats | float] = {
        (a, b): r for a, b, r in (*own, *of_case) if {a, b} <= declared
    }
    fitted = {n for n in declared if quantities[n].about == FITTED or any(n in pair[:2] for pair in of_case)}
    for a, b in combinations([name for name in spreads if given[name].origin is not None], 2):
        r = np.vectorize(_correlation, otypes=[object])(given[a].origin, given[b].origin)
        if r.any():
            correlations[a, b] = r.astype(float) if r.ndim else r[()]
    return Uncertainties(spreads, correlations, frozenset(fitted))


def _correlation(a: Uncertain, b: Uncertain) -> float:
    # An array may hold plain numbers among the uncertain ones.
    if not (getattr(a, "std_dev", 0) and getattr(b, "std_dev", 0)):
        return 0.0
    if a.derivatives.keys().isdisjoint(b.derivatives):
        return 0.0
    sources = list({**a.derivatives, **b.derivatives})
    return correlate(*([value.derivatives.get(x, 0) * x.std_dev for x in sources] for value in (a, b)))
