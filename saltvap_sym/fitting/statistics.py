"""What the residuals at an optimum say: standard errors, correlations, and the rows that stand out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, join_words
from ..numeric.arrays import Floats, Indices, Mask
from .least_squares import SINGULAR, scaled_svd
from .residuals import ResidualValues

_INVOLVED = 1e-6  # a parameter's part in a direction that the data do not fix
_ROUNDING = 1e-12  # beside the terms of a residual
_FLAT = 1e-4  # the share of the residuals that one more step would remove
_LEAST_FREEDOM = 1e-9  # of a row that the fit passes through whatever its value
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class FitStatistics:
    """The standard errors, correlations and goodness of a fit."""

    errors: Floats  # NaN where there are as many parameters as points
    factor: Floats  # of the correlations: a row for each parameter, of length one
    sum_of_squares: float  # the sum of the squared residuals, which is χ² if they are in uncertainties
    degrees_of_freedom: int
    outliers: Mask
    converged: bool

    @property
    def correlations(self) -> Floats:
        """The correlation matrix of the parameters."""
        return np.clip(self.factor @ self.factor.T, -1, 1)

    @property
    def deviation(self) -> float:
        """The residual standard deviation."""
        return (
            float(np.sqrt(self.sum_of_squares / self.degrees_of_freedom))
            if self.degrees_of_freedom
            else np.nan
        )

    @property
    def probability(self) -> float:
        """The probability of a χ² at least this large."""
        from scipy.special import chdtrc

        return (
            float(chdtrc(self.degrees_of_freedom, self.sum_of_squares)) if self.degrees_of_freedom else np.nan
        )

    def select_group(self, parameters: Indices, rows: slice) -> "FitStatistics":
        """Return one group's part of a joint fit. The sum of squares stays that of the whole."""
        return replace(
            self, errors=self.errors[parameters], factor=self.factor[parameters], outliers=self.outliers[rows]
        )


def compute_statistics(
    at_optimum: ResidualValues, x: Floats, names: Sequence[str], absolute: bool
) -> FitStatistics:
    """Return the statistics at the optimum x.

    Unless `absolute`, the errors are scaled by the scatter. Raise InputError if the data do not fix every
    parameter.
    """
    from scipy.special import stdtrit

    residuals, jacobian = at_optimum
    u, singular_values, directions, scale = scaled_svd(jacobian)
    if (weak := singular_values <= SINGULAR * singular_values[0]).any():
        parts = abs(directions[weak]).max(axis=0)
        raise _make_unidentifiable_error(
            [name for name, part in zip(names, parts, strict=True) if part > _INVOLVED]
        )
    count, freedom, squares = len(residuals), len(residuals) - len(names), float(residuals @ residuals)
    variance = 1.0 if absolute else squares / freedom if freedom else np.nan
    factor = directions.T / singular_values
    lengths = np.hypot.reduce(abs(factor), axis=1)
    unit = factor / lengths[:, None]
    noise = _ROUNDING * abs(jacobian * x).sum(axis=1).max()
    outliers = np.zeros(count, bool)
    if freedom > 1:
        # Each row against the fit without it, by Student's test for the whole table.
        own = residuals**2 / np.maximum(1 - (u**2).sum(axis=1), _LEAST_FREEDOM)
        score = np.sqrt(own * (freedom - 1) / np.maximum(squares - own, 0))
        outliers = (score > stdtrit(freedom - 1, 1 - _SIGNIFICANCE / 2 / count)) & (abs(residuals) > noise)
    left = np.hypot.reduce(abs(u.T @ residuals))
    converged = left <= _FLAT * np.hypot.reduce(abs(residuals)) + noise * np.sqrt(count)
    return FitStatistics(
        np.sqrt(variance) * lengths / scale, unit, squares, freedom, outliers, bool(converged)
    )


def _make_unidentifiable_error(names: list[str]) -> InputError:
    if len(names) == 1:
        return InputError(
            f"{names[0]} has no effect on the fit to these data; fix it, or give it another start"
        )
    return InputError(
        f"{join_words(names)} cannot be told apart by these data; fix some of them, or measure "
        f"over a wider range"
    )
