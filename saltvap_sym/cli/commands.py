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
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..datafiles.cells import Cell, FormattedNumber, format_cell
from ..document import Grid, render_text
from ..errors import InputError, NoSolutionError, SaltvapWarning, clip_text, join_words
from ..files import replace_atomically
from ..model.model import Model, load
from ..sheet.describe import describe_table
from ..sheet.library import open_sheet
from ..sheet.selection import split_reference
from ..sheet.typed import is_typed
from ..shell import quote_word
from ..solve.effort import watched_by
from ..units.values import format_number
from .progress import progress_bar
from .reading import (
    choose_one_case,
    load_model,
    parse_pairs,
    read_search_options,
    read_table_options,
    split_file_and_values,
)
from .terminal import print_message

if TYPE_CHECKING:
    from ..batch.job import TableJob

_SCREEN_ROWS = 200

_STARTER = Path(__file__).with_name("starter.toml")


def _print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def _show(arguments: Namespace) -> None:
    if arguments.latex or arguments.python or arguments.subject:
        print(_format_listing(arguments))
        return
    if arguments.given or arguments.unit or arguments.case:
        raise InputError("--given, --unit and --case go with --latex, --python or --for")
    if is_typed(arguments.model):
        print(load_model(arguments, {}))
        return
    name, part = split_reference(arguments.model)
    sheet = open_sheet(name)
    if part in sheet.tables and part not in (*sheet.models, *sheet.equations):
        print(render_text(describe_table(sheet.tables[part])))
    else:
        print(Model(sheet, part))


def _format_listing(arguments: Namespace) -> str:
    from ..model.listings import Listing

    problem = load_model(arguments, {})._problem
    if not (arguments.python or arguments.subject or arguments.unit or arguments.case):
        return "\n".join(problem.sheet.equations[name].formula.latex for name in problem.selection.equations)
    question = problem.make_question(None, arguments.subject, choose_one_case(arguments))
    units = problem.read_wanted(parse_pairs(arguments.unit, "NAME=UNIT"))
    listing = Listing(question, units | question.wanted if ":" in (arguments.subject or "") else units)
    given = [name.strip() for names in arguments.given for name in names.split(",")] or None
    return (listing.to_python if arguments.python else listing.to_latex)(
        next(iter(question.wanted), None), given
    )


def _new(arguments: Namespace) -> None:
    text = _STARTER.read_text("utf-8")
    if arguments.output is None:
        print(text, end="")
        return
    path = Path(arguments.output)
    path = path if path.suffix else path.with_suffix(".toml")
    if os.path.lexists(path):
        raise InputError(f"{path} is already there; choose another name")
    with replace_atomically(path, (), ".toml") as scratch:
        scratch.write_text(text.replace("FILE", quote_word(clip_text(path.name, 200))), "utf-8")
    print_message(f"Wrote {path}. Its first lines say how to try it.")


def _solve(arguments: Namespace) -> None:
    values = parse_pairs(arguments.values)
    if both := [name for name in values if name in (word.partition(":")[0] for word in arguments.find)]:
        print_message(f"The value given for {join_words(both)} is left aside, since it is to be found.")
    model, case = load_model(arguments, values), choose_one_case(arguments)
    names = ("minimise", "maximise", "over", "monte_carlo")
    options = read_search_options(arguments) | {name: getattr(arguments, name) for name in names}
    try:
        with progress_bar() as show, watched_by(show):
            result = model.solve(values, arguments.find, case, **options)
    except NoSolutionError as error:
        if arguments.json:
            _print_json({"solutions": [], "complete": error.complete})
        raise
    if arguments.json:
        _print_json(result.to_dict() | ({"steps": result.steps} if arguments.steps else {}))
    else:
        print(render_text(result._blocks(arguments.steps, arguments.digits)))


def _table(arguments: Namespace) -> None:
    from ..batch.inputs import ReadOptions, list_case_names, make_question
    from ..batch.job import TableJob
    from ..batch.output import write_csv, write_table

    file, values = split_file_and_values(arguments.values)
    problem = load_model(arguments, values, file)._problem
    ask = partial(
        make_question,
        problem,
        file,
        values,
        arguments.find,
        search=problem.read_search_options(**read_search_options(arguments)),
    )
    reading = ReadOptions(**read_table_options(arguments))
    job = TableJob(
        ask, file, arguments.sweep, reading, list_case_names(arguments.case), arguments.case_column
    )
    on_screen = sys.stdout.isatty() and not arguments.output
    with progress_bar(not on_screen) as show, watched_by(show):

        def watch(job: TableJob) -> None:
            show(job.progress, f"{job.rows:,} rows")

        if arguments.output:
            advice = write_table(job, Path(arguments.output), arguments.for_excel, watch)
        elif on_screen:
            advice = _show_rows(job)
        else:
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8", errors="replace")
            advice = write_csv(job, sys.stdout, ",", arguments.for_excel, watch)
            sys.stdout.flush()
    print_message("\n".join(filter(None, [*job.notices, advice, *job.summarise()])))


def _show_rows(job: "TableJob") -> str | None:
    rows: list[list[str]] = []
    for block in job.blocks():
        rows += (
            list(map(_format_cell, row)) for row in islice(zip(*block, strict=True), _SCREEN_ROWS - len(rows))
        )
    print(render_text([Grid(job.titles, rows)]))
    if job.rows > _SCREEN_ROWS:
        return f"Only the first {_SCREEN_ROWS} rows are shown; write them all with -o FILE."
    return None


def _format_cell(cell: Cell) -> str:
    if isinstance(cell, float) and not isinstance(cell, FormattedNumber):
        return "" if math.isnan(cell) else format_number(cell, 6)
    return clip_text(format_cell(cell), 200)


def _export(arguments: Namespace) -> None:
    from ..excel.export import export

    values = parse_pairs(arguments.values)
    model, question = load_model(arguments, values), (values, arguments.find, choose_one_case(arguments))
    options = {"batch_rows": arguments.batch_rows, "all_inputs": arguments.all_inputs}
    notices = export(model, arguments.output, *question, **options)
    print_message("\n".join([*notices, f"Wrote {arguments.output}."]))


def _check(arguments: Namespace) -> int:
    from ..checking.library import check_sheets

    with progress_bar() as show:
        found = check_sheets([load(sheet) for sheet in arguments.sheets], arguments.seconds, show)
    if arguments.json:
        _print_json(found.to_dict())
    else:
        print(render_text(found._blocks(arguments.steps)))
    return 0 if found else 1


def _fit(arguments: Namespace) -> None:
    from ..fitting.fit import fit

    options = {
        name: getattr(arguments, name) for name in ("minimise", "weights", "weighted", "absolute", "group")
    }
    options |= read_table_options(arguments) | {"shared": ",".join(arguments.shared)}
    values = parse_pairs(arguments.values)
    found = fit(
        arguments.model,
        arguments.data,
        ",".join(arguments.free),
        values,
        choose_one_case(arguments),
        **options,
    )
    if arguments.json:
        _print_json(found.to_dict())
    else:
        print(found)
    if arguments.save:
        found.save(arguments.save)
        print_message(f"Wrote {arguments.save}.")
    if arguments.plot:
        from ..reporting.plot import plot

        if not any(name.startswith("measured") for name in found.model.tables):
            raise InputError(
                "there are too many rows for --plot; use --save, and then `saltvap plot` with the file"
            )
        with warnings.catch_warnings(action="ignore", category=SaltvapWarning):  # the fit has given them
            data = None if arguments.group else "measured"
            plot(found.model, arguments.plot, case=found.model.cases, data=data, residuals=True)
        print_message(f"Wrote {arguments.plot}.")


@contextmanager
def _print_warnings_after() -> Iterator[None]:
    with warnings.catch_warnings(record=True, action="always", category=SaltvapWarning) as caught:
        yield
    for warning in caught or ():
        if warning.category is SaltvapWarning:
            print_message(str(warning.message))


def _plot(arguments: Namespace) -> None:
    from ..reporting.plot import plot

    file, values = split_file_and_values(arguments.values)
    options = {
        name: getattr(arguments, name) for name in ("sweep", "x", "residuals", "log", "title")
    } | read_table_options(arguments)
    options |= read_search_options(arguments)
    model = load_model(arguments, values, file)
    with _print_warnings_after(), progress_bar() as show, watched_by(show):
        plot(model, arguments.output, values, arguments.find, arguments.case, data=file, **options)
    print_message(f"Wrote {arguments.output}.")


def _report(arguments: Namespace) -> None:
    from ..reporting.report import report

    values = parse_pairs(arguments.values)
    model, question = load_model(arguments, values), (values, arguments.find, choose_one_case(arguments))
    with progress_bar() as show, watched_by(show):
        result = report(model, arguments.output, *question, **read_search_options(arguments))
    print(result)
    print_message(f"Wrote {arguments.output}.")


def _open(arguments: Namespace) -> None:
    from ..browser.server import serve
    from ..sheet.selection import split_reference

    sheet, part = split_reference(arguments.model)
    start = {
        "sheet": sheet,
        "part": part,
        "case": choose_one_case(arguments) or "",
        "values": parse_pairs(arguments.values),
    }
    serve(start | {"starter": _STARTER.read_text("utf-8")}, arguments.port, not arguments.no_browser)


COMMANDS: dict[str, Callable[[Namespace], int | None]] = {
    command.__name__[1:]: command
    for command in (_open, _show, _new, _solve, _table, _export, _check, _fit, _plot, _report)
}
