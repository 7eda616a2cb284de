"""The tests that a candidate must pass, and the cautions that may apply, with the engine's tolerances."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from ...errors import join_words
from ...language.formula import Formula
from ...model.explain.cautions import Caution
from ...numeric.tolerances import CONSISTENT, EPSILON, FEW_DIGITS, NOISE
from ...planning.plan import Step
from ...symbolic.functions import choice, continued, lying_between, x_log_x
from ...symbolic.rounding import absolute_value, rounding_scale
from ...symbolic.trees import Expr, derivative, divisors_in, nodes
from ...units.variable import SLACK
from .curves import CurveSheet
from .printer import FormulaPrinter, print_number, quote_text
from .quantities import print_range_tests

_SATISFIED = CONSISTENT / 10  # a solution's residual, beside its terms


@dataclass(frozen=True)
class CellWarning:
    """A caution in cells. `test` gives the formula that is true where it applies."""

    test: Callable[[FormulaPrinter], str]
    text: str
    outside: bool  # of a fitted range, which counts for more than a note


def print_condition(condition: Formula, printer: FormulaPrinter) -> list[str]:
    """Return a test for each comparison in a condition.

    As in the engine, sides that differ only by rounding count as equal.
    """
    tests = []
    for sign, sides in zip(condition.signs, pairwise(map(printer.operand, condition.sides)), strict=True):
        a, b = sides[::-1] if sign[0] == ">" else sides
        gaps = {"!=": f"ABS({b}-{a})>", "=": f"ABS({b}-{a})<="}
        gap = gaps.get(sign, f"{b}-{a}>=-" if sign[1:] else f"{b}-{a}>")
        tests.append(f"{gap}{print_number(SLACK)}*ABS({b})")
    return tests


def make_cell_warning(caution: Caution, curves: CurveSheet, only: str = "") -> CellWarning:
    """Return a caution of the engine as a test and a text in cells.

    `only` is a further test that must be true.
    """

    def test(printer: FormulaPrinter) -> str:
        if caution.when:
            tests = [test for when in caution.when for test in print_condition(when, printer)]
            return f"AND({','.join(filter(None, [only, *tests]))})"
        if caution.name:
            return f"NOT(AND({','.join(print_range_tests(printer.cells[caution.name], caution.span))}))"
        xs, slack = curves.column_range(caution.curve, "x"), print_number(SLACK)
        ends = (
            f"{x}+ABS({x})*{slack}<MIN({xs}),{x}-ABS({x})*{slack}>MAX({xs})"
            for x in map(printer.cell, caution.points)
        )
        return f"OR({','.join(ends)})"

    # The points can be edited, so their range is not spelt out.
    text = caution.text.rpartition(",")[0] if caution.curve else caution.text
    text = f"T{text[1:]}" if text.startswith("the ") else text
    return CellWarning(test, quote_text(text.rstrip(".") + ". "), not caution.when)


def print_step_checks(step: Step, printer: FormulaPrinter) -> tuple[list[str], str]:
    """Return the tests of a step's bounds and equations as written, and a test that few digits are sure.

    The last is empty where it does not apply.
    """
    sink, tolerance = printer.sink, print_number(_SATISFIED if step.unknowns else CONSISTENT)
    tests = [
        test for name in step.unknowns for test in print_range_tests(printer.cells[name], step.bounds[name])
    ]
    rough = ""
    for relation in step.relations:
        residual = relation.continuous
        miss = sink.put_number(
            f"    miss in {join_words(relation.sources)}", printer(residual), "left side less right side"
        )
        size = sink.put_number("    size of its terms", printer(rounding_scale(residual)))
        tests += [
            f"ABS({miss})<={tolerance}*{size}",
            *print_nonzero_tests(_find_unguarded_divisors(residual), printer),
        ]
        if len(step.unknowns) == 1 and any(node.is_Add for node in nodes(*relation.written.args)):
            x, slope = printer.cells[step.unknowns[0]], derivative(relation.written, step.unknowns[0])
            error, effect = (
                f"{print_number(EPSILON / FEW_DIGITS)}*{size}",
                printer.operand(absolute_value(slope)),
            )
            rough = f"IFERROR(AND({x}<>0,{error}>ABS({x})*{effect}),FALSE)"
    return tests, rough


@lru_cache(maxsize=1_000)
def _find_unguarded_divisors(expr: Expr) -> tuple[Expr, ...]:
    """Return the divisors, but not those of a 0/0 that has a limit, or of a side that may not be taken."""
    guarded = (node for node in nodes(expr) if isinstance(node, continued | lying_between | x_log_x | choice))
    inside = {divisor for node in guarded for divisor in divisors_in(node)}
    return tuple(u for u in divisors_in(expr) if u not in inside and not u.is_Symbol)


def print_nonzero_tests(divisors: Iterable[Expr], printer: FormulaPrinter) -> list[str]:
    """Return a test for each divisor that it is more than rounding.

    A divisor that is only rounding gives a pole, or a root that is only rounding.
    """
    return [
        f"ABS({printer(u)})>{print_number(10 * NOISE)}*{printer.operand(rounding_scale(u))}"
        for u in dict.fromkeys(divisors)
    ]
