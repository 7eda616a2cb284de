"""Recalculate a workbook with new inputs, in formualizer, IronCalc or LibreOffice."""

import io
import os
import re
import shutil
import subprocess
import zipfile

import openpyxl
import pytest
from openpyxl.utils.cell import coordinate_to_tuple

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


def places(workbook):
    found = {name: next(iter(defined.destinations)) for name, defined in workbook.defined_names.items()}
    return {
        name: (sheet, *coordinate_to_tuple(cell.replace("$", ""))) for name, (sheet, cell) in found.items()
    }


class Live:
    """A workbook open in formualizer. A cell is a defined name, or (sheet, row, column)."""

    def __init__(self, path):
        self.places = places(openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True))
        self.book = pytest.importorskip("formualizer").load_workbook(str(path))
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


def stored(path):
    workbook = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    rows = list(workbook["Calculator"].values)
    found = (
        (name, row, column)
        for name, (sheet, row, column) in places(workbook).items()
        if sheet == "Calculator"
    )
    return {name: rows[row - 1][column - 1] for name, row, column in found}


def with_planted_values(path, folder):
    """A copy in which each formula's stored number is wrong, to show that it was worked out again."""
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(folder / path.name, "w") as copy:
        for name in source.namelist():
            copy.writestr(
                name,
                re.sub(rb"(</f>|<f[^>]*/>)<v>[-+.\deE]+</v>", rb"\1<v>%d</v>" % PLANTED, source.read(name)),
            )
    return folder / path.name


def ironcalc(path, names):
    book = pytest.importorskip("ironcalc").load_from_xlsx(str(path), "en", "UTC")
    book.evaluate()
    where = places(openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True))
    return {name: book.get_cell_value(0, *where[name][1:]) for name in names}


def libreoffice(paths, folder):
    """The recalculated copies."""
    (folder / "profile/user").mkdir(parents=True, exist_ok=True)
    (folder / "profile/user/registrymodifications.xcu").write_text(_ALWAYS_RECALCULATE)
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    options = ["--convert-to", "xlsx", "--outdir", folder / "recalculated"]
    subprocess.run([*command, *options, *paths], check=True, capture_output=True, timeout=900)
    return [folder / "recalculated" / path.name for path in paths]
