"""The values that one input of a step can take, as its unknown runs over its bounds.

Sampling proposes each extreme, and a search that finds no root beyond it confirms it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..certify.boxes import Boxes
from ..certify.search import Budget, branch_and_prune
from ..language.formula import Formula
from ..numeric.arrays import Curve, Floats, Values, broadcast
from ..numeric.enclosures import FLOAT_ENCLOSURES as FLOATS
from ..numeric.intervals import Interval
from ..numeric.program import compiled
from ..numeric.tolerances import FEW_DIGITS
from ..planning.block import Block
from ..planning.plan import Step
from ..planning.relation import Relation
from ..solve.conditions import fails_throughout, holds
from ..symbolic.isolate import isolate
from ..symbolic.printing import strip_guards
from ..symbolic.removable import remove_singularities
from ..symbolic.trees import Expr, names_in

_FAR = 1e40  # stands for infinity, and its reciprocal for a step in from zero
_MODEST = 1e3
_SAMPLES = 2_001
_ZOOMS, _ZOOM_SAMPLES = 14, 33
_SETTLED = 1e-7  # an extreme that still moves by more is at a pole
_NOUGHT = 1e-9  # beside the value that was asked for
_BUDGET = Budget(work=5e6, breadth=256)


class Extreme(NamedTuple):
    value: float
    at: float  # the unknown there, which is infinite for an asymptote


class Reach(NamedTuple):
    """Each where it is finite and can be established."""

    unknown: str = ""
    least: Extreme | None = None
    most: Extreme | None = None


def reach(step: Step, name: str, values: Values, conditions: Sequence[Formula]) -> Reach:
    if len(step.routes) != 1:
        return Reach()
    (route,) = step.routes
    found = isolate(route.residual, name, step.bounds[name].low >= 0)
    if not found or len(found.branches) != 1 or route.unknown not in names_in(found.branches[0]):
        return Reach()
    known = values.keys() - {name, *step.unknowns} | {route.unknown}
    curve = _Graph(
        step,
        route.unknown,
        strip_guards(found.branches[0]),
        values,
        [c for c in conditions if c.names <= known],
    )
    asked = abs(float(np.asarray(values[name])))
    return Reach(route.unknown, curve.extreme(-1, asked), curve.extreme(1, asked))


class _Graph:
    def __init__(
        self, step: Step, unknown: str, function: Expr, values: Values, conditions: list[Formula]
    ) -> None:
        self.unknown, self.function, self.values, self.conditions = unknown, function, values, conditions
        self.bounds = step.bounds[unknown]
        self.parameters: dict[str, Interval | Curve] = {
            name: FLOATS.point(value) if isinstance(value, np.ndarray | float) else value
            for name, value in values.items()
        }

    def heights(self, x: Floats, sign: int, asked: float) -> Floats:
        """Times the sign, and −∞ where there is no value that can be trusted."""
        program = compiled(remove_singularities(self.function))
        y = program.run(self.parameters | {self.unknown: Interval(x, x)}, FLOATS.arithmetic)[0].spread(len(x))
        sound = y.high - y.low <= FEW_DIGITS * np.maximum(y.magnitude, asked)
        for condition in self.conditions:
            sound &= holds(condition, {**self.values, self.unknown: x})
        return np.where(sound & np.isfinite(y.middle), sign * y.middle, -np.inf)

    def extreme(self, sign: int, asked: float) -> Extreme | None:
        low, high = np.clip(self.bounds, -_FAR, _FAR)
        sizes = np.geomspace(1 / _FAR, _FAR, _SAMPLES)
        x = np.concatenate(
            [np.linspace(max(low, -_MODEST), min(high, _MODEST), _SAMPLES), sizes, -sizes, [0, low, high]]
        )
        x, bests = np.unique(x[(x >= low) & (x <= high)]), []
        for _ in range(_ZOOMS):
            y = self.heights(x, sign, asked)
            best = int(np.argmax(y))
            bests.append(Extreme(sign * float(y[best]), float(x[best])))
            x = np.unique(
                [x[best], *np.linspace(x[max(best - 1, 0)], x[min(best + 1, len(x) - 1)], _ZOOM_SAMPLES)]
            )
        (value, at), earlier = bests[-1], bests[-4].value
        margin = _SETTLED * max(abs(value), asked)
        if not abs(value - earlier) <= margin or not self.nothing_beyond(value + sign * margin, sign):
            return None
        # Far out, a curve either has levelled off, so that its limit is at infinity, or it has no extreme.
        for end in (low, high):
            beyond = np.clip(at + np.sign(end) * (abs(at) + 1), low, high)
            far, nearer, next_to = self.heights(np.array([end, end * _SETTLED, beyond]), sign, asked)
            if abs(end) == _FAR and min(far, next_to) >= sign * value - margin:
                if not abs(far - nearer) <= margin:
                    return None
                at = np.sign(end) * np.inf
        return Extreme(
            0.0 if abs(value) <= _NOUGHT * asked else value, 0.0 if abs(at) <= 10 / _FAR else float(at)
        )

    def nothing_beyond(self, level: float, sign: int) -> bool:
        height = sp.Symbol("#height")
        block = Block(
            [Relation((), sp.Add(self.function, -height, evaluate=False))], {self.unknown: self.bounds}
        )
        ends = np.sort([level, sign * np.inf])[:, None]
        given = self.parameters | {height.name: Interval(*ends)}
        constants = dict(
            zip(block.constant_names, block.constant_program.run(given, FLOATS.arithmetic), strict=True)
        )
        pruned = branch_and_prune(block.system, given | constants, block.whole(np.arange(1)), FLOATS, _BUDGET)
        (left,) = Boxes.joined([pruned.settled, pruned.unfinished]).sides
        # Slivers at a singular point, and sizes past those sampled, are not held against it.
        harmless = (
            (left.relative_width() < _SETTLED)
            | (left.magnitude < 1 / _FAR)
            | (np.minimum(abs(left.low), abs(left.high)) > _FAR)
        )
        for condition in self.conditions:
            harmless |= broadcast(fails_throughout(condition, given | {self.unknown: left}), harmless.shape)
        return bool(harmless.all())
