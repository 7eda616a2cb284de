"""Run work in another process, which can be ended at any point, and cannot hang or crash ours."""

import faulthandler
import gc
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Generic, TypeVar, cast

Value = TypeVar("Value")

# A fixed hash seed keeps sympy's choices the same from run to run, and a fixed back end the counts of calls.
_ISOLATED = {"PYTHONHASHSEED": "0", "SALTVAP_BACKEND": "python", "OPENBLAS_NUM_THREADS": "1"}
_FORKS = sys.platform == "linux"
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class WorkerStopped(Exception):
    """The work used up its time on the processor, or was ended."""


class Worker(Generic[Value]):
    """A child process that calls one function, for one job at a time. It ends when its parent does.

    `function` is 'module:name', so that only the other process need import it, and so is `prepare`, which is
    called once. The caches of one job serve the next, unless the worker is `isolated`. Then it has its own
    folder, and where it can each job runs in a fresh copy, so that its work does not depend on earlier jobs.
    """

    def __init__(self, function: str, prepare: str = "", isolated: bool = False) -> None:
        self._arguments = [function, prepare, "fork" if isolated and _FORKS else ""]
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True) if isolated else None
        self._process: subprocess.Popen[bytes] | None = None
        self._turn, self._busy, self._closed = threading.Lock(), False, False

    def start(self) -> subprocess.Popen[bytes]:
        """Start the process, unless it is running. `run` does so too, but must then wait for its imports."""
        if not self._process or self._process.poll() is not None:
            self._discard()
            path = os.pathsep.join(map(os.path.abspath, sys.path))
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *self._arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL if self._folder else None,
                cwd=self._folder.name if self._folder else None,
                env=os.environ | (_ISOLATED if self._folder else {}) | {"PYTHONPATH": path},
                start_new_session=_FORKS,
            )
        return self._process

    def run(self, *args: object, seconds: float = 0) -> Value:
        """Call the function in the other process, and return its value. `seconds` limits its processor time.

        Its exception is raised here, and WorkerStopped if the process ends.
        """
        with self._turn:
            if self._closed:
                raise WorkerStopped
            process, self._busy = self.start(), True
            assert process.stdin and process.stdout
            try:
                if self._closed:  # while it was being started
                    raise EOFError
                pickle.dump((seconds, pickle.dumps(args)), process.stdin)
                process.stdin.flush()
                value = pickle.load(process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self._discard()
                raise WorkerStopped from None
            finally:
                self._busy = False
        if isinstance(value, Exception):
            raise value
        return cast(Value, value)

    def cancel(self) -> None:
        """Kill the process if it is at work. The next job starts another."""
        if self._busy:
            self._kill()

    def close(self) -> None:
        """End the process for good, and remove its folder."""
        self._closed = True
        self._kill()
        with self._turn:
            self._discard()
        if self._folder:
            self._folder.cleanup()

    def _kill(self) -> None:
        if (process := self._process) and process.returncode is None:
            with suppress(OSError):
                if _FORKS:
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()

    def _discard(self) -> None:
        self._kill()
        if process := self._process:
            with suppress(OSError), process:
                self._process = None


def _serve(name: str, prepare: str, forks: str) -> None:
    """Run the jobs that arrive on standard input."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends it
    # The pipes are moved, so that nothing prints into one. And Windows cannot load a library while a thread
    # waits for standard input.
    requests, results = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "r+b") as nothing:
        os.dup2(nothing.fileno(), 0)
        os.dup2(nothing.fileno(), 1)
    jobs = SimpleQueue[tuple[float, bytes]]()
    threading.Thread(target=_receive_jobs, args=(requests, jobs), daemon=True).start()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    function = pkgutil.resolve_name(name)
    if prepare:
        pkgutil.resolve_name(prepare)()
    while True:
        job = jobs.get()
        if not forks:
            _run_job(function, *job, results)
        elif child := os.fork():
            if os.waitpid(child, 0)[1]:
                os._exit(1)
        else:
            try:
                gc.freeze()  # or a collection would copy all the memory that is shared
                _run_job(function, *job, results)
                os._exit(0)
            finally:
                os._exit(1)


def _receive_jobs(requests: IO[bytes], jobs: SimpleQueue[tuple[float, bytes]]) -> None:
    """Pass on the jobs until the parent ends, and then end too, even in the middle of a long search."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        if _FORKS:
            with suppress(OSError):
                os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(0)


def _run_job(function: Callable[..., object], seconds: float, args: bytes, results: IO[bytes]) -> None:
    # Neither watchdog needs Python to run. The first counts only our own time, whatever the machine's load.
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    elif seconds:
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
    _serve(*sys.argv[1:])
