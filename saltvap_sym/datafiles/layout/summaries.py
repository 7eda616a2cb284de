"""Rows that sum up those above them, told by their label and by where they stand."""

from collections.abc import Callable, Iterator
from itertools import islice, takewhile

from ...patterns import compile_lazily
from ..cells import Row, cell_text, is_missing, is_value

_SURE = (
    r"means?|averages?|avg|ave|median|(?:sub|grand )?totals?|sum|ø|⌀|x̄|stdev|variance"
    r"|st(?:an)?d(?:ard)?[ ._]*(?:dev(?:iation)?|err(?:or)?)"
    r"|mittelwert|summe|gesamt|standardabw\w*|moyenne|[ée]cart.type|somme|promedio|gemiddelde"
)
# These may also name a standard or a site, so they count only among a table's last rows.
_LIKELY = r"s\.?d|std|sem|%?rsd|cv|count|range|media|mw|σ|ci ?\d*|\d+ ?% ci"
# And these may name a case or a person, so they need a further sign.
_POSSIBLE = r"min(?:imum)?|max(?:imum)?|n|s\.?e"
_TAIL = r"(?: values?| \(.*\)| ?[\[(]?%[\])]?)?[.:= ]*"
ANY_WORD = f"{_SURE}|{_LIKELY}|{_POSSIBLE}"
_IS_SURE = compile_lazily(rf"(?i)(?:{_SURE}){_TAIL}")
_IS_LIKELY = compile_lazily(rf"(?i)(?:{_LIKELY}){_TAIL}|(?:{_SURE})[ .:±/(].*")
_IS_POSSIBLE = compile_lazily(rf"(?i)(?:{_POSSIBLE}){_TAIL}")
_FIRST_OF_CASES = compile_lazily(r"(?i)min(?:imum)?|max(?:imum)?|low|high")
LABEL_COLUMNS = 3  # how many of the first columns may hold a label
_LONGEST_FOOTER = 12  # lines


class SummaryDetector:
    """A detector of rows such as means and totals, which takes the table's first row as typical."""

    def __init__(self, first_column: int, first_row: Row | None) -> None:
        self.first_column = first_column
        self.numbered = first_row is not None and is_value(first_row[first_column])
        # Cases may be called min, mean and max.
        label = self.find_label(first_row or ())
        self.are_cases = bool(_IS_SURE.fullmatch(label) or _FIRST_OF_CASES.fullmatch(label))

    def find_label(self, row: Row) -> str:
        """Return the text of the first filled cell among those that may hold a label."""
        cells = row[self.first_column : self.first_column + LABEL_COLUMNS]
        return next(filter(None, map(cell_text, cells)), "")

    def is_heading(self, row: Row) -> bool:
        """Return whether a line with no values names the figures on the lines below it."""
        return bool(_IS_SURE.fullmatch(self.find_label(row)))

    def is_summary(self, row: Row, apart: bool, following: Callable[[], Iterator[Row]]) -> bool:
        """Return whether the row sums up those above it.

        `apart` is whether a blank line, or one that was left out, comes before it.
        """
        label = self.find_label(row)
        if self.are_cases and not apart:
            return False
        if _IS_SURE.fullmatch(label):
            return True
        if not self._may_be_summary(row, apart):
            return False
        filled = takewhile(lambda other: any(map(cell_text, other)), following())
        rest = [other for other in islice(filled, _LONGEST_FOOTER) if any(map(is_value, other))]
        if not all(self._may_be_summary(other, apart) for other in rest):
            return False
        return apart or bool(rest) or self._breaks_numbering(row) or bool(_IS_LIKELY.fullmatch(label))

    def _may_be_summary(self, row: Row, apart: bool) -> bool:
        label = self.find_label(row)
        if any(word.fullmatch(label) for word in (_IS_SURE, _IS_LIKELY, _IS_POSSIBLE)):
            return True
        return (
            apart and any(map(is_value, row)) and (self._breaks_numbering(row) or label.endswith((":", "=")))
        )

    def _breaks_numbering(self, row: Row) -> bool:
        first = row[self.first_column]
        return self.numbered and not is_missing(first) and not is_value(first)
