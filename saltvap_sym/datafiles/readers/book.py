"""An open workbook. calamine reads the values of each kind, and leaves out what its markup says."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol, cast
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from ... import limits
from ...errors import InputError, clip_text
from ..cells import Cell
from .markup import Markup


class MarkupReader(Protocol):
    """The reader of what calamine leaves out, for one kind of workbook."""

    def require_size(self, title: str) -> None:
        """Raise an InputError if the worksheet is too large to read."""

    def read(self, title: str) -> Markup:
        """Return the worksheet's markup."""


@contextmanager
def report_damage(name: str) -> Iterator[None]:
    """Turn any failure to read a workbook within the block into an InputError that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(name) else f"{name}: {error}") from None
    except PasswordError:
        raise InputError(f"{name} has a password; save a copy without one") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows as any error at all, and Rust's panics are no Exception
        raise InputError(f"{name} is damaged, or is not a workbook ({clip_text(str(error), 100)})") from None


def _open_markup_reader(name: str, content: bytes) -> MarkupReader:
    if not content.startswith(b"PK"):
        from .xls import XlsMarkup

        return XlsMarkup(content)
    archive = ZipFile(io.BytesIO(content))
    if (size := sum(member.file_size for member in archive.infolist())) > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {size / 1e6:,.0f} MB; the limit is {limits.WORKBOOK_BYTES / 1e6:,.0f} MB. "
            "Save the table as CSV"
        )
    if "content.xml" in archive.namelist():
        from .ods import OdsMarkup

        return OdsMarkup(archive)
    from .xlsb import XlsbMarkup
    from .xlsx import XlsxMarkup, find_part, read_relationships

    part = find_part(read_relationships(archive, ""), "officeDocument")
    return XlsbMarkup(archive, part) if part.endswith(".bin") else XlsxMarkup(archive, part)


class Book:
    """An open workbook: its values, its markup, and the titles of its worksheets."""

    def __init__(self, name: str, path: Path) -> None:
        if (size := path.stat().st_size) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"{name} has {size / 1e6:,.0f} MB; the limit is {limits.WORKBOOK_BYTES / 1e6:,.0f} MB"
            )
        content = path.read_bytes()
        if content.startswith(b"PK"):
            # The markup first, since its reader refuses what is too large to open.
            self.markup = _open_markup_reader(name, content)
            self.values = CalamineWorkbook.from_filelike(io.BytesIO(content))
        else:
            # The values first, since calamine can tell that there is a password.
            self.values = CalamineWorkbook.from_filelike(io.BytesIO(content))
            self.markup = _open_markup_reader(name, content)
        sheets = [sheet for sheet in self.values.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self._sheets: dict[str, CalamineSheet] = {}

    def load_sheet(self, title: str) -> CalamineSheet:
        """Return a worksheet's values, which are read once, after a check of its size."""
        if title not in self._sheets:
            self.markup.require_size(title)
            self._sheets[title] = self.values.get_sheet_by_name(title)
        return self._sheets[title]

    def read_rows(self, title: str, most: int | None = None) -> list[list[Cell]]:
        """Return a worksheet's rows, or only the first `most`."""
        return cast("list[list[Cell]]", self.load_sheet(title).to_python(False, most))


class _ReadAheadThread(threading.Thread):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.book: Book | None = None

    def run(self) -> None:
        """Open the workbook, and load its first visible worksheet."""
        # Whatever goes wrong does so again, and is reported, when the workbook is opened in earnest.
        with suppress(InputError), report_damage(str(self.path)):
            book = Book(str(self.path), self.path)
            book.load_sheet(book.visible[0])
            self.book = book


_read_ahead_threads: dict[Path, _ReadAheadThread] = {}


@contextmanager
def read_ahead(path: Path) -> Iterator[None]:
    """Start reading a workbook in another thread.

    calamine needs no lock, so it reads while sympy is imported.
    """
    ahead = _read_ahead_threads[path] = _ReadAheadThread(path)
    ahead.start()
    try:
        yield
    finally:
        _read_ahead_threads.pop(path, None)
        ahead.join()


def open_book(name: str, path: Path) -> Book:
    """Return the open workbook, taking over the one from `read_ahead` if there is one."""
    if ahead := _read_ahead_threads.pop(path, None):
        ahead.join()
    return (ahead and ahead.book) or Book(name, path)
