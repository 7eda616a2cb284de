"""Infer what a sheet's variables are likely to mean, where their declarations leave it open."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

from ...language.syntax import Node
from ...units.plausibility import Doubt
from ...units.unit import TEMPERATURE
from ...units.variable import Variable

_NAMED_AS_DIFFERENCE = re.compile(
    r"(?:d|D_?|[Δδ]_?|(?i:delta|del)_?)(?:T|t(?![a-z])|θ|theta)|(?i:lmtd|bpe|bpr)$"
)
_DESCRIBED_AS_DIFFERENCE = re.compile(
    r"(?i)^(?:[\w-]+ ){0,4}(?:difference|rise|drop|change|elevation|depression|lowering|superheat|approach|"
    r"(?:sub|under|super)cooling)\b(?! (?:temperature|point))"
)


def annotate_variables(
    variables: Mapping[str, Variable], stated: Collection[str], equations: Iterable[Node]
) -> dict[str, Variable]:
    """Return the variables, each with any sign that it is a temperature difference, and its counterpart.

    `stated` are the variables that say whether they are differences.
    """
    doubts = _find_likely_differences(variables, stated, equations)
    return {
        name: replace(
            variable, as_temperature=doubts.get(name), counterpart=_find_counterpart(variable, variables)
        )
        for name, variable in variables.items()
    }


def _find_counterpart(variable: Variable, variables: Mapping[str, Variable]) -> str:
    if not variable.per or not variable.basis:
        return ""
    others = [
        v.name for v in variables.values() if v.basis == variable.basis and v.per not in ("", variable.per)
    ]
    return others[0] if others else ""


def _find_likely_differences(
    variables: Mapping[str, Variable], stated: Collection[str], equations: Iterable[Node]
) -> dict[str, Doubt]:
    """Return why each temperature that may be a difference seems so."""
    temperatures = {n: v for n, v in variables.items() if v.unit.dimension == TEMPERATURE}
    unsaid = {n: v for n, v in temperatures.items() if not v.difference and n not in stated}
    named = {name for name in unsaid if _NAMED_AS_DIFFERENCE.match(name)}
    hinted = named | {name for name, v in unsaid.items() if _DESCRIBED_AS_DIFFERENCE.search(v.about)}
    doubts = {
        name: Doubt("its name" if name in named else "its description", name in named) for name in hinted
    }
    for equation in equations:
        terms = [*_find_signed_terms(equation.args[0], 1), *_find_signed_terms(equation.args[1], -1)]
        if len(terms) < 3 or not all(node.kind == "name" and node.text in temperatures for node, _ in terms):
            continue
        # Moving the scale's zero must leave the equation true, so as many temperatures add as subtract.
        signs = {node.text: sign for node, sign in terms if not variables[node.text].difference}
        excess = sum(signs.values())
        suspects = [name for name, sign in signs.items() if sign * excess > 0 and name in unsaid]
        suspects = (
            [name for name in suspects if name in hinted]
            or [name for name in suspects if not variables[name].unit.offset]
            or suspects
        )
        for name in suspects:
            if len(suspects) <= abs(excess) or name not in doubts:
                doubts[name] = Doubt("a sum of temperatures", grave=len(suspects) <= abs(excess))
    return doubts


def _find_signed_terms(node: Node, sign: int) -> Iterator[tuple[Node, int]]:
    if node.kind in ("sum", "negative"):
        for arg in node.args:
            yield from _find_signed_terms(arg, sign if node.kind == "sum" else -sign)
    else:
        yield node, sign
