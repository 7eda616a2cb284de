"""The rows of a workbook. calamine reads the values of each kind, and leaves out what its markup says."""

import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Protocol, cast
from zipfile import ZipFile, is_zipfile

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from .. import limits
from ..errors import InputError, clipped, listed, no_such
from .cells import Cell, text_of
from .header import find_header
from .markup import Markup
from .source import HEAD_ROWS, Block, Line, Source, headed

_BLOCK_CELLS = 500_000


class MarkupReader(Protocol):
    def require_size(self, title: str) -> None: ...
    def read(self, title: str) -> Markup: ...


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(name) else f"{name}: {error}") from None
    except PasswordError:
        raise InputError(f"{name} has a password; save a copy without one") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows as any error at all, and Rust's panics are no Exception
        raise InputError(f"{name} is damaged, or is not a workbook ({clipped(str(error), 100)})") from None


def _markup_reader(name: str, path: Path, files: ExitStack) -> MarkupReader:
    with path.open("rb") as file:
        zipped = file.read(2) == b"PK"
    if not zipped:
        from .xls import XlsMarkup

        return XlsMarkup(path)
    archive = files.enter_context(ZipFile(path))
    if (size := sum(member.file_size for member in archive.infolist())) > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {size / 1e6:,.0f} MB; the limit is {limits.WORKBOOK_BYTES / 1e6:,.0f} MB. "
            "Save the table as CSV"
        )
    if "content.xml" in archive.namelist():
        from .ods import OdsMarkup

        return OdsMarkup(archive)
    from .xlsb import XlsbMarkup
    from .xlsx import XlsxMarkup, part_of_kind, relationships

    part = part_of_kind(relationships(archive, ""), "officeDocument")
    return XlsbMarkup(archive, part) if part.endswith(".bin") else XlsxMarkup(archive, part)


def open_workbook(
    name: str, path: Path, names: Collection[str], worksheet: str | None, needs_titles: bool
) -> Source:
    with _damage(name), ExitStack() as files:
        file = files.enter_context(path.open("rb"))
        # An .xls is opened first, so that a password is called that. An .ods is read whole on opening.
        early = None if is_zipfile(path) else CalamineWorkbook.from_filelike(file)
        reader = _markup_reader(name, path, files)
        book = early or CalamineWorkbook.from_filelike(file)

        def values(title: str, most: int | None = None) -> list[list[Cell]]:
            reader.require_size(title)
            return cast("list[list[Cell]]", book.get_sheet_by_name(title).to_python(False, most))

        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        titles = [sheet.name for sheet in sheets]
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        notices = []
        if worksheet is None:
            heads = {title: values(title, HEAD_ROWS[0]) for title in visible} if visible[1:] else {}
            worksheet = _chosen(name, heads, names) if heads else (visible or titles)[0]
            others = [t for t in titles if t != worksheet and (heads.get(t) or t not in visible)]
            if others:
                described = listed(f"'{clipped(t)}'" + ("" if t in visible else " (hidden)") for t in others)
                notices.append(
                    f"{name}: '{clipped(worksheet)}' is read, and not {described}; see --worksheet"
                )
        elif worksheet not in titles:
            raise InputError(f"{name} has {no_such('worksheet', worksheet, titles)}")
        rows, markup = values(worksheet), reader.read(worksheet)
        markup.apply(rows)
    if markup.stale:
        notices.append(f"{name} is calculated only by hand, so its formulas' values may be out of date")
    source = _source(
        f"{name}, worksheet '{clipped(worksheet)}'" if titles[1:] else name, rows, names, needs_titles
    )
    source.notices += notices
    source.summaries = {row + 1 for row in markup.summaries}
    source.hidden_lines, source.hidden_columns = (
        {row + 1 for row in markup.hidden_rows},
        markup.hidden_columns,
    )
    return source


def _chosen(name: str, heads: dict[str, list[list[Cell]]], names: Collection[str]) -> str:
    filled = {
        title: rows for title, rows in heads.items() if any(text_of(cell) for row in rows for cell in row)
    }
    if not filled:
        raise InputError(f"{name} has no worksheet with a table")
    matches = {title: find_header(rows, names).matches for title, rows in filled.items()}
    best = [title for title, count in matches.items() if count == max(matches.values())]
    if best[1:] and matches[best[0]]:
        raise InputError(f"{name} has tables on {listed(map(repr, best))}; pick one with --worksheet")
    return best[0]


def _source(name: str, rows: list[list[Cell]], names: Collection[str], needs_titles: bool) -> Source:
    count = next((n for n in HEAD_ROWS if find_header(rows[:n], names).matches), HEAD_ROWS[-1])
    head = [Line(i + 1, [_unescaped(cell) for cell in row]) for i, row in enumerate(rows[:count])]
    reached = count

    def rest(width: int) -> Iterator[Block]:
        nonlocal reached
        step = max(1, _BLOCK_CELLS // width)
        for first in range(count, len(rows), step):
            reached = min(first + step, len(rows))
            yield Block.of(range(first + 1, reached + 1), rows[first:reached], width)

    source = headed(name, head, rest, names, needs_titles)
    source.progress = lambda: min(1.0, reached / len(rows))
    return source


def _unescaped(cell: Cell) -> Cell:
    """Excel writes a carriage return in a title as _x000D_."""
    if type(cell) is str and "_x00" in cell:
        return re.sub(r"_x00([01][0-9A-Fa-f])_", lambda match: chr(int(match[1], 16) or 32), cell)
    return cell
