"""Given values as the decimals that were typed, of which their floats are only the nearest."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Floats
from ..numeric.digits import DOUBLES
from ..numeric.enclosures import Enclosures
from ..numeric.intervals import Interval
from ..numeric.tolerances import EPSILON

_CONVERSION_ERROR = (
    3 * EPSILON
)  # of the reading, the scale, the offset and two operations, at half a unit each
_LARGEST_WHOLE = 2.0**50


class Origin(NamedTuple):
    """A value in SI is reading · scale + offset. For typed text, `exact` is that number itself."""

    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    exact: Fraction | None = None

    @property
    def offset_error(self) -> float:
        return _CONVERSION_ERROR * abs(float(self.offset)) if self.offset and self.exact is None else 0.0

    def enclosure(self, si: Floats, enclosures: Enclosures) -> Interval:
        if self.exact is not None:
            return enclosures.around([self.exact])
        si = np.atleast_1d(si)
        if enclosures.digits is not DOUBLES:
            distinct, which = np.unique(si, return_inverse=True)
            return enclosures.around([self._decimal(x) for x in distinct.tolist()]).take(which)
        if self.scale != 1 or self.offset:
            radius = _CONVERSION_ERROR * abs(si) + self.offset_error
        else:
            radius = np.where((si == np.floor(si)) & (abs(si) < _LARGEST_WHOLE), 0, EPSILON * abs(si))
        return Interval(si - radius, si + radius)

    def _decimal(self, si: float) -> Fraction:
        """From the shortest reading that gives this float, so that a column agrees with typed text."""
        if self.scale != 1 or self.offset:
            scale, offset = float(self.scale), float(self.offset)
            reading, size = (si - offset) / scale, (abs(si) + abs(offset)) / scale
            for digits in (10, 14, 15) if 0 < size < math.inf else ():
                short = round(reading, digits - math.ceil(math.log10(size)))
                if short * scale + offset == si:
                    return Fraction(repr(short)) * self.scale + self.offset
        return Fraction(repr(si))


Origins = Mapping[str, Origin]
IN_SI = Origin()
