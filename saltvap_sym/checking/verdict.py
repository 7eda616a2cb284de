"""Put the test, the proof and their conditions together into one verdict."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np
import sympy as sp

from ..errors import counted, listed
from ..language.inequalities import Fact, facts_of, spelled
from ..sheet.provisos import distinct
from ..sheet.schema import Proviso
from ..symbolic.functions import curve_at
from ..symbolic.metering import OutOfWork, metered
from ..symbolic.trees import Expr, collected
from ..units.values import number_text
from .claim import Claim, End
from .falsifier.trial import Attack, Counterexample, Entry, Failure, Trial
from .prover.elimination import IDENTICAL
from .prover.laws import settings_of
from .prover.proof import Prover, Shown
from .prover.setting import Setting
from .prover.well_definedness import arms_of, domain_of

CALLS_A_SECOND = 1_000_000  # about what a laptop of today does in sympy
_FOR_THE_LAWS = _FOR_THE_TEST = 8 * CALLS_A_SECOND
_FOR_A_FIRST_TEST = 1.5 * CALLS_A_SECOND  # enough beside a proof
_FEWEST_CASES = 5
_VALUELESS = 0.3  # the share of states without a value that numerical trouble does not explain
_SHORT_TURN = 0.05  # a share of the work for a proof


@dataclass
class Verdict:
    status: Literal["proved", "tested", "refuted", "undecided"]
    remarks: list[str] = field(default_factory=list)
    cases: int = 0
    steps: list[str] = field(default_factory=list)
    counterexample: Counterexample | None = None
    provided: tuple[Proviso, ...] = ()


def judged(claim: Claim, seconds: float) -> Verdict:
    try:
        with metered(_FOR_THE_LAWS):
            as_written, solved = settings_of(claim)
    except OutOfWork:
        return Verdict("undecided", ["solving its laws ran out of work"])
    with np.errstate(all="ignore"):
        found = _Judge(claim, as_written, solved, seconds * CALLS_A_SECOND).verdict()
    found.remarks += claim.remarks
    return found


class _Judge:
    def __init__(self, claim: Claim, as_written: Setting, solved: list[Setting], calls: float) -> None:
        self.claim, self.as_written, self.solved, self.trial = claim, as_written, solved, Trial()
        binding = [*claim.provisos, *(proviso for _, proviso in claim.inherited if not proviso.excused)]
        self.attacks = [Attack(setting, [*binding, *setting.needs], self.trial) for setting in solved]
        for attack in self.attacks:
            attack.within(_FOR_A_FIRST_TEST / len(solved), attack.run)
        if self.trial.out_of_work and not self.trial.cases:
            self.test_again()
        self.prover, self.domain = (
            Prover(claim, calls, self.trial.pinned, self.trial.failing),
            domain_of(claim),
        )
        self.provided: list[Proviso] = []
        self.signs: list[Fact] = []  # of the domain, that are not plain
        self.unproved: list[str] = []  # what was only tested

    @property
    def failure(self) -> Failure | None:
        """One that leaving out a bound of zero does not mend."""
        failures = (failure for failure in self.trial.failures if not self.trial.is_excused(failure))
        return min(failures, key=lambda failure: not failure.exact, default=None)

    def test_again(self) -> None:
        self.trial.out_of_work = False
        for attack in self.attacks:
            attack.within(_FOR_THE_TEST / len(self.attacks), attack.run)

    def verdict(self) -> Verdict:
        shown, settings = None, self.solved
        if not self.failure:
            self.list_the_excused()
        if self.trial.cases and not self.failure:
            shown, settings = self.proof()
            if shown:
                self.zero_cases(shown)
            else:
                if self.trial.out_of_work:
                    self.test_again()
                for attack in self.attacks if not self.failure else ():
                    attack.within(_FOR_THE_TEST / len(self.attacks), attack.hunt)
        if not self.failure:
            self.conditions(settings, shown)
            self.provided += self.prover.off_bounds()
        found = self.status(shown)
        found.cases = self.trial.cases
        found.provided = distinct(self.mending() if found.status == "refuted" else self.provided)
        return found

    def mending(self) -> list[Proviso]:
        """On what conditions a refuted claim would follow, if it only divides by what may be zero."""
        prover = Prover(self.claim, self.prover.calls * _SHORT_TURN, self.trial.pinned)
        found = prover.conclusion(self.solved, may_divide=True)
        if not found or IDENTICAL not in map(str.strip, found.steps):
            return []
        return [*(self.proviso(Fact(divisor, "!=")) for divisor in found.divisors), *prover.off_bounds()]

    def proof(self) -> tuple[Shown | None, list[Setting]]:
        """A law integrated as it stands needs the fewest conditions, so that has a short turn first."""
        turns = [(self.solved, False, 1.0), (self.solved, True, 1.0)]
        if self.solved != [self.as_written]:
            turns = [([self.as_written], False, _SHORT_TURN), *turns, ([self.as_written], False, 1.0)]
        for settings, may_divide, share in turns:
            if may_divide and self.prover.out_of_work:
                continue
            if shown := self.prover.conclusion(settings, may_divide, share):
                return shown, settings
        return None, self.solved

    def zero_cases(self, shown: Shown) -> None:
        """Where the proof divides, or stays off a bound that is not zero, the test has the last word."""
        ends = [
            end for end in self.prover.unreached if not end.excusable and end.name in self.claim.quantities
        ]
        for gap in [*shown.divisors, *(end.fact().gap for end in ends)]:
            before, fact = self.trial.cases, Fact(gap, "!=")
            for attack in self.attacks:
                probe = partial(attack.probe, [attack.states.concrete(gap)], [0.0] * _FEWEST_CASES * 2)
                attack.within(_FOR_THE_TEST / len(self.attacks), probe)
            tested = self.trial.cases > before and not self.failure
            if tested:
                self.unproved.append(f"the case {spelled(fact.denied(), self.claim.scope)}")
                self.prover.unreached -= {end for end in ends if end.fact().gap == gap}
            elif gap in shown.divisors:
                self.provided.append(self.proviso(fact))

    def proviso(self, fact: Fact, excused: bool = False) -> Proviso:
        return Proviso(spelled(fact, self.claim.scope), self.claim.name, excused=excused)

    def conditions(self, settings: Sequence[Setting], shown: Shown | None) -> None:
        """List each condition that does not follow from what the sheet states."""
        prover, claim = self.prover, self.claim
        prover.granted += [Fact(divisor, "!=") for divisor in self.domain.divisors]
        needs = [*claim.provisos, *(need for setting in settings for need in setting.needs)]
        for proviso in distinct([*needs, *(self.proviso(need) for need in (shown.needs if shown else ()))]):
            self.require(proviso, settings)
        derived = {label for label, _ in claim.inherited}
        for _, proviso in claim.inherited:
            if not self.carried_zero(proviso):
                self.require(replace(proviso, excused=False), settings, without=derived)
        for fact in self.signs:
            if fact in self.trial.unreal:
                self.provided.append(self.proviso(self.in_full(fact)))
            elif shown and not all(prover.fact(setting, fact) for setting in settings):
                self.unproved.append(f"that {spelled(fact, claim.scope)}")
            prover.granted.append(fact)

    def list_the_excused(self) -> None:
        """Before the proof, which then need not find out whether it can do without them."""
        plain = self.prover.plain(self.as_written, self.domain.facts)
        self.signs = [fact for fact in self.domain.signs if fact not in plain]
        for divisor in (divisor for divisor in self.domain.divisors if Fact(divisor, "!=") not in plain):
            ends = [self.zero_bound(u) for u in arms_of(divisor) if not self.claim.constants.get(str(u))]
            if all(ends):
                self.prover.unreached |= {end for end in ends if end}
            elif Fact(divisor, ">=") not in self.trial.unreal:
                self.provided.append(self.proviso(Fact(divisor, "!="), excused=True))
        zeros = {gap: end for _, p in self.claim.inherited for gap, end in self.carried_zero(p).items()}
        stated = self.prover.plain(replace(self.as_written, equations=()), [Fact(gap, "!=") for gap in zeros])
        self.prover.unreached |= {end for gap, end in zeros.items() if Fact(gap, "!=") not in stated}

    def in_full(self, sign: Fact) -> Fact:
        """What stands under a logarithm must be above zero."""
        return Fact(sign.gap, ">") if sign.gap in self.domain.divisors else sign

    def zero_bound(self, gap: Expr) -> End | None:
        """Of the variable or curve that this is the value of."""
        value = collected(gap).as_coeff_Mul()[1]
        symbol = value.args[0] if isinstance(value, curve_at) else value
        ends = (end for end in self.claim.ends if end.excusable and end not in self.prover.pinned)
        return next((end for end in ends if symbol == sp.Symbol(end.name)), None)

    def carried_zero(self, proviso: Proviso) -> dict[Expr, End]:
        """That a variable or a curve is not at its bound of zero stays excused, in whatever follows."""
        gap, sign = facts_of(proviso.condition)[0]
        end = self.zero_bound(gap) if proviso.excused and sign == ">" else None
        return {gap: end} if end else {}

    def require(self, proviso: Proviso, settings: Sequence[Setting], without: Collection[str] = ()) -> None:
        if not all(self.prover.condition(setting, proviso, without) for setting in settings):
            self.provided.append(proviso)
        if not proviso.along:
            self.prover.granted += facts_of(proviso.condition)

    def status(self, shown: Shown | None) -> Verdict:
        trial, prover = self.trial, self.prover
        failure = self.failure or next(
            (f for f in trial.failures if shown and not f.on & prover.unreached), None
        )
        if not failure and not shown:
            for each in sorted(trial.failures, key=lambda failure: len(failure.on)):
                if not each.on & prover.unreached:
                    prover.unreached |= {end for end in each.on - trial.pinned if end.excusable}
            self.provided += prover.off_bounds()
        clear = [on for on in trial.passes if not on & prover.unreached]
        if failure := failure or (trial.failures[0] if trial.failures and not clear else None):
            return self.refutation(failure)
        if trial.divergent is not None:
            where = f" with {listed(_values(trial.divergent))}" if trial.divergent else ""
            return Verdict("undecided", [f"an integral in it diverges{where}"])
        if not clear:
            return Verdict("undecided", [self.why_no_case()])
        if shown and not self.unproved:
            return Verdict("proved", steps=shown.steps)
        if shown:
            return Verdict("tested", [f"proved, but for {listed(self.unproved)}, which was only tested"])
        if len(clear) < _FEWEST_CASES and trial.free:
            return Verdict("undecided", ["not proved, and too few states were found to test it"])
        if trial.valueless > _VALUELESS * trial.cases:
            return Verdict(
                "undecided", [f"not proved, and it has no value in {counted(trial.valueless, 'state')}"]
            )
        why = (
            "the proof ran out of work; --seconds allows more" if prover.out_of_work else "no proof was found"
        )
        return Verdict("tested", [f"not proved: {why}"])

    def why_no_case(self) -> str:
        if self.trial.out_of_work:
            return "the test ran out of work before it found a state that meets the premises"
        if self.trial.reached:
            return "the conclusion is not real in any state that meets the premises"
        needed = " and their conditions" if any(not proviso.excused for proviso in self.provided) else ""
        return f"no state was found that meets the premises{needed} within the bounds"

    def refutation(self, failure: Failure) -> Verdict:
        if not failure.exact:
            laws = listed(dict.fromkeys(law for setting in self.solved for law in setting.loose))
            reason = f"it is not proved, and no curves were found to test it on that obey {laws}"
            return Verdict("undecided", [reason])
        if self.claim.held:
            return Verdict("undecided", ["it fails as it is written, but", *self.claim.held])
        return Verdict("refuted", [_in_words(failure.example)], counterexample=failure.example)


def _shown(entry: Entry, digits: int) -> str:
    return f"{number_text(entry['value'], digits)} {entry['unit']}".strip()


def _values(entries: dict[str, Entry]) -> list[str]:
    return [f"{name} = {_shown(entry, 8)}" for name, entry in entries.items()]


def _in_words(example: Counterexample) -> str:
    values = _values(example["values"])
    values += [f"{name}(x) = {text} in SI" for name, text in example.get("curves", {}).items()]
    left, right = example["left"], example["right"]
    if _shown(left, 15) == _shown(right, 15):
        return f"with {listed(values, most=60)}, the sides differ, though both are near {_shown(left, 15)}"
    digits = 8 if _shown(left, 6) != _shown(right, 6) else 15
    sides = f"the left side is {_shown(left, digits)} and the right {_shown(right, digits)}"
    return f"with {listed(values, most=60)}, {sides}"
