"""Settle the unit in which a column is read, from its title, its cells and what the user says."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ...errors import InputError, clip_text, join_words
from ...patterns import compile_lazily
from ...shell import quote_word
from ...units import DIMENSIONLESS, Unit, parse_unit
from ...units.chemistry import find_substance
from ...units.common import COMMON
from ...units.unit import PRESSURE, TIME
from ...units.values import parse_reading
from ...units.variable import Variable
from ..cells import Cell, cell_text, is_value
from ..elapsed_times import is_clock_format, is_time_of_day, read_seconds
from ..layout.source import HEAD_ROWS, Source
from ..layout.titles import (
    Column,
    format_scaled_unit,
    is_unit,
    normalise_name,
    respell_title_unit,
    split_trailing_unit,
    with_unit,
)
from .bound import ColumnBinding

_NOT_ABSOLUTE = compile_lazily(
    r"(?i)ga?uge|gage|vacuum|vakuum|(?:über|unter)druck|\brel(?:ative)?\b|(?<=[(\[])g(?=[)\]])"
)
_AS_SUBSTANCE = compile_lazily(
    r"\b(?:as|als) ([A-Z][\w·]*)|(?<=\w)-([NPSC]|Si)$"
)  # Hardness as CaCO3, or NO3-N
_DRY_BASIS = compile_lazily(r"(?i)\bdry[ -](?:basis|matter|weight)|\bd\.?b\b")


def is_suitable_unit(text: str, variable: Variable | None) -> bool:
    """Return whether a title's unit suits the variable. Any unit suits one that has none of its own yet."""
    if is_clock_format(text):
        return variable is None or variable.unit.dimension == TIME
    try:
        unit = parse_unit(respell_title_unit(text, variable.unit if variable else Unit()))
        return bool((variable.accept_unit(unit, strict=False) if variable else unit).text)
    except InputError:
        return False


def _with_unit_of_title(column: Column, name: str, variable: Variable | None) -> Column:
    """Return the column with any unit that its title has without brackets, as Temp °C or Torr has."""
    if column.name == name or column.unit is not None:
        return column
    short = split_trailing_unit(column)
    if (
        short
        and (variable or short.name == name or len(short.unit or "") > 1)
        and is_suitable_unit(short.unit or "", variable)
    ):
        return short
    is_bare_unit = (
        len(column.title) > 1
        and (variable or column.title in COMMON)
        and normalise_name(column.title) != normalise_name(name)
    )
    return (
        column._replace(unit=column.title)
        if is_bare_unit and is_suitable_unit(column.title, variable)
        else column
    )


def find_own_unit(source: Source, at: int, name: str) -> Unit | None:
    """Return the unit that a column has by its title or its cells, or None if they leave that open."""
    column, cells = (
        _with_unit_of_title(source.columns[at], name, None),
        _sample_values(source, at)[: HEAD_ROWS[0]],
    )
    is_temperature = bool(re.match("(?i)[tθϑ]", name) or re.search("(?i)temp", column.title))
    with suppress(InputError):
        if is_clock_format(column.unit) or (cells and read_seconds(cells[0], "h:mm") is not None):
            return parse_unit("s")
        if column.unit is not None:
            return parse_unit(respell_title_unit(column.unit, parse_unit("K" if is_temperature else "")))
        if cells and (own := _find_common_unit(cells)):
            return own
        if name[0] == "M" and any(
            find_substance(cell_text(row[at])) for row in source.sample[:1] if row[at:]
        ):
            return parse_unit("g/mol")
        if not _holds_units(source, at + 1, None):
            return Unit()
    return None


def _sample_values(source: Source, at: int) -> list[Cell]:
    """Return the readings among a column's first rows."""
    return [row[at] for row in source.sample if at < len(row) and is_value(row[at])]


def _find_common_unit(cells: Sequence[Cell]) -> Unit | None:
    """Return the unit that most of the cells have after their number, if they do."""
    units: Counter[Unit | None] = Counter()
    for cell in cells:
        with suppress(InputError):
            units[parse_reading(cell_text(cell).replace(",", ".")).unit] += 1
    return units.most_common(1)[0][0] if 2 * units[None] < units.total() else None


def bind_column(
    source: Source, at: int, variable: Variable, given: str | None, strict: bool
) -> ColumnBinding:
    """Return how a column is read for a variable. `given` is the unit that the user gave for it."""
    column, name = source.columns[at], variable.name
    where = f"{source.name}: the column '{clip_text(column.title)}'"
    if re.fullmatch(rf"(?:-?(?i:ln|lg|log|log10)[\s(]+|10*\s*/\s*){re.escape(name)}(?:\W.*)?", column.title):
        raise InputError(f"it holds a function of {name}, and not {name}; add that equation to the sheet")
    column = _with_unit_of_title(column, name, variable)
    if column.unit and (spelt := respell_title_unit(column.unit, variable.unit)) != column.unit:
        column = column._replace(unit=spelt)
    if column.unit and column.unit != source.columns[at].unit:
        source.notices.append(f"{where} is taken to be in {column.unit}")
    if variable.unit.dimension == TIME:
        clock_format = next(filter(is_clock_format, (given, column.unit)), None) or ""
        first = next(iter(_sample_values(source, at)), None)
        if is_time_of_day(first, clock_format):
            source.notices.append(
                f"{where} starts at {first}, and is counted from 0:00:00 and not from there"
            )
        if clock_format:
            return ColumnBinding(at, None, clock_format=clock_format)
    if (
        column.unit
        and (basis := _AS_SUBSTANCE.search(column.name))
        and is_unit(both := f"{column.unit} as {basis[1] or basis[2]}")
    ):
        column = column._replace(unit=both)
    if (
        _DRY_BASIS.search(column.name)
        and variable.unit.dimension == DIMENSIONLESS
        and "dry" not in variable.about
    ):
        source.notices.append(
            f"{where} is on a dry basis, and is not converted; if {name} is not, convert it first"
        )
    if (word := _NOT_ABSOLUTE.search(column.title)) and variable.unit.dimension == PRESSURE and strict:
        column = _resolve_gauge_title(column, word[0], variable, given)
    unit = _resolve_unit(column, variable, given, strict)
    if unit and column.power:
        source.notices.append(f"{where} is read in units of {unit.text}")
    if at in source.hidden_columns:
        source.notices.append(f"{where} is hidden in the workbook, and read all the same")
    if not _holds_units(source, at + 1, variable):
        return ColumnBinding(at, unit)
    source.notices.append(f"{where} takes each row's unit from the column after it")
    return ColumnBinding(at, unit, at + 1)


def _resolve_gauge_title(column: Column, word: str, variable: Variable, given: str | None) -> Column:
    """Return the column with the user's unit, or ask for one, if its pressures may not be absolute.

    A title such as Gauge [bar] may name the instrument, or say that the air's pressure is left out.
    """
    if variable.difference or not column.unit or not is_suitable_unit(column.unit, variable):
        return column
    if parse_unit(column.unit).offset or normalise_name(word) in normalise_name(
        variable.name + variable.about
    ):
        return column
    if given is None:
        name, unit = variable.name, column.unit
        raise InputError(
            f"it says {word}, so its pressures may not be absolute. If they are, give --unit {name}={unit}; "
            f'if they count from the air\'s pressure, give --unit "{name}={unit}(g)"'
        )
    return column._replace(unit=given) if parse_unit(given).scale == parse_unit(column.unit).scale else column


def _holds_units(source: Source, at: int, variable: Variable | None) -> bool:
    if at == len(source.columns) or source.columns[at].unit is not None:
        return False
    texts = {cell_text(row[at]) for row in source.sample if len(row) > at and is_value(row[at - 1])} - {""}
    named = re.search(r"(?i)unit|einheit|uom", source.columns[at].name)
    if not texts or not (named or source.columns[at - 1].unit is None) or any(map(is_value, texts)):
        return False
    fitting = [is_suitable_unit(text, variable) for text in texts]
    # Grades such as A and K are units too, so only a variable's own dimension or the title can tell.
    return any(fitting) if named else variable is not None and all(fitting) and not texts & {"C", "F"}


def _resolve_unit(column: Column, variable: Variable, given: str | None, strict: bool) -> Unit | None:
    told = with_unit(Column("", "", None), given) if given is not None else None
    if told and told.power and not told.unsure:
        return variable.accept_unit(
            parse_unit(given or ""), strict
        )  # the user's power stands for the title's
    if column.unsure and strict:
        base = column.unit or ("UNIT" if variable.unit.text else "")
        choices = (
            f'--unit "{variable.name}={format_scaled_unit(base, p)}"' for p in (column.power, -column.power)
        )
        raise InputError(f"its power of ten is used both ways round; give {join_words(choices, 'or')}")
    if given is None and (remarked := re.fullmatch(r"(.+) \((.*)\)\?", column.unit or "")):
        option = quote_word(f"{variable.name}={remarked[1]}")
        raise InputError(
            f"'{remarked[2]}' may change what {remarked[1]} means; if it does not, give --unit {option}"
        )
    if given is None and column.unit is None and variable.unit.text and not column.power:
        return None
    if given is None:
        bare = column.unit is None and variable.unit.text
        unit = variable.accept_unit(None if bare else parse_unit(column.unit or ""), strict)
    else:
        unit = variable.accept_unit(parse_unit(given), strict)
        if column.unit and is_suitable_unit(column.unit, variable):
            own = variable.accept_unit(parse_unit(column.unit), strict=False)
            if (own.scale, own.offset) != (unit.scale, unit.offset):
                raise InputError(f"its title says {own.text}, but --unit says {unit.text}")
    if not column.power:
        return unit
    factor = Fraction(10) ** column.power
    text = format_scaled_unit(unit.text, column.power)
    return replace(unit, text=text, scale=unit.scale * factor, multiple=unit.multiple * float(factor))
