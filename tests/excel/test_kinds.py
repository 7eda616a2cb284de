"""With inputs drawn at random, a recalculated workbook of each kind of model gives the engine's answer."""

import random
import shutil

import openpyxl
import pytest
from calculators import KINDS
from helpers import close
from spreadsheets import Live, libreoffice, places, stored

import saltvap_sym as sv

ROWS = 3
pytestmark = pytest.mark.filterwarnings("ignore::saltvap_sym.SaltvapWarning")


@pytest.mark.parametrize("name", KINDS)
def test_the_calculator_and_its_batch_agree_with_the_engine(name, tmp_path):
    kind, generator, path = KINDS[name], random.Random(1), tmp_path / "book.xlsx"
    model, first = kind.model(tmp_path), kind.find[0]

    def quantities(numbers):
        return {key: number * model.units[key] for key, number in numbers.items()}

    def answer(numbers, find, case):
        result = model.solve(quantities(numbers), find, case)
        return [result[key].magnitude for key in find]

    notices = sv.export(
        model, path, quantities(kind.drawn(lambda: 0.4)), kind.find, kind.cases[0], batch_rows=ROWS
    )
    assert not [notice for notice in notices if "cannot" in notice]
    live = Live(path)
    for case in kind.cases:
        numbers = kind.drawn(generator.random)
        expected = answer(numbers, kind.find, case)
        live.set({"chosen_case": case} if kind.cases[1:] else {}).type(**numbers, **{first: None})
        assert [live[f"out_{key}"] for key in kind.find] == close(expected, 1e-9)
    for blank in list(numbers)[:1]:
        inverse = {key: number for key, number in numbers.items() if key != blank} | {first: expected[0]}
        assert live.type(**inverse, **{blank: None})[f"out_{blank}"] == close(
            answer(inverse, [blank], case)[0], 1e-9
        )

    if shutil.which("soffice"):
        rows = [kind.drawn(generator.random) for _ in range(1 + ROWS * bool(kind.spans))]
        found = in_libreoffice(path, rows, case if kind.cases[1:] else None, kind.find)
        assert found == [close(answer(row, kind.find, case), 1e-9) for row in rows]


def in_libreoffice(path, rows, case, find):
    """The first row goes into the Calculator, and the others into the Batch."""
    workbook = openpyxl.load_workbook(path)
    typed = {f"in_{name}": number for name, number in rows[0].items()} | (
        {"chosen_case": case} if case else {}
    )
    for name, value in typed.items():
        sheet, row, column = places(workbook)[name]
        workbook[sheet].cell(row, column).value = value
    titles = [cell.value.split()[0] for cell in workbook["Batch"][3]] if rows[1:] else []
    for row, numbers in enumerate(rows[1:], 4):
        for name, number in numbers.items():
            workbook["Batch"].cell(row, 1 + titles.index(name)).value = number
    workbook.save(path)
    (copy,) = libreoffice([path], path.parent)
    batch = (
        list(openpyxl.load_workbook(copy, read_only=True, data_only=True)["Batch"].values)[3:]
        if titles
        else []
    )
    calculator = stored(copy)
    return [
        [calculator[f"out_{name}"] for name in find],
        *([row[titles.index(name)] for name in find] for row in batch),
    ]
