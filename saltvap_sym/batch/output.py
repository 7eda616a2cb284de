"""Pour a table's solved rows into a file or a stream."""

from collections.abc import Callable
from pathlib import Path
from typing import TextIO, TypeAlias

from ..datafiles.writers.csv import CsvWriter
from ..datafiles.writers.xlsx import XlsxWriter, require_room
from ..files import replacing
from .job import Job

_DELIMITERS = {".csv": ",", ".txt": ",", ".tsv": "\t", ".tab": "\t"}
_BYTE_ORDER_MARK = "\ufeff"
Watch: TypeAlias = Callable[[Job], None]


def _unwatched(job: Job) -> None:
    pass


def write(job: Job, path: Path, for_excel: bool = False, watch: Watch = _unwatched) -> str | None:
    """Gives what `write_csv` does."""
    source, suffix = job.table.source if job.table else None, path.suffix.lower()
    inputs = [*job.solver.question.files, *([source.path] if source and source.path else [])]
    if suffix == ".xlsx":
        require_room(job.least_rows() + 1)
    with replacing(path, inputs, *_DELIMITERS, ".xlsx") as scratch:
        if suffix == ".xlsx":
            _write_workbook(job, scratch, watch)
            return None
        with scratch.open("w", encoding="utf-8", errors="replace", newline="") as file:
            return write_csv(job, file, _DELIMITERS[suffix], for_excel, watch)


def write_csv(job: Job, file: TextIO, delimiter: str, for_excel: bool, watch: Watch) -> str | None:
    """Gives a notice if the Excel that wrote the input would garble the output."""
    mark = job.table.mark if job.table else "."
    theirs = job.table.source.delimiter if job.table else ""
    if delimiter == "\t" or theirs in ("", " "):
        theirs = ";" if (delimiter, mark) == (",", ",") else delimiter
    if for_excel:
        file.write(_BYTE_ORDER_MARK)
        _pour(job, CsvWriter(file, theirs, mark), mark, watch)
        return None
    writer = CsvWriter(file, delimiter)
    _pour(job, writer, ".", watch)
    if writer.plain and mark == "." and theirs != ";":
        return None
    harm = "its letters and signs" if mark == "." and theirs != ";" else "its columns and numbers"
    return f"If this CSV is for Excel, which would garble {harm}, add --for-excel or write an .xlsx file."


def _write_workbook(job: Job, path: Path, watch: Watch) -> None:
    measured = [place.at for place in job.table.places.values()] if job.table else []
    writer, whole = XlsxWriter(path, measured, job.table.mark if job.table else "."), False
    try:
        _pour(job, writer, ".", watch)
        whole = True
    finally:
        writer.close(whole)


def _pour(job: Job, writer: CsvWriter | XlsxWriter, mark: str, watch: Watch) -> None:
    for number, block in enumerate(job.blocks(mark)):
        if not number:
            writer.write([[title] for title in job.titles])
        writer.write(block)
        watch(job)
