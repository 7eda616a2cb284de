"""Look units up in pint. We keep a registry of our own, which nobody else can set up."""

import math
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias

from ..errors import InputError
from .common import COMMON
from .unit import TEMPERATURE, Factors, Unit, multiply_units

if TYPE_CHECKING:
    from pint import UnitRegistry
    from pint.facets.plain import PlainQuantity
    from pint.util import UnitsContainer

Quantity: TypeAlias = "PlainQuantity[Any]"  # of a float, or of an array for arrays
Registry: TypeAlias = "UnitRegistry[Any]"

ATMOSPHERE = Fraction(101325)  # Pa: what a gauge pressure is counted from
_GAS = "/ molar_gas_constant"
# What pint lacks, or reads as something that no chemist means: to it cfm is a centifermi.
_DEFINITIONS = (
    "parts_per_billion = 1e-9",
    "parts_per_trillion = 1e-12",
    "pound_mole = 453.59237 * mole",
    "equivalent = mole",
    "osmole = mole",
    "million_Btu = 1e6 * Btu",
    "gallon_per_minute = gallon / minute",
    "gallon_per_hour = gallon / hour",
    f"normal_cubic_meter = meter ** 3 * atm / (273.15 * kelvin) {_GAS}",
    f"normal_liter = liter * atm / (273.15 * kelvin) {_GAS}",
    f"standard_cubic_meter = meter ** 3 * atm / (288.15 * kelvin) {_GAS}",
    f"standard_cubic_foot = foot ** 3 * atm / (519.67 * degR) {_GAS}",
)
_ROOTS = {"gram": "g", "meter": "m", "second": "s", "kelvin": "K", "mole": "mol", "ampere": "A"}
_PURE_ROOTS = ("radian", "count", "bit")


@cache
def get_own_registry() -> Registry:
    """Return our private registry, with the units that pint lacks. It is made on first use."""
    import pint

    registry: Registry = pint.UnitRegistry()
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry


@cache
def define_gauge(name: str) -> None:
    """Define a gauge pressure, such as bar_gauge, in our registry."""
    absolute = name.removesuffix("_gauge")
    zero = float(get_own_registry().Quantity(float(ATMOSPHERE), "Pa").m_as(absolute))
    get_own_registry().define(f"{name} = {absolute}; offset: {zero!r}")


def get_shared_registry() -> Registry:
    """Return pint's application registry, which the user's own quantities share."""
    import pint

    registry: Registry = pint.get_application_registry().get()  # type: ignore[no-untyped-call]
    return registry


def make_units_container(registry: Registry, factors: Factors) -> "UnitsContainer":
    """Return the factors as pint holds them, under the registry's full names."""
    powers: dict[str, Fraction] = {}
    for name, power in factors:
        full = registry.get_name(name)
        powers[full] = powers.get(full, Fraction(0)) + power
    number = registry.non_int_type
    exponents = {
        name: int(power) if power.denominator == 1 else number(repr(float(power)))
        for name, power in powers.items()
        if name and power
    }
    made: UnitsContainer = registry.UnitsContainer(exponents)
    return made


def factors_of(quantity: Quantity) -> Factors:
    """Return the names and powers of a quantity's unit."""
    return tuple(
        (name, Fraction(str(power)).limit_denominator(1000)) for name, power in quantity.unit_items()
    )


def look_up_unit(registry: Registry, factors: Factors) -> Unit | None:
    """Return the unit as the registry defines it, or None if it does not know it.

    Root units are used because they do not depend on the registry's system of units.
    """
    import pint

    number = registry.non_int_type
    try:
        units = make_units_container(registry, factors)
        one, zero = (registry.Quantity(number(reading), units) for reading in "10")
        step, start = (one - zero).to_root_units(), zero.to_root_units()
    except (pint.PintError, ValueError):
        return None
    roots = [(_find_root_unit(name), power) for name, power in factors_of(step)]
    root = multiply_units((unit, power) for unit, power in roots if unit)
    offset = _recover_exact_factor(float(start.magnitude) * root.scale)
    if not all(unit for unit, _ in roots) or (offset and not _may_have_offset(root, factors)):
        raise InputError(f"'{one.units:~P}' is not a multiple of an SI unit, and cannot be used")
    return Unit(
        "",
        _recover_exact_factor(float(step.magnitude) * root.scale),
        offset,
        root.dimension,
        factors=factors_of(one),
    )


def _may_have_offset(root: Unit, factors: Factors) -> bool:
    return root.dimension == TEMPERATURE or factors[0][0].endswith("_gauge")


def _find_root_unit(name: str) -> Unit | None:
    if name == "candela":
        return Unit(dimension=(*[Fraction(0)] * 6, Fraction(1)))
    return Unit() if name in _PURE_ROOTS else COMMON.get(_ROOTS.get(name, ""))


def _recover_exact_factor(factor: float) -> Fraction:
    """Return the exact number behind a conversion factor that pint has rounded (999.9999999999999)."""
    for guess in (Fraction(f"{factor:.12g}"), Fraction(factor).limit_denominator(1000)):
        if math.isclose(guess, factor, rel_tol=1e-15):
            return guess
    return Fraction(factor)
