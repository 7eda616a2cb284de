"""The search for a proof: eliminate a variable by each premise, until the goal is plain.

Where an elimination divides by something that may be zero, that case is proved too, and so is each side of
an `if`.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ...language.inequalities import Fact, definedness
from ...symbolic.functions import choice, least, side
from ...symbolic.isolate import Isolation, isolate
from ...symbolic.printing import decimals, formula_text, unguarded
from ...symbolic.trees import Expr, nodes, replaced, size, substituted
from .normal_form import Normal
from .signs import NOT_NEGATIVE, NOT_POSITIVE, POSITIVE
from .stand_ins import exp_of, ln_abs, plain

THIS_CASE, IDENTICAL = "this case", "the two sides are now identical"
WAYS = 4  # to eliminate, that are tried in each state
_NESTED_CASES = 3
_LARGE_GOAL = 150  # nodes, beyond which a search among the ways to eliminate takes too long
_LONGEST_SHOWN = 240
_KINKED = (choice, least, sp.sign, side)
_STAND_IN = sp.Symbol("#value", real=True)


class Given(NamedTuple):
    """An equation, as an expression that is zero."""

    label: str
    residual: Expr


@dataclass(frozen=True)
class State:
    """To show that `goal` is zero. Without a goal, to show that the rest cannot all be true."""

    goal: Expr | None
    premises: tuple[Given, ...]
    facts: tuple[Fact, ...]

    def having(self, change: dict[Expr, Expr]) -> "State":
        return State(
            None if self.goal is None else substituted(self.goal, change),
            tuple(Given(label, substituted(expr, change)) for label, expr in self.premises),
            tuple(Fact(substituted(gap, change), sign) for gap, sign in self.facts),
        )

    def knowing(self, *facts: Fact) -> "State":
        equal = (Given(THIS_CASE, gap) for gap, sign in facts if sign == "=")
        others = (fact for fact in facts if fact.sign != "=")
        return State(self.goal, (*equal, *self.premises), (*self.facts, *others))

    def without(self, premise: Given) -> "State":
        return replace(self, premises=tuple(other for other in self.premises if other != premise))

    @property
    def exprs(self) -> list[Expr]:
        goal = [] if self.goal is None else [self.goal]
        return [*goal, *(expr for _, expr in self.premises), *(gap for gap, _ in self.facts)]


class Argument(NamedTuple):
    """`divisors` were taken not to be zero, since nothing could be shown where they are."""

    steps: list[str]
    divisors: list[Expr]


class _Way(NamedTuple):
    premise: Given
    unknown: Expr
    isolation: Isolation


class _Case(NamedTuple):
    heading: str
    state: State
    divisor: Expr | None = None  # that is zero here


def shown(expr: Expr) -> str:
    text = re.sub(r"#|(?<![\w.^/-])1\*", "", formula_text(decimals(expr)))
    return text if len(text) < _LONGEST_SHOWN else "an expression too long to show"


def argued(state: State, may_divide: bool = False, breadth: int = WAYS) -> Argument | None:
    if state.goal is not None and size(state.goal) > _LARGE_GOAL and (steps := _by_substitution(state)):
        return Argument(steps, [])
    return _Search(may_divide, breadth).close(state, _NESTED_CASES)


def _by_substitution(state: State) -> list[str] | None:
    """Eliminate by each premise, largest first, a variable that it gives with no cases to tell apart.

    Only one that stands outside all roots and functions is taken, so that those stay simple.
    """
    steps = []
    for i in sorted(range(len(state.premises)), key=lambda i: -size(state.premises[i].residual)):
        assert state.goal is not None
        (label, premise), normal = state.premises[i], Normal(state.facts)
        parts = nodes(state.goal, premise)
        inner = [n for n in parts if n.args and not (n.is_Add or n.is_Mul or (n.is_Pow and n.exp.is_Integer))]
        free = (premise.free_symbols & state.goal.free_symbols).difference(*(n.free_symbols for n in inner))
        if not free:  # then a definition, since the goal may hold what it gives only written out
            free = {term for term in sp.Add.make_args(premise) if term.is_Symbol}
        for symbol in sorted(free, key=lambda symbol: (premise.count(symbol), symbol.name)):
            found = _isolated(premise, symbol, normal)
            if found and len(found.branches) == 1 and found.exact and not _doubts(found, normal):
                branch = unguarded(found.branches[0])
                steps.append(f"{label} gives {symbol} = {shown(branch)}")
                # A fact about a long formula costs more than it is likely to tell.
                facts = [f for f in state.facts if size(branch) < _LARGE_GOAL / 3 or not f.gap.has(symbol)]
                state = replace(state, facts=tuple(facts)).having({symbol: branch})
                break
    assert state.goal is not None
    return [*steps, IDENTICAL] if Normal(state.facts).is_zero(state.goal) else None


def _isolated(residual: Expr, unknown: Expr, normal: Normal) -> Isolation | None:
    """`unknown` is a variable, or one value of a curve."""
    powers = (node for node in nodes(residual) if node.is_Pow and node.exp.has(unknown))
    if any(normal.signs(normal(power.base)) != POSITIVE for power in powers):
        return None
    nonnegative = normal.signs(normal(unknown)) <= NOT_NEGATIVE
    if unknown.is_Symbol:
        return isolate(residual, unknown.name, nonnegative, smooth=True)
    return isolate(replaced(residual, {unknown: _STAND_IN}), _STAND_IN.name, nonnegative, smooth=True)


def _doubts(isolation: Isolation, normal: Normal) -> list[Expr]:
    factors = (factor for pivot in isolation.pivots for factor in normal.doubtful(unguarded(pivot[0])))
    return list(dict.fromkeys(map(plain, factors)))


class _Search:
    def __init__(self, may_divide: bool, breadth: int) -> None:
        self.may_divide, self.breadth = may_divide, breadth
        self.done: dict[object, Argument | None] = {}

    def close(self, state: State, splits: int) -> Argument | None:
        """Eliminations in another order often lead to the same state."""
        state = replace(state, facts=tuple(dict.fromkeys(state.facts)))
        key = (state.goal, frozenset(expr for _, expr in state.premises), frozenset(state.facts))
        if key not in self.done:
            self.done[key] = None
            self.done[key] = self._close(state, splits)
        return self.done[key]

    def _close(self, state: State, splits: int) -> Argument | None:
        normal = Normal(state.facts)
        for thorough in (False, True) if state.goal is None or not state.premises else (False,):
            if (normal.deepened() if thorough else normal).absurd:
                return Argument(["this cannot be, within the bounds and conditions"], [])
            if state.goal is not None and normal.is_zero(state.goal):
                return Argument([IDENTICAL], [])
        if (kink := _first_kink(state.exprs)) is not None:
            return self.each(_sides_of(kink, state, normal), splits)
        state = replace(state, premises=tuple(p for p in state.premises if not normal.is_zero(p.residual)))
        for label, expr in state.premises:
            if not normal(expr).has(sp.nan, sp.zoo) and 0 not in normal.signs(normal(expr)):
                return Argument([f"this cannot be, by {label}"], [])
        for way in islice(self.ways(state, normal), self.breadth):
            if (cases := _eliminated(way, state, normal, splits)) and (found := self.each(cases, splits)):
                return found
        if self.breadth == WAYS and (found := _as_combination(state, normal)):
            return found
        return self.by_signs(state, normal, splits)

    def each(self, cases: list[_Case], splits: int) -> Argument | None:
        steps, divisors = [], []
        for heading, state, divisor in cases:
            if inner := self.close(state, splits - (divisor is not None)):
                steps += [heading] if heading else []
                steps += ["  " + step for step in inner.steps] if cases[1:] else inner.steps
                divisors += inner.divisors
            elif self.may_divide and divisor is not None:
                divisors.append(divisor)
            else:
                return None
        return Argument(steps, divisors)

    def ways(self, state: State, normal: Normal) -> Iterator[_Way]:
        """Without branches or doubtful divisors first, and then what the conclusion does not mention."""
        ranks: dict[_Way, tuple[int, ...]] = {}
        for premise in state.premises:
            for form in _forms(premise.residual, normal):
                for unknown in sorted(form.free_symbols | form.atoms(AppliedUndef), key=str):
                    if found := _isolated(form, unknown, normal):
                        ranks[_Way(premise, unknown, found)] = (
                            len(found.branches) or WAYS,
                            len(_doubts(found, normal)),
                            state.goal is not None and state.goal.has(unknown),
                            sum(map(size, found.branches)),
                        )
                if any(way.premise == premise and rank[:2] == (1, 0) for way, rank in ranks.items()):
                    break
        best: dict[tuple[Given, Expr], _Way] = {}
        for way in sorted(ranks, key=ranks.__getitem__):
            best.setdefault((way.premise, way.unknown), way)
        return iter(best.values())

    def by_signs(self, state: State, normal: Normal, splits: int) -> Argument | None:
        """The last resort: a value that the facts pin down, or the two sides of an absolute value."""
        for gap, sign in state.facts if splits else ():
            if sign == ">=" and not normal.is_zero(gap) and normal.signs(normal(gap)) <= NOT_POSITIVE:
                return self.close(state.knowing(Fact(gap, "=")), splits - 1)
        if not splits or state.premises or state.goal is None:
            return None
        for gap in sorted((plain(node.args[0]) for node in normal(state.goal).atoms(sp.Abs)), key=str)[:1]:
            cases = [_Case(f"where {shown(u)} >= 0", state.knowing(Fact(u, ">="))) for u in (gap, -gap)]
            return self.each(cases, splits - 1)
        return None


def _forms(residual: Expr, normal: Normal) -> Iterator[Expr]:
    """As it stands, without the factors that cannot be zero, and as logarithms if it sets a = b."""
    yield residual
    core = sp.Mul(*normal.doubtful(residual))
    yield plain(core)
    if core.is_Add and len(core.args) == 2 and core.has(sp.exp, exp_of):
        for a, b in (core.args, core.args[::-1]):
            if normal.signs(a) == normal.signs(-b) == POSITIVE:
                yield plain(normal(ln_abs(a) - ln_abs(b)))


def _eliminated(way: _Way, state: State, normal: Normal, splits: int) -> list[_Case]:
    doubts = _doubts(way.isolation, normal)
    if doubts and (not splits or 0 in doubts):
        return []
    rest = state.without(way.premise).knowing(*(Fact(doubt, "!=") for doubt in doubts))
    cases = []
    for branch in way.isolation.branches:
        value, real = unguarded(branch), [Fact(unguarded(gap), sign) for gap, sign in definedness(branch)]
        heading = f"{way.premise.label} gives {shown(way.unknown)} = {shown(value)}"
        cases.append(_Case(heading, rest.having({way.unknown: value}).knowing(*real)))
    return cases + [_Case(f"in the case {shown(u)} = 0", state.knowing(Fact(u, "=")), u) for u in doubts]


def _first_kink(exprs: Sequence[Expr]) -> Expr | None:
    """Not one inside a side of an `if`, which need not be real."""
    for node in nodes(*exprs):
        if isinstance(node, _KINKED):
            inner = _first_kink(node.args if isinstance(node, least) else node.args[:1])
            return node if inner is None else inner
    return None


def _sides_of(kink: Expr, state: State, normal: Normal) -> list[_Case]:
    gap = kink.args[0] - kink.args[1] if isinstance(kink, least) else kink.args[0]
    if isinstance(kink, choice | least):
        below, level, above = kink.args[-2], kink.args[-1], kink.args[-1]
    else:
        below, level, above = sp.S.NegativeOne, sp.S.One if isinstance(kink, side) else sp.S.Zero, sp.S.One
    sides = {
        -1: (Fact(-gap, ">"), below, "<"),
        0: (Fact(gap, "="), level, "="),
        1: (Fact(gap, ">"), above, ">"),
    }
    possible = sorted(normal.signs(normal(gap)))
    return [
        _Case(
            f"where {shown(gap)} {word} 0" if possible[1:] else "", state.having({kink: value}).knowing(fact)
        )
        for fact, value, word in map(sides.__getitem__, possible)
    ]


def _as_combination(state: State, normal: Normal) -> Argument | None:
    """Where no variable can be isolated: is the conclusion a combination of the premises?"""
    if not state.premises or state.goal is None:
        return None
    goal, *premises = (normal.numerator(expr) for expr in (state.goal, *(e for _, e in state.premises)))
    if any(expr.has(sp.nan, sp.zoo) for expr in (goal, *premises)):
        return None
    # The factors that cannot be zero are divided out, so that they need not appear in the conclusion.
    premises = [sp.expand(sp.Mul(*normal.doubtful(premise))) for premise in premises]
    nonzero = {normal.numerator(gap) for gap, sign in state.facts if sign != ">=" and size(gap) < 12}
    known = sp.Mul(*sorted(nonzero, key=str)[:6])
    try:
        polynomials, options = sp.parallel_poly_from_expr([sp.expand(goal * known), *premises])
        unknowns = [sp.Dummy() for _ in options.gens]
        top, *polynomials = (polynomial.as_expr(*unknowns) for polynomial in polynomials)
        remainder = sp.groebner(polynomials, *unknowns, order="grevlex", domain="QQ").reduce(top)[1]
    except sp.BasePolynomialError:
        return None
    labels = ", ".join(label for label, _ in state.premises)
    return (
        Argument([f"the difference of the sides is a combination of {labels}"], [])
        if remainder == 0
        else None
    )
