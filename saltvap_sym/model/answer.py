"""Answer a question. One set of values is solved as a batch of one row, and only told differently."""

import math

import numpy as np

from .. import limits
from ..errors import InputError, listed
from ..numeric.arrays import taken
from ..solve.frame import Frame
from ..solve.memory import Memory
from ..solve.run import Task
from ..solve.solutions import solutions
from .attempts import with_stand_ins
from .batches import Batches
from .correlations import uncertainties_of
from .explain.cautions import cautions
from .explain.doubts import doubt, undecided
from .explain.failure import failure
from .explain.missing import require_enough
from .question import Question, require_within
from .ranking import ranked
from .result import Result, Rows, Solution


def answer(question: Question, memory: Memory | None = None) -> Result:
    """Solve the question and return its Result. `memory` keeps a worksheet's steps between calls.

    Single values without a solution raise an error that says why. Rows of arrays get a status instead.
    """
    plan = question.plan()
    require_enough(question, plan)
    shapes = {name: value.si.shape for name, value in question.given.items() if type(value.si) is np.ndarray}
    for name, value in question.given.items():
        if name in question.problem.bounds and name not in shapes:
            require_within(name, value, question.problem.bounds[name])
    task = Task(plan, question.origins, question.search.effort(), memory)
    with np.errstate(all="ignore"):
        return (
            Batches(question, task, _broadcast_shapes(shapes)).result()
            if shapes
            else _answer_single(question, task)
        )


def _broadcast_shapes(shapes: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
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
    return shape


def _answer_single(question: Question, task: Task) -> Result:
    given = Frame.of({name: value.si for name, value in question.given.items()}, 1)
    plan, run = with_stand_ins(question, task, given, solutions(task, given))[-1]
    if not run.frame.size:
        raise failure(question, plan, run)
    frame, flags, budget = ranked(plan, run.frame, cautions(question, plan), uncertainties_of(question, plan))
    remarks = [*dict.fromkeys(filter(None, map(doubt, run.events))), *question.remarks(plan.found)]
    units, found = {name: question.unit(name) for name in plan.found}, []
    for i in range(frame.size):
        values = taken(frame.values, i)
        texts = [
            caution.message(values, question.unit)
            for caution, applies in flags
            if not applies.ndim or applies[i]
        ]
        variances = {name: taken(parts, i) for name, parts in budget.variances.items()} if budget else {}
        found.append(Solution(units, values, [*texts, *remarks], variances))
    return Result(
        question, plan, found, Rows(unproved=run.unproved, undecided=undecided(question, run.events))
    )
