"""Say which values are missing, and which would do."""

from collections.abc import Callable

from ...errors import UnderdeterminedError, join_words
from ...planning.matching import find_reachable, find_undetermined
from ...planning.plan import Plan
from ..question import Problem, Question

_MOST_TRIED = 80


def require_enough_values(question: Question, plan: Plan) -> None:
    """Raise UnderdeterminedError, saying what to give, if the plan lacks a curve or a value."""
    problem = question.problem
    for name, curve in problem.curves.items():
        if name in plan.known and name not in question.given:
            cases = [case.name for case in problem.sheet.cases.values() if name in case.values]
            hint = f", or use the case {join_words(cases, 'or')}" if cases else ""
            raise UnderdeterminedError(
                f"the measured curve {name} is missing. Give {name}=FILE, a table with the columns "
                f"{curve.x.name} and {curve.y.name}{hint}"
            )
    if plan.missing or not plan.steps:
        raise UnderdeterminedError(_describe_shortfall(question, plan))


def _describe_shortfall(question: Question, plan: Plan) -> str:
    problem = question.problem
    planner, known = problem.planner, {*plan.given}
    incidence = {relation: planner.unknowns(relation, known) for relation in planner.relations}
    free = find_undetermined(incidence)
    if not plan.missing:
        nearest = min(incidence, key=lambda relation: len(incidence[relation]))
        names = incidence[nearest]
        short = len(free) - sum(not free.isdisjoint(held) for held in incidence.values())
        return (
            f"too few values to work out anything. {problem.name} needs {short} more "
            f"among {join_words(n for n in problem.variables if n in free)}; "
            f"{nearest.sources[0]} alone needs "
            f"{len(names) - 1} of {join_words(names)}" + _hint_at_cases(question, names)
        )

    def is_enough(extra: list[str]) -> bool:
        rest = {
            relation: [name for name in names if name not in extra] for relation, names in incidence.items()
        }
        return not find_undetermined(rest).intersection(plan.missing)

    neighbours: dict[str, set[str]] = {}
    for names in incidence.values():
        for name in free.intersection(names):
            neighbours.setdefault(name, set()).update(free.intersection(names))
    linked = find_reachable(plan.missing, neighbours)
    options = [name for name in problem.variables if name in linked and name not in question.wanted]
    opening = f"too few values to find {join_words(plan.missing)}"
    if single := [name for name in options[:_MOST_TRIED] if is_enough([name])]:
        choice = f"one more: {join_words(single, 'or')}" if len(single) > 1 else single[0]
        return f"{opening}. Give {choice}{_hint_at_cases(question, single)}"
    if not is_enough(options):
        return f"{opening}: there are fewer equations than wanted values, so one of these must be given"
    example = choose_minimal_inputs(problem, options, is_enough)
    others = [name for name in options if name not in example]
    alternatives = f"; {join_words(others, 'or')} may stand in for some of them" if others else ""
    return (
        f"{opening}. Give {len(example)} more: {join_words(example)}{alternatives}"
        f"{_hint_at_cases(question, example)}"
    )


def choose_minimal_inputs(
    problem: Problem, names: list[str], enough: Callable[[list[str]], bool]
) -> list[str]:
    """Return some of `names` that are enough, by leaving out one after another.

    What an equation defines is left out first, to leave what people measure.
    """
    defined = {str(equation.formula.sides[0]) for equation in problem.equations}
    for name in sorted(names, key=lambda name: (name not in defined, -names.index(name)))[:_MOST_TRIED]:
        if enough(rest := [other for other in names if other != name]):
            names = rest
    return names


def _hint_at_cases(question: Question, names: list[str]) -> str:
    cases = [case.name for case in question.problem.sheet.cases.values() if case.values.keys() & names]
    return "" if question.case or not cases else f". A case can supply values: {join_words(cases, 'or', 8)}"
