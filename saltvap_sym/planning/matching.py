"""The Dulmage–Mendelsohn decomposition of which equations hold which unknowns. It knows only names."""

from collections import deque
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TypeVar

Row = TypeVar("Row", bound=Hashable)


def maximum_matching(incidence: Mapping[Row, Collection[str]]) -> dict[str, Row]:
    """Return an equation for as many unknowns as can have one. Earlier equations are matched first."""
    equation_of: dict[str, Row] = {}
    unknown_of: dict[Row, str] = {}
    for start in incidence:
        reached_from: dict[str, Row] = {}
        queue, free = deque([start]), None
        while queue and free is None:
            row = queue.popleft()
            for name in incidence[row]:
                if name not in reached_from:
                    reached_from[name] = row
                    if name not in equation_of:
                        free = name
                        break
                    queue.append(equation_of[name])
        while free is not None:
            row = equation_of[free] = reached_from[free]
            unknown_of[row], free = free, unknown_of.get(row)
    return equation_of


def find_reachable(starts: Iterable[Row], edges: Mapping[Row, Collection[Row]]) -> set[Row]:
    """Return the starts, and all that edges lead to from them."""
    seen, stack = set(starts), list(starts)
    while stack:
        new = [name for name in edges.get(stack.pop(), ()) if name not in seen]
        seen.update(new)
        stack += new
    return seen


def find_undetermined(incidence: Mapping[Row, Collection[str]]) -> set[str]:
    """Return the unknowns that some maximum matching leaves without an equation."""
    matching = maximum_matching(incidence)
    feeds: dict[str, list[str]] = {}
    for name, row in matching.items():
        for other in incidence[row]:
            feeds.setdefault(other, []).append(name)
    return find_reachable({name for names in incidence.values() for name in names} - matching.keys(), feeds)


def find_first_block(incidence: Mapping[Row, Collection[str]]) -> dict[str, Row]:
    """Return the smallest set of unknowns, with their equations, that needs no other unknown.

    It is empty if there is none.
    """
    matching = maximum_matching(incidence)
    needs = {name: incidence[row] for name, row in matching.items()}
    closures = (find_reachable([name], needs) for name in matching)
    block = min((names for names in closures if names <= matching.keys()), key=len, default=set())
    return {name: row for name, row in matching.items() if name in block}
