"""Least squares: the best parameters, their covariance, and the rows that stand out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, NoSolutionError, listed

Function = Callable[[Any], tuple[Any, Any]]
_SINGULAR = 1e-13
_TRIALS, _FOLLOWED = 300, 6


def _scaled_svd(jacobian: Any) -> tuple[Any, Any, Any, Any]:
    """With columns of length one, which removes most of the ill-conditioning of polynomial forms."""
    scale = np.hypot.reduce(jacobian, axis=0)
    scale = np.where(scale > 0, scale, 1)
    return *np.linalg.svd(jacobian / scale, full_matrices=False), scale


def _cost(function: Function, x: Any) -> float:
    return float(np.nan_to_num((function(x)[0] ** 2).sum(), nan=np.inf, posinf=np.inf))


def gauss_newton(function: Function, x: Any, moved: Any) -> Any:
    """One full step in the `moved` parameters. For those that enter linearly, it lands on the optimum."""
    residuals, jacobian = function(x)
    if not np.isfinite(residuals).all() or not np.any(moved):
        return x
    u, strengths, directions, scale = _scaled_svd(jacobian[:, moved])
    x = x.copy()
    x[moved] -= (
        directions.T @ np.where(strengths > _SINGULAR * strengths[0], u.T @ residuals / strengths, 0) / scale
    )
    return x


@dataclass
class Search:
    """`starts` has NaN where none was given. `linear` marks parameters that together enter linearly."""

    function: Function
    starts: Any
    linear: Any
    low: Any
    high: Any

    def best(self) -> Any:
        x = np.clip(np.nan_to_num(self.starts, nan=1.0), self.low, self.high)
        if self.linear.all():
            x = gauss_newton(self.function, gauss_newton(self.function, x, self.linear), self.linear)
            if self.allowed(x):
                return x
        best, least = x, np.inf
        for start in self.beginnings(np.clip(x, self.low, self.high)):
            for method in ("lm", "trf"):
                found = self.descended(start, method)
                # Of equally good optima, as when two terms exchange their parts, the one
                # from the user's start.
                if self.allowed(found) and (cost := _cost(self.function, found)) < least * (
                    1 - 1e-6
                ) - self.floor(found):
                    best, least = found, cost
        if least == np.inf:
            raise NoSolutionError(
                "the model has no value for some rows at any start tried; give NAME=START", False
            )
        return best

    def floor(self, x: Any) -> float:
        return float(((1e-13 * abs(self.function(x)[1] * x).sum(axis=1)) ** 2).sum())

    def allowed(self, x: Any) -> bool:
        return bool(((x >= self.low) & (x <= self.high)).all()) and _cost(self.function, x) < np.inf

    def beginnings(self, x: Any) -> list[Any]:
        """The start, and the best of many orders of magnitude for those without one, the
        linear ones solved for.
        """
        open_ = np.isnan(self.starts) & ~self.linear
        generator, trials = np.random.default_rng(0), [x]
        for _ in range(_TRIALS * bool(open_.any())):
            size = 10 ** generator.uniform(-5, 5, len(x)) * generator.choice([-1, 1], len(x))
            inside = self.low + (self.high - self.low) * generator.random(len(x))
            size = np.where(self.low >= 0, self.low + abs(size), size)
            trials.append(np.where(open_, np.where(np.isfinite(inside), inside, size), x))
        trials = [
            np.clip(gauss_newton(self.function, trial, self.linear), self.low, self.high) for trial in trials
        ]
        chosen = [x] * (not np.isnan(self.starts).any()) + sorted(
            trials, key=lambda t: _cost(self.function, t)
        )[:_FOLLOWED]
        return [start for start in chosen if self.allowed(start)]

    def descended(self, start: Any, method: str) -> Any:
        from scipy.optimize import least_squares

        last: dict[bytes, tuple[Any, Any]] = {}

        def both(x: Any) -> tuple[Any, Any]:
            if x.tobytes() not in last:
                last.clear()
                residuals, jacobian = self.function(x)
                last[x.tobytes()] = (
                    np.clip(np.nan_to_num(residuals, nan=1e100), -1e100, 1e100),
                    np.clip(jacobian, -1e120, 1e120),
                )
            return last[x.tobytes()]

        bounds = (self.low, self.high) if method == "trf" else (-np.inf, np.inf)
        options = {
            "xtol": 1e-15,
            "ftol": 1e-15,
            "gtol": 1e-15,
            "max_nfev": 3_000,
            "x_scale": "jac" if method == "lm" else 1.0,
        }
        try:
            x = least_squares(lambda x: both(x)[0], start, lambda x: both(x)[1], bounds, method, **options).x
        except (ValueError, np.linalg.LinAlgError):
            return start
        # Near the optimum the cost is too flat to steer by, but Gauss–Newton steps still gain digits.
        for _ in range(5):
            trial = gauss_newton(self.function, x, np.ones(len(x), bool))
            if self.allowed(trial) and _cost(self.function, trial) <= _cost(self.function, x) * (1 + 1e-12):
                x = trial
        return x


@dataclass
class Statistics:
    errors: Any  # NaN where there are as many parameters as points
    correlations: Any
    deviation: float  # the residual standard deviation
    outliers: Any
    converged: bool


def statistics(residuals: Any, jacobian: Any, x: Any, names: Sequence[str]) -> Statistics:
    from scipy.special import stdtrit

    u, strengths, directions, scale = _scaled_svd(jacobian)
    if (weak := strengths <= _SINGULAR * strengths[0]).any():
        tangled = [
            name for name, part in zip(names, abs(directions[weak]).max(axis=0), strict=True) if part > 1e-6
        ]
        if len(tangled) == 1:
            raise InputError(
                f"{tangled[0]} has no effect on the fit to these data; fix it, or give it another start"
            )
        raise InputError(
            f"{listed(tangled)} cannot be told apart by these data; "
            "fix some of them, or measure over a wider range"
        )
    count, spare = len(residuals), len(residuals) - len(names)
    variance = residuals @ residuals / spare if spare else np.nan
    factor = directions.T / strengths
    lengths = np.hypot.reduce(factor, axis=1)
    unit = factor / lengths[:, None]
    noise = 1e-12 * abs(jacobian * x).sum(axis=1).max()
    outliers = np.zeros(count, bool)
    if spare > 1:
        # Each row against the fit without it, at 5 % for the whole table.
        own = residuals**2 / np.maximum(1 - (u**2).sum(axis=1), 1e-9)
        score = np.sqrt(own * (spare - 1) / np.maximum(residuals @ residuals - own, 0))
        outliers = (score > stdtrit(spare - 1, 1 - 0.025 / count)) & (abs(residuals) > noise)
    left = np.hypot.reduce(u.T @ residuals)
    converged = left <= 1e-4 * np.hypot.reduce(residuals) + noise * np.sqrt(count)
    return Statistics(
        np.sqrt(variance) * lengths / scale,
        np.clip(unit @ unit.T, -1, 1),
        float(np.sqrt(variance)),
        outliers,
        bool(converged),
    )
