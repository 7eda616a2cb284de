"""The commonest units. Starting pint takes longer than most solves, so these are known without it.

A test holds each to pint's definition.
"""

from fractions import Fraction

from .unit import DIMENSIONLESS, PRESSURE, TEMPERATURE, Dimension, Unit, make_dimension

_PREFIXES = {"G": 9, "M": 6, "k": 3, "h": 2, "d": -1, "c": -2, "m": -3, "μ": -6, "u": -6, "n": -9}
_ENERGY = make_dimension(kg=1, m=2, s=-2)
# The size in SI, the dimension, and the prefixes that are usual.
_SYMBOLS: dict[str, tuple[str, Dimension, str]] = {
    "m": ("1", make_dimension(m=1), "kdcmμun"),
    "g": ("1e-3", make_dimension(kg=1), "kmμu"),
    "in": ("0.0254", make_dimension(m=1), ""),
    "ft": ("0.3048", make_dimension(m=1), ""),
    "t": ("1e3", make_dimension(kg=1), ""),
    "lb": ("0.45359237", make_dimension(kg=1), ""),
    "s": ("1", make_dimension(s=1), "m"),
    "min": ("60", make_dimension(s=1), ""),
    "h": ("3600", make_dimension(s=1), ""),
    "day": ("86400", make_dimension(s=1), ""),
    "K": ("1", TEMPERATURE, "m"),
    "mol": ("1", make_dimension(mol=1), "kmμu"),
    "A": ("1", make_dimension(A=1), "m"),
    "L": ("1e-3", make_dimension(m=3), "mμu"),
    "l": ("1e-3", make_dimension(m=3), "m"),
    "M": ("1e3", make_dimension(mol=1, m=-3), "m"),
    "N": ("1", make_dimension(kg=1, m=1, s=-2), "km"),
    "Pa": ("1", PRESSURE, "GMkhm"),
    "bar": ("1e5", PRESSURE, "m"),
    "atm": ("101325", PRESSURE, ""),
    "torr": ("101325/760", PRESSURE, ""),
    "mmHg": ("133.322387415", PRESSURE, ""),
    "psi": ("44482216152605/6451600000", PRESSURE, ""),
    "J": ("1", _ENERGY, "Mk"),
    "cal": ("4.184", _ENERGY, "k"),
    "W": ("1", make_dimension(kg=1, m=2, s=-3), "Mkm"),
    "C": ("1", make_dimension(A=1, s=1), ""),
    "F": ("1", make_dimension(A=2, s=4, kg=-1, m=-2), ""),
    "%": ("1e-2", DIMENSIONLESS, ""),
}


def _make_unit(name: str, scale: Fraction, powers: Dimension, offset: Fraction = Fraction(0)) -> Unit:
    return Unit(name, scale, offset, powers, factors=((name, Fraction(1)),))


COMMON = {
    "degC": _make_unit("degC", Fraction(1), TEMPERATURE, Fraction("273.15")),
    "degF": _make_unit("degF", Fraction(5, 9), TEMPERATURE, Fraction("459.67") * 5 / 9),
    **{
        prefix + symbol: _make_unit(
            prefix + symbol, Fraction(size) * Fraction(10) ** _PREFIXES.get(prefix, 0), powers
        )
        for symbol, (size, powers, prefixes) in _SYMBOLS.items()
        for prefix in ("", *prefixes)
    },
}
