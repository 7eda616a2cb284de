"""Check a formula's dimensions. An equation is sound if rescaling the base units leaves it unchanged.

When the base units are rescaled by factors λ, each part of a formula turns from e into λ^power · (e + shift ·
ln λ). A shift comes from the logarithm of a quantity, and must cancel across the equation. Powers and shifts
may depend on variables, as in n·ln(p), so they are compared at an arbitrary point: two different expressions
agree there with probability zero.
"""

import cmath
import math
import random
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from ..units import DIMENSIONLESS, describe_dimension
from .constant_folding import apply_operation
from .scope import Scope
from .syntax import FormulaError, Node

_Powers: TypeAlias = tuple[complex, ...]  # one for each base unit
_NONE: _Powers = (0j,) * len(DIMENSIONLESS)
_DIVIDE = "divide it by its unit, as in p/[kPa]"


class _Scaling(NamedTuple):
    """A part's value at the arbitrary point, and its power and shift for each base unit."""

    value: complex
    power: _Powers = _NONE
    shift: _Powers = _NONE


def check_dimensions(relation: Node, scope: Scope) -> None:
    """Raise FormulaError unless the relation is dimensionally sound."""
    _DimensionChecker(scope).require_alike(relation.args, "the two sides")


def dimension_of(expression: Node, scope: Scope) -> tuple[float, ...]:
    """Return the expression's power of each base unit."""
    return tuple(power.real for power in _DimensionChecker(scope).visit_unshifted(expression).power)


def _pick_arbitrary(*key: object) -> complex:
    """Return a pseudo-random number that depends only on the key."""
    return _draw_number(repr(key))


@lru_cache(maxsize=4096)
def _draw_number(seed: str) -> complex:
    return complex(random.Random(seed).uniform(0.3, 0.9))


def _are_close(a: _Powers, b: _Powers = _NONE) -> bool:
    if a == b:
        return True
    slack = 1e-11 * max(map(abs, a + b))
    return all(abs(x - y) <= slack for x, y in zip(a, b, strict=True))


def _scale(powers: _Powers, factor: complex) -> _Powers:
    return _NONE if powers == _NONE else tuple(power * factor for power in powers)


def _sum_cancelling(parts: list[_Powers]) -> _Powers:
    """Return the sum, with what is left of terms that cancel set to zero."""
    parts = [part for part in parts if part != _NONE]
    if len(parts) < 2:
        return parts[0] if parts else _NONE
    return tuple(
        0j if not (total := sum(terms)) or abs(total) <= 1e-11 * sum(map(abs, terms)) else total
        for terms in zip(*parts, strict=True)
    )


def _describe_power(powers: _Powers) -> str:
    if any(abs(power - round(power.real * 27_720_000, 0) / 27_720_000) > 1e-12 for power in powers):
        return "a power of a unit that depends on a variable"
    return describe_dimension(tuple(power.real for power in powers))


def _suits_any_dimension(node: Node) -> bool:
    return node.kind == "infinity" or (node.kind == "number" and not node.value)


class _DimensionChecker:
    """Works out how each part of a tree scales, and raises FormulaError where parts disagree."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def require_alike(self, nodes: tuple[Node, ...], what: str) -> list[_Scaling]:
        """Return the scalings of parts that must have one dimension. `what` names them in the error."""
        parts = [self.visit(node) for node in nodes]
        sized = [(n, p) for n, p in zip(nodes, parts, strict=True) if not _suits_any_dimension(n)]
        for node, part in sized[1:]:
            first_node, first = sized[0]
            if not _are_close(first.power, part.power):
                message = (
                    f"{what} differ in dimension: "
                    f"{_describe_power(first.power)} against {_describe_power(part.power)}"
                )
                raise FormulaError(message + self.hint_at_temperature(), first_node.span, node.span)
        if what == "the two sides" and not all(_are_close(parts[0].shift, part.shift) for part in parts):
            raise self.make_logarithm_error(*nodes)
        return [_Scaling(part.value, sized[0][1].power, part.shift) for part in parts] if sized else parts

    def hint_at_temperature(self) -> str:
        """Return a hint if a unit is C or F, which may have been meant as a temperature; else ''."""
        charge = [name for name, unit in self.scope.units.items() if unit.text in ("C", "F")]
        return (
            f" (the unit of {charge[0]} is not a temperature; for one, write degC or degF)" if charge else ""
        )

    def make_logarithm_error(self, *nodes: Node) -> FormulaError:
        """Return the error for a unit under a logarithm that does not cancel."""
        logs = [n for node in nodes for n in node.walk() if n.kind == "call" and n.text in ("ln", "log10")]
        spans = [log.args[0].span for log in logs if not _are_close(self.visit(log).shift)]
        return FormulaError(f"the unit under the logarithm does not cancel; {_DIVIDE}", *spans)

    def visit_unshifted(self, node: Node) -> _Scaling:
        """Return the scaling of a part in which any unit under a logarithm must have cancelled."""
        if not _are_close((part := self.visit(node)).shift):
            raise self.make_logarithm_error(node)
        return part

    def require_power(self, node: Node, part: _Scaling, power: _Powers, role: str) -> None:
        """Raise FormulaError unless the part has this power of the base units."""
        if not _are_close(part.power, power):
            advice = f"; {_DIVIDE}" if _are_close(power) else ""
            raise FormulaError(
                f"{role} must be {_describe_power(power)}, but is {_describe_power(part.power)}{advice}",
                node.span,
            )

    def visit(self, node: Node) -> _Scaling:
        """Return the scaling of any node."""
        match node.kind:
            case "number" | "pi":
                return _Scaling(complex(math.pi if node.kind == "pi" else node.value))
            case "unit":
                return _Scaling(complex(node.value.scale), node.value.powers)
            case "name":
                value = self.scope.constants.get(node.text) or _pick_arbitrary(node.text)
                return _Scaling(value, self.scope.units[node.text].powers)
            case "infinity":
                return _Scaling(_pick_arbitrary("inf"))
            case "apply" | "series":
                return self.visit(node.args[0])
            case "if" | "min" | "max":
                return self.visit_choice(node)
            case "sum":
                parts = self.require_alike(node.args, "these terms")
                return _Scaling(
                    _evaluate_node(node, parts), parts[0].power, _sum_cancelling([p.shift for p in parts])
                )
            case "negative":
                part = self.visit(node.args[0])
                return _Scaling(-part.value, part.power, _scale(part.shift, -1))
            case "inverse":
                part = self.visit_unshifted(node.args[0])
                return _Scaling(_evaluate_node(node, [part]), _scale(part.power, -1))
            case "product":
                return self.visit_product(node)
            case "power":
                return self.visit_power(node)
            case "call":
                return self.visit_function(node)
        return self.visit_special(node)

    def visit_choice(self, node: Node) -> _Scaling:
        """Return the scaling of an if, min or max, whose values must scale alike."""
        if node.kind == "if":
            self.require_alike(node.args[0].args, "the two sides")
        parts = self.require_alike(
            node.args[1:] if node.kind == "if" else node.args, f"the values of {node.kind}"
        )
        if not all(_are_close(part.shift, parts[0].shift) for part in parts):
            raise self.make_logarithm_error(node)
        return parts[0]._replace(value=_pick_arbitrary(node.kind, [f"{part.value:.9g}" for part in parts]))

    def visit_product(self, node: Node) -> _Scaling:
        """Return the scaling of a product, of which at most one factor may have a shift."""
        parts = [self.visit(arg) for arg in node.args]
        shifted = [i for i, part in enumerate(parts) if not _are_close(part.shift)]
        if shifted[1:]:
            raise self.make_logarithm_error(node)
        shift = _NONE
        for i in shifted:
            shift = _scale(parts[i].shift, _evaluate_node(node, parts[:i] + parts[i + 1 :]))
        return _Scaling(_evaluate_node(node, parts), _sum_cancelling([part.power for part in parts]), shift)

    def visit_power(self, node: Node) -> _Scaling:
        """Return the scaling of a power, whose exponent must be dimensionless."""
        base, exponent = self.visit_unshifted(node.args[0]), self.visit(node.args[1])
        self.require_power(node.args[1], exponent, _NONE, "an exponent")
        if _are_close(exponent.shift):
            return _Scaling(_evaluate_node(node, [base, exponent]), _scale(base.power, exponent.value))
        if not _are_close(base.power) or not base.value:
            raise self.make_logarithm_error(node)
        return _Scaling(_evaluate_node(node, [base, exponent]), _scale(exponent.shift, cmath.log(base.value)))

    def visit_function(self, node: Node) -> _Scaling:
        """Return the scaling of an elementary function.

        ln turns a power into a shift, and exp the reverse.
        """
        (arg,) = node.args
        part = self.visit(arg) if node.text == "exp" else self.visit_unshifted(arg)
        value = (
            _evaluate_node(node, [part])
            if node.text != "erf"
            else _pick_arbitrary("erf", f"{part.value:.9g}")
        )
        if node.text in ("ln", "log10"):
            return _Scaling(value, _NONE, _scale(part.power, 1 if node.text == "ln" else 1 / math.log(10)))
        if node.text in ("abs", "sqrt"):
            return _Scaling(value, _scale(part.power, 1 if node.text == "abs" else 0.5))
        self.require_power(arg, part, _NONE, f"the argument of {node.text}")
        return _Scaling(value, part.shift)

    def visit_special(self, node: Node) -> _Scaling:
        """Return the scaling of a reading, temperature, derivative, limit, integral, curve or slope."""
        # The unit under a logarithm drops out of its derivative.
        parts = [
            self.visit(arg) if node.kind == "derivative" else self.visit_unshifted(arg) for arg in node.args
        ]
        value = _pick_arbitrary(node.kind, node.text, [f"{part.value:.9g}" for part in parts])
        match node.kind:
            case "reading":
                self.require_power(node.args[0], parts[0], parts[1].power, node.args[0].text)
                return _Scaling(value)
            case "temperature":
                self.require_power(node.args[0], parts[0], _NONE, "a reading")
                return _Scaling(value, parts[1].power)
            case "derivative":
                return _Scaling(value, _sum_cancelling([parts[0].power, _scale(parts[1].power, -1)]))
            case "limit":
                self.require_alike(node.args[1:], "the variable and its limit")
                return _Scaling(value, parts[0].power)
            case "integral":
                self.require_alike(node.args[1:], "the variable and limits of the integral")
                return _Scaling(value, _sum_cancelling([parts[0].power, parts[1].power]))
        x, y = (unit.powers for unit in self.scope.curves[node.text])
        self.require_power(node.args[0], parts[0], x, f"the argument of {node.text}")
        return _Scaling(value, y if node.kind == "curve" else _sum_cancelling([y, _scale(x, -1)]))


def _evaluate_node(node: Node, parts: list[_Scaling]) -> complex:
    """Return the part's value at the arbitrary point, or another arbitrary number where that is unwieldy."""
    args = [part.value for part in parts]
    try:
        value = complex(apply_operation(node, args, cmath))
        if 1e-60 < abs(value) < 1e60 or (node.kind in ("sum", "product") and not value):
            return value
    except (ArithmeticError, ValueError):
        pass
    return _pick_arbitrary(node.kind, node.text, [f"{arg:.9g}" for arg in args])
