"""Decide when the kernel is worth compiling, and keep the compiled code for later processes.

Work is counted in interval operations, of which plain Python does about a million a second. The compiled
kernel is loaded once plain Python has used about as long as loading takes, so a small job never imports
Numba.
"""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from .backends import FLOATS, Backend, Precision

_WORTH_A_CALL = 40  # below which packing the buffers costs more than compiled code saves
_WORTH_LOADING = 600_000
_WORTH_COMPILING = 4_000_000
_LIKELY_REPEATS = 30
_KEPT_VERSIONS = 4
_COMPILED = (
    "*/kernel/*.py",
    "numeric/operations.py",
    "numeric/tolerances.py",
    "numeric/compilation.py",
    "numeric/backends.py",
)
_PACKAGE = Path(__file__).parent.parent


class _State:
    """What this process has done so far."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.plain_work = 0
        self.compiled: Backend | None = None
        self.unavailable = False


_state = _State()


def choose_backend(precision: Precision, expected_work: float, earlier_work: float = 0) -> Backend:
    """Return the back end for a job of about so many operations. SALTVAP_BACKEND overrides the choice.

    `earlier_work` is what the same job took the last time. One that comes twice is likely to come often.
    """
    forced = os.environ.get("SALTVAP_BACKEND")
    if precision is not FLOATS or forced == "python":
        return precision
    if forced == "compiled":
        return load_compiled() or FLOATS
    if _state.compiled:
        return _state.compiled if expected_work >= _WORTH_A_CALL else FLOATS
    work = _state.plain_work + expected_work
    if work > _WORTH_COMPILING or (
        work + _LIKELY_REPEATS * earlier_work > _WORTH_LOADING and _find_compiled()
    ):
        return load_compiled() or FLOATS
    return FLOATS


def record_work(backend: Backend, work: int) -> None:
    """Note what a job took, which counts toward compiling if it was run as plain Python."""
    if backend is FLOATS:
        _state.plain_work += work


def load_compiled() -> Backend | None:
    """Return the compiled back end, compiling it if this installation has not, or None if it cannot."""
    with _state.lock:
        if not _state.compiled and not _state.unavailable:
            try:
                folder = _find_compiled() or _compile_in_another_process()
                from .compilation import Compiled

                _state.compiled = Compiled(folder)
            except ImportError as error:
                _state.unavailable = True
                _announce(
                    f"Numba cannot be used ({error}). The answers are the same, but large jobs are slow."
                )
    return _state.compiled


def _announce(text: str) -> None:
    with suppress(OSError, ValueError):
        print(f"saltvap: {text}", file=sys.stderr, flush=True)


@cache
def _name_version() -> str:
    """Return a name that changes with anything on which the compiled code depends."""
    import hashlib

    digest = hashlib.sha256(f"{sys.version} {platform.machine()}".encode())
    for package in ("numba", "llvmlite", "numpy"):
        digest.update(metadata.version(package).encode())
    for path in sorted(path for pattern in _COMPILED for path in _PACKAGE.glob(pattern)):
        digest.update(path.read_bytes())
    return f"kernel-{digest.hexdigest()[:16]}"


def _list_caches() -> Iterator[Path]:
    """Yield each folder in which compiled code may be kept, the best first."""
    import platformdirs

    user = os.getuid() if hasattr(os, "getuid") else None
    chosen = os.environ.get("SALTVAP_CACHE") or platformdirs.user_cache_dir("saltvap", appauthor=False)
    for folder in (Path(chosen), Path(tempfile.gettempdir(), f"saltvap-{user or 'cache'}")):
        with suppress(OSError):
            folder.mkdir(0o700, parents=True, exist_ok=True)
            # What is kept there is executed, so it must be this user's own.
            if user in (None, folder.stat().st_uid):
                (probe := folder / f"probe-{os.getpid()}").touch()
                probe.unlink(missing_ok=True)
                yield folder


@cache
def _find_compiled() -> Path | None:
    with suppress(metadata.PackageNotFoundError):
        return next((path for cache in _list_caches() if (path := cache / _name_version()).is_dir()), None)
    return None


def _compile_in_another_process() -> Path | None:
    """Return the folder of the newly compiled code, or None if it must be compiled in this process.

    The folder appears whole, by one renaming. So two processes may compile at once, and either may be ended.
    """
    version, cache = _name_version(), next(_list_caches(), None)
    kept = "once for this installation" if cache else "for this run, since no folder can be written"
    _announce(f"compiling the solver for large jobs, {kept}. That takes up to a minute.")
    if not cache:
        return None
    with suppress(OSError), tempfile.TemporaryDirectory(dir=cache, ignore_cleanup_errors=True) as scratch:
        (draft := Path(scratch, version)).mkdir()
        finished = subprocess.run(
            [sys.executable, "-P", "-m", f"{_PACKAGE.name}.certify.kernel", str(draft)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        if finished.returncode:
            raise ImportError(finished.stderr.decode(errors="replace").strip().rpartition("\n")[2])
        draft.rename(cache / version)
    with suppress(OSError):
        for stale in sorted(cache.glob("kernel-*"), key=os.path.getmtime)[:-_KEPT_VERSIONS]:
            shutil.rmtree(stale, ignore_errors=True)
    return cache / version if (cache / version).is_dir() else None
