"""Titles or units that come again further down a table, and may change the units from there on."""

from collections.abc import Sequence

from ...units import parse_unit
from ..cells import Cell, Row, cell_text, is_missing, is_value
from .header import apply_units_row, is_units_row
from .titles import Column, is_unit, normalise_name, parse_title, split_trailing_unit, strip_brackets


class RepeatedTitles:
    """The titles and units in force as a table is read.

    `ours` are the places of the columns that are read.
    """

    def __init__(self, columns: list[Column], ours: Sequence[int]) -> None:
        self.original, self.ours = [_split_valid_unit(column) for column in columns], ours
        self.columns = self.original  # as the latest titles have them
        self.lines: list[int] = []  # that changed a unit

    @property
    def has_new_units(self) -> bool:
        """Whether the units now in force differ from those of the first titles."""
        return self.columns is not self.original

    def accept_titles(self, row: Row, line: int, whole: bool) -> bool:
        """Return whether the row repeats the titles, and if so adopt its units.

        `whole` asks for every title to come again, and not only those of the columns that are read.
        """
        again = [_split_valid_unit(parse_title(cell)) for cell in row[: len(self.original)]]
        same = [_has_same_name(a, b) for a, b in zip(again, self.original, strict=True)]
        if not all(same if whole else (same[at] for at in self.ours)):
            return False
        news = zip(again, same, self.columns, strict=True)
        self._adopt_columns(
            [new if named and (new.unit or new.power) else old for new, named, old in news], line
        )
        return True

    def accept_units(self, row: Row, line: int, below_titles: bool) -> bool:
        """Return whether the row is one of units, and if so adopt them."""
        if all(is_missing(row[at]) for at in self.ours) or not is_units_row(row, self.ours):
            return False
        if not below_titles and not all(_can_replace(self.original[at], row[at]) for at in self.ours):
            return False
        news = apply_units_row([column._replace(unit=None, power=0) for column in self.original], row)
        self._adopt_columns(
            [new if new.unit else old for new, old in zip(news, self.columns, strict=True)], line
        )
        return True

    def _adopt_columns(self, columns: list[Column], line: int) -> None:
        if _list_units(columns) != _list_units(self.columns):
            self.lines.append(line)
        self.columns = self.original if _list_units(columns) == _list_units(self.original) else columns

    def append_new_units(self, row: Row) -> list[Cell]:
        """Return the row with its unit after each number whose column's first title no longer gives it."""
        return [
            f"{cell_text(cell)} {new}" if new != old and is_value(cell) else cell
            for cell, new, old in zip(row, _list_units(self.columns), _list_units(self.original), strict=True)
        ]


def _split_valid_unit(column: Column) -> Column:
    short = split_trailing_unit(column)
    return short if short and is_unit(short.unit or "") else column


def _list_units(columns: Sequence[Column]) -> list[str]:
    """Return each column's unit as text.

    A power of ten that could have either sign becomes a unit that cannot be read.
    """
    return ["?" if column.unsure else _as_degrees(column.scaled_unit) for column in columns]


def _as_degrees(unit: str) -> str:
    return f"°{unit}" if unit in ("C", "F") else unit


def _has_same_name(again: Column, original: Column) -> bool:
    return normalise_name(again.name) == normalise_name(original.name) or original.title.startswith(
        f"{again.title} ["
    )


def _can_replace(column: Column, cell: Cell) -> bool:
    """Return whether the cell is a unit of the column's kind, and not a word in place of a reading."""
    old, new = _as_degrees(column.unit or ""), _as_degrees(strip_brackets(cell_text(cell)))
    if is_missing(new) or new == old:
        return True
    return is_unit(old) and is_unit(new) and parse_unit(new).dimension == parse_unit(old).dimension
