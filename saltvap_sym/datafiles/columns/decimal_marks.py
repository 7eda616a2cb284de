"""Which decimal mark a column uses. Only numbers such as 1.250 leave that open."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...errors import InputError, clip_text
from ...patterns import compile_lazily
from ..cells import Cell, Cells, Row, TextColumn

_LEADING = compile_lazily(r"\s*'?[-+−]?\s*(?:\d{1,3}(?:[\s'’]\d{3})+)?[\d.,]*[.,][\d.,]*")
_EITHER = compile_lazily(r"\s*'?[-+−]?\s*[1-9]\d{0,2}[.,]\d{3}(?![\d.,]|[eEdD][-+]?\d)")
_ENOUGH = 200  # numbers that show the mark
OTHER = {".": ",", ",": "."}
NAMES = {".": "point", ",": "comma"}


class MarkEvidence(NamedTuple):
    """What a column's cells show of its decimal mark. `votes` counts the numbers that are sure of each."""

    votes: dict[str, int]
    doubtful: dict[str, int]  # by mark, the first row with a number that may be read either way
    grouped: bool  # some number has thousands marks for certain


class DecimalMark(NamedTuple):
    """A column's decimal mark. `groups` is whether the other mark may be taken to group thousands."""

    sign: str
    groups: bool = False


def has_ambiguous_mark(text: str) -> bool:
    """Return whether the text starts with a number such as 1.250, whose mark may group thousands."""
    return bool(_EITHER.match(text))


def gather_evidence(cells: Iterable[Cell]) -> MarkEvidence:
    """Return what the cells show of their decimal mark, stopping once enough of them agree."""
    votes, doubtful, grouped = {".": 0, ",": 0}, dict[str, int](), False
    for row, cell in enumerate(cells):
        if not isinstance(cell, str) or not (match := _LEADING.match(cell)):
            continue
        marks = re.findall("[.,]", match[0])
        if _EITHER.match(cell):
            doubtful.setdefault(marks[0], row)
        elif marks.count(marks[-1]) == 1:
            votes[marks[-1]] += 1
            grouped |= len(marks) > 1
        elif re.fullmatch(r"\s*[-+−]?\d{1,3}([.,])\d{3}(?:\1\d{3})+", match[0]):
            votes[OTHER[marks[0]]] += 1
            grouped = True
        if max(votes.values()) >= _ENOUGH:
            break
    return MarkEvidence(votes, doubtful, grouped)


def find_certain_marks(rows: Sequence[Row]) -> set[str]:
    """Return the decimal marks that any of these cells use for certain."""
    plain = (
        cell for row in rows for cell in row if isinstance(cell, str) and not re.search(r"[:/]|\.\s*$", cell)
    )
    return {mark for mark, count in gather_evidence(plain).votes.items() if count}


def infer_decimal_mark(
    cells: Cells, lines: Sequence[int], elsewhere: set[str], delimiter: str, told: str | None
) -> DecimalMark | None:
    """Return a column's decimal mark, or None if its cells show none.

    `elsewhere` are the other columns' marks, and `told` is the user's. If the mark stays ambiguous, an
    InputError asks for it.
    """
    if isinstance(cells, TextColumn) and "." not in cells.joined and "," not in cells.joined:
        return None
    votes, doubtful, grouped = gather_evidence(cells)
    if any(votes.values()):
        sign = told if told and votes[told] else max(votes, key=votes.__getitem__)
        # Quoted among decimal points, 1,234 is how a comma-separated file writes thousands.
        return DecimalMark(sign, grouped or sign == told or (sign, delimiter) == (".", ","))
    if not doubtful:
        return None
    if told:
        return DecimalMark(told, groups=True)
    if len(doubtful) == 1:
        (sign,) = doubtful
        if elsewhere == {sign} or (sign == "." and "," not in elsewhere and delimiter != ";"):
            return DecimalMark(sign)
    row = min(doubtful.values())
    number = clip_text(str(cells[row]).strip())
    raise InputError(
        f"line {lines[row]}: '{number}' could be {number.replace(',', '.')} or {re.sub('[.,]', '', number)}; "
        "say which mark is the decimal one in such numbers, with --decimal point or --decimal comma"
    )


def convert_decimal_mark(cell: Cell, mark: str) -> Cell:
    """Return a number that was read with the other decimal mark, now with this one and no thousands marks."""
    if not isinstance(cell, str):
        return cell
    whole = re.sub(rf"(?<=\d)[{mark}](?=\d{{3}})", "", cell)
    return re.sub(rf"(?<![^\W\d])[{OTHER[mark]}]", mark, whole)
