"""Fit any parameters of any model to a table."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..batch.inputs import ReadOptions, collect_std_devs, make_question, open_data
from ..batch.typed import make_model
from ..batch.usage import describe_usage
from ..datafiles.cells import cell_text
from ..datafiles.columns.bound import BoundTable, Chunk, ColumnBinding
from ..datafiles.columns.matching import find_column
from ..errors import InputError, SaltvapError, join_words
from ..language.syntax import canonical_name
from ..model.model import Model
from ..model.question import Given
from ..remarks import Note
from ..units import parse_unit
from ..units.variable import Variable
from .objective import FitMethod, Observations
from .regression import Regression, regress, regress_together
from .result import Fit, Fits

_MOST_GROUPS = 500
_FEW_GROUPS = 12  # with more, no group is searched for a second optimum
_WEIGHTS = "#weights"

Names = str | Iterable[object]


def fit(
    model: Model | str | os.PathLike[str],
    data: object,
    free: Names,
    values: Given | None = None,
    case: str | None = None,
    *,
    minimise: str | None = None,
    weights: str | None = None,
    weighted: bool = False,
    absolute: bool = False,
    group: str | None = None,
    shared: Names = (),
    **reading: Any,
) -> Fit | Fits:
    """Fit the `free` variables or constants. `values` holds their starts, if any, and what stays fixed.

    `minimise` names a variable whose error counts, in place of the difference between the equation's sides.
    `weighted` uses the table's uncertainties, and `absolute` does not scale the errors by the scatter.
    `weights` and `group` name columns. The `shared` parameters have one value for all groups.
    """
    options, common = ReadOptions(**reading), _split_names(shared)
    names = list(dict.fromkeys([*_split_names(free), *common]))
    problem = make_model(model, values, data=data, options=options, free=names)._problem
    question = make_question(problem, data, values, None, case)
    for name in names:
        problem.variable(name)
    for is_wrong, message in (
        (not names, "name at least one parameter to free"),
        (common and group is None, "--shared is for a fit to several groups; give --group too"),
        (weighted and weights is not None, "give --weighted or --weights, not both"),
        (absolute and not weighted, "--absolute is about the table's uncertainties; give --weighted too"),
        (
            any(np.ndim(value.si) for value in question.given.values()),
            "beside a table, values must be single; make the array one of its columns",
        ),
    ):
        if is_wrong:
            raise InputError(message)
    table = open_data(data, question, options, without=names)
    source, method = table.source, FitMethod(minimise, absolute)
    chunks, points, unused = _read_points(table, weights, weighted)
    units = {name: place.unit for name, place in table.places.items() if place.unit}
    units |= {name: question.problem.quantities[name].unit for name in names}

    at = (
        None
        if group is None
        else table.places[group].at
        if group in table.places
        else find_column(source, group)
    )
    fixed = replace(question, given={n: value for n, value in question.given.items() if n not in names})
    held = [name for name in fixed.given if name in problem.quantities and name not in table.places]
    remarks = fixed.all_remarks(
        names, [*table.notices, *describe_usage(table, fixed, held, [] if at is None else [at])]
    )

    def make_fit(found: Regression) -> Fit:
        found.warnings[:0] = (text for text in remarks if not isinstance(text, Note))
        found.warnings += unused
        notes = [str(text) for text in remarks if isinstance(text, Note)]
        return Fit(found, units, source.name, [*question.files, *filter(None, [source.path])], common, notes)

    if at is None:
        return make_fit(regress(question, names, points, method, seek_rivals=True))
    groups = points.group_by(
        [_parse_group_key(cell_text(cell), table.mark) for chunk in chunks for cell in chunk.columns[at]]
    )
    if not 0 < len(groups) <= _MOST_GROUPS:
        raise InputError(f"{group} makes {len(groups):,} groups; there must be 1 to {_MOST_GROUPS}")
    labelled, found = {f"{group} = {key}": rows for key, rows in groups.items()}, []
    if common:
        found = regress_together(question, names, common, labelled, method)
    for label, rows in labelled.items() if not common else ():
        try:
            found.append(regress(question, names, rows, method, seek_rivals=len(groups) < _FEW_GROUPS))
        except SaltvapError as error:
            raise type(error)(f"in the group {label}: {error}") from None
    column = source.columns[at]
    return Fits(column.name, column.unit or "", dict(zip(groups, map(make_fit, found), strict=True)))


def _split_names(names: Names) -> list[str]:
    words = [str(word).strip() for word in (names.split(",") if isinstance(names, str) else names)]
    return list(dict.fromkeys(canonical_name(word) for word in words if word))


def _read_points(
    table: BoundTable, weights: str | None, weighted: bool
) -> tuple[list[Chunk], Observations, list[str]]:
    """Return the table's chunks, its points, and a warning if there are uncertainties that are not used."""
    if weights is not None:
        at, pure = find_column(table.source, weights), parse_unit("")
        if any(name.startswith("u(") and place.at == at for name, place in table.places.items()):
            raise InputError(
                f"{weights} holds uncertainties, and as weights they would make the worst points count most; "
                "give --weighted instead"
            )
        table.add(_WEIGHTS, Variable("the weight", pure), ColumnBinding(at, pure))
    chunks = list(table.read_chunks())
    faults = [(chunk.lines[row], fault) for chunk in chunks for row, fault in chunk.faults.items()]
    if faults and len(faults) == sum(len(chunk.lines) for chunk in chunks):
        line, fault = min(faults)
        raise InputError(
            "\n".join([f"no row of {table.source.name} is usable; on line {line}, {fault}", *table.notices])
        )
    columns = {name: np.concatenate([[], *(chunk.values[name] for chunk in chunks)]) for name in table.places}
    lines, std_devs = (
        np.array([line for chunk in chunks for line in chunk.lines], int),
        collect_std_devs(table, chunks),
    )
    if weighted and not std_devs:
        raise InputError(
            f"{table.source.name} has no uncertainties; --weighted needs a column such as u({min(columns)})"
        )
    unused = []
    if std_devs and not weighted:
        titles = join_words(f"u({name})" for name in std_devs)
        unused.append(f"the uncertainties in the table ({titles}) are not used; give --weighted")
    factors = columns.pop(_WEIGHTS, np.ones(len(lines)))
    return chunks, Observations(columns, lines, factors, std_devs if weighted else {}), unused


def _parse_group_key(label: str, mark: str) -> float | str:
    try:
        return float(label.replace(mark, "."))
    except ValueError:
        return label
