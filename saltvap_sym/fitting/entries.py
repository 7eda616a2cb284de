"""The numbers and tables of a fit, as a sheet writes them."""

import io
from collections.abc import Mapping
from decimal import Decimal
from itertools import combinations

import numpy as np

from .. import limits
from ..datafiles.layout.titles import title_of
from ..datafiles.writers.csv import CsvWriter
from ..language.scope import Terms
from ..model.result import Json
from ..numeric.arrays import Floats
from ..numeric.covariance import correlate, is_ill_conditioned
from ..units import Unit
from ..units.variable import Range
from .regression import Regression

_MOST_POINTS = 2_000


def exact(si: float, unit: Unit, spread: float | None = None) -> str:
    error = f" +- {float(spread / float(unit.scale))!r}" if spread is not None and spread > 0 else ""
    return f"{float(unit.from_si(si))!r}{error} {unit.text}".strip()


def limits_of(span: Range, unit: Unit) -> list[float] | None:
    return None if span == Range() else [float(f"{unit.from_si(end):.15g}") for end in span]


def columns_csv(columns: Mapping[str, Floats], units: Mapping[str, Unit]) -> str:
    writer = CsvWriter(text := io.StringIO())
    writer.write([[title_of(name, units[name])] for name in columns])
    writer.write([[f"{x:.15g}" for x in units[name].from_si(column)] for name, column in columns.items()])
    return text.getvalue()


def measured_csv(found: Regression, units: Mapping[str, Unit]) -> str:
    """Empty if a sheet could not hold it."""
    spreads = {f"u_{name}": u for name, u in found.points.spreads.items()}
    steps = {f"u_{name}": units[name].as_difference() for name in found.points.spreads}
    text = (
        columns_csv(found.points.columns | spreads, {**units, **steps})
        if len(found.points.lines) <= _MOST_POINTS
        else ""
    )
    return text if len(text) < limits.SHEET_BYTES / 2 else ""


def range_of(found: Regression, name: str) -> Range:
    column = found.points.columns[name]
    fitted = column - found.deviations if name == found.residuals.response else column
    return Range(np.nanmin([column, fitted]), np.nanmax([column, fitted]))


def correlations_of(found: Regression) -> list[tuple[str, str, float | Decimal]]:
    """Return each pair of parameters with its correlation, in more digits than a float's if it needs them."""
    factor = found.statistics.factor
    is_ill = is_ill_conditioned(np.linalg.eigvalsh(found.statistics.correlations))
    pairs = combinations(enumerate(name.replace(".", "_") for name in found.values), 2)
    exact = ((a, b, correlate(factor[i], factor[j])) for (i, a), (j, b) in pairs)
    return [(a, b, r.exact if is_ill else float(r)) for a, b, r in exact]


def terms_csv(table: Terms) -> str:
    rows = table.terms()
    units = {title: unit for row in rows for title, (_, unit) in row.items()}
    writer = CsvWriter(text := io.StringIO())
    writer.write(
        [
            [title_of(title, unit), *(row.get(title, ("",))[0] for row in rows)]
            for title, unit in units.items()
        ]
    )
    return text.getvalue()


def filled(table: Json) -> Json:
    return {key: value for key, value in table.items() if value}
