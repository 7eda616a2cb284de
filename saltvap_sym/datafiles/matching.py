"""Match a table's columns to variables, and settle the unit of each."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction

from ..errors import InputError, clipped, listed, no_such
from ..units import Unit, parse_unit
from ..units.unit import PRESSURE
from ..variable import Variable
from .bound import BoundTable, Place
from .cells import is_value, text_of
from .source import Source
from .titles import Column, column_of, in_a_title, is_unit, loosely, scaled_text, with_unit, word_and_unit

_NOT_ABSOLUTE = re.compile(
    r"(?i)ga?uge|gage|vacuum|vakuum|(?:über|unter)druck|\brel(?:ative)?\b|(?<=[(\[])g(?=[)\]])"
)


def bind(
    source: Source,
    variables: Mapping[str, Variable],
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    exact_only: Collection[str] = (),
    strict: bool = True,
) -> BoundTable:
    """`columns` maps variables to titles. Those in `exact_only` match no title in another letter case."""
    units = units or {}
    for name in [*(columns or {}), *units]:
        if name not in variables:
            raise InputError(no_such("variable", name, variables))
    found = {name: titled(source, title) for name, title in (columns or {}).items()}
    for way in (_exactly, _loosely, _with_more_words):
        pool = {
            n: v
            for n, v in variables.items()
            if n not in found and (way is not _loosely or n not in exact_only)
        }
        for at, column in enumerate(source.columns):
            if at in found.values() or not (names := way(column, pool)):
                continue
            if names[1:]:
                raise InputError(
                    f"{source.name}: '{clipped(column.title)}' could be {listed(names, 'or')}; "
                    "say which with --column"
                )
            if (name := names[0]) in found:
                both = listed(repr(source.columns[i].title) for i in (found[name], at))
                raise InputError(
                    f"{source.name}: {both} are both {name}; pick one with --column {name}=NUMBER"
                )
            found[name] = at
    table = BoundTable(source, variables, decimal, strict)
    for name, at in sorted(found.items(), key=lambda item: item[1]):
        try:
            table.add(name, variables[name], _place(source, at, variables[name], units.get(name), strict))
        except InputError as error:
            lines = [f"{source.name}, column '{clipped(source.columns[at].title)}': {error}", *source.notices]
            raise InputError("\n".join(lines)) from None
    return table


def _exactly(column: Column, pool: Mapping[str, Variable]) -> list[str]:
    return [column.name] if column.name in pool and not column.power else []


def _loosely(column: Column, pool: Mapping[str, Variable]) -> list[str]:
    names = [name for name in pool if loosely(name) == loosely(column.name) and not column.power]
    if len(names) != 1 or column.unit in (None, "C", "F", "m"):
        return names
    try:
        parse_unit(column.unit or "")
    except InputError:
        return names
    # A column of times, t [s], is not the temperature T.
    return names if _fits(column.unit or "", pool[names[0]]) else []


def _with_more_words(column: Column, pool: Mapping[str, Variable]) -> list[str]:
    """The very name, with a power of ten or with a unit that no brackets set apart."""
    if column.power:
        return [column.name] if column.name in pool else []
    short = word_and_unit(column)
    return [short.name] if short and short.name in pool and _fits(short.unit or "", pool[short.name]) else []


def _fits(text: str, variable: Variable) -> bool:
    try:
        return bool(variable.suits(parse_unit(in_a_title(text, variable.unit)), strict=False).text)
    except InputError:
        return False


def titled(source: Source, title: str) -> int:
    wanted = column_of(title)
    for key in (lambda c: c.title, lambda c: c.name, lambda c: loosely(c.name), _first_word):
        places = [at for at, column in enumerate(source.columns) if key(column) == key(wanted)]
        if len(places) == 1:
            return places[0]
        if places:
            raise InputError(
                f"{source.name} has several columns '{clipped(title)}'; give the column's number instead"
            )
    if re.fullmatch(r"[0-9]{1,5}", title) and 1 <= int(title) <= len(source.columns):
        return int(title) - 1
    raise InputError(f"{source.name} has {no_such('column', title, [c.title for c in source.columns])}")


def _first_word(column: Column) -> str:
    short = word_and_unit(column)
    return short.name if short and is_unit(short.unit or "") else column.name


def _place(source: Source, at: int, variable: Variable, given: str | None, strict: bool) -> Place:
    column, name = source.columns[at], variable.name
    where = f"{source.name}: the column '{clipped(column.title)}'"
    if re.fullmatch(rf"(?:-?(?i:ln|lg|log|log10)[\s(]+|10*\s*/\s*){re.escape(name)}(?:\W.*)?", column.title):
        raise InputError(f"it holds a function of {name}, and not {name}; add that equation to the sheet")
    if (short := word_and_unit(column)) and column.name != name and _fits(short.unit or "", variable):
        column = short
    if column.unit and (spelt := in_a_title(column.unit, variable.unit)) != column.unit:
        column = column._replace(unit=spelt)
    if column.unit != source.columns[at].unit:
        source.notices.append(f"{where} is taken to be in {column.unit}")
    if (word := _NOT_ABSOLUTE.search(column.title)) and variable.unit.dimension == PRESSURE and strict:
        column = _perhaps_gauge(column, word[0], variable, given)
    unit = _unit(column, variable, given, strict)
    if unit and column.power:
        source.notices.append(f"{where} is read in units of {unit.text}")
    if at in source.hidden_columns:
        source.notices.append(f"{where} is hidden in the workbook, and read all the same")
    if not _holds_units(source, at + 1, variable):
        return Place(at, unit)
    source.notices.append(f"{where} takes each row's unit from the column after it")
    return Place(at, unit, at + 1)


def _perhaps_gauge(column: Column, word: str, variable: Variable, given: str | None) -> Column:
    """A title such as Gauge [bar] may name the instrument, or say that the air's pressure is left out."""
    if variable.difference or not column.unit or not _fits(column.unit, variable):
        return column
    if parse_unit(column.unit).offset or loosely(word) in loosely(variable.name + variable.about):
        return column
    if given is None:
        name, unit = variable.name, column.unit
        raise InputError(
            f"it says {word}, so its pressures may not be absolute. If they are, give --unit {name}={unit}; "
            f'if they count from the air\'s pressure, give --unit "{name}={unit}(g)"'
        )
    return column._replace(unit=given) if parse_unit(given).scale == parse_unit(column.unit).scale else column


def _holds_units(source: Source, at: int, variable: Variable) -> bool:
    if at == len(source.columns) or source.columns[at].unit is not None:
        return False
    texts = {text_of(row[at]) for row in source.sample if len(row) > at and is_value(row[at - 1])} - {""}
    named = re.search(r"(?i)unit|einheit|uom", source.columns[at].name)
    if not texts or not (named or source.columns[at - 1].unit is None) or any(map(is_value, texts)):
        return False
    fitting = [_fits(text, variable) for text in texts]
    return any(fitting) if named else all(fitting) and not texts & {"C", "F"}


def _unit(column: Column, variable: Variable, given: str | None, strict: bool) -> Unit | None:
    told = with_unit(Column("", "", None), given) if given is not None else None
    if told and told.power and not told.unsure:
        return variable.suits(parse_unit(given or ""), strict)  # the user's power stands for the title's
    if column.unsure and strict:
        base = column.unit or ("UNIT" if variable.unit.text else "")
        choices = (f'--unit "{variable.name}={scaled_text(base, p)}"' for p in (column.power, -column.power))
        raise InputError(f"its power of ten is used both ways round; give {listed(choices, 'or')}")
    if given is None and column.unit is None and variable.unit.text and not column.power:
        return None
    if given is None:
        bare = column.unit is None and variable.unit.text
        unit = variable.suits(None if bare else parse_unit(column.unit or ""), strict)
    else:
        unit = variable.suits(parse_unit(given), strict)
        if column.unit and _fits(column.unit, variable):
            own = variable.suits(parse_unit(column.unit), strict=False)
            if (own.scale, own.offset) != (unit.scale, unit.offset):
                raise InputError(f"its title says {own.text}, but --unit says {unit.text}")
    if not column.power:
        return unit
    factor = Fraction(10) ** column.power
    text = scaled_text(unit.text, column.power)
    return replace(unit, text=text, scale=unit.scale * factor, multiple=unit.multiple * float(factor))
