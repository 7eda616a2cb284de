"""Derivatives, integrals and limits. Expected values are by hand, from mpmath, or from IAPWS."""

import math
from pathlib import Path

import mpmath
import pytest
from helpers import close, first, loaded, model, roots

import saltvap_sym as sv

POSITIVE = (0, math.inf)
CHAIN = ("u = x^2", "y = u*x")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("d = derivative(y, x, eq1, eq2)", 12),
        ("d = derivative(x, y, eq1, eq2)", 1 / 12),
        ("d = derivative(ln(y), x, eq2, eq1)", 1.5),
        ("d = derivative(derivative(y, x, eq1, eq2), x, eq1, eq2)", 12),
        ("d = derivative(derivative(derivative(y, x, eq1, eq2), x, eq1, eq2), x, eq1, eq2)", 6),
    ],
)
def test_along_several_equations(formula, expected):
    result = model(*CHAIN, formula, x=POSITIVE).solve({"x": 2}, "d")
    assert (first(result, "d"), result.status) == (close(expected), "ok")


def test_along_coupled_equations_and_back():
    # u = 3x/5 and y = x/5.
    coupled = model("u = x - 2*y", "y = u/3", "d = x*derivative(y, x, eq1, eq2)")
    assert first(coupled.solve({"d": 2}, "x"), "x") == close(10)


def test_three_arguments_hold_all_else_fixed_and_say_so():
    result = model(*CHAIN, "d = derivative(y, x, eq2)").solve({"x": 2}, "d")
    assert first(result, "d") == 4 and "holds u fixed" in result.status


def test_along_a_model(tmp_path):
    text = """format = 1
    variables = { x = {}, u = {}, y = {}, d = {} }
    equations = { c.formula = 'd = derivative(y, x, all)', a.formula = 'u = x^2', b.formula = 'y = u*x' }
    models.all.equations = ['a', 'b', 'c']
    """
    assert first(loaded(tmp_path, text).solve({"x": 2}, "d"), "d") == close(12)


@pytest.mark.parametrize(
    ("T", "p", "expected"),
    [
        (300, 3, [0.100215168e-2, 0.115331273e3, 0.392294792, 0.417301218e1]),
        (300, 80, [0.971180894e-3, 0.184142828e3, 0.368563852, 0.401008987e1]),
        (500, 3, [0.120241800e-2, 0.975542239e3, 0.258041912e1, 0.465580682e1]),
    ],
)
def test_the_check_values_of_if97(T, p, expected):
    water = sv.load(Path(__file__).with_name("if97.toml"))
    result = water.solve({"T": f"{T} K", "p": f"{p} MPa"}, ["v", "h", "s", "c_p"])
    assert [first(result, name) for name in result] == close(expected, 5e-9)
    assert first(water.solve({"h": f"{expected[1]} kJ/kg", "p": f"{p} MPa"}, "T"), "T") == close(T, 1e-8)


def test_an_integrand_varies_through_other_equations():
    chain = model("c = a*u", "u = t^2", "y = integral(c, t, 0, x)", x=POSITIVE)
    assert first(chain.solve({"a": 3, "x": 2}, "y"), "y") == close(8)
    assert first(chain.solve({"a": 3, "x": 2, "t": 5}, "y"), "y") == close(8)
    assert first(chain.solve({"y": 8, "x": 2}, "a"), "a") == close(3)
    work = model("p*V = k", "W = integral(p, V, 1, 2)").solve({"k": 3}, "W")
    assert first(work, "W") == close(3 * math.log(2)) and "p is taken to vary" in work.status


@pytest.mark.parametrize(
    ("integral", "expected"),
    [
        ("integral(exp(-k*t), t, 0, inf)", 0.5),
        ("integral(exp(-k*t^2), t, -inf, inf)", math.sqrt(math.pi / 2)),
        ("integral(t^3/(exp(k*t) - 1), t, 0, inf)", math.pi**4 / 240),
        ("integral(1/t^2, t, k, inf)", 0.5),
        ("integral(1/(t^5*(exp(k/t) - 1)), t, 0, inf)", math.pi**4 / 240),
        ("integral(k*t^4*exp(t)/(exp(t) - 1)^2, t, 0, inf)", 8 * math.pi**4 / 15),
        ("integral(exp(-t/1e12), t, 0, inf)*k", 2e12),
        ("integral(if(t < k, t, 10), t, 0, 3)", 12),
        ("integral(if(t < k, t, 10), t, 3, 1)", -11.5),
        ("integral(min(t, k), t, 0, 3)", 4),
        ("integral(erf(t), t, 0, k)", float(mpmath.quad(mpmath.erf, [0, 2]))),
    ],
)
def test_integrals(integral, expected):
    assert first(model(f"y = {integral}", k=POSITIVE).solve({"k": 2}, "y"), "y") == close(expected, 1e-10)


def test_integrals_backward():
    moment = model("y = integral(t^5*exp(-t^2/k), t, 0, inf)", k=(1, 5000))
    assert first(moment.solve({"y": 27}, "k"), "k") == close(3, 1e-9)
    assert roots(model("y = integral(if(t < k, t, 10), t, 0, 3)", k=(0, 3)).solve({"y": 12}, "k"), "k") == [
        close(2)
    ]
    assert first(
        model("y = integral(exp(-k*t), t, 0, inf)", k=(0.1, 9)).solve({"y": 0.5}, "k"), "k"
    ) == close(2)


@pytest.mark.parametrize(
    "integrand", ["1/t", "t^-1.2", "sin(t)/t", "sin(t)^2/t^2", "(1 - exp(-4*(t^-12 - t^-6)))*t^2"]
)
@pytest.mark.parametrize("end", ["inf", "1e200"])
def test_an_integral_that_cannot_be_had_gives_no_number_and_no_certainty(integrand, end):
    try:
        result = model(f"y = integral({integrand}, t, k, {end})").solve({"k": 1}, "y")
    except sv.NoSolutionError as error:
        assert not error.complete
    else:
        assert (
            first(result, "y") == close({"1/t": 200 * math.log(10), "t^-1.2": 5}[integrand]) and end != "inf"
        )


def test_a_name_that_is_tied_to_the_running_variable_is_never_held_in_silence():
    work = model("p*V = k", "W = integral(p - q, V, 1, 2)").solve({"k": 1, "q": 0, "V": 1}, "W")
    assert first(work, "W") == close(math.log(2))
    rate = model("y = integral(r, t, 0, 1)", "r = k*c", "c*(1 + t) = 1").solve({"k": 1, "t": 1}, "y")
    assert first(rate, "y") == close(math.log(2))
    held = model("p*V = n*T", "W = integral(T/V, V, 1, 2)").solve({"T": 1}, "W")
    assert first(held, "W") == close(math.log(2)) and "held fixed" in held.status


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ("limit(2*exp(-k*t) + a, t, inf)", 2),
        ("limit(2*t/(k + t) + a, t, 0)", 2),
        ("limit((a*t + 1)/(k*t + 2), t, inf)", 0.5),
    ],
)
def test_limits_where_a_parameter_is_zero(limit, expected):
    result = model(f"y = {limit}", k=POSITIVE, t=POSITIVE).solve({"k": 0, "a": 0}, "y")
    assert (first(result, "y"), result.status) == (expected, "ok")


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ("limit(sin(k*x)/x, x, 0)", 2),
        ("limit((1 + k/x)^x, x, inf)", math.exp(2)),
        ("limit(k*x/(3 + x) + exp(-k*x), x, inf)", 2),
        ("limit((x^3 - k^3)/(x - k), x, k)", 12),
        ("limit((f - 1)/sqrt(x), x, 0)", -2),
    ],
)
def test_limits(limit, expected):
    made = model(f"y = {limit}", "f = 1 - k*sqrt(x)/(1 + 1.2*sqrt(x))", k=POSITIVE, x=POSITIVE)
    assert first(made.solve({"k": 2}, "y"), "y") == close(expected)
    assert first(made.solve({"y": expected}, "k"), "k") == close(2)


@pytest.mark.parametrize(
    ("limit", "words"), [("limit(k*abs(x)/x, x, 0)", "two sides"), ("limit(k/x^2, x, 0)", "infinite")]
)
def test_limits_that_do_not_exist(limit, words):
    with pytest.raises(sv.InputError, match=words):
        model(f"y = {limit}", k=POSITIVE).solve({"k": 2}, "y")
