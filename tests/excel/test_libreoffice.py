"""All that needs LibreOffice, in one test, since it takes seconds to start.

Each check is a generator: it yields its workbooks, and is sent their recalculated copies.
"""

import random
import re
from contextlib import suppress

import openpyxl
import pytest
from calculators import BATCH_ROWS, KINDS, WANTED, answers, export_kind, export_shipped, state
from expressions import BATCHES, written
from helpers import GAS, ROOT, close, loaded
from hypothesis import settings
from spreadsheets import (
    PLANTED,
    libreoffice,
    needs_libreoffice,
    places,
    read_part,
    read_values,
    stored,
    with_inputs,
    with_planted_values,
)

import saltvap_sym as sv

MOLARITY = 0.46 * 1500 / 102.894


@needs_libreoffice
@pytest.mark.filterwarnings("ignore::saltvap_sym.SaltvapWarning")
def test_libreoffice_agrees(tmp_path, tmp_path_factory):
    references = [name for name in WANTED if not re.search("dilute|chord|rough|polymorph|boiling", name)]
    checks = {
        **{name: check_a_kind_and_its_batch(name, tmp_path, tmp_path_factory) for name in KINDS},
        **{name: check_each_blank(name, tmp_path, tmp_path_factory) for name in references},
        **{
            path.name: check_a_shipped_workbook(path, tmp_path)
            for path in (ROOT / "workbooks").glob("*.xlsx")
        },
        "percentages": check_that_a_percentage_means_what_its_cell_shows(tmp_path),
        "uncertainties": check_that_an_uncertainty_means_what_its_cell_shows(tmp_path),
        "expressions": check_random_expressions(tmp_path),
    }
    paths = {name: next(check) for name, check in checks.items()}
    every = [path for own in paths.values() for path in own]
    assert len({path.name for path in every}) == len(every)
    copies, failures = dict(zip(every, libreoffice(every, tmp_path), strict=True)), []
    for name, check in checks.items():
        try:
            with suppress(StopIteration):
                check.send([copies[path] for path in paths[name]])
        except Exception as failure:  # so that one does not hide the others
            failure.add_note(f"in the check of {name}")
            failures.append(failure)
    if failures:
        raise ExceptionGroup("LibreOffice disagrees", failures)


def check_a_kind_and_its_batch(name, folder, tmp_path_factory):
    """The first row of inputs goes into the Calculator, and the others into the Batch."""
    kind, generator = KINDS[name], random.Random(2)
    model, case = kind.model(folder), kind.cases[-1]
    path = export_kind(tmp_path_factory, name, model)
    rows = [kind.drawn(generator.random) for _ in range(1 + BATCH_ROWS * bool(kind.spans))]
    expected = [close(kind.answer(model, row, kind.find, case), 1e-9) for row in rows]
    titles = [title.split()[0] for title in read_values(path)("Batch")[2]] if rows[1:] else []
    cells = {f"in_{key}": number for key, number in rows[0].items()}
    cells |= {"chosen_case": case} if kind.cases[1:] else {}
    for row, numbers in enumerate(rows[1:], 4):
        cells |= {("Batch", row, 1 + titles.index(key)): number for key, number in numbers.items()}
    (copy,) = yield [with_inputs(path, folder / path.name, cells)]
    front, batch = stored(copy, path), read_values(copy)("Batch")[3:] if titles else []
    assert [
        [front[f"out_{key}"] for key in kind.find],
        *([row[titles.index(key)] for key in kind.find] for row in batch),
    ] == expected


def check_each_blank(reference, folder, tmp_path_factory):
    generator, path = random.Random(reference), export_shipped(tmp_path_factory, reference)
    numbers = state(reference, [generator.uniform(0.02, 0.98) for _ in range(9)])
    cells = {f"in_{name}": number for name, number in numbers.items()}
    copies = yield [
        with_inputs(path, folder / f"{path.stem} {i}.xlsx", cells | {blank: None})
        for i, blank in enumerate(cells)
    ]
    for blank, copy in zip(numbers, copies, strict=True):
        expected = answers(reference, numbers, blank)[0]
        assert stored(copy, path)[f"out_{blank}"] == pytest.approx(expected, rel=1e-9), blank


def check_a_shipped_workbook(path, folder):
    expected = {name: value for name, value in stored(path).items() if name.startswith("out_")}
    wrong = with_planted_values(path, folder)
    (copy,) = yield [wrong]
    planted, found = stored(wrong), stored(copy, path)
    assert {planted[name] for name in expected} == {PLANTED}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    if path.stem == "water":  # a negative result is shown with its sign
        assert "<text:p>-7.1361E+02</text:p>" in read_part(copy, "content.xml")


def retyped(source, path, cells):
    """A copy in which each cell has a value, or a value and a format."""
    workbook = openpyxl.load_workbook(source)
    for name, content in cells.items():
        sheet, row, column = places(source).get(name, name)
        cell = workbook[sheet].cell(row, column)
        cell.value, cell.number_format = content if isinstance(content, tuple) else (content, "General")
    workbook.save(path)
    return path


def check_that_a_percentage_means_what_its_cell_shows(folder):
    path = ROOT / "workbooks/composition.xlsx"
    copies = yield [
        retyped(path, folder / f"w{i}.xlsx", {"in_w": share, ("Batch", 4, 1): share})
        for i, share in enumerate([46, (0.46, "0%"), 0.46])
    ]
    for copy, expected in zip(copies, [MOLARITY, MOLARITY, MOLARITY / 100], strict=True):
        _, _, titles, first, *_ = read_values(copy)("Batch")
        assert [stored(copy, path)["out_c"], first[titles.index("c [mol/L]")]] == close([expected] * 2, 1e-5)
        assert first[-1] == "ok"


def check_that_an_uncertainty_means_what_its_cell_shows(folder):
    spreads = [  # what stands under ± and beside it, the uncertainty of T in K, and the remark
        (0.1, "as typed", 0.1, None),
        ((0.02, "0%"), "as typed", 6, "± is read as 2 % of the value."),
        ((0.001, "0.0%"), "as typed", 0.3, "± is read as 0.1 % of the value."),
        ((0.001, "0.0%"), "absolute", 0.1, "± is read as 0.1 K."),
        (2, "% of value", 6, None),
        ((0.02, "0%"), "% of value", 6, "± is read as 2 % of the value."),
    ]
    sv.export(loaded(folder, GAS), gas := folder / "gas.xlsx", {"n": "2 mol", "T": "300 K", "V": "10 L"}, "p")
    copies = yield [
        retyped(gas, folder / f"u{i}.xlsx", {"u_in_T": typed, "u_kind_T": kind})
        for i, (typed, kind, *_) in enumerate(spreads)
    ]
    row, width = places(gas)["in_T"][1], openpyxl.load_workbook(gas)["Calculator"].max_column
    for copy, (*_, kelvins, said) in zip(copies, spreads, strict=True):
        assert stored(copy, gas)["u_out_p"] == close(2 * 8.314462618 * kelvins / 10, 1e-9)
        assert dict(enumerate(read_values(copy)("Calculator")[row - 1], 1)).get(width) == said


def check_random_expressions(folder):
    drawn = []

    @settings(max_examples=3)
    @BATCHES
    def draw(exprs):
        drawn.extend(exprs)

    draw()
    expected = written(drawn, path := folder / "expressions.xlsx")
    (copy,) = yield [path]
    assert [row[0] for row in read_values(copy)("Sheet")[1:]] == expected
