"""Read cases: named sets of values, curves and tables."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ...errors import InputError
from ...frozen import FrozenDict
from ...language.syntax import canonical_name
from ...units.values import Value, format_value
from ...units.variable import Variable
from ..data import Table
from ..schema import Case, Curve
from ..toml_document import Entry
from .declarations import look_up_variable, read_correlation, read_ranges, read_scalar

_KEYS = ("values", "about", "source", "valid", "extends", "correlations")


def find_supplied_tables(
    cases: Entry, declared: Iterable[str], tables: Mapping[str, Table]
) -> dict[str, Table]:
    """Return, for each name that a case fills with a table, the first such table."""
    found: dict[str, Table] = {}
    names = set(declared)
    for child in (child for case in cases.children() for child in case["values"].children()):
        if canonical_name(child.name) not in names and isinstance(child.raw, str) and child.raw in tables:
            found.setdefault(child.name, tables[child.raw])
    return found


@dataclass
class CaseReader:
    """A reader of cases, given what the sheet declares. `quantities` are its variables and constants."""

    variables: Mapping[str, Variable]
    quantities: Mapping[str, Variable]
    curves: Mapping[str, Curve]
    tables: Mapping[str, Table]
    summed: Iterable[str]  # the names of the tables that sums run over

    def read_values(self, entry: Entry) -> FrozenDict[Value]:
        """Return the values in a TOML table, by variable, constant or curve."""
        return FrozenDict(self._read_value(child) for child in entry.children())

    def _read_value(self, entry: Entry) -> tuple[str, Value]:
        if curve := self.curves.get(canonical_name(entry.name)):
            with entry.locate_errors():
                return curve.name, curve.accept(self.tables[entry.require_choice("table", self.tables)])
        variable = look_up_variable(entry, self.quantities)
        with entry.locate_errors():
            value = variable.accept(read_scalar(entry), strict=False)
            if variable.bounds.excludes(value.si):
                shown = format_value(value.si, value.unit, 12)
                raise InputError(
                    f"{shown} is outside the bounds, {variable.bounds.format_limits(value.unit)}"
                )
        return variable.name, value

    def read_case(self, entry: Entry) -> Case:
        """Return one case as it is written, without any that it extends."""
        for key in entry.require_type(dict).keys() & self.variables.keys() - {*_KEYS}:
            raise entry[key].make_error(
                f"a case's values go under values, as in values.{key} = …", at_key=True
            )
        children = entry.allow_keys(*_KEYS)["values"].children()
        slots = [
            c for c in children if c.name in self.summed and c.name not in (*self.quantities, *self.curves)
        ]
        return Case(
            entry.name,
            FrozenDict(self._read_value(child) for child in children if child not in slots),
            entry["about"].text(),
            entry["source"].text(),
            read_ranges(entry["valid"], self.variables),
            FrozenDict(
                (child.name, self.tables[child.require_choice("table", self.tables)]) for child in slots
            ),
            tuple(read_correlation(item, self.quantities) for item in entry["correlations"].items()),
        )

    def read_cases(self, entries: list[Entry], imported: Iterable[Case]) -> FrozenDict[Case]:
        """Return the sheet's own cases together with the `imported` ones.

        Imported cases of one name become one. The sheet's own replaces them, unless it extends them.
        """
        found: dict[str, Case] = {}
        for case in imported:
            found[case.name] = _extend_case(found[case.name], case) if case.name in found else case
        for entry in entries:
            case = self.read_case(entry)
            if entry["extends"]:
                case = _extend_case(found[entry["extends"].require_choice("earlier case", found)], case)
            found[case.name] = case
        return FrozenDict(found)


def _extend_case(first: Case, case: Case) -> Case:
    return replace(
        case,
        about=case.about or first.about,
        source=case.source or first.source,
        values=FrozenDict({**first.values, **case.values}),
        valid=FrozenDict({**first.valid, **case.valid}),
        tables=FrozenDict({**first.tables, **case.tables}),
        correlations=(
            *(c for c in first.correlations if case.values.keys().isdisjoint(c[:2])),
            *case.correlations,
        ),
    )
