"""Proofs that hold for all values in a cell. Each is made once and kept, so nearby values share it."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np
import sympy as sp

from ..certify.boxes import Parameters
from ..certify.monotone import Piece, monotone_pieces
from ..numeric.arrays import Curve
from ..numeric.enclosures import FLOAT_ENCLOSURES as FLOATS
from ..numeric.intervals import Interval
from ..numeric.program import compiled
from ..numeric.tolerances import NOISE
from ..planning.plan import Step
from ..symbolic.functions import continued, curve_at, x_log_x
from ..symbolic.rounding import rounding_scale
from ..symbolic.trees import Expr, derivative, names_in, nodes, replace_verbatim
from ..units.variable import Range
from .pivots import clear_of_zero, clear_throughout

_CELL_BITS = 6  # a cell's ends lie on a grid this fine, so that nearby values share its proof
_LEAST_EXPONENT = -1_000
_SMALL_WHOLE = 16  # such a value may be an exponent, and stays exact
_SHIFT = sp.Symbol("#shift")

Cell = tuple[tuple[str, Range | Curve], ...]
Errors = Mapping[str, float]  # bounds on what values have inherited, beyond their own last digit


class Rounding(NamedTuple):
    own: float
    gains: dict[str, float]

    def total(self, errors: Errors) -> float:
        return self.own + sum(gain * errors[name] for name, gain in self.gains.items() if errors.get(name))


@lru_cache(maxsize=4_096)
def pivots_proof(step: Step, cell: Cell) -> bool:
    name = step.unknowns[0]
    return bool(clear_throughout(step.relations[0].pivots, name, step.bounds[name], _parameters(cell), 1)[0])


@lru_cache(maxsize=1_024)
def on_the_grid(span: Range, error: float) -> Range:
    low, high = span
    if low == high and not error and abs(low) <= _SMALL_WHOLE and low == int(low):
        return span
    return Range(
        _grid_point_below(low - error - NOISE * abs(low)),
        -_grid_point_below(-high - error - NOISE * abs(high)),
    )


def _grid_point_below(x: float) -> float:
    step = math.ldexp(1, max(math.frexp(x)[1] - _CELL_BITS - 1, _LEAST_EXPONENT))
    return x // step * step


def cell_around(
    names: Iterable[str], curves: Mapping[str, Curve], ranges: Mapping[str, Range], errors: Errors
) -> Cell:
    return tuple(
        (name, curves[name] if name in curves else on_the_grid(ranges[name], errors.get(name, 0.0)))
        for name in names
    )


def _parameters(cell: Cell) -> dict[str, Interval | Curve]:
    return {
        name: Interval(np.array([side.low]), np.array([side.high])) if isinstance(side, Range) else side
        for name, side in cell
    }


def _rounding(expr: Expr, parameters: Parameters) -> Rounding | None:
    """Of an expression in floats, anywhere in the cell. None unless it is continuous there."""
    names = sorted(name for name in names_in(expr) if isinstance(parameters[name], Interval))
    program = compiled(expr, rounding_scale(expr), *(derivative(expr, name) for name in names))
    value, size, *slopes = program.run(parameters, FLOATS.arithmetic)
    if not value.continuous.all():
        return None
    gains = {name: float(slope.magnitude.max()) for name, slope in zip(names, slopes, strict=True)}
    own = float(size.high.max())
    for reading in (node for node in nodes(expr) if isinstance(node, curve_at)):
        # A curve is read from the end of a segment, so its rounding is that of the measured values.
        gain = derivative(
            replace_verbatim(expr, {reading: sp.Add(reading, _SHIFT, evaluate=False)}), _SHIFT.name
        )
        (effect,) = compiled(gain).run({**parameters, _SHIFT.name: FLOATS.point(0)}, FLOATS.arithmetic)
        own += float(effect.magnitude.max() * abs(cast(Curve, parameters[reading.args[0].name]).y).max())
    return Rounding(NOISE * own, gains)


@lru_cache(maxsize=4_096)
def peel_proof(step: Step, cell: Cell) -> tuple[Rounding, float] | None:
    """The equation's rounding, and its least slope, over a cell that includes the unknown."""
    assert step.closed_form
    parameters, written = _parameters(cell), step.relations[0].written
    (slope,) = compiled(derivative(written, step.unknowns[0])).run(parameters, FLOATS.arithmetic)
    rounding = _rounding(written, parameters)
    if not (
        rounding and slope.signed[0] and clear_of_zero(step.closed_form.pivots, parameters, 1, FLOATS)[0]
    ):
        return None
    return rounding, float(max(slope.low[0], -slope.high[0]))


@lru_cache(maxsize=4_096)
def constants_proof(step: Step, cell: Cell) -> list[Rounding | None]:
    parameters = _parameters(cell)
    return [
        None if expr.has(continued, x_log_x) else _rounding(expr, parameters) for expr in step.block.constants
    ]


@lru_cache(maxsize=4_096)
def pieces_proof(step: Step, cell: Cell) -> list[tuple[Piece, Rounding]] | None:
    block, parameters = step.block, _parameters(cell)
    pieces = monotone_pieces(block.system, parameters, block.whole(np.arange(1)))
    if pieces is None:
        return None
    proofs = []
    for piece in pieces:
        if not (rounding := _rounding(block.as_written, block.system.bound(parameters, piece.parts))):
            return None
        proofs.append((piece, rounding))
    return proofs
