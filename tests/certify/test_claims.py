"""The other ways in which a Paving is narrowed, each on the premises that it states."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from saltvap_sym.certify.closed_form import Formulas, apply_formulas
from saltvap_sym.certify.conditions import Condition, Truth, drop_where_unmet
from saltvap_sym.certify.many_rows import apply_formulas_to_rows, search_many_rows
from saltvap_sym.certify.monotone import find_monotone_pieces
from saltvap_sym.certify.multiple_roots import add_singular_roots, settle_clusters
from saltvap_sym.certify.numerical_limit import Probes, judge_limit
from saltvap_sym.certify.paving import Paving
from saltvap_sym.certify.range_ends import drop_beyond_range
from saltvap_sym.certify.rolle import find_zeros_by_rolle
from saltvap_sym.certify.search import Budget, prune
from saltvap_sym.certify.system import Equation, System
from saltvap_sym.numeric.backends import FLOATS, get_precision
from saltvap_sym.numeric.kernel.intervals import CONTINUOUS, EMPTY, ENTIRE, is_empty, point
from saltvap_sym.numeric.tape import make_intervals
from saltvap_sym.symbolic.lowering import lower, make_tape

x, y, p, q = sp.symbols("x y p q")
LAST = get_precision(350)
# Of p·x² = q.
ROOTS = Formulas("x", make_tape(sp.sqrt(q / p), -sp.sqrt(q / p)), (make_tape(p, q),), make_tape(p * x**2 - q))


def span(low, high):
    return float(low), float(high), CONTINUOUS


def make_system(*residuals):
    return System([Equation(lower(residual)) for residual in residuals], ["x", "y"][: len(residuals)])


def leave_unresolved(precision, *sides):
    whole = Paving(box := tuple(precision.convert(span(*side)) for side in sides), {}, precision)
    return whole._amend(pending=(), unresolved=[box])


@pytest.mark.parametrize(
    ("values", "roots"), [((1, 4), [-2, 2]), ((1, -4), []), ((0, 4), []), ((0, 0), None), ((1, 0), None)]
)
def test_formulas_decide_unless_a_pivot_vanishes_or_branches_meet(values, roots, precision):
    parameters = dict(zip("pq", (point(float(value)) for value in values), strict=True))
    paving = apply_formulas(Paving((ENTIRE,), parameters, precision), ROOTS)
    assert ([round(side[0]) for (side,) in paving.roots] if paving.is_decided else None) == roots


def test_formulas_decide_the_same_rows_together(backend):
    columns = {
        name: make_intervals(*[np.array(c, float)] * 2)
        for name, c in {"p": [1, 1, 0, 0, 1], "q": [4, -4, 4, 0, 0]}.items()
    }
    found = apply_formulas_to_rows(ROOTS, columns, 5)
    assert found.find_decided(5).tolist() == [True, True, True, False, False]
    assert np.bincount(found.rows)[:3].tolist() == [2, 0, 0]


@pytest.mark.parametrize(
    ("margin", "strict", "side", "truth"),
    [
        (x, True, (1, 2), Truth.HOLDS),
        (x, True, (0, 2), Truth.UNDECIDED),
        (x, False, (0, 2), Truth.HOLDS),
        (x, True, (-1, 0), Truth.FAILS),
        (x, False, (-1, 0), Truth.UNDECIDED),
        (1 + sp.sqrt(x), True, (-1, 1), Truth.UNDECIDED),
        (1 + sp.sqrt(x), True, (-2, -1), Truth.FAILS),
        (sp.log(1 + sp.exp(-x)), True, (400, 400), Truth.UNDECIDED),
    ],
)
def test_a_condition_is_judged_only_where_enclosures_show_it(margin, strict, side, truth, precision):
    condition = Condition(make_tape(margin), [strict])
    assert condition.judge({"x": span(*side)}, precision) is truth
    assert drop_where_unmet(Paving((span(*side),), {}, precision), ["x"], condition, {}).is_decided == (
        truth is Truth.FAILS
    )
    if precision is FLOATS:
        holds, fails = condition.judge_rows({"x": make_intervals(*np.array([side], float).T)}, 1)
        assert (holds[0], fails[0]) == (truth is Truth.HOLDS, truth is Truth.FAILS)


@pytest.mark.parametrize(
    ("residual", "side", "is_dropped"),
    [
        (sp.exp(2 * x) - x, (0, 1e-307), True),
        (sp.log(x) + 1000, (0, 1e-307), False),
        (x, (0, 1e-307), False),
        (sp.log(x) - 1, (1e307, math.inf), True),
        (sp.log(x) - 1000, (1e307, math.inf), False),
        (x + 1, (5, 6), False),
    ],
)
def test_a_sliver_beyond_the_range_is_kept_if_a_root_shows_there(residual, side, is_dropped):
    assert drop_beyond_range(leave_unresolved(FLOATS, side), make_system(residual)).is_decided == is_dropped


@pytest.mark.parametrize(
    ("function", "zeros"),
    [
        (sp.expand((x - 1) ** 3), [1]),
        (sp.expand((x - 1) ** 2 - sp.Rational(1, 10**30)), [1 - 1e-15, 1 + 1e-15]),
        (sp.expand((x - 1) ** 2 + sp.Rational(1, 10**200)), []),
        (1 - sp.cos(x - 1), [1]),
        (sp.Abs(x - 1), None),
    ],
)
def test_rolle_counts_the_zeros_of_a_smooth_function(function, zeros):
    with LAST.activate():
        found = find_zeros_by_rolle(lower(function), "x", {}, LAST.convert(span(0.9, 1.2)), LAST)
    assert (found and [float(zero[0]) for zero in found]) == zeros


@pytest.mark.parametrize(("gap", "roots"), [(0, 1), (sp.Rational(1, 10**40), 0)])
def test_a_singular_point_is_a_root_only_if_the_equations_hold_there(gap, roots):
    system = make_system(sp.expand((x - 1) ** 2) + y - 2 + gap, y - 2)
    with LAST.activate():
        cluster = settle_clusters(
            leave_unresolved(LAST, (1 - 1e-15, 1 + 1e-15), (2 - 1e-15, 2 + 1e-15)), system
        )
        assert not cluster.roots and not cluster.is_decided
        paving = add_singular_roots(cluster, system, [(LAST.convert_number(1), LAST.convert_number(2))] * 2)
    assert (len(paving.roots), paving.is_decided) == (roots, bool(roots))


def test_a_limit_must_be_the_same_from_every_side():
    def judge(far, near):
        return judge_limit(Probes(list(map(point, far)), list(map(point, near)), [EMPTY], [], []), math.nan)

    assert judge([2 + 1e-15, 2 - 1e-15], [2.0, 2.0]) == point(2.0)
    assert judge([1e-30, -1e-30], [1e-80, -1e-80]) == point(0.0)
    assert is_empty(judge([1.0, -1.0], [1.0, -1.0])) and is_empty(judge([1e30], [1e80]))


def test_rows_that_share_a_search_have_the_roots_that_each_has_alone(backend):
    system, levels = make_system(x**3 - 3 * x - y, y - p), np.random.default_rng(0).uniform(-4, 4, 300)
    columns, bounds = {"p": make_intervals(levels, levels)}, (span(-3, 3), span(-9, 9))
    found = search_many_rows(
        system, bounds, columns, len(levels), Budget(1e6, 999), lambda paving, rows: paving
    )
    assert found.find_decided(len(levels)).all()
    for row, level in enumerate(levels):
        expected = sorted(root.real for root in np.roots([1, 0, -3, -level]) if not root.imag)
        assert sorted(found.boxes["low"][found.rows == row, 0]) == pytest.approx(expected, abs=1e-9)


def test_monotone_pieces_hold_every_root_of_a_cell_or_are_refused(backend):
    system = make_system(x**3 - 3 * x - p)
    pieces = find_monotone_pieces(system, {"p": span(0.5, 1)}, (span(-3, 3),))
    assert [piece.rising for piece in pieces] == [True, False, True]
    for level in (0.5, 1):
        for piece, root in zip(pieces, sorted(np.roots([1, 0, -3, -level])), strict=True):
            assert piece.low < root < piece.high and 0 < piece.least_slope <= abs(3 * root**2 - 3)
    assert find_monotone_pieces(system, {"p": span(1.9, 2.1)}, (span(-3, 3),)) is None


def test_an_exact_number_is_enclosed_and_one_that_fits_is_a_point(precision):
    low, high, _ = precision.enclose_exact(Fraction(1, 3))
    assert low < Fraction(1, 3) < high and precision.enclose_exact(Fraction(3, 4))[:2] == (0.75, 0.75)
    assert prune(Paving((ENTIRE,), {}, precision), make_system(3 * x - 1), Budget(1e4)).is_decided
