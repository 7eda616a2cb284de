import numpy as np
import pytest
from helpers import close, model
from uncertainties import ufloat

import saltvap_sym as sv


def test_through_an_implicit_step():
    values = {"p_m": "9.35+-0.05 mmHg", "p_mn": "5.15±0.05 mmHg", "alpha": "58.2 +- 2 mmHg"}
    result = sv.load("pedersen1949:tangent").solve(values, "x_n", "NaBr")
    assert result.uncertainty("x_n").magnitude == close(0.00135863, 4e-6)
    assert "0.1659 ± 0.0014" in str(result) and not result.warnings


def test_through_coupled_steps_and_on_the_celsius_scale():
    values = {"T_m": "42+-0.01 °C", "rho_m": "1.18261+-5e-5 g/cm3"}
    assert sv.load("bogacz2016").solve(values, "T_s:°C").uncertainty("T_s").magnitude == close(
        0.0445508, 2e-6
    )


def test_shares():
    result = model("y = a + b").solve({"a": "1+-3", "b": "1+-4"})
    assert result.uncertainty("y").magnitude == close(5) and result.shares("y") == close(
        {"a": 0.36, "b": 0.64}
    )


def test_values_of_the_uncertainties_package_keep_their_correlation():
    a = ufloat(2, 0.01)
    b = 3 * a + ufloat(0, 0.02)
    assert model("y = b/a").solve({"a": a, "b": b}).uncertainty("y").magnitude == close((b / a).std_dev)
    rows = model("y = 2*a").solve({"a": np.array([a, b])})
    assert rows.uncertainty("y").magnitude == close([0.02, 2 * b.std_dev])


@pytest.mark.parametrize(("y", "fails"), [("0.9999+-0.001", True), ("0.5+-0.001", False)])
def test_first_order_is_said_to_fail_near_a_double_root(y, fails):
    assert ("first order fails" in model("x*exp(1 - x) = y").solve({"y": y}).status) == fails


def test_an_integral_over_a_narrow_peak_has_its_uncertainty():
    result = model("y = integral(a*exp(-(t - 60)^2), t, 0, inf)").solve({"a": "1+-0.1"}, "y")
    assert result.uncertainty("y").magnitude == close(0.1 * 1.772453850905516, 1e-9)
