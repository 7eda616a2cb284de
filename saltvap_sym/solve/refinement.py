"""Take a search further with more digits, and with the last of them settle what is left."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..certify.bisection import cut_point, inside
from ..certify.boxes import Boxes, Parameters, of_rows
from ..certify.existence import verdicts
from ..certify.rolle import roots_by_rolle
from ..certify.search import branch_and_prune
from ..numeric.arrays import Mask, in_all
from ..numeric.enclosures import Enclosures, enclosures_with
from ..numeric.intervals import Grade, Interval, either
from ..numeric.tolerances import LARGEST, SMALLEST
from ..planning.block import Block
from ..symbolic.trees import Expr
from .cover import MOST_DOUBTFUL, NARROW, Cover
from .effort import Effort
from .singular import MOST_UNKNOWNS, examined

_ONE_POINT = 1e-13  # a cluster this narrow is one root to the digits that are promised
_NOUGHT = 1e-100
_PROBED_DECADES = (0, 100, 3_000, 100_000)  # past the end of the range of numbers
_PROBING_DIGITS = 40
_COLLAPSE = 1e-30
_WIDER = 1 / 7
_MOST_FORMS = 2
_SHARES = (0.01, 0.99)  # of a cluster that is left, from which roots are sought
_EXAMINING_WORK = 2e6


def refined(
    block: Block, parameters: Parameters, cover: Cover, enclosures: Enclosures, effort: Effort
) -> Cover:
    """The same cover, with its unique and doubtful boxes searched again."""
    cover = Cover(*(part.in_digits(enclosures) for part in cover.parts))
    if effort.hasty:
        unique, lost = verdicts(block.system, parameters, cover.unique, enclosures)
        return replace(cover, unique=unique, doubtful=Boxes.joined([cover.doubtful, lost]))
    rows = np.unique(cover.doubtful.row)
    pruned = branch_and_prune(
        block.system, parameters, cover.doubtful.merged(), enclosures, effort.precise(max(1, len(rows)))
    )
    unique, doubtful = verdicts(
        block.system, parameters, Boxes.joined([cover.unique, pruned.settled]), enclosures
    )
    doubtful = Boxes.joined([doubtful, pruned.unfinished.merged(NARROW)]).merged()
    # A cluster that fell into many pieces is better taken whole.
    scattered = np.flatnonzero(np.bincount(doubtful.row) > MOST_DOUBTFUL)
    doubtful = Boxes.joined(
        [doubtful.take(~np.isin(doubtful.row, scattered)), cover.doubtful.in_rows(scattered)]
    )
    effort.wasted += pruned.work * len(np.unique(pruned.unfinished.row)) / max(1, len(rows))
    return replace(cover, unique=unique, doubtful=doubtful)


def within_range(block: Block, parameters: Parameters, cover: Cover, enclosures: Enclosures) -> Cover:
    """Drop the doubt about sizes that no float has, in one unknown, unless a root shows there."""
    if len(block.unknowns) > 1 or not len(cover.doubtful):
        return cover
    span = cover.doubtful.span.in_floats()
    tiny, huge = (
        span.magnitude[0] <= 4 * SMALLEST,
        np.minimum(abs(span.low), abs(span.high))[0] >= LARGEST / 4,
    )
    beyond = tiny | (huge & span.signed[0])
    if beyond.any():
        probing = enclosures_with(max(_PROBING_DIGITS, enclosures.digits.count))
        with probing.digits.active():
            precise = {n: probing.of(p) if isinstance(p, Interval) else p for n, p in parameters.items()}
            beyond[beyond] = _no_sign_of_a_root(
                block, precise, cover.doubtful.take(beyond), tiny[beyond], probing
            )
    return replace(cover, doubtful=cover.doubtful.take(~beyond))


def _no_sign_of_a_root(
    block: Block, parameters: Parameters, boxes: Boxes, tiny: Mask, enclosures: Enclosures
) -> Mask:
    def at(x: Interval) -> Interval:
        return block.system.over(parameters, Boxes.of(boxes.row, [x]), enclosures).take(0)

    clear = ~tiny | ~at(enclosures.point(0)).holds_zero
    for sign, reaches in ((1, boxes.high[0] > 0), (-1, boxes.low[0] < 0)):
        probes = []
        for decades in _PROBED_DECADES:
            size = enclosures.digits.nearest([sign * Fraction(LARGEST) * 10**decades])
            x = np.where(tiny, enclosures.one / size, size)
            probes.append(at(Interval(x, x)))
        changes = np.any([p.low > 0 for p in probes], axis=0) & np.any([p.high < 0 for p in probes], axis=0)
        fades = probes[-1].holds_zero | (probes[-1].magnitude < _COLLAPSE * probes[0].magnitude)
        clear &= ~(reaches & (changes | (tiny & fades)))
    return clear


class Concluded(NamedTuple):
    roots: Boxes
    unfinished: Boxes
    unresolved: Boxes
    level: Boxes


def concluded(
    block: Block, parameters: Parameters, cover: Cover, enclosures: Enclosures, effort: Effort
) -> Concluded:
    """With the last digits, a continuous residual that cannot be told from zero at a point is zero."""
    roots, doubtful = [cover.unique], cover.doubtful
    if len(block.unknowns) == 1 and not effort.hasty:
        narrowed = [doubtful.none()]
        for i in range(len(doubtful)):
            box = doubtful.take(slice(i, i + 1))
            points = _by_rolle(block, parameters, box, enclosures)
            narrowed += [box] if points is None else points
        doubtful = Boxes.joined(narrowed).merged()
    elif len(block.unknowns) > 1:
        # Newton's offsets are floats, so they leave a multiple root at zero a little to one side.
        size = doubtful.span.magnitude
        doubtful = doubtful.having(either(size <= _NOUGHT, Interval(-size, size), doubtful.span)).merged()
    if len(doubtful):
        narrow = (doubtful.span.relative_width() <= _ONE_POINT) | (doubtful.span.magnitude <= _NOUGHT)
        residuals = block.system.over(parameters, doubtful, enclosures)
        one_root = in_all(narrow & residuals.at_least(Grade.PARTIAL) & (residuals.magnitude < np.inf))
        possible = in_all(residuals.holds_zero)
        roots.append(doubtful.take(one_root & possible))
        doubtful = doubtful.take(~one_root & possible)
    unresolved, level = doubtful, doubtful.none()
    starts = [
        cut_point(doubtful.span, enclosures),
        *(inside(doubtful.span, enclosures, share) for share in _SHARES),
    ]
    suspects = Boxes.joined([cover.suspects, *(doubtful.having(Interval(x, x)) for x in starts)])
    suspects = suspects.in_rows(np.append(cover.unfinished.row, unresolved.row))
    if len(suspects) and len(block.unknowns) <= MOST_UNKNOWNS and not effort.hasty:
        effort.wasted += _EXAMINING_WORK * len(suspects)
        singular, level = examined(block.system, parameters, suspects, enclosures)
        roots.append(singular.clear_of(Boxes.joined(roots)))
    return Concluded(Boxes.joined(roots).merged(), cover.unfinished, unresolved, level)


def _by_rolle(block: Block, parameters: Parameters, box: Boxes, enclosures: Enclosures) -> list[Boxes] | None:
    """Points that hold every root in the box: the zeros of each factor of one of its forms."""
    # A little wider, so that no root lies at an end.
    margin = box.widths[0] * _WIDER + _ONE_POINT * box.span.magnitude[0].astype(float) + SMALLEST
    span, name = enclosures.add(box.sides[0], enclosures.of(Interval(-margin, margin))), block.unknowns[0]
    forms = [_factors(form) for form in (*block.system.residuals, *block.system.consequences)]
    for factors in sorted(forms, key=len, reverse=True)[:_MOST_FORMS]:
        found = []
        for factor in factors:
            zeros = roots_by_rolle(factor, name, of_rows(parameters, box.row), span, enclosures)
            if zeros is None:
                break
            found += [Boxes.of(box.row, [zero]) for zero in zeros]
        else:
            return found
    return None


def _factors(form: Expr) -> list[Expr]:
    """The parts of a product that can be zero. A constant counts too, for then any value is a root."""
    if form.is_Mul:
        return [part for factor in form.args for part in _factors(factor)]
    if form.is_Pow and form.exp.is_Number:
        return [] if form.exp.is_negative else _factors(form.base)
    return _factors(form.args[0]) if isinstance(form, sp.Abs) else [form]
