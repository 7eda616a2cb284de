"""Chemical formulas as chemists type them.

`notation` takes a formula apart, `atoms` counts and weighs each part, `slips` looks for what was probably
not meant, and `substance` puts the three together.
"""

from .notation import looks_like_formula
from .substance import MOLAR_MASS, Substance, find_substance, read_substance

__all__ = ["MOLAR_MASS", "Substance", "find_substance", "looks_like_formula", "read_substance"]
