"""Reduce coupled equations to one unknown by substitution, for formulas that are shown or exported.

Solving does not use the routes, since substitution swells, and can lose a root where it divides by zero.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import sympy as sp

from ..symbolic.isolate import Isolation, isolate
from ..symbolic.printing import strip_guards
from ..symbolic.trees import Expr, names_in, size, substitute
from ..units.variable import Range
from .relation import Relation

_MAX_SIZE = 800
_MAX_ROUTES = 8
_MAX_TRIALS = 150
_MOST_WORK = 30_000  # nodes, in all the residuals that are looked at
_MOST_ELIMINATIONS = 100
_LARGEST_EXPANDED = 60


@dataclass(frozen=True)
class Route:
    """Solve `residual` = 0 for `unknown`, then work out `substitutions` in order."""

    unknown: str
    residual: Expr
    isolation: Isolation | None
    substitutions: tuple[tuple[str, Expr], ...] = ()
    may_lose_roots: bool = False


def _list_eliminations(
    residuals: Sequence[Expr], unknowns: Sequence[str], bounds: Mapping[str, Range]
) -> Iterator[tuple[int, str, Isolation]]:
    """Return the ways to eliminate one unknown.

    The unbranched and short come first, since they lose fewest digits.
    """
    ways = []
    for i, residual in enumerate(residuals):
        held = [name for name in unknowns if name in names_in(residual)]
        for name in held:
            if (found := isolate(residual, name, bounds[name].low >= 0, smooth=True)) and found.branches:
                risky = any(names_in(pivot[0]) & set(unknowns) for pivot in found.pivots)
                cost = (len(found.branches), len(held), risky, len(found.pivots), size(found.branches[0]))
                ways.append((cost, i, name, found))
    return (way[1:] for way in sorted(ways, key=lambda way: way[:2]))


def find_routes(
    relations: Sequence[Relation], unknowns: Sequence[str], bounds: Mapping[str, Range]
) -> list[Route]:
    """Return routes that between them reach every solution, or none if the equations will not tear."""
    try:
        return _Eliminator(bounds).find_routes([relation.residual for relation in relations], list(unknowns))
    except RecursionError:
        return []


class _Eliminator:
    """A search for routes, with a budget of work."""

    def __init__(self, bounds: Mapping[str, Range]) -> None:
        self.bounds, self.trials, self.work = bounds, 0, 0

    def find_routes(self, residuals: list[Expr], left: list[str]) -> list[Route]:
        """Return the routes that solve these residuals for the unknowns that are left."""
        if len(left) == 1:
            return [
                Route(left[0], residuals[0], isolate(residuals[0], left[0], self.bounds[left[0]].low >= 0))
            ]
        self.work += sum(size(r) * len(names_in(r).intersection(left)) for r in residuals)
        if self.work > _MOST_WORK:
            return []
        for i, name, found in islice(_list_eliminations(residuals, left, self.bounds), 3):
            self.trials += 1
            if self.trials > _MAX_TRIALS:
                break
            if all_branches := self.eliminate(residuals[:i] + residuals[i + 1 :], left, name, found):
                return all_branches
        return []

    def eliminate(self, others: list[Expr], left: list[str], name: str, found: Isolation) -> list[Route]:
        """Return the routes that begin by eliminating one unknown, through each of its branches."""
        result: list[Route] = []
        for branch in found.branches:
            change = {sp.Symbol(name): strip_guards(branch)}
            rest = [substitute(r, change) if name in names_in(r) else r for r in others]
            if max(map(size, rest)) > _MAX_SIZE:
                return []
            inner = self.find_routes(rest, [other for other in left if other != name])
            if not inner or len(result) + len(inner) > _MAX_ROUTES:
                return []
            result += [
                replace(
                    route,
                    substitutions=(*route.substitutions, (name, branch)),
                    may_lose_roots=route.may_lose_roots or found.may_lose_roots(left),
                )
                for route in inner
            ]
        return result


def find_cancelling_combination(
    relations: Sequence[Relation], unknowns: Sequence[str], bounds: Mapping[str, Range]
) -> Relation | None:
    """Return a combination of too few equations in which unknowns cancel.

    So x + y = 1 and x + y + z = 3 fix z.
    """
    for i, name, found in islice(
        _list_eliminations([r.residual for r in relations], unknowns, bounds), _MOST_ELIMINATIONS
    ):
        if found.branches[1:] or any(
            names_in(pivot[0]) & set(unknowns) and not pivot[0].is_Symbol for pivot in found.pivots
        ):
            continue
        for other in relations:
            if other is not relations[i] and name in other.names:
                expr = substitute(other.residual, {sp.Symbol(name): strip_guards(found.branches[0])})
                if size(expr) < _LARGEST_EXPANDED and len(names_in(expr) & set(unknowns)) > 1:
                    expr = sp.expand_mul(expr, deep=False)
                if (
                    len(names_in(expr) & set(unknowns)) == 1
                    and len((other.names | relations[i].names) & set(unknowns)) > 2
                ):
                    pivots = tuple(_select_known_members(pivot, unknowns) for pivot in found.pivots)
                    return Relation((*other.sources, *relations[i].sources), expr, None, pivots)
    return None


def _select_known_members(pivot: tuple[Expr, ...], unknowns: Sequence[str]) -> tuple[Expr, ...]:
    """Return the members that hold no unknown, since only these can show that the pivot does not vanish."""
    return tuple(member for member in pivot if names_in(member).isdisjoint(unknowns)) or (sp.S.Zero,)
