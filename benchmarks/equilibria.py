"""Time the solubility of real salts beside PHREEQC, in one run: python benchmarks/equilibria.py

It needs phreeqpython. PHREEQC is given many equilibria in one input, with its database pitzer.dat.
"""

import resource
import statistics
import time
import warnings

import numpy as np
from phreeqpython import PhreeqPython

import saltvap_sym as sv

ROWS, EQUILIBRIA, SOLVES = 10_000, 500, 30
# Each model with its case, PHREEQC's moles of minerals, and our result beside their element and its count.
MODELS = {
    "saturated": ("halite", {"Halite": 10}, "m", "Na", 1),
    "stable": ("mirabilite-thenardite", {"Mirabilite": 0, "Thenardite": 4}, "m", "Na", 2),
    "two_salts": ("halite-sylvite", {"Halite": 10, "Sylvite": 10}, "m_2", "K", 1),
}


def time_phreeqc(minerals, element, celsius):
    """Return PHREEQC's time for one equilibrium, and the element's molality at each temperature."""
    engine = PhreeqPython(database="pitzer.dat").ip
    phases = "\n".join(f"  {mineral} 0 {moles}" for mineral, moles in minerals.items())
    text = f"SELECTED_OUTPUT\n  -reset false\n  -state true\n  -high_precision true\n  -totals {element}\n"
    text += "".join(f"SOLUTION 1\n  temp {t}\nEQUILIBRIUM_PHASES 1\n{phases}\nEND\n" for t in celsius)
    times = []
    for _ in range(3):
        start = time.perf_counter()
        engine.run_string(text)
        times.append(time.perf_counter() - start)
    rows = engine.get_selected_output_array()[1:]
    return min(times) / len(celsius), np.array([total for state, total in rows if state == "react"])


def time_solve(model, case, name, celsius):
    start = time.perf_counter()
    result = model.solve({"T": (celsius, "°C")}, name, case)
    seconds = time.perf_counter() - start
    assert result.complete
    return seconds, result[name].magnitude


def main():
    celsius = np.linspace(1, 99, ROWS)
    sample = slice(None, None, ROWS // EQUILIBRIA)
    print("| model | PHREEQC | a row of 10,000 | ratio | one more solve | ratio | they differ by |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for part, (case, minerals, name, element, count) in MODELS.items():
        model = sv.load(f"pitzer:{part}")
        theirs, totals = time_phreeqc(minerals, element, celsius[sample])
        times, values = zip(*(time_solve(model, case, name, celsius) for _ in range(3)), strict=True)
        row = min(times) / ROWS
        single = statistics.median(time_solve(model, case, name, t)[0] for t in np.linspace(2, 98, SOLVES))
        difference = abs(values[0][sample] * count / totals - 1).max()
        assert difference < 0.02
        print(
            f"| `pitzer:{part}` | {theirs * 1e3:.2f} ms | {row * 1e6:.0f} µs | {row / theirs:.3f} "
            f"| {single * 1e3:.1f} ms | {single / theirs:.1f} | {difference:.1%} |"
        )
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sv.SaltvapWarning)
    main()
