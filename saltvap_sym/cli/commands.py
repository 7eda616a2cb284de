"""What each command does with its arguments."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from ..errors import InputError, NoSolutionError, clipped, listed
from ..formula.syntax import canonical_name
from ..model.model import Model, load
from ..page import Block, Grid, Heading, Paragraph, as_text
from ..sheet.describe import describe_table
from ..sheet.library import open_sheet, shipped
from ..sheet.selection import split_reference


def _tell(message: str) -> None:
    print(message, file=sys.stderr)


def _print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def _pairs(words: list[str], form: str = "NAME=VALUE") -> dict[str, str]:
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


def _list(_: Namespace) -> None:
    blocks: list[Block] = []
    for sheet in map(open_sheet, shipped()):
        parts = {"models": sheet.models, "cases": sheet.cases, "tables": sheet.tables}
        blocks += [
            Heading(f"{sheet.name}: {sheet.title}"),
            Grid([], [[kind, ", ".join(names)] for kind, names in parts.items() if any(names)]),
        ]
    print(
        as_text(
            [
                *blocks,
                Heading("", 1),
                Paragraph("`saltvap show SHEET`, SHEET:model or SHEET:table tells more."),
            ]
        )
    )


def _show(arguments: Namespace) -> None:
    name, part = split_reference(arguments.model)
    sheet = open_sheet(name)
    if part in sheet.tables and part not in (*sheet.models, *sheet.equations):
        print(as_text(describe_table(sheet.tables[part])))
    else:
        print(Model(sheet, part))


def _solve(arguments: Namespace) -> None:
    values = _pairs(arguments.values)
    if both := [name for name in values if name in (word.partition(":")[0] for word in arguments.find)]:
        _tell(f"The value given for {listed(both)} is left aside, since it is to be found.")
    try:
        result = load(arguments.model).solve(values, arguments.find, arguments.case)
    except NoSolutionError as error:
        if arguments.json:
            _print_json({"solutions": [], "complete": error.complete})
        raise
    if arguments.json:
        _print_json(result.to_dict() | ({"steps": result.steps} if arguments.steps else {}))
    else:
        print(as_text(result._blocks(arguments.steps, arguments.digits)))


COMMANDS: dict[str, Callable[[Namespace], int | None]] = {"list": _list, "show": _show, "solve": _solve}
