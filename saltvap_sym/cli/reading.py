"""Turn a command's words into what the Python interface takes."""

import os
import re
from argparse import Namespace
from contextlib import suppress
from typing import Any

from ..datafiles.opening import STANDARD_INPUT, open_table
from ..errors import InputError, clipped, listed
from ..formula.syntax import NAME, canonical_name
from ..model.model import Model, load
from ..units import Unit, parse_unit
from ..values import parse_reading
from .terminal import tell


def pairs(words: list[str], form: str = "NAME=VALUE") -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value):
            last = list(pairs.items())[-1:]
            advice = (
                f'; a value with a space needs quotes, as in "{"=".join(last[0])} {word}"'
                if last and not equals
                else ""
            )
            raise InputError(f"'{clipped(word)}' is not {form}{advice}")
        if (name := canonical_name(name)) in pairs:
            raise InputError(f"{name} is given twice")
        pairs[name] = value
    return pairs


def search_options(arguments: Namespace) -> dict[str, Any]:
    return {"guess": pairs(arguments.guess), "effort": arguments.effort}


def reading_options(arguments: Namespace) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in ("worksheet", "decimal", "encoding", "mended")}
    return options | {
        "columns": pairs(arguments.column, "NAME=TITLE"),
        "units": pairs(arguments.unit, "NAME=UNIT"),
    }


def file_and_values(words: list[str]) -> tuple[str | None, dict[str, str]]:
    if words and ("=" not in words[0] or os.path.isfile(words[0])):
        return words[0], pairs(words[1:])
    file = next(
        (word for word in words if word == STANDARD_INPUT or ("=" not in word and os.path.isfile(word))), None
    )
    return file, pairs([word for word in words if word != file])


def one_case(arguments: Namespace) -> str | None:
    *others, last = arguments.case or [None]
    if others := [name for name in others if name != last]:
        tell(f"Warning: only the case {last} is used, and not {listed(others)}; table and plot take several.")
    return None if last is None else str(last)


def is_typed(model: str) -> bool:
    return "=" in model and ".toml" not in model.lower()


def model_of(arguments: Namespace, values: dict[str, str], file: str | None = None) -> Model:
    if not is_typed(arguments.model):
        return load(arguments.model)
    from ..sheet.typed import typed_sheet

    return Model(typed_sheet(arguments.model, _units_typed(arguments, values, file)))


def _units_typed(arguments: Namespace, values: dict[str, str], file: str | None) -> dict[str, Unit]:
    """From the table's titles, the options and the values."""
    options, units = vars(arguments), {}
    if file and file != STANDARD_INPUT:
        source = open_table(file, NAME.findall(arguments.model), options["worksheet"], options["encoding"])
        names = {title: name for name, title in pairs(options["column"], "NAME=TITLE").items()}
        for at, column in enumerate(source.columns, 1):
            name = names.get(column.title) or names.get(column.name) or names.get(str(at), column.name)
            with suppress(InputError):
                units[name] = parse_unit(column.unit or "")
    units |= {name: parse_unit(text) for name, text in pairs(options.get("unit", []), "NAME=UNIT").items()}
    for word in filter(
        None, [*options.get("find", []), *map(options.get, ("subject", "minimise", "maximise", "over"))]
    ):
        name, colon, text = word.partition(":")
        if colon:
            units[canonical_name(name.strip())] = parse_unit(text)
    sweeps = pairs(options.get("sweep", []))
    for name, text in [*sweeps.items(), *values.items()]:
        try:
            parts = re.split("[:,]", text) if name in sweeps else [text]
            units[name] = next(filter(None, (parse_reading(part).unit for part in parts)), Unit())
        except InputError as error:
            raise InputError(f"{name} = {clipped(text)}: {error}") from None
    return units
