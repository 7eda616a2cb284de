"""Carry the inputs' standard uncertainties to the results, to first order, as the engine does."""

from collections.abc import Collection, Mapping

from ...planning.plan import Plan
from ...symbolic.removable import remove_singularities
from ...symbolic.trees import Expr, size
from ..formulas.printer import FormulaPrinter
from ..workbook.cells import NONE
from .sensitivities import Sensitivities, apply_chain_rule, solve_linear_system
from .torn_steps import tear_step

_MOST_MOVES = 6_000  # inputs times unknowns
_MOST_TORN = 12
_LARGEST_WITH_LIMITS = 60  # nodes; the slope of a limit is long


def propagate_uncertainty(
    plan: Plan, printer: FormulaPrinter, std_devs: Mapping[str, str], wanted: Collection[str]
) -> dict[str, str]:
    """Return the cell with the standard uncertainty of each wanted name, or "none" for too large a plan.

    `printer` has one solution. The inputs are taken to be independent.
    """
    sensitivities, sink = (
        {name: {name: cell} for name, cell in std_devs.items() if name in plan.known},
        printer.sink,
    )
    steps = [step for step in plan.steps if step.unknowns]
    unknowns = sum(len(step.unknowns) for step in steps)
    if len(sensitivities) * unknowns > _MOST_MOVES or any(
        tear_step(step).torn[_MOST_TORN:] for step in steps
    ):
        return dict.fromkeys(wanted, NONE)
    for step in (step for step in steps if any(sensitivities.get(name) for name in step.inputs)):
        torn, definitions, residuals = tear_step(step)
        if torn:
            cells = {name: printer.cells[name] for name in torn}
            sizes = {
                name: sink.put_number(f"size of {name}", f"IF({x}=0,1,ABS({x}))") for name, x in cells.items()
            }
            trial = sensitivities | {name: {name: cell} for name, cell in sizes.items()}
            _differentiate_definitions(definitions, printer, trial)
            rows = [
                apply_chain_rule(_add_limits_if_small(residual), "a residual", printer, trial)
                for residual in residuals
            ]
            for name, shares in solve_linear_system(sink, rows, torn).items():
                sensitivities[name] = {
                    cause: sink.put_number(
                        f"{name} moves with {cause}", f"IF({std_devs[cause]}=0,0,{sizes[name]}*{share})"
                    )
                    for cause, share in shares.items()
                }
        _differentiate_definitions(definitions, printer, sensitivities)
    squares = {
        name: sink.join_parts("+", (f"{cell}^2" for cell in sensitivities.get(name, {}).values()))
        for name in wanted
    }
    return {
        name: sink.put_number(f"uncertainty of {name}", f"SQRT({total or 0})")
        for name, total in squares.items()
    }


def _differentiate_definitions(
    definitions: tuple[tuple[str, Expr], ...],
    printer: FormulaPrinter,
    sensitivities: dict[str, Sensitivities],
) -> None:
    for name, expr in definitions:
        sensitivities[name] = apply_chain_rule(_add_limits_if_small(expr), name, printer, sensitivities)


def _add_limits_if_small(expr: Expr) -> Expr:
    return remove_singularities(expr) if size(expr) <= _LARGEST_WITH_LIMITS else expr
