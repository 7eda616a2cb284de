"""Open whatever the user calls a table, and match its columns to a question's variables."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError, no_such
from ..model.question import USUAL_SEARCH, Find, Problem, Question, Search
from ..sheet.data import Table
from ..sheet.library import open_sheet, shipped
from ..tabular.binding import BoundTable, bind
from ..tabular.header import column_of, loosely
from ..tabular.memory import open_columns
from ..tabular.source import Source, open_table
from ..variable import Range, Variable

_MARKS = {None: None, "point": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table where that cannot be told from it. `columns` and `units` are by variable."""

    columns: Mapping[str, str] | None = None
    units: Mapping[str, str] | None = None
    worksheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    mended: bool = False


def declared_table(data: Any, problem: Problem) -> Table | None:
    """The table of a sheet that `data` is or names, as TABLE or SHEET:TABLE."""
    if not isinstance(data, str) or os.path.isfile(data):
        return data if isinstance(data, Table) else None
    sheet, _, name = data.rpartition(":")
    if sheet in shipped() or sheet.lower().endswith(".toml"):
        tables = open_sheet(sheet).tables
        if name not in tables:
            raise InputError(f"{sheet} has {no_such('table', name, tables)}")
        return tables[name]
    return problem.sheet.tables.get(data)


def question_for(
    problem: Problem, data: Any, values: Any, find: Find, case: str | None, search: Search = USUAL_SEARCH
) -> Question:
    """A sheet's table may bring its case along."""
    table = declared_table(data, problem)
    if case is None and table is not None and table.case in problem.sheet.cases:
        case = table.case
    return problem.question(values, find, case, search)


def uncertainty_name(name: str) -> str:
    return f"u({name})"


def open_data(
    data: Any, question: Question, options: ReadOptions, without: Collection[str] = ()
) -> BoundTable:
    problem = question.problem
    variables = {n: v for n, v in problem.quantities.items() if n not in without}
    source = _source(
        data, question, options, [*variables, *(column_of(t).name for t in (options.columns or {}).values())]
    )
    if options.decimal not in _MARKS:
        raise InputError("the decimal mark is 'point' or 'comma'")
    for name in question.typed & variables.keys() - {*(options.columns or {}), *question.wanted}:
        del variables[name]
        if any(column.name == name for column in source.columns):
            source.notices.append(f"{name} is given a value, so its column is only passed through")
    for at, column in enumerate(source.columns):
        match = re.fullmatch(r"u(?:\((\w+)\)|_(\w+))\s*(?:\[(.*)\])?", column.title)
        if match and (name := match[1] or match[2]) in variables and column.name not in variables:
            unit = match[3] or next((other.unit for other in source.columns if other.name == name), None)
            source.columns[at] = column._replace(name=uncertainty_name(name), unit=unit)
            own = variables[name].unit.as_difference()
            variables[uncertainty_name(name)] = Variable(
                uncertainty_name(name), own, bounds=Range(0), difference=True
            )
    # Where the sheet has both P and p, neither stands for the other.
    spellings = [loosely(name) for name in problem.sheet.scope.units]
    exact = [
        n
        for n in variables
        if n in problem.constants or (spellings.count(loosely(n)) > 1 and not _twin(n, variables))
    ]
    table = bind(source, variables, options.columns, options.units, _MARKS[options.decimal], exact)
    for name, (at, _) in table.places.items():
        if source.columns[at].name != name and name not in (options.columns or {}):
            source.notices.append(f"the column '{source.columns[at].title}' is taken for {name}")
    if not table.places:
        raise InputError(
            f"no column of {source.name} is a variable of {problem.name} ({', '.join(problem.variables)}); "
            f"its titles are {', '.join(repr(c.title) for c in source.columns[:12])}. "
            "Match them with --column NAME=TITLE"
        )
    return table


def _twin(name: str, variables: Collection[str]) -> bool:
    return any(other != name and loosely(other) == loosely(name) for other in variables)


def _source(data: Any, question: Question, options: ReadOptions, names: list[str]) -> Source:
    if (table := declared_table(data, question.problem)) is not None:
        source = (table.mended() if options.mended else table).source()
    elif not isinstance(data, str | os.PathLike):
        return open_columns(data)
    else:
        source = replace(open_table(Path(data), names, options.worksheet, options.encoding), path=Path(data))
        if options.mended:
            source = replace(Table.read(source.name, "", source).mended().source(), path=Path(data))
    return source
