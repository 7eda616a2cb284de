import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import close

import saltvap_sym as sv
from saltvap_sym import limits
from saltvap_sym.batch.job import TableJob
from saltvap_sym.datafiles.writers import xlsx as xlsx_writer

TABLE = "table maggiolo2011:pressure"
AT_15_KPA = 327.884799245


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def book(path, *lines):
    workbook = openpyxl.Workbook()
    for line in lines:
        workbook.active.append(line)
    workbook.save(path)
    return workbook


@pytest.mark.parametrize(
    ("text", "encoding", "options"),
    [
        *(
            ("run,P_w [kPa]\r\nµ,15.0\r\n", e, "")
            for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")
        ),
        ("run,P_w [kPa]\nµ,15.0\n", "cp1251", "--encoding cp1251"),
        ("run;P_w (kPa)\nµ;15,0\n", "utf-8", ""),
        ("run\tP_w/Pa\nµ\t1.5e4\n", "utf-8", ""),
        ("sep=|\nrun|p_w [kPa]\nµ|15\n", "utf-8", ""),
        ("Log, March\n\nrun, P_w\n,mbar\n\nµ, 150 \n,\n", "utf-8", ""),
        ("run,P_w\nµ,15 kPa\n", "utf-8", ""),
        ("run,Gauge\nµ,0.15\n", "utf-8", "--column P_w=Gauge --unit P_w=bar"),
        ("run;P_w [kPa]\nµ;15,000\n", "utf-8", "--decimal comma"),
    ],
)
def test_as_people_save_them(saltvap, tmp_path, text, encoding, options):
    (tmp_path / "in.csv").write_bytes(text.encode(encoding))
    (row,) = rows(saltvap(f"{TABLE} in.csv --find T {options}").out)
    assert (row["run"], float(row["T [K]"]), row["status"]) == ("µ", close(AT_15_KPA), "ok")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("run;P_w [kPa]\na;1,234\n", "", "could be 1.234 or 1234"),
        ("P_w\n15\n", "", "needs a unit"),
        ("P_w [K]\n15\n", "", "P_w is pressure"),
        ("P_w [kPa],P_w [bar]\n15,1\n", "", "are both P_w"),
        ("P_w [kPa]\n15\n", "--unit P_w=bar", "its title says kPa"),
        ("Gauge\n15\n", "", "--column"),
        ("15\n16\n", "", "no header"),
        ("", "", "is empty"),
        ("P_w [kPa]\n15\n", "-o in.csv", "will not write over"),
        ("P_w [kPa]\n15\n", "--sweep A_1=1:1e12:1", "limited to 20,000,000"),
    ],
)
def test_what_is_refused(saltvap, tmp_path, text, options, words):
    (tmp_path / "in.csv").write_text(text)
    ran = saltvap(f"{TABLE} in.csv --find T {options}")
    assert ran.status == 2 and words in ran.err and (tmp_path / "in.csv").read_text() == text


def test_a_unit_garbled_by_its_code_page_points_to_the_encoding(saltvap, tmp_path):
    (tmp_path / "in.csv").write_bytes("T [°C]\n50\n".encode("gbk"))
    ran = saltvap(f"{TABLE} in.csv --find P_w")
    assert ran.status == 2 and "give --encoding" in ran.err
    assert saltvap(f"{TABLE} in.csv --find P_w --encoding gbk").status == 0


def test_bad_rows_are_flagged_and_labels_are_kept(saltvap, tmp_path):
    (tmp_path / "in.csv").write_text("id,P_w [kPa]\n007,15\nNA,Over\n=1+1,#N/A\n-x,-1\n1e5,\n2,1e9\n")
    ran = saltvap(f"{TABLE} in.csv --find T")
    assert [row["id"] for row in rows(ran.out)] == ["007", "NA", "'=1+1", "'-x", "1e5", "2"]
    kinds = [row["status"].partition(":")[0] for row in rows(ran.out)]
    assert kinds == ["ok", "unreadable", "unreadable", "out of bounds", "missing", "no solution"]
    assert [bool(row["T [K]"]) for row in rows(ran.out)] == [True] + [False] * 5
    assert ran.status == 0 and "6 rows: 1 ok" in ran.err
    saltvap(f"{TABLE} in.csv --find T -o out.xlsx")
    labels = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"][1:4]
    assert [(cell.value, cell.data_type) for cell in labels] == [("007", "s"), ("NA", "s"), ("=1+1", "s")]


def test_each_row_is_solved_for_its_own_blank(saltvap, tmp_path):
    (tmp_path / "in.csv").write_text(f"T [K],P_w [kPa]\n{AT_15_KPA},\n,15\n")
    for row in (found := rows(saltvap(f"{TABLE} in.csv").out)):
        assert [float(row["T [K]"]), float(row["P_w [kPa]"])] == close([AT_15_KPA, 15], 1e-10)
    assert len(found) == 2


def test_several_solutions_are_said():
    (status,) = sv.table("maggiolo2011:activity_fit", {"a_w": [0.96]}, find="T")["status"]
    assert status.startswith("2 solutions")


def test_percentages_and_formulas_in_a_workbook(saltvap, tmp_path):
    workbook = book(tmp_path / "in.xlsx", ["w"], [0.2], ["=1/5"])
    workbook.active["A2"].number_format = "0%"
    workbook.create_sheet("Notes", 0).append(["nothing"])
    workbook.save(tmp_path / "in.xlsx")
    good, bad = rows(saltvap("table composition in.xlsx --find S").out)
    assert float(good["S [g/100 g]"]) == close(25) and "no stored value" in bad["status"]


def test_limits_on_workbooks(saltvap, tmp_path, monkeypatch):
    ran = saltvap(f"{TABLE} --sweep T=310:340:0.00002K --find P_w -o out.xlsx")
    assert "holds 1,048,576 rows" in ran.err
    book(tmp_path / "in.xlsx", ["P_w [kPa]"], [15], [16])
    monkeypatch.setattr(xlsx_writer, "EXCEL_ROWS", 2)
    assert "write a .csv" in saltvap(f"{TABLE} in.xlsx --find T -o out.xlsx").err
    with zipfile.ZipFile(tmp_path / "in.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2_000_000))
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1_000_000)
    assert "unpacks to 2 MB" in saltvap(f"{TABLE} in.xlsx --find T").err
    assert [path.name for path in tmp_path.iterdir()] == ["in.xlsx"]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_interrupt_leaves_the_old_file_whole(saltvap, tmp_path, monkeypatch, name):
    def interrupted(job, mark, blocks=TableJob.blocks):
        yield next(blocks(job))
        raise KeyboardInterrupt

    monkeypatch.setattr(TableJob, "blocks", interrupted)
    (tmp_path / name).write_text("old")
    assert saltvap(f"{TABLE} --sweep T=310:340:1K --find P_w -o {name}").status == 130
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_sweeps_include_their_end_and_make_a_grid():
    found = sv.table("composition", sweep=["w=0.1:0.3:0.1", "M=50,100 g/mol"], find="m")
    assert found["w"].tolist() == [0.1, 0.1, 0.2, 0.2, 0.3, 0.3]
    assert found["m [mol/kg]"][2:4] == close([5, 2.5])


def test_a_column_of_uncertainties():
    found = sv.table("composition", {"S [g/100 g]": [25, 25], "u(S)": [1, np.nan]}, find="w")
    assert found["u(w)"][0] == close(0.01 / 1.25**2)
    assert found["status"].tolist() == ["ok", "warning: u(S) is blank, and is taken as 0"]


def test_a_dataframe_keeps_its_index_and_other_columns():
    frame = pd.DataFrame(
        {"when": pd.to_datetime(["2020-01-01"] * 2), "P_w [kPa]": [15, -1]}, index=["b", "a"]
    )
    found = sv.table("maggiolo2011:pressure", frame, find="T")
    pd.testing.assert_frame_equal(found[frame.columns], frame)
    assert found.loc["b", "T [K]"] == close(AT_15_KPA) and found.loc["a", "status"].startswith(
        "out of bounds"
    )
