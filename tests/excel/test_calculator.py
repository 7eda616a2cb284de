import math
import re
import runpy
import sys
import zipfile
from xml.etree import ElementTree

import mpmath
import openpyxl
import pytest
from calculators import KINDS
from helpers import GAS, ROOT, close, loaded, model
from spreadsheets import Live, list_titles, places, read_part, read_values, stored

import saltvap_sym as sv
from saltvap_sym.excel.methods import newton, roots

BUILD = runpy.run_path(str(ROOT / "workbooks/build.py"))
KF = {"m": 0, "n": 2, "x_m": 0.272, "p_m": 2.8, "alpha": 33.8}
# By mpmath, eq. 15 has its greatest p_mn at x_n = 1/(n + 1).
KF_OUT_OF_REACH = (
    "No solution found within the bounds: "
    "with the other values as they are, p_mn can reach at most 3.29874 mmHg."
)


def shipped(name):
    return Live(ROOT / f"workbooks/{name}.xlsx")


def contents(path):
    """The text, number or formula of each cell that has one, by its sheet and its place."""
    texts = [
        "".join(item.itertext()) for item in ElementTree.fromstring(read_part(path, "xl/sharedStrings.xml"))
    ]
    cell = re.compile(r'<c r="(\w+)"[^>]*?( t="s")?>(<f[^>]*>[^<]*|<v>([^<]*))')
    return {
        (title, place): texts[int(value)] if is_text else content
        for i, title in enumerate(list_titles(path), 1)
        for place, is_text, content, value in cell.findall(read_part(path, f"xl/worksheets/sheet{i}.xml"))
    }


@pytest.mark.parametrize("name", BUILD["CALCULATORS"])
def test_a_shipped_workbook_is_fresh(name, tmp_path):
    BUILD["build"](name, tmp_path)
    same = contents(tmp_path / f"{name}.xlsx") == contents(ROOT / f"workbooks/{name}.xlsx")
    assert same, "run python workbooks/build.py"


def test_eq_15_is_small_and_has_stored_values_and_no_macro():
    path = ROOT / "workbooks/pedersen1949_tangent.xlsx"
    assert path.stat().st_size < 400_000 and stored(path)["out_x_n"] == close(0.16592983791, 1e-10)
    assert not [name for name in zipfile.ZipFile(path).namelist() if "vba" in name.lower()]
    workbook = openpyxl.load_workbook(path)
    sheet, row, column = places(path)["in_p_m"]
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
        (KF | {"p_mn": 3.5}, KF_OUT_OF_REACH),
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
    texts = [cell for cell in cells if str(cell.value).startswith(("=1+1", "=HYPERLINK"))]
    assert {(cell.data_type, cell.quotePrefix) for cell in texts} == {("s", True)}


def test_what_cannot_be_put_into_cells_is_refused_or_marked(tmp_path, monkeypatch):
    monkeypatch.setattr(newton, "_MOST_TORN", 1)
    tangled, path = model("x*exp(x) + y*exp(y) = a", "x + sin(x) = y^3 + sinh(y) + b"), tmp_path / "out.xlsx"
    with pytest.raises(sv.InputError, match="2 unknowns must be sought at once"):
        sv.export(tangled, path, {"a": 3, "b": 0}, "x")
    assert not path.exists()
    assert "cannot solve for x" in " ".join(sv.export(tangled, path, {"x": 1, "b": 0}, "a"))
    assert "cannot solve for x" in Live(path).type(x=None, a=3)["out_x"]


def test_too_large_a_batch_says_what_to_lower(tmp_path):
    with pytest.raises(sv.InputError, match=r"lower --batch-rows to [\d,]+"):
        sv.export("pitzer:saturated", tmp_path / "out.xlsx", batch_rows=2_000)


def test_units_are_chosen_beside_each_input_and_result(tmp_path):
    sv.export(
        loaded(tmp_path, GAS),
        path := tmp_path / "out.xlsx",
        {"n": "2 mol", "T": "25 °C", "V": "10 L"},
        "p:bar",
    )
    live = Live(path).set({"unit_in_T": "°F", "in_T": 77, "unit_out_p": "kPa", "unit_out_T": "K"})
    assert [live["out_p"], live["out_T"], live["answer"]] == [
        close(495.791405911),
        close(298.15),
        "p = 495.791 kPa",
    ]
    assert live.set({"unit_out_p": "mPa"})["out_p"] == "Choose the unit of p from the list."


@pytest.mark.parametrize(("name", "values", "find"), [
    ("pedersen1949_tangent", {"x_m": (0.1353, 0.002), "p_mn": (5.15, 0.05)}, "x_n"),
    ("pitzer_two_salts", {"T": (40, 0.5)}, "m_1"),
])  # fmt: skip
def test_an_uncertainty_is_the_inputs_own_times_the_slopes(name, values, find):
    live, middle = shipped(name), {key: value for key, (value, _) in values.items()}
    assert live.type(**middle)[f"u_out_{find}"] == ""
    parts = []
    for key, (value, spread) in values.items():
        ends = [live.type(**middle | {key: value + way * spread / 100})[f"out_{find}"] for way in (1, -1)]
        parts.append(50 * (ends[0] - ends[1]))
    live.type(**middle).set({f"u_in_{key}": spread for key, (_, spread) in values.items()})
    assert live[f"u_out_{find}"] == close(math.hypot(*parts), 1e-6) and " ± " in live["answer"]
    assert "must be a number" in live.set({f"u_in_{key}": -1})["answer"]


def test_the_drop_down_of_a_density_has_both_names_of_a_gram_per_litre():
    workbook = openpyxl.load_workbook(ROOT / "workbooks/bogacz2016.xlsx")
    cell = workbook.defined_names["unit_in_rho_m"].value.partition("!")[2].replace("$", "")
    (rule,) = (rule for rule in workbook["Calculator"].data_validations.dataValidation if cell in rule.sqref)
    assert {"g/L", "kg/m3"} <= set(rule.formula1.strip('"').split(","))
    live = shipped("bogacz2016").set({"unit_in_rho_m": "kg/m3", "in_rho_m": 1182.61})
    assert live["out_T_s"] == close(36.141541148, 1e-9)


def test_without_formualizer_the_workbook_is_written_and_the_notice_says_what_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "formualizer", None)
    (notice,) = sv.export("bogacz2016", path := tmp_path / "out.xlsx")
    assert "formualizer is not installed" in notice and stored(path)["out_T_s"] is None
    monkeypatch.undo()
    assert Live(path).set({})["out_T_s"] == close(36.141541148, 1e-9)


def test_where_no_process_can_be_started_the_workbook_is_the_same(tmp_path, monkeypatch):
    sv.export("water:virial", apart := tmp_path / "apart.xlsx")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    sv.export("water:virial", within := tmp_path / "within.xlsx")
    assert within.read_bytes() == apart.read_bytes()


def test_the_values_stored_in_each_row_of_a_batch_are_its_own():
    live, read = shipped("bogacz2016").set({}), read_values(ROOT / "workbooks/bogacz2016.xlsx")
    for title in ("Batch", "BatchWorkings"):
        rows = read(title)
        assert len(rows) == 53
        for row, values in enumerate(rows[3:], 4):
            found = [live[title, row, column] for column in range(1, len(values) + 1)]
            assert values == [close(x) if isinstance(x, float) else None if x == "" else x for x in found]


def test_the_table_of_a_sum_can_be_edited(tmp_path):
    sv.export(KINDS["a sum"].model(tmp_path), path := tmp_path / "out.xlsx", {"x": 2, "a": 1}, "y")
    live = Live(path).set({})
    rows = [["terms", "n", "J"], [None, 2.5, 0], [None, 0.75, 1], [None, 0.125, 3]]
    assert read_values(path)("Tables")[2:] == rows
    assert live.set({("Tables", 5, 2): 10, ("Tables", 6, 3): 4})["out_y"] == 2.5 + 10 * 2 + 0.125 * 16
    assert "lacks a number" in live.set({("Tables", 6, 3): None})["out_y"]
    assert live.set({("Tables", 6, 2): None}).type(x=0)["out_y"] == 2.5  # and 0^0 is 1


def test_a_cases_note_and_the_doubt_about_coupled_equations_are_shown():
    assert "Other solutions are not ruled out" in shipped("pitzer_two_salts").set({})["warnings"]
    live = shipped("pitzer_solubility").type(T=34)
    assert (
        not live["warnings"]
        and "mirabilite is metastable" in live.set({"chosen_case": "mirabilite"})["warnings"]
    )


def test_a_limit_a_value_out_of_bounds_and_lost_digits(tmp_path):
    mean = model("L = (a - b)/ln(a/b)", "a = T1 - c2", "b = T2 - c1", L=(0, 100))
    sv.export(mean, path := tmp_path / "out.xlsx", {"T1": 70, "T2": 29, "c1": 20, "c2": 60}, "L")
    live = Live(path).type(T1=70.6, T2=29.0, c1=23.8, c2=65.4)
    assert live["out_L"] == close(5.2, 1e-13) and not live["warnings"]
    assert "gives L = 200, but it must be 0 to 100." in live.type(T1=300, T2=250, c1=50, c2=100)["answer"]
    sv.export(model("y = sqrt(1 + x) - 1"), path, {"x": 3}, "y")
    assert "Rounding leaves few digits of y" in Live(path).type(x=1e-12)["warnings"]


def test_both_steady_states_of_a_chemostat_and_none_where_any_would_do(tmp_path):
    balances = model("D*X = mu*X", "D*(F - S) = 2*mu*X", "mu = 0.5*S/(1 + S)", X=(0, 99), S=(0, 99), D=(0, 9))
    sv.export(balances, path := tmp_path / "out.xlsx", {"D": 0.2, "F": 30}, "X", batch_rows=0)
    live = Live(path).type(D=0.25, F=21)
    assert [live["out_X"], live["second_X"]] == pytest.approx([0, 10], abs=1e-9)
    sv.export(model("a*x = b*x"), path, {"b": 2, "x": 1}, "a")
    assert isinstance(Live(path).type(x=0)["out_a"], str)
    sv.export(model("y = min(x + x^3 + sinh(x), 9)"), path, {"y": 2}, "x", batch_rows=0)
    assert isinstance(Live(path).type(y=9)["out_x"], str)


def test_rounding_gives_no_false_root_and_takes_none_out_of_bounds(tmp_path):
    sv.export(
        model("eta = 3/x^2*(x/tanh(x) - 1)", x=(0, 99)),
        path := tmp_path / "out.xlsx",
        {"eta": 0.8},
        "x",
        batch_rows=0,
    )
    assert stored(path)["out_x"] == close(
        float(mpmath.findroot(lambda x: 3 / x**2 * (x / mpmath.tanh(x) - 1) - 0.8, 2))
    )
    sv.export(model("z = a - b - c", z=(0, 1)), path, {"a": 1, "b": 0.1, "c": 0.2}, "z")
    assert Live(path).type(a=0.3)["out_z"] == 0


def test_a_narrow_peak_is_not_missed(tmp_path):
    peaks = model(
        "y = integral(exp(-((t - m)/w)^2), t, 0, inf)", "z = integral(1 + exp(-((t - m)/w)^2), t, 0, 100)"
    )
    sv.export(peaks, path := tmp_path / "out.xlsx", {"m": 60, "w": 20}, ["y", "z"], batch_rows=0)
    live, area = Live(path).type(w=2), 2 * math.sqrt(math.pi)
    assert [live["out_y"], live["out_z"]] == close([area, 100 + area], 1e-9)
    assert "too hard for cells" in live.type(w=0.01)["out_z"]


def test_long_and_deep_formulas_are_split_over_cells(tmp_path):
    horner, chain = "1", [f"x{i + 1} = x{i} + 1/x{i}" for i in range(70)]
    for _ in range(24):
        horner = f"1 + x0*({horner})"
    wide = " + ".join(f"sin({i}*x0)" for i in range(1, 280))
    sv.export(
        model(f"y = {horner}", f"z = {wide}", *chain),
        path := tmp_path / "out.xlsx",
        {"x0": 0.5},
        ["x70", "y", "z"],
        batch_rows=2,
    )
    x = 0.5
    for _ in range(70):
        x += 1 / x
    expected = [x, 2 - 0.5**24, sum(math.sin(i / 2) for i in range(1, 280))]
    assert [stored(path)[f"out_{name}"] for name in ("x70", "y", "z")] == close(expected)


def test_a_chart_with_more_cases_than_choose_can_take(tmp_path):
    text = "format = 1\nvariables = { x = {}, y = {}, k = {} }\nequations.line.formula = 'y = k*x'\n"
    text += "models.line = { equations = ['line'], chart = { x = 'x', y = 'y', tables = [%s] } }\n"
    text %= ", ".join(f"'t{i}'" for i in range(260))
    for i in range(260):
        text += f"cases.c{i}.values.k = {i}\n"
        text += f"tables.t{i} = {{ case = 'c{i}', csv = \"x,y\\n1,{i}\\n2,{2 * i}\" }}\n"
    sv.export(loaded(tmp_path, text, "line"), path := tmp_path / "out.xlsx", {"x": 3}, "y", "c1")
    front = openpyxl.load_workbook(path)["Calculator"]
    (rule,) = (rule for rule in front.data_validations.dataValidation if "C6" in rule.sqref)
    assert front.defined_names[rule.formula1].value == "Cases!$A$3:$A$263"
    live = Live(path).set({"chosen_case": "c259"})
    assert (live["out_y"], live["ChartData", 4, 4]) == (777, 518)


def test_a_workbook_that_disagrees_with_the_solver_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(roots, "_HALVINGS", 12)
    with pytest.raises(sv.SaltvapError, match="nothing was written"):
        sv.export("pedersen1949:tangent", tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())
