"""Search a block's bounds in floats: a short proof, and if need be Newton's method and a long one."""

from dataclasses import replace
from functools import partial

import numpy as np

from .. import limits
from ..certify.bisection import cut_point
from ..certify.boxes import Boxes, Parameters
from ..certify.existence import verdicts
from ..certify.search import branch_and_prune
from ..errors import join_words
from ..numeric.arrays import rank_within
from ..numeric.enclosures import FLOAT_ENCLOSURES as FLOATS
from ..numeric.intervals import Interval
from ..planning.block import Block
from .continuum import level_points, level_stretches
from .cover import MOST_DOUBTFUL, NARROW, Cover, modest, sorted_out
from .effort import Effort, growing_chunks, report
from .multistart import guessed, proposals, scattered, start_count
from .sharing import narrowed_together

_MOST_ROOTS_IF_ENDLESS = 40
_SAME_POINT = 1e-4  # Newton's method places a multiple root no better
_SAME_ROOT = 1e-11
_GUESSED_STARTS = 8


def searched(block: Block, parameters: Parameters, rows: int, effort: Effort, patient: bool) -> Cover:
    start = narrowed_together(block, parameters, rows)
    covers = [Cover.empty(start)]
    for chunk in growing_chunks(np.unique(start.row)):
        covers.append(_searched(block, parameters, start.in_rows(chunk), len(chunk), effort, patient))
        if len(chunk) > 1 < len(block.unknowns):
            report(chunk[-1] / rows, f"solving rows for {join_words(block.unknowns, most=4)}")
    return Cover.joined(covers)


def _searched(
    block: Block, parameters: Parameters, boxes: Boxes, rows: int, effort: Effort, patient: bool
) -> Cover:
    system, alone = block.system, len(block.unknowns) == 1
    first = branch_and_prune(system, parameters, boxes, FLOATS, effort.first(rows, len(block.unknowns)))
    proposed = _from_starts(block, parameters, _starts(block, first.unfinished, effort))
    settled, covers = [first.settled], [proposed]
    hard = np.unique(first.unfinished.row)
    for place, row in enumerate(hard):
        if effort.hasty or not patient:
            covers.append(replace(Cover.empty(boxes), unfinished=first.unfinished.in_rows(hard[place:])))
            break
        more, rest = _proof(
            block, parameters, first.unfinished.in_rows(row), proposed.suspects.in_rows(row), effort
        )
        settled.append(more)
        covers.append(rest)
        if len(rest.unfinished):
            effort.wasted += first.work / len(hard)
    rest, found = Cover.joined(covers), Boxes.joined(settled).merged()
    # A row that is left unfinished along one unknown may have endless roots, and lists few of them.
    endless = np.isin(found.row, rest.unfinished.row) & alone
    few, unlisted = modest(found.take(endless), _MOST_ROOTS_IF_ENDLESS)
    found, surplus = modest(Boxes.joined([found.take(~endless), few]), 2 * limits.SOLUTIONS)
    unique, doubtful = verdicts(system, parameters, Boxes.joined([found, rest.unique]), FLOATS)
    cover, level = (
        sorted_out(unique, doubtful, Boxes.joined([rest.unfinished, unlisted, surplus])),
        rest.level,
    )
    if alone and len(cover.doubtful):
        flat = level_stretches(block, parameters, cover.doubtful)
        cover, level = (
            replace(cover, doubtful=cover.doubtful.take(~flat)),
            Boxes.joined([level, cover.doubtful.take(flat)]),
        )
    open_rows = np.setdiff1d(np.append(cover.doubtful.row, cover.unfinished.row), level.row)
    return replace(cover, suspects=_distinct(rest.suspects).in_rows(open_rows), level=level)


def _proof(
    block: Block, parameters: Parameters, boxes: Boxes, suspects: Boxes, effort: Effort
) -> tuple[Boxes, Cover]:
    """The long search of one row: the boxes that it settles, and what it makes of the rest."""
    # No search can finish along a whole range of roots, so none is begun.
    if len(level := level_points(block, parameters, suspects, boxes)):
        return boxes.none(), replace(Cover.empty(boxes), unfinished=boxes, level=level)
    watch = partial(report, text=f"searching for every {join_words(block.unknowns, most=4)}")
    settled, unfinished, work = branch_and_prune(
        block.system, parameters, boxes, FLOATS, effort.proof(len(block.unknowns)), watch
    )
    if len(unfinished):
        effort.wasted += work
    starts = _points_in(unfinished, start_count(block, 1)) if len(block.unknowns) > 1 else boxes.none()
    return settled, replace(_from_starts(block, parameters, starts), unfinished=unfinished)


def _starts(block: Block, unfinished: Boxes, effort: Effort) -> Boxes:
    starts = [unfinished.none()]
    if not len(unfinished):
        return starts[0]
    hulls = unfinished.hulls()
    if len(block.unknowns) > 1:
        count = start_count(block, len(hulls))
        starts += [scattered(hulls, count), _points_in(unfinished, count // 2)]
    if effort.guesses.keys() & block.unknowns:
        starts.append(guessed(block, scattered(hulls, _GUESSED_STARTS), effort.guesses))
    return Boxes.joined(starts)


def _from_starts(block: Block, parameters: Parameters, starts: Boxes) -> Cover:
    """The roots that Newton's method leads to, and the points that it cannot be shown to have found."""
    if not len(starts):
        return Cover.empty(starts)
    unique, failed = verdicts(
        block.system, parameters, proposals(block, parameters, starts).merged(_SAME_ROOT), FLOATS
    )
    return replace(Cover.empty(starts), unique=unique, suspects=_distinct(failed))


def _points_in(boxes: Boxes, most: int) -> Boxes:
    """A start in each of some boxes of each row: the most modest ones, and a sample of the rest."""
    chosen, rest = modest(boxes, most // 2)
    stride = np.bincount(rest.row)[rest.row] // (most - most // 2) + 1
    chosen = Boxes.joined([chosen, rest.take(rank_within(rest.row) % stride == 0)])
    points = np.where(
        np.isfinite(chosen.widths) & (chosen.widths < 1 / NARROW),
        chosen.span.middle,
        cut_point(chosen.span, FLOATS),
    )
    return chosen.having(Interval(points, points))


def _distinct(points: Boxes) -> Boxes:
    clusters = points.merged(_SAME_POINT)
    return modest(clusters.having(Interval(clusters.span.middle, clusters.span.middle)), MOST_DOUBTFUL)[0]
