"""A set of a sheet's equations, and a question put to it: what is given, and what is wanted."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..errors import InputError, UnderdeterminedError, clip_text, describe_unknown, join_words
from ..frozen import FrozenDict
from ..language.dependence import warn_of_held_dependents
from ..language.syntax import canonical_name
from ..planning.bound_variables import EquationContext
from ..planning.plan import Plan, Planner
from ..planning.relation import Relation
from ..remarks import Note
from ..sheet.describe import format_reference
from ..sheet.schema import Case, Equation, Selection, Sheet
from ..solve.effort import Effort
from ..solve.given_values import Origin
from ..units import Unit, parse_unit
from ..units.substance_checks import SubstanceWarning, settle_substance
from ..units.values import Value, format_value
from ..units.variable import Range, Variable
from .correlation_scale import is_scaled
from .question_remarks import find_molar_masses, remark_on_correlations, remark_on_shares, remark_on_units

# As a user gives them. A name is text or a sympy symbol, and a value is whatever `Variable.accept` takes.
Given = Mapping[Any, Any]
Find = str | Iterable[object] | Mapping[Any, str | None] | None


class SearchOptions(NamedTuple):
    """The user's say in how roots are sought. The guesses are in SI."""

    factor: float = 1.0
    guesses: Mapping[str, float] = FrozenDict()

    def to_effort(self) -> Effort:
        """Return these options as the solver's Effort."""
        return Effort(self.factor, self.guesses)


DEFAULT_SEARCH_OPTIONS = SearchOptions()


def require_within_bounds(name: str, value: Value, bounds: Range) -> None:
    """Raise InputError if a single value is outside its bounds."""
    if bounds.excludes(value.si):
        shown = format_value(value.si, value.unit, 12)
        raise InputError(
            f"{name} = {shown} is outside its bounds: it must be {bounds.format_limits(value.unit)}"
        )


def _settle_equations(sheet: Sheet, selection: Selection) -> tuple[list[Equation], list[str]]:
    """Return the equations with their integrals and limits as this model takes them, and remarks on how."""
    formulas = {name: sheet.equations[name].formula for name in selection.equations}
    bounds = {
        name: quantity.bounds for name, quantity in (*sheet.variables.items(), *sheet.constants.items())
    }
    context = EquationContext(formulas, sheet.constants, bounds)
    equations = [
        replace(sheet.equations[name], formula=context.settle(name, f)) for name, f in formulas.items()
    ]
    trees = {
        name: e.formula.tree for name, e in sheet.equations.items() if name in formulas or not e.premises
    }
    held = [
        text for f in formulas.values() for text in warn_of_held_dependents(f.tree, trees, sheet.constants)
    ]
    return equations, list(dict.fromkeys([*context.remarks, *held]))


class Problem:
    """A selection of a sheet's equations, with the variables, bounds and planner that all questions share."""

    def __init__(self, sheet: Sheet, selection: Selection) -> None:
        self.sheet, self.selection, self.name = sheet, selection, format_reference(sheet, selection)
        self.equations, assumed = _settle_equations(sheet, selection)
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
            self.bounds |= {n: self.bounds[n].intersect(span) for n, span in equation.bounds.items()}
        self.planner = Planner(
            [Relation.from_formula(e.name, e.formula) for e in self.equations], conditions, self.bounds
        )
        self.defaults = {n: v for n, v in sheet.defaults.items() if n in sheet.constants or n in self.curves}
        self.remarks = [*assumed, *remark_on_units(self.equations, self.quantities)]
        shares = {name for name, variable in self.variables.items() if is_scaled(variable.unit)}
        self.with_shares = [equation for equation in self.equations if equation.formula.names & shares]
        self.summed = {
            node.text
            for equation in sheet.collect_needed_equations(selection.equations)
            for node in equation.formula.tree.walk()
            if node.kind == "series"
        }
        self._with_tables: dict[str, Problem] = {}

        # Reading text exactly is slow, and in a loop most values stay the same.
        self._typed = lru_cache(maxsize=256)(lambda name, text: self.variable(name).accept(text))

    def variable(self, name: str) -> Variable:
        """Return the variable or constant of this name, or raise InputError."""
        if name not in self.quantities:
            raise InputError(self.explain_absence(name))
        return self.quantities[name]

    def explain_absence(self, name: str) -> str:
        """Return a message on why a name is not in this problem, and where in the sheet it is."""
        sheet = self.sheet
        if name not in sheet.scope.units and name not in sheet.curves:
            return (
                f"{self.name} has "
                f"{describe_unknown('variable', name, [*self.variables, *self.curves, *self.constants])}"
            )
        holding = {key for key, equation in sheet.equations.items() if name in equation.formula.names}
        others = [key for key, model in sheet.models.items() if key and holding.intersection(model.equations)]
        elsewhere = f"; it does in {join_words(others or sorted(holding))}" if holding else ""
        return f"{name} plays no part in {self.name}{elsewhere}"

    def get_case(self, name: str | None) -> Case | None:
        """Return the sheet's case of this name, or None for no name. Raise InputError if there is no such."""
        if name is not None and name not in self.sheet.cases:
            raise InputError(f"{self.sheet.name} has {describe_unknown('case', str(name), self.sheet.cases)}")
        return None if name is None else self.sheet.cases[name]

    def for_case(self, case: Case | None) -> "Problem":
        """Return the problem with its sums running over the case's tables."""
        if not case or self.summed.isdisjoint(case.tables):
            return self
        if case.name not in self._with_tables:
            try:
                self._with_tables[case.name] = Problem(self.sheet.replace_tables(case.tables), self.selection)
            except InputError as error:
                raise InputError(f"with the tables of the case {case.name}: {error}") from None
        return self._with_tables[case.name]

    def read_value(self, name: str, value: object) -> Value:
        """Return what a user gave for a variable, constant or curve as a Value."""
        if name in self.curves:
            return self.curves[name].accept(value, self.sheet.tables)
        if type(value) not in (str, int):
            return self.variable(name).accept(value)
        return self._typed(name, value)

    def read_wanted(self, find: Find) -> dict[str, Unit]:
        """Return each name that is to be found, with the unit to give it in."""
        units: dict[str, Unit] = {}
        for name, text in split_names_and_units(find):
            variable = self.variable(name := canonical_name(name.strip()))
            try:
                unit = variable.own_unit if text is None else variable.accept_unit(parse_unit(str(text)))
            except InputError as error:
                raise InputError(f"cannot give {name} in {text}: {error}") from None
            if units.setdefault(name, unit) != unit:
                raise InputError(f"{name} is asked for twice, in different units")
        return units

    def read_search_options(self, guess: Given | None, effort: float) -> SearchOptions:
        """Check a user's guesses and effort, and return them as SearchOptions."""
        if isinstance(effort, bool) or not isinstance(effort, Real) or not 0 < effort <= limits.EFFORT:
            raise InputError(
                f"the effort must be a number above 0 and at most {limits.EFFORT:,}, "
                f"not {clip_text(repr(effort))}"
            )
        if guess is not None and not hasattr(guess, "items"):
            raise InputError("guess must be a mapping, such as {'T': '25 °C'}")
        guesses = {}
        for key, raw in (guess or {}).items():
            name = canonical_name(str(key))
            try:
                value = self.variable(name).accept(raw)
                if np.ndim(value.si):
                    raise InputError(f"{name} must be a single value")
                require_within_bounds(name, value, self.bounds[name])
            except InputError as error:
                raise InputError(f"in the guess: {error}") from None
            guesses[name] = float(value.si)
        return SearchOptions(float(effort), guesses)

    def make_question(
        self,
        values: Given | None,
        find: Find,
        case: str | None,
        search: SearchOptions = DEFAULT_SEARCH_OPTIONS,
    ) -> "Question":
        """Return the Question for a user's values, which override the case's and the sheet's.

        None takes a variable's value out, and so does asking for it.
        """
        if values is not None and not hasattr(values, "items"):
            raise InputError("values must be a mapping, such as {'T': '25 °C'}")
        chosen, wanted = self.get_case(case), self.read_wanted(find)
        question = Question(self.for_case(chosen), dict(self.defaults), wanted, chosen, search=search)
        for name, value in chosen.values.items() if chosen else ():
            if (name in self.quantities or name in self.curves) and name not in self.selection.computes:
                question.given[name] = value
        for key, raw in values.items() if values is not None else ():
            name = canonical_name(str(key))
            if name in self.sheet.variables and name not in self.variables:
                self.sheet.variables[name].accept(raw)
                question.notices.append(self.explain_absence(name))
            elif raw is None and (name in self.variables or name in self.curves):
                question.given.pop(name, None)
            else:
                question.given[name] = self.read_value(name, raw)
                question.typed.add(name)
        for name in wanted:
            question.given.pop(name, None)
        return question


def split_names_and_units(find: Find) -> list[tuple[str, str | None]]:
    """Return each name that is to be found, with the unit that it is asked for in."""
    if find is None:
        return []
    if isinstance(find, Mapping):
        return [(str(name), unit) for name, unit in find.items()]
    items = find if isinstance(find, Iterable) and not isinstance(find, str) else [find]
    return [(name, unit or None) for name, _, unit in (str(item).partition(":") for item in items)]


@dataclass
class Question:
    """A problem with the values that are given and the names that are wanted."""

    problem: Problem
    given: dict[str, Value]
    wanted: dict[str, Unit]
    case: Case | None = None
    notices: list[str] = field(default_factory=list)
    typed: set[str] = field(default_factory=set)  # given by the user, not by the case or the sheet
    search: SearchOptions = DEFAULT_SEARCH_OPTIONS

    @property
    def origins(self) -> dict[str, Origin]:
        """For each given value, its unit's scale and offset, and its exact value if it has one."""
        return {name: Origin(v.unit.scale, v.unit.offset, v.exact) for name, v in self.given.items()}

    @property
    def files(self) -> list[Path]:
        """The files that were read to ask it, and must not be written over."""
        return [
            *self.problem.sheet.files,
            *(v.origin for v in self.given.values() if isinstance(v.origin, Path)),
        ]

    def make_plan(self, spare: tuple[Relation, ...] = ()) -> Plan:
        """Return the plan from the given to the wanted names. `spare` relations serve only as checks."""
        sheet = self.problem.sheet
        if lacking := self.problem.summed & sheet.open_tables:
            cases = [
                case.name
                for case in sheet.cases.values()
                if self.problem.summed & case.tables.keys() >= lacking
            ]
            raise UnderdeterminedError(
                f"{self.problem.name} sums over {join_words(sorted(lacking))}, which comes with a case; "
                f"choose {join_words(cases, 'or', 40)}"
            )
        return self.problem.planner.plan(
            [*self.given, *self.problem.curves], list(self.wanted) or None, spare
        )

    def unit(self, name: str) -> Unit:
        """Return the unit asked for, else the one given, else the one declared."""
        if name in self.wanted:
            return self.wanted[name]
        return self.given[name].unit if name in self.given else self.problem.quantities[name].own_unit

    def remarks(self, found: Iterable[str] = ()) -> list[str]:
        """Return the warnings that hold whatever the answer, such as doubts on units and formulas."""
        return [text for text in self.all_remarks(found) if not isinstance(text, Note)]

    def all_remarks(self, found: Iterable[str] = (), more: Iterable[str] = ()) -> list[str]:
        """Return the warnings and the notes, with `more` that a table's columns or a sweep have brought."""
        units = [*(value.unit for value in self.given.values()), *map(self.unit, found)]
        texts = [
            *self.notices,
            *self.problem.remarks,
            *(text for unit in units for text in unit.remarks),
            *more,
        ]
        problem, case, typed = self.problem, self.case, self.typed
        given = {name: value for name, value in self.given.items() if name in problem.quantities}

        def settle(text: str) -> str | None:
            if not isinstance(text, SubstanceWarning):
                return text
            return settle_substance(
                text, find_molar_masses(given, typed), case.name if case else "", problem.sheet.title
            )

        if problem.with_shares:
            texts += remark_on_shares(problem.with_shares, problem.quantities, given, typed)
        if stored := (*problem.sheet.correlations, *(case.correlations if case else ())):
            texts += remark_on_correlations(stored, given, typed)
        return list(dict.fromkeys(filter(None, map(settle, texts))))

    def find_fitted_ranges(self, plan: Plan) -> list[tuple[str, Range, str]]:
        """Return the fitted ranges that bear on a plan: the variable, the range, and whose it is."""
        used = {source for step in plan.steps for source in step.sources}
        ranges, anything = [(name, v.valid, "") for name, v in self.problem.variables.items()], Range()
        ranges += [
            (n, span, e.name) for e in self.problem.equations if e.name in used for n, span in e.valid.items()
        ]
        if self.case:
            ranges += [(name, span, self.case.name) for name, span in self.case.valid.items()]
        distinct = {
            (name, span): whose for name, span, whose in ranges if span != anything and name in plan.known
        }
        return [(name, span, whose) for (name, span), whose in distinct.items()]
