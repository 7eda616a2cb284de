"""The status of each of many rows."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..numeric.arrays import Indices, Mask

Rowwise: TypeAlias = Indices | Mask | slice | int
OK = "ok"


class Statuses:
    """A code for each row, and a text for each code, so that a warning adds nothing to a row's cost."""

    def __init__(self, size: int) -> None:
        self.codes = np.zeros(size, np.intp)
        self._by_text = {OK: 0}

    @property
    def texts(self) -> list[str]:
        """The text of each code, in order."""
        return list(self._by_text)

    def _encode(self, texts: Iterable[str]) -> Indices:
        return np.array([self._by_text.setdefault(text, len(self._by_text)) for text in texts], np.intp)

    def set(self, rows: Rowwise, text: str) -> None:
        """Replace the status of these rows by the text."""
        self.codes[rows] = self._encode([text])[0]

    def add(self, rows: Rowwise, text: str) -> None:
        """Put the text after whatever is already said of these rows."""
        old, texts = self.codes[rows], self.texts
        present = np.flatnonzero(np.bincount(old))
        new = np.zeros(len(texts), np.intp)
        new[present] = self._encode(f"{texts[code]}; {text}" if code else text for code in present)
        self.codes[rows] = new[old]

    def insert(self, rows: Rowwise, part: "Statuses") -> None:
        """Give these rows the statuses of the part's rows."""
        self.codes[rows] = self._encode(part.texts)[part.codes]

    def count(self) -> dict[str, int]:
        """Return the number of rows that have each status."""
        counts = np.bincount(self.codes).tolist()
        return {text: count for text, count in zip(self.texts, counts, strict=False) if count}

    def to_array(self) -> NDArray[np.object_]:
        """Return the text of each row."""
        return np.array(self.texts, object)[self.codes]
