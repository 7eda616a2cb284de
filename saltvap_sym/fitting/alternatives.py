"""Other sets of parameters that fit as well as the best, and the bounds that would choose between them."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from ..errors import join_words
from ..numeric.arrays import Floats
from ..units import Unit
from ..units.values import format_value
from .least_squares import LeastSquaresSolver, take_gauss_newton_step

_CONFIDENCE = 0.95
_APART = 10  # times the confidence region's edge, by the best fit's own curvature: so not in its valley
_DISTINCT = 1e-4
_TRIALS_FOR_EACH, _EVALUATIONS, _MOST_RIVALS = 30, 150, 3


def find_alternatives(search: LeastSquaresSolver, best: Floats, starts: int) -> list[Floats]:
    """Return other minima within the best one's confidence limit, sought from so many `starts`.

    To find none is no proof that there is none.
    """
    from scipy.special import fdtri

    residuals, jacobian = search.function(best)
    degrees_of_freedom, least = len(residuals) - len(best), float(residuals @ residuals)
    if search.linear.all() or not starts:
        return []
    margin = search.estimate_noise_floor(best) * 1e6
    margin += (
        least * len(best) / degrees_of_freedom * fdtri(len(best), degrees_of_freedom, _CONFIDENCE)
        if degrees_of_freedom
        else 0
    )
    found: list[Floats] = []
    for start in _propose_starts(search, best, starts):
        x = search.descend(start, "lm", _EVALUATIONS)
        if not search.is_feasible(x) or search.cost(x) > least + margin:
            continue
        x = search.descend(x, "lm", 4 * _EVALUATIONS)
        is_new = all((abs(x - other) > _DISTINCT * abs(other)).any() for other in (best, *found))
        settled = np.allclose(
            take_gauss_newton_step(search.function, x, np.ones(len(x), bool)), x, _DISTINCT, 0
        )
        if (
            is_new
            and settled
            and search.is_feasible(x)
            and ((jacobian @ (x - best)) ** 2).sum() > _APART * margin
        ):
            found.append(x)
    return sorted(found, key=search.cost)[:_MOST_RIVALS]


def _propose_starts(search: LeastSquaresSolver, best: Floats, count: int) -> Iterator[Floats]:
    """Return up to `count` feasible starts for other minima.

    They are the best fit with two parameters exchanged or a sign changed, and the best of many sizes for each
    set of signs.
    """
    generator, nonlinear = np.random.default_rng(0), np.flatnonzero(~search.linear)
    mirrored = [np.where(np.arange(len(best)) == i, -best, best) for i in nonlinear]
    for pair in combinations(nonlinear, 2):
        mirrored.append(best.copy())
        mirrored[-1][list(pair)] = best[list(pair[::-1])]
    scattered = []
    for _ in range(count * _TRIALS_FOR_EACH):
        sizes = np.where(generator.random(len(best)) < 0.5, abs(best), 1) * 10 ** generator.normal(
            0, 1, len(best)
        )
        scattered.append(sizes * np.where(search.low < 0, generator.choice([-1, 1], len(best)), 1))
    by_signs: dict[bytes, list[Floats]] = {}
    for trial in sorted(map(search.solve_linear_parameters, scattered), key=search.cost):
        by_signs.setdefault((trial[nonlinear] < 0).tobytes(), []).append(trial)
    in_turn = [trials[i] for i in range(count) for trials in by_signs.values() if trials[i:]]
    chosen = [*sorted(map(search.solve_linear_parameters, mirrored), key=search.cost)[: count // 3], *in_turn]
    return (start for start in chosen[:count] if search.is_feasible(start))


def describe_alternative(
    best: Mapping[str, float], rival: Mapping[str, float], units: Mapping[str, Unit]
) -> str:
    """Return the warning that another set of parameters fits as well, with a bound that would choose."""

    def gap(name: str) -> tuple[bool, float]:
        a, b = best[name], rival[name]
        return a * b < 0, round(abs(a - b) / (abs(a) + abs(b) or 1), 6)

    name = max(best, key=gap)
    a, b = best[name], rival[name]
    middles = (float(f"{(a + b) / 2:.{digits}g}") for digits in range(1, 17))
    cut = 0.0 if a * b < 0 else next((x for x in middles if abs(2 * x - a - b) < abs(a - b) / 2), (a + b) / 2)
    mine, theirs = ("an upper", "a lower") if a < b else ("a lower", "an upper")
    values = join_words(f"{n} = {format_value(x, units[n], 6)}" for n, x in rival.items())
    return (
        f"another set of parameters fits as well: {values}. To choose, give {name} bounds in its sheet: "
        f"{mine} bound of {format_value(cut, units[name], 6)} keeps the first set, and {theirs} one this set"
    )
