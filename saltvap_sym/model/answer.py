"""Answer a question, for one set of values or for arrays of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, listed
from ..formula.symbolic import Formula
from ..numeric.floats import some, spread, taken
from ..solve.bulk import BATCH, in_bulk
from ..solve.candidates import Frame
from ..solve.plan import Plan, Step
from ..solve.run import Event, Memory, Run, run, sharpened
from ..solve.settle import ERROR, sorted_within
from ..solve.uncertainty import Budget, propagate
from ..values import written
from .cautions import Caution, cautions
from .failure import TELLING, brief, failure
from .missing import require_enough
from .question import Question
from .result import Result, Rows, Solution

_BULK_ROWS = 20_000  # below which the one check costs more than it saves
_SHARPENED_ROWS = 200
_FEW_DIGITS = 1e-8
_ROUNDED = "rounding leaves fewer than 8 digits sure: terms cancel, or the root is double or nearly so"
_CURVED = (
    "first order fails for the uncertainty of {}: "
    "within one standard uncertainty the equations curve strongly "
    "or lose their solution, as near a double root"
)


@dataclass
class _Ranked:
    """Solutions in the order of their rows, and within a row the preferred one first."""

    frame: Frame
    flags: list[tuple[Caution, Any]]
    budget: Budget | None


def answer(question: Question, memory: Memory | None = None, worked: list[Step] | None = None) -> Result:
    plan = question.plan()
    require_enough(question, plan)
    shapes = {name: value.si.shape for name, value in question.given.items() if type(value.si) is np.ndarray}
    with np.errstate(all="ignore"):
        for name, value in question.given.items():
            bounds = question.problem.bounds.get(name)
            if bounds and name not in shapes and bounds.excludes(value.si):
                shown = written(value.si, value.unit, 12)
                raise InputError(
                    f"{name} = {shown} is outside its bounds: it must be {bounds.text(value.unit)}"
                )
        if not shapes:
            return _single(question, plan, memory, [] if worked is None else worked)
        try:
            shape = np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise InputError(
                f"the arrays do not broadcast: {listed(f'{n} {s}' for n, s in shapes.items())}"
            ) from None
        if math.prod(shape) > limits.ROWS:
            raise InputError(
                f"the arrays make {math.prod(shape):,} rows; the limit is {limits.ROWS:,} in one call"
            )
        return _Many(question, plan, shape).result()


def _single(question: Question, plan: Plan, memory: Memory | None, worked: list[Step]) -> Result:
    values = {name: value.si for name, value in question.given.items()}
    state = run(plan, values, 1, memory)
    worked += state.worked
    if not state.frame.size:
        error = failure(question, plan, state)
        # An equation that says nothing for these values may have a stand-in among the surplus ones.
        level = [e.cause for e in state.events if e.kind == "level" and isinstance(e.cause, Step)]
        others = [question.plan((relation,)) for step in level[:1] for relation in step.relations[:10]]
        for plan in (other for other in others if not other.missing and set(other.found) == set(plan.found)):
            if (state := run(plan, values, 1)).frame.size:
                break
        else:
            raise error
    frame = sharpened(plan, state.frame)
    ranked = _ranked(
        question, plan, frame, cautions(question, plan), _spreads(question, plan), _links(question, plan)
    )
    doubts = list(
        dict.fromkeys(_doubt(event) for event in state.events if event.kind in ("unresolved", "level"))
    )
    units = {name: question.unit(name) for name in plan.found}
    solutions = []
    for i in range(ranked.frame.size):
        values = taken(ranked.frame.values, i)
        texts = [c.message(values, question.unit) for c, mask in ranked.flags if mask.ndim == 0 or mask[i]]
        variances = (
            {n: taken(parts, i) for n, parts in ranked.budget.variances.items()} if ranked.budget else {}
        )
        solutions.append(Solution(units, values, [*texts, *doubts, *question.notices], variances))
    return Result(question, plan, solutions, Rows(unproved=state.unproved))


def _doubt(event: Event) -> str:
    assert not isinstance(event.cause, Formula)
    equations, unknowns = listed(event.cause.sources), listed(event.cause.unknowns)
    if event.kind == "level":
        return f"{equations} also holds, to within rounding, over a whole range of {unknowns}"
    return f"another {unknowns} may lie within rounding of a singularity of {equations}"


def _spreads(question: Question, plan: Plan) -> dict[str, Any]:
    return {
        n: v.uncertainty for n, v in question.given.items() if v.uncertainty is not None and n in plan.known
    }


def _links(question: Question, plan: Plan) -> dict[tuple[str, str], Any]:
    """Correlations: those that the sheet declares for its own constants, and those of
    `uncertainties` values.
    """
    given, defaults, uncertain = question.given, question.problem.defaults, _spreads(question, plan)
    links: dict[tuple[str, str], Any] = {
        (a, b): r
        for a, b, r in question.problem.sheet.correlations
        if all(name in uncertain and given[name] is defaults[name] for name in (a, b))
    }
    for a, b in combinations([name for name in uncertain if given[name].origin is not None], 2):
        if (r := np.vectorize(_correlation, otypes=[float])(given[a].origin, given[b].origin)).any():
            links[a, b] = r[()]
    return links


def _correlation(a: Any, b: Any) -> float:
    if not (getattr(a, "std_dev", 0) and getattr(b, "std_dev", 0)):
        return 0.0
    shared = sum(slope * b.derivatives.get(x, 0) * x.std_dev**2 for x, slope in a.derivatives.items())
    return float(shared / (a.std_dev * b.std_dev))


def _ranked(
    question: Question, plan: Plan, frame: Frame, checks: list[Caution], spreads: Any, links: Any
) -> _Ranked:
    if frame.row is not None and frame.size > 1:
        outside, noted = np.zeros(frame.size, int), np.zeros(frame.size, int)
        for caution in checks:
            outside, noted = (
                (outside, noted + caution.applies(frame.values))
                if caution.when
                else (outside | caution.applies(frame.values), noted)
            )
        columns = [spread(frame.values[name], (frame.size,)) for name in plan.found]
        order = sorted_within(frame.row, outside, noted, *columns)
        # Solutions that differ only in what was not asked for are one answer.
        same = np.diff(frame.row[order]) == 0
        for column in columns:
            same &= abs(np.diff(column[order])) <= 1e-13 * abs(column[order[1:]])
        frame = frame.take(order[np.concatenate([[True], ~same])])
    flags = [(caution, caution.applies(frame.values)) for caution in checks]
    flags.append((Caution(_ROUNDED), frame.values[ERROR] > _FEW_DIGITS))
    budget = None
    if spreads and frame.size:
        rows = frame.rows
        budget = propagate(plan, frame, taken(spreads, rows), taken(links, rows))
        flags += [(Caution(_CURVED.format(name)), budget.curved[name]) for name in plan.found]
    return _Ranked(frame, [(caution, mask) for caution, mask in flags if some(mask)], budget)


class _Many:
    def __init__(self, question: Question, plan: Plan, shape: tuple[int, ...]) -> None:
        self.question, self.plan, self.size = question, plan, math.prod(shape)
        self.rows = Rows(shape)
        self.checks = cautions(question, plan)
        self.values = self.flat({name: value.si for name, value in question.given.items()})
        self.spreads, self.links = self.flat(_spreads(question, plan)), self.flat(_links(question, plan))
        self.layers: list[dict[Any, Any]] = []

    def flat(self, values: dict[Any, Any]) -> dict[Any, Any]:
        shape = self.rows.shape
        return {
            k: np.broadcast_to(v, shape).reshape(-1) if type(v) is np.ndarray else v
            for k, v in values.items()
        }

    def result(self) -> Result:
        if not self.at_once():
            for first in range(0, self.size, BATCH):
                self.batch(np.arange(first, min(first + BATCH, self.size)))
        units = {name: self.question.unit(name) for name in self.plan.found}
        solutions = []
        for layer in self.layers or [{name: np.full(self.size, np.nan) for name in units}]:
            arrays = {key: array.reshape(self.rows.shape) for key, array in layer.items()}
            variances: dict[str, dict[str, Any]] = {}
            for key in [key for key in arrays if isinstance(key, tuple)]:
                variances.setdefault(key[0], {})[key[1]] = arrays.pop(key)
            solutions.append(Solution(units, arrays, [], variances))
        return Result(self.question, self.plan, solutions, self.rows)

    def at_once(self) -> bool:
        """Solve all rows with one check between them, where that can be done."""
        if (
            self.size < _BULK_ROWS
            or self.spreads
            or not (found := in_bulk(self.plan, self.values, self.size))
        ):
            return False
        columns, spans = found
        checks = [caution for caution in self.checks if not caution.ruled_out(spans)]
        values = self.values | columns
        if any(not caution.names <= values.keys() for caution in checks):
            return False
        for caution in checks:
            rows = np.flatnonzero(spread(caution.applies(values), (self.size,)))
            self.rows.remark(f"warning: {caution.text}", rows)
        self.layers.append(columns)
        return True

    def admitted(self, rows: Any) -> tuple[dict[str, Any], Any]:
        """The values of the rows that are numbers within bounds, and those rows."""
        values, good = taken(self.values, slice(rows[0], rows[-1] + 1)), np.True_
        for name, x in values.items():
            if type(x) is np.ndarray:
                bounds = self.question.problem.bounds[name]
                if not (max(bounds.low, -1e308) <= x.min() and x.max() <= min(bounds.high, 1e308)):
                    blank, outside = ~np.isfinite(x), bounds.excludes(x) & np.isfinite(x)
                    blank &= name in self.plan.known
                    limit = bounds.text(self.question.unit(name))
                    self.rows.remark(f"missing: {name} is not a number", rows[blank])
                    self.rows.remark(f"out of bounds: {name} must be {limit}", rows[outside])
                    good, values[name] = good & ~blank & ~outside, np.clip(x, *bounds)
        return (values, rows) if good.all() else (taken(values, good), rows[good])

    def batch(self, rows: Any) -> None:
        values, rows = self.admitted(rows)
        if not len(rows):
            return
        state = run(self.plan, values, len(rows))
        self.rows.unproved += [rows[part] for part in state.unproved]
        self.note_events(state, rows)
        if not state.frame.size:
            return
        frame = sharpened(self.plan, state.frame) if self.size <= _SHARPENED_ROWS else state.frame
        ranked = _ranked(
            self.question, self.plan, frame, self.checks, taken(self.spreads, rows), taken(self.links, rows)
        )
        frame = ranked.frame
        columns: dict[Any, Any] = {name: frame.values[name] for name in self.plan.found}
        for name in self.plan.found if ranked.budget else ():
            columns |= {(name, label): part for label, part in ranked.budget.variances[name].items()}  # type: ignore[union-attr]
        for depth, (chosen, places) in enumerate(self.by_rank(frame, rows)):
            if depth == len(self.layers):
                if depth * self.size * len(columns) > 10 * limits.ROWS:
                    break
                self.layers.append({key: np.full(self.size, np.nan) for key in columns})
            for key, column in taken(columns, chosen).items():
                self.layers[depth][key][places] = column
            for caution, mask in ranked.flags if depth == 0 else ():
                self.rows.remark(
                    f"warning: {caution.text}", rows[frame.rows[chosen][spread(mask, (frame.size,))[chosen]]]
                )

    def by_rank(self, frame: Frame, rows: Any) -> Iterator[tuple[Any, Any]]:
        """The candidates that are first in their rows, then second, and so on, each with its places."""
        if frame.row is None:
            yield slice(None), slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
            return
        counts = np.bincount(frame.row, minlength=len(rows))
        starts = np.cumsum(counts) - counts
        for count in range(2, counts.max() + 1):
            self.rows.remark(f"{count} solutions: the preferred one is given", rows[counts == count])
        for depth in range(counts.max()):
            having = np.flatnonzero(counts > depth)
            yield starts[having] + depth, rows[having]

    def note_events(self, state: Run, rows: Any) -> None:
        if not state.events:
            return
        solved, cause = np.zeros(len(rows), bool), np.full(len(rows), -1)
        solved[state.frame.rows] = True
        stages = list(dict.fromkeys(event.cause for event in state.events))
        events = sorted(
            state.events, key=lambda event: (stages.index(event.cause), TELLING.index(event.kind))
        )
        for i, event in enumerate(events):
            cause[event.frame.rows] = i
        for i, event in enumerate(events):
            self.rows.remark(brief(event), rows[(cause == i) & ~solved])
            if event.kind in ("unresolved", "level"):
                self.rows.remark(
                    f"warning: {_doubt(event)}", rows[np.intersect1d(event.frame.rows, state.frame.rows)]
                )
