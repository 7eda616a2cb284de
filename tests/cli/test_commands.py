import json
import subprocess
import sys

import pytest
from helpers import close

import saltvap_sym as sv

TANGENT = "solve pedersen1949:tangent"


def test_json(saltvap):
    values = 'm=2 n=0 x_m=0.1353 "p_m=9.35 mmHg" alpha=58.2mmHg p_mn=5.15mmHg'
    status, out, _ = saltvap(f"{TANGENT} {values} --find x_n --find p_n:mmHg --json")
    found = {
        "x_n": {"value": close(0.16592983791), "unit": ""},
        "p_n": {"value": close(7.56734343366), "unit": "mmHg"},
    }
    assert (status, json.loads(out)) == (
        0,
        {"solutions": [{"values": found, "warnings": []}], "complete": True},
    )


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("solv water", 2, "did you mean solve"),
        ("solve watr T=300K", 2, "did you mean water"),
        ("solve water --fnd T", 2, "did you mean --find"),
        ("solve pedersen1949 m=1", 2, "several models"),
        ("solve pedersen1949:tangnt", 2, "did you mean tangent"),
        (f"{TANGENT} --case NaBR", 2, "did you mean NaBr"),
        (f"{TANGENT} --case NaBr --find xn", 2, "did you mean x_n"),
        (f"{TANGENT} --case NaBr --find p_n:K", 2, "p_n is pressure"),
        (f"{TANGENT} --case NaBr p_m=9.35 mmHg", 2, "needs quotes"),
        (f"{TANGENT} --case NaBr x_m=1.5", 2, "must be 0 to 1"),
        (f"{TANGENT} --case NaBr m=0", 2, "m != n"),
        (f"{TANGENT} m=2 n=0 --find x_n", 2, "too few values"),
        (f"{TANGENT} --case NaBr x_n=0.160", 1, "mismatch of"),
        ("solve water:saturation p_sat=300bar", 1, "220.64 bar"),
        ("solve absent.toml", 2, "cannot read absent.toml"),
        ("export water T=300K -o out.xls", 2, "must end in .xlsx"),
        ("export water T=300K -o absent/out.xlsx", 2, "cannot write"),
    ],
)
def test_a_fault_goes_to_standard_error_with_its_status(saltvap, line, status, words):
    ran = saltvap(line)
    assert (ran.status, ran.out) == (status, "") and words in ran.err


def test_all_that_is_listed_can_be_shown(saltvap):
    listing = saltvap("list").out
    for name in sv.shipped():
        sheet = sv.load(name)
        for part in (*sheet.models, *sheet.tables):
            assert part in listing and part in saltvap(f"show {name}:{part}").out


@pytest.mark.parametrize(
    "command", ["list", "show", "solve", "table", "export", "check", "fit", "plot", "report"]
)
def test_help(saltvap, command):
    assert command in saltvap("--help").out
    assert f"usage: saltvap {command}" in saltvap(f"{command} --help").out


def test_solving_imports_nothing_heavy():
    program = (
        "import sys; from saltvap_sym.cli.main import main; main(['solve', 'water', 'T=320K']);"
        "print({'matplotlib', 'openpyxl', 'hypothesis', 'scipy.optimize', 'formualizer'} & set(sys.modules))"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert ran.stdout.endswith("set()\n")
