"""A sheet made of equations as they were typed. Units follow from those of the values."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, clipped
from ..language.syntax import Node, parse
from ..units import DIMENSIONLESS, Unit, si_text
from .from_sympy import build_sheet
from .schema import Sheet

BUILT_IN = ("pi", "π", "inf")  # unless a value or a column has the name
_BASES = len(DIMENSIONLESS)
Powers = NDArray[np.float64]  # of the base units, and then of each variable whose unit is not known


def is_typed(model: str) -> bool:
    """Return whether the text is equations, and not the name of a sheet."""
    return "=" in model and ".toml" not in model.lower()


def _parse_all(text: str) -> tuple[list[str], list[Node]]:
    formulas = [part.strip() for part in text.split(";") if part.strip()]
    trees = []
    for formula in formulas:
        try:
            trees.append(parse(formula))
        except InputError as error:
            raise InputError(f"in '{clipped(formula)}': {error}") from None
    return formulas, trees


def _names_in(trees: list[Node]) -> list[str]:
    along = {id(arg) for tree in trees for n in tree.walk() if n.text == "derivative" for arg in n.args[2:]}
    nodes = [node for tree in trees for node in tree.walk() if node.kind == "name" and id(node) not in along]
    return list(dict.fromkeys(node.text for node in nodes))


def find_names(text: str) -> list[str]:
    """Return the names in typed equations, with those such as pi that may be built in."""
    return _names_in(_parse_all(text)[1])


def typed_sheet(text: str, units: Mapping[str, Unit]) -> Sheet:
    """The equations are separated by semicolons. A variable with no unit in `units` gets the SI one."""
    formulas, trees = _parse_all(text)
    names = [name for name in _names_in(trees) if name in units or name not in BUILT_IN]
    inferred = _Inference(units, [name for name in names if name not in units]).solved(trees)
    declared = {name: units[name].text if name in units else inferred[name] for name in names}
    return build_sheet(formulas, declared, None, (), "the equations")


class _Inference:
    """Each sum, comparison and function's argument is a linear condition on the unknown dimensions."""

    def __init__(self, units: Mapping[str, Unit], unknown: list[str]) -> None:
        self.units, self.unknown = units, unknown
        self.pure = np.zeros(_BASES + len(unknown))
        self.conditions = [self.pure]

    def solved(self, trees: list[Node]) -> dict[str, str]:
        for tree in trees:
            self.powers(tree)
        conditions = np.array(self.conditions)
        if not self.unknown:
            return {}
        found = np.linalg.lstsq(conditions[:, _BASES:], -conditions[:, :_BASES])[0]
        exact = ([Fraction(power).limit_denominator(60) for power in row] for row in found)
        return dict(zip(self.unknown, map(si_text, exact), strict=True))

    def of(self, unit: Unit) -> Powers:
        return np.append(np.array(unit.dimension, float), self.pure[_BASES:])

    def alike(self, nodes: tuple[Node, ...]) -> Powers:
        sized = [node for node in nodes if node.text not in ("0", "inf")]
        first, *others = [self.powers(node) for node in sized] or [self.pure]
        self.conditions += [other - first for other in others]
        return first

    def powers(self, node: Node) -> Powers:
        match node.kind:
            case "name" if node.text in self.unknown:
                return np.eye(1, len(self.pure), _BASES + self.unknown.index(node.text)).ravel()
            case "name" if node.text in self.units:
                return self.of(self.units[node.text])
            case "unit":
                return self.of(node.value)
            case "sum" | "relation" | "negative":
                return self.alike(node.args)
            case "product":
                return sum(map(self.powers, node.args), self.pure)
            case "inverse":
                return -self.powers(node.args[0])
            case "power" if (exponent := _number(node.args[1])) is not None:
                return exponent * self.powers(node.args[0])
            case "call":
                return self.called(node)
        self.conditions += [self.powers(arg) for arg in node.args[1:]]
        return self.pure

    def called(self, node: Node) -> Powers:
        args = node.args
        match node.text:
            case "sqrt":
                return self.powers(args[0]) / 2
            case "abs" | "min" | "max":
                return self.alike(args)
            case "if":
                self.powers(args[0])
                return self.alike(args[1:])
            case "integral" | "limit":
                running = self.alike(args[1:])
                return self.powers(args[0]) + (running if node.text == "integral" else self.pure)
            case "derivative":
                return self.powers(args[0]) - self.alike(args[1:2])
        self.conditions.append(self.powers(args[0]))
        return self.pure


def _number(node: Node) -> float | None:
    if node.kind == "number":
        return float(node.value)
    values = [value for arg in node.args if (value := _number(arg)) is not None]
    if not values or len(values) < len(node.args):
        return None
    match node.kind:
        case "negative":
            return -values[0]
        case "inverse" if values[0]:
            return 1 / values[0]
        case "product":
            return float(np.prod(values))
    return sum(values) if node.kind == "sum" else None
