"""Equations in as many unknowns, compiled with their Jacobian."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Curve, Indices
from ..numeric.enclosures import Enclosures
from ..numeric.intervals import Interval
from ..numeric.program import Program
from ..symbolic.functions import quadrature
from ..symbolic.trees import Expr, derivative, names_in
from .boxes import Boxes, Parameters, of_rows


class Pattern(NamedTuple):
    """The Jacobian's entries that are not always zero, in the order of the equations."""

    equation: Indices
    unknown: Indices


@dataclass(frozen=True, eq=False)
class System:
    """`consequences` must be zero wherever all `residuals` are. They serve only to rule boxes out.

    `gives` is a hint for speed: for each residual, the unknown that it yields from those before it, or None.
    """

    residuals: tuple[Expr, ...]
    unknowns: tuple[str, ...]
    gives: tuple[str | None, ...]
    consequences: tuple[Expr, ...] = ()

    @cached_property
    def pattern(self) -> Pattern:
        column = {name: j for j, name in enumerate(self.unknowns)}
        pairs = [
            (i, j)
            for i, residual in enumerate(self.residuals)
            for j in sorted(column[name] for name in names_in(residual) if name in column)
        ]
        return Pattern(*np.array(pairs, np.intp).reshape(-1, 2).T)

    @cached_property
    def values(self) -> Program:
        return Program(*self.residuals)

    @cached_property
    def values_and_slopes(self) -> Program:
        entries = zip(*self.pattern, strict=True)
        return Program(
            *self.residuals, *(derivative(self.residuals[i], self.unknowns[j]) for i, j in entries)
        )

    @cached_property
    def constraints(self) -> Program:
        return Program(*self.residuals, *self.consequences)

    @cached_property
    def torn(self) -> Indices:
        return np.array([j for j, name in enumerate(self.unknowns) if name not in self.gives], np.intp)

    @cached_property
    def left(self) -> Indices:
        """The equations that give no unknown, and so fix the torn ones."""
        return np.array([i for i, name in enumerate(self.gives) if name is None], np.intp)

    @cached_property
    def has_integrals(self) -> bool:
        return any(residual.has(quadrature) for residual in self.residuals)

    def bound(self, parameters: Parameters, boxes: Boxes) -> dict[str, Interval | Curve]:
        """What a program needs to run over these boxes."""
        return of_rows(parameters, boxes.row) | dict(zip(self.unknowns, boxes.sides, strict=True))

    def over(self, parameters: Parameters, boxes: Boxes, enclosures: Enclosures) -> Interval:
        """The residuals, one above the other."""
        return stacked(self.values.run(self.bound(parameters, boxes), enclosures.arithmetic), len(boxes))


def stacked(parts: Sequence[Interval], size: int) -> Interval:
    low, high = (np.empty((len(parts), size), parts[0].low.dtype) for _ in range(2))
    grade = np.empty((len(parts), size), np.int8)
    for i, part in enumerate(parts):
        low[i], high[i], grade[i] = part
    return Interval(low, high, grade)
