"""Integrals and limits as the solver takes them: with what varies inside them written out."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import sympy as sp

from ..errors import InputError, join_words
from ..language.dependence import find_subject, variables_in
from ..language.formula import Formula
from ..symbolic.functions import choice, least, limit_of, quadrature
from ..symbolic.isolate import isolate
from ..symbolic.limits import take_limit
from ..symbolic.printing import format_formula
from ..symbolic.trees import (
    Expr,
    build_call,
    build_max,
    collect_terms,
    derivative,
    names_in,
    nodes,
    replace_verbatim,
    substitute,
)
from ..units.variable import Range
from .matching import find_reachable


@dataclass
class EquationContext:
    """The equations of one model, by name. `remarks` gathers what had to be assumed."""

    formulas: Mapping[str, Formula]
    constants: Collection[str]
    bounds: Mapping[str, Range]
    remarks: list[str] = field(default_factory=list)

    def settle(self, name: str, formula: Formula) -> Formula:
        """Return a formula with its integrals and limits as the model's other equations make them."""
        kinds = {node.kind for node in formula.tree.walk()}
        if kinds.isdisjoint(("integral", "limit", "derivative")):
            return formula
        others = replace(self, formulas={n: f for n, f in self.formulas.items() if n != name})
        found = replace(formula, settle=others._settle)
        try:
            return found if found.sides != formula.sides else formula
        except InputError as error:
            raise InputError(f"in {name}: {error}") from None

    def _settle(self, node: Expr) -> Expr:
        body, t, *ends = node.args
        body = self._write_out(body, t)
        if isinstance(node, limit_of):
            return take_limit(body, t, ends[0], self.bounds)
        if any(isinstance(part, quadrature) and t.name in names_in(part) for part in nodes(body)):
            raise InputError("an integrand cannot hold another integral, even by way of another equation")
        return _build_integral(body, t, *ends)

    def _write_out(self, body: Expr, t: Expr) -> Expr:
        running = t.name[:-1]
        trees = {name: formula.tree for name, formula in self.formulas.items()}
        givers = {find_subject(tree, self.constants): name for name, tree in reversed(trees.items())}
        needs = {name: variables_in(trees[giver], self.constants) for name, giver in givers.items() if name}
        needs.pop(running, None)
        for name, tree in trees.items():
            if running not in variables_in(tree.args[0]) and find_subject(tree, self.constants) not in (
                None,
                running,
            ):
                continue
            # The equation ties the running variable to others, and does not say which of them it gives.
            held = variables_in(tree, self.constants)
            tied = [n for n in held if n != running and n in find_reachable(names_in(body), needs)]
            if running not in held or not tied:
                continue
            if len(tied) == 1 and t.name not in names_in(body) and givers.get(tied[0], name) == name:
                needs = {other: used for other, used in needs.items() if givers[other] != name}
                givers[tied[0]], needs[tied[0]] = name, held
                self.remarks.append(f"{tied[0]} is taken to vary with {running}, by {name}")
            elif free := [n for n in tied if n not in needs]:
                self.remarks.append(
                    f"as {running} runs, {join_words(free)} is held fixed, though {name} ties it "
                    f"to {running}; "
                    f"for one to vary, write {name} with it alone on the left"
                )
        moving = {name for name in needs if running in find_reachable([name], needs)}
        for _ in range(len(moving) + 1):
            if not (names := sorted(names_in(body) & moving)):
                return body
            forms = {sp.Symbol(n): self._find_closed_form(n, givers[n], running) for n in names}
            body = replace_verbatim(replace_verbatim(body, forms), {sp.Symbol(running): t})
        raise InputError(f"{names[0]} varies with {running}, but only by way of coupled equations")

    def _find_closed_form(self, name: str, equation: str, running: str) -> Expr:
        formula = self.settle(equation, self.formulas[equation])
        left, right = formula.sides
        if left == sp.Symbol(name) and name not in names_in(right):
            return right
        found = isolate(collect_terms(formula.difference), name, self.bounds[name].low >= 0)
        if not found or len(found.branches) != 1:
            raise InputError(
                f"{name} varies with {running} by {equation}, which gives it in no single formula"
            )
        return found.branches[0]


def _build_integral(body: Expr, t: Expr, start: Expr, end: Expr) -> Expr:
    """Return the integral cut where an `if` changes over, so that each part can be differentiated."""
    switch = next((n for n in nodes(body) if isinstance(n, choice) and t.name in names_in(n.args[0])), None)
    if switch is None:
        return _build_quadrature(body, t, start, end)
    gap = switch.args[0]
    rate = derivative(collect_terms(gap), t.name)
    if not rate.is_Number or rate == 0:
        if names_in(gap) == {t.name}:
            return _build_quadrature(body, t, start, end)
        raise InputError(f"inside an integral, an if must compare {format_formula(t)} itself with a value")
    cut = -substitute(gap, {t: sp.S.Zero}) / rate
    same = [node for node in nodes(body) if isinstance(node, choice) and node.args[0] == gap]
    below, above = (
        replace_verbatim(body, {node: node.args[i] for node in same})
        for i in ((1, 2) if rate > 0 else (2, 1))
    )
    parts = [
        _build_integral(below, t, *(_clip_above(x, cut) for x in (start, end))),
        _build_integral(above, t, *(_clip_below(x, cut) for x in (start, end))),
    ]
    return sp.Add(*parts, evaluate=False)


def _sign_if_infinite(end: Expr) -> int:
    """Return 1 or −1 for an infinite end, and 0 for any other."""
    return int(end == sp.oo) - int(end == -sp.oo)


def _clip_above(end: Expr, cut: Expr) -> Expr:
    if _sign_if_infinite(end):
        return cut if _sign_if_infinite(end) > 0 else end
    return build_call(least, end, cut)


def _clip_below(end: Expr, cut: Expr) -> Expr:
    if _sign_if_infinite(end):
        return end if _sign_if_infinite(end) > 0 else cut
    return build_max(end, cut)


def _build_quadrature(body: Expr, t: Expr, start: Expr, end: Expr) -> Expr:
    if not _sign_if_infinite(start) and not _sign_if_infinite(end):
        return quadrature(body, t, start, end, evaluate=False)
    if _sign_if_infinite(start):
        anchor = sp.S.Zero if _sign_if_infinite(end) else end
        back = sp.Mul(-1, _build_quadrature(body, t, anchor, start), evaluate=False)
        return (
            sp.Add(back, _build_quadrature(body, t, anchor, end), evaluate=False)
            if _sign_if_infinite(end)
            else back
        )
    # By the distance from the start, which the quadrature takes on a logarithmic scale.
    sign = _sign_if_infinite(end)
    outward = replace_verbatim(body, {t: sp.Add(start, sign * t, evaluate=False) if start != 0 else sign * t})
    return sp.Mul(sign, quadrature(outward, t, 0, sp.oo, evaluate=False), evaluate=False)
