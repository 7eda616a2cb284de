"""A typed % sign, in LibreOffice, which reads a cell's format, and in formualizer, which cannot."""

import openpyxl
import pytest
from helpers import GAS, ROOT, close, loaded
from spreadsheets import Live, libreoffice, needs_libreoffice, places, stored

import saltvap_sym as sv

COMPOSITION = ROOT / "workbooks/composition.xlsx"
MOLARITY = 0.46 * 1500 / 102.894
SHARES = """format = 1
variables = { x = {}, y = {}, k = { unit = '%' }, s = { unit = '%', bounds = [0, 100] } }
curves.share = { x = 'x', y = 's', table = 'points' }
tables.points.csv = "x,s [%]\\n0,20\\n10,40"
tables.terms.csv = "n [%]\\n30\\n50"
equations.line.formula = 'y = k*x + share(x) + sum(n, terms)'
cases = { a.values.k = '0.5 %', b.values.k = '60 %' }
"""


def remark(values):
    return values[-1] or ""


def remark_on(live, name):
    row = live.places[f"in_{name}"][1]
    return next(filter(None, (live["Calculator", row, column] for column in (12, 11, 10))), "")


def retyped(source, path, cells):
    """A copy in which each cell has a value, or a value and a format."""
    workbook = openpyxl.load_workbook(source)
    for name, content in cells.items():
        sheet, row, column = places(workbook).get(name, name)
        cell = workbook[sheet].cell(row, column)
        cell.value, cell.number_format = content if isinstance(content, tuple) else (content, "General")
    workbook.save(path)
    return path


def rows_of(path, title):
    return list(openpyxl.load_workbook(path, data_only=True)[title].values)


@pytest.fixture(scope="module")
def gas(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gas")
    sv.export(loaded(folder, GAS), folder / "gas.xlsx", {"n": "2 mol", "T": "300 K", "V": "10 L"}, "p")
    return folder / "gas.xlsx"


@needs_libreoffice
def test_where_formats_are_read_a_number_means_what_its_cell_shows(gas, tmp_path):
    shares = [46, (0.46, "0%"), 0.46]
    spreads = [  # what stands under ± and beside it, the uncertainty of T in K, and the remark
        (0.1, "as typed", 0.1, ""),
        ((0.02, "0%"), "as typed", 6, "± is read as 2 % of the value."),
        ((0.001, "0.0%"), "as typed", 0.3, "± is read as 0.1 % of the value."),
        ((0.001, "0.0%"), "absolute", 0.1, "± is read as 0.1 K."),
        (2, "% of value", 6, ""),
        ((0.02, "0%"), "% of value", 6, "± is read as 2 % of the value."),
    ]
    paths = [
        retyped(COMPOSITION, tmp_path / f"w{i}.xlsx", {"in_w": share, ("Batch", 4, 1): share})
        for i, share in enumerate(shares)
    ]
    paths += [
        retyped(gas, tmp_path / f"u{i}.xlsx", {"u_in_T": typed, "u_kind_T": kind})
        for i, (typed, kind, *_) in enumerate(spreads)
    ]
    copies = libreoffice(paths, tmp_path)
    for copy, expected in zip(copies, [MOLARITY, MOLARITY, MOLARITY / 100], strict=False):
        _, _, titles, first, *_ = rows_of(copy, "Batch")
        assert [stored(copy)["out_c"], first[titles.index("c [mol/L]")]] == close([expected] * 2, 1e-5)
        assert first[-1] == "ok"
    row = Live(gas).places["in_T"][1]
    for copy, (*_, kelvins, said) in zip(copies[len(shares) :], spreads, strict=True):
        assert stored(copy)["u_out_p"] == close(2 * 8.314462618 * kelvins / 10, 1e-9)
        assert remark(rows_of(copy, "Calculator")[row - 1]) == said


@pytest.mark.parametrize("number", [0.46, 1])
def test_elsewhere_a_remark_says_how_what_may_be_a_percentage_is_read(number):
    live = Live(COMPOSITION).set({"in_w": number, ("Batch", 4, 1): number})
    assert remark_on(live, "w") == f"Read as {number} %."
    assert live["Batch", 4, 7].startswith(f"w is read as {number} %: this program cannot tell")
    live.set({"in_w": 4.6, ("Batch", 4, 1): 4.6})  # 460 % is out of bounds
    assert (remark_on(live, "w"), live["Batch", 4, 7]) == ("", "ok")


def test_and_how_an_uncertainty_is(gas):
    live = Live(gas).set({"u_in_T": 0.02, "in_T": 500})
    assert remark_on(live, "T") == "± is read as 0.02 K. Outside the fitted range, 250 to 400 K."
    live.set({"u_in_T": 2, "u_kind_T": "% of value", "in_T": 300})
    assert live["u_out_T"] == close(6) and not remark_on(live, "T")
    assert "Choose from the list" in live.set({"u_kind_T": "relative"})["out_p"]


@pytest.mark.parametrize(
    ("sheet", "cells"),
    [
        ("Curves", {("Curves", 4, 2): 0.2}),
        ("Tables", {("Tables", 4, 2): 0.3}),
        ("Cases", {("Cases", 5, 3): 1.5, "chosen_case": "own values"}),
    ],
)
def test_and_how_the_other_sheets_are(tmp_path, sheet, cells):
    sv.export(loaded(tmp_path, SHARES), path := tmp_path / "out.xlsx", {"x": 5}, "y", "a")
    live = Live(path).set({})
    assert (live["out_y"], live["warnings"], live["Batch", 4, 3]) == (close(0.025 + 0.3 + 0.8), "", "ok")
    live.set(cells)
    assert f"On the sheet {sheet}" in live["warnings"] and f"On the sheet {sheet}" in live["Batch", 4, 3]
