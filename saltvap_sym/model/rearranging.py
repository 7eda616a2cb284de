"""A variable's closed forms, through all the steps that lead to it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import sympy as sp

from ..errors import InputError, join_words
from ..symbolic.functions import side
from ..symbolic.printing import strip_guards
from ..symbolic.trees import Expr
from ..units.values import Value
from .explain.missing import require_enough_values
from .question import Question


def find_closed_forms(question: Question, name: str, names: Iterable[str]) -> list[Expr]:
    """Return a closed form of `name` for each branch, in SI, in the `names` and what the question gives."""
    problem = question.problem
    given = {v.name: Value(np.float64(0), v.unit) for v in map(problem.variable, names)} | question.given
    given.pop(name, None)
    question = replace(question, given=given, wanted=problem.read_wanted(name))
    plan = question.make_plan()
    if plan.missing:
        require_enough_values(question, plan)
    forms = [sp.Symbol(name)]
    for step in reversed([step for step in plan.steps if step.unknowns]):
        if not step.closed:
            raise InputError(
                f"{join_words(step.sources)} gives {join_words(step.unknowns)} in no closed form; use solve"
            )
        chains = [
            [*reversed(route.substitutions), (route.unknown, branch)]
            for route in step.routes
            for branch in (route.isolation.branches if route.isolation else ())
        ]
        forms = [_substitute_chain(form, chain) for form in forms for chain in chains]
    return list(dict.fromkeys(forms))


def _substitute_chain(form: Expr, chain: list[tuple[str, Expr]]) -> Expr:
    for name, expr in chain:
        plain = strip_guards(expr).replace(side, lambda y: sp.Piecewise((-1, y < 0), (1, True)))
        form = form.xreplace({sp.Symbol(name): plain})
    return form
