"""A claim as plain algebra, with its laws worked in: what both the proof and the test start from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import sympy as sp

from ...language.inequalities import Fact, facts_of, find_domain_facts
from ...sheet.provisos import find_evaluation_points
from ...sheet.schema import Equation, Proviso
from ...symbolic.functions import CURVE_FUNCTIONS, curve_at, quadrature
from ...symbolic.trees import Expr, build_node, collect_terms, derivative, names_in, nodes, substitute
from ..claim import Bound, Claim
from .elimination import LabelledEquation

POINT = sp.Symbol("#x")  # the argument of a curve's definition


@dataclass(frozen=True)
class Setting:
    """One case of a claim, with its laws as plain equations and definitions.

    `definitions` are curves as formulas in POINT. Those `pointwise` are known only where they are read.

    `loose` names the laws that a state need not obey, though it meets all the `equations`.
    """

    claim: Claim
    equations: tuple[LabelledEquation, ...]
    definitions: Mapping[str, Expr] = field(default_factory=dict)
    facts: tuple[Fact, ...] = ()
    needs: tuple[Proviso, ...] = ()
    pointwise: frozenset[str] = frozenset()
    loose: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()

    def apply_definitions(self, expr: Expr) -> Expr:
        """Return the expression with the defined curves replaced by their formulas."""
        return substitute_curves(expr, self.definitions)

    @property
    def sides(self) -> list[Expr]:
        """The conclusion's sides, with the definitions put in."""
        return [self.apply_definitions(side) for side in self.claim.conclusion.sides]

    @property
    def premises(self) -> list[LabelledEquation]:
        """The equations, with the definitions put in."""
        return [
            LabelledEquation(label, self.apply_definitions(residual)) for label, residual in self.equations
        ]

    def list_known_facts(self, unreached: Collection[Bound] = ()) -> list[Fact]:
        """Return the setting's own facts, the stated conditions and the bounds, strict where `unreached`."""
        claim = self.claim
        stated = [fact for condition in claim.conditions for fact in facts_of(condition)]
        facts = [*self.facts, *stated, *self._instantiate_conditions(stated)]
        written = [claim.conclusion.difference, *(e for _, e in self.equations), *self.definitions.values()]
        written += [gap for gap, _ in facts]
        readings = [
            node
            for expr in written
            for node in nodes(expr)
            if isinstance(node, curve_at) and names_in(node) <= names_in(expr) - {POINT.name}
        ]
        for end in claim.bounds:
            gap, sign = end.to_fact(end not in unreached)
            values = [n for n in readings if n.args[0].name == end.name] if end.name in claim.curves else None
            symbol = sp.Symbol(end.name)
            facts += [
                Fact(substitute(gap, {symbol: value}), sign)
                for value in ([symbol] if values is None else values)
            ]
        facts = [Fact(self.apply_definitions(gap), sign) for gap, sign in facts]
        return list(dict.fromkeys(facts))

    def _instantiate_conditions(self, stated: list[Fact]) -> list[Fact]:
        """Return the conditions on curves at each point at which a law reads them.

        A condition on a curve at a law's running variable is about the whole curve.
        """
        claim, found = self.claim, []
        whole = Equation("", claim.conclusion, premises=claim.premises)
        for law in (
            law for law in claim.premises if law.bound_variable and law.bound_variable not in claim.free_names
        ):
            x = sp.Symbol(law.bound_variable)
            for gap, sign in (fact for fact in stated if fact.gap.has(*CURVE_FUNCTIONS) and fact.gap.has(x)):
                found += [
                    Fact(substitute(gap, {x: point}), sign) for point in find_evaluation_points(whole, law)
                ]
        return found


def find_premise_domain(premises: list[LabelledEquation]) -> list[Fact]:
    """Return the facts that hold because the premises are real."""
    return [fact for _, residual in premises for fact in find_domain_facts(residual)]


def substitute_curves(expr: Expr, definitions: Mapping[str, Expr]) -> Expr:
    """Return the expression with formulas in place of curves. All else stays as it was written."""
    if not names_in(expr) & definitions.keys() or not expr.args:
        return expr
    args = [substitute_curves(arg, definitions) for arg in expr.args]
    if not isinstance(expr, CURVE_FUNCTIONS) or args[0].name not in definitions:
        return (
            build_node(expr.func, args) if isinstance(expr, quadrature) else expr.func(*args, evaluate=False)
        )
    formula = definitions[args[0].name]
    for _ in range(CURVE_FUNCTIONS.index(expr.func)):
        formula = derivative(formula, POINT.name)
    value = substitute(formula, {POINT: args[1]})
    empty = [
        n for n in nodes(value) if isinstance(n, quadrature) and collect_terms(n.args[2] - n.args[3]) == 0
    ]
    return substitute(value, dict.fromkeys(empty, sp.S.Zero))
