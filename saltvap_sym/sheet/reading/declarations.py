"""Read the names that a sheet declares: variables, constants and their ranges."""

import math
import shlex
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from ...errors import InputError, clip_text, describe_unknown
from ...frozen import FrozenDict
from ...language.syntax import NAME, canonical_name
from ...numeric.covariance import Correlation
from ...units import BASES, parse_unit
from ...units.values import make_reading
from ...units.variable import Range, Variable
from ..schema import Example
from ..toml_document import Entry


def read_name(entry: Entry) -> str:
    """Return an entry's key as a canonical name, or raise an error if it is no valid name."""
    if not NAME.fullmatch(entry.name) or len(entry.name) > 60:
        raise entry.make_error(
            "a name is up to 60 letters, digits and _, and does not start with a digit", at_key=True
        )
    return canonical_name(entry.name)


def read_range(entry: Entry, variable: Variable) -> Range:
    """Return the range that an entry gives, in SI.

    Each limit is a number in the variable's unit, or text with a unit of its own.
    """
    if not entry:
        return Range()
    if type(entry.raw) is not list or len(entry.raw) != 2:
        raise entry.make_error("this must be two limits, as in [0, inf]")
    ends = []
    for end in entry.items():
        with end.locate_errors():
            if isinstance(end.raw, str):
                ends.append(float(variable.accept(end.raw, strict=False).si))
            elif type(end.raw) not in (int, Decimal):
                raise InputError("a limit must be a number")
            elif type(end.raw) is Decimal and end.raw.is_infinite():
                ends.append(math.copysign(math.inf, end.raw))
            else:
                ends.append(float(make_reading(end.raw).to_value(variable.unit).si))
    if not ends[0] <= ends[1] or ends[0] == math.inf or ends[1] == -math.inf:
        raise entry.make_error("the lower limit must come first")
    return Range(*ends)


def look_up_variable(entry: Entry, variables: Mapping[str, Variable]) -> Variable:
    """Return the variable that an entry's key names."""
    if (name := canonical_name(entry.name)) not in variables:
        raise entry.make_error(describe_unknown("variable", name, variables), at_key=True)
    return variables[name]


def read_ranges(entry: Entry, variables: Mapping[str, Variable]) -> FrozenDict[Range]:
    """Return the ranges in a TOML table, by variable."""
    named = [(look_up_variable(child, variables), child) for child in entry.children()]
    return FrozenDict((variable.name, read_range(child, variable)) for variable, child in named)


def read_variable(entry: Entry) -> Variable:
    """Return the variable that an entry declares."""
    if type(entry.raw) is not dict:
        raise entry.make_error(
            f"write {entry.name} = {{ unit = '…' }}, or {entry.name} = {{}} for a pure number"
        )
    entry.allow_keys("unit", "about", "bounds", "valid", "difference", "basis")
    with entry["unit"].locate_errors():
        unit = parse_unit(entry["unit"].require_type(str, ""))
    difference = entry["difference"].require_type(bool, False) or unit.is_difference
    basis = entry["basis"].require_choice("basis", BASES) if entry["basis"] else unit.basis
    unit = unit.as_difference() if difference else unit
    variable = Variable(read_name(entry), unit, entry["about"].text(), difference=difference, basis=basis)
    return replace(
        variable, bounds=read_range(entry["bounds"], variable), valid=read_range(entry["valid"], variable)
    )


def read_scalar(entry: Entry) -> str | int | Decimal:
    """Return an entry's value, which must be a number or text."""
    if type(entry.raw) not in (str, int, Decimal):
        raise entry.make_error("this must be a number, or a number and its unit in quotes")
    value: str | int | Decimal = entry.raw
    return value


def read_constant(entry: Entry) -> Variable:
    """Return the constant that an entry declares, by its value or by a table with `value` and `about`."""
    long = type(entry.raw) is dict
    written = entry.allow_keys("value", "about")["value"] if long else entry
    with written.locate_errors():
        reading = make_reading(read_scalar(written))
        unit = reading.unit or parse_unit("")
        value = reading.to_value(unit)
    about = entry["about"].text() if long else ""
    return Variable(read_name(entry), unit, about, difference=unit.is_difference, value=value)


def read_correlation(entry: Entry, names: Mapping[str, Variable]) -> tuple[str, str, Correlation]:
    """Return the two names and the coefficient in an entry such as ['A', 'B', -0.99]."""
    items = entry.items()
    if len(items) != 3 or type(items[2].raw) not in (int, Decimal) or not abs(float(items[2].raw)) <= 1:
        raise entry.make_error(
            "a correlation is two constants and a number from -1 to 1, as in ['A', 'B', -0.99]"
        )
    first, second = (item.require_choice("constant", names) for item in items[:2])
    return first, second, Correlation.from_decimal(Decimal(items[2].raw))


def read_example(entry: Entry) -> Example:
    """Return the example that an entry gives as words of a command line."""
    try:
        words = tuple(shlex.split(entry.text()))
    except ValueError:
        raise entry.make_error("a quotation mark is never closed") from None
    values, options, rest = {}, {"--find": [], "--case": []}, iter(words)  # type: ignore[var-annotated]
    for word in rest:
        name, _, value = word.partition("=")
        if name in options:
            options[name].append(value or next(rest, ""))
        elif value:
            values[name] = value
        else:
            raise entry.make_error(f"'{clip_text(word)}' is not NAME=VALUE, --case NAME or --find NAME")
    return Example(words, FrozenDict(values), tuple(options["--find"]), next(iter(options["--case"]), None))
