"""Whether the substance that a unit names, as in mg CaCO3/L, is the one that the equations count.

No number is converted from one substance to another: hardness as CaCO3 goes by equivalents, and K2O by
atoms, and the unit does not say which. So a substance is confirmed by the question, or else remarked.
"""

import math
import re
from collections.abc import Mapping
from typing import Self

from .chemistry import find_substance
from .remarks import Misgiving, Note
from .units import Unit

_SAME_MASS = 2e-3  # relative; handbooks round their molar masses
_WATER = 18.015  # g/mol
_OF_WATER = re.compile(r"(?i)(?:(?! (?:to|per|in) ).)*(?:water|moisture|steam|vapou?r|humidity)")


class NamedSubstance(str):
    """The warning that a variable's unit names a substance. What else is known may settle or sharpen it."""

    name: str
    unit: Unit
    is_declared: bool

    @classmethod
    def of(cls, name: str, unit: Unit, is_declared: bool) -> Self:
        remark = cls(
            f"{name} in {unit.text} counts {unit.substance}, and is not converted to any other substance; "
            "if the equations count another, convert it first"
        )
        remark.name, remark.unit, remark.is_declared = name, unit, is_declared
        return remark


def remark_on_substance(name: str, declared: Unit, about: str, unit: Unit) -> str | None:
    """Return what must be said of the substance in a variable's unit, from the variable alone."""
    if not unit.substance:
        return None
    if declared.substance:
        if _is_same(declared.substance, unit.substance):
            return NamedSubstance.of(name, unit, is_declared=True)
        return _contradict(name, unit, f"it is declared in {declared.text}", declared.substance)
    if unit.substance == "H2O":
        return None if _OF_WATER.match(f"{name} {about}") else NamedSubstance.of(name, unit, False)
    return NamedSubstance.of(
        name, unit, is_declared=_mentions(f"{name.replace('_', ' ')} {about}", unit.substance)
    )


def settle_substance(
    remark: NamedSubstance, masses: Mapping[str, tuple[float, str]], case: str, title: str
) -> str | None:
    """Return the remark in the light of a question, or None if that confirms the substance.

    `masses` has each molar mass that is given, in g/mol, with its formula if it was given as one.
    """
    name, unit = remark.name, remark.unit
    substance = find_substance(_counted(unit.substance))
    solutes = {n: pair for n, pair in masses.items() if not math.isclose(pair[0], _WATER, rel_tol=_SAME_MASS)}
    if _is_same(case, unit.substance) or any(
        substance and math.isclose(grams, substance.molar_mass, rel_tol=_SAME_MASS)
        for grams, _ in solutes.values()
    ):
        return None
    for other, (grams, formula) in solutes.items():
        if formula:
            return _contradict(name, unit, f"{other} is the molar mass of {formula}", formula)
        if substance and not remark.is_declared:
            return _contradict(
                name, unit, f"{other} is {grams:.5g} g/mol, and not {substance.molar_mass:.5g}", ""
            )
    if remark.is_declared or (not case and _mentions(title, unit.substance)):
        return None
    if find_substance(case):
        return _contradict(name, unit, f"the case is {case}", case)
    return remark if _is_reporting_basis(unit) else Note(f"{name} is taken to count {unit.substance}")


def _counted(substance: str) -> str:
    """Return what is weighed: of NO3-N, the nitrogen."""
    return re.sub(r".*-(?=[A-Z])", "", substance)


def _is_same(first: str, second: str) -> bool:
    one, other = find_substance(_counted(first)), find_substance(_counted(second))
    return first == second or bool(one and other and one.atoms == other.atoms)


def _mentions(text: str, substance: str) -> bool:
    return bool(re.search(rf"(?<![\w(]){re.escape(substance)}(?![\w·(])", text))


def _is_reporting_basis(unit: Unit) -> bool:
    """Return whether analysts report others as this substance: an element, oxide or hydrate, or CaCO3."""
    substance = find_substance(_counted(unit.substance))
    if not substance or substance.has_water or re.search(r"\b(?:as|als) ", unit.text):
        return bool(substance)
    return len(substance.atoms.keys() - {"O"}) < 2 or substance.atoms.keys() == {"Ca", "C", "O"}


def _contradict(name: str, unit: Unit, reason: str, other: str) -> Misgiving:
    ours, theirs = find_substance(_counted(unit.substance)), find_substance(_counted(other))
    mend = "convert it first"
    shared = sorted(ours.atoms.keys() & theirs.atoms.keys() - {"H", "O"}) if ours and theirs else []
    if ours and theirs and shared:
        moles = ours.atoms[shared[0]] / theirs.atoms[shared[0]]
        grams = float(moles) * theirs.molar_mass / ours.molar_mass
        mend += f": 1 g of {ours.formula} has the {shared[0]} of {grams:.4g} g of {theirs.formula}"
    return Misgiving(f"{name} in {unit.text} counts {unit.substance}, but {reason}; {mend}")
