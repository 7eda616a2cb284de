"""Values for a step's unknowns: by a closed form, a root search or Newton's method. All are checked later."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from ...errors import join_words
from ...numeric.tolerances import NOISE
from ...planning.elimination import Route
from ...planning.plan import Plan, Step
from ...symbolic.functions import choice, least
from ...symbolic.removable import remove_singularities
from ...symbolic.rounding import rounding_scale
from ...symbolic.trees import Expr, names_in, nodes, size
from ..formulas.calculus import needs_quadrature
from ..formulas.checks import print_nonzero_tests
from ..formulas.curves import CurveSheet
from ..formulas.printer import FormulaPrinter, format_algebra, print_number
from ..workbook.book import Page
from .newton import NewtonSolver
from .roots import RootFinder
from .separators import plan_root_search
from .starts import StartSampler
from .torn_steps import tear_step

_LARGEST_SUBSTITUTED = 1_500  # nodes of a block, beyond which no algebra is tried on it
_BESIDE = 0.001  # this far from a root its equation must fail, or it holds over a whole range


class Proposal(NamedTuple):
    """A printer that knows one set of values for a step's unknowns, and the tests of the method behind it."""

    printer: FormulaPrinter
    tests: list[str]


@dataclass
class MethodContext:
    """What all the workings of one workbook share. `case` is the cell with the row of the drop-down."""

    curves: CurveSheet
    starts: StartSampler
    page: Page
    case: str = ""
    _newtons: dict[tuple[Plan, Step], NewtonSolver] = field(default_factory=dict)

    def get_newton_solver(self, plan: Plan, step: Step) -> NewtonSolver:
        """Return the Newton solver for a step, made once so that its starts are written once."""
        if (plan, step) not in self._newtons:
            read = {name for other in plan.upstream(step) for name in other.inputs} & plan.given
            inputs = [name for name in self.starts.design.listed if name in read]
            self._newtons[plan, step] = NewtonSolver(
                step, self.starts.find_starts(plan), inputs, self.case, self.page
            )
        return self._newtons[plan, step]

    def make_root_finder(self, expr: Expr, name: str, step: Step, printer: FormulaPrinter) -> RootFinder:
        """Return a root finder for an expression in one of the step's unknowns, within its bounds."""
        typical = self.starts.design.typical.get(name)
        return RootFinder(plan_root_search(expr, name), printer, self.curves, step.bounds[name], typical)


@lru_cache(maxsize=1_000)
def find_cell_routes(step: Step) -> list[Route]:
    """Return the step's routes that cells can follow. A search cannot afford a quadrature at each point."""
    small = len(step.unknowns) == 1 or sum(size(r.written) for r in step.relations) < _LARGEST_SUBSTITUTED
    routes = step.routes if small and not any(route.may_lose_roots for route in step.routes) else []
    if not routes and len(tear_step(step).torn) == 1:
        routes = [tear_step(step).to_route()]
    slow = any(not route.isolation and needs_quadrature(route.residual, route.unknown) for route in routes)
    return [] if slow else routes


def has_closed_form(step: Step) -> bool:
    """Return whether cells can solve the step by closed forms alone."""
    routes = find_cell_routes(step)
    return bool(routes) and all(route.isolation for route in routes)


class PlanProposer:
    """The source of proposals for the steps of one plan.

    It gathers what speaks against the solutions' being all that there are.
    """

    def __init__(self, proposer: MethodContext, plan: Plan) -> None:
        self.proposer, self.plan = proposer, plan
        self.overflows: list[str] = []
        self.searches: dict[Step, RootFinder] = {}
        self.scanned = self.iterated = False

    def propose(self, step: Step, printer: FormulaPrinter) -> list[Proposal]:
        """Write the cells that solve a step, and return a proposal for each branch, root or Newton run."""
        routes, found = find_cell_routes(step), []
        # Substitution that subtracts can lose a root in rounding, which Newton's method keeps.
        if not routes or (not has_closed_form(step) and len(tear_step(step).torn) > 1):
            self.iterated |= not routes and not step.linear
            for there, converged in self.proposer.get_newton_solver(self.plan, step).write_runs(printer):
                found.append(
                    Proposal(_write_definitions(step, tear_step(step).definitions, there), [converged])
                )
        for route in routes:
            values = (
                self._propose_closed_forms(step, route, printer)
                if route.isolation
                else self._propose_roots(step, route, printer)
            )
            for x, tests in values:
                there = _write_definitions(step, route.substitutions, printer.bind_cells({route.unknown: x}))
                found.append(Proposal(there, tests))
        return found

    def _propose_closed_forms(
        self, step: Step, route: Route, printer: FormulaPrinter
    ) -> Iterator[tuple[str, list[str]]]:
        assert route.isolation
        tests = []
        for pivot in route.isolation.pivots:
            members = [u for u in (pivot[:1] if len(pivot) == 2 else pivot) if u != 0]
            if members and all(map(names_in, members)):
                tests.append(printer.sink.join_parts(",", print_nonzero_tests(members, printer), "OR"))
        is_level_in_parts = any(
            isinstance(node, choice | least) and route.unknown in names_in(node)
            for node in nodes(route.residual)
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

    def _propose_roots(
        self, step: Step, route: Route, printer: FormulaPrinter
    ) -> Iterator[tuple[str, list[str]]]:
        search = self.searches[step] = self.proposer.make_root_finder(
            route.residual, route.unknown, step, printer
        )
        found = search.run()
        self.overflows += found.overflows
        self.scanned |= found.scanned
        for i, root in enumerate(found.roots, 1):
            where = f"of {join_words(step.sources)}, from the sheet Iterations"
            x = printer.sink.put_number(f"{route.unknown}, root {i}", root, where)
            yield x, _print_isolation_tests(search.search.continuous, route.unknown, x, search.printer)


def _print_isolation_tests(residual: Expr, name: str, x: str, printer: FormulaPrinter) -> list[str]:
    """Return tests that the equation fails beside x. Else x is one of many, or is only rounding."""
    sides = []
    for word, sign in (("below", "-"), ("above", "+")):
        beside = printer.sink.put_number(f"    {word}", f"{x}{sign}{_BESIDE}*IF({x}=0,1,ABS({x}))")
        there = printer.bind_cells({name: beside})
        miss = f"ABS({there(residual)})>{print_number(NOISE)}*{there.operand(rounding_scale(residual))}"
        sides.append(printer.sink.put_number("    the equation fails there", f"IF({miss},1,0)"))
    return [f"COUNT({','.join(sides)})>0", f"MIN({','.join(sides)})=1"]


def _write_value(step: Step, name: str, expr: Expr, printer: FormulaPrinter) -> str:
    form, why = remove_singularities(expr), f"{name} = {format_algebra(expr)}"
    cell = printer.sink.put_number(name, printer(form), why)
    if step.bounds[name].low == 0 and any(node.is_Add for node in nodes(expr)):
        near = f"IF(-{cell}<={print_number(NOISE)}*{printer.operand(rounding_scale(form))},0,{cell})"
        return printer.sink.put_number(
            name, f"IF({cell}<0,{near},{cell})", "zero, if only rounding takes it below"
        )
    return cell


def _write_definitions(
    step: Step, definitions: Sequence[tuple[str, Expr]], printer: FormulaPrinter
) -> FormulaPrinter:
    for name, expr in definitions:
        printer = printer.bind_cells({name: _write_value(step, name, expr, printer)})
    return printer
