"""Measured data that belongs to a sheet: tables as printed, and curves through points."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import limits
from ..datafiles.cells import Row, format_cell, is_number
from ..datafiles.layout.source import HEAD_ROWS, RowBlock, Source
from ..datafiles.layout.titles import Column, format_title
from ..errors import InputError, describe_unknown
from ..numeric.arrays import Floats, Indices
from ..numeric.tolerances import NOISE
from ..units import Unit, make_quantity, normalise_characters, parse_unit
from ..units.values import NUMBER
from ..units.variable import Variable

if TYPE_CHECKING:
    from pandas import DataFrame

FLAG_COLUMNS = ("likely", "why")


class Suspect(NamedTuple):
    """A doubtful entry. Rows count from 1; `likely` is empty where no better value is known."""

    row: int
    column: str
    printed: str
    likely: str
    why: str


@dataclass(frozen=True, eq=False)
class Table(Mapping[str, Any]):
    """A sheet's table, which maps its columns' names to pint quantities or lists of text.

    A blank cell is NaN.
    """

    name: str
    about: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[str, ...], ...]
    delimiter: str = ","
    case: str | None = None
    lines: tuple[int, ...] = ()  # of the rows, in their file
    notices: tuple[str, ...] = ()  # from reading it
    elsewhere: Path | None = None  # its file, if that lies outside the sheet's folder

    @classmethod
    def read(cls, name: str, about: str, source: Source, case: str | None = None) -> "Table":
        """Return the table that a source holds, with its cells as printed and without its blank rows."""
        rows = {}
        for block in source.blocks:
            for at in block.beyond:
                raise InputError(f"{source.name}, line {block.lines[at]}: more cells than titles")
            for line, *cells in zip(block.lines, *block.columns, strict=True):
                if any(row := tuple(map(format_cell, cells))):
                    rows[line] = row
        columns, notices = tuple(source.columns), tuple(source.notices)
        table = cls(name, about, columns, tuple(rows.values()), source.delimiter, case, tuple(rows), notices)
        for suspect in table.suspects:
            if suspect.column not in table:
                raise InputError(
                    f"{source.name}, row {suspect.row}: {describe_unknown('column', suspect.column, table)}"
                )
        return table

    def __iter__(self) -> Iterator[str]:
        return (column.name for column in self.columns if column.name not in FLAG_COLUMNS)

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def printed(self, name: str) -> list[str]:
        """Return a column's cells as they are printed."""
        at = [column.name for column in self.columns].index(name)
        return [row[at] for row in self.rows]

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(describe_unknown("column", name, self))
        if not (variable := self.variables.get(name)):
            return self.printed(name)
        return make_quantity(self.in_si({name: variable})[name], variable.unit)

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The columns of numbers, each as a variable in its printed unit."""
        return {
            column.name: Variable(column.name, parse_unit(column.scaled_unit))
            for column in self.columns
            if column.name in self and all(is_number(cell) for cell in self.printed(column.name) if cell)
        }

    def terms(self) -> list[dict[str, tuple[str, Unit]]]:
        """Return each row's numbers as printed, with their units, for a sum to run over."""
        units = {
            column.name: parse_unit(column.scaled_unit) for column in self.columns if column.name in self
        }
        printed = {name: map(normalise_characters, self.printed(name)) for name in units}
        rows = [dict(zip(units, cells, strict=True)) for cells in zip(*printed.values(), strict=True)]
        return [
            {name: (text, units[name]) for name, text in row.items() if re.fullmatch(NUMBER, text)}
            for row in rows
        ]

    @cached_property
    def suspects(self) -> tuple[Suspect, ...]:
        """The doubtful entries, from the columns `likely` (`P=8.36`, or just `P`) and `why`."""
        found = []
        for number, row in enumerate(self.rows, 1):
            cells = {column.name: cell for column, cell in zip(self.columns, row, strict=True)}
            for flag in filter(None, cells.get("likely", "").split(";")):
                name, _, likely = (part.strip() for part in flag.partition("="))
                found.append(Suspect(number, name, cells.get(name, ""), likely, cells.get("why", "")))
        return tuple(found)

    def mended(self) -> "Table":
        """Return the table with the likely values in place of the suspect ones."""
        rows, names = [list(row) for row in self.rows], [column.name for column in self.columns]
        for suspect in self.suspects:
            rows[suspect.row - 1][names.index(suspect.column)] = suspect.likely or suspect.printed
            rows[suspect.row - 1][names.index("likely")] = ""
        return replace(self, rows=tuple(map(tuple, rows)))

    def in_si(
        self, variables: Mapping[str, Variable], titles: Mapping[str, str] | None = None
    ) -> dict[str, Floats]:
        """Return the variables' columns in SI, with a value for every row and NaN for a blank."""
        source = replace(self.source(gaps=False), only_rows=True)
        return read_columns(source, variables, blanks=True, titles=titles, strict=False).values

    def source(self, gaps: bool = True) -> Source:
        """Return the table as a Source, to be read as a file is.

        With `gaps`, a blank row stands where the file had any, since it may set a footer apart.
        """
        rows: dict[int, Row] = {}
        for line, row in zip(self.lines, self.rows, strict=True):
            if gaps and rows and line - 1 not in rows:
                rows[line - 1] = [""] * len(row)
            rows[line] = row
        blocks = [RowBlock.from_rows(list(rows), list(rows.values()), len(self.columns))] if rows else []
        sample, notices = self.rows[: HEAD_ROWS[0]], list(self.notices)
        return Source(self.name, list(self.columns), iter(blocks), sample, 0, self.delimiter, notices=notices)

    def to_pandas(self) -> "DataFrame":
        """Return a DataFrame of the numbers as printed.

        Each unit is in its column's title, so that it can be read back.
        """
        try:
            from pandas import DataFrame
        except ImportError:
            raise InputError("a DataFrame needs pandas; install it with pip") from None
        columns: dict[str, Sequence[float | str]] = {}
        for name in self:
            if variable := self.variables.get(name):
                numbers = variable.unit.from_si(self.in_si({name: variable})[name])
                columns[format_title(name, variable.unit)] = [float(f"{x:.15g}") for x in numbers]
            else:
                columns[name] = self.printed(name)
        return DataFrame(columns)

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self.rows)} rows of {', '.join(self)}>"


class ColumnArrays(NamedTuple):
    """Whole columns in SI, by variable, with the notices from reading them."""

    values: dict[str, Floats]
    notices: list[str]


def read_columns(
    source: Source,
    variables: Mapping[str, Variable],
    blanks: bool = False,
    titles: Mapping[str, str] | None = None,
    strict: bool = True,
) -> ColumnArrays:
    """Return whole columns in SI, for data in which no cell may be unreadable."""
    from ..datafiles.columns.matching import bind_table  # slow to import, and most sheets do without it

    ours = {name: title for name, title in (titles or {}).items() if name in variables}
    table = bind_table(source, variables, ours, strict=strict)
    for name in variables.keys() - table.places.keys():
        raise InputError(
            f"{source.name} has {describe_unknown('column', name, [c.name for c in source.columns])}"
        )
    chunks = list(table.read_chunks())
    for chunk in chunks:
        gaps = {
            int(i): f"{name} is blank"
            for name, values in chunk.values.items()
            for i in np.flatnonzero(np.isnan(values) & (not blanks))
        }
        for at, fault in sorted((gaps | chunk.faults).items()):
            raise InputError(f"{source.name}, line {chunk.lines[at]}: {fault}")
    values = {name: np.concatenate([[], *(chunk.values[name] for chunk in chunks)]) for name in variables}
    return ColumnArrays(values, table.notices)


class PiecewiseLinear:
    """A curve, straight between its measured points and beyond its ends. All is in SI."""

    def __init__(self, x: Any, y: Any) -> None:
        x, y = np.asarray(x, float), np.asarray(y, float)
        if x.ndim != 1 or x.shape != y.shape or not 2 <= len(x) <= limits.CURVE_POINTS:
            raise InputError(
                f"a curve needs two columns of equal length, with 2 to {limits.CURVE_POINTS:,} points"
            )
        order = np.argsort(x)
        self.x, self.y = x[order], y[order]
        if not np.isfinite([x, y]).all():
            raise InputError("a point of the curve is not a number")
        if len(twins := np.flatnonzero(np.diff(self.x) == 0)):
            first, second = sorted(order[twins[0] : twins[0] + 2] + 1)
            raise InputError(f"points {first} and {second} of the curve have the same abscissa; average them")
        self.slopes = np.diff(self.y) / np.diff(self.x)
        # A measured point, to within rounding, belongs to the segment on its left.
        self.breaks = self.x[1:-1] + NOISE * np.abs(self.x[1:-1])
        for array in (self.x, self.y, self.slopes, self.breaks):
            array.flags.writeable = False

    def segment(self, x: Floats) -> Indices:
        """Return the index of the segment that each x lies on. The outer segments have no end."""
        return np.searchsorted(self.breaks, x)

    def at(self, x: Floats) -> Floats:
        """Return the curve's value at each x."""
        i = self.segment(x)
        height: Floats = self.y[i + 1] + self.slopes[i] * (x - self.x[i + 1])
        return height

    def slope(self, x: Floats) -> Floats:
        """Return the curve's slope at each x."""
        slope: Floats = self.slopes[self.segment(x)] + 0 * x
        return slope
