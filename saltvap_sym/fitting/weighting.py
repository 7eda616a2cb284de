"""Residuals in units of the measurements' own uncertainties, in any of the variables.

Each row is moved to the nearest point that satisfies the equation, with each variable measured in its
uncertainty. This is Deming's least squares, which for a straight line is York's.
"""

from collections.abc import Mapping

import numpy as np

from ..numeric.arrays import Floats, Values
from .residuals import ResidualModel, ResidualValues

_MOST_STEPS = 60
_SETTLED = 1e-12  # a move, beside the distance and the rounding of the value


def compute_distances(
    residuals: ResidualModel, values: Values, std_devs: Mapping[str, Floats], parameters: Floats
) -> ResidualValues:
    """Return each row's signed distance from the equation, in uncertainties, and the Jacobian.

    At the nearest point, moving it changes nothing to first order, so the slopes are exact.
    """
    u = np.array(list(std_devs.values())).T
    measured = np.array([values[name] for name in std_devs]).T
    shift = last_usable = np.zeros_like(u)  # in uncertainties
    count = len(parameters)
    for _ in range(_MOST_STEPS):
        here = dict(zip(std_devs, (measured + u * shift).T, strict=True))
        values_here, slopes = residuals({**values, **here}, len(u), parameters, tuple(std_devs))
        normal = slopes[:, count:] * u
        length = np.hypot.reduce(abs(normal), axis=1)
        distance = (values_here - (normal * shift).sum(axis=1)) / length
        usable = np.isfinite(distance)[:, None]
        last_usable = np.where(usable, shift, last_usable)
        # Where the equation has no value, go halfway back.
        wanted = np.where(usable, -normal * (distance / length)[:, None], (shift + last_usable) / 2)
        moves, shift = u * abs(wanted - shift), wanted
        if (moves <= _SETTLED * (u * abs(shift) + abs(measured))).all():
            break
    return ResidualValues(distance, np.nan_to_num(slopes[:, :count] / length[:, None]))
