"""Kinds of remark on an answer. A remark that is plain text is an ordinary warning."""

import warnings
from collections.abc import Iterable

from .errors import SaltvapWarning


class Note(str):
    """A remark on what was assumed, where nothing suggests that it is wrong.

    It is shown, but is no warning.
    """


class SeriousWarning(str):
    """A warning that the numbers are probably wrong, so that no row which rests on it is called ok."""

    @property
    def status(self) -> str:
        """The status of a row: the warning's first clause, which is short enough to stand in every row."""
        return f"warning: {self.partition(';')[0]}"


def issue_warnings(remarks: Iterable[str]) -> None:
    """Issue each remark that is no mere note as a warning, from the line that called our caller."""
    for remark in dict.fromkeys(remarks):
        if not isinstance(remark, Note):
            warnings.warn(str(remark), SaltvapWarning, stacklevel=3)
