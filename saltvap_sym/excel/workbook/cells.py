"""Where formulas go: down a page, or into a loop that repeats them. Loops may stand inside loops."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, product

from openpyxl.utils import get_column_letter as letter

from ...planning.matching import find_reachable
from .book import ExcelFormula, Page, replace_references
from .rules import COLUMNS, UnprintableError

NONE = '"none"'  # where there is no number: text, so that any arithmetic on it fails in turn
_LONGEST_LIST, _MOST_PARTS = 3_000, 40
_FAULTS_AT_ONCE = 6
# Of one width, since a formula's length decides where it is split, and must not depend on earlier exports.
_SERIALS = map("{:04x}".format, cycle(range(16**4)))

# One cell of the sheet Workings, by its place or its name. None is blank, so a copy of it means the same.
_WORKING = re.compile(r"\bWorkings!\$B\$\d+(?![\d:])|(?<![\w.])si_[\w.]+")

Address = Callable[[int, int], str]  # of a loop's cell, by its column and its turn


class CellSink(ABC):
    """A place to which labelled formulas are added: a column of workings, or a loop."""

    @abstractmethod
    def put(self, label: str, formula: str, algebra: str = "") -> str:
        """Add a cell with this formula, and return its reference."""

    @abstractmethod
    def place_loop(self, loop: "Loop") -> Address:
        """Write all the turns of a loop, and return the function that gives the address of each cell."""

    def put_number(self, label: str, formula: str, algebra: str = "") -> str:
        """Add a cell that holds the formula's value, or "none" for an error, and return its reference."""
        return self.put(label, f"IFERROR({formula},{NONE})", algebra)

    def put_test(self, label: str, conditions: Sequence[str], algebra: str = "") -> str:
        """Add a cell that is true if all the conditions can be worked out and are true.

        Return its reference.
        """
        return self.put(label, f"IFERROR({self.join_parts(',', conditions, 'AND') or 'TRUE'},FALSE)", algebra)

    def join_parts(self, sign: str, parts: Iterable[str], function: str = "") -> str:
        """Return a sum, a text or a function of many parts, by way of further cells if it is long."""
        groups: list[list[str]] = [[]]
        for part in parts:
            if groups[-1][_MOST_PARTS:] or (
                groups[-1][1:] and len("".join([*groups[-1], part])) > _LONGEST_LIST
            ):
                groups.append([])
            groups[-1].append(part)
        texts = [f"{function}({sign.join(g)})" if function and g[1:] else sign.join(g) for g in groups]
        if not texts[1:]:
            return texts[0]
        otherwise = "FALSE" if function in ("AND", "OR") else NONE
        cells = [self.put("part of a formula below", f"IFERROR({text},{otherwise})") for text in texts]
        return self.join_parts(sign, cells, function)

    def put_first_fault(self, label: str, faults: Sequence[tuple[str, str]]) -> str:
        """Return a cell with the text of the first fault whose test is true, or with an empty text."""
        cell = '""'
        for start in range(0, len(faults), _FAULTS_AT_ONCE):
            earlier = [(f'{cell}<>""', cell)] if start else []
            cell = self.put(label, nest_ifs([*earlier, *faults[start : start + _FAULTS_AT_ONCE]]))
        return cell


def nest_ifs(faults: Sequence[tuple[str, str]]) -> str:
    """Return nested IFs that give the text of the first true test, or else an empty text."""
    return "".join(f"IF({test},{text}," for test, text in faults) + '""' + ")" * len(faults)


class WorkingsColumn(CellSink):
    """Workings down a page: a label, a value, and the algebra beside it. Its loops go on a page of tables."""

    def __init__(self, page: Page, tables: Page) -> None:
        self.page, self.tables = page, tables

    def put(self, label: str, formula: str, algebra: str = "") -> str:
        """Add a row with the label, the formula and the algebra, and return the formula's reference."""
        return self.page.at(self.page.append_row(label, ExcelFormula(formula), algebra), 2)

    def add_heading(self, text: str) -> None:
        """Add a heading, after an empty row."""
        self.page.row += 1
        self.page.append_row(text, "", "", style="heading")

    def place_loop(self, loop: "Loop") -> Address:
        """Write a loop on the page of tables with a row for each turn, and return its cells' addresses."""
        page = self.tables
        if len(loop.columns) > COLUMNS:
            raise UnprintableError(f"it would take more than Excel's {COLUMNS:,} columns")
        top, copies = page.row, dict[str, str]()
        page.row += 1
        page.append_row(loop.title)
        page.append_row(*(column.label for column in loop.columns), style="heading")
        rows = loop.rows = range(page.row, page.row + loop.turns)
        page.row += loop.turns

        def relative(column: int, turn: int) -> str:
            return f"{page.title}!{letter(column + 1)}{rows[turn]}"

        def absolute(column: int, turn: int) -> str:
            return page.at(rows[turn], column + 1)

        def copy_of(match: re.Match[str]) -> str:
            if (reference := match[0]) not in copies:
                if len(copies) + 2 > COLUMNS:
                    raise UnprintableError(f"it would take more than Excel's {COLUMNS:,} columns")
                page.put(top, 1, "copied for use below")
                copies[reference] = page.put(top, len(copies) + 2, ExcelFormula(reference))
            return copies[reference]

        def fill_formula(at: int, turn: int) -> str:
            # Reading copies on its own sheet, a formula can be shared, which keeps the file small.
            return replace_references(loop.formula(at, turn, relative, absolute), _WORKING, copy_of)

        # LibreOffice works out a filled column in one go, and gets it wrong if it feeds back into itself.
        recurrent = loop.find_recurrent_columns()
        for at, column in enumerate(loop.columns):
            if at in recurrent or loop.varies(column):
                for turn, row in enumerate(rows):
                    page.put(row, at + 1, ExcelFormula(loop.formula(at, turn, absolute, absolute)))
            else:
                page.fill(rows, at + 1, partial(fill_formula, at))
        return absolute


@dataclass
class _LoopColumn:
    """A column of a loop, with one formula for every turn or one for each.

    After a `first`, the formula reads the turn before.
    """

    label: str
    formula: str | Sequence[str] = ""
    first: str = ""
    recurrent: bool = False


class Loop(CellSink):
    """Formulas that are worked out in each of several turns. Its references are marks until it is closed."""

    def __init__(self, outside: CellSink, title: str, turns: int) -> None:
        self.outside, self.title, self.turns = outside, title, turns
        self.columns: list[_LoopColumn] = []
        self.rows = range(0)  # on its page, unless it is inside another loop
        self._inner: list[range] = []  # the columns that other loops fill
        self._serial = next(_SERIALS)
        self._marks = re.compile(f"\x01{self._serial}:([^\x02]+)\x02")
        self.turn, self.row = self._mark("turn"), self._mark("row")  # the first turn is 1

    def _mark(self, what: object) -> str:
        return f"\x01{self._serial}:{what}\x02"

    def _add_column(self, series: _LoopColumn) -> str:
        self.columns.append(series)
        return self._mark(len(self.columns) - 1)

    def _index(self, cell: str) -> int:
        return int(self._marks.findall(cell)[0])

    def put(self, label: str, formula: str, algebra: str = "") -> str:
        """Add a column with the same formula in every turn, and return its mark. `algebra` is not shown."""
        return self._add_column(_LoopColumn(label.strip(), formula))

    def put_each(self, label: str, formulas: Iterable[str]) -> str:
        """Add a column with a formula for each turn, where an error gives "none", and return its mark."""
        return self._add_column(_LoopColumn(label, [f"IFERROR({formula},{NONE})" for formula in formulas]))

    def declare_carried(self, label: str, first: str = "") -> str:
        """Add a column that depends on the turn before, and return its mark.

        `carry` gives its formula later. After a `first` value, that formula reads the turn before.
        """
        return self._add_column(_LoopColumn(label, first=first, recurrent=True))

    def carry(self, cell: str, formula: str) -> None:
        """Set the formula of a column that `declare_carried` added."""
        self.columns[self._index(cell)].formula = formula

    def previous_value(self, cell: str, at_first: str) -> str:
        """Return the mark of a carried cell in the turn before, which is `at_first` in the first turn."""
        return self._mark(f"{self._index(cell)} before {at_first}")

    def column_range(self, cell: str, start: int = 0, stop: int = 0) -> str:
        """Return the mark of the range of a cell's turns. Outside the loop it must go through `at`."""
        return self._mark(f"{self._index(cell)} {start} {(stop or self.turns) - 1}")

    def close(self) -> None:
        """Write the loop into the place that it stands in, after which `at` can be used."""
        self._address = self.outside.place_loop(self)

    def at(self, formula: str, turn: int = -1) -> str:
        """Return a formula about the loop's cells in one turn, by default the last, for use outside it.

        The loop must be closed.
        """
        return self._resolve_marks(formula, turn % self.turns, self._address, self._address)

    def find_recurrent_columns(self) -> set[int]:
        """Return the columns that depend on an earlier turn."""
        readers: dict[int, list[int]] = {at: [] for at in range(len(self.columns))}
        for at, series in enumerate(self.columns):
            for mark in set(self._marks.findall("".join(series.formula))) - {"turn", "row"}:
                readers[int(mark.split()[0])].append(at)
        return find_reachable([at for at, series in enumerate(self.columns) if series.recurrent], readers)

    def varies(self, series: _LoopColumn) -> bool:
        """Return whether a column's formula differs from turn to turn in more than its references."""
        return not isinstance(series.formula, str) or self.turn in series.formula

    def formula(self, column: int, turn: int, relative: Address, absolute: Address) -> str:
        """Return the formula of a column in one turn, with references in place of this loop's marks."""
        series = self.columns[column]
        if series.first and not turn:
            return series.first
        text = series.formula if isinstance(series.formula, str) else series.formula[turn]
        return self._resolve_marks(text, turn - bool(series.first), relative, absolute)

    def _resolve_marks(self, formula: str, turn: int, relative: Address, absolute: Address) -> str:
        def resolve(mark: str) -> str:
            if mark in ("turn", "row"):
                return str(turn + 1 if mark == "turn" else self.rows[turn])
            place, is_before, at_first = mark.partition(" before ")
            column, *ends = map(int, place.split())
            if is_before:
                return relative(column, turn - 1) if turn else at_first
            if not ends:
                return relative(column, turn)
            return f"{absolute(column, ends[0])}:{absolute(column, ends[1]).rpartition('!')[2]}"

        pieces = self._marks.split(formula)
        resolved = {mark: resolve(mark) for mark in set(pieces[1::2])}
        pieces[1::2] = map(resolved.__getitem__, pieces[1::2])
        return "".join(pieces)

    def place_loop(self, loop: "Loop") -> Address:
        """Unroll an inner loop into columns of this one, and return its cells' addresses."""
        start = len(self.columns)
        if start + len(loop.columns) * loop.turns > COLUMNS:
            raise UnprintableError(f"it would take more than Excel's {COLUMNS:,} columns")

        # A range needs its cells side by side: the turns of one column, or the columns of an inner loop.
        groups = [range(at, at + 1) for at in range(len(loop.columns))]
        for group in loop._inner:
            groups[group.start : group.stop] = [group] * len(group)

        def address(column: int, turn: int) -> str:
            group = groups[column]
            return self._mark(start + group.start * loop.turns + turn * len(group) + column - group.start)

        for group in dict.fromkeys(groups):
            for turn, at in product(range(loop.turns), group):
                self.put(f"{loop.columns[at].label} {turn + 1}", loop.formula(at, turn, address, address))
        self._inner.append(range(start, len(self.columns)))
        return address
