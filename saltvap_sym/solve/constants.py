"""The parts of a step's equations that hold no unknown: their values, and where they are undefined."""

from functools import cache, reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from ..certify.boxes import Parameters
from ..numeric.arrays import Mask, broadcast, everywhere
from ..numeric.enclosures import Enclosures
from ..numeric.intervals import Grade, Interval, either
from ..numeric.tolerances import SMALLEST
from ..planning.block import Block
from ..symbolic.functions import continued
from ..symbolic.trees import Expr
from .admission import snapped

_NEIGHBOURHOOD = 1e-9  # a term that is undefined all over it has no limit either


class Constants(NamedTuple):
    block: Block
    values: dict[str, Interval]
    size: int

    @classmethod
    def of(cls, block: Block, given: Parameters, size: int, enclosures: Enclosures) -> "Constants":
        values = block.constant_program.run(given, enclosures.arithmetic)
        return cls(block, dict(zip(block.constant_names, values, strict=True)), size)

    def suffice(self, grade: Grade) -> Mask:
        """Where the equations have all the constants that they need, in one form or the other."""
        if all(value.at_least(grade).all() for value in self.values.values()):
            return np.ones(self.size, bool)

        @cache
        def has_all(expr: Expr) -> Mask:
            if expr.is_Symbol and expr.name in self.values:
                return self.values[expr.name].at_least(grade)
            if isinstance(expr, continued):
                return has_all(expr.args[0]) | together(expr.args[1:])
            return together(expr.args)

        def together(exprs: tuple[Expr, ...]) -> Mask:
            return reduce(and_, map(has_all, exprs), everywhere(True))

        return broadcast(together(self.block.system.residuals), (self.size,))

    def or_else(self, grade: Grade, others: list[Interval]) -> "Constants":
        pairs = zip(self.values.items(), others, strict=True)
        return self._replace(
            values={name: either(own.at_least(grade), own, other) for (name, own), other in pairs}
        )

    def for_a_search(self, last: bool, enclosures: Enclosures) -> dict[str, Interval]:
        """One that is undefined stands only in a second form, which must then say nothing."""
        unknown, ready = enclosures.entire._replace(grade=Grade.SINGULAR), {}
        for name, value in self.values.items():
            defined, plain = (
                value.at_least(Grade.PARTIAL if last else Grade.CONTINUOUS),
                Interval(value.low, value.high),
            )
            plain = snapped(plain, enclosures) if last else plain
            ready[name] = plain if defined.all() else either(defined, plain, unknown)
        return ready


def beyond_any_limit(block: Block, given: Parameters, size: int, enclosures: Enclosures) -> Mask:
    """Where the equations are undefined for all nearby values too."""
    nearby = dict(given)
    for name, span in given.items():
        if isinstance(span, Interval):
            margin = _NEIGHBOURHOOD * span.magnitude.astype(float) + SMALLEST
            nearby[name] = enclosures.add(span, enclosures.of(Interval(-margin, margin)))
    return ~Constants.of(block, nearby, size, enclosures).suffice(Grade.SINGULAR)
