"""Typed numbers in SI, where a % sign may have been typed with them.

A typed 46% is stored as 0.46, and only the cell's format tells the two apart. CELL("format") reads that, but
Excel for the web and other programs lack it. So each reading has a test that says when it is in doubt.
"""

from ...units import Unit
from ...units.variable import Range
from ..workbook.book import ExcelFormula
from ..workbook.cells import NONE, WorkingsColumn
from .quantities import print_range_tests, to_si

# As stored: 1000 % where the unit invites a % sign, and 100 % in any other, such as g/100 g or ppm.
_LARGEST_IN_PERCENT, _LARGEST_OTHERWISE = 10, 1
UNREAD = (
    "this program cannot tell whether a % sign was typed; if so, clear the cell's format and type it without"
)


def is_scaled_ratio(unit: Unit) -> bool:
    """Return whether a number in this unit means something else once a % sign is typed after it."""
    return not any(unit.dimension) and unit.scale != 1


class Percentages:
    """Formulas that tell whether a cell is shown as a percentage, and whether this program can tell."""

    def __init__(self, column: WorkingsColumn) -> None:
        # CELL's codes depend on Excel's language, so the code is read from a cell that is known to have it.
        page = column.page
        percent, plain = (
            page.append_row(f"a number shown {way}", 0.5) for way in ("as a percentage", "plainly")
        )
        page.put(percent, 2, 0.5, digits="0%")
        code, other = (f'LEFT(CELL("format",{page.at(row, 2)}),1)' for row in (percent, plain))
        formula = ExcelFormula(f"IFERROR(IF({code}={other},{NONE},{code}),{NONE})")
        self._code = page.at(
            page.append_row("code of a percentage", formula, "“none” if formats cannot be read"), 2
        )
        self.unreadable = f"{self._code}={NONE}"

    def shows_percent(self, cell: str) -> str:
        """Return the test that a cell is formatted as a percentage. It is false if that cannot be read."""
        return f'IFERROR(LEFT(CELL("format",{cell}),1)={self._code},FALSE)'

    def read(self, cell: str, unit: Unit, converted: str = "") -> str:
        """Return the formula of a typed number in SI. `converted` is given where its unit can be changed."""
        value = converted or to_si(cell, unit)
        if is_scaled_ratio(unit) or (converted and not any(unit.dimension)):
            value = f"IF({self.shows_percent(cell)},{cell},{value})"
        return f"IF(ISNUMBER({cell}),{value},{NONE})"

    def print_doubt_test(self, cell: str, unit_text: str, bounds: Range) -> str:
        """Return the test that formats cannot be read, and that the cell may hold a typed percentage."""
        largest = _LARGEST_IN_PERCENT if "%" in unit_text else _LARGEST_OTHERWISE
        tests = [
            f"ISNUMBER({cell})",
            f"{cell}<>0",
            f"ABS({cell})<={largest}",
            *print_range_tests(cell, bounds),
        ]
        return f"IFERROR(AND({self.unreadable},{','.join(tests)}),FALSE)"
