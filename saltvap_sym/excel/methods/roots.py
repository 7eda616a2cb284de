"""A root search in one unknown, in ordinary cells: no macro, and no circular reference.

The domain is cut at its edges and turning points. A scan over those and over the orders of magnitude
finds each change of sign, and bisection on a logarithmic scale closes in on it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy as sp

from ...symbolic.removable import remove_singularities
from ...symbolic.trees import Expr, size
from ...units.variable import Range
from ..formulas.curves import CurveSheet
from ..formulas.printer import FormulaPrinter, format_algebra, print_number
from ..workbook.cells import NONE, Loop
from .separators import ClosedFormPoints, Knots, PointFinder, RootSearchPlan, ScannedPoints, SeparatedRoots

_HALVINGS = 56
_MOST_ROOTS, _MOST_SCANNED, _MOST_TURNS = 6, 4, 3
# In nodes. Beyond the first, the scan goes without turning points.
_LARGEST_SLOPE, _LARGEST_LINK = 400, 120
_FAR = 1e101
_DECADES = (0, 1, 2, 3, 4, 6, 9, 13, 20, 30, 45, 60, 80, 100)
# An odd factor keeps the grid off the round numbers at which roots like to sit.
_SIZES = sorted({float(f"1.013e{sign * power}") for power in _DECADES for sign in (1, -1)})
_PARTS = 32  # of a finite domain, in a scan without all the turning points
_EDGE = 1e-14
_ZERO = 2e-15  # beside the terms


@dataclass
class RootCells:
    """The cells of the roots that a search finds.

    `overflows` are formulas that are true when there are more roots than cells for them.
    """

    roots: list[str] = field(default_factory=list)
    overflows: list[str] = field(default_factory=list)
    scanned: bool = False  # whether some turning points rest on a scan alone


class RootFinder:
    """The cells that search for the roots of one equation, by a RootSearchPlan.

    Making one writes the cells for the ends and the edges of the domain.
    """

    def __init__(
        self,
        search: RootSearchPlan,
        printer: FormulaPrinter,
        curves: CurveSheet,
        bounds: Range,
        typical: float | None,
    ) -> None:
        self.search, self.curves, self.sink, self.bounds = search, curves, printer.sink, bounds
        self.name, self.start = search.name, typical or 1.0
        self.printer = printer.bind_cells(
            {
                name: printer.cell(remove_singularities(expr), f"constant part {name}")
                for name, expr in search.constants.items()
            }
        )
        self.found = RootCells()
        self.edges: list[str] = []
        self.turns: list[str] = []
        self._write_domain()
        for finder in (finder for finders in search.edges for finder in finders):
            points = self._write_points(finder)
            self.edges, self.turns = self.edges + points, []

    def _write_domain(self) -> None:
        lows, highs = [print_number(max(self.bounds.low, -_FAR))], [print_number(min(self.bounds.high, _FAR))]
        for intercept, slope in self.search.lines:
            edge, rise = f"{self.printer(-intercept / slope)}+0", self.printer(slope)
            if not slope.is_negative:
                lows.append(edge if slope.is_positive else f"IF({rise}>0,{edge},{lows[0]})")
            if not slope.is_positive:
                highs.append(edge if slope.is_negative else f"IF({rise}<0,{edge},{highs[0]})")
        why = "from its bounds and the equation"
        self.low = self.sink.put_number(f"least {self.name}", self.sink.join_parts(",", lows, "MAX"), why)
        self.high = self.sink.put_number(f"greatest {self.name}", self.sink.join_parts(",", highs, "MIN"))

    def run(self) -> RootCells:
        """Write the search, and return the cells of its roots."""
        self.found.roots = self._write_points(self.search.main)
        return self.found

    def write_turning_points(self) -> "RootFinder":
        """Write the turning points but no roots, and return this finder."""
        self._write_separators(self.search.main)
        return self

    def list_scan_points(self) -> list[str]:
        """Return the formulas of points within the domain, among which the function has its extremes."""
        return self._mask_outside_domain([*self._critical_points, *self._make_grid()])

    def bind_unknown(self, x: str, loop: Loop | None = None) -> FormulaPrinter:
        """Return a printer for which the unknown is the cell x, and that writes into `loop` if given."""
        return self.printer.bind_cells({self.name: x}, loop)

    def _write_points(self, finder: PointFinder) -> list[str]:
        match finder:
            case ClosedFormPoints():
                return [
                    self.printer.cell(x, f"turning point or edge of {self.name}") for x in finder.branches
                ]
            case Knots():
                return self.curves.knots(finder.curve)
            case ScannedPoints():
                self.found.scanned = True
                function = finder.function
                small = size(function.expr) < _LARGEST_SLOPE and size(function.slope) < _LARGEST_SLOPE
                return self._write_roots(function.slope, _MOST_TURNS) if small else []
        self._write_separators(finder)
        most = min(_MOST_ROOTS, len(self.edges) + len(self.turns) + 1)
        if self.found.scanned:
            most = min(_MOST_ROOTS, max(_MOST_SCANNED, 2 + len(self.edges)))
        return self._write_roots(finder.function.expr, most)

    def _write_separators(self, finder: SeparatedRoots) -> None:
        for separator in finder.separators if _is_small_enough(finder) else [ScannedPoints(finder.function)]:
            points = self._write_points(separator)
            self.turns = self.turns + points

    @property
    def _critical_points(self) -> list[str]:
        zero = ["0"] if self.bounds.low < 0 < self.bounds.high else []
        return [self.low, self.high, *self.edges, *self.turns, *zero]

    def _make_grid(self) -> list[str]:
        dense, (low, high) = self.found.scanned, self.bounds
        powers = range(-15, 16) if dense else (-5, -2, 2, 5)
        sizes = [*_SIZES, *(float(f"{abs(self.start) * 1.2**i:.3g}") * 1.0001 for i in powers)]
        fixed = [print_number(x) for x in (*sizes, *(-x for x in sizes)) if low < x < high]
        beside = [f"{x}{sign}ABS({x})*{print_number(_EDGE)}" for x in self.edges for sign in "-+"]
        inward = [
            f"{x}{sign}ABS({x})*{print_number(_EDGE)}" for x, sign in ((self.low, "+"), (self.high, "-"))
        ]
        parts = (_PARTS if math.isfinite(high - low) else _PARTS // 2) if dense else 0
        spread = [f"{self.low}+({self.high}-{self.low})*{i / parts}" for i in range(1, parts)]
        return [*fixed, *inward, *beside, *spread]

    def _mask_outside_domain(self, points: Sequence[str]) -> list[str]:
        return [f"IF(AND({x}-{self.low}>=0,{self.high}-({x})>=0),{x},NA())" for x in points]

    def _write_touching_roots(self, expr: Expr, title: str) -> str:
        """Return the range of the ends and turning points that are roots themselves.

        Such a root need not change the sign.
        """
        loop = Loop(self.sink, f"{title}: the ends and turning points", len(self._critical_points))
        x = loop.put_each(self.name, self._mask_outside_domain(self._critical_points))
        here = self.bind_unknown(x, loop)
        zero = f"ABS({here(expr)})<={print_number(_ZERO)}*({_print_term_size(expr, here)})"
        touch = loop.put_number(
            "a root itself", f"IF(AND(ABS({x})<{print_number(_FAR / 2)},{zero}),{x},NA())"
        )
        loop.close()
        return loop.at(loop.column_range(touch))

    def _write_roots(self, expr: Expr, most: int) -> list[str]:
        title = f"{self.name}, such that 0 = {format_algebra(expr)}"
        expr = self.search.continuous if expr == self.search.skeleton else expr
        touches, points = self._write_touching_roots(expr, title), self.list_scan_points()
        scan = Loop(self.sink, f"{title}: the scan", len(points))
        tried = scan.column_range(scan.put_each("points to try", points))
        x = scan.put_number("in order", f"SMALL({tried},{scan.turn})")
        sign, count = scan.declare_carried("sign there"), scan.declare_carried("roots so far")
        before = scan.previous_value(sign, NONE)
        # Any other exact zero is rounding or underflow, and keeps the sign before it.
        plain = f"CHOOSE(SIGN({self.bind_unknown(x, scan)(expr)})+2,-1,{before},1)"
        scan.carry(sign, f"IFERROR(IF(ISNUMBER(MATCH({x}+0,{touches},0)),0,{plain}),{NONE})")
        is_new = f"IF({sign}=0,IF({before}=0,0,1),IF({sign}*{before}<0,1,0))"
        scan.carry(count, f"{scan.previous_value(count, '0')}+IFERROR({is_new},0)")
        scan.close()
        self.found.overflows.append(f"{scan.at(count)}>{most}")
        xs, signs, counts = (scan.at(scan.column_range(cell)) for cell in (x, sign, count))
        # If there are too many, those around the starting value are kept.
        below = f"IFERROR(INDEX({counts},MATCH({print_number(self.start)},{xs},1)),0)"
        skipped = self.sink.put(
            "    roots passed over", f"MAX(0,MIN({scan.at(count)}-{most},{below}-{most // 2}))"
        )
        places = (f"MATCH({skipped}+{i},{counts},0)" for i in range(1, most + 1))
        return [
            self._write_bisection(expr, f"{title}: root {i}", place, xs, signs)
            for i, place in enumerate(places, 1)
        ]

    def _write_bisection(self, expr: Expr, title: str, place: str, xs: str, signs: str) -> str:
        place = self.sink.put_number("    place in the scan", place)
        end, direction = f"INDEX({xs},{place})", f"INDEX({signs},{place})"
        width = self.sink.put_number(
            "    width of its bracket", f"IF({direction}=0,0,{direction}*LN({end}/INDEX({xs},{place}-1)))"
        )
        loop = Loop(self.sink, title, _HALVINGS)
        x = loop.declare_carried(self.name, f"IFERROR({end}*EXP(-{direction}*{width}/2),{NONE})")
        loop.carry(
            x, f"IFERROR({x}*EXP(-SIGN({self.bind_unknown(x, loop)(expr)})*{width}/2/2^{loop.turn}),{x})"
        )
        loop.close()
        return loop.at(x)


def _print_term_size(expr: Expr, printer: FormulaPrinter) -> str:
    """Return the size of the terms, which unlike the rounding error stays modest beside a pole."""
    return printer(sp.Add(*(sp.Abs(term, evaluate=False) for term in sp.Add.make_args(expr)), evaluate=False))


def _is_small_enough(finder: SeparatedRoots, depth: int = 4) -> bool:
    """Return whether the chain of derivatives that separates the roots is short enough for cells."""
    inner = [other for other in finder.separators if isinstance(other, SeparatedRoots)]
    return all(
        depth and size(other.function.expr) < _LARGEST_LINK and _is_small_enough(other, depth - 1)
        for other in inner
    )
