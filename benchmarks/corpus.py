"""Record the solver's answers to a broad corpus of questions, and compare two such records.

    python benchmarks/corpus.py record FILE [WORD ...]
    python benchmarks/corpus.py compare BEFORE AFTER

A record shows what a change has changed, and not what is right. Words pick questions by their names.
"""

import json
import math
import random
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from helpers import model
from planting import build_model, planted
from states import CURVES, STATES

import saltvap_sym as sv

PLANTED, RANDOM, SWEEP_ROWS = 400, 400, 24
FUNCTIONS = ["ln", "exp", "sqrt", "abs", "sin", "atan", "tanh", "cosh", "asin", "erf", "tan"]
SWEPT = {
    "y = sqrt(x) + ln(2 - x)": "x",
    "y = (1 - exp(-x))/x": "x",
    "y = 1/(x - 1)": "x",
    "x^3 - 3*x = y": "y",
    "x^2 + x = y": "y",
    "x*exp(1 - x) = y": "y",
    "max(x, 2*x - 1) + x^3 = y": "y",
    "y = integral(exp(-t^2), t, 0, x)": "x",
}


def ask_shipped():
    """Each shipped model forward, backward from each of three results, and along a sweep."""
    for reference, (case, inputs) in STATES.items():
        shipped = sv.load(reference)
        middle = {
            name: (0.6 * low + 0.4 * high) * shipped.units[name] for name, (low, high) in inputs.items()
        }
        fixed = dict.fromkeys(set(shipped.units) - set(inputs)) if reference.startswith("pedersen") else {}
        fixed |= CURVES.get(reference, {})
        forward = partial(shipped.solve, fixed | middle, case=case)
        yield f"{reference} forward", forward
        results = forward().solutions[0]
        for name in inputs:
            for output in random.Random(reference + name).sample(sorted(results), min(3, len(results))):
                rounded = float(f"{results[output].magnitude:.6g}") * results[output].units
                known = {key: value for key, value in middle.items() if key != name} | {output: rounded}
                yield f"{reference} {name} from {output}", partial(shipped.solve, fixed | known, name, case)
        for name, (low, high) in list(inputs.items())[:1]:
            column = np.linspace(low - (high - low) / 2, high + (high - low) / 2, SWEEP_ROWS)
            swept = middle | {name: shipped.units[name] * column}
            yield f"{reference} over {name}", partial(shipped.solve, fixed | swept, case=case)


def draw_expression(generator, depth):
    number = generator.randint(2, 30) / 10
    if depth == 0:
        return generator.choice(["x", f"({number} + x)", f"(x - {number})"])
    a, b = draw_expression(generator, depth - 1), draw_expression(generator, generator.randrange(depth))
    return generator.choice(
        [
            f"({a} {generator.choice('+-*/')} {b})",
            f"({a} {generator.choice('+-*/')} {b})",
            f"{generator.choice(FUNCTIONS)}({a})",
            f"({a})^{generator.choice(['2', '3', '-1', '1.5', '-0.7'])}",
        ]
    )


def ask_generated():
    """Planted roots, random equations, and sweeps across poles, edges and double roots."""
    for seed in range(PLANTED):
        case = planted(seed)
        yield f"planted {seed}", partial(build_model(case).solve, {}, list(case.bounds))
    for seed in range(RANDOM):
        generator = random.Random(seed)
        formula = f"{draw_expression(generator, generator.randint(2, 3))} = y"
        periodic = "sin(" in formula.replace("asin", "") or "tan(" in formula.replace("atan", "")
        equation = model(formula, x=(-5, 5) if periodic or seed % 2 else (-math.inf, math.inf))
        yield f"random {seed}: {formula}", partial(equation.solve, {"y": generator.randint(-10, 20) / 8}, "x")
    for formula, name in SWEPT.items():
        yield f"swept {formula}", partial(model(formula).solve, {name: np.linspace(-3, 3, 121)})


def describe(question):
    try:
        result = question()
    except sv.SaltvapError as error:
        return {
            "error": type(error).__name__,
            "text": str(error),
            "complete": getattr(error, "complete", None),
        }
    except Exception as fault:
        return {"error": repr(fault), "complete": None}
    values = [{name: np.ravel(x.magnitude).tolist() for name, x in s.items()} for s in result.solutions]
    return {"values": values, "complete": result.complete, "text": np.ravel(result.status).tolist()}


def record(path, *words):
    answers = {}
    for questions in (ask_shipped(), ask_generated()):
        for name, question in questions:
            if not words or any(word in name for word in words):
                start = time.process_time()
                answers[name] = describe(question) | {"seconds": time.process_time() - start}
    Path(path).write_text(json.dumps(answers))


def have_same_values(old, new):
    return len(old) == len(new) and all(
        a.keys() == b.keys() and all(np.allclose(a[name], b[name], 1e-9, 0, equal_nan=True) for name in a)
        for a, b in zip(old, new, strict=True)
    )


def compare(before, after):
    old, new = (json.loads(Path(path).read_text()) for path in (before, after))
    names = [name for name in old if name in new]
    for name in names:
        a, b = old[name], new[name]
        changed = [key for key in ("error", "complete", "text") if a.get(key) != b.get(key)]
        if not have_same_values(a.get("values", []), b.get("values", [])):
            changed.append("values")
        for key in changed:
            print(f"{name}: {key}\n  was {str(a.get(key))[:300]}\n  is  {str(b.get(key))[:300]}")
    for label, answers in (("before", old), ("after", new)):
        complete = sum(bool(answers[name]["complete"]) for name in names)
        seconds = sum(answers[name]["seconds"] for name in names)
        print(f"{label}: {complete} of {len(names)} complete, in {seconds:.0f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"record": record, "compare": compare}[sys.argv[1]](*sys.argv[2:])
