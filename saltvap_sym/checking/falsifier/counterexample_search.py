"""Where a conclusion may fail that no draw would hit: at the zeros of its parts, and where enclosures say."""

import numpy as np
import sympy as sp

from ...certify.bisection import bisected, inside
from ...certify.boxes import Boxes
from ...certify.hc4 import hc4
from ...certify.system import System
from ...language.inequalities import find_domain_facts
from ...numeric.arrays import Curve, scalar
from ...numeric.enclosures import FLOAT_ENCLOSURES
from ...numeric.intervals import Interval
from ...numeric.program import Program
from ...planning.plan import Plan
from ...symbolic.algebra import numerator
from ...symbolic.functions import choice, least
from ...symbolic.trees import Expr, collect_terms, names_in, nodes, size
from .states import StateSampler

_TURNING = (sp.Abs, sp.sign, choice, sp.atan, sp.tanh, sp.erf, sp.exp)
_MOST_PROBES, _LARGEST_PROBE = 12, 60
_BEAM, _ROUNDS, _EVERY, _BEST = 400, 90, 15, 3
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
        tuple(r.written for r in states.premises),
        Program(collect_terms(states.sides[0] - states.sides[1])),
    )
    names = [name for name in states.variables if any(name in names_in(e) for e in (*residuals, *miss.exprs))]
    cut = [i for i, name in enumerate(names) if name in plan.given]
    if not cut or not residuals:
        return []
    gives = {step.relations[0].written: step.unknowns[0] for step in plan.steps if len(step.unknowns) == 1}
    ordered = (*gives, *(residual for residual in residuals if residual not in gives))
    tied = [name for name in names if any(name in names_in(residual) for residual in ordered)]
    system, rows = (
        System(ordered, tuple(tied), tuple(map(gives.get, ordered))),
        [names.index(n) for n in tied],
    )
    fixed: dict[str, Interval | Curve] = {
        name: FLOAT_ENCLOSURES.point(scalar(float(value))) for name, value in states.constants.items()
    }
    fixed |= states.measured
    ends = np.clip([states.variables[name].bounds for name in names], -_WIDEST, _WIDEST)
    boxes, found = Boxes(np.zeros(1, np.intp), ends[:, :1], ends[:, 1:]), []
    for turn in range(1, _ROUNDS + 1):
        scores = np.zeros(boxes.low.shape)
        scores[cut[turn % len(cut)]] = 1
        boxes = bisected(boxes, scores, np.ones(len(boxes), np.intp), FLOAT_ENCLOSURES)
        narrowed = hc4(
            system, fixed, boxes.having(Interval(boxes.low[rows], boxes.high[rows])), FLOAT_ENCLOSURES
        )
        boxes.low[rows], boxes.high[rows] = narrowed.low, narrowed.high
        if not len(boxes := boxes.take(~boxes.empty)):
            break
        (gap,) = miss.run(fixed | dict(zip(names, boxes.sides, strict=True)), FLOAT_ENCLOSURES.arithmetic)
        boxes = boxes.take(
            np.argsort(-np.nan_to_num(gap.spread(len(boxes)).magnitude), kind="stable")[:_BEAM]
        )
        if turn % _EVERY == 0:
            middles = inside(boxes.span, FLOAT_ENCLOSURES).T[:_BEST]
            found += [dict(zip(names, map(float, middle), strict=True)) for middle in middles]
    return found
