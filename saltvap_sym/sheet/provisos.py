"""The conditions that an equation takes over from its premises. Reading the sheet is enough to find these."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from ..errors import InputError
from ..language.formula import Formula
from ..language.inequalities import Fact, fact_to_formula, facts_of, value_to_formula
from ..language.scope import Scope
from ..language.syntax import NAME, rename_in_formula
from ..symbolic.functions import CURVE_FUNCTIONS, choice, least, quadrature
from ..symbolic.trees import Expr, collect_terms, derivative, names_in, nodes, substitute
from ..units import format_si_unit
from ..units.variable import Range, Variable
from .schema import Equation, Premise, Proviso, Sheet, Stretch


@lru_cache(maxsize=1_000)
def collect_provisos(sheet: Sheet, equation: Equation) -> tuple[Proviso, ...]:
    """Return the provisos that an equation inherits from its premises, and from theirs in turn."""
    found = [*equation.borrowed_provisos]
    for premise in (premise for premise in equation.premises if premise.source):
        inherited = collect_provisos(sheet, sheet.equations[premise.source])
        found += translate_provisos(
            sheet, equation, premise, [*find_premise_limits(sheet, premise), *inherited]
        )
    return deduplicate_provisos(found)


def deduplicate_provisos(provisos: Iterable[Proviso]) -> tuple[Proviso, ...]:
    """Return the provisos without repeats. Of two that read the same, the one that is not excused is kept."""
    found: dict[str, Proviso] = {}
    for proviso in provisos:
        key = proviso.description.replace(" ", "")
        if key not in found or found[key].excused:
            found[key] = proviso
    return tuple(found.values())


def find_premise_limits(sheet: Sheet, premise: Premise) -> Iterator[Proviso]:
    """Yield the conditions under which a premise holds, in its own names.

    The bounds of what keeps its name hold for the claim too.
    """
    source = sheet.equations[premise.source]
    changed = {*premise.renames, premise.bound_variable}
    yield from (Proviso(condition, source.name) for condition in source.conditions)
    for condition in sheet.conditions:
        if condition.names & changed and condition.names <= source.formula.names | sheet.constants.keys():
            yield Proviso(condition, source.name)
    for name in sorted((source.formula.names | changed) & sheet.variables.keys()):
        variable = sheet.variables[name]
        span = variable.bounds.intersect(source.bounds.get(name, Range()))
        for sign, end, usual in zip((">=", "<="), span, variable.bounds, strict=True):
            if math.isfinite(end) and (name in changed or end != usual):
                yield Proviso(
                    Formula.read(f"{name} {sign} {_format_bound(end, variable)}", sheet.scope), source.name
                )


def recover_exact_bound(end: float) -> Fraction:
    """Return the decimal that was most likely typed for a bound."""
    return Fraction(f"{end:.15g}")


def _format_bound(end: float, variable: Variable) -> str:
    unit = variable.unit
    reading = f"{unit.from_si(end):.15g}"
    if end and unit.text and not unit.offset and Fraction(reading) * unit.scale == recover_exact_bound(end):
        return f"{reading}[{unit.text}]"
    return f"{end:.15g}" + (f"[{format_si_unit(unit.dimension)}]" if end and any(unit.dimension) else "")


def translate_provisos(
    sheet: Sheet, equation: Equation, premise: Premise, provisos: Iterable[Proviso]
) -> list[Proviso]:
    """Return a premise's provisos in the names of the citing equation, and at the points that it uses."""
    scope = sheet.scope
    found = [_substitute_in_proviso(proviso, premise.renames, scope) for proviso in provisos]
    if x := premise.bound_variable:
        points = [value_to_formula(point, x, scope) for point in find_evaluation_points(equation, premise)]
        found = [each for proviso in found for each in require_throughout(proviso, x, points, scope)]
    return [proviso for proviso in found if not _follows_from_bounds(proviso.condition, sheet)]


def find_evaluation_points(equation: Equation, law: Premise) -> list[Expr]:
    """Return the points at which a derivation reads the curves of a premise that holds for all x.

    Curves that other such premises tie to those count too.
    """
    laws, names = (
        [p for p in equation.premises if p.bound_variable],
        _find_curve_names(law.formula.difference),
    )
    for _ in laws:
        names = names.union(*(c for p in laws if (c := _find_curve_names(p.formula.difference)) & names))
    points = [end.sides[0] for end in law.integrate[1:]] if law.integrate else []
    points += [sp.Symbol(law.differentiate)] if law.differentiate else []
    for formula, running in [
        (equation.formula, ""),
        *((p.formula, p.bound_variable) for p in equation.premises),
    ]:
        parts = list(nodes(formula.difference))
        for node in (n for n in parts if isinstance(n, CURVE_FUNCTIONS) and n.args[0].name in names):
            point = node.args[1]
            around = [q for q in parts if isinstance(q, quadrature) and q.args[1].name in names_in(point)]
            points += [substitute(point, {q.args[1]: end}) for q in around for end in q.args[2:]]
            if not around and running not in names_in(point):
                points.append(point)
    finite = [point for point in dict.fromkeys(map(collect_terms, points)) if not point.has(sp.oo, -sp.oo)]
    return finite if law.integrate else sorted(finite, key=lambda point: not point.is_Number)


def _find_curve_names(expr: Expr) -> set[str]:
    return {node.args[0].name for node in nodes(expr) if isinstance(node, CURVE_FUNCTIONS)}


def require_throughout(proviso: Proviso, x: str, points: list[Formula], scope: Scope) -> list[Proviso]:
    """Return provisos that make this one hold for all x from the first point to each other one.

    An inequality linear in x needs only the ends.
    """
    if x not in proviso.condition.names or proviso.along or not points:
        return [proviso]
    if len(points) == 1 or all(_is_linear(fact, x) for fact in facts_of(proviso.condition)):
        return [_substitute_in_proviso(proviso, {x: point.text}, scope) for point in points]
    return [replace(proviso, along=Stretch(x, points[0], point)) for point in points[1:]]


def _is_linear(fact: Fact, x: str) -> bool:
    bends = any(isinstance(node, (choice, least, sp.Abs)) for node in nodes(fact.gap))
    return fact.sign != "!=" and not bends and x not in names_in(derivative(collect_terms(fact.gap), x))


def _substitute_in_proviso(proviso: Proviso, texts: Mapping[str, str], scope: Scope) -> Proviso:
    along = proviso.along and Stretch(
        proviso.along.x,
        *(_substitute_in_formula(end, texts, scope) for end in (proviso.along.start, proviso.along.end)),
    )
    free = {name: text for name, text in texts.items() if not along or name != along.x}
    return replace(proviso, condition=_substitute_in_formula(proviso.condition, free, scope), along=along)


def _substitute_in_formula(formula: Formula, texts: Mapping[str, str], scope: Scope) -> Formula:
    texts = {name: text for name, text in texts.items() if name in formula.names}
    if not texts:
        return formula
    try:
        bracketed = {name: text if NAME.fullmatch(text) else f"({text})" for name, text in texts.items()}
        return Formula.read(rename_in_formula(formula.text, bracketed), scope)
    except InputError:  # such as T/[degC] with a sum in place of T, or a condition that is left with numbers
        if formula.signs[1:] or not formula.signs or texts.keys() & scope.curves.keys():
            raise
        values = {sp.Symbol(name): Formula.read(text, scope).sides[0] for name, text in texts.items()}
        ((gap, sign),) = facts_of(formula)
        return fact_to_formula(Fact(substitute(gap, values), sign), scope)


def _follows_from_bounds(condition: Formula, sheet: Sheet) -> bool:
    """Return whether a condition only repeats a bound of one variable, or compares numbers rightly."""
    if (
        condition.signs not in ((">=",), ("<=",))
        or not (limit := collect_terms(condition.sides[1])).is_Number
    ):
        return False
    value = collect_terms(condition.sides[0])
    if value.is_Number:
        span = Range(float(value), float(value))
    elif isinstance(value, CURVE_FUNCTIONS[0]):
        span = sheet.curves[value.args[0].name].y.bounds
    elif value.is_Symbol and value.name in sheet.variables:
        span = sheet.variables[value.name].bounds
    else:
        return False
    allowed = Range(float(limit)) if condition.signs == (">=",) else Range(high=float(limit))
    return not any(allowed.excludes(end) for end in span)


def sample_proviso(proviso: Proviso, scope: Scope) -> list[Formula]:
    """Return a proviso as conditions that can be tested on numbers.

    One along a stretch is taken at its ends and its middle.
    """
    if not proviso.along:
        return [proviso.condition]
    x, start, end = proviso.along
    middle = value_to_formula((start.sides[0] + end.sides[0]) / 2, x, scope)
    return [
        _substitute_in_formula(proviso.condition, {x: point.text}, scope) for point in (start, middle, end)
    ]
