"""Find the cells that hold a limit of detection and not a reading, where a column beside them says so."""

import re
from collections.abc import Collection, Sequence

from ...patterns import compile_lazily
from ..cells import LIMIT_SIGNS, Cells, TextColumn, cell_text
from ..layout.source import RowBlock, Source
from ..layout.titles import normalise_name

_QUALIFIER_TITLE = compile_lazily(
    r"(?i)qual|flag|remark|censor|detect|sign|operator|prefix|code|note|comment|status|^$"
)
_LIMIT_TITLE = compile_lazily(r"(?i)\b(?:[MI]?DL|[ML]?RL|[PM]?QL|L?LO[DQR]|limit|dilution|DF)\b")
_SIGN = compile_lazily(rf"[{LIMIT_SIGNS}]=?(?:\s*[A-Za-z.]{{2,4}})?|(?i:less|greater) than")  # also <LOD
_WORD = compile_lazily(
    r"(?i)n\.?d\.?|b[dq]l|l?lo[dq]|(?:not |non-?|un)detect(?:ed)?"
    r"|(?:below|under) (?:detection|lo[dq]).*|(?-i:UJ?|[LG]T)"
)


class Qualifiers:
    """The columns of words or signs that may speak of each column of numbers that is read."""

    def __init__(self, source: Source, ours: Collection[int]) -> None:
        self._source, numeric = source, {*source.find_numeric_columns(), *ours}
        measured = {at for at in numeric if at in ours or not _LIMIT_TITLE.search(source.columns[at].name)}
        self._beside: dict[int, list[int]] = {at: [] for at in ours}
        for at, column in enumerate(source.columns):
            if at in numeric:
                continue
            # Between two columns of numbers it may be of either, unless its title says which.
            owners = [other for other in (at - 1, at + 1) if other in measured]
            named = [other for other in owners if _is_named_in(source.columns[other].name, column.title)]
            if not owners and _QUALIFIER_TITLE.search(column.title):
                owners = list(ours)
            for owner in self._beside.keys() & (named or owners):
                self._beside[owner].append(at)

    def find_limits(self, block: RowBlock, at: int) -> dict[int, str]:
        """Return, by row, the sign or word by which the number in this column is only a limit."""
        found: dict[int, str] = {}
        for other in self._beside.get(at, ()):
            title = self._source.columns[other].title
            found |= _find_marks(block.columns[other], takes_words=bool(_QUALIFIER_TITLE.search(title)))
            if re.match(r"(?i)detect(?:ed|[ _]?flag)?\W*$", title):
                answers = enumerate(map(cell_text, block.columns[other]))
                found |= {row: "ND" for row, text in answers if text.lower() in ("n", "no", "false")}
        return found


def _is_named_in(name: str, title: str) -> bool:
    words = [normalise_name(word) for word in re.split(r"[\s_-]+", title)]
    return normalise_name(name) in words or (len(name) > 2 and normalise_name(name) in normalise_name(title))


def _find_marks(cells: Cells, takes_words: bool) -> dict[int, str]:
    if (
        isinstance(cells, TextColumn)
        and not takes_words
        and not any(sign in cells.joined for sign in LIMIT_SIGNS)
    ):
        return {}
    texts: Sequence[str] = (
        cells if isinstance(cells, TextColumn) else [c if isinstance(c, str) else "" for c in cells]
    )
    marks = {
        t
        for t in set(texts)
        if _SIGN.fullmatch(cell_text(t)) or (takes_words and _WORD.fullmatch(cell_text(t)))
    }
    return {row: cell_text(text) for row, text in enumerate(texts) if text in marks} if marks else {}
