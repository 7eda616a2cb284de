"""Random expressions, printed down a worksheet, and what they mean to mpmath."""

import mpmath
import openpyxl
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from saltvap_sym.excel.formulas.printer import FormulaPrinter

X, Y = sp.symbols("x y")
POINT = {X: 0.7, Y: -1.3}
NUMBERS = [sp.Rational(text) for text in ("2", "-3", "1/3", "-2/7", "0.125", "1.8437")]
UNARY = [
    sp.sin, sp.cos, sp.atan, sp.tanh, sp.asinh, sp.Abs, lambda u: -u, lambda u: -(u**2), lambda u: u**3,
    lambda u: sp.exp(sp.sin(u)), lambda u: sp.log(1 + u**2), lambda u: 2 ** sp.cos(u),
    lambda u: (1 + u**2) ** -2,
    *(lambda u, e=e: (2 + sp.sin(u)) ** e for e in (*NUMBERS, Y, -Y, sp.S.Half)),
]  # fmt: skip
BINARY = [lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b, lambda a, b: a / (2 + sp.cos(b))]
EXPRESSIONS = st.recursive(
    st.sampled_from([X, Y, X, Y, sp.pi, *NUMBERS]),
    lambda inner: (
        st.builds(lambda f, a: f(a), st.sampled_from(UNARY), inner)
        | st.builds(lambda f, a, b: f(a, b), st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=8,
)
BATCHES = given(exprs=st.lists(EXPRESSIONS, min_size=40, max_size=40))


def written(exprs, path):
    workbook = openpyxl.Workbook()
    workbook.active.append(list(POINT.values()))
    for expr in exprs:
        workbook.active.append(["=" + FormulaPrinter({"x": "A1", "y": "B1"})(expr)])
    workbook.save(path)
    with mpmath.workdps(30):
        values = [
            float(sp.lambdify([X, Y], expr, "mpmath")(*map(mpmath.mpf, POINT.values()))) for expr in exprs
        ]
    return pytest.approx(values, rel=1e-9, abs=1e-12)
