"""A named quantity: its unit, its limits, and which values it takes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, clipped
from .units import DIMENSIONLESS, Unit, describe, parse_unit
from .values import Value, reading_of, written

_MISTAKEN = {
    "C": "C is the coulomb; for Celsius write °C or degC",
    "F": "F is the farad; for Fahrenheit write °F or degF",
    "m": "m is the metre; for molality write mol/kg or molal",
    "M": "M is mol/L",
    "N": "N is the newton",
    "mm": "mm is the millimetre; for a pressure write mmHg",
}
# A limit and a value that reach SI by different roads differ in their last digits.
SLACK = 1e-13


class Range(NamedTuple):
    """Inclusive limits in SI."""

    low: float = -math.inf
    high: float = math.inf

    def widened(self) -> "Range":
        return Range(self.low - SLACK * abs(self.low), self.high + SLACK * abs(self.high))

    def excludes(self, value: float | NDArray[np.float64]) -> NDArray[np.bool_]:
        low, high = self.widened()
        return cast("NDArray[np.bool_]", (value < low) | (value > high))

    def meet(self, other: "Range") -> "Range":
        return Range(max(self.low, other.low), min(self.high, other.high))

    def text(self, unit: Unit, digits: int = 7) -> str:
        low, high = (written(limit, unit, digits) for limit in self)
        if math.isinf(self.low):
            return "any value" if math.isinf(self.high) else f"at most {high}"
        return f"at least {low}" if math.isinf(self.high) else f"{low.split(' ')[0]} to {high}"


@dataclass(frozen=True)
class Variable:
    """A constant is a variable with a `value` of its own."""

    name: str
    unit: Unit
    about: str = ""
    bounds: Range = Range()  # noqa: RUF009
    valid: Range = Range()  # noqa: RUF009
    difference: bool = False
    basis: str = ""
    value: Value | None = None

    def suits(self, unit: Unit | None) -> Unit:
        """The unit as it applies to this variable, or an error that says what is needed."""
        if unit is None or not unit.text:
            if self.unit.text and (unit is None or self.unit.dimension != DIMENSIONLESS):
                raise InputError(f"{self.name} needs a unit, such as {self.unit.text}")
            return parse_unit("")
        if unit.dimension != self.unit.dimension:
            example = f", as in {self.unit.text}" if self.unit.text else ""
            found = _MISTAKEN.get(unit.text, f"{unit.text} is {describe(unit.dimension)}")
            raise InputError(f"{self.name} is {describe(self.unit.dimension)}{example}, but {found}")
        if self.basis and unit.basis and self.basis != unit.basis:
            raise InputError(
                f"{self.name} is a fraction by {self.basis}, but {unit.text} is one by {unit.basis}"
            )
        if self.unit.offset and str(unit.pint).startswith("delta_"):
            raise InputError(f"{self.name} is a temperature, but {unit.text} is a difference of two")
        return unit.as_difference() if self.difference else unit

    def accept(self, given: Any) -> Value:
        try:
            if isinstance(given, Value):
                return given
            reading = reading_of(given)
            value = reading.in_unit(self.suits(reading.unit))
            if not value.si.ndim and not math.isfinite(value.si):
                raise InputError("it is not a finite number")
        except InputError as error:
            shown = f" = {clipped(given)}" if isinstance(given, str) else ""
            raise InputError(f"{self.name}{shown}: {error}") from None
        return value
