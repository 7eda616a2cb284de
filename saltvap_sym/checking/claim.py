"""A derivation as a claim: wherever the premises and the conditions hold, so does the conclusion."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import sympy as sp

from ..language.dependence import warn_of_held_dependents
from ..language.dimensions import dimension_of
from ..language.formula import Formula
from ..language.inequalities import Fact, facts_of
from ..language.scope import Scope
from ..planning.bound_variables import EquationContext
from ..sheet.provisos import (
    deduplicate_provisos,
    find_premise_limits,
    recover_exact_bound,
    translate_provisos,
)
from ..sheet.schema import Curve, Equation, Premise, Proviso, Sheet
from ..symbolic.functions import choice, curve_at, least
from ..symbolic.trees import Expr, collect_terms, nodes
from ..units import Unit, format_si_unit, parse_unit
from ..units.variable import Range, Variable

_LARGEST_BOUND = 1e300
_BINARY_FRACTION = 2**30  # a scale with such a denominator came from a float, as that of the degree does


class Bound(NamedTuple):
    """A bound of a variable, or of a curve's values."""

    name: str
    side: Literal[1, -1]  # 1 for the lower
    value: Expr
    open: bool = False  # whether a condition keeps a curve off it
    clipped: bool = False  # whether a premise holds it there over a whole range, as max(x, 0) does

    @property
    def is_excusable(self) -> bool:
        """Whether a claim may leave it out and still pass."""
        return self.value == 0 and not self.clipped

    def to_fact(self, reached: bool = True) -> Fact:
        """Return the bound as an inequality, which is strict if it is open or not to be `reached`."""
        return Fact(
            self.side * (sp.Symbol(self.name) - self.value), ">=" if reached and not self.open else ">"
        )


@dataclass(frozen=True)
class Claim:
    """A derivation to be checked: a conclusion, its premises, and the conditions on them.

    `provisos` come with the premises. `inherited` ones come with their derivations, so no derived premise may
    be used to show them.
    """

    name: str
    conclusion: Formula
    premises: tuple[Premise, ...]
    conditions: tuple[Formula, ...]
    provisos: tuple[Proviso, ...]
    inherited: tuple[tuple[str, Proviso], ...]  # each with its premise's label
    quantities: dict[str, Variable]
    curves: dict[str, Curve]
    scope: Scope
    unit: Unit  # in which to state the two sides
    held: tuple[str, ...]  # what an integral or a limit holds fixed, though a premise ties it to the rest
    remarks: tuple[str, ...]

    @classmethod
    def from_equation(
        cls, sheet: Sheet, equation: Equation, provided: Mapping[str, Sequence[Proviso]]
    ) -> "Claim":
        """Return the claim of a derived equation.

        `provided` has what the derivations of its premises need.
        """
        written, (equation, assumed) = equation, _settle_equation(sheet, equation)
        provisos, inherited = [], []
        for premise in (premise for premise in equation.premises if premise.source):
            own = [*find_premise_limits(sheet, premise), *sheet.equations[premise.source].borrowed_provisos]
            provisos += translate_provisos(sheet, equation, premise, own)
            passed_on = translate_provisos(sheet, equation, premise, provided.get(premise.source, ()))
            inherited += [(premise.label, proviso) for proviso in passed_on]
        free = _find_free_names(equation, [*provisos, *(proviso for _, proviso in inherited)])
        conditions = [*equation.conditions]
        conditions += [c for c in sheet.conditions if c.names <= free | sheet.constants.keys()]
        names = free.union(*(c.names for c in conditions), (p.bound_variable for p in equation.premises))
        names |= {p.along.x for p in (*provisos, *(proviso for _, proviso in inherited)) if p.along}
        quantities = {
            name: replace(v, bounds=v.bounds.intersect(equation.bounds.get(name, Range())))
            for name, v in (*sheet.variables.items(), *sheet.constants.items())
            if name in names
        }
        scope = sheet.scope
        trees = {name: other.formula.tree for name, other in sheet.equations.items() if not other.premises}
        return cls(
            equation.name,
            equation.formula,
            equation.premises,
            tuple(conditions),
            deduplicate_provisos(provisos),
            tuple(inherited),
            quantities,
            {name: curve for name, curve in sheet.curves.items() if name in names},
            Scope(scope.units, scope.differences, scope.constants, scope.curves),
            _choose_unit(sheet, equation),
            tuple(dict.fromkeys(remark for remark in assumed if "held fixed" in remark)),
            tuple(dict.fromkeys(warn_of_held_dependents(written.formula.tree, trees, sheet.constants))),
        )

    @cached_property
    def bounds(self) -> list[Bound]:
        """The finite bounds of the variables and of the curves' values."""
        spans = {name: v.bounds for name, v in self.quantities.items() if not v.value}
        spans |= {name: curve.y.bounds for name, curve in self.curves.items()}
        sides: tuple[Literal[1, -1], ...] = (1, -1)
        return [
            Bound(
                name,
                side,
                value := sp.Rational(recover_exact_bound(end)),
                self._is_bound_excluded(name, side, value),
                self._is_clipped_at_zero(name),
            )
            for name, span in spans.items()
            for side, end in zip(sides, span, strict=True)
            if abs(end) < _LARGEST_BOUND
        ]

    def _is_clipped_at_zero(self, name: str) -> bool:
        for premise in self.premises:
            for own, other in (premise.formula.sides, premise.formula.sides[::-1]):
                arms = (arm for n in nodes(other) if isinstance(n, choice | least) for arm in n.args[-2:])
                if own == sp.Symbol(name) and any(collect_terms(arm) == 0 for arm in arms):
                    return True
        return False

    def _is_bound_excluded(self, name: str, side: int, value: Expr) -> bool:
        """Return whether a stated condition keeps a whole curve off this bound.

        A condition at a curve's own variable, which stands for nothing else, is on the whole curve.
        """
        if name not in self.curves or (x := self.curves[name].x.name) in self.free_names:
            return False
        wanted = side * (curve_at(sp.Symbol(name), sp.Symbol(x)) - value)
        stated = (fact for condition in self.conditions for fact in facts_of(condition))
        return any(sign != ">=" and collect_terms(gap) == wanted for gap, sign in stated)

    @property
    def free_names(self) -> frozenset[str]:
        """The names that stand for one value, and are not just what a law runs over."""
        return _find_free_names(Equation("", self.conclusion, premises=self.premises), ())

    @cached_property
    def constants(self) -> dict[str, Expr]:
        """The exact value in SI of each constant, by name."""
        values = ((name, v.value) for name, v in self.quantities.items() if v.value)
        return {
            name: sp.Rational(value.exact or recover_exact_bound(float(value.si))) for name, value in values
        }

    @property
    def is_rounded(self) -> bool:
        """Whether it has a unit whose size is known only to a float's digits."""
        formulas = (self.conclusion, *(premise.formula for premise in self.premises))
        units = [node.value for formula in formulas for node in formula.tree.walk() if node.kind == "unit"]
        units += [v.value.unit for v in self.quantities.values() if v.value]
        return any(
            unit.scale.denominator % _BINARY_FRACTION == 0 and unit.scale.denominator % 5 for unit in units
        )


def _find_free_names(equation: Equation, provisos: Iterable[Proviso]) -> frozenset[str]:
    names = set(equation.formula.names)
    for premise in equation.premises:
        names |= premise.formula.names - {premise.bound_variable} | {premise.differentiate or ""}
        names.update(*(end.names for end in (premise.integrate or ("",))[1:]))
    for proviso in provisos:
        along = proviso.along
        names |= (
            proviso.condition.names - {along.x} | along.start.names | along.end.names
            if along
            else proviso.condition.names
        )
    return frozenset(names)


def _settle_equation(sheet: Sheet, equation: Equation) -> tuple[Equation, list[str]]:
    """Return the equation with its integrals and limits taken as in a model of its premises, and remarks."""
    plain = {premise.label: premise.formula for premise in equation.premises if not premise.bound_variable}
    quantities = (*sheet.variables.items(), *sheet.constants.items())
    bounds = {name: v.bounds.intersect(equation.bounds.get(name, Range())) for name, v in quantities}
    context = EquationContext(plain, sheet.constants, bounds)
    premises = tuple(replace(p, formula=context.settle(p.label, p.formula)) for p in equation.premises)
    formula = context.settle(equation.name, equation.formula)
    return replace(equation, formula=formula, premises=premises), context.remarks


def _choose_unit(sheet: Sheet, equation: Equation) -> Unit:
    """Return the unit of a side that is one variable or curve, or else the SI one."""
    sides = equation.formula.tree.args
    for side in sides:
        if side.kind == "name":
            return sheet.scope.units[side.text]
        if side.kind == "curve":
            return sheet.curves[side.text].y.unit
    try:
        return parse_unit(format_si_unit(dimension_of(sides[0], sheet.scope)))
    except ValueError:
        return Unit("(in SI)")
