"""The Model: the public handle on a set of a sheet's equations."""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from ..document import Block, Displayable
from ..errors import InputError
from ..frozen import FrozenDict
from ..language.formula import to_standard_sympy
from ..sheet.data import Table
from ..sheet.describe import describe_sheet
from ..sheet.library import open_sheet
from ..sheet.schema import Sheet
from ..sheet.selection import select_model, split_reference
from ..symbolic.trees import Expr
from ..units import make_pint_unit
from .answer import answer_question
from .question import Find, Given, Problem
from .rearranging import find_closed_forms
from .result import Result
from .worksheet import Worksheet

if TYPE_CHECKING:
    from pint.facets.plain import PlainUnit


class Model(Displayable):
    """A set of equations that can be solved for any of its variables.

    It is made by `load` or `from_sympy`. It does not change, and it pickles.
    """

    def __init__(self, sheet: Sheet, part: str = "") -> None:
        self._sheet, self._part = sheet, part
        self._selection = select_model(sheet, part) if part else None

    @cached_property
    def _problem(self) -> Problem:
        return Problem(self._sheet, self._selection or select_model(self._sheet, ""))

    def __reduce__(self) -> tuple[type["Model"], tuple[Sheet, str]]:
        return Model, (self._sheet, self._part)

    def _blocks(self) -> Iterator[Block]:
        return describe_sheet(self._sheet, self._selection)

    @property
    def _is_whole_sheet(self) -> bool:
        """Whether this is a sheet of several models, none of them chosen."""
        return not self._part and self._sheet.default_model is None

    @property
    def equations(self) -> Mapping[str, sp.Eq]:
        """Each equation by name, as a sympy `Eq` in SI units."""
        equations = self._sheet.equations.values() if self._is_whole_sheet else self._problem.equations
        return FrozenDict(
            (equation.name, equation.to_sympy(self._sheet.open_tables)) for equation in equations
        )

    @property
    def units(self) -> Mapping[str, "PlainUnit"]:
        """Each variable by name, with its pint unit."""
        variables = self._sheet.variables if self._is_whole_sheet else self._problem.variables
        return FrozenDict((name, make_pint_unit(variable.unit)) for name, variable in variables.items())

    @property
    def models(self) -> tuple[str, ...]:
        """The names of the sheet's models."""
        return tuple(filter(None, self._sheet.models))

    @property
    def cases(self) -> tuple[str, ...]:
        """The names of the sheet's cases."""
        return tuple(self._sheet.cases)

    @property
    def tables(self) -> Mapping[str, Table]:
        """The sheet's tables by name."""
        return self._sheet.tables

    def solve(
        self,
        values: Given | None = None,
        find: Find = None,
        case: str | None = None,
        *,
        guess: Given | None = None,
        effort: float = 1,
        minimise: str | None = None,
        maximise: str | None = None,
        over: str | None = None,
        monte_carlo: int | None = None,
        **named: object,
    ) -> Result:
        """Return every solution for `find` ('name' or 'name:unit'), or for all that the values determine.

        The values are those of `values` and `case`, and can also be given by keyword. `guess` adds a start
        for a search that cannot finish, and `effort` multiplies the work allowed. With `minimise` or
        `maximise`, return the state in which that is least or greatest as `over` varies. `monte_carlo` is a
        number of draws, from which each uncertain value gets an interval.
        """
        if named:
            values = _merge_keywords(values, named)
        question = self._problem.make_question(
            values, find, case, self._problem.read_search_options(guess, effort)
        )
        if minimise is None and maximise is None and over is None:
            result = answer_question(question)
            if monte_carlo is not None:
                from .monte_carlo import add_intervals

                with np.errstate(all="ignore"):
                    add_intervals(result, monte_carlo)
            return result
        if monte_carlo is not None:
            raise InputError("Monte Carlo does not go with a least or greatest value")
        if over is None or (minimise is None) == (maximise is None):
            raise InputError("give one of minimise and maximise, and with it over, the variable that varies")
        from .optimum import find_extremum

        texts = [str(minimise or maximise), str(over)]
        y, x = (next(iter(self._problem.read_wanted(text))) for text in texts)
        question.wanted = self._problem.read_wanted(text for text in texts if ":" in text) | question.wanted
        return find_extremum(question, y, x, 1 if minimise else -1)

    def worksheet(
        self,
        values: Given | None = None,
        case: str | None = None,
        *,
        guess: Given | None = None,
        effort: float = 1,
    ) -> Worksheet:
        """Return a Worksheet on this model, with its cells set from `case` and `values`."""
        sheet = Worksheet(
            self._problem.make_question(None, None, case, self._problem.read_search_options(guess, effort))
        )
        sheet.update(values or {})
        return sheet

    def rearranged(self, name: str | Expr, given: Sequence[str | Expr] | None = None) -> list[Expr]:
        """Return closed forms for `name` as sympy expressions in SI units, one for each branch.

        By default the model must be one equation, and all its other variables are given.
        """
        problem, name = self._problem, str(name)
        question = problem.make_question(None, name, None)
        names = [other for other in problem.variables if other != name] if given is None else map(str, given)
        forms = find_closed_forms(question, name, names)
        own = {
            s.name: s for e in problem.equations if e.original is not None for s in e.original.free_symbols
        }
        return [to_standard_sympy(form).xreplace({sp.Symbol(n): s for n, s in own.items()}) for form in forms]


def _merge_keywords(values: Given | None, named: Mapping[str, object]) -> Given:
    if values is not None and not hasattr(values, "items"):
        return values  # which is then refused
    for name in named.keys() & map(str, values or ()):
        raise InputError(f"{name} is given twice")
    return {**(values or {}), **named}


def load(reference: str | os.PathLike[str]) -> Model:
    """Return the model that SHEET, SHEET:model or SHEET:equation,equation names.

    SHEET is a shipped name or a .toml file.
    """
    name, part = split_reference(os.fspath(reference))
    return Model(open_sheet(name), part)


def from_sympy(
    equations: object,
    variables: Given | None = None,
    constants: Given | None = None,
    conditions: Sequence[object] = (),
    title: str = "equations",
) -> Model:
    """Return a model of one sympy equation, a list of them, or a mapping of them by name.

    `variables` maps a symbol to its unit, or to a dict with the keys that a sheet file takes.
    """
    from ..sheet.from_sympy import build_sheet

    return Model(build_sheet(equations, variables, constants, conditions, title))


def as_model(model: "Model | str | os.PathLike[str]") -> Model:
    """Return the model itself, or load the one that is named."""
    return model if isinstance(model, Model) else load(model)
