"""Reduce coupled equations to one unknown by substitution."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import sympy as sp

from ..formula.text import unguarded
from ..formula.trees import Expr, names_in, size, substituted
from ..variable import Range
from .isolate import Isolation, isolate
from .system import Relation

_MAX_SIZE = 800
_MAX_ROUTES = 8
_MAX_TRIALS = 150


@dataclass(frozen=True)
class Route:
    """Solve `residual` = 0 for `unknown`, then work out `substitutions` in order.

    A solution is missed only where all members of one of the `pivots`, functions of `unknown`, vanish.
    """

    unknown: str
    residual: Expr
    isolation: Isolation | None
    substitutions: tuple[tuple[str, Expr], ...] = ()
    pivots: tuple[tuple[Expr, ...], ...] = ()


def _eliminations(
    residuals: Sequence[Expr], unknowns: Sequence[str], bounds: Mapping[str, Range]
) -> Iterator[tuple[int, str, Isolation]]:
    """The ways to eliminate one unknown: unbranched and short first, since those lose the fewest digits."""
    ways = []
    for i, residual in enumerate(residuals):
        held = [name for name in unknowns if name in names_in(residual)]
        for name in held:
            if (found := isolate(residual, name, bounds[name].low >= 0, smooth=True)) and found.branches:
                risky = any(names_in(pivot[0]) & set(unknowns) for pivot in found.pivots)
                cost = (len(found.branches), len(held), risky, len(found.pivots), size(found.branches[0]))
                ways.append((cost, i, name, found))
    return (way[1:] for way in sorted(ways, key=lambda way: way[:2]))


def routes(
    relations: Sequence[Relation], unknowns: Sequence[str], bounds: Mapping[str, Range]
) -> list[Route]:
    """Routes that between them reach every solution, or none if the equations will not tear."""
    trials = iter(range(_MAX_TRIALS))

    def tear(residuals: list[Expr], left: list[str]) -> list[Route] | None:
        if len(left) == 1:
            return [Route(left[0], residuals[0], isolate(residuals[0], left[0], bounds[left[0]].low >= 0))]
        for (i, name, found), _ in zip(
            islice(_eliminations(residuals, left, bounds), 3), trials, strict=False
        ):
            result: list[Route] = []
            for branch in found.branches:
                change = {sp.Symbol(name): unguarded(branch)}
                rest = [
                    substituted(r, change) if name in names_in(r) else r
                    for j, r in enumerate(residuals)
                    if j != i
                ]
                inner = max(map(size, rest)) <= _MAX_SIZE and tear(
                    rest, [other for other in left if other != name]
                )
                if not inner or len(result) + len(inner) > _MAX_ROUTES:
                    break
                result += [_extended(route, name, branch, found) for route in inner]
            else:
                return result
        return None

    try:
        return tear([relation.residual for relation in relations], list(unknowns)) or []
    except RecursionError:
        return []


def _extended(route: Route, name: str, branch: Expr, found: Isolation) -> Route:
    pivots = [tuple(map(unguarded, pivot)) for pivot in found.pivots]
    for other, expr in reversed(route.substitutions):
        change = {sp.Symbol(other): unguarded(expr)}
        pivots = [tuple(substituted(member, change) for member in pivot) for pivot in pivots]
    substitutions = (*route.substitutions, (name, branch))
    return Route(route.unknown, route.residual, route.isolation, substitutions, (*route.pivots, *pivots))


def consequence(
    relations: Sequence[Relation], unknowns: Sequence[str], bounds: Mapping[str, Range]
) -> Relation | None:
    """Among too few equations, a combination in which unknowns cancel: x + y = 1 and x + y + z = 3 fix z."""
    for i, name, found in islice(_eliminations([r.residual for r in relations], unknowns, bounds), 100):
        if found.branches[1:] or any(
            names_in(pivot[0]) & set(unknowns) and not pivot[0].is_Symbol for pivot in found.pivots
        ):
            continue
        for other in relations:
            if other is not relations[i] and name in other.names:
                expr = substituted(other.residual, {sp.Symbol(name): unguarded(found.branches[0])})
                if size(expr) < 60 and len(names_in(expr) & set(unknowns)) > 1:
                    expr = sp.expand_mul(expr, deep=False)
                if (
                    len(names_in(expr) & set(unknowns)) == 1
                    and len((other.names | relations[i].names) & set(unknowns)) > 2
                ):
                    return Relation((*other.sources, *relations[i].sources), expr)
    return None
