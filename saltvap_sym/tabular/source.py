"""Open a CSV, TSV or .xlsx file as titled columns and a stream of rows."""

import codecs
import csv
import io
import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

from .. import limits
from ..errors import InputError
from ..files import FALLBACK_ENCODING, encoding_of, reporting, require_file
from .header import Column, Row, column_of, find_header, is_number, text_of, with_unit_row

HEAD_ROWS = 100
Lines = Iterator[tuple[int, Row]]


@dataclass
class Source:
    """`lines` yields each row that is not blank, with its line number, once."""

    name: str
    columns: list[Column]
    lines: Lines
    matches: int
    delimiter: str = ""  # none for a workbook
    notices: list[str] = field(default_factory=list)
    progress: Callable[[], float] = lambda: 0.0
    count: Callable[[], int] = lambda: 0  # of the rows, where that is quick, and never too many
    path: Path | None = None
    arrays: list[Any] | None = None  # whole columns, in place of lines

    def chunks(self, cells: int = 200_000) -> Iterator[list[tuple[int, Row]]]:
        while chunk := list(islice(self.lines, max(1, cells // max(4, len(self.columns))))):
            yield chunk


def headed(name: str, lines: Lines, names: Collection[str]) -> Source:
    head = list(islice(lines, HEAD_ROWS))
    if not head:
        raise InputError(f"{name} is empty")
    if (width := max(len(row) for _, row in head)) > limits.TABLE_COLUMNS:
        raise InputError(f"{name} has {width:,} columns; the limit is {limits.TABLE_COLUMNS:,}")
    at, matches = find_header([row for _, row in head], names)
    columns = [column_of(cell) for cell in head[at][1]]
    if all(is_number(column.title) for column in columns if column.title):
        raise InputError(f"{name} has no header; add a first row of titles, such as T [K]")
    body = head[at + 1 :]
    if body and (with_units := with_unit_row(columns, body[0][1], names)):
        columns, body = with_units, body[1:]
    # Spreadsheets save the separators of empty columns too; one with data but no title is kept.
    while not columns[-1].title and not any(text_of(c) for _, row in body for c in row[len(columns) - 1 :]):
        columns.pop()
    return Source(name, columns, chain(body, lines), matches)


def open_table(
    path: Path, names: Collection[str], worksheet: str | None = None, encoding: str | None = None
) -> Source:
    """`names` are the titles and variables to look for, which tell the header from a title above it."""
    require_file(path)
    with reporting("read", path), path.open("rb") as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old .xls or a password-protected workbook; save it as .xlsx or CSV")
    if magic == b"PK\x03\x04":
        from .workbook import open_workbook

        return open_workbook(path, lambda name, lines: headed(name, lines, names), worksheet)
    if worksheet:
        raise InputError(f"{path} is not a workbook, so it has no worksheet '{worksheet}'")
    try:
        chosen = codecs.lookup(encoding or encoding_of(path)).name
        with reporting("read", path):
            text = path.open(encoding="utf-8-sig" if chosen == "utf-8" else chosen, newline="")
    except LookupError:
        raise InputError(
            f"no text encoding '{encoding}'; try utf-8, utf-16, cp1250, cp1251 or cp1252"
        ) from None
    source = _delimited(str(path), text, names)
    size = path.stat().st_size
    source.progress = lambda: 1.0 if text.closed else os.lseek(text.fileno(), 0, os.SEEK_CUR) / size
    source.count = lambda: _count(path, chosen, source.delimiter)
    if chosen == FALLBACK_ENCODING and not encoding:
        source.notices.append(
            f"{path} is not UTF-8, and was read as Windows-1252; if its text looks wrong, give --encoding"
        )
    return source


def _count(path: Path, encoding: str, delimiter: str) -> int:
    with path.open(encoding=encoding, errors="replace", newline="") as file, suppress(csv.Error):
        return sum(map(any, csv.reader(file, delimiter=delimiter))) - HEAD_ROWS
    return 0


def open_text(name: str, text: str, names: Collection[str]) -> Source:
    return _delimited(name, io.StringIO(text, newline=""), names)


def _decoded(name: str, text: TextIO) -> Iterator[str]:
    try:
        with text:
            while line := text.readline(1_000_000):
                if "\0" in line or len(line) == 1_000_000:
                    raise InputError(
                        f"{name} is not a table: it is not text, or a line has a million characters"
                    )
                yield line
    except UnicodeError:
        raise InputError(
            f"{name} is not in the encoding {text.encoding}; give the right one with --encoding"
        ) from None


def _rows(name: str, lines: Iterator[str], dialect: dict[str, Any], skipped: int = 0) -> Lines:
    reader = csv.reader(lines, **dialect)
    done = 0
    try:
        for row in reader:
            if "".join(row).strip():
                yield done + 1 + skipped, row
            done = reader.line_num
    except csv.Error:
        message = 'a cell that opens with a quotation mark (") does not close with one, or is too long'
        raise InputError(f"{name}, line {done + 1 + skipped}: {message}") from None


def _delimited(name: str, text: TextIO, names: Collection[str]) -> Source:
    lines = _decoded(name, text)
    head = list(islice(lines, HEAD_ROWS))
    declared = re.fullmatch(r'"?sep=([^"\r\n])"?[,;\t]*\s*', head[0], re.IGNORECASE) if head else None
    head = head[bool(declared) :]

    def fit(delimiter: str) -> tuple[int, float, int]:
        rows = [row for _, row in _rows(name, iter(head), {"delimiter": delimiter, "skipinitialspace": True})]
        if not rows:
            return 0, 0, 0
        at, matches = find_header(rows, names)
        even = sum(len(row) == len(rows[at]) for row in rows[at:]) / len(rows[at:])
        return matches, round(even, 1) + (len(rows[at]) > 1), len(rows[at])

    delimiter = declared[1] if declared else max(",;\t|", key=fit)
    sample, sign = "".join(head), re.escape(delimiter)
    dialect = {
        "delimiter": delimiter,
        "skipinitialspace": bool(re.search(f'(?m)(^|{sign}) +"', sample)),
        "strict": not re.search(f'" +({sign}|\r|\n)', sample),
    }
    source = headed(name, _rows(name, chain(head, lines), dialect, bool(declared)), names)
    source.delimiter = delimiter
    return source
