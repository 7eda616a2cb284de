"""From a step's roots to solutions: within the bounds, sharp enough, and marked where they are not plain."""

from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from ..certify.boxes import Boxes, Parameters, of_rows
from ..certify.system import stacked
from ..errors import join_words
from ..numeric.arrays import Floats, Indices, Mask, broadcast, in_all, in_any
from ..numeric.digits import DOUBLES
from ..numeric.enclosures import Enclosures
from ..numeric.floats import evaluate
from ..numeric.intervals import Grade, Interval, either
from ..numeric.program import compiled
from ..numeric.tolerances import FEW_DIGITS, LARGEST, NOISE, SHARP
from ..planning.plan import Plan, Step
from .frame import Frame, Limit, Mark, Rough

_NEXT_TO_ZERO = 1e-10  # in SI: the last digits of a difference of two pressures
_ZERO = 1e-60  # with the last digits, an enclosure of zero that is narrower than this is zero


class Admitted(NamedTuple):
    """The frames' rows count within the step's input."""

    solutions: Frame
    outside: Frame
    too_large: Frame
    doubtful: Indices  # the rows that need more digits


def snapped(span: Interval, enclosures: Enclosures) -> Interval:
    """What the last digits cannot tell from zero, or from a whole number, as just that."""
    whole = enclosures.digits.functions["floor"](span.high)
    return either(
        (whole >= span.low) & (span.high - span.low <= _ZERO), Interval(whole, whole, span.grade), span
    )


def admitted(
    plan: Plan, step: Step, frame: Frame, roots: Boxes, enclosures: Enclosures, last: bool
) -> Admitted:
    """`frame` is the step's input, with its rows numbered from 0."""
    if last:
        roots = roots.having(snapped(roots.span, enclosures))
    low, high = np.array([step.bounds[name].widen() for name in step.unknowns]).T[:, :, None]
    beyond = in_any((roots.high < low) | (roots.low > high))
    astride = in_any((roots.low < low) | (roots.high > high)) & ~beyond
    doubtful, widths = astride.copy(), roots.span.in_floats().relative_width()
    if beyond.any() or (last and astride.any()):
        on_bounds = _clipped(step, roots, enclosures)
        near = beyond.copy()
        near[beyond] = _only_rounding_apart(
            step, frame.parameters, roots.take(beyond), on_bounds.take(beyond), enclosures
        )
        if enclosures.digits is DOUBLES:
            doubtful |= near
        else:
            widths[:, near] = 0
            roots = roots.having(either(near | (astride & last), on_bounds.span, roots.span))
            beyond &= ~near
    too_large = in_any(roots.span.magnitude > 10 * LARGEST) & ~beyond
    found = _frame(step, frame, roots, enclosures)
    plain = stacked(step.as_written.run(found.parameters, enclosures.arithmetic), found.size)
    kept = ~beyond & ~too_large
    if not last:
        tolerances = np.array([[plan.tolerance(name)] for name in step.unknowns])
        plain_and_sharp = in_all(plain.continuous & (widths <= 2 * tolerances))
        doubtful |= too_large | (kept & ~plain_and_sharp)
        return Admitted(found.where(kept), found.where(beyond), found.where(too_large), roots.row[doubtful])
    marks: dict[Mark, Mask] = {
        Rough(name): ~(width <= FEW_DIGITS) for name, width in zip(step.unknowns, widths, strict=True)
    }
    at_limit = kept & ~in_all(plain.at_least(Grade.PARTIAL))
    for term, mask in undefined_terms(step, [found.parameters], at_limit, enclosures).items():
        marks[Limit(term)] = mask
    found = replace(
        found, marks={**found.marks, **{mark: mask for mark, mask in marks.items() if mask.any()}}
    )
    return Admitted(found.where(kept), found.where(beyond), found.where(too_large), roots.row[:0])


def undefined_terms(
    step: Step, tried: list[Parameters], among: Mask, enclosures: Enclosures
) -> dict[str, Mask]:
    """For the rows `among`, the smallest term of the step's formulas that is undefined, as it was typed."""
    found: dict[str, Mask] = {}
    left = among.copy()
    for parameters, (text, expr) in product(tried, step.terms if left.any() else ()):
        if left.any() and (program := compiled(expr)).names and parameters.keys() >= set(program.names):
            (value,) = program.run(parameters, enclosures.arithmetic)
            if (undefined := left & ~value.at_least(Grade.PARTIAL)).any():
                found[text], left = undefined | found.get(text, False), left & ~undefined
    if left.any():
        found[f"a term in {join_words(step.sources)}"] = left
    return found


def _clipped(step: Step, roots: Boxes, enclosures: Enclosures) -> Boxes:
    sides = []
    for name, side in zip(step.unknowns, roots.sides, strict=True):
        (low, high), (least, most) = step.bounds[name], step.bounds[name].widen()
        for bound, passed in ((low, side.low < least), (high, side.high > most)):
            if passed.any():
                side = either(passed, enclosures.around([Fraction(repr(float(bound)))]), side)
        sides.append(side)
    return Boxes.of(roots.row, sides)


def _only_rounding_apart(
    step: Step, parameters: Parameters, roots: Boxes, on_bounds: Boxes, enclosures: Enclosures
) -> Mask:
    """Whether the equations hold to a float's last digits at the bound, and halfway there.

    Values are often results in floats, so a root that they put this little beyond a bound is on it.
    """
    halfway = roots.having(enclosures.mul(enclosures.add(roots.span, on_bounds.span), enclosures.point(0.5)))
    program = compiled(*(r.continuous for r in step.relations), *(r.size for r in step.relations))
    root, bound = roots.span.middle.astype(float), on_bounds.span.middle.astype(float)
    near = in_all(abs(root - bound) <= np.where(bound == 0, _NEXT_TO_ZERO, SHARP * abs(bound)))
    count = len(step.relations)
    for boxes in (on_bounds, halfway):
        here = of_rows(parameters, roots.row) | dict(zip(step.unknowns, boxes.sides, strict=True))
        out = stacked(program.run(here, enclosures.arithmetic), len(roots)).in_floats()
        miss, allowed = out.take(slice(count)), NOISE * out.low[count:]
        near &= in_all((miss.low <= allowed) & (miss.high >= -allowed) & miss.at_least(Grade.PARTIAL))
    return near


def _frame(step: Step, frame: Frame, roots: Boxes, enclosures: Enclosures) -> Frame:
    same = len(roots) == frame.size and (roots.row == np.arange(frame.size)).all()
    found = frame if same else frame.take(roots.row)
    found = replace(found, spans={**found.spans, **dict(zip(step.unknowns, roots.sides, strict=True))})
    x = roots.span.middle.astype(float)
    if enclosures.digits is DOUBLES:
        x = _as_floats_give_it(step, found, roots, x)
    low, high = np.array([step.bounds[name] for name in step.unknowns]).T[:, :, None]
    x = np.where(np.isclose(x, np.clip(x, low, high), SHARP, 0), np.clip(x, low, high), x)
    return found.having(dict(zip(step.unknowns, x + 0.0, strict=True)))


def _as_floats_give_it(step: Step, frame: Frame, roots: Boxes, middle: Floats) -> Floats:
    """A point in each enclosure. The middle would often turn 3 into 3.0000000000000004."""
    if step.closed_form:
        options = [broadcast(x, (frame.size,)) for x in evaluate(step.closed_form.values, frame.bindings)]
    else:
        unit = 10.0 ** (np.floor(np.log10(abs(middle))) - 9)
        options = [
            np.where(unit < 1, np.round(middle * np.round(1 / unit)) / np.round(1 / unit), np.round(middle))
        ]
    for option in options:
        middle = np.where((option >= roots.low) & (option <= roots.high), option, middle)
    return middle
