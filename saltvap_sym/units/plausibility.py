"""Checks on a unit that has the right dimension but may still mislead.

It may be per solution or per solvent, or count turns or radians.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ..patterns import compile_lazily
from ..remarks import SeriousWarning
from . import DIMENSIONLESS, Unit
from .unit import Per, make_dimension

_TURNS = ("turn", "revolutions_per_minute", "revolutions_per_second")
_ANGLES = ("radian", "degree")
_RATE = make_dimension(s=-1)
_PER_SOLVENT = compile_lazily(r"(?i)\b(per|to|/)[\w ]{0,12} (water|H2O|solvent)\b|molality")
_DILUTE = 1e-4  # in a unit this small, per solvent and per solution hardly differ


class Doubt(NamedTuple):
    """A reason to suspect a value's unit.

    A grave one refuses a value as it is typed. Any other, and any in a stored sheet, is a warning.
    """

    text: str
    grave: bool = False


def counts_turns(unit: Unit) -> bool:
    """Return whether the unit is a rate of revolutions, such as rpm."""
    return any(name in _TURNS for name, _ in unit.factors) and unit.dimension == _RATE


def _classify_rate(unit: Unit) -> str:
    """Return how a rate counts: "turns", "radians", "hertz", or "" if its unit does not say."""
    names = [name for name, _ in unit.factors]
    if counts_turns(unit):
        return "turns"
    if any(name.endswith(_ANGLES) for name in names):
        return "radians"
    return "hertz" if any(name.endswith("hertz") for name in names) else ""


def rescale_rotation(name: str, declared: Unit, unit: Unit) -> Unit:
    """Return the unit rescaled where rpm is given for a frequency, or Hz for a rotation.

    SI counts a turn as 2π, and a hertz as 1.
    """
    if unit.dimension != _RATE:
        return unit
    turn, ours, theirs = Fraction(math.tau), _classify_rate(declared), _classify_rate(unit)
    if (ours, theirs) in (("hertz", "turns"), ("", "turns"), ("hertz", "radians")):
        # To 14 digits, so that 300 rpm is 5 and not 4.999999999999999.
        per_minute = Fraction(f"{float(60 * unit.scale / turn):.14g}")
        unit = replace(unit, scale=per_minute / 60 if theirs == "turns" else unit.scale / turn)
        counted = "revolutions"
    elif (ours, theirs) in (("turns", "hertz"), ("turns", ""), ("radians", "hertz")):
        unit, counted = replace(unit, scale=unit.scale * turn), "radians"
    elif (ours, theirs) == ("radians", "") and unit.scale != 1:
        return unit.with_remarks(
            f"{unit.text} is taken to count radians; for revolutions, each of 2π, write rpm"
        )
    else:
        return unit
    if ours == "turns" or (ours, theirs) == ("hertz", "turns"):
        return unit
    other = "rad/s" if counted == "revolutions" else "Hz"
    return unit.with_remarks(
        f"{name} is declared in {declared.text}, so {unit.text} is converted to count {counted}, "
        f"with 2π radians to a revolution; if the equations need the other, declare {name} in {other}"
    )


def describe_hidden_turn(name: str, declared: Unit) -> str:
    """Return the warning that a variable declared in revolutions brings a factor of 2π into the equations."""
    return (
        f"{name} is declared in {declared.text}, which enters the equations in radians: each revolution "
        f"brings a factor of 2π. If they count revolutions, declare {name} in Hz; if radians, "
        f"in rad/s. It can be typed in {declared.text} either way"
    )


def infer_per(declared: Unit, about: str, greatest: float, basis: str) -> Per:
    """Return whether a variable is per solvent or per solution, or "" if nothing says.

    Its unit, its bounds, its description and custom are asked in turn.
    """
    if declared.per:
        return declared.per
    if greatest <= 1 and basis:
        return "solution"
    if not basis and not _is_molality(declared):
        return ""
    if re.search(r"(?i)fraction|(per|of|/)[\w ]{0,12} (solution|brine|liquor|mixture)$", about):
        return "solution"
    if _PER_SOLVENT.search(about):
        return "solvent"
    if _is_molality(declared) or (basis == "mass" and "100" in declared.text):
        return "solvent"
    return "" if "/" in declared.text else "solution"


def _is_molality(unit: Unit) -> bool:
    return unit.dimension == make_dimension(mol=1, kg=-1)


def _infer_customary_per(declared: Unit, about: str) -> Per:
    """Return what a quantity is by custom counted against, where its sheet does not say."""
    if declared.dimension == DIMENSIONLESS:
        return "solvent" if _PER_SOLVENT.search(about) else "solution"
    if re.search(r"(?i)\b(water|H2O|solvent|steam|vapou?ri[sz]ation)\b", about) and "solution" not in about:
        return "solvent"
    is_per_volume = declared.dimension[1] == -3
    return "solution" if is_per_volume or re.search(r"(?i)solution|brine|liquor|mixture", about) else ""


def find_composition_doubts(
    name: str, declared: Unit, about: str, per: Per, counterpart: str, unit: Unit
) -> Iterator[Doubt]:
    """Yield a doubt if the unit may be per solvent and the variable per solution, or the reverse.

    `counterpart` names the variable that is counted the other way, if the sheet has one.
    """
    if unit.text == declared.text:
        return
    if per and unit.per and per != unit.per:
        mend = f"give it as {counterpart}" if counterpart else "convert it first"
        yield Doubt(f"{name} is per {per}, but {unit.text} is per {unit.per}; {mend}", grave=True)
    elif unit.per and not per and declared.basis:
        yield Doubt(
            f"{unit.text} is per {unit.per}, and the sheet does not say whether {name} is; "
            "they differ unless the solution is dilute"
        )
    elif unit.per and not per and unit.per != _infer_customary_per(declared, about):
        yield Doubt(
            f"{unit.text} is per {unit.per}, but the sheet does not say that {name} is; "
            "if it is not, convert it first"
        )
    elif per == "solution" and unit.basis == "mass" and not unit.per and unit.scale > _DILUTE:
        other = f"that is {counterpart}" if counterpart else "convert it first"
        yield Doubt(f"{name} in {unit.text} is taken per solution; if it is {unit.text} of water, {other}")
    elif per == "solvent" and unit.text == "%":
        other = f"that is {counterpart}" if counterpart else "convert it first"
        yield Doubt(f"{name} in % is taken per 100 of the solvent; if it is % of the solution, {other}")


def _has_factor(base: str, unit: Unit) -> bool:
    """Return whether the unit is made with this one, under any prefix."""
    return any(name.endswith(base) for name, _ in unit.factors)


def find_equivalent_doubts(name: str, declared: Unit, unit: Unit) -> Iterator[Doubt]:
    """Yield a grave doubt if only one of the two units counts equivalents."""
    if _has_factor("equivalent", declared) != _has_factor("equivalent", unit):
        yield Doubt(
            f"{name} is in {declared.text}, and {unit.text} differs from that by the ion's charge: "
            f"moles are equivalents divided by the charge. Give it in {declared.text}",
            grave=True,
        )


def find_osmole_doubts(name: str, declared: Unit, about: str, unit: Unit) -> Iterator[Doubt]:
    """Yield a doubt if osmoles are given for a variable that counts moles."""
    if (
        _has_factor("osmole", unit)
        and not _has_factor("osmole", declared)
        and "osmol" not in f"{name} {about}".lower()
    ):
        yield Doubt(
            SeriousWarning(
                f"{unit.text} counts every dissolved particle, but is taken for {name} in moles; "
                "for the moles of a salt, divide it by the number of ions and by the osmotic coefficient"
            )
        )
