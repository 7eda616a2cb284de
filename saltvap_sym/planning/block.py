"""A step's equations made ready for a search: limits at 0/0 supplied, and constant parts set apart."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import sympy as sp

from ..certify.boxes import Box
from ..certify.system import Equation, System
from ..numeric.arrays import Values
from ..numeric.graph import Node, sort_topologically
from ..numeric.kernel.intervals import CONTINUOUS
from ..numeric.tape import Tape
from ..symbolic.functions import BINDING, continued, lying_between
from ..symbolic.isolate import isolate
from ..symbolic.lowering import lower, make_tape
from ..symbolic.trees import Expr, collect_terms, names_in
from ..units.variable import Range
from .redundant_constraints import find_redundant_constraints
from .relation import Relation
from .singular_points import find_edge_premises
from .tearing import tear


def make_box(bounds: Mapping[str, Range], names: Sequence[str]) -> Box:
    """Return the bounds of these unknowns as a box, widened by their own rounding."""
    return tuple((*map(float, bounds[name].widen()), CONTINUOUS) for name in names)  # type: ignore[misc]


class Block:
    """A step's equations as a `system`, whose parameters are curves, inputs and its `constants`."""

    def __init__(self, relations: Sequence[Relation], bounds: Mapping[str, Range]) -> None:
        self.symbols: dict[Expr, Expr] = {}  # for each constant
        self._hoisted: dict[tuple[Expr, frozenset[str]], Expr] = {}
        varying, links = frozenset(bounds), tear([relation.written for relation in relations], bounds)
        self._residuals = [self._hoist(relations[link.equation].continuous, varying) for link in links]
        self._gives = [link.gives for link in links]
        others = [self._hoist(form, varying) for form in find_redundant_constraints(relations, tuple(bounds))]
        self.system = System(
            [
                Equation(lower(residual), name)
                for residual, name in zip(self._residuals, self._gives, strict=True)
            ],
            tuple(bounds),
            [lower(form) for form in others if form not in self._residuals],
            list(map(lower, find_edge_premises(self._residuals[0], *bounds))) if len(bounds) == 1 else (),
        )
        self.unknowns = self.system.unknowns
        self.bounds = {name: bounds[name] for name in self.unknowns}
        self.box = make_box(bounds, self.unknowns)
        self.constant_names = tuple(symbol.name for symbol in self.symbols.values())
        self.constants = make_tape(*self.symbols)

    @cached_property
    def as_written(self) -> Expr:
        """The first residual, without its limits."""
        return _strip_limits(self._residuals[0])

    @cached_property
    def residual_and_terms(self) -> Tape:
        """The first residual, and then its terms."""
        return make_tape(self._residuals[0], *sp.Add.make_args(self._residuals[0]))

    def evaluate_parameters(self, inputs: Values) -> Values:
        """Return the step's inputs and the constants, in floats."""
        return {**inputs, **dict(zip(self.constant_names, self.constants.evaluate(inputs), strict=True))}

    def can_do_without(self, lacking: frozenset[str]) -> bool:
        """Return whether each residual has a form that needs none of these constants."""
        has_all: dict[Node, bool] = {}
        for node in sort_topologically(self.system.residuals.outputs if lacking else ()):
            parts = [has_all[argument] for argument in node.arguments]
            has_one_form = node.operation == "continued" and (parts[0] or (parts[1] and parts[2]))
            has_all[node] = has_one_form or (all(parts) and node.datum not in lacking)
        return all(has_all.get(residual, True) for residual in self.system.residuals.outputs)

    def _hoist(self, expr: Expr, varying: frozenset[str]) -> Expr:
        """Return it with each part that is free of the unknowns as one symbol.

        Only sums and products are regrouped.
        """
        if (expr, varying) not in self._hoisted:
            self._hoisted[expr, varying] = self._hoist_anew(expr, varying)
        return self._hoisted[expr, varying]

    def _hoist_anew(self, expr: Expr, varying: frozenset[str]) -> Expr:
        if expr.is_Atom:
            return expr
        if (expr.is_Add or expr.is_Mul) and all(arg.is_Rational for arg in expr.args):
            return collect_terms(expr)
        if not names_in(expr) & varying:
            return self.symbols.setdefault(expr, sp.Symbol(f"#{len(self.symbols)}"))
        if expr.is_Add or expr.is_Mul:
            parts = _flatten(expr, varying)
            fixed = [part for part in parts if not names_in(part) & varying]
            moving = [part for part in parts if names_in(part) & varying]
            parts = [expr.func(*fixed, evaluate=False), *moving] if fixed else moving
            return expr.func(*(self._hoist(part, varying) for part in parts), evaluate=False)
        if isinstance(expr, BINDING):
            varying |= {expr.args[1].name}
        if expr.is_Pow and expr.exp.is_number:
            return sp.Pow(self._hoist(expr.base, varying), _simplify_exponent(expr.exp), evaluate=False)
        return expr.func(*(self._hoist(arg, varying) for arg in expr.args), evaluate=False)

    @cached_property
    def definitions(self) -> list[tuple[str, Tape]]:
        """Formulas that give the other unknowns from the torn ones, in order."""
        found = []
        for residual, name in zip(self._residuals, self._gives, strict=True):
            if (
                name
                and (isolation := isolate(collect_terms(residual), name, self.bounds[name].low >= 0))
                and isolation.branches
            ):
                found.append((name, make_tape(isolation.branches[0])))
        return found


def _simplify_exponent(number: Expr) -> Expr:
    """Return an exponent such as 1 + 1 as the whole number that it is."""
    value = collect_terms(number)
    return value if value.is_Rational else number


def _flatten(expr: Expr, varying: frozenset[str]) -> list[Expr]:
    """Return the terms of a sum, or the factors of a product, however they were bracketed."""
    parts = []
    for arg in expr.args:
        if not names_in(arg) & varying:
            parts.append(arg)
        elif arg.func is expr.func:
            parts += _flatten(arg, varying)
        elif expr.is_Add and arg.is_Mul and len(arg.args) == 2 and arg.args[0] == -1 and arg.args[1].is_Add:
            parts += [sp.Mul(-1, term, evaluate=False) for term in _flatten(arg.args[1], varying)]
        else:
            parts.append(arg)
    return parts


@lru_cache(maxsize=20_000)
def _strip_limits(expr: Expr) -> Expr:
    if isinstance(expr, continued | lying_between):
        return _strip_limits(expr.args[0])
    arguments = tuple(map(_strip_limits, expr.args))
    return expr if arguments == expr.args else expr.func(*arguments, evaluate=False)
