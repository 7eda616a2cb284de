"""With new inputs and each choice of blank, a recalculated workbook gives the engine's answer."""

import random
import re
from functools import cache

import openpyxl
import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from spreadsheets import (
    PLANTED,
    Live,
    ironcalc,
    libreoffice,
    needs_libreoffice,
    places,
    stored,
    with_planted_values,
)
from states import STATES

import saltvap_sym as sv

# The model, and which of its results the calculator is made for.
WANTED = {
    "pedersen1949:dilute": "p_mn",
    "pedersen1949:chord": "p_mn",
    "pedersen1949:tangent": "p_mn",
    "pedersen1949:rough": "p_mn",
    "pedersen1949:integral": "p_mn",
    "pedersen1949:polymorph_tangent": "p_mn_prime",
    "maggiolo2011:pressure": "P_w",
    "maggiolo2011:activity": "a_w",
    "bogacz2016:saturation": "T_s",
    "lee1998:patil": "P",
    "lee1998:boiling": "dT_b",
    "water:saturation": "p_sat",
    "water:density": "rho",
    "greenspan1977:humidity": "RH",
    "composition:convert": "c",
}


def ask(reference, numbers, name):
    model, (case, _) = sv.load(reference), STATES[reference]
    cleared = dict.fromkeys(model.units) if reference.startswith("pedersen") else {}
    values = cleared | {key: number * model.units[key] for key, number in numbers.items() if key != name}
    return model, values, name, case


def answers(reference, numbers, name):
    model, *question = ask(reference, numbers, name)
    return [solution[name].magnitude for solution in model.solve(*question).solutions]


def state(reference, shares):
    spans, wanted = STATES[reference][1].items(), WANTED[reference]
    numbers = {
        name: low + (high - low) * share for (name, (low, high)), share in zip(spans, shares, strict=False)
    }
    return numbers | {wanted: answers(reference, numbers, wanted)[0]}


@pytest.fixture(scope="module")
def calculator(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calculators")

    @cache
    def made(reference):
        model, *question = ask(reference, state(reference, [0.4] * 9), WANTED[reference])
        path = folder / f"{reference.replace(':', '_')}.xlsx"
        assert not [note for note in sv.export(model, path, *question, batch_rows=0) if "cannot" in note]
        return path, Live(path)

    return made


@pytest.mark.parametrize("reference", WANTED)
@settings(max_examples=4)
@given(shares=st.lists(st.floats(0.02, 0.98), min_size=9, max_size=9))
def test_each_blank_in_formualizer(calculator, reference, shares):
    _, live = calculator(reference)
    numbers = state(reference, shares)
    assert set(live.inputs) == set(numbers)
    for blank in numbers:
        live.type(**numbers | {blank: None})
        expected = answers(reference, numbers, blank)
        assert live[f"out_{blank}"] == pytest.approx(expected[0], rel=1e-9), blank
        if expected[1:] and live[f"second_{blank}"] != "":
            assert live[f"second_{blank}"] == pytest.approx(expected[1], rel=1e-9), blank


@needs_libreoffice
def test_each_blank_in_libreoffice(calculator, tmp_path):
    generator, cases = random.Random(1), {}
    for reference in [name for name in WANTED if not re.search("dilute|chord|rough|polymorph|boiling", name)]:
        numbers = state(reference, [generator.uniform(0.02, 0.98) for _ in range(9)])
        workbook = openpyxl.load_workbook(calculator(reference)[0])
        for blank in numbers:
            for name, number in numbers.items():
                sheet, row, column = places(workbook)[f"in_{name}"]
                workbook[sheet].cell(row, column).value = None if name == blank else number
            workbook.save(path := tmp_path / f"{len(cases)}.xlsx")
            cases[path] = reference, blank, answers(reference, numbers, blank)[0]
    for copy, (reference, blank, expected) in zip(
        libreoffice(list(cases), tmp_path), cases.values(), strict=True
    ):
        assert stored(copy)[f"out_{blank}"] == pytest.approx(expected, rel=1e-9), (reference, blank)


@needs_libreoffice
def test_libreoffice_recalculates_the_shipped_workbooks_to_their_stored_values(tmp_path):
    originals = sorted((ROOT / "workbooks").glob("*.xlsx"))
    planted = [with_planted_values(path, tmp_path) for path in originals]
    for original, wrong, recalculated in zip(originals, planted, libreoffice(planted, tmp_path), strict=True):
        expected = {name: value for name, value in stored(original).items() if name.startswith("out_")}
        assert {stored(wrong)[name] for name in expected} == {PLANTED}
        found = stored(recalculated)
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("path", sorted((ROOT / "workbooks").glob("*.xlsx")), ids=lambda path: path.stem)
def test_ironcalc_recalculates_a_shipped_workbook_to_its_stored_values(path, tmp_path):
    expected = {name: value for name, value in stored(path).items() if name.startswith("out_")}
    assert ironcalc(with_planted_values(path, tmp_path), expected) == pytest.approx(expected, rel=1e-9)
