"""The back ends give the same digits, and compiling is done once, when it pays, wherever it can be."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from planting import build_model, planted

import saltvap_sym as sv
from saltvap_sym.numeric import acceleration

pytest.importorskip("numba")
QUESTIONS = {
    "rows": lambda: sv.load("pitzer:stable").solve(
        {"T": (np.linspace(5, 60, 6), "°C")}, "m", "mirabilite-thenardite"
    ),
    "integral": lambda: sv.load("pedersen1949:integral").solve({}, None, "NaBr"),
    **{
        seed: lambda seed=seed: build_model(planted(seed)).solve({}, effort=1e-3)
        for seed in (1, 3, 7, 9, 12, 13)
    },
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_compiled_code_gives_the_digits_and_does_the_work_of_plain_python(name, monkeypatch):
    answers = []
    for backend in ("python", "compiled"):
        monkeypatch.setenv("SALTVAP_BACKEND", backend)
        result = QUESTIONS[name]()
        answers.append((result.to_dict(), result.steps))
    assert answers[0] == answers[1]


def run_python(code, **settings):
    environment = {name: value for name, value in os.environ.items() if name != "SALTVAP_BACKEND"} | settings
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True
    )


SOLVE = "import sys, saltvap_sym as sv; "
SOLVE += "m = sv.load('pitzer:saturated').solve({'T': '25 °C'}, 'm', 'halite')['m']; "


def test_a_small_job_does_not_import_numba():
    assert run_python(SOLVE + "print('numba' in sys.modules)").stdout == "False\n"


def test_without_numba_a_job_runs_as_plain_python_and_says_so():
    acceleration.load_compiled()
    ran = run_python(
        f"import sys; sys.modules['numba'] = None; {SOLVE}print(f'{{m.m:.3f}}')", SALTVAP_BACKEND="compiled"
    )
    assert ran.stdout == "6.129\n" and ran.stderr.count("Numba cannot be used") == 1


@pytest.fixture
def compiler(tmp_path, monkeypatch):
    """Stands in for the compiling process. It waits until as many have started as its barrier has parties."""

    def compile_into(command, **_):
        compile_into.barrier.wait(10)
        Path(command[-1], "code").write_text("whole")
        return subprocess.CompletedProcess(
            command, compile_into.status, b"", b"Traceback\nRuntimeError: no LLVM"
        )

    compile_into.barrier, compile_into.status = threading.Barrier(1), 0
    monkeypatch.setattr(subprocess, "run", compile_into)
    monkeypatch.setenv("SALTVAP_CACHE", str(tmp_path / "cache"))
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    return compile_into


def test_two_compilations_at_once_leave_one_whole_folder(compiler, tmp_path, capsys):
    compiler.barrier = threading.Barrier(2)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: acceleration._compile_in_another_process(), range(2))
    assert (
        list((tmp_path / "cache").iterdir()) == [first] == [second]
        and (first / "code").read_text() == "whole"
    )
    assert acceleration._find_compiled.__wrapped__() == first
    assert "compiling the solver for large jobs, once" in capsys.readouterr().err


def test_a_folder_that_cannot_be_written_gives_way_to_another_or_to_none(compiler, tmp_path, capsys):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert acceleration._compile_in_another_process().is_relative_to(tmp_path / "temporary")
    (tmp_path / "temporary").rename(tmp_path / "gone")
    (tmp_path / "temporary").write_text("")
    assert acceleration._compile_in_another_process() is None and "for this run" in capsys.readouterr().err


def test_a_compilation_that_fails_leaves_nothing_and_tells_why(compiler, tmp_path):
    compiler.status = 1
    with pytest.raises(ImportError, match="RuntimeError: no LLVM"):
        acceleration._compile_in_another_process()
    assert not list((tmp_path / "cache").iterdir())
