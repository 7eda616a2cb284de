"""What the page can ask for beside the worksheet: plots, tables, checks and files. Each calls the library."""

import base64
import csv
import io
import os
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from ..batch.inputs import ReadOptions, list_case_names, open_data
from ..batch.job import TableJob
from ..batch.output import write_table
from ..checking.library import check
from ..document import render_html
from ..errors import OUT_OF_MEMORY, InputError, SaltvapError, SaltvapWarning, format_count, join_words
from ..excel.export import export
from ..files import confine
from ..model.answer import answer_question
from ..model.model import Model
from ..model.result import Json
from ..reporting.report import report
from ..sheet.bundled import FOLDER
from ..units.values import Value, format_number, format_value, parse_number
from .state import PageState
from .worksheet import handle_outline, handle_solve

_SHOWN_ROWS, _SWEPT_POINTS, _FINE_POINTS = 200, 21, 120
_SUFFIXES = (".csv", ".txt", ".tsv", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


@contextmanager
def _make_scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        confine(Path.cwd(), FOLDER, Path(name))
        yield Path(name)


def _encode_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _collect_known_values(state: PageState) -> dict[str, Value]:
    """Return the given values, and then those that can be solved from them."""
    question = state.question
    values = {name: question.given[name] for name in state.problem.variables if name in question.given}
    with suppress(SaltvapError):
        solution = answer_question(question).solutions[0]
        values |= {name: Value(solution._si[name], state.unit(name)) for name in solution}
    return values


def _hold_only(state: PageState, names: list[str], known: dict[str, Value]) -> dict[str, object]:
    """Return the state's values, with only these variables given."""
    values: dict[str, object] = {**state.values, **dict.fromkeys(state.problem.variables)}
    for name in names:
        del values[name]
        if name not in state.question.given:
            values[name] = format_value(float(known[name].si), known[name].unit, 15)
        elif name in state.values:
            values[name] = state.values[name]
    return values


def _choose_plot_range(state: PageState, name: str, known: dict[str, Value]) -> tuple[float, float]:
    """Return the range of a plot's axis in SI: the fitted range, or else around the present value."""
    question, bounds = state.question, state.problem.bounds[name]
    span = bounds.intersect(state.problem.variables[name].valid)
    for other, valid, _ in question.find_fitted_ranges(question.make_plan()):
        span = span.intersect(valid) if other == name else span
    is_finite = span.low < span.high and span.high - span.low < float("inf")
    if name not in known:
        return span if is_finite else (max(bounds.low, 0), min(bounds.high, 1))
    here = float(known[name].si)
    if is_finite and span != bounds:
        return min(span.low, here), max(span.high, here)
    reach = abs(here) * (0.1 if known[name].unit.offset else 0.5) or 1
    return max(bounds.low, here - reach), min(bounds.high, here + reach)


def handle_plot(state: PageState, request: Json) -> Json:
    """Return a plot of the request's `y` against its `x`, as a base-64 PNG with its caption and range."""
    from ..reporting.plot import plot

    x, y, known = str(request["x"]), str(request["y"]), _collect_known_values(state)
    if x == y:
        raise InputError("choose two different variables")
    units = {name: state.unit(state.problem.variable(name).name) for name in (x, y)}
    usual = (float(f"{units[x].from_si(end):.4g}") for end in _choose_plot_range(state, x, known))
    low, high = (
        _parse_range_end(request.get(key), end) for key, end in zip(("from", "to"), usual, strict=True)
    )
    held = state.select_independent(known, [x], until=y)
    readings = ",".join(f"{low + (high - low) * i / (_SWEPT_POINTS - 1):.12g}" for i in range(_SWEPT_POINTS))
    values, (data, columns) = _hold_only(state, held, known), _find_measured_table(state, x, y)
    values = {name: value for name, value in values.items() if name not in (x, y)}
    plan = state.plan_from([x, *held], [y])
    points = (
        0 if any(step.unknowns[1:] for step in plan.steps) else _FINE_POINTS
    )  # a block takes a proof at each
    figure = plot(
        state.model, None, values, f"{y}:{units[y].text}".rstrip(":"), state.case,
        sweep=f"{x}={readings} {units[x].text}", data=data, columns=columns, title="", points=points,
    )  # fmt: skip
    if x in known and y in known:
        point = [units[name].from_si(float(known[name].si)) for name in (x, y)]
        figure.axes[0].plot(*point, "o", color="#c00000", markersize=8, zorder=5)
    figure.set_size_inches(7, 4.2)
    figure.savefig(image := io.BytesIO(), format="png", dpi=160)
    fixed = join_words(
        f"{n} = {format_value(float(known[n].si), known[n].unit)}" for n in held if n in values
    )
    caption = (
        f"{y} against {x}"
        + (f" for {state.case}" if state.case else "")
        + (f", with {fixed}." if fixed else ".")
    )
    caption += f" The measured points are from {data}." if data else ""
    caption += " The red point is the worksheet's." if x in known and y in known else ""
    return {
        "image": _encode_base64(image.getvalue()),
        "caption": caption,
        "from": format_number(low),
        "to": format_number(high),
    }


def _parse_range_end(text: object, otherwise: float) -> float:
    try:
        return float(parse_number(str(text).strip())[0]) if text else otherwise
    except (ValueError, ZeroDivisionError):
        raise InputError("the ends of the range must be numbers") from None


def _find_measured_table(state: PageState, x: str, y: str) -> tuple[str | None, Mapping[str, str] | None]:
    """Return the name of a sheet's table that has both variables and this case, and its titles for them."""
    chart = state.problem.selection.chart
    for name, own in state.problem.sheet.tables.items():
        is_charted = chart is not None and name in chart.tables
        titles = chart.columns if chart and is_charted else {}
        # Beside cases, a table that names none may be of some other substance.
        is_ours = own.case == state.case if own.case else is_charted or not state.problem.sheet.cases
        if is_ours and all(titles.get(axis, axis) in own for axis in (x, y)):
            return name, titles
    return None, None


def handle_table(state: PageState, request: Json) -> Json:
    """Solve an uploaded or pasted table, and return its rows. A column replaces the worksheet's value."""
    name = Path(str(request.get("name") or "pasted.tsv"))
    with _make_scratch_folder() as folder:
        source = folder / f"table{name.suffix.lower() if name.suffix.lower() in _SUFFIXES else '.csv'}"
        source.write_bytes(base64.b64decode(request["data"]))
        try:
            bare = state.problem.make_question(None, None, state.case)
            columns = [
                n for n in open_data(source, bare, ReadOptions()).places if n in state.problem.variables
            ]
            given = {n: v for n, v in state.question.given.items() if n in state.problem.variables}
            held = state.select_independent(given, columns)
            plan = state.plan_from([*columns, *held])
            values = {n: v for n, v in _hold_only(state, held, given).items() if n not in columns}
            ask = partial(state.problem.make_question, values, state.attach_units(plan.found))
            job = TableJob(ask, source, None, ReadOptions(), list_case_names(state.case))
            write_table(job, folder / "out.csv")
        except InputError as error:
            raise InputError(
                str(error).replace(str(source), name.name).partition(", or give --unit")[0]
            ) from None
        text = (folder / "out.csv").read_text("utf-8")
    rows = list(csv.reader(io.StringIO(text)))
    csv.writer(tabs := io.StringIO(), "excel-tab").writerows(rows)
    summary = "; ".join(
        f"{format_count(count, 'row')}: {status}" for status, count in (+job.solver.tally).items()
    )
    notices = [
        re.sub(r"give --column \"?(\w+)=.*", r"title it \1", notice.replace(str(source), name.name))
        for notice in job.notices
    ]
    shown = rows[: _SHOWN_ROWS + 1]
    return {"rows": shown, "csv": text, "tabs": tabs.getvalue(), "summary": summary, "notices": notices}


def handle_check(state: PageState, _: Json) -> Json:
    """Check the sheet, and return the findings as HTML and whether it passed."""
    found = check(Model(state.problem.sheet))
    return {"html": render_html(found._blocks(steps=True), top_level=2), "passed": bool(found)}


def _make_download(
    state: PageState, suffix: str, write: Callable[[Path, Json, dict[str, str]], list[str]]
) -> Json:
    with _make_scratch_folder() as folder:
        notices = write(
            path := folder / f"out{suffix}", state.values, state.attach_units(state.list_solvable())
        )
        stem = "_".join(filter(None, [Path(state.sheet).stem, state.problem.selection.name]))
        return {"name": stem + suffix, "data": _encode_base64(path.read_bytes()), "notices": notices}


def handle_export(state: PageState, _: Json) -> Json:
    """Return an Excel calculator for the present values, as a download."""
    return _make_download(
        state, ".xlsx", lambda path, values, find: export(state.model, path, values, find, state.case)
    )


def handle_report(state: PageState, _: Json) -> Json:
    """Return a worked report for the present values, as a download."""
    return _make_download(
        state,
        ".html",
        lambda path, values, find: report(state.model, path, values, find, state.case).warnings,
    )


ACTIONS: dict[str, Callable[[PageState, Json], Json]] = {
    "outline": handle_outline,
    "solve": handle_solve,
    "plot": handle_plot,
    "table": handle_table,
    "check": handle_check,
    "export": handle_export,
    "report": handle_report,
}


def perform(action: str, data: Json) -> Json:
    """Carry out one of the `ACTIONS`, and return its reply with any warnings, or the error as a message."""
    confine(Path.cwd(), FOLDER)
    try:
        with warnings.catch_warnings(record=True, action="always", category=SaltvapWarning) as caught:
            found = ACTIONS[action](PageState.read(data), data)
    except SaltvapError as error:
        return {"error": str(error)}
    except MemoryError:
        return {"error": OUT_OF_MEMORY}
    except Exception as error:
        if os.environ.get("SALTVAP_DEBUG"):
            raise
        return {"error": f"The request could not be carried out ({type(error).__name__}: {error})."}
    told = [str(warning.message) for warning in caught or () if warning.category is SaltvapWarning]
    return found | {"notices": [*found.get("notices", ()), *told]}
