"""Premises that hold for all x: `for_all`, `integrate` and `differentiate`. Each is a law for its curves.

A law is solved for one curve where it is explicit, or a linear or separable differential equation. A state
then obeys the whole law. Of any other law only instances and integrals are kept, and the setting says so.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from ...language.inequalities import Fact, fact_to_formula, find_domain_facts, value_to_formula
from ...sheet.provisos import find_evaluation_points, require_throughout
from ...sheet.schema import Equation, Premise, Proviso
from ...symbolic.algebra import coefficients, kernels
from ...symbolic.functions import CURVE_FUNCTIONS, curve_at, curve_slope, quadrature
from ...symbolic.isolate import isolate
from ...symbolic.printing import strip_guards
from ...symbolic.trees import (
    Expr,
    build_call,
    collect_terms,
    derivative,
    names_in,
    nodes,
    replace_verbatim,
    substitute,
)
from ..claim import Claim
from .elimination import LabelledEquation, format_for_proof
from .integrals import Integrator
from .polynomials import factors_of
from .setting import POINT, Setting, substitute_curves

_VALUE, _SLOPE = sp.Symbol("#y"), sp.Symbol("#slope")


class _Law(NamedTuple):
    """A premise that holds for every value of its running variable."""

    premise: Premise
    written: Expr  # zero for every POINT
    points: list[Expr]  # where its curves are read

    @property
    def x(self) -> Expr:
        """The running variable."""
        return sp.Symbol(self.premise.bound_variable)


def build_settings(claim: Claim) -> tuple[Setting, list[Setting]]:
    """Return a setting with the differential laws integrated as they stand, and those with them solved.

    Solving may leave several cases, which together cover the claim.
    """
    whole = Equation("", claim.conclusion, premises=claim.premises)
    laws = [
        _Law(
            p,
            replace_verbatim(p.formula.difference, {sp.Symbol(p.bound_variable): POINT}),
            find_evaluation_points(whole, p),
        )
        for p in claim.premises
        if p.bound_variable
    ]
    setting = Setting(
        claim,
        tuple(
            LabelledEquation(p.label, p.formula.difference) for p in claim.premises if not p.bound_variable
        ),
    )
    for law in laws:
        setting = _add_conditions(setting, law, find_domain_facts(law.written))
    for law in sorted(laws, key=lambda law: len(_find_running_curves(law.written))):
        others = [other for other in laws if other is not law]
        if defined := _solve_explicit(setting, law, others):
            setting, laws = defined, others
    as_written = setting
    for law in laws:
        as_written = _add_instances(as_written, law)
    return as_written, _solve_laws(setting, laws)


def _find_running_curves(expr: Expr, kinds: tuple[type, ...] = CURVE_FUNCTIONS) -> list[str]:
    """Return the curves that the expression reads at a point that runs."""
    readings = (
        n for n in nodes(expr) if isinstance(n, kinds) and not names_in(n) <= names_in(expr) - {POINT.name}
    )
    return sorted({node.args[0].name for node in readings})


def _add_conditions(setting: Setting, law: _Law, facts: list[Fact]) -> Setting:
    """Return the setting with these facts about POINT as conditions.

    They must hold from the law's first point to each other one.
    """
    scope, needs = setting.claim.scope, []
    points = [value_to_formula(point, law.premise.bound_variable, scope) for point in law.points]
    for gap, sign in facts:
        parts = (
            [base for base, times in factors_of(collect_terms(gap))[1] if not times.is_negative]
            if sign == "!="
            else [gap]
        )
        for part in (part for part in parts if names_in(part) and not isinstance(part, sp.exp)):
            condition = fact_to_formula(Fact(substitute(part, {POINT: law.x}), sign), scope)
            needs += require_throughout(
                Proviso(condition, law.premise.source), law.premise.bound_variable, points, scope
            )
    return replace(setting, needs=(*setting.needs, *needs))


def _define_curve(setting: Setting, law: _Law, curve: str, formula: Expr) -> Setting:
    earlier = {
        name: substitute_curves(other, {curve: formula}) for name, other in setting.definitions.items()
    }
    text = (
        f"{law.premise.label} gives {curve}({law.x}) = "
        f"{format_for_proof(substitute(formula, {POINT: law.x}))}"
    )
    return replace(setting, definitions=earlier | {curve: formula}, steps=(*setting.steps, text))


def _replace_curve_by_symbols(residual: Expr, curve: str) -> Expr | None:
    """Return the residual with symbols for the curve and its slope at POINT.

    Return None if the law also reads the curve further along.
    """
    here = [build_call(function, sp.Symbol(curve), POINT) for function in (curve_at, curve_slope)]
    found = substitute(residual, dict(zip(here, (_VALUE, _SLOPE), strict=True)))
    return None if curve in _find_running_curves(found) else found


def _solve_explicit(setting: Setting, law: _Law, others: list[_Law]) -> Setting | None:
    """Return the setting with a curve defined that the law gives outright, or None if it gives none.

    One whose slope another law gives is the last choice.
    """
    residual, options = collect_terms(setting.apply_definitions(law.written)), []
    if _find_running_curves(residual, CURVE_FUNCTIONS[1:]):
        return None
    for curve in _find_running_curves(residual):
        form = _replace_curve_by_symbols(residual, curve)
        if form is None or curve in names_in(form):
            continue
        found = isolate(form, _VALUE.name, setting.claim.curves[curve].y.bounds.low >= 0)
        if found and len(found.branches) == 1:
            wanted = any(curve in _find_running_curves(other.written, (curve_slope,)) for other in others)
            divisors = [strip_guards(pivot[0]) for pivot in found.pivots]
            options.append(
                (wanted, sum(bool(names_in(u)) for u in divisors), curve, found.branches[0], divisors)
            )
    if not options:
        return None
    *_, curve, formula, divisors = min(options, key=lambda option: option[:3])
    real = [
        Fact(substitute(strip_guards(u), {POINT: x}), sign)
        for u, sign in find_domain_facts(formula)
        for x in law.points
    ]
    setting = _add_conditions(
        replace(setting, facts=(*setting.facts, *real)), law, [Fact(u, "!=") for u in divisors]
    )
    return _define_curve(setting, law, curve, strip_guards(formula))


def _build_integral(body: Expr, x: Expr, start: Expr, end: Expr, name: str) -> Expr:
    t = sp.Symbol(f"{name}′′")
    return build_call(quadrature, substitute(body, {x: t}), t, start, end) if body != 0 else body


def _add_instances(setting: Setting, law: _Law) -> Setting:
    """Return the setting with the law's instances as equations.

    They are the law at each point, with its slope there if it has none of its own, and else its integrals.
    """
    label, residual = law.premise.label, setting.apply_definitions(law.written)
    differential = bool(_find_running_curves(residual, CURVE_FUNCTIONS[1:]))
    forms = [residual]
    if law.premise.differentiate or (not differential and _slopes_are_read(setting, law)):
        forms.append(derivative(collect_terms(residual), POINT.name))
    points = (
        law.points if not law.premise.integrate or _slopes_are_read(setting, law) or not differential else []
    )
    equations = [
        LabelledEquation(f"{label}, at {format_for_proof(x)}", substitute(f, {POINT: x}))
        for x in points
        for f in forms
    ]
    if differential or law.premise.integrate:
        first = law.points[0] if law.points else law.x
        equations += [
            LabelledEquation(label, _build_integral(residual, POINT, first, x, law.x.name))
            for x in law.points[1:]
        ]
    alone = len(law.points) < 2 and not _find_integrated_curves(setting) & {*_find_running_curves(residual)}
    return replace(
        setting,
        equations=(*setting.equations, *equations),
        pointwise=setting.pointwise | {*_find_running_curves(residual)} if alone else setting.pointwise,
        loose=setting.loose if alone else (*setting.loose, label),
    )


def _list_plain_residuals(setting: Setting) -> list[Expr]:
    """Return the residuals of the conclusion and of the premises that are no laws."""
    claim = setting.claim
    plain = (claim.conclusion, *(premise.formula for premise in claim.premises if not premise.bound_variable))
    return [setting.apply_definitions(formula.difference) for formula in plain]


def _slopes_are_read(setting: Setting, law: _Law) -> bool:
    curves = _find_running_curves(setting.apply_definitions(law.written))
    return any(
        isinstance(n, curve_slope) and n.args[0].name in curves
        for n in nodes(*_list_plain_residuals(setting))
    )


def _find_integrated_curves(setting: Setting) -> set[str]:
    return {curve for expr in _list_plain_residuals(setting) for curve in _find_running_curves(expr)}


def _solve_laws(setting: Setting, laws: list[_Law]) -> list[Setting]:
    """Return the cases in which each law that can be is solved, and the others are kept as instances."""
    for law in sorted(
        laws, key=lambda law: len(_find_running_curves(setting.apply_definitions(law.written)))
    ):
        others = [other for other in laws if other is not law]
        residual = collect_terms(setting.apply_definitions(law.written))
        governed = {
            c
            for other in others
            for c in _find_running_curves(setting.apply_definitions(other.written), (curve_slope,))
        }
        if len(law.points) < 2 and not _find_integrated_curves(setting):
            continue
        if (governed | setting.pointwise) & {*_find_running_curves(residual)}:
            continue
        inside = _find_integrated_curves(setting)
        for curve in sorted(_find_running_curves(residual, (curve_slope,)), key=inside.__contains__):
            if cases := list(_solve_first_order(setting, law, residual, curve)):
                return [each for case in cases for each in _solve_laws(case, others)]
    for law in laws:
        setting = _add_instances(setting, law)
    return [setting]


def _solve_first_order(setting: Setting, law: _Law, residual: Expr, curve: str) -> Iterator[Setting]:
    """Yield a setting for each case of the solution of A·slope + B = 0, if that is linear or separable."""
    if (form := _replace_curve_by_symbols(residual, curve)) is None or not law.points:
        return
    top = sp.together(form).as_numer_denom()[0]
    if kernels(top, _SLOPE.name) != {_SLOPE} or len(terms := coefficients(top, _SLOPE.name, 1) or []) != 2:
        return
    own = [n.args[1] for n in nodes(form) if isinstance(n, CURVE_FUNCTIONS) and n.args[0].name == curve]
    if own[1:]:
        return
    law = law._replace(points=list(dict.fromkeys([*own, *law.points])))
    ratio = sp.cancel(terms[0] / terms[1]) if terms[1].has(_VALUE) else terms[0] / terms[1]
    linear = coefficients(ratio, _VALUE.name, 1) if kernels(ratio, _VALUE.name) <= {_VALUE} else None
    if linear:
        setting = _add_conditions(setting, law, [Fact(_restore_curve(terms[1], curve), "!=")])
        yield from _solve_linear(setting, law, curve, -sp.Add(*linear[1:]), -linear[0])
    elif curve not in _find_integrated_curves(setting):
        yield from _solve_separable(setting, law, curve, *terms)


def _restore_curve(expr: Expr, curve: str, x: Expr = POINT) -> Expr:
    return substitute(expr, {_VALUE: build_call(curve_at, sp.Symbol(curve), x)})


def _solve_linear(setting: Setting, law: _Law, curve: str, rate: Expr, source: Expr) -> Iterator[Setting]:
    """Yield the setting in which slope = rate·y + source is solved by an integrating factor, if any."""
    start, name = law.points[0], f"{law.x}{len(setting.definitions)}"
    integrator = Integrator(setting.list_known_facts())
    rate, source = integrator.close_integrals(rate), integrator.close_integrals(source)
    growth = _build_integral(rate, POINT, start, POINT, name)
    factor = build_call(sp.exp, integrator.close_integrals(growth) if source != 0 else growth)
    formula = factor * (
        _restore_curve(_VALUE, curve, start) + _build_integral(source / factor, POINT, start, POINT, name)
    )
    if not formula.atoms(sp.core.function.AppliedUndef):
        setting = replace(setting, pointwise=setting.pointwise | {curve})
        yield _define_curve(_add_conditions(setting, law, integrator.needs), law, curve, formula)


def _solve_separable(setting: Setting, law: _Law, curve: str, b: Expr, a: Expr) -> Iterator[Setting]:
    """Yield the setting with a·slope + b = 0 separated, and one for each equilibrium.

    A solution never reaches a value at which it would rest, unless it rests there throughout.

    That is the uniqueness theorem, for a polynomial factor. Any other factor is a condition.
    """
    (a_x, a_y), (b_x, b_y) = (sp.factor(part).as_independent(_VALUE, as_Add=False) for part in (a, b))
    if POINT.name in names_in(a_y * b_y):
        return
    factors = [(base, times.is_Integer and base.is_polynomial(_VALUE)) for base, times in factors_of(b_y)[1]]
    equilibria = [base for base, smooth in factors if smooth]
    divisors = [a_x, *(base for base, smooth in factors if not smooth), *([a_y] if equilibria else [])]
    setting = _add_conditions(
        setting, law, [Fact(_restore_curve(divisor, curve), "!=") for divisor in divisors]
    )
    setting = replace(setting, pointwise=setting.pointwise | {curve})
    (start, *others), label = law.points, law.premise.label
    first, equations = _restore_curve(_VALUE, curve, start), []
    for x in others:
        in_y = _build_integral(
            a_y / b_y, _VALUE, first, _restore_curve(_VALUE, curve, x), setting.claim.curves[curve].y.name
        )
        equations.append(
            LabelledEquation(
                f"{label}, separated", in_y + _build_integral(b_x / a_x, POINT, start, x, law.x.name)
            )
        )
    for x in law.points if _slopes_are_read(setting, law) else ():
        equations.append(
            LabelledEquation(
                f"{label}, at {format_for_proof(x)}",
                substitute(setting.apply_definitions(law.written), {POINT: x}),
            )
        )
    sides = (
        (_restore_curve(base, curve, start), _restore_curve(base, curve, x))
        for base, _ in factors
        for x in others
    )
    moving = [Fact(before * after, ">") for before, after in sides]
    yield replace(setting, equations=(*setting.equations, *equations), facts=(*setting.facts, *moving))
    for rest in (_restore_curve(base, curve, start) for base in equilibria):
        case = LabelledEquation(f"the case {format_for_proof(rest)} = 0", rest)
        resting = law._replace(premise=replace(law.premise, label=f"in {case.label}, {label}"))
        yield _define_curve(replace(setting, equations=(*setting.equations, case)), resting, curve, first)
