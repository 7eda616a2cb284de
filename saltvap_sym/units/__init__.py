"""Units as chemists type them, reduced to an exact scale and offset from SI.

A unit's text passes through `spelling` (with `substance_tags`), `parsing` and `names`, which looks each name
up in `common` or else in pint's `registry`. The result is a `unit.Unit`. `values` reads a number with its
unit, and `variable` accepts that for a variable, with doubts from `plausibility` and `substance_checks`, and
molar masses from `chemistry`. `quantities` converts to and from pint, and `dimension_names` puts a dimension
into words.
"""

from .dimension_names import describe_dimension, format_si_unit
from .parsing import find_other_readings, parse_unit
from .quantities import make_pint_unit, make_quantity, unit_of_quantity
from .spelling import BASES, normalise_characters
from .unit import DIMENSIONLESS, Dimension, Unit

__all__ = [
    "BASES",
    "DIMENSIONLESS",
    "Dimension",
    "Unit",
    "describe_dimension",
    "find_other_readings",
    "format_si_unit",
    "make_pint_unit",
    "make_quantity",
    "normalise_characters",
    "parse_unit",
    "unit_of_quantity",
]
