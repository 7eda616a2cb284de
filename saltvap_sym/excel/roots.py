"""The engine's root search, in ordinary cells: no macro, and no circular reference.

The domain is cut at the same edges and turning points. A scan over those and over the orders of magnitude
finds each change of sign, and bisection on a logarithmic scale closes in on it.
"""

import re
from dataclasses import dataclass, field, replace

import sympy as sp

from ..formula.text import decimals, formula_text, unguarded
from ..formula.trees import Expr, size
from ..variable import Range
from .book import NONE, Code, Column, Page
from .curves import Curves
from .printer import Printer, Unprintable, number
from .separators import Closed, Finder, Knots, RootSearch, Scanned, Separated

_HALVINGS = 56
_MOST_ROOTS = 6
_MOST_CELLS = 8_000
_LARGEST_SLOPE = 400  # in nodes; beyond it the scan goes without turning points
_LARGEST_LINK = 120
_FAR = 1e101
_DECADES = (0, 1, 2, 3, 4, 6, 9, 13, 20, 30, 45, 60, 80, 100)
# An odd factor keeps the grid off the round numbers at which roots like to sit.
_SIZES = sorted({float(f"1.013e{sign * power}") for power in _DECADES for sign in (1, -1)})
_EDGE = 1e-14


@dataclass
class Found:
    """`doubts` are formulas that are true when there are more roots than cells for them."""

    roots: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    scanned: bool = False  # whether some turning points rest on a scan alone


class Search:
    def __init__(
        self,
        search: RootSearch,
        printer: Printer,
        column: Column,
        page: Page,
        curves: Curves,
        typical: float | None,
    ) -> None:
        self.search, self.column, self.page, self.curves = search, column, page, curves
        self.overflow = Column(curves.book.page("SearchParts", [34, 24]))
        self.name, self.typical = search.name, abs(typical or 1.0)
        parts = {
            symbol: column.number(f"constant part {symbol}", printer(expr), formula_text(decimals(expr)))
            for symbol, expr in search.constants.items()
        }
        self.printer = printer.having(parts)
        self.found, self.budget = Found(), len(page.cells) + _MOST_CELLS
        self.templates: dict[Expr, list[str]] = {}
        self.parts: dict[str, str] = {}
        self.edges: list[str] = []
        self.turns: list[str] = []

    def at(self, expr: Expr, x: str) -> str:
        if expr not in self.templates:
            self.templates[expr] = self.template(expr)
        cells = [x]
        for template in self.templates[expr]:
            text = re.sub(r"«(\d+)»", lambda match: cells[int(match[1])], template)
            if template is not self.templates[expr][-1]:
                if text not in self.parts:
                    self.parts[text] = self.overflow.number(f"part of a formula for {self.name}", text)
                cells.append(self.parts[text])
        return text

    def template(self, expr: Expr) -> list[str]:
        """The formula with a gap for the unknown, after any parts of it that need cells of their own."""
        parts: dict[str, str] = {}
        printer = replace(self.printer.having({self.name: "«0»"}), spill=None)
        if len(text := printer(expr)) > 2_500:
            text = replace(
                printer, spill=lambda part: parts.setdefault(part, f"«{len(parts) + 1}»"), longest=250
            )(expr)
        return [*parts, text]

    def terms(self, x: str, expr: Expr) -> str:
        """The size of the terms, which unlike the rounding error stays modest beside a pole."""
        return "+".join(f"ABS({self.at(term, x)})" for term in sp.Add.make_args(expr))

    def run(self, bounds: Range) -> Found:
        self.signed = bounds.low < 0
        lows, highs = [number(max(bounds.low, -_FAR))], [number(min(bounds.high, _FAR))]
        for intercept, slope in self.search.lines:
            edge, rise = self.printer(-intercept / slope), self.printer(slope)
            lows += [edge if slope.is_positive else f"IF({rise}>0,{edge},{lows[0]})"] * (
                not slope.is_negative
            )
            highs += [edge if slope.is_negative else f"IF({rise}<0,{edge},{highs[0]})"] * (
                not slope.is_positive
            )
        self.low = self.column.number(
            f"least {self.name}", f"MAX({','.join(lows)})", "from its bounds and the equation"
        )
        self.high = self.column.number(f"greatest {self.name}", f"MIN({','.join(highs)})")
        for finders in self.search.edges:
            for finder in finders:
                points = self.points(finder)
                self.edges, self.turns = self.edges + points, []
        self.found.roots = self.points(self.search.main)
        return self.found

    def points(self, finder: Finder) -> list[str]:
        match finder:
            case Closed():
                label = f"turning point or edge of {self.name}"
                return [
                    self.column.number(label, self.printer(b), formula_text(decimals(unguarded(b))))
                    for b in finder.branches
                ]
            case Knots():
                return self.curves.knots(finder.curve)
            case Scanned():
                self.found.scanned = True
                slope = finder.function.slope
                return self.roots(slope, 3, dense=True) if size(slope) < _LARGEST_SLOPE else []
        assert isinstance(finder, Separated)
        for separator in finder.separators if _modest(finder) else [Scanned(finder.function)]:
            points = self.points(separator)
            self.turns = self.turns + points
        most = min(_MOST_ROOTS, len(self.edges) + len(self.turns) + 1)
        return self.roots(
            finder.function.expr, min(most, 4) if self.found.scanned else most, self.found.scanned
        )

    def grid(self, dense: bool) -> list[float | str]:
        sizes = [
            *_SIZES,
            *(
                float(f"{self.typical * 1.2**i:.3g}") * 1.0001
                for i in (range(-15, 16) if dense else (-5, -2, 2, 5))
            ),
        ]
        shares = [i / 16 for i in range(1, 16)] if dense else []
        beside = [f"{x}{sign}ABS({x})*{number(_EDGE)}" for x in self.edges for sign in "-+"]
        inward = [
            f"{self.low}+ABS({self.low})*{number(_EDGE)}",
            f"{self.high}-ABS({self.high})*{number(_EDGE)}",
        ]
        spread = [f"{self.low}+({self.high}-{self.low})*{share}" for share in shares]
        return [*sizes, *(-x for x in sizes if self.signed), *inward, *beside, *spread]

    def roots(self, expr: Expr, most: int, dense: bool) -> list[str]:
        page, left = self.page, len(self.page.widths) + 1
        trial, touch, x, sign, count = range(left, left + 5)
        page.widths += [13] * (5 + most) + [3]
        page.put(1, left, f"{self.name}, such that 0 = {formula_text(decimals(expr))}")
        titles = ["points to try", "a root itself", "in order", "sign there", "roots so far"]
        for column, title in enumerate([*titles, *(f"root {i + 1}" for i in range(most))], left):
            page.put(2, column, title, "heading")

        def put(row: int, column: int, formula: str, otherwise: str = NONE) -> str:
            return page.put(row, column, Code(f"IFERROR({formula},{otherwise})"))

        special = [self.low, self.high, *self.edges, *self.turns, *["0"] * self.signed]
        points = [*special, *self.grid(dense)]
        first, last = 4, 3 + len(points)
        for row, point in enumerate(points, first):
            value = f"({point})" if isinstance(point, str) else number(point)
            cell = put(row, trial, f"IF(AND({value}-{self.low}>=0,{self.high}-{value}>=0),{value},NA())")
            if row - first < len(special):
                # A root at a bound or at a turning point need not change the sign.
                zero = f"ABS({self.at(expr, cell)})<=2E-15*({self.terms(cell, expr)})"
                put(row, touch, f"IF(AND(ABS({cell})<{number(_FAR / 2)},{zero}),{cell},NA())")
        touches = page.at(first, touch, first + len(special) - 1)
        page.put(first - 1, sign, "none")
        page.put(first - 1, count, 0)
        for row in range(first, last + 1):
            here, before = (
                put(row, x, f"SMALL({page.at(first, trial, last)},{row - first + 1})"),
                page.at(row - 1, sign),
            )
            # Any other exact zero is rounding or underflow, and keeps the sign before it.
            now = put(
                row,
                sign,
                f"IF(ISNUMBER(MATCH({here}+0,{touches},0)),0,"
                f"CHOOSE(SIGN({self.at(expr, here)})+2,-1,{before},1))",
            )
            page.put(
                row,
                count,
                Code(
                    f"{page.at(row - 1, count)}+IFERROR(IF({now}=0,"
                    f"IF({before}=0,0,1),IF({now}*{before}<0,1,0)),0)"
                ),
            )
        if len(page.cells) + len(self.parts) > self.budget:
            raise Unprintable(f"the search for {self.name} would take more than {_MOST_CELLS:,} cells")
        self.found.doubts.append(f"{page.at(last, count)}>{most}")
        xs, signs, counts = (page.at(first, column, last) for column in (x, sign, count))
        roots = []
        for i, column in enumerate(range(count + 1, count + 1 + most), 1):
            place = put(3, column, f"MATCH({i},{counts},0)")
            end, direction = f"INDEX({xs},{place})", f"INDEX({signs},{place})"
            width = put(4, column, f"IF({direction}=0,0,{direction}*LN({end}/INDEX({xs},{place}-1)))")
            cell = put(5, column, f"{end}*EXP(-{direction}*{width}/2)")
            for step in range(2, _HALVINGS + 1):
                cell = put(
                    4 + step, column, f"{cell}*EXP(-SIGN({self.at(expr, cell)})*{width}/2^{step})", cell
                )
            roots.append(cell)
        return roots


def _modest(finder: Separated, depth: int = 4) -> bool:
    """Whether the chain of derivatives that separates the roots is short enough for cells."""
    inner = [other for other in finder.separators if isinstance(other, Separated)]
    return all(
        depth and size(other.function.expr) < _LARGEST_LINK and _modest(other, depth - 1) for other in inner
    )
