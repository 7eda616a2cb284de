"""The prover's parts, each against its own contract."""

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from saltvap_sym.checking.prover.elimination import LabelledEquation, ProofState, search_proof
from saltvap_sym.checking.prover.integrals import Integrator
from saltvap_sym.checking.prover.normal_form import Normaliser
from saltvap_sym.checking.prover.polynomials import factors_of
from saltvap_sym.checking.prover.stand_ins import restore_functions
from saltvap_sym.language.inequalities import Fact
from saltvap_sym.symbolic.functions import quadrature
from saltvap_sym.symbolic.metering import OutOfWork, charge_calls, limit_calls, pause_counting

x, y, a = sp.symbols("x y a", real=True)
UNIT_SQUARE = [Fact(gap, ">=") for gap in (x, y, 1 - x, 1 - y)]
STEPS = [lambda u: sp.sqrt(u**2 + x), lambda u: u * (1 - y), lambda u: u - x * y, lambda u: sp.exp(u) - 1]
STEPS += [lambda u: sp.log(1 + u**2), lambda u: sp.Abs(u - y), lambda u: u / (1 + x), lambda u: (u * y) ** 2]


@settings(max_examples=40)
@given(steps=st.lists(st.sampled_from(STEPS), min_size=1, max_size=3))
def test_a_normal_form_keeps_the_value_and_its_signs_hold_the_true_one(steps):
    expr = x
    for step in steps:
        expr = step(expr)
    normal = Normaliser(UNIT_SQUARE).deepen()
    form, ends = normal(expr), [0, sp.Rational(2, 7), 1]
    for point in ({x: u, y: v} for u in ends for v in ends):
        value = expr.subs(point)
        assert abs((restore_functions(form).subs(point) - value).n(30)) < 1e-25 and sp.sign(
            value
        ) in normal.possible_signs(form)


@pytest.mark.parametrize(
    ("facts", "expr", "signs"),
    [
        ([Fact(x, ">=")], sp.sqrt(x), {0, 1}),
        ([Fact(x - y, ">"), Fact(y, ">=")], x, {1}),
        ([Fact(x * y, ">"), Fact(-x, ">")], y, {-1}),
        ([Fact(x, ">")], 1 - sp.exp(-x), {1}),
        (UNIT_SQUARE, 1 - x * y, {0, 1}),
        ([Fact(x * y, ">")], x + y, {-1, 0, 1}),
    ],
)
def test_signs(facts, expr, signs):
    normal = Normaliser(facts).deepen()
    assert normal.possible_signs(normal(expr)) == signs


PARTS = [x, -y / 2, x - y, 2 * a * y - 4 * x, x**2 + y**2, 1 - a**2, 1 / a + x / (1 - y), 3 - sp.exp(x)]


@given(above=st.lists(st.sampled_from(PARTS), min_size=1, max_size=3), below=st.sampled_from(PARTS))
def test_factors_are_those_that_sympy_finds(above, below):
    expr = sp.Add(*(term / below for term in sp.Add.make_args(sp.expand(sp.Mul(*above)))))
    number, found = factors_of(expr)
    assert sp.cancel(number * sp.Mul(*(base**power for base, power in found)) - expr) == 0
    expected = sp.factor(sp.together(expr)).as_coeff_Mul()[1]
    assert sp.Mul(*(base**power for base, power in found)) in (expected, -expected)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (1 / (x + 1) - 1 / (x + 2), 1 / (x**2 + 3 * x + 2)),
        ((sp.sqrt(x + y) - 1) * (sp.sqrt(x + y) + 1), x + y - 1),
        ((sp.exp(x / 2) - sp.exp(-x / 2)) ** 2, sp.exp(x) + sp.exp(-x) - 2),
        (sp.sin(x) ** 2, 1 - sp.cos(x) ** 2),
    ],
)
def test_an_identity_is_zero_and_a_near_one_is_not(left, right):
    normal = Normaliser(UNIT_SQUARE)
    assert normal.is_zero(left - right) and not normal.is_zero(left - right * sp.Rational(1001, 1000))


def test_an_elimination_does_not_divide_by_what_may_be_zero():
    state = ProofState(x - y, (LabelledEquation("premise", a * x - a * y),), ())
    assert search_proof(state) is None and search_proof(state, may_divide=True).divisors == [a]
    assert search_proof(state.assume(Fact(a, "!="))).divisors == []


def test_both_roots_of_a_square_are_followed():
    state = ProofState(x - sp.sqrt(y), (LabelledEquation("premise", x**2 - y),), ())
    assert search_proof(state) is None and search_proof(state.assume(Fact(x, ">=")))


T, B = sp.symbols("t′ b")


@pytest.mark.parametrize(
    "body", [T * sp.exp(-B * T), 1 / (B + T) ** 2, sp.sqrt(T) / (1 + sp.sqrt(T)), sp.log(T)]
)
def test_a_closed_integral_agrees_with_mpmath(body):
    closed = Integrator([Fact(B, ">")]).close_integrals(quadrature(body, T, 0, B))
    expected = mpmath.quad(sp.lambdify(T, body.subs(B, 1.7), "mpmath"), [0, 1.7])
    assert float(closed.subs(B, 1.7)) == pytest.approx(float(expected), rel=1e-12)


def test_an_antiderivative_with_a_jump_is_not_used():
    closed = Integrator([]).close_integrals(quadrature(1 / (2 + sp.cos(T)), T, 0, B))
    assert closed.atoms(sp.core.function.AppliedUndef)


def test_work_is_counted():
    def calls(count):
        with limit_calls(1_000) as meter:
            for _ in range(count):
                (lambda: None)()
        return meter.used

    assert calls(500) - calls(200) == 300
    with pytest.raises(OutOfWork):
        calls(2_000)


def test_paused_work_costs_only_what_is_charged():
    def calls(count, charge):
        with limit_calls(1_000) as meter:
            with pause_counting():
                for _ in range(count):
                    (lambda: None)()
            charge_calls(charge)
            (lambda: None)()
        return meter.used

    assert calls(2_000, 300) - calls(0, 0) == 300
    with pytest.raises(OutOfWork):
        calls(0, 2_000)
