"""Match a table's columns to variables, and read them as numbers."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, listed, no_such
from ..units import Unit, parse_unit
from ..variable import Variable
from .cells import decimal_mark, is_numeric, numbers
from .header import Column, column_of, loosely
from .source import Source


@dataclass
class Chunk:
    lines: Sequence[int]
    columns: list[Any]
    values: dict[str, Any]
    faults: dict[int, str]
    spreads: dict[str, Any] = field(default_factory=dict)  # of cells such as 5.15 ± 0.05
    origins: dict[str, Any] = field(default_factory=dict)  # columns of `uncertainties` values

    def take(self, rows: Any) -> "Chunk":
        picked = rows.tolist()
        return Chunk(
            [self.lines[row] for row in picked],
            [
                cells[rows] if isinstance(cells, np.ndarray) else [cells[row] for row in picked]
                for cells in self.columns
            ],
            {name: values[rows] for name, values in self.values.items()},
            {i: self.faults[row] for i, row in enumerate(picked) if row in self.faults},
            *({name: array[rows] for name, array in extra.items()} for extra in (self.spreads, self.origins)),
        )


@dataclass
class BoundTable:
    """`places` gives each variable's column and unit; the unit is None where each cell has its own."""

    source: Source
    variables: Mapping[str, Variable]
    places: dict[str, tuple[int, Unit | None]] = field(default_factory=dict)
    mark: str | None = None

    def chunks(self) -> Iterator[Chunk]:
        if (arrays := self.source.arrays) is not None:
            yield self._read(Chunk(range(1, len(arrays[0]) + 1), arrays, {}, {}))
        for rows in self.source.chunks():
            width, faults = len(self.source.columns), {}
            lines, cells = [line for line, _ in rows], [row for _, row in rows]
            for i in [i for i, row in enumerate(cells) if len(row) != width]:
                if extra := [str(cell) for cell in cells[i][width:] if cell not in (None, "")]:
                    faults[i] = (
                        f"more cells than titles ({', '.join(extra)}); is a decimal comma splitting them?"
                    )
                cells[i] = [*cells[i], *[""] * width][:width]
            yield self._read(Chunk(lines, list(zip(*cells, strict=True)), {}, faults))

    def _read(self, chunk: Chunk) -> Chunk:
        texts = [chunk.columns[at] for at, _ in self.places.values() if not is_numeric(chunk.columns[at])]
        if self.mark is None:
            cells = ((line, cell) for line, *row in zip(chunk.lines, *texts, strict=True) for cell in row)
            self.mark = decimal_mark(cells if texts else (), self.source.delimiter, self.source.name)
        for name, (at, unit) in self.places.items():
            column = chunk.columns[at]
            chunk.values[name], spreads, unread = numbers(
                column, self.variables[name], unit, self.mark or "."
            )
            if unit is None and unread and np.isnan(chunk.values[name]).all():
                example = self.variables[name].unit.text
                raise InputError(
                    f"{self.source.name}: the column '{self.source.columns[at].title}' needs a unit; "
                    f'title it {name} [{example}], or give --unit "{name}={example}"'
                )
            if spreads.any():
                chunk.spreads[name] = spreads
                if isinstance(column, np.ndarray):
                    chunk.origins[name] = column
            chunk.faults = unread | chunk.faults
        return chunk


def bind(
    source: Source,
    variables: Mapping[str, Variable],
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    exact_only: Collection[str] = (),
) -> BoundTable:
    """`columns` maps variables to titles. Those in `exact_only` match no title in another letter case."""
    units = units or {}
    for name in [*(columns or {}), *units]:
        if name not in variables:
            raise InputError(no_such("variable", name, variables))
    found = {name: titled(source, title) for name, title in (columns or {}).items()}
    mapped = set(found)
    for exact in (True, False):
        taken = set(found)
        for at, column in enumerate(source.columns):
            if at in found.values():
                continue
            pool = [n for n in variables if n not in mapped and (exact or n not in (*taken, *exact_only))]
            name = _variable_of(column, pool, variables, exact, source.name) or ""
            if name in found:
                both = listed(repr(source.columns[i].title) for i in (found[name], at))
                raise InputError(
                    f"{source.name}: {both} are both {name}; pick one with --column {name}=NUMBER"
                )
            if name:
                found[name] = at
    table = BoundTable(source, variables, mark=decimal)
    for name, at in sorted(found.items(), key=lambda item: item[1]):
        try:
            table.places[name] = at, _unit(source.columns[at], variables[name], units.get(name))
        except InputError as error:
            lines = [f"{source.name}, column '{source.columns[at].title}': {error}", *source.notices]
            raise InputError("\n".join(lines)) from None
    return table


def _variable_of(
    column: Column, pool: list[str], variables: Mapping[str, Variable], exact: bool, where: str
) -> str | None:
    if exact:
        return column.name if column.name in pool else None
    names = [name for name in pool if loosely(name) == loosely(column.name)]
    if names[1:]:
        raise InputError(f"{where}: '{column.title}' could be {listed(names, 'or')}; say which with --column")
    try:
        # A column of times, t [s], is not the temperature T.
        if names and column.unit not in (None, "C", "F", "m"):
            return (
                names[0]
                if parse_unit(str(column.unit)).dimension == variables[names[0]].unit.dimension
                else None
            )
    except InputError:
        pass
    return names[0] if names else None


def titled(source: Source, title: str) -> int:
    wanted = column_of(title)
    for key in (lambda c: c.title, lambda c: c.name, lambda c: loosely(c.name)):
        places = [at for at, column in enumerate(source.columns) if key(column) == key(wanted)]
        if len(places) == 1:
            return places[0]
        if places:
            raise InputError(f"{source.name} has several columns '{title}'; give the column's number instead")
    if re.fullmatch(r"[0-9]{1,5}", title) and 1 <= int(title) <= len(source.columns):
        return int(title) - 1
    raise InputError(
        f"{source.name} has {no_such('column', title, [column.title for column in source.columns])}"
    )


def _unit(column: Column, variable: Variable, given: str | None) -> Unit | None:
    if given is None:
        if column.unit is None and variable.unit.text:
            return None
        return variable.suits(parse_unit(column.unit or ""))
    unit = variable.suits(parse_unit(given))
    try:
        own = variable.suits(parse_unit(column.unit)) if column.unit else unit
    except InputError:
        return unit
    if (own.scale, own.offset) != (unit.scale, unit.offset):
        raise InputError(f"its title says {own.text}, but --unit says {unit.text}")
    return unit
