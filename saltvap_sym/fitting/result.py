"""What fitting gives back."""

import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import combinations
from pathlib import Path

import numpy as np

from ..datafiles.layout.titles import format_title
from ..document import Block, Displayable, Grid, Heading, Paragraph
from ..errors import format_count
from ..files import replace_atomically
from ..model.model import Model
from ..model.result import Json
from ..sheet.library import read_sheet_text
from ..units import Unit, make_quantity
from ..units.registry import Quantity
from ..units.values import format_number, format_value
from .alternatives import describe_alternative
from .regression import Regression
from .saving import Grouping, format_fitted_sheet


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


class _Savable(ABC):
    """A fit that can be written as a sheet, and read back as a model."""

    _files: list[Path]

    @abstractmethod
    def _text(self) -> str: ...

    @cached_property
    def model(self) -> Model:
        """The model with the fitted values, their covariance, and the data's range as its fitted range."""
        return Model(read_sheet_text("fit", self._text()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `model` as a sheet."""
        text = self._text()
        read_sheet_text(str(path), text)
        with replace_atomically(Path(path), self._files, ".toml") as scratch:
            scratch.write_text(text, encoding="utf-8")


class Fit(Displayable, _Savable, Mapping[str, Quantity]):
    """The fitted parameters, as pint quantities."""

    def __init__(
        self,
        regression: Regression,
        units: Mapping[str, Unit],
        source: str,
        files: list[Path],
        shared: Collection[str],
        notes: Iterable[str] = (),
    ) -> None:
        self.notes = list(notes)
        self._found, self._source, self._files, self._shared = regression, source, files, shared
        self._units = {
            name: regression.question.unit(name) for name in regression.question.problem.quantities
        } | dict(units)
        self._errors = dict(zip(regression.values, regression.statistics.errors, strict=True))
        self.warnings = [
            *regression.warnings,
            *(describe_alternative(regression.values, r, self._units) for r in regression.alternatives),
        ]

    def __getitem__(self, name: str) -> Quantity:
        return make_quantity(self._found.values[name], self._units[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._found.values)

    def __len__(self) -> int:
        return len(self._found.values)

    def uncertainty(self, name: str) -> Quantity:
        """Return a parameter's standard error, from the scatter about the fit."""
        return make_quantity(float(self._errors[name]), self._units[name].as_difference())

    @property
    def residuals(self) -> Quantity:
        """The measured less the calculated value in each row that was used, in the deviations' variable."""
        return make_quantity(
            self._found.deviations.copy(), self._units[self._found.residuals.response].as_difference()
        )

    def _text(self) -> str:
        return format_fitted_sheet({"": self._found}, self._units, self._source)

    def _describe_parameters(self, names: Iterable[str]) -> Json:
        return {
            name: {
                "value": self._units[name].from_si(self._found.values[name]),
                "uncertainty": _finite_or_none(self._errors[name] / float(self._units[name].scale)),
                "unit": self._units[name].text,
            }
            for name in names
        }

    def _tabulate_parameters(self, names: Iterable[str]) -> Grid:
        rows = []
        for name in names:
            unit, error = self._units[name], self._errors[name]
            spread = format_value(error, unit.as_difference(), 3) if error >= 0 else ""
            rows.append([name, format_value(self._found.values[name], unit, 10), spread])
        return Grid(["parameter", "value", "standard error"], rows)

    def _describe_chi_squared(self) -> Json:
        found = self._found.statistics
        data = {"chi_squared": found.sum_of_squares, "degrees_of_freedom": found.degrees_of_freedom}
        return (
            data | {"probability": _finite_or_none(found.probability)} if self._found.points.std_devs else {}
        )

    def _chi_squared_in_words(self) -> Paragraph:
        found = self._found.statistics
        if not (self._found.points.std_devs and found.degrees_of_freedom):
            return Paragraph("")
        errors = (
            "rest on the uncertainties alone" if self._found.method.absolute else "are scaled by the scatter"
        )
        return Paragraph(
            f"χ² = {format_number(found.sum_of_squares, 5)} for {found.degrees_of_freedom} degrees "
            f"of freedom; one as large "
            f"has a probability of {format_number(found.probability, 2)}. The standard errors {errors}."
        )

    def to_dict(self) -> Json:
        """Return the fit as plain data, as `saltvap fit --json` prints it."""
        found, units = self._found, self._units
        name = found.residuals.response
        scale, size = float(units[name].scale), abs(found.deviations)
        with np.errstate(all="ignore"):
            relative = size / abs(found.points.columns[name])
        size, relative = (
            x[np.isfinite(x)] if np.isfinite(x).any() else np.array([np.nan]) for x in (size, relative)
        )
        return {
            "parameters": self._describe_parameters(name for name in self if name not in self._shared),
            "correlations": {
                a: dict(zip(self, row.tolist(), strict=True))
                for a, row in zip(self, found.statistics.correlations, strict=True)
            },
            "minimised": found.label,
            **({} if self._shared else self._describe_chi_squared()),
            "points": len(found.points.lines),
            "residual_deviation": _finite_or_none(found.statistics.deviation),
            "deviations": {
                "variable": name,
                "unit": units[name].text,
                "mean": _finite_or_none(size.mean() / scale),
                "largest": _finite_or_none(size.max() / scale),
                "mean_relative": _finite_or_none(relative.mean()),
                "largest_relative": _finite_or_none(relative.max()),
            },
            "outliers": [
                {
                    "line": int(found.points.lines[row]),
                    "values": {
                        n: float(f"{units[n].from_si(x[row]):.15g}") for n, x in found.points.columns.items()
                    },
                    "deviation": _finite_or_none(found.deviations[row] / scale),
                }
                for row in np.flatnonzero(found.statistics.outliers)
            ],
            "alternatives": [
                {n: {"value": units[n].from_si(x), "unit": units[n].text} for n, x in rival.items()}
                for rival in found.alternatives
            ],
            "warnings": self.warnings,
            **({"notes": self.notes} if self.notes else {}),
        }

    def _blocks(self) -> Iterator[Block]:
        data, found, units = self.to_dict(), self._found, self._units
        yield Paragraph(
            f"Fitted to {format_count(data['points'], 'row')} of {self._source}, minimising "
            f"{data['minimised']}."
        )
        yield self._tabulate_parameters(name for name in self if name not in self._shared)
        if not self._shared:
            yield self._chi_squared_in_words()
        deviations = data["deviations"]
        if deviations["mean"] is not None:
            parts = [
                f"{word} {format_number(deviations[word], 3)} {deviations['unit']}".strip()
                + (
                    f" ({format_number(100 * deviations[word + '_relative'], 3)} %)"
                    if deviations["mean_relative"] is not None
                    else ""
                )
                for word in ("mean", "largest")
            ]
            yield Paragraph(f"Deviation in {deviations['variable']}: {', '.join(parts)}.")
        pairs = sorted(combinations(self, 2), key=lambda pair: -abs(data["correlations"][pair[0]][pair[1]]))
        yield Heading("Correlations" if len(pairs) <= 10 else "Strongest correlations")
        yield Grid([], [[f"{a}, {b}", f"{data['correlations'][a][b]: .6f}"] for a, b in pairs[:10]])
        yield Heading("Rows that stand out")
        titles = [format_title(name, units[name]) for name in found.points.columns]
        rows = [
            [
                str(o["line"]),
                *(format_number(x, 10) for x in o["values"].values()),
                format_number(o["deviation"] or np.nan, 3),
            ]
            for o in data["outliers"][:20]
        ]
        yield Grid(["line", *titles, f"{deviations['variable']} less the fit"], rows)
        yield Heading("", 1)
        yield from (Paragraph(f"Note: {text}") for text in self.notes)
        yield from (Paragraph(text, warning=True) for text in self.warnings)


class Fits(Displayable, _Savable, Mapping[float | str, Fit]):
    """A Fit for each value in the column that the rows were grouped by. In `model` each is a case."""

    def __init__(self, name: str, unit: str, fits: dict[float | str, Fit]) -> None:
        self._name, self._unit, self._fits = name, unit, fits
        self._first = next(iter(fits.values()))
        self._files = self._first._files

    def __getitem__(self, key: float | str) -> Fit:
        return self._fits[key]

    def __iter__(self) -> Iterator[float | str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def _text(self) -> str:
        first = self._first
        cases = {key if isinstance(key, str) else f"{key:.15g}": fit._found for key, fit in self.items()}
        return format_fitted_sheet(
            cases, first._units, first._source, Grouping(self._name, self._unit, first._shared)
        )

    def to_dict(self) -> Json:
        """Return the shared parameters and each group's fit as plain data, as `saltvap fit --json` does."""
        first = self._first
        common = (
            {"parameters": first._describe_parameters(first._shared), **first._describe_chi_squared()}
            if first._shared
            else {}
        )
        groups = [
            {"group": {"name": self._name, "value": key, "unit": self._unit}} | fit.to_dict()
            for key, fit in self.items()
        ]
        return common | {"groups": groups}

    def _blocks(self) -> Iterator[Block]:
        if self._first._shared:
            yield Heading("Shared by all groups", 1)
            yield self._first._tabulate_parameters(self._first._shared)
            yield self._first._chi_squared_in_words()
        for key, fit in self.items():
            yield Heading(f"{self._name} = {key} {self._unit}".strip(), 1)
            yield from fit._blocks()
