"""The numbers and curves that a test draws."""

import math
import random
from enum import IntEnum
from typing import NamedTuple

import sympy as sp

from ...sheet.provisos import recover_exact_bound
from ...sheet.schema import Curve
from ...symbolic.trees import Expr, build_call
from ...units import parse_unit
from ...units.variable import Range, Variable
from ..prover.setting import POINT

STEPS = 499
DECADES = (0, 0, 0, 0, 0, 0, 0, 0, 1, -1, 1, -1, 2, -2, 3, -3, 6, -6, 12, -12)


class DrawRegion(IntEnum):
    """The part of a variable's range from which a value is drawn."""

    USUAL = 0  # within the fitted range if there is one, and otherwise positive if it may be
    OTHER = 1
    LOW = 2
    HIGH = 3
    ZERO = 4


PLACES = (*[DrawRegion.USUAL] * 13, *[DrawRegion.OTHER] * 8, DrawRegion.LOW, DrawRegion.HIGH, DrawRegion.ZERO)
DRAWS = (2 * STEPS + 1) * len(DECADES) * len(PLACES)


class Draw(NamedTuple):
    """The choices that make one drawn value. All zero gives the simplest value."""

    step: int
    decade: int
    place: DrawRegion

    @classmethod
    def from_index(cls, number: int) -> "Draw":
        """Return the draw with this number, from 0 up to DRAWS.

        The simpler come first, so that shrinking a number simplifies its draw.
        """
        rest, step = divmod(number, 2 * STEPS + 1)
        place, decade = divmod(rest, len(DECADES))
        return cls((step + 1) // 2 * (1 if step % 2 else -1), DECADES[decade], PLACES[place])

    @classmethod
    def sample_moderate(cls, generator: random.Random) -> "Draw":
        """Return a random draw of ordinary size, which is not put on a bound."""
        place = DrawRegion.OTHER if generator.random() < 0.3 else DrawRegion.USUAL
        return cls(generator.randint(-STEPS, STEPS), generator.choice(DECADES[:14]), place)


def draw_value(variable: Variable, draw: Draw) -> float:
    """Return the draw's value in SI: a number of few digits within the variable's bounds."""
    step, decade, place = draw
    unit, (low, high) = variable.unit, variable.bounds
    special = {DrawRegion.LOW: low, DrawRegion.HIGH: high, DrawRegion.ZERO: 0.0}.get(place, math.inf)
    if math.isfinite(special) and low <= special <= high:
        return float(recover_exact_bound(special))
    if place == DrawRegion.USUAL and all(map(math.isfinite, variable.valid)):
        low, high = variable.bounds.intersect(variable.valid)
    size = (1 + step / 100 if step >= 0 else 1 + step / 500) * 10.0**decade * float(unit.scale)
    if math.isfinite(high - low):
        share = 0.5 + step / 1000
        if decade < 0 and low < 0 < high:
            si = (low + (high - low) * share) * 10.0**decade
        elif decade < 0 or decade > 2:
            si = low + (high - low) * (share * 10.0**decade if decade < 0 else 1 - share * 10.0**-decade)
        else:
            si = low + (high - low) * share
    elif math.isfinite(low) or math.isfinite(high):
        si = low + size if math.isfinite(low) else high - size
    else:
        si = -size if place == DrawRegion.OTHER else size
    return min(max(float(f"{si:.14g}"), low), high)


def make_curve_family(curve: Curve) -> tuple[Expr, dict[str, Variable]]:
    """Return a smooth curve that can go anywhere within its bounds, and the four variables that shape it."""
    span, (low, high) = curve.x.bounds.intersect(curve.x.valid), curve.y.bounds
    if math.isfinite(span.high - span.low):
        x = POINT / sp.Rational(f"{max(abs(span.low), abs(span.high)):.2g}")
    else:
        x = build_call(sp.atan, POINT / sp.Rational(curve.x.unit.scale))
    names = [f"{curve.name}.{i}" for i in range(4)]
    cubic, scale = (
        sum(sp.Symbol(name) * x**i for i, name in enumerate(names)),
        sp.Rational(curve.y.unit.scale),
    )
    least, most = (
        sp.Rational(recover_exact_bound(end)) if math.isfinite(end) else None for end in (low, high)
    )
    if least is not None and most is not None:
        shape = (least + most) / 2 + (most - least) / 2 * build_call(sp.tanh, cubic)
    elif least is not None:
        shape = least + scale * build_call(sp.exp, cubic)
    else:
        shape = (
            scale * build_call(sp.sinh, cubic) if most is None else most - scale * build_call(sp.exp, cubic)
        )
    return shape, {n: Variable(n, parse_unit(""), bounds=Range(-6, 6), valid=Range(-1.5, 1.5)) for n in names}
