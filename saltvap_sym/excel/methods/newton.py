"""Damped Newton steps on a step's torn unknowns, unrolled, from the engine's nearest solution."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...errors import listed
from ...numeric.tolerances import CONSISTENT, SMALLEST
from ...planning.plan import Step
from ...symbolic.trees import Expr, call, collected, minus
from ...units.variable import Range
from ..formulas.calculus import needs_quadrature
from ..formulas.printer import Printer, number
from ..workbook.book import Page
from ..workbook.cells import Loop
from ..workbook.rules import Unprintable
from .chains import chain_of
from .starts import Start
from .tangents import cancelling, moves_of

_TURNS, _LINEAR_TURNS, _TURNS_WITH_INTEGRALS = 22, 3, 10
_MOST_TORN, _MOST_RUNS = 16, 4
# The longest step, in logarithms or in the unknown's usual size. It shrinks, so that no cycle lasts.
_FIRST_STRIDE, _SHRINKING = 4, 0.85
_OTHER_CASE = 1e6  # the distance of a start that is for another case
_SAME = 6  # digits in which two starts agree
_RESIDUAL = "its miss"


class Run(NamedTuple):
    """One run of Newton's method: a printer that knows its last values, and the test that it converged."""

    printer: Printer
    converged: str


class _StartTable(NamedTuple):
    """The place of a run's starts on their page, with a row for each set of inputs."""

    rows: range
    columns: dict[str, int]


class Newton:
    """Newton's method for one step, with its tables of starts.

    `inputs` choose among the starts, with the row of the drop-down in the cell `case`.
    """

    def __init__(
        self, step: Step, starts: Sequence[Start], inputs: Sequence[str], case: str, page: Page
    ) -> None:
        self.step, self.chain, self.case, self.page = step, chain_of(step), case, page
        if len(self.chain.torn) > _MOST_TORN:
            raise Unprintable(
                f"{len(self.chain.torn)} unknowns must be sought at once, and cells can seek {_MOST_TORN}; "
                "give more of them, or split the model"
            )
        torn = self.chain.torn
        starts = [start for start in starts if start.values.keys() >= {*torn}]
        starts = starts or [Start(1, 0, {name: _pick_interior_point(step.bounds[name]) for name in torn})]
        names = [name for name in (*torn, *inputs) if name in starts[0].values]
        self.samples = {name: np.array([start.values[name] for start in starts]) for name in names}
        self.inputs = [
            name for name in names if name not in torn and np.ptp(self.samples[name]) and not step.linear
        ]
        self.in_logs = {
            name
            for name, column in self.samples.items()
            if step.bounds[name].low >= 0 and (column > 0).all() and not step.linear
        }
        self.tables = [
            self._write_starts(group) for group in self._group_by_rank(starts[:1] if step.linear else starts)
        ]

    def _group_by_rank(self, starts: Sequence[Start]) -> list[list[Start]]:
        """Return the starts of each run.

        Where the engine found several solutions, each has a run of its own.
        """
        rows = defaultdict[tuple[int, int], dict[tuple[float, ...], Start]](dict)
        for start in starts:
            key = tuple(float(f"{start.values[name]:.{_SAME}g}") for name in self.chain.torn)
            rows[start.case, start.row].setdefault(key, start)
        ranked = [[found[key] for key in sorted(found)] for found in rows.values()]
        runs = min(max(map(len, ranked)), _MOST_RUNS)
        return [[row[min(rank, len(row) - 1)] for row in ranked] for rank in range(runs)]

    def _write_starts(self, starts: Sequence[Start]) -> _StartTable:
        page, names = self.page, [*self.inputs, *self.chain.torn]
        page.row += 1
        page.line(
            f"Solutions for {listed(self.chain.torn)} that saltvap found, in SI. The nearest is the start."
        )
        page.line("case", *names, style="heading")
        rows = [page.line(start.case, *(float(f"{start.values[n]:.9g}") for n in names)) for start in starts]
        return _StartTable(range(rows[0], rows[-1] + 1), {name: i for i, name in enumerate(names, 2)})

    def runs(self, printer: Printer) -> Iterator[Run]:
        """Write a run from the nearest start of each table, and yield it."""
        for table in self.tables:
            nearest = self._find_nearest_start(table, printer)
            columns = {
                n: self.page.at(table.rows[0], table.columns[n], table.rows[-1]) for n in self.chain.torn
            }
            yield self._write_run(
                printer, {name: f"INDEX({cells},{nearest})" for name, cells in columns.items()}
            )

    def _find_nearest_start(self, table: _StartTable, printer: Printer) -> str:
        def distance(row: int) -> str:
            terms = [f"IF({self.case}={self.page.at(row, 1)},0,{number(_OTHER_CASE)})"] if self.case else []
            for name in self.inputs:
                here, there = printer.cells[name], self.page.at(row, table.columns[name])
                if name in self.in_logs:
                    gap, spread = (
                        f"LN(MAX({here}/{there},{number(SMALLEST * 10)}))",
                        np.log(self.samples[name]),
                    )
                else:
                    gap, spread = f"({here}-{there})", self.samples[name]
                terms.append(f"ABS{'(' + gap + ')'}/{number(float(f'{np.std(spread):.3g}'))}")
            return "+".join(terms) or "0"

        if len(table.rows) == 1:
            return "1"
        loop = Loop(printer.sink, "How far each start is from the inputs", len(table.rows))
        distances = loop.whole(loop.each("distance", map(distance, table.rows)))
        loop.close()
        return printer.sink.put("nearest start", loop.at(f"IFERROR(MATCH(MIN({distances}),{distances},0),1)"))

    def _write_run(self, outside: Printer, start: Mapping[str, str]) -> Run:
        step, (torn, definitions, residuals) = self.step, self.chain
        title = f"Newton's method for {listed(torn)} in {listed(step.sources)}"
        slow = any(needs_quadrature(r.written, name) for r in step.relations for name in step.unknowns)
        turns = _TURNS_WITH_INTEGRALS if slow else _TURNS
        loop = Loop(outside.sink, title, _LINEAR_TURNS if step.linear else turns)
        x = {name: loop.carried(name, start[name]) for name in torn}
        sizes = {name: self._write_scale(name, x[name], start[name], loop) for name in torn}
        printer, sensitivities = outside.having(x, loop), {name: {name: sizes[name]} for name in torn}
        for name, expr in definitions:
            sensitivities[name] = moves_of(expr, name, printer, sensitivities)
            printer = printer.having({name: printer.cell(expr, name)})
        rows = [
            moves_of(residual, "a residual", printer, sensitivities)
            | {_RESIDUAL: printer.cell(residual, "residual")}
            for residual in map(self._take_log_ratio, residuals)
        ]
        change = {name: found[_RESIDUAL] for name, found in cancelling(loop, rows, torn).items()}
        length = loop.number("length of the step", f"MAX({','.join(f'ABS({d})' for d in change.values())})")
        share = "1"
        if not step.linear:
            stride = loop.carried("longest step", str(_FIRST_STRIDE))
            loop.carry(stride, f"{stride}*{_SHRINKING}")
            share = loop.number("damping", f"IF({length}>{stride},{stride}/{length},1)")
        for name in torn:
            self._write_update(
                loop, name, x[name], start[name], f"{share}*{change[name]}", sizes[name], length
            )
        loop.close()
        found = {name: outside.sink.number(name, loop.at(x[name]), f"by {title}") for name in torn}
        return Run(outside.having(found), loop.at(f"{length}+0<={number(CONSISTENT)}"))

    def _write_scale(self, name: str, x: str, start: str, loop: Loop) -> str:
        if name in self.in_logs:
            return x
        usual = float(f"{np.median(abs(self.samples[name])):.2g}") or 1.0
        return loop.number(f"size of {name}", f"ABS({x})+IF({start}=0,{number(usual)},ABS({start}))")

    def _write_update(
        self, loop: Loop, name: str, x: str, start: str, change: str, size: str, length: str
    ) -> None:
        """Write an unknown's next value. Where the equations have no value, it goes halfway back."""
        sound = loop.carried(f"last sound {name}", start)
        loop.carry(sound, f"IF(ISNUMBER({length}),{x},{sound})")
        moved = f"{x}*EXP({change})" if name in self.in_logs else f"{x}+{change}*{size}"
        low, high = Range() if self.step.linear else self.step.bounds[name]
        if math.isfinite(low):
            moved = f"MAX({moved},{number(low)})"
        if math.isfinite(high):
            moved = f"MIN({moved},{number(high)})"
        loop.carry(x, f"IFERROR({moved},({x}+{sound})/2)")

    def _take_log_ratio(self, residual: Expr) -> Expr:
        """Return a balance of positive terms as the logarithm of a ratio, which is nearly linear in logs.

        Any other residual comes back as it is.
        """
        sides: dict[int, list[Expr]] = {1: [], -1: [], 0: []}
        for term in sp.Add.make_args(collected(residual)):
            sides[self._infer_sign(term)].append(term)
        if sides[0] or not (sides[1] and sides[-1]) or not self.in_logs >= {*self.chain.torn}:
            return residual
        return minus(call(sp.log, sp.Add(*sides[1])), call(sp.log, -sp.Add(*sides[-1])))

    def _infer_sign(self, expr: Expr) -> int:
        if expr.is_Symbol:
            return int(self.step.bounds.get(expr.name, Range()).low >= 0)
        if expr.is_Atom:
            return int(sp.sign(expr)) if expr.is_finite else 0
        if expr.is_Mul:
            return math.prod(map(self._infer_sign, expr.args))
        if expr.is_Add:
            return int(all(self._infer_sign(term) == 1 for term in expr.args))
        return int(isinstance(expr, sp.exp) or (expr.is_Pow and self._infer_sign(expr.base) == 1))


def _pick_interior_point(bounds: Range) -> float:
    low, high = bounds
    if math.isfinite(high - low):
        return low + 0.4 * (high - low)
    return low + 1 if math.isfinite(low) else high - 1 if math.isfinite(high) else 1.0
