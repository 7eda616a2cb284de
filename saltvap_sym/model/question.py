"""A set of a sheet's equations, and a question put to it: what is given, and what is wanted."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..errors import InputError, listed, no_such
from ..formula.syntax import canonical_name
from ..sheet.describe import reference
from ..sheet.schema import Case, Selection, Sheet
from ..solve.plan import Plan, Planner
from ..solve.system import Relation
from ..units import Unit, parse_unit
from ..values import Value
from ..variable import Range, Variable

Find = str | Iterable[Any] | Mapping[Any, str | None] | None


class Problem:
    def __init__(self, sheet: Sheet, selection: Selection) -> None:
        self.sheet, self.selection, self.name = sheet, selection, reference(sheet, selection)
        self.equations = [sheet.equations[name] for name in selection.equations]
        names = {name for equation in self.equations for name in equation.formula.names}
        conditions = [c for c in sheet.conditions if c.names <= names | sheet.constants.keys()]
        conditions += {str(c): c for equation in self.equations for c in equation.conditions}.values()
        names = names.union(*(condition.names for condition in conditions))
        self.variables = {name: variable for name, variable in sheet.variables.items() if name in names}
        self.constants = {name: constant for name, constant in sheet.constants.items() if name in names}
        self.curves = {name: curve for name, curve in sheet.curves.items() if name in names}
        self.quantities = self.variables | self.constants
        self.bounds = {name: variable.bounds for name, variable in self.quantities.items()}
        for equation in self.equations:
            self.bounds |= {n: self.bounds[n].meet(span) for n, span in equation.bounds.items()}
        self.planner = Planner(
            [Relation.of(e.name, e.formula) for e in self.equations], conditions, self.bounds
        )
        self.defaults = {n: v for n, v in sheet.defaults.items() if n in sheet.constants or n in self.curves}

        # Reading text exactly is slow, and in a loop most values stay the same.
        self._typed = lru_cache(maxsize=256)(lambda name, text: self.variable(name).accept(text))

    def variable(self, name: str) -> Variable:
        if name not in self.quantities:
            raise InputError(self.absence(name))
        return self.quantities[name]

    def absence(self, name: str) -> str:
        sheet = self.sheet
        if name not in sheet.scope.units and name not in sheet.curves:
            return (
                f"{self.name} has "
                f"{no_such('variable', name, [*self.variables, *self.curves, *self.constants])}"
            )
        holding = {key for key, equation in sheet.equations.items() if name in equation.formula.names}
        others = [key for key, model in sheet.models.items() if key and holding.intersection(model.equations)]
        return f"{name} plays no part in {self.name}" + (
            f"; it does in {listed(others or sorted(holding))}" * bool(holding)
        )

    def case(self, name: str | None) -> Case | None:
        if name is not None and name not in self.sheet.cases:
            raise InputError(f"{self.sheet.name} has {no_such('case', str(name), self.sheet.cases)}")
        return None if name is None else self.sheet.cases[name]

    def accept(self, name: str, value: Any) -> Value:
        if name in self.curves:
            return self.curves[name].accept(value, self.sheet.tables)
        if type(value) not in (str, int):
            return self.variable(name).accept(value)
        return self._typed(name, value)

    def wanted(self, find: Find) -> dict[str, Unit]:
        if isinstance(find, Mapping):
            pairs = [(str(name), unit) for name, unit in find.items()]
        else:
            items = (
                find
                if isinstance(find, Iterable) and not isinstance(find, str)
                else [find] * (find is not None)
            )
            pairs = [(name, unit or None) for name, _, unit in (str(item).partition(":") for item in items)]
        units: dict[str, Unit] = {}
        for name, text in pairs:
            variable = self.variable(name := canonical_name(name.strip()))
            try:
                unit = variable.unit if text is None else variable.suits(parse_unit(str(text)))
            except InputError as error:
                raise InputError(f"cannot give {name} in {text}: {error}") from None
            if units.setdefault(name, unit) != unit:
                raise InputError(f"{name} is asked for twice, in different units")
        return units

    def question(self, values: Mapping[Any, Any] | None, find: Find, case: str | None) -> "Question":
        if values is not None and not hasattr(values, "items"):
            raise InputError("values must be a mapping, such as {'T': '25 °C'}")
        chosen, wanted = self.case(case), self.wanted(find)
        question = Question(self, dict(self.defaults), wanted, chosen)
        for name, value in chosen.values.items() if chosen else ():
            if (name in self.quantities or name in self.curves) and name not in self.selection.computes:
                question.given[name] = value
        for key, raw in values.items() if values is not None else ():
            name = canonical_name(str(key))
            if name in self.sheet.variables and name not in self.variables:
                self.sheet.variables[name].accept(raw)
                question.notices.append(self.absence(name))
            elif raw is None and (name in self.variables or name in self.curves):
                question.given.pop(name, None)
            else:
                question.given[name] = self.accept(name, raw)
                question.typed.add(name)
        for name in wanted:
            question.given.pop(name, None)
        return question


@dataclass
class Question:
    problem: Problem
    given: dict[str, Value]
    wanted: dict[str, Unit]
    case: Case | None = None
    notices: list[str] = field(default_factory=list)
    typed: set[str] = field(default_factory=set)  # given by the user, not by the case or the sheet

    @property
    def files(self) -> list[Path]:
        """What was read to ask it, and must not be written over."""
        return [
            *self.problem.sheet.files,
            *(v.origin for v in self.given.values() if isinstance(v.origin, Path)),
        ]

    def plan(self, spare: tuple[Relation, ...] = ()) -> Plan:
        return self.problem.planner.plan(
            [*self.given, *self.problem.curves], list(self.wanted) or None, spare
        )

    def unit(self, name: str) -> Unit:
        """The unit asked for, else the one given, else the one declared."""
        if name in self.wanted:
            return self.wanted[name]
        return self.given[name].unit if name in self.given else self.problem.quantities[name].unit

    def valid(self, plan: Plan) -> list[tuple[str, Range, str]]:
        """The fitted ranges that bear on a plan: the variable, the range, and whose it is."""
        used = {source for step in plan.steps for source in step.sources}
        ranges, anything = [(name, v.valid, "") for name, v in self.problem.variables.items()], Range()
        ranges += [
            (n, span, e.name) for e in self.problem.equations if e.name in used for n, span in e.valid.items()
        ]
        ranges += (
            [(name, span, self.case.name) for name, span in self.case.valid.items()] if self.case else []
        )
        distinct = {
            (name, span): whose for name, span, whose in ranges if span != anything and name in plan.known
        }
        return [(name, span, whose) for (name, span), whose in distinct.items()]
