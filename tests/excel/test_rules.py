"""Each of Excel's rules, broken on purpose."""

import io
import re
import zipfile

import openpyxl
import pytest
from helpers import ROOT
from openpyxl.formatting.rule import FormulaRule
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.formula import ArrayFormula
from spreadsheets import places

import saltvap_sym as sv
from saltvap_sym.excel.workbook import book, rows
from saltvap_sym.excel.workbook.rules import find_breaches


class SharedFormula(ArrayFormula):
    """openpyxl writes whatever attributes a formula of this class lists."""

    def __init__(self, index, cells="", text=None):
        self.attributes = {"t": "shared", "si": str(index)} | ({"ref": cells} if cells else {})
        self.text = text

    def __iter__(self):
        return iter(self.attributes.items())


def found(change):
    workbook, data = openpyxl.Workbook(), io.BytesIO()
    change(workbook)
    workbook.save(data)
    return list(find_breaches(data.getvalue()))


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
        ("B1*0.5555555555555556", "more than 15 digits"),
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


@pytest.mark.parametrize("formula", ["Other!A1*2", "Other!$A$1+B1", "SUM('Other'!A:A)"])
def test_only_an_ordinary_formula_may_refer_to_another_sheet(formula):
    def share(sheet):
        sheet["A1"], sheet["A2"] = SharedFormula(0, "A1:A2", f"={formula}"), SharedFormula(0)

    for kind, add in {
        "shared formula": share,
        "validation": lambda sheet: sheet.add_data_validation(DataValidation("list", formula, sqref="A1")),
        "conditional format": lambda sheet: sheet.conditional_formatting.add("A1", FormulaRule([formula])),
    }.items():
        breached = found(lambda workbook, add=add: (workbook.create_sheet("Other"), add(workbook.active)))
        assert f"refers to another sheet, which a {kind} must not" in " ".join(breached)
    assert not found(lambda workbook: workbook.active.cell(1, 1, SharedFormula(0, "A1:A2", '=B1&"Beware!"')))


def test_a_file_with_a_shared_formula_across_sheets_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(book, "names_a_sheet", lambda formula: False)
    with pytest.raises(sv.InputError, match=r"nothing was written.*BatchWorkings.*another sheet"):
        sv.export("water:virial", tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_file_with_a_number_of_300_digits_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "format_value", lambda value: ("", f"{1e300:.0f}"))
    with pytest.raises(sv.InputError, match=r"nothing was written.*stores the number"):
        sv.export("water:virial", tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", sorted((ROOT / "workbooks").glob("*.xlsx")), ids=lambda path: path.stem)
def test_a_shipped_workbook_keeps_the_rules_and_is_written_as_excel_writes(path):
    assert not list(find_breaches(path.read_bytes()))
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist() if name.endswith(".xml")}
    whole = "".join(parts.values())
    assert all(xml.startswith("<?xml ") for xml in parts.values())
    assert not re.search(r'inlineStr|t="n"|rgb="00|<workbookProtection', whole)
    shared = re.findall(r'<f t="shared"[^>]*[^/]>([^<]*)', whole)
    assert not [text for text in shared if re.search("!|si_", re.sub('"[^"]*"', "", text))]
    for chart in (xml for name, xml in parts.items() if "charts/" in name):
        assert re.search(r'<legend>.*<overlay val="0"', chart) and re.search('<varyColors val="0"', chart)
        assert chart.count("<numRef>") == chart.count("<numCache>") > 0
    front = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)["Calculator"]
    formats = {("Calculator", c.row, c.column): c.number_format for row in front for c in row if c.value}
    results = [place for name, place in places(path).items() if re.match("(u_)?out_|second_", name)]
    assert not [place for place in results if "General" in formats[place]]
