"""The page's view of a model, and of what its values give."""

import html
import re

from ..document import EquationBlock, Grid, Heading, render_html, text_of_cell
from ..errors import ContradictionError, InputError, SaltvapError, UnderdeterminedError
from ..excel.pages.units import list_unit_options
from ..language.latex import split_name, to_greek_letter
from ..model.answer import answer_question
from ..model.explain.missing import require_enough_values
from ..model.question import require_within_bounds
from ..model.result import Json, Result, Solution
from ..sheet.describe import describe_sheet, format_reference, typeset_formula, typeset_name
from ..sheet.schema import Case
from ..shell import join_command
from ..units import Unit
from ..units.values import format_number, format_value
from .state import InputCell, PageState

_DIGITS = 6
_MOST_SOLUTIONS = 20


def handle_outline(state: PageState, request: Json) -> Json:
    """Return what the page shows of a model: its rows, cases, equations and first cells.

    `request` may have `values` as on the command line, or ask for the `example`; they come back as cells.
    """
    problem, sheet = state.problem, state.problem.sheet
    example, case = problem.selection.example, state.case
    values, find = dict(request.get("values", {})), tuple[str, ...]()
    if request.get("example") and example:
        values, find, case = dict(example.values), example.find, example.case
    cases = [each for each in sheet.cases.values() if _is_relevant_case(each, state)]
    if "values" not in request and case not in [each.name for each in cases]:
        case = None  # it was of another model, or has been renamed
    question = problem.make_question(values, find, case)
    cells: Json = {name: {"unit": unit.text, "cleared": True} for name, unit in question.wanted.items()}
    for name in question.typed - question.wanted.keys():
        value = question.given[name]
        cells[name] = {"value": values.get(name, "")}
        if name in problem.quantities:
            spread = (
                ""
                if value.uncertainty is None
                else _format_reading(value.uncertainty, value.unit.as_difference())
            )
            cells[name] = {
                "value": _format_reading(value.si, value.unit),
                "unit": value.unit.text,
                "spread": spread,
            }
    rows = [
        {
            "name": name,
            "symbol": _format_symbol(name),
            "about": variable.about,
            "unit": variable.unit.text,
            "units": [unit.text for unit in list_unit_options(variable, variable.unit)],
        }
        for name, variable in problem.variables.items()
    ]
    rows += [
        {
            "name": name,
            "symbol": _format_symbol(name),
            "about": f"a table of {c.x.name} and {c.y.name}, or its file",
        }
        for name, c in problem.curves.items()
    ]
    return {
        "title": sheet.title,
        "about": problem.selection.about or sheet.about,
        "part": problem.selection.name or state.part,
        "models": list(filter(None, sheet.models)),
        "cases": [{"name": c.name, "about": c.about} for c in cases],
        "case": case,
        "cells": cells,
        "unknown": next(iter(question.wanted), ""),
        "hasExample": bool(example),
        "rows": rows,
        "equations": render_html(
            EquationBlock(e.name, [typeset_formula(e.formula)], e.about) for e in problem.equations
        ),
        "description": render_html(describe_sheet(sheet, problem.selection), top_level=2),
    }


def _format_symbol(name: str) -> str:
    """Return a name's symbol as HTML, whose subscripts need no mathematics font."""
    head, primed, below = split_name(name)
    letter, subscript = (html.escape(",".join(map(to_greek_letter, part))) for part in ([head], below))
    return (
        (f"<i>{letter}</i>" if len(letter) == 1 else letter)
        + "′" * primed
        + (subscript and f"<sub>{subscript}</sub>")
    )


def _is_relevant_case(case: Case, state: PageState) -> bool:
    problem = state.problem
    if needed := problem.summed & problem.sheet.open_tables:
        return needed <= case.tables.keys()
    return bool(
        case.values.keys() & {*problem.quantities, *problem.curves} or problem.summed & case.tables.keys()
    )


def _format_reading(si: float, unit: Unit) -> str:
    return format_number(float(unit.from_si(si)), 12)


def handle_solve(state: PageState, _: Json) -> Json:
    """Solve for all that the values give, and return the cells and a summary.

    A fault comes back with the cells that it is about.
    """
    if faults := _find_faults(state):
        return {"cells": {}, "error": "\n".join(faults.values()), "blamed": list(faults)}
    question, problem = state.question, state.problem
    given = [name for name in problem.variables if name in question.given]
    found: Json = {"cells": {name: _describe_given_cell(state, name) for name in given}, "blamed": []}
    found["cells"] |= {
        name: {
            "source": "typed" if name in question.typed else "case",
            "value": state.values.get(name) or "from the sheet",
        }
        for name in problem.curves.keys() & question.given.keys()
    }
    try:
        question.make_plan()
        question.wanted = problem.read_wanted(state.attach_units(state.list_solvable()))
        result = answer_question(question)
    except UnderdeterminedError as error:
        return found | {"missing": _format_error(error)}
    except SaltvapError as error:
        words = (
            re.findall(r"\w+", str(error).splitlines()[-1]) if isinstance(error, ContradictionError) else []
        )
        return found | {"error": _format_error(error), "blamed": [name for name in given if name in words]}
    found["cells"] |= {name: _describe_solved_cell(result.solutions[0], name) for name in result}
    return found | _summarise_result(state, result)


def _find_faults(state: PageState) -> dict[str, str]:
    faults, problem = {}, state.problem
    for name in state.cells.keys() & {*problem.quantities, *problem.curves}:
        try:
            if (text := state.values.get(name)) is not None:
                value = problem.read_value(name, text)
                if name in problem.bounds:
                    require_within_bounds(name, value, problem.bounds[name])
            elif name in problem.quantities and state.cells[name].unit is not None:
                problem.read_wanted({name: state.cells[name].unit})
        except InputError as error:
            faults[name] = _format_error(error, keep_case=True)
    return faults


def _format_error(error: SaltvapError, keep_case: bool = False) -> str:
    """Return the message as a sentence. Only a word gets a capital, since a name must keep its case."""
    text = str(error)
    is_word = re.match(r"(no|too|the|with|cannot) ", text) and not keep_case
    return text[0].upper() + text[1:] if is_word else text


def _describe_given_cell(state: PageState, name: str) -> Json:
    value, cell = state.question.given[name], state.cells.get(name, InputCell())
    unit = value.unit if cell.value else state.unit(name)
    spread = "" if value.uncertainty is None else _format_reading(value.uncertainty, unit.as_difference())
    return {
        "source": "typed" if cell.value else "case",
        "value": _format_reading(value.si, unit),
        "unit": unit.text,
        "spread": spread,
    }


def _describe_solved_cell(solution: Solution, name: str) -> Json:
    unit, spread = solution._units[name], solution._spread(name)
    value = format_value(float(solution._si[name]), unit, _DIGITS).removesuffix(unit.text).strip()
    error = format_number(float(spread) / float(unit.scale), 2) if spread else ""
    return {"source": "found", "value": value, "unit": unit.text, "spread": error}


def _summarise_result(state: PageState, result: Result) -> Json:
    question, solutions = result._question, result.solutions[:_MOST_SOLUTIONS]
    names, missing = list(result), ""
    if rest := [name for name in state.problem.variables if name not in (*names, *question.given)]:
        try:
            asked = state.problem.make_question(state.values, rest, state.case)
            require_enough_values(asked, asked.make_plan())
        except UnderdeterminedError as error:
            missing = _format_error(error)
    table = Grid(
        ["", *(f"solution {i}" for i in range(1, len(solutions) + 1))],
        [
            [
                typeset_name(name),
                *(format_value(float(s._si[name]), s._units[name], _DIGITS) for s in solutions),
            ]
            for name in names
        ],
    )
    label = "Solution {}: " if solutions[1:] else ""
    lines = ((name, text_of_cell(result._format_row(solutions[0], name, _DIGITS)[0])) for name in names[:1])
    return {
        "headline": "".join(
            _format_symbol(name) + html.escape(text.removeprefix(name)) for name, text in lines
        ),
        "solutions": render_html([Heading(f"{len(result.solutions)} solutions", 3), table])
        if solutions[1:]
        else "",
        "warnings": [label.format(i) + text for i, s in enumerate(solutions, 1) for text in s.warnings],
        "verdict": " ".join([*(f"{note}." for note in result.notes), result._describe_completeness()]),
        "complete": result.complete,
        "missing": missing,
        "steps": render_html(
            [*result._describe_shares(solutions[0]), *result._describe_steps(solutions[0], _DIGITS)]
        ),
        "sought": names,
        "command": _format_command(state, question.wanted),
    }


def _format_command(state: PageState, wanted: dict[str, Unit]) -> str:
    problem = state.problem
    words = [
        "saltvap",
        "solve",
        format_reference(problem.sheet, problem.selection)
        if not state.part
        else f"{state.sheet}:{state.part}",
    ]
    words += ["--case", state.case] if state.case else []
    words += [f"{name}={text}" for name, text in state.values.items() if text is not None]
    for name, unit in wanted.items():
        words += ["--find", name if unit == problem.quantities[name].unit else f"{name}:{unit.text}"]
    return join_command(words)
