"""A fitted model as a sheet that stands alone."""

import io
import re
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from .. import limits
from ..datafiles.csv_writer import CsvWriter
from ..datafiles.titles import title_of
from ..formula.scope import Terms
from ..formula.symbolic import Formula
from ..formula.syntax import renamed
from ..sheet.functions import head_of, mentioned
from ..sheet.reader import FORMAT
from ..sheet.schema import Equation, Note
from ..units import Unit, parse_unit
from ..values import Value
from ..variable import Range, Variable
from .regression import Regression

_MOST_POINTS = 2_000
# tomli_w gives each item of a list a line of its own; a pair of limits reads better on one.
_ITEM_END = ",\n"
_LIST = re.compile(r"\[\n((?: +[^\[\]\n]+,\n)+) *\]")


def _exact(si: float, unit: Unit, spread: float | None = None) -> str:
    error = f" +- {float(spread / float(unit.scale))!r}" if spread is not None and spread > 0 else ""
    return f"{float(unit.from_si(si))!r}{error} {unit.text}".strip()


def _limits(span: Range, unit: Unit) -> list[float] | None:
    return None if span == Range() else [float(f"{unit.from_si(end):.15g}") for end in span]


def _csv(columns: Mapping[str, Any], units: Mapping[str, Unit]) -> str:
    writer = CsvWriter(text := io.StringIO())
    writer.write([[title_of(name, units[name])] for name in columns])
    writer.write([[f"{x:.15g}" for x in units[name].from_si(column)] for name, column in columns.items()])
    return text.getvalue()


def _terms_csv(table: Terms) -> str:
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


def _filled(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value}


class _Saver:
    def __init__(self, found: Regression, units: Mapping[str, Unit]) -> None:
        self.found, self.units, self.problem = found, units, found.question.problem
        self.sheet, self.response = self.problem.sheet, found.residuals.response
        self.equations = {equation.name: equation for equation in self.problem.equations}
        derived = [equation.name for equation in self.sheet.equations.values() if self.derived(equation)]
        self.equations = {e.name: e for e in self.sheet.with_derivatives_own([*self.equations, *derived])}
        formulas = [f for e in self.equations.values() for f in (e.formula, *e.conditions)]
        self.names = {*self.problem.quantities}.union(
            *(mentioned(f.text, self.sheet.functions) for f in formulas)
        )
        self.names |= {axis.name for curve in self.problem.curves.values() for axis in (curve.x, curve.y)}
        # Only a borrowed name has a dot, and here nothing is borrowed.
        self.plain = {name: name.replace(".", "_") for name in (*self.names, *self.equations)}
        given = found.question.given
        self.fixed = {
            n: given[n]
            for n in given
            if n in self.names and n not in (*found.points.columns, *self.problem.curves)
        }
        self.fixed = {
            name: value
            for name, value in self.fixed.items()
            if name in self.sheet.constants or name in found.residuals.names
        }
        errors = found.statistics.errors
        self.fixed |= {
            n: Value(x, units[n], error) for (n, x), error in zip(found.values.items(), errors, strict=True)
        }

    def derived(self, equation: Equation) -> bool:
        return bool(equation.premises) and all(
            premise.label in self.equations for premise in equation.premises
        )

    def text(self, formula: Formula) -> str:
        return renamed(str(formula), self.plain)

    def variable(self, variable: Variable) -> dict[str, Any]:
        valid, unit = variable.valid, variable.unit
        if (column := self.found.points.columns.get(variable.name)) is not None:
            fitted = column - self.found.deviations if variable.name == self.response else column
            valid = Range(np.nanmin([column, fitted]), np.nanmax([column, fitted]))
        bounds = self.problem.bounds.get(variable.name, variable.bounds)
        ranges = {"bounds": _limits(bounds, unit), "valid": _limits(valid, unit)}
        return _filled(
            {
                "unit": unit.text,
                "about": variable.about,
                **ranges,
                "difference": variable.difference,
                "basis": variable.basis,
            }
        )

    def constant(self, name: str, value: Value) -> Any:
        variable = self.sheet.variables.get(name) or self.sheet.constants[name]
        # A constant in °C would be read back as a temperature, and not as a difference.
        unit = parse_unit("K") if variable.unit.is_difference else variable.unit
        return _filled(
            {
                "value": _exact(value.si, unit, value.uncertainty),
                "about": "fitted" if name in self.found.values else variable.about,
            }
        )

    def refitted(self, equation: Equation) -> bool:
        return bool(equation.formula.names & self.found.values.keys())

    def equation(self, equation: Equation) -> dict[str, Any]:
        kept = not self.refitted(equation)
        valid = {
            n: _limits(span, self.sheet.variables[n].unit)
            for n, span in equation.valid.items()
            if kept and n not in self.fixed
        }
        return _filled(
            {
                "formula": self.text(equation.formula),
                "about": equation.about * kept,
                "source": equation.source,
                "conditions": list(map(self.text, equation.conditions)),
                "valid": _filled(valid),
                "follows_from": [self.plain[premise.label] for premise in equation.premises]
                * self.derived(equation),
            }
        )

    def still_holds(self, note: Note) -> bool:
        """Only a note on borrowed equations, since one on the sheet's own is about its salt."""
        equations = [self.equations.get(name) for name in note.equations]
        untouched = bool(equations) and all(e and e.borrowed and not self.refitted(e) for e in equations)
        return untouched and not note.cases and all(when.names <= self.names for when in note.when)

    def note(self, note: Note) -> dict[str, Any]:
        equations = [self.plain[name] for name in note.equations]
        return _filled({"text": note.text, "when": list(map(self.text, note.when)), "equations": equations})

    def document(self, source: str) -> dict[str, Any]:
        found, sheet, columns = self.found, self.sheet, self.found.points.columns
        tables, curves = {}, {}
        for name, curve in self.problem.curves.items():
            curves[self.plain[name]] = {"x": curve.x.name, "y": curve.y.name}
            if value := found.question.given.get(name):
                axes = {curve.x.name: curve.x.unit, curve.y.name: curve.y.unit}
                tables[f"{self.plain[name]}_points"] = {
                    "csv": _csv(dict(zip(axes, (value.si.x, value.si.y), strict=True)), axes)
                }
                curves[self.plain[name]]["table"] = f"{self.plain[name]}_points"
        for name in sorted(self.problem.summed):
            tables[self.plain[name]] = {"csv": _terms_csv(sheet.scope.tables[name])}
        along = {
            self.plain[name]: {"equations": [self.plain[m] for m in members if m in self.equations]}
            for name, members in sheet.scope.models.items()
            if name in self.names - self.equations.keys() - self.problem.quantities.keys()
        }
        functions = {
            head_of(self.plain[name], function): renamed(function.text, self.plain)
            for name, function in sheet.functions.items()
            if name in self.names
        }
        fitted = "fitted_model" if "fitted" in self.equations else "fitted"
        others = [name for name in columns if name != self.response]
        typical = [
            f'"{n}={float(self.units[n].from_si(np.median(columns[n]))):.4g} {self.units[n].text}'.strip()
            + '"'
            for n in others
        ]
        model: dict[str, Any] = {
            "equations": [self.plain[equation.name] for equation in self.problem.equations],
            "example": " ".join(
                [*typical, "--find", f'"{self.response}:{self.units[self.response].text}"'.replace(':"', '"')]
            ),
        }
        figures = {}
        if (
            len(found.points.lines) <= _MOST_POINTS
            and len(data := _csv(columns, self.units)) < limits.SHEET_BYTES / 2
        ):
            tables["measured"] = {"about": f"The rows of {source} that were fitted", "csv": data}
            if others:
                x = max(others, key=lambda name: len(np.unique(columns[name])))
                model["chart"] = {"x": x, "y": self.response, "tables": ["measured"]}
            unit, size = self.units[self.response].as_difference(), abs(found.deviations)
            if np.isfinite(size).all() and size.mean() > 1e-9 * abs(columns[self.response]).max():
                for word, value in (("mean", size.mean()), ("largest", size.max())):
                    printed = f"{unit.from_si(value):#.3g} {unit.text}".strip()
                    figures[f"{word.capitalize()} deviation of the fit"] = {
                        "table": "measured",
                        "against": self.response,
                        "statistic": f"{word} deviation",
                        "printed": printed,
                    }
        correlations = [
            [self.plain[a], self.plain[b], float(found.statistics.correlations[i, j])]
            for (i, a), (j, b) in combinations(enumerate(found.values), 2)
        ]
        defaults = {name for name, value in self.fixed.items() if value is self.problem.defaults.get(name)}
        correlations += [[a, b, r] for a, b, r in sheet.correlations if {a, b} <= defaults]
        return _filled(
            {
                "format": FORMAT,
                "title": f"{self.problem.name} fitted to {source}",
                "about": (
                    f"By least squares on {len(found.points.lines)} rows, minimising {found.residuals.label}."
                ),
                "source": sheet.source and f"The form of the equations: {sheet.source}",
                "conditions": [self.text(c) for c in sheet.conditions if c.names <= self.names],
                "correlations": correlations,
                "variables": {
                    n: self.variable(v)
                    for n, v in sheet.variables.items()
                    if n in self.names and n not in self.fixed
                },
                "constants": {
                    self.plain[name]: self.constant(name, value) for name, value in self.fixed.items()
                },
                "curves": curves,
                "equations": {
                    self.plain[name]: self.equation(equation) for name, equation in self.equations.items()
                },
                "models": {fitted: model, **along},
                "default_model": fitted if along else "",
                "functions": functions,
                "notes": {
                    note.name: self.note(note) for note in sheet.notes.values() if self.still_holds(note)
                },
                "tables": tables,
                "figures": figures,
            }
        )


def sheet_text(found: Regression, units: Mapping[str, Unit], source: str) -> str:
    text = tomli_w.dumps(_Saver(found, units).document(Path(source).name), multiline_strings=True)
    return _LIST.sub(
        lambda match: f"[{', '.join(item.strip() for item in match[1].split(_ITEM_END)[:-1])}]", text
    )
