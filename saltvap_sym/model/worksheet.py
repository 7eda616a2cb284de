"""Cells that behave like a spreadsheet with no fixed direction."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..document import Block, Displayable, Grid, Heading, Paragraph
from ..errors import SaltvapError, UnderdeterminedError
from ..language.syntax import canonical_name
from ..sheet.describe import typeset_name
from ..solve.memory import Memory
from ..units import make_quantity
from ..units.registry import Quantity
from ..units.values import format_value
from .answer import answer_question
from .question import Find, Given, Question, require_within_bounds
from .result import Result


class Worksheet(Displayable):
    """A model as cells: set some, and read any other.

    After a read, `recomputed` names what had to be worked out again.
    """

    def __init__(self, question: Question) -> None:
        self._question, self._problem = question, question.problem
        self._memory = Memory()
        self.recomputed: list[str] = []

    @property
    def inputs(self) -> dict[str, Quantity]:
        """The variables that are set, as quantities by name."""
        given = self._question.given
        return {
            name: make_quantity(given[name].si, given[name].unit)
            for name in self._problem.variables
            if name in given
        }

    def __setitem__(self, name: object, value: object) -> None:
        self.update({name: value})

    def update(self, values: Given) -> None:
        """Set several cells, or none of them if one is refused. None clears a cell."""
        named = {canonical_name(str(name)): value for name, value in values.items()}
        accepted = {
            name: self._problem.read_value(name, value) for name, value in named.items() if value is not None
        }
        for name, value in accepted.items():
            if isinstance(value.si, np.ndarray):
                accepted[name] = replace(value, si=value.si.copy())
            elif name in self._problem.bounds:
                require_within_bounds(name, value, self._problem.bounds[name])
        for name in named.keys() - accepted.keys():
            del self[name]
        self._question.given |= accepted

    def __delitem__(self, name: object) -> None:
        if (cell := canonical_name(str(name))) not in self._problem.curves:
            self._problem.variable(cell)
        self._question.given.pop(cell, None)

    def __getitem__(self, name: object) -> Quantity:
        """Return a cell's value; 'name:unit' chooses the unit."""
        key = str(name)
        ((cell, unit),) = self._problem.read_wanted(key).items()
        if given := self._question.given.get(cell):
            return make_quantity(given.si, unit if ":" in key else given.unit)
        return self.solve({cell: unit.text})[cell]

    def solve(self, find: Find = None) -> Result:
        """Return the full result, with every solution, for some cells or for all that can be had."""
        wanted = self._problem.read_wanted(find)
        given = {name: value for name, value in self._question.given.items() if name not in wanted}
        self._memory.worked.clear()
        try:
            return answer_question(replace(self._question, given=given, wanted=wanted), self._memory)
        finally:
            self.recomputed = list(
                dict.fromkeys(name for step in self._memory.worked for name in step.unknowns)
            )

    def _blocks(self) -> Iterator[Block]:
        given, found, remarks = self._question.given, {}, []
        try:
            with suppress(UnderdeterminedError):
                result = answer_question(self._question, self._memory)
                found, remarks = dict(result.solutions[0]._si), result.warnings
        except SaltvapError as error:
            remarks = [str(error)]

        def format_cell(name: str) -> list[str]:
            if name in given:
                return [str(given[name]), "input"]
            if name not in found:
                return ["", ""]
            if found[name].ndim:
                return [f"{found[name].size} values", "worked out"]
            return [format_value(float(found[name]), self._question.unit(name)), "worked out"]

        yield Heading(f"Worksheet on {self._problem.name}", 1)
        rows = [
            [typeset_name(name), *format_cell(name), variable.about]
            for name, variable in self._problem.variables.items()
        ]
        yield Grid(["cell", "value", "", "meaning"], rows)
        yield from (Paragraph(text, warning=True) for text in remarks)
