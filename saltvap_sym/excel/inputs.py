"""The typed cells of the Calculator sheet: their places, their values in SI, and what may be wrong."""

from enum import IntEnum

from ..variable import Range
from .book import Book
from .cells import NONE, Column
from .design import Design
from .printer import quoted
from .quantities import is_blank, reading, shows_percent, within_range
from .units import Scale, Units


class Place(IntEnum):
    """The columns of the Calculator sheet. Further solutions and the remarks follow."""

    SYMBOL = 1
    ABOUT = 2
    INPUT = 3
    INPUT_UNIT = 4
    INPUT_SPREAD = 5
    RESULT = 6
    RESULT_UNIT = 7
    RESULT_SPREAD = 8


def faults_in(design: Design, name: str, cell: str, si: str) -> list[tuple[str, str]]:
    """Tests, each with what to say if it is true."""
    bounds = design.problem.bounds[name]
    faults = [(f"NOT(OR(ISNUMBER({cell}),{is_blank(cell)}))", quoted(f"{name} is not a number."))]
    if bounds != Range():
        text = f"{name} must be {bounds.text(design.question.unit(name))}."
        faults.append((f"AND(ISNUMBER({si}),NOT(AND({','.join(within_range(si, bounds))})))", quoted(text)))
    return faults


class Inputs:
    def __init__(self, book: Book, design: Design, column: Column) -> None:
        self.book, self.design, self.column, self.page = book, design, column, book.page("Calculator")
        first = 7 + 2 * bool(design.cases)
        self.rows = {name: first + i for i, name in enumerate([*design.listed, *design.extras])}
        self.units = Units(book.page("Units", [16, 22, 22]), column)
        self.typed: dict[str, str] = {}
        self.si: dict[str, str] = {}
        self.spreads: dict[str, str] = {}  # in SI, and zero where none is typed
        self.scales: dict[tuple[str, Place], Scale] = {}
        self.faults: dict[str, list[tuple[str, str]]] = {name: [] for name in self.rows}
        for name in design.listed:
            self._value(name)
            self._spread(name)
        for name in self.rows:
            self._scale(name, Place.RESULT_UNIT, "unit_out")
        given = (f"AND(ISNUMBER({self.si[name]}),{cell}<>0)" for name, cell in self.spreads.items())
        self.uncertain = column.put("any uncertainty is typed", column.joined(",", given, "OR"))

    def at(self, name: str, place: int) -> str:
        return self.page.at(self.rows[name], place)

    def _scale(self, name: str, place: Place, prefix: str) -> Scale:
        cell, variable = (
            self.book.define(prefix, name, self.at(name, place)),
            self.design.problem.quantities[name],
        )
        scale = self.scales[name, place] = self.units.scale(variable, self.design.question.unit(name), cell)
        if scale.options:
            self.faults[name].append(
                (self.units.faults[cell], quoted(f"Choose the unit of {name} from the list."))
            )
        return scale

    def _value(self, name: str) -> None:
        cell = self.typed[name] = self.book.define("in", name, self.at(name, Place.INPUT))
        scale = self._scale(name, Place.INPUT_UNIT, "unit_in")
        value = reading(cell, self.design.question.unit(name), scale.to_si(cell) if scale.options else "")
        self.si[name] = self.book.define("si", name, self.column.number(name, value))
        self.faults[name] += faults_in(self.design, name, cell, self.si[name])

    def _spread(self, name: str) -> None:
        """A typed 2% is of the value, unless that is a percentage itself."""
        cell, size = (
            self.book.define("u_in", name, self.at(name, Place.INPUT_SPREAD)),
            self.scales[name, Place.INPUT_UNIT].size,
        )
        whole = f"ABS({self.si[name]})"
        if not any(self.design.question.unit(name).dimension):
            whole = f"IF({size}=0.01,1,{whole})"
        si = f"{cell}*IF({shows_percent(cell)},{whole},{size})"
        value = f"IF({is_blank(cell)},0,IF(AND(ISNUMBER({cell}),{cell}>=0),{si},{NONE}))"
        self.spreads[name] = self.column.number(f"uncertainty of {name}", value)
        wrong = f"AND(ISNUMBER({self.si[name]}),NOT(ISNUMBER({self.spreads[name]})))"
        self.faults[name].append((wrong, quoted(f"The uncertainty of {name} must be a number, at least 0.")))
