"""An equation is sound if rescaling the base units leaves it unchanged.

When the base units are rescaled by factors λ, each part of a formula turns from e into
λ^power · (e + shift · ln λ). A shift comes from the logarithm of a quantity, and must cancel across
the equation. Powers and shifts may depend on variables, as in n·ln(p), so they are compared at an
arbitrary point: two different expressions agree there with probability zero.
"""

import cmath
import math
import random
from typing import Any, NamedTuple

import numpy as np

from ..units import DIMENSIONLESS, Dimension, describe
from .constant_folding import apply
from .scope import Scope
from .syntax import FormulaError, Node

_NONE = np.zeros(len(DIMENSIONLESS), complex)
_DIVIDE = "divide it by its unit, as in p/[kPa]"


class _Scaling(NamedTuple):
    value: complex
    power: Any = _NONE
    shift: Any = _NONE


def check_dimensions(relation: Node, scope: Scope) -> None:
    _Checker(scope).alike(relation.args, "the two sides")


def dimension_of(expression: Node, scope: Scope) -> tuple[float, ...]:
    return tuple(_Checker(scope).unshifted(expression).power.real)


def _arbitrary(*key: object) -> complex:
    return complex(random.Random(repr(key)).uniform(0.3, 0.9))


def _same(a: Any, b: Any = _NONE) -> bool:
    return a is b or bool(np.abs(a - b).max() <= 1e-11 * max(np.abs(a).max(), np.abs(b).max()))


def _cancelled(parts: list[Any]) -> Any:
    """A sum, with what is left of terms that cancel set to zero."""
    parts = [part for part in parts if part is not _NONE]
    if len(parts) < 2:
        return parts[0] if parts else _NONE
    total = np.sum(parts, axis=0)
    return np.where(np.abs(total) <= 1e-11 * np.abs(parts).sum(axis=0), 0, total)


def _powers(dimension: Dimension) -> Any:
    return _NONE if dimension == DIMENSIONLESS else np.array(dimension, complex)


def _words(power: Any) -> str:
    if np.abs(power - np.round(power.real * 27_720_000) / 27_720_000).max() > 1e-12:
        return "a power of a unit that depends on a variable"
    return describe(tuple(power.real))


def _suits_any(node: Node) -> bool:
    return node.kind == "infinity" or (node.kind == "number" and not node.value)


class _Checker:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def alike(self, nodes: tuple[Node, ...], what: str) -> list[_Scaling]:
        parts = [self.visit(node) for node in nodes]
        sized = [(n, p) for n, p in zip(nodes, parts, strict=True) if not _suits_any(n)]
        for node, part in sized[1:]:
            first_node, first = sized[0]
            if not _same(first.power, part.power):
                message = f"{what} differ in dimension: {_words(first.power)} against {_words(part.power)}"
                raise FormulaError(message + self.hint(), first_node.span, node.span)
        if what == "the two sides" and not all(_same(parts[0].shift, part.shift) for part in parts):
            raise self.unit_remains(*nodes)
        return [part._replace(power=sized[0][1].power) for part in parts] if sized else parts

    def hint(self) -> str:
        charge = [name for name, unit in self.scope.units.items() if unit.text in ("C", "F")]
        return (
            f" (the unit of {charge[0]} is not a temperature; for one, write degC or degF)" if charge else ""
        )

    def unit_remains(self, *nodes: Node) -> FormulaError:
        logs = [n for node in nodes for n in node.walk() if n.kind == "call" and n.text in ("ln", "log10")]
        spans = [log.args[0].span for log in logs if not _same(self.visit(log).shift)]
        return FormulaError(f"the unit under the logarithm does not cancel; {_DIVIDE}", *spans)

    def unshifted(self, node: Node) -> _Scaling:
        if not _same((part := self.visit(node)).shift):
            raise self.unit_remains(node)
        return part

    def require(self, node: Node, part: _Scaling, power: Any, role: str) -> None:
        if not _same(part.power, power):
            advice = f"; {_DIVIDE}" if _same(power) else ""
            raise FormulaError(
                f"{role} must be {_words(power)}, but is {_words(part.power)}{advice}", node.span
            )

    def visit(self, node: Node) -> _Scaling:
        match node.kind:
            case "number" | "pi":
                return _Scaling(complex(math.pi if node.kind == "pi" else node.value))
            case "unit":
                return _Scaling(complex(node.value.scale), _powers(node.value.dimension))
            case "name":
                value = self.scope.constants.get(node.text) or _arbitrary(node.text)
                return _Scaling(value, _powers(self.scope.units[node.text].dimension))
            case "infinity":
                return _Scaling(_arbitrary("inf"))
            case "apply" | "series":
                return self.visit(node.args[0])
            case "if" | "min" | "max":
                return self.choice(node)
            case "sum":
                parts = self.alike(node.args, "these terms")
                return _Scaling(_value(node, parts), parts[0].power, _cancelled([p.shift for p in parts]))
            case "negative":
                part = self.visit(node.args[0])
                return _Scaling(-part.value, part.power, -part.shift)
            case "inverse":
                part = self.unshifted(node.args[0])
                return _Scaling(_value(node, [part]), -part.power)
            case "product":
                return self.product(node)
            case "power":
                return self.power(node)
            case "call":
                return self.function(node)
        return self.special(node)

    def choice(self, node: Node) -> _Scaling:
        if node.kind == "if":
            self.alike(node.args[0].args, "the two sides")
        parts = self.alike(node.args[1:] if node.kind == "if" else node.args, f"the values of {node.kind}")
        if not all(_same(part.shift, parts[0].shift) for part in parts):
            raise self.unit_remains(node)
        return parts[0]._replace(value=_arbitrary(node.kind, [f"{part.value:.9g}" for part in parts]))

    def product(self, node: Node) -> _Scaling:
        parts = [self.visit(arg) for arg in node.args]
        shifted = [i for i, part in enumerate(parts) if not _same(part.shift)]
        if shifted[1:]:
            raise self.unit_remains(node)
        shift = _NONE
        for i in shifted:
            shift = parts[i].shift * _value(node, parts[:i] + parts[i + 1 :])
        return _Scaling(_value(node, parts), _cancelled([part.power for part in parts]), shift)

    def power(self, node: Node) -> _Scaling:
        base, exponent = self.unshifted(node.args[0]), self.visit(node.args[1])
        self.require(node.args[1], exponent, _NONE, "an exponent")
        if _same(exponent.shift):
            return _Scaling(_value(node, [base, exponent]), base.power * exponent.value)
        if not _same(base.power) or not base.value:
            raise self.unit_remains(node)
        return _Scaling(_value(node, [base, exponent]), exponent.shift * cmath.log(base.value))

    def function(self, node: Node) -> _Scaling:
        (arg,) = node.args
        part = self.visit(arg) if node.text == "exp" else self.unshifted(arg)
        value = _value(node, [part]) if node.text != "erf" else _arbitrary("erf", f"{part.value:.9g}")
        if node.text in ("ln", "log10"):
            return _Scaling(value, _NONE, part.power / (1 if node.text == "ln" else math.log(10)))
        if node.text in ("abs", "sqrt"):
            return _Scaling(value, part.power / (1 if node.text == "abs" else 2))
        self.require(arg, part, _NONE, f"the argument of {node.text}")
        return _Scaling(value, part.shift)

    def special(self, node: Node) -> _Scaling:
        # The unit under a logarithm drops out of its derivative.
        parts = [self.visit(arg) if node.kind == "derivative" else self.unshifted(arg) for arg in node.args]
        value = _arbitrary(node.kind, node.text, [f"{part.value:.9g}" for part in parts])
        match node.kind:
            case "reading":
                self.require(node.args[0], parts[0], parts[1].power, node.args[0].text)
                return _Scaling(value)
            case "temperature":
                self.require(node.args[0], parts[0], _NONE, "a reading")
                return _Scaling(value, parts[1].power)
            case "derivative":
                return _Scaling(value, _cancelled([parts[0].power, -parts[1].power]))
            case "limit":
                self.alike(node.args[1:], "the variable and its limit")
                return _Scaling(value, parts[0].power)
            case "integral":
                self.alike(node.args[1:], "the variable and limits of the integral")
                return _Scaling(value, _cancelled([parts[0].power, parts[1].power]))
        x, y = (_powers(unit.dimension) for unit in self.scope.curves[node.text])
        self.require(node.args[0], parts[0], x, f"the argument of {node.text}")
        return _Scaling(value, y if node.kind == "curve" else _cancelled([y, -x]))


def _value(node: Node, parts: list[_Scaling]) -> complex:
    """The part's value at the arbitrary point, or another arbitrary number where that is unwieldy."""
    args = [part.value for part in parts]
    try:
        value = complex(apply(node, args, cmath))
        if 1e-60 < abs(value) < 1e60 or (node.kind in ("sum", "product") and not value):
            return value
    except (ArithmeticError, ValueError):
        pass
    return _arbitrary(node.kind, node.text, [f"{arg:.9g}" for arg in args])
