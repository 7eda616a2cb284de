"""Conditions are judged by enclosures, in each way through a Plan. Expected values are worked out by hand."""

import numpy as np
import pytest
from helpers import close, loaded, roots

import saltvap_sym as sv


def square_root_where(folder, condition):
    lines = ["format = 1", f"conditions = ['{condition}']", "[variables]", "x = {}", "y = {}"]
    return loaded(folder, "\n".join([*lines, "[equations]", "square.formula = 'x^2 = y'"]))


@pytest.mark.parametrize(
    ("condition", "y", "expected"),
    [
        ("ln(1 + exp(-x)) > 0", 2500, [-50, 50]),  # in floats the left side is 0 at 50
        ("(x + 1e20) - 1e20 > 0", 4, [2]),
        ("1 - cos(x) > 0", 1e-20, [-1e-10, 1e-10]),
        ("x - 0.3 >= 0", 0.09, [0.3]),
        ("x - 0.3 < 0", 0.09, [-0.3]),
        ("x != 0.3", 0.09, [-0.3]),
        ("sqrt(x) < 3", 4, [2]),
    ],
)
@pytest.mark.parametrize("rows", [(), (20,)])
def test_a_condition_keeps_just_the_roots_that_meet_it(tmp_path, condition, y, expected, rows):
    result = square_root_where(tmp_path, condition).solve({"y": np.full(rows, y) if rows else y}, "x")
    assert [np.ravel(x)[0] for x in roots(result, "x")] == close(expected) and result.complete


def test_a_condition_that_no_digits_can_judge_withholds_the_claim(tmp_path):
    result = square_root_where(tmp_path, "ln(1 + exp(-x)) > 0").solve({"y": 1e8}, "x")
    assert roots(result, "x") == [-1e4] and not result.complete
    assert "cannot be told whether ln(1 + exp(-x)) > 0" in result.undecided[0]


def test_rows_on_either_side_of_a_condition_and_on_it(tmp_path):
    y = np.linspace(1, 17, 33)
    result = square_root_where(tmp_path, "x > 3").solve({"y": y}, "x")
    with pytest.warns(sv.SaltvapWarning):
        np.testing.assert_allclose(result["x"].magnitude, np.where(y > 9, np.sqrt(y), np.nan), 1e-14)
    assert result.complete and set(result.status) == {"ok", "no solution: needs x > 3"}
