"""Expected roots are from mpmath at 40 digits, or exact by hand."""

import math
import re

import mpmath
import numpy as np
import pytest
from helpers import close, first, model, roots
from hypothesis import given, settings
from hypothesis import strategies as st

import saltvap_sym as sv

INF = math.inf


@pytest.mark.parametrize(
    ("formula", "values", "expected"),
    [
        ("2.5*x^1.8437 = y", {"y": 40}, [4.49883158639]),
        ("y = 1 - exp(-3e7*x)", {"y": 0.5}, [2.31049060187e-8]),
        ("x^3 - 0.97*x^2 + 0.09*x = y", {"y": 0.002}, [0.0348216305038, 0.0660869041429, 0.869091465353]),
        ("x^3 = b^x", {"b": 2}, [1.3734671197, 9.93953514143]),
        ("x*exp(1 - x) = y", {"y": 1}, [1]),
        ("x*exp(1 - x) = y", {"y": 0.9}, [0.608341284733, 1.53181160839]),
        ("4*x^3 = y", {"y": 3.2e-29}, [2e-10]),
        ("4*x^3 = y", {"y": -32}, [-2]),
        ("x^2 = 2^x*y", {"y": 1}, [-0.766664695962123, 2, 4]),
        ("x^n = y", {"n": 2, "y": 9}, [-3, 3]),
        ("x^n = y", {"n": 3, "y": -8}, [-2]),
        ("x^n = y", {"n": 0.5, "y": 3}, [9]),
        ("x^x = y", {"y": 0.5**0.5}, [0.25, 0.5]),
        ("a*x^2 + x = y", {"a": 0, "y": 3}, [3]),
        ("x^2 + y*x + 1 = 0", {"y": 1e9}, [-1e9, -1e-9]),
        ("x^2 - 0.2*x + y = 0", {"y": 0.01}, [0.1]),
        ("x^3 - 3*x^2 + 3*x = y", {"y": 1}, [1]),
        ("x^3 - 3*x = y", {"y": 2}, [-1, 2]),
        ("x^4 - 5*x^2 = y", {"y": -4}, [-2, -1, 1, 2]),
        ("(x - 1)*(x - 2)*(x - 3)*(x - 4)*(x - 5)*(x - 6)*(x - 7) = y", {"y": 0}, [1, 2, 3, 4, 5, 6, 7]),
        ("(x - 1)*(x - 1.000001)*(x - 5) = y", {"y": 0}, [1, 1.000001, 5]),
        ("sqrt(x + 2) = x + y", {"y": 0}, [2]),
        ("sqrt(x - 1) + x = y", {"y": 1}, [1]),
        ("abs(x - 1) + abs(x + 1) = y", {"y": 4}, [-2, 2]),
        ("abs(x) + x^2 = y", {"y": 0}, [0]),
        ("ln(x)^2 - 3*ln(x) = y", {"y": -2}, [math.e, math.e**2]),
        ("ln(x) + ln(x - 1) = y", {"y": math.log(6)}, [3]),
        ("x + ln(x) = y", {"y": -500}, [math.exp(-500)]),
        ("x + ln(1 + x) = y", {"y": 2e-15}, [1e-15]),
        ("x = 1 - exp(-y)", {"y": 1e-20}, [1e-20]),
        ("x*ln(x) = y", {"y": 1e200 * math.log(1e200)}, [1e200]),
        ("1/(x - 1) + 1/(x - 2) + 1/(x - 3) = y", {"y": 0}, [2 - 3**-0.5, 2 + 3**-0.5]),
        ("exp(x) + exp(-2*x) + x^2 = y", {"y": 2}, [0, 0.312765041638975]),
        ("cosh(x) = y", {"y": 1.25}, [-math.log(2), math.log(2)]),
        ("x - 0.5*sin(x) = y", {"y": 1}, [1.49870113351785]),
        ("cos(x) = x + y", {"y": 0}, [0.739085133215161]),
        ("1/sqrt(x) = -2*log10(1e-4/3.7 + 2.51/(y*sqrt(x)))", {"y": 1e5}, [0.0185138660774717]),
        ("x = y*ln(10)^0 + 0*x^2", {"y": 2}, [2]),
    ],
)
def test_every_root_is_found_and_proved_to_be_all(formula, values, expected):
    result = model(formula).solve(values, "x")
    assert roots(result, "x") == pytest.approx(expected, rel=2e-11, abs=1e-300)
    assert result.complete


@pytest.mark.parametrize(
    ("formula", "y"),
    [
        ("x*exp(1 - x) = y", 1.1),
        ("x*exp(1 - x) = y", 1 + 1e-12),
        ("1/(x - 0.3) = y*x", 0),
        ("sqrt(x) = y", -2),
        ("x^2 = y", -1e-30),
        ("exp(ln(x)) = y", -1),
        ("sqrt(x)^2 = y", -1),
        ("asin(x) = y", 2),
        ("sin(x) = y", 1.5),
        ("y*x = 1", 0),
        ("x/y = 1", 0),
        ("(0.1 + 0.2 - y)*x = 1", 0.3),
    ],
)
def test_no_false_root(formula, y):
    with pytest.raises(sv.NoSolutionError):
        model(formula).solve({"y": y}, "x")


def test_periodic_roots_are_all_found_within_bounds_and_poles_are_not_roots():
    result = model("tan(x) = y*x", x=(0.1, 11)).solve({"y": 1}, "x")
    assert roots(result, "x") == close([4.49340945790906, 7.72525183693771, 10.9041216594289])
    assert result.complete
    result = model("sin(x) = y", x=(0, 8)).solve({"y": 1}, "x")
    assert roots(result, "x") == close([math.pi / 2, 5 * math.pi / 2])


def test_a_root_at_a_round_number_hides_no_other():
    result = model("sin(x) = y", x=(-5, 5)).solve({"y": math.sin(1)}, "x")
    assert roots(result, "x") == close([-math.pi - 1, 1, math.pi - 1])


def test_a_domain_in_several_parts():
    result = model("sin(x)^1.5 = y", x=(-7, 4)).solve({"y": 0.5**1.5}, "x")
    assert roots(result, "x") == close([k * math.pi / 6 for k in (-11, -7, 1, 5)])


def test_infinitely_many_roots_are_never_called_complete():
    result = model("sin(x) = y").solve({"y": 0.5}, "x")
    assert not result.complete
    for root in (math.pi / 6, 5 * math.pi / 6, -7 * math.pi / 6):
        assert close(root) in roots(result, "x")


def test_a_narrow_peak_is_not_stepped_over():
    result = model("exp(-1e8*(x - 731.4)^2) + 0.001*sin(x) = y", x=(0, 1e4)).solve({"y": 0.5}, "x")
    assert roots(result, "x") == pytest.approx([731.4 - 8.33e-5, 731.4 + 8.33e-5], abs=1e-6)
    assert result.complete


def test_a_root_too_near_a_singularity_is_not_denied():
    with pytest.raises(sv.NoSolutionError, match="singularity") as caught:
        model("ln(1 - x) + x = y", x=(0, INF)).solve({"y": -100}, "x")
    assert not caught.value.complete


@pytest.mark.parametrize(
    ("formula", "y"), [("y*x = 0", 0), ("x/x = y", 1), ("sin(x)^2 + cos(x)^2 = y", 1), ("y^x = 1", 1)]
)
def test_an_identity_does_not_pass_for_a_solution(formula, y):
    with pytest.raises(sv.UnderdeterminedError, match="whole range"):
        model(formula).solve({"y": y}, "x")


def test_bounds_are_inclusive_even_after_rounding():
    assert first(model("x = 3*y - 0.3", x=(0, 1)).solve({"y": 0.1}, "x"), "x") == 0
    with pytest.raises(sv.NoSolutionError):
        model("(x + 1e-8)^3 + 5 = y", x=(0, 1)).solve({"y": 5}, "x")
    assert first(model("x + x^3 = y", x=(0, 1)).solve({"y": 2}, "x"), "x") == 1


def test_names_are_the_sheets_own():
    values = {"E": 200, "gamma": 2, "N": 3, "S": 5, "lambda": 7, "I": 0.002}
    assert first(model("y = E*gamma*N*S*lambda*I").solve(values, "y"), "y") == close(84)


def test_units_inside_equations():
    gas = model("p*V = n*8.314462618[J/(mol K)]*T", p="Pa", V="L", n="mol", T="degC")
    assert first(gas.solve({"n": "2 mol", "T": "25 °C", "V": "10 L"}), "p") == close(495791.405911)
    antoine = model("log10(P/[mmHg]) = 8.07131 - 1730.63/(233.426 + T/[degC])", P="Pa", T="degC")
    assert first(antoine.solve({"P": "101325 Pa"}), "T") == close(99.9968257622)
    osmotic = model("ln(a) = -2*0.936*m*M", m="mol/kg", M="g/mol")
    assert first(osmotic.solve({"m": "1 molal", "M": "18.01528 g/mol"}), "a") == close(0.966837731066)


def test_fractional_powers_of_units():
    units = {"v": "m/s", "k": "W/(m K)", "rho": "kg/m3", "cp": "J/(kg K)", "D": "m", "nu": "m²/s"}
    film = model("h = 0.023*v^0.8*k^0.6*(rho*cp)^0.4/(D^0.2*nu^0.4)", h="W/(m² K)", **units)
    values = {name: (x, units[name]) for name, x in zip(units, (2, 0.6, 1000, 4180, 0.05, 1e-6), strict=True)}
    assert first(film.solve(values), "h") == close(5999.55576818)
    del values["k"]
    assert first(film.solve(values | {"h": "5999.55576818 W/(m² K)"}), "k") == close(0.6)


def test_a_long_decimal_power_of_a_unit_does_not_hang():
    power = model("y = (p/[kPa])^1.2345678901", p="kPa")
    assert first(power.solve({"y": 2}), "p") == close(2 ** (1 / 1.2345678901))


def test_integrals():
    error_function = model("y = 2/sqrt(pi)*integral(exp(-t^2), t, 0, x)", x=(0, 5))
    assert first(error_function.solve({"x": 1}), "y") == close(math.erf(1))
    assert first(error_function.solve({"y": math.erf(0.7)}), "x") == close(0.7)
    assert first(model("y = integral(t^x, t, 0, 1)", x=(0, 9)).solve({"y": 0.4}), "x") == close(1.5)
    with pytest.raises(sv.NoSolutionError):
        model("y = integral(1/t^2, t, -1, x)").solve({"x": 2})


@given(st.lists(st.integers(-40, 40), min_size=3, max_size=6, unique=True))
def test_polynomials_give_back_their_roots(whole):
    terms = np.poly(np.array(whole) / 8)
    formula = " + ".join(f"a{i}*x^{i}" for i in range(len(terms))) + " = 0"
    result = model(formula).solve({f"a{i}": term for i, term in enumerate(terms[::-1])}, "x")
    assert roots(result, "x") == pytest.approx(sorted(np.array(whole) / 8), rel=1e-12, abs=1e-14)


_numbers = st.integers(2, 30).map(lambda n: str(n / 10))
expressions = st.recursive(
    st.just("x") | _numbers.map("({} + x)".format) | _numbers.map("(x - {})".format),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner | _numbers)
        | st.builds(
            "{}({})".format, st.sampled_from(["ln", "exp", "sqrt", "abs", "sin", "atan", "tanh"]), inner
        )
        | st.builds("({})^{}".format, inner, st.sampled_from(["2", "3", "-1", "1.5", "-0.7"]))
    ),
    max_leaves=5,
)


@settings(max_examples=150)
@given(expressions, st.floats(-4, 4).filter(lambda x: abs(x) > 1e-3))
def test_a_complete_list_misses_no_sign_change(expression, start):
    """The oracle is Python's own evaluation of the text, on a fine grid and in mpmath."""
    code = compile(expression.replace("^", "**").replace("ln", "log"), "<test>", "eval")
    grid = np.linspace(-5, 5, 20_001) + 1e-7
    with np.errstate(all="ignore"):
        y = float(eval(code, vars(np) | {"x": np.float64(start)}))
        f = eval(code, vars(np) | {"x": grid}) - y
    if not abs(y) < 1e6:
        return
    try:
        result = model(f"{expression} = y", x=(-5, 5.001)).solve({"y": y}, "x")
    except sv.UnderdeterminedError:
        assert (abs(f) < 1e-9 * (1 + abs(y))).sum() > 1
        return
    except sv.NoSolutionError as error:
        # Rounding y to a float can take it past the greatest or the least value, and only that excuses it.
        with mpmath.workdps(60):
            exact = vars(mpmath) | {"abs": abs, "mpf": mpmath.mpf}
            typed = re.sub(r"\d+\.\d+", r'mpf("\g<0>")', expression.replace("^", "**").replace("ln", "log"))
            misses = [
                eval(typed, exact | {"x": mpmath.mpf(start) + d}) - mpmath.mpf(repr(y))
                for d in (-1e-4, 0, 1e-4)
            ]
        assert not error.complete or (len({mpmath.sign(miss.real) for miss in misses}) == 1 and all(misses))
        return
    found = np.array(roots(result, "x"))
    for root in found:
        around = [
            eval(code, vars(mpmath) | {"x": mpmath.mpf(root) + d, "abs": abs}) - y
            for d in (-1e-11, 1e-300, 1e-11)
        ]
        assert min(map(abs, around)) < 1e-9 * (1 + abs(y)) or around[0].real * around[2].real < 0
    with np.errstate(all="ignore"):
        smooth = (f[:-3] * f[1:-2] > 0) & (abs(f[:-3]) > abs(f[1:-2])) & (abs(f[3:]) > abs(f[2:-1]))
        crossings = grid[1:-2][
            (f[1:-2] * f[2:-1] < -1e-20) & smooth & (abs(f[:-3] - f[1:-2]) > abs(f[1:-2] - f[2:-1]) / 2)
        ]
    if result.complete:
        assert all(abs(found - x).min() < 1e-3 for x in crossings)
