"""The search for a proof: eliminate a variable by each premise, until the goal is plain.

Where an elimination divides by something that may be zero, that case is proved too, and so is each side of
an `if`.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import islice
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ...language.inequalities import Fact, find_domain_facts
from ...symbolic.functions import choice, least, side
from ...symbolic.isolate import Isolation, isolate
from ...symbolic.printing import format_formula, fractions_to_decimals, strip_guards
from ...symbolic.trees import Expr, nodes, replace_verbatim, size, substitute
from .normal_form import Normaliser
from .signs import NOT_NEGATIVE, NOT_POSITIVE, POSITIVE
from .stand_ins import exp_of, ln_abs, restore_functions

THIS_CASE, IDENTICAL = "this case", "the two sides are now identical"
WAYS = 4  # to eliminate, that are tried in each state
_NESTED_CASES = 3
_LARGE_GOAL = 150  # nodes, beyond which a search among the ways to eliminate takes too long
_LONGEST_SHOWN = 240
_KINKED = (choice, least, sp.sign, side)
_STAND_IN = sp.Symbol("#value", real=True)


class LabelledEquation(NamedTuple):
    """An equation, as an expression that is zero, with the label by which a proof cites it."""

    label: str
    residual: Expr


@lru_cache(maxsize=1_000)
def _make_substitution(change: tuple[tuple[Expr, Expr], ...]) -> Callable[[Expr], Expr]:
    """Return a function that remembers its results, since a proof is done again with less assumed."""
    return cache(partial(substitute, replacements=dict(change)))


@dataclass(frozen=True)
class ProofState:
    """A goal to show to be zero, from premises and facts.

    Without a goal, it is to be shown that the rest cannot all be true.
    """

    goal: Expr | None
    premises: tuple[LabelledEquation, ...]
    facts: tuple[Fact, ...]

    def substitute(self, change: dict[Expr, Expr]) -> "ProofState":
        """Return the state with these replacements made throughout."""
        put = _make_substitution(tuple(change.items()))
        return ProofState(
            None if self.goal is None else put(self.goal),
            tuple(LabelledEquation(label, put(expr)) for label, expr in self.premises),
            tuple(Fact(put(gap), sign) for gap, sign in self.facts),
        )

    def assume(self, *facts: Fact) -> "ProofState":
        """Return the state with more facts. An equality becomes a premise."""
        equal = (LabelledEquation(THIS_CASE, gap) for gap, sign in facts if sign == "=")
        others = (fact for fact in facts if fact.sign != "=")
        return ProofState(self.goal, (*equal, *self.premises), (*self.facts, *others))

    def drop_premise(self, premise: LabelledEquation) -> "ProofState":
        """Return the state without this premise."""
        return replace(self, premises=tuple(other for other in self.premises if other != premise))

    @property
    def exprs(self) -> list[Expr]:
        """The goal, the premises' residuals and the facts' gaps."""
        goal = [] if self.goal is None else [self.goal]
        return [*goal, *(expr for _, expr in self.premises), *(gap for gap, _ in self.facts)]


class Subproof(NamedTuple):
    """The steps that prove one state.

    `divisors` were taken not to be zero, since nothing could be shown where they are.
    """

    steps: list[str]
    divisors: list[Expr]


class _Elimination(NamedTuple):
    """A premise solved for one unknown."""

    premise: LabelledEquation
    unknown: Expr
    isolation: Isolation


class _Case(NamedTuple):
    """One branch of a split into cases, with its heading in the proof."""

    heading: str
    state: ProofState
    divisor: Expr | None = None  # that is zero here


@lru_cache(maxsize=5_000)
def format_for_proof(expr: Expr) -> str:
    """Return the expression as a proof's step shows it, or a phrase if it is too long."""
    text = re.sub(r"#|(?<![\w.^/-])1\*", "", format_formula(fractions_to_decimals(expr)))
    return text if len(text) < _LONGEST_SHOWN else "an expression too long to show"


def search_proof(state: ProofState, may_divide: bool = False, breadth: int = WAYS) -> Subproof | None:
    """Return a proof of the state, or None if none is found.

    With `may_divide`, a case in which a divisor is zero may be left unproved. `breadth` is how many
    eliminations are tried in each state.
    """
    if state.goal is not None and size(state.goal) > _LARGE_GOAL and (steps := _prove_by_substitution(state)):
        return Subproof(steps, [])
    return _ProofSearch(may_divide, breadth).prove(state, _NESTED_CASES)


def _prove_by_substitution(state: ProofState) -> list[str] | None:
    """Eliminate by each premise, largest first, a variable that it gives with no cases to tell apart.

    Only one that stands outside all roots and functions is taken, so that those stay simple.
    """
    steps = []
    for i in sorted(range(len(state.premises)), key=lambda i: -size(state.premises[i].residual)):
        assert state.goal is not None
        (label, premise), normal = state.premises[i], Normaliser(state.facts)
        parts = nodes(state.goal, premise)
        inner = [n for n in parts if n.args and not (n.is_Add or n.is_Mul or (n.is_Pow and n.exp.is_Integer))]
        free = (premise.free_symbols & state.goal.free_symbols).difference(*(n.free_symbols for n in inner))
        if not free:  # then a definition, since the goal may hold what it gives only written out
            free = {term for term in sp.Add.make_args(premise) if term.is_Symbol}
        for symbol in sorted(free, key=lambda symbol: (premise.count(symbol), symbol.name)):
            found = _isolate_unknown(premise, symbol, normal)
            if (
                found
                and len(found.branches) == 1
                and found.exact
                and not _find_doubtful_divisors(found, normal)
            ):
                branch = strip_guards(found.branches[0])
                steps.append(f"{label} gives {symbol} = {format_for_proof(branch)}")
                # A fact about a long formula costs more than it is likely to tell.
                facts = [f for f in state.facts if size(branch) < _LARGE_GOAL / 3 or not f.gap.has(symbol)]
                state = replace(state, facts=tuple(facts)).substitute({symbol: branch})
                break
    assert state.goal is not None
    return [*steps, IDENTICAL] if Normaliser(state.facts).is_zero(state.goal) else None


def _isolate_unknown(residual: Expr, unknown: Expr, normal: Normaliser) -> Isolation | None:
    """Return the closed forms of `unknown`, which is a variable or one value of a curve, or None."""
    powers = (node for node in nodes(residual) if node.is_Pow and node.exp.has(unknown))
    if any(normal.possible_signs(normal(power.base)) != POSITIVE for power in powers):
        return None
    nonnegative = normal.possible_signs(normal(unknown)) <= NOT_NEGATIVE
    if unknown.is_Symbol:
        return isolate(residual, unknown.name, nonnegative, smooth=True)
    return isolate(replace_verbatim(residual, {unknown: _STAND_IN}), _STAND_IN.name, nonnegative, smooth=True)


def _find_doubtful_divisors(isolation: Isolation, normal: Normaliser) -> list[Expr]:
    factors = (
        factor
        for pivot in isolation.pivots
        for factor in normal.find_doubtful_factors(strip_guards(pivot[0]))
    )
    return list(dict.fromkeys(map(restore_functions, factors)))


class _ProofSearch:
    """A depth-first search over eliminations and splits into cases."""

    def __init__(self, may_divide: bool, breadth: int) -> None:
        self.may_divide, self.breadth = may_divide, breadth
        self.done: dict[object, Subproof | None] = {}

    def prove(self, state: ProofState, splits: int) -> Subproof | None:
        """Return a proof of the state with at most `splits` nested cases, or None.

        It is cached, since eliminations in another order often lead to the same state.
        """
        state = replace(state, facts=tuple(dict.fromkeys(state.facts)))
        key = (state.goal, frozenset(expr for _, expr in state.premises), frozenset(state.facts))
        if key not in self.done:
            self.done[key] = None
            self.done[key] = self._prove_uncached(state, splits)
        return self.done[key]

    def _prove_uncached(self, state: ProofState, splits: int) -> Subproof | None:
        normal = Normaliser(state.facts)
        for thorough in (False, True) if state.goal is None or not state.premises else (False,):
            if (normal.deepen() if thorough else normal).absurd:
                return Subproof(["this cannot be, within the bounds and conditions"], [])
            if state.goal is not None and normal.is_zero(state.goal):
                return Subproof([IDENTICAL], [])
        if (kink := _find_first_kink(state.exprs)) is not None:
            return self.prove_cases(_split_at_kink(kink, state, normal), splits)
        state = replace(state, premises=tuple(p for p in state.premises if not normal.is_zero(p.residual)))
        for label, expr in state.premises:
            if not normal(expr).has(sp.nan, sp.zoo) and 0 not in normal.possible_signs(normal(expr)):
                return Subproof([f"this cannot be, by {label}"], [])
        for way in islice(self.rank_eliminations(state, normal), self.breadth):
            if (cases := _eliminate(way, state, normal, splits)) and (
                found := self.prove_cases(cases, splits)
            ):
                return found
        if self.breadth == WAYS and (found := _prove_by_groebner(state, normal)):
            return found
        return self.prove_by_signs(state, normal, splits)

    def prove_cases(self, cases: list[_Case], splits: int) -> Subproof | None:
        """Return the proofs of all the cases as one, or None if one fails that may not be left out."""
        steps, divisors = [], []
        for heading, state, divisor in cases:
            if inner := self.prove(state, splits - (divisor is not None)):
                steps += [heading] if heading else []
                steps += ["  " + step for step in inner.steps] if cases[1:] else inner.steps
                divisors += inner.divisors
            elif self.may_divide and divisor is not None:
                divisors.append(divisor)
            else:
                return None
        return Subproof(steps, divisors)

    def rank_eliminations(self, state: ProofState, normal: Normaliser) -> Iterator[_Elimination]:
        """Return the possible eliminations, best first.

        Those without branches or doubtful divisors lead, and then what the conclusion does not mention.
        """
        ranks: dict[_Elimination, tuple[int, ...]] = {}
        for premise in state.premises:
            for form in _generate_forms(premise.residual, normal):
                for unknown in sorted(form.free_symbols | form.atoms(AppliedUndef), key=str):
                    if found := _isolate_unknown(form, unknown, normal):
                        ranks[_Elimination(premise, unknown, found)] = (
                            len(found.branches) or WAYS,
                            len(_find_doubtful_divisors(found, normal)),
                            state.goal is not None and state.goal.has(unknown),
                            sum(map(size, found.branches)),
                        )
                if any(way.premise == premise and rank[:2] == (1, 0) for way, rank in ranks.items()):
                    break
        best: dict[tuple[LabelledEquation, Expr], _Elimination] = {}
        for way in sorted(ranks, key=ranks.__getitem__):
            best.setdefault((way.premise, way.unknown), way)
        return iter(best.values())

    def prove_by_signs(self, state: ProofState, normal: Normaliser, splits: int) -> Subproof | None:
        """Try the last resort: a value that the facts pin down, or the two sides of an absolute value."""
        for gap, sign in state.facts if splits else ():
            if (
                sign == ">="
                and not normal.is_zero(gap)
                and normal.possible_signs(normal(gap)) <= NOT_POSITIVE
            ):
                return self.prove(state.assume(Fact(gap, "=")), splits - 1)
        if not splits or state.premises or state.goal is None:
            return None
        for gap in sorted(
            (restore_functions(node.args[0]) for node in normal(state.goal).atoms(sp.Abs)), key=str
        )[:1]:
            cases = [
                _Case(f"where {format_for_proof(u)} >= 0", state.assume(Fact(u, ">="))) for u in (gap, -gap)
            ]
            return self.prove_cases(cases, splits - 1)
        return None


def _generate_forms(residual: Expr, normal: Normaliser) -> Iterator[Expr]:
    """Yield the residual as it is, without the factors that cannot be zero, and as logarithms if a = b."""
    yield residual
    core = sp.Mul(*normal.find_doubtful_factors(residual))
    yield restore_functions(core)
    if core.is_Add and len(core.args) == 2 and core.has(sp.exp, exp_of):
        for a, b in (core.args, core.args[::-1]):
            if normal.possible_signs(a) == normal.possible_signs(-b) == POSITIVE:
                yield restore_functions(normal(ln_abs(a) - ln_abs(b)))


def _eliminate(way: _Elimination, state: ProofState, normal: Normaliser, splits: int) -> list[_Case]:
    """Return the cases that an elimination leaves: one for each branch, and for each divisor being zero."""
    doubts = _find_doubtful_divisors(way.isolation, normal)
    if doubts and (not splits or 0 in doubts):
        return []
    rest = state.drop_premise(way.premise).assume(*(Fact(doubt, "!=") for doubt in doubts))
    cases = []
    for branch in way.isolation.branches:
        value, real = (
            strip_guards(branch),
            [Fact(strip_guards(gap), sign) for gap, sign in find_domain_facts(branch)],
        )
        heading = f"{way.premise.label} gives {format_for_proof(way.unknown)} = {format_for_proof(value)}"
        cases.append(_Case(heading, rest.substitute({way.unknown: value}).assume(*real)))
    return cases + [
        _Case(f"in the case {format_for_proof(u)} = 0", state.assume(Fact(u, "=")), u) for u in doubts
    ]


def _find_first_kink(exprs: Sequence[Expr]) -> Expr | None:
    """Return the first choice, minimum or sign with no other in its test, or None.

    One inside a side of an `if` is not taken, since that side need not be real.
    """
    for node in nodes(*exprs):
        if isinstance(node, _KINKED):
            inner = _find_first_kink(node.args if isinstance(node, least) else node.args[:1])
            return node if inner is None else inner
    return None


def _split_at_kink(kink: Expr, state: ProofState, normal: Normaliser) -> list[_Case]:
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
    possible = sorted(normal.possible_signs(normal(gap)))
    return [
        _Case(
            f"where {format_for_proof(gap)} {word} 0" if possible[1:] else "",
            state.substitute({kink: value}).assume(fact),
        )
        for fact, value, word in map(sides.__getitem__, possible)
    ]


def _prove_by_groebner(state: ProofState, normal: Normaliser) -> Subproof | None:
    """Prove the goal to be a combination of the premises, or return None.

    This is for where no variable can be isolated.
    """
    if not state.premises or state.goal is None:
        return None
    goal, *premises = (normal.numerator(expr) for expr in (state.goal, *(e for _, e in state.premises)))
    if any(expr.has(sp.nan, sp.zoo) for expr in (goal, *premises)):
        return None
    # The factors that cannot be zero are divided out, so that they need not appear in the conclusion.
    premises = [sp.expand(sp.Mul(*normal.find_doubtful_factors(premise))) for premise in premises]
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
        Subproof([f"the difference of the sides is a combination of {labels}"], [])
        if remainder == 0
        else None
    )
