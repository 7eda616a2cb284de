"""Prove a claim, and each condition that the proof leans on. What is not shown is returned as a proviso."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ...language.inequalities import Fact, fact_to_formula, facts_of, find_domain_facts
from ...sheet.schema import Proviso, Stretch
from ...symbolic.functions import CURVE_FUNCTIONS, choice, curve_at
from ...symbolic.isolate import isolate
from ...symbolic.metering import OutOfWork, limit_calls
from ...symbolic.printing import format_formula
from ...symbolic.trees import Expr, collect_terms, derivative, names_in, nodes, substitute
from ..claim import Bound, Claim
from .elimination import THIS_CASE, WAYS, LabelledEquation, ProofState, Subproof, search_proof
from .integrals import IntegrationMode, Integrator, to_real_functions
from .normal_form import Normaliser
from .setting import Setting, find_premise_domain
from .well_definedness import domain_of, find_vanishing_factors

# Shares of the work allowed for a proof.
_FOR_A_CONDITION, _AT_LEAST = 0.1, 0.01
_AGAIN, _IN_ALL = 2, 6  # times the work of a proof, for doing it again with less assumed: once, and in all
_WAYS_AGAIN = 2

BoundSet = frozenset[Bound]


class Proof(NamedTuple):
    """The steps of a proof, and the conditions on which it rests.

    `needs` are of the antiderivatives that it uses, and `divisors` of the eliminations.
    """

    steps: list[str]
    needs: list[Fact]
    divisors: list[Expr]


@dataclass
class Prover:
    """Proves one claim and its conditions, on a budget of `calls`.

    `pinned` are the bounds that the premises seem to put a variable on, so it is not taken to be off them. On
    those that are `failing` the claim is known to be false. `unreached` gathers the bounds that had to be
    left out.
    """

    claim: Claim
    calls: float
    pinned: Collection[Bound] = ()
    failing: Collection[Bound] = ()
    unreached: BoundSet = frozenset()
    out_of_work: bool = False
    breadth: int = WAYS
    granted: list[Fact] = field(default_factory=list)

    def prove_conclusion(
        self, settings: Sequence[Setting], may_divide: bool = False, share: float = 1
    ) -> Proof | None:
        """Return a proof of the conclusion in each of these settings, wherever it is real; or None."""
        domain = domain_of(self.claim).facts
        provisos = [*self.claim.provisos, *(p for _, p in self.claim.inherited if not p.excused)]

        def attempt(unreached: BoundSet) -> Proof | None:
            found = Proof([], [], [])
            for setting in settings:
                left, right = setting.sides
                facts = domain + [fact for p in (*provisos, *setting.needs) for fact in _facts_at_ends(p)]
                if not (
                    part := self._prove_state(
                        self._build_state(setting, left - right, facts, unreached), unreached, may_divide
                    )
                ):
                    return None
                found = Proof(
                    [*found.steps, *setting.steps, *part.steps],
                    found.needs + part.needs,
                    found.divisors + part.divisors,
                )
            return found

        return self._prove_with_fewest_exclusions(attempt, self.calls * share, any_end=True)

    def prove_condition(self, setting: Setting, proviso: Proviso, without: Collection[str] = ()) -> bool:
        """Return whether the proviso follows from what is stated or `granted`, and from the other premises.

        The laws hold only on such conditions, so they are of no help, and nor is an integral's being finite.
        """
        plain = {p.label for p in self.claim.premises if not p.bound_variable and p.label not in without}
        setting = replace(setting, equations=tuple(e for e in setting.equations if e.label in plain))
        denials = [d for fact in facts_of(proviso.condition) for d in self._negate_fact(fact, proviso.along)]
        return self._refute_all(setting, denials, closing=False)

    def prove_fact(self, setting: Setting, fact: Fact) -> bool:
        """Return whether the fact can be shown in the setting, by refuting its negation."""
        return self._refute_all(setting, [[fact.negate()]], closing=True)

    def _refute_all(self, setting: Setting, denials: list[list[Fact]], closing: bool) -> bool:
        def attempt(unreached: BoundSet) -> Proof | None:
            states = (self._build_state(setting, None, [*self.granted, *d], unreached) for d in denials)
            return (
                Proof([], [], [])
                if all(self._prove_contradiction(s, unreached, closing) for s in states)
                else None
            )

        return bool(self._prove_with_fewest_exclusions(attempt, self.calls * _FOR_A_CONDITION, any_end=False))

    def select_evident(self, setting: Setting, facts: Sequence[Fact]) -> list[Fact]:
        """Return the facts that follow at once from bounds, stated conditions and the premises' domain."""
        state = self._substitute_constants(self._build_state(setting, None, [], self.unreached))
        integrator, found = Integrator(state.facts, mode=IntegrationMode.OPEN), list[Fact]()
        with suppress(OutOfWork), limit_calls(self.calls * _FOR_A_CONDITION):
            normal = Normaliser(_to_algebra(state, integrator).facts)
            for fact in facts:
                goal = self._substitute_constants(ProofState(setting.apply_definitions(fact.gap), (), ()))
                if (gap := _to_algebra(goal, integrator).goal) is not None and normal.implies(
                    Fact(gap, fact.sign)
                ):
                    found.append(fact)
        return found

    def _negate_fact(self, fact: Fact, along: Stretch | None) -> Iterator[list[Fact]]:
        """Yield the ways in which the fact could fail, each as a list of facts."""
        if not along:
            yield [fact.negate()]
            return
        x, start, end = sp.Symbol(along.x), along.start.sides[0], along.end.sides[0]
        gap = collect_terms(fact.gap)
        if (
            fact.sign == "!="
            and not gap.has(*CURVE_FUNCTIONS)
            and x.name not in names_in(derivative(gap, x.name))
        ):
            yield [
                Fact(substitute(gap, {x: start}) * substitute(gap, {x: end}), ">").negate(),
                *self._contradict_if_stated(fact),
            ]
            return
        # A stated condition in x is about the whole way only where x stands for nothing else.
        t = sp.Symbol(f"{x}″") if x.name in self.claim.free_names else x
        denial = Fact(substitute(gap, {x: t}), fact.sign).negate()
        for low, high in ((start, end), (end, start)):
            yield [Fact(t - low, ">="), Fact(high - t, ">="), denial]

    def _contradict_if_stated(self, fact: Fact) -> list[Fact]:
        """Return a contradiction, if the claim states this very condition."""
        stated = (other for condition in self.claim.conditions for other in facts_of(condition))
        same = any(collect_terms(gap**2 - fact.gap**2).expand() == 0 and sign != ">=" for gap, sign in stated)
        return [Fact(sp.S.Zero, ">")] if same else []

    def _prove_with_fewest_exclusions(
        self, attempt: Callable[[BoundSet], Proof | None], calls: float, any_end: bool
    ) -> Proof | None:
        """Return the attempt's proof, and add the bounds that it must leave out to `unreached`.

        It is tried first off all bounds, since that is easiest, and then on as many of them as can be.
        """
        ends = [
            e
            for e in self.claim.bounds
            if not e.open and e not in (*self.pinned, *self.unreached) and (any_end or e.is_excusable)
        ]
        best, used = self._run_with_budget(partial(attempt, self.unreached.union(ends)), calls)
        self.out_of_work |= used > self.calls
        if not best:
            return None
        kept, left = set(ends), min(_IN_ALL * used + calls * _FOR_A_CONDITION, calls)
        spare = [end for end in ends if end not in self.failing]
        groups = [[end for end in spare if end.is_excusable == zero] for zero in (True, False)]
        self.breadth = _WAYS_AGAIN
        while groups and left > 0:
            if not (group := groups.pop()):
                continue
            fewer = partial(attempt, self.unreached | (kept - set(group)))
            found, spent = self._run_with_budget(fewer, _AGAIN * used + calls * _AT_LEAST)
            left -= spent
            if found and len(found.divisors) <= len(best.divisors) and len(found.needs) <= len(best.needs):
                best, kept = found, kept - set(group)
            elif group[1:]:
                groups += [group[len(group) // 2 :], group[: len(group) // 2]]
        self.unreached, self.breadth = self.unreached | kept, WAYS
        return best

    @staticmethod
    def _run_with_budget(attempt: Callable[[], Proof | None], calls: float) -> tuple[Proof | None, int]:
        try:
            with limit_calls(calls) as meter:
                return attempt(), meter.used
        except (OutOfWork, ArithmeticError, RecursionError, sp.BasePolynomialError):
            return None, meter.used

    def _build_state(
        self, setting: Setting, goal: Expr | None, facts: list[Fact], unreached: BoundSet
    ) -> ProofState:
        facts = [
            Fact(setting.apply_definitions(u), sign)
            for u, sign in [*facts, *self._find_curve_facts(facts, unreached)]
        ]
        facts += [*setting.list_known_facts(unreached), *find_premise_domain(setting.premises)]
        facts += [
            Fact(sp.Symbol(n) * sp.sign(value), ">") for n, value in self.claim.constants.items() if value
        ]
        return ProofState(goal, tuple(setting.premises), ()).assume(*facts)

    def _curve_bounds(self, unreached: BoundSet) -> list[Fact]:
        return [
            end.to_fact(end not in unreached) for end in self.claim.bounds if end.name in self.claim.curves
        ]

    def _substitute_constants(self, state: ProofState) -> ProofState:
        return state.substitute({sp.Symbol(name): value for name, value in self.claim.constants.items()})

    def _prove_contradiction(self, state: ProofState, unreached: BoundSet, closing: bool) -> Proof | None:
        """Return an empty proof if the state cannot be, or else None.

        The facts alone are tried first, since they are often enough, and far quicker.
        """
        state = self._substitute_constants(state)
        bare = ProofState(None, tuple(p for p in state.premises if p.label == THIS_CASE), state.facts)
        for each in dict.fromkeys([bare, state]):
            mode = IntegrationMode.CAUTIOUS if closing and each is not bare else IntegrationMode.OPEN
            if search_proof(_to_algebra(each, Integrator(each.facts, self._curve_bounds(unreached), mode))):
                return Proof([], [], [])
        return None

    def _prove_state(
        self, whole: ProofState, unreached: BoundSet, may_divide: bool, apart: bool = True
    ) -> Proof | None:
        tried = []
        for state in dict.fromkeys([whole, self._substitute_constants(whole)]):
            opening = [] if state is whole else ["put in the values of the constants"]
            for mode in (IntegrationMode.CAUTIOUS, IntegrationMode.BOLD):
                integrator = Integrator(state.facts, self._curve_bounds(unreached), mode)
                if (algebra := _to_algebra(state, integrator)) not in tried:
                    tried.append(algebra)
                    if found := search_proof(algebra, may_divide, self.breadth):
                        steps = [*opening, *integrator.steps, *found.steps]
                        proof = Proof(steps, integrator.needs, _restore_divisors(found))
                        return self._add_zero_cases(proof, state, unreached) if apart else proof
                if not integrator.declined:
                    break
        return None

    def _add_zero_cases(self, proof: Proof, state: ProofState, unreached: BoundSet) -> Proof:
        """Return the proof with a case, or else a condition, for each divisor of its antiderivatives.

        An antiderivative that divides by a − b is of no use where a = b, so that is integrated anew.
        """
        steps, needs = list(proof.steps), [need for need in proof.needs if need.sign != "!="]
        divisors = (u for gap, sign in proof.needs if sign == "!=" for u in find_vanishing_factors(gap))
        for divisor in dict.fromkeys(divisors):
            names = [] if divisor.has(*CURVE_FUNCTIONS) else sorted(names_in(divisor))
            ways = ((name, isolate(divisor, name)) for name in names)
            way = next(
                (
                    (n, w)
                    for n, w in ways
                    if w and len(w.branches) == 1 and not any(names_in(p[0]) for p in w.pivots)
                ),
                None,
            )
            case = way and self._prove_state(
                state.substitute({sp.Symbol(way[0]): way[1].branches[0]}), unreached, False, False
            )
            if case and not case.needs:
                steps += [f"in the case {format_formula(divisor)} = 0", *("  " + step for step in case.steps)]
            else:
                needs.append(Fact(divisor, "!="))
        return Proof(steps, needs, proof.divisors)

    def _find_curve_facts(self, facts: list[Fact], unreached: BoundSet) -> list[Fact]:
        readings = [node for node in nodes(*(gap for gap, _ in facts)) if isinstance(node, curve_at)]
        bounds = ((end.name, end.to_fact(end not in unreached)) for end in self.claim.bounds)
        return [
            Fact(substitute(gap, {node.args[0]: node}), sign)
            for name, (gap, sign) in bounds
            for node in readings
            if node.args[0].name == name and all(name[-1] != "′" for name in names_in(node))
        ]

    def list_bound_provisos(self) -> list[Proviso]:
        """Return a proviso for each bound that was left out.

        That of a curve is stated at the curve's own variable.
        """
        found = []
        for end in sorted(self.unreached, key=self.claim.bounds.index):
            gap, sign = end.to_fact(reached=False)
            if curve := self.claim.curves.get(end.name):
                gap = substitute(
                    gap, {sp.Symbol(end.name): curve_at(sp.Symbol(end.name), sp.Symbol(curve.x.name))}
                )
            found.append(
                Proviso(
                    fact_to_formula(Fact(gap, sign), self.claim.scope),
                    self.claim.name,
                    excused=end.is_excusable,
                )
            )
        return found


def _facts_at_ends(proviso: Proviso) -> list[Fact]:
    """Return the proviso's facts, taken at the two ends if it holds along a path.

    What is not zero all along a path has one sign at both ends.
    """
    facts = facts_of(proviso.condition)
    if not proviso.along:
        return facts
    x, start, end = proviso.along
    found = []
    for gap, sign in facts:
        first, last = (substitute(gap, {sp.Symbol(x): point.sides[0]}) for point in (start, end))
        found += [Fact(first, sign), Fact(last, sign)]
        if sign == "!=" and not gap.has(choice) and not find_domain_facts(gap):
            found.append(Fact(first * last, ">"))
    return found


def _to_algebra(state: ProofState, integrator: Integrator) -> ProofState:
    """Return the state with its integrals closed, and its curves as undefined real functions."""

    def convert(expr: Expr) -> Expr:
        return to_real_functions(integrator.close_integrals(expr))

    premises = tuple(LabelledEquation(label, convert(residual)) for label, residual in state.premises)
    goal = None if state.goal is None else convert(state.goal)
    facts = [Fact(convert(gap), sign) for gap, sign in state.facts]
    facts += [Fact(to_real_functions(gap), sign) for gap, sign in (*integrator.learnt, *integrator.needs)]
    return ProofState(goal, premises, tuple(facts))


def _restore_divisors(argument: Subproof) -> list[Expr]:
    """Return the proof's divisors, back in the engine's symbols and curves."""

    def visit(node: Expr) -> Expr:
        if node.is_Symbol:
            return sp.Symbol(node.name)
        args = [visit(arg) for arg in node.args]
        if isinstance(node, AppliedUndef):
            name = node.func.__name__
            return CURVE_FUNCTIONS[name.count("'")](sp.Symbol(name.rstrip("'")), args[0])
        return node.func(*args) if args else node

    return list(dict.fromkeys(map(visit, argument.divisors)))
