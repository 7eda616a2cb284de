"""Solve every row of a table, into a file or into columns."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import SaltvapWarning
from ..files import replacing
from ..model.model import Model, as_model
from ..model.question import Find, Given
from ..tabular.writing import TextWriter, WorkbookWriter, require_room
from .data import ReadOptions, question_for
from .job import Job
from .sweep import Sweeps

_DELIMITERS = {".csv": ",", ".txt": ",", ".tsv": "\t", ".tab": "\t"}


def table(
    model: Model | str | os.PathLike[str],
    data: Any = None,
    values: Mapping[Any, Any] | None = None,
    find: Find = None,
    case: str | None = None,
    *,
    sweep: Sweeps = None,
    output: str | os.PathLike[str] | None = None,
    guess: Given | None = None,
    effort: float = 1,
    **reading: Any,
) -> Any:
    """Solve each row of a file, DataFrame or mapping of columns, or each point of a sweep.

    A DataFrame comes back as a DataFrame, and anything else as a dict of arrays. With `output` the rows go to
    that file, and the number of rows with each status comes back.
    """
    problem = as_model(model)._problem
    question = question_for(problem, data, values, find, case, problem.search(guess, effort))
    job = Job(question, data, sweep, ReadOptions(**reading))
    if output is not None:
        write(job, Path(output))
        result: Any = dict(+job.solver.tally)
    else:
        blocks = zip(job.titles, zip(*job.blocks(), strict=True), strict=True)
        result = {title: _whole(parts) for title, parts in blocks}
        if hasattr(data, "iloc") and not job.sweeps:
            filled = {job.titles[at] for name, (at, _) in job.places.items() if data.iloc[:, at].isna().any()}
            frame = data.copy()
            for at, title in enumerate(job.titles):
                if at >= data.shape[1] or title in filled:
                    frame[data.columns[at] if title in filled else title] = result[title]
            result = frame
        elif hasattr(data, "iloc"):
            result = type(data)(result)
    for notice in job.notices:
        warnings.warn(notice, SaltvapWarning, stacklevel=2)
    return result


def _whole(parts: tuple[Any, ...]) -> Any:
    return np.concatenate(
        [part if isinstance(part, np.ndarray) else np.array(part, object) for part in parts]
    )


def write(job: Job, path: Path, watch: Callable[[Job], None] = lambda job: None) -> None:
    inputs = [*job.solver.question.files, *filter(None, [job.table.source.path if job.table else None])]
    if path.suffix.lower() == ".xlsx":
        require_room(job.least_rows() + 1)
    with replacing(path, inputs, *_DELIMITERS, ".xlsx") as scratch, _writer(scratch) as writer:
        pour(job, writer, watch)


@contextmanager
def _writer(path: Path) -> Iterator[TextWriter | WorkbookWriter]:
    if delimiter := _DELIMITERS.get(path.suffix.lower()):
        with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield TextWriter(file, delimiter)
        return
    writer, whole = WorkbookWriter(path), False
    try:
        yield writer
        whole = True
    finally:
        writer.close(whole)


def pour(job: Job, writer: TextWriter | WorkbookWriter, watch: Callable[[Job], None]) -> None:
    for number, block in enumerate(job.blocks()):
        if not number:
            writer.write([[title] for title in job.titles])
        writer.write(block)
        watch(job)
