"""A sheet made of equations as they were typed. Units follow from those of the values."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, clip_text
from ..language.syntax import Node, parse
from ..units import DIMENSIONLESS, Unit, format_si_unit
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
            raise InputError(f"in '{clip_text(formula)}': {error}") from None
    return formulas, trees


def _collect_names(trees: list[Node]) -> list[str]:
    along = {id(arg) for tree in trees for n in tree.walk() if n.text == "derivative" for arg in n.args[2:]}
    nodes = [node for tree in trees for node in tree.walk() if node.kind == "name" and id(node) not in along]
    return list(dict.fromkeys(node.text for node in nodes))


def find_names(text: str) -> list[str]:
    """Return the names in typed equations, with those such as pi that may be built in."""
    return _collect_names(_parse_all(text)[1])


def build_typed_sheet(text: str, units: Mapping[str, Unit]) -> Sheet:
    """Return the sheet of equations that semicolons separate.

    A variable with no unit in `units` gets the SI one.
    """
    formulas, trees = _parse_all(text)
    names = [name for name in _collect_names(trees) if name in units or name not in BUILT_IN]
    inferred = _DimensionInference(units, [name for name in names if name not in units]).infer_units(trees)
    declared = {name: units[name].text if name in units else inferred[name] for name in names}
    return build_sheet(formulas, declared, None, (), "the equations")


class _DimensionInference:
    """A linear system for the unknown dimensions.

    Each sum, comparison and function's argument is a condition on them.
    """

    def __init__(self, units: Mapping[str, Unit], unknown: list[str]) -> None:
        self.units, self.unknown = units, unknown
        self.pure = np.zeros(_BASES + len(unknown))
        self.conditions = [self.pure]

    def infer_units(self, trees: list[Node]) -> dict[str, str]:
        """Return the SI unit of each unknown variable, by least squares over the conditions."""
        for tree in trees:
            self.infer_powers(tree)
        conditions = np.array(self.conditions)
        if not self.unknown:
            return {}
        found = np.linalg.lstsq(conditions[:, _BASES:], -conditions[:, :_BASES])[0]
        exact = ([Fraction(power).limit_denominator(60) for power in row] for row in found)
        return dict(zip(self.unknown, map(format_si_unit, exact), strict=True))

    def powers_of_unit(self, unit: Unit) -> Powers:
        """Return the powers of a known unit."""
        return np.append(np.array(unit.dimension, float), self.pure[_BASES:])

    def equate(self, nodes: tuple[Node, ...]) -> Powers:
        """Require the nodes to have one dimension, and return its powers. 0 and inf suit any."""
        sized = [node for node in nodes if node.text not in ("0", "inf")]
        first, *others = [self.infer_powers(node) for node in sized] or [self.pure]
        self.conditions += [other - first for other in others]
        return first

    def infer_powers(self, node: Node) -> Powers:
        """Return a node's powers, and record the conditions within it."""
        match node.kind:
            case "name" if node.text in self.unknown:
                return np.eye(1, len(self.pure), _BASES + self.unknown.index(node.text)).ravel()
            case "name" if node.text in self.units:
                return self.powers_of_unit(self.units[node.text])
            case "unit":
                return self.powers_of_unit(node.value)
            case "sum" | "relation" | "negative":
                return self.equate(node.args)
            case "product":
                return sum(map(self.infer_powers, node.args), self.pure)
            case "inverse":
                return -self.infer_powers(node.args[0])
            case "power" if (exponent := _evaluate_constant(node.args[1])) is not None:
                return exponent * self.infer_powers(node.args[0])
            case "call":
                return self.infer_call_powers(node)
        self.conditions += [self.infer_powers(arg) for arg in node.args[1:]]
        return self.pure

    def infer_call_powers(self, node: Node) -> Powers:
        """Return the powers of a function's result, and record the conditions on its arguments."""
        args = node.args
        match node.text:
            case "sqrt":
                return self.infer_powers(args[0]) / 2
            case "abs" | "min" | "max":
                return self.equate(args)
            case "if":
                self.infer_powers(args[0])
                return self.equate(args[1:])
            case "integral" | "limit":
                running = self.equate(args[1:])
                return self.infer_powers(args[0]) + (running if node.text == "integral" else self.pure)
            case "derivative":
                return self.infer_powers(args[0]) - self.equate(args[1:2])
        self.conditions.append(self.infer_powers(args[0]))
        return self.pure


def _evaluate_constant(node: Node) -> float | None:
    if node.kind == "number":
        return float(node.value)
    values = [value for arg in node.args if (value := _evaluate_constant(arg)) is not None]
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
