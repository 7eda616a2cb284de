"""Units as chemists type them, reduced to an exact scale and offset from SI.

A unit's text passes through `spelling` (with `substance_tags`), `parsing` and `names`, which looks each name
up in `common` or else in pint's `registry`. The result is a `unit.Unit`. `values` reads a number with its
unit, and `variable` accepts that for a variable, with doubts from `plausibility` and `substance_checks`, and
molar masses from `chemistry`. `quantities` converts to and from pint, and `dimension_names` puts a dimension
into words.
"""

from .dimension_names import describe, si_text
from .parsing import other_readings, parse_unit
from .quantities import pint_unit, quantity, unit_of_quantity
from .spelling import BASES, plain_spelling
from .unit import DIMENSIONLESS, Dimension, Unit

__all__ = [
    "BASES",
    "DIMENSIONLESS",
    "Dimension",
    "Unit",
    "describe",
    "other_readings",
    "parse_unit",
    "pint_unit",
    "plain_spelling",
    "quantity",
    "si_text",
    "unit_of_quantity",
]
