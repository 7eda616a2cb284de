"""Damped Newton steps on a step's torn unknowns, unrolled, from the engine's nearest solution."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...errors import join_words
from ...numeric.tolerances import CONSISTENT, SMALLEST
from ...planning.plan import Step
from ...symbolic.trees import Expr, build_call, collect_terms, subtract
from ...units.variable import Range
from ..formulas.calculus import needs_quadrature
from ..formulas.printer import FormulaPrinter, print_number
from ..workbook.book import Page
from ..workbook.cells import Loop
from ..workbook.rules import UnprintableError
from .sensitivities import apply_chain_rule, solve_linear_system
from .starts import NewtonStart
from .torn_steps import tear_step

_TURNS, _LINEAR_TURNS, _TURNS_WITH_INTEGRALS = 22, 3, 10
_MOST_TORN, _MOST_RUNS = 16, 4
# The longest step, in logarithms or in the unknown's usual size. It shrinks, so that no cycle lasts.
_FIRST_STRIDE, _SHRINKING = 4, 0.85
_OTHER_CASE = 1e6  # the distance of a start that is for another case
_SAME = 6  # digits in which two starts agree
_RESIDUAL = "its miss"


class NewtonRun(NamedTuple):
    """One run of Newton's method: a printer that knows its last values, and the test that it converged."""

    printer: FormulaPrinter
    converged: str


class _StartTable(NamedTuple):
    """The place of a run's starts on their page, with a row for each set of inputs."""

    rows: range
    columns: dict[str, int]


class NewtonSolver:
    """Newton's method for one step, with its tables of starts.

    `inputs` choose among the starts, with the row of the drop-down in the cell `case`.
    """

    def __init__(
        self, step: Step, starts: Sequence[NewtonStart], inputs: Sequence[str], case: str, page: Page
    ) -> None:
        self.step, self.chain, self.case, self.page = step, tear_step(step), case, page
        if len(self.chain.torn) > _MOST_TORN:
            raise UnprintableError(
                f"{len(self.chain.torn)} unknowns must be sought at once, and cells can seek {_MOST_TORN}; "
                "give more of them, or split the model"
            )
        torn = self.chain.torn
        starts = [start for start in starts if start.values.keys() >= {*torn}]
        starts = starts or [
            NewtonStart(1, 0, {name: _pick_interior_point(step.bounds[name]) for name in torn})
        ]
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

    def _group_by_rank(self, starts: Sequence[NewtonStart]) -> list[list[NewtonStart]]:
        """Return the starts of each run.

        Where the engine found several solutions, each has a run of its own.
        """
        rows = defaultdict[tuple[int, int], dict[tuple[float, ...], NewtonStart]](dict)
        for start in starts:
            key = tuple(float(f"{start.values[name]:.{_SAME}g}") for name in self.chain.torn)
            rows[start.case, start.row].setdefault(key, start)
        ranked = [[found[key] for key in sorted(found)] for found in rows.values()]
        runs = min(max(map(len, ranked)), _MOST_RUNS)
        return [[row[min(rank, len(row) - 1)] for row in ranked] for rank in range(runs)]

    def _write_starts(self, starts: Sequence[NewtonStart]) -> _StartTable:
        page, names = self.page, [*self.inputs, *self.chain.torn]
        page.row += 1
        page.append_row(
            f"Solutions for {join_words(self.chain.torn)} that saltvap found, in SI. The nearest "
            f"is the start."
        )
        page.append_row("case", *names, style="heading")
        rows = [
            page.append_row(start.case, *(float(f"{start.values[n]:.9g}") for n in names)) for start in starts
        ]
        return _StartTable(range(rows[0], rows[-1] + 1), {name: i for i, name in enumerate(names, 2)})

    def write_runs(self, printer: FormulaPrinter) -> Iterator[NewtonRun]:
        """Write a run from the nearest start of each table, and yield it."""
        for table in self.tables:
            nearest = self._find_nearest_start(table, printer)
            columns = {
                n: self.page.at(table.rows[0], table.columns[n], table.rows[-1]) for n in self.chain.torn
            }
            yield self._write_run(
                printer, {name: f"INDEX({cells},{nearest})" for name, cells in columns.items()}
            )

    def _find_nearest_start(self, table: _StartTable, printer: FormulaPrinter) -> str:
        def distance(row: int) -> str:
            terms = (
                [f"IF({self.case}={self.page.at(row, 1)},0,{print_number(_OTHER_CASE)})"] if self.case else []
            )
            for name in self.inputs:
                here, there = printer.cells[name], self.page.at(row, table.columns[name])
                if name in self.in_logs:
                    gap, spread = (
                        f"LN(MAX({here}/{there},{print_number(SMALLEST * 10)}))",
                        np.log(self.samples[name]),
                    )
                else:
                    gap, spread = f"({here}-{there})", self.samples[name]
                terms.append(f"ABS{'(' + gap + ')'}/{print_number(float(f'{np.std(spread):.3g}'))}")
            return "+".join(terms) or "0"

        if len(table.rows) == 1:
            return "1"
        loop = Loop(printer.sink, "How far each start is from the inputs", len(table.rows))
        distances = loop.column_range(loop.put_each("distance", map(distance, table.rows)))
        loop.close()
        return printer.sink.put("nearest start", loop.at(f"IFERROR(MATCH(MIN({distances}),{distances},0),1)"))

    def _write_run(self, outside: FormulaPrinter, start: Mapping[str, str]) -> NewtonRun:
        step, (torn, definitions, residuals) = self.step, self.chain
        title = f"Newton's method for {join_words(torn)} in {join_words(step.sources)}"
        slow = any(needs_quadrature(r.written, name) for r in step.relations for name in step.unknowns)
        turns = _TURNS_WITH_INTEGRALS if slow else _TURNS
        loop = Loop(outside.sink, title, _LINEAR_TURNS if step.linear else turns)
        x = {name: loop.declare_carried(name, start[name]) for name in torn}
        sizes = {name: self._write_scale(name, x[name], start[name], loop) for name in torn}
        printer, sensitivities = outside.bind_cells(x, loop), {name: {name: sizes[name]} for name in torn}
        for name, expr in definitions:
            sensitivities[name] = apply_chain_rule(expr, name, printer, sensitivities)
            printer = printer.bind_cells({name: printer.cell(expr, name)})
        rows = [
            apply_chain_rule(residual, "a residual", printer, sensitivities)
            | {_RESIDUAL: printer.cell(residual, "residual")}
            for residual in map(self._take_log_ratio, residuals)
        ]
        change = {name: found[_RESIDUAL] for name, found in solve_linear_system(loop, rows, torn).items()}
        length = loop.put_number(
            "length of the step", f"MAX({','.join(f'ABS({d})' for d in change.values())})"
        )
        share = "1"
        if not step.linear:
            stride = loop.declare_carried("longest step", str(_FIRST_STRIDE))
            loop.carry(stride, f"{stride}*{_SHRINKING}")
            share = loop.put_number("damping", f"IF({length}>{stride},{stride}/{length},1)")
        for name in torn:
            self._write_update(
                loop, name, x[name], start[name], f"{share}*{change[name]}", sizes[name], length
            )
        loop.close()
        found = {name: outside.sink.put_number(name, loop.at(x[name]), f"by {title}") for name in torn}
        return NewtonRun(outside.bind_cells(found), loop.at(f"{length}+0<={print_number(CONSISTENT)}"))

    def _write_scale(self, name: str, x: str, start: str, loop: Loop) -> str:
        if name in self.in_logs:
            return x
        usual = float(f"{np.median(abs(self.samples[name])):.2g}") or 1.0
        return loop.put_number(
            f"size of {name}", f"ABS({x})+IF({start}=0,{print_number(usual)},ABS({start}))"
        )

    def _write_update(
        self, loop: Loop, name: str, x: str, start: str, change: str, size: str, length: str
    ) -> None:
        """Write an unknown's next value. Where the equations have no value, it goes halfway back."""
        sound = loop.declare_carried(f"last sound {name}", start)
        loop.carry(sound, f"IF(ISNUMBER({length}),{x},{sound})")
        moved = f"{x}*EXP({change})" if name in self.in_logs else f"{x}+{change}*{size}"
        low, high = Range() if self.step.linear else self.step.bounds[name]
        if math.isfinite(low):
            moved = f"MAX({moved},{print_number(low)})"
        if math.isfinite(high):
            moved = f"MIN({moved},{print_number(high)})"
        loop.carry(x, f"IFERROR({moved},({x}+{sound})/2)")

    def _take_log_ratio(self, residual: Expr) -> Expr:
        """Return a balance of positive terms as the logarithm of a ratio, which is nearly linear in logs.

        Any other residual comes back as it is.
        """
        sides: dict[int, list[Expr]] = {1: [], -1: [], 0: []}
        for term in sp.Add.make_args(collect_terms(residual)):
            sides[self._infer_sign(term)].append(term)
        if sides[0] or not (sides[1] and sides[-1]) or not self.in_logs >= {*self.chain.torn}:
            return residual
        return subtract(build_call(sp.log, sp.Add(*sides[1])), build_call(sp.log, -sp.Add(*sides[-1])))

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
