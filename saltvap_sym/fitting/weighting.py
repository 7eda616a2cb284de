"""Residuals in units of the measurements' own uncertainties, in any of the variables.

Each row is moved to the nearest point that satisfies the equation, with each variable measured in its
uncertainty. This is Deming's least squares, which for a straight line is York's.
"""

from collections.abc import Mapping

import numpy as np

from ..numeric.arrays import Floats, Values
from .residuals import Misses, Residuals

_MOST_STEPS = 60
_SETTLED = 1e-12  # a move, beside the distance and the rounding of the value


def distances(
    residuals: Residuals, values: Values, spreads: Mapping[str, Floats], parameters: Floats
) -> Misses:
    """At the nearest point, moving it changes nothing to first order, so the slopes are exact."""
    u = np.array(list(spreads.values())).T
    measured = np.array([values[name] for name in spreads]).T
    shift = sound = np.zeros_like(u)  # in uncertainties
    count = len(parameters)
    for _ in range(_MOST_STEPS):
        here = dict(zip(spreads, (measured + u * shift).T, strict=True))
        misses, slopes = residuals({**values, **here}, len(u), parameters, tuple(spreads))
        normal = slopes[:, count:] * u
        length = np.hypot.reduce(abs(normal), axis=1)
        distance = (misses - (normal * shift).sum(axis=1)) / length
        usable = np.isfinite(distance)[:, None]
        sound = np.where(usable, shift, sound)
        # Where the equation has no value, go halfway back.
        wanted = np.where(usable, -normal * (distance / length)[:, None], (shift + sound) / 2)
        moves, shift = u * abs(wanted - shift), wanted
        if (moves <= _SETTLED * (u * abs(shift) + abs(measured))).all():
            break
    return Misses(distance, np.nan_to_num(slopes[:, :count] / length[:, None]))
