"""What each command does with its arguments. Each imports only what it needs."""

import io
import json
import math
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..datafiles.cells import Cell, Formatted, shown
from ..errors import InputError, NoSolutionError, SaltvapWarning, clipped, listed
from ..formula.syntax import canonical_name
from ..model.model import Model, load
from ..page import Grid, as_text
from ..sheet.describe import describe_table
from ..sheet.library import open_sheet
from ..sheet.selection import split_reference
from ..solve.effort import watched_by
from ..values import number_text
from .progress import progress_bar
from .terminal import tell

if TYPE_CHECKING:
    from ..batch.job import Job

_SCREEN_ROWS = 200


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


def _search(arguments: Namespace) -> dict[str, Any]:
    return {"guess": _pairs(arguments.guess), "effort": arguments.effort}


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
        tell(f"The value given for {listed(both)} is left aside, since it is to be found.")
    try:
        with progress_bar() as show, watched_by(show):
            result = load(arguments.model).solve(values, arguments.find, arguments.case, **_search(arguments))
    except NoSolutionError as error:
        if arguments.json:
            _print_json({"solutions": [], "complete": error.complete})
        raise
    if arguments.json:
        _print_json(result.to_dict() | ({"steps": result.steps} if arguments.steps else {}))
    else:
        print(as_text(result._blocks(arguments.steps, arguments.digits)))


def _reading(arguments: Namespace) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in ("worksheet", "decimal", "encoding", "mended")}
    return options | {
        "columns": _pairs(arguments.column, "NAME=TITLE"),
        "units": _pairs(arguments.unit, "NAME=UNIT"),
    }


def _file_and_values(words: list[str]) -> tuple[str | None, dict[str, str]]:
    if words and ("=" not in words[0] or os.path.isfile(words[0])):
        return words[0], _pairs(words[1:])
    file = next((word for word in words if word == "-" or ("=" not in word and os.path.isfile(word))), None)
    return file, _pairs([word for word in words if word != file])


def _table(arguments: Namespace) -> None:
    from ..batch.inputs import ReadOptions, question_for
    from ..batch.job import Job
    from ..batch.output import write, write_csv

    file, values = _file_and_values(arguments.values)
    problem = load(arguments.model)._problem
    search = problem.search(**_search(arguments))
    question = question_for(problem, file, values, arguments.find, arguments.case, search)
    job = Job(question, file, arguments.sweep, ReadOptions(**_reading(arguments)))
    on_screen = sys.stdout.isatty() and not arguments.output
    with progress_bar(not on_screen) as show, watched_by(show):

        def watch(job: Job) -> None:
            show(job.progress, f"{job.rows:,} rows")

        if arguments.output:
            advice = write(job, Path(arguments.output), arguments.for_excel, watch)
        elif on_screen:
            advice = _show_rows(job)
        else:
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8", errors="replace")
            advice = write_csv(job, sys.stdout, ",", arguments.for_excel, watch)
            sys.stdout.flush()
    tell("\n".join(filter(None, [*job.notices, advice, *job.summary()])))


def _show_rows(job: "Job") -> str | None:
    rows: list[list[str]] = []
    for block in job.blocks():
        rows += (list(map(_cell, row)) for row in islice(zip(*block, strict=True), _SCREEN_ROWS - len(rows)))
    print(as_text([Grid(job.titles, rows)]))
    if job.rows > _SCREEN_ROWS:
        return f"Only the first {_SCREEN_ROWS} rows are shown; write them all with -o FILE."
    return None


def _cell(cell: Cell) -> str:
    if isinstance(cell, float) and not isinstance(cell, Formatted):
        return "" if math.isnan(cell) else number_text(cell, 6)
    return clipped(shown(cell), 200)


def _export(arguments: Namespace) -> None:
    from ..excel.export import export

    question = _pairs(arguments.values), arguments.find, arguments.case
    options = {"batch_rows": arguments.batch_rows, "all_inputs": arguments.all_inputs}
    notices = export(arguments.model, arguments.output, *question, **options)
    tell("\n".join([*notices, f"Wrote {arguments.output}."]))


def _check(arguments: Namespace) -> int:
    from ..checking.library import check_sheets

    with progress_bar() as show:
        found = check_sheets([load(sheet) for sheet in arguments.sheets], arguments.seconds, show)
    if arguments.json:
        _print_json(found.to_dict())
    else:
        print(as_text(found._blocks(arguments.steps)))
    return 0 if found else 1


def _fit(arguments: Namespace) -> None:
    from ..fitting.fit import fit
    from ..fitting.result import Fit

    if arguments.group and (arguments.save or arguments.plot):
        raise InputError("--save and --plot take one fit, so they do not go with --group")
    options = {name: getattr(arguments, name) for name in ("minimise", "weights", "group")} | _reading(
        arguments
    )
    found = fit(
        arguments.model,
        arguments.data,
        ",".join(arguments.free),
        _pairs(arguments.values),
        arguments.case,
        **options,
    )
    if arguments.json:
        _print_json(found.to_dict())
    else:
        print(found)
    if isinstance(found, Fit) and arguments.save:
        found.save(arguments.save)
        tell(f"Wrote {arguments.save}.")
    if isinstance(found, Fit) and arguments.plot:
        from ..reporting.plot import plot

        if "measured" not in found.model.tables:
            raise InputError(
                "there are too many rows for --plot; use --save, and then `saltvap plot` with the file"
            )
        with warnings.catch_warnings(action="ignore", category=SaltvapWarning):  # the fit has given them
            plot(found.model, arguments.plot, data="measured", residuals=True)
        tell(f"Wrote {arguments.plot}.")


@contextmanager
def _warnings_told() -> Iterator[None]:
    with warnings.catch_warnings(record=True, action="always", category=SaltvapWarning) as caught:
        yield
    for warning in caught or ():
        if warning.category is SaltvapWarning:
            tell(str(warning.message))


def _plot(arguments: Namespace) -> None:
    from ..reporting.plot import plot

    file, values = _file_and_values(arguments.values)
    options = {name: getattr(arguments, name) for name in ("sweep", "x", "residuals", "log")} | _reading(
        arguments
    )
    options |= _search(arguments)
    with _warnings_told(), progress_bar() as show, watched_by(show):
        plot(arguments.model, arguments.output, values, arguments.find, arguments.case, data=file, **options)
    tell(f"Wrote {arguments.output}.")


def _report(arguments: Namespace) -> None:
    from ..reporting.report import report

    question = _pairs(arguments.values), arguments.find, arguments.case
    with progress_bar() as show, watched_by(show):
        result = report(arguments.model, arguments.output, *question, **_search(arguments))
    print(result)
    tell(f"Wrote {arguments.output}.")


COMMANDS: dict[str, Callable[[Namespace], int | None]] = {
    command.__name__[1:]: command
    for command in (_show, _solve, _table, _export, _check, _fit, _plot, _report)
}
