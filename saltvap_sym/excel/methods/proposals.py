"""Values for a step's unknowns: by a closed form, a root search or Newton's method. All are checked later."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from ...errors import listed
from ...numeric.tolerances import NOISE
from ...planning.elimination import Route
from ...planning.plan import Plan, Step
from ...symbolic.functions import choice, least
from ...symbolic.removable import with_limits
from ...symbolic.rounding import magnitude
from ...symbolic.trees import Expr, names_in, size
from ..formulas.calculus import needs_quadrature
from ..formulas.checks import clear_of_zero
from ..formulas.curves import Curves
from ..formulas.printer import Printer, algebra, number
from ..workbook.book import Page
from .chains import chain_of
from .newton import Newton
from .roots import Search
from .separators import root_search
from .starts import Starts

_LARGEST_SUBSTITUTED = 1_500  # nodes of a block, beyond which no algebra is tried on it
_BESIDE = 0.001  # this far from a root its equation must fail, or it holds over a whole range


class Proposal(NamedTuple):
    """A printer that knows one set of values for a step's unknowns, and the tests of the method behind it."""

    printer: Printer
    tests: list[str]


@dataclass
class Proposer:
    """What all the workings of one workbook share. `case` is the cell with the row of the drop-down."""

    curves: Curves
    starts: Starts
    page: Page
    case: str = ""
    _newtons: dict[tuple[Plan, Step], Newton] = field(default_factory=dict)

    def newton(self, plan: Plan, step: Step) -> Newton:
        """Return the Newton solver for a step, made once so that its starts are written once."""
        if (plan, step) not in self._newtons:
            read = {name for other in plan.upstream(step) for name in other.inputs} & plan.given
            inputs = [name for name in self.starts.design.listed if name in read]
            self._newtons[plan, step] = Newton(step, self.starts.of(plan), inputs, self.case, self.page)
        return self._newtons[plan, step]

    def search(self, expr: Expr, name: str, step: Step, printer: Printer) -> Search:
        """Return a root finder for an expression in one of the step's unknowns, within its bounds."""
        typical = self.starts.design.typical.get(name)
        return Search(root_search(expr, name), printer, self.curves, step.bounds[name], typical)


@lru_cache(maxsize=1_000)
def routes_of(step: Step) -> list[Route]:
    """Return the step's routes that cells can follow. A search cannot afford a quadrature at each point."""
    small = len(step.unknowns) == 1 or sum(size(r.written) for r in step.relations) < _LARGEST_SUBSTITUTED
    routes = step.routes if small and not any(route.may_lose_roots for route in step.routes) else []
    if not routes and len(chain_of(step).torn) == 1:
        routes = [chain_of(step).route()]
    slow = any(not route.isolation and needs_quadrature(route.residual, route.unknown) for route in routes)
    return [] if slow else routes


def is_closed(step: Step) -> bool:
    """Return whether cells can solve the step by closed forms alone."""
    routes = routes_of(step)
    return bool(routes) and all(route.isolation for route in routes)


class Proposals:
    """The source of proposals for the steps of one plan.

    It gathers what speaks against the solutions' being all that there are.
    """

    def __init__(self, proposer: Proposer, plan: Plan) -> None:
        self.proposer, self.plan = proposer, plan
        self.overflows: list[str] = []
        self.searches: dict[Step, Search] = {}
        self.scanned = self.iterated = False

    def of(self, step: Step, printer: Printer) -> list[Proposal]:
        """Write the cells that solve a step, and return a proposal for each branch, root or Newton run."""
        routes, found = routes_of(step), []
        # Substitution that subtracts can lose a root in rounding, which Newton's method keeps.
        if not routes or (not is_closed(step) and len(chain_of(step).torn) > 1):
            self.iterated |= not routes and not step.linear
            for there, converged in self.proposer.newton(self.plan, step).runs(printer):
                found.append(
                    Proposal(_write_definitions(step, chain_of(step).definitions, there), [converged])
                )
        for route in routes:
            values = (
                self._propose_closed_forms(step, route, printer)
                if route.isolation
                else self._propose_roots(step, route, printer)
            )
            for x, tests in values:
                there = _write_definitions(step, route.substitutions, printer.having({route.unknown: x}))
                found.append(Proposal(there, tests))
        return found

    def _propose_closed_forms(
        self, step: Step, route: Route, printer: Printer
    ) -> Iterator[tuple[str, list[str]]]:
        assert route.isolation
        tests = []
        for pivot in route.isolation.pivots:
            members = [u for u in (pivot[:1] if len(pivot) == 2 else pivot) if u != 0]
            if members and all(map(names_in, members)):
                tests.append(printer.sink.joined(",", clear_of_zero(members, printer), "OR"))
        is_level_in_parts = any(
            route.unknown in names_in(node) for node in route.residual.atoms(choice, least)
        )
        for branch in route.isolation.branches:
            x = _write_value(step, route.unknown, branch, printer)
            yield (
                x,
                [
                    *tests,
                    *(
                        _print_isolation_tests(route.residual, route.unknown, x, printer)
                        if is_level_in_parts
                        else ()
                    ),
                ],
            )

    def _propose_roots(self, step: Step, route: Route, printer: Printer) -> Iterator[tuple[str, list[str]]]:
        search = self.searches[step] = self.proposer.search(route.residual, route.unknown, step, printer)
        found = search.run()
        self.overflows += found.overflows
        self.scanned |= found.scanned
        for i, root in enumerate(found.roots, 1):
            where = f"of {listed(step.sources)}, from the sheet Iterations"
            x = printer.sink.number(f"{route.unknown}, root {i}", root, where)
            yield x, _print_isolation_tests(search.search.continuous, route.unknown, x, search.printer)


def _print_isolation_tests(residual: Expr, name: str, x: str, printer: Printer) -> list[str]:
    """Return tests that the equation fails beside x. Else x is one of many, or is only rounding."""
    sides = []
    for word, sign in (("below", "-"), ("above", "+")):
        beside = printer.sink.number(f"    {word}", f"{x}{sign}{_BESIDE}*IF({x}=0,1,ABS({x}))")
        there = printer.having({name: beside})
        miss = f"ABS({there(residual)})>{number(NOISE)}*{there.operand(magnitude(residual))}"
        sides.append(printer.sink.number("    the equation fails there", f"IF({miss},1,0)"))
    return [f"COUNT({','.join(sides)})>0", f"MIN({','.join(sides)})=1"]


def _write_value(step: Step, name: str, expr: Expr, printer: Printer) -> str:
    form, why = with_limits(expr), f"{name} = {algebra(expr)}"
    cell = printer.sink.number(name, printer(form), why)
    if step.bounds[name].low == 0 and expr.has(sp.Add):
        near = f"IF(-{cell}<={number(NOISE)}*{printer.operand(magnitude(form))},0,{cell})"
        return printer.sink.number(
            name, f"IF({cell}<0,{near},{cell})", "zero, if only rounding takes it below"
        )
    return cell


def _write_definitions(step: Step, definitions: Sequence[tuple[str, Expr]], printer: Printer) -> Printer:
    for name, expr in definitions:
        printer = printer.having({name: _write_value(step, name, expr, printer)})
    return printer
