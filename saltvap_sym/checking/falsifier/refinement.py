"""Take a Plan's solution from floats to some 45 digits by Newton's method, and say how far it may be off."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias, cast

from ...numeric.precise import (
    INTEGRAL_ERROR,
    ZERO,
    Point,
    Precise,
    evaluate_precisely,
    is_finite,
)
from ...numeric.tape import Tape
from ...planning.plan import Plan, Step
from ...symbolic.functions import quadrature
from ...symbolic.lowering import make_tape
from ...symbolic.rounding import rounding_scale
from ...symbolic.trees import Expr

Errors: TypeAlias = Mapping[str, Precise]

_STEPS, _HALVINGS = 40, 12
_PATIENCE, _HOPELESS = 4, 1e-10  # a residual this large after so many steps was no root
_ROUNDING = 1e-47  # beside the terms of an expression, with room for many operations
_OF_AN_INTEGRAL = 1e-14  # far more than mpmath's estimate, which misses some of a singular end
_NEARLY = 1e-24  # a residual beside its terms that will do at a multiple root, where Newton is slow
_CANCELLED = 1e-22  # what is left when a step all but cancels the value is rounding: the root is zero
MARGIN = 1_000  # by which a value must exceed its first-order error to count as not zero


def relative_rounding(*exprs: Expr) -> float:
    """Return the relative error of evaluating these precisely, which is far larger with an integral."""
    return _OF_AN_INTEGRAL if any(expr.has(quadrature) for expr in exprs) else _ROUNDING


@lru_cache(maxsize=500)
def _compile_step(step: Step) -> tuple[Tape, float]:
    """Return a program for the step's residuals, their scales and its Jacobian, and the tolerance."""
    written = [relation.written for relation in step.relations]
    slopes = make_tape(*(relation.residual for relation in step.relations)).differentiate(*step.unknowns)
    return Tape(*make_tape(*written, *map(rounding_scale, written)).outputs, *slopes.outputs), min(
        relative_rounding(*written), INTEGRAL_ERROR
    )


def refine_step(step: Step, start: Point) -> dict[str, Precise] | None:
    """Return the step's unknowns refined by Newton's method, or None if it does not converge."""
    (program, tolerance), n = _compile_step(step), len(step.unknowns)
    x = {name: cast(Precise, start[name]) for name in step.unknowns}
    out = evaluate_precisely(program, start)
    for steps_left in reversed(range(_STEPS)):
        residuals, sizes, slopes = out[:n], out[n : 2 * n], out[2 * n :]
        allowed = tolerance if steps_left else _NEARLY
        if all(not r or abs(r) <= allowed * size for r, size in zip(residuals, sizes, strict=True)):
            return x
        if steps_left < _STEPS - _PATIENCE and any(
            abs(r) > _HOPELESS * size for r, size in zip(residuals, sizes, strict=True)
        ):
            return None
        if not all(map(is_finite, out)) or (change := _solve_linear(slopes, residuals)) is None:
            return None
        for halvings in range(_HALVINGS):
            trial = {name: x[name] - d / 2**halvings for name, d in zip(x, change, strict=True)}
            trial = {
                name: new if abs(new) > _CANCELLED * abs(x[name]) else ZERO for name, new in trial.items()
            }
            out = evaluate_precisely(program, {**start, **trial})
            if all(map(is_finite, out[:n])):
                break
        x = trial
    return None


def estimate_errors(plan: Plan, point: Point) -> Errors:
    """Return the error of each value that was solved for, to first order. A drawn value has none."""
    errors: dict[str, Precise] = {}
    for step in (step for step in plan.steps if step.unknowns):
        n, misses = (
            len(step.unknowns),
            [evaluate_with_error(r.written, point, errors) for r in step.relations],
        )
        slopes = evaluate_precisely(_compile_step(step)[0], point)[2 * n :]
        total = [ZERO] * n
        for i, (miss, error) in enumerate(misses):
            column = _solve_linear(slopes, [abs(miss) + error if j == i else ZERO for j in range(n)])
            if column is None or not all(map(is_finite, column)):
                # At a multiple root, or where the slope is infinite: a cube root of the rounding.
                column = [abs(point[name]) * _ROUNDING ** (1 / 3) for name in step.unknowns]  # type: ignore[arg-type]
            total = [so_far + abs(part) for so_far, part in zip(total, column, strict=True)]
        errors |= zip(step.unknowns, total, strict=True)
    return errors


def evaluate_with_error(expr: Expr, point: Point, errors: Errors) -> tuple[Precise, Precise]:
    """Return the expression's value at the point, and its error from rounding and from the inputs.

    The inputs are moved by their errors, and not differentiated by, so that a jump nearby counts too.
    """
    value, size = evaluate_precisely(make_tape(expr, rounding_scale(expr)), point)
    program, error = make_tape(expr), relative_rounding(expr) * size if is_finite(size) else ZERO
    for name in (name for name in program.names if errors.get(name)):
        moves = (
            evaluate_precisely(program, {**point, name: cast(Precise, point[name]) + way * errors[name]})[0]
            for way in (1, -1)
        )
        error += max((abs(moved - value) for moved in moves if is_finite(moved)), default=math.inf)
    return value, error


def _solve_linear(slopes: Sequence[Precise], residuals: Sequence[Precise]) -> list[Precise] | None:
    """Return the solution of a linear system, by Gauss–Jordan elimination, or None if it is singular."""
    n = len(residuals)
    rows = [[*slopes[i * n : (i + 1) * n], residuals[i]] for i in range(n)]
    columns = [max(abs(row[j]) for row in rows) for j in range(n)]
    for j in range(n):
        sizes = {
            i: max(abs(x) / c for x, c in zip(rows[i], columns, strict=False))
            for i in range(j, n)
            if rows[i][j]
        }
        if not sizes:
            return None
        best = max(sizes, key=lambda i: abs(rows[i][j]) / sizes[i])
        rows[j], rows[best] = rows[best], rows[j]
        pivot = [x / rows[j][j] for x in rows[j]]
        rows = [[x - row[j] * p for x, p in zip(row, pivot, strict=True)] if row[j] else row for row in rows]
        rows[j] = pivot
    return [row[n] for row in rows]
