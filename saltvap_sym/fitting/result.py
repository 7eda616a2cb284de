"""What fitting gives back."""

import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from ..datafiles.titles import title_of
from ..errors import counted
from ..files import replacing
from ..model.model import Model
from ..page import Block, Displayed, Grid, Heading, Paragraph
from ..sheet.library import read_source
from ..units import Unit, quantity
from ..values import number_text, written
from .regression import Regression
from .saving import sheet_text


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


class Fit(Displayed, Mapping[str, Any]):
    """The fitted parameters, as pint quantities."""

    def __init__(
        self, regression: Regression, units: Mapping[str, Unit], source: str, files: list[Path]
    ) -> None:
        self._found, self._source, self._files = regression, source, files
        self._units = {
            name: regression.question.unit(name) for name in regression.question.problem.quantities
        } | dict(units)
        self._errors = dict(zip(regression.values, regression.statistics.errors, strict=True))
        self.warnings = regression.warnings

    def __getitem__(self, name: str) -> Any:
        return quantity(self._found.values[name], self._units[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._found.values)

    def __len__(self) -> int:
        return len(self._found.values)

    def uncertainty(self, name: str) -> Any:
        """The standard error, from the scatter about the fit."""
        return quantity(float(self._errors[name]), self._units[name].as_difference())

    @cached_property
    def model(self) -> Model:
        """The model with the fitted values, their covariance, and the data's range as its fitted range."""
        return Model(read_source("fit", self._text()))

    def _text(self) -> str:
        return sheet_text(self._found, self._units, self._source)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `model` as a sheet."""
        text = self._text()
        read_source(str(path), text)
        with replacing(Path(path), self._files, ".toml") as scratch:
            scratch.write_text(text, encoding="utf-8")

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `saltvap fit --json` prints it."""
        found, units = self._found, self._units
        name = found.residuals.response
        scale, size = float(units[name].scale), abs(found.deviations)
        with np.errstate(all="ignore"):
            relative = size / abs(found.points.columns[name])
        size, relative = (
            x[np.isfinite(x)] if np.isfinite(x).any() else np.array([np.nan]) for x in (size, relative)
        )
        return {
            "parameters": {
                n: {
                    "value": units[n].from_si(x),
                    "uncertainty": _number(self._errors[n] / float(units[n].scale)),
                    "unit": units[n].text,
                }
                for n, x in found.values.items()
            },
            "correlations": {
                a: dict(zip(self, row.tolist(), strict=True))
                for a, row in zip(self, found.statistics.correlations, strict=True)
            },
            "minimised": found.residuals.label,
            "points": len(found.points.lines),
            "residual_deviation": _number(found.statistics.deviation),
            "deviations": {
                "variable": name,
                "unit": units[name].text,
                "mean": _number(size.mean() / scale),
                "largest": _number(size.max() / scale),
                "mean_relative": _number(relative.mean()),
                "largest_relative": _number(relative.max()),
            },
            "outliers": [
                {
                    "line": int(found.points.lines[row]),
                    "values": {
                        n: float(f"{units[n].from_si(x[row]):.15g}") for n, x in found.points.columns.items()
                    },
                    "deviation": _number(found.deviations[row] / scale),
                }
                for row in np.flatnonzero(found.statistics.outliers)
            ],
            "warnings": self.warnings,
        }

    def _blocks(self) -> Iterator[Block]:
        data, found, units = self.to_dict(), self._found, self._units
        yield Paragraph(
            f"Fitted to {counted(data['points'], 'row')} of {self._source}, minimising {data['minimised']}."
        )
        rows = [
            [
                n,
                written(x, units[n], 10),
                written(self._errors[n], units[n].as_difference(), 3) if self._errors[n] >= 0 else "",
            ]
            for n, x in found.values.items()
        ]
        yield Grid(["parameter", "value", "standard error"], rows)
        off = data["deviations"]
        if off["mean"] is not None:
            parts = [
                f"{word} {number_text(off[word], 3)} {off['unit']}".strip()
                + (
                    f" ({number_text(100 * off[word + '_relative'], 3)} %)"
                    if off["mean_relative"] is not None
                    else ""
                )
                for word in ("mean", "largest")
            ]
            yield Paragraph(f"Deviation in {off['variable']}: {', '.join(parts)}.")
        pairs = sorted(combinations(self, 2), key=lambda pair: -abs(data["correlations"][pair[0]][pair[1]]))
        yield Heading("Correlations" if len(pairs) <= 10 else "Strongest correlations")
        yield Grid([], [[f"{a}, {b}", f"{data['correlations'][a][b]: .6f}"] for a, b in pairs[:10]])
        yield Heading("Rows that stand out")
        titles = [title_of(name, units[name]) for name in found.points.columns]
        rows = [
            [
                str(o["line"]),
                *(number_text(x, 10) for x in o["values"].values()),
                number_text(o["deviation"] or np.nan, 3),
            ]
            for o in data["outliers"][:20]
        ]
        yield Grid(["line", *titles, f"{off['variable']} less the fit"], rows)
        yield Heading("", 1)
        yield from (Paragraph(text, warning=True) for text in self.warnings)


class Fits(Displayed, Mapping[Any, Fit]):
    """A Fit for each value in the column that the rows were grouped by."""

    def __init__(self, name: str, unit: str, fits: dict[Any, Fit]) -> None:
        self._name, self._unit, self._fits = name, unit, fits

    def __getitem__(self, key: Any) -> Fit:
        return self._fits[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def to_dict(self) -> dict[str, Any]:
        return {
            "groups": [
                {"group": {"name": self._name, "value": key, "unit": self._unit}} | fit.to_dict()
                for key, fit in self.items()
            ]
        }

    def _blocks(self) -> Iterator[Block]:
        for key, fit in self.items():
            yield Heading(f"{self._name} = {key} {self._unit}".strip(), 1)
            yield from fit._blocks()
