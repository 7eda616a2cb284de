"""Recalculate a workbook with new inputs, in formualizer, IronCalc or LibreOffice."""

import os
import re
import shutil
import subprocess
import zipfile
from xml.etree import ElementTree

import pytest
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter
from python_calamine import CalamineWorkbook

PLANTED = -123456.0
needs_libreoffice = pytest.mark.skipif(
    not shutil.which("soffice") and "SALTVAP_NEED_LIBREOFFICE" not in os.environ,
    reason="LibreOffice is absent",
)
_ALWAYS_RECALCULATE = """<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop></item>
</oor:items>"""


def read_part(path, name):
    with zipfile.ZipFile(path) as archive:
        return archive.read(name).decode()


def find_in_workbook(path, tag):
    return ElementTree.fromstring(read_part(path, "xl/workbook.xml")).findall(f".//{{*}}{tag}")


def list_titles(path):
    return [sheet.get("name") for sheet in find_in_workbook(path, "sheet")]


def places(path):
    """The sheet, row and column of each of the workbook's own defined names."""
    names = [name for name in find_in_workbook(path, "definedName") if "localSheetId" not in name.attrib]
    found = {name.get("name"): name.text.replace("$", "").split("!") for name in names}
    return {name: (sheet, *coordinate_to_tuple(cell)) for name, (sheet, cell) in found.items()}


class Live:
    """A workbook open in formualizer. A cell is a defined name, or (sheet, row, column)."""

    def __init__(self, path):
        formualizer = pytest.importorskip("formualizer")
        settings = formualizer.EvaluationConfig()
        settings.enable_parallel = False  # its threads only take the cores from other tests
        config = formualizer.WorkbookConfig(eval_config=settings)
        self.book = formualizer.Workbook.from_bytes(path.read_bytes(), config=config)
        self.places = places(path)
        self.inputs = [name[3:] for name in self.places if name.startswith("in_")]

    def set(self, cells):
        for cell, value in cells.items():
            self.book.set_value(*self.places.get(cell, cell), value)
        self.book.evaluate_all()
        return self

    def type(self, **values):
        return self.set({f"in_{name}": value for name, value in values.items()})

    def __getitem__(self, cell):
        return self.book.get_value(*self.places.get(cell, cell))


def read_values(path):
    """A function that gives the rows of stored values of a sheet, with None for a cell that has none."""
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)

    def read(title):
        rows = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
        return [[None if value == "" else value for value in row] for row in rows]

    return read


def stored(path, original=None):
    """The stored value of each named cell of the Calculator. A converted file needs its `original`."""
    rows = read_values(path)("Calculator")
    cells = {(r, c): value for r, row in enumerate(rows, 1) for c, value in enumerate(row, 1)}
    named = places(original or path).items()
    return {name: cells.get((row, column)) for name, (sheet, row, column) in named if sheet == "Calculator"}


def copy_with_changes(path, target, change):
    """A copy in which `change` gives each sheet's XML from its title and its old XML.

    openpyxl would take seconds to load and save a large workbook.
    """
    titles = {f"xl/worksheets/sheet{i}.xml": title for i, title in enumerate(list_titles(path), 1)}
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(target, "w") as copy:
        for name in source.namelist():
            data = source.read(name)
            copy.writestr(name, change(titles[name], data.decode()) if name in titles else data)
    return target


def with_planted_values(path, folder):
    """A copy in which each formula's stored number is wrong, to show that it was worked out again."""

    def plant(_, xml):
        return re.sub(r"(</f>|<f[^>]*/>)<v>[-+.\deE]+</v>", rf"\1<v>{PLANTED:.0f}</v>", xml)

    return copy_with_changes(path, folder / path.name, plant)


def with_inputs(path, target, cells):
    """A copy with these values typed in, and no stored results. Cells are given as to `Live`."""
    named = places(path)
    typed = {named.get(cell, cell): value for cell, value in cells.items()}

    def type_in(title, xml):
        for (sheet, row, column), value in typed.items():
            if sheet == title:
                content = "/>" if value is None else f"><v>{value}</v></c>"
                if isinstance(value, str):
                    content = f' t="inlineStr"><is><t>{value}</t></is></c>'
                old = rf'(<c r="{get_column_letter(column)}{row}" s="\d+")(?:/>|.*?</c>)'
                xml, count = re.subn(old, rf"\1{content}", xml)
                assert count == 1
        return re.sub(r"(</f>|<f[^>]*/>)<v[^>]*>[^<]*</v>", r"\1", xml)

    return copy_with_changes(path, target, type_in)


def ironcalc(path, names):
    book = pytest.importorskip("ironcalc").load_from_xlsx(str(path), "en", "UTC")
    book.evaluate()
    where = places(path)
    return {name: book.get_cell_value(0, *where[name][1:]) for name in names}


def libreoffice(paths, folder):
    """The recalculated copies, as .ods files, which hold what each cell shows as well as its value."""
    (folder / "profile/user").mkdir(parents=True, exist_ok=True)
    (folder / "profile/user/registrymodifications.xcu").write_text(_ALWAYS_RECALCULATE)
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    options = ["--convert-to", "ods", "--outdir", folder / "recalculated"]
    subprocess.run([*command, *options, *paths], check=True, capture_output=True, timeout=900)
    return [folder / "recalculated" / f"{path.stem}.ods" for path in paths]
