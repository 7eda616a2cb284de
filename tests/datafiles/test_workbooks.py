import datetime
import re
import struct
import subprocess
import zipfile

import openpyxl
import pytest
from echo import column
from helpers import close
from spreadsheets import needs_libreoffice


def book(*lines, formats=()):
    workbook = openpyxl.Workbook()
    for line in lines:
        workbook.active.append(line)
    for cell, code in dict(formats).items():
        workbook.active[cell].number_format = code
    return workbook


def saved(workbook, path, /, **edits):
    """`edits` change the text of the parts whose names hold their keys."""
    workbook.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            for key, edit in edits.items():
                text = edit(text) if key in name else text
            archive.writestr(name, text)
    return path


def tricky():
    """x is 0.753 in every row that can be read."""
    lines = [["x [%]"], [75.3], [0.753], [75.3], [None], ["=1/0"], [75.3]]
    workbook = book(
        *([n or "n", *line] for n, line in enumerate(lines)), formats={"B2": "0.0_%", "B3": "0.0%"}
    )
    workbook.active.merge_cells("B4:B5")
    workbook.active.row_dimensions[7].hidden = True
    old = workbook.create_sheet("old")
    old.append(["x", "T [K]"])
    old.append([True, 2])
    old.sheet_state = "hidden"
    return workbook


def check_tricky(ran, fault):
    assert column(ran.out, "y") == [*[close(0.753)] * 4, None, close(0.753)]
    assert fault in ran.out and "'old' (hidden)" in ran.err and "read all the same: line 7" in ran.err


def strict(text):
    text = text.replace("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml")
    return text.replace(
        "schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"
    )


@pytest.mark.parametrize(
    "edits",
    [
        {},
        {"": strict},
        {"sheet1": lambda text: re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace("xmlns=", "xmlns:x=")},
        {"sheet1": lambda text: re.sub(r' r="[AB]\d"', "", text)},
    ],
    ids=["plain", "strict", "prefixed", "unnumbered"],
)
def test_xlsx(echo, tmp_path, edits):
    check_tricky(echo(saved(tricky(), tmp_path / "in.xlsx", **edits), "--find y"), "no stored value")


@needs_libreoffice
@pytest.mark.parametrize("kind", ["xls", "ods", "xlsx"])
def test_as_libreoffice_saves_it(echo, tmp_path, kind):
    (tmp_path / "first").mkdir()
    tricky().save(tmp_path / "first/in.xlsx")
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    subprocess.run(
        [*command, "--convert-to", kind, "first/in.xlsx"], check=True, capture_output=True, timeout=300
    )
    check_tricky(echo(tmp_path / f"in.{kind}", "--find y"), "#DIV/0!")
    assert column(echo(tmp_path / f"in.{kind}", "--find y --worksheet old").out, "y") == [None]


def record(kind, body=b""):
    return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(body)]) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def links(*pairs):
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    items = (f'<Relationship Id="r{i}" Type="{kind}/{k}" Target="{t}"/>' for i, (k, t) in enumerate(pairs))
    space = "http://schemas.openxmlformats.org/package/2006/relationships"
    return f'<Relationships xmlns="{space}">{"".join(items)}</Relationships>'


def test_xlsb(echo, tmp_path):
    """The records are written out from [MS-XLSB], since nothing here can save the format."""

    def sheet(cells, after=b""):
        rows = b""
        for row, (kind, style, body) in enumerate(cells):
            rows += record(0, struct.pack("<IIHBBBI", row, 0, 300, 0, 0x10 * (row == 6), 0, 0))
            rows += record(kind, struct.pack("<II", 0, style) + body)
        size = record(148, struct.pack("<4I", 0, len(cells) - 1, 0, 0))
        return record(129) + size + record(145) + rows + record(146) + after + record(130)

    whole, share = struct.pack("<d", 75.3), struct.pack("<d", 0.753)
    cells = [
        (6, 0, wide("x [%]")),
        (5, 1, whole),
        (5, 2, share),
        (5, 0, whole),
        (1, 0, b""),
        (3, 0, b"\7"),
        (5, 0, whole),
    ]
    styles = [
        record(615, struct.pack("<I", 1)),
        record(44, struct.pack("<H", 164) + wide("0.0_%")),
        record(616),
    ]
    styles += [
        record(617, struct.pack("<I", 3)),
        *(record(47, struct.pack("<HH12x", 0, n)) for n in (0, 164, 10)),
    ]
    sheets = [
        record(156, struct.pack("<II", i, i + 1) + wide(f"r{i}") + wide(n))
        for i, n in enumerate(["new", "old"])
    ]
    parts = {
        "_rels/.rels": links(("officeDocument", "xl/workbook.bin")),
        "xl/_rels/workbook.bin.rels": links(
            ("worksheet", "worksheets/1.bin"), ("worksheet", "worksheets/2.bin"), ("styles", "styles.bin")
        ),
        "xl/workbook.bin": b"".join(
            [record(131), record(143), *sheets, record(144), record(157, bytes(26)), record(132)]
        ),
        "xl/styles.bin": b"".join([*styles, record(618)]),
        "xl/worksheets/1.bin": sheet(cells, record(176, struct.pack("<4I", 3, 4, 0, 0))),
        "xl/worksheets/2.bin": sheet(cells[:2]),
    }
    with zipfile.ZipFile(tmp_path / "in.xlsb", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    check_tricky(echo(tmp_path / "in.xlsb", "--find y"), "#DIV/0!")


@pytest.mark.parametrize(("on_load", "expected"), [("1", None), ("0", 0)])
def test_a_stored_zero_is_a_placeholder_if_the_workbook_asks_to_be_calculated(
    echo, tmp_path, on_load, expected
):
    path = saved(
        book(["x"], ["=2-2"]),
        tmp_path / "in.xlsx",
        sheet1=lambda text: re.sub(r"<v ?/>|<v></v>", "<v>0</v>", text),
        workbook=lambda text: text.replace('fullCalcOnLoad="1"', f'fullCalcOnLoad="{on_load}"'),
    )
    assert column(echo(path, "--find y").out, "y") == [expected]


def test_titles_under_a_merged_one_and_a_formula_that_sums_up(echo, tmp_path):
    workbook = book(
        ["n", "Pressure [kPa]"],
        [None, "in", "out"],
        [1, 2, 3],
        [2, 4, 5],
        [3, 9],
        [None, None, "=AVERAGE(C3:C4)"],
    )
    for area in ("A1:A2", "B1:C1", "B5:C5"):
        workbook.active.merge_cells(area)
    ran = echo(saved(workbook, tmp_path / "in.xlsx"), "--column p=out --find q")
    assert column(ran.out, "q [Pa]") == [3000, 5000, None]
    assert "merged with the cell on its left" in ran.out and "footer: line 6" in ran.err


def test_what_a_format_says_of_a_number(echo, tmp_path):
    formats = {"A2": '0 "kPa"', "A3": '0 "bar"', "A4": "0,"}
    ran = echo(saved(book(["p [kPa]"], [2], [2], [2000], formats=formats), tmp_path / "in.xlsx"), "--find q")
    assert column(ran.out, "q [Pa]") == [2000, None, None] and "shown in bar" in ran.out


def test_what_passes_through_keeps_its_form(echo, tmp_path):
    formats = {"A2": "dd.mm.yyyy", "B2": "000", "C2": "0.00", "D2": "yyyy-mm-dd hh:mm"}
    lines = (
        ["day", "id", "x_x000D_\n[-]", "when"],
        [datetime.date(2026, 2, 1), 7, 1.1, datetime.datetime(2026, 2, 1)],
    )
    path = saved(book(*lines, formats=formats), tmp_path / "in.xlsx")
    assert echo(path, "--find y").out.endswith("2026-02-01,007,1.10,2026-02-01 00:00:00,1.1,ok\n")
    echo(path, "--find y -o out.xlsx")
    page = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert {cell: page[cell].number_format for cell in formats} == formats and page["A2"].value.day == 1


def test_names_that_look_like_numbers_stay_text(echo, tmp_path):
    echo("sample,run,m [g],x\n1.1,1,2.50,1.0\n1.10,2,2.5,2\n", "--find y -o out.xlsx")
    rows = openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows(
        min_row=2, max_col=4, values_only=True
    )
    assert list(rows) == [("1.1", 1, 2.5, 1), ("1.10", 2, 2.5, 2)]


def test_a_stray_cell_and_a_damaged_file_are_refused(echo, tmp_path):
    workbook = book(["x"], [1])
    workbook.active["XFD1048576"] = 1
    assert "stray cell" in echo(saved(workbook, tmp_path / "in.xlsx")).err
    for start in (b"PK\3\4", b"\xd0\xcf\x11\xe0"):
        (tmp_path / "in.xlsx").write_bytes(start + bytes(600))
        assert "is damaged" in echo(tmp_path / "in.xlsx").err
