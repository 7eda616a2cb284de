"""Where a conclusion may fail that no draw would hit: at the zeros of its parts, and where enclosures say."""

import numpy as np
import sympy as sp

from ...certify.boxes import Box, cut_box
from ...certify.kernel.bisection import OFF_MIDDLE, find_inner_point
from ...certify.search import contract_boxes
from ...certify.system import Equation, System
from ...language.inequalities import find_domain_facts
from ...numeric.arrays import Curve
from ...numeric.backends import FLOATS
from ...numeric.kernel.intervals import CONTINUOUS, Interval, point
from ...numeric.tape import make_intervals
from ...planning.plan import Plan
from ...symbolic.algebra import numerator
from ...symbolic.functions import choice, least
from ...symbolic.lowering import lower, make_tape
from ...symbolic.metering import pause_counting
from ...symbolic.trees import Expr, collect_terms, names_in, nodes, size
from .states import StateSampler

_TURNING = (sp.Abs, sp.sign, choice, sp.atan, sp.tanh, sp.erf, sp.exp)
_MOST_PROBES, _LARGEST_PROBE = 12, 60
_BEAM, _ROUNDS, _EVERY, _BEST = 64, 90, 15, 3
_WIDEST = 1e30


def find_probes(states: StateSampler) -> list[Expr]:
    """Return expressions at whose zeros something happens: kinks, poles, domain edges and common factors."""
    exprs = [*states.sides, *(relation.written for relation in states.premises)]
    found = [node.args[0] for node in nodes(*exprs) if isinstance(node, _TURNING)]
    found += [node.args[0] - node.args[1] for node in nodes(*exprs) if isinstance(node, least)]
    found += [gap for expr in exprs for gap, _ in find_domain_facts(expr)]
    for relation in states.premises:
        if size(relation.residual) < _LARGEST_PROBE and not relation.residual.has(sp.Float):
            top = numerator(relation.residual, min(relation.names))
            found += sp.Mul.make_args(sp.factor(top)) if top.is_polynomial() else ()
    cores = (core for expr in found for core in _split_bases(collect_terms(expr)))
    useful = (
        u for u in cores if names_in(u) and names_in(u) <= states.variables.keys() | states.fixed.keys()
    )
    return [u for u in dict.fromkeys(useful) if size(u) < _LARGEST_PROBE and not u.is_Symbol][:_MOST_PROBES]


def _split_bases(expr: Expr) -> list[Expr]:
    """Return the bases of an expression's factors, on each side of its choices."""
    if isinstance(expr, choice):
        return _split_bases(expr.args[2]) + _split_bases(expr.args[1])
    if expr.is_Mul:
        return [core for arg in expr.args for core in _split_bases(arg)]
    return _split_bases(expr.base) if expr.is_Pow and expr.exp.is_Number else [expr]


def search_by_enclosures(states: StateSampler, plan: Plan) -> list[dict[str, float]]:
    """Return values for the drawn variables, from the boxes in which the two sides may differ most.

    The premises narrow each box. As the boxes shrink, an enclosure stays wide only around a real difference.
    """
    residuals, miss = (
        [r.written for r in states.premises],
        make_tape(collect_terms(states.sides[0] - states.sides[1])),
    )
    names = [n for n in states.variables if n in miss.names or any(n in names_in(r) for r in residuals)]
    if not (drawn := [name for name in names if name in plan.given]) or not residuals:
        return []
    gives = {step.relations[0].written: step.unknowns[0] for step in plan.steps if len(step.unknowns) == 1}
    ordered = dict.fromkeys([*gives, *residuals])
    system = System([Equation(lower(residual), gives.get(residual)) for residual in ordered], names)
    fixed: dict[str, Interval | Curve] = {
        name: point(float(value)) for name, value in states.constants.items()
    }
    fixed |= states.measured
    ends = np.clip([states.variables[name].bounds for name in system.unknowns], -_WIDEST, _WIDEST).tolist()
    boxes: list[Box] = [tuple((low, high, CONTINUOUS) for low, high in ends)]
    found = []
    with pause_counting():  # the rounds bound this work
        for turn in range(1, _ROUNDS + 1):
            across = system.unknowns.index(drawn[turn % len(drawn)])
            if not (
                boxes := contract_boxes(
                    system, fixed, FLOATS, [half for box in boxes for half in cut_box(box, across)]
                )
            ):
                break
            sides = (make_intervals(low, high) for low, high, _ in np.array(boxes).transpose(1, 2, 0))
            (gap,) = miss.enclose_rows(
                {**fixed, **dict(zip(system.unknowns, sides, strict=True))}, len(boxes)
            )
            sizes = np.nan_to_num(np.maximum(gap["high"], -gap["low"]))
            boxes = [boxes[i] for i in np.argsort(-sizes, kind="stable")[:_BEAM]]
            for box in boxes[:_BEST] if turn % _EVERY == 0 else ():
                found.append(
                    {
                        n: find_inner_point(side, OFF_MIDDLE)
                        for n, side in zip(system.unknowns, box, strict=True)
                    }
                )
    return found
