"""A fitted model as a sheet that stands alone."""

import re
import shlex
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomli_w

from .. import limits
from ..language.formula import Formula
from ..language.syntax import rename_in_formula
from ..model.correlations import FITTED
from ..model.result import Json
from ..sheet.bundled import shipped
from ..sheet.functions import find_mentioned_names, format_signature
from ..sheet.reading.reader import FORMAT
from ..sheet.schema import Equation, SheetNote
from ..units import Unit, parse_unit
from ..units.values import Value
from ..units.variable import Range, Variable
from .entries import (
    convert_range,
    drop_empty,
    find_fitted_range,
    format_columns_csv,
    format_exact_value,
    format_measured_csv,
    format_terms_csv,
    list_correlations,
)
from .regression import Regression

# tomli_w gives each item of a list a line of its own; a pair of limits reads better on one.
_ITEM_END = ",\n"
_LIST = re.compile(r"\[\n((?: +[^\[\]\n]+,\n)+) *\]")


class Grouping(NamedTuple):
    """The column that the rows were grouped by, and the parameters that the groups have in common."""

    name: str
    unit: str
    shared: Collection[str]


class _SheetBuilder:
    """The parts of a fitted sheet as plain data, ready to be written as TOML."""

    def __init__(self, found: Regression, units: Mapping[str, Unit], by_case: Collection[str]) -> None:
        """Choose the equations and the names to keep.

        `by_case` are the parameters that cases give, which stay variables.
        """
        self.by_case = by_case
        self.found, self.units, self.problem = found, units, found.question.problem
        self.sheet, self.response = self.problem.sheet, found.residuals.response
        self.equations = {equation.name: equation for equation in self.problem.equations}
        derived = [equation.name for equation in self.sheet.equations.values() if self.is_derived(equation)]
        self.equations = {e.name: e for e in self.sheet.collect_needed_equations([*self.equations, *derived])}
        formulas = [f for e in self.equations.values() for f in (e.formula, *e.conditions)]
        self.names = {*self.problem.quantities}.union(
            *(find_mentioned_names(f.text, self.sheet.functions) for f in formulas)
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
        self.fixed = {name: value for name, value in self.fixed.items() if name not in by_case}

    def is_derived(self, equation: Equation) -> bool:
        """Return whether the equation follows from premises that are all kept."""
        return bool(equation.premises) and all(
            premise.label in self.equations for premise in equation.premises
        )

    def format_formula(self, formula: Formula) -> str:
        """Return a formula's text, with the names that the new sheet has."""
        return rename_in_formula(str(formula), self.plain)

    def describe_variable(self, variable: Variable) -> Json:
        """Return a variable's entry. A measured one gets the data's range, unless the cases hold that."""
        valid, unit = variable.valid, variable.unit
        if variable.name in self.found.points.columns:
            valid = Range() if self.by_case else find_fitted_range(self.found, variable.name)
        bounds = self.problem.bounds.get(variable.name, variable.bounds)
        ranges = {"bounds": convert_range(bounds, unit), "valid": convert_range(valid, unit)}
        return drop_empty(
            {
                "unit": unit.text,
                "about": variable.about,
                **ranges,
                "difference": variable.difference,
                "basis": variable.basis,
            }
        )

    def describe_constant(self, name: str, value: Value) -> Json:
        """Return the entry of a fitted or fixed value."""
        variable = self.sheet.variables.get(name) or self.sheet.constants[name]
        # A constant in °C would be read back as a temperature, and not as a difference.
        unit = parse_unit("K") if variable.unit.is_difference else variable.unit
        return drop_empty(
            {
                "value": format_exact_value(value.si, unit, value.uncertainty),
                "about": FITTED if name in self.found.values else variable.about,
            }
        )

    def is_refitted(self, equation: Equation) -> bool:
        """Return whether a fitted parameter is in the equation."""
        return bool(equation.formula.names & self.found.values.keys())

    def describe_equation(self, equation: Equation) -> Json:
        """Return an equation's entry. One that is refitted loses its description and its fitted ranges."""
        kept = not self.is_refitted(equation)
        valid = {
            n: convert_range(span, self.sheet.variables[n].unit)
            for n, span in equation.valid.items()
            if kept and n not in self.fixed
        }
        return drop_empty(
            {
                "formula": self.format_formula(equation.formula),
                "about": equation.about * kept,
                "source": equation.source,
                "conditions": list(map(self.format_formula, equation.conditions)),
                "valid": drop_empty(valid),
                "follows_from": [self.plain[premise.label] for premise in equation.premises]
                * self.is_derived(equation),
            }
        )

    def still_holds(self, note: SheetNote) -> bool:
        """Return whether a note is kept: it must be on borrowed equations that were not refitted.

        A note on the sheet's own equations is about its salt.
        """
        equations = [self.equations.get(name) for name in note.equations]
        untouched = bool(equations) and all(e and e.borrowed and not self.is_refitted(e) for e in equations)
        return untouched and not note.cases and all(when.names <= self.names for when in note.when)

    def describe_note(self, note: SheetNote) -> Json:
        """Return a note's entry."""
        equations = [self.plain[name] for name in note.equations]
        return drop_empty(
            {"text": note.text, "when": list(map(self.format_formula, note.when)), "equations": equations}
        )

    def build_document(self, source: str) -> Json:
        """Return the whole sheet. `source` names the data that were fitted."""
        found, sheet, columns = self.found, self.sheet, self.found.points.columns
        tables, curves = {}, {}
        for name, curve in self.problem.curves.items():
            curves[self.plain[name]] = {"x": curve.x.name, "y": curve.y.name}
            if value := found.question.given.get(name):
                axes = {curve.x.name: curve.x.unit, curve.y.name: curve.y.unit}
                tables[f"{self.plain[name]}_points"] = {
                    "csv": format_columns_csv(dict(zip(axes, (value.si.x, value.si.y), strict=True)), axes)
                }
                curves[self.plain[name]]["table"] = f"{self.plain[name]}_points"
        for name in sorted(self.problem.summed):
            tables[self.plain[name]] = {"csv": format_terms_csv(sheet.scope.tables[name])}
        along = {
            self.plain[name]: {"equations": [self.plain[m] for m in members if m in self.equations]}
            for name, members in sheet.scope.models.items()
            if name in self.names - self.equations.keys() - self.problem.quantities.keys()
        }
        functions = {
            format_signature(self.plain[name], function): rename_in_formula(function.text, self.plain)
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
        model: Json = {
            "equations": [self.plain[equation.name] for equation in self.problem.equations],
            "example": " ".join(
                [*typical, "--find", f'"{self.response}:{self.units[self.response].text}"'.replace(':"', '"')]
            ),
        }
        figures = {}
        if data := format_measured_csv(found, self.units):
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
        correlations = [] if self.by_case else list_correlations(found)
        defaults = {name for name, value in self.fixed.items() if value is self.problem.defaults.get(name)}
        correlations += [(a, b, r.exact) for a, b, r in sheet.correlations if {a, b} <= defaults]
        is_own = sheet.title != Path(sheet.name).stem and sheet.name not in shipped()
        return drop_empty(
            {
                "format": FORMAT,
                "title": sheet.title if is_own else f"{self.problem.name} fitted to {source}",
                "about": f"Fitted to {source} by least squares, minimising {found.label}.",
                "source": sheet.source and f"The form of the equations: {sheet.source}",
                "conditions": [self.format_formula(c) for c in sheet.conditions if c.names <= self.names],
                "correlations": correlations,
                "variables": {
                    self.plain[n]: self.describe_variable(v)
                    for n, v in (*sheet.variables.items(), *sheet.constants.items())
                    if n in self.names and n not in self.fixed and (n in sheet.variables or n in self.by_case)
                },
                "constants": {
                    self.plain[name]: self.describe_constant(name, value)
                    for name, value in self.fixed.items()
                },
                "curves": curves,
                "equations": {
                    self.plain[name]: self.describe_equation(equation)
                    for name, equation in self.equations.items()
                },
                "models": {fitted: model, **along},
                "default_model": fitted if along else "",
                "functions": functions,
                "notes": {
                    note.name: self.describe_note(note)
                    for note in sheet.notes.values()
                    if self.still_holds(note)
                },
                "tables": tables,
                "figures": figures,
            }
        )


def _describe_case(found: Regression, units: Mapping[str, Unit], name: str, grouping: Grouping) -> Json:
    values = {
        n.replace(".", "_"): format_exact_value(x, units[n], error)
        for (n, x), error in zip(found.values.items(), found.statistics.errors, strict=True)
        if n not in grouping.shared
    }
    valid = {n: find_fitted_range(found, n) for n in found.points.columns}
    values |= {n: format_exact_value(span.low, units[n]) for n, span in valid.items() if n == grouping.name}
    variables = found.question.problem.quantities
    return drop_empty(
        {
            "about": f"{grouping.name} = {name} {grouping.unit}".strip(),
            "values": values,
            "correlations": list_correlations(found),
            "valid": {n: convert_range(span, variables[n].unit) for n, span in valid.items()},
        }
    )


def _add_cases(
    document: Json, fits: Mapping[str, Regression], units: Mapping[str, Unit], grouping: Grouping
) -> Json:
    """Return the document with a case and a table of rows for each group, in place of the first one's."""
    texts = {name: format_measured_csv(found, units) for name, found in fits.items()}
    measured = {
        f"measured_{i}": {"case": name, "csv": text} for i, (name, text) in enumerate(texts.items(), 1)
    }
    model = next(iter(document["models"].values()))
    if "chart" in model and all(texts.values()) and sum(map(len, texts.values())) < limits.SHEET_BYTES / 2:
        model["chart"]["tables"] = list(measured)
    else:
        model.pop("chart", None)
        measured = {}
    model["example"] = f"--case {shlex.quote(next(iter(fits)))} {model['example']}"
    tables = {name: table for name, table in document.get("tables", {}).items() if name != "measured"}
    cases = {name: _describe_case(found, units, name, grouping) for name, found in fits.items()}
    return drop_empty(document | {"cases": cases, "tables": tables | measured, "figures": {}})


def format_fitted_sheet(
    fits: Mapping[str, Regression], units: Mapping[str, Unit], source: str, grouping: Grouping | None = None
) -> str:
    """Return the TOML text of the fitted model.

    With a `grouping`, each of the fits becomes a case of that name.
    """
    first = next(iter(fits.values()))
    by_case = [name for name in first.values if name not in grouping.shared] if grouping else []
    document = _SheetBuilder(first, units, by_case).build_document(Path(source).name)
    if not first.method.absolute:
        document |= drop_empty(
            {"degrees_of_freedom": min(found.statistics.degrees_of_freedom for found in fits.values())}
        )
    if not all(found.statistics.converged for found in fits.values()):
        response = first.residuals.response
        note = {
            "text": "The fit stopped short of a minimum, or at a bound.",
            "when": f"{response} >= {response}",
        }
        document["notes"] = document.get("notes", {}) | {"fit": note}
    if grouping:
        document = _add_cases(document, fits, units, grouping)
    text = tomli_w.dumps(document, multiline_strings=True)
    return _LIST.sub(
        lambda match: f"[{', '.join(item.strip() for item in match[1].split(_ITEM_END)[:-1])}]", text
    )
