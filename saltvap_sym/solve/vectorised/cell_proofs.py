"""Proofs that hold for all values in a cell. Each is made once and kept, so nearby values share it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias, cast

from ...certify.closed_form import is_clear_of_zero
from ...certify.conditions import Truth
from ...certify.monotone import Piece, find_monotone_pieces
from ...language.formula import Formula
from ...numeric.arrays import Curve
from ...numeric.assembly import Parameters
from ...numeric.autodiff import differentiate
from ...numeric.backends import FLOATS
from ...numeric.graph import sort_topologically, variable
from ...numeric.kernel.intervals import CONTINUOUS, excludes_zero, is_continuous, magnitude, mignitude
from ...numeric.tape import Tape
from ...numeric.tolerances import NOISE
from ...planning.conditions import list_margins, lower_condition
from ...planning.plan import Step
from ...symbolic.functions import continued, x_log_x
from ...symbolic.lowering import lower, make_tape
from ...symbolic.rounding import rounding_scale
from ...symbolic.trees import Expr
from ...units.variable import Range
from ..steps.pivots import are_pivots_clear

_CELL_BITS = 6  # a cell's ends lie on a grid this fine, so that nearby values share its proof
_LEAST_EXPONENT = -1_000
_SMALL_WHOLE = 16  # such a value may be an exponent, and stays exact

Cell: TypeAlias = tuple[tuple[str, Range | Curve], ...]
Errors: TypeAlias = Mapping[str, float]  # bounds on what values have inherited, beyond their own last digit


class Rounding(NamedTuple):
    """A bound on an expression's error in floats: its `own`, and what an error in each name `gains`."""

    own: float
    gains: dict[str, float]

    def total(self, errors: Errors) -> float:
        """Return the bound, where the names have these errors."""
        return self.own + sum(gain * errors[name] for name, gain in self.gains.items() if errors.get(name))


@lru_cache(maxsize=1_024)
def widen_to_grid(span: Range, error: float) -> Range:
    """Return the side of the cell that holds a range of values which may be this far off."""
    low, high = span
    if low == high and not error and abs(low) <= _SMALL_WHOLE and low == int(low):
        return span
    return Range(_round_down(low - error - NOISE * abs(low)), -_round_down(-high - error - NOISE * abs(high)))


def _round_down(x: float) -> float:
    step = math.ldexp(1, max(math.frexp(x)[1] - _CELL_BITS - 1, _LEAST_EXPONENT))
    return x // step * step


def find_cell(
    names: Iterable[str], curves: Mapping[str, Curve], ranges: Mapping[str, Range], errors: Errors
) -> Cell:
    """Return the cell that holds these names' values."""
    return tuple(
        (name, curves[name] if name in curves else widen_to_grid(ranges[name], errors.get(name, 0.0)))
        for name in names
    )


def _make_parameters(cell: Cell) -> Parameters:
    return {
        name: (side.low, side.high, CONTINUOUS) if isinstance(side, Range) else side for name, side in cell
    }


@lru_cache(maxsize=1_024)
def _make_rounding_tape(expr: Expr) -> tuple[Tape, list[str], list[str]]:
    """Return the tape of an expression, its rounding's scale, and its slopes by names and readings."""
    node = lower(expr)
    readings = [part for part in sort_topologically([node]) if part.operation == "curve_at"]
    names = sorted(node.variables)
    slopes = (differentiate(node, by) for by in (*map(variable, names), *readings))
    return (
        Tape(node, lower(rounding_scale(expr)), *slopes),
        names,
        [str(r.arguments[0].datum) for r in readings],
    )


def _bound_rounding(expr: Expr, parts: Sequence[Parameters]) -> Rounding | None:
    """Return a bound for these parts of a cell, or None unless the expression is continuous there."""
    tape, names, curves = _make_rounding_tape(expr)
    values, *others = zip(*map(tape.enclose, parts), strict=True)
    if not all(map(is_continuous, values)):
        return None
    own, *gains = (
        max(size if size == size else math.inf for size in map(magnitude, spans)) for spans in others
    )
    # A curve is read from the end of a segment, so its rounding is that of the measured values.
    for curve, gain in zip(curves, gains[len(names) :], strict=True):
        own += gain * float(abs(cast(Curve, parts[0][curve]).y).max())
    return Rounding(NOISE * own, dict(zip(names, gains, strict=False)))


@lru_cache(maxsize=4_096)
def prove_pivots(step: Step, cell: Cell) -> bool:
    """Return whether the elimination that gave a step's equation is sound throughout a cell."""
    return are_pivots_clear(step, _make_parameters(cell))


@lru_cache(maxsize=4_096)
def prove_closed_form(step: Step, cell: Cell) -> tuple[Rounding, float] | None:
    """Return the equation's rounding and its least slope, over a cell that includes the unknown."""
    assert step.closed_form
    parameters, written = _make_parameters(cell), step.relations[0].written
    if not (rounding := _bound_rounding(written, [parameters])):
        return None
    (slope,) = _make_slope_tape(written, step.unknowns[0]).enclose(parameters)
    pivots_are_clear = all(is_clear_of_zero(p.enclose(parameters)) for p in step.closed_form.formulas.pivots)
    return (rounding, mignitude(slope)) if excludes_zero(slope) and pivots_are_clear else None


@lru_cache(maxsize=1_024)
def _make_slope_tape(expr: Expr, name: str) -> Tape:
    return make_tape(expr).differentiate(name)


@lru_cache(maxsize=4_096)
def prove_constants(step: Step, cell: Cell) -> list[Rounding | None]:
    """Return the rounding of each of a block's constants, or None where floats cannot be trusted."""
    parts = [_make_parameters(cell)]
    return [None if e.has(continued, x_log_x) else _bound_rounding(e, parts) for e in step.block.symbols]


@lru_cache(maxsize=4_096)
def prove_pieces(step: Step, cell: Cell) -> list[tuple[Piece, Rounding]] | None:
    """Return the monotone pieces that hold every root, each with the equation's rounding there."""
    block, parameters = step.block, _make_parameters(cell)
    if (pieces := find_monotone_pieces(block.system, parameters, block.box)) is None:
        return None
    proofs = []
    for piece in pieces:
        parts = [block.system.bind(parameters, (part,)) for part in piece.parts]
        if not (rounding := _bound_rounding(block.as_written, parts)):
            return None
        proofs.append((piece, rounding))
    return proofs


@lru_cache(maxsize=4_096)
def prove_condition(condition: Formula, cell: Cell) -> Truth | list[Rounding | None]:
    """Return what holds of a condition throughout a cell, or if neither does, the rounding of each margin."""
    parameters = _make_parameters(cell)
    if (truth := lower_condition(condition).judge(parameters, FLOATS)) is not Truth.UNDECIDED:
        return truth
    return [_bound_rounding(margin, [parameters]) for margin, _ in list_margins(condition)]
