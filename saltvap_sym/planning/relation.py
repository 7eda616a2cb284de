"""An equation as the solver holds it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from ..language.formula import Formula, Term
from ..symbolic.removable import remove_singularities
from ..symbolic.trees import Expr, collect_terms, names_in


@dataclass(frozen=True, eq=False)
class Relation:
    """One equation, or what is left of several `sources` after eliminating unknowns between them.

    Such an elimination may lose solutions where all members of one of its `pivots` are zero.
    """

    sources: tuple[str, ...]
    written: Expr
    formula: Formula | None = None
    pivots: tuple[tuple[Expr, ...], ...] = ()

    @classmethod
    def from_formula(cls, name: str, formula: Formula) -> "Relation":
        """Return the relation of one of a sheet's equations."""
        return cls((name,), formula.difference, formula)

    @cached_property
    def residual(self) -> Expr:
        """The difference of its sides with like terms collected, for algebra."""
        return collect_terms(self.written)

    @property
    def continuous(self) -> Expr:
        """The difference of its sides as written, and with its limits at 0/0."""
        return remove_singularities(self.written)

    @property
    def terms(self) -> Sequence[Term]:
        """The parts that can be undefined, each with its text as it was typed."""
        terms = self.formula.terms if self.formula else []
        return [Term(f"{text} in {self.sources[0]}", expr) for text, expr in terms]

    @cached_property
    def size(self) -> Expr:
        """The sum of the sizes of its terms."""
        return sp.Add(
            *(sp.Abs(remove_singularities(term), evaluate=False) for term in _list_terms(self.written)),
            evaluate=False,
        )

    @property
    def names(self) -> frozenset[str]:
        """The names that it holds."""
        return names_in(self.written)


def _list_terms(expr: Expr) -> list[Expr]:
    if expr.is_Add:
        return [term for arg in expr.args for term in _list_terms(arg)]
    if expr.is_Mul and len(expr.args) == 2 and expr.args[0] == -1:
        return _list_terms(expr.args[1])
    return [expr]
