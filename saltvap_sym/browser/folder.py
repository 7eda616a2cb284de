"""The folder in which the page was started: its sheets and the shipped ones, to list, read and save."""

import hashlib
import os
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from .. import limits
from ..errors import InputError, SaltvapError, clip_text, describe_unknown
from ..files import read_text, replace_atomically
from ..model.result import Json
from ..sheet.bundled import FOLDER, shipped

_MOST_LISTED = 200


def resolve_sheet_path(sheet: str) -> Path:
    """Return the path of a shipped sheet or of one in the folder.

    Links are followed first, so that none leads out of the folder.
    """
    if sheet in shipped():
        return FOLDER / f"{sheet}.toml"
    if not sheet.lower().endswith(".toml") or "\0" in sheet:
        raise InputError(
            describe_unknown("sheet", clip_text(sheet), shipped()) + " (a file's name ends in .toml)"
        )
    if not Path(os.path.realpath(sheet)).is_relative_to(Path.cwd().resolve()):
        raise InputError(f"{clip_text(sheet)} is outside the folder where saltvap open was started")
    return Path(sheet)


def read_with_version(sheet: str) -> Json:
    """Return a sheet's text, a hash of it as its version, and whether it is shipped."""
    text = read_text(resolve_sheet_path(sheet), limits.SHEET_BYTES)
    return {"text": text, "version": hashlib.sha256(text.encode()).hexdigest(), "shipped": sheet in shipped()}


def save_if_unchanged(sheet: str, text: str, version: str) -> Json:
    """Write a sheet, unless it has been changed elsewhere, and return it as `read_with_version` does.

    `version` is that of the text which was edited, or empty for a new file.
    """
    if sheet in shipped():
        raise InputError("a shipped sheet cannot be changed; save it under a name that ends in .toml")
    path = resolve_sheet_path(sheet)
    if len(text.encode()) > limits.SHEET_BYTES:
        raise InputError(f"a sheet has at most {limits.SHEET_BYTES:,} bytes")
    with replace_atomically(path, (), ".toml") as scratch:
        scratch.write_text(text, "utf-8")
        if (read_with_version(sheet)["version"] if path.exists() else "") != version:
            cause = "has been changed elsewhere since it was opened" if version else "is already there"
            raise InputError(
                f"{sheet} {cause}, so nothing was saved. Save under another name, or read it again"
            )
    return read_with_version(sheet)


def list_catalogue() -> Json:
    """Return an entry for each sheet in the folder, and for each that is shipped.

    The sheets are only skimmed, so that one with a fault can still be opened and mended.
    """
    own = (path for pattern in ("*.toml", "[!.]*/*.toml") for path in sorted(Path().glob(pattern)))
    names = [*(path.as_posix() for path in islice(own, _MOST_LISTED)), *shipped()]
    return {"sheets": [entry for name in names for entry in _skim_sheet(name)]}


def _skim_sheet(name: str) -> Iterator[Json]:
    entry: Json = {"sheet": name, "title": name, "shipped": name in shipped(), "models": [], "words": ""}
    try:
        text = read_text(resolve_sheet_path(name), limits.SHEET_BYTES)
    except SaltvapError:
        return
    with suppress(tomllib.TOMLDecodeError, AttributeError, RecursionError):
        document = tomllib.loads(text)
        if "format" not in document:
            return
        parts = [
            (key, part) for kind in ("variables", "cases") for key, part in document.get(kind, {}).items()
        ]
        entry |= {
            "title": str(document.get("title", name)),
            "models": [
                {"name": key, "about": str(m.get("about", ""))}
                for key, m in document.get("models", {}).items()
            ],
            "words": " ".join(
                f"{key} {part.get('about', '')}" for key, part in parts if isinstance(part, dict)
            ),
        }
    yield entry
