"""A named quantity: its unit, its limits, and which values it takes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, clip_text, join_words
from ..remarks import Note, SeriousWarning
from . import DIMENSIONLESS, Unit, describe_dimension, find_other_readings, parse_unit
from .chemistry import MOLAR_MASS, looks_like_formula, read_substance
from .plausibility import (
    Doubt,
    find_composition_doubts,
    find_equivalent_doubts,
    find_osmole_doubts,
    infer_per,
    rescale_rotation,
)
from .substance_checks import remark_on_substance
from .unit import TEMPERATURE, Per
from .values import Reading, Value, format_number, format_value, make_reading

# By the unit typed and the kind of unit needed. Each hint is the only thing that can have been meant.
_MISTAKEN = {
    ("C", "K"): "C is the coulomb; for Celsius write °C or degC",
    ("F", "K"): "F is the farad; for Fahrenheit write °F or degF",
    ("R", "K"): "R is the gas constant; for Rankine write °R or degR",
    ("°", "K"): "° is an angle; write °C or °F",
    ("deg", "K"): "deg is an angle; write degC or degF",
    ("m", "mol/kg"): "m is the metre; for molality write mol/kg or molal",
    ("M", "mol/kg"): "M is mol/L, which takes the solution's density to convert",
    ("N", "mol/L"): "N is the newton; a normality is mol/L times the ion's charge",
    ("mm", "Pa"): "mm is the millimetre; for a pressure write mmHg or mmH2O",
}
# A limit and a value that reach SI by different roads differ in their last digits.
SLACK = 1e-13


class Range(NamedTuple):
    """Inclusive limits in SI."""

    low: float = -math.inf
    high: float = math.inf

    def widen(self) -> "Range":
        """Return the range with room for rounding error at each end."""
        return Range(self.low - SLACK * abs(self.low), self.high + SLACK * abs(self.high))

    def excludes(self, value: float | NDArray[np.float64]) -> NDArray[np.bool_]:
        """Return whether each value lies outside the range by more than rounding error."""
        low, high = self.widen()
        return cast("NDArray[np.bool_]", (value < low) | (value > high))

    def intersect(self, other: "Range") -> "Range":
        """Return the range that both have in common."""
        return Range(max(self.low, other.low), min(self.high, other.high))

    def format_limits(self, unit: Unit, digits: int = 7) -> str:
        """Return the range in words, such as "0 to 100 °C" or "at least 0 K"."""
        low, high = (format_value(limit, unit, digits) for limit in self)
        if math.isinf(self.low):
            return "any value" if math.isinf(self.high) else f"at most {high}"
        return f"at least {low}" if math.isinf(self.high) else f"{low.split(' ')[0]} to {high}"


@dataclass(frozen=True)
class Variable:
    """A named quantity, with its unit and limits. A constant is a variable with a `value` of its own."""

    name: str
    unit: Unit
    about: str = ""
    bounds: Range = Range()  # noqa: RUF009
    valid: Range = Range()  # noqa: RUF009
    difference: bool = False
    basis: str = ""
    value: Value | None = None
    as_temperature: Doubt | None = None  # why it may be a difference, though the sheet does not say so
    counterpart: str = ""  # the same composition, per solution if this is per solvent, or the reverse

    @cached_property
    def per(self) -> Per:
        """Whether the variable is per "solvent" or per "solution", or "" if that is not known."""
        return infer_per(self.unit, self.about, self.bounds.high, self.basis)

    def accept_unit(self, unit: Unit | None, strict: bool = True) -> Unit:
        """Return the unit as it applies to this variable, or raise an error that says what is needed.

        Unless `strict`, a grave doubt is only remarked, so that a stored sheet still opens.
        """
        if unit is None or not unit.text:
            if self.unit.text and (unit is None or self.unit.dimension != DIMENSIONLESS):
                raise InputError(f"{self.name} needs a unit, such as {self.example_units}")
            return parse_unit("")
        unit = self._match_dimension(unit)
        if self.basis and unit.basis and self.basis != unit.basis:
            raise InputError(
                f"{self.name} is a fraction by {self.basis}, but {unit.text} is one by {unit.basis}"
            )
        if self.unit.offset and unit.is_difference:
            raise InputError(f"{self.name} is a temperature, but {unit.text} is a difference of two")
        unit = rescale_rotation(self.name, self.unit, unit.as_difference() if self.difference else unit)
        for doubt in self._find_doubts(unit):
            if doubt.grave and strict:
                raise InputError(doubt.text)
            unit = unit.with_remarks(doubt.text)
        return unit

    @cached_property
    def own_unit(self) -> Unit:
        """The declared unit, with whatever must be said of it."""
        return self.unit.with_remarks(*(doubt.text for doubt in self._find_doubts(self.unit)))

    @property
    def example_units(self) -> str:
        """Units to suggest in a message, worded so that no single one is taken for advice."""
        for units in (("K", "°C", "°F"), ("kPa", "bar", "mmHg")):
            if self.unit.dimension == parse_unit(units[0]).dimension:
                return join_words(units, "or")
        return f"{self.unit.text}, if that is what the number is in"

    def _match_dimension(self, unit: Unit) -> Unit:
        needed = self.unit.dimension
        if unit.dimension == needed:
            return unit
        if other := next((u for u in find_other_readings(unit.text) if u.dimension == needed), None):
            return other
        example = f", as in {self.unit.text}" if self.unit.text else ""
        found = f"{unit.text} is {describe_dimension(unit.dimension)}"
        for (typed, kind), hint in _MISTAKEN.items():
            if unit.text == typed and parse_unit(kind).dimension == needed:
                found = hint
        if needed == DIMENSIONLESS and "%" in unit.text:
            found += ", which takes the solution's density to convert"
        raise InputError(
            "; ".join([f"{self.name} is {describe_dimension(needed)}{example}, but {found}", *unit.remarks])
        )

    def _find_doubts(self, unit: Unit) -> Iterator[Doubt]:
        yield from find_composition_doubts(self.name, self.unit, self.about, self.per, self.counterpart, unit)
        yield from find_osmole_doubts(self.name, self.unit, self.about, unit)
        if remark := remark_on_substance(self.name, self.unit, self.about, unit):
            yield Doubt(remark)
        yield from find_equivalent_doubts(self.name, self.unit, unit)
        if self.as_temperature and unit.offset and unit.dimension == TEMPERATURE:
            yield self.as_temperature._replace(
                text=f"by {self.as_temperature.text}, {self.name} may be a difference of temperatures, but "
                f"in {unit.text} it counts as a temperature, with 0 at "
                f"{format_number(float(unit.offset))} K. "
                f"Use K, or declare {self.name} with difference = true, or false, in its sheet"
            )

    def accept(self, given: object, strict: bool = True) -> Value:
        """Return what was given as a value of this variable, or raise an error that names the variable."""
        try:
            if isinstance(given, Value):
                return given
            if isinstance(given, str) and self.takes_as_formula(given):
                return self._accept_formula(given)
            reading = make_reading(given)
            value = self.accept_reading(reading, self.accept_unit(reading.unit, strict), strict)
            if not value.si.ndim and not math.isfinite(value.si):
                raise InputError("it is not a finite number")
        except InputError as error:
            shown = f" = {clip_text(given)}" if isinstance(given, str) else ""
            raise InputError(f"{self.name}{shown}: {error}") from None
        return value

    def takes_as_formula(self, text: str) -> bool:
        """Return whether this is a molar mass, and the text a chemical formula for it."""
        return self.unit.dimension == MOLAR_MASS and looks_like_formula(text)

    def _accept_formula(self, formula: str) -> Value:
        substance = read_substance(formula)
        value = self.accept(f"{substance.molar_mass:.10g} g/mol")
        remarks: list[str] = [
            text if isinstance(text, Note) else SeriousWarning(text) for text in substance.doubts
        ]
        if substance.has_water and "anhydrous" in self.about:
            remarks.append(
                SeriousWarning(
                    f"{self.name} is of the anhydrous salt, but {formula} has water of crystallisation"
                )
            )
        remarks.append(
            Note(f"{self.name} = {format_value(value.si, value.unit)}, the molar mass of {substance.formula}")
        )
        return replace(value, unit=replace(value.unit, substance=substance.formula).with_remarks(*remarks))

    def accept_reading(self, reading: Reading, unit: Unit, strict: bool = True) -> Value:
        """Return a reading's value in this unit, and refuse or remark on an ambiguous ± in percent.

        20 ± 2 % is (20 ± 2) % only where it cannot be the pure number 20, to within 2 % of itself.
        """
        value = reading.to_value(unit)
        if reading.shared_percent and not self.unit.text and not self.bounds.excludes(float(reading.number)):
            number, spread = (
                format_number(float(reading.number), 12),
                format_number(float(reading.std_uncertainty), 12),
            )
            absolute = format_number(abs(float(reading.number * reading.std_uncertainty)) / 100, 12)
            doubt = (
                f"± {spread} % has two meanings: write ({number} ± {spread}) % if the value is in % too, "
                f"or {number} ± {absolute} if the uncertainty is relative"
            )
            if strict:
                raise InputError(doubt)
            return replace(value, unit=unit.with_remarks(doubt))
        return value
