"""A claim as plain algebra, with its laws worked in: what both the proof and the test start from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import sympy as sp

from ...language.inequalities import Fact, definedness, facts_of
from ...sheet.provisos import points_read
from ...sheet.schema import Equation, Proviso
from ...symbolic.functions import CURVE_FUNCTIONS, curve_at, quadrature
from ...symbolic.trees import Expr, build, collected, derivative, names_in, nodes, substituted
from ..claim import Claim, End
from .elimination import Given

POINT = sp.Symbol("#x")  # the argument of a curve's definition


@dataclass(frozen=True)
class Setting:
    """One case of a claim, with its laws as plain equations and definitions.

    `definitions` are curves as formulas in POINT. Those `pointwise` are known only where they are read.

    `loose` names the laws that a state need not obey, though it meets all the `equations`.
    """

    claim: Claim
    equations: tuple[Given, ...]
    definitions: Mapping[str, Expr] = field(default_factory=dict)
    facts: tuple[Fact, ...] = ()
    needs: tuple[Proviso, ...] = ()
    pointwise: frozenset[str] = frozenset()
    loose: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()

    def concrete(self, expr: Expr) -> Expr:
        """Return the expression with the defined curves replaced by their formulas."""
        return with_curves(expr, self.definitions)

    @property
    def sides(self) -> list[Expr]:
        """The conclusion's sides, with the definitions put in."""
        return [self.concrete(side) for side in self.claim.conclusion.sides]

    @property
    def premises(self) -> list[Given]:
        """The equations, with the definitions put in."""
        return [Given(label, self.concrete(residual)) for label, residual in self.equations]

    def known(self, unreached: Collection[End] = ()) -> list[Fact]:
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
        for end in claim.ends:
            gap, sign = end.fact(end not in unreached)
            values = [n for n in readings if n.args[0].name == end.name] if end.name in claim.curves else None
            symbol = sp.Symbol(end.name)
            facts += [
                Fact(substituted(gap, {symbol: value}), sign)
                for value in ([symbol] if values is None else values)
            ]
        facts = [Fact(self.concrete(gap), sign) for gap, sign in facts]
        return list(dict.fromkeys(facts))

    def _instantiate_conditions(self, stated: list[Fact]) -> list[Fact]:
        """Return the conditions on curves at each point at which a law reads them.

        A condition on a curve at a law's running variable is about the whole curve.
        """
        claim, found = self.claim, []
        whole = Equation("", claim.conclusion, premises=claim.premises)
        for law in (law for law in claim.premises if law.running and law.running not in claim.at_one_state):
            x = sp.Symbol(law.running)
            for gap, sign in (fact for fact in stated if fact.gap.has(*CURVE_FUNCTIONS) and fact.gap.has(x)):
                found += [Fact(substituted(gap, {x: point}), sign) for point in points_read(whole, law)]
        return found


def real_where(premises: list[Given]) -> list[Fact]:
    """Return the facts that hold because the premises are real."""
    return [fact for _, residual in premises for fact in definedness(residual)]


def with_curves(expr: Expr, definitions: Mapping[str, Expr]) -> Expr:
    """Return the expression with formulas in place of curves. All else stays as it was written."""
    if not names_in(expr) & definitions.keys() or not expr.args:
        return expr
    args = [with_curves(arg, definitions) for arg in expr.args]
    if not isinstance(expr, CURVE_FUNCTIONS) or args[0].name not in definitions:
        return build(expr.func, args) if isinstance(expr, quadrature) else expr.func(*args, evaluate=False)
    formula = definitions[args[0].name]
    for _ in range(CURVE_FUNCTIONS.index(expr.func)):
        formula = derivative(formula, POINT.name)
    value = substituted(formula, {POINT: args[1]})
    empty = [n for n in nodes(value) if isinstance(n, quadrature) and collected(n.args[2] - n.args[3]) == 0]
    return substituted(value, dict.fromkeys(empty, sp.S.Zero))
