"""Judge a limit that algebra did not find, from a function's values at points close by.

This is a numerical test in many digits, and not a proof. A limit must be the same from every direction, at
two distances, and must not be a pole in one value that the smallness of the others conceals.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Generic, NamedTuple, TypeVar

from ..numeric.kernel.intervals import (
    CONTINUOUS,
    EMPTY,
    Interval,
    decorate,
    holds_zero,
    hull,
    is_empty,
    is_narrow,
    magnitude,
)
from .boxes import merge_boxes
from .paving import Paving

Probe = TypeVar("Probe")

_AGREEMENT = 1e-12
_FADING = 1e-3  # what shrinks as much from one distance to the next goes to zero
_APPROACH = 0.6  # enough where floats give the value itself, by way of an infinity
_NOUGHT = 1e-300


class Probes(NamedTuple, Generic[Probe]):
    """Something for each of the points around the given values.

    An enclosure is empty where it is undefined.
    """

    far: Sequence[Probe]  # in several directions
    near: Sequence[Probe]  # in the same directions
    standing: Sequence[Probe]  # one value left where it is, with the others aside
    alone_far: Sequence[Probe]  # and that value then moved, each way
    alone_near: Sequence[Probe]


def _does_fade(far: Interval, near: Interval, rate: float, limit: float = 0.0) -> bool:
    before, after = (magnitude((low - limit, high - limit, CONTINUOUS)) for low, high, _ in (far, near))
    return after <= before * rate < math.inf or after < _NOUGHT


def judge_limit(probes: Probes[Interval], in_floats: float) -> Interval:
    """Return the limit that the probes show, or an empty interval.

    `in_floats` is the value as floats give it.
    """
    for a, b in zip(probes.alone_far, probes.alone_near, strict=True):
        if not (is_empty(b) or is_narrow(hull(a, b), _AGREEMENT) or _does_fade(a, b, _APPROACH)):
            return EMPTY
    far, near = reduce(hull, probes.far), reduce(hull, probes.near)
    if is_narrow(hull(far, near), _AGREEMENT):
        return decorate(near, CONTINUOUS)
    # Floats take 1/ln(0) to be 0, which is right if the values come nearer to it, however slowly.
    limit, rate = (in_floats, _APPROACH) if math.isfinite(in_floats) else (0.0, _FADING)
    # Zero is also what ab/c gives from most directions, so it needs one value that is singular by itself.
    is_approached = _does_fade(far, near, rate, limit) and any(map(is_empty, probes.standing))
    return (limit, limit, CONTINUOUS) if is_approached else EMPTY


def does_vanish(residual: Probes[Interval]) -> bool:
    """Return whether a residual goes to zero from every direction in which it is defined."""
    pairs = [(far, near) for far, near in zip(residual.far, residual.near, strict=True) if not is_empty(near)]
    return bool(pairs) and all(holds_zero(near) or _does_fade(far, near, _FADING) for far, near in pairs)


def add_limits_as_roots(paving: Paving, limits: Sequence[tuple[Interval, Probes[Interval]]]) -> Paving:
    """Return the paving with each limit of a closed form as a root, if the residual vanishes there."""
    roots = [(paving.precision.convert(x),) for x, residual in limits if does_vanish(residual)]
    return paving._amend(roots=merge_boxes([*paving.roots, *roots]))
