"""Answer a question. One set of values is solved as a batch of one row, and only told differently."""

import math

import numpy as np

from .. import limits
from ..errors import InputError, join_words
from ..numeric.arrays import take_rows
from ..solve.frame import Frame
from ..solve.memory import Memory
from ..solve.run import Task
from ..solve.solutions import solve_rows
from .attempts import retry_with_surplus_equations
from .correlations import uncertainties_of
from .explain.cautions import collect_cautions
from .explain.doubts import describe_doubt, describe_undecided
from .explain.missing import require_enough_values
from .question import Question, require_within_bounds
from .ranking import rank_solutions
from .result import Result, RowOutcomes, Solution


def answer_question(question: Question, memory: Memory | None = None) -> Result:
    """Solve the question and return its Result. `memory` keeps a worksheet's steps between calls.

    Single values without a solution raise an error that says why. Rows of arrays get a status instead.
    """
    plan = question.make_plan()
    require_enough_values(question, plan)
    shapes = {name: value.si.shape for name, value in question.given.items() if type(value.si) is np.ndarray}
    for name, value in question.given.items():
        if name in question.problem.bounds and name not in shapes:
            require_within_bounds(name, value, question.problem.bounds[name])
    task = Task(plan, question.origins, question.search.to_effort(), memory)
    with np.errstate(all="ignore"):
        if not shapes:
            return _answer_single(question, task)
        from .batches import BatchSolver

        return BatchSolver(question, task, _broadcast_shapes(shapes)).solve()


def _broadcast_shapes(shapes: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise InputError(
            f"the arrays do not broadcast: {join_words(f'{n} {s}' for n, s in shapes.items())}"
        ) from None
    if math.prod(shape) > limits.ROWS:
        raise InputError(
            f"the arrays make {math.prod(shape):,} rows; the limit is {limits.ROWS:,} in one call"
        )
    return shape


def _answer_single(question: Question, task: Task) -> Result:
    given = Frame.from_bindings({name: value.si for name, value in question.given.items()}, 1)
    plan, run = retry_with_surplus_equations(question, task, given, solve_rows(task, given))[-1]
    if not run.frame.size:
        from .explain.failure import explain_failure

        raise explain_failure(question, plan, run)
    frame, flags, budget = rank_solutions(
        plan, run.frame, collect_cautions(question, plan), uncertainties_of(question, plan)
    )
    remarks = [*dict.fromkeys(filter(None, map(describe_doubt, run.events))), *question.remarks(plan.found)]
    units, found = {name: question.unit(name) for name in plan.found}, []
    for i in range(frame.size):
        values = take_rows(frame.values, i)
        texts = [
            caution.format_message(values, question.unit)
            for caution, applies in flags
            if not applies.ndim or applies[i]
        ]
        variances = {name: take_rows(parts, i) for name, parts in budget.variances.items()} if budget else {}
        found.append(Solution(units, values, [*texts, *remarks], variances))
    return Result(
        question,
        plan,
        found,
        RowOutcomes(task.trace, proved=len(run.proved), undecided=describe_undecided(question, run.events)),
    )
