"""Write a table's solved rows to a file or a stream."""

from collections.abc import Callable
from pathlib import Path
from typing import TextIO, TypeAlias

from ..datafiles.writers.csv import CsvWriter
from ..datafiles.writers.xlsx import XlsxWriter, require_room
from ..files import replace_atomically
from .job import TableJob

_DELIMITERS = {".csv": ",", ".txt": ",", ".tsv": "\t", ".tab": "\t"}
_BYTE_ORDER_MARK = "\ufeff"
ProgressCallback: TypeAlias = Callable[[TableJob], None]


def _ignore_progress(job: TableJob) -> None:
    pass


def write_table(
    job: TableJob, path: Path, for_excel: bool = False, watch: ProgressCallback = _ignore_progress
) -> str | None:
    """Solve the job into a text file or a workbook, by the path's suffix.

    Return any notice from `write_csv`.
    """
    source, suffix = job.table.source if job.table else None, path.suffix.lower()
    inputs = [*job.solver.question.files, *([source.path] if source and source.path else [])]
    if suffix == ".xlsx":
        require_room(job.count_least_rows() + 1)
    with replace_atomically(path, inputs, *_DELIMITERS, ".xlsx") as scratch:
        if suffix == ".xlsx":
            _write_workbook(job, scratch, watch)
            return None
        with scratch.open("w", encoding="utf-8", errors="replace", newline="") as file:
            return write_csv(job, file, _DELIMITERS[suffix], for_excel, watch)


def write_csv(
    job: TableJob, file: TextIO, delimiter: str, for_excel: bool, watch: ProgressCallback
) -> str | None:
    """Solve the job into a stream of delimited text.

    Return a notice if the Excel that wrote the input would garble the output.
    """
    mark = job.table.mark if job.table else "."
    excel_delimiter = job.table.source.delimiter if job.table else ""
    if delimiter == "\t" or excel_delimiter in ("", " "):
        excel_delimiter = ";" if (delimiter, mark) == (",", ",") else delimiter
    if for_excel:
        file.write(_BYTE_ORDER_MARK)
        _write_blocks(job, CsvWriter(file, excel_delimiter, mark), mark, watch)
        return None
    writer = CsvWriter(file, delimiter)
    _write_blocks(job, writer, ".", watch)
    if writer.plain and mark == "." and excel_delimiter != ";":
        return None
    harm = "its letters and signs" if mark == "." and excel_delimiter != ";" else "its columns and numbers"
    return f"If this CSV is for Excel, which would garble {harm}, add --for-excel or write an .xlsx file."


def _write_workbook(job: TableJob, path: Path, watch: ProgressCallback) -> None:
    measured = [place.at for place in job.table.places.values()] if job.table else []
    writer, whole = XlsxWriter(path, measured, job.table.mark if job.table else "."), False
    try:
        _write_blocks(job, writer, ".", watch)
        whole = True
    finally:
        writer.close(whole)


def _write_blocks(job: TableJob, writer: CsvWriter | XlsxWriter, mark: str, watch: ProgressCallback) -> None:
    for number, block in enumerate(job.blocks(mark)):
        if not number:
            writer.write([[title] for title in job.titles])
        writer.write(block)
        watch(job)
