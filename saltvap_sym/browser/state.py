"""What the page holds, as a model and the values to give it."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from ..errors import InputError
from ..model.model import Model
from ..model.question import Problem, Question
from ..model.result import Json
from ..planning.plan import Plan
from ..sheet.library import SheetLoader
from ..sheet.schema import Sheet
from ..units import Unit, parse_unit
from ..units.values import make_reading
from ..units.variable import Variable
from .folder import resolve_sheet_path


@lru_cache(maxsize=8)
def _read_sheet(name: str, text: str) -> Sheet:
    return SheetLoader().read(name, resolve_sheet_path(name), text)


@lru_cache(maxsize=32)
def _build_model(name: str, text: str, part: str) -> Model:
    sheet = _read_sheet(name, text)
    return Model(sheet, part or ("" if sheet.default_model is not None else next(iter(sheet.models))))


@dataclass(frozen=True)
class InputCell:
    """One variable's entry on the page, all as typed. `cleared` leaves out the value that a case gives."""

    value: str = ""
    unit: str | None = None
    spread: str = ""
    cleared: bool = False

    def format_value(self, variable: Variable) -> str:
        """Return the value, its uncertainty and its unit as one text.

        A unit that is typed with the number goes before the one beside it.
        """
        if variable.takes_as_formula(self.value) and not self.spread:
            return self.value
        with suppress(InputError):
            if make_reading(self.value).unit is not None and not self.spread:
                return self.value
        spread = f" +- {self.spread}" if self.spread else ""
        unit = variable.unit.text if self.unit is None else self.unit
        return f"{self.value} {unit}{spread}" if "%" in spread else f"{self.value}{spread} {unit}".strip()


@dataclass
class PageState:
    """What the page sends with each request: the sheet and its text, the model, the case and the cells."""

    sheet: str
    text: str
    part: str = ""
    case: str | None = None
    cells: dict[str, InputCell] = field(default_factory=dict)
    unknown: str = ""  # the cell that was cleared last

    @classmethod
    def read(cls, data: Json) -> "PageState":
        """Return the state in a request's JSON."""
        cells = {
            name: InputCell(
                str(c.get("value", "")).strip(),
                c.get("unit"),
                str(c.get("spread", "")).strip(),
                bool(c.get("cleared")),
            )
            for name, c in data.get("cells", {}).items()
        }
        names = (str(data.get(key) or "") for key in ("sheet", "text", "part", "case", "unknown"))
        sheet, text, part, case, unknown = names
        return cls(sheet, text, part, case or None, cells, unknown)

    @property
    def model(self) -> Model:
        """The chosen model, read from the text as it is on the page."""
        return _build_model(self.sheet, self.text, self.part)

    @property
    def problem(self) -> Problem:
        """The problem of the chosen model."""
        return self.model._problem

    @cached_property
    def values(self) -> dict[str, str | None]:
        """The text of each typed value by name, with None where a case's value is cleared."""
        found: dict[str, str | None] = {}
        for name, cell in self.cells.items():
            if name in self.problem.curves and cell.value:
                found[name] = cell.value
            elif name in self.problem.quantities and cell.value:
                found[name] = cell.format_value(self.problem.quantities[name])
            elif name in self.problem.variables and cell.cleared:
                found[name] = None
        return found

    @cached_property
    def question(self) -> Question:
        """The question that the values and the case make, with nothing wanted yet."""
        return self.problem.make_question(self.values, None, self.case)

    def unit(self, name: str) -> Unit:
        """Return the unit that is chosen for a quantity on the page, or else the question's."""
        text = self.cells.get(name, InputCell()).unit
        return (
            self.question.unit(name)
            if text is None
            else self.problem.quantities[name].accept_unit(parse_unit(text))
        )

    def attach_units(self, names: Iterable[str]) -> dict[str, str]:
        """Return the text of each name's unit, in the form that `find` takes."""
        return {name: self.unit(name).text for name in names}

    def list_solvable(self) -> list[str]:
        """Return the names that the values determine.

        The one that was cleared last, or else the example's, comes first.
        """
        example = self.problem.selection.example
        first = [self.unknown, *(text.partition(":")[0] for text in (example.find if example else ()))]
        found = self.question.make_plan().found
        return list(dict.fromkeys([*(name for name in first if name in found), *reversed(found)]))

    def plan_from(self, variables: Iterable[str], wanted: Sequence[str] | None = None) -> Plan:
        """Return the plan that starts from these variables, with the constants and the curves."""
        problem = self.question.problem
        return problem.planner.plan([*variables, *problem.constants, *problem.curves], wanted)

    def select_independent(self, names: Iterable[str], beside: Collection[str], until: str = "") -> list[str]:
        """Return those of the names, in order, that `beside` and the ones before them do not fix.

        The list ends as soon as `until` is fixed.
        """
        kept: list[str] = []
        for name in names:
            fixed = self.plan_from([*beside, *kept]).found
            if until in fixed:
                break
            if name not in (*fixed, *beside, until):
                kept.append(name)
        return kept
