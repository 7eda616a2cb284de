"""Why a step has no solution, as a sentence that cells put together."""

from collections.abc import Sequence

from ...errors import join_words
from ...numeric.tolerances import FEW_DIGITS
from ...planning.plan import Plan, Step
from ...planning.tearing import count_occurrences
from ...symbolic.functions import quadrature, within
from ...symbolic.isolate import isolate
from ...symbolic.printing import strip_guards
from ...symbolic.removable import remove_singularities
from ...symbolic.trees import Expr, derivative, names_in, size
from ...units.variable import Range
from ..formulas.calculus import needs_quadrature
from ..formulas.printer import FormulaPrinter, print_number, quote_text
from ..formulas.quantities import from_si, print_as_text, print_range_tests
from ..workbook.cells import Loop, nest_ifs
from .proposals import MethodContext, PlanProposer, find_cell_routes, has_closed_form

_OPENING = "No solution found within the bounds"
_LARGEST = 200  # nodes of an equation whose reach is worked out
_FAR = 70  # decades; an extreme that lies only beyond is no limit


def print_plain_reason(step: Step) -> str:
    """Return the quoted sentence that a step has no solution, without any numbers."""
    equations, unknowns = join_words(step.sources), join_words(step.unknowns)
    if not step.unknowns:
        return quote_text(f"The values contradict {equations}.")
    if any(relation.written.has(quadrature) for relation in step.relations):
        return quote_text(
            f"No solution was found for {unknowns} in {equations}, or an integral is too hard for cells."
        )
    if not find_cell_routes(step) and not step.linear:
        return quote_text(f"No solution was found for {unknowns} in {equations}, though one may exist.")
    return quote_text(
        f"{_OPENING}: {equations} {'do' if step.sources[1:] else 'does'} not fix {unknowns} here."
    )


def print_full_reason(
    proposals: PlanProposer, step: Step, before: FormulaPrinter, tried: Sequence[FormulaPrinter]
) -> str:
    """Return the formula of why a step has no solution.

    Where it can, it gives the value that is out of bounds, or how far an input can go.
    """
    routes, sink, faults = find_cell_routes(step), before.sink, []
    closed = has_closed_form(step)
    if len(routes) == 1:
        branches = routes[0].isolation.branches if routes[0].isolation else ()
        if len(branches) != 1 or branches[0].has(within):
            faults += _explain_unreachable_input(proposals, step, before)
    if closed and len(step.unknowns) == 1 and step.bounds[name := step.unknowns[0]] != Range():
        unit, bounds = proposals.proposer.starts.design.question.unit(name), step.bounds[name]
        for x in (printer.cells[name] for printer in tried[:2]):
            value = print_as_text(
                sink.put_number("    in its unit", from_si(x, unit)), quote_text(f" {unit.text}".rstrip())
            )
            opening = quote_text(f"{_OPENING}: {join_words(step.sources)} gives {name} = ")
            outside = f"AND(ISNUMBER({x}),NOT(AND({','.join(print_range_tests(x, bounds))})))"
            faults.append(
                (
                    outside,
                    f"{opening}&{value}&{quote_text(f', but it must be {bounds.format_limits(unit)}.')}",
                )
            )
    if not faults:
        return print_plain_reason(step)
    return sink.put("if this step has no solution", nest_ifs([*faults, ("TRUE", print_plain_reason(step))]))


def _isolate_input(proposer: MethodContext, plan: Plan, step: Step) -> tuple[str, Expr] | None:
    """Return an input and its formula in the unknown, or None.

    A typed one comes first, and then the least entangled.
    """
    (route,), design = find_cell_routes(step), proposer.starts.design
    if size(route.residual) > _LARGEST or needs_quadrature(route.residual, route.unknown):
        return None
    names = [name for name in step.inputs if name in design.problem.variables and name not in design.chosen]
    feeding = {name for other in plan.upstream(step) if other is not step for name in other.inputs}
    sides = {side.name for r in step.relations if r.formula for side in r.formula.sides if side.is_Symbol}
    names.sort(
        key=lambda name: (name not in sides, name not in plan.given, count_occurrences(route.residual, name))
    )
    for name in [name for name in names if name not in feeding][:3]:
        found = isolate(route.residual, name, step.bounds[name].low >= 0)
        if found and len(found.branches) == 1 and route.unknown in names_in(found.branches[0]):
            return name, strip_guards(found.branches[0])
    return None


def _explain_unreachable_input(
    proposals: PlanProposer, step: Step, printer: FormulaPrinter
) -> list[tuple[str, str]]:
    if not (graph := _isolate_input(proposer := proposals.proposer, proposals.plan, step)):
        return []
    (name, expr), unknown, sink = graph, find_cell_routes(step)[0].unknown, printer.sink
    search = proposals.searches.get(step)
    # The search's own turning points serve, unless they move with the input.
    if not search or name in names_in(derivative(find_cell_routes(step)[0].residual, unknown)):
        search = proposer.make_root_finder(expr, unknown, step, printer).write_turning_points()
    points = search.list_scan_points()
    loop = Loop(sink, f"How far {name} can go, as {unknown} runs", len(points))
    x = loop.put_each(unknown, points)
    height = loop.put_number(name, search.bind_unknown(x, loop)(remove_singularities(expr)))
    near = loop.put_number("unless far out", f"IF(IFERROR(ABS(LOG10(ABS({x}))),0)<{_FAR},{height},NA())")
    loop.close()
    every, modest = loop.at(loop.column_range(height)), loop.at(loop.column_range(near))
    unit, faults = proposer.starts.design.question.unit(name), []
    about = "about " if search.found.scanned else ""
    for function, sign, words in (("MAX", ">", "at most"), ("MIN", "<", "no less than")):
        limit, asked = f"{function}({every})", printer.cells[name]
        settled = f"ABS({limit}-{function}({modest}))<={print_number(FEW_DIGITS)}*(ABS({limit})+ABS({asked}))"
        test = sink.put_test(
            f"    {name} is beyond reach", [f"COUNT({every})>1", settled, f"{asked}-{limit}{sign}0"]
        )
        # What is left of a limit of zero, far out, is shown as zero.
        shown = f"IF(ABS({limit})<{print_number(10.0**-_FAR)},0,{limit})"
        value = print_as_text(
            sink.put_number("    its limit", from_si(shown, unit)), quote_text(f" {unit.text}".rstrip())
        )
        opening = f"{_OPENING}: with the other values as they are, {name} can reach {words} {about}"
        faults.append((test, f'{quote_text(opening)}&{value}&"."'))
    return faults
