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
        *((f"2 {text}", "W/(m K)", 2) for text in ("W/m-K", "W/mK", "W/m°C", "W/m.K")),
        *((f"2 {text}", "J/(kg K)", 2000) for text in ("kJ/kgK", "KJ/KgK", "kJ/kg-°C", "kJ/kg C")),
        ("1 kcal/kg°C", "J/(kg K)", 4184),
        ("1 cal/g-°F", "J/(kg K)", 4184 * 1.8),
        ("3600 kJ/mh°C", "W/(m K)", 1000),
        ("2 kg/ms", "Pa s", 2),
        ("2 cp", "Pa s", 0.002),
        ("2 Nm", "J", 2),
        ("2 cps", "Pa s", 0.002),
        ("3600 KG/H", "kg/s", 1),
        ("2 MG/L", "g/m3", 2),
        ("2 kt/a", "t/y", 2000),
        ("60 r/min", "Hz", 1),
        ("2 J/gC", "J/(kg K)", 2000),
        ("2 BTU/lb R", "Btu/(lb °F)", 2),
        ("2 lbs/in2", "psid", 2),
        ("2 mol/kg-H2O", "mol/kg", 2),
        ("2 metric ton/h", "kg/h", 2000),
        ("540 °R", "K", 300),
        *((f"25 {text}", "K", 298.15) for text in ("Deg C", "deg. C", "DEGC", "degrees Celsius", "oC")),
        *((f"2 {text}", "Pa", 2e5) for text in ("bar(a)", "bara", "bar abs", "BAR")),
        ("2 kg/cm2", "Pa", 196133),
        ("2 Mpa", "Pa", 2e6),
        ("1 MMBtu/h", "kBtu/h", 1000),
        *((f"1 {text}", "mol", 453.59237) for text in ("lbmol", "lb-mol", "lb mole")),
        ("2 kJ/kg-mol", "J/mol", 2),
        ("60 cfm", "m3/s", 0.3048**3),
        ("5 ppb", "", 5e-9),
        *((f"75 {text}", "", 0.75) for text in ("%rh", "% RH", "% r.H.", "% w/w", "Gew.-%")),
        *((f"2 {text}", "mol/kg", 2) for text in ("mol/kgw", "mol/kg H2O", "mol/(kg water)", "mol kgw-1")),
        ("36 g NaCl/100 g H₂O", "g/kg", 360),
        ("0.9 % w/v", "g/L", 9),
        ("1.0D-3", "", 0.001),
        ("0.24d-1", "1/h", 0.01),
        ("2 10^5 Pa", "bar", 2),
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
        ("25", "K", "x needs a unit, such as K, °C or °F"),
        ("25 kg", "kPa", "x is pressure"),
        ("1,5 kPa", "kPa", "decimal point"),
        ("2 kPx", "kPa", "no unit 'kPx'"),
        ("53 wt%", "mol%", "by mole"),
        ("2 mpa", "kPa", "write mPa or MPa"),
        ("101 325 Pa", "kPa", "no thousands separator"),
        ("2 M", "mol/kg", "density"),
        ("5 % w/v", "", "density"),
        ("5 mEq/L", "mol/L", "ion's charge"),
        ("5 Nm3/h", "m3/h", "an amount of ideal gas"),
        ("20 °Bé", "", "not a multiple of an SI unit"),
        ("0.20+-2%", "", "or 0.2 ± 0.004"),
        ("25 °C ± 2%", "K", "two meanings"),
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


@pytest.mark.parametrize(
    ("value", "unit", "expected", "spread"),
    [
        ("1.234(5) g", "g", 1.234, 0.005),
        ("1.234(56)e-3 kg", "g", 1.234, 0.056),
        ("12.3(1.5) g", "g", 12.3, 1.5),
        ("1230(20) g", "g", 1230, 20),
        ("(1.2 ± 0.1)×10⁻³ kg", "g", 1.2, 0.1),
        ("23+-10% kPa", "kPa", 23, 2.3),
        ("23 kPa ± 10 %", "kPa", 23, 2.3),
        ("53 ± 2 %", "%", 53, 2),
        ("(0.5 ± 0.1) %", "", 0.005, 0.001),
        ("53 ± 2 % w/w", "", 0.53, 0.02),
    ],
)
def test_uncertainties(value, unit, expected, spread):
    result = model("y = x", x=unit, y=unit).solve({"x": value})
    assert (first(result, "y"), result.uncertainty("y").magnitude) == close((expected, spread))
    assert not result.warnings
