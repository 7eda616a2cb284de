"""A sheet, or one of its models, as a page to read."""

from collections import Counter
from collections.abc import Iterator, Mapping

from ..document import Block, Code, Grid, Heading, Math, Paragraph
from ..document import EquationBlock as Shown
from ..errors import format_count, join_words
from ..language.formula import Formula
from ..language.latex import name_latex, tree_latex
from ..language.scope import Function
from ..language.syntax import parse
from ..shell import join_command
from ..units.variable import Range, Variable
from .data import Table
from .functions import find_mentioned_names, format_signature
from .schema import Case, Equation, Figure, Selection, Sheet, SheetNote

_LESSER = {
    "rounding": "rounding",
    "scatter": "the scatter of measurements",
    "method": "the method of fitting",
}


def typeset_name(name: str) -> Math:
    """Return a name as mathematics."""
    return Math(name, name_latex(name))


def typeset_formula(formula: Formula) -> Math:
    """Return a formula as mathematics."""
    return Math(str(formula), formula.latex)


def format_reference(sheet: Sheet, selection: Selection | None) -> str:
    """Return the text that names a model, SHEET:model, or only the sheet if the model has no name."""
    return f"{sheet.name}:{selection.name}" if selection and selection.name else sheet.name


def describe_ranges(ranges: Mapping[str, Range], variables: Mapping[str, Variable]) -> str:
    """Return the ranges that limit anything in words, each in its variable's unit."""
    return ", ".join(
        f"{name} {span.format_limits(variables[name].unit)}"
        for name, span in ranges.items()
        if span != Range()
    )


def select_notes(sheet: Sheet, equations: list[Equation]) -> list[SheetNote]:
    """Return the sheet's notes that bear on these equations."""
    names = {name for equation in equations for name in equation.formula.names}
    return [
        note
        for note in sheet.notes.values()
        if (not note.equations or any(equation.name in note.equations for equation in equations))
        and all(when.names <= names | sheet.constants.keys() for when in note.when)
    ]


def describe_sheet(sheet: Sheet, selection: Selection | None = None) -> Iterator[Block]:
    """Yield the blocks of a page about the sheet, or about one of its models."""
    equations = [sheet.equations[name] for name in (selection.equations if selection else sheet.equations)]
    names = {name for equation in equations for name in equation.formula.names}
    yield Heading(f"{format_reference(sheet, selection)}: {sheet.title}", 1)
    yield Paragraph((selection and selection.about) or sheet.about)
    yield Paragraph(sheet.source and f"Source: {sheet.source}")
    yield Heading("Before you trust a number")
    for note in select_notes(sheet, equations):
        yield Paragraph(
            note.text + (f" (A warning when {join_words(map(str, note.when))}.)" if note.when else "")
        )
    if not selection:
        yield Heading("Models")
        models = [[name, ", ".join(m.equations), m.about] for name, m in sheet.models.items() if name]
        yield Grid(["model", "about"], [[name, f"{about} ({held})".strip()] for name, held, about in models])
    yield Heading("Equations")
    yield from (Shown(e.name, [typeset_formula(e.formula)], _describe_equation(sheet, e)) for e in equations)
    yield from (
        Shown("where", [typeset_formula(c)])
        for c in sheet.conditions
        if c.names <= names | sheet.constants.keys()
    )
    yield Heading("Functions")
    called = set().union(*(find_mentioned_names(e.formula.text, sheet.functions) for e in equations))
    for name, function in sheet.functions.items():
        if name in called or not (selection or "." in name):
            yield Shown(name, [_typeset_function(name, function)], function.about)
    yield Heading("Variables")
    rows = [
        [
            Math(v.name, rf"\mathtt{{{v.name.replace('_', chr(92) + '_')}}}"),
            v.unit.text,
            *_describe_limits(v),
            v.about,
        ]
        for v in sheet.variables.values()
        if v.name in names
    ]
    yield Grid(["name", "unit", "bounds", "fitted range", "meaning"], rows)
    yield Heading("Constants")
    yield Grid(
        [],
        [[typeset_name(c.name), str(c.value), c.about] for c in sheet.constants.values() if c.name in names],
    )
    yield Heading("Measured curves")
    curves = [curve for curve in sheet.curves.values() if curve.name in names]
    yield Grid([], [[typeset_name(c.name), f"{c.y.name} against {c.x.name}", c.about] for c in curves])
    yield Heading("Cases")
    cases = [case for case in sheet.cases.values() if names & case.values.keys() or case.tables]
    yield Grid([], [[case.name, _describe_case(sheet, case, names, brief=len(cases) > 8)] for case in cases])
    yield Heading("Tables")
    yield Grid([], [[name, _summarise_table(table)] for name, table in sheet.tables.items()])
    yield Heading("Errata")
    errata = [
        f
        for f in sheet.figures.values()
        if f.right and (not selection or is_figure_of_model(f, sheet, selection))
    ]
    yield from (
        Paragraph(f"{figure.name}: {describe_erratum(figure)}") for figure in errata if figure.is_slip
    )
    if lesser := Counter(figure.kind for figure in errata if not figure.is_slip):
        counts = join_words(f"{count} by {_LESSER[kind]}" for kind, count in lesser.items())
        yield Paragraph(
            f"Figures that differ without a slip: {counts}. The command saltvap check lists them."
        )
    if selection and selection.example:
        yield Heading("Example")
        yield Code(
            join_command(["saltvap", "solve", format_reference(sheet, selection), *selection.example.words])
        )


def _typeset_function(name: str, function: Function) -> Math:
    head = format_signature(name, function)
    return Math(
        f"{head} = {' '.join(function.text.split())}",
        f"{tree_latex(parse(head))} = {tree_latex(function.body)}",
    )


def _describe_limits(variable: Variable) -> list[str]:
    return [
        span.format_limits(variable.unit) if span != Range() else ""
        for span in (variable.bounds, variable.valid)
    ]


def _describe_equation(sheet: Sheet, equation: Equation) -> str:
    valid = describe_ranges(equation.valid, sheet.variables)
    parts = [
        equation.about,
        equation.conditions and f"Needs {join_words(map(str, equation.conditions))}",
        valid and f"Fitted for {valid}",
        equation.premises and f"From {'; '.join(premise.label for premise in equation.premises)}",
        equation.source and f"Source: {equation.source}",
    ]
    return " ".join(f"{part[:1].upper()}{part[1:].rstrip('.')}." for part in parts if part)


def _describe_case(sheet: Sheet, case: Case, names: set[str], brief: bool) -> str:
    values = (
        f"{name} ({format_count(len(value.si.x), 'point')})" if name in sheet.curves else f"{name} = {value}"
        for name, value in case.values.items()
        if name in names and not brief
    )
    valid = describe_ranges(case.valid, sheet.variables)
    parts = [
        case.about,
        ", ".join(values),
        valid and f"Fitted for {valid}",
        case.source and f"Source: {case.source}",
    ]
    return " ".join(f"{part.rstrip('.')}." for part in parts if part)


def _summarise_table(table: Table) -> str:
    flagged = f", {len(table.suspects)} suspect" if table.suspects else ""
    origin = f", from {table.elsewhere}" if table.elsewhere else ""
    return f"{table.about} ({format_count(len(table.rows), 'row')}{flagged}{origin})".strip()


def describe_table(table: Table) -> Iterator[Block]:
    """Yield a table's heading and rows. The rows of a file outside the sheet's folder are withheld."""
    yield Heading(f"{table.name}: {_summarise_table(table)}", 1)
    if table.elsewhere:
        # A sheet from someone else could name any file on this machine.
        yield Paragraph(f"Its rows are not shown, since {table.elsewhere} is outside the sheet's folder.")
    else:
        yield Grid([column.title for column in table.columns], table.rows)


def is_figure_of_model(figure: Figure, sheet: Sheet, selection: Selection) -> bool:
    """Return whether the figure is worked out with this model, or with one of its equations."""
    parts = figure.model or (figure.fits and figure.fits[0].model) or sheet.default_model
    return parts == selection.name or parts in selection.equations


def describe_erratum(figure: Figure) -> str:
    """Return how a printed figure differs from the recomputed one, and why."""
    if not figure.printed:
        return f"differs by up to {figure.right}. {figure.reason}"
    return f"printed {figure.printed}, recomputed {figure.right}. {figure.reason}"
