"""What a cell can hold, and what can be told of it without knowing its column."""

import math
import re
from collections.abc import Sequence
from datetime import date, time, timedelta
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..units import normalise_characters

_NUMBER = re.compile(r"[-+]?\s*[.,]?\d[\d.,' ]*(?:[eEdD][-+]?\d+)?\s*%?")
# A number with its unit or uncertainty, a date or a time; but not a title such as 10^3 m or 1000/T.
_VALUE = re.compile(r"[-+<>]?\s*[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?(?:[-/:]\d|\s*[±(]|\s*\+/?-|\s*[^\W\d]|\s*°)")
_SCALED_TITLE = re.compile(r"10{2,}\s*[^\W\d]\w*\s*(?:$|[\[(])")
_NOTHING = re.compile(r"(?i)[-–—.?*_/]*|n[./]?\s?[admv]\.?|nan|none|null|#n/a")
_NUMERALS = b"0123456789.,+-eE\0"
LIMIT_SIGNS = "<>≤≥＜＞"
SEPARATOR = "\0"  # no text file holds it


class FormattedNumber(float):
    """A workbook's number with the code of its format."""

    __slots__ = ("code",)
    code: str

    def __new__(cls, value: float, code: str) -> Self:
        number = super().__new__(cls, value)
        number.code = code
        return number


class FormattedDate(NamedTuple):
    """A workbook's date or time with the code of its format."""

    value: date | time | timedelta
    code: str

    def __str__(self) -> str:
        return str(self.value)


class UncalculatedFormula(str):
    """A workbook's formula that has no value of its own."""


class MergedBlank(str):
    """A blank that a merged cell on its left covers. `cover` is that cell's text."""

    cover: str = ""


Cell: TypeAlias = (
    str | float | date | time | timedelta | FormattedDate | None
)  # None lies beyond a short row's end
Row: TypeAlias = Sequence[Cell]
Cells: TypeAlias = Sequence[Cell] | NDArray[Any]  # a column; an array is a result, or the user's own


class TextColumn(list[str]):
    """A column that is all text. Joined, it is searched as a whole, which is far quicker than by cells."""

    @cached_property
    def joined(self) -> str:
        """All the cells as one string, with SEPARATOR between them."""
        return SEPARATOR.join(self)

    @cached_property
    def has_only_numerals(self) -> bool:
        """Whether the column has only the characters that numbers are written with."""
        return self.joined.isascii() and not self.joined.encode().translate(None, _NUMERALS)


class CategoricalColumn(TextColumn):
    """A column of a few texts, each in many rows. What must be done to a text is done once for each."""

    def __init__(self, texts: Sequence[str], codes: NDArray[np.intp]) -> None:
        self.texts, self.codes = texts, codes
        super().__init__(np.array(texts, object)[codes].tolist())


class FormatEffects(NamedTuple):
    """What a number format does to the meaning of a number."""

    percent: bool
    in_thousands: bool
    label: str  # the text that it adds, which may be a unit
    has_limit: bool = False  # whether it shows some numbers with a sign such as <


@lru_cache(maxsize=1024)
def parse_number_format(code: str) -> FormatEffects:
    """Return what a workbook's number format does to the meaning of a number."""
    sections = _split_format(code)
    tokens = sections[0]
    active = "".join(token for token in tokens if len(token) == 1)
    label = "".join(token.lstrip("\\").strip('"') for token in tokens if token[0] in '"\\')
    return FormatEffects(
        "%" in active,
        bool(re.search(r"[0#],+(?![0#,])", active)),
        label.strip(),
        any(map(_find_limit_in_section, sections)),
    )


def _split_format(code: str) -> list[list[str]]:
    """Return the tokens of each section of a number format."""
    sections: list[list[str]] = [[]]
    for token in re.findall(r'"[^"]*"|\[[^\]]*\]|[\\_*].|.', code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _find_limit_in_section(section: list[str]) -> str:
    label = "".join(token.lstrip("\\").strip('"') for token in section if token[0] not in "[_*")
    found = re.search(rf"[{LIMIT_SIGNS}]|(?i:\b(?:n\.?d\b|b[dq]l\b|lo[dq]\b))", label)
    return found[0] if found else ""


def find_limit_sign(cell: FormattedNumber) -> str:
    """Return the sign, such as <, with which its format shows this number, or nothing."""
    if not parse_number_format(cell.code).has_limit:
        return ""
    sections = _split_format(cell.code)[:3]
    usual = [(">=" if len(sections) == 2 else ">", 0.0), ("<", 0.0)]
    for i, section in enumerate(sections):
        own = re.search(r"\[([<>=]+)\s*([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)\]", "".join(section))
        if not own and i == len(sections) - 1:
            return _find_limit_in_section(section)
        signs, bound = (own[1], float(own[2])) if own else usual[i]
        if ("<" if cell < bound else ">" if cell > bound else "=") in signs:
            return _find_limit_in_section(section)
    return ""


def cell_text(cell: object) -> str:
    """Return a cell as stripped text, with no decimals on a whole number."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))  # a workbook keeps whole numbers as floats
    return "" if cell is None else str(cell).strip().strip("\u200b\ufeff")


def format_cell(cell: Cell) -> str:
    """Return a cell as text that reads back the same.

    It has every digit, its % sign, and the zeros of 007 and 1.10.
    """
    if isinstance(cell, FormattedNumber):
        if sign := find_limit_sign(cell):
            return f"{sign}{cell_text(cell)}"
        if parse_number_format(cell.code).percent:
            return f"{100 * cell:.15g}%"
        if fixed := re.fullmatch(r"0+(?:\.(0+))?", cell.code):
            text = f"{cell:0{len(cell.code)}.{len(fixed[1] or '')}f}"
            if float(text) == cell:
                return text
    return "" if isinstance(cell, float) and math.isnan(cell) else cell_text(cell)


def is_number(cell: Cell) -> bool:
    """Return whether the cell looks like a number, with either decimal mark and perhaps a % sign."""
    return bool(_NUMBER.fullmatch(normalise_characters(cell_text(cell))))


def is_value(cell: Cell) -> bool:
    """Return whether the cell is a reading of some kind, as opposed to a title or a remark."""
    if not isinstance(cell, str) or isinstance(cell, UncalculatedFormula):
        return cell is not None
    text = normalise_characters(cell_text(cell))
    return bool(_NUMBER.fullmatch(text) or (_VALUE.match(text) and not _SCALED_TITLE.match(text)))


def is_missing(cell: Cell) -> bool:
    """Return whether the cell is blank, or one of the ways of writing that there is no reading."""
    return bool(_NOTHING.fullmatch(cell_text(cell)))
