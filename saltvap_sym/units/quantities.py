"""Convert to and from pint's quantities."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .names import find_unit
from .registry import (
    Quantity,
    Registry,
    define_gauge,
    factors_of,
    get_own_registry,
    get_shared_registry,
    look_up_unit,
    make_units_container,
)
from .unit import BASE_UNITS, Factors, Unit

if TYPE_CHECKING:
    from pint.facets.plain import PlainUnit
    from pint.util import UnitsContainer

_SAME_DEFINITION = 1e-14


def make_quantity(si: float | NDArray[np.float64], unit: Unit) -> Quantity:
    """Return a value in SI as a pint quantity in this unit."""
    registry, units = _choose_registry(get_shared_registry(), unit.factors)
    reading = unit.from_si(cast(float, si))
    made: Quantity = registry.Quantity(reading if unit.multiple == 1 else reading * unit.multiple, units)
    return made


def make_pint_unit(unit: Unit) -> "PlainUnit":
    """Return the pint unit that `make_quantity` gives to values in this unit."""
    return make_quantity(1.0, unit).units


@lru_cache(maxsize=1024)
def _choose_registry(shared: Registry, factors: Factors) -> "tuple[Registry, UnitsContainer]":
    """Return the registry for a result, and the unit's factors in it.

    That is pint's shared one, so that results mix with the user's, if it holds floats and agrees with ours.
    """
    for name, _ in factors:
        if name.endswith("_gauge"):
            define_gauge(name)
    usable = shared.non_int_type is float and all(_agrees_with_ours(shared, name) for name, _ in factors)
    registry = shared if usable else get_own_registry()
    return registry, make_units_container(registry, factors)


def _agrees_with_ours(shared: Registry, name: str) -> bool:
    theirs = look_up_unit(shared, ((name, Fraction(1)),))
    if theirs is None:
        return False
    # A name that only the shared registry has is its own to define.
    ours = find_unit(name.removeprefix("delta_"))
    if ours is None:
        return True
    ours = ours.as_difference() if name.startswith("delta_") else ours
    return _is_same_definition(ours, theirs)


def _is_same_definition(a: Unit, b: Unit) -> bool:
    pairs = ((a.scale, b.scale), (a.offset, b.offset))
    return a.dimension == b.dimension and all(math.isclose(x, y, rel_tol=_SAME_DEFINITION) for x, y in pairs)


def unit_of_quantity(given: Quantity) -> Unit:
    """Return the unit of a quantity from any pint registry, by that registry's own definition."""
    return _adopt_unit(given._REGISTRY, factors_of(given))


@lru_cache(maxsize=256)
def _adopt_unit(registry: Registry, factors: Factors) -> Unit:
    text = f"{registry.Unit(make_units_container(registry, factors)):~P}"
    if (theirs := look_up_unit(registry, factors)) is None:
        raise InputError(f"'{text}' is not a multiple of an SI unit, and cannot be used")
    # Its names serve for the results too, if they mean the same to us or to the shared registry alone.
    ours = look_up_unit(get_own_registry(), factors) or look_up_unit(get_shared_registry(), factors)
    if ours and _is_same_definition(ours, theirs):
        return replace(theirs, text=text)
    if theirs.offset:
        raise InputError(f"'{text}' is not a multiple of an SI unit, and cannot be used")
    base = tuple((name, power) for name, power in zip(BASE_UNITS, theirs.dimension, strict=True) if power)
    return replace(theirs, text=text, factors=base, multiple=float(theirs.scale))
