"""Run a command, and turn whatever goes wrong into a message and an exit status."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence

from .. import __version__
from ..errors import InputError, SaltvapError, no_such
from .arguments import commands, overview

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if argv is None and threading.current_thread() is threading.main_thread():
        # So that being told to stop cleans up as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    if argv is None:
        # Importing sympy and pint makes many objects that stay, and collecting among them is wasted.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except SaltvapError as error:
        print(f"saltvap: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("\nsaltvap: interrupted; no file was changed", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if os.environ.get("SALTVAP_DEBUG"):
            raise
        print(
            f"saltvap: internal error ({type(error).__name__}: {error}). This is a fault in saltvap; "
            "set SALTVAP_DEBUG=1 to see where.",
            file=sys.stderr,
        )
        return 2


def _run(argv: list[str]) -> int:
    parsers = commands()
    if not argv or argv[0] in ("-h", "--help", "help", "--version"):
        print(
            f"saltvap {__version__}" if argv == ["--version"] else overview(parsers),
            file=None if argv else sys.stderr,
        )
        return 0 if argv else 2
    if argv[0] not in parsers:
        raise InputError(no_such("command", argv[0], parsers))
    parser = parsers[argv[0]]
    for word in argv[1:]:
        if word.startswith("--") and word != "--" and word.partition("=")[0] not in parser.options:
            raise InputError(f"{argv[0]} has {no_such('option', word.partition('=')[0], parser.options)}")
    try:
        arguments = parser.parse_intermixed_args(argv[1:])
    except SystemExit:
        return 0
    from .commands import COMMANDS

    return COMMANDS[argv[0]](arguments) or 0
