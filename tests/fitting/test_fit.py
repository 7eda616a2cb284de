import json

import mpmath
import numpy as np
import pytest
from helpers import close, first, model
from scipy.optimize import curve_fit

import saltvap_sym as sv

X = np.linspace(1, 10, 12)
NOISE = np.random.default_rng(0).normal(0, 0.01, 12)
PATIL = [f"{letter}{i}" for letter in "ABC" for i in range(4)]


def values(fit):
    return [fit[name].magnitude for name in fit]


def errors(fit):
    return [fit.uncertainty(name).magnitude for name in fit]


@pytest.mark.parametrize(
    ("reference", "table", "free", "expected"),
    [
        ("maggiolo2011:pressure", "table2", "A_1,B_1,C_1", [34.853, -5866.53, -2.46056]),
        ("maggiolo2011:activity_fit", "table2", "A_3,B_3,C_3", [-10.0843, 570.596, 1.43405]),
        ("bogacz2016:eq1", "table1", "s_2,s_1,s_0", [-5.29065e-3, 1.012124, 1155.963]),
        ("bogacz2016:pole", "table1", "T_p,rho_p", [694.69, 0.98721]),
    ],
)
def test_the_papers_regressions(reference, table, free, expected):
    assert values(sv.fit(reference, table, free, mended=True)) == close(expected, 6e-6)


def test_maggiolos_misprint_stands_out(saltvap):
    found = json.loads(saltvap("fit maggiolo2011:pressure table2 --free A_1,B_1,C_1 --json").out)
    assert [row["values"]["P_w"] for row in found["outliers"]] == [8.56]
    assert set(found["parameters"]["A_1"]) == {"value", "uncertainty", "unit"}


def test_patils_form_saved_with_its_covariance_and_range(tmp_path):
    table = sv.load("lee1998").tables["table2"]
    m, T, P = (table[name].magnitude for name in "mTP")

    def terms(m, T):
        return [mpmath.mpf(m) ** i / mpmath.mpf(T) ** j for j in range(3) for i in range(4)]

    with mpmath.workdps(60):
        design, y = mpmath.matrix(list(map(terms, m, T))), mpmath.matrix(np.log10(P).tolist())
        inverse, at = (design.T * design) ** -1, mpmath.matrix(terms(3, 320))
        best = inverse * design.T * y
        expected = float(10 ** (at.T * best)[0])
        spread = float(mpmath.norm(design * best - y) * mpmath.sqrt((at.T * inverse * at)[0] / 68))
    sv.fit("lee1998", "table2", PATIL).save(tmp_path / "fitted.toml")
    fitted = sv.load(tmp_path / "fitted.toml")
    result = fitted.solve({"m": "3 mol/kg", "T": "320 K"}, "P")
    assert first(result, "P") == close(expected, 1e-9)
    assert result.uncertainty("P").magnitude == close(expected * np.log(10) * spread, 1e-3)
    assert "0 to 7.023 mol/kg" in fitted.solve({"m": "8 mol/kg", "T": "320 K"}, "P").status


@pytest.mark.parametrize("starts", [{}, {"a": 100, "b": 0.001}])
def test_a_nonlinear_weighted_fit(starts):
    y, sigma = 2.5 * (1 - np.exp(-0.3 * X)) + NOISE, 1 + X / 5
    expected, covariance = curve_fit(lambda x, a, b: a * (1 - np.exp(-b * x)), X, y, [2.5, 0.3], sigma)
    data = {"x": X, "y": y, "weight": sigma**-2}
    fit = sv.fit(model("y = a*(1 - exp(-b*x))"), data, "a,b", starts, weights="weight")
    assert values(fit) == close(expected, 1e-6) and errors(fit) == close(np.sqrt(np.diag(covariance)), 1e-4)


def test_the_choice_of_what_is_minimised():
    y = np.exp(0.2 * X) + 10 * NOISE
    line, data = model("ln(y) = a*x + b"), {"x": X, "y": y}
    assert values(sv.fit(line, data, "a,b")) == close(np.polyfit(X, np.log(y), 1), 1e-9)
    in_y = curve_fit(lambda x, a, b: np.exp(a * x + b), X, y, [0.2, 0])[0]
    assert values(sv.fit(line, data, "a,b", minimise="y")) == pytest.approx(in_y, abs=1e-7)
    slope, intercept = np.polyfit(np.log(y), X, 1)
    assert values(sv.fit(line, data, "a,b", minimise="x")) == close([1 / slope, -intercept / slope], 1e-7)


def test_a_fit_for_each_isotherm():
    table = sv.load("lee1998").tables["table3"]
    fits = sv.fit("lee1998:isotherm", "table3", "dP_dm,P_0", group="T")
    assert list(fits) == [298.15, 303.15, 313.15, 323.15, 333.15]
    for T, fit in fits.items():
        rows = table["T"].magnitude == T
        assert values(fit) == close(np.polyfit(table["m"].magnitude[rows], table["P"].magnitude[rows], 1))


@pytest.mark.parametrize(
    ("formula", "count", "words"),
    [
        ("y = a + b*x + c*x^2", 2, "too few points: 2 usable rows cannot fix 3"),
        ("y = a*b*x + c", 12, "a and b cannot be told apart"),
        ("y = a + b*x + c*(x + x)", 12, "b and c cannot be told apart"),
    ],
)
def test_what_cannot_be_fitted_is_named(formula, count, words):
    with pytest.raises(sv.InputError, match=words):
        sv.fit(model(formula), {"x": X[:count], "y": (X + NOISE)[:count]}, "a,b,c")


def test_unreadable_rows_are_left_out_and_named():
    fit = sv.fit(model("y = a*x"), {"x": [1, 2, 3, 4], "y": [2, "Over", 6, 8]}, "a")
    assert values(fit) == close([2]) and fit.warnings == ["left out, since y is blank or unreadable: line 2"]
