"""Correlation coefficients with all the digits that an ill-conditioned fit needs.

The variance of a fit's prediction is what is left when its parameters' errors cancel. In a polynomial of
high degree they cancel to 10 digits or more, and their squares to 20, which no float holds. A factor L of
the matrix, with L·Lᵀ = R, loses only the 10, so R is kept and factored in decimals of many digits.
"""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, localcontext
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

_DIGITS = 40  # a fit is refused past a condition number of 1e13, whose square takes 26
_WELL_CONDITIONED = 1e-8  # the least eigenvalue with which floats will do
_FLOAT_DIGITS = 20  # a coefficient with no more was worked out in floats
_FLOAT_ERROR = 4e-16  # and is then off by a few units in a float's last place
_FEWEST_ROUNDED_DECIMALS = 4  # 0.5 and -0.99 are taken as meant
_TOLERATED = 0.05  # share of a variance that rounded correlations may leave in doubt


class Correlation(float):
    """A correlation coefficient that keeps its digits."""

    exact: Decimal

    @classmethod
    def from_decimal(cls, exact: Decimal) -> Self:
        """Return the coefficient that has these digits."""
        number = cls(exact)
        number.exact = exact
        return number

    @property
    def rounding_error(self) -> float:
        """The most by which the coefficient may differ from the true one, to judge by its digits."""
        decimals = -int(self.exact.as_tuple().exponent)
        if decimals < _FEWEST_ROUNDED_DECIMALS:
            return 0.0
        is_from_float = len(self.exact.as_tuple().digits) <= _FLOAT_DIGITS
        return max(0.5 * 10.0**-decimals, _FLOAT_ERROR * is_from_float)


def correlate(first: Iterable[float], second: Iterable[float]) -> Correlation:
    """Return the correlation of two quantities, from how far each independent source of error moves each."""
    with localcontext(prec=_DIGITS):
        a, b = ([Decimal(float(move)) for move in moves] for moves in (first, second))
        lengths = (_dot(a, a) * _dot(b, b)).sqrt()
        return Correlation.from_decimal(max(Decimal(-1), min(Decimal(1), _dot(a, b) / lengths)))


def _dot(first: Sequence[Decimal], second: Sequence[Decimal]) -> Decimal:
    return sum((a * b for a, b in zip(first, second, strict=False)), Decimal(0))


def is_ill_conditioned(eigenvalues: Iterable[float]) -> bool:
    """Return whether floats would lose the small variances of correlations with these eigenvalues."""
    return bool(min(eigenvalues) < _WELL_CONDITIONED)


def factor_exactly(
    names: Sequence[str], correlations: Mapping[tuple[str, str], object]
) -> NDArray[np.float64] | None:
    """Return Cholesky's factor of the correlations, or None if some lack their digits or there is none."""
    rows: list[list[Decimal]] = []
    with localcontext(prec=2 * _DIGITS):
        for i, name in enumerate(names):
            row: list[Decimal] = []
            for j, other in enumerate(names[:i]):
                r = correlations.get(
                    (other, name), correlations.get((name, other), Correlation.from_decimal(Decimal(0)))
                )
                if not isinstance(r, Correlation):
                    return None
                row.append((r.exact - _dot(row, rows[j])) / rows[j][j])
            if (rest := 1 - _dot(row, row)) <= 0:
                return None
            rows.append([*row, rest.sqrt()])
    return np.array([[*map(float, row), *[0.0] * (len(names) - len(row))] for row in rows])


def are_too_rounded(correlations: Iterable[tuple[str, str, Correlation]]) -> bool:
    """Return whether correlations lack the digits for the uncertainty of a result whose errors cancel."""
    return _are_too_rounded(tuple((a, b, r.exact, r.rounding_error) for a, b, r in correlations))


@lru_cache(maxsize=256)
def _are_too_rounded(entries: tuple[tuple[str, str, Decimal, float], ...]) -> bool:
    names = list(dict.fromkeys(name for entry in entries for name in entry[:2]))
    roundings = sorted(entry[3] for entry in entries)
    if not roundings or not roundings[-1]:
        return False
    factor = factor_exactly(names, {(a, b): Correlation.from_decimal(r) for a, b, r, _ in entries})
    if factor is None:
        return True
    # The median, since a number whose last digits are zeros looks rounder than it is.
    rounding = roundings[(len(roundings) - 1) // 2]
    return bool((len(names) - 1) * rounding > _TOLERATED * np.linalg.svd(factor)[1][-1] ** 2)
