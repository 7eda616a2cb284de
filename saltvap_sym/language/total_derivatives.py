"""The total derivative along several equations, by implicit differentiation."""

from collections.abc import Sequence

import sympy as sp

from .. import limits
from ..errors import join_words
from ..symbolic.trees import Expr, collect_terms, derivative, names_in, size
from .syntax import FormulaError


def total_derivative(expr: Expr, x: str, residuals: Sequence[Expr], varying: Sequence[str]) -> Expr:
    """Return the derivative of `expr` by x along the residuals.

    Each residual stays zero as x changes, while all but the `varying` names are held fixed.
    """
    expr, slopes = (
        collect_terms(expr),
        _solve_slopes(x, [collect_terms(residual) for residual in residuals], varying),
    )
    through = (derivative(expr, name) * slopes[name] for name in varying if name in names_in(expr))
    return _check_size(sp.Add(derivative(expr, x), *through))


def _solve_slopes(x: str, residuals: list[Expr], varying: Sequence[str]) -> dict[str, Expr]:
    """Return the derivative by x of each varying name.

    It uses Gaussian elimination, shortest row first, so that a chain of definitions is only substituted.
    """
    rows = [
        {name: slope for name in (*varying, x) if (slope := derivative(residual, name)) != 0}
        for residual in residuals
    ]
    eliminated = []
    while rows:
        row = rows.pop(min(range(len(rows)), key=lambda i: len(rows[i].keys() - {x})))
        if not (names := [name for name in row if name != x]):
            raise FormulaError(f"the equations of this derivative do not fix {join_words(varying)} from {x}")
        name = min(names, key=lambda name: size(row[name]))
        pivot = row.pop(name)
        eliminated.append((name, pivot, row))
        for other in (other for other in rows if name in other):
            ratio = other.pop(name) / pivot
            for column, entry in row.items():
                other[column] = _check_size(other.get(column, sp.S.Zero) - ratio * entry)
    slopes: dict[str, Expr] = {x: sp.S.One}
    for name, pivot, row in reversed(eliminated):
        slopes[name] = _check_size(
            -sp.Add(*(entry * slopes[column] for column, entry in row.items())) / pivot
        )
    return slopes


def _check_size(expr: Expr) -> Expr:
    if size(expr) > limits.DERIVATIVE_PARTS:
        raise FormulaError(f"written out, this derivative has more than {limits.DERIVATIVE_PARTS:,} parts")
    return expr
