"""Notice a correlation that was written for a number of % or of g/100 g.

In an equation 25 % is 0.25, whatever unit it is declared in, so such a formula is out by a factor of 100,
and its dimensions cannot show it. What shows it is the size of the formula's own numbers.
"""

import math
from collections.abc import Iterator, Mapping

from ..language.constant_folding import apply_operation
from ..language.syntax import Node
from ..remarks import SeriousWarning
from ..sheet.schema import Equation
from ..units import DIMENSIONLESS, Unit
from ..units.unit import TEMPERATURE
from ..units.values import format_number
from ..units.variable import Variable

_ROOM_TEMPERATURE = 298.15
_USUAL_SHARE = 0.1
_SLIGHT_EFFECT = 0.015  # of going from none to the pure substance; a true correlation's is far greater
_ARITHMETIC = ("sum", "negative", "product", "inverse", "power", "call")


def is_scaled(unit: Unit) -> bool:
    """Return whether it is a unit of pure numbers that counts in parts, as % and g/kg do."""
    return (
        unit.dimension == DIMENSIONLESS and unit.scale < 1 and "°" not in unit.text and "deg" not in unit.text
    )


def find_unscaled_shares(
    equation: Equation, quantities: Mapping[str, Variable], known: Mapping[str, float]
) -> Iterator[SeriousWarning]:
    """Yield a warning for each share that the equation seems to take as its number of % or the like.

    `known` has the single values that are given, in SI, but for those that a fit has adjusted.
    """
    tree = equation.formula.tree
    if any(node.kind == "unit" and is_scaled(node.value) for node in tree.walk()):
        return  # whoever writes [%] once knows the rule
    for name in sorted(equation.formula.names & quantities.keys()):
        unit = quantities[name].unit
        if is_scaled(unit) and (sign := _Correlation(tree, name, quantities, known).find_evidence()):
            formula, reading = " ".join(equation.formula.text.split()), f"{name}/[{unit.text}]"
            left, _, right = formula.partition("=")
            mend = f"{reading} ={right}" if left.strip() == name else f"{reading} in place of {name}"
            yield SeriousWarning(
                f"{equation.name} seems to be written for {name} as a number of {unit.text}; {sign}, but in "
                f"an equation 1 {unit.text} is {format_number(float(unit.scale))}. If it is, write {mend}"
            )


class _Correlation:
    """An equation, and one share in it."""

    def __init__(
        self, tree: Node, name: str, quantities: Mapping[str, Variable], known: Mapping[str, float]
    ) -> None:
        self.tree, self.name, self.quantities = tree, name, quantities
        self.whole = float(1 / quantities[name].unit.scale)  # 100, for %
        self.known = known
        self.values = self._choose_typical_values() | dict(known)

    def find_evidence(self) -> str | None:
        """Return what suggests that the share is meant as its reading, or None if nothing does."""
        if self._meets_whole():
            return f"it has {self.name} with the number {self.whole:g}"
        if (share := self._evaluate_explicit()) is not None and share > 1:
            return (
                f"it gives about {format_number(share * self.whole, 3)} "
                f"{self.quantities[self.name].unit.text}"
            )
        if any(self._has_slight_effect(node) for node in self.tree.walk() if node.kind == "sum"):
            return f"{self.name} has next to no effect in it"
        return None

    def _is_share(self, node: Node) -> bool:
        if node.kind == "negative":
            return self._is_share(node.args[0])
        return node.kind == "name" and node.text == self.name

    def _find_other_side(self) -> tuple[Node, Node] | None:
        """Return the side that is the share or its logarithm, and the other one."""
        for own, other in (self.tree.args, self.tree.args[::-1]):
            inner = own.args[0] if own.kind == "call" and own.text in ("ln", "log10") else own
            if inner.kind == "name" and self._is_share(inner) and not any(map(self._is_share, other.walk())):
                return own, other
        return None

    def _meets_whole(self) -> bool:
        """Return whether there is 100 - w, w/100, or w = 100*…"""

        def is_number(node: Node, number: float) -> bool:
            if node.kind in ("inverse", "negative"):
                return is_number(node.args[0], 1 / number if node.kind == "inverse" else number)
            return node.kind == "number" and math.isclose(node.value, number)

        for node in self.tree.walk():
            beside = any(map(self._is_share, node.args))
            if beside and node.kind == "sum" and any(is_number(arg, self.whole) for arg in node.args):
                return True
            divisors = (arg for arg in node.args if arg.kind == "inverse")
            if beside and node.kind == "product" and any(is_number(arg, 1 / self.whole) for arg in divisors):
                return True
        own, other = self._find_other_side() or (self.tree, self.tree)
        return (
            own.kind == "name"
            and other.kind == "product"
            and any(is_number(a, self.whole) for a in other.args)
        )

    def _evaluate_explicit(self) -> float | None:
        """Return the share by an empirical formula for it, at the given or at typical values."""
        if not (sides := self._find_other_side()):
            return None
        own, other = sides
        terms = [term for node in other.walk() if node.kind == "sum" for term in node.args]
        named = self.quantities.keys() & {term.text for term in terms if term.kind == "name"}
        if any(is_scaled(self.quantities[name].unit) for name in named):
            return None  # its coefficients are in that unit too
        has_reading = any(node.kind in ("unit", "reading") for node in other.walk())
        if not has_reading and not any(map(self._is_coefficient, terms)):
            return None  # a ratio of two quantities may well exceed 100 %
        value = _evaluate(other, self.values)
        if value is None or own.kind == "name":
            return value
        return math.exp(min(value * (1 if own.text == "ln" else math.log(10)), 50))

    def _is_coefficient(self, node: Node) -> bool:
        """Return whether it is an empirical pure number, written out or named."""
        if node.kind == "negative":
            return self._is_coefficient(node.args[0])
        if node.kind == "name":
            return node.text in self.known and not self.quantities[node.text].unit.text
        return node.kind == "number" and node.value != 1

    def _has_slight_effect(self, total: Node) -> bool:
        """Return whether a term such as 0.0068*w changes the sum by a trifle between w = 0 and w = 1."""
        products = (node for node in total.walk() if node.kind == "product")
        if not any(
            any(map(self._is_share, p.args)) and any(map(self._is_coefficient, p.args)) for p in products
        ):
            return False
        none, pure = (_evaluate(total, self.values | {self.name: share}) for share in (0.0, 1.0))
        return none is not None and pure is not None and 0 < abs(pure - none) < _SLIGHT_EFFECT * abs(none)

    def _choose_typical_values(self) -> dict[str, float]:
        """Return values for the variables whose ordinary size the sheet or the formula shows."""
        values = {}
        for node in (node for node in self.tree.walk() if node.kind == "product"):
            for above, below in zip(node.args, node.args[1:], strict=False):
                if above.kind == "name" and below.kind == "inverse" and below.args[0].kind == "unit":
                    values[above.text] = float(below.args[0].value.scale)
        for name, variable in self.quantities.items():
            if math.isfinite(middle := sum(variable.valid) / 2):
                values[name] = middle
            elif variable.unit.dimension == TEMPERATURE and not variable.difference and name[0] in "Ttθϑ":
                values[name] = _ROOM_TEMPERATURE
            elif is_scaled(variable.unit):
                values[name] = _USUAL_SHARE
        return values


def _evaluate(node: Node, values: Mapping[str, float]) -> float | None:
    """Return the value in SI of plain arithmetic, or None if it has none or needs more than that."""
    match node.kind:
        case "number":
            return float(node.value)
        case "unit":
            return float(node.value.scale)
        case "name":
            return values.get(node.text)
    args = [value for arg in node.args if (value := _evaluate(arg, values)) is not None]
    if len(args) < len(node.args):
        return None
    match node.kind:
        case "reading":
            return float(node.args[1].value.from_si(args[0]))
        case "temperature":
            return float(node.args[1].value.to_si(args[0]))
        case "apply" | "series":
            return args[0]
    try:
        return float(apply_operation(node, args, math)) if node.kind in _ARITHMETIC else None
    except (ArithmeticError, ValueError, TypeError):
        return None
