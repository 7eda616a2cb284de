"""With inputs drawn at random, a recalculated workbook of each kind of model gives the engine's answer."""

import random

import pytest
from calculators import KINDS, export_kind
from helpers import close
from spreadsheets import Live

pytestmark = pytest.mark.filterwarnings("ignore::saltvap_sym.SaltvapWarning")


@pytest.mark.parametrize("name", KINDS)
def test_the_calculator_agrees_with_the_engine(name, tmp_path, tmp_path_factory):
    kind, generator = KINDS[name], random.Random(1)
    model, first = kind.model(tmp_path), kind.find[0]
    live = Live(export_kind(tmp_path_factory, name, model))
    for case in kind.cases:
        numbers = kind.drawn(generator.random)
        expected = kind.answer(model, numbers, kind.find, case)
        live.set({"chosen_case": case} if kind.cases[1:] else {}).type(**numbers, **{first: None})
        assert [live[f"out_{key}"] for key in kind.find] == close(expected, 1e-9)
    for blank in list(numbers)[:1]:
        inverse = {key: number for key, number in numbers.items() if key != blank} | {first: expected[0]}
        assert live.type(**inverse, **{blank: None})[f"out_{blank}"] == close(
            kind.answer(model, inverse, [blank], case)[0], 1e-9
        )
