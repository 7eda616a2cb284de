"""if, min, max and erf. Expected values are by hand, or from mpmath."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from helpers import close, first, model, roots

import saltvap_sym as sv

STEP = "y = if(x < 1, x, x + 1)"


@pytest.mark.parametrize(
    ("formula", "y", "expected"),
    [
        (STEP, 0.5, [0.5]),
        (STEP, 2, [1]),
        (STEP, 1.5, []),
        (STEP, 1, []),
        ("y = if(x <= 1, x, x + 1)", 1, [1]),
        ("y = if(x <= 1, x, x + 1)", 2, []),
        ("y = if(x < 0.1, x, 2*x - 0.1)", 0.1, [0.1]),
        ("y = if(x < 1, x + 2, x)", 2.5, [0.5, 2.5]),
        ("y = if(x < 1, 1, 2) + if(x < 1, 1, 2)", 3, []),
        ("y = if(-1 < x < 1, x^2, exp(x) + x)", 0.25, [-0.5, 0.5]),
        ("y = if(x > 0, ln(x), x)", -1, [-1, math.exp(-1)]),
        ("y = if(x != 0, x, 5)", 0, []),
        ("y = if(x < 2, x*exp(x), 100 + x)", math.e, [1]),
        ("y = min(x, 4 - x)", 1, [1, 3]),
        ("y = min(x, 4 - x)", 2, [2]),
        ("y = min(x, 4 - x)", 3, []),
        ("y = max(x, -x, x^3)", 8, [-8, 2]),
        ("y = erf(x)", float(mpmath.erf(0.7)), [0.7]),
    ],
)
def test_every_root_and_no_jump(formula, y, expected):
    try:
        result = model(formula).solve({"y": y}, "x")
        found, complete = roots(result, "x"), result.complete
        assert not any(solution.warnings for solution in result.solutions)
    except sv.NoSolutionError as error:
        found, complete = [], error.complete
    assert complete and found == close(expected)


def test_exactly_at_the_change():
    ice = model("y = if(T < 273.15[K], 1, 2) + if(T > 273.15[K], 10, 20)", T="K")
    for T in ("0 °C", "273.15 K", "32 °F"):
        result = ice.solve({"T": T})
        assert (first(result, "y"), result.status) == (22, "ok")


def test_a_level_stretch_is_not_a_list_of_roots():
    result = model("y = max(0, x)").solve({"y": 0}, "x")
    assert not result.complete and "a whole range of x" in result.status


def test_the_side_not_taken_may_be_undefined():
    assert first(model("y = if(x > 0, a*ln(x), a)").solve({"x": -1, "y": 3}, "a"), "a") == 3


def test_arrays_and_uncertainty():
    step = model(STEP)
    assert first(step.solve({"x": np.array([0, 1, 2.0])}), "y").tolist() == [0, 2, 3]
    back = step.solve({"y": np.array([0.5, 1.5, 2, 3])}, "x")
    np.testing.assert_array_equal(first(back, "x"), [0.5, np.nan, 1, 2])
    assert back.complete
    assert model("y = min(3*x, 9)").solve({"x": "1 ± 0.1"}).uncertainty("y").magnitude == close(0.3)


def test_coupled_through_a_minimum():
    result = model("y = min(2*x, 6 - x)", "y = x^2/4 + 1").solve({}, ["x", "y"])
    assert result.complete and roots(result, "x") == close([4 - 2 * math.sqrt(3), 2 * math.sqrt(6) - 2])


def test_a_breakpoint_is_fitted():
    x = np.linspace(0, 10, 21)
    found = sv.fit(model("y = min(a*x, b)"), {"x": x, "y": np.minimum(2 * x, 7.3)}, "a,b", {"a": 1, "b": 5})
    assert [found["a"].magnitude, found["b"].magnitude] == close([2, 7.3], 1e-7)


def test_sympy_in_and_out():
    x, y, k = sp.symbols("x y k")
    right = sp.Piecewise((sp.Min(x, 1), (x > 0) & (x < 3)), (sp.erf(x) + sp.Sum(k * x, (k, 1, 3)), True))
    made = sv.from_sympy(sp.Eq(y, right))
    assert [first(made.solve({"x": at}), "y") for at in (2, 4)] == close([1, 24 + math.erf(4)])
    (equation,) = model("y = if(x <= 1, max(x, 0), 5)").equations.values()
    assert [equation.rhs.subs(x, at).doit() for at in (-1, 1, 2)] == [0, 1, 5]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y = if(x < 1[m], 1, 2)", "differ in dimension"),
        ("y = min(x, 1[m])", "differ in dimension"),
        ("y = if(x, 1, 2)", "write if(comparison"),
        ("y = min(x)", "2 or more"),
        ("y = x*inf", "inf can only be"),
    ],
)
def test_what_is_refused(formula, words):
    with pytest.raises(sv.InputError) as error:
        model(formula)
    assert words in str(error.value)
