"""Integrals and limits in cells: in closed form where there is one, and otherwise by quadrature.

The rule is Takahasi and Mori's double exponential one, or Gauss's between the points of a curve. A result
stands only if a coarser rule agrees.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp

from ...numeric.tolerances import CANCELLED, FEW_DIGITS, NOISE
from ...symbolic.functions import CURVE_FUNCTIONS, average, choice, continued, least, quadrature
from ...symbolic.integration import integrate_definite
from ...symbolic.isolate import isolate
from ...symbolic.printing import strip_guards
from ...symbolic.removable import remove_singularities
from ...symbolic.rounding import rounding_scale
from ...symbolic.trees import Expr, collect_terms, names_in, nodes, subtract
from ..workbook.cells import Loop
from .curves import CurveSheet, split_into_segments
from .printer import FormulaPrinter, format_algebra, print_number

_NODES_OF_A_MEAN = 4  # it is needed only close to a 0/0
_TURNING = (sp.Abs, sp.sign, choice, least, sp.tanh, sp.cosh, sp.erf, sp.atan)
_SQUARED = 2e-5  # halving the step of a double exponential rule about squares its error
_DECADES = range(-30, 31)  # among which the bulk of an endless integral is sought


class _QuadratureRule(NamedTuple):
    """A quadrature rule, with a coarser one that checks it.

    The nodes from `fine` on make the rule. The `coarse` first, weighted `factor` times, check it.
    """

    nodes: list[float]
    weights: list[float]
    fine: int
    coarse: int
    factor: int
    tolerance: float  # for the difference between the two, beside the largest term


def _make_trapezoid_rule(
    steps: int, reach: float, node_and_slope: Callable[[float], tuple[float, float]]
) -> _QuadratureRule:
    last = int(reach * steps)
    places = sorted(range(-last, last + 1), key=lambda k: k % 2)
    pairs = [node_and_slope(k / steps) for k in places]
    return _QuadratureRule(
        [x for x, _ in pairs], [w / steps for _, w in pairs], 0, sum(k % 2 == 0 for k in places), 2, _SQUARED
    )


def _make_gauss_rule(coarse: int, fine: int) -> _QuadratureRule:
    places, weights = np.concatenate([np.polynomial.legendre.leggauss(n) for n in (coarse, fine)], axis=1)
    return _QuadratureRule(list((1 + places) / 2), list(weights / 2), coarse, coarse, 1, 10 * FEW_DIGITS)


def _tanh_sinh(t: float) -> tuple[float, float]:
    """Return the tanh-sinh rule's node at t, and its slope.

    The node is the share of the way from the nearer end, and is negative if that is the far one.
    """
    u = math.pi / 2 * math.sinh(t)
    return math.copysign(1 / (1 + math.exp(2 * abs(u))), -t), math.pi / 4 * math.cosh(t) / math.cosh(u) ** 2


def _exp_sinh(t: float) -> tuple[float, float]:
    return math.exp(math.sinh(t)), math.exp(math.sinh(t)) * math.cosh(t)


_FINITE, _ENDLESS = _make_trapezoid_rule(24, 3.75, _tanh_sinh), _make_trapezoid_rule(28, 4.5, _exp_sinh)
_ON_A_SEGMENT = _make_gauss_rule(10, 16)


@lru_cache(maxsize=1_000)
def _find_closed_form(integral: Expr) -> Expr | None:
    body, t, start, end = integral.args
    if end == sp.oo or body.has(*CURVE_FUNCTIONS, continued):
        return None
    found = integrate_definite(collect_terms(body), t, start, end)
    return None if found is None else remove_singularities(found)


def needs_quadrature(expr: Expr, name: str) -> bool:
    """Return whether each value of `name` takes a quadrature of its own."""
    integrals = (node for node in nodes(expr) if isinstance(node, quadrature) and name in names_in(node))
    return any(_find_closed_form(node) is None and split_into_segments(node) is None for node in integrals)


class CalculusPrinter:
    """The printer of the nodes that Excel has no function for: integrals, limits and measured curves."""

    def __init__(self, curves: CurveSheet) -> None:
        self.curves = curves

    def __call__(self, expr: Expr, printer: FormulaPrinter) -> str:
        if isinstance(expr, continued):
            return _print_removable_singularity(expr, printer)
        if isinstance(expr, average):
            return _print_mean(expr, printer)
        if not isinstance(expr, quadrature):
            return self.curves.print_interpolation(expr, printer)
        if (closed := _find_closed_form(expr)) is not None:
            return printer(closed)
        if segments := split_into_segments(expr):
            return self.curves.print_integral(segments, expr.args[2], expr.args[3], printer)
        body, t, start, end = expr.args
        factor, body = body.as_independent(t, as_Add=False)
        first, cuts, sink = printer.cell(start), self._find_cuts(body, t, printer), printer.sink
        if end == sp.oo:
            farthest = sink.join_parts(",", [first, *(f"IFERROR({cut}+0,{first})" for cut in cuts)], "MAX")
            last = sink.put_number("start of the tail", farthest)
            total = _integrate_to_infinity(body, t, printer, last)
            total += f"+{_integrate_piecewise(body, t, printer, (first, last), cuts)}" if cuts else ""
        else:
            last = printer.cell(end)
            total = (
                _integrate_piecewise(body, t, printer, (first, last), cuts)
                if cuts
                else _integrate_finite(body, t, printer, first, last)
            )
        return total if factor == 1 else f"IF({printer.cell(factor)}=0,0,{printer.cell(factor)}*({total}))"

    def _find_cuts(self, body: Expr, t: Expr, printer: FormulaPrinter) -> list[str]:
        """Return the cells of the points where the integrand may have a kink, a step or a narrow peak.

        The nodes crowd toward each cut.
        """
        found = []
        for node in nodes(body):
            if isinstance(node, CURVE_FUNCTIONS) and node.args[1] == t:
                found += self.curves.knots(node.args[0].name)
            elif (isinstance(node, _TURNING) or (node.is_Pow and node.exp in (2, -2))) and node.args[0].has(
                t
            ):
                zeros = isolate(
                    collect_terms(subtract(*node.args) if isinstance(node, least) else node.args[0]), t.name
                )
                places = (strip_guards(x) for x in (zeros.branches if zeros else ()))
                found += [printer.cell(x) for x in places if x != 0 or not node.is_Pow]
        return list(dict.fromkeys(found))


def _integrate_piecewise(
    body: Expr, t: Expr, printer: FormulaPrinter, ends: tuple[str, str], cuts: list[str]
) -> str:
    start, end = ends
    marks = Loop(printer.sink, "Where an integral is cut", len(cuts) + 2)
    mark = marks.put_each(
        "cut", [*ends, *(f"IFERROR(MEDIAN({start},{end},{cut}+0),{start})" for cut in cuts)]
    )
    marks.close()
    pieces, every = (
        Loop(printer.sink, "An integral, piece by piece", len(cuts) + 1),
        marks.at(marks.column_range(mark)),
    )
    low, high = (
        pieces.put_number(word, f"SMALL({every},{pieces.turn}+{i})") for i, word in enumerate(("from", "to"))
    )
    parts = pieces.column_range(
        pieces.put_number("part", _integrate_finite(body, t, printer.bind_cells({}, pieces), low, high))
    )
    pieces.close()
    return pieces.at(f"IF(COUNT({parts})={pieces.turns},SUM({parts}),NA())*SIGN({end}-{start})")


def _integrate_finite(body: Expr, t: Expr, printer: FormulaPrinter, start: str, end: str) -> str:
    way = printer.sink.put_number("length of the way", f"{end}-{start}")
    rule = _ON_A_SEGMENT if any(node.has(t) for node in body.atoms(*CURVE_FUNCTIONS)) else _FINITE
    places = [f"{start if share > 0 else end}+{way}*{print_number(share)}" for share in rule.nodes]
    return f"IF({way}=0,0,{way}*{_sum_quadrature(body, t, printer, places, rule)})"


def _integrate_to_infinity(body: Expr, t: Expr, printer: FormulaPrinter, start: str) -> str:
    """Return the formula of an integral from `start` to infinity.

    The nodes lie around the distance that adds most, to the nearest power of ten.
    """
    probes = Loop(printer.sink, f"Where the integral of {format_algebra(body)} lies", len(_DECADES))
    x = probes.put_each("distance", (print_number(10.0**power) for power in _DECADES))
    there = printer.bind_cells({t.name: probes.put_number(t.name, f"{start}+{x}")}, probes)
    weights = probes.column_range(probes.put_number("weight", f"{x}*ABS({there(body)})"))
    probes.close()
    scale = printer.sink.put_number(
        "scale of an integral",
        probes.at(f"INDEX({probes.column_range(x)},MATCH(MAX({weights}),{weights},0))"),
    )
    places = [f"{start}+{scale}*{print_number(x)}" for x in _ENDLESS.nodes]
    return f"{scale}*{_sum_quadrature(body, t, printer, places, _ENDLESS)}"


def _sum_quadrature(
    body: Expr, t: Expr, printer: FormulaPrinter, places: list[str], rule: _QuadratureRule
) -> str:
    """Return the cell with a rule's weighted sum, which has no number unless the coarser rule agrees.

    A node with no value counts as zero, as where a tail overflows. If it matters, the rules differ.
    """
    loop = Loop(printer.sink, f"The integral of {format_algebra(body)}", len(places))
    height = printer.bind_cells({t.name: loop.put_each(t.name, places)}, loop).operand(body)
    part = loop.put_each(
        "weighted integrand", (f"{height}*{print_number(weight)}" for weight in rule.weights)
    )
    loop.close()
    fine, coarse = (
        loop.at(loop.column_range(part, rule.fine)),
        loop.at(loop.column_range(part, 0, rule.coarse)),
    )
    gap, largest = f"ABS(SUM({fine})-{rule.factor}*SUM({coarse}))", f"MAX(MAX({fine}),-MIN({fine}))"
    # If an exponential has underflowed at every node, they may all have missed its peak.
    agree = (
        f"{gap}{'<' if body.has(sp.exp) and rule is _ENDLESS else '<='}"
        f"{print_number(rule.tolerance)}*{largest}"
    )
    sound = f"AND(COUNT({fine})>{len(places) // 3},{agree})"
    return printer.sink.put_number("quadrature", f"IF({sound},SUM({fine}),NA())")


def _print_removable_singularity(expr: Expr, printer: FormulaPrinter) -> str:
    """Return the formula of a 0/0 that has a limit.

    It takes the regular form wherever the written one has no digit that says otherwise.
    """
    written, regular, _, *parts = expr.args
    plain, other = printer.cell(written, "as it is written"), printer.cell(regular, "without its 0/0")
    agree = f"ABS({plain}-{other})<={print_number(NOISE)}*{printer.operand(rounding_scale(written))}"
    near = (
        f"ABS({printer(u)})<={print_number(CANCELLED)}*{printer.operand(rounding_scale(u))}" for u in parts
    )
    return f"IF(IF(ISNUMBER({plain}),IFERROR({agree},FALSE),OR({','.join(near)})),{other},{plain})+0"


@cache
def _gauss_jacobi(a: float, b: float) -> list[tuple[float, float]]:
    context = mpmath.MPContext()
    context.dps = 30
    places, weights = context.gauss_quadrature(_NODES_OF_A_MEAN, "jacobi", b - 1, a - 1)
    return [(float((1 + x) / 2), float(w / sum(weights))) for x, w in zip(places, weights, strict=True)]


def _print_mean(expr: Expr, printer: FormulaPrinter) -> str:
    body, t, start, end, a, b = expr.args
    first, way, terms = printer.cell(start), printer.cell(subtract(end, start)), []
    for share, weight in _gauss_jacobi(float(a), float(b)):
        x = printer.sink.put_number("node of a mean", f"{first}+{way}*{print_number(share)}")
        terms.append(f"{print_number(weight)}*{printer.bind_cells({t.name: x}).operand(body)}")
    return "+".join(terms)
