"""Measured curves as editable ranges, with their slopes and integrals."""

from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from openpyxl.worksheet.datavalidation import DataValidation

from ..datafiles.titles import title_of
from ..formula.functions import CURVE_FUNCTIONS, curve_at, curve_slope, quadrature
from ..formula.integration import definite
from ..formula.text import formula_text
from ..formula.trees import Expr, collected, names_in, nodes, substituted
from ..sheet.data import Points
from ..sheet.schema import Curve
from .book import NONE, Book, Code, local
from .printer import Printer, Unprintable, number
from .quantities import to_si, within_range

_SPARE_ROWS = 12
_FIRST = 4
_SLOPE, _INTERCEPT, _END, _X = sp.symbols("#slope #intercept #end #x")


@dataclass
class _Range:
    """Each row of `columns` is the segment that ends at the next point."""

    rows: range
    typed: tuple[str, str]
    columns: dict[Any, int] = field(default_factory=dict)


class Curves:
    def __init__(self, book: Book) -> None:
        self.book, self.page = book, book.page("Curves")
        self.work = book.page("CurveWorkings")
        self.ranges: dict[str, _Range] = {}
        self.faults: list[tuple[str, str]] = []

    def add(self, curve: Curve, points: Points) -> None:
        page, left = self.page, len(self.page.widths) + 1
        rows = range(_FIRST, _FIRST + len(points.x) + _SPARE_ROWS)
        page.widths += [16, 16, 4]
        if left == 1:
            page.put(
                1, 1, "Measured points, in any order, joined by straight lines. Change them, or add more."
            )
        page.put(2, left, curve.name, "bold")
        for column, (axis, values) in enumerate(((curve.x, points.x), (curve.y, points.y)), left):
            page.put(3, column, title_of(axis.name, axis.unit), "heading")
            for row, value in zip(rows, [*axis.unit.from_si(values), *[None] * _SPARE_ROWS], strict=True):
                page.put(row, column, value if value is None else float(f"{value:.15g}"), "input")
        xs, ys = (page.at(rows[0], column, rows[-1]) for column in (left, left + 1))
        rule = DataValidation(
            "decimal", operator="between", formula1="-1E+300", formula2="1E+300", showErrorMessage=True
        )
        for cells in (xs, ys):
            rule.add(local(cells))
        page.finishing.append(lambda sheet: sheet.add_data_validation(rule))
        self.ranges[curve.name] = _Range(rows, (xs, ys))
        self._segments(curve, xs, ys)

    def _segments(self, curve: Curve, xs: str, ys: str) -> None:
        name, first = curve.name, _FIRST

        def cell(key: str, row: int) -> str:
            return self.work.at(row, self.ranges[name].columns[key])

        self._column(name, "sorted", lambda row: f"SMALL({xs},{row - first + 1})")
        self._column(name, "x", lambda row: to_si(cell("sorted", row), curve.x.unit))
        lookup = f"INDEX({ys},MATCH({{}},{xs},0))"
        self._column(
            name,
            "y",
            lambda row: (
                f"IF(ISNUMBER({(y := lookup.format(cell('sorted', row)))}),{to_si(y, curve.y.unit)},NA())"
            ),
        )
        last = self.ranges[name].rows[-1]

        def following(key: str, row: int) -> str:
            return cell(key, row + 1) if row < last else "NA()"

        self._column(name, _END, lambda row: f"{following('x', row)}+0")
        self._column(
            name,
            _SLOPE,
            lambda row: f"({following('y', row)}-{cell('y', row)})/({following('x', row)}-{cell('x', row)})",
        )
        self._column(name, _INTERCEPT, lambda row: f"{cell('y', row)}-{cell(_SLOPE, row)}*{cell('x', row)}")
        self._column(
            name,
            "start",
            lambda row: (
                f"IF(ISNUMBER({cell(_END, row)}),{cell('x', row)},1E+300)" if row > first else "-1E+300"
            ),
        )
        count, slopes = f"COUNT({xs})", self.whole(name, _SLOPE)
        sound = [f"{count}>1", f"COUNT({slopes})={count}-1", f"COUNTA({xs})+COUNTA({ys})=2*{count}"]
        for key, axis in (("x", curve.x), ("y", curve.y)):
            sound += [
                t
                for end in ("MIN", "MAX")
                for t in within_range(f"{end}({self.whole(name, key)})", axis.bounds)
            ]
        advice = (
            f"The curve {name} needs two or more pairs of numbers within bounds, and no {curve.x.name} twice."
        )
        self.faults.append((f"NOT(AND({','.join(sound)}))", advice))

    def _column(self, name: str, key: Any, formula: Any) -> None:
        self.work.widths.append(16)
        column = self.ranges[name].columns[key] = len(self.work.widths)
        self.work.put(
            _FIRST - 1,
            column,
            f"{name}: {formula_text(sp.S(key)) if not isinstance(key, str) else key}".replace("#", ""),
            "heading",
        )
        for row in self.ranges[name].rows:
            self.work.put(row, column, Code(f"IFERROR({formula(row)},{NONE})"))

    def whole(self, name: str, key: Any) -> str:
        rows = self.ranges[name].rows
        return self.work.at(rows[0], self.ranges[name].columns[key], rows[-1])

    def knots(self, name: str) -> list[str]:
        return [self.work.at(row, self.ranges[name].columns["x"]) for row in self.ranges[name].rows]

    def _at(self, name: str, x: str, *keys: Any) -> dict[str, str]:
        """The segment's numbers. A measured point belongs to the segment on its left."""
        segment = f"MATCH({x}-ABS({x})*{number(1e-14)},{self.whole(name, 'start')},1)"
        return {str(key): f"INDEX({self.whole(name, key)},{segment})" for key in keys} | {_X.name: x}

    def formula(self, expr: Expr, printer: Printer) -> str:
        if isinstance(expr, quadrature):
            return self._integral(expr, printer)
        if not isinstance(expr, curve_at | curve_slope):
            return "0"
        inner = Printer(self._at(expr.args[0].name, printer.operand(expr.args[1]), _SLOPE, _INTERCEPT))
        return inner(_INTERCEPT + _SLOPE * _X if isinstance(expr, curve_at) else _SLOPE)

    def _integral(self, expr: Expr, printer: Printer) -> str:
        integrand, t, start, end = expr.args
        integrand = collected(integrand)
        refusal = Unprintable(
            f"the integral of {formula_text(integrand)} has no closed form that saltvap knows"
        )
        readings = [
            node
            for node in nodes(integrand)
            if isinstance(node, CURVE_FUNCTIONS) and t.name in names_in(node)
        ]
        if not readings:
            if (closed := definite(integrand, t, start, end)) is None:
                raise refusal
            return printer(closed)
        factor, integrand = integrand.as_independent(t, as_Add=False)
        curve = readings[0].args[0]
        line = {curve_at(curve, t): _INTERCEPT + _SLOPE * t, curve_slope(curve, t): _SLOPE}
        if names_in(integrand) != {t.name, curve.name} or not set(readings) <= line.keys():
            raise refusal
        if (part := definite(substituted(integrand, line), t, _END, _X)) is None:
            raise refusal
        key = sp.Symbol(f"integral of {formula_text(integrand)}")
        if key not in self.ranges[curve.name].columns:
            self._accumulate(curve.name, key, part)
        ends = [
            Printer(self._at(curve.name, printer.operand(x), _SLOPE, _INTERCEPT, _END, key))(key + part)
            for x in (end, start)
        ]
        return f"({ends[0]}-({ends[1]}))" + (f"*{printer.operand(factor)}" if factor != 1 else "")

    def _accumulate(self, name: str, key: Expr, part: Expr) -> None:
        """The integral from the second point to the end of each segment."""
        columns = self.ranges[name].columns

        def formula(row: int) -> str:
            cells = {symbol.name: self.work.at(row, columns[symbol]) for symbol in (_SLOPE, _INTERCEPT, _END)}
            back = Printer(cells | {_X.name: self.work.at(row, columns["x"])}).operand(part)
            return f"{self.work.at(row - 1, columns[key])}-{back}" if row > _FIRST else "0"

        self._column(name, key, formula)
