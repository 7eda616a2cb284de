"""Run work in another process, which ends itself when its time is up. Nothing in sympy can then hang ours."""

import faulthandler
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from typing import Any


class OutOfTime(Exception):
    pass


class Worker:
    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self.folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)

    def submit(self, seconds: float, function: Callable[..., Any], *args: Any) -> None:
        if self.process is None:
            # A fixed hash seed keeps sympy's choices, and so the results, the same from run to run.
            settings = {"PYTHONHASHSEED": "0", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
            self.process = subprocess.Popen(
                [sys.executable, "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                cwd=self.folder.name,
                env=os.environ | settings,
            )
        assert self.process.stdin
        pickle.dump((seconds, function, args), self.process.stdin)
        self.process.stdin.flush()

    def result(self) -> Any:
        assert self.process and self.process.stdout
        try:
            value = pickle.load(self.process.stdout)
        except (EOFError, pickle.UnpicklingError):
            self.stop()
            raise OutOfTime from None
        if isinstance(value, Exception):
            raise value
        return value

    def stop(self) -> None:
        if self.process:
            with suppress(OSError), self.process:
                self.process.kill()
            self.process = None

    def close(self) -> None:
        self.stop()
        self.folder.cleanup()


def _serve() -> None:
    results, sys.stdout = sys.stdout.buffer, sys.stderr
    with suppress(EOFError):
        while True:
            seconds, function, args = pickle.load(sys.stdin.buffer)
            # This watchdog needs no Python to run, so it also ends a long sum of huge integers.
            faulthandler.dump_traceback_later(seconds, exit=True)
            try:
                value = function(*args)
            except Exception as error:
                value = error
            faulthandler.cancel_dump_traceback_later()
            pickle.dump(value, results)
            results.flush()


if __name__ == "__main__":
    _serve()
