"""Decide what a calculator lists: inputs, further results, constants, and any drop-down of cases."""

import math
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from ..errors import InputError, SaltvapError
from ..model.answer import answer_question
from ..model.explain.missing import choose_minimal_inputs, require_enough_values
from ..model.question import Find, Given, Problem, Question
from ..model.result import Result
from ..planning.matching import find_reachable
from ..planning.plan import Plan
from ..sheet.schema import Case
from .sums import SummedTable, make_sums_symbolic

_MOST_LISTED = 100


@dataclass
class CalculatorDesign:
    """What a calculator lists, and the values that it starts from.

    Some of `listed` are left blank, and `extras` are only ever results. `chosen` are the names that a
    drop-down of `cases` gives. `question` is the `engine`'s, but its `sums` run over cells.
    """

    question: Question
    engine: Question
    listed: list[str]
    extras: list[str]
    cases: list[Case]
    chosen: list[str]
    result: Result | None  # the engine's answer, unless the calculator starts empty
    typical: dict[str, float]
    choices: list[tuple[str, ...]]  # what may be left blank; the first is at the start
    sums: list[SummedTable] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    @property
    def problem(self) -> Problem:
        """The problem that the cells solve."""
        return self.question.problem

    @property
    def constants(self) -> list[str]:
        """The names of the constants that are neither listed, nor results, nor given by the drop-down."""
        others = (*self.listed, *self.extras, *self.chosen)
        return [name for name in self.engine.problem.constants if name not in others]

    @property
    def fixed(self) -> list[str]:
        """The names known whichever cells are blank: constants, entries of sums, cases and curves."""
        entries = [name for name in self.problem.constants if name not in self.engine.problem.constants]
        return [*self.constants, *entries, *self.chosen, *self.problem.curves]

    @property
    def wanted(self) -> list[str]:
        """The names of the results when the workbook is first opened."""
        return [*self.choices[0], *self.extras]

    def plan(self, blanks: tuple[str, ...] = ()) -> Plan:
        """Return the plan for a choice of blanks, by default the first."""
        blanks = blanks or self.choices[0]
        given = [name for name in self.listed if name not in blanks]
        return self.problem.planner.plan([*given, *self.fixed], [*blanks, *self.extras])


def design_calculator(
    problem: Problem, values: Given | None, find: Find, case: str | None, all_inputs: bool
) -> CalculatorDesign:
    """Return the design for these values, or for the model's example if there are none and no case."""
    question, example = problem.make_question(values, find, case), problem.selection.example
    if example and not question.typed and case is None:
        worked = problem.make_question(example.values, example.find, example.case)
        question = _reverse_example(worked, question) if question.wanted else worked
    if any(np.ndim(value.si) for name, value in question.given.items() if name not in problem.curves):
        raise InputError("a calculator starts from single values, not arrays")
    problem = question.problem
    stated = [name for name in problem.variables if name in question.given]
    result = (
        answer_question(question) if question.typed or (not question.make_plan().missing and stated) else None
    )
    if result is None:
        stated = _choose_empty_inputs(question, stated)
    plan = problem.planner.plan([*stated, *question.given, *problem.curves], list(question.wanted) or None)
    if not plan.found:
        raise InputError("all the values are given, so there is nothing to calculate; name one with --find")
    if problem.curves.keys() & plan.known - question.given.keys():
        require_enough_values(question, plan)
    needs = {name: step.inputs for step in plan.steps for name in step.unknowns}
    blank = next(iter(question.wanted), None) or max(
        plan.found, key=lambda n: len(find_reachable([n], needs) & {*stated})
    )
    inputs = [
        n
        for n in problem.quantities
        if n in plan.known and (n in stated or n in question.typed - {*question.wanted})
    ]
    cases, chosen = _find_drop_down_cases(question, inputs)
    extras = [name for name in plan.found if name != blank]
    blanks, extras = ((blank, *extras), []) if all_inputs else ((blank,), extras)
    listed = [
        name for name in problem.quantities if name in blanks or (name in inputs and name not in chosen)
    ]
    if len(listed) + len(extras) > _MOST_LISTED or math.comb(len(listed), len(blanks)) > _MOST_LISTED:
        raise InputError(
            f"a calculator has at most {_MOST_LISTED} quantities, "
            "or choices of blanks; ask for fewer with --find"
        )
    typical = {name: float(value.si) for name, value in question.given.items() if name not in problem.curves}
    typical |= (
        {n: float(x) for n, x in result.solutions[0]._si.items() if n in problem.quantities} if result else {}
    )
    found = CalculatorDesign(
        question,
        question,
        listed,
        extras,
        cases,
        chosen,
        result,
        typical,
        _list_blank_choices(listed, blanks),
    )
    return _make_sums_editable(found) if problem.summed else found


def _make_sums_editable(plain: CalculatorDesign) -> CalculatorDesign:
    try:
        question, sums = make_sums_symbolic(plain.engine, plain.cases)
        editable = replace(plain, question=question, sums=sums)
        if missing := editable.plan().missing:
            raise InputError(f"with other numbers, {missing[0]} would need more inputs")
    except InputError as error:
        if any(plain.problem.summed & case.tables.keys() for case in plain.cases):
            listed = [name for name in plain.problem.quantities if name in (*plain.listed, *plain.chosen)]
            plain = replace(
                plain,
                cases=[],
                chosen=[],
                listed=listed,
                choices=_list_blank_choices(listed, plain.choices[0]),
            )
        return replace(
            plain, notices=[f"The numbers of the sums are written into the formulas, since {error}."]
        )
    return editable


def _list_blank_choices(listed: list[str], blanks: tuple[str, ...]) -> list[tuple[str, ...]]:
    return [blanks, *(choice for choice in combinations(listed, len(blanks)) if set(choice) != set(blanks))]


def _reverse_example(worked: Question, asked: Question) -> Question:
    """Return the model's example, with its own answer standing in for whichever input is now wanted."""
    given = {name: value for name, value in worked.given.items() if name not in asked.wanted}
    turned = replace(worked, given=given, wanted=asked.wanted, typed=worked.typed - {*asked.wanted})
    try:
        solution = answer_question(worked).solutions[0]
    except SaltvapError:
        return asked
    for name in solution:
        if turned.make_plan().missing and name not in asked.wanted:
            given[name] = worked.problem.read_value(
                name, (solution._units[name].from_si(solution._si[name]), solution._units[name].text)
            )
    return turned


def _choose_empty_inputs(question: Question, stated: list[str]) -> list[str]:
    problem = question.problem
    wanted = list(question.wanted) or list(problem.variables)

    def is_enough(extra: list[str]) -> bool:
        return not problem.planner.plan([*extra, *question.given, *problem.curves], wanted).missing

    options = [name for name in problem.variables if name not in (*stated, *question.wanted)]
    if not is_enough(options):
        require_enough_values(question, question.make_plan())
    return stated + choose_minimal_inputs(problem, options, is_enough)


def _find_drop_down_cases(question: Question, inputs: list[str]) -> tuple[list[Case], list[str]]:
    """Return the cases for a drop-down and the names that they give, or two empty lists.

    Cases that all give the same names, and leave others to be typed, are salts and not worked examples.
    """
    problem = question.problem

    def list_supplied(case: Case) -> list[str]:
        return [name for name in (*problem.quantities, *problem.curves) if name in case.values]

    if not (own := question.case):
        return [], []
    names, tables = list_supplied(own), problem.summed & own.tables.keys()
    cases = [
        case
        for case in problem.sheet.cases.values()
        if (names or tables)
        and list_supplied(case) == names
        and (not tables or case.tables.keys() == own.tables.keys())
    ]
    fixed = {*question.typed, *question.wanted, *problem.curves, *problem.selection.computes}
    return (
        (cases, names)
        if cases[1:] and not fixed & {*names} and (tables or {*inputs} - {*names})
        else ([], [])
    )
