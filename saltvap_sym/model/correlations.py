"""The uncertainties of a question's values, and how they are correlated."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple, Protocol

import numpy as np

from ..numeric.arrays import Floats, Selection, scalar, taken
from ..solve.plan import Plan
from .question import Question


class Uncertain(Protocol):
    """A value of the uncertainties package."""

    std_dev: float
    derivatives: Mapping["Uncertain", float]


class Uncertainties(NamedTuple):
    spreads: dict[str, Floats]
    correlations: dict[tuple[str, str], Floats]

    def take(self, rows: Selection) -> "Uncertainties":
        return Uncertainties(taken(self.spreads, rows), taken(self.correlations, rows))


def uncertainties_of(question: Question, plan: Plan) -> Uncertainties:
    """The correlations are those of the sheet's constants, and those that the values know."""
    given, defaults = question.given, question.problem.defaults
    spreads = {n: v.uncertainty for n, v in given.items() if v.uncertainty is not None and n in plan.known}
    correlations = {
        (a, b): scalar(r)
        for a, b, r in question.problem.sheet.correlations
        if all(name in spreads and given[name] is defaults[name] for name in (a, b))
    }
    for a, b in combinations([name for name in spreads if given[name].origin is not None], 2):
        r = np.vectorize(_correlation, otypes=[float])(given[a].origin, given[b].origin)
        if r.any():
            correlations[a, b] = r[()]
    return Uncertainties(spreads, correlations)


def _correlation(a: Uncertain, b: Uncertain) -> float:
    # An array may hold plain numbers among the uncertain ones.
    if not (getattr(a, "std_dev", 0) and getattr(b, "std_dev", 0)):
        return 0.0
    shared = sum(slope * b.derivatives.get(x, 0) * x.std_dev**2 for x, slope in a.derivatives.items())
    return float(shared / (a.std_dev * b.std_dev))
