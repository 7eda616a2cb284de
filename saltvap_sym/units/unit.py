"""A unit: its exact scale and offset from SI, and what its spelling says besides."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

Dimension: TypeAlias = tuple[Fraction, ...]
Factors: TypeAlias = tuple[tuple[str, Fraction], ...]
Per: TypeAlias = Literal["", "solvent", "solution"]
Numbers = TypeVar("Numbers", float, np.float64, NDArray[np.float64])

BASE_UNITS = ("kg", "m", "s", "K", "mol", "A", "cd")
DIMENSIONLESS: Dimension = (Fraction(0),) * len(BASE_UNITS)
_FARTHEST_SCALE = 1e100


def make_dimension(**powers: int) -> Dimension:
    """Return the dimension with these powers of the base units, as in make_dimension(kg=1, m=-3)."""
    return tuple(Fraction(powers.get(base, 0)) for base in BASE_UNITS)


TEMPERATURE = make_dimension(K=1)
TIME = make_dimension(s=1)
PRESSURE = make_dimension(kg=1, m=-1, s=-2)


@dataclass(frozen=True)
class Unit:
    """A unit of measurement, such that SI value = reading * scale + offset."""

    text: str = ""
    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    dimension: Dimension = DIMENSIONLESS
    basis: str = ""  # of a fraction: by mass, mole or volume
    per: Per = ""  # what a composition is counted against, if the spelling says
    substance: str = field(default="", compare=False)  # what it counts, as the CaCO3 of mg CaCO3/L
    factors: Factors = field(default=(), compare=False, repr=False)  # by the names that pint has for them
    multiple: float = 1.0  # of those; pint cannot hold the 100 of g/(100 g)
    remarks: tuple[str, ...] = field(default=(), compare=False)  # which of two meanings was taken

    @cached_property
    def _floats(self) -> tuple[float, float]:
        return float(self.scale), float(self.offset)

    @cached_property
    def powers(self) -> tuple[float, ...]:
        """The dimension in floats, which are quicker to work with than fractions."""
        return tuple(map(float, self.dimension))

    def to_si(self, reading: Numbers) -> Numbers:
        """Return a reading in this unit as a value in SI."""
        scale, offset = self._floats
        scaled = reading if scale == 1 else reading * scale
        return scaled + offset if offset else scaled

    def from_si(self, value: Numbers) -> Numbers:
        """Return a value in SI as a reading in this unit."""
        scale, offset = self._floats
        shifted = value - offset if offset else value
        return shifted if scale == 1 else shifted / scale

    @property
    def is_difference(self) -> bool:
        """Whether this is a step on a scale that has a zero of its own, such as Δ°C."""
        return len(self.factors) == 1 and self.factors[0][0].startswith("delta_")

    def as_difference(self) -> "Unit":
        """Return the same unit as a step on its scale: 1 °C is then 1 K."""
        if not self.offset:
            return self
        ((name, power),) = self.factors
        step = f"delta_{name}" if self.dimension == TEMPERATURE else name.removesuffix("_gauge")
        return replace(self, offset=Fraction(0), factors=((step, power),), remarks=())

    def with_remarks(self, *remarks: str) -> "Unit":
        """Return the unit with these remarks added, each once."""
        return replace(self, remarks=tuple(dict.fromkeys((*self.remarks, *remarks))))


def multiply_units(parts: Iterable[tuple[Unit, Fraction]]) -> Unit:
    """Return the product of units, each raised to its power.

    Within a product, a unit with a zero of its own is a step on its scale.
    """
    parts = list(parts)
    if len(parts) == 1 and parts[0][1] == 1:
        return parts[0][0]
    scale, powers, multiple = Fraction(1), DIMENSIONLESS, 1.0
    factors: dict[str, Fraction] = {}
    remarks: list[str] = []
    try:
        for whole, power in parts:
            part = whole.as_difference()
            scale *= Fraction(part.scale**power)
            multiple *= part.multiple ** float(power)
            powers = tuple(d + power * p if p else d for d, p in zip(powers, part.dimension, strict=True))
            for name, own in part.factors:
                factors[name] = factors.get(name, Fraction(0)) + own * power
            remarks += part.remarks
        if not 1 / _FARTHEST_SCALE < scale < _FARTHEST_SCALE:
            raise OverflowError
    except OverflowError:
        raise InputError("it is too far from any SI unit to compute with") from None
    left = tuple((name, power) for name, power in factors.items() if power)
    return Unit(scale=scale, dimension=powers, factors=left, multiple=multiple).with_remarks(*remarks)
