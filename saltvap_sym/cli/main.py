"""Run a command, and turn whatever goes wrong into a message and an exit status."""

import atexit
import errno
import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import pairwise
from pathlib import Path

from .. import __version__
from ..errors import OUT_OF_MEMORY, InputError, SaltvapError, describe_unknown
from . import terminal
from .arguments import build_parsers, format_overview

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, or else on the command line, and return its exit status."""
    terminal.prepare_streams()
    if argv is None and threading.current_thread() is threading.main_thread():
        # So that being told to stop cleans up as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    if argv is None:
        # Most of the objects that a command makes stay to its end, and collecting among them is wasted.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv), owns_process=argv is None)
        sys.stdout.flush()
        return status
    except SaltvapError as error:
        terminal.print_message(f"saltvap: {error}")
        return error.exit_status
    except KeyboardInterrupt:
        terminal.print_message("\nsaltvap: interrupted; no file was changed")
        return 130
    except MemoryError:
        terminal.print_message(f"saltvap: {OUT_OF_MEMORY}")
        return 2
    except OSError as error:
        return _report_os_error(error)
    except Exception as error:
        if os.environ.get("SALTVAP_DEBUG"):
            raise
        terminal.print_message(
            f"saltvap: internal error ({type(error).__name__}: {error}). This is a fault in saltvap; "
            "set SALTVAP_DEBUG=1 to see where."
        )
        return 2


def _report_os_error(error: OSError) -> int:
    """Report an OSError, and return the exit status.

    Errors in the user's files are reported where they arise, so this is nearly always the output.
    """
    from ..files import describe_os_error

    terminal.abandon_output()
    # Windows calls a closed pipe an invalid argument. As after `| head`, that needs no word.
    if isinstance(error, BrokenPipeError) or (error.errno == errno.EINVAL and not error.filename):
        return 141
    action = f"use {error.filename}" if error.filename else "write the output"
    terminal.print_message(f"saltvap: cannot {action}: {describe_os_error(error)}")
    return 2


def _run(argv: list[str], owns_process: bool) -> int:
    parsers = build_parsers()
    if not argv or argv[0] in ("-h", "--help", "help", "--version"):
        print(
            f"saltvap {__version__}" if argv == ["--version"] else format_overview(parsers),
            file=None if argv else sys.stderr,
        )
        return 0 if argv else 2
    if argv[0] not in parsers:
        raise InputError(describe_unknown("command", argv[0], parsers))
    parser = parsers[argv[0]]
    for word in argv[1:]:
        if word.startswith("--") and word != "--" and word.partition("=")[0] not in parser.options:
            raise InputError(
                f"{argv[0]} has {describe_unknown('option', word.partition('=')[0], parser.options)}"
            )
    try:
        arguments = parser.parse_intermixed_args(argv[1:])
    except SystemExit:
        return 0
    if argv[0] == "list":
        from .listing import list_sheets  # which has no need of sympy

        return list_sheets(arguments.words)
    if owns_process and argv[0] in ("solve", "show"):
        # These have no large matrices, and starting a thread for each core slows NumPy's import.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with _prefetch_workbook(argv):
        with _exempt_from_collection() if owns_process else nullcontext():
            from .commands import COMMANDS

        return COMMANDS[argv[0]](arguments) or 0


@contextmanager
def _exempt_from_collection() -> Iterator[None]:
    """Keep the garbage collector from ever going through what the block makes, such as sympy's modules."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _prefetch_workbook(argv: list[str]) -> AbstractContextManager[None]:
    for before, word in pairwise(argv):
        if word.lower().endswith(_WORKBOOKS) and not before.startswith("-") and os.path.isfile(word):
            from ..datafiles.readers.book import read_ahead

            return read_ahead(Path(word))
    return nullcontext()
