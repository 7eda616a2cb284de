"""Match a table's columns to variables."""

import re
from collections.abc import Collection, Mapping
from typing import TypeAlias

from ...errors import InputError, clip_text, describe_unknown, join_words
from ...units import Unit
from ...units.variable import Variable
from ..elapsed_times import is_clock_format
from ..layout.source import Source
from ..layout.titles import (
    Column,
    is_unit,
    names_pure_number,
    normalise_name,
    parse_title,
    split_trailing_unit,
)
from .bound import BoundTable
from .column_units import bind_column, find_own_unit, is_suitable_unit

Pool: TypeAlias = Mapping[str, Variable | None]  # None for a variable whose unit is to come from the table


def bind_table(
    source: Source,
    variables: Mapping[str, Variable],
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    exact_only: Collection[str] = (),
    strict: bool = True,
) -> BoundTable:
    """Return the table with its columns matched to the variables, and their units settled.

    `columns` maps variables to titles. Those in `exact_only` match no title in another letter case.
    """
    units = units or {}
    for name in [*(columns or {}), *units]:
        if name not in variables:
            raise InputError(describe_unknown("variable", name, variables))
    found = _match_columns(source, variables, columns, exact_only)
    table = BoundTable(source, variables, decimal, strict)
    for name, at in sorted(found.items(), key=lambda item: item[1]):
        try:
            table.add(
                name, variables[name], bind_column(source, at, variables[name], units.get(name), strict)
            )
        except InputError as error:
            lines = [
                f"{source.name}, column '{clip_text(source.columns[at].title)}': {error}",
                *source.notices,
            ]
            raise InputError("\n".join(lines)) from None
    return table


def find_units(source: Source, names: Collection[str], columns: Mapping[str, str] | None) -> dict[str, Unit]:
    """Return the unit in which the table has each of these variables, which have no unit of their own."""
    asked = {name: title for name, title in (columns or {}).items() if name in names}
    places = _match_columns(source, dict.fromkeys(names), asked, exact_only=())
    units = {name: find_own_unit(source, at, name) for name, at in places.items()}
    return {name: unit for name, unit in units.items() if unit is not None}


def _match_columns(
    source: Source, variables: Pool, columns: Mapping[str, str] | None, exact_only: Collection[str]
) -> dict[str, int]:
    """Return the place of each variable's column."""
    found = {name: find_column(source, title) for name, title in (columns or {}).items()}
    for way in (_match_exactly, _match_loosely, _match_with_more_words, _match_by_symbol):
        pool = {
            n: v
            for n, v in variables.items()
            if n not in found and (way is not _match_loosely or n not in exact_only)
        }
        for at, column in enumerate(source.columns):
            if at in found.values() or not (names := way(column, pool)):
                continue
            if names[1:]:
                raise InputError(
                    f"{source.name}: '{clip_text(column.title)}' could be {join_words(names, 'or')}; "
                    "say which with --column"
                )
            if (name := names[0]) in found:
                both = join_words(repr(source.columns[i].title) for i in (found[name], at))
                raise InputError(
                    f"{source.name}: {both} are both {name}; pick one with --column {name}=NUMBER"
                )
            found[name] = at
    return found


def _match_exactly(column: Column, pool: Pool) -> list[str]:
    return [column.name] if column.name in pool and not column.power else []


def _match_loosely(column: Column, pool: Pool) -> list[str]:
    names = [
        name for name in pool if normalise_name(name) == normalise_name(column.name) and not column.power
    ]
    if len(names) == 1 and pool[names[0]] is None and len(names[0]) == 1 and column.name.isascii():
        return []  # with no unit to go by, t is not T
    if len(names) != 1 or column.unit in (None, "C", "F", "m"):
        return names
    if not is_unit(column.unit or "") and not is_clock_format(column.unit):
        return names
    # A column of times, t [s], is not the temperature T.
    return names if is_suitable_unit(column.unit or "", pool[names[0]]) else []


def _match_with_more_words(column: Column, pool: Pool) -> list[str]:
    """Return the column's very name, if a power of ten or a unit without brackets is all that it adds."""
    if column.power:
        return [column.name] if column.name in pool else []
    short = split_trailing_unit(column)
    return (
        [short.name]
        if short and short.name in pool and is_suitable_unit(short.unit or "", pool[short.name])
        else []
    )


def _match_by_symbol(column: Column, pool: Pool) -> list[str]:
    """Return the names that stand in place of the column's unit, as in Water Activity (aw)."""
    symbol = column.unit if column.unit and names_pure_number(column.unit) else ""
    return [name for name in pool if normalise_name(name) == normalise_name(symbol)]


def find_column(source: Source, title: str) -> int:
    """Return the place of the one column that has this title, name or number."""
    # The name of dm/dt (%/min) would by itself be taken for dm, in units of dt.
    is_name = any(column.name == title for column in source.columns)
    wanted = parse_title(title)._replace(name=title) if is_name else parse_title(title)
    for key in (lambda c: c.title, lambda c: c.name, lambda c: normalise_name(c.name), _strip_unit_or_phase):
        places = [at for at, column in enumerate(source.columns) if key(column) == key(wanted)]
        if len(places) == 1:
            return places[0]
        if places:
            raise InputError(
                f"{source.name} has several columns '{clip_text(title)}'; give the column's number instead"
            )
    if re.fullmatch(r"[0-9]{1,5}", title) and 1 <= int(title) <= len(source.columns):
        return int(title) - 1
    raise InputError(
        f"{source.name} has {describe_unknown('column', title, [c.title for c in source.columns])}"
    )


def _strip_unit_or_phase(column: Column) -> str:
    short = split_trailing_unit(column)
    return short.name if short and is_unit(short.unit or "") else re.sub(r" \([lvs]\)$", "", column.name)
