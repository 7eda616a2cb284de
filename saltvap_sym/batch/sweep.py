"""Values from start to end in steps, or as a list, and the grid that several such sweeps make."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .. import limits
from ..datafiles.columns.bound import Chunk
from ..errors import InputError, clip_text
from ..language.syntax import canonical_name
from ..model.question import Problem
from ..numeric.arrays import Floats
from ..units import Unit
from ..units.values import parse_reading

_BLOCK = 50_000
Sweeps = str | Sequence[str] | None


@dataclass(frozen=True)
class Sweep:
    """The values that one variable runs through. `readings` are in `unit`, not in SI."""

    name: str
    unit: Unit
    readings: Floats


def name_sweeps(texts: Sweeps) -> dict[str, str]:
    """Return the text of each sweep by the name of its variable."""
    parts = (text.partition("=") for text in ([texts] if isinstance(texts, str) else texts or ()))
    return {canonical_name(name.strip()): span for name, _, span in parts if span.strip()}


def parse_sweeps(texts: Sweeps, problem: Problem) -> list[Sweep]:
    """Return the sweeps that texts such as T=310:345:5 K describe, within the limit on rows."""
    sweeps: list[Sweep] = []
    for text in [texts] if isinstance(texts, str) else texts or ():
        try:
            sweeps.append(
                _parse_sweep(text, problem, limits.ROWS // math.prod(len(s.readings) for s in sweeps))
            )
            if sweeps[-1].name in (sweep.name for sweep in sweeps[:-1]):
                raise InputError(f"{sweeps[-1].name} is swept twice")
        except InputError as error:
            raise InputError(f"in the sweep '{clip_text(text)}': {error}") from None
    return sweeps


def _parse_sweep(text: str, problem: Problem, room: int) -> Sweep:
    name, _, span = text.partition("=")
    stepped = ":" in span
    parts = span.split(":" if stepped else ",")
    if not span.strip() or (stepped and len(parts) != 3):
        raise InputError("write NAME=START:END:STEP UNIT, as in T=310:345:5 K, or a list, as in T=300,320 K")
    variable, readings = (
        problem.variable(canonical_name(name.strip())),
        [parse_reading(part) for part in parts],
    )
    units = [variable.accept_unit(reading.unit) for reading in readings if reading.unit] or [
        variable.accept_unit(None)
    ]
    if (
        len({unit.scale for unit in units}) > 1
        or len({unit.offset for unit in units[: 2 if stepped else None]}) > 1
    ):
        raise InputError("give all its numbers in one unit")
    if any(reading.std_uncertainty is not None for reading in readings) or re.search(
        r"\d,\d", span if stepped else ""
    ):
        raise InputError("it takes plain numbers")
    numbers: list[Fraction] = [reading.number for reading in readings]
    if stepped:
        start, end, step = numbers
        if not step or (step < 0 and end > start):
            raise InputError("the step must lead from the start to the end")
        step = abs(step) if end >= start else -abs(step)
    count = math.floor((end - start) / step + Fraction(1, 10**9)) + 1 if stepped else len(numbers)
    if count > room:
        raise InputError(
            f"it has {float(min(count, 10**300)):.3g} points, "
            f"and a sweep is limited to {limits.ROWS:,} in all"
        )
    if not stepped:
        return Sweep(variable.name, units[0], np.array(numbers, float))
    # In whole numbers over a common denominator, so that 0.1 + 0.2 is 0.3.
    common = math.lcm(start.denominator, step.denominator)
    common = common if common * (abs(start) + abs(end)) < 2**53 and common < 1e22 else 1
    return Sweep(
        variable.name, units[0], (float(start * common) + float(step * common) * np.arange(count)) / common
    )


def cross_with_sweeps(chunks: Iterable[Chunk], sweeps: Sequence[Sweep]) -> Iterator[Chunk]:
    """Yield each row once for every point of the grid. The last sweep runs fastest."""
    shape = [len(sweep.readings) for sweep in sweeps]
    done = 0
    for chunk in chunks:
        if (done := done + (total := len(chunk.lines) * math.prod(shape))) > limits.ROWS:
            raise InputError(f"the table and the sweep together make more than {limits.ROWS:,} rows")
        for first in range(0, total, _BLOCK):
            row, *places = np.unravel_index(
                np.arange(first, min(first + _BLOCK, total)), (len(chunk.lines), *shape)
            )
            readings = [sweep.readings[place] for sweep, place in zip(sweeps, places, strict=True)]
            block = chunk.take(row)
            block.columns += readings
            block.values |= {
                sweep.name: sweep.unit.to_si(x) for sweep, x in zip(sweeps, readings, strict=True)
            }
            yield block
