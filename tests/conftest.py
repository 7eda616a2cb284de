import os
import shlex
import subprocess
import sys
from typing import NamedTuple

import pytest
from echo import ECHO
from hypothesis import HealthCheck, Phase, settings
from windows import impose_rule_on_open_files

from saltvap_sym.cli.main import main
from saltvap_sym.numeric.backends import get_precision

QUICK_FOLDERS = ("numeric", "certify", "symbolic", "units", "sheet")
QUICK_FILES = ("test_layers.py", "test_one_equation.py", "test_limits.py", "test_work.py", "test_commands.py")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate] + [Phase.shrink] * ("SHRINK" in os.environ),
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ["SALTVAP_DEBUG"] = "1"
os.environ["COLUMNS"] = "100"


@pytest.fixture(autouse=True)
def _as_on_windows(monkeypatch):
    impose_rule_on_open_files(monkeypatch)


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def saltvap(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(shlex.split(line))
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def echo(saltvap, tmp_path):
    """Runs `table` on a text, or on a file that is already there."""
    (tmp_path / "echo.toml").write_text(ECHO)

    def run(given, options=""):
        if isinstance(given, str):
            (tmp_path / "in.csv").write_bytes(given.encode())
        return saltvap(f"table echo.toml {'in.csv' if isinstance(given, str) else given.name} {options}")

    return run


@pytest.fixture(params=["python", "compiled", "40 digits"])
def precision(request, monkeypatch):
    """Each back end of the kernel in turn."""
    if request.param == "compiled":
        pytest.importorskip("numba")
    monkeypatch.setenv("SALTVAP_BACKEND", "compiled" if request.param == "compiled" else "python")
    chosen = get_precision(40 if request.param == "40 digits" else 16)
    with chosen.activate():
        yield chosen


@pytest.fixture(params=["python", "compiled"])
def backend(request, monkeypatch):
    """Each back end that works in floats."""
    if request.param == "compiled":
        pytest.importorskip("numba")
    monkeypatch.setenv("SALTVAP_BACKEND", request.param)


def pytest_sessionstart(session):
    """Compile beforehand, or the notice of it would land in the output of whichever test came first."""
    if not hasattr(session.config, "workerinput"):
        code = "from saltvap_sym.numeric.acceleration import load_compiled; load_compiled()"
        subprocess.run([sys.executable, "-c", code], check=True)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name in QUICK_FOLDERS or item.path.name in QUICK_FILES:
            item.add_marker("quick")
