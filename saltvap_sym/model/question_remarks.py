"""What must be said of a question whatever its answer: of its equations' units, and of its given values."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from ..errors import join_words
from ..language.syntax import Node
from ..numeric.covariance import Correlation, are_too_rounded
from ..sheet.schema import Equation
from ..units.chemistry import MOLAR_MASS
from ..units.plausibility import counts_turns, describe_hidden_turn
from ..units.substance_checks import MolarMass, find_unlike_terms
from ..units.values import Value
from ..units.variable import Variable
from .correlation_scale import find_unscaled_shares


def _is_plain_sum(node: Node) -> bool:
    """Return whether it only adds and equates whole multiples of variables."""
    if node.kind == "product":
        return len(node.args) == 2 and node.args[0].text.isdigit() and node.args[1].kind == "name"
    return node.kind in ("relation", "sum", "negative", "name") and all(map(_is_plain_sum, node.args))


def remark_on_units(equations: list[Equation], quantities: Mapping[str, Variable]) -> list[str]:
    """Return the remarks on the equations' units. N/[rpm] says how turns count, and a bare N does not."""
    remarks: list[str] = []
    in_turns = {name for name, variable in quantities.items() if counts_turns(variable.unit)}
    for equation in equations:
        units = [node.value for node in equation.formula.tree.walk() if node.kind == "unit"]
        remarks += [text for unit in units if not unit.offset for text in unit.remarks]
        if _is_plain_sum(equation.formula.tree):
            names = sorted(equation.formula.names & quantities.keys())
            remarks += find_unlike_terms(equation.name, {name: quantities[name].unit for name in names})
        if not any(map(counts_turns, units)):
            turning = sorted(in_turns & equation.formula.names)
            remarks += [describe_hidden_turn(name, quantities[name].unit) for name in turning]
    return list(dict.fromkeys(remarks))


def find_molar_masses(given: Mapping[str, Value], typed: Collection[str]) -> dict[str, MolarMass]:
    """Return the molar masses among the given values. A table's column counts as typed."""
    return {
        name: MolarMass(
            1000 * np.asarray(value.si), value.unit.substance, name in typed or np.ndim(value.si) > 0
        )
        for name, value in given.items()
        if value.unit.dimension == MOLAR_MASS
    }


def remark_on_shares(
    equations: Iterable[Equation],
    quantities: Mapping[str, Variable],
    given: Mapping[str, Value],
    typed: Collection[str],
) -> list[str]:
    """Return a warning for each correlation that seems to be written for a number of % or the like."""
    # A sheet's value that has an uncertainty was fitted, and so suits the equation as it stands.
    known = {
        name: float(value.si)
        for name, value in given.items()
        if (value.uncertainty is None or name in typed) and not np.ndim(value.si)
    }
    return [text for equation in equations for text in find_unscaled_shares(equation, quantities, known)]


def remark_on_correlations(
    stored: Iterable[tuple[str, str, Correlation]], given: Mapping[str, Value], typed: Collection[str]
) -> list[str]:
    """Return a warning if the sheet has too few digits of the correlations that are in play."""
    uncertain = {name for name, value in given.items() if value.uncertainty is not None and name not in typed}
    in_play = [(a, b, r) for a, b, r in stored if {a, b} <= uncertain]
    if not are_too_rounded(in_play):
        return []
    names = join_words(dict.fromkeys(name for entry in in_play for name in entry[:2]))
    return [
        f"the uncertainties may be far off: the errors of {names} cancel to more digits than the "
        "sheet has of their correlations. Fit again and save anew, or give them more digits"
    ]
