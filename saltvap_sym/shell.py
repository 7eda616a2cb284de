"""Write commands so that they can be pasted into the shell of the system that we run on.

Double quotes are the only kind that sh, PowerShell and cmd.exe all know, so they are used wherever they
will do, and a command reads the same on every system.
"""

import re
import shlex
import subprocess
import sys
from collections.abc import Iterable

_PLAIN = r"A-Za-z0-9_=+./:%\-"
_LIVE_IN_DOUBLE_QUOTES = re.compile(r'[$`"\\!]')  # to sh


def quote_word(word: str) -> str:
    """Return the word as it must be typed to reach a program whole and unchanged."""
    if re.fullmatch(f"[{_PLAIN}]+", word):
        return word
    if not _LIVE_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    if sys.platform != "win32":
        return shlex.quote(word)
    if "$" in word:
        # PowerShell expands "$name", and cmd.exe has no escape in common with it. Both leave "$"name alone.
        return re.sub(rf"[^{_PLAIN}\\]+", r'"\g<0>"', word)
    # The space makes list2cmdline add quotes, which it would not for & or a comma.
    return '"' + subprocess.list2cmdline([f" {word}"]).removeprefix('" ')


def join_command(words: Iterable[str]) -> str:
    """Return the command line that gives a program these words."""
    return " ".join(map(quote_word, words))
