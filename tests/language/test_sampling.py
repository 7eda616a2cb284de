"""The test in floats that spares the algebra at most of the points where a formula might be 0/0."""

import pytest
import sympy as sp

from saltvap_sym.language.formula import Formula
from saltvap_sym.language.scope import Scope
from saltvap_sym.symbolic.sampling import is_ever_nonzero
from saltvap_sym.units import Unit

SCOPE = Scope(dict.fromkeys("xyz", Unit()))


def refutes(text, point):
    expr, value = (Formula.read(part, SCOPE).sides[0] for part in (text, point))
    return is_ever_nonzero(expr, {sp.Symbol("x"): value})


@pytest.mark.parametrize(
    ("text", "point"),
    [("1 + y*sqrt(x)", "0"), ("y + x^2*z", "0"), ("x^-3 + ln(y)", "-z"), ("exp(x) - log10(y)", "y")],
)
def test_what_is_not_zero_is_refuted(text, point):
    assert refutes(text, point)


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("1 - (1 + x)*exp(-x)", "0"),
        ("(x + 1e12)*z - y*z - 1e12*z", "y"),
        ("ln(1 + 1e-15*x) - ln(1e15 + y) + ln(1e15)", "y"),
        ("exp(-5000*x)^0.001 - exp(-5*y)", "y"),  # which underflows
        ("exp(5000*x) - exp(5000*y)", "y"),
        ("(x - y)/(x - y)", "y"),
        ("sqrt(x) - sqrt(-y)", "-y"),
        ("sin(x)", "0"),
    ],
)
def test_rounding_and_undefined_parts_refute_nothing(text, point):
    assert not refutes(text, point)
