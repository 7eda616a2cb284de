"""Open a file of rows, of whatever kind its content shows it to be."""

import atexit
import codecs
import csv
import io
import os
import sys
import tempfile
from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TextIO

from ...errors import InputError, clip_text
from ...files import FALLBACK_ENCODING, detect_encoding, report_os_errors, require_file
from ..layout.source import HEAD_ROWS, Source
from .reopening import ReopeningFile
from .text import read_text_table

STANDARD_INPUT = "-"
_BYTES_PER_READ = 1 << 20
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_table(
    given: str | os.PathLike[str],
    names: Collection[str],
    worksheet: str | None = None,
    encoding: str | None = None,
    needs_titles: bool = False,
) -> Source:
    """Return the table in a text file, a workbook or standard input.

    `names` are the titles and variables to look for, which tell the header from a title above it.
    """
    if given == STANDARD_INPUT:
        name, path = "standard input", _spool_input(sys.stdin)
    else:
        name, path = str(given), Path(given)
    if os.path.exists(path) and path.is_fifo():
        raise InputError(
            f"cannot read {name}: it is not an ordinary file; pipe it in, and give - as the file"
        )
    require_file(path)
    with report_os_errors("read", path), path.open("rb") as file:
        start = file.read(200)
    if start.startswith(_WORKBOOK_STARTS):
        from .workbook import open_workbook

        source = open_workbook(name, path, names, worksheet, needs_titles)
    elif worksheet:
        raise InputError(f"{name} is not a workbook, so it has no worksheet '{clip_text(worksheet)}'")
    elif (
        start.removeprefix(codecs.BOM_UTF8)
        .lstrip()
        .lower()
        .startswith((b"<?xml", b"<html", b"<!doctype", b"<table"))
    ):
        raise InputError(f"{name} is a web page or XML, whatever its name; save it as .xlsx or CSV")
    else:
        source = _open_text_file(name, path, names, encoding, needs_titles)
    source.path = Path("/dev/stdin") if given == STANDARD_INPUT else path  # which is never written over
    return source


def open_text(name: str, text: str, names: Collection[str]) -> Source:
    """Return the table in a string, which must have titles."""
    return read_text_table(name, io.StringIO(text, newline=""), names, needs_titles=True)


@lru_cache(maxsize=1)  # typed equations look at a table before it is read
def _spool_input(given: TextIO | None) -> Path:
    """Copy standard input to a file and return its path. It must be read through to tell its encoding."""
    if given is None or given.isatty():
        raise InputError("- stands for rows piped to standard input, and none are")
    with (
        report_os_errors("keep a copy of", "standard input"),
        tempfile.NamedTemporaryFile(delete=False) as file,
    ):
        atexit.register(_remove, file.name)
        stream = getattr(given, "buffer", given)
        while part := stream.read(1 << 20):
            file.write(part.encode() if isinstance(part, str) else part)
    return Path(file.name)


def _remove(name: str) -> None:
    with suppress(OSError):
        os.unlink(name)


def _open_text_file(
    name: str, path: Path, names: Collection[str], encoding: str | None, needs_titles: bool
) -> Source:
    try:
        chosen = codecs.lookup(encoding or detect_encoding(path)).name
        with report_os_errors("read", path):
            file = ReopeningFile(path)
        text = io.TextIOWrapper(
            io.BufferedReader(file, _BYTES_PER_READ), "utf-8-sig" if chosen == "utf-8" else chosen, newline=""
        )
    except LookupError:
        raise InputError(
            f"no text encoding '{clip_text(str(encoding))}'; try utf-8, utf-16, cp1250, cp1251 or cp1252"
        ) from None
    source = read_text_table(name, text, names, needs_titles)
    source.progress = file.fraction_read
    source.count = lambda: _estimate_row_count(path, chosen, source.delimiter)
    if chosen == FALLBACK_ENCODING and not encoding:
        source.notices.append(
            f"{name} is not UTF-8, and was read as Windows-1252; if its text looks wrong, give --encoding"
        )
    return source


def _estimate_row_count(path: Path, encoding: str, delimiter: str) -> int:
    with path.open(encoding=encoding, errors="replace", newline="") as file, suppress(csv.Error):
        return sum(map(any, csv.reader(file, delimiter=delimiter))) - HEAD_ROWS[-1]
    return 0
