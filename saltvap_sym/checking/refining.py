"""Take a step's solution from floats to some 40 digits, by Newton's method in mpmath."""

from collections.abc import Mapping
from functools import lru_cache

from ..formula.trees import derivative
from ..numeric.arrays import Curve
from ..numeric.precise import PRECISE, Precise, mp
from ..numeric.program import Program
from ..numeric.rounding import magnitude
from ..solve.plan import Step

_STEPS, _HALVINGS = 40, 12
_SOLVED = 1e-27  # a residual beside its terms, which leaves room for 30-digit integrals
_CANCELLED = 1e-22  # what is left when a step all but cancels the value is rounding: the root is zero


@lru_cache(maxsize=500)
def _program(step: Step) -> Program:
    written = [relation.written for relation in step.relations]
    slopes = [derivative(relation.residual, name) for relation in step.relations for name in step.unknowns]
    return Program(*written, *map(magnitude, written), *slopes)


def refined(step: Step, start: Mapping[str, Precise | Curve]) -> dict[str, Precise] | None:
    """None if Newton's method does not get there."""
    program, n = _program(step), len(step.unknowns)
    x: dict[str, Precise] = {name: start[name] for name in step.unknowns}
    out = program.run(start, PRECISE)
    for steps in range(_STEPS):
        residuals, sizes, slopes = out[:n], out[n : 2 * n], out[2 * n :]
        small = all(abs(r) <= _SOLVED * size for r, size in zip(residuals, sizes, strict=True))
        if small and (steps or not any(residuals)):
            return x
        if not all(map(mp.isfinite, out)) or (change := _newton_step(slopes, residuals)) is None:
            return None
        for halvings in range(_HALVINGS):
            trial = {name: x[name] - d / 2**halvings for name, d in zip(x, change, strict=True)}
            trial = {
                name: new if abs(new) > _CANCELLED * abs(x[name]) else mp.zero for name, new in trial.items()
            }
            out = program.run({**start, **trial}, PRECISE)
            if all(map(mp.isfinite, out[:n])):
                break
        x = trial
    return None


def _newton_step(slopes: list[Precise], residuals: list[Precise]) -> list[Precise] | None:
    n = len(residuals)
    try:
        if n == 1:
            return [residuals[0] / slopes[0]]
        matrix = mp.matrix([slopes[i * n : (i + 1) * n] for i in range(n)])
        columns = [max(abs(matrix[i, j]) for i in range(n)) for j in range(n)]
        scaled = matrix * mp.diag([1 / column for column in columns])
        rows = mp.diag([1 / max(abs(scaled[i, j]) for j in range(n)) for i in range(n)])
        solved = mp.lu_solve(rows * scaled, rows * mp.matrix(residuals))
        return [x / column for x, column in zip(solved, columns, strict=True)]
    except (ZeroDivisionError, TypeError):
        return None
