"""A step's equations made ready for a search: limits at 0/0 supplied, and constant parts set apart."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from ..certify.boxes import Boxes
from ..certify.system import System
from ..numeric.arrays import Indices
from ..numeric.program import Program
from ..symbolic.functions import BINDING, continued, lying_between
from ..symbolic.isolate import isolate
from ..symbolic.trees import Expr, collect_terms, names_in
from ..units.variable import Range
from .redundant_constraints import find_redundant_constraints
from .relation import Relation
from .tearing import tear


class Block:
    """`system` holds the unknowns, the curves, and a symbol for each of `constants`."""

    def __init__(self, relations: Sequence[Relation], bounds: Mapping[str, Range]) -> None:
        written = [relation.written for relation in relations]
        self.bounds, self.unknowns = bounds, tuple(bounds)
        self.constants: dict[Expr, Expr] = {}
        self._hoisted: dict[tuple[Expr, frozenset[str]], Expr] = {}
        links = tear(written, bounds)
        varying = frozenset(bounds)
        residuals = tuple(self._hoist(relations[link.equation].continuous, varying) for link in links)
        others = tuple(
            self._hoist(form, varying) for form in find_redundant_constraints(relations, self.unknowns)
        )
        gives = tuple(link.gives for link in links)
        self.system = System(
            residuals, self.unknowns, gives, tuple(form for form in others if form not in residuals)
        )
        self.constant_names = tuple(symbol.name for symbol in self.constants.values())
        self.constant_program = Program(*self.constants)

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(name for name in self.system.constraints.names if name not in self.bounds)

    @cached_property
    def as_written(self) -> Expr:
        """The first residual, without its limits."""
        return _without_limits(self.system.residuals[0])

    def _hoist(self, expr: Expr, varying: frozenset[str]) -> Expr:
        """With each part that is free of the unknowns as one symbol. Only sums and products are regrouped."""
        if (expr, varying) not in self._hoisted:
            self._hoisted[expr, varying] = self._with_symbols(expr, varying)
        return self._hoisted[expr, varying]

    def _with_symbols(self, expr: Expr, varying: frozenset[str]) -> Expr:
        if expr.is_Atom:
            return expr
        if (expr.is_Add or expr.is_Mul) and all(arg.is_Rational for arg in expr.args):
            return collect_terms(expr)
        if not names_in(expr) & varying:
            return self.constants.setdefault(expr, sp.Symbol(f"#{len(self.constants)}"))
        if expr.is_Add or expr.is_Mul:
            parts = _flattened(expr, varying)
            fixed = [part for part in parts if not names_in(part) & varying]
            moving = [part for part in parts if names_in(part) & varying]
            parts = [expr.func(*fixed, evaluate=False), *moving] if fixed else moving
            return expr.func(*(self._hoist(part, varying) for part in parts), evaluate=False)
        if isinstance(expr, BINDING):
            varying |= {expr.args[1].name}
        if expr.is_Pow and expr.exp.is_number:
            return sp.Pow(self._hoist(expr.base, varying), _plain(expr.exp), evaluate=False)
        return expr.func(*(self._hoist(arg, varying) for arg in expr.args), evaluate=False)

    def whole(self, rows: Indices) -> Boxes:
        """The bounds, once for each row."""
        ends = np.array([span.widen() for span in self.bounds.values()])
        return Boxes(rows, *(np.repeat(end[:, None], len(rows), axis=1) for end in ends.T))

    @cached_property
    def definitions(self) -> list[tuple[str, Program]]:
        """Formulas that give the other unknowns from the torn ones, in order."""
        found = []
        for residual, name in zip(self.system.residuals, self.system.gives, strict=True):
            if (
                name
                and (isolation := isolate(collect_terms(residual), name, self.bounds[name].low >= 0))
                and isolation.branches
            ):
                found.append((name, Program(isolation.branches[0])))
        return found


def _plain(number: Expr) -> Expr:
    """An exponent such as 1 + 1 as the whole number that it is."""
    value = collect_terms(number)
    return value if value.is_Rational else number


def _flattened(expr: Expr, varying: frozenset[str]) -> list[Expr]:
    """The terms of a sum, or the factors of a product, however they were bracketed."""
    parts = []
    for arg in expr.args:
        if not names_in(arg) & varying:
            parts.append(arg)
        elif arg.func is expr.func:
            parts += _flattened(arg, varying)
        elif expr.is_Add and arg.is_Mul and len(arg.args) == 2 and arg.args[0] == -1 and arg.args[1].is_Add:
            parts += [sp.Mul(-1, term, evaluate=False) for term in _flattened(arg.args[1], varying)]
        else:
            parts.append(arg)
    return parts


@lru_cache(maxsize=20_000)
def _without_limits(expr: Expr) -> Expr:
    if isinstance(expr, continued | lying_between):
        return _without_limits(expr.args[0])
    arguments = tuple(map(_without_limits, expr.args))
    return expr if arguments == expr.args else expr.func(*arguments, evaluate=False)
