"""Units as chemists type them, reduced to an exact scale and offset from SI.

pint knows what each name means. The spelling is parsed here, because pint's own parser evaluates
arithmetic and reads `mol kg-1` as a subtraction.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, cast

import pint
from pint.facets.plain import PlainQuantity

from . import limits
from .errors import InputError, clipped, no_such

registry: Any = pint.get_application_registry()  # type: ignore[no-untyped-call]

Dimension = tuple[Fraction, ...]
_BASES = ("mass", "length", "time", "temperature", "substance", "current", "luminosity")
_BASE_UNITS = ("kg", "m", "s", "K", "mol", "A", "cd")
DIMENSIONLESS: Dimension = (Fraction(0),) * len(_BASES)

_KINDS = {
    "Pa": "pressure", "K": "temperature", "kg": "mass", "m": "length", "s": "time", "m²": "area",
    "m³": "volume", "mol": "amount of substance", "J": "energy", "W": "power", "N": "force",
    "kg/m³": "density", "mol/m³": "concentration", "mol/kg": "molality", "kg/mol": "molar mass",
    "m³/mol": "molar volume", "J/mol": "molar energy", "J/(mol K)": "molar entropy", "m/s": "velocity",
    "Pa s": "viscosity", "C": "electric charge", "F": "capacitance",
}  # fmt: skip
_COMMON = "Pa kPa MPa hPa bar mbar atm mmHg Torr psi K degC degF kg g mg mol mmol L mL cm dm J kJ molal"
_SPELLINGS = (
    (r"\b(mm|cm|in)\s+(Hg|H2O)\b", r"\1\2"),
    (r"(?:°|\bdeg(?:rees?)?\s|\bo(?=C\b))\s*([CF])\b", r"deg\1"),
    (r"(?:°|\bdeg)\s*K\b", "K"),
    (r"\bCelsius\b", "degC"),
    (r"\bKelvin\b", "K"),
    (r"Torr\b", "torr"),
    (r"\b(m?)molal\b", r"(\1mol/kg)"),
    (r"\b(m?)Pas\b", r"(\1Pa s)"),
    (r"\b(psi|bar)a\b", r"\1"),
    (r"%\s*RH\b", "%"),
)
_PERCENTS = {
    "mass": r"(?:wt|mass|weight)\.?[\s-]*%|%\s*\(?(?:w/w|m/m|wt|mass)\)?",
    "mole": r"mole?[\s-]*%|%\s*mol",
    "volume": r"vol\.?[\s-]*%|%\s*\(?(?:v/v|vol)\)?",
}
BASES = tuple(_PERCENTS)
_RATIOS = {"mass": r"[kmμ]?g", "mole": r"[kmμ]?mol", "volume": r"[mμ]?[Ll]"}
_NAME = re.compile(r"[^\W\d]*H2O|[^\W\d]+(?:(?<=_)\d+[^\W\d]*)?|[%‰°]")
_EXPONENT = re.compile(r"\s*(?:\^|\*\*)\s*(?:\(([-+]?\d+(?:[./]\d+)?)\)|([-+]?\d+(?:\.\d+)?))|(-?\d+)")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")


@dataclass(frozen=True)
class Unit:
    """SI value = reading * scale + offset."""

    text: str = ""
    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    dimension: Dimension = DIMENSIONLESS
    basis: str = ""  # of a fraction: by mass, mole or volume
    pint: Any = field(default=None, compare=False, repr=False)
    multiple: float = 1.0  # of the pint unit; pint cannot hold the 100 of g/(100 g)

    @cached_property
    def _floats(self) -> tuple[float, float]:
        return float(self.scale), float(self.offset)

    def to_si(self, reading: Any) -> Any:
        scale, offset = self._floats
        scaled = reading if scale == 1 else reading * scale
        return scaled + offset if offset else scaled

    def from_si(self, value: Any) -> Any:
        scale, offset = self._floats
        shifted = value - offset if offset else value
        return shifted if scale == 1 else shifted / scale

    def quantity(self, value: Any) -> "PlainQuantity[Any]":
        reading = self.from_si(value)
        magnitude = reading if self.multiple == 1 else reading * self.multiple
        return cast("PlainQuantity[Any]", registry.Quantity(magnitude, self.pint))

    def as_difference(self) -> "Unit":
        """The same unit as a step on its scale: 1 °C is then 1 K."""
        if not self.offset:
            return self
        return replace(self, offset=Fraction(0), pint=registry.Unit(f"delta_{self.pint}"))


def plain_spelling(text: str) -> str:
    """Superscripts, true minus signs and compatibility characters (℃, µ) in one spelling."""
    if text.isascii():
        return text.strip()
    text = re.sub(r"[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text)
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text))
    return re.sub("[⋅∙•]", "·", re.sub("[−–‐]", "-", text)).strip()


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit:
    if len(text) > limits.UNIT_CHARACTERS:
        raise InputError(f"the unit '{clipped(text)}' is longer than {limits.UNIT_CHARACTERS} characters")
    text = text.strip()
    spelt = plain_spelling(text)
    for basis, pattern in _PERCENTS.items():
        if re.fullmatch(pattern, spelt):
            return replace(parse_unit("%"), text=text, basis=basis)
    if spelt in ("", "-", "1", "dimensionless"):
        return Unit(pint=registry.Unit(""))
    for pattern, replacement in _SPELLINGS:
        spelt = re.sub(pattern, replacement, spelt)
    try:
        factors = _Parser(spelt).whole()
        unit = _combined(factors)
    except InputError as error:
        raise InputError(
            str(error) if spelt.isalpha() else f"in the unit '{clipped(text)}': {error}"
        ) from None
    ratios = [b for b, name in _RATIOS.items() if re.fullmatch(rf"{name}/\(?(\d+ ?)?{name}\)?", spelt)]
    return replace(unit, text=text, basis="".join(ratios))


_Factors = list[tuple[str, Fraction]]


class _Parser:
    """All that follows a slash is the denominator, as chemists mean it: J/mol K is J/(mol K)."""

    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0

    def take(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        if match := re.compile(pattern).match(self.text, self.at):
            self.at = match.end()
        return match

    def whole(self) -> _Factors:
        factors = self.product(below=False)
        if self.at < len(self.text):
            raise self.stuck()
        return factors

    def stuck(self) -> InputError:
        rest = self.text[self.at :]
        return InputError(f"cannot read '{clipped(rest)}'" if rest else "it ends too soon")

    def product(self, below: bool) -> _Factors:
        factors = [] if self.take(r"1?\s*(?=/)") else self.factor(below)
        sign = 1
        while self.at < len(self.text) and not self.take(r"\s*(?=\))"):
            if self.take(r"\s*/\s*"):
                sign = -1
            elif self.take(r"\s*\*\s*") and sign < 0:
                raise InputError("a * after a / is ambiguous; use parentheses, as in J/(mol*K)")
            else:
                self.take(r"\s*[·.×]?\s*")
            factors += [(name, sign * power) for name, power in self.factor(below or sign < 0)]
        return factors

    def factor(self, below: bool) -> _Factors:
        if below and (number := self.take(r"10+(?!\d)")):
            return [(number[0], Fraction(1))]
        if self.take(r"\(\s*"):
            factors = self.product(below)
            if not self.take(r"\)"):
                raise InputError("a ( is never closed")
        elif name := self.take(_NAME):
            factors = [(name[0], Fraction(1))]
        else:
            raise self.stuck()
        if match := self.take(_EXPONENT):
            written = match[1] or match[2] or match[3]
            if re.search(r"/0+$", written):
                raise InputError("the exponent divides by zero")
            factors = [(name, power * Fraction(written)) for name, power in factors]
        if any(abs(power) > limits.UNIT_EXPONENT for _, power in factors):
            raise InputError(f"exponents in units are limited to {limits.UNIT_EXPONENT}")
        return factors


def _combined(factors: _Factors) -> Unit:
    if len(factors) == 1 and factors[0][1] == 1:
        return _named(factors[0][0])
    scale, dimension, unit, multiple = Fraction(1), DIMENSIONLESS, registry.Unit(""), 1.0
    try:
        for name, power in factors:
            if name.isdigit():
                part, multiple = Unit(scale=Fraction(name)), multiple * float(name) ** float(power)
            else:
                part = _named(name).as_difference()
                unit *= part.pint ** (int(power) if power.denominator == 1 else float(power))
            scale *= Fraction(part.scale**power)
            dimension = tuple(d + power * p for d, p in zip(dimension, part.dimension, strict=True))
        if not 1e-100 < scale < 1e100:
            raise OverflowError
    except OverflowError:
        raise InputError("it is too far from any SI unit to compute with") from None
    return Unit("", scale, Fraction(0), dimension, pint=unit, multiple=multiple)


@lru_cache(maxsize=1024)
def _named(name: str) -> Unit:
    try:
        unit = registry.Unit(name)
        zero = registry.Quantity(0.0, unit).to_base_units().magnitude
        step = (registry.Quantity(1.0, unit) - registry.Quantity(0.0, unit)).to_base_units().magnitude
        powers = {key.strip("[]"): power for key, power in unit.dimensionality.items()}
    except (pint.PintError, ValueError):
        raise InputError(no_such("unit", name, _COMMON.split())) from None
    if (zero and set(powers) != {"temperature"}) or set(powers) - set(_BASES):
        raise InputError(f"'{name}' is not a multiple of an SI unit, and cannot be used")
    dimension = tuple(Fraction(powers.get(base, 0)).limit_denominator(1000) for base in _BASES)
    return Unit(name, _meant(step), _meant(zero), dimension, pint=unit)


def _meant(factor: float) -> Fraction:
    """The exact number behind a conversion factor that pint has rounded (999.9999999999999)."""
    for guess in (Fraction(f"{factor:.12g}"), Fraction(factor).limit_denominator(1000)):
        if math.isclose(guess, factor, rel_tol=1e-15):
            return guess
    return Fraction(factor)


def unit_of_quantity(quantity: Any) -> Unit:
    """The unit of a quantity from any pint registry, by that registry's own definition."""
    kind: Any = type(quantity)
    return _adopted(kind, tuple(quantity.unit_items()))


@lru_cache(maxsize=256)
def _adopted(quantity_class: Any, items: tuple[tuple[str, float], ...]) -> Unit:
    one, zero = (quantity_class(x, pint.util.UnitsContainer(dict(items))) for x in (1.0, 0.0))
    step = (one - zero).to_root_units()
    root = _combined([(name, Fraction(power).limit_denominator(1000)) for name, power in step.unit_items()])
    scale, text = root.scale * _meant(step.magnitude), f"{one.units:~P}"
    offset = root.scale * _meant(zero.to_root_units().magnitude)
    with suppress(InputError):
        ours = _combined([(name, Fraction(power).limit_denominator(1000)) for name, power in items])
        if math.isclose(ours.scale, scale, rel_tol=1e-14) and math.isclose(
            ours.offset, offset, rel_tol=1e-14
        ):
            return replace(ours, text=text)
    if offset:
        raise InputError(f"'{text}' is not a multiple of an SI unit, and cannot be used")
    return replace(root, text=text, scale=scale, multiple=step.magnitude)


def describe(dimension: Sequence[float | Fraction]) -> str:
    """A dimension in words where it has a name, else in SI base units."""
    if all(abs(float(power)) < 1e-9 for power in dimension):
        return "a pure number"
    for text, kind in _KINDS.items():
        if all(abs(float(a - b)) < 1e-9 for a, b in zip(dimension, parse_unit(text).dimension, strict=True)):
            return f"{kind} ({text})"
    return si_text(dimension)


def si_text(dimension: Sequence[float | Fraction]) -> str:
    powers = zip(_BASE_UNITS, map(float, dimension), strict=True)
    return " ".join(base if abs(p - 1) < 1e-9 else f"{base}^{p:.6g}" for base, p in powers if abs(p) > 1e-9)
