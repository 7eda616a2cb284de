"""Each of Excel's rules, broken on purpose."""

import io
import zipfile

import openpyxl
import pytest
from helpers import ROOT
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation

import saltvap_sym as sv
from saltvap_sym.excel import saving
from saltvap_sym.excel.rules import breaches


def found(change):
    workbook, data = openpyxl.Workbook(), io.BytesIO()
    change(workbook)
    workbook.save(data)
    return list(breaches(data.getvalue()))


@pytest.mark.parametrize(
    ("formula", "breach"),
    [
        ("+".join(["B1"] * 2_800), "8,192 characters"),
        ("ABS(" * 65 + "1" + ")" * 65, "64 levels"),
        ("ABS(1))", "do not match"),
        ("CHOOSE(1" + ",1" * 255 + ")", "255 arguments"),
        ('"' + "a" * 256 + '"', "text of more than 255"),
        ("XLOOKUP(1,B1:B2,C1:C2)", "XLOOKUP, which is unknown"),
        ("in_T+1", "in_T, which is unknown"),
        ("Other!B1", "Other, which is unknown"),
        ("2*1E+309", "out of range"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_formula(formula, breach):
    (text,) = found(lambda workbook: workbook.active.cell(1, 1, f"={formula}"))
    assert breach in text and "the sheet Sheet" in text


def test_a_formula_at_the_limits_is_allowed():
    formula = "=" + "ABS(" * 63 + "CHOOSE(1" + ",Sheet!$B$1" * 254 + ")" * 64 + '&"' + "(a," * 85 + '"'
    assert not found(lambda workbook: workbook.active.cell(1, 1, formula))


@pytest.mark.parametrize("names", [["R"], ["T1"], ["CO2"], ["in_P", "in_p"], ["a b"]])
def test_a_bad_name(names):
    def define(workbook):
        for name in names:
            workbook.defined_names[name] = DefinedName(name, attr_text="Sheet!$A$1")

    assert len(found(define)) == 1


def test_a_bad_sheet_or_validation():
    assert found(lambda workbook: workbook.create_sheet("History")) == ["a sheet cannot be called History"]
    rule = DataValidation("decimal", errorTitle="a" * 33, sqref="A1")
    assert "errorTitle" in found(lambda workbook: workbook.active.add_data_validation(rule))[0]


def test_a_file_with_a_number_of_300_digits_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "_stored", lambda value: ("", f"{1e300:.0f}"))
    with pytest.raises(sv.InputError, match=r"nothing was written.*stores the number"):
        sv.export("water:virial", tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", sorted((ROOT / "workbooks").glob("*.xlsx")), ids=lambda path: path.stem)
def test_a_shipped_workbook_keeps_the_rules_and_its_blanks_have_no_type(path):
    assert not list(breaches(path.read_bytes()))
    assert b't="n"/>' not in zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml").replace(b" />", b"/>")
