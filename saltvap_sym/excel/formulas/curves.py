"""Measured curves as editable ranges, with their slopes and integrals."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from ...datafiles.layout.titles import format_title
from ...sheet.data import PiecewiseLinear
from ...sheet.schema import Curve
from ...symbolic.functions import CURVE_FUNCTIONS, curve_at, curve_slope
from ...symbolic.integration import integrate_definite
from ...symbolic.printing import format_formula
from ...symbolic.trees import Expr, collect_terms, names_in, nodes, substitute
from ...units.variable import Variable
from ..workbook.book import Book, ExcelFormula
from ..workbook.cells import NONE
from .percentages import Percentages, is_scaled_ratio
from .printer import FormulaPrinter, print_number
from .quantities import convert_for_input, print_range_tests

_AT_A_POINT = 1e-14  # this close above a measured point is still at it
_SPARE_ROWS = 12
_FIRST = 4
_SLOPE, _INTERCEPT, _END, _X = sp.symbols("#slope #intercept #end #x")


Key = str | Expr  # of a column


@dataclass
class _CurveRange:
    """Where a curve's workings lie. Each row of `columns` is the segment that ends at the next point."""

    rows: range
    columns: dict[Key, int] = field(default_factory=dict)


class Segments(NamedTuple):
    """An integral of one curve: `factor` times the sum of a `part` for each straight segment."""

    curve: str
    key: Expr
    factor: Expr
    part: Expr


@lru_cache(maxsize=1_000)
def split_into_segments(integral: Expr) -> Segments | None:
    """Return an integral of one curve as a closed form on each segment, or None if it has none."""
    body, t, _, end = integral.args
    factor, body = collect_terms(body).as_independent(t, as_Add=False)
    readings = [node for node in nodes(body) if isinstance(node, CURVE_FUNCTIONS)]
    if not readings or end == sp.oo:
        return None
    curve = readings[0].args[0]
    line = {curve_at(curve, t): _INTERCEPT + _SLOPE * t, curve_slope(curve, t): _SLOPE}
    if names_in(body) != {t.name, curve.name} or not set(readings) <= line.keys():
        return None
    part = integrate_definite(substitute(body, line), t, _END, _X)
    return (
        None
        if part is None
        else Segments(curve.name, sp.Symbol(f"integral of {format_formula(body)}"), factor, part)
    )


class CurveSheet:
    """The Curves sheet with the editable points, and the workings that interpolate and integrate them."""

    def __init__(self, book: Book, percentages: Percentages) -> None:
        self.book, self.page, self.percentages = book, book.page("Curves"), percentages
        self.work = book.page("CurveWorkings")
        self.ranges: dict[str, _CurveRange] = {}
        self.faults: list[tuple[str, str]] = []
        self.doubts: list[str] = []  # tests that a point may be a typed percentage, read as a plain number

    def add(self, curve: Curve, points: PiecewiseLinear) -> None:
        """Write a curve's points, with spare rows, and the workings of its segments."""
        page, left = self.page, len(self.page.widths) + 1
        rows = range(_FIRST, _FIRST + len(points.x) + _SPARE_ROWS)
        page.widths += [16, 16, 4]
        if left == 1:
            page.put(
                1, 1, "Measured points, in any order, joined by straight lines. Change them, or add more."
            )
        page.put(2, left, curve.name, "bold")
        for column, (axis, values) in enumerate(((curve.x, points.x), (curve.y, points.y)), left):
            page.put(3, column, format_title(axis.name, axis.unit), "heading")
            numbers = [convert_for_input(float(value), axis.unit) for value in values]
            for row, value in zip(rows, [*numbers, *[None] * _SPARE_ROWS], strict=True):
                page.put(row, column, value, "input")
            cells = page.at(rows[0], column, rows[-1])
            page.require_between(cells, "A point is two numbers.", "-1E+300", "1E+300")
        self.ranges[curve.name] = _CurveRange(rows)
        self._read_axis(curve.name, "typed x", curve.x, left)
        self._read_axis(curve.name, "typed y", curve.y, left + 1)
        self._add_segments(curve, *(page.at(rows[0], column, rows[-1]) for column in (left, left + 1)))

    def _read_axis(self, name: str, key: str, axis: Variable, column: int) -> None:
        percentages, at = self.percentages, self.page.at
        self._add_column(name, key, lambda row: percentages.read(at(row, column), axis.unit))
        if is_scaled_ratio(axis.unit):
            self._add_column(
                name,
                label := f"{key} is in doubt",
                lambda row: (
                    f"IF({percentages.print_doubt_test(at(row, column), axis.unit.text, axis.bounds)},1,0)"
                ),
            )
            self.doubts.append(f"SUM({self.column_range(name, label)})>0")

    def _add_segments(self, curve: Curve, xs: str, ys: str) -> None:
        name, first = curve.name, _FIRST

        def cell(key: Key, row: int) -> str:
            return self.work.at(row, self.ranges[name].columns[key])

        given_x, given_y = self.column_range(name, "typed x"), self.column_range(name, "typed y")
        self._add_column(name, "x", lambda row: f"SMALL({given_x},{row - first + 1})")
        self._add_column(name, "y", lambda row: f"INDEX({given_y},MATCH({cell('x', row)}+0,{given_x},0))+0")
        last = self.ranges[name].rows[-1]

        def next_cell(key: str, row: int) -> str:
            return cell(key, row + 1) if row < last else "NA()"

        self._add_column(name, _END, lambda row: f"{next_cell('x', row)}+0")
        self._add_column(
            name,
            _SLOPE,
            lambda row: f"({next_cell('y', row)}-{cell('y', row)})/({next_cell('x', row)}-{cell('x', row)})",
        )
        self._add_column(
            name, _INTERCEPT, lambda row: f"{cell('y', row)}-{cell(_SLOPE, row)}*{cell('x', row)}"
        )
        self._add_column(
            name,
            "start",
            lambda row: (
                f"IF(ISNUMBER({cell(_END, row)}),{cell('x', row)},1E+300)" if row > first else "-1E+300"
            ),
        )
        count, slopes = f"COUNT({xs})", self.column_range(name, _SLOPE)
        sound = [f"{count}>1", f"COUNT({slopes})={count}-1", f"COUNTA({xs})+COUNTA({ys})=2*{count}"]
        for key, axis in (("x", curve.x), ("y", curve.y)):
            sound += [
                t
                for end in ("MIN", "MAX")
                for t in print_range_tests(f"{end}({self.column_range(name, key)})", axis.bounds)
            ]
        advice = (
            f"The curve {name} needs two or more pairs of numbers within bounds, and no {curve.x.name} twice."
        )
        self.faults.append((f"NOT(AND({','.join(sound)}))", advice))

    def _add_column(self, name: str, key: Key, formula: Callable[[int], str]) -> None:
        self.work.widths.append(16)
        column = self.ranges[name].columns[key] = len(self.work.widths)
        self.work.put(
            _FIRST - 1,
            column,
            f"{name}: {format_formula(sp.S(key)) if not isinstance(key, str) else key}".replace("#", ""),
            "heading",
        )
        for row in self.ranges[name].rows:
            self.work.put(row, column, ExcelFormula(f"IFERROR({formula(row)},{NONE})"))

    def column_range(self, name: str, key: Key) -> str:
        """Return the reference to a whole column of a curve's workings."""
        rows = self.ranges[name].rows
        return self.work.at(rows[0], self.ranges[name].columns[key], rows[-1])

    def knots(self, name: str) -> list[str]:
        """Return the cells with the x of a curve's points, ascending, and then those of the spare rows."""
        return [self.work.at(row, self.ranges[name].columns["x"]) for row in self.ranges[name].rows]

    def _locate_segment(self, name: str, x: Expr, printer: FormulaPrinter, *keys: Key) -> FormulaPrinter:
        """Return a printer with the numbers of the segment that holds x.

        A measured point belongs to the segment on its left.
        """
        cell = printer.cell(x)
        segment = printer.sink.put_number(
            f"segment of {name}",
            f"MATCH({cell}-ABS({cell})*{print_number(_AT_A_POINT)},{self.column_range(name, 'start')},1)",
        )
        return FormulaPrinter(
            {str(key): f"INDEX({self.column_range(name, key)},{segment})" for key in keys} | {_X.name: cell}
        )

    def print_interpolation(self, expr: Expr, printer: FormulaPrinter) -> str:
        """Return the formula of a curve's value or slope at a point. Any higher derivative is 0."""
        if not isinstance(expr, curve_at | curve_slope):
            return "0"
        inner = self._locate_segment(expr.args[0].name, expr.args[1], printer, _SLOPE, _INTERCEPT)
        return inner(_INTERCEPT + _SLOPE * _X if isinstance(expr, curve_at) else _SLOPE)

    def print_integral(self, segments: Segments, start: Expr, end: Expr, printer: FormulaPrinter) -> str:
        """Return the formula of an integral of a curve, as the difference of a running total at its ends."""
        name, key, factor, part = segments
        if key not in self.ranges[name].columns:
            self._accumulate(name, key, part)
        ends = (
            self._locate_segment(name, x, printer, _SLOPE, _INTERCEPT, _END, key)(key + part)
            for x in (end, start)
        )
        last, first = (printer.sink.put_number(f"{key}, to one end", text) for text in ends)
        return f"({last}-{first})*{printer.operand(factor)}"

    def _accumulate(self, name: str, key: Expr, part: Expr) -> None:
        """Add a column with the integral from the second point to the end of each segment."""
        columns = self.ranges[name].columns

        def formula(row: int) -> str:
            cells = {symbol.name: self.work.at(row, columns[symbol]) for symbol in (_SLOPE, _INTERCEPT, _END)}
            back = FormulaPrinter(cells | {_X.name: self.work.at(row, columns["x"])}).operand(part)
            return f"{self.work.at(row - 1, columns[key])}-{back}" if row > _FIRST else "0"

        self._add_column(name, key, formula)
