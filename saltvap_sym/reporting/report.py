"""A worked solution as one HTML page that needs no network and no script."""

import html
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import __version__
from ..batch.typed import make_model
from ..datafiles.layout.titles import format_title
from ..document import Block, EquationBlock, Grid, Heading, Math, Paragraph, render_html
from ..errors import InputError, join_words
from ..files import replace_atomically, require_suffix
from ..language.latex import tree_latex
from ..model.model import Model
from ..model.question import Find, Given, Question
from ..model.result import Result, Solution, format_assignment, value_latex
from ..sheet.describe import describe_erratum, select_notes, typeset_formula, typeset_name
from ..units import parse_unit
from ..units.unit import TEMPERATURE
from ..units.values import format_number, format_value

_STYLE = """
body { font: 11pt/1.45 Georgia, serif; max-width: 56em; margin: 2em auto; padding: 0 1em; color: #111 }
h1 { font-size: 1.6em } h2 { font-size: 1.25em; border-bottom: 1px solid #bbb; margin-top: 1.6em }
h3 { font-size: 1em }
table { border-collapse: collapse; margin: .6em 0 }
td, th { padding: .25em 1.4em .25em 0; vertical-align: baseline }
th { border-bottom: 1px solid #bbb; font-size: .9em }
.warning { border-left: 4px solid #b45309; background: #fff7ed; padding: .4em .8em }
.equation { margin: 1em 0; break-inside: avoid } .equation div { line-height: 2.6 }
h2, h3 { break-after: avoid } @page { margin: 18mm } @media print { body { margin: 0; font-size: 10pt } }
"""


def report(
    model: Model | str | os.PathLike[str],
    path: str | os.PathLike[str],
    values: Given | None = None,
    find: Find = None,
    case: str | None = None,
    *,
    guess: Given | None = None,
    effort: float = 1,
) -> Result:
    """Solve, and write the working as an .html page."""
    require_suffix(Path(path), ".html", ".htm")
    result = make_model(model, values, find).solve(values, find, case, guess=guess, effort=effort)
    if np.ndim(result.status):
        raise InputError("a report is about single values, not arrays")
    title = html.escape(result._question.problem.sheet.title)
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{title}</title>'
    page = (
        f'<!DOCTYPE html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head>\n'
        f"<body>\n{render_html(_build_blocks(result))}\n</body></html>\n"
    )
    with replace_atomically(Path(path), result._question.files) as scratch:
        scratch.write_text(page, encoding="utf-8")
    return result


def _build_blocks(result: Result) -> Iterator[Block]:
    question, plan = result._question, result._plan
    problem, sheet = question.problem, question.problem.sheet
    yield Heading(sheet.title, 1)
    yield Paragraph(f"{problem.name}. {problem.selection.about}")
    yield Heading("Result")
    for number, solution in enumerate(result.solutions, 1):
        yield (
            Heading(f"Solution {number} of {len(result.solutions)}", 3)
            if result.solutions[1:]
            else Paragraph("")
        )
        yield Grid([], [result._format_row(solution, name, 6) for name in solution])
        yield from (Paragraph(text, warning=True) for text in solution.warnings)
    yield Paragraph(result._describe_completeness())
    yield Heading("Inputs")
    rows = [
        [format_assignment(name, str(question.given[name])), variable.about, _describe_origin(question, name)]
        for name, variable in problem.quantities.items()
        if name in question.given and name in plan.known
    ]
    yield Grid(["value", "meaning", "from"], rows)
    for name, curve in problem.curves.items():
        if name in plan.known:
            points = question.given[name].si
            yield Paragraph(f"The curve {name}, straight between these points:")
            rows = [
                [format_number(curve.x.unit.from_si(x), 10), format_number(curve.y.unit.from_si(y), 10)]
                for x, y in zip(points.x, points.y, strict=True)
            ]
            yield Grid([format_title(axis.name, axis.unit) for axis in (curve.x, curve.y)], rows)
    for number, solution in enumerate(result.solutions[:10], 1):
        suffix = f" for solution {number}" * (len(result.solutions) > 1)
        yield Heading(f"Working{suffix}")
        yield from _describe_steps(result, solution)
        yield Heading(f"Uncertainty{suffix}")
        yield from _tabulate_uncertainty_budget(solution)
    equations = [sheet.equations[name] for step in plan.steps for name in step.sources]
    yield Heading("Before you trust the number")
    yield from (Paragraph(note.text) for note in select_notes(sheet, equations) if not note.when)
    for name, span, whose in question.find_fitted_ranges(plan):
        yield Paragraph(
            f"The fitted range of {name}{whose and ' for ' + whose} is "
            f"{span.format_limits(question.unit(name))}."
        )
    for figure in sheet.figures.values():
        if (
            figure.is_slip
            and question.case
            and (figure.case, figure.model) == (question.case.name, problem.selection.name)
            and not figure.data
        ):
            yield Paragraph(f"{figure.name}: {describe_erratum(figure)}")
    yield Heading("Sources")
    sources = [sheet.source, *(f"{e.name}: {e.source}" for e in equations if e.source)]
    sources += (
        [f"{question.case.name}: {question.case.source}"] if question.case and question.case.source else []
    )
    yield from map(
        Paragraph, dict.fromkeys([*sources, f"Worked by saltvap {__version__} from {problem.name}."])
    )


def _describe_origin(question: Question, name: str) -> str:
    if name in question.typed:
        return "given"
    return f"case {question.case.name}" if question.case and name in question.case.values else "constant"


def _describe_steps(result: Result, solution: Solution) -> Iterator[Block]:
    problem = result._question.problem

    def format_quantity(name: str) -> str:
        """Return a value in the sheet's own unit, so that a unit under a logarithm cancels.

        A unit with an offset gives way to K or Pa, since a product needs an absolute scale.
        """
        unit = problem.quantities[name].unit
        return format_value(
            float(solution._si[name]),
            parse_unit("K" if unit.dimension == TEMPERATURE else "Pa") if unit.offset else unit,
            10 if name in result._plan.given else 7,
        )

    for number, step in enumerate(result._plan.steps, 1):
        yield Heading(
            f"Step {number}: {join_words(step.unknowns)}, by {step.method}"
            if step.unknowns
            else f"Step {number}: a check",
            3,
        )
        known = {
            name: value_latex(format_quantity(name)) for name in step.inputs if name in problem.quantities
        }
        for source in step.sources:
            equation = problem.sheet.equations[source]
            forms = [typeset_formula(equation.formula), Math("", tree_latex(equation.formula.tree, known))]
            forms += [
                format_assignment(name, format_quantity(name))
                for name in step.unknowns
                if source == step.sources[-1]
            ]
            yield EquationBlock(source, forms, equation.about)


def _tabulate_uncertainty_budget(solution: Solution) -> Iterator[Block]:
    rows: list[list[str | Math]] = []
    for name in solution:
        unit = solution._units[name].as_difference()
        for label, share in sorted(solution.shares(name).items(), key=lambda item: -item[1]):
            part = format_value(float(np.sqrt(solution._variances[name][label])), unit, 2)
            rows += [[typeset_name(name), label, part, f"{100 * share:.1f} %"]] * bool(share)
    if rows:
        yield Paragraph("Standard uncertainties, to first order. Correlated inputs are taken together.")
        yield Grid(["result", "input", "contribution", "share of the variance"], rows)
