"""Writing to the terminal, whatever it can show and whether or not it is still there."""

import codecs
import io
import os
import sys
import unicodedata
from contextlib import suppress

from ..errors import escape_controls

_NEAREST = {
    "→": "->", "←": "<-", "−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~",
    "∞": "inf", "±": "+-", "·": "*", "×": "x", "°": "deg", "…": "...", "‘": "'", "’": "'", "“": '"', "”": '"',
    "√": "sqrt", "⁻": "-", "‰": "permille", "μ": "u", "µ": "u", "ß": "ss", "∂": "d", "∫": "integral",
}  # fmt: skip


def _transliterate(character: str) -> str:
    if character in _NEAREST:
        return _NEAREST[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.title() if "CAPITAL" in name else letter.lower()
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return bare or character.encode("ascii", "backslashreplace").decode()


def _replace_unencodable(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_transliterate, error.object[error.start : error.end])), error.end


def prepare_streams() -> None:
    """Make standard output and standard error safe to write to.

    A console with a legacy code page gets the nearest plain text for what it cannot show.
    """
    codecs.register_error("saltvap", _replace_unencodable)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by whoever started us
            setattr(sys, name, io.StringIO())
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="saltvap")


def print_message(message: str) -> None:
    """Print a message on standard error. If that is gone, there is nobody to tell."""
    with suppress(OSError):
        print(escape_controls(message), file=sys.stderr, flush=True)


def abandon_output() -> None:
    """Point standard output at the null device.

    Otherwise Python would try to write the rest on its way out, and complain.
    """
    with suppress(OSError, ValueError, AttributeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
