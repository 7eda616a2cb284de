"""Fit NIST's nonlinear regression problems against their certified values: python benchmarks/nist.py FOLDER

The folder holds the .dat files of the Statistical Reference Datasets, as NIST publishes them.
"""

import re
import sys
from pathlib import Path

import saltvap_sym as sv

DIGITS = 1e-6


def formula_in(text):
    lines = text.partition("Model:")[2].partition("Starting")[0]
    formula = " ".join(re.search(r"(?ms)^\s*((?:y|log\[y\])\s*=.*?)\+\s*e\s*$", lines)[1].split())
    for theirs, ours in (("[", "("), ("]", ")"), ("**", "^"), ("log", "ln"), ("arctan", "atan")):
        formula = formula.replace(theirs, ours)
    return formula


def errors(path):
    """The worst relative errors of a parameter and of a standard error, from NIST's first start."""
    text = path.read_text()
    certified = {
        name: list(map(float, row.split())) for name, row in re.findall(r"(?m)^\s*(b\d+) =(.*)", text)
    }
    titles, *rows = (line.split() for line in text.rpartition("Data:")[2].splitlines() if line.strip())
    data = {title: [float(row[i]) for row in rows] for i, title in enumerate(titles)}
    model = sv.from_sympy(formula_in(text), {name: {} for name in (*data, *certified)})
    fit = sv.fit(model, data, list(certified), {name: row[0] for name, row in certified.items()})
    return (
        max(abs(fit[name].magnitude / row[2] - 1) for name, row in certified.items()),
        max(abs(fit.uncertainty(name).magnitude / row[3] - 1) for name, row in certified.items()),
    )


if __name__ == "__main__":
    if len(sys.argv) != 2 or not (paths := sorted(Path(sys.argv[1]).glob("*.dat"))):
        sys.exit(__doc__)
    found = {path.stem: errors(path) for path in paths}
    print("| | worst |\n| --- | --- |")
    for i, what in enumerate(("a parameter", "a standard error")):
        worst = max(found, key=lambda name: found[name][i])
        print(f"| relative error of {what} | {found[worst][i]:.1e} ({worst}) |")
    passed = sum(value < DIGITS for value, _ in found.values())
    print(f"\n{passed} of {len(found)} have every parameter to 6 digits.")
    sys.exit(passed < len(found))
