"""Typed equations, extrema, several cases, and finding, starting and showing sheets."""

import json
import math

import pytest
from echo import column
from helpers import close, first, model

import saltvap_sym as sv


def values(ran):
    return {
        name: (v["value"], v["unit"]) for name, v in json.loads(ran.out)["solutions"][0]["values"].items()
    }


def test_typed_equations_take_their_units_from_the_values(saltvap, tmp_path):
    ran = saltvap('solve "p*V = n*R*T; c = n/V" p=1atm n=1mol T=0°C "R=8.314462618 J/(mol K)" --json')
    volume = 8.314462618 * 273.15 / 101325
    assert values(ran) == {"V": (close(volume), "m^3"), "c": (close(1 / volume), "m^-3 mol")}
    assert "differ in dimension" in saltvap('solve "y = x" x=1m --find y:kg').err
    (tmp_path / "in.csv").write_text("r [cm]\n10\n")
    assert column(saltvap('table "A = pi*r^2" in.csv --find A:dm2').out, "A [dm2]") == [close(math.pi)]


@pytest.mark.parametrize(
    ("formula", "bounds", "way", "x", "y"),
    [
        ("y = x*exp(-x)", (-math.inf, math.inf), "maximise", 1, 1 / math.e),
        ("y = x + 4/x", (0.1, 9), "minimise", 2, 4),
        ("y = x + 4/x", (3, 9), "minimise", 3, 13 / 3),
        ("y = abs(x - 0.3) + 1", (0, 1), "minimise", 0.3, 1),
        ("y = x - 5*exp(-((x - 0.61234)/1e-4)^2)", (0, 1), "minimise", 0.61234 - 1e-9, -4.38766),
        ("x^2 + y^2 = 4", (-3, 3), "minimise", 0, -2),
    ],
)
def test_extrema(formula, bounds, way, x, y):
    result = model(formula, x=bounds).solve(over="x", **{way: "y"})
    assert first(result, "x") == pytest.approx(x, abs=1e-7) and first(result, "y") == close(y, 1e-8)
    assert not result.complete


@pytest.mark.parametrize("formula", ["y = 1/(x - 0.37)", "y = exp(x)", "y = x"])
def test_where_there_is_no_least_value(formula):
    with pytest.raises(sv.NoSolutionError, match="no least value"):
        model(formula).solve(minimise="y", over="x")


def test_a_case_for_each_row(saltvap, tmp_path):
    (tmp_path / "in.csv").write_text("salt,m [mol/kg]\nNaCl,1\nKCl,2\nXy,1\nNaCl,2\n")
    ran = saltvap("table composition in.csv --case-column salt --find S")
    assert column(ran.out, "S [g/100 g]") == [close(5.8443), close(14.9102), None, close(11.6886)]
    assert "no case 'Xy'" in ran.out


def test_several_cases(saltvap):
    line = "composition --case NaCl --case KCl"
    ran = saltvap(f"table {line} --sweep m=1,2molal --find S")
    assert ran.out.startswith("case,") and column(ran.out, "S [g/100 g]") == close(
        [5.8443, 11.6886, 7.4551, 14.9102]
    )
    ran = saltvap(f"solve {line} m=1molal --find S")
    assert "7.4551" in ran.out and "not NaCl" in ran.err
    figure = sv.plot("composition", None, None, "S", ["NaCl", "KCl"], sweep="m=1,2 mol/kg")
    assert [text.get_text() for text in figure.legends[0].texts] == ["NaCl", "KCl"]


def test_list_finds_words(saltvap):
    ran = saltvap("list boiling")
    assert "pitzer:boiling" in ran.out and "dT_b" in ran.out and "greenspan" not in ran.out
    assert saltvap("list zebra").status == 1


def test_a_new_sheet_works_and_replaces_nothing(saltvap):
    saltvap("new mine.toml")
    assert "4.9579 bar" in saltvap("solve mine.toml --case bench T=25°C --find p:bar").out
    assert "already there" in saltvap("new mine.toml").err


def test_python_and_latex_in_the_users_units(saltvap):
    names = {}
    exec(saltvap("show water:saturation --for p_sat:atm --unit T=°C --python").out, names)
    assert names["p_sat"](99.9743) == close(1, 1e-5)
    exec(saltvap("show pitzer --case NaCl --for gamma --python").out, names)
    assert names["gamma"](T=298.15, m=1) == close(0.65722, 1e-3)
    shown = saltvap('show "d = v*t" --for t:h --unit d=km --unit v=km/h --latex').out
    assert shown.startswith(r"t = \frac{d}{v}") and r"\text{km/h}" in shown


def test_a_value_given_twice():
    with pytest.raises(sv.InputError, match="given twice"):
        model("y = x").solve({"x": 1}, x=2)
