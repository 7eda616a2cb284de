"""The rows of an .xlsx file."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import repeat
from pathlib import Path
from typing import TYPE_CHECKING, Any

import openpyxl

from .. import limits
from ..errors import InputError, listed, no_such
from .cells import Percentage, Uncalculated
from .writing import EXCEL_ROWS

if TYPE_CHECKING:
    from .source import Lines, Source


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputError(f"{path} is damaged, or is not an .xlsx workbook ({error})") from None


def _has_formulas(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"{path} unpacks to {size / 1e6:,.0f} MB; "
                f"the limit is {limits.WORKBOOK_BYTES / 1e6:,.0f} MB. "
                "Save the table as CSV"
            )
        for member in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(member) as part:
                tail = b""
                while block := part.read(1 << 20):
                    if re.search(rb"<(\w+:)?f[ >/]", tail + block):
                        return True
                    tail = block[-20:]
    return False


def _content(cell: Any, twin: Any) -> Any:
    if cell.value is None:
        unstored = twin is not None and twin.data_type == "f" and cell.data_type != "str"
        return Uncalculated(getattr(twin.value, "text", twin.value)) if unstored else None
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return Percentage(cell.value)
    return cell.value


def _lines(path: Path, values: Any, formulas: Any, reached: list[int]) -> "Lines":
    with _damage(path):
        # A stored size is often wrong, and would cut the table short.
        for sheet in filter(None, (values, formulas)):
            sheet.reset_dimensions()
        twins = formulas.iter_rows() if formulas else repeat(repeat(None))
        for number, (cells, others) in enumerate(zip(values.iter_rows(), twins, strict=False), 1):
            reached[0] = number
            if number > EXCEL_ROWS:
                raise InputError(f"{path} has more rows than a workbook can hold")
            row = [_content(cell, twin) for cell, twin in zip(cells, others, strict=False)]
            if any(cell is not None and str(cell).strip() for cell in row):
                yield number, row


def open_workbook(path: Path, headed: Callable[[str, "Lines"], "Source"], worksheet: str | None) -> "Source":
    with _damage(path), warnings.catch_warnings(action="ignore"):
        twice = _has_formulas(path)
        values = openpyxl.load_workbook(path.open("rb"), read_only=True, data_only=True)
        formulas = openpyxl.load_workbook(path.open("rb"), read_only=True) if twice else None
    titles = [sheet.title for sheet in values.worksheets]
    if worksheet is not None and worksheet not in titles:
        raise InputError(f"{path} has {no_such('worksheet', worksheet, titles)}")

    def source(title: str) -> "Source":
        name = f"{path}, worksheet '{title}'" if titles[1:] else str(path)
        size, reached = values[title].max_row or EXCEL_ROWS, [0]
        table = headed(name, _lines(path, values[title], formulas and formulas[title], reached))
        table.progress = lambda: min(1.0, reached[0] / size)
        return table

    if worksheet is not None or len(titles) == 1:
        return source(worksheet or titles[0])
    found = {}
    for title in titles:
        with suppress(InputError):
            found[title] = source(title)
    if not found:
        raise InputError(f"{path} has no worksheet with a table")
    most = max(candidate.matches for candidate in found.values())
    best = [title for title, candidate in found.items() if candidate.matches == most]
    if best[1:] and most:
        raise InputError(f"{path} has tables on {listed(map(repr, best))}; pick one with --worksheet")
    return found[best[0]]
