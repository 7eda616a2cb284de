"""The uncertainty of a prediction, where the parameters' errors cancel to more digits than a float has."""

import mpmath as mp
import numpy as np
import pytest
import uncertainties
from helpers import close, loaded

import saltvap_sym as sv

X = np.linspace(10, 14, 40)
Y = np.sin(X) + np.random.default_rng(1).normal(0, 0.002, 40)


def polynomial(degree):
    names = [f"b{power}" for power in range(degree + 1)]
    return "y = b0" + "".join(f" + {name}*x^{power}" for power, name in enumerate(names) if power), names


def exact_uncertainty(degree, x):
    """s·√(gᵀ(XᵀX)⁻¹g), from the normal equations in 80 digits."""
    with mp.workdps(80):
        design = mp.matrix([[mp.mpf(each) ** power for power in range(degree + 1)] for each in X])
        inverse, measured = (design.T * design) ** -1, mp.matrix(Y)
        misses = measured - design * inverse * design.T * measured
        slopes = mp.matrix([mp.mpf(x) ** power for power in range(degree + 1)])
        return float(
            mp.sqrt((misses.T * misses)[0] / (len(X) - degree - 1) * (slopes.T * inverse * slopes)[0])
        )


@pytest.mark.parametrize("degree", [2, 4, 6, 8])
def test_a_prediction_has_its_exact_uncertainty_also_from_the_saved_sheet(degree, tmp_path):
    formula, names = polynomial(degree)
    found = sv.fit(formula, {"x": X, "y": Y}, names)
    found.save(tmp_path / "saved.toml")
    expected = [exact_uncertainty(degree, x) for x in (10.5, 12.0)]
    for model in (found.model, sv.load(tmp_path / "saved.toml")):
        single, several = model.solve(x=12), model.solve(x=np.array([10.5, 12.0]))
        assert single.uncertainty("y").magnitude == close(expected[1], 1e-3)
        assert several.uncertainty("y").magnitude == close(expected, 1e-3)
        assert not any("far off" in text for text in single.warnings)


def test_so_has_each_group():
    formula, names = polynomial(7)
    rows = {"x": np.tile(X, 2), "y": np.concatenate([Y, 2 * Y]), "run": ["one"] * 40 + ["two"] * 40}
    result = sv.fit(formula, rows, names, group="run").model.solve(x=12, case="two")
    assert result.uncertainty("y").magnitude == close(2 * exact_uncertainty(7, 12), 1e-3)


def test_values_of_the_uncertainties_package_that_nearly_cancel():
    common, own = uncertainties.ufloat(1, 1), uncertainties.ufloat(0, 1e-9)
    result = sv.from_sympy(["y = a - b"], dict.fromkeys("yab", "")).solve(a=common + own, b=common)
    assert result.uncertainty("y").magnitude == close(1e-9, 1e-6)


@pytest.mark.parametrize(("correlation", "warned"), [("-0.999999", True), ("-0.9876", False), ("-1", False)])
def test_correlations_that_were_copied_with_too_few_digits(tmp_path, correlation, warned):
    text = f"""
    format = 1
    correlations = [['a', 'b', {correlation}]]
    variables.y = {{}}
    constants = {{ a = '1 +- 0.1', b = '2 +- 0.1' }}
    equations.sum.formula = 'y = a + b'
    """
    assert any("far off" in text for text in loaded(tmp_path, text).solve().warnings) == warned


def test_a_linear_fit_reaches_its_minimum_far_from_the_origin():
    formula, names = polynomial(8)
    x = np.linspace(273, 373, 40)
    found = sv.fit(formula, {"x": x, "y": Y}, names)
    best = np.polynomial.Chebyshev.fit(x, Y, 8)
    assert found.residuals.magnitude == pytest.approx(Y - best(x), abs=1e-5)


def test_a_fit_that_stops_at_a_bound_is_saved_with_its_warning():
    bounded = sv.from_sympy(["y = a*x"], {"y": "", "x": "", "a": {"bounds": [0, 1]}})
    found = sv.fit(bounded, {"x": [1, 2, 3], "y": [2, 4.1, 6]}, "a")
    assert "stopped short of a minimum" in " ".join(found.model.solve(x=2).warnings)
