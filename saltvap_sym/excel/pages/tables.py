"""The tables that sums run over, on a page where they can be changed."""

from collections.abc import Collection, Sequence

from ...datafiles.layout.titles import format_title
from ...language.scope import PRESENT
from ...sheet.data import Table
from ...units.values import parse_number
from ...units.variable import Range
from ..formulas.percentages import Percentages, is_scaled_ratio
from ..formulas.quantities import convert_for_input
from ..sums import SummedTable
from ..workbook.book import Page
from ..workbook.cells import WorkingsColumn
from .cases import OWN


class TableSheet:
    """The Tables sheet, and the workings that read its entries.

    `case` is the cell with the row of the drop-down, whose entries are `cases`.
    """

    def __init__(
        self, page: Page, column: WorkingsColumn, percentages: Percentages, cases: Sequence[str], case: str
    ) -> None:
        self.percentages = percentages
        self.page, self.column, self.cases, self.case = page, column, cases, case
        self.cells: dict[str, str] = {}
        self.faults: list[tuple[str, str]] = []
        self.doubts: list[str] = []  # tests that an entry may be a typed percentage, read as a plain number

    def add(self, summed: SummedTable, needed: Collection[str]) -> None:
        """Write a table, once for each case if they differ, and read its `needed` entries into SI."""
        page, length = self.page, summed.length
        if not page.cells:
            page.append_row(
                "The tables that the sums run over. Change a number, or clear a whole row to leave it out."
            )
        page.widths += [14] * (1 + len(summed.units) - len(page.widths))
        page.row += 1
        page.append_row(
            summed.name, *(format_title(name, unit) for name, unit in summed.units.items()), style="heading"
        )
        first, by_case = page.row, bool(summed.tables[1:])
        blocks = (
            zip([*self.cases, OWN], [*summed.tables, None], strict=True)
            if by_case
            else [("", summed.tables[0])]
        )
        for label, table in blocks:
            self._write_block(summed, label, table)
        columns = [page.at(first, at, page.row - 1) for at in range(2, 2 + len(summed.units))]
        sound = []
        for row in range(1, length + 1):
            entries = [
                f"INDEX({cells},({self.case}-1)*{length}+{row})" if by_case else page.at(first + row - 1, at)
                for at, cells in enumerate(columns, 2)
            ]
            sound.append(self._read_row(summed, row, entries, needed))
        advice = f"On the sheet Tables, a row of {summed.name} lacks a number."
        self.faults.append((f"NOT({self.column.put_test(f'{summed.name} is sound', sound)})", advice))

    def _write_block(self, summed: SummedTable, label: str, table: Table | None) -> None:
        rows, page = table.terms() if table is not None else [], self.page
        page.put(page.row, 1, label, "bold")
        for i in range(summed.length):
            for at, (name, unit) in enumerate(summed.units.items(), 2):
                value = None
                if i < len(rows):
                    text, own = rows[i][name]
                    value = convert_for_input(own.to_si(float(parse_number(text)[0])), unit)
                page.put(page.row, at, value, "input")
            page.row += 1

    def _read_row(self, summed: SummedTable, row: int, entries: list[str], needed: Collection[str]) -> str:
        """Read one row into the workings, and return the test that it is all numbers or all blank."""
        column, flag = self.column, summed.name_entry(PRESENT, row)
        numbers = column.join_parts("+", (f"IF(ISNUMBER({cell}),1,0)" for cell in entries)) or "0"
        self.cells[flag] = column.put_number(
            f"{summed.name} has row {row}", f"IF({numbers}={len(entries)},1,0)"
        )
        for (title, unit), cell in zip(summed.units.items(), entries, strict=True):
            if (name := summed.name_entry(title, row)) in needed:
                value = self.percentages.read(cell, unit)
                if is_scaled_ratio(unit):
                    self.doubts.append(self.percentages.print_doubt_test(cell, unit.text, Range()))
                if row > 1:
                    value = (
                        f"IF({self.cells[flag]}=1,{value},{self.cells.get(summed.name_entry(title, 1), 0)})"
                    )
                self.cells[name] = column.put_number(name, value, "from the sheet Tables")
        filled = column.join_parts("+", (f"COUNTA({cell})" for cell in entries)) or "0"
        return f"OR({self.cells[flag]}=1,{filled}=0)" if row > 1 else f"{self.cells[flag]}=1"
