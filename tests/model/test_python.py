import pickle

import numpy as np
import pytest
import sympy as sp
from helpers import GAS, close, first, loaded, model

import saltvap_sym as sv
from saltvap_sym.model import batches


def test_arrays_broadcast_and_each_row_has_a_status():
    result = model("x^2 = a - b", x=(-2, 3)).solve({"a": np.array([[1], [9], [np.nan]]), "b": [0, 5]})
    np.testing.assert_allclose(first(result, "x"), [[-1, np.nan], [3, -2], [np.nan, np.nan]])
    kinds = [[text.partition(":")[0] for text in row] for row in result.status]
    assert kinds == [["2 solutions", "no solution"], ["ok", "2 solutions"], ["missing", "missing"]]
    with pytest.warns(sv.SaltvapWarning, match="2 rows: 2 solutions"):
        result["x"]


def test_many_rows_keep_their_accuracy():
    x = np.random.default_rng(0).uniform(0.05, 0.29, 70_000)
    P = 9.35 + 58.2 * 0.1353
    k = 58.2 / P
    p_mn = ((P * (1 - k * x)) ** (1 - k) * (x / 0.1353) ** k / 9.35 ** (3 - k)) ** -0.5
    tangent = sv.load("pedersen1949:tangent")
    np.testing.assert_allclose(first(tangent.solve({"x_n": x}, "p_mn", "NaBr"), "p_mn"), p_mn, 1e-12)
    back = tangent.solve({"p_mn": (p_mn, "mmHg")}, "x_n", "NaBr")
    np.testing.assert_allclose(first(back, "x_n"), x, 1e-12)
    assert back.complete and all("far apart" in warning for warning in back.warnings)


@pytest.mark.parametrize(
    ("formula", "declared", "odd"),
    [
        ("y = 2*x", {}, 1.5),
        ("y = 2*x", {}, np.nan),
        ("y = 2*x", {"y": (0, 5)}, 3),
        ("y = 2*x", {"x": (0, 5)}, 6),
        ("y = 2*x", {"y": {"valid": [0, 5]}}, 3),
        ("y = x/x + x", {}, 0),
        ("y = sqrt(x)^2", {}, -1),
        ("y = exp(ln(x))", {}, -1),
        ("y = 1/(x - 3)", {}, 3),
        ("y*(x - 0.3) = x - 0.1*3", {}, 0.3),
        ("sqrt(y) = x", {}, -1),
        ("y = (x + 1) - 1", {}, 1e-12),
        ("y = ln(x - 0.99999)", {}, 0.99999 + 1e-14),
    ],
)
def test_one_check_for_all_rows_lets_no_odd_row_through(formula, declared, odd, monkeypatch):
    x = np.append(np.linspace(1, 2, 30_000), odd)
    at_once = model(formula, **declared).solve({"x": x})
    monkeypatch.setattr(batches, "solve_by_cells", lambda *_: None)
    by_row = model(formula, **declared).solve({"x": x})
    np.testing.assert_array_equal(first(at_once, "y"), first(by_row, "y"))
    assert (at_once.status == by_row.status).all()


def test_a_worksheet_reworks_only_what_a_change_touches(tmp_path):
    sheet = loaded(tmp_path, GAS).worksheet({"n": "2 mol", "T": "25 °C", "V": "10 L"})
    assert sheet.solve()["p"].magnitude == close(495.791405911)
    sheet["T"] = "300 K"
    assert sheet.solve()["c"].magnitude == close(0.2) and sheet.recomputed == ["p"]
    del sheet["T"]
    sheet["p"] = "495791.405911 Pa"
    assert sheet["T:°C"].magnitude == close(25, 1e-9)
    with pytest.raises(sv.InputError):
        sheet.update({"n": "3 mol", "T": "-1 K"})
    assert sheet.inputs["n"].magnitude == 2


def test_sympy_comes_back_in_the_users_symbols():
    x, y = sp.symbols("x y", real=True)
    built = sv.from_sympy({"bowl": sp.Eq(y, x**2 + 1)})
    assert built.equations["bowl"] == sp.Eq(y, x**2 + 1)
    assert set(built.rearranged(x)) == {sp.sqrt(y - 1), -sp.sqrt(y - 1)}
    p_m, alpha, x_m, P = sp.symbols("p_m alpha x_m P")
    assert (sv.load("pedersen1949").equations["eq12"].rhs - p_m - alpha * x_m).expand() == 0
    assert sv.load("pedersen1949").equations["eq12"].lhs == P


def test_a_model_pickles_without_its_file(tmp_path):
    data = pickle.dumps(loaded(tmp_path, GAS))
    (tmp_path / "sheet.toml").unlink()
    result = pickle.loads(data).solve({"n": "2 mol", "T": "25 °C", "V": "10 L"})
    assert first(result, "p") == close(495.791405911)


def test_jupyter_gets_mathematics_and_text_stays_text(tmp_path):
    gas = loaded(tmp_path, GAS.replace("'pressure'", "'<script>'"))
    values = {"n": "2 mol", "T": "25 °C", "V": "10 L"}
    for shown in (gas, gas.solve(values), gas.worksheet(values)):
        page = shown._repr_html_()
        assert "<math" in page and "&lt;script&gt;" in page and "<script" not in page
