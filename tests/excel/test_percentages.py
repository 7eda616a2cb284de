"""A typed % sign in formualizer, which unlike LibreOffice cannot read a cell's format."""

import pytest
from helpers import GAS, ROOT, close, loaded
from spreadsheets import Live

import saltvap_sym as sv

COMPOSITION = ROOT / "workbooks/composition.xlsx"
SHARES = """format = 1
variables = { x = {}, y = {}, k = { unit = '%' }, s = { unit = '%', bounds = [0, 100] } }
curves.share = { x = 'x', y = 's', table = 'points' }
tables.points.csv = "x,s [%]\\n0,20\\n10,40"
tables.terms.csv = "n [%]\\n30\\n50"
equations.line.formula = 'y = k*x + share(x) + sum(n, terms)'
cases = { a.values.k = '0.5 %', b.values.k = '60 %' }
"""


def remark_on(live, name):
    row = live.places[f"in_{name}"][1]
    return next(filter(None, (live["Calculator", row, column] for column in (12, 11, 10))), "")


@pytest.mark.parametrize("number", [0.46, 1])
def test_a_remark_says_how_what_may_be_a_percentage_is_read(number):
    live = Live(COMPOSITION).set({"in_w": number, ("Batch", 4, 1): number})
    assert remark_on(live, "w") == f"Read as {number} %."
    assert live["Batch", 4, 7].startswith(f"w is read as {number} %: this program cannot tell")
    live.set({"in_w": 4.6, ("Batch", 4, 1): 4.6})  # 460 % is out of bounds
    assert (remark_on(live, "w"), live["Batch", 4, 7]) == ("", "ok")


def test_and_how_an_uncertainty_is(tmp_path):
    sv.export(
        loaded(tmp_path, GAS), gas := tmp_path / "gas.xlsx", {"n": "2 mol", "T": "300 K", "V": "10 L"}, "p"
    )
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
