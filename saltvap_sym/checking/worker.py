"""Run work in another process, so that nothing in sympy can hang or crash ours."""

import faulthandler
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

# A fixed hash seed keeps sympy's choices, and so the results, the same from run to run.
_SETTINGS = {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}
_FORKS = sys.platform == "linux"


class WorkerStopped(Exception):
    """The work used up its time on the processor, or was ended."""


class Worker:
    """A child process that runs functions one at a time. It is started on first use."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._closed = False

    def run(self, seconds: float, function: str, *args: object) -> Any:
        """Call a function in the other process, with `seconds` of processor time, and return its value.

        `function` is 'module:name', so that only the other process need import it. Its exception is raised
        here, and WorkerStopped if the process ends.
        """
        if self._closed:
            raise WorkerStopped
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=self._folder.name,
            env=os.environ | _SETTINGS | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=_FORKS,
        )
        assert process.stdin and process.stdout
        try:
            pickle.dump((seconds, function, pickle.dumps(args)), process.stdin)
            process.stdin.flush()
            value = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._stop()
            raise WorkerStopped from None
        if isinstance(value, Exception):
            raise value
        return value

    def _stop(self) -> None:
        if process := self._process:
            self._process = None
            with suppress(OSError), process:
                if _FORKS:
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()

    def close(self) -> None:
        """End the process for good, and remove its folder."""
        self._closed = True
        self._stop()
        self._folder.cleanup()


def _serve() -> None:
    """Run the jobs that arrive on standard input, until it closes.

    Where it can, each job runs in a fresh copy, so that no cache makes its work depend on earlier jobs.
    """
    results, sys.stdout = sys.stdout.buffer, sys.stderr
    with suppress(EOFError):
        while True:
            seconds, name, args = pickle.load(sys.stdin.buffer)
            function = pkgutil.resolve_name(name)
            if not _FORKS:
                _run_job(seconds, function, args, results)
            elif child := os.fork():
                if os.waitpid(child, 0)[1]:
                    return
            else:
                try:
                    _run_job(seconds, function, args, results)
                    os._exit(0)
                finally:
                    os._exit(1)


def _run_job(seconds: float, function: Callable[..., object], args: bytes, results: IO[bytes]) -> None:
    # Neither watchdog needs Python to run. The first counts only our own time, whatever the machine's load.
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    else:
        faulthandler.dump_traceback_later(seconds, exit=True)
    try:
        value = function(*pickle.loads(args))
    except Exception as error:
        error.add_note(traceback.format_exc())
        value = error
    faulthandler.cancel_dump_traceback_later()
    pickle.dump(value, results)
    results.flush()


if __name__ == "__main__":
    _serve()
