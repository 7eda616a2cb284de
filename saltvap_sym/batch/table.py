"""Solve every row of a table, into a file or into columns."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from ..datafiles.cells import Cells, FormattedDate
from ..model.model import Model
from ..model.question import Find, Given
from ..remarks import issue_warnings
from .inputs import ReadOptions, list_case_names, make_question
from .job import TableJob
from .output import write_table
from .sweep import Sweeps, name_sweeps
from .typed import make_model

if TYPE_CHECKING:
    from pandas import DataFrame


def table(
    model: Model | str | os.PathLike[str],
    data: object = None,
    values: Given | None = None,
    find: Find = None,
    case: str | Sequence[str] | None = None,
    *,
    case_column: str | None = None,
    sweep: Sweeps = None,
    output: str | os.PathLike[str] | None = None,
    for_excel: bool = False,
    guess: Given | None = None,
    effort: float = 1,
    **reading: Any,
) -> Any:
    """Solve each row of a file, DataFrame or mapping of columns, or each point of a sweep.

    A DataFrame comes back as a DataFrame, and anything else as a dict of arrays. With `output` the rows go to
    that file, and the number of rows with each status comes back. `for_excel` writes CSV as the input was.
    """
    options = ReadOptions(**reading)
    problem = make_model(model, values, find, sweeps=name_sweeps(sweep), data=data, options=options)._problem
    ask = partial(
        make_question, problem, data, values, find, search=problem.read_search_options(guess, effort)
    )
    job = TableJob(ask, data, sweep, options, list_case_names(case), case_column)
    result: object
    if output is not None:
        write_table(job, Path(output), for_excel)
        result = dict(+job.solver.tally)
    else:
        columns = [_join_blocks(parts) for parts in zip(*job.blocks(), strict=True)]
        result = dict(zip(_make_titles_unique(job.titles), columns, strict=True))
        if hasattr(data, "iloc"):
            frame = cast("DataFrame", data)
            result = type(frame)(result) if job.sweeps or job.cases else _extend_frame(frame, job, columns)
    issue_warnings(job.notices)
    return result


def _join_blocks(parts: Sequence[Cells]) -> NDArray[Any]:
    arrays = [
        part
        if isinstance(part, np.ndarray)
        else np.array([c.value if isinstance(c, FormattedDate) else c for c in part], object)
        for part in parts
    ]
    return np.concatenate(arrays)


def _make_titles_unique(titles: Sequence[str]) -> list[str]:
    """Return the titles, with (2), (3) and so on after one that comes again."""
    found: dict[str, None] = {}
    for title in titles:
        key, count = title, 1
        while key in found or (count > 1 and key in titles):
            count += 1
            key = f"{title} ({count})"
        found[key] = None
    return list(found)


def _extend_frame(frame: "DataFrame", job: TableJob, columns: Sequence[NDArray[Any]]) -> "DataFrame":
    """Return a copy of the frame with its blanks filled in, and the new columns after its own."""
    result, width = frame.copy(), frame.shape[1]
    for place in job.places.values():
        if frame.iloc[:, place.at].isna().any():
            result.isetitem(place.at, columns[place.at])
    for title, column in zip(job.titles[width:], columns[width:], strict=True):
        result[title] = column
    return result
