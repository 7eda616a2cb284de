"""Time saltvap beside its peers, in one run: python benchmarks/run.py [WORD ...]

Words pick the comparisons whose names hold them. Each time is the best of several, taken in turn with the
peer's, and each answer is compared with the peer's before it counts.
"""

import os
import platform
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import sympy as sp
from scipy.optimize.elementwise import find_root
from timing import race
from warned import write_sheet

import saltvap_sym as sv

ROWS = 1_000_000
M, N = 2, 0


def agreed(ours, theirs, repeats=5):
    times, answers = race(ours, theirs, repeats)
    np.testing.assert_allclose(*answers, rtol=1e-12)
    return times


def faster(times):
    return times, f"{times[1] / times[0]:.1f} times faster"


def as_long(times):
    return times, f"{times[0] / times[1]:.2f} times as long"


def readings(last, every):
    """Example 3 scattered by 5 %, in every column or in the last alone."""
    values = {"x_m": 0.1353, "p_m": 9.35, "alpha": 58.2, last: {"p_mn": 5.15, "x_n": 0.166}[last]}
    scatter = np.random.default_rng(0).uniform(0.95, 1.05, (4, ROWS))
    return {
        name: value * column if every or name == last else value
        for (name, value), column in zip(values.items(), scatter, strict=True)
    }


def tangent(values, wanted):
    model = sv.load("pedersen1949:tangent")
    given = {"m": M, "n": N} | {name: (value, "mmHg" * (name[0] != "x")) for name, value in values.items()}
    return lambda: model.solve(given, wanted)[wanted].magnitude


def x_n_rows(every):
    def peer(x_m, p_m, alpha, p_mn):
        P = p_m + alpha * x_m
        k = alpha / P
        right = (N - M) * np.log(p_mn) + (M + 1 - k) * np.log(p_m) + k * np.log(x_m) - (N + 1 - k) * np.log(P)
        return find_root(
            lambda x, k, right: (N + 1 - k) * np.log(1 - k * x) + k * np.log(x) - right,
            (1e-6, (1 - 1e-9) / k),
            args=(k, right),
            tolerances={"xrtol": 1e-12},
        ).x

    values = readings("p_mn", every)
    return faster(agreed(tangent(values, "x_n"), partial(peer, **values)))


def warned_rows():
    """Both sides work out each row's status too."""
    given = {name: (x, "mmHg" * (name[0] != "x")) for name, x in readings("p_mn", True).items()}

    def solve(model):
        result = model.solve(given, "x_n", m=M, n=N)
        assert len(result.status) == ROWS
        return result.solutions[0]["x_n"].magnitude

    with tempfile.TemporaryDirectory() as folder:
        models = sv.load(write_sheet(Path(folder))), sv.load("pedersen1949:tangent")
    return as_long(agreed(*(partial(solve, model) for model in models)))


def p_mn_rows(every):
    def peer(x_m, p_m, alpha, x_n):
        P = p_m + alpha * x_m
        k = alpha / P
        left = (N + 1 - k) * np.log10(1 - k * x_n) + k * np.log10(x_n)
        right = (M + 1 - k) * np.log10(p_m) + k * np.log10(x_m) - (N + 1 - k) * np.log10(P)
        return 10 ** ((left - right) / (N - M))

    values = readings("x_n", every)
    return as_long(agreed(tangent(values, "p_mn"), partial(peer, **values), 9))


def boiling_points():
    terms = {
        1: -7.85951783,
        1.5: 1.84408259,
        3: -11.7866497,
        3.5: 22.6807411,
        4: -15.9618719,
        7.5: 1.80122502,
    }

    def miss(T, target):
        tau = 1 - T / 647.096
        return 647.096 / T * sum(a * tau**e for e, a in terms.items()) - target

    model, p = sv.load("water:saturation"), np.geomspace(1e3, 2e7, ROWS)
    p = np.random.default_rng(0).permutation(p)
    times = agreed(
        lambda: model.solve({"p_sat": (p, "Pa")}, "T")["T"].magnitude,
        lambda: find_root(miss, (273.16, 647.0), args=(np.log(p / 22.064e6),), tolerances={"xrtol": 1e-12}).x,
        3,
    )
    return faster(times)


def one_x_n(calls):
    """A lone call finds the processor's caches filled by its peer, and one of a series does not."""

    def series(work):
        return lambda: [work() for _ in range(calls)]

    x, P = sp.Symbol("x"), 9.35 + 58.2 * 0.1353
    k = 58.2 / P
    right = -2 * np.log(5.15) + (3 - k) * np.log(9.35) + k * np.log(0.1353) - (1 - k) * np.log(P)
    equation = (1 - k) * sp.log(1 - k * x) + k * sp.log(x) - right
    ours = tangent({"x_m": 0.1353, "p_m": 9.35, "alpha": 58.2, "p_mn": 5.15}, "x_n")
    theirs = series(lambda: float(sp.re(sp.nsolve(equation, x, 0.16))))
    return faster([total / calls for total in agreed(series(ours), theirs, 2000 // calls)])


COMPARISONS = {
    "one x_n, lone calls | sympy.nsolve": partial(one_x_n, 1),
    "one x_n, 20 calls in a row | sympy.nsolve": partial(one_x_n, 20),
    "x_n, 10⁶ rows of four columns | SciPy find_root": partial(x_n_rows, True),
    "x_n, 10⁶ rows of one column | SciPy find_root": partial(x_n_rows, False),
    "x_n and status, 10⁶ rows, a quarter warned | the same with none warned": warned_rows,
    "T from p (Wagner–Pruß), 10⁶ rows | SciPy find_root": boiling_points,
    "p_mn, 10⁶ rows of four columns | NumPy": partial(p_mn_rows, True),
    "p_mn, 10⁶ rows of one column | NumPy": partial(p_mn_rows, False),
}

if __name__ == "__main__":
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, {os.cpu_count()} cores\n")
    print("| work | beside | ours | theirs | ratio |\n" + "| --- " * 5 + "|")
    for name, comparison in COMPARISONS.items():
        if any(word in name for word in sys.argv[1:] or [""]):
            times, ratio = comparison()
            print(f"| {name} | {times[0]:.3g} s | {times[1]:.3g} s | {ratio} |", flush=True)
