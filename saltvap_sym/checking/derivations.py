"""Put the proof and the property test together into one verdict."""

import os
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError, counted, listed
from ..formula.dependence import held_though_dependent
from ..formula.dimensions import dimension_of
from ..sheet.schema import Equation, Sheet
from ..units import Unit, parse_unit, si_text
from ..values import number_text
from .claim import Claim, Unsupported
from .worker import OutOfTime, Worker

_FEWEST_CASES = 5
_TRIAL_SECONDS = 20


@dataclass
class Derivation:
    """`status` is proved, tested, refuted or undecided."""

    sheet: str
    equation: str
    status: str
    premises: list[str]
    cases: int = 0
    remark: str = ""
    steps: list[str] = field(default_factory=list)
    counterexample: dict[str, Any] | None = None

    @property
    def passed(self) -> bool:
        return self.status in ("proved", "tested")


def _prove(claim: Claim) -> Any:
    from .proof import prove

    return prove(claim)


def _attack(claim: Claim, unit: Unit) -> Any:
    from .trial import attack

    return vars(attack(claim, unit, _TRIAL_SECONDS))


class Referee:
    """The proof and the test run side by side, and neither knows of the other."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self.workers = seconds, (Worker(), Worker())

    def close(self) -> None:
        for worker in self.workers:
            worker.close()

    def verdict(self, sheet: Sheet, equation: Equation) -> Derivation:
        found = self._verdict(sheet, equation)
        trees = {name: other.formula.tree for name, other in sheet.equations.items() if not other.premises}
        held = held_though_dependent(equation.formula.tree, trees, sheet.constants)
        found.remark = "; ".join(filter(None, [found.remark, *dict.fromkeys(held)]))
        return found

    def _verdict(self, sheet: Sheet, equation: Equation) -> Derivation:
        prover, tester = self.workers
        found = Derivation(
            sheet.name, equation.name, "undecided", [premise.label for premise in equation.premises]
        )
        try:
            claim = Claim.of(sheet, equation)
        except InputError as error:
            found.remark = str(error)
            return found
        prover.submit(self.seconds, _prove, claim)
        tester.submit(2 * _TRIAL_SECONDS, _attack, claim, _unit_of(sheet, equation))
        trial, trouble = _outcome(tester, "the test")
        steps, unproved = _outcome(prover, "the proof")
        if not trial:
            found.remark = trouble
            return found
        found.cases, found.counterexample = trial["cases"], trial["counterexample"]
        if found.counterexample:
            found.status, found.remark = "refuted", _counterexample_text(found.counterexample)
        elif not found.cases:
            unmet = "no state was found that meets the premises within the bounds"
            found.remark = (
                "the conclusion is not real in any state that meets the premises"
                if trial["unreal"]
                else unmet
            )
        elif trial["unreal"]:
            found.status = "tested"
            found.remark = (
                "it holds where it is real, but is not real in "
                f"{counted(trial['unreal'], 'other state')}; narrow the bounds"
            )
        elif steps is not None:
            found.status, found.steps = "proved", steps
        elif found.cases < _FEWEST_CASES and trial["free"]:
            found.remark = "not proved, and too few states were found to test it"
        else:
            found.status, found.remark = "tested", f"not proved: {unproved or 'no proof was found'}"
        return found


def _outcome(worker: Worker, what: str) -> tuple[Any, str]:
    try:
        return worker.result(), ""
    except OutOfTime:
        return None, f"{what} ran out of time"
    except Unsupported as error:
        return None, str(error)
    except Exception as error:  # sympy gives up in many ways, and none of them is a verdict
        if os.environ.get("SALTVAP_DEBUG"):
            raise
        return None, f"{what} could not be carried out ({type(error).__name__})"


def _unit_of(sheet: Sheet, equation: Equation) -> Unit:
    """That of a side that is one variable, or else the SI one."""
    sides = equation.formula.tree.args
    for side in sides:
        if side.kind == "name":
            return sheet.scope.units[side.text]
    try:
        return parse_unit(si_text(dimension_of(sides[0], sheet.scope)))
    except ValueError:
        return Unit("(in SI)")


def _counterexample_text(example: dict[str, Any]) -> str:
    def shown(entry: dict[str, Any], digits: int) -> str:
        return f"{number_text(entry['value'], digits)} {entry['unit']}".strip()

    values = [f"{name} = {shown(entry, 8)}" for name, entry in example["values"].items()]
    values += [f"{name}(x) = {text} in SI" for name, text in example.get("curves", {}).items()]
    digits = 8 if shown(example["left"], 6) != shown(example["right"], 6) else 15
    return (
        f"with {listed(values, most=60)}, the left side is {shown(example['left'], digits)} "
        f"and the right {shown(example['right'], digits)}"
    )
