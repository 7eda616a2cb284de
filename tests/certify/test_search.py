"""The search alone, on every back end: it loses no root, and calls only a lone simple one unique."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from saltvap_sym.certify.boxes import make_point_box, merge_boxes
from saltvap_sym.certify.paving import Paving
from saltvap_sym.certify.search import (
    Budget,
    add_roots_near,
    contract_boxes,
    covers,
    gather_clusters,
    prune,
    refine,
)
from saltvap_sym.certify.system import Equation, System
from saltvap_sym.numeric.backends import FLOATS, get_precision
from saltvap_sym.numeric.kernel.intervals import CONTINUOUS, SINGULAR
from saltvap_sym.planning.singular_points import find_edge_premises
from saltvap_sym.symbolic.lowering import lower

x, y, z, p = sp.symbols("x y z p")
RESIDUALS = (z - x * y - 1, sp.exp(x - 1) * y - z + x**3, sp.sin(z - 3) + x / y - sp.sqrt(x) / 2)
ROOT = {"x": 1.0, "y": 2.0, "z": 3.0}


def make_system(*residuals, gives=(None,) * 9, edges=()):
    names = sorted({str(symbol) for residual in residuals for symbol in residual.free_symbols} - {"p"})
    equations = [Equation(lower(residual), name) for residual, name in zip(residuals, gives, strict=False)]
    return System(equations, names, edges=list(map(lower, edges)))


def make_box(*sides):
    return tuple((float(low), float(high), CONTINUOUS) for low, high in sides)


def holds(boxes, root):
    return any(all(low <= c <= high for c, (low, high, _) in zip(root, box, strict=True)) for box in boxes)


def list_boxes(paving):
    return [*paving.pending, *paving.unresolved, *paving.roots]


@pytest.mark.parametrize("gives", [(None, None, None), ("z", None, None), ("z", "y", None)])
@pytest.mark.parametrize("shaves", [False, True])
def test_no_contraction_loses_a_root(gives, shaves, precision):
    system, generator = make_system(*RESIDUALS, gives=gives), random.Random(0)
    root = [ROOT[name] for name in system.unknowns]

    def draw_reach():
        """Of all sizes, with the root on a face or at a corner of some boxes, and some unbounded."""
        return 10 ** generator.uniform(-15, 1) * generator.choice([0, 1, 1, 1, math.inf])

    for _ in range(60):
        box = make_box(*((c - draw_reach(), c + draw_reach()) for c in root))
        assert holds(contract_boxes(system, {}, precision, [box]), root)
        assert holds(list_boxes(prune(Paving(box, {}, precision), system, Budget(math.inf, 6, shaves))), root)


def test_a_paving_starts_undecided_and_its_own_methods_only_weaken_it():
    whole = Paving(make_box((-3, 3)), {}, FLOATS)
    assert not whole.is_decided and not whole.roots
    assert not prune(whole, make_system(x**2 - 2), Budget(0)).is_decided
    decided = prune(whole, make_system(x**2 - 2), Budget(1e6))
    assert decided.is_decided and len(decided.roots) == 2 and whole.pending
    for weaker in (decided.doubt(decided.roots[:1]), decided.give_up_on(decided.roots[:1])):
        assert not weaker.is_decided and sorted(list_boxes(weaker)) == sorted(decided.roots)
    with pytest.raises(AttributeError):
        whole.pending = ()


@pytest.mark.parametrize(
    ("residual", "side", "roots", "is_decided"),
    [
        (x**2 - 2, (1.41, 1.42), 1, True),
        (x**2 - 2, (1.5, 1.51), 0, True),
        (x**2 - sp.Rational(1, 10**6), (-0.1, 0.11), 2, True),
        (x**3 - x, (-1, 1), 3, True),  # at both ends, and where the first cut falls
        (x**2 - 2 * x + 1, (0.99, 1.02), 0, False),
        (x - 1 + sp.sign(x - 1), (0.99, 1.02), 0, False),
        (x - 1 + sp.sqrt(x - 2) / 10**9, (0.99, 1.02), 0, True),
    ],
)
def test_only_a_simple_root_of_a_continuous_function_is_unique(residual, side, roots, is_decided, precision):
    paving = prune(Paving(make_box(side), {}, precision), make_system(residual), Budget(1e5))
    assert (len(paving.roots), paving.is_decided) == (roots, is_decided)


def test_a_linear_system_needs_no_bounds_however_it_is_scaled(precision):
    system = make_system(x + 10**12 * y + z - 3, x - 10**12 * y + 2 * z - 2, 3 * x + 10**12 * y - z - 3)
    paving = prune(Paving(make_box(*[(-math.inf, math.inf)] * 3), {}, precision), system, Budget(1e5, 5))
    assert paving.is_decided and holds(paving.roots, (1, Fraction(1, 10**12), 1))


def test_a_large_sparse_system_is_verified_by_elimination(backend):
    u = [0, *sp.symbols("u100:220"), 0]
    system = make_system(*(u[i - 1] - 2 * u[i] + u[i + 1] + 2 for i in range(1, 121)), gives=[None] * 120)
    root = [i * (121 - i) for i in range(1, 121)]
    whole = Paving(make_box(*[(0, 1e4)] * 120), {}, FLOATS)
    paving, failed = add_roots_near(whole, system, [make_point_box(c + 1e-7 for c in root)])
    assert holds(paving.roots, root) and not failed and not paving.is_decided


def test_a_guess_adds_a_root_once_and_rules_nothing_out(precision):
    whole, guesses = Paving(make_box((-3, 3)), {}, precision), [(1.41421356,), (1.41421357,), (0.0,)]
    paving, failed = add_roots_near(whole, make_system(x**2 - 2), list(map(make_point_box, guesses)))
    assert [float(low) for ((low, _, _),) in paving.roots] == pytest.approx([2**0.5], rel=1e-12)
    assert len(failed) == 1 and paving.pending == whole.pending


@pytest.mark.parametrize(
    ("residual", "is_empty"),
    [(sp.log(1 - x) - 2 * sp.log(2 - 2 * x), True), (sp.log(1 - x) - 2 * sp.log(2 - 2 * x) - 100, False)],
)
def test_a_sliver_at_a_singularity_is_empty_only_if_the_residual_leaves_zero(residual, is_empty, precision):
    system = make_system(residual, edges=find_edge_premises(residual, "x"))
    assert (
        prune(Paving(make_box((0.999, 1.001)), {}, precision), system, Budget(1e5, 1)).is_decided == is_empty
    )


def test_more_digits_keep_each_root_and_part_a_close_pair(backend):
    system, precise = make_system((x**2 - 2 * x + p) * (x - 5)), get_precision(40)
    narrow = {"p": precise.enclose_exact(1 - Fraction(1, 10**24))}
    rough = gather_clusters(
        prune(Paving(make_box((0, 9)), {"p": FLOATS.convert(narrow["p"])}, FLOATS), system, Budget(1e5))
    )
    assert (len(rough.roots), len(rough.unresolved)) == (1, 1)
    assert covers(rough, narrow) and not covers(rough, {"p": (0.9, 1.0, CONTINUOUS)})
    assert not covers(rough, {"p": (*narrow["p"][:2], SINGULAR)})
    with precise.activate():
        fine = refine(rough, system, narrow, precise, Budget(1e5))
        assert fine.is_decided
        np.testing.assert_allclose([float(low - 1) for ((low, _, _),) in fine.roots], [-1e-12, 1e-12, 4])


def test_boxes_merge_only_where_they_touch():
    boxes = [make_box((0, 1), (0, 1)), make_box((1, 2), (0, 1)), make_box((0, 1), (5, 6))]
    assert merge_boxes(boxes) == [make_box((0, 2), (0, 1)), boxes[2]]
