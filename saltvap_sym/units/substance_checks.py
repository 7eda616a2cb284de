"""Check that the substance which a unit names, as in mg CaCO3/L, is the one that the equations count.

No number is converted from one substance to another: hardness as CaCO3 goes by equivalents, and K2O by atoms,
and the unit does not say which. So a substance is confirmed by the question, or else remarked.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..patterns import compile_lazily
from ..remarks import Note, SeriousWarning
from . import Unit
from .chemistry import Substance, find_substance

_SAME_MASS = 2e-3  # relative; handbooks round their molar masses
_WATER = 18.015  # g/mol
_OF_WATER = compile_lazily(r"(?i)(?:(?! (?:to|per|in) ).)*(?:water|moisture|steam|vapou?r|humidity)")


class SubstanceWarning(str):
    """The warning that a variable's unit names a substance. What else is known may settle or sharpen it."""

    name: str
    unit: Unit
    is_declared: bool

    @classmethod
    def for_variable(cls, name: str, unit: Unit, is_declared: bool) -> Self:
        """Return the warning for a variable. `is_declared` is whether its sheet names the same substance."""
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
        if _is_same_substance(declared.substance, unit.substance):
            return SubstanceWarning.for_variable(name, unit, is_declared=True)
        return _describe_mismatch(name, unit, f"it is declared in {declared.text}", declared.substance)
    if unit.substance == "H2O":
        return (
            None if _OF_WATER.match(f"{name} {about}") else SubstanceWarning.for_variable(name, unit, False)
        )
    return SubstanceWarning.for_variable(
        name, unit, is_declared=_mentions(f"{name.replace('_', ' ')} {about}", unit.substance)
    )


class MolarMass(NamedTuple):
    """A molar mass that a question gives."""

    grams: NDArray[np.float64]  # per mole; one number, or one for each row
    formula: str  # if it was given as one
    is_typed: bool  # by the user, and not by the sheet or the case

    def is_near(self, grams: float, tolerance: float) -> bool:
        """Return whether the mass is within a relative tolerance of `grams` in every row."""
        return bool(self.grams.size and np.isclose(self.grams, grams, tolerance, 0).all())

    @property
    def is_of_water(self) -> bool:
        """Whether this is the molar mass of water, by its formula or else by its value."""
        return self.formula == "H2O" if self.formula else self.is_near(_WATER, _SAME_MASS / 2)


def settle_substance(
    remark: SubstanceWarning, masses: Mapping[str, MolarMass], case: str, title: str
) -> str | None:
    """Return the remark in the light of a question, or None if that confirms the substance."""
    name, unit = remark.name, remark.unit
    substance = _find_weighed_substance(unit.substance)
    solutes = {other: mass for other, mass in masses.items() if not mass.is_of_water}
    if _is_same_substance(case, unit.substance):
        return None
    if substance and any(mass.is_near(substance.molar_mass, _SAME_MASS) for mass in solutes.values()):
        return None
    for other, mass in solutes.items():
        if mass.formula:
            return _describe_mismatch(
                name, unit, f"{other} is the molar mass of {mass.formula}", mass.formula
            )
    if find_substance(case) and not remark.is_declared:
        return _describe_mismatch(name, unit, f"the case is {case}", case)
    for other, mass in solutes.items():
        if substance and (mass.is_typed or not remark.is_declared):
            reason = f"{other} is not {substance.molar_mass:.5g} g/mol" + " in every row" * (
                mass.grams.size > 1
            )
            return _describe_mismatch(name, unit, reason, "")
    if remark.is_declared or (not case and _mentions(title, unit.substance)):
        return None
    return remark if _is_reporting_basis(unit) else Note(f"{name} is taken to count {unit.substance}")


def find_unlike_terms(label: str, units: Mapping[str, Unit]) -> Iterator[SeriousWarning]:
    """Yield a warning if the terms of a plain sum count different substances, or against different wholes."""
    for (first, a), (second, b) in combinations(units.items(), 2):
        is_other_substance = a.substance and b.substance and not _is_same_substance(a.substance, b.substance)
        if (is_other_substance and not _counts_moles(a)) or (a.per and b.per and a.per != b.per):
            yield SeriousWarning(
                f"{label} takes {first} in {a.text} and {second} in {b.text} as alike; "
                "neither is converted to the other, so the equation must do that"
            )
            return


def _counts_moles(unit: Unit) -> bool:
    return bool(re.match("[kmμµun]?(?:mol|eq)", unit.text))


def _find_weighed_substance(substance: str) -> Substance | None:
    """Return what is weighed: of NO3-N, the nitrogen."""
    return find_substance(re.sub(r".*-(?=[A-Z])", "", substance))


def _is_same_substance(first: str, second: str) -> bool:
    one, other = _find_weighed_substance(first), _find_weighed_substance(second)
    return first == second or bool(one and other and one.atoms == other.atoms)


def _mentions(text: str, substance: str) -> bool:
    return bool(re.search(rf"(?<![\w(]){re.escape(substance)}(?![\w·(])", text))


def _is_reporting_basis(unit: Unit) -> bool:
    """Return whether analysts report others as this substance: an element, oxide or hydrate, or CaCO3."""
    substance = _find_weighed_substance(unit.substance)
    if not substance or substance.has_water or re.search(r"\b(?:as|als) ", unit.text):
        return bool(substance)
    return len(substance.atoms.keys() - {"O"}) < 2 or substance.atoms.keys() == {"Ca", "C", "O"}


def _describe_mismatch(name: str, unit: Unit, reason: str, other: str) -> SeriousWarning | None:
    """Return the warning with its remedy, or None if the unit counts moles and they are as many of either."""
    ours, theirs = _find_weighed_substance(unit.substance), _find_weighed_substance(other)
    mend = "convert it first"
    shared = sorted(ours.atoms.keys() & theirs.atoms.keys() - {"H", "O"}) if ours and theirs else []
    if ours and theirs and shared:
        moles = ours.atoms[shared[0]] / theirs.atoms[shared[0]]
        is_part = ours.atoms.keys() <= theirs.atoms.keys() or theirs.atoms.keys() <= ours.atoms.keys()
        if moles == 1 and is_part and _counts_moles(unit):
            return None
        measure, ratio = ("mol", 1.0) if _counts_moles(unit) else ("g", theirs.molar_mass / ours.molar_mass)
        amount = f"{float(moles) * ratio:.4g} {measure}"
        mend += f": 1 {measure} of {ours.formula} has the {shared[0]} of {amount} of {theirs.formula}"
    return SeriousWarning(f"{name} in {unit.text} counts {unit.substance}, but {reason}; {mend}")
