"""Time whole commands beside their peers, in one run: python benchmarks/commands.py [WORD ...]

It needs polars. Words pick the comparisons whose names hold them.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import race
from warned import FITTED_UP_TO, write_sheet

PYTHON = sys.executable
SALTVAP = [PYTHON, "-m", "saltvap_sym"]
MODEL = "pedersen1949:tangent"
README = [MODEL, "--case", "NaBr", "--find", "x_n", "--find", "p_n:mmHg"]
# These run as processes too, since a child inherits its parent's peak memory.
MAKE = """
import sys, numpy as np, openpyxl
path, rows = sys.argv[1], int(sys.argv[2])
titles = ["x_m", "p_m [mmHg]", "alpha [mmHg]", "p_mn [mmHg]"]
data = np.random.default_rng(0).uniform(0.95, 1.05, (rows, 4)) * [0.1353, 9.35, 58.2, 5.15]
if path.endswith(".csv"):
    np.savetxt(path, data, "%.6g", ",", header=",".join(titles), comments="")
else:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [titles, *data.round(6).tolist()]:
        sheet.append(row)
    book.save(path)
"""
SCRIPT = """
import sys, numpy as np, polars as pl
from scipy.optimize.elementwise import find_root
rows = pl.read_csv(sys.argv[1])
x_m, p_m, alpha, p_mn = (column.to_numpy() for column in rows)
P = p_m + alpha * x_m
k = alpha / P
right = -2 * np.log(p_mn) + (3 - k) * np.log(p_m) + k * np.log(x_m) - (1 - k) * np.log(P)
miss = lambda x, k, right: (1 - k) * np.log(1 - k * x) + k * np.log(x) - right
found = find_root(miss, (1e-6, (1 - 1e-9) / k), args=(k, right), tolerances={"xrtol": 1e-12})
rows.with_columns(x_n=found.x).write_csv(sys.argv[2])
"""
WARNING_SCRIPT = SCRIPT.replace(
    "x_n=found.x",
    f"x_n=found.x, status=pl.when(pl.col('x_m') > {FITTED_UP_TO})"
    f".then(pl.lit('warning: x_m is outside the fitted range, 0 to {FITTED_UP_TO}')).otherwise(pl.lit('ok'))",
)
AGREE = """
import sys, numpy as np, polars as pl
ours, theirs = map(pl.read_csv, sys.argv[1:])
np.testing.assert_allclose(ours["x_n"], theirs["x_n"], rtol=1e-12)
assert "status" not in theirs.columns or (ours["status"] == theirs["status"]).all()
"""
CALAMINE = """
import sys, python_calamine
python_calamine.load_workbook(sys.argv[1]).get_sheet_by_index(0).to_python()
"""


def process(*words):
    """Runs a command, and gives its peak memory in MB where the system tells it."""

    def run():
        child = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        peak = os.wait4(child.pid, 0)[1:] if hasattr(os, "wait4") else None
        if peak[0] if peak else child.wait():
            raise RuntimeError(f"{words} failed")
        return peak[1].ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3) if peak else float("nan")

    return run


def script(text, *arguments):
    return process(PYTHON, "-c", text, *arguments)


def table(path, output, model=MODEL):
    return process(*SALTVAP, "table", model, path, "m=2", "n=0", "--find", "x_n", "-o", output)


def from_csv(folder, model=MODEL, peer=SCRIPT):
    path, ours, theirs = (folder / f"{name}.csv" for name in ("in", "ours", "theirs"))
    script(MAKE, path, "1000000")()
    times, peaks = race(table(path, ours, model), script(peer, path, theirs))
    script(AGREE, ours, theirs)()
    return times, f"; {peaks[0]:.0f} MB against {peaks[1]:.0f} MB"


def from_csv_with_warnings(folder):
    return from_csv(folder, write_sheet(folder), WARNING_SCRIPT)


def from_workbook(folder):
    script(MAKE, folder / "in.xlsx", "100000")()
    return race(table(folder / "in.xlsx", folder / "out.csv"), script(CALAMINE, folder / "in.xlsx"))[0], ""


def solve(folder):
    imports = script("import sympy, pint, numpy; pint.UnitRegistry()")
    return race(process(*SALTVAP, "solve", *README), imports, 9)[0], ""


def listing(folder):
    return race(process(*SALTVAP, "list"), script("import numpy"), 15)[0], ""


def export(folder):
    path = folder / "out.xlsx"
    times, _ = race(process(*SALTVAP, "export", *README, "-o", path), process(*SALTVAP, "solve", *README))
    return times, f"; {path.stat().st_size / 1e3:.0f} kB"


COMPARISONS = {
    "table, CSV to CSV, x_n on 10⁶ rows | polars and SciPy's find_root": from_csv,
    "table, with a quarter of those rows warned | the same, with the warnings": from_csv_with_warnings,
    "table, .xlsx to CSV, x_n on 10⁵ rows | python-calamine reading it": from_workbook,
    "solve | importing sympy, pint and NumPy, with a registry": solve,
    "list | importing NumPy": listing,
    "export of eq. 15 | solve": export,
}

if __name__ == "__main__":
    print("| command | beside | ours | theirs | ratio |\n" + "| --- " * 5 + "|")
    for name, comparison in COMPARISONS.items():
        if any(word in name for word in sys.argv[1:] or [""]):
            with tempfile.TemporaryDirectory() as scratch:
                (ours, theirs), more = comparison(Path(scratch))
            ratio = f"{ours / theirs:.2f} times as long{more}"
            print(f"| {name} | {ours:.3g} s | {theirs:.3g} s | {ratio} |", flush=True)
