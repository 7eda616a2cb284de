"""Uncertainties in the data, shared parameters, and second optima."""

import json

import numpy as np
import pytest
from helpers import close, loaded, model
from scipy.optimize import least_squares

import saltvap_sym as sv

# Pearson's points with York's weights.
YORK = {
    "x": [0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4],
    "y": [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5],
    "u(x)": np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1]) ** -0.5,
    "u(y)": np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]) ** -0.5,
}


def numbers(parameters, key="value"):
    return [entry[key] for entry in parameters.values()]


@pytest.mark.parametrize("formula", ["y = a + b*x", "x = (y - a)/b", "exp(y - b*x) = exp(a)"])
def test_yorks_line_however_it_is_written(formula):
    found = sv.fit(model(formula), YORK, "a,b", {"a": 5, "b": -1}, weighted=True, absolute=True).to_dict()
    assert numbers(found["parameters"]) == close([5.47991, -0.480533], 2e-6)
    assert numbers(found["parameters"], "uncertainty") == close([0.29497, 0.057985], 1e-4)
    assert (found["chi_squared"], found["degrees_of_freedom"]) == (close(11.866, 1e-4), 8)
    assert found["probability"] == close(0.157, 1e-2)


def test_a_circle_with_errors_in_both_variables_is_the_geometric_fit():
    noise, angle = np.random.default_rng(0).normal(0, 0.05, (2, 15)), np.linspace(0.2, 2.9, 15)
    x, y = 1 + 3 * np.cos(angle) + noise[0], 2 + 3 * np.sin(angle) + noise[1]
    data = {"x": x, "y": y, "u(x)": [0.05] * 15, "u(y)": [0.05] * 15}
    circle = model("(x - a)^2 + (y - b)^2 = r^2", r=(0, 10), y=(2, 10))
    found = sv.fit(circle, data, "a,b,r", {"a": 0, "b": 0, "r": 1}, weighted=True).to_dict()
    expected = least_squares(lambda p: (np.hypot(x - p[0], y - p[1]) - p[2]) / 0.05, [0, 0, 1], xtol=1e-14)
    assert [*numbers(found["parameters"]), found["chi_squared"]] == close(
        [*expected.x, 2 * expected.cost], 1e-6
    )


def test_uncertainties_are_not_taken_for_weights_or_passed_over_in_silence():
    line = model("y = a + b*x")
    with pytest.raises(sv.InputError, match="--weighted"):
        sv.fit(line, YORK, "a,b", weights="u(y)")
    with pytest.raises(sv.InputError, match="no uncertainties"):
        sv.fit(line, {"x": YORK["x"], "y": YORK["y"]}, "a,b", weighted=True)
    assert "give --weighted" in sv.fit(line, YORK, "a,b").warnings[-1]


def test_a_weighted_fit_is_drawn_with_error_bars_and_its_own_title(tmp_path):
    text = "format = 1\ntitle = 'My $line'\nvariables = { x = {}, y = {}, a = {}, b = {} }\n"
    fit = sv.fit(loaded(tmp_path, f"{text}equations.e.formula = 'y = a + b*x'"), YORK, "a,b", weighted=True)
    panel = sv.plot(fit.model, tmp_path / "fit.png", data="measured", residuals=True).axes[0]
    (bars,) = panel.containers
    assert panel.get_title() == "My $line" and bars.has_xerr and bars.has_yerr
    assert fit.residuals.magnitude == close(YORK["y"] - (5.47991 - 0.480533 * np.array(YORK["x"])), 1e-3)


def test_shared_parameters_with_each_group_saved_as_a_case(saltvap, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x, group = np.tile(np.arange(1.0, 7), 3), np.repeat([0, 1, 2], 6)
    y = np.array([2, 3, 5])[group] * np.exp(-0.3 * x) + np.random.default_rng(0).normal(0, 0.01, 18)
    rows = "".join(f"{'pqr'[g]},{a},{b}\n" for g, a, b in zip(group, x, y, strict=True))
    (tmp_path / "data.csv").write_text(f"salt,x,y\n{rows}")
    command = (
        "fit y=a*exp(-k*x) data.csv --free a,k --group salt --shared k --json --save all.toml --plot all.png"
    )
    found = json.loads(saltvap(command).out)
    peer = least_squares(lambda p: p[group] * np.exp(-p[3] * x) - y, [1, 1, 1, 0.1], xtol=1e-14)
    covariance = np.linalg.inv(peer.jac.T @ peer.jac) * 2 * peer.cost / 14
    entries = [*(g["parameters"]["a"] for g in found["groups"]), found["parameters"]["k"]]
    assert [entry["value"] for entry in entries] == close(peer.x, 1e-6)
    assert [entry["uncertainty"] for entry in entries] == close(np.sqrt(np.diag(covariance)), 1e-4)
    slopes = np.exp(-peer.x[3] * 2) * np.array([0, 1, 0, -2 * peer.x[1]])
    predicted = sv.load("all.toml").solve({"x": 2}, "y", "q")
    assert predicted.uncertainty("y").magnitude == close(np.sqrt(slopes @ covariance @ slopes), 1e-4)
    assert (tmp_path / "all.png").exists() and not predicted.warnings


def test_a_second_optimum_is_told_and_a_bound_chooses():
    w = np.linspace(0.1, 0.9, 9)
    data = {"w": w, "X": 0.07 * 13 * 0.8 * w / ((1 - 0.8 * w) * (1 + 12 * 0.8 * w)) + 1e-4 * np.sin(40 * w)}
    gab = "X = M*C*K*w/((1 - K*w)*(1 - K*w + C*K*w))"
    fit = sv.fit(model(gab), data, "M,C,K", {"M": 0.1, "C": 10, "K": 0.7})
    m, c, k = numbers(fit.to_dict()["parameters"])
    (other,) = fit.to_dict()["alternatives"]
    assert (
        numbers(other) == close([-m, c / (c - 1), k * (1 - c)], 1e-5)
        and "lower bound of 0" in fit.warnings[0]
    )
    assert not sv.fit(model(gab, M=(0, 1)), data, "M,C,K", {"M": 0.1, "C": 10, "K": 0.7}).warnings
    assert not sv.fit(model("X = a*exp(b*w)"), data, "a,b").warnings


@pytest.mark.parametrize(("case", "table"), [("TEAC", "table2"), ("HEAC", "table3"), ("TRIS", "table4")])
def test_the_shipped_coefficients_for_lees_salts_are_those_of_the_fit(case, table):
    free = [f"{name}_{part}" for part in "rT" for name in ("beta_0", "beta_1", "C_phi")]
    fit = sv.fit("pitzer:refitted", f"lee1998:{table}", free, minimise="p", columns={"p": "P"}, mended=True)
    state = {"T": "40 °C", "m": "3 mol/kg"}
    ours, fresh = sv.load("pitzer:refitted").solve(state, "p", case), fit.model.solve(state, "p")
    assert (
        ours["p"].m == close(fresh["p"].m, 1e-6) == sv.load("pitzer:solution").solve(state, "p", case)["p"].m
    )
    assert ours.uncertainty("p").m == close(fresh.uncertainty("p").m, 1e-2)
    assert ours["p"].m == close(sv.load("lee1998").solve(state, "P", case)["P"].m, 0.05)
