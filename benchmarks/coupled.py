"""Coupled problems, beside SciPy's fsolve from many starts: python benchmarks/coupled.py [WORD ...]

SciPy gets 200 starts, or 5 for a large system, spread over the bounds evenly and by orders of magnitude. A
point counts as its root if it lies within the bounds and fsolve calls it converged. It proves nothing.
"""

import math
import sys
import time
import warnings

import numpy as np
from scipy.optimize import fsolve

import saltvap_sym as sv

FRACTION = (0, 1)
FUNCTIONS = {"ln": np.log, **{name: getattr(np, name) for name in ("exp", "sqrt", "log10", "sin", "cos")}}


def phosphate():
    formulas = ["H*OH = 1e-14", "H*P1 = 7.1e-3*P0", "H*P2 = 6.3e-8*P1", "H*P3 = 4.5e-13*P2"]
    formulas += ["P0 + P1 + P2 + P3 = 0.05", "H + 0.001 = OH + P1 + 2*P2 + 3*P3"]
    return formulas, dict.fromkeys(["H", "OH", "P0", "P1", "P2", "P3"], FRACTION)


def silver_ammine():
    formulas = ["Ag*Cl*g^2 = 1.8e-10", "A1 = 2.1e3*Ag*N", "A2 = 8.2e3*A1*N", "N + A1 + 2*A2 = 0.5"]
    formulas += ["Ag + A1 + A2 = Cl", "I = Cl", "log10(g) = -0.509*(sqrt(I)/(1 + sqrt(I)) - 0.3*I)"]
    return formulas, dict.fromkeys(["Ag", "Cl", "A1", "A2", "N", "I", "g"], FRACTION)


def reactor():
    formulas = ["k = 7.2e10*exp(-8750/T)", "1 - c = k*c", "350 - T + 209*k*c = 2.09*(T - 300)"]
    return formulas, {"T": (280, 500), "c": FRACTION, "k": (0, 1e4)}


def liquid_split():
    formulas = ["ln(x) + 2.6*(1 - x)^2 = ln(y) + 2.6*(1 - y)^2"]
    formulas += ["ln(1 - x) + 2.6*x^2 = ln(1 - y) + 2.6*y^2"]
    return formulas, {"x": (0, 0.45), "y": (0.55, 1)}


def flash_with_recycle():
    formulas = ["R = 0.6*L", "xA + xB + xC = 1", "yA + yB + yC = 1"]
    for name, feed, ratio in (("A", 40, 4), ("B", 50, 0.9), ("C", 30, 0.15)):
        formulas += [f"y{name} = {ratio}*x{name}", f"{feed} + R*x{name} = V*y{name} + L*x{name}"]
    fractions = {phase + name: FRACTION for phase in "xy" for name in "ABC"}
    return formulas, fractions | dict.fromkeys("RVL", (0, 1e3))


def two_link_arm():
    formulas = ["cos(a) + 0.7*cos(a + b) = 0.9", "sin(a) + 0.7*sin(a + b) = 0.8"]
    return formulas, dict.fromkeys("ab", (-math.pi, math.pi))


def slab(count):
    """Heat released in a slab: the Bratu problem, which has two solutions."""
    names = ["0", *(f"x{i}" for i in range(count)), "0"]
    triples = zip(names, names[1:], names[2:], strict=False)
    formulas = [f"{a} - 2*{b} + {c} + exp({b})/{count + 1}^2 = 0" for a, b, c in triples]
    return formulas, dict.fromkeys(names[1:-1], (0, 20))


def absorber(stages):
    """A countercurrent column with a curved equilibrium line."""
    formulas = []
    for i in range(stages):
        above, below = f"x{i - 1}" if i else "0.001", f"y{i + 1}" if i + 1 < stages else "0.2"
        formulas += [f"y{i}*(1 + 0.8*x{i}) = 1.8*x{i}", f"1.6*({above} - x{i}) = y{i} - {below}"]
    return formulas, {f"{phase}{i}": FRACTION for i in range(stages) for phase in "xy"}


PROBLEMS = {
    "phosphoric acid": phosphate(),
    "silver chloride in ammonia": silver_ammine(),
    "cooled reactor": reactor(),
    "two liquid phases": liquid_split(),
    "flash with recycle": flash_with_recycle(),
    "two-link arm": two_link_arm(),
    "heated slab, 20 points": slab(20),
    "absorber, 10 stages": absorber(10),
    "heated slab, 500 points": slab(500),
    "absorber, 250 stages": absorber(250),
}


def ours(formulas, bounds):
    model = sv.from_sympy(formulas, {name: {"bounds": list(span)} for name, span in bounds.items()})
    result = model.solve({}, list(bounds))
    return [[solution[name].magnitude for name in bounds] for solution in result.solutions], result.complete


def theirs(formulas, bounds):
    texts = ("({}) - ({})".format(*formula.replace("^", "**").split("=")) for formula in formulas)
    function = eval(f"lambda {', '.join(bounds)}: [{', '.join(texts)}]", dict(FUNCTIONS))
    (low, high), generator, roots = np.array(list(bounds.values()), float).T, np.random.default_rng(0), []
    for start in range(200 if len(bounds) < 100 else 5):
        share = generator.random(len(bounds)) if start % 2 else 10 ** generator.uniform(-12, 0, len(bounds))
        x, _, status, _ = fsolve(
            lambda x: function(*x), low + (high - low) * share, full_output=True, xtol=1e-12
        )
        inside = status == 1 and ((x >= low) & (x <= high)).all()
        if inside and not any(np.allclose(x, root, 1e-5, 0) for root in roots):
            roots.append(x)
    return roots


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sv.load("water:saturation").solve({"T": "300 K"})["p_sat"].to("Pa")  # the unit registry, once
    print("| problem | unknowns | roots | complete | time | of them SciPy finds | its time | ratio |")
    print("| --- " * 8 + "|")
    for name, problem in PROBLEMS.items():
        if any(word in name for word in sys.argv[1:] or [""]):
            start = time.process_time()
            roots, complete = ours(*problem)
            middle = time.process_time()
            peers = theirs(*problem)
            times = middle - start, time.process_time() - middle
            shared = sum(any(np.allclose(root, peer, 1e-5, 0) for peer in peers) for root in roots)
            cells = [
                name,
                len(problem[1]),
                len(roots),
                "yes" if complete else "no",
                f"{times[0]:.2g} s",
                shared,
            ]
            print(
                "|",
                " | ".join(map(str, [*cells, f"{times[1]:.2g} s", f"{times[0] / times[1]:.2g}"])),
                "|",
                flush=True,
            )
