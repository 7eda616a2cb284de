"""Equations with `if`, `min` or `max`, as the smooth equations that hold on each side.

Premise: the branches' conditions leave out no point and share none. So their roots together are all the
roots, and a jump, which belongs to no branch's formula, is never taken for one.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import sympy as sp

from ..symbolic.functions import choice, least, quadrature, within
from ..symbolic.trees import Expr, guard_nonnegative, names_in, replace_verbatim, subtract
from .relation import Relation

_MOST_BRANCHES = 64  # with more, the equations are searched as they stand


class Branch(NamedTuple):
    """The equations on one side of each choice.

    They are defined only where its conditions hold or just fail. The latter is where one of `excluded` is
    zero.
    """

    relations: tuple[Relation, ...]
    excluded: tuple[Expr, ...]


class _PartlySplit(NamedTuple):
    forms: tuple[Expr, ...]
    guards: tuple[tuple[Expr, ...], ...]  # for each relation, what must not be negative
    excluded: tuple[Expr, ...]


def split_into_branches(relations: Sequence[Relation], unknowns: Collection[str]) -> list[Branch]:
    """Return the smooth equations on each side of every choice, or none if no choice holds an unknown."""
    if not any(_find_switches(relation.written, unknowns) for relation in relations):
        return []
    pending, done = (
        [_PartlySplit(tuple(r.written for r in relations), ((),) * len(relations), ())],
        list[_PartlySplit](),
    )
    while pending:
        if len(pending) + len(done) > _MOST_BRANCHES:
            return []
        partial = pending.pop()
        switches = [_find_switches(form, unknowns) for form in partial.forms]
        if any(switches):
            pending += _split_first_switch(partial, switches)
        else:
            done.append(partial)
    return [
        Branch(tuple(map(_add_guards, relations, part.forms, part.guards)), part.excluded) for part in done
    ]


def _add_guards(relation: Relation, form: Expr, guards: tuple[Expr, ...]) -> Relation:
    if not guards:
        return relation
    # A name that has gone with the other branch may be this step's unknown.
    whole = sp.Add(form, *map(guard_nonnegative, guards), evaluate=False)
    gone = (sp.Mul(0, sp.Symbol(name), evaluate=False) for name in sorted(relation.names - names_in(whole)))
    return Relation(relation.sources, sp.Add(*whole.args, *gone, evaluate=False), None, relation.pivots)


def _find_switches(expr: Expr, unknowns: Collection[str]) -> list[Expr]:
    """Return the outermost choices that hold an unknown, but for those in an integrand or a guard."""
    if names_in(expr).isdisjoint(unknowns) or isinstance(expr, within):
        return []
    if isinstance(expr, choice | least):
        return [expr]
    parts = expr.args[2:] if isinstance(expr, quadrature) else expr.args
    return [node for arg in parts for node in _find_switches(arg, unknowns)]


def _get_gap(switch: Expr) -> Expr:
    return switch.args[0] if isinstance(switch, choice) else subtract(*switch.args)


def _split_first_switch(partial: _PartlySplit, switches: list[list[Expr]]) -> list[_PartlySplit]:
    """Return the first choice made each way, along with all others that have the same condition."""
    gap = _get_gap(next(node for found in switches for node in found))
    alike = [[node for node in found if _get_gap(node) == gap] for found in switches]
    sides = []
    for taken, guard, excluded in ((-2, sp.Mul(-1, gap, evaluate=False), (gap,)), (-1, gap, ())):
        forms = (
            replace_verbatim(f, {n: n.args[taken] for n in ours})
            for f, ours in zip(partial.forms, alike, strict=True)
        )
        guards = ((*old, guard) if ours else old for old, ours in zip(partial.guards, alike, strict=True))
        sides.append(_PartlySplit(tuple(forms), tuple(guards), (*partial.excluded, *excluded)))
    return sides
