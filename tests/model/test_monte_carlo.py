"""Intervals by Monte Carlo, and the warning that first order fails."""

import re

import numpy as np
import pytest
from helpers import close, model
from scipy.optimize import curve_fit

import saltvap_sym as sv


def ends(result, name):
    return list(result.interval(name).magnitude)


def test_the_comparison_loss_of_jcgm_101():
    # Section 9.4, with x1 = x2 = 0: the shortest interval is [0, 150e-6], where first order gives no width.
    result = model("y = a^2 + b^2").solve({"a": "0+-0.005", "b": "0+-0.005"}, monte_carlo=200_000)
    (entry,) = result.to_dict()["solutions"][0]["values"].values()
    assert entry["interval"] == pytest.approx([0, 150e-6], abs=2e-6)
    assert entry["monte_carlo"]["uncertainty"] == close(50e-6, 0.02) and "first order fails" in result.status


def test_each_root_has_its_own_interval_and_lost_draws_are_told():
    result = model("x^2 = y").solve({"y": "4+-0.04"}, monte_carlo=20_000)
    assert [ends(s, "x") for s in result.solutions] == [
        close([-2.0196, -1.9804], 1e-3),
        close([1.9804, 2.0196], 1e-3),
    ]
    status = model("x = sqrt(y)").solve({"y": "1+-1"}, monte_carlo=50_000).status
    assert float(re.search(r"in (\S+) % of the draws", status)[1]) == close(15.87, 0.03)


def test_through_a_coupled_block():
    block = model("x*exp(x) + y = a", "y + sinh(y) = x + b", x=(0, 9), y=(0, 9))
    result = block.solve({"a": "4+-0.02", "b": "1+-0.02"}, "x", monte_carlo=3_000)
    half = 1.96 * result.uncertainty("x").magnitude
    assert np.array(ends(result, "x")) - result["x"].magnitude == close([-half, half], 0.15)


@pytest.mark.parametrize(
    ("formulas", "values", "fails"),
    [
        (["y = exp(a)"], {"a": "0+-0.05"}, False),
        (["y = exp(a)"], {"a": "0+-0.5"}, True),
        (["z = exp(a)", "y = ln(z)"], {"a": "0+-0.2"}, False),
        (["z = a^2", "y = z + b"], {"a": "0+-0.1", "b": "0+-1"}, False),
        (["y = a*b"], {"a": "0.1+-1", "b": "0.1+-1"}, True),
        (["y = a*b"], {"a": "10+-0.3", "b": "10+-0.3"}, False),
        (["y = abs(a)"], {"a": "1+-0.9"}, True),
        (["y*exp(y) = a"], {"a": "5+-0.2"}, False),
    ],
)
def test_the_warning_comes_when_monte_carlo_differs_and_not_otherwise(formulas, values, fails):
    result = model(*formulas, y=(-500, 500)).solve(values, "y", monte_carlo=100_000)
    value, half = result.solutions[0]["y"].magnitude, 1.96 * result.uncertainty("y").magnitude
    differs = max(abs(np.array(ends(result, "y")) - [value - half, value + half])) > 0.1 * half
    assert ("first order fails" in result.status, differs) == (fails, fails)


def test_a_fit_with_a_bent_valley_agrees_with_fitting_again():
    generator, t = np.random.default_rng(0), np.linspace(300, 350, 8)

    def rate(t, a, e):
        return np.exp(a - e / t)

    k = rate(t, 30, 12_400) + generator.normal(0, 1e-5, 8)
    fit = sv.fit(model("k = A*exp(-E/T)"), {"T": t, "k": k}, "A,E", {"A": 1e13, "E": 12_000})
    best, scatter = (np.log(fit["A"].m), fit["E"].m), fit.to_dict()["residual_deviation"]
    again = (
        curve_fit(rate, t, rate(t, *best) + generator.normal(0, scatter, 8), best)[0] for _ in range(1_000)
    )
    expected = np.percentile([rate(325, *found) for found in again], [2.5, 97.5])
    result = fit.model.solve({"T": 325}, "k", monte_carlo=20_000)
    assert result.status == "ok" and ends(result, "k") == pytest.approx(expected, abs=0.06 * np.ptp(expected))
    panel = sv.plot(fit.model).axes[0]
    assert "--" not in [line.get_linestyle() for line in panel.lines]


def test_a_bad_request():
    for values, draws in (({"x": 1}, 1_000), ({"x": "1+-1"}, 5), ({"x": "1+-1"}, 1e4)):
        with pytest.raises(sv.InputError, match="Monte Carlo"):
            model("y = x").solve(values, monte_carlo=draws)
