"""Rows of text: which sign sets their cells apart, and reading them a block at a time."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple, TextIO

from ...errors import InputError
from ...files import report_os_errors
from ..cells import Cells, Row, TextColumn, cell_text, is_value
from ..layout.header import find_header
from ..layout.source import HEAD_ROWS, Line, RowBlock, Source, build_source
from .spaced import Spacing, find_spacings

_BLOCK_CHARACTERS = 1_500_000  # enough rows to be worth a solve, and few enough to keep memory small
_LONGEST_LINE = 1_000_000
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d*[.,]?\d+|\d{1,3}(?:([.,])\d{3})+(?!\1)[.,]\d+)(?:[eE][-+]?\d+)?")
_MOSTLY_EVEN, _PARTLY_EVEN = 0.8, 0.5  # shares of the rows


@dataclass(frozen=True)
class _Dialect:
    delimiter: str
    spacing: Spacing | None = None
    padded: bool = False  # with spaces before quotation marks
    strict: bool = False


class _DialectScore(NamedTuple):
    """How well a dialect suits the lines. The greater is the better."""

    matches: int
    evenness: float  # the share of rows that are as wide as the titles, and 1 more for several columns
    share_of_numbers: float
    width: int
    comma_in_titles: bool = False


class _LineReader:
    def __init__(self, name: str, file: TextIO) -> None:
        self.name, self.file = name, file
        self.done = 0  # lines
        self.run_on: list[int] = []  # those that share a row

    def require_text(self, text: str) -> str:
        """Return the text, or raise an InputError if it has NUL bytes."""
        if "\0" in text:
            raise InputError(
                f"{self.name} is not text: it has NUL bytes, as a binary file or a cut-off log does"
            )
        return text

    def read_line(self) -> str:
        """Return the next line, or "" at the end of the file."""
        line = self.file.readline(_LONGEST_LINE)
        if len(line) == _LONGEST_LINE:
            raise InputError(f"{self.name} is not a table: a line has a million characters")
        return self.require_text(line)

    def split_rows(self, lines: Sequence[str], dialect: _Dialect, more: Iterable[str] = ()) -> list[Line]:
        """Return the lines as numbered rows of cells. `more` is drawn on only to finish a quoted cell."""
        first = self.done + 1
        if dialect.spacing:
            self.done += len(lines)
            return [Line(first + i, dialect.spacing.split(line)) for i, line in enumerate(lines)]
        reader = csv.reader(
            chain(lines, more),
            delimiter=dialect.delimiter,
            skipinitialspace=dialect.padded,
            strict=dialect.strict,
        )
        rows, number = [], first
        try:
            while reader.line_num < len(lines):
                rows.append(Line(number, next(reader)))
                if first + reader.line_num > number + 1:
                    self.run_on += range(number, first + reader.line_num)
                number = first + reader.line_num
        except csv.Error:
            message = 'a cell that opens with a quotation mark (") does not close with one, or is too long'
            raise InputError(f"{self.name}, line {number}: {message}") from None
        self.done = number - 1
        return rows

    def read_blocks(self, dialect: _Dialect, width: int) -> Iterator[RowBlock]:
        """Yield the rest of the file in blocks of `width` columns, and close it."""
        with report_decoding_errors(self.name, self.file), self.file:
            while text := self.require_text(self.file.read(_BLOCK_CHARACTERS)):
                text += self.read_line()
                if not dialect.spacing and (columns := _split_even_columns(text, dialect, width)):
                    first, self.done = self.done + 1, self.done + len(columns[0])
                    yield RowBlock(range(first, self.done + 1), columns)
                else:
                    rows = self.split_rows(
                        list(io.StringIO(text, newline="")), dialect, iter(self.read_line, "")
                    )
                    yield RowBlock.from_rows([row.number for row in rows], [row.cells for row in rows], width)


def _split_even_columns(text: str, dialect: _Dialect, width: int) -> list[Cells] | None:
    """Return the columns, split in one go, if nothing is quoted and every line has `width` cells."""
    if "\r" in text:
        text = text.replace("\r\n", "\n")
    if '"' in text or "\r" in text or dialect.padded:
        return None
    text, sign = text.removesuffix("\n"), dialect.delimiter
    cells, count = text.replace("\n", f"{sign}\n{sign}").split(sign), text.count("\n") + 1
    if len(cells) != count * (width + 1) - 1 or cells[width :: width + 1].count("\n") != count - 1:
        return None
    return [TextColumn(cells[at :: width + 1]) for at in range(width)]


@contextmanager
def report_decoding_errors(name: str, file: TextIO) -> Iterator[None]:
    """Turn a failure to read or decode the file within the block into an InputError."""
    try:
        with report_os_errors("read", name):
            yield
    except UnicodeError:
        raise InputError(
            f"{name} is not in the encoding {file.encoding}; give the right one with --encoding"
        ) from None


def read_text_table(name: str, file: TextIO, names: Collection[str], needs_titles: bool = False) -> Source:
    """Return the table in a text stream, with its delimiter and header found from its first lines."""
    reader, lines = _LineReader(name, file), list[str]()
    with report_decoding_errors(name, file):
        for count in HEAD_ROWS:
            lines += islice(iter(reader.read_line, ""), count - len(lines))
            declared = re.fullmatch(r'(?i)"?sep=([^"\r\n])"?[,;\t]*\s*', lines[0]) if lines else None
            head = lines[1:] if declared else lines
            dialect, score = _choose_dialect(name, head, names, declared[1] if declared else None)
            if score.matches or len(lines) < count:
                break
        reader.done = len(lines) - len(head)
        rows = reader.split_rows(head, dialect, iter(reader.read_line, ""))
    source = build_source(name, rows, lambda width: reader.read_blocks(dialect, width), names, needs_titles)
    source.delimiter, source.run_on = dialect.delimiter, reader.run_on
    return source


def _choose_dialect(
    name: str, head: list[str], names: Collection[str], declared: str | None
) -> tuple[_Dialect, _DialectScore]:
    sample = "".join(head)

    def score(dialect: _Dialect) -> _DialectScore:
        return _score_rows(
            [row.cells for row in _LineReader(name, io.StringIO()).split_rows(head, dialect)], names
        )

    signs = [declared] if declared else [sign for sign in ",;\t|" if sign in sample] or [","]
    scores = {sign: score(_Dialect(sign, padded=True)) for sign in signs}
    if "," not in scores and not declared:
        scores[","] = score(_Dialect(","))  # a single column
    sign = max(scores, key=scores.__getitem__)
    best = scores[sign]
    even = best.evenness >= 1 + _MOSTLY_EVEN
    # Only commas can line up by chance, as decimal marks between spaces.
    if not declared and not (even and (best.matches or sign != ",")):
        spaced = [(score(dialect := _Dialect(" ", spacing)), dialect) for spacing in find_spacings(head)]
        better = [
            (other, dialect)
            for other, dialect in spaced
            if other.evenness >= 1 + _PARTLY_EVEN
            and other[:3] > best[:3]
            and not (even and other.comma_in_titles)
        ]
        if better:
            other, dialect = max(better, key=lambda pair: pair[0].evenness)
            return dialect, other
    escaped = re.escape(sign)
    padded = bool(re.search(f'(?m)(^|{escaped}) +"', sample))
    return _Dialect(sign, None, padded, strict=not re.search(f'" +({escaped}|\r|\n)', sample)), best


def _score_rows(rows: Sequence[Row], names: Collection[str]) -> _DialectScore:
    if not any(cell_text(cell) for row in rows for cell in row):
        return _DialectScore(0, 0, 0, 0)
    header = find_header(rows, names)
    titles = rows[header.first if header.at is None else header.at]
    body = [row for row in rows[header.first :] if any(map(is_value, row))] or [titles]
    even = sum(len(row) == len(titles) for row in body) / len(body)
    cells = [cell_text(cell) for row in body for cell in row]
    numbers = sum(bool(_PLAIN_NUMBER.fullmatch(cell)) for cell in cells) / max(1, len(cells))
    comma = header.at is not None and any("," in cell_text(title) for title in titles)
    return _DialectScore(
        header.matches, round(even, 1) + (len(titles) > 1), round(numbers, 1), len(titles), comma
    )
