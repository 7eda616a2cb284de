"""Measured data that belongs to a sheet: tables as printed, and curves through points."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..errors import InputError, no_such
from ..numeric.arrays import Floats, Indices
from ..numeric.tolerances import NOISE
from ..tabular.binding import bind
from ..tabular.header import Column, is_number, text_of
from ..tabular.source import Source
from ..units import parse_unit
from ..variable import Variable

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
    """Columns by name: pint quantities, or lists of text. A blank cell is NaN."""

    name: str
    about: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[str, ...], ...]
    delimiter: str = ","
    case: str | None = None

    @classmethod
    def read(cls, name: str, about: str, source: Source, case: str | None = None) -> "Table":
        width, rows = len(source.columns), []
        for line, row in source.lines:
            if any(map(text_of, row[width:])):
                raise InputError(f"{source.name}, line {line}: more cells than titles")
            rows.append(tuple([*map(text_of, row), *[""] * width][:width]))
        table = cls(name, about, tuple(source.columns), tuple(rows), source.delimiter, case)
        for suspect in table.suspects:
            if suspect.column not in table:
                raise InputError(
                    f"{source.name}, row {suspect.row}: {no_such('column', suspect.column, table)}"
                )
        return table

    def __iter__(self) -> Iterator[str]:
        return (column.name for column in self.columns if column.name not in FLAG_COLUMNS)

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def printed(self, name: str) -> list[str]:
        at = [column.name for column in self.columns].index(name)
        return [row[at] for row in self.rows]

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(no_such("column", name, self))
        if not (variable := self.variables.get(name)):
            return self.printed(name)
        return variable.unit.quantity(self.in_si({name: variable})[name])

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The columns of numbers, each as a variable in its printed unit."""
        return {
            column.name: Variable(column.name, parse_unit(column.unit or ""))
            for column in self.columns
            if column.name in self and all(is_number(cell) for cell in self.printed(column.name) if cell)
        }

    @cached_property
    def suspects(self) -> tuple[Suspect, ...]:
        """From the columns `likely` (`P=8.36`, or just `P`) and `why`."""
        found = []
        for number, row in enumerate(self.rows, 1):
            cells = {column.name: cell for column, cell in zip(self.columns, row, strict=True)}
            for flag in filter(None, cells.get("likely", "").split(";")):
                name, _, likely = (part.strip() for part in flag.partition("="))
                found.append(Suspect(number, name, cells.get(name, ""), likely, cells.get("why", "")))
        return tuple(found)

    def mended(self) -> "Table":
        """With the likely values in place of the suspect ones."""
        rows, names = [list(row) for row in self.rows], [column.name for column in self.columns]
        for suspect in self.suspects:
            rows[suspect.row - 1][names.index(suspect.column)] = suspect.likely or suspect.printed
            rows[suspect.row - 1][names.index("likely")] = ""
        return replace(self, rows=tuple(map(tuple, rows)))

    def in_si(
        self, variables: Mapping[str, Variable], titles: Mapping[str, str] | None = None
    ) -> dict[str, Any]:
        """The variables' columns in SI, with NaN for a blank."""
        return read_columns(self.source(), variables, blanks=True, titles=titles)

    def source(self) -> Source:
        return Source(self.name, list(self.columns), iter(enumerate(self.rows, 2)), 0, self.delimiter)

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self.rows)} rows of {', '.join(self)}>"


def read_columns(
    source: Source,
    variables: Mapping[str, Variable],
    blanks: bool = False,
    titles: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Whole columns in SI, for data in which no cell may be unreadable."""
    table = bind(
        source, variables, {name: title for name, title in (titles or {}).items() if name in variables}
    )
    for name in variables.keys() - table.places.keys():
        raise InputError(f"{source.name} has {no_such('column', name, [c.name for c in source.columns])}")
    chunks = list(table.chunks())
    for chunk in chunks:
        gaps = {
            int(i): f"{name} is blank"
            for name, values in chunk.values.items()
            for i in np.flatnonzero(np.isnan(values) & (not blanks))
        }
        for at, fault in sorted((gaps | chunk.faults).items()):
            raise InputError(f"{source.name}, line {chunk.lines[at]}: {fault}")
    return {name: np.concatenate([[], *(chunk.values[name] for chunk in chunks)]) for name in variables}


class Points:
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
        return np.searchsorted(self.breaks, x)

    def at(self, x: Floats) -> Floats:
        i = self.segment(x)
        height: Floats = self.y[i + 1] + self.slopes[i] * (x - self.x[i + 1])
        return height

    def slope(self, x: Floats) -> Floats:
        slope: Floats = self.slopes[self.segment(x)] + 0 * x
        return slope
