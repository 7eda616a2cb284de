"""Tell a table's rows from the other lines of its file. Each line is kept, or named in a notice."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from enum import Enum

from ..units import parse_unit
from .cells import SEPARATOR, Cell, Cells, Formatted, Row, Texts, is_nothing, is_number, is_value, text_of
from .header import is_rule, known_in, units_in, with_units
from .source import Block, Source, as_column, lines_text
from .titles import Column, column_of, is_unit, loosely, unbracketed

_ALWAYS_SUMMARY = (
    r"means?|averages?|avg|median|(?:sub|grand )?totals?|sum"
    r"|st(?:an)?d(?:ard)?[ ._]*(?:dev(?:iation)?|err(?:or)?)"
    r"|stdev|variance|mittelwert|summe|gesamt"
    r"|standardabw\w*|moyenne|[ée]cart.type|somme|promedio|gemiddelde"
)
# These are also names of samples and of cases, so they count only where a summary would stand.
_MAYBE_SUMMARY = r"s\.?d|std|s\.?e|sem|%?rsd|cv|min(?:imum)?|max(?:imum)?|n|count|range|media|σ"
_TAIL = r"(?: values?| \(.*\)| ?[\[(]?%[\])]?)?[.:= ]*"
_COMMENT = r"#(?!N/A|DIV/0|VALUE!|REF!|NAME\?|NUM!|NULL!|#+(?:\0|$))|//|% |! "
_STRONG = re.compile(rf"(?i)(?:{_ALWAYS_SUMMARY}){_TAIL}")
_WEAK = re.compile(rf"(?i)(?:{_MAYBE_SUMMARY}){_TAIL}")
_MARKED = re.compile(rf"\0 *(?i:{_COMMENT}|(?:{_ALWAYS_SUMMARY}|{_MAYBE_SUMMARY})(?![^\W_]))")
_SUMMARY_HEADING = re.compile(r"(?i)\W*(?:summary|statistics|zusammenfassung|statistik)\b")
_DATE = re.compile(r"\d+([-./])\d\d?\1\d|\d\d?:\d\d")
_LABEL_COLUMNS = 3  # how many of the first columns may hold a summary's name


class Kind(Enum):
    """Why a line is left out."""

    BLANK = ""
    COMMENT = "a comment"
    NOTE = "text outside the columns"
    SUMMARY = "a summary or footer"
    TITLES = "the titles again"
    OTHER_TABLE = "another table"


class Sorter:
    """`ours` are the places of the columns that are read, and `names` are all the variables."""

    def __init__(self, source: Source, ours: Collection[int], names: Collection[str]) -> None:
        self.source, self.ours, self.known = source, sorted(ours), set(map(loosely, names))
        self.columns = source.columns  # as the latest titles have them
        self.left_out: dict[Kind, list[int]] = defaultdict(list)
        self.new_units: list[int] = []
        self.hidden: list[int] = []
        self.previous: Kind | None = Kind.TITLES  # of the line before, or None if that was a row
        self.elsewhere = False  # within another table
        self.started = False
        rows = [row for row in source.sample if len(row) > self.ours[0] and is_value(row[self.ours[0]])]
        self.first_column = next(
            (at for at, c in enumerate(source.columns) if c.title or _any_at(rows, at)), 0
        )
        firsts = [text_of(row[self.first_column]) for row in rows]
        self.numbered = bool(rows) and is_value(rows[0][self.first_column])
        # Samples may be called #1, #2, …, and cases min, mean and max.
        self.hash_is_label = (
            self.first_column not in ours and bool(firsts) and all(t[:1] == "#" for t in firsts)
        )
        self.summary_is_label = bool(rows) and bool(self._summary_word(rows[0], (_STRONG, _WEAK)))

    def sorted(self, block: Block) -> Block:
        """The block's rows, without its other lines."""
        suspects, size = self._suspects(block), len(block.lines)
        if suspects or self.previous or self.elsewhere or self.columns is not self.source.columns:
            block = self._sorted_by_line(block, suspects)
        else:
            self.started |= size > 0
        if self.source.hidden_lines:
            self.hidden += [line for line in block.lines if line in self.source.hidden_lines]
        return block

    def _sorted_by_line(self, block: Block, suspects: set[int]) -> Block:
        kept, changed = [], {}
        for i, line in enumerate(block.lines):
            if i in suspects or self.previous or self.elsewhere:
                self.previous = self._kind([*block.row(i), *block.beyond.get(i, ())], line)
            if self.previous:
                self.left_out[self.previous].append(line)
                continue
            self.started = True
            kept.append(i)
            if self.columns is not self.source.columns:
                changed[i] = self._in_new_units(block.row(i))
        if len(kept) == len(block.lines) and not changed:
            return block
        columns = [
            as_column([changed[i][at] if i in changed else cells[i] for i in kept])
            for at, cells in enumerate(block.columns)
        ]
        beyond = {new: block.beyond[old] for new, old in enumerate(kept) if old in block.beyond}
        return Block([block.lines[i] for i in kept], columns, beyond)

    def _suspects(self, block: Block) -> set[int]:
        """The rows that need a closer look. Most blocks have none, which is told a column at a time."""
        found = set(block.beyond)
        blank_throughout: set[int] | None = None
        for at in self.ours:
            found.update(_not_numbers(block.columns[at]))
            if blank_throughout != set():
                blanks = set(_blanks(block.columns[at]))
                blank_throughout = blanks if blank_throughout is None else blanks & blank_throughout
        for cells in block.columns[self.first_column : self.first_column + _LABEL_COLUMNS]:
            found.update(_marked(cells))
        if self.source.summaries:
            found.update(i for i, line in enumerate(block.lines) if line in self.source.summaries)
        return found | (blank_throughout or set())

    def _kind(self, row: list[Cell], line: int) -> Kind | None:
        texts = [text for text in map(text_of, row) if text]
        if not texts:
            return Kind.BLANK
        has_values = any(map(is_value, row))
        if not any(map(is_number, row)) and self._takes_titles(row, line):
            self.elsewhere = False
            return Kind.TITLES
        if self.elsewhere:
            return Kind.OTHER_TABLE
        first = text_of(row[self.first_column])
        if re.match(_COMMENT, first) and not (self.hash_is_label and self._has_reading(row)):
            return Kind.COMMENT
        if is_rule(row):
            return Kind.NOTE
        apart = self.started and self.previous not in (None, Kind.COMMENT, Kind.TITLES)
        if not has_values and self._begins_table(row, texts, apart):
            self.elsewhere = True
            return Kind.OTHER_TABLE
        if self.started and self._is_summary(row, line, apart):
            return Kind.SUMMARY
        return Kind.NOTE if not self._has_reading(row) and self._is_note(row, texts, apart) else None

    def _is_note(self, row: list[Cell], texts: list[str], apart: bool) -> bool:
        """Of a line with no reading: whether it is words, and not a row whose readings failed."""
        first, words = row[self.first_column], any(not is_nothing(row[at]) for at in self.ours)
        has_values = any(map(is_value, row))
        if is_nothing(first):
            return words and not has_values and not self.started and self.first_column not in self.ours
        if is_value(first):
            return False
        short, long = row[len(self.columns) - 1] is None, len(row) > len(self.columns)
        return short or (long and not has_values) or (apart and (words or len(texts) == 1))

    def _has_reading(self, row: Row) -> bool:
        return any(is_value(row[at]) and not _DATE.match(text_of(row[at])) for at in self.ours)

    def _takes_titles(self, row: list[Cell], line: int) -> bool:
        """Whether the row repeats the titles, or gives their units. Any new units hold from here on."""
        original, again = self.source.columns, [column_of(cell) for cell in row]
        if all(_same_name(again[at], original[at]) for at in self.ours):
            if self.elsewhere and not all(_same_name(a, b) for a, b in zip(again, original, strict=False)):
                return False
            self._use(
                [
                    a if _same_name(a, b) and (a.unit or a.power) else b
                    for a, b in zip(again, original, strict=False)
                ],
                line,
            )
            return True
        bare = [column._replace(unit=None, power=0) for column in original]
        ours = [text_of(row[at]) for at in self.ours]
        if self.elsewhere or all(map(is_nothing, ours)) or not units_in(row, self.ours):
            return False
        if self.previous is not Kind.TITLES and not all(
            _can_replace(original[at], row[at]) for at in self.ours
        ):
            return False
        self._use([a if a.unit else b for a, b in zip(with_units(bare, row), original, strict=True)], line)
        return True

    def _use(self, columns: list[Column], line: int) -> None:
        same = [c.scaled_unit for c in columns] == [c.scaled_unit for c in self.source.columns]
        self.columns = self.source.columns if same else columns
        if not same:
            self.new_units.append(line)

    def _in_new_units(self, row: list[Cell]) -> list[Cell]:
        """Each number with its unit, which its column's title no longer gives."""
        return [
            f"{text_of(cell)} {'?' if new.unsure else new.scaled_unit}"
            if new.scaled_unit != old.scaled_unit and is_value(cell)
            else cell
            for cell, new, old in zip(row, self.columns, self.source.columns, strict=True)
        ]

    def _begins_table(self, row: list[Cell], texts: list[str], apart: bool) -> bool:
        if len(texts) == 1 and self.started and _SUMMARY_HEADING.match(texts[0]):
            return True
        words = [row[at] for at in self.ours if not is_nothing(row[at])]
        titled = any((unit := column_of(cell).unit) and is_unit(unit) for cell in words)
        if (
            self.started
            and (known_in(words, self.known) or titled)
            and (len(texts) > 1 or len(self.columns) == 1)
        ):
            return True
        return apart and len([text for text in texts if not is_nothing(text)]) > 1

    def _is_summary(self, row: list[Cell], line: int, apart: bool) -> bool:
        if line in self.source.summaries:
            return True
        first = row[self.first_column]
        unnumbered = self.numbered and not is_nothing(first) and not is_value(first)
        if apart and not is_value(first) and (unnumbered or text_of(first).endswith((":", "="))):
            return any(map(is_value, row))
        words = (_STRONG, _WEAK) if apart or unnumbered else (_STRONG,)
        return not self.summary_is_label and self._summary_word(row, words)

    def _summary_word(self, row: Row, words: Sequence[re.Pattern[str]]) -> bool:
        """Only the first cell that is filled can name a summary."""
        label = next(
            filter(None, map(text_of, row[self.first_column : self.first_column + _LABEL_COLUMNS])), ""
        )
        return any(word.fullmatch(label) for word in words)

    @property
    def notices(self) -> list[str]:
        name = self.source.name
        found = [
            f"{name}: left out, as {kind.value}: {lines_text(lines)}"
            for kind, lines in self.left_out.items()
            if kind is not Kind.BLANK
        ]
        if self.new_units:
            found.append(
                f"{name}: the rows after {lines_text(self.new_units)} are read in the units given there"
            )
        if self.hidden:
            found.append(f"{name}: hidden in the workbook, and read all the same: {lines_text(self.hidden)}")
        return found


def _any_at(rows: Sequence[Row], at: int) -> bool:
    return any(text_of(cell) for row in rows for cell in row[at : at + 1])


def _same_name(again: Column, original: Column) -> bool:
    return loosely(again.name) == loosely(original.name) or original.title.startswith(f"{again.title} [")


def _can_replace(column: Column, cell: Cell) -> bool:
    """Whether the cell is a unit of the column's kind, and not a word in place of a reading."""
    text = unbracketed(text_of(cell))
    if column.unit is None or not is_unit(column.unit) or not is_unit(text):
        return is_nothing(text) or text == column.unit
    return parse_unit(text).dimension == parse_unit(column.unit).dimension


def _all_numbers(cells: Cells) -> bool:
    if isinstance(cells, Texts):
        return cells.numerals
    return set(map(type, cells)) <= {float, int, Formatted}


def _not_numbers(cells: Cells) -> Iterator[int]:
    if not _all_numbers(cells):
        yield from (i for i, cell in enumerate(cells) if cell is None or (cell != "" and not _is_plain(cell)))


def _is_plain(cell: Cell) -> bool:
    return isinstance(cell, float | int) or (
        isinstance(cell, str) and not cell.strip("0123456789.,+-eE ") and not cell.isspace()
    )


def _blanks(cells: Cells) -> Iterator[int]:
    if "" in cells:
        yield from (i for i, cell in enumerate(cells) if cell == "")


def _marked(cells: Cells) -> Iterator[int]:
    """Cells that start as a comment or a summary does."""
    if _all_numbers(cells):
        return
    joined = (
        cells.joined
        if isinstance(cells, Texts)
        else SEPARATOR.join(c if isinstance(c, str) else "" for c in cells)
    )
    row, at = 0, 0
    for match in _MARKED.finditer(joined := SEPARATOR + joined):
        row, at = row + joined.count(SEPARATOR, at, match.start()), match.start()
        yield row
