"""The checker can fail: every third derived equation that ships is changed, and each change is caught."""

import re
from dataclasses import replace

import numpy as np
import pytest

import saltvap_sym as sv
from saltvap_sym.checking.claim import Claim
from saltvap_sym.checking.falsifier.trial import Falsifier, Trial
from saltvap_sym.checking.prover.laws import build_settings
from saltvap_sym.language.formula import Formula
from saltvap_sym.numeric.precise import PRECISE
from saltvap_sym.sheet.library import open_sheet

DERIVED = [(s, e) for s in map(open_sheet, sv.shipped()) for e in s.equations.values() if e.premises][::3]
# At the transition point p_n = p_m, so this swap says the same as the original.
STILL_TRUE = {"p_mn = p_n"}


def mutants(sheet, equation):
    text = str(equation.formula)
    left, right = text.split(" = ", 1)
    sign = re.sub(r" ([-+]) ", lambda m: " + " if m[1] == "-" else " - ", text, count=1)
    yield sign if sign != text else f"{left} = -({right})"
    yield f"{left} = 1.000001*({right})"
    yield re.sub(r"\b(ln|log10)\(", lambda m: "ln(" if m[1] == "log10" else "log10(", text, count=1)
    # A variable gives way to another of its dimension that no premise makes its equal.
    equal = {
        name for premise in equation.premises if "assuming" in premise.label for name in premise.formula.names
    }
    old = next(m for m in re.compile(r"\w+").finditer(text, len(left)) if m[0] in sheet.variables)
    alike = [
        name
        for name, variable in sheet.variables.items()
        if variable.unit.dimension == sheet.variables[old[0]].unit.dimension
        and name not in (old[0], left, *equal)
    ]
    new = next((name for name in alike if name in equation.formula.names), [*alike, "T"][0])
    yield text[: old.start()] + new + text[old.end() :]


def refuted(sheet, equation):
    trial = Trial()
    for setting in build_settings(Claim.from_equation(sheet, equation, {}))[1]:
        attack = Falsifier(setting, [], trial)
        with np.errstate(all="ignore"), PRECISE.activate():
            attack.run_with_budget(1e7, attack.run)
    return any(failure.exact and not trial.is_excused(failure) for failure in trial.failures)


@pytest.mark.parametrize(("sheet", "equation"), DERIVED, ids=lambda item: item.name)
def test_mutants(sheet, equation):
    for text in set(mutants(sheet, equation)) - {str(equation.formula)}:
        try:
            formula = Formula.read(text, sheet.scope)
        except sv.InputError as error:
            assert re.search("dimension|does not cancel|must be a pure", str(error)), text
        else:
            assert refuted(sheet, replace(equation, formula=formula)) == (text not in STILL_TRUE), text
