"""Find a sheet by its shipped name or its path, and read it with the sheets that it uses."""

from functools import lru_cache
from pathlib import Path

from .. import limits
from ..errors import InputError, describe_unknown
from ..files import read_text
from .bundled import FOLDER, shipped
from .reading.reader import read_sheet
from .schema import Sheet
from .toml_document import Entry


def open_sheet(name: str) -> Sheet:
    """Return the shipped sheet of this name, or the sheet at this path if it ends in .toml."""
    return SheetLoader().open(name, Path())


def read_sheet_text(name: str, text: str) -> Sheet:
    """Return the sheet that a text holds, where it is not in a file."""
    return read_sheet(name, Entry.parse(name, text), None, open_sheet)


@lru_cache
def _load_shipped_sheet(name: str) -> Sheet:
    return SheetLoader().read(name, FOLDER / f"{name}.toml")


class SheetLoader:
    """A loader of one sheet and all that it uses, which reads each file once and refuses cycles."""

    def __init__(self) -> None:
        self.sheets: dict[Path, Sheet | None] = {}

    def open(self, name: str, folder: Path) -> Sheet:
        """Return the shipped sheet of this name, or the one in a .toml file relative to `folder`."""
        if name.lower().endswith(".toml") and "\0" not in name:
            return self.read(str(folder / name), folder / name)
        if name not in shipped():
            nearby = [path.name for path in folder.glob("*.toml") if path.stem == name]
            raise InputError(
                describe_unknown("sheet", name, [*shipped(), *nearby]) + " (a file's name ends in .toml)"
            )
        return _load_shipped_sheet(name)

    def read(self, name: str, path: Path, edited: str | None = None) -> Sheet:
        """Return the sheet in a file. `edited` stands in for what the file holds."""
        text = read_text(path, limits.SHEET_BYTES) if edited is None else edited
        if len(text) > limits.SHEET_BYTES:
            raise InputError(f"a sheet has at most {limits.SHEET_BYTES:,} bytes")
        if (key := path.resolve()) not in self.sheets:
            if len(self.sheets) > limits.USED_SHEETS:
                raise InputError(f"a sheet may draw on at most {limits.USED_SHEETS} others")
            self.sheets[key] = None
            root = Entry.parse(name if name.endswith(path.suffix) else path.name, text)
            self.sheets[key] = read_sheet(name, root, path, lambda other: self.open(other, path.parent))
        if (sheet := self.sheets[key]) is None:
            raise InputError(f"{name} uses itself, directly or through another sheet")
        return sheet
