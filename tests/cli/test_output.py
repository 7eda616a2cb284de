"""Where the output cannot go, or cannot be shown."""

import errno
import io
import os
import pathlib
import subprocess
import sys

import numpy as np
import pytest

from saltvap_sym.datafiles.writers.csv import format_floats

SWEEP = "table composition --sweep w=0.1:0.3:0.1 --find S"


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("line", ["list", SWEEP])
def test_a_full_disk(line):
    with open("/dev/full", "w") as full:
        ran = subprocess.run(
            [sys.executable, "-m", "saltvap_sym", *line.split()], stdout=full, stderr=subprocess.PIPE
        )
    assert ran.returncode == 2 and ran.stderr.decode().splitlines() == [
        "saltvap: cannot write the output: the disk is full (no space left on device)"
    ]


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL])
def test_a_closed_pipe(saltvap, monkeypatch, number):
    closed = type("Closed", (io.StringIO,), {"write": failing(number)})()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", closed)
        assert saltvap(SWEEP) == (141, "", "")


def test_a_target_that_is_read_only_or_open(saltvap, tmp_path, monkeypatch):
    (target := tmp_path / "out.csv").write_text("old")
    target.chmod(0o444)
    assert "read-only" in saltvap(f"{SWEEP} -o out.csv").err
    target.chmod(0o644)
    monkeypatch.setattr(pathlib.Path, "replace", failing(errno.EACCES))
    assert "open in Excel" in saltvap(f"{SWEEP} -o out.csv").err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_legacy_console_and_control_characters(saltvap, tmp_path, monkeypatch):
    (tmp_path / "a.toml").write_text(
        'format = 1\ntitle = "α → β\\u001b[2J"\nvariables.x = {}\nequations.a.formula = "x = 1"\n'
        'cases."c\\u001b]0;t\\u0007".values.x = 1',
        "utf-8",
    )
    assert "\x1b" not in saltvap("solve a.toml --case none").err
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
        saltvap("show a.toml")
    shown = console.buffer.getvalue().decode("cp1252")
    assert "alpha -> beta" in shown and not set("\x1b\x07") & set(shown)


def test_floats_are_written_as_python_writes_them():
    generator = np.random.default_rng(0)
    values = generator.normal(size=5000) * 10.0 ** generator.integers(-30, 30, 5000)
    values = np.append(values, [0, -0.0, 1e-4, 1e15, 1e16, 300, np.inf])
    assert format_floats(np.append(values, np.nan)) == [*map(repr, values.tolist()), ""]
