"""Turn a command's words into what the Python interface takes."""

import os
from argparse import Namespace
from typing import Any

from ..datafiles.readers.opening import STANDARD_INPUT
from ..errors import InputError, clip_text, join_words
from ..language.syntax import canonical_name
from ..model.model import Model, load
from ..sheet.typed import is_typed
from .terminal import print_message


def parse_pairs(words: list[str], form: str = "NAME=VALUE") -> dict[str, str]:
    """Return words of the form NAME=VALUE as a dict. `form` is how an error spells that form."""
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
            raise InputError(f"'{clip_text(word)}' is not {form}{advice}")
        if (name := canonical_name(name)) in pairs:
            raise InputError(f"{name} is given twice")
        pairs[name] = value
    return pairs


def read_search_options(arguments: Namespace) -> dict[str, Any]:
    """Return --guess and --effort as keyword arguments."""
    return {"guess": parse_pairs(arguments.guess), "effort": arguments.effort}


def read_table_options(arguments: Namespace) -> dict[str, Any]:
    """Return the options on how to read a table, as keyword arguments of ReadOptions."""
    options = {name: getattr(arguments, name) for name in ("worksheet", "decimal", "encoding", "mended")}
    return options | {
        "columns": parse_pairs(arguments.column, "NAME=TITLE"),
        "units": parse_pairs(arguments.unit, "NAME=UNIT"),
    }


def split_file_and_values(words: list[str]) -> tuple[str | None, dict[str, str]]:
    """Return the word that names a table, if any, and the other words as values by name."""
    if words and ("=" not in words[0] or os.path.isfile(words[0])):
        return words[0], parse_pairs(words[1:])
    file = next(
        (word for word in words if word == STANDARD_INPUT or ("=" not in word and os.path.isfile(word))), None
    )
    return file, parse_pairs([word for word in words if word != file])


def choose_one_case(arguments: Namespace) -> str | None:
    """Return the last --case, if any, and warn if others were given."""
    *others, last = arguments.case or [None]
    if others := [name for name in others if name != last]:
        print_message(
            f"Warning: only the case {last} is used, and not {join_words(others)}; table and plot "
            f"take several."
        )
    return None if last is None else str(last)


def load_model(arguments: Namespace, values: dict[str, str], file: str | None = None) -> Model:
    """Return the model that the command names, or that it has as typed equations."""
    if not is_typed(arguments.model):
        return load(arguments.model)
    from ..batch.inputs import ReadOptions
    from ..batch.typed import make_model

    given = vars(arguments)
    find = filter(
        None, [*given.get("find", []), *map(given.get, ("subject", "minimise", "maximise", "over"))]
    )
    reading = (
        read_table_options(arguments) if file else {"units": parse_pairs(given.get("unit", []), "NAME=UNIT")}
    )
    return make_model(
        arguments.model,
        values,
        find,
        sweeps=parse_pairs(given.get("sweep", [])),
        data=file,
        options=ReadOptions(**reading),
    )
