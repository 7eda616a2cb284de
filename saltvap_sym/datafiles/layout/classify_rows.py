"""Tell a table's rows from the other lines of its file. Each line is kept, or named in a notice."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from enum import Enum

from ...patterns import compile_lazily
from ..cells import Cell, Row, cell_text, is_missing, is_number, is_value
from .header import find_known_names, is_rule
from .repeated_titles import RepeatedTitles
from .screening import COMMENT, find_suspect_rows
from .source import RowBlock, Source, as_column, format_line_numbers
from .summaries import SummaryDetector
from .titles import is_unit, normalise_name, parse_title

_SUMMARY_HEADING = compile_lazily(r"(?i)\W*(?:summary|statistics|zusammenfassung|statistik)\b")
_FAILED_READING = compile_lazily(
    r"(?i)#.*|(?:over|under|err|fail|ov?f|o\.?l\b|[bl][od][dlq]|lost|miss|tbd|bad|off).*"
)
_DATE = compile_lazily(r"\d+([-./])\d\d?\1\d|\d\d?:\d\d")


class SkipReason(Enum):
    """Why a line is left out."""

    BLANK = ""
    COMMENT = "a comment"
    NOTE = "text outside the columns"
    SUMMARY = "a summary or footer"
    TITLES = "the titles again"
    OTHER_TABLE = "another table"


class RowClassifier:
    """A filter that keeps a table's rows, and records why each other line is left out.

    `ours` are the places of the columns that are read, and `names` are all the variables.
    """

    def __init__(self, source: Source, ours: Collection[int], names: Collection[str]) -> None:
        self.source, self.ours, self.known = source, sorted(ours), set(map(normalise_name, names))
        self.left_out: dict[SkipReason, list[int]] = defaultdict(list)
        self.hidden: list[int] = []
        self.previous: SkipReason | None = SkipReason.TITLES  # of the line before, or None if that was a row
        self.started = False
        self.within: SkipReason | None = None  # another table, or a summary under its heading
        rows = [row for row in source.sample if len(row) > self.ours[0] and is_value(row[self.ours[0]])]
        self.first_column = next(
            (at for at, c in enumerate(source.columns) if c.title or _has_text_in_column(rows, at)), 0
        )
        self.titles = RepeatedTitles(source.columns, self.ours)
        self.summaries = SummaryDetector(self.first_column, rows[0] if rows else None)
        self.summed = {line for line, at in source.summaries if at in ours}
        # Samples may be called #1, #2 and so on.
        firsts = [cell_text(row[self.first_column]) for row in rows]
        hashed = sum(text.startswith("#") for text in firsts)
        self.hash_is_label = 2 * hashed > len(firsts) and not any(map(is_value, firsts))

    def filter_rows(self, block: RowBlock) -> RowBlock:
        """Return the block's rows, without its other lines."""
        doubtful = find_suspect_rows(block, self.ours, self.first_column)
        if self.summed:
            doubtful.update(i for i, line in enumerate(block.lines) if line in self.summed)
        if doubtful or self.previous or self.titles.has_new_units:
            block = self._filter_by_line(block, doubtful)
        if self.source.hidden_lines:
            self.hidden += [line for line in block.lines if line in self.source.hidden_lines]
        return block

    def _filter_by_line(self, block: RowBlock, doubtful: set[int]) -> RowBlock:
        kept, changed = [], {}
        for i, line in enumerate(block.lines):
            if i in doubtful or self.previous:
                self.previous = self._classify_line(block, i)
            if self.previous:
                self.left_out[self.previous].append(line)
                continue
            self.started = True
            kept.append(i)
            if self.titles.has_new_units:
                changed[i] = self.titles.append_new_units(block.row(i))
        if len(kept) == len(block.lines) and not changed:
            return block
        columns = [
            as_column([changed[i][at] if i in changed else cells[i] for i in kept])
            for at, cells in enumerate(block.columns)
        ]
        beyond = {new: block.beyond[old] for new, old in enumerate(kept) if old in block.beyond}
        return RowBlock([block.lines[i] for i in kept], columns, beyond)

    def _classify_line(self, block: RowBlock, i: int) -> SkipReason | None:
        def following() -> Iterator[Row]:
            return map(block.row, range(i + 1, len(block.lines)))

        row, line = [*block.row(i), *block.beyond.get(i, ())], block.lines[i]
        texts = [text for text in map(cell_text, row) if text]
        if not texts:
            self.within = None if self.within is SkipReason.SUMMARY else self.within
            return SkipReason.BLANK
        if not any(map(is_number, row)) and self._accept_titles_or_units(row, line):
            self.within = None
            return SkipReason.TITLES
        if self.within:
            return self.within
        is_comment = re.match(COMMENT, cell_text(row[self.first_column]))
        if is_comment and not (self.hash_is_label and self._has_reading(row)):
            return SkipReason.COMMENT
        if is_rule(row):
            return SkipReason.NOTE
        apart = self.started and self.previous not in (None, SkipReason.COMMENT, SkipReason.TITLES)
        if self.started and not any(map(is_value, row)):
            self.within = self._classify_heading(row, texts, apart)
            if self.within:
                return self.within
        if self.started and (line in self.summed or self.summaries.is_summary(row, apart, following)):
            return SkipReason.SUMMARY
        return SkipReason.NOTE if not self._has_reading(row) and self._is_note(row, texts, apart) else None

    def _accept_titles_or_units(self, row: Row, line: int) -> bool:
        elsewhere = self.within is SkipReason.OTHER_TABLE
        if self.titles.accept_titles(row, line, whole=elsewhere):
            return True
        return not elsewhere and self.titles.accept_units(row, line, self.previous is SkipReason.TITLES)

    def _classify_heading(self, row: Row, texts: list[str], apart: bool) -> SkipReason | None:
        """Return what a line with no values is the heading or the titles of, if anything."""
        if len(texts) == 1 and _SUMMARY_HEADING.match(texts[0]):
            return SkipReason.OTHER_TABLE
        if self.summaries.is_heading(row) and not self.summaries.are_cases:
            return SkipReason.SUMMARY
        words = [row[at] for at in self.ours if _is_word(row[at])]
        titled = find_known_names(words, self.known) or any(
            is_unit(parse_title(cell).unit or "?") for cell in words
        )
        if titled and (len(texts) > 1 or len(self.source.columns) == 1):
            return SkipReason.OTHER_TABLE
        return SkipReason.OTHER_TABLE if apart and words and len(texts) > 1 else None

    def _is_note(self, row: list[Cell], texts: list[str], apart: bool) -> bool:
        """Return whether a line with no reading is words, and not a row whose readings failed."""
        first, words = row[self.first_column], any(_is_word(row[at]) for at in self.ours)
        has_values = any(map(is_value, row))
        if is_missing(first):
            return words and not has_values and not self.started and self.first_column not in self.ours
        if is_value(first):
            return False
        short, long = row[len(self.source.columns) - 1] is None, len(row) > len(self.source.columns)
        return short or (long and not has_values) or (apart and (words or len(texts) == 1))

    def _has_reading(self, row: Row) -> bool:
        return any(is_value(row[at]) and not _DATE.match(cell_text(row[at])) for at in self.ours)

    @property
    def notices(self) -> list[str]:
        """What the user should know of the lines so far: those left out, joined, hidden or in new units."""
        name = self.source.name
        found = [
            f"{name}: left out, as {kind.value}: {format_line_numbers(lines)}"
            for kind, lines in self.left_out.items()
            if kind is not SkipReason.BLANK
        ]
        if changes := self.titles.lines:
            found.append(
                f"{name}: the rows after {format_line_numbers(changes)} are read in the units given there"
            )
        if self.source.run_on:
            found.append(
                f"{name}: joined, by cells in quotation marks that run on: "
                f"{format_line_numbers(self.source.run_on)}"
            )
        if self.hidden:
            found.append(
                f"{name}: hidden in the workbook, and read all the same: {format_line_numbers(self.hidden)}"
            )
        return found


def _is_word(cell: Cell) -> bool:
    return not is_missing(cell) and not _FAILED_READING.fullmatch(cell_text(cell))


def _has_text_in_column(rows: list[Row], at: int) -> bool:
    return any(cell_text(cell) for row in rows for cell in row[at : at + 1])
