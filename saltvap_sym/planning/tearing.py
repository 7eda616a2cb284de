"""Tear a block: choose a few unknowns from which the equations give the rest, one after another.

Nothing is substituted, and nothing rests on the choice but speed.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..symbolic.trees import Expr, names_in
from ..units.variable import Range

_MOST_TRIED = 30  # candidates for each torn unknown

Gives = Callable[[Expr, str], bool]  # whether an equation may be used to give a name


class Link(NamedTuple):
    """An equation, by its place, with the unknown that it gives."""

    equation: int
    gives: str | None  # None for an equation that is left to fix the torn unknowns


@lru_cache(maxsize=100_000)
def count_occurrences(expr: Expr, name: str) -> int:
    """Return how often a name stands in an expression, when that is written out."""
    if name not in names_in(expr):
        return 0
    return sum(count_occurrences(arg, name) for arg in expr.args) if expr.args else 1


def _occurs_once(residual: Expr, name: str) -> bool:
    return count_occurrences(residual, name) == 1


def tear(
    residuals: Sequence[Expr], bounds: Mapping[str, Range], may_give: Gives = _occurs_once
) -> list[Link]:
    """Return the equations in the order of use. `bounds` names the unknowns."""
    graph, known, ordered = _Incidence(residuals, bounds, may_give), set[str](), []
    while candidates := [name for name in graph.ranked if name not in known][:_MOST_TRIED]:
        options = {name: graph.list_links_after(known, name) for name in candidates}
        torn = max(candidates, key=lambda name: (graph.is_bounded(name), len(_list_given(options[name]))))
        ordered += options[torn]
        known.update([torn, *_list_given(options[torn])])
    return ordered


def find_single_tears(residuals: Sequence[Expr], bounds: Mapping[str, Range]) -> list[tuple[str, list[Link]]]:
    """Return each unknown that alone gives all the others, with the order in which it does."""
    graph = _Incidence(residuals, bounds, _occurs_once)
    options = ((name, graph.list_links_after(set(), name)) for name in graph.ranked)
    return [(name, links) for name, links in options if len(_list_given(links)) == len(bounds) - 1]


def _list_given(links: list[Link]) -> list[str]:
    return [link.gives for link in links if link.gives]


class _Incidence:
    """Which equations hold which unknowns."""

    def __init__(self, residuals: Sequence[Expr], bounds: Mapping[str, Range], may_give: Gives) -> None:
        self.residuals, self.bounds, self.may_give = residuals, bounds, may_give
        self.held = [names_in(residual).intersection(bounds) for residual in residuals]
        self.users: dict[str, list[int]] = {name: [] for name in bounds}
        # An equation that defines a name, with it alone on the left, is tried first.
        for i in sorted(range(len(residuals)), key=lambda i: not _is_definition(residuals[i], bounds)):
            for name in self.held[i]:
                self.users[name].append(i)
        self.ranked = sorted(bounds, key=self.rate_as_tear, reverse=True)

    def is_bounded(self, name: str) -> bool:
        """Return whether an unknown has both its bounds."""
        return bool(np.isfinite(self.bounds[name]).all())

    def rate_as_tear(self, name: str) -> tuple[bool, int]:
        """Return how good an unknown is to tear: a bounded one is best, and then one that occurs often."""
        return self.is_bounded(name), sum(
            count_occurrences(self.residuals[i], name) for i in self.users[name]
        )

    def list_links_after(self, known: set[str], torn: str) -> list[Link]:
        """Return the equations that can be used once this unknown is known too."""
        known, links, used, fresh = known | {torn}, [], set(), [torn]
        while fresh:
            for i in self.users[fresh.pop(0)]:
                left = self.held[i] - known
                if i in used or len(left) > 1:
                    continue
                name = min(left, default=None)
                if name is None or self.may_give(self.residuals[i], name):
                    links.append(Link(i, name))
                    used.add(i)
                    if name:
                        known.add(name)
                        fresh.append(name)
        return links


def _is_definition(residual: Expr, bounds: Mapping[str, Range]) -> bool:
    return bool(residual.is_Add and residual.args[0].is_Symbol and residual.args[0].name in bounds)
