"""Open whatever the user calls a table, and match its columns to a question's variables."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..datafiles.columns.bound import BoundTable, Chunk
from ..datafiles.columns.matching import bind_table
from ..datafiles.layout.source import Source
from ..datafiles.layout.titles import normalise_name, parse_title
from ..datafiles.readers.memory import open_columns
from ..datafiles.readers.opening import open_table
from ..errors import InputError, clip_text, describe_unknown
from ..model.question import DEFAULT_SEARCH_OPTIONS, Find, Given, Problem, Question, SearchOptions
from ..numeric.arrays import Floats
from ..sheet.bundled import shipped
from ..sheet.data import Table
from ..sheet.library import open_sheet
from ..units import DIMENSIONLESS
from ..units.variable import Range, Variable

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


def find_declared_table(data: object, problem: Problem | None) -> Table | None:
    """Return the table of a sheet that `data` is or names, as TABLE or SHEET:TABLE, or else None."""
    if not isinstance(data, str) or os.path.isfile(data):
        return data if isinstance(data, Table) else None
    sheet, _, name = data.rpartition(":")
    if sheet in shipped() or sheet.lower().endswith(".toml"):
        tables = open_sheet(sheet).tables
        if name not in tables:
            raise InputError(f"{sheet} has {describe_unknown('table', name, tables)}")
        return tables[name]
    return problem.sheet.tables.get(data) if problem else None


def make_question(
    problem: Problem,
    data: object,
    values: Given | None,
    find: Find,
    case: str | None,
    search: SearchOptions = DEFAULT_SEARCH_OPTIONS,
) -> Question:
    """Return the question to ask of a table. Without a `case`, a sheet's table may bring its own."""
    table = find_declared_table(data, problem)
    if case is None and table is not None and table.case in problem.sheet.cases:
        case = table.case
    return problem.make_question(values, find, case, search)


def list_case_names(case: str | Sequence[str] | None) -> list[str]:
    """Return the distinct names in a `case` argument, which may be one name, several or None."""
    return [case] if isinstance(case, str) else list(dict.fromkeys(case or ()))


def uncertainty_name(name: str) -> str:
    """Return the name of the column that holds a variable's standard uncertainty."""
    return f"u({name})"


def collect_std_devs(table: BoundTable, chunks: Sequence[Chunk]) -> dict[str, Floats]:
    """Return each variable's standard uncertainties, from its column u(NAME) or cells such as 5.15 ± 0.05."""
    found = {}
    for name in table.places:
        if uncertainty_name(name) in table.places:
            found[name] = np.concatenate([[], *(chunk.values[uncertainty_name(name)] for chunk in chunks)])
        elif any(name in chunk.std_devs for chunk in chunks):
            found[name] = np.concatenate(
                [chunk.std_devs.get(name, np.zeros(len(chunk.lines))) for chunk in chunks]
            )
    return found


def open_data(
    data: object, question: Question, options: ReadOptions, without: Collection[str] = ()
) -> BoundTable:
    """Open a table, and bind its columns to the question's variables, except those in `without`."""
    problem = question.problem
    variables = {n: v for n, v in problem.quantities.items() if n not in without}
    source = open_source(data, problem, variables, options)
    if options.decimal not in _MARKS:
        raise InputError("the decimal mark is 'point' or 'comma'")
    for name in question.typed & variables.keys() - {*(options.columns or {}), *question.wanted}:
        del variables[name]
        if any(column.name == name for column in source.columns):
            source.notices.append(f"{name} is given a value, so its column is only passed through")
    variables |= _claim_uncertainty_columns(source, variables)
    # Where the sheet has both P and p, neither stands for the other.
    spellings = [normalise_name(name) for name in problem.sheet.scope.units]
    exact = [
        n
        for n in variables
        if n in problem.constants
        or (spellings.count(normalise_name(n)) > 1 and not _has_lookalike(n, variables))
    ]
    strict = find_declared_table(data, problem) is None
    table = bind_table(
        source, variables, options.columns, options.units, _MARKS[options.decimal], exact, strict
    )
    for name, place in table.places.items():
        column = source.columns[place.at]
        if column.name != name and name not in (options.columns or {}):
            source.notices.append(f"the column '{clip_text(column.title)}' is taken for {name}")
    if not table.places:
        raise InputError("\n".join([_explain_no_match(source, problem), *source.notices]))
    return table


def _explain_no_match(source: Source, problem: Problem) -> str:
    names = ", ".join(problem.variables)
    if not source.titled:
        return (
            f"{source.name} has no header. Say which column is which variable ({names}) "
            "with --column NAME=NUMBER and --unit NAME=UNIT"
        )
    return (
        f"no column of {source.name} is a variable of {problem.name} ({names}); its titles are "
        f"{', '.join(repr(column.title) for column in source.columns[:12])}. "
        "Match them with --column NAME=TITLE, and where a title has no unit add --unit NAME=UNIT"
    )


def _claim_uncertainty_columns(source: Source, variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """Rename each column of uncertainties to u(NAME), and return a variable for each.

    By default such a column has NAME's unit.
    """
    found = {}
    for at, column in enumerate(source.columns):
        match = re.fullmatch(r"u(?:\((\w+)\)|_(\w+))\s*((?:[\[(/].*)?)", column.title)
        if match and (name := match[1] or match[2]) in variables and column.name not in variables:
            measured = next((other for other in source.columns if other.name == name), parse_title(""))
            like = parse_title(f"u {match[3]}") if match[3] else measured
            if like.unit == "%" and variables[name].unit.dimension == DIMENSIONLESS:
                source.notices.append(
                    f"'{clip_text(column.title)}' is taken as percentage points, and not as a share of {name}"
                )
            label = uncertainty_name(name)
            source.columns[at] = like._replace(title=column.title, name=label)
            found[label] = Variable(
                label, variables[name].unit.as_difference(), bounds=Range(0), difference=True
            )
    return found


def _has_lookalike(name: str, variables: Collection[str]) -> bool:
    return any(other != name and normalise_name(other) == normalise_name(name) for other in variables)


def open_source(
    data: object, problem: Problem | None, variables: Collection[str], options: ReadOptions
) -> Source:
    """Open a table of any kind, with its header where the variables or the titles given for them are."""
    if (table := find_declared_table(data, problem)) is not None:
        return (table.mended() if options.mended else table).source()
    if not isinstance(data, str | os.PathLike):
        return open_columns(data)
    names = [*variables, *(parse_title(title).name for title in (options.columns or {}).values())]
    source = open_table(data, names, options.worksheet, options.encoding)
    if options.mended:
        return replace(Table.read(source.name, "", source).mended().source(), path=source.path)
    return source
