"""With new inputs and each choice of blank, a recalculated workbook gives the engine's answer."""

from functools import cache

import pytest
from calculators import WANTED, answers, export_shipped, state
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from spreadsheets import Live, ironcalc, stored, with_planted_values


@pytest.fixture(scope="module")
def calculator(tmp_path_factory):
    return cache(lambda reference: Live(export_shipped(tmp_path_factory, reference)))


@pytest.mark.parametrize("reference", WANTED)
@settings(max_examples=4)
@given(shares=st.lists(st.floats(0.02, 0.98), min_size=9, max_size=9))
def test_each_blank_in_formualizer(calculator, reference, shares):
    live = calculator(reference)
    numbers = state(reference, shares)
    assert set(live.inputs) == set(numbers)
    for blank in numbers:
        live.type(**numbers | {blank: None})
        expected = answers(reference, numbers, blank)
        assert live[f"out_{blank}"] == pytest.approx(expected[0], rel=1e-9), blank
        if expected[1:] and live[f"second_{blank}"] != "":
            assert live[f"second_{blank}"] == pytest.approx(expected[1], rel=1e-9), blank


@pytest.mark.parametrize("path", sorted((ROOT / "workbooks").glob("*.xlsx")), ids=lambda path: path.stem)
def test_ironcalc_recalculates_a_shipped_workbook_to_its_stored_values(path, tmp_path):
    expected = {name: value for name, value in stored(path).items() if name.startswith("out_")}
    assert ironcalc(with_planted_values(path, tmp_path), expected) == pytest.approx(expected, rel=1e-9)
