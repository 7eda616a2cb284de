"""The limit of a step's constant parts where they are undefined, from values a hair away on every side.

This is for the 0/0 forms that algebra did not find, as when the zeros above and below the line come from
different equations. It is a numerical test, in many digits, and not a proof.
"""

from collections.abc import Sequence

import numpy as np

from ..certify.boxes import Parameters, of_rows
from ..certify.system import stacked
from ..formula.trees import names_in, nodes
from ..numeric.arrays import Floats
from ..numeric.enclosures import Enclosures
from ..numeric.intervals import Grade, Interval, either
from ..numeric.program import Program
from .plan import Step

_DIRECTIONS = 12
_DISTANCES = (1e-40, 1e-60)  # relative, or absolute from zero
_AGREEMENT = 1e-14  # between all directions, at both distances
_FADING = 1e-4  # what shrinks as much from one distance to the next has the limit zero


def limits_of(
    program: Program, upstream: Sequence[Step], parameters: Parameters, size: int, enclosures: Enclosures
) -> list[Interval]:
    """Of each output, or empty where there is none. `upstream` ends with the step that the program serves."""
    steps = [step for step in upstream[:-1] if step.closed_form and len(step.closed_form.branches) == 1]
    derived, bounds = {step.unknowns[0] for step in steps}, upstream[-1].bounds
    read = {*program.names, *(name for step in steps for name in step.inputs)} - derived
    # A whole exponent must stay whole if its base is negative, so that is tried too.
    exponents = frozenset().union(*(names_in(node.exp) for node in nodes(*program.exprs) if node.is_Pow))
    start = of_rows(parameters, np.repeat(np.arange(size), _DIRECTIONS))
    found = []
    for distance in _DISTANCES:
        here = dict(start)
        generator = np.random.default_rng(0)
        for name in sorted(read):
            if isinstance(value := start[name], Interval):
                direction = generator.uniform(0.2, 1, _DIRECTIONS) * generator.permutation(
                    [1, -1] * (_DIRECTIONS // 2)
                )
                direction[:2] *= name not in exponents
                here[name] = _nudged(value, np.tile(direction, size) * distance, *bounds[name], enclosures)
        for step in steps:
            assert step.closed_form
            (here[step.unknowns[0]],) = step.closed_form.values.run(here, enclosures.arithmetic)
        found.append(stacked(program.run(here, enclosures.arithmetic), size * _DIRECTIONS))
    far, near = found
    return [_common(far.take(i), near.take(i), enclosures) for i in range(len(program.exprs))]


def _nudged(value: Interval, shift: Floats, low: float, high: float, enclosures: Enclosures) -> Interval:
    x = value.middle.astype(float)
    shift = np.where(x <= low, abs(shift), np.where(x >= high, -abs(shift), shift))
    return enclosures.add(value, enclosures.point(shift * np.where(value.holds_zero, 1, abs(x))))


def _common(far: Interval, near: Interval, enclosures: Enclosures) -> Interval:
    def over_directions(values: Interval) -> Interval:
        # A direction in which the term is not real is no side to come from. One at a pole denies the limit.
        values = either(values.at_least(Grade.PARTIAL) | values.empty, values, enclosures.entire)
        return enclosures.hull(*(values.take(slice(i, None, _DIRECTIONS)) for i in range(_DIRECTIONS)))

    far, near = over_directions(far), over_directions(near)
    both = enclosures.hull(far, near)
    fades = (near.magnitude <= _FADING * far.magnitude) & (far.magnitude < np.inf)
    limit = either(
        fades, enclosures.point(0), either(both.relative_width() <= _AGREEMENT, both, enclosures.nothing)
    )
    return Interval(limit.low, limit.high)
