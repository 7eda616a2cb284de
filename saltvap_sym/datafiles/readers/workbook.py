"""The table in a workbook: which worksheet holds it, and its rows."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from ...errors import InputError, clip_text, describe_unknown, join_words
from ..cells import Cell, cell_text
from ..layout.header import find_header
from ..layout.source import HEAD_ROWS, Line, RowBlock, Source, build_source
from .book import open_book, report_damage

_BLOCK_CELLS = 500_000


def open_workbook(
    name: str, path: Path, names: Collection[str], worksheet: str | None, needs_titles: bool
) -> Source:
    """Return the table on the given worksheet, or else on the one whose titles match the most `names`."""
    notices = []
    with report_damage(name):
        book = open_book(name, path)
        titles, visible = book.titles, book.visible
        if worksheet is None:
            heads = {title: book.read_rows(title, HEAD_ROWS[0]) for title in visible} if visible[1:] else {}
            worksheet = _choose_worksheet(name, heads, names) if heads else (visible or titles)[0]
            if others := [t for t in titles if t != worksheet and (heads.get(t) or t not in visible)]:
                described = join_words(
                    f"'{clip_text(t)}'" + ("" if t in visible else " (hidden)") for t in others
                )
                notices.append(
                    f"{name}: '{clip_text(worksheet)}' is read, and not {described}; see --worksheet"
                )
        elif worksheet not in titles:
            raise InputError(f"{name} has {describe_unknown('worksheet', worksheet, titles)}")
        rows, markup = book.read_rows(worksheet), book.markup.read(worksheet)
        markup.apply(rows)
    if markup.stale:
        notices.append(f"{name} is calculated only by hand, so its formulas' values may be out of date")
    if titles[1:]:
        name = f"{name}, worksheet '{clip_text(worksheet)}'"
    source = _make_source(name, rows, names, needs_titles)
    source.notices += notices
    source.summaries = {(row + 1, column) for row, column in markup.summaries}
    source.hidden_lines = {row + 1 for row in markup.hidden_rows}
    source.hidden_columns = markup.hidden_columns
    return source


def _choose_worksheet(name: str, heads: dict[str, list[list[Cell]]], names: Collection[str]) -> str:
    filled = {
        title: rows for title, rows in heads.items() if any(cell_text(cell) for row in rows for cell in row)
    }
    if not filled:
        raise InputError(f"{name} has no worksheet with a table")
    matches = {title: find_header(rows, names).matches for title, rows in filled.items()}
    best = [title for title, count in matches.items() if count == max(matches.values())]
    if best[1:] and matches[best[0]]:
        raise InputError(f"{name} has tables on {join_words(map(repr, best))}; pick one with --worksheet")
    return best[0]


def _make_source(name: str, rows: list[list[Cell]], names: Collection[str], needs_titles: bool) -> Source:
    count = next((n for n in HEAD_ROWS if find_header(rows[:n], names).matches), HEAD_ROWS[-1])
    head = [Line(i + 1, [_unescape_cell(cell) for cell in row]) for i, row in enumerate(rows[:count])]
    reached = count

    def read_rest(width: int) -> Iterator[RowBlock]:
        nonlocal reached
        step = max(1, _BLOCK_CELLS // width)
        for first in range(count, len(rows), step):
            reached = min(first + step, len(rows))
            yield RowBlock.from_rows(range(first + 1, reached + 1), rows[first:reached], width)

    source = build_source(name, head, read_rest, names, needs_titles)
    source.progress = lambda: min(1.0, reached / len(rows))
    return source


def _unescape_cell(cell: Cell) -> Cell:
    """Return the cell with its control characters restored.

    Excel writes a carriage return in a title as _x000D_.
    """
    if type(cell) is str and "_x00" in cell:
        return re.sub(r"_x00([01][0-9A-Fa-f])_", lambda match: chr(int(match[1], 16) or 32), cell)
    return cell
