"""Columns that only spaces set apart."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from ..cells import is_number

_WORD = r'"[^"]*"|(?:\[[^\]]*\]|\([^)]*\)|\S)+'
_MOMENT = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\d\d\S*(?: [AP]M\b)?"
_UNIT_AFTER = r"(?: (?:\[[^\]]*\]|\([^)]*\))(?!\S))?"
# A unit in brackets belongs to the title before it, unless that is itself a unit.
_CELL = rf"[\[(](?:[^\])]*[\])]\S*)|(?:{_WORD})(?: ± \S+)?{_UNIT_AFTER}"
_WIDE_CELL = r"\S+(?: \S+)*"
_SIGN = r"(?<!\S)[-+] +\d\S*"  # as balances print it


class Spacing(NamedTuple):
    """A way to split lines at spaces.

    `extents` are where each column lies in a line, if the columns are aligned.
    """

    cell: re.Pattern[str]
    width: int
    extents: Sequence[tuple[int, int]]

    def split(self, line: str) -> list[str]:
        """Return a line's cells.

        If their number is wrong, each goes to the column that it lies in, if it can.
        """
        line = line.expandtabs()
        found = list(self.cell.finditer(line))
        if len(found) == self.width + 1 and found[0][0] == "#" and not is_number(found[1][0]):
            found = found[1:]  # titles behind a comment sign
        cells = [match[0].strip('"') for match in found]
        if len(found) == self.width or not found or line.lstrip().startswith("#"):
            return cells
        placed = [""] * self.width
        for match, cell in zip(found, cells, strict=True):
            under = [i for i, (a, b) in enumerate(self.extents) if match.start() < b and match.end() > a]
            if len(under) != 1 or (placed[under[0]] and is_number(placed[under[0]])):
                return cells
            placed[under[0]] = f"{placed[under[0]]} {cell}".strip()
        return placed


def find_spacings(lines: Sequence[str]) -> list[Spacing]:
    """Return the ways to split these lines, the likelier first: only at two or more spaces, or at any."""
    lines = [line.expandtabs().rstrip() for line in lines]
    signed = any(re.search(r"(?<!\S)\+ +\d", line) for line in lines)
    crowded = any(re.search(r"(?<!\S)[-+]?\d[\d.,eE+-]* [-+]?\d[\d.,eE+-]*(?!\S)", line) for line in lines)
    patterns = [f"{_MOMENT}|{_CELL}", _CELL]
    patterns = patterns if crowded else [_WIDE_CELL, *patterns]
    patterns = [f"{_SIGN}|{pattern}" if signed else pattern for pattern in patterns]
    return [spacing for pattern in patterns if (spacing := _infer_spacing(lines, re.compile(pattern)))]


def _infer_spacing(lines: Sequence[str], cell: re.Pattern[str]) -> Spacing | None:
    cells = [list(cell.finditer(line)) for line in lines]
    numeric = [any(is_number(m[0]) for m in found) and found[0][0][0] != "#" for found in cells]
    runs = [list(run) for is_numeric, run in groupby(range(len(lines)), numeric.__getitem__) if is_numeric]
    if not runs:
        return None
    body = max(runs, key=len)
    above = range(max(0, body[0] - 3), body[0])
    counts = [len(cells[i]) for i in body]
    padded = any("  " in lines[i] or lines[i].startswith(" ") for i in body)
    usual = max(sorted(set(counts), reverse=True), key=counts.count)
    # Titles say best how many columns there are, since any row may have a blank.
    widths = [*(len(cells[i]) for i in above if len(cells[i]) >= usual), max(counts), usual]
    for width in widths if padded else ():
        full = [cells[i] for i in (*above, *body) if len(cells[i]) == width]
        extents = [(min(m.start() for m in c), max(m.end() for m in c)) for c in zip(*full, strict=True)]
        spacing = Spacing(cell, width, extents)
        aligned = all(left[1] < right[0] for left, right in pairwise(extents))
        if aligned and all(len(spacing.split(lines[i])) == width for i in body):
            return spacing
    return Spacing(cell, usual, ())
