"""The points at which a limit is probed: the given values moved by a hair, and solved from again."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, reduce

import numpy as np

from ...certify.numerical_limit import Probes, judge_limit
from ...numeric.arrays import Floats, scalar
from ...numeric.assembly import Parameters
from ...numeric.backends import get_precision
from ...numeric.kernel.intervals import EMPTY, PARTIAL, Interval, hull, is_at_least
from ...numeric.tape import Tape
from ...planning.plan import Step
from .interface import Candidate, Context

_DIRECTIONS = 12
_FAR, _NEAR = 1e-30, 1e-80  # relative, or absolute from zero
_FASTEST = 3  # the greatest power of these by which one value comes in
_DIGITS = 1_050  # so that terms of the fourth order in such a step can cancel
_ASIDE = 1e-6  # how far the other values stand off while one is moved
_MOST_MOVED_ALONE = 6
_SAME_BRANCH = 0.1


class Neighbourhood:
    """The solutions of the steps before a step, at each probe around a candidate."""

    def __init__(self, step: Step, candidate: Candidate, context: Context) -> None:
        plan, self.candidate = context.task.plan, candidate
        self.precision = get_precision(_DIGITS)
        self._context = replace(context, precision=self.precision, takes_limits=False, searches={})
        # A part of a reduced block follows its other parts, and a branch takes the place of its step.
        parts = step.whole.reduced if len(step.whole.unknowns) > len(step.unknowns) else ()
        earlier = [part for part in parts if {*part.unknowns} <= candidate.spans.keys()]
        self._upstream = [
            *(other for other in plan.upstream(step.whole) if other is not step.whole),
            *earlier,
        ]
        read = {name for other in (*self._upstream, step) for name in other.inputs}
        # A value that is 0 or 1 is the likeliest to be the singular one.
        self._moved = sorted(
            read & context.given.keys(), key=lambda name: (context.given[name] not in (0, 1), name)
        )
        with self.precision.activate():
            self._solutions = [
                [self._solve_at(shift) for shift in group] for group in _list_shifts(len(self._moved))
            ]

    def _solve_at(self, shifts: Floats) -> Sequence[Candidate]:
        spans, context = {}, self._context
        for name, shift in zip(self._moved, shifts.tolist(), strict=True):
            x, (low, high) = context.given[name], context.task.plan.bounds[name]
            inward = abs(shift) if float(x) <= low else -abs(shift) if float(x) >= high else shift
            spans[name] = self.precision.enclose_exact(x + Fraction(inward) * (abs(x) or 1))
        solutions = [self.candidate.extend(spans, {})]
        for step in self._upstream:
            found = (new for old in solutions for new in context.solve(step, old).solutions)
            solutions = [solution for solution in found if self._is_on_same_branch(solution, step)]
        return solutions

    def _is_on_same_branch(self, solution: Candidate, step: Step) -> bool:
        pairs = ((solution.values[name], self.candidate.values[name]) for name in step.unknowns)
        return all(abs(x - base) <= _SAME_BRANCH * (abs(base) or 1) for x, base in pairs)

    def probe(self, tape: Tape, further: Parameters) -> list[Probes[Interval]]:
        """Return each output's enclosure at each probe.

        One that is itself undefined is no side to come from.
        """

        def enclose(solutions: Sequence[Candidate]) -> list[Interval]:
            found = [tape.enclose({**solution.spans, **further}, self.precision) for solution in solutions]
            columns = ([outputs[i] for outputs in found] for i in range(len(tape.outputs)))
            return [reduce(hull, (x for x in column if is_at_least(x, PARTIAL)), EMPTY) for column in columns]

        with self.precision.activate():
            groups = [[enclose(solutions) for solutions in group] for group in self._solutions]
        return [
            Probes(*([outputs[i] for outputs in group] for group in groups)) for i in range(len(tape.outputs))
        ]

    def find_limits(self, tape: Tape) -> list[Interval]:
        """Return the limit of each output, which is empty where none is found."""
        spans = self.candidate.spans
        values = {
            n: scalar(self.candidate.values[n]) if isinstance(x, tuple) else x for n, x in spans.items()
        }
        pairs = zip(self.probe(tape, {}), tape.evaluate(values), strict=True)
        with self.precision.activate():
            return [judge_limit(probes, float(in_floats)) for probes, in_floats in pairs]


@cache
def _list_shifts(count: int) -> Probes[Floats]:
    """Return the relative shift of each of so many values, at each probe."""
    generator, shape = np.random.default_rng(0), (_DIRECTIONS, count)
    signs = generator.permuted(np.resize([[1], [-1]], (_DIRECTIONS, 1)).repeat(count, axis=1), axis=0)
    directions = signs * generator.uniform(0.2, 1, shape)
    # In half of the directions some values come in faster than others.
    rates = np.where(np.arange(_DIRECTIONS)[:, None] % 2, generator.integers(1, _FASTEST + 1, shape), 1)
    own = np.eye(count)[:_MOST_MOVED_ALONE]
    aside = _ASIDE * generator.uniform(0.2, 1, count) * (1 - own)
    alone_far, alone_near = (
        [*(aside + distance * own), *(aside - distance * own)] for distance in (_FAR, _NEAR)
    )
    return Probes(
        list(directions * _FAR**rates), list(directions * _NEAR**rates), list(aside), alone_far, alone_near
    )
