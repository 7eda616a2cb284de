"""The numbers and tables of a fit, as a sheet writes them."""

import io
from collections.abc import Mapping
from decimal import Decimal
from itertools import combinations

import numpy as np

from .. import limits
from ..datafiles.layout.titles import format_title
from ..datafiles.writers.csv import CsvWriter
from ..language.scope import SummableTable
from ..model.result import Json
from ..numeric.arrays import Floats
from ..numeric.covariance import correlate, is_ill_conditioned
from ..units import Unit
from ..units.variable import Range
from .regression import Regression

_MOST_POINTS = 2_000


def format_exact_value(si: float, unit: Unit, std_dev: float | None = None) -> str:
    """Return a value and any uncertainty as text in a unit, with all the digits of a float."""
    error = f" +- {float(std_dev / float(unit.scale))!r}" if std_dev is not None and std_dev > 0 else ""
    return f"{float(unit.from_si(si))!r}{error} {unit.text}".strip()


def convert_range(span: Range, unit: Unit) -> list[float] | None:
    """Return the ends of a range in a unit, or None if it is unbounded."""
    return None if span == Range() else [float(f"{unit.from_si(end):.15g}") for end in span]


def format_columns_csv(columns: Mapping[str, Floats], units: Mapping[str, Unit]) -> str:
    """Return columns of SI numbers as CSV, each in its unit."""
    writer = CsvWriter(text := io.StringIO())
    writer.write([[format_title(name, units[name])] for name in columns])
    writer.write([[f"{x:.15g}" for x in units[name].from_si(column)] for name, column in columns.items()])
    return text.getvalue()


def format_measured_csv(regression: Regression, units: Mapping[str, Unit]) -> str:
    """Return the fitted rows and their uncertainties as CSV, or nothing if a sheet could not hold them."""
    std_devs = {f"u_{name}": u for name, u in regression.points.std_devs.items()}
    steps = {f"u_{name}": units[name].as_difference() for name in regression.points.std_devs}
    text = (
        format_columns_csv(regression.points.columns | std_devs, {**units, **steps})
        if len(regression.points.lines) <= _MOST_POINTS
        else ""
    )
    return text if len(text) < limits.SHEET_BYTES / 2 else ""


def find_fitted_range(regression: Regression, name: str) -> Range:
    """Return the range of a measured column. That of the response covers its fitted values too."""
    column = regression.points.columns[name]
    fitted = column - regression.deviations if name == regression.residuals.response else column
    return Range(np.nanmin([column, fitted]), np.nanmax([column, fitted]))


def list_correlations(regression: Regression) -> list[tuple[str, str, float | Decimal]]:
    """Return each pair of parameters with its correlation, in more digits than a float's if it needs them."""
    factor = regression.statistics.factor
    is_ill = is_ill_conditioned(np.linalg.eigvalsh(regression.statistics.correlations))
    pairs = combinations(enumerate(name.replace(".", "_") for name in regression.values), 2)
    exact = ((a, b, correlate(factor[i], factor[j])) for (i, a), (j, b) in pairs)
    return [(a, b, r.exact if is_ill else float(r)) for a, b, r in exact]


def format_terms_csv(table: SummableTable) -> str:
    """Return the table that a sum runs over as CSV."""
    rows = table.terms()
    units = {title: unit for row in rows for title, (_, unit) in row.items()}
    writer = CsvWriter(text := io.StringIO())
    writer.write(
        [
            [format_title(title, unit), *(row.get(title, ("",))[0] for row in rows)]
            for title, unit in units.items()
        ]
    )
    return text.getvalue()


def drop_empty(table: Json) -> Json:
    """Return a TOML table without the keys whose values are empty or false."""
    return {key: value for key, value in table.items() if value}
