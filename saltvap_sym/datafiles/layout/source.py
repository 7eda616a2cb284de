"""A table as it comes from any kind of file: titled columns, and blocks of rows."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from ... import limits
from ...errors import InputError, join_words
from ..cells import Cell, Cells, Row, TextColumn, cell_text, is_missing, is_number
from .header import find_header, read_titles
from .titles import Column

HEAD_ROWS = (100, 2000)  # the header is sought in the first, and then in the second


class Line(NamedTuple):
    """A row's cells, with its line number in the file."""

    number: int
    cells: Row


@dataclass
class RowBlock:
    """Rows, held as columns."""

    lines: Sequence[int]
    columns: list[Cells]
    beyond: dict[int, Row] = field(default_factory=dict)  # by row, the cells that have no title

    @classmethod
    def from_rows(cls, numbers: Sequence[int], rows: Sequence[Row], width: int) -> "RowBlock":
        """Return the rows, with their line `numbers`, as a block of `width` columns."""
        beyond = {}
        if set(map(len, rows)) != {width}:
            beyond = {i: row[width:] for i, row in enumerate(rows) if any(map(cell_text, row[width:]))}
            rows = [[*row, *[None] * (width - len(row))][:width] for row in rows]
        return cls(numbers, [as_column(cells) for cells in zip(*rows, strict=True)], beyond)

    def row(self, at: int) -> list[Cell]:
        """Return the cells of one row."""
        return [column[at] for column in self.columns]


def as_column(cells: Sequence[Cell]) -> Cells:
    """Return the cells as a TextColumn if all are plain text, and otherwise unchanged."""
    if cells and type(cells[0]) is str and set(map(type, cells)) == {str}:
        return TextColumn(cells)  # type: ignore[arg-type]
    return cells


@dataclass
class Source:
    """An open table: its titled columns, and every line below the titles.

    `blocks` can be gone through once. Blank lines are among their rows.
    """

    name: str
    columns: list[Column]
    blocks: Iterator[RowBlock]
    sample: Sequence[Row] = ()  # the first rows
    matches: int = 0
    delimiter: str = ""  # none for a workbook, and a space for any run of them
    titled: bool = True
    only_rows: bool = False  # so that no line is taken for a comment or a footer
    notices: list[str] = field(default_factory=list)
    summaries: Collection[tuple[int, int]] = ()  # the line and column of each formula over the rows above it
    run_on: Collection[int] = ()  # lines that a quoted cell joins into one row; it grows as blocks are read
    hidden_lines: Collection[int] = ()
    hidden_columns: Collection[int] = ()
    progress: Callable[[], float] = lambda: 0.0
    count: Callable[[], int] = lambda: 0  # of the rows, where that is quick, and never too many
    path: Path | None = None

    def find_numeric_columns(self) -> list[int]:
        """Return the places of the columns in which most of the first rows' entries are numbers."""
        rows, found = self.sample[: HEAD_ROWS[0]], []
        for at in range(len(self.columns)):
            cells = [row[at] for row in rows if at < len(row) and not is_missing(row[at])]
            if 2 * sum(map(is_number, cells)) > len(cells):
                found.append(at)
        return found


def format_line_numbers(numbers: Iterable[int]) -> str:
    """Return line numbers as in 'lines 3, 7–9 and 12'."""
    spans: list[list[int]] = []
    for number in sorted(numbers):
        if spans and number <= spans[-1][1] + 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    words = [str(first) if first == last else f"{first}–{last}" for first, last in spans]
    return f"line {words[0]}" if words == [str(spans[0][0])] else f"lines {join_words(words, most=200)}"


def build_source(
    name: str,
    head: Sequence[Line],
    rest: Callable[[int], Iterator[RowBlock]],
    names: Collection[str],
    needs_titles: bool = False,
) -> Source:
    """Return the table whose header is among the lines of `head`.

    `rest` gives the blocks after the `head`, for a number of columns.
    """
    rows = [line.cells for line in head]
    filled = [i for i, row in enumerate(rows) if any(map(cell_text, row))]
    if not filled:
        raise InputError(f"{name} is empty")
    if (width := max(map(len, rows))) > limits.TABLE_COLUMNS:
        raise InputError(f"{name} has {width:,} columns; the limit is {limits.TABLE_COLUMNS:,}")
    header = find_header(rows, names)
    if header.at is None and needs_titles:
        at = max((i for i in filled if i < header.first), default=header.first)
        if all(is_number(cell) for cell in rows[at] if cell_text(cell)):
            raise InputError(f"{name} has no header; add a first row of titles, such as T [K]")
        header = header._replace(at=at, first=at + 1)
    try:
        columns, used = read_titles(rows, header)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    start = used[-1] + 1 if used else header.first
    body = head[start:]
    # Spreadsheets save the separators of empty columns too; one with data but no title is kept.
    while columns[1:] and not columns[-1].title:
        if any(cell_text(cell) for line in body for cell in line.cells[len(columns) - 1 :]):
            break
        columns.pop()
    first = [RowBlock.from_rows([line.number for line in body], rows[start:], len(columns))] if body else []
    source = Source(
        name, columns, chain(first, rest(len(columns))), rows[start:], header.matches, titled=bool(used)
    )
    if above := [head[i].number for i in filled if i < start and i not in used]:
        source.notices.append(f"{name}: left out, as not part of the table: {format_line_numbers(above)}")
    if not used:
        source.notices.append(f"{name} has no titles, so its {len(columns)} columns go by their numbers")
    return source
