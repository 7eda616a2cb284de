"""A step as a few torn unknowns, formulas that give the others from them, and the equations that are left."""

from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from ...planning.elimination import Route
from ...planning.plan import Step
from ...planning.tearing import count_occurrences, tear
from ...symbolic.isolate import isolate
from ...symbolic.printing import strip_guards
from ...symbolic.trees import Expr, collect_terms, names_in, nodes, replace_verbatim

_FEW_TORN = 4


class TornStep(NamedTuple):
    """A step after tearing: the `torn` unknowns, `definitions` of the others in order, and `residuals`."""

    torn: tuple[str, ...]
    definitions: tuple[tuple[str, Expr], ...]
    residuals: tuple[Expr, ...]

    def to_route(self) -> Route:
        """Return the step as one equation, with the definitions substituted.

        It must have one torn unknown.
        """
        forms: dict[Expr, Expr] = {}
        for name, expr in self.definitions:
            forms[sp.Symbol(name)] = replace_verbatim(expr, forms)
        return Route(self.torn[0], replace_verbatim(self.residuals[0], forms), None, self.definitions)


@lru_cache(maxsize=1_000)
def tear_step(step: Step) -> TornStep:
    """Return a step with as few torn unknowns as is safe.

    A value that is had by subtracting may lose all its digits, so that is done only to save many unknowns.
    """
    careful = _tear(step, subtracting=False)
    if len(careful.torn) <= _FEW_TORN:
        return careful
    return min(careful, _tear(step, subtracting=True), key=lambda chain: len(chain.torn))


def _tear(step: Step, subtracting: bool) -> TornStep:
    written = [relation.written for relation in step.relations]

    def define(expr: Expr, name: str) -> Expr | None:
        if count_occurrences(expr, name) != 1 or (_is_in_sum(expr, name) and not subtracting):
            return None
        return _isolate_uniquely(expr, name, step.bounds[name].low >= 0, step.unknowns)

    if len(written) == 1 and (only := define(written[0], step.unknowns[0])) is not None:
        return TornStep((), ((step.unknowns[0], only),), ())
    bounds = {name: step.bounds[name] for name in step.unknowns}
    definitions, residuals = {}, []
    for at, name in tear(written, bounds, lambda expr, name: define(expr, name) is not None):
        if name and (found := define(written[at], name)) is not None:
            definitions[name] = found
        else:
            residuals.append(written[at])
    torn = tuple(name for name in step.unknowns if name not in definitions)
    return TornStep(torn, tuple(definitions.items()), tuple(residuals))


def _is_in_sum(residual: Expr, name: str) -> bool:
    sides = residual.args if residual.is_Add and len(residual.args) == 2 else [residual]
    return any(node.is_Add and name in names_in(node) for node in nodes(*sides))


@lru_cache(maxsize=5_000)
def _isolate_uniquely(residual: Expr, name: str, nonnegative: bool, unknowns: tuple[str, ...]) -> Expr | None:
    if residual.is_Add and len(residual.args) == 2 and residual.args[0] == sp.Symbol(name):
        other = residual.args[1]
        if other.is_Mul and len(other.args) == 2 and other.args[0] == -1:
            return other.args[1]
    found = isolate(collect_terms(residual), name, nonnegative)
    if not found or len(found.branches) != 1 or found.may_lose_roots(unknowns):
        return None
    return strip_guards(found.branches[0])
