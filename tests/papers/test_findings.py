"""Figures worked out apart from saltvap, with mpmath and NumPy, or taken from the
sources' own check values.
"""

import numpy as np
import pytest
from helpers import close, first, roots

import saltvap_sym as sv

KF = {"m": 0, "n": 2, "x_m": 0.272, "p_m": "2.8 mmHg", "alpha": "33.8 mmHg"}
SALT = {"m": "3 mol/kg", "T": "313.15 K"}
PRESSURE = {"P": "6.5 kPa", "T": "313.15 K"}


def as_printed(text):
    """Equal to within half a unit of its last digit."""
    mantissa, _, exponent = text.partition("e")
    return pytest.approx(float(text), abs=0.51 * 10 ** (int(exponent or 0) - len(mantissa.partition(".")[2])))


@pytest.mark.parametrize(
    ("reference", "case", "values", "wanted", "expected"),
    [
        ("pedersen1949:dilute", "CaC2O4", {}, "p_ratio", "2.4172235186"),
        ("pedersen1949:chord", "KF", {}, "k", "2.8182245186"),
        ("pedersen1949:chord", "KF", {}, "p_mn", "1.9340766675"),
        ("pedersen1949:integral", "KF", {}, "p_mn", "1.9340766675"),
        ("pedersen1949:tangent", "NaBr", {}, "P", "17.22446"),
        ("pedersen1949:tangent", "NaBr", {}, "k", "3.3789157977"),
        ("pedersen1949:tangent", "NaBr", {}, "x_n", "0.16592983791"),
        ("pedersen1949:tangent", "NaBr", {}, "p_n", "7.56734343366"),
        ("pedersen1949:tangent", "NaBr", {"x_n": 0.165}, "p_mn", "5.24338174942"),
        ("pedersen1949:tangent_measured", "NaBr", {}, "alpha", "58.05"),
        ("pedersen1949:rough", "NaBr", {}, "x_n", "0.175992321772"),
        ("maggiolo2011:pressure", None, {"T": "374.15 K"}, "P_w", "99.9709295355"),
        ("maggiolo2011:pressure", None, {"P_w": "15 kPa"}, "T", "327.884799245"),
        ("maggiolo2011:activity_fit", None, {"T": "320 K"}, "a_w", "0.9713092295"),
        ("maggiolo2011:activity_fit", None, {"a_w": 0.96}, "T", "332.053616158"),
        ("maggiolo2011:activity", None, {"T": "315.95 K", "P_w": "8.56 kPa"}, "a_w", "0.9999"),
        ("maggiolo2011:activity", None, {"T": "315.95 K", "a_w": 0.9759}, "P_w", "8.354"),
        ("maggiolo2011:pressure,activity", None, {"T": "25 °C"}, "a_w", "1.016"),
        ("maggiolo2011:pressure,activity", None, {"T": "304.8 K"}, "a_w", "1.000"),
        ("bogacz2016", "example", {}, "a", "-5.156201e-4"),
        ("bogacz2016", "example", {}, "b", "1.3451077"),
        ("bogacz2016", "example", {}, "T_s", "309.291541148"),
        ("bogacz2016", "example", {}, "rho_s", "1.1856307"),
        ("bogacz2016", None, {"T_s": "40 °C"}, "w", "0.2859"),
        ("bogacz2016", None, {"T_s": "309.291541148 K", "T_m": "315.15 K"}, "rho_m", "1.18261000"),
        ("bogacz2016:molarity", None, {"w": 0.2462, "rho_s": "1.17066 g/cm3"}, "c", "3.866"),
        ("bogacz2016:molarity", None, {"w": 0.3184, "rho_s": "1.19777 g/cm3"}, "c", "5.116"),
        ("lee1998", "TEAC", SALT, "P", "6.5500798102"),
        ("lee1998", "HEAC", SALT, "P", "6.5509231051"),
        ("lee1998", "TRIS", SALT, "P", "6.4852899873"),
        ("lee1998", "TEAC", SALT, "dH_vap", "42.19879368"),
        ("lee1998", "HEAC", SALT, "dH_vap", "42.41270136"),
        ("lee1998", "TRIS", SALT, "dH_vap", "43.10106393"),
        ("lee1998", "TEAC", PRESSURE, "m", "3.1912571774"),
        ("lee1998", "HEAC", PRESSURE, "m", "3.1913711738"),
        ("lee1998", "TRIS", PRESSURE, "m", "2.9395084556"),
        ("lee1998:activity", "TEAC", SALT, "a_w", "0.8869"),  # 6.55008 kPa over water's 7.3851
        ("water", None, {"T": "273.16 K"}, "p_sat:Pa", "611.657"),
        ("water", None, {"T": "373.1243 K"}, "p_sat:Pa", "101325"),
        ("water", None, {"T": "647.096 K"}, "p_sat:MPa", "22.064000"),
        ("water", None, {"T": "313.15 K"}, "B", "-944.18928"),
        ("water", None, {"T": "333.15 K"}, "B", "-713.60991"),
        ("water", None, {"T": "4 °C"}, "rho", "999.9720"),
        ("water", None, {"T": "25 °C"}, "rho", "997.0449"),
        ("water", None, {"T": "60 °C"}, "rho", "983.1989"),
        ("composition", "NaBr", {"w": "53.0 wt%"}, "x", "0.16488"),
        ("composition", "KCl", {"S": "25 g/100 g"}, "w", "0.200000"),
    ],
)
def test_a_figure(reference, case, values, wanted, expected):
    result = sv.load(reference).solve(values, wanted, case)
    assert first(result, wanted.partition(":")[0]) == as_printed(expected)


def test_the_activity_coefficients_of_example_1():
    result = sv.load("pedersen1949:dilute").solve(case="CaC2O4")
    assert -np.log10(first(result, "f_m")) == as_printed("0.027828")
    assert -np.log10(first(result, "f_n")) == as_printed("0.034986")


def test_eq_15_has_two_roots_or_none():
    model = sv.load("pedersen1949:tangent")
    result = model.solve(KF | {"p_mn": "1.934 mmHg"}, "x_n")
    assert roots(result, "x_n") == close([0.200990434373, 0.354817248014]) and result.complete
    assert [bool(solution.warnings) for solution in result.solutions] == [False, True]
    with pytest.raises(sv.NoSolutionError, match=r"p_mn can reach .* 3\.29"):
        model.solve(KF | {"p_mn": "3.5 mmHg"}, "x_n")


@pytest.mark.parametrize(
    ("reference", "case", "values", "wanted", "other"),
    [
        ("maggiolo2011:activity_fit", None, {"a_w": 0.96}, "T", "479.10"),
        ("lee1998", "HEAC", PRESSURE, "m", "19.94"),
        ("lee1998", "TRIS", PRESSURE, "m", "17.31"),
    ],
)
def test_a_root_outside_the_fitted_range_comes_last_with_a_warning(reference, case, values, wanted, other):
    inside, outside = sv.load(reference).solve(values, wanted, case).solutions
    assert outside[wanted].magnitude == as_printed(other)
    assert not inside.warnings and "outside the fitted range" in outside.warnings[0]


def test_bogacz_offers_one_root_and_water_two():
    assert len(sv.load("bogacz2016").solve(case="example").solutions) == 1
    cold, warm, *_ = roots(sv.load("water:density").solve({"rho": "999.9 kg/m3"}, "T:°C"), "T")
    assert 0 < cold < 4 < warm < 8


@pytest.mark.parametrize(
    ("reference", "values", "words"),
    [
        ("bogacz2016", {"T_m": "300 K", "rho_m": "1.195 g/cm3"}, "supersaturated"),
        ("bogacz2016", {"T_m": "340 K", "rho_m": "1.17 g/cm3"}, "more than 20 K"),
        ("bogacz2016", {"T_m": "298 K", "rho_m": "1.173 g/cm3"}, "1.0 to 1.9 K low"),
        ("maggiolo2011:pressure", {"T": "300 K"}, "pure water"),
        ("maggiolo2011:activity_fit", {"T": "315 K"}, "greenspan"),
    ],
)
def test_what_to_beware_of_reaches_the_user(reference, values, words):
    assert words in sv.load(reference).solve(values).status
    assert words in " ".join(str(sv.load(reference)).split())


def test_greenspan():
    model = sv.load("greenspan1977")
    tabulated = {"LiCl": 11.30, "KF": 30.85, "MgCl2": 32.78, "NaBr": 57.57, "NaCl": 75.29, "KCl": 84.34}
    for salt, truncated in tabulated.items():
        assert 0 <= first(model.solve({"T": "25 °C"}, "RH", salt), "RH") - truncated < 0.01
    assert len(model.cases) == 27
    assert "11.2 to 25 °C" in model.solve({"T": "30 °C"}, "RH", "CaBr2").status


def test_maggiolo_lies_above_greenspan():
    table = sv.load("maggiolo2011").tables["table2"]
    shared = table["T"].magnitude <= 325.45
    theirs = first(sv.load("greenspan1977").solve({"T": table["T"][shared]}, "RH", "K2SO4"), "RH") / 100
    gap = table["a_w"].magnitude[shared] - theirs
    assert (gap.min(), gap.max()) == (as_printed("0.009"), as_printed("0.015"))


def test_the_pole_point_on_the_papers_own_lines():
    model = sv.load("bogacz2016")
    table = model.tables["table1"].mended()
    for margin in (0, 20):
        T_m = table["T_s"] + margin * table["T_s"].units
        found = first(model.solve({"T_m": T_m, "rho_m": table["a"] * T_m + table["b"]}, "T_s"), "T_s")
        assert abs(found - table["T_s"].magnitude).max() < 0.245


@pytest.mark.parametrize(("salt", "count"), [("TEAC", 7), ("HEAC", 9), ("TRIS", 7)])
def test_lees_mean_enthalpy_is_table_6(salt, count):
    table = sv.load("lee1998").tables["table6"]
    rows = (table["m"].magnitude > 0) & np.isfinite(table[salt].magnitude)
    found = first(sv.load("lee1998:mean_enthalpy").solve({"m": table["m"][rows]}, "dH_mean", salt), "dH_mean")
    assert rows.sum() == count and found == pytest.approx(table[salt].magnitude[rows], abs=0.02)


def test_tables_stay_as_printed_with_their_likely_values():
    tables = sv.load("lee1998").tables
    assert [len(tables[f"table{i}"]["P"]) for i in (2, 3, 4)] == [80, 110, 70]
    flagged = {(s.printed, float(s.likely)) for i in (2, 4) for s in tables[f"table{i}"].suspects}
    assert flagged == {
        ("6.051", 6.5), ("5.155", 5.515), ("0.010", 0.101), ("6.68", 6.86), ("", 4.0), ("2.054", 2.504),
    }  # fmt: skip
