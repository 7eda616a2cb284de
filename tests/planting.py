"""Equations and small systems with roots planted in them, and the judgement of what the solver lists.

`python tests/planting.py FIRST LAST` tries many more seeds than the suite does.
"""

import random
import re
import sys
import tempfile
import warnings
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import mpmath
from helpers import loaded

import saltvap_sym as sv

mp = mpmath.mp.clone()
mp.dps = 150
FUNCTIONS = {
    name: getattr(mp, name) for name in ("exp", "ln", "sqrt", "sin", "cos", "tan", "atan", "tanh", "sinh")
}
# Each is zero at u = 0. Some are 0/0 there, some lose their digits near it, and some are multiple roots.
VANISHING = [
    "{u}",
    "{u}",
    "{u}",
    "(exp({u}) - 1)",
    "ln(1 + {u}/10)",
    "sin({u})",
    "atan(1e6*{u})",
    "tanh({u})",
    "(({u} + 1e9) - 1e9)",
    "(sqrt(4 + {u}/5) - 2)",
    "({u}/(1 - exp(-{u})) - 1)",
    "(ln(1 + {u}/10)/{u} - 0.1)",
    "((1 - cos({u}))/{u})",
    "(1/{u} - 1/(exp({u}) - 1) - 0.5)",
    "((1 + {u}/20)^30 - 1)",
    "{u}^2",
    "(1 - cos({u}))",
    "({u} - sin({u}))",
    "abs({u})",
    "{u}/(0.37 + {u})",
    "{u}*abs({u})^0.5",
]


class Planted(NamedTuple):
    formulas: list[str]
    bounds: dict[str, tuple[float, float]]
    roots: list[dict[str, Fraction]]
    conditions: tuple[str, ...] = ()


def decimal(number):
    return f"({mp.nstr(mp.mpf(number.numerator) / number.denominator, 55)})"


def smooth(generator, names, depth=2):
    """Defined for all real values."""
    if depth == 0 or generator.random() < 0.25:
        return f"({generator.choice(names)} + {generator.randint(-30, 30) / 10})"
    a, b = (smooth(generator, names, depth - 1) for _ in range(2))
    forms = [
        "({a} + {b})",
        "({a} - {b})",
        "{a}*{b}",
        "{a}/(1 + ({b})^2)",
        "exp({a}/3)",
        "sin({a})",
        "atan({a})",
        "sqrt(1 + ({a})^2)",
    ]
    return generator.choice(forms).format(a=a, b=b)


def expanded(name, roots):
    """The polynomial with these roots, multiplied out, so that its terms cancel."""
    terms = [Fraction(1)]
    for root in roots:
        terms = [a - root * b for a, b in zip([0, *terms], [*terms, 0], strict=True)]
    return (
        "("
        + " + ".join(f"{decimal(term)}*{name}^{i}" if i else decimal(term) for i, term in enumerate(terms))
        + ")"
    )


def planted(seed):
    generator = random.Random(seed)
    names = ["x", "y", "z"][: generator.choice([1, 1, 1, 2, 2, 3])]

    def number():
        return Fraction(generator.randint(-30, 30), generator.choice([10, 10, 10, 10**4, 10**9]))

    roots = [
        {name: number() for name in names} for _ in range(generator.randint(1, 3 if len(names) < 3 else 2))
    ]
    if generator.random() < 0.15:
        roots.append({name: value + Fraction(1, 10**7) for name, value in roots[0].items()})
    bounds = {}
    for name in names:
        low, high = (float(end(root[name] for root in roots)) for end in (min, max))
        slack = [0, 0.5, 2, 2, float("inf") if len(names) == 1 else 3]
        bounds[name] = (
            low - generator.choice(slack),
            high + generator.choice(slack[1:] if low == high else slack),
        )

    def vanishing_at(root, lead):
        u = f"{lead} - {decimal(root[lead])}"
        for name in names:
            if name != lead and generator.random() < 0.7:
                weight = (
                    smooth(generator, names, 1) if generator.random() < 0.3 else generator.randint(-9, 9) / 7
                )
                u += f" + ({weight})*({name} - {decimal(root[name])})"
        return generator.choice(VANISHING if generator.random() < 1 / len(names) else VANISHING[:8]).format(
            u=f"({u})"
        )

    formulas = []
    for name in names:
        if len(names) == 1 and generator.random() < 0.25:
            factors = [expanded(name, [root[name] for root in roots * generator.choice([1, 1, 2])][:5])]
        else:
            factors = [vanishing_at(root, name) for root in roots]
        if generator.random() < 0.5:
            factors.append(smooth(generator, names))
        other = smooth(generator, names) if generator.random() < 0.3 else "0"
        formulas.append(f"{'*'.join(factors)} + {other} = {other}")
    return Planted(
        formulas, bounds, roots, tuple(plant_condition(generator, roots) for _ in range(seed % 3 == 2))
    )


def plant_condition(generator, roots):
    """An inequality that passes through a root, or a hair from it, or that floats cannot judge."""
    name, value = generator.choice(sorted(generator.choice(roots).items()))
    offset = generator.choice([0, 0, 1, -1]) * Fraction(1, 10 ** generator.randint(1, 30))
    u = f"({name} - {decimal(value + offset)})"
    side = generator.choice(["{u}", "{u}^3", "(({u} + 1e20) - 1e20)", "{u}*ln(1 + exp(-40 - {u}^2))"]).format(
        u=u
    )
    return f"{side} {generator.choice(['>', '>=', '<', '<='])} 0"


def meets_conditions(case, point):
    """Each side has the sign of its u, which is the first thing in brackets."""
    for condition in case.conditions:
        name, limit, sign = re.search(r"(\w) - \(([-+.\de]+)\).* ([<>]=?) 0", condition).groups()
        if not eval(f"gap {sign} 0", {"gap": Fraction(point[name]) - Fraction(limit)}):
            return False
    return True


def residuals(case):
    """Python's own reading of the text, in mpmath, with the numbers as the decimals that they are."""
    texts = ["({}) - ({})".format(*formula.replace("^", "**").split("=")) for formula in case.formulas]
    texts = [re.sub(r"(?<![\w.])\d+\.?\d*(e[-+]?\d+)?", r'mpf("\g<0>")', text) for text in texts]
    return eval(f"lambda {', '.join(case.bounds)}: [{', '.join(texts)}]", FUNCTIONS | {"mpf": mp.mpf})


def beside(point):
    """Too near the point to matter, but off any 0/0 there."""
    exact = [mp.mpf(Fraction(x).numerator) / Fraction(x).denominator for x in point]
    return [x + mp.mpf("1.2345e-50") * (i + 1) ** 0.5 for i, x in enumerate(exact)]


def is_root(function, point):
    """Whether each residual at the point is no more than moving it by a part in 1e9 can change it."""
    nudge = beside(point)
    here = function(*nudge)
    changes = [0] * len(here)
    for i, x in enumerate(nudge):
        for sign in (1, -1):
            there = function(*nudge[:i], x + sign * (mp.mpf(1e-9) * abs(x) + mp.mpf(1e-30)), *nudge[i + 1 :])
            changes = [c + abs(a - b) for c, a, b in zip(changes, here, there, strict=True)]
    return all(abs(value) <= change + 1e-90 for value, change in zip(here, changes, strict=True))


class Verdict(NamedTuple):
    complete: bool
    missing: list
    false: list


def build_model(case):
    lines = ["format = 1", f"conditions = {list(case.conditions)}", "[variables]"]
    lines += [f"{name}.bounds = {list(bounds)}" for name, bounds in case.bounds.items()]
    lines += ["[equations]", *(f"eq{i}.formula = '{formula}'" for i, formula in enumerate(case.formulas, 1))]
    with tempfile.TemporaryDirectory() as folder:
        return loaded(Path(folder), "\n".join(lines))


def verdict(case, effort=1):
    names = list(case.bounds)
    try:
        with warnings.catch_warnings(action="ignore"):
            result = build_model(case).solve({}, names, effort=effort)
        found, complete = [[s[name].magnitude for name in names] for s in result.solutions], result.complete
    except sv.NoSolutionError as error:
        found, complete = [], error.complete
    except sv.UnderdeterminedError:
        found, complete = [], False

    def listed(root):
        return any(
            all(abs(x - root[name]) <= 1e-9 * abs(root[name]) for name, x in zip(names, point, strict=True))
            for point in found
        )

    function = residuals(case)
    # Where another factor's logarithm is not real, a planted zero is no root.
    real = [root for root in case.roots if all(mp.im(r) == 0 for r in function(*beside(root.values())))]
    missing = [root for root in real if meets_conditions(case, root) and not listed(root)]
    barred = [root for root in real if not meets_conditions(case, root) and listed(root)]
    return Verdict(complete, missing, [*barred, *(point for point in found if not is_root(function, point))])


if __name__ == "__main__":
    complete = found = wrong = 0
    for seed in (seeds := range(int(sys.argv[1]), int(sys.argv[2]))):
        outcome = verdict(planted(seed))
        complete, found = complete + outcome.complete, found + (not outcome.missing)
        if outcome.false or (outcome.complete and outcome.missing):
            wrong += 1
            print(seed, outcome, planted(seed), flush=True)
    print(f"{len(seeds)} cases: {wrong} wrong, {found} with every planted root, {complete} complete")
