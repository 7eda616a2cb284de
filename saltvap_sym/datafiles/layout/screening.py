"""Find the few rows of a block that may not be readings, a column at a time."""

import re
from collections.abc import Iterable, Iterator

from ..cells import SEPARATOR, Cell, Cells, FormattedNumber, TextColumn
from .source import RowBlock
from .summaries import ANY_WORD, LABEL_COLUMNS

COMMENT = r"#(?!N/A|DIV/0|VALUE!|REF!|NAME\?|NUM!|NULL!|#+(?:\0|$))|//|% |! "
_MARKED = re.compile(rf"\0 *(?i:{COMMENT}|(?:{ANY_WORD})(?![^\W_]))")


def find_suspect_rows(block: RowBlock, ours: Iterable[int], first_column: int) -> set[int]:
    """Return the rows that are too long, have words or only blanks in `ours` columns, or start as asides."""
    found = set(block.beyond)
    blank_throughout: set[int] | None = None
    for at in ours:
        found.update(_find_non_numbers(block.columns[at]))
        if blank_throughout != set():
            blanks = set(_find_blanks(block.columns[at]))
            blank_throughout = blanks if blank_throughout is None else blanks & blank_throughout
    for cells in block.columns[first_column : first_column + LABEL_COLUMNS]:
        found.update(_find_asides(cells))
    return found | (blank_throughout or set())


def _has_only_numbers(cells: Cells) -> bool:
    if isinstance(cells, TextColumn):
        return cells.has_only_numerals
    return set(map(type, cells)) <= {float, int, FormattedNumber}


def _find_non_numbers(cells: Cells) -> Iterator[int]:
    if not _has_only_numbers(cells):
        yield from (i for i, cell in enumerate(cells) if cell is None or (cell != "" and not _is_plain(cell)))


def _is_plain(cell: Cell) -> bool:
    return isinstance(cell, float | int) or (
        isinstance(cell, str) and not cell.strip("0123456789.,+-eE ") and not cell.isspace()
    )


def _find_blanks(cells: Cells) -> Iterator[int]:
    if "" in cells:
        yield from (i for i, cell in enumerate(cells) if cell == "")


def _find_asides(cells: Cells) -> Iterator[int]:
    """Yield the rows whose cells start as a comment or a summary does."""
    if _has_only_numbers(cells):
        return
    joined = (
        cells.joined
        if isinstance(cells, TextColumn)
        else SEPARATOR.join(c if isinstance(c, str) else "" for c in cells)
    )
    row, at = 0, 0
    for match in _MARKED.finditer(joined := SEPARATOR + joined):
        row, at = row + joined.count(SEPARATOR, at, match.start()), match.start()
        yield row
