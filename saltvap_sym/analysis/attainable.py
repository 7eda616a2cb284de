"""The values that one input of a step can take, as its unknown runs over its bounds.

Sampling proposes each extreme, and a search that finds no root beyond it confirms it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..certify.conditions import drop_where_unmet
from ..certify.paving import Paving
from ..certify.search import Budget, prune
from ..language.formula import Formula
from ..numeric.arrays import Curve, Floats, Values, broadcast
from ..numeric.backends import FLOATS
from ..numeric.kernel.intervals import CONTINUOUS, Interval, is_narrow, magnitude, mignitude, point
from ..numeric.tolerances import FEW_DIGITS, NOISE
from ..planning.block import Block
from ..planning.conditions import holds_in_floats, lower_condition
from ..planning.plan import Step
from ..planning.relation import Relation
from ..symbolic.isolate import isolate
from ..symbolic.lowering import make_tape
from ..symbolic.printing import strip_guards
from ..symbolic.removable import remove_singularities
from ..symbolic.rounding import rounding_scale
from ..symbolic.trees import Expr, names_in

_FAR = 1e40  # stands for infinity, and its reciprocal for a step in from zero
_MODEST = 1e3
_SAMPLES = 2_001
_ZOOMS, _ZOOM_SAMPLES = 14, 33
_SETTLED = 1e-7  # an extreme that still moves by more is at a pole
_NOUGHT = 1e-9  # beside the value that was asked for
_BUDGET = Budget(operations=200_000)


class Extreme(NamedTuple):
    """The least or the greatest value that an input can take."""

    value: float
    at: float  # the unknown there, which is infinite for an asymptote


class AttainableRange(NamedTuple):
    """The extremes of an input as `unknown` varies, each where it is finite and can be established."""

    unknown: str = ""
    least: Extreme | None = None
    most: Extreme | None = None


def find_attainable_range(
    step: Step, name: str, values: Values, conditions: Sequence[Formula]
) -> AttainableRange:
    """Return the range of one input of a step, with its other inputs at these values."""
    if len(step.routes) != 1:
        return AttainableRange()
    (route,) = step.routes
    found = isolate(route.residual, name, step.bounds[name].low >= 0)
    if not found or len(found.branches) != 1 or route.unknown not in names_in(found.branches[0]):
        return AttainableRange()
    known = values.keys() - {name, *step.unknowns} | {route.unknown}
    curve = _Graph(
        step,
        route.unknown,
        strip_guards(found.branches[0]),
        values,
        [c for c in conditions if c.names <= known],
    )
    asked = abs(float(np.asarray(values[name])))
    return AttainableRange(route.unknown, curve.find_extreme(-1, asked), curve.find_extreme(1, asked))


class _Graph:
    """An input as a function of the unknown."""

    def __init__(
        self, step: Step, unknown: str, function: Expr, values: Values, conditions: list[Formula]
    ) -> None:
        self.unknown, self.function, self.values, self.conditions = unknown, function, values, conditions
        self.bounds = step.bounds[unknown]
        self.parameters: dict[str, Interval | Curve] = {
            name: point(float(value)) if isinstance(value, np.ndarray | float) else value
            for name, value in values.items()
        }

    def sample_heights(self, x: Floats, sign: int, asked: float) -> Floats:
        """Return the function times the sign, and −∞ where it has no value that can be trusted."""
        values, function = {**self.values, self.unknown: x}, remove_singularities(self.function)
        y, scale = (
            broadcast(part, x.shape)
            for part in make_tape(function, rounding_scale(function)).evaluate(values)
        )
        is_sound = np.isfinite(y) & ~(NOISE * scale > FEW_DIGITS * np.maximum(abs(y), asked))
        for condition in self.conditions:
            is_sound &= holds_in_floats(condition, values)
        return np.where(is_sound, sign * y, -np.inf)

    def find_extreme(self, sign: int, asked: float) -> Extreme | None:
        """Return the greatest value for a sign of 1, and the least for −1. `asked` sets the scale."""
        low, high = np.clip(self.bounds, -_FAR, _FAR)
        sizes = np.geomspace(1 / _FAR, _FAR, _SAMPLES)
        x = np.concatenate(
            [np.linspace(max(low, -_MODEST), min(high, _MODEST), _SAMPLES), sizes, -sizes, [0, low, high]]
        )
        x, bests = np.unique(x[(x >= low) & (x <= high)]), []
        for _ in range(_ZOOMS):
            y = self.sample_heights(x, sign, asked)
            best = int(np.argmax(y))
            bests.append(Extreme(sign * float(y[best]), float(x[best])))
            x = np.unique(
                [x[best], *np.linspace(x[max(best - 1, 0)], x[min(best + 1, len(x) - 1)], _ZOOM_SAMPLES)]
            )
        (value, at), earlier = bests[-1], bests[-4].value
        margin = _SETTLED * max(abs(value), asked)
        if not abs(value - earlier) <= margin or not self.stays_within(value + sign * margin, sign):
            return None
        # Far out, a curve either has levelled off, so that its limit is at infinity, or it has no extreme.
        for end in (low, high):
            beyond = np.clip(at + np.sign(end) * (abs(at) + 1), low, high)
            far, nearer, next_to = self.sample_heights(np.array([end, end * _SETTLED, beyond]), sign, asked)
            if abs(end) == _FAR and min(far, next_to) >= sign * value - margin:
                if not abs(far - nearer) <= margin:
                    return None
                at = np.sign(end) * np.inf
        return Extreme(
            0.0 if abs(value) <= _NOUGHT * asked else value, 0.0 if abs(at) <= 10 / _FAR else float(at)
        )

    def stays_within(self, level: float, sign: int) -> bool:
        """Return whether a search shows that the function does not pass this level."""
        height = sp.Symbol("#height")
        block = Block(
            [Relation((), sp.Add(self.function, -height, evaluate=False))], {self.unknown: self.bounds}
        )
        given = self.parameters | {
            height.name: (min(level, sign * np.inf), max(level, sign * np.inf), CONTINUOUS)
        }
        given |= zip(block.constant_names, block.constants.enclose(given), strict=True)
        paving = prune(Paving(block.box, given, FLOATS), block.system, _BUDGET)
        for condition in self.conditions:
            paving = drop_where_unmet(paving, block.unknowns, lower_condition(condition), given)
        # Slivers at a singular point, and sizes past those sampled, are not held against it.
        left = (side for (side,) in (*paving.pending, *paving.unresolved, *paving.roots))
        return all(is_narrow(x, _SETTLED) or magnitude(x) < 1 / _FAR or mignitude(x) > _FAR for x in left)
