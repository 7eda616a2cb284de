"""A block in which one unknown gives all the others in turn, as one equation in that unknown.

Exact peels give the others, each by its only branch. So the roots of the one equation hold every solution of
the block, unless all members of a pivot vanish together. That is checked by enclosures for each row, and a
row for which it cannot be shown is searched in all the unknowns.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from ..language.formula import Term
from ..symbolic.functions import log10
from ..symbolic.isolate import isolate
from ..symbolic.printing import strip_guards
from ..symbolic.removable import remove_singularities
from ..symbolic.trees import (
    Expr,
    build_call,
    collect_terms,
    names_in,
    nodes,
    replace_verbatim,
    size,
    substitute,
)
from ..units.variable import Range
from .relation import Relation
from .tearing import Link, find_single_tears

_MOST_UNKNOWNS = 30
_LARGEST = 600  # in nodes, of the one equation
_MOST_TRIED = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class _Composed(Relation):
    """`last`, with each other unknown replaced by its formula: `plain`, or `limited` with its limits."""

    last: Relation
    plain: Mapping[Expr, Expr]
    limited: Mapping[Expr, Expr]
    parts: Sequence[Relation]

    @cached_property
    def residual(self) -> Expr:
        """The last residual with the formulas put in, and like terms collected."""
        return substitute(
            self.last.residual, {name: collect_terms(form) for name, form in self.plain.items()}
        )

    @cached_property
    def continuous(self) -> Expr:
        """The last residual with the formulas put in, each with its limits at 0/0."""
        return remove_singularities(_expand_logs(replace_verbatim(self.last.continuous, self.limited)))

    @property
    def terms(self) -> Sequence[Term]:
        """The parts of all the equations that can be undefined, in the torn unknown."""
        return [
            Term(text, replace_verbatim(expr, self.plain)) for part in self.parts for text, expr in part.terms
        ]


class Definition(NamedTuple):
    """An equation, with the unknown that it gives."""

    relation: Relation
    unknown: str


def reduce_to_one_unknown(relations: Sequence[Relation], bounds: Mapping[str, Range]) -> list[Definition]:
    """Return the torn unknown with its equation, and then the others with theirs.

    The list is empty if there is no such order.
    """
    if len(relations) > _MOST_UNKNOWNS or any(relation.pivots for relation in relations):
        return []
    options = []
    for torn, links in find_single_tears([relation.written for relation in relations], bounds)[:_MOST_TRIED]:
        if found := _compose_along(relations, bounds, torn, links):
            options.append(found)
    return min(
        options,
        key=lambda found: (len(found[0].relation.pivots), size(found[0].relation.written)),
        default=[],
    )


def _compose_along(
    relations: Sequence[Relation], bounds: Mapping[str, Range], torn: str, links: list[Link]
) -> list[Definition]:
    plain: dict[Expr, Expr] = {}
    limited: dict[Expr, Expr] = {}
    pivots, others = [], []
    for equation, name in links:
        if name is None:
            last = relations[equation]
            continue
        found = isolate(relations[equation].residual, name, bounds[name].low >= 0)
        if not (found and found.exact and len(found.branches) == 1):
            return []
        # A power can be real where the logarithm of its base is not, and then the peel would lose it.
        if any(isinstance(pivot[0], sp.log) and names_in(pivot[0]) for pivot in found.pivots):
            return []
        branch, symbol = strip_guards(found.branches[0]), sp.Symbol(name)
        pivots += [
            tuple(replace_verbatim(strip_guards(member), plain) for member in pivot) for pivot in found.pivots
        ]
        plain[symbol], limited[symbol] = (
            replace_verbatim(branch, plain),
            replace_verbatim(remove_singularities(branch), limited),
        )
        others.append(Definition(relations[equation], name))
        if size(plain[symbol]) > _LARGEST:
            return []
    if size(written := _expand_logs(replace_verbatim(last.written, plain))) > _LARGEST:
        return []
    sources = tuple(source for relation in relations for source in relation.sources)
    one = _Composed(
        sources, written, None, tuple(pivots), last=last, plain=plain, limited=limited, parts=relations
    )
    # Where the torn unknown has cancelled out, this order says nothing about it.
    return [Definition(one, torn), *others] if torn in names_in(one.continuous) else []


def _expand_logs(expr: Expr) -> Expr:
    """Rewrite ln(c·exp(u)) as ln(c) + u, so that an activity coefficient cannot overflow on the way."""
    taken = {}
    for node in nodes(expr):
        if isinstance(node, sp.log | log10):
            factors = _list_factors(node.args[0])
            if exponents := [factor.args[0] for factor in factors if isinstance(factor, sp.exp)]:
                rest = sp.Mul(
                    *(factor for factor in factors if not isinstance(factor, sp.exp)), evaluate=False
                )
                scale = 1 / build_call(sp.log, 10) if isinstance(node, log10) else sp.S.One
                parts = [sp.Mul(scale, _expand_logs(exponent), evaluate=False) for exponent in exponents]
                taken[node] = sp.Add(node.func(_expand_logs(rest), evaluate=False), *parts, evaluate=False)
    return replace_verbatim(expr, taken)


def _list_factors(expr: Expr) -> list[Expr]:
    return [factor for arg in expr.args for factor in _list_factors(arg)] if expr.is_Mul else [expr]
