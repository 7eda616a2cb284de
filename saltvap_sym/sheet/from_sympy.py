"""Build a sheet from sympy equations. They pass through the same reader and checks as a file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import sympy as sp

from ..errors import InputError, clip_text
from ..frozen import FrozenDict
from ..symbolic.printing import format_formula
from ..units.values import make_reading
from .library import SheetLoader
from .reading.reader import FORMAT, read_sheet
from .schema import Sheet
from .toml_document import Entry


def _to_toml_value(value: Any) -> Any:
    """Return the value as the TOML reader would have given it."""
    if isinstance(value, Mapping):
        return {str(key): _to_toml_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_to_toml_value(item) for item in value]
    if isinstance(value, sp.Basic):
        return format_formula(value)
    if hasattr(value, "unit_items"):
        reading = make_reading(value)
        return f"{float(reading.number)!r} {reading.unit.text if reading.unit else ''}"
    if hasattr(value, "dimensionality"):
        return f"{value:~P}"
    return Decimal(repr(float(value))) if isinstance(value, float) else value


def build_sheet(
    equations: Any,
    variables: Mapping[Any, Any] | None,
    constants: Mapping[Any, Any] | None,
    conditions: Sequence[Any],
    title: str,
) -> Sheet:
    """Return the sheet of these equations, each a sympy `Eq`, an expression that is zero, or text."""
    if not isinstance(equations, Mapping):
        listing = equations if isinstance(equations, list | tuple) else [equations]
        equations = {f"eq{i}": equation for i, equation in enumerate(listing, 1)}
    declared = {
        name: {"unit": spec} if isinstance(spec, str) else spec
        for name, spec in _to_toml_value(variables or {}).items()
    }
    tables, originals, fixed = {}, {}, _to_toml_value(constants or {})
    for name, equation in equations.items():
        table = dict(equation) if isinstance(equation, Mapping) else {"formula": equation}
        formula = table.get("formula")
        if isinstance(formula, sp.Expr):
            formula = table["formula"] = sp.Eq(formula, 0, evaluate=False)
        if isinstance(formula, sp.Eq):
            originals[name] = formula
            for symbol in sorted(formula.free_symbols, key=str):
                if symbol.name not in fixed and isinstance(
                    spec := declared.setdefault(symbol.name, {}), dict
                ):
                    _set_bounds_from_sign(symbol, spec)
        elif not isinstance(formula, str):
            raise InputError(
                f"{name} is {clip_text(repr(formula))}, not an equation; write sympy.Eq(left, right)"
            )
        tables[name] = table
    raw = {"format": FORMAT, "title": title, "variables": declared, "constants": fixed}
    root = Entry(_to_toml_value(raw | {"equations": tables, "conditions": conditions}), (), title, "")
    sheet = read_sheet(title, root, None, lambda name: SheetLoader().open(name, Path()))
    kept = FrozenDict((name, replace(e, original=originals.get(name))) for name, e in sheet.equations.items())
    return replace(sheet, equations=kept)


def _set_bounds_from_sign(symbol: Any, spec: dict[str, Any]) -> None:
    """Give a variable the bounds that its symbol's sign implies, unless it has some.

    They are in SI, so that a positive temperature may be below 0 °C.
    """
    zero = "0 K" if any(scale in str(spec.get("unit")) for scale in ("°C", "℃", "degC", "°F", "degF")) else 0
    if symbol.is_nonnegative or symbol.is_nonpositive:
        spec.setdefault("bounds", [zero, math.inf] if symbol.is_nonnegative else [-math.inf, zero])
