"""Read a sheet's own functions, and find all that a formula mentions by way of them."""

import graphlib
import re
from collections.abc import Mapping

from ..errors import InputError
from ..language.scope import Function
from ..language.syntax import FormulaError, parse
from ..symbolic.functions import ONE_ARGUMENT
from .toml_document import Entry

_RESERVED = {*ONE_ARGUMENT, "slope", "derivative", "integral"} - {"erf"}


def read_function(entry: Entry) -> tuple[str, Function]:
    """Return the name and the function that an entry defines.

    The key is its head, as in 'g(x)'. The value is its body, or a table with `formula` and `about`.
    """
    try:
        head = parse(entry.name)
    except InputError:
        head = None
    if not head or head.kind != "call" or any(arg.kind != "name" for arg in head.args) or "." in entry.name:
        raise entry.make_error(
            "write a function as 'g(x)' = '…', with a name for each parameter", at_key=True
        )
    parameters = tuple(arg.text for arg in head.args)
    if len(set(parameters)) < len(parameters):
        raise entry.make_error("two parameters have the same name", at_key=True)
    if head.text in _RESERVED:
        raise entry.make_error(f"{head.text} is built in; choose another name", at_key=True)
    long = type(entry.raw) is dict
    written = entry.allow_keys("formula", "about")["formula"] if long else entry
    with written.locate_errors():
        body = parse(written.require_type(str))
        if body.kind == "relation":
            raise FormulaError("a function is an expression, without = or a comparison", body.span)
    return head.text, Function(
        parameters, written.require_type(str), body, entry["about"].text() if long else ""
    )


def format_signature(name: str, function: Function) -> str:
    """Return a function's name with its parameters, as in "g(x, y)"."""
    return f"{name}({', '.join(function.parameters)})"


def find_mentioned_names(text: str, functions: Mapping[str, Function]) -> set[str]:
    """Return every name in a formula, and in the functions that it calls, but for their parameters."""
    found: set[str] = set()
    pending = [(parse(text), tuple[str, ...]())]
    while pending:
        tree, parameters = pending.pop()
        names = {node.text for node in tree.walk() if node.kind in ("name", "call")} - {*parameters} - found
        found |= names
        pending += [(functions[name].body, functions[name].parameters) for name in names & functions.keys()]
    return found


def takes_derivative(text: str, functions: Mapping[str, Function]) -> bool:
    """Return whether a formula takes a derivative, itself or by way of a function.

    Such a formula is read after those that it may be taken along.
    """
    indirectly = (name for name, function in functions.items() if "derivative" in function.text)
    if not re.search("|".join(map(re.escape, ["derivative", *(functions if any(indirectly) else ())])), text):
        return False
    try:
        return "derivative" in find_mentioned_names(text, functions)
    except InputError:
        return False


def find_recursive_function(functions: Mapping[str, Function]) -> str | None:
    """Return the name of a function that calls itself, directly or not, or None."""
    calls = {
        name: {node.text for node in function.body.walk() if node.kind == "call"}
        for name, function in functions.items()
    }
    try:
        graphlib.TopologicalSorter(calls).prepare()
    except graphlib.CycleError as error:
        return str(error.args[1][0])
    return None
