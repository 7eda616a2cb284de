"""A table whose columns are matched to variables, read as numbers a chunk at a time."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, clip_text
from ...units import Unit
from ...units.variable import Variable
from ..cells import Cells, cell_text, is_value
from ..layout.classify_rows import RowClassifier
from ..layout.source import RowBlock, Source, as_column
from ..layout.titles import Column
from .censoring import Qualifiers
from .decimal_marks import DecimalMark, find_certain_marks, infer_decimal_mark
from .numbers import ColumnReader, is_numeric_array


@dataclass
class Chunk:
    """Some rows of a table, as cells and as numbers. `values` are in SI, by variable. `faults` are by row."""

    lines: Sequence[int]
    columns: list[Cells]
    values: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    std_devs: dict[str, NDArray[np.float64]] = field(default_factory=dict)  # of cells such as 5.15 ± 0.05
    origins: dict[str, NDArray[Any]] = field(default_factory=dict)  # columns of `uncertainties` values
    remarks: dict[int, tuple[str, ...]] = field(
        default_factory=dict
    )  # by row, on cells' own units and formulas

    def take(self, rows: NDArray[np.intp]) -> "Chunk":
        """Return a chunk of only these rows."""
        picked = rows.tolist()
        return Chunk(
            [self.lines[row] for row in picked],
            [
                cells[rows] if isinstance(cells, np.ndarray) else as_column([cells[row] for row in picked])
                for cells in self.columns
            ],
            {name: values[rows] for name, values in self.values.items()},
            {i: self.faults[row] for i, row in enumerate(picked) if row in self.faults},
            {name: spreads[rows] for name, spreads in self.std_devs.items()},
            {name: origins[rows] for name, origins in self.origins.items()},
            {i: self.remarks[row] for i, row in enumerate(picked) if row in self.remarks}
            if self.remarks
            else {},
        )


class ColumnBinding(NamedTuple):
    """Where a variable's column is, and in what unit it is read.

    `unit` is None where each cell has its own. `units_at` is a column that holds each row's unit.
    """

    at: int
    unit: Unit | None
    units_at: int | None = None
    clock_format: str = ""


class BoundTable:
    """A table whose columns are matched to variables.

    `decimal` is the user's word on the decimal mark. Unless `strict`, grave doubts are only noticed.
    """

    def __init__(self, source: Source, names: Collection[str], decimal: str | None, strict: bool) -> None:
        self.source, self.names, self.decimal, self.strict = source, names, decimal, strict
        self.places: dict[str, ColumnBinding] = {}
        self.readers: dict[str, ColumnReader] = {}

    def add(self, name: str, variable: Variable, place: ColumnBinding) -> None:
        """Bind a variable to its column."""
        lone_words = len(self.source.columns) == 1 and " " in self.source.columns[0].name
        self.places[name] = place
        self.readers[name] = ColumnReader(
            variable, place.unit, self.strict, not lone_words, place.clock_format
        )

    @cached_property
    def _classifier(self) -> RowClassifier:
        return RowClassifier(self.source, {place.at for place in self.places.values()}, self.names)

    @cached_property
    def _qualifiers(self) -> Qualifiers:
        return Qualifiers(self.source, {place.at for place in self.places.values()})

    @cached_property
    def _marks_shown(self) -> set[str]:
        return find_certain_marks([row for row in self.source.sample if any(map(is_value, row))])

    @property
    def mark(self) -> str:
        """The decimal mark of the file as a whole."""
        signs = {reader.mark.sign for reader in self.readers.values() if reader.mark} or self._marks_shown
        if len(signs) == 1:
            return next(iter(signs))
        return "," if self.source.delimiter == ";" or (signs and self.source.delimiter != ",") else "."

    @property
    def changes_units(self) -> bool:
        """Whether titles further down have given other units than the first."""
        return bool(self._classifier.titles.lines)

    @property
    def notices(self) -> list[str]:
        """What the user should know of how the table was read. It is whole once the chunks have been read."""
        units = [place.unit for place in self.places.values() if place.unit]
        remarks = [text for unit in units for text in unit.remarks]
        remarks += [text for reader in self.readers.values() for text in reader.remarks]
        return list(dict.fromkeys([*self.source.notices, *self._classifier.notices, *remarks]))

    def find_unused_columns(self, besides: Collection[int] = ()) -> list[Column]:
        """Return the columns of numbers that are read for no variable, nor are among `besides`."""
        used = {*besides, *(place.at for place in self.places.values())}
        return [self.source.columns[at] for at in self.source.find_numeric_columns() if at not in used]

    def read_chunks(self) -> Iterator[Chunk]:
        """Yield the table's rows in chunks. They can be gone through once."""
        for whole in self.source.blocks:
            block = whole if self.source.only_rows else self._classifier.filter_rows(whole)
            if len(block.lines) or self.source.only_rows:
                yield self._read_chunk(block)

    def _read_chunk(self, block: RowBlock) -> Chunk:
        misaligned = self._find_misaligned_rows(block)
        chunk = Chunk(block.lines, block.columns)
        for name, place in self.places.items():
            cells, reader = block.columns[place.at], self.readers[name]
            if reader.mark is None and not is_numeric_array(cells):
                reader.mark = self._infer_mark(cells, block.lines)
            if place.units_at is not None:
                pairs = zip(cells, block.columns[place.units_at], strict=True)
                cells = [f"{cell_text(c)} {cell_text(unit)}" if is_value(c) else c for c, unit in pairs]
            chunk.values[name], spreads, faults, remarks = reader.read(cells)
            chunk.remarks |= {row: (*chunk.remarks.get(row, ()), *own) for row, own in remarks.items()}
            if reader.lacked_unit and np.isnan(chunk.values[name]).all():
                title = clip_text(self.source.columns[place.at].title)
                raise InputError(
                    f"{self.source.name}: the column '{title}' needs a unit, such as "
                    f"{reader.variable.example_units}. Title it {name} [UNIT], or give --unit {name}=UNIT"
                )
            for row, sign in self._qualifiers.find_limits(block, place.at).items():
                if not np.isnan(chunk.values[name][row]):
                    limit = sign + " " * (len(sign) > 2 or sign.isalpha()) + cell_text(cells[row])
                    chunk.values[name][row], faults[row] = np.nan, f"{name} is '{limit}', not a number"
            if misaligned:
                chunk.values[name][list(misaligned)] = np.nan
            if spreads is not None:
                chunk.std_devs[name] = spreads
                if isinstance(cells, np.ndarray):
                    chunk.origins[name] = cells
            chunk.faults = faults | chunk.faults
        chunk.faults |= misaligned
        return chunk

    def _infer_mark(self, cells: Cells, lines: Sequence[int]) -> DecimalMark | None:
        try:
            return infer_decimal_mark(cells, lines, self._marks_shown, self.source.delimiter, self.decimal)
        except InputError as error:
            if self.strict or len(self._marks_shown) != 1:
                raise InputError(f"{self.source.name}, {error}") from None
            (sign,) = self._marks_shown
            self.source.notices.append(
                f"{self.source.name}, {str(error).partition(';')[0]}; the latter is taken"
            )
            return DecimalMark(sign, groups=True)

    def _find_misaligned_rows(self, block: RowBlock) -> dict[int, str]:
        """Return a fault for each row whose cells do not line up with the titles.

        Such a row cannot be trusted in any column.
        """
        cause = "; is a decimal comma splitting them?" if self.source.delimiter == "," else ""
        found = {
            row: (
                f"more cells than titles ({clip_text(', '.join(filter(None, map(cell_text, cells))))}){cause}"
            )
            for row, cells in block.beyond.items()
        }
        if self.source.delimiter == " ":
            short = (row for row, cell in enumerate(block.columns[-1]) if cell is None)
            found |= dict.fromkeys(short, "fewer cells than titles, and nothing shows which is blank")
        return found
