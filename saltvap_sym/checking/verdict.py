"""Put the test, the proof and their conditions together into one verdict."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np
import sympy as sp

from ..errors import format_count, join_words
from ..language.inequalities import Fact, fact_to_formula, facts_of
from ..numeric.precise import PRECISE
from ..sheet.provisos import deduplicate_provisos
from ..sheet.schema import Proviso
from ..symbolic.functions import curve_at
from ..symbolic.metering import OutOfWork, limit_calls
from ..symbolic.trees import Expr, collect_terms
from ..units.values import format_number
from .claim import Bound, Claim
from .falsifier.trial import Counterexample, Failure, Falsifier, ReportedValue, Trial, prepare_search
from .prover.elimination import IDENTICAL
from .prover.laws import build_settings
from .prover.proof import Proof, Prover
from .prover.setting import Setting
from .prover.well_definedness import domain_of, find_branch_factors

CALLS_A_SECOND = 1_000_000  # about what a laptop of today does in sympy
_FOR_THE_LAWS = _FOR_THE_TEST = 8 * CALLS_A_SECOND
_FOR_A_FIRST_TEST = 1.5 * CALLS_A_SECOND  # enough beside a proof
_FEWEST_CASES = 5
_VALUELESS = 0.3  # the share of states without a value that numerical trouble does not explain
_SHORT_TURN = 0.05  # a share of the work for a proof


@dataclass
class Verdict:
    """What a worker finds of one claim. `provided` has the conditions that it needs and does not state."""

    status: Literal["proved", "tested", "refuted", "undecided"]
    remarks: list[str] = field(default_factory=list)
    cases: int = 0
    steps: list[str] = field(default_factory=list)
    counterexample: Counterexample | None = None
    provided: tuple[Proviso, ...] = ()


def prepare_process() -> None:
    """Do once what the libraries put off until their first use, so that no job has to."""
    x = sp.Symbol("x", real=True)
    sp.factor(sp.Abs(x + 1) * sp.exp(x) - sp.log(x**2))
    np.unique([0.0])
    prepare_search()


def judge_claim(claim: Claim, seconds: float) -> Verdict:
    """Test the claim, try to prove it with about `seconds` of counted work, and return the verdict.

    `derivations` gives a worker this function's name as text.
    """
    try:
        with limit_calls(_FOR_THE_LAWS):
            as_written, solved = build_settings(claim)
    except OutOfWork:
        return Verdict("undecided", ["solving its laws ran out of work"])
    with np.errstate(all="ignore"), PRECISE.activate():
        found = _Judge(claim, as_written, solved, seconds * CALLS_A_SECOND).reach_verdict()
    found.remarks += claim.remarks
    return found


class _Judge:
    """Weighs the tests and the proof of one claim. Making it runs the first tests."""

    def __init__(self, claim: Claim, as_written: Setting, solved: list[Setting], calls: float) -> None:
        self.claim, self.as_written, self.solved, self.trial = claim, as_written, solved, Trial()
        binding = [*claim.provisos, *(proviso for _, proviso in claim.inherited if not proviso.excused)]
        self.attacks = [Falsifier(setting, [*binding, *setting.needs], self.trial) for setting in solved]
        for attack in self.attacks:
            attack.run_with_budget(_FOR_A_FIRST_TEST / len(solved), attack.run)
        if self.trial.out_of_work and not self.trial.cases:
            self.test_again()
        self.prover, self.domain = (
            Prover(claim, calls, self.trial.pinned_bounds, self.trial.failing_bounds),
            domain_of(claim),
        )
        self.provided: list[Proviso] = []
        self.signs: list[Fact] = []  # of the domain, that are not plain
        self.unproved: list[str] = []  # what was only tested

    @property
    def failure(self) -> Failure | None:
        """A failure that leaving out a bound of zero does not mend, or None. An exact one is preferred."""
        failures = (failure for failure in self.trial.failures if not self.trial.is_excused(failure))
        return min(failures, key=lambda failure: not failure.exact, default=None)

    def test_again(self) -> None:
        """Run the tests again, on the full budget."""
        self.trial.out_of_work = False
        for attack in self.attacks:
            attack.run_with_budget(_FOR_THE_TEST / len(self.attacks), attack.run)

    def reach_verdict(self) -> Verdict:
        """Prove the claim unless a test has failed, list its conditions, and return the verdict."""
        proof, settings = None, self.solved
        if not self.failure:
            self.list_excused_conditions()
        if self.trial.cases and not self.failure:
            proof, settings = self.find_proof()
            if proof:
                self.test_zero_cases(proof)
            else:
                if self.trial.out_of_work:
                    self.test_again()
                for attack in self.attacks if not self.failure else ():
                    attack.run_with_budget(_FOR_THE_TEST / len(self.attacks), attack.try_enclosures)
        if not self.failure:
            self.list_conditions(settings, proof)
            self.provided += self.prover.list_bound_provisos()
        found = self.decide_status(proof)
        found.cases = self.trial.cases
        found.provided = deduplicate_provisos(
            self.find_mending_conditions() if found.status == "refuted" else self.provided
        )
        return found

    def find_mending_conditions(self) -> list[Proviso]:
        """Return the conditions on which a refuted claim follows, if it only divides by what may be zero."""
        prover = Prover(self.claim, self.prover.calls * _SHORT_TURN, self.trial.pinned_bounds)
        found = prover.prove_conclusion(self.solved, may_divide=True)
        if not found or IDENTICAL not in map(str.strip, found.steps):
            return []
        return [
            *(self.make_proviso(Fact(divisor, "!=")) for divisor in found.divisors),
            *prover.list_bound_provisos(),
        ]

    def find_proof(self) -> tuple[Proof | None, list[Setting]]:
        """Return a proof or None, and the settings that it is in.

        A law integrated as it stands needs the fewest conditions, so that has a short turn first.
        """
        turns = [(self.solved, False, 1.0), (self.solved, True, 1.0)]
        if self.solved != [self.as_written]:
            turns = [([self.as_written], False, _SHORT_TURN), *turns, ([self.as_written], False, 1.0)]
        for settings, may_divide, share in turns:
            if may_divide and self.prover.out_of_work:
                continue
            if proof := self.prover.prove_conclusion(settings, may_divide, share):
                return proof, settings
        return None, self.solved

    def test_zero_cases(self, proof: Proof) -> None:
        """Test what the proof leaves out: where it divides, or stays off a bound that is not zero."""
        ends = [
            end for end in self.prover.unreached if not end.is_excusable and end.name in self.claim.quantities
        ]
        for gap in [*proof.divisors, *(end.to_fact().gap for end in ends)]:
            before, fact = self.trial.cases, Fact(gap, "!=")
            for attack in self.attacks:
                probe = partial(
                    attack.try_probes, [attack.states.make_evaluable(gap)], [0.0] * _FEWEST_CASES * 2
                )
                attack.run_with_budget(_FOR_THE_TEST / len(self.attacks), probe)
            tested = self.trial.cases > before and not self.failure
            if tested:
                self.unproved.append(f"the case {fact_to_formula(fact.negate(), self.claim.scope)}")
                self.prover.unreached -= {end for end in ends if end.to_fact().gap == gap}
            elif gap in proof.divisors:
                self.provided.append(self.make_proviso(fact))

    def make_proviso(self, fact: Fact, excused: bool = False) -> Proviso:
        """Return the fact as a proviso of this claim."""
        return Proviso(fact_to_formula(fact, self.claim.scope), self.claim.name, excused=excused)

    def list_conditions(self, settings: Sequence[Setting], proof: Proof | None) -> None:
        """List each condition that does not follow from what the sheet states."""
        prover, claim = self.prover, self.claim
        prover.granted += [Fact(divisor, "!=") for divisor in self.domain.divisors]
        needs = [*claim.provisos, *(need for setting in settings for need in setting.needs)]
        for proviso in deduplicate_provisos(
            [*needs, *(self.make_proviso(need) for need in (proof.needs if proof else ()))]
        ):
            self.require_proviso(proviso, settings)
        derived = {label for label, _ in claim.inherited}
        for _, proviso in claim.inherited:
            if not self.find_inherited_zero(proviso):
                self.require_proviso(replace(proviso, excused=False), settings, without=derived)
        for fact in self.signs:
            if fact in self.trial.unreal:
                self.provided.append(self.make_proviso(self.make_strict(fact)))
            elif proof and not all(prover.prove_fact(setting, fact) for setting in settings):
                self.unproved.append(f"that {fact_to_formula(fact, claim.scope)}")
            prover.granted.append(fact)

    def list_excused_conditions(self) -> None:
        """List the conclusion's divisors and the bounds of zero that the claim is excused from.

        This comes before the proof, which then need not find out whether it can do without them.
        """
        plain = self.prover.select_evident(self.as_written, self.domain.facts)
        self.signs = [fact for fact in self.domain.signs if fact not in plain]
        for divisor in (divisor for divisor in self.domain.divisors if Fact(divisor, "!=") not in plain):
            ends = [
                self.find_zero_bound(u)
                for u in find_branch_factors(divisor)
                if not self.claim.constants.get(str(u))
            ]
            if all(ends):
                self.prover.unreached |= {end for end in ends if end}
            elif Fact(divisor, ">=") not in self.trial.unreal:
                self.provided.append(self.make_proviso(Fact(divisor, "!="), excused=True))
        zeros = {
            gap: end for _, p in self.claim.inherited for gap, end in self.find_inherited_zero(p).items()
        }
        stated = self.prover.select_evident(
            replace(self.as_written, equations=()), [Fact(gap, "!=") for gap in zeros]
        )
        self.prover.unreached |= {end for gap, end in zeros.items() if Fact(gap, "!=") not in stated}

    def make_strict(self, sign: Fact) -> Fact:
        """Return the inequality, made strict if its gap must also not be zero, as under a logarithm."""
        return Fact(sign.gap, ">") if sign.gap in self.domain.divisors else sign

    def find_zero_bound(self, gap: Expr) -> Bound | None:
        """Return the excusable bound of the variable or curve that `gap` is a multiple of, or None."""
        value = collect_terms(gap).as_coeff_Mul()[1]
        symbol = value.args[0] if isinstance(value, curve_at) else value
        ends = (end for end in self.claim.bounds if end.is_excusable and end not in self.prover.pinned)
        return next((end for end in ends if symbol == sp.Symbol(end.name)), None)

    def find_inherited_zero(self, proviso: Proviso) -> dict[Expr, Bound]:
        """Return the proviso's gap with the bound of zero that it excludes, if it is such a one.

        That a variable or a curve is not at its bound of zero stays excused, in whatever follows.
        """
        gap, sign = facts_of(proviso.condition)[0]
        end = self.find_zero_bound(gap) if proviso.excused and sign == ">" else None
        return {gap: end} if end else {}

    def require_proviso(
        self, proviso: Proviso, settings: Sequence[Setting], without: Collection[str] = ()
    ) -> None:
        """List the proviso unless it can be proved, and grant it from now on unless it is along a path."""
        if not all(self.prover.prove_condition(setting, proviso, without) for setting in settings):
            self.provided.append(proviso)
        if not proviso.along:
            self.prover.granted += facts_of(proviso.condition)

    def decide_status(self, proof: Proof | None) -> Verdict:
        """Return the verdict that the tests and the proof, if there is one, support."""
        trial, prover = self.trial, self.prover
        failure = self.failure or next(
            (f for f in trial.failures if proof and not f.on & prover.unreached), None
        )
        if not failure and not proof:
            for each in sorted(trial.failures, key=lambda failure: len(failure.on)):
                if not each.on & prover.unreached:
                    prover.unreached |= {end for end in each.on - trial.pinned_bounds if end.is_excusable}
            self.provided += prover.list_bound_provisos()
        clear = [on for on in trial.passes if not on & prover.unreached]
        if failure := failure or (trial.failures[0] if trial.failures and not clear else None):
            return self.judge_failure(failure)
        if trial.divergent is not None:
            where = f" with {join_words(_format_values(trial.divergent))}" if trial.divergent else ""
            return Verdict("undecided", [f"an integral in it diverges{where}"])
        if not clear:
            return Verdict("undecided", [self.explain_no_case()])
        if proof and not self.unproved:
            return Verdict("proved", steps=proof.steps)
        if proof:
            return Verdict("tested", [f"proved, but for {join_words(self.unproved)}, which was only tested"])
        if len(clear) < _FEWEST_CASES and trial.free:
            return Verdict("undecided", ["not proved, and too few states were found to test it"])
        if trial.valueless > _VALUELESS * trial.cases:
            return Verdict(
                "undecided", [f"not proved, and it has no value in {format_count(trial.valueless, 'state')}"]
            )
        why = (
            "the proof ran out of work; --seconds allows more" if prover.out_of_work else "no proof was found"
        )
        return Verdict("tested", [f"not proved: {why}"])

    def explain_no_case(self) -> str:
        """Return the reason that no state could be tested."""
        if self.trial.out_of_work:
            return "the test ran out of work before it found a state that meets the premises"
        if self.trial.reached:
            return "the conclusion is not real in any state that meets the premises"
        needed = " and their conditions" if any(not proviso.excused for proviso in self.provided) else ""
        return f"no state was found that meets the premises{needed} within the bounds"

    def judge_failure(self, failure: Failure) -> Verdict:
        """Return 'refuted', or 'undecided' if the failure may break a law or comes of what was held fixed."""
        if not failure.exact:
            laws = join_words(dict.fromkeys(law for setting in self.solved for law in setting.loose))
            reason = f"it is not proved, and no curves were found to test it on that obey {laws}"
            return Verdict("undecided", [reason])
        if self.claim.held:
            return Verdict("undecided", ["it fails as it is written, but", *self.claim.held])
        return Verdict("refuted", [_describe_counterexample(failure.example)], counterexample=failure.example)


def _format_entry(entry: ReportedValue, digits: int) -> str:
    return f"{format_number(entry['value'], digits)} {entry['unit']}".strip()


def _format_values(entries: dict[str, ReportedValue]) -> list[str]:
    return [f"{name} = {_format_entry(entry, 8)}" for name, entry in entries.items()]


def _describe_counterexample(example: Counterexample) -> str:
    values = _format_values(example["values"])
    values += [f"{name}(x) = {text} in SI" for name, text in example.get("curves", {}).items()]
    left, right = example["left"], example["right"]
    if _format_entry(left, 15) == _format_entry(right, 15):
        return (
            f"with {join_words(values, most=60)}, the sides differ, "
            f"though both are near {_format_entry(left, 15)}"
        )
    digits = 8 if _format_entry(left, 6) != _format_entry(right, 6) else 15
    sides = f"the left side is {_format_entry(left, digits)} and the right {_format_entry(right, digits)}"
    return f"with {join_words(values, most=60)}, {sides}"
