"""Read a file without holding it open.

Windows cannot delete or replace an open file, and a table's rows are read lazily: whoever looks only at
its titles, or stops at an error, would leave the file open until the garbage collector came by.
"""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class ReopeningFile(io.RawIOBase):
    """A stream of a file's bytes, which opens the file anew for each read."""

    def __init__(self, path: Path) -> None:
        self._shown, self._path = path, path.absolute()
        self._seen = self._path.stat()
        self._position = 0

    def readable(self) -> bool:
        """Return True, as io asks of a stream that can be read."""
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        """Read the next bytes into the buffer, and return how many there were."""
        with self._path.open("rb", buffering=0) as file:
            self._require_same_file(os.fstat(file.fileno()))
            file.seek(self._position)
            count = file.readinto(buffer) or 0
        self._position += count
        return count

    def fraction_read(self) -> float:
        """Return how much of the file has been read, from 0 to 1."""
        return min(1.0, self._position / max(1, self._seen.st_size))

    def _require_same_file(self, now: os.stat_result) -> None:
        """Refuse to join the start of one table to the end of another. An instrument's log may grow."""
        seen, self._seen = self._seen, now
        is_untouched = (now.st_size, now.st_mtime_ns) == (seen.st_size, seen.st_mtime_ns)
        if not os.path.samestat(now, seen) or not (is_untouched or now.st_size > seen.st_size):
            raise InputError(f"{self._shown} changed while it was being read; try again")
