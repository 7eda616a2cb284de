"""Numbers with their units: reading them as typed, and writing them to sensible digits."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, clip_text
from . import DIMENSIONLESS, Unit, normalise_characters, parse_unit, unit_of_quantity
from .spelling import normalise_spelling

_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_POWER = r"10\s*(?:\^|\*\*)\s*(?:\([-+]?\d+\)|[-+]?\d+)"
# Fortran's exponent is a D, but 0.1d-1 is a rate per day.
_EXPONENT = rf"(?:[eED]|d(?!-?1\b))[-+]?\d+|\s*[·×x*]\s*{_POWER}"
NUMBER = rf"(?:[-+]?{_POWER}|{_DECIMAL}(?:{_EXPONENT}|/\d+(?![\d.]))?)"
_PERCENTS = ("%", "Brix", "g/100 mL")  # what % RH, % w/w and their like come to
_PLUS_MINUS = r"\s*(?:±|\+/?-)\s*"
# Each has four groups: a number, its unit, an uncertainty, and the unit at the end.
_CERTAIN = rf"({NUMBER})()()\s*(.*)"
_UNCERTAIN = (
    rf"\(\s*({NUMBER})(){_PLUS_MINUS}({NUMBER})\s*\)\s*(.*)",
    rf"({NUMBER})\s*(.*?){_PLUS_MINUS}({NUMBER})\s*(.*)",
)


@dataclass(frozen=True)
class Value:
    """A number or array in SI, with the unit that it came in."""

    si: Any
    unit: Unit
    uncertainty: Any = None  # standard, in SI
    last_digit: float = 0.0  # in SI, the step of the last digit typed; 0 for a whole number
    origin: Any = None  # a curve's file, or the `uncertainties` object, which knows its correlations
    exact: Fraction | None = None  # in SI, if it was typed as text

    def __str__(self) -> str:
        if np.ndim(self.si):
            return f"{np.size(self.si)} values"
        return format_value(self.si, self.unit, digits=12, uncertainty=self.uncertainty)


@lru_cache(maxsize=4096)
def parse_number(text: str) -> tuple[Fraction, Fraction]:
    """Return the exact value of text that matches NUMBER, and the step of its last digit."""
    if len(text) > limits.NUMBER_DIGITS:
        raise InputError(f"'{clip_text(text, 20)}' has more than {limits.NUMBER_DIGITS} digits")
    if "/" in text:
        above, below = map(Fraction, text.split("/"))
        if not below:
            raise InputError(f"'{text}' divides by zero")
        return above / below, Fraction(0)
    spelt = re.sub(r"[\s()]", "", text).lower().replace("d", "e")
    spelt = re.sub(r"^([-+]?)10(\^|\*\*)", r"\g<1>1e", spelt)
    spelt = re.sub(r"[·×x*]10(\^|\*\*)", "e", spelt)
    if re.search(r"[eE][-+]?0*[1-9]\d{3}", spelt) or not -308 < (number := Decimal(spelt)).adjusted() < 308:
        raise InputError(f"{text} is outside the range of numbers, 1e-307 to 1e307")
    whole = spelt.lstrip("+-").isdigit()
    return Fraction(number), Fraction(0) if whole else Fraction(10) ** int(number.as_tuple().exponent)


@dataclass(frozen=True)
class Reading:
    """A value as typed, before it is known what it is a value of."""

    number: Any
    unit: Unit | None  # None for a bare number
    std_uncertainty: Any = None
    last_digit: Fraction = Fraction(0)
    origin: Any = None
    shared_percent: bool = False  # typed as 20 ± 2 %, where the % may belong to the 2 alone
    remarks: tuple[str, ...] = ()

    def to_value(self, unit: Unit) -> Value:
        """Return the value in SI, with the number taken to be in this unit."""
        if self.remarks:
            unit = unit.with_remarks(*self.remarks)
        spread = (
            None
            if self.std_uncertainty is None
            else unit.as_difference().to_si(np.float64(self.std_uncertainty))
        )
        if isinstance(self.number, Fraction):
            exact = self.number * unit.scale + unit.offset
            if abs(exact) > 1e308:
                raise InputError("it is outside the range of numbers once in SI units")
            return Value(np.float64(exact), unit, spread, float(self.last_digit * unit.scale), exact=exact)
        return Value(unit.to_si(self.number), unit, spread, origin=self.origin)


@lru_cache(maxsize=4096)
def parse_reading(text: str) -> Reading:
    """Return the number, and any uncertainty and unit, in text such as "5.15 ± 0.05 mmHg"."""
    if len(text) > 300:
        raise InputError(f"'{clip_text(text, 20)}' is too long to be a value")
    spelt = _normalise_uncertainty(normalise_characters(text))
    forms = (*_UNCERTAIN, _CERTAIN) if re.search(_PLUS_MINUS, spelt) else (_CERTAIN,)
    match = next(filter(None, (re.fullmatch(form, spelt) for form in forms)), None)
    if not match:
        raise InputError(f"'{clip_text(text)}' does not start with a number")
    first, first_unit, second, last_unit = match.groups()
    if re.match(r",\d|\d{3}(?!\d)", first_unit or last_unit):
        raise InputError(
            f"'{clip_text(text)}' has a comma or a space in its number; "
            "write a decimal point, and no thousands separator"
        )
    number, last_digit = parse_number(first)
    if not second:
        return Reading(number, _parse_typed_unit(last_unit, text), None, last_digit)
    spread = parse_number(second)[0]
    if spread < 0:
        raise InputError("an uncertainty cannot be negative")
    if first_unit or spelt.startswith("("):
        unit = _parse_typed_unit(first_unit or last_unit, text)
        own = parse_unit(last_unit) if first_unit and last_unit else None
    elif (relative := re.fullmatch(r"%\s*(.+)", last_unit)) and normalise_spelling(
        last_unit
    ).text not in _PERCENTS:
        unit, own = _parse_typed_unit(relative[1], text), parse_unit("%")  # 23 ± 10 % kPa
    else:
        unit, remarks = _parse_typed_unit(last_unit, text), _remark_on_lone_power(first, second)
        return Reading(number, unit, spread, last_digit, shared_percent=last_unit == "%", remarks=remarks)
    if unit is None or own is None:
        return Reading(number, unit, spread, last_digit)
    if own.text == "%" and (unit.dimension != DIMENSIONLESS or "%" not in unit.text):
        if unit.offset:
            raise InputError(
                f"% of a value in {unit.text} has two meanings; give the uncertainty in {unit.text}"
            )
        return Reading(number, unit, spread * abs(number) / 100, last_digit)
    if own.dimension != unit.dimension:
        raise InputError(f"an uncertainty in {last_unit} does not suit a value in {unit.text}")
    points = (
        f"in '{clip_text(text)}' the uncertainty is taken as percentage points; ({first} ± "
        f"{second}) % says so"
    )
    remarks = (points,) if own.text == "%" else ()
    return Reading(number, unit, spread * own.scale / unit.scale, last_digit, remarks=remarks)


def _normalise_uncertainty(text: str) -> str:
    """Return 1.234(5)e-3 or (1.234 ± 0.005)e-3 as (1.234e-3 ± 0.005e-3), and other text unchanged."""
    if "(" not in text:
        return text
    if match := re.fullmatch(rf"({_DECIMAL})\s?\((\d+\.?\d*)\)({_EXPONENT})?(.*)", text):
        first, second, exponent, rest = match.groups()
        if "." not in second:
            second = f"{Decimal(second).scaleb(-len(first.partition('.')[2])):f}"
    elif match := re.fullmatch(rf"\(\s*({_DECIMAL}){_PLUS_MINUS}({_DECIMAL})\s*\)({_EXPONENT})(.*)", text):
        first, second, exponent, rest = match.groups()
    else:
        return text
    return f"({first}{exponent or ''} ± {second}{exponent or ''}){rest}"


def _remark_on_lone_power(first: str, second: str) -> tuple[str, ...]:
    """Return a remark if only the uncertainty has a power of ten.

    In 1.2 ± 0.1 × 10^-3 the power is often meant for both numbers.
    """
    power = re.search(f"(?:{_EXPONENT})$", second)
    if not power or not re.fullmatch(_DECIMAL, first):
        return ()
    mantissa = second[: power.start()]
    if len(first.partition(".")[2]) != len(mantissa.partition(".")[2]):
        return ()
    return (
        f"in {first} ± {second} the power of ten is taken for the uncertainty alone; "
        f"for both numbers write ({first} ± {mantissa}){power[0]}",
    )


def _parse_typed_unit(spelt: str, text: str) -> Unit | None:
    """Return the unit, to be shown again as it was typed if that can be told from the number."""
    spelt = spelt.strip()
    typed = (text[i:].strip() for i in range(len(text)) if normalise_characters(text[i:]) == spelt)
    return parse_unit(spelt if text.isascii() else next(typed, spelt)) if spelt else None


def make_reading(value: Any) -> Reading:
    """Return the Reading of any value that a user may give.

    That is a string, number, array, pint quantity, (numbers, unit) pair or `uncertainties` value.
    """
    if isinstance(value, str):
        return parse_reading(value)
    if isinstance(value, int | Decimal | Fraction) and not isinstance(value, bool):
        if isinstance(value, Decimal) and not value.is_finite():
            raise InputError(f"{value} is not a finite number")
        if isinstance(value, int) and abs(value) > 10**300:
            raise InputError("it is outside the range of numbers, 1e-307 to 1e307")
        return parse_reading(str(value))
    unit = None
    if isinstance(value, tuple) and len(value) == 2 and isinstance(value[1], str):
        value, unit = value[0], parse_unit(value[1])
    elif hasattr(value, "unit_items"):
        value, unit = value.magnitude, unit_of_quantity(value)
    elif hasattr(value, "unit") and not hasattr(value, "index"):
        raise InputError("only pint quantities are understood; pass (numbers, 'unit') instead")
    if isinstance(value, float):
        return Reading(np.float64(value), unit)
    try:
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else np.asarray(value)
        if array.dtype == object and any(hasattr(item, "std_dev") for item in array.flat):
            nominal = np.vectorize(lambda item: getattr(item, "nominal_value", item), otypes=[float])
            spread = np.vectorize(lambda item: getattr(item, "std_dev", 0.0), otypes=[float])
            return Reading(nominal(array)[()], unit, spread(array)[()], origin=array)
        if hasattr(value, "to_numpy") and array.dtype == object:
            array = value.to_numpy(dtype=float, na_value=np.nan)
        if array.dtype.kind not in "fiuO" or value is None:
            raise TypeError
        return Reading(array.astype(float, copy=False)[()], unit)
    except (TypeError, ValueError):
        raise InputError(f"{clip_text(repr(value))} is not a real number, nor an array of them") from None


def format_number(number: float, digits: int = 5) -> str:
    """Return a number to so many significant digits.

    Below 1e7, one of five or more whole digits keeps them all.
    """
    if not math.isfinite(number):
        return str(number).replace("inf", "∞")
    if 1e4 <= abs(number) < 1e7:
        digits = max(digits, len(str(round(abs(number)))))
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{number + 0.0:.{digits}g}")


def _format_with_uncertainty(number: float, spread: float) -> str:
    """Return "value ± uncertainty", with two digits of the uncertainty and the value to the same place."""
    place = math.floor(math.log10(float(f"{spread:.1e}"))) - 1
    size = math.floor(math.log10(max(abs(number), spread)))
    place = max(place, size - 15)
    if -4 <= size < 7:
        return " ± ".join(f"{round(x, -place) + 0.0:.{max(0, -place)}f}" for x in (number, spread))
    return " ± ".join(f"{x / 10.0**size:.{size - place}f}e{size}" for x in (number, spread))


def format_value(si: float, unit: Unit, digits: int = 5, uncertainty: float | None = None) -> str:
    """Return a value in SI as text in this unit, with any uncertainty."""
    reading = float(unit.from_si(si))
    if unit.offset and math.isfinite(reading):
        reading = round(reading, 11)  # the offset leaves rounding noise about 0 °C
    if uncertainty and math.isfinite(uncertainty) and math.isfinite(reading):
        return f"{_format_with_uncertainty(reading, float(uncertainty / unit.scale))} {unit.text}".strip()
    return f"{format_number(reading, digits)} {unit.text}".strip()
