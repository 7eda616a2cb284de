import runpy
import zipfile

import openpyxl
import pytest
from helpers import GAS, ROOT, close, loaded, model
from spreadsheets import Live, places, stored

import saltvap_sym as sv
from saltvap_sym.excel import roots

BUILD = runpy.run_path(str(ROOT / "workbooks/build.py"))
KF = {"m": 0, "n": 2, "x_m": 0.272, "p_m": 2.8, "alpha": 33.8}


def shipped(name):
    return Live(ROOT / f"workbooks/{name}.xlsx")


def contents(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path, read_only=True)}


@pytest.mark.parametrize("name", BUILD["CALCULATORS"])
def test_a_shipped_workbook_is_fresh(name, tmp_path):
    BUILD["build"](name, tmp_path)
    same = contents(tmp_path / f"{name}.xlsx") == contents(ROOT / f"workbooks/{name}.xlsx")
    assert same, "run python workbooks/build.py"


def test_eq_15_is_small_and_has_stored_values_and_no_macro():
    path = ROOT / "workbooks/pedersen1949_tangent.xlsx"
    assert path.stat().st_size < 300_000 and stored(path)["out_x_n"] == close(0.16592983791, 1e-10)
    assert not [name for name in zipfile.ZipFile(path).namelist() if "vba" in name.lower()]
    workbook = openpyxl.load_workbook(path)
    sheet, row, column = places(workbook)["in_p_m"]
    assert workbook[sheet].protection.sheet and not workbook[sheet].protection.password
    assert not workbook[sheet].cell(row, column).protection.locked and not workbook.calculation.iterate


def test_both_roots():
    live = shipped("pedersen1949_tangent").type(**KF, p_mn=1.934)
    assert [live["out_x_n"], live["second_x_n"]] == close([0.200990434373, 0.354817248014], 1e-9)


@pytest.mark.parametrize(
    ("typed", "sentence"),
    [
        ({"x_n": 0.16}, "Leave one value blank."),
        ({"p_m": None}, "Leave only one value blank."),
        ({"p_m": "9,35"}, "p_m is not a number."),
        ({"x_m": 1.2}, "x_m must be 0 to 1."),
        ({"m": 0}, "No solution: the equations need m != n."),
        (KF | {"p_mn": 3.5}, "No solution found within the bounds."),
    ],
)
def test_a_sentence_stands_in_place_of_a_wrong_number(typed, sentence):
    live = shipped("pedersen1949_tangent").type(**typed)
    assert live["out_x_n"] == live["out_p_n"] == live["answer"] == sentence


def test_the_drop_down_brings_each_salts_coefficients_and_range():
    live = shipped("lee1998").set({"chosen_case": "HEAC"})
    assert live["out_P"] == close(6.5509231051, 1e-9)
    assert not live.type(m=8)["warnings"]
    assert "fitted range of TRIS" in live.set({"chosen_case": "TRIS"})["warnings"]
    assert live.set({"chosen_case": "TR*"})["out_P"] == "Choose a case from the list."


def test_a_batch_row_and_an_edited_curve():
    live = shipped("bogacz2016").set({("Batch", 5, 1): 42, ("Batch", 5, 2): 1.18261, ("Batch", 6, 1): 42})
    assert live["Batch", 5, 3] == close(36.141541148, 1e-9)
    assert (live["Batch", 6, 3], live["Batch", 6, 7]) == ("", "rho_m is blank.")
    assert live.set({("Curves", 8, 2): 0.3, ("Curves", 9, 2): 0.3})["out_w"] == close(30, 1e-9)
    assert "needs two or more pairs" in live.set({("Curves", 8, 2): "x"})["out_w"]


def test_names_that_differ_in_case_and_text_that_looks_like_a_formula(tmp_path):
    text = GAS.replace("Ideal gas", "=1+1").replace("'pressure'", "'=HYPERLINK(\"x\")'").replace("V", "P")
    values = {"n": "2 mol", "T": "25 °C", "P": "10 L"}
    sv.export(loaded(tmp_path, text), path := tmp_path / "out.xlsx", values, "p:bar")
    assert [stored(path)[name] for name in ("out_p", "in_P_2", "in_T")] == close([4.95791405911, 10, 25])
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
    assert {c.data_type for c in cells if str(c.value).startswith(("=1+1", "=HYPERLINK"))} == {"s"}


def test_what_cannot_be_put_into_cells_is_refused_or_marked(tmp_path):
    tangled, path = model("x*exp(x) + y*exp(y) = a", "x + sin(x) = y^3 + sinh(y) + b"), tmp_path / "out.xlsx"
    with pytest.raises(sv.InputError, match="do not reduce to one unknown"):
        sv.export(tangled, path, {"a": 3, "b": 0}, "x")
    assert not path.exists()
    assert "cannot solve for x" in " ".join(sv.export(tangled, path, {"x": 1, "b": 0}, "a"))
    assert "cannot solve for x" in Live(path).type(x=None, a=3)["out_x"]


def test_a_workbook_that_disagrees_with_the_solver_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(roots, "_HALVINGS", 12)
    with pytest.raises(sv.SaltvapError, match="nothing was written"):
        sv.export("pedersen1949:tangent", tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())
