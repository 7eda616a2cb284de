"""A progress bar on standard error, if that is a terminal."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import escape_controls


@contextmanager
def progress_bar(shown: bool = True) -> Iterator[Callable[[float, str], None]]:
    """Yield a function that draws the bar from the share done and a text. The bar is erased at the end."""
    shown, width = shown and sys.stderr.isatty(), shutil.get_terminal_size().columns - 1

    def draw(line: str) -> None:
        if shown:
            print(f"\r{escape_controls(line)[:width]:{width}}\r", end="", file=sys.stderr, flush=True)

    try:
        yield lambda share, text: draw(f"[{'#' * round(24 * share):24}] {share:4.0%} {text}")
    finally:
        draw("")
