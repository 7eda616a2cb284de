"""Write rows as CSV. Text stays text."""

import math
import re
from collections.abc import Sequence
from typing import TextIO

import numpy as np
import orjson
from numpy.typing import NDArray

from ..cells import SEPARATOR, CategoricalColumn, Cell, Cells, TextColumn, format_cell, is_number

_LEADS_FORMULA = re.compile(r"\0(?:\s*[=@]|\s*[-+](?![\d.,]*\0)|[\t\r])")
_POSITIONAL = (1e-4, 1e16)  # between these, orjson and repr() write a float alike


def _escape_formula(text: str) -> str:
    """Return the text with an apostrophe before it if a spreadsheet would otherwise run it."""
    return f"'{text}" if _LEADS_FORMULA.match(f"\0{text}\0") and not is_number(text) else text


def format_floats(values: NDArray[np.float64]) -> list[str]:
    """Return the numbers as repr() writes them, in a tenth of its time. NaN is a blank."""
    values = np.ascontiguousarray(values, float)
    texts = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].decode().split(",")
    size = abs(values)
    for i in np.flatnonzero(~((size >= _POSITIONAL[0]) & (size < _POSITIONAL[1]))).tolist():
        texts[i] = "" if math.isnan(values[i]) else repr(float(values[i]))
    return texts if len(values) else []


class CsvWriter:
    """A writer of rows as CSV.

    `mark` is the decimal mark for numbers that are not text already. `plain` is whether all so far was ASCII.
    """

    def __init__(self, file: TextIO, delimiter: str = ",", mark: str = ".") -> None:
        self.file, self.delimiter, self.mark = file, delimiter, mark
        self.plain = True

    def write(self, columns: Sequence[Cells]) -> None:
        """Append the rows that these columns hold."""
        texts = [self._format_column(column) for column in columns]
        if len(texts) == 1:
            texts = [[text or '""' for text in texts[0]]]
        if text := "\n".join(map(self.delimiter.join, zip(*texts, strict=True))):
            self.plain &= text.isascii()
            self.file.write(text)
            self.file.write("\n")

    def _format_column(self, column: Cells) -> Sequence[str]:
        if isinstance(column, np.ndarray) and column.dtype.kind == "f":
            return self._apply_decimal_mark(format_floats(column))
        if isinstance(column, CategoricalColumn):
            return CategoricalColumn(self._format_column(TextColumn(column.texts)), column.codes)
        if not isinstance(column, TextColumn):
            if set(map(type, column)) == {float}:
                texts = format_floats(np.array(column))
                whole = (SEPARATOR.join(texts) + SEPARATOR).replace(f".0{SEPARATOR}", SEPARATOR)
                return self._apply_decimal_mark(whole.split(SEPARATOR)[:-1])
            return self._quote_texts(TextColumn(map(self._format_cell, column)))
        if any(sign in column.joined for sign in "=@+-\t\r") and _LEADS_FORMULA.search(
            f"\0{column.joined}\0"
        ):
            column = TextColumn(map(_escape_formula, column))
        return self._quote_texts(column)

    def _format_cell(self, cell: Cell) -> str:
        if isinstance(cell, float):
            return format_cell(cell).replace(".", self.mark)
        return "" if cell is None else _escape_formula(str(cell))

    def _apply_decimal_mark(self, texts: list[str]) -> Sequence[str]:
        return (
            texts
            if self.mark == "."
            else self._quote_texts(TextColumn(text.replace(".", ",") for text in texts))
        )

    def _quote_texts(self, texts: TextColumn) -> Sequence[str]:
        signs = (self.delimiter, '"', "\n", "\r")
        if not any(sign in texts.joined for sign in signs):
            return texts
        special = re.compile("|".join(map(re.escape, signs)))
        return ['"{}"'.format(text.replace('"', '""')) if special.search(text) else text for text in texts]
