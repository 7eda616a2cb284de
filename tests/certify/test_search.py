"""The trusted core alone: contractors lose no root, and Krawczyk's test passes only a lone one."""

import numpy as np
import pytest
import sympy as sp

from saltvap_sym.certify.boxes import Boxes
from saltvap_sym.certify.edges import empty_beside_a_singularity
from saltvap_sym.certify.existence import verdicts
from saltvap_sym.certify.hc4 import hc4
from saltvap_sym.certify.search import Budget, branch_and_prune
from saltvap_sym.certify.system import System
from saltvap_sym.numeric.enclosures import FLOAT_ENCLOSURES, enclosures_with

x, y, z = sp.symbols("x y z")
# Each is zero at (1, 2, 3).
RESIDUALS = (z - x * y - 1, sp.exp(x - 1) * y - z + x**3, sp.sin(z - 3) + x / y - sp.sqrt(x) / 2)
ROOT = np.array([[1.0], [2.0], [3.0]])


@pytest.fixture(autouse=True)
def quietly():
    with np.errstate(all="ignore"):
        yield


def around(root, count):
    """Boxes of all sizes that hold the root, some with it on a face or at a corner, and some unbounded."""
    generator = np.random.default_rng(0)
    below, above = 10 ** generator.uniform(-15, 1, (2, len(root), count)) * generator.choice(
        [0, 1, 1, 1, np.inf], (2, len(root), count)
    )
    return Boxes(np.arange(count), root - below, root + above)


def rows_holding(boxes, root):
    return set(boxes.row[((boxes.low <= root) & (root <= boxes.high)).all(axis=0)])


@pytest.mark.parametrize("gives", [(None, None, None), ("z", None, None), ("z", "y", None)])
@pytest.mark.parametrize(("digits", "count"), [(16, 2_000), (40, 40)])
def test_no_contraction_loses_a_root(gives, digits, count):
    system, enclosures = System(RESIDUALS, ("x", "y", "z"), gives), enclosures_with(digits)
    with enclosures.digits.active():
        boxes = around(ROOT, count).in_digits(enclosures)
        assert len(rows_holding(hc4(system, {}, boxes, enclosures), ROOT)) == count
        settled, unfinished, _ = branch_and_prune(system, {}, boxes, enclosures, Budget(np.inf, boxes=12))
    assert len(rows_holding(Boxes.joined([settled, unfinished]), ROOT)) == count


def one(low, high):
    return Boxes(np.arange(1), np.array([[low]], float), np.array([[high]], float))


@pytest.mark.parametrize(
    ("residual", "box", "unique", "undecided"),
    [
        (x**2 - 2, (1.41, 1.42), 1, 0),
        (x**2 - 2, (1.5, 1.51), 0, 0),
        (x**2 - sp.Rational(1, 10**6), (-0.1, 0.11), 0, 1),
        ((x - 1) ** 2, (0.99, 1.02), 0, 1),
        (x - 1 + sp.sign(x - 1), (0.99, 1.02), 0, 1),
        (x - 1 + sp.sqrt(x - 2) / 10**9, (0.99, 1.02), 0, 1),
    ],
)
def test_only_one_simple_root_of_a_continuous_function_is_unique(residual, box, unique, undecided):
    found = verdicts(System((residual,), ("x",), (None,)), {}, one(*box), FLOAT_ENCLOSURES)
    assert (len(found.unique), len(found.undecided)) == (unique, undecided)


@pytest.mark.parametrize(
    ("residual", "empty"),
    [
        (sp.log(1 - x) + x, True),
        (sp.log(1 - x) + x + 100, False),
        (sp.sqrt(1 - x) + 1 - x, False),
    ],
)
def test_a_sliver_at_a_singularity_is_empty_only_if_the_residual_moves_away_from_zero(residual, empty):
    system = System((residual,), ("x",), (None,))
    assert empty_beside_a_singularity(system, {}, one(0.999, 1.001), FLOAT_ENCLOSURES)[0] == empty


def test_boxes_merge_only_where_they_touch_within_a_row():
    boxes = Boxes(
        np.array([0, 0, 0, 1]),
        np.array([[0.0, 1, 0, 0], [0, 0, 5, 0]]),
        np.array([[1.0, 2, 1, 1], [1, 1, 6, 1]]),
    )
    merged = boxes.merged()
    assert merged.row.tolist() == [0, 0, 1] and merged.high.T.tolist() == [[2, 1], [1, 6], [1, 1]]
