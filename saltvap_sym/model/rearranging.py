"""A variable's closed forms, through all the steps that lead to it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import sympy as sp

from ..errors import InputError, listed
from ..symbolic.functions import side
from ..symbolic.printing import unguarded
from ..symbolic.trees import Expr
from ..units.values import Value
from .explain.missing import require_enough
from .question import Question


def closed_forms(question: Question, name: str, names: Iterable[str]) -> list[Expr]:
    """Return a closed form of `name` for each branch, in SI, in the `names` and what the question gives."""
    problem = question.problem
    given = {v.name: Value(np.float64(0), v.unit) for v in map(problem.variable, names)} | question.given
    given.pop(name, None)
    question = replace(question, given=given, wanted=problem.wanted(name))
    plan = question.plan()
    if plan.missing:
        require_enough(question, plan)
    forms = [sp.Symbol(name)]
    for step in reversed([step for step in plan.steps if step.unknowns]):
        if not step.closed:
            raise InputError(
                f"{listed(step.sources)} gives {listed(step.unknowns)} in no closed form; use solve"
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
        plain = unguarded(expr).replace(side, lambda y: sp.Piecewise((-1, y < 0), (1, True)))
        form = form.xreplace({sp.Symbol(name): plain})
    return form
