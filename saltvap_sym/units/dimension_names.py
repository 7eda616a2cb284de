"""A dimension in words."""

from collections.abc import Sequence
from fractions import Fraction

from .parsing import parse_unit
from .unit import BASE_UNITS

_KINDS = {
    "Pa": "pressure", "K": "temperature", "kg": "mass", "m": "length", "s": "time", "m²": "area",
    "m³": "volume", "mol": "amount of substance", "J": "energy", "W": "power", "N": "force",
    "kg/m³": "density", "mol/m³": "concentration", "mol/kg": "molality", "kg/mol": "molar mass",
    "m³/mol": "molar volume", "J/mol": "molar energy", "J/(mol K)": "molar entropy", "m/s": "velocity",
    "Pa s": "viscosity", "C": "electric charge", "F": "capacitance",
}  # fmt: skip
_SAME_POWER = 1e-9  # powers that were worked out in floats


def describe_dimension(dimension: Sequence[float | Fraction]) -> str:
    """Return a dimension in words where it has a name, else in SI base units."""
    if all(abs(float(power)) < _SAME_POWER for power in dimension):
        return "a pure number"
    for text, kind in _KINDS.items():
        if all(
            abs(float(a - b)) < _SAME_POWER
            for a, b in zip(dimension, parse_unit(text).dimension, strict=True)
        ):
            return f"{kind} ({text})"
    return format_si_unit(dimension)


def format_si_unit(dimension: Sequence[float | Fraction]) -> str:
    """Return a dimension as a product of SI base units, such as "kg m^-3"."""
    powers = zip(BASE_UNITS, map(float, dimension), strict=True)
    return " ".join(
        base if abs(p - 1) < _SAME_POWER else f"{base}^{p:.6g}" for base, p in powers if abs(p) > _SAME_POWER
    )
