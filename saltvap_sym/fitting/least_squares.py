"""Least squares: the parameters at which the residuals are least."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import NoSolutionError
from ..numeric.arrays import Floats, Mask
from .residuals import ResidualValues

ResidualFunction = Callable[[Floats], ResidualValues]
SINGULAR = 1e-13
_BETTER = 1e-6  # the share of the cost by which a later optimum must beat an earlier one
_NO_WORSE = 1e-12  # a rise in the cost that is only rounding
_TRIALS, _FOLLOWED = 300, 6
_REFINEMENTS = 30


def scaled_svd(jacobian: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the thin SVD of the Jacobian with columns of length one, and then the columns' lengths.

    The scaling removes most of the ill-conditioning of polynomial forms.
    """
    scale = np.hypot.reduce(abs(jacobian), axis=0)
    scale = np.where(scale > 0, scale, 1)
    return *np.linalg.svd(jacobian / scale, full_matrices=False), scale


def take_gauss_newton_step(function: ResidualFunction, x: Floats, moved: Mask) -> Floats:
    """Return x after one full Gauss–Newton step in the `moved` parameters.

    For those that enter linearly, it lands on the optimum.
    """
    residuals, jacobian = function(x)
    if not (np.isfinite(residuals).all() and np.isfinite(jacobian).all() and moved.any()):
        return x
    u, singular_values, directions, scale = scaled_svd(jacobian[:, moved])
    x = x.copy()
    x[moved] -= (
        directions.T
        @ np.where(singular_values > SINGULAR * singular_values[0], u.T @ residuals / singular_values, 0)
        / scale
    )
    return x


@dataclass
class LeastSquaresSolver:
    """A bounded least-squares search from several starts.

    `starts` has NaN where none was given. `linear` marks parameters that together enter linearly.
    """

    function: ResidualFunction
    starts: Floats
    linear: Mask
    low: Floats
    high: Floats

    def find_optimum(self) -> Floats:
        """Return the parameters of least cost within the bounds. Raise NoSolutionError if no start serves."""
        x = np.clip(np.nan_to_num(self.starts, nan=1.0), self.low, self.high)
        if self.linear.all():
            x = self._refine(take_gauss_newton_step(self.function, x, self.linear))
            if self.is_feasible(x):
                return x
        best, least = x, np.inf
        for start in self.choose_starts(np.clip(x, self.low, self.high)):
            for method in ("lm", "trf"):
                found = self.descend(start, method)
                # Of equally good optima, as when two terms exchange their parts, the one
                # from the user's start.
                if self.is_feasible(found) and (cost := self.cost(found)) < least * (
                    1 - _BETTER
                ) - self.estimate_noise_floor(found):
                    best, least = found, cost
        if least == np.inf:
            raise NoSolutionError(
                "the model has no value for some rows at any start tried; give NAME=START", False
            )
        return best

    def _refine(self, x: Floats) -> Floats:
        """Return the linear optimum. In an ill-conditioned fit, each step gains only a few of its digits."""
        for _ in range(_REFINEMENTS):
            before, x = x, take_gauss_newton_step(self.function, x, self.linear)
            if not self.cost(x) < self.cost(before) * (1 - _BETTER):
                break
        return x

    def cost(self, x: Floats) -> float:
        """Return the sum of the squared residuals, which is infinite if a row has no value."""
        return float(np.nan_to_num((self.function(x).residuals ** 2).sum(), nan=np.inf, posinf=np.inf))

    def solve_linear_parameters(self, x: Floats) -> Floats:
        """Return x with the linear parameters solved for, and clipped to the bounds."""
        return np.clip(take_gauss_newton_step(self.function, x, self.linear), self.low, self.high)

    def estimate_noise_floor(self, x: Floats) -> float:
        """Return the cost that rounding alone could give at x."""
        return float(((1e-13 * abs(self.function(x)[1] * x).sum(axis=1)) ** 2).sum())

    def is_feasible(self, x: Floats) -> bool:
        """Return whether x is within the bounds and has a finite cost."""
        return bool(((x >= self.low) & (x <= self.high)).all()) and self.cost(x) < np.inf

    def choose_starts(self, x: Floats) -> list[Floats]:
        """Return the feasible points to descend from.

        They are the start, and the best of many orders of magnitude for the parameters without one, with the
        linear ones solved for.
        """
        lacks_start = np.isnan(self.starts) & ~self.linear
        generator, trials = np.random.default_rng(0), [x]
        for _ in range(_TRIALS * bool(lacks_start.any())):
            size = 10 ** generator.uniform(-5, 5, len(x)) * generator.choice([-1, 1], len(x))
            inside = self.low + (self.high - self.low) * generator.random(len(x))
            size = np.where(self.low >= 0, self.low + abs(size), size)
            trials.append(np.where(lacks_start, np.where(np.isfinite(inside), inside, size), x))
        trials = list(map(self.solve_linear_parameters, trials))
        chosen = [x] * (not np.isnan(self.starts).any()) + sorted(trials, key=self.cost)[:_FOLLOWED]
        return [start for start in chosen if self.is_feasible(start)]

    def descend(self, start: Floats, method: str, evaluations: int = 3_000) -> Floats:
        """Return the local minimum that scipy's `method` reaches from a start, or the start if that fails."""
        from scipy.optimize import least_squares

        last: dict[bytes, tuple[Floats, Floats]] = {}

        def evaluate_cached(x: Floats) -> tuple[Floats, Floats]:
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
            "max_nfev": evaluations,
            "x_scale": "jac" if method == "lm" else 1.0,
        }
        try:
            x: Floats = least_squares(
                lambda x: evaluate_cached(x)[0],
                start,
                lambda x: evaluate_cached(x)[1],
                bounds,
                method,
                **options,
            ).x
        except (ValueError, np.linalg.LinAlgError):
            return start
        # Near the optimum the cost is too flat to steer by, but Gauss–Newton steps still gain digits.
        for _ in range(5):
            trial = take_gauss_newton_step(self.function, x, np.ones(len(x), bool))
            if self.is_feasible(trial) and self.cost(trial) <= self.cost(x) * (1 + _NO_WORSE):
                x = trial
        return x
