import os
import shlex
from typing import NamedTuple

import pytest
from echo import ECHO
from hypothesis import HealthCheck, Phase, settings
from windows import impose_rule_on_open_files

from saltvap_sym.cli.main import main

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
