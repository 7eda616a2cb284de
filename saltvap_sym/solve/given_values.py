"""Given values as the decimals that were typed, of which their floats are only the nearest."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Floats
from ..numeric.backends import Intervals
from ..numeric.tape import make_intervals
from ..numeric.tolerances import EPSILON

# Of the reading, the scale, the offset and two operations, at half a unit each.
_CONVERSION_ERROR = 3 * EPSILON
_LARGEST_WHOLE = 2.0**50


class Origin(NamedTuple):
    """How a value came to SI: as reading · scale + offset. For typed text, `exact` is that number itself."""

    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    exact: Fraction | None = None

    @property
    def offset_error(self) -> float:
        """How far the rounding of the offset may have moved the value."""
        return _CONVERSION_ERROR * abs(float(self.offset)) if self.offset and self.exact is None else 0.0

    def enclose_column(self, si: Floats) -> Intervals:
        """Return intervals of floats that hold the decimals for which a column stands."""
        if self.scale != 1 or self.offset:
            radius = _CONVERSION_ERROR * abs(si) + self.offset_error
        else:
            radius = np.where((si == np.floor(si)) & (abs(si) < _LARGEST_WHOLE), 0, EPSILON * abs(si))
        return make_intervals(si - radius, si + radius)

    def recover_decimal(self, si: float) -> Fraction:
        """Return the shortest reading that gives this float, in SI, so that columns agree with text."""
        if self.exact is not None:
            return self.exact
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
