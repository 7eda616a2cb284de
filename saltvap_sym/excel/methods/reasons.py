"""Why a step has no solution, as a sentence that cells put together."""

from collections.abc import Sequence

from ...errors import listed
from ...numeric.tolerances import FEW_DIGITS
from ...planning.plan import Plan, Step
from ...planning.tearing import occurrences
from ...symbolic.functions import quadrature, within
from ...symbolic.isolate import isolate
from ...symbolic.printing import unguarded
from ...symbolic.removable import with_limits
from ...symbolic.trees import Expr, derivative, names_in, size
from ...units.variable import Range
from ..formulas.calculus import needs_quadrature
from ..formulas.printer import Printer, number, quoted
from ..formulas.quantities import from_si, in_words, within_range
from ..workbook.cells import Loop, nested
from .proposals import Proposals, Proposer, is_closed, routes_of

_OPENING = "No solution found within the bounds"
_LARGEST = 200  # nodes of an equation whose reach is worked out
_FAR = 70  # decades; an extreme that lies only beyond is no limit


def plain_reason(step: Step) -> str:
    """Return the quoted sentence that a step has no solution, without any numbers."""
    equations, unknowns = listed(step.sources), listed(step.unknowns)
    if not step.unknowns:
        return quoted(f"The values contradict {equations}.")
    if any(relation.written.has(quadrature) for relation in step.relations):
        return quoted(
            f"No solution was found for {unknowns} in {equations}, or an integral is too hard for cells."
        )
    if not routes_of(step) and not step.linear:
        return quoted(f"No solution was found for {unknowns} in {equations}, though one may exist.")
    return quoted(f"{_OPENING}: {equations} {'do' if step.sources[1:] else 'does'} not fix {unknowns} here.")


def full_reason(proposals: Proposals, step: Step, before: Printer, tried: Sequence[Printer]) -> str:
    """Return the formula of why a step has no solution.

    Where it can, it gives the value that is out of bounds, or how far an input can go.
    """
    routes, sink, faults = routes_of(step), before.sink, []
    closed = is_closed(step)
    if len(routes) == 1:
        branches = routes[0].isolation.branches if routes[0].isolation else ()
        if len(branches) != 1 or branches[0].has(within):
            faults += _explain_unreachable_input(proposals, step, before)
    if closed and len(step.unknowns) == 1 and step.bounds[name := step.unknowns[0]] != Range():
        unit, bounds = proposals.proposer.starts.design.question.unit(name), step.bounds[name]
        for x in (printer.cells[name] for printer in tried[:2]):
            value = in_words(
                sink.number("    in its unit", from_si(x, unit)), quoted(f" {unit.text}".rstrip())
            )
            opening = quoted(f"{_OPENING}: {listed(step.sources)} gives {name} = ")
            outside = f"AND(ISNUMBER({x}),NOT(AND({','.join(within_range(x, bounds))})))"
            faults.append((outside, f"{opening}&{value}&{quoted(f', but it must be {bounds.text(unit)}.')}"))
    if not faults:
        return plain_reason(step)
    return sink.put("if this step has no solution", nested([*faults, ("TRUE", plain_reason(step))]))


def _isolate_input(proposer: Proposer, plan: Plan, step: Step) -> tuple[str, Expr] | None:
    """Return an input and its formula in the unknown, or None.

    A typed one comes first, and then the least entangled.
    """
    (route,), design = routes_of(step), proposer.starts.design
    if size(route.residual) > _LARGEST or needs_quadrature(route.residual, route.unknown):
        return None
    names = [name for name in step.inputs if name in design.problem.variables and name not in design.chosen]
    feeding = {name for other in plan.upstream(step) if other is not step for name in other.inputs}
    sides = {side.name for r in step.relations if r.formula for side in r.formula.sides if side.is_Symbol}
    names.sort(
        key=lambda name: (name not in sides, name not in plan.given, occurrences(route.residual, name))
    )
    for name in [name for name in names if name not in feeding][:3]:
        found = isolate(route.residual, name, step.bounds[name].low >= 0)
        if found and len(found.branches) == 1 and route.unknown in names_in(found.branches[0]):
            return name, unguarded(found.branches[0])
    return None


def _explain_unreachable_input(proposals: Proposals, step: Step, printer: Printer) -> list[tuple[str, str]]:
    if not (graph := _isolate_input(proposer := proposals.proposer, proposals.plan, step)):
        return []
    (name, expr), unknown, sink = graph, routes_of(step)[0].unknown, printer.sink
    search = proposals.searches.get(step)
    # The search's own turning points serve, unless they move with the input.
    if not search or name in names_in(derivative(routes_of(step)[0].residual, unknown)):
        search = proposer.search(expr, unknown, step, printer).separated()
    points = search.landmarks()
    loop = Loop(sink, f"How far {name} can go, as {unknown} runs", len(points))
    x = loop.each(unknown, points)
    height = loop.number(name, search.at(x, loop)(with_limits(expr)))
    near = loop.number("unless far out", f"IF(IFERROR(ABS(LOG10(ABS({x}))),0)<{_FAR},{height},NA())")
    loop.close()
    every, modest = loop.at(loop.whole(height)), loop.at(loop.whole(near))
    unit, faults = proposer.starts.design.question.unit(name), []
    about = "about " if search.found.scanned else ""
    for function, sign, words in (("MAX", ">", "at most"), ("MIN", "<", "no less than")):
        limit, asked = f"{function}({every})", printer.cells[name]
        settled = f"ABS({limit}-{function}({modest}))<={number(FEW_DIGITS)}*(ABS({limit})+ABS({asked}))"
        test = sink.test(
            f"    {name} is beyond reach", [f"COUNT({every})>1", settled, f"{asked}-{limit}{sign}0"]
        )
        # What is left of a limit of zero, far out, is shown as zero.
        shown = f"IF(ABS({limit})<{number(10.0**-_FAR)},0,{limit})"
        value = in_words(sink.number("    its limit", from_si(shown, unit)), quoted(f" {unit.text}".rstrip()))
        opening = f"{_OPENING}: with the other values as they are, {name} can reach {words} {about}"
        faults.append((test, f'{quoted(opening)}&{value}&"."'))
    return faults
