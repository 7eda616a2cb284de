"""0/0 forms, and rounding that runs through several steps. Expected values are from mpmath, or by hand."""

import math

import mpmath
import numpy as np
import pytest
from helpers import close, first, model, roots

import saltvap_sym as sv

INF = math.inf
CELSIUS = dict.fromkeys(["T_hi", "T_ho", "T_ci", "T_co"], "°C")
DIFFERENCE = {"unit": "K", "difference": True}
LOG_MEAN = ("d1 = T_hi - T_co", "d2 = T_ho - T_ci", "dT = (d1 - d2)/ln(d1/d2)")
EFFECTIVENESS = "eps = (1 - exp(-N*(1 - C)))/(1 - C*exp(-N*(1 - C)))"
ELECTROLYTE = (
    "I = 3*m",
    "ln(gamma) = -0.78*sqrt(I)/(1 + 1.2*sqrt(I))"
    " + m*(0.04 + 1.1/(2*I)*(1 - (1 + 2*sqrt(I) - 2*I)*exp(-2*sqrt(I))))",
    "phi = 1 - 0.39*sqrt(I)/(1 + 1.2*sqrt(I)) + 0.02*m",
    "ln(a_w) = -0.054*m*phi",
)


def takes_a_limit(result):
    return any("limit" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("formula", "y", "expected"),
    [
        ("x/(1 - exp(-x))", 1.3, [0.5498609376797]),
        ("x*(1 + x)^30/((1 + x)^30 - 1)", 0.065, [0.04993062461623]),
        ("ln(1 + x)/x", 0.8, [0.5385527622303]),
        ("(1 - cos(x))/x", 0.28836937133593304, [0.594, 4.43094]),
        ("1/x - 1/(exp(x) - 1)", 1 - 1 / (math.e - 1), [1]),
        ("x*ln(x) + (1 - x)*ln(1 - x)", 0.25 * math.log(0.25) + 0.75 * math.log(0.75), [0.25, 0.75]),
    ],
)
def test_a_0_over_0_point_neither_hides_a_root_nor_passes_for_one(formula, y, expected):
    result = model(f"{formula} = y", x=(0, 10)).solve({"y": y}, "x")
    assert roots(result, "x") == close(expected, 1e-6 if "cos" in formula else 1e-11)
    assert result.complete and not takes_a_limit(result)


@pytest.mark.parametrize(
    ("formulas", "values", "name", "expected"),
    [
        ([EFFECTIVENESS], {"N": 1.5, "C": 1}, "eps", 0.6),
        ([EFFECTIVENESS], {"eps": 0.6, "C": 1}, "N", 1.5),
        ([EFFECTIVENESS], {"eps": 0.6, "N": 1.5}, "C", 1),
        (["y = x/(1 - exp(-x))"], {"y": 1}, "x", 0),
        (["y = (x^2 - 0.09)/(x - 0.3)"], {"y": 0.6}, "x", 0.3),
        (["y = (1 - cos(x))/x^2"], {"x": 0}, "y", 0.5),
        (["y = (x^n - 1)/n"], {"x": 5, "n": 0}, "y", math.log(5)),
        (["y = (coth(x) - 1/x)/x"], {"x": 0}, "y", 1 / 3),
        (["y = x*ln(x)"], {"x": 0}, "y", 0),
        (["y = m/I", "I = 3*m"], {"m": 0}, "y", 1 / 3),
        (["y = (1 - exp(-k*t))/k"], {"y": 12, "k": 0}, "t", 12),
        (["P = A*(1 - (1 + r)^(-n))/r"], {"P": 1200, "A": 100, "r": 0}, "n", 12),
        (["m = (2^(1 - n) - (1 - n)*t)^(1/(1 - n))"], {"n": 1, "t": 1}, "m", 2 / math.e),
        (["m = (2^(1 - n) - (1 - n)*t)^(1/(1 - n))"], {"n": 1, "m": 1}, "t", math.log(2)),
        (["y = n^(1/(1 - n))"], {"n": 1}, "y", 1 / math.e),
        (["y = exp(-a/m)"], {"a": 5000, "m": 0}, "y", 0),
        (["y = (a - m)/ln(a/m)"], {"a": 2, "m": 0}, "y", 0),
        (["y = m^0.1*ln(m)"], {"m": 0}, "y", 0),
        (["m^2 + m^5 = N", "y = m^2/N"], {"N": 0}, "y", 1),
        (["x*exp(x) = m", "y = x/m"], {"m": 0}, "y", 1),
        (["r = a/b", "y = (a - b)/ln(r)"], {"a": 3, "b": 3}, "y", 3),
        (["y = (N - m)/ln(N/m)", "N = m"], {"y": 2}, "m", 2),
        (ELECTROLYTE, {"m": 0}, "gamma", 1),
    ],
)
def test_a_removable_singularity_gives_its_limit_and_says_so(formulas, values, name, expected):
    result = model(*formulas, N=(0, 50), C=(0, 2), m=(0, INF)).solve(values, name)
    assert roots(result, name) == close([expected], 1e-13)
    assert takes_a_limit(result) and result.complete


@pytest.mark.parametrize(
    ("formula", "values", "term"),
    [
        ("y = 1 + a/b", {"a": 0, "b": 0}, "a/b"),
        ("y = 2/(a - 0.1 - b)", {"a": 0.3, "b": 0.2}, r"2/\(a - 0.1 - b\)"),
        ("y = abs(a)/a + b", {"a": 0, "b": 1}, r"abs\(a\)/a"),
        ("y = a^2/b", {"a": 0, "b": 0}, r"a\^2/b"),
        ("y = a*b/c", {"a": 0, "b": 0, "c": 0}, r"a\*b/c"),
        ("y = a*ln(b)", {"a": 0, "b": 0}, r"ln\(b\)"),
        ("y = (a^2 + b^2)/(a - b)", {"a": 0, "b": 0}, r"\(a - b\)"),
        ("y/a = 1", {"a": 0}, "y/a"),
        ("y = b + ln(a)", {"a": 0, "b": 1}, r"ln\(a\)"),
        ("y = b*sqrt(a)", {"a": -1, "b": 1}, r"sqrt\(a\)"),
        ("y = (a - b)/(ln(a) - ln(b))", {"a": -1, "b": -1}, r"ln\(a\)"),
    ],
)
def test_a_term_without_a_limit_is_named(formula, values, term):
    with pytest.raises(sv.NoSolutionError, match=f"{term} in eq1 is undefined"):
        model(formula).solve(values, "y")


def test_one_undefined_result_leaves_the_rest_of_its_row():
    rows = sv.table(model("y = 1/x", "z = x + 1", "w = 2*y"), {"x": [0, 2]})
    np.testing.assert_array_equal([rows["y"], rows["z"], rows["w"]], [[np.nan, 0.5], [1, 3], [np.nan, 1]])
    assert "1/x in eq1 is undefined" in rows["status"][0] and rows["status"][1] == "ok"


def test_pure_water_is_a_root_and_not_a_range():
    solution = model(*ELECTROLYTE[::2], ELECTROLYTE[3], m=(0, 7), a_w=(0, 1)).solve({"a_w": 1}, "m")
    assert roots(solution, "m") == [0] and solution.complete


def test_balanced_log_means_are_right_alone_and_in_columns():
    mean = model(*LOG_MEAN, **CELSIUS, d1=DIFFERENCE, d2=DIFFERENCE, dT=DIFFERENCE)
    tenths = np.random.default_rng(0).integers(50, 450, (3, 300))
    tenths[:, 0] = 552, 166, 271
    cold_out, cold_in, gap = tenths
    columns = dict(zip(CELSIUS, [cold_out + gap, cold_in + gap, cold_in, cold_out], strict=True))
    rows = mean.solve({name: (column / 10, "°C") for name, column in columns.items()}, "dT")
    np.testing.assert_allclose(first(rows, "dT"), gap / 10, 1e-14)
    alone = mean.solve({name: f"{column[0] / 10} °C" for name, column in columns.items()}, "dT")
    assert first(alone, "dT") == 27.1 and takes_a_limit(alone)
    assert set(rows.status) == {f"warning: {alone.warnings[0]}"}


def test_a_balanced_exchanger():
    temperatures = {name: {"unit": "°C", "bounds": [0, 300]} for name in CELSIUS}
    exchanger = model(
        "Q = C_h*(T_hi - T_ho)",
        "Q = C_c*(T_co - T_ci)",
        "Q = UA*((T_hi - T_co) - (T_ho - T_ci))/ln((T_hi - T_co)/(T_ho - T_ci))",
        Q="kW", UA="kW/K", C_h="kW/K", C_c="kW/K", **temperatures,
    )  # fmt: skip
    values = {"UA": "3+-0.1 kW/K", "C_h": "2 kW/K", "C_c": "2 kW/K", "T_hi": "90 °C", "T_ci": "20 °C"}
    result = exchanger.solve(values, "Q")
    assert roots(result, "Q") == close([84]) and result.complete and takes_a_limit(result)
    # Q = 70 K · C·UA/(C + UA)
    assert result.uncertainty("Q").magnitude == close(70 * 4 / 25 * 0.1, 1e-6)


@pytest.mark.parametrize("rows", [1, 300, 70_000])
def test_rounding_is_carried_through_every_step_for_any_number_of_rows(rows):
    chain = model("a = 1 + x", "b = a^2", "c = b - 1", "y = (c - 2*x)/x^2")
    x = np.geomspace(1e-9, 1, 50)[np.arange(rows) % 50]
    result = chain.solve({"x": x}, "y")
    np.testing.assert_allclose(first(result, "y"), 1, 1e-11)
    assert not result.warnings


def test_digits_that_no_float_holds_count_as_typed():
    assert first(model("y = x - 1").solve({"x": "1.0000000000000000000003"}), "y") == close(3e-22)
    assert first(model("y = 1 - exp(-x)").solve({"x": 1e-200}), "y") == close(1e-200)


def test_a_value_whose_digits_cannot_be_had_is_flagged():
    result = model("y = integral(exp(t), t, 0, x) - exp(x) + 1 + 1e-12").solve({"x": 1})
    assert "fewer than 8 digits of y" in result.status


def test_surplus_values_are_not_excused_by_a_0_over_0():
    relation = model("y = ln(1 + x)/x")
    assert relation.solve({"x": 1e-18, "y": 1}).complete
    with pytest.raises(sv.ContradictionError):
        relation.solve({"x": 1e-18, "y": 0.8})


@pytest.mark.parametrize(("y", "offsets"), [("1", [0]), ("0.999999999999999999999999", [-1e-12, 1e-12])])
def test_a_double_root_is_told_from_two(y, offsets):
    result = model("x^2 - 2*x + y + 0*sin(x) = 0", x=(0, 3)).solve({"y": y}, "x")
    assert np.array(roots(result, "x")) - 1 == pytest.approx(offsets, abs=1e-15) and result.complete


def test_a_near_miss_is_no_root():
    with pytest.raises(sv.NoSolutionError) as caught:
        model("x*exp(1 - x) = y").solve({"y": "1.000000000000000000000000000001"}, "x")
    assert caught.value.complete


@pytest.mark.parametrize(
    ("formula", "y", "expected"),
    [
        (
            "exp(2*x) - 3*exp(x) + x = y",
            -2,
            lambda: mpmath.findroot(lambda x: mpmath.exp(2 * x) - 3 * mpmath.exp(x) + x + 2, -1.1),
        ),
        ("3*ln(1 - x) - ln(2 - 2*x) + x = y", -math.log(8) + 0.5, lambda: 0.5),
    ],
)
def test_infinity_less_infinity_is_settled(formula, y, expected):
    result = model(formula).solve({"y": y}, "x")
    assert close(float(expected())) in roots(result, "x") and result.complete


@pytest.mark.parametrize("formula", ["x + ln(x) = -1000", "ln(x) + 1/x = 1000"])
def test_a_root_beyond_the_range_of_numbers_is_not_denied(formula):
    try:
        complete = model(formula).solve({}, "x").complete
    except sv.NoSolutionError as error:
        complete = error.complete
    assert not complete


def test_an_integrand_has_its_limit_too():
    result = model("y = integral(sin(t)/t, t, 0, x)", x=(0, 20)).solve({"y": float(mpmath.si(1))}, "x")
    assert roots(result, "x") == close([1]) and result.complete


def test_the_degree_of_dissociation_at_infinite_dilution():
    formulas = "H*A = K*HA", "A + HA = C", "H = A + 1e-14/H", "alpha = A/C"
    acid = model(*formulas, **dict.fromkeys(["H", "A", "HA", "C"], (0, INF)))
    assert roots(acid.solve({"C": 0, "K": 1.8e-5}, "alpha"), "alpha") == close([1.8e-5 / (1.8e-5 + 1e-7)])


def test_small_values_are_not_taken_for_a_0_over_0_point():
    decay, x = model("y = (1 - exp(-k*x))/x"), np.array([1e-9, 2e-9, 5e-9])
    y = -np.expm1(-1e9 * x) / x
    np.testing.assert_allclose(first(decay.solve({"x": x, "k": 1e9}, "y"), "y"), y, 1e-13)
    assert first(decay.solve({"y": y[1], "k": 1e9}, "x"), "x") == close(2e-9)
    assert decay.solve({"x": 1e-9, "k": "1e9+-1e6"}).uncertainty("y").magnitude == close(1e6 / math.e, 1e-9)
    fitted = sv.fit(decay, {"x": [0, *x], "y": [1e9, *y]}, "k", {"k": 2e9})
    assert fitted["k"].magnitude == close(1e9, 1e-9)


def test_a_limit_inside_another_limit():
    # Both quotients are 0/0 at x = 0, where the inner is 1 and the outer is exp's slope at 0.
    nested = model("y = (exp(ln(1 + x)/x - 1) - 1)/(ln(1 + x)/x - 1)", x=(-0.5, 1))
    with pytest.warns(sv.SaltvapWarning, match="limit"):
        assert nested.solve({"x": 0}, "y")["y"].magnitude == close(1)


def test_a_limit_whose_terms_cancel_to_the_second_order_inside_another():
    # x coth x = 1 + x²/3 − …
    result = model("y = 6/x^2*(x/tanh(x) - 1)").solve({"x": 0})
    assert roots(result, "y") == close([2]) and takes_a_limit(result)


def test_overflow_at_both_ends_is_not_a_range_of_roots():
    expected = mpmath.findroot(
        lambda x: (900 / x) ** 2 * mpmath.exp(900 / x) / mpmath.expm1(900 / x) ** 2 - 0.3, 200
    )
    result = model("y = (a/x)^2*exp(a/x)/(exp(a/x) - 1)^2", x=(0, INF)).solve({"y": 0.3, "a": 900}, "x")
    assert roots(result, "x") == close([float(expected)]) and "whole range" not in str(result)
