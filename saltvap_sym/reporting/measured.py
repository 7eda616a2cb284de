"""The measured points of a plot."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..batch.inputs import ReadOptions, collect_std_devs, open_data
from ..datafiles.layout.source import format_line_numbers
from ..model.question import Question
from ..numeric.arrays import Floats, take_rows
from ..units.values import Value
from .curves import Axis, solve_columns


@dataclass
class MeasuredPoints:
    """The columns of one table that a plot draws as points, with their standard uncertainties."""

    question: Question
    columns: dict[str, Value]
    std_devs: dict[str, Floats]
    files: list[Path]
    notices: list[str]

    @classmethod
    def read(cls, data: object, question: Question, options: ReadOptions) -> "MeasuredPoints":
        """Return the points of a table, with a notice of any rows that cannot be read."""
        table = open_data(data, replace(question, typed=set()), options)
        chunks, source = list(table.read_chunks()), table.source
        columns = {
            name: Value(
                np.concatenate([[], *(c.values[name] for c in chunks)]), place.unit or question.unit(name)
            )
            for name, place in table.places.items()
            if name in question.problem.variables
        }
        std_devs, notices = collect_std_devs(table, chunks), table.notices
        if faults := {chunk.lines[row]: fault for chunk in chunks for row, fault in chunk.faults.items()}:
            notices.append(
                f"{source.name}: not drawn, as unreadable: {format_line_numbers(faults)} "
                f"({faults[min(faults)]})"
            )
        # A column that is also given a value picks the rows that have that value.
        for name in question.typed & columns.keys():
            rows = np.isclose(columns.pop(name).si, question.given[name].si, 1e-9, 0)
            columns = {other: replace(value, si=value.si[rows]) for other, value in columns.items()}
            std_devs = take_rows(std_devs, rows)
        return cls(question, columns, std_devs, [source.path] if source.path else [], notices)

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(next(iter(self.columns.values())).si) if self.columns else 0

    @property
    def values(self) -> dict[str, Floats]:
        """The columns in SI, and the model's defaults for the names that have no column."""
        return {name: value.si for name, value in (self.question.problem.defaults | self.columns).items()}

    def has_axes(self, *axes: Axis) -> bool:
        """Return whether the values give every one of these axes."""
        return bool(self.columns) and all(axis.formula.names <= self.values.keys() for axis in axes)

    def get_coordinates(self, axis: Axis) -> Floats:
        """Return the points' coordinates along an axis, in its unit."""
        return axis.evaluate_at(self.values, self.size)

    def compute_error_bars(self, axis: Axis) -> Floats | None:
        """Return the standard uncertainty along an axis, which may be a formula, or None if it has none."""
        halves = []
        for name in sorted(axis.formula.names & self.std_devs.keys() & self.columns.keys()):
            ends = (self.values | {name: self.values[name] + way * self.std_devs[name]} for way in (1, -1))
            above, below = (axis.evaluate_at(values, self.size) for values in ends)
            halves.append(abs(above - below) / 2)
        return np.hypot.reduce(halves) if halves else None

    def compute_residuals(self, axis: Axis) -> Floats:
        """Return the measured less the calculated value along an axis, by each row's nearest solution."""
        inputs = {name: value for name, value in self.columns.items() if name not in axis.formula.names}
        layers, _ = solve_columns(self.question, inputs, set(axis.formula.names))
        gaps = np.array([self.get_coordinates(axis) - axis.evaluate_at(layer, self.size) for layer in layers])
        nearest: Floats = gaps[np.nan_to_num(abs(gaps), nan=np.inf).argmin(axis=0), np.arange(self.size)]
        return nearest
