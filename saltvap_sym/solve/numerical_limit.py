"""Limits that algebra did not find, from the given values moved by a hair and the steps before solved again.

This is a numerical test in many digits, and not a proof. A limit must be the same from every direction, at
two distances, and must not be a pole in one value that the smallness of the others conceals.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..certify.boxes import Boxes, of_rows
from ..numeric.arrays import Floats, Indices, Mask, broadcast, in_all, in_any
from ..numeric.enclosures import Enclosures
from ..numeric.floats import evaluate
from ..numeric.intervals import Grade, Interval, either
from ..numeric.program import Program
from ..planning.plan import Plan, Step
from .frame import Frame

_DIRECTIONS = 12
_FAR, _NEAR = 1e-30, 1e-80  # relative, or absolute from zero
_ASIDE = 1e-6  # how far the other values stand off while one is moved
_MOST_MOVED_ALONE = 6
_AGREEMENT = 1e-12
_FADING = 1e-3  # what shrinks as much from one distance to the next goes to zero
_APPROACH = 0.6  # enough where floats give the value itself, by way of an infinity
_NOUGHT = 1e-300
_SAME_BRANCH = 0.1
_BASE = "#base "

# The solutions of a step, whose rows count within the frame.
Solver = Callable[[Step, Frame], Frame]


class _Probes(NamedTuple):
    """What a program gives at each probe. A line is a probe, and a column a row."""

    far: Interval
    near: Interval
    standing: Interval  # one value left where it is, with the others aside
    alone_far: Interval  # and that value then moved
    alone_near: Interval


class Neighbourhood:
    def __init__(self, plan: Plan, step: Step, frame: Frame, enclosures: Enclosures, solve: Solver) -> None:
        self.base, self.enclosures = frame, enclosures
        upstream = plan.upstream(step)[:-1]
        derived = {name for other in upstream for name in other.unknowns}
        read = {name for other in (*upstream, step) for name in other.inputs}
        # A value that is 0 or 1 is the likeliest to be the singular one.
        given = sorted(
            read.intersection(frame.spans) - derived,
            key=lambda n: (not np.isin(frame.values[n], (0, 1)).any(), n),
        )
        groups = _shifts(len(given))
        self.sizes = [len(group) for group in groups]
        shifts = np.concatenate(groups)
        moved = frame.apart(np.tile(np.arange(frame.size), len(shifts)))
        spans = {**moved.spans, **{_BASE + name: moved.spans[name] for name in derived}}
        for name, shift in zip(given, np.repeat(shifts, frame.size, axis=0).T, strict=True):
            spans[name] = self._nudged(spans[name], shift, *plan.bounds[name])
        self.frame = replace(moved, spans=spans)
        for other in upstream:
            found = self._on_the_same_branch(other, solve(other, replace(self.frame, row=None)))
            self.frame = found.numbered(self.frame.rows)

    def _nudged(self, value: Interval, shift: Floats, low: float, high: float) -> Interval:
        x = value.middle.astype(float)
        shift = np.where(x <= low, abs(shift), np.where(x >= high, -abs(shift), shift))
        return self.enclosures.add(
            value, self.enclosures.point(shift * np.where(value.holds_zero, 1, abs(x)))
        )

    def _on_the_same_branch(self, step: Step, found: Frame) -> Frame:
        near = np.ones(found.size, bool)
        for name in step.unknowns if found.size else ():
            base = found.spans[_BASE + name].middle.astype(float)
            near &= abs(found.column(name) - base) <= _SAME_BRANCH * np.where(base == 0, 1, abs(base))
        return found.where(near)

    def _probed(self, program: Program, extra: Mapping[str, Interval]) -> list[_Probes]:
        frame, enclosures, count = self.frame, self.enclosures, sum(self.sizes) * self.base.size
        parameters = {**frame.parameters, **of_rows(extra, frame.rows % self.base.size)}
        values = (
            program.run(parameters, enclosures.arithmetic)
            if frame.size
            else [enclosures.nothing] * len(program.exprs)
        )
        probed = []
        for value in values:
            # A probe that is itself undefined is no side to come from.
            hulls = (
                Boxes.of(frame.rows, [value])
                .take(broadcast(value.at_least(Grade.PARTIAL), (frame.size,)))
                .hulls()
            )
            low, high = np.repeat(enclosures.nan, count), np.repeat(enclosures.nan, count)
            low[hulls.row], high[hulls.row] = hulls.low[0], hulls.high[0]
            ends = (
                np.split(end.reshape(-1, self.base.size), np.cumsum(self.sizes)[:-1]) for end in (low, high)
            )
            probed.append(_Probes(*map(Interval, *ends)))
        return probed

    def limits(self, program: Program) -> list[Interval]:
        """Of each output, or empty where none is found."""
        in_floats = evaluate(program, self.base.bindings)
        return [
            self._limit(probes, broadcast(value, (self.base.size,)))
            for probes, value in zip(self._probed(program, {}), in_floats, strict=True)
        ]

    def vanishes(self, program: Program, extra: Mapping[str, Interval]) -> Mask:
        ((far, near, *_),) = self._probed(program, extra)
        return in_any(~near.empty) & in_all(near.empty | near.holds_zero | _fades(far, near, _FADING))

    def _limit(self, probes: _Probes, in_floats: Floats) -> Interval:
        e = self.enclosures
        far, near = (e.hull(*map(side.take, range(_DIRECTIONS))) for side in (probes.far, probes.near))
        agreed = e.hull(far, near).relative_width() <= _AGREEMENT
        # Floats take 1/ln(0) to be 0, which is right if the values come nearer to it, however slowly.
        value = e.point(np.where(np.isfinite(in_floats), in_floats, 0))
        rate = np.where(np.isfinite(in_floats), _APPROACH, _FADING)
        approached = _fades(e.sub(far, value), e.sub(near, value), rate)
        a, b = probes.alone_far, probes.alone_near
        steady = in_all(b.empty | (e.hull(a, b).relative_width() <= _AGREEMENT) | _fades(a, b, _APPROACH))
        # Zero is also what ab/c gives from most directions, so it needs one value that is singular by itself.
        singular_alone = in_any(probes.standing.empty)
        limit = either(agreed, near, either(approached & singular_alone, value, e.nothing))
        limit = either(steady, limit, e.nothing)
        return Interval(limit.low, limit.high)


def _fades(far: Interval, near: Interval, rate: float | Floats) -> Mask:
    return ((near.magnitude <= far.magnitude * rate) & (far.magnitude < np.inf)) | (near.magnitude < _NOUGHT)


def _shifts(count: int) -> list[Floats]:
    """For each field of `_Probes`, its probes: a line for each, with a column for each given value."""
    generator, shape = np.random.default_rng(0), (_DIRECTIONS, count)
    signs = generator.permuted(np.resize([[1], [-1]], (_DIRECTIONS, 1)).repeat(count, axis=1), axis=0)
    directions = signs * generator.uniform(0.2, 1, shape)
    # In half of the directions some values come in faster than others.
    rates = np.where(np.arange(_DIRECTIONS)[:, None] % 2, generator.integers(1, 4, shape), 1)
    own: Indices = np.eye(count, dtype=np.intp)[:_MOST_MOVED_ALONE]
    aside = _ASIDE * generator.uniform(0.2, 1, count) * (1 - own)
    alone = [np.concatenate([aside + distance * own, aside - distance * own]) for distance in (_FAR, _NEAR)]
    return [directions * _FAR**rates, directions * _NEAR**rates, aside, *alone]
