import contextlib
import math

import numpy as np
import pytest
from helpers import close, first, model, roots

import saltvap_sym as sv

POSITIVE = (0, math.inf)


def pairs(result):
    return np.array([roots(result, "x"), roots(result, "y")]).T


@pytest.mark.parametrize(
    ("formulas", "values", "expected"),
    [
        (["x^2 + y^2 = a", "x + y = b"], {"a": 8, "b": 0}, [(-2, 2), (2, -2)]),
        (["x^2 + y^2 = a", "x + y = b"], {"a": 2, "b": 2}, [(1, 1)]),
        (["x^2 + y^2 = a", "x*y = b"], {"a": 5, "b": 2}, [(-2, -1), (-1, -2), (1, 2), (2, 1)]),
        (["x^2 + y^2 = a", "x^2 - y^2 = b"], {"a": 13, "b": 5}, [(-3, -2), (-3, 2), (3, -2), (3, 2)]),
        (["a*x + y = 1", "x + b*y = 2"], {"a": 0, "b": 0}, [(2, 1)]),
        (["a*x + b*y = 1", "b*x + a*y = 2"], {"a": 0, "b": 2}, [(1, 0.5)]),
        (["a*x + b*y = 3", "b*x + a*y = 2"], {"a": 1e-20, "b": 1}, [(2, 3)]),
        (["y = a*exp(x)", "y = x + b"], {"a": 1, "b": 2},
         [(-1.84140566043696, 0.15859433956304), (1.14619322062058, 3.14619322062058)]),
    ],
)  # fmt: skip
def test_coupled_pairs(formulas, values, expected):
    result = model(*formulas).solve(values, ["x", "y"])
    assert pairs(result) == close(np.array(expected))
    assert result.complete


def test_solutions_where_a_substitution_would_divide_by_zero_are_kept():
    result = model("x*y = a", "x^3 + x + y^3 + y = b").solve({"a": 0, "b": 2}, ["x", "y"])
    assert pairs(result) == pytest.approx(np.array([(0, 1), (1, 0)]), abs=1e-12)


def test_a_block_that_will_not_tear_is_solved_but_not_called_complete():
    system = model("x^3 + x*y^3 + y = a", "y^3 + y*x^3 + x*exp(x*y) = b")
    result = system.solve({"a": 11, "b": 10 + math.e**2}, ["x", "y"])
    assert any(pair == close([1, 2]) for pair in pairs(result).tolist())
    assert not result.complete


def test_a_weak_acid_over_many_orders_of_magnitude():
    names = dict.fromkeys(["H", "OH", "A", "HA"], POSITIVE)
    acid = model("H*OH = Kw", "H*A = Ka*HA", "A + HA = C", "H = A + OH", **names)
    result = acid.solve({"Kw": 1e-14, "Ka": 1.75e-5, "C": 0.1})
    assert roots(result, "H") == close([1.31415459695065e-3])
    assert roots(result, "OH") == close([1e-14 / 1.31415459695065e-3])
    assert result.complete


@pytest.mark.parametrize("count", [5, 40])
def test_linear_rings(count):
    ring = model(*(f"3*x{i} - x{(i + 1) % count} = a*{3 * i - (i + 1) % count}" for i in range(count)))
    result = ring.solve({"a": 2})
    assert [first(result, f"x{i}") for i in range(count)] == pytest.approx(2 * np.arange(count), abs=1e-11)
    assert result.complete


def test_a_chain_as_long_as_the_limit_allows():
    chain = model(*(f"x{i + 1} = x{i} + 1" for i in range(500)))
    assert first(chain.solve({"x500": 7}, "x0"), "x0") == -493


def test_surplus_values_are_checked():
    system = model("49*x = a", "5*x = b")
    assert first(system.solve({"a": 2, "b": 0.20408163265306123}, "x"), "x") == close(0.0408163265306)
    with pytest.raises(sv.ContradictionError, match=r"(?s)eq1 and eq2.*0\.21.*0\.204082.*0\.00592"):
        system.solve({"a": 2, "b": 0.21}, "x")


def test_a_surplus_equation_picks_among_roots_or_stands_in():
    assert roots(model("x^2 = a", "x^3 + x = b").solve({"a": 4, "b": -10}, "x"), "x") == [-2]
    assert roots(model("a*x = 0", "x + x^3 = b").solve({"a": 0, "b": 2}, "x"), "x") == close([1])


@pytest.mark.parametrize(
    ("formulas", "values"),
    [
        (["x + y = a", "2*x + 2*y = 2*a"], {"a": 1}),
        (["x + a*y = 1", "3*x + 0.3*y = 3"], {"a": 0.1}),
        (["x*y = a", "ln(x) + ln(y) = ln(a)"], {"a": 2}),
    ],
)
def test_dependent_equations_are_not_taken_for_a_solution(formulas, values):
    with pytest.raises(sv.UnderdeterminedError):
        model(*formulas).solve(values, ["x", "y"])


def test_parallel_lines_have_no_solution():
    with pytest.raises(sv.NoSolutionError):
        model("x + y = a", "x + y = b").solve({"a": 1, "b": 2}, ["x", "y"])


def test_unknowns_that_cancel_need_not_be_given():
    assert first(model("x + y = a", "x + y + z = b").solve({"a": 1, "b": 5}, "z"), "z") == 4
    assert first(model("r = x/y", "ln(x/y) = a").solve({"a": 1}, "r"), "r") == close(math.e)


def test_only_what_is_wanted_is_worked_out():
    system = model("y = 2*x", "z^2 = -x")
    assert [step["unknowns"] for step in system.solve({"x": 1}, "y").steps] == [["y"]]
    with pytest.raises(sv.NoSolutionError):
        system.solve({"x": 1})


def test_roots_that_differ_only_in_what_is_not_asked_for_are_one_answer():
    assert roots(model("x^2 = a", "y = x^4").solve({"a": 2}, "y"), "y") == close([4])


def test_branches_cannot_multiply_without_end():
    system = model(*(f"x{i}^2 = a" for i in range(25)))
    result = system.solve({"a": 1})
    assert len(result.solutions) == 1000
    assert not result.complete


def test_long_decimals_before_a_logarithm_do_not_hang_the_algebra(tmp_path):
    # sympy would raise 298.15 to these powers exactly.
    formulas = (
        "ln(K) = 79.776071234*ln(T/298.15) - 0.161002*(T - 298.15)",
        "x*sqrt(K)*exp(33.972711234*ln(T/298.15)) = 2*x^2 + y",
        "y = sqrt(3*K*x) - T/300",
    )
    system = model(*formulas, T=(280, 320), x=(0, 1))
    K = math.exp(79.776071234 * math.log(300 / 298.15) - 0.161002 * 1.85)
    x = first(system.solve({"T": 300}, "x"), "x")
    assert x * K**0.5 * (300 / 298.15) ** 33.972711234 == close(2 * x**2 + (3 * K * x) ** 0.5 - 1)
    assert close(300, 1e-9) in roots(system.solve({"x": x}, "T"), "T")
    with contextlib.suppress(sv.InputError):
        sv.export(system, tmp_path / "any.xlsx", {"x": x}, "T")
