"""Closed forms on many rows, checked once for all of them.

Peeling an equation gives an equivalent one wherever the original is defined. So if interval arithmetic
shows, over the whole range of every column, that each equation is defined, well conditioned and within
bounds, no row needs a check of its own. Where it cannot show that, the caller checks row by row.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..formula.functions import quadrature
from ..formula.symbolic import Formula
from ..formula.trees import names_in
from ..numeric.floats import evaluate, taken
from ..numeric.intervals import INTERVALS
from ..numeric.program import Program
from .candidates import compiled
from .plan import Plan, Step
from .zeros import edges

BATCH = 65_536  # rows whose intermediate results stay in the processor's cache
_ROUGH = 1e-10

Spans = dict[str, Any]


def _explicit(step: Step) -> bool:
    found = step.routes[0].isolation if len(step.unknowns) == 1 else None
    return bool(found and found.exact and len(found.branches) == 1 and not found.branches[0].has(quadrature))


@lru_cache(maxsize=500)
def _domain(step: Step) -> Program:
    written = step.relations[0].written
    return Program(*dict.fromkeys(u for name in sorted(names_in(written)) for u in edges(written, name)[0]))


def _span(value: Any) -> Any:
    return (value.min(), value.max()) if isinstance(value, np.ndarray | np.floating) else value


def verdict(condition: Formula, spans: Spans) -> bool | None:
    """Whether it holds in every row, or in none. None if it may go either way."""
    sides, found = compiled(*condition.sides).run(spans, INTERVALS), []
    for sign, a, b in zip(condition.signs, sides, sides[1:], strict=False):
        below, above = (x[1] < y[0] - 1e-12 * (abs(x[1]) + abs(y[0])) for x, y in ((a, b), (b, a)))
        found.append(sign == "!=" or below == (sign[0] == "<") if below or above else None)
    return False if False in found else None if None in found else True


def in_bulk(plan: Plan, values: Mapping[str, Any], size: int) -> tuple[dict[str, Any], Spans] | None:
    """The wanted columns and the range of every name, if each row is shown to have just this one solution."""
    if not all(map(_explicit, plan.steps)):
        return None
    columns = {name: np.empty(size) for name in plan.found}
    programs = {step.unknowns[0]: compiled(*step.routes[0].isolation.branches) for step in plan.steps}  # type: ignore[union-attr]
    watched = [*(name for name, value in values.items() if type(value) is np.ndarray), *programs]
    ends = []
    for first in range(0, size, BATCH):
        here = taken(values, rows := slice(first, first + BATCH))
        for name, program in programs.items():
            (here[name],) = evaluate(program, here)
        for name, column in columns.items():
            column[rows] = here[name]
        ends.append([_span(here[name]) for name in watched])
    lows, highs = np.min(ends, axis=0)[:, 0], np.max(ends, axis=0)[:, 1]
    spans = {name: _span(value) for name, value in here.items() if name not in watched}
    spans |= {name: (low, high) for name, low, high in zip(watched, lows, highs, strict=True)}
    limits = np.clip([plan.bounds[name] for name in watched], -1e150, 1e150)
    sound = (
        ((lows >= limits[:, 0]) & (highs <= limits[:, 1])).all()
        and all(verdict(condition, spans) for stage in plan.conditions for condition in stage)
        and all(low >= 0 for step in plan.steps for low, _ in _domain(step).run(spans, INTERVALS))
        and all(step.system.worst_error(spans) < _ROUGH for step in plan.steps)
    )
    return (columns, spans) if sound else None
