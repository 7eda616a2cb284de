import pint
import pytest
from helpers import close, first, model

import saltvap_sym as sv


def converted(value, unit):
    return first(model("y = x", x=unit, y=unit).solve({"x": value}), "y")


@pytest.mark.parametrize(
    ("value", "unit", "expected"),
    [
        ("760 mmHg", "Pa", 101325.014435),
        ("760 mm Hg", "Pa", 101325.014435),
        ("760 Torr", "Pa", 101325),
        *((f"2 {text}", "mmol/kg", 2000) for text in ("mol·kg⁻¹", "mol kg-1", "molal", "mol/kg")),
        *((f"1.2 {text}", "kg/m^3", 1200) for text in ("g/cm3", "g.cm-3", "g/cm³", "g cm^-3")),
        *((text, "K", 298.15) for text in ("25 °C", "25℃", "25degC", "77 °F", "25 ºC")),
        ("−5 °C", "K", 268.15),
        ("4.84·10^-5 M", "µmol/L", 48.4),
        ("3 μm", "nm", 3000),
        ("53 wt%", "", 0.53),
        ("12%", "", 0.12),
        ("8.3 J/mol K", "kJ/(mol K)", 0.0083),
        ("36 g/100 g", "", 0.36),
        ("1/2", "", 0.5),
        (pint.UnitRegistry().Quantity(25, "degC"), "K", 298.15),
    ],
)
def test_as_chemists_type_them(value, unit, expected):
    assert converted(value, unit) == close(expected)


@pytest.mark.parametrize(
    ("value", "unit", "words"),
    [
        ("25 C", "K", "for Celsius write °C"),
        ("3 m", "mol/kg", "for molality write mol/kg"),
        ("25", "K", "x needs a unit, such as K"),
        ("25 kg", "kPa", "x is pressure"),
        ("1,5 kPa", "kPa", "decimal point"),
        ("2 kPx", "kPa", "no unit 'kPx'"),
        ("53 wt%", "mol%", "by mole"),
        ("2 m^99", "m", "limited to 12"),
        ("2 m^9^9^9", "m", "cannot read"),
        ("1e999 m", "m", "range of numbers"),
        ("nan m", "m", "does not start with a number"),
        ("5+--1 m", "m", "cannot be negative"),
        ("2 __import__('os')", "m", "unit"),
    ],
)
def test_what_is_refused(value, unit, words):
    with pytest.raises(sv.InputError) as error:
        converted(value, unit)
    assert words in str(error.value)
