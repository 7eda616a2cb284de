"""The values that one input of a step can take, as its unknown runs over its bounds."""

from typing import Any, NamedTuple

import numpy as np

from ..formula.functions import curve_slope
from ..formula.text import unguarded
from ..formula.trees import derivative
from ..numeric.floats import evaluate, spread
from ..numeric.program import Values
from .candidates import compiled
from .isolate import isolate
from .pieces import pieces_of
from .plan import Step
from .zeros import root_search


class Extreme(NamedTuple):
    value: float
    at: float  # the unknown there, which is infinite for an asymptote


def reach(step: Step, name: str, values: Values) -> tuple[Extreme | None, Extreme | None]:
    """The least and the greatest value, each where it is finite and can be established."""
    route = step.routes[0] if len(step.routes) == 1 else None
    found = route and isolate(route.residual, name, step.bounds[name].low >= 0)
    if not route or not found or len(found.branches) != 1 or route.residual.has(curve_slope):
        return None, None
    x, bounds, function = route.unknown, step.bounds[route.unknown], unguarded(found.branches[0])
    turning = root_search(derivative(function, x), x).roots(values, bounds)
    _, region, certain = root_search(function, x).region(values, bounds)
    if not certain:
        return None, None
    _, a, b = pieces_of(region.cut(turning.layers()), 1)
    a, b = a[b - a > 1e-39], b[b - a > 1e-39]  # a step in from the end must stay inside the piece
    ends, inward = np.concatenate([a, b]), np.repeat([1, -1], len(a))

    def at(points: Any) -> Any:
        return spread(evaluate(compiled(function), {**values, x: points})[0], points.shape)

    near, nearer = (
        at(np.where(np.isinf(ends), -inward * far, ends + inward * (gap * abs(ends) + 1 / far)))
        for gap, far in ((1e-11, 1e40), (1e-14, 1e80))
    )
    real = ~np.isnan(nearer)
    # Doubt about turning points far out on an asymptote is no reason to hold back; a sample decides.
    low, high = np.clip(bounds, -1e3, 1e3)
    sample = np.concatenate([np.linspace(low, high, 999), *(s * np.logspace(-30, 30, 999) for s in (1, -1))])
    heights = at(sample[~bounds.excludes(sample)])
    extremes: list[Extreme | None] = []
    for sign in (-1, 1):
        if not real.any():
            return None, None
        i = int(np.nanargmax(sign * nearer))
        size = np.nanmax([abs(nearer[i]), 1e-15 * min(abs(values[name]), 1)])
        settled = (
            abs(near[i] - nearer[i]) <= 1e-7 * size < np.inf
            and not (sign * (heights - nearer[i]) > 1e-7 * size).any()
        )
        value = 0.0 if abs(nearer[i]) < size else float(nearer[i])
        extremes.append(Extreme(value, float(ends[i])) if settled else None)
    return extremes[0], extremes[1]
