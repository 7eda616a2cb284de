"""Search a block's bounds in floats: a short proof, and if that does not finish, Newton's method and a long one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from .. import limits
from ..certify.bisection import cut_point
from ..certify.boxes import Boxes, Parameters
from ..certify.existence import verdicts
from ..certify.search import branch_and_prune
from ..errors import listed
from ..numeric.arrays import Floats, Indices, Mask, rank_within
from ..numeric.enclosures import FLOAT_ENCLOSURES as FLOATS
from ..numeric.intervals import Interval
from .block import Block
from .effort import Effort, growing_chunks, report
from .multistart import guessed, proposals, scattered, start_count
from .sharing import narrowed_together
from .singular import MOST_UNKNOWNS, examined

MOST_DOUBTFUL = 16  # in one row, to be taken further with more digits
_MOST_ROOTS_IF_ENDLESS = 48
_MOST_CLUSTERED = 20_000
NARROW = 1e-3  # a cluster of unfinished boxes that more digits may settle
_SAME_POINT = 1e-4  # Newton's method places a multiple root no better
_GUESSED_STARTS = 8
_LEVEL_TESTS = 3
_STEP_OUTSIDE = 0.01
_ABRUPT = 1e6  # times the rounding
_EDGE = 1e-250  # as good as the end of the range of numbers


@dataclass(frozen=True)
class Cover:
    """Every root lies in `unique`, `doubtful`, `unfinished` or `unresolved`. The rest is proved empty."""

    unique: Boxes  # each holds exactly one root
    doubtful: Boxes  # these digits cannot tell
    unfinished: Boxes  # the work ran out
    unresolved: Boxes  # no digits that are tried can tell
    suspects: Boxes  # points that look like roots, and could not be shown to be
    level: Boxes  # points on a whole range over which the equations hold, to within rounding

    @classmethod
    def empty(cls, like: Boxes) -> "Cover":
        return cls(*[like.none()] * len(fields(cls)))

    @classmethod
    def joined(cls, covers: Sequence["Cover"]) -> "Cover":
        return cls(*map(Boxes.joined, zip(*(cover.parts for cover in covers), strict=True)))

    @property
    def parts(self) -> list[Boxes]:
        return [getattr(self, field.name) for field in fields(self)]

    def for_rows(self, rows: Indices) -> "Cover":
        return Cover(*(part.for_rows(rows) for part in self.parts))

    def numbered(self, rows: Indices) -> "Cover":
        return Cover(*(part.numbered(rows) for part in self.parts))

    def in_floats(self) -> "Cover":
        return Cover(*(part.in_floats() for part in self.parts))


def searched(block: Block, parameters: Parameters, rows: int, effort: Effort, patient: bool) -> Cover:
    start = narrowed_together(block, parameters, rows)
    covers = [Cover.empty(start)]
    for chunk in growing_chunks(np.unique(start.row)):
        covers.append(_searched(block, parameters, start.in_rows(chunk), len(chunk), effort, patient))
        if len(chunk) > 1 < len(block.unknowns):
            report(chunk[-1] / rows, f"solving rows for {listed(block.unknowns, most=4)}")
    return Cover.joined(covers)


def modest(boxes: Boxes, most: int) -> tuple[Boxes, Boxes]:
    """In each row the `most` boxes that are nearest to 1 in size, and the others."""
    sizes = abs(np.log(cut_point(boxes.span.in_floats(), FLOATS) ** 2 + 1e-30)).max(axis=0)
    ordered = boxes.take(np.lexsort((sizes, boxes.row)))
    chosen = rank_within(ordered.row) < most
    return ordered.take(chosen), ordered.take(~chosen)


def _searched(
    block: Block, parameters: Parameters, boxes: Boxes, rows: int, effort: Effort, patient: bool
) -> Cover:
    system, count = block.system, len(block.unknowns)
    first = branch_and_prune(system, parameters, boxes, FLOATS, effort.first(rows, count))
    settled, unfinished, suspects = [first.settled], [boxes.none()], [boxes.none()]
    level = [boxes.none()]
    hard = np.unique(first.unfinished.row)
    if len(hard) and (count > 1 or effort.guesses):
        proposed = _proposed(block, parameters, first.unfinished, effort)
        roots, failed = verdicts(system, parameters, proposed, FLOATS)
        settled.append(roots)
        suspects.append(_distinct(failed))
    for place, row in enumerate(hard):
        if effort.hasty or not patient:
            unfinished.append(first.unfinished.in_rows(hard[place:]))
            break
        left = first.unfinished.in_rows(row)
        if len(on_a_range := _level(block, parameters, Boxes.joined(suspects).in_rows(row), left)):
            # No search can finish along a whole range of roots, so none is begun.
            level.append(on_a_range)
            unfinished.append(left)
            effort.wasted += first.work / len(hard)
            continue
        text = f"searching for every {listed(block.unknowns, most=4)}"
        long = branch_and_prune(
            system,
            parameters,
            left,
            FLOATS,
            effort.proof(count),
            lambda share, text=text: report(share, text),
        )
        settled.append(long.settled)
        unfinished.append(long.unfinished)
        if len(long.unfinished):
            effort.wasted += long.work + first.work / len(hard)
        if len(long.unfinished) and count > 1:
            starts = _points_in(long.unfinished, start_count(block, 1))
            roots, failed = verdicts(system, parameters, proposals(block, parameters, starts), FLOATS)
            settled.append(roots)
            suspects.append(failed)
    found, left = Boxes.joined(settled).merged(), Boxes.joined(unfinished)
    # A row that is left unfinished along one unknown may have endless roots, and lists few of them.
    endless = np.isin(found.row, left.row) & (count == 1)
    listed_, unlisted = modest(found.take(endless), _MOST_ROOTS_IF_ENDLESS)
    found, surplus = modest(Boxes.joined([found.take(~endless), listed_]), 2 * limits.SOLUTIONS)
    unique, doubtful = verdicts(system, parameters, found, FLOATS)
    cover = _sorted_out(unique, doubtful, Boxes.joined([left, unlisted, surplus]))
    if count == 1 and len(cover.doubtful):
        flat = _flat(block, parameters, cover.doubtful)
        level.append(cover.doubtful.take(flat))
        cover = replace(cover, doubtful=cover.doubtful.take(~flat))
    points, ranges = _distinct(Boxes.joined(suspects)), Boxes.joined(level)
    open_rows = np.setdiff1d(np.append(cover.doubtful.row, cover.unfinished.row), ranges.row)
    return replace(cover, suspects=points.in_rows(open_rows), level=ranges)


def _sorted_out(unique: Boxes, doubtful: Boxes, unfinished: Boxes) -> Cover:
    """More digits are slow, so they get only what they may settle: a few clusters, and narrow ones."""
    alone = len(unique.low) == 1
    clusters = unfinished.merged(NARROW) if alone or len(unfinished) < _MOST_CLUSTERED else unfinished.hulls()
    doubtful = doubtful.merged(NARROW)
    rows = np.append(doubtful.row, clusters.row)
    few = np.flatnonzero(np.bincount(rows) <= MOST_DOUBTFUL)
    pursued = (_narrow(clusters) | alone) & np.isin(clusters.row, few)
    kept = _narrow(doubtful) | np.isin(doubtful.row, few)
    chosen, surplus = modest(Boxes.joined([doubtful.take(kept), clusters.take(pursued)]), MOST_DOUBTFUL)
    left = Boxes.joined([clusters.take(~pursued), doubtful.take(~kept), surplus])
    return replace(Cover.empty(unique), unique=unique, doubtful=chosen, unfinished=left)


def _narrow(boxes: Boxes) -> Mask:
    return np.asarray(
        ((boxes.span.relative_width() <= NARROW) | (boxes.span.magnitude <= NARROW**2)).all(axis=0)
    )


def _proposed(block: Block, parameters: Parameters, unfinished: Boxes, effort: Effort) -> Boxes:
    hulls = unfinished.hulls()
    count = start_count(block, len(hulls))
    starts = [scattered(hulls, count), _points_in(unfinished, count // 2)]
    if effort.guesses.keys() & block.unknowns:
        starts.append(guessed(block, scattered(hulls, _GUESSED_STARTS), effort.guesses))
    return proposals(block, parameters, Boxes.joined(starts))


def _points_in(boxes: Boxes, most: int) -> Boxes:
    """A start in each of some boxes of each row: the most modest ones, and a sample of the rest."""
    chosen, rest = modest(boxes, most // 2)
    stride = np.bincount(rest.row)[rest.row] // (most - most // 2) + 1
    chosen = Boxes.joined([chosen, rest.take(rank_within(rest.row) % stride == 0)])
    points = np.where(
        np.isfinite(chosen.widths) & (chosen.widths < 1e3), chosen.span.middle, cut_point(chosen.span, FLOATS)
    )
    return chosen.having(Interval(points, points))


def _distinct(points: Boxes) -> Boxes:
    clusters = points.merged(_SAME_POINT)
    return modest(clusters.having(Interval(clusters.span.middle, clusters.span.middle)), MOST_DOUBTFUL)[0]


def _level(block: Block, parameters: Parameters, suspects: Boxes, unfinished: Boxes) -> Boxes:
    """Near a multiple root too the equations hold to within rounding, but only over a small range."""
    hull, bounds = unfinished.hulls(), block.whole(np.arange(1))
    extensive = (
        hull.widths >= _STEP_OUTSIDE * np.maximum(hull.span.magnitude, np.minimum(bounds.widths, 1))
    ).any()
    if not extensive or len(suspects) < _LEVEL_TESTS or len(block.unknowns) > MOST_UNKNOWNS:
        return suspects.none()
    level = examined(block.system, parameters, suspects.take(slice(_LEVEL_TESTS)), FLOATS).level
    return level if len(level) == _LEVEL_TESTS else level.none()


def _flat(block: Block, parameters: Parameters, boxes: Boxes) -> Mask:
    """Where one equation holds to within rounding over a whole stretch, as along one segment of a curve.

    Such a stretch ends abruptly. One that fades out is an asymptote or a multiple root, which more digits settle.
    """

    def at(x: Floats) -> Interval:
        return block.system.over(parameters, boxes.having(Interval(x, x)), FLOATS).take(0)

    inner = at(cut_point(boxes.span, FLOATS))
    flat = inner.continuous & inner.holds_zero & (inner.magnitude < np.inf) & ~_narrow(boxes)
    for end, outward in ((boxes.low, -1), (boxes.high, 1)):
        x = end + outward * _STEP_OUTSIDE * np.minimum(abs(end), boxes.widths)
        outer = at(x)
        at_edge = (
            block.bounds[block.unknowns[0]].excludes(x)[0] | ~(abs(x[0]) > _EDGE) | ~(abs(x[0]) < 1 / _EDGE)
        )
        flat &= at_edge | outer.empty | (outer.signed & (abs(outer.middle) > _ABRUPT * inner.magnitude))
    return flat
