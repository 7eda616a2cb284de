"""Premises that hold for all x: `for_all`, `integrate` and `differentiate`. Each is a law for its curves.

A law is solved for one curve where it is explicit, or a linear or separable differential equation. A state
then obeys the whole law. Of any other law only instances and integrals are kept, and the setting says so.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from ...language.inequalities import Fact, definedness, spelled, spelled_value
from ...sheet.provisos import points_read, throughout
from ...sheet.schema import Equation, Premise, Proviso
from ...symbolic.algebra import coefficients, kernels
from ...symbolic.functions import CURVE_FUNCTIONS, curve_at, curve_slope, quadrature
from ...symbolic.isolate import isolate
from ...symbolic.printing import unguarded
from ...symbolic.trees import Expr, call, collected, derivative, names_in, nodes, replaced, substituted
from ..claim import Claim
from .elimination import Given, shown
from .integrals import Integrator
from .normal_form import factors_of
from .setting import POINT, Setting, with_curves

_VALUE, _SLOPE = sp.Symbol("#y"), sp.Symbol("#slope")


class _Law(NamedTuple):
    premise: Premise
    written: Expr  # zero for every POINT
    points: list[Expr]  # where its curves are read

    @property
    def x(self) -> Expr:
        return sp.Symbol(self.premise.running)


def settings_of(claim: Claim) -> tuple[Setting, list[Setting]]:
    """With the differential laws only integrated as they stand, and with them solved.

    Solving may leave several cases, which together cover the claim.
    """
    whole = Equation("", claim.conclusion, premises=claim.premises)
    laws = [
        _Law(p, replaced(p.formula.difference, {sp.Symbol(p.running): POINT}), points_read(whole, p))
        for p in claim.premises
        if p.running
    ]
    setting = Setting(
        claim, tuple(Given(p.label, p.formula.difference) for p in claim.premises if not p.running)
    )
    for law in laws:
        setting = _needing(setting, law, definedness(law.written))
    for law in sorted(laws, key=lambda law: len(_moving(law.written))):
        others = [other for other in laws if other is not law]
        if defined := _explicit(setting, law, others):
            setting, laws = defined, others
    as_written = setting
    for law in laws:
        as_written = _instances(as_written, law)
    return as_written, _solved(setting, laws)


def _moving(expr: Expr, kinds: tuple[type, ...] = CURVE_FUNCTIONS) -> list[str]:
    """The curves that it reads at a point that runs."""
    readings = (
        n for n in nodes(expr) if isinstance(n, kinds) and not names_in(n) <= names_in(expr) - {POINT.name}
    )
    return sorted({node.args[0].name for node in readings})


def _needing(setting: Setting, law: _Law, facts: list[Fact]) -> Setting:
    """With these facts about POINT as conditions, from the law's first point to each other one."""
    scope, needs = setting.claim.scope, []
    points = [spelled_value(point, law.premise.running, scope) for point in law.points]
    for gap, sign in facts:
        parts = (
            [base for base, times in factors_of(collected(gap))[1] if not times.is_negative]
            if sign == "!="
            else [gap]
        )
        for part in (part for part in parts if names_in(part) and not isinstance(part, sp.exp)):
            condition = spelled(Fact(substituted(part, {POINT: law.x}), sign), scope)
            needs += throughout(Proviso(condition, law.premise.source), law.premise.running, points, scope)
    return replace(setting, needs=(*setting.needs, *needs))


def _defining(setting: Setting, law: _Law, curve: str, formula: Expr) -> Setting:
    earlier = {name: with_curves(other, {curve: formula}) for name, other in setting.definitions.items()}
    text = f"{law.premise.label} gives {curve}({law.x}) = {shown(substituted(formula, {POINT: law.x}))}"
    return replace(setting, definitions=earlier | {curve: formula}, steps=(*setting.steps, text))


def _in_symbols(residual: Expr, curve: str) -> Expr | None:
    """With symbols for the curve and its slope at POINT. None if the law also reads it further along."""
    here = [call(function, sp.Symbol(curve), POINT) for function in (curve_at, curve_slope)]
    found = substituted(residual, dict(zip(here, (_VALUE, _SLOPE), strict=True)))
    return None if curve in _moving(found) else found


def _explicit(setting: Setting, law: _Law, others: list[_Law]) -> Setting | None:
    """A curve that an equation gives outright. One whose slope another law gives is the last choice."""
    residual, options = collected(setting.concrete(law.written)), []
    if _moving(residual, CURVE_FUNCTIONS[1:]):
        return None
    for curve in _moving(residual):
        form = _in_symbols(residual, curve)
        if form is None or curve in names_in(form):
            continue
        found = isolate(form, _VALUE.name, setting.claim.curves[curve].y.bounds.low >= 0)
        if found and len(found.branches) == 1:
            wanted = any(curve in _moving(other.written, (curve_slope,)) for other in others)
            divisors = [unguarded(pivot[0]) for pivot in found.pivots]
            options.append(
                (wanted, sum(bool(names_in(u)) for u in divisors), curve, found.branches[0], divisors)
            )
    if not options:
        return None
    *_, curve, formula, divisors = min(options, key=lambda option: option[:3])
    real = [
        Fact(substituted(unguarded(u), {POINT: x}), sign)
        for u, sign in definedness(formula)
        for x in law.points
    ]
    setting = _needing(
        replace(setting, facts=(*setting.facts, *real)), law, [Fact(u, "!=") for u in divisors]
    )
    return _defining(setting, law, curve, unguarded(formula))


def _integral(body: Expr, x: Expr, start: Expr, end: Expr, name: str) -> Expr:
    t = sp.Symbol(f"{name}′′")
    return call(quadrature, substituted(body, {x: t}), t, start, end) if body != 0 else body


def _instances(setting: Setting, law: _Law) -> Setting:
    """The law at each point, with its slope there if it has none of its own, and else its integrals."""
    label, residual = law.premise.label, setting.concrete(law.written)
    differential = bool(_moving(residual, CURVE_FUNCTIONS[1:]))
    forms = [residual]
    if law.premise.differentiate or (not differential and _slopes_are_read(setting, law)):
        forms.append(derivative(collected(residual), POINT.name))
    points = (
        law.points if not law.premise.integrate or _slopes_are_read(setting, law) or not differential else []
    )
    equations = [Given(f"{label}, at {shown(x)}", substituted(f, {POINT: x})) for x in points for f in forms]
    if differential or law.premise.integrate:
        first = law.points[0] if law.points else law.x
        equations += [Given(label, _integral(residual, POINT, first, x, law.x.name)) for x in law.points[1:]]
    alone = len(law.points) < 2 and not _read_inside_integrals(setting) & {*_moving(residual)}
    return replace(
        setting,
        equations=(*setting.equations, *equations),
        pointwise=setting.pointwise | {*_moving(residual)} if alone else setting.pointwise,
        loose=setting.loose if alone else (*setting.loose, label),
    )


def _elsewhere(setting: Setting) -> list[Expr]:
    claim = setting.claim
    plain = (claim.conclusion, *(premise.formula for premise in claim.premises if not premise.running))
    return [setting.concrete(formula.difference) for formula in plain]


def _slopes_are_read(setting: Setting, law: _Law) -> bool:
    curves = _moving(setting.concrete(law.written))
    return any(isinstance(n, curve_slope) and n.args[0].name in curves for n in nodes(*_elsewhere(setting)))


def _read_inside_integrals(setting: Setting) -> set[str]:
    return {curve for expr in _elsewhere(setting) for curve in _moving(expr)}


def _solved(setting: Setting, laws: list[_Law]) -> list[Setting]:
    for law in sorted(laws, key=lambda law: len(_moving(setting.concrete(law.written)))):
        others = [other for other in laws if other is not law]
        residual = collected(setting.concrete(law.written))
        governed = {c for other in others for c in _moving(setting.concrete(other.written), (curve_slope,))}
        if len(law.points) < 2 and not _read_inside_integrals(setting):
            continue
        if (governed | setting.pointwise) & {*_moving(residual)}:
            continue
        inside = _read_inside_integrals(setting)
        for curve in sorted(_moving(residual, (curve_slope,)), key=inside.__contains__):
            if cases := list(_solutions(setting, law, residual, curve)):
                return [each for case in cases for each in _solved(case, others)]
    for law in laws:
        setting = _instances(setting, law)
    return [setting]


def _solutions(setting: Setting, law: _Law, residual: Expr, curve: str) -> Iterator[Setting]:
    """Of A·slope + B = 0."""
    if (form := _in_symbols(residual, curve)) is None or not law.points:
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
        setting = _needing(setting, law, [Fact(_of_curve(terms[1], curve), "!=")])
        yield from _linear(setting, law, curve, -sp.Add(*linear[1:]), -linear[0])
    elif curve not in _read_inside_integrals(setting):
        yield from _separable(setting, law, curve, *terms)


def _of_curve(expr: Expr, curve: str, x: Expr = POINT) -> Expr:
    return substituted(expr, {_VALUE: call(curve_at, sp.Symbol(curve), x)})


def _linear(setting: Setting, law: _Law, curve: str, rate: Expr, source: Expr) -> Iterator[Setting]:
    """slope = rate·y + source, by its integrating factor."""
    start, name = law.points[0], f"{law.x}{len(setting.definitions)}"
    integrator = Integrator(setting.known())
    rate, source = integrator.closed(rate), integrator.closed(source)
    growth = _integral(rate, POINT, start, POINT, name)
    factor = call(sp.exp, integrator.closed(growth) if source != 0 else growth)
    formula = factor * (
        _of_curve(_VALUE, curve, start) + _integral(source / factor, POINT, start, POINT, name)
    )
    if not formula.atoms(sp.core.function.AppliedUndef):
        setting = replace(setting, pointwise=setting.pointwise | {curve})
        yield _defining(_needing(setting, law, integrator.needs), law, curve, formula)


def _separable(setting: Setting, law: _Law, curve: str, b: Expr, a: Expr) -> Iterator[Setting]:
    """A solution never reaches a value at which it would rest, unless it rests there throughout.

    That is the uniqueness theorem, for a polynomial factor. Any other factor is a condition.
    """
    (a_x, a_y), (b_x, b_y) = (sp.factor(part).as_independent(_VALUE, as_Add=False) for part in (a, b))
    if POINT.name in names_in(a_y * b_y):
        return
    factors = [(base, times.is_Integer and base.is_polynomial(_VALUE)) for base, times in factors_of(b_y)[1]]
    rests = [base for base, smooth in factors if smooth]
    divisors = [a_x, *(base for base, smooth in factors if not smooth), *([a_y] if rests else [])]
    setting = _needing(setting, law, [Fact(_of_curve(divisor, curve), "!=") for divisor in divisors])
    setting = replace(setting, pointwise=setting.pointwise | {curve})
    (start, *others), label = law.points, law.premise.label
    first, equations = _of_curve(_VALUE, curve, start), []
    for x in others:
        in_y = _integral(
            a_y / b_y, _VALUE, first, _of_curve(_VALUE, curve, x), setting.claim.curves[curve].y.name
        )
        equations.append(
            Given(f"{label}, separated", in_y + _integral(b_x / a_x, POINT, start, x, law.x.name))
        )
    for x in law.points if _slopes_are_read(setting, law) else ():
        equations.append(
            Given(f"{label}, at {shown(x)}", substituted(setting.concrete(law.written), {POINT: x}))
        )
    sides = (
        (_of_curve(base, curve, start), _of_curve(base, curve, x)) for base, _ in factors for x in others
    )
    moving = [Fact(before * after, ">") for before, after in sides]
    yield replace(setting, equations=(*setting.equations, *equations), facts=(*setting.facts, *moving))
    for rest in (_of_curve(base, curve, start) for base in rests):
        case = Given(f"the case {shown(rest)} = 0", rest)
        resting = law._replace(premise=replace(law.premise, label=f"in {case.label}, {label}"))
        yield _defining(replace(setting, equations=(*setting.equations, case)), resting, curve, first)
