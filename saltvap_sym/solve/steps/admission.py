"""From a step's Paving to its outcome: the roots within the bounds, marked where they are not plain."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from ...certify.boxes import convert_box
from ...certify.paving import Paving
from ...numeric.arrays import Floats, Values, scalar
from ...numeric.assembly import Parameters
from ...numeric.backends import FLOATS, Precision
from ...numeric.kernel.intervals import (
    CONTINUOUS,
    PARTIAL,
    Interval,
    is_at_least,
    is_continuous,
    is_narrow,
    magnitude,
    midpoint,
)
from ...numeric.tolerances import FEW_DIGITS, LARGEST, NOISE, SHARP
from ...planning.plan import Step
from ...symbolic.lowering import make_tape
from ...units.variable import Range
from ..events import Event, Kind
from ..frame import Limit, Mark, Rough
from .constants import name_undefined_term, snap_to_whole
from .interface import Candidate, Context, Outcome
from .pivots import are_pivots_clear

NEXT_TO_ZERO = 1e-10  # in SI: the last digits of a difference of two pressures


def admit_roots(
    step: Step, names: Sequence[str], paving: Paving, candidate: Candidate, context: Context
) -> Outcome:
    """Return a step's outcome, which is complete only if its paving is decided. `names` are a box's sides."""
    solutions, events, precision = [], [], context.precision
    for box in paving.roots:
        root = {name: snap_to_whole(side, precision) for name, side in zip(names, box, strict=True)}
        inside = _bring_within_bounds(step, root, candidate, context)
        if inside is None:
            events += [Event(Kind.OUTSIDE, step, _extend(step, root, candidate, precision).values)] * bool(
                step.closed_form
            )
        elif any(magnitude(side) > 10 * LARGEST for side in inside.values()):
            context.require_last_digits()
            paving = paving.doubt([box])
        else:
            solutions.append(_mark(step, _extend(step, inside, candidate, precision), context))
    events += [] if solutions else [Event(Kind.NO_ROOT, step, candidate.values)]
    for kind, region in ((Kind.OUT_OF_WORK, paving.pending), (Kind.UNRESOLVED, paving.unresolved)):
        in_floats = tuple(convert_box(box, FLOATS) for box in region)
        events += [Event(kind, step, candidate.values, region=in_floats, along=tuple(names))] * bool(region)
    is_equivalent = are_pivots_clear(step, candidate.spans)
    events += [] if is_equivalent else [Event(Kind.ELIMINATION, step, candidate.values)]
    return Outcome(solutions, events, is_complete=paving.is_decided and is_equivalent)


def _bring_within_bounds(
    step: Step, root: Mapping[str, Interval], candidate: Candidate, context: Context
) -> Mapping[str, Interval] | None:
    """Return the root, put on a bound that only rounding sets it beyond, or None if it is outside."""
    precision, on_bounds, is_beyond = context.precision, dict(root), False
    for name, (low, high, _) in root.items():
        least, most = step.bounds[name].widen()
        if low < least or high > most:
            bound = step.bounds[name].low if low < least else step.bounds[name].high
            on_bounds[name] = precision.enclose_exact(Fraction(repr(float(bound))))
            is_beyond |= high < least or low > most
    if on_bounds == root:
        return root
    if is_beyond and not _is_only_rounding_apart(step, candidate.spans, root, on_bounds, precision):
        return None
    if precision is FLOATS or not is_beyond:
        context.require_last_digits()
    return on_bounds


def _is_only_rounding_apart(
    step: Step,
    given: Parameters,
    root: Mapping[str, Interval],
    on_bounds: Mapping[str, Interval],
    precision: Precision,
) -> bool:
    """Return whether the equations hold to a float's last digits at the bound, and halfway there.

    Values are often results in floats, so a root that they put this little beyond a bound is on it.
    """
    pairs = {name: (midpoint(root[name]), midpoint(on_bounds[name])) for name in root}
    if not all(
        abs(x - bound) <= (SHARP * abs(bound) if bound else NEXT_TO_ZERO) for x, bound in pairs.values()
    ):
        return False
    halfway = {
        n: ((root[n][0] + on_bounds[n][0]) / 2, (root[n][1] + on_bounds[n][1]) / 2, CONTINUOUS) for n in root
    }
    for point in (on_bounds, halfway):
        for relation in step.relations:
            miss, size = make_tape(relation.continuous, relation.size).enclose({**given, **point}, precision)
            if not (
                is_at_least(miss, PARTIAL) and miss[0] <= NOISE * size[0] and miss[1] >= -NOISE * size[0]
            ):
                return False
    return True


def _extend(
    step: Step, root: Mapping[str, Interval], candidate: Candidate, precision: Precision
) -> Candidate:
    """Return the candidate with a root, and with a float for each of its values."""
    known: Values = {}
    if step.closed_form and precision is FLOATS:
        inputs = {name: candidate.spans[name] for name in step.inputs}
        known = {n: scalar(candidate.values[n]) if isinstance(x, tuple) else x for n, x in inputs.items()}
    values = {}
    for name, side in root.items():
        low, high = (side[0], side[1]) if precision is FLOATS else (float(midpoint(side)),) * 2
        x = choose_float(step, known, scalar(low), scalar(high)) if low < high else scalar(low)
        values[name] = float(clip_to_bounds(x, step.bounds[name]))
    return candidate.extend(root, values)


def choose_float(step: Step, known: Values, low: Floats, high: Floats) -> Floats:
    """Return a point in each enclosure of a root. The middle would often turn 3 into 3.0000000000000004."""
    x = low / 2 + high / 2
    if step.closed_form:
        options = step.closed_form.formulas.branches.evaluate(known)
    else:
        unit = 10.0 ** (np.floor(np.log10(abs(x))) - 9)
        options = [np.where(unit < 1, np.round(x * np.round(1 / unit)) / np.round(1 / unit), np.round(x))]
    for option in options:
        x = np.where((option >= low) & (option <= high), option, x)
    return x


def clip_to_bounds(x: Floats, bounds: Range) -> Floats:
    """Return the values, with each that only rounding puts beyond a bound on it."""
    clipped = np.minimum(np.maximum(x, bounds.low), bounds.high)
    return np.where(abs(x - clipped) <= SHARP * abs(clipped), clipped, x) + 0.0


def _mark(step: Step, solution: Candidate, context: Context) -> Candidate:
    """Return a solution marked where it is rough or a limit. Only the last digits may leave it so."""
    precision, tolerance = context.precision, context.task.plan.tolerance
    as_written = step.as_written.enclose(solution.spans, precision)
    sides = {name: side for name in step.unknowns if isinstance(side := solution.spans[name], tuple)}
    if all(map(is_continuous, as_written)) and all(
        is_narrow(x, 2 * tolerance(name)) for name, x in sides.items()
    ):
        return solution
    context.require_last_digits()
    marks: list[Mark] = [
        Rough(name) for name, side in sides.items() if not is_narrow(FLOATS.convert(side), FEW_DIGITS)
    ]
    if not all(is_at_least(residual, PARTIAL) for residual in as_written):
        marks.append(Limit(name_undefined_term(step, [solution.spans], precision)))
    return solution.extend({}, {}, marks)
