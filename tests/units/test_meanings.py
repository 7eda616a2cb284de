"""Spellings with two meanings are never read in silence. Sizes are from the units' legal definitions."""

import math

import pytest
from helpers import close, first, loaded, model

import saltvap_sym as sv

GALLON = 231 * 0.254**3  # L
PSI = 0.45359237 * 9.80665 / 0.0254**2


@pytest.mark.parametrize(
    ("value", "unit", "expected", "words"),
    [
        ("30psig", "Pa", 30 * PSI + 101325, "1 atm"),
        *((f"2 {text}", "Pa", 301325, "1 atm") for text in ("barg", "bar(g)", "bar g", "bar (gauge)")),
        ("-20 kPa(g)", "Pa", 81325, "1 atm"),
        ("1 kg/cm²g", "Pa", 98066.5 + 101325, "1 atm"),
        ("5ton/h", "kg/h", 10000 * 0.45359237, "short ton"),
        ("1 kton", "kg", 2e6 * 0.45359237, "short ton"),
        ("1 Mm3/h", "m3/h", 1e18, "10^6 m3"),
        ("60 1/min", "rad/s", 1, "2π"),
        ("10mt", "kg", 10000, "metric ton"),
        ("1bbl", "L", 31.5 * GALLON, "oil_barrel"),
        ("1 gpm", "L/min", GALLON, "US gallon"),
        ("35 ppt", "", 0.035, "per thousand"),
        ("20°Bx", "", 0.2, "sucrose"),
        ("1 Nm3", "mol", 101325 / (8.31446261815324 * 273.15), "0 °C"),
        ("53% ± 2%", "", 0.53, "percentage points"),
        ("1.2 ± 0.1e-3", "", 1.2, "for both numbers"),
    ],
)
def test_which_is_taken_is_said(value, unit, expected, words):
    result = model("y = x", x=unit, y=unit).solve({"x": value})
    assert first(result, "y") == close(expected) and words in result.status


def test_a_result_in_gauge_pressure():
    result = model("y = x", x="Pa", y="Pa").solve({"x": "3 bar"}, "y:barg")
    (solution,) = result.solutions
    assert (solution["y"].magnitude, solution["y"].m_as("Pa")) == close((1.98675, 3e5))
    assert "gauge" in result.status


def test_nothing_is_added_to_a_difference_of_pressures():
    result = model("y = x", x={"unit": "Pa", "difference": True}, y="Pa").solve({"x": "2 barg"})
    assert (first(result, "y"), result.status) == (2e5, "ok")


def test_per_solution_is_not_per_solvent():
    def molality(**values):
        return sv.load("composition").solve(values, "m", "NaCl")

    with pytest.raises(sv.InputError, match="give it as w"):
        molality(S="26.4 wt%")
    with pytest.raises(sv.InputError, match="give it as S"):
        molality(w="35.9 g/100 g water")
    assert "that is S" in molality(w="35.9 g/100 g").status
    assert "that is w" in molality(S="26.4 %").status
    for values in (
        {"w": "26.4 wt%"},
        {"w": "26.4 g/100 g solution"},
        {"w": "26.4 %"},
        {"S": f"{26400 / 736} g/100 g"},
    ):
        result = molality(**values)
        assert (first(result, "m"), result.status) == (close(264 / 736 / 0.058443), "ok")


@pytest.mark.parametrize(
    ("declared", "typed", "per_second", "words"),
    [
        ("Hz", "300 rpm", 5, "ok"),
        ("rad/s", "300 rpm", 10 * math.pi, "ok"),
        ("1/s", "300 rpm", 5, "2π"),
        ("1/s", "5 Hz", 5, "ok"),
        ("rad/s", "5 Hz", 10 * math.pi, "2π"),
        ("rpm", "300 rpm", 10 * math.pi, "2π"),
        ("rpm", "5 Hz", 10 * math.pi, "2π"),
    ],
)
def test_revolutions(declared, typed, per_second, words):
    result = model("v = N*D", v="m/s", N=declared, D="m").solve({"N": typed, "D": "1 m"})
    assert first(result, "v") == close(per_second) and words in result.status


def test_a_correlation_in_rpm_needs_no_warning():
    result = model("y = 2*N/[rpm]", N="rpm").solve({"N": "300 rpm"})
    assert (first(result, "y"), result.status) == (close(600), "ok")


@pytest.mark.parametrize(
    ("formula", "name", "units"),
    [
        ("y = 2*dT", "dT", {"dT": "K", "y": "K"}),
        ("y = 2*ΔT", "ΔT", {"ΔT": "K", "y": "K"}),
        ("x = hot - cold", "x", {"x": "K", "hot": "°C", "cold": "°C"}),
        ("T_b = T_0 + dT", "dT", {"T_b": "K", "T_0": "K", "dT": "K"}),
    ],
)
def test_celsius_for_what_looks_like_a_difference_is_refused(formula, name, units):
    with pytest.raises(sv.InputError, match="difference = true"):
        sv.from_sympy([formula], units).solve({name: "15 °C"})


def test_the_temperatures_beside_a_difference_are_temperatures():
    lowered = model("T_f = T_0 - dT", T_f="K", T_0="K", dT="K").solve({"T_0": "0 °C", "dT": "2 K"}, "T_f:°C")
    assert (first(lowered, "T_f"), lowered.status) == (close(-2), "ok")
    declared = model("y = dT", y="K", dT={"unit": "K", "difference": False}).solve({"dT": "15 °C"})
    assert (first(declared, "y"), declared.status) == (288.15, "ok")


def test_a_stored_sheet_with_a_doubtful_case_opens_and_warns(tmp_path):
    text = """format = 1
    variables = { S = { unit = 'g/100 g' }, y = {} }
    equations.a.formula = 'y = S'
    cases.brine.values.S = '26.4 wt%'
    """
    assert "per solution" in loaded(tmp_path, text).solve(case="brine").status
