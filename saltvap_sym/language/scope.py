"""The names that a formula may use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

from ..symbolic.functions import ARGUMENTS
from ..units import Unit
from .syntax import Node

# A column by which a row's term is multiplied, so that a table in a workbook can do without the row.
PRESENT = "#present"


class Function(NamedTuple):
    """A function that a sheet defines. `body` is as parsed, and is given its meaning anew at each call."""

    parameters: tuple[str, ...]
    text: str
    body: Node
    about: str = ""


class SummableTable(Protocol):
    """A table that a sum can run over."""

    def terms(self) -> Sequence[Mapping[str, tuple[str, Unit]]]:
        """Return for each row the number and the unit under each title. A blank cell is left out.

        The name of a constant may stand in place of a number.
        """


@dataclass(frozen=True)
class Scope:
    """All that a sheet declares and a formula may name.

    `units` has those of variables and constants, `differences` names the ones that are differences, and
    `curves` has the units of each curve's x and y.
    """

    units: Mapping[str, Unit]
    differences: frozenset[str] = frozenset()
    constants: Mapping[str, float] = field(default_factory=dict)
    curves: Mapping[str, tuple[Unit, Unit]] = field(default_factory=dict)
    equations: Mapping[str, Node] = field(default_factory=dict)
    models: Mapping[str, Sequence[str]] = field(default_factory=dict)
    functions: Mapping[str, Function] = field(default_factory=dict)
    tables: Mapping[str, SummableTable] = field(default_factory=dict)

    @cached_property
    def argument_counts(self) -> Mapping[str, int]:
        """How many arguments each built-in function, curve and function of the sheet takes."""
        own = {name: len(function.parameters) for name, function in self.functions.items()}
        return ARGUMENTS | dict.fromkeys(self.curves, 1) | own
