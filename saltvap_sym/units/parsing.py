"""Read a unit's products and powers.

pint's own parser is not used, because it evaluates arithmetic and reads `mol kg-1` as a subtraction.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from .. import limits
from ..errors import InputError, clip_text
from ..remarks import Note
from .names import as_amount_of_gas, as_degree, as_force, as_gauge, resolve_name
from .spelling import normalise_spelling
from .unit import Unit, multiply_units

_NAME = re.compile(r"[^\W\d]*H2O|[^\W\d]+(?:(?<=_)\d+[^\W\d]*)?|[%‰°]")
_EXPONENT = re.compile(r"\s*(?:\^|\*\*)\s*(?:\(([-+]?\d+(?:[./]\d+)?)\)|([-+]?\d+(?:\.\d+)?))|(-?\d+)")
_POWER_OF_TEN = re.compile(r"10\s*(?:\^|\*\*)\s*(?:\(([-+]?\d\d?)\)|([-+]?\d\d?)(?![\d.]))")

_Powers: TypeAlias = list[tuple[Unit, Fraction]]
_NameResolver: TypeAlias = Callable[[str], list[Unit]]


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit:
    """Return the unit that the text most likely means, or raise an InputError."""
    try:
        return _parse_with(text, resolve_name)
    except InputError:
        with suppress(InputError):
            return _parse_with(text, resolve_name, as_substance=True)
        raise


def find_other_readings(text: str) -> Iterator[Unit]:
    """Yield what else the text may mean, for where its first meaning has the wrong dimension."""
    readers: list[_NameResolver] = [lambda name: resolve_name(name, loosely=True)]
    if "/" in text:
        readers.append(lambda name: [as_force(unit) for unit in resolve_name(name)])
        readers.append(lambda name: [as_degree(unit) for unit in resolve_name(name, loosely=True)])
    for read in readers:
        with suppress(InputError):
            yield _parse_with(text, read)
    for as_substance in (True, False):
        with suppress(InputError):
            yield _parse_with(text, resolve_name, as_substance)
    if normalise_spelling(text).at_stp:
        with suppress(InputError):
            yield as_amount_of_gas(parse_unit(text))
    if text.isupper() and len(text) > 1:  # KG/H, from a system that has only capitals
        with suppress(InputError):
            yield replace(parse_unit(text.lower()), text=text)


def _parse_with(text: str, read: _NameResolver, as_substance: bool | None = None) -> Unit:
    if len(text) > limits.UNIT_CHARACTERS:
        raise InputError(f"the unit '{clip_text(text)}' is longer than {limits.UNIT_CHARACTERS} characters")
    text = text.strip()
    spelt = normalise_spelling(text, as_substance)
    if spelt.text in ("", "-", "1", "dimensionless"):
        return Unit()
    try:
        unit = _multiply_powers(_Parser(spelt.text, read).parse_all())
        if spelt.gauge:
            unit = as_gauge(unit, text)
    except InputError as error:
        if spelt.text.isalpha():
            raise
        raise InputError(f"in the unit '{clip_text(text)}': {error}") from None
    if cubed := re.match(r"([kMna])m\^?3/", spelt.text):
        unit = unit.with_remarks(
            f"{cubed[1]}m3 is taken as ({cubed[1]}m)³; write 10^3 m3 or 10^6 m3 for thousands or millions, "
            "Nm3 for normal and m3 for actual cubic metres"
        )
    if spelt.at_stp:
        unit = unit.with_remarks(Note(f"{text} is taken as a volume as it stands, of gas at STP"))
    basis, per = spelt.basis or unit.basis, spelt.per or unit.per
    return replace(unit, text=text, basis=basis, per=per, substance=spelt.substance)


def _multiply_powers(powers: _Powers) -> Unit:
    units = [(unit, power) for unit, power in powers if unit.factors]
    if len(units) == 1 < len(powers) and units[0][0].offset and units[0][1] == 1:
        # 10^-1 °C: tenths of a degree, counted from the same zero.
        return replace(multiply_units(powers), offset=units[0][0].offset, factors=units[0][0].factors)
    return multiply_units(powers)


def _make_numeric_factor(value: Fraction) -> _Powers:
    return [(Unit(scale=value, multiple=float(value)), Fraction(1))]


class _Parser:
    """A recursive-descent parser of units.

    All that follows a slash is the denominator, as chemists mean it: J/mol K is J/(mol K).
    """

    def __init__(self, text: str, read: _NameResolver) -> None:
        self.text, self.at, self.read = text, 0, read

    def take(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        """Consume and return the pattern's match at the current position, if there is one."""
        if match := re.compile(pattern).match(self.text, self.at):
            self.at = match.end()
        return match

    def parse_all(self) -> _Powers:
        """Return the units and powers of the whole text."""
        powers = self.parse_product(below=False)
        if self.at < len(self.text):
            raise self.make_error()
        return powers

    def make_error(self) -> InputError:
        """Return the error for text that cannot be read from the current position."""
        rest = self.text[self.at :]
        return InputError(f"cannot read '{clip_text(rest)}'" if rest else "it ends too soon")

    def parse_product(self, below: bool) -> _Powers:
        """Parse factors up to a closing bracket or the end. `below` is whether they are in a denominator."""
        powers = [] if self.take(r"1?\s*(?=/)") else self.parse_factor(below)
        sign = 1
        while self.at < len(self.text) and not self.take(r"\s*(?=\))"):
            if self.take(r"\s*/\s*"):
                sign = -1
            elif self.take(r"\s*\*\s*") and sign < 0:
                raise InputError("a * after a / is ambiguous; use parentheses, as in J/(mol*K)")
            else:
                self.take(r"-(?=[^\W\d])|\s*[·.×]?\s*")
            powers += [(unit, sign * power) for unit, power in self.parse_factor(below or sign < 0)]
        return powers

    def parse_factor(self, below: bool) -> _Powers:
        """Parse a power of ten, or a name or a bracketed product with any exponent."""
        if (below or not self.at) and (ten := self.take(_POWER_OF_TEN)):
            return _make_numeric_factor(Fraction(10) ** int(ten[1] or ten[2]))
        if below and (number := self.take(r"10+(?!\d)")):
            return _make_numeric_factor(Fraction(number[0]))
        before: _Powers = []  # an exponent belongs to the last of the names that are run together
        if self.take(r"\(\s*"):
            powers = self.parse_product(below)
            if not self.take(r"\)"):
                raise InputError("a ( is never closed")
        elif name := self.take(_NAME):
            *before, last = [(unit, Fraction(1)) for unit in self.read(name[0])]
            powers = [last]
        else:
            raise self.make_error()
        if match := self.take(_EXPONENT):
            written = match[1] or match[2] or match[3]
            if re.search(r"/0+$", written):
                raise InputError("the exponent divides by zero")
            powers = [(unit, power * Fraction(written)) for unit, power in powers]
        if any(abs(power) > limits.UNIT_EXPONENT for _, power in powers):
            raise InputError(f"exponents in units are limited to {limits.UNIT_EXPONENT}")
        return before + powers
