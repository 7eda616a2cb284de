"""Write the generated pages and pictures again: python docs/build.py"""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

import saltvap_sym as sv
from saltvap_sym.checking.figures import audit_figure
from saltvap_sym.cli.main import main
from saltvap_sym.document import Code, Grid, Heading, Paragraph, render_markdown
from saltvap_sym.sheet.describe import describe_sheet, format_reference
from saltvap_sym.sheet.library import open_sheet
from saltvap_sym.shell import join_command

DOCS = Path(__file__).resolve().parent
COMPARISONS = runpy.run_path(str(DOCS / "comparisons.py"))
NOTICE = "<!-- Made from the sheets by docs/build.py. -->\n"


def sheet_page(sheet):
    yield from describe_sheet(sheet)
    yield Heading("Worked commands")
    for model in sheet.models.values():
        if example := model.example:
            name = format_reference(sheet, model)
            result = sv.load(name).solve(example.values, example.find, example.case)
            yield Code(f"$ {join_command(['saltvap', 'solve', name, *example.words])}\n{result}")


def errata_page(sheets):
    audits = [
        audit_figure(sheet, figure) for sheet in sheets for figure in sheet.figures.values() if figure.right
    ]
    yield Heading("Errata", 1)
    yield Paragraph(
        "Where a printed figure differs from what saltvap check works out. The texts available to us are "
        "machine extractions, so a fault may be the extraction's and not the printed page's."
    )
    yield Heading("Slips")
    slips = [[a.sheet, a.name, a.printed, a.recomputed, a.reason] for a in audits if a.kind == "slip"]
    yield Grid(["sheet", "figure", "printed", "recomputed", "reason"], slips)
    yield Heading("Suspect entries in tables")
    tables = [(sheet, table) for sheet in sheets for table in sheet.tables.values()]
    suspects = [[f"{s.name}:{t.name}", *map(str, suspect)] for s, t in tables for suspect in t.suspects]
    yield Grid(["table", "row", "column", "printed", "likely", "why it is suspect"], suspects)
    yield Heading("Differences that are no slip")
    rest = [[a.sheet, a.name, a.kind, a.printed, a.recomputed, a.reason] for a in audits if a.kind != "slip"]
    yield Grid(["sheet", "figure", "kind", "printed", "recomputed", "reason"], rest)


def pages():
    sheets = [open_sheet(name) for name in sv.shipped()]
    blocks = {f"sheets/{sheet.name}.md": sheet_page(sheet) for sheet in sheets}
    blocks["errata.md"] = errata_page(sheets)
    blocks["comparisons.md"] = COMPARISONS["page"](*COMPARISONS["worked_out"]())
    texts = {DOCS / name: NOTICE + render_markdown(page) for name, page in blocks.items()}
    texts[DOCS / "comparisons.md"] += "\n![Both comparisons as plots](figures/comparisons.png)\n"
    return texts


def pictures():
    COMPARISONS["draw"](*COMPARISONS["worked_out"](), DOCS / "figures/comparisons.png")
    redrawn = (DOCS / "plots.md").read_text("utf-8").partition("## The papers' figures")[2]
    with chdir(DOCS / "figures"), tempfile.TemporaryDirectory() as folder:
        for command in re.findall(r"(?m)^\$ saltvap (.*)", redrawn):
            main(shlex.split(command))
        if shutil.which("soffice") and shutil.which("pdftoppm"):
            workbook = DOCS.parent / "workbooks/pedersen1949_tangent.xlsx"
            convert = ["soffice", "--headless", "--convert-to", "pdf", "--outdir", folder, workbook]
            subprocess.run(convert, check=True)
            crop = ["-r", "110", "-x", "60", "-y", "90", "-W", "1160", "-H", "600", "-singlefile", "-png"]
            subprocess.run(
                ["pdftoppm", *crop, Path(folder, f"{workbook.stem}.pdf"), "calculator"], check=True
            )


if __name__ == "__main__":
    os.environ["COLUMNS"] = "100"
    for path, text in pages().items():
        path.write_text(text, "utf-8")
    pictures()
