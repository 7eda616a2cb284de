"""Reading text in whatever encoding it was saved, and writing without ever losing a file."""

import codecs
import errno
import os
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError, join_words

FALLBACK_ENCODING = "cp1252"
_ALLOWED: list[Path] = []  # any folder, while it is empty
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def report_os_errors(action: str, path: Path | str) -> Iterator[None]:
    """Turn an OSError within the block into an InputError that names the action and the file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot {action} {path}: {describe_os_error(error)}") from None


def describe_os_error(error: OSError) -> str:
    """Return the cause of an OSError, worded to follow a colon."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full (no space left on device)"
    return (error.strerror or str(error)).lower()


def confine(*folders: Path) -> None:
    """Forbid this process from now on to read any file outside these folders."""
    _ALLOWED[:] = (folder.resolve() for folder in folders)


def require_file(path: Path) -> None:
    """Raise an InputError unless the path is an ordinary file in an allowed folder.

    Devices and pipes are refused because reading one may never end.
    """
    if _ALLOWED and not any(map(Path(os.path.realpath(path)).is_relative_to, _ALLOWED)):
        raise InputError(f"cannot read {path}: it is outside the folder where saltvap was started")
    with report_os_errors("read", path):
        path.stat()
    if not path.is_file():
        raise InputError(f"cannot read {path}: it is not an ordinary file")


def detect_encoding(path: Path) -> str:
    """Return a file's encoding, judged by its byte order mark, its NUL bytes, or its being valid UTF-8."""
    require_file(path)
    with report_os_errors("read", path), path.open("rb") as file:
        block = file.read(1 << 20)
        for mark, name in _BYTE_ORDER_MARKS:
            if block.startswith(mark):
                return name
        head = block[:400]
        if head.count(0) > len(head) / 4:
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                block = file.read(1 << 20)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return FALLBACK_ENCODING
    return "utf-8"


def read_text(path: Path, most_bytes: int) -> str:
    """Return a file's text, in whatever encoding it has. A file of more than `most_bytes` is refused."""
    require_file(path)
    if (size := path.stat().st_size) > most_bytes:
        raise InputError(f"{path} has {size:,} bytes; the limit is {most_bytes:,}")
    try:
        with report_os_errors("read", path):
            return path.read_text(detect_encoding(path))
    except UnicodeError:
        raise InputError(f"{path} is not a text file; save it as UTF-8") from None


def require_suffix(path: Path, *suffixes: str) -> None:
    """Raise an InputError unless the path ends in one of the suffixes, if any are given."""
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: its name must end in {join_words(suffixes, 'or')}")


@contextmanager
def replace_atomically(path: Path, inputs: Iterable[Path] = (), *suffixes: str) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` only once it is whole.

    It refuses to replace a read-only file or any of `inputs`.
    """
    require_suffix(path, *suffixes)
    with report_os_errors("write", path):
        if path.exists():
            if any(source.exists() and path.samefile(source) for source in inputs):
                raise InputError(f"will not write over {path}, which is an input; choose another name")
            if not path.is_file():
                raise InputError(f"cannot write {path}: it is not an ordinary file")
            if not path.stat().st_mode & stat.S_IWUSR or not os.access(path, os.W_OK):
                raise InputError(f"will not write over {path}, which is read-only; choose another name")
        target = path.resolve()
        scratch = target.with_name(f".{target.stem[:100]}-{os.urandom(4).hex()}{path.suffix}")
        try:
            scratch.touch(exist_ok=False)
            yield scratch
            if target.exists():
                shutil.copymode(target, scratch)
            _put_in_place(scratch, target, path)
        finally:
            scratch.unlink(missing_ok=True)


def _put_in_place(scratch: Path, target: Path, shown: Path) -> None:
    try:
        scratch.replace(target)
    except OSError as error:
        if not isinstance(error, PermissionError) and error.errno not in (errno.EBUSY, errno.ETXTBSY):
            raise
        raise InputError(
            f"cannot write {shown}: {describe_os_error(error)}. If it is open in Excel or another program, "
            "close it there, or choose another name"
        ) from None
