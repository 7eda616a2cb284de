"""Units as chemists type them, reduced to an exact scale and offset from SI."""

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
