"""Each line is a row or is named in a notice, and each cell has one meaning."""

import io
import re
import sys

import pytest
from echo import column
from helpers import close, loaded

import saltvap_sym as sv
from saltvap_sym.datafiles.readers import text


@pytest.mark.parametrize(
    ("lines", "options", "pascals", "left_out"),
    [
        ("T p\n25 101.325\n30 102.100", "--unit p=kPa --unit T=K", [101325, 102100], []),
        ("T [K] p [kPa]\n25 101,3\n30 102,1", "", [101300, 102100], []),
        ("# T/K p/Pa\n25 1\n# off\n30 2", "", [1, 2], ["line 3"]),
        ("25 101.325\n30 102.100", "--column p=2 --unit p=kPa", [101325, 102100], []),
        ("No     p      t\n     [kPa]   [s]\n 1    2.0     5\n 2            6\n\nsaved by AB, 1.2.2024",
         "", [2000, None], ["line 6"]),
        ("Sample name   Air p [Pa]\nbrine one     5\nbrine two     6", "--column p=2", [5, 6], []),
        ("when p[Pa]\n2024-03-02 10:00:00 5\n2024-03-02 10:01:00 6", "", [5, 6], []),
        ("T p\n25 1\n30\n35 3", "--unit p=Pa --unit T=K", [1, None, 3], []),
        ("p [Pa]\n101 325\n99 000", "", [101325, 99000], []),
        ("| a | p [Pa] |\n|---|---|\n| b | 5 |", "", [5], ["line 2"]),
        ("n,p [Pa]\n1,5\n2,6\n\nSummary\nT [K],p [Pa]\n300,7", "", [5, 6], ["lines 5–7"]),
        ("n,p [Pa]\n1,5\n2,6\n\np [Pa],n\n7,3\n\nn,p [Pa]\n4,8", "", [5, 6, 8], ["lines 5–6", "line 8"]),
        ("n,p [Pa]\n1,5\n#2,99\n3,6", "", [5, 6], ["line 3"]),
        ("n,p [Pa]\n#1,5\n#2,6", "", [5, 6], []),
        ("n,p [Pa]\nA,5\nB,7\nMean,6\nSD,1.4", "", [5, 7], ["lines 4–5"]),
        ("n,p [Pa]\n1,5\n2,7\n\nKeskiarvo,6", "", [5, 7], ["line 5"]),
        ("case,p [Pa]\nmin,5\nmean,6\nmax,7", "", [5, 6, 7], []),
        ("who,p [Pa]\nAnn,5\nMax,6\n\nBo,7", "", [5, 6, 7], []),
        ("n,p [Pa]\nblank,-\nA,5", "", [None, 5], []),
        ("n,p [Pa]\nA,Over\nB,5", "", [None, 5], []),
        ("n,p [Pa]\n1,100\n\nn,p [kPa]\n2,100", "", [100, 1e5], ["line 4"]),
        ("n,p\n,Pa\n1,100\nn,p\n,bar\n2,1", "", [100, 1e5], ["lines 4–5"]),
        ("T,25\nOperator,AB\n\nn,p [Pa]\n1,5", "", [5], ["lines 1–2"]),
        ('"TOA5","site"\n"TIME","p"\n"TS","hPa"\n"","Avg"\n"2024-03-02 10:00",990',
         "", [99000], ["line 1", "line 4"]),
        ("Run,Pressure,Pressure\n,in,out\n,kPa,bar\n1,2,3", "--column p=out", [3e5], []),
        ("n,p [10^5 Pa]\n1,2", "", [2e5], []),
        ("n,p/10⁵ Pa\n1,2", "", [2e5], []),
        ("n,10^3 p/kPa\n1,2", "", [2], []),
        ("n,p×10^-3 (Pa)\n1,2", "", [2000], []),
        ("n,p [1000]\n1,2", "--unit p=Pa", [2000], []),
        ("10^3 p sat [kPa],n\n2,1", "--column p=1", [2], []),
        ("Run,Press\n1,25.5\n2,30.5\n3,35.5", "--column p=2 --unit p=Pa", [25.5, 30.5, 35.5], []),
        ("25.5,1\n30.5,2", "--column p=1 --unit p=Pa", [25.5, 30.5], []),
        ("Inlet p [bar],Outlet p [bar]\n2.5,1.5", "--column p=1", [2.5e5], []),
        ("date time p [Pa]\n2024-01-02 08:00 5\n2024-01-02 08:01 6", "", [5, 6], []),
        *((f"p [bar] {word},n\n3,1", "", [401325], []) for word in ("(rel)", "(gauge)", "(g)", "[ü]")),
        ("p,n\nbar,\n(g),\n3,1", "", [401325], []),
        ("Gauge pressure [bar],n\n3,1", "--column p=1 --unit p=barg", [401325], []),
        ("time,p [Pa]\n08:00,(null)\n08:01,5", "", [None, 5], []),
        ("id,p [Pa]\nA,(0.3)\nB,5", "", [None, 5], []),
        ("id,p [Pa]\nSTD,1\nB,2\n\nMean,1.5\nSD,0.7", "", [1, 2], ["lines 5–6"]),
        ("id,p [Pa]\nA,1\nB,2\nSD,0.7", "", [1, 2], ["line 4"]),
        ("id,p [Pa]\nA,1\nB,2\nMin,1\nMax,2\nMean ± SD,1.5\nCI95,1", "", [1, 2], ["lines 4–7"]),
        ("x,p [Pa]\n1,2\n2,4\n\nTotal\n3,6", "", [2, 4], ["lines 5–6"]),
        ("id,p [Pa]\n1,1\nSTD,2\n2,3\n\nblank,4\n4,5", "", [1, 2, 3, 4, 5], []),
        ("id,p [Pa]\nA,1\n\nN,2\nO,3", "", [1, 2, 3], []),
        ("id,p [Pa]\n#1,1\n#2,2\nblank,3\n#4,4", "", [1, 2, 3, 4], []),
        ("id,p [Pa],by\nA,1,jo\n\nC,,jo\nD,2,jo\n\nE,Over,jo\nF,3,jo", "", [1, None, 2, None, 3], []),
        ("n,p [Pa]\n1,1\nn,p [kPa]\n2,1\nn,p\n3,2\n,bar\n4,1", "", [1, 1e3, 2e3, 1e5], ["lines 3, 5 and 7"]),
        ("n,p [Pa] x 10^3\n1,2", '--unit "p=10^3 Pa"', [2000], []),
        ('"Log"\n"#","Abs Pres, kPa (LGR S/N: 1)"\n1,99.5', '--column "p=Abs Pres"', [99500], ["line 1"]),
        ("n,p_kPa\n1,2", "", [2000], []),
        ("p,unit\n2,kPa\n3,Pa", "", [2000, 3], []),
        ("n,p\n1,+   12.5 Pa\n2,-  0.5 kPa\n3,+0012.5Pa", "", [12.5, -500, 12.5], []),
        ("T [K];p [Pa]\n298,15;1,250", "", [1.25], []),
        ("T [K];p [Pa]\n298,15;1.250", "--decimal point", [1.25], []),
        ("T [K];p [Pa]\n298,15;1.5", "", [1.5], []),
        ("n;p [Pa]\n1;1.250,5\n2;2.000", "", [1250.5, 2000], []),
        ("n;p [Pa]\n1;1,5\n2;2.000", "", [1.5, None], []),
    ],
)  # fmt: skip
def test_what_is_read(echo, lines, options, pascals, left_out):
    ran = echo(lines + "\n", f"--find q {options}")
    assert column(ran.out, "q [Pa]") == [value and close(value) for value in pascals]
    assert sorted(re.findall(r"left out, as .*: (.*)", ran.err)) == sorted(left_out)


@pytest.mark.parametrize(
    ("lines", "options", "words"),
    [
        ("T [K];p [bar]\n298,15;1.250", "", "could be 1.250 or 1250"),
        ("T [K]\tp [bar]\n298.15\t1,250", "", "could be 1.250 or 1250"),
        ("p [Pa] x 10^3\n2", "", "both ways round"),
        ("n,p (x1000)\n1,2", "--unit p=Pa", "both ways round"),
        ("p 10^3 [Pa],n\n2,1", "", "both ways round"),
        ("p [Pa] (thousands),n\n2,1", "", "thousands"),
        ("p (gauge) [bar],n\n2,1", "--column p=1", "may not be absolute"),
        ("p,n\ngauge,\nbar,-\n3,1", "", "may not be absolute"),
        ("1,20.0\n2,25.0", "", "--column NAME=NUMBER and --unit NAME=UNIT"),
        ("p [Pa]\nkPa\n2", "", "another unit"),
        ("ln p\n2", "--column p=1 --unit p=Pa", "a function of p"),
        ("T\n25", "", "such as K, °C or °F"),
    ],
)
def test_what_it_asks(echo, lines, options, words):
    ran = echo(lines + "\n", options)
    assert ran.status == 2 and words in ran.err


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_odd_lines_far_down_a_long_file(echo, monkeypatch, ending):
    monkeypatch.setattr(text, "_BLOCK_CHARACTERS", 300)
    lines = ["n,p [Pa]", *(f"a,{i}" for i in range(500))]
    lines[301], lines[401] = "#a,300", '"two\nlines",400'
    ran = echo(ending.join([*lines, "", "Total,1"]), "--find q")
    assert column(ran.out, "q [Pa]") == [i for i in range(500) if i != 300]
    assert (
        "comment: line 302" in ran.err
        and "footer: line 504" in ran.err
        and "run on: lines 402–403" in ran.err
    )


def test_degrees_that_change_further_down(echo):
    ran = echo("T [C],n\n25,1\nF,\n77,2\nT K,n\n298.15,3\n", "--find U")
    assert column(ran.out, "U [K]") == close([298.15] * 3)


def test_a_title_that_says_per_solution(saltvap, tmp_path):
    (tmp_path / "in.csv").write_text("S [g/100 g] (solution)\n26.4\n")
    assert "give it as w" in saltvap("table composition in.csv --case NaCl --find m").err


def test_standard_input(saltvap, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("w;ä\n0,2;x\n".encode("utf-16"))))
    assert column(saltvap("table composition - --find S").out, "S [g/100 g]") == [close(25)]


def test_for_excel_keeps_the_dialect(echo):
    lines = "Probe;Masse [g];p [kPa]\nMüller;1,250;2,5\n"
    assert "--for-excel" in echo(lines, "--find q").err
    ran = echo(lines, "--find q --for-excel")
    assert ran.out == "\ufeffProbe;Masse [g];p [kPa];q [Pa];status\nMüller;1,250;2,5;2500,0;ok\n"
    assert "--for-excel" not in ran.err + echo("x\n1\n", "--find y").err


def test_fits_plots_and_curves_use_the_same_reader(tmp_path):
    sheet = """format = 1
    variables = { x = {}, y = {}, a = {}, z = {} }
    curves.f = { x = 'x', y = 'y' }
    equations = { line.formula = 'y = a*x', read.formula = 'z = f(x)' }
    """
    (path := tmp_path / "in.txt").write_text("n x y\n1 1 2\n#2 2 99\n3 3 6\n4 4 8\n\nMean 9 9\n")
    found = sv.fit(loaded(tmp_path, sheet, "line"), path, "a")
    assert (
        found["a"].magnitude == close(2)
        and "line 3" in str(found.warnings)
        and "line 7" in str(found.warnings)
    )
    result = loaded(tmp_path, sheet, "read").solve({"f": path, "x": 2})
    assert result.solutions[0]["z"].magnitude == close(4) and "line 7" in result.status
    with pytest.warns(sv.SaltvapWarning, match="left out"):
        sv.plot(loaded(tmp_path, sheet, "line"), None, {"a": 2}, "y", data=path, x="x")


def test_a_stored_table_keeps_every_row(tmp_path):
    sheet = """format = 1
    variables = { x = {}, y = {} }
    equations.a.formula = 'y = x'
    tables.t.csv = "run,x\\n1,2\\n#2,4\\nMean,3"
    tables.u.csv = "salt,25,50\\nA,1,2"
    """
    tables = loaded(tmp_path, sheet).tables
    assert tables["t"]["x"].magnitude.tolist() == [2, 4, 3] and list(tables["u"]) == ["salt", "25", "50"]


def test_show_keeps_a_file_from_elsewhere_to_itself(saltvap, tmp_path):
    (tmp_path / "private.csv").write_text("name,x\nsecret,1\n")
    (tmp_path / "paper").mkdir()
    sheet = "format = 1\nvariables.x = {}\nequations.a.formula = 'x = 1'\ntables.t.file = '../private.csv'"
    assert loaded(tmp_path / "paper", sheet).tables["t"]["name"] == ["secret"]
    shown = saltvap("show paper/sheet.toml:t").out
    assert "secret" not in shown and "outside" in shown


def test_two_columns_with_one_title_both_come_back(tmp_path):
    (tmp_path / "in.csv").write_text("note,w,note\na,0.2,b\n")
    found = sv.table("composition", tmp_path / "in.csv", find="S")
    assert (found["note"][0], found["note (2)"][0]) == ("a", "b")
