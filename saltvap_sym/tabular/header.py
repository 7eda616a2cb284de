"""Find a table's header among its first rows, and the name and unit in each title."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from ..errors import InputError
from ..units import Unit, parse_unit, plain_spelling

Row = Sequence[Any]
_TITLE = re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|(?:/|,|\bin\s)\s*(.+)|\((.*)\))", re.DOTALL)
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?\s*%?")


class Column(NamedTuple):
    title: str
    name: str
    unit: str | None


def text_of(cell: Any) -> str:
    return "" if cell is None else str(cell).strip().strip("\u200b\ufeff")


def is_number(cell: Any) -> bool:
    return bool(_NUMBER.fullmatch(plain_spelling(text_of(cell))))


def column_of(cell: Any) -> Column:
    title = text_of(cell)
    plain = " ".join(title.lstrip("#").split())
    if match := _TITLE.fullmatch(plain):
        unit = next(group for group in match.groups()[1:] if group is not None)
        return Column(title, match[1], _unbracketed(unit))
    return Column(title, plain, None)


def title_of(name: str, unit: Unit) -> str:
    return f"{name} [{unit.text}]" if unit.text else name


def _unbracketed(text: str) -> str:
    match = re.fullmatch(r"\[(.*)\]|\(([^()]*)\)", text.strip())
    return (match[1] or match[2] or "").strip() if match else text.strip()


def loosely(name: str) -> str:
    """A name without its case or separators, and with Greek letters spelt out."""
    letters = (
        unicodedata.name(c).split()[-1] if unicodedata.name(c, "").startswith("GREEK") else c
        for c in unicodedata.normalize("NFKC", name)
    )
    return re.sub(r"[\s_-]", "", "".join(letters)).lower().replace("lamda", "lambda")


def find_header(rows: Sequence[Row], names: Collection[str]) -> tuple[int, int]:
    """The header's index, and how many of `names` it holds. Without any, it is the row above the numbers."""
    known = set(map(loosely, names))
    scores = [
        len({loosely(text) for cell in row for text in column_of(cell)[:2]} & known)
        if any(map(text_of, row))
        else -1
        for row in rows
    ]
    best = max(scores, default=0)
    if best > 0:
        # A line such as "T,25" above the table names a variable too, but a header holds no numbers.
        return min((any(map(is_number, rows[i])), i) for i, s in enumerate(scores) if s == best)[1], best
    numeric = next((i for i, row in enumerate(rows) if any(map(is_number, row))), 1)
    return max((i for i, score in enumerate(scores[:numeric]) if score == 0), default=0), 0


def with_unit_row(columns: list[Column], row: Row, names: Collection[str]) -> list[Column] | None:
    """The columns with the units of the row below the header, if that is what the row holds."""
    cells = [text_of(cell) for cell in row] + [""] * len(columns)
    known = set(map(loosely, names))
    ours = [
        _unbracketed(cell) for column, cell in zip(columns, cells, strict=False)
        if cell and column.unit is None and {loosely(column.name), loosely(column.title)} & known
    ]  # fmt: skip
    if not ours or any(is_number(cell) for cell in cells) or not any(map(_is_unit, ours)):
        return None
    return [
        Column(f"{column.title} [{_unbracketed(cell)}]", column.name, _unbracketed(cell))
        if cell and column.unit is None
        else column
        for column, cell in zip(columns, cells, strict=False)
    ]


def _is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except InputError:
        return False
    return True
