"""Use another sheet's equations, functions and cases under this sheet's names."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from ...errors import InputError, describe_unknown
from ...frozen import FrozenDict
from ...language.formula import Formula
from ...language.scope import Function, Scope, SummableTable
from ...language.syntax import NAME, canonical_name, parse, rename_in_formula
from ...units import describe_dimension
from ...units.variable import Range, Variable
from ..functions import find_mentioned_names
from ..provisos import collect_provisos, sample_proviso
from ..schema import Case, Curve, Equation, Proviso, Sheet, SheetNote
from ..selection import select_model, split_reference
from ..toml_document import Entry
from .declarations import read_name


@dataclass
class Import:
    """One entry of `uses`: what is taken from another sheet, and its names here.

    Variables keep their names unless renamed. All else gets the alias as a prefix. So do the variables that a
    `fixed` case gives, which become constants.
    """

    entry: Entry
    sheet: Sheet
    equations: list[Equation]
    names: dict[str, str]
    abouts: dict[str, str]
    fixed: Case | None

    @classmethod
    def read(cls, entry: Entry, open_sheet: Callable[[str], Sheet]) -> "Import":
        """Return the import that an entry declares, opening the sheet that it names."""
        alias = read_name(entry.allow_keys("from", "rename", "case", "cases"))
        with entry["from"].locate_errors():
            name, part = split_reference(entry["from"].require_type(str))
            sheet = open_sheet(name)
            selection = select_model(sheet, part)
        fixed = sheet.cases[entry["case"].require_choice("case", sheet.cases)] if entry["case"] else None
        equations = sheet.collect_needed_equations(selection.equations)
        used = {
            n
            for e in equations
            for f in (e.formula, *e.conditions)
            for n in find_mentioned_names(f.text, sheet.functions)
        }
        used |= {axis.name for n, curve in sheet.curves.items() if n in used for axis in (curve.x, curve.y)}
        offered = used.union(
            *(find_mentioned_names(f.text, sheet.functions) for f in sheet.functions.values())
        )
        given = fixed.values.keys() - {*selection.computes} if fixed else set()
        names = {name: f"{alias}.{name}" for name in (*sheet.constants, *sheet.curves) if name in offered}
        names |= {
            name: f"{alias}.{name}" if name in given else name for name in sheet.variables if name in used
        }
        abouts = {}
        for child in entry["rename"].children():
            if (old := canonical_name(child.name)) not in names or old not in sheet.variables:
                raise child.make_error(
                    describe_unknown("borrowed variable", old, names.keys() & sheet.variables), at_key=True
                )
            new = child.allow_keys("name", "about")["name"] if type(child.raw) is dict else child
            if not NAME.fullmatch(new.require_type(str, old)):
                raise new.make_error("this must be a name")
            names[old] = canonical_name(new.require_type(str, old))
            if new is not child and child["about"]:
                abouts[old] = child["about"].text()
        if fixed:
            fixed = replace(fixed, values=FrozenDict((name, fixed.values[name]) for name in given))
        return cls(entry, sheet, equations, names, abouts, fixed)

    def declare(
        self, variables: dict[str, Variable], constants: dict[str, Variable], curves: dict[str, Curve]
    ) -> None:
        """Add the imported variables, constants and curves to this sheet's, in place."""
        values = self.fixed.values if self.fixed else FrozenDict()
        for old, new in self.names.items():
            if old in self.sheet.curves:
                curve = self.sheet.curves[old]
                curves[new] = replace(curve, name=new, value=values.get(old, curve.value))
                continue
            theirs = self.sheet.constants.get(old) or self.sheet.variables[old]
            theirs = replace(theirs, name=new, about=self.abouts.get(old, theirs.about))
            if old in values or old in self.sheet.constants:
                if new in variables:
                    raise self.entry["case"].make_error(f"this fixes {new}, which is also a variable here")
                constants[new] = replace(theirs, value=values.get(old, theirs.value), valid=Range())
                continue
            # Its ranges travel with the equations, so they bind only the models that hold those.
            ours = constants.get(new) or variables.setdefault(
                new, replace(theirs, bounds=Range(), valid=Range())
            )
            if ours.unit.dimension != theirs.unit.dimension:
                raise self.entry["rename"][old].make_error(
                    f"{old} is {describe_dimension(theirs.unit.dimension)} in {self.sheet.name}, "
                    f"but {new} is "
                    f"{describe_dimension(ours.unit.dimension)} here; give it another name with rename"
                )

    def find_original_variable(self, name: str) -> Variable | None:
        """Return the other sheet's variable that has this name here, or None."""
        return next((self.sheet.variables.get(old) for old, new in self.names.items() if new == name), None)

    def import_functions(self) -> dict[str, Function]:
        """Return the other sheet's functions, in this one's names."""
        found = {}
        for name, function in self.sheet.functions.items():
            text = self.translate_text(function.text, function.parameters)
            found[self.add_prefix(name)] = function._replace(text=text, body=parse(text))
        return found

    def import_tables(self) -> dict[str, SummableTable]:
        """Return the tables that the other sheet's sums may run over, under their names here."""
        tables = {**self.sheet.scope.tables, **(self.fixed.tables if self.fixed else {})}
        return {self.add_prefix(name): table for name, table in tables.items()}

    def list_open_tables(self) -> list[str]:
        """Return the names of the imported tables that a case must still supply."""
        return [
            self.add_prefix(name)
            for name in self.sheet.open_tables
            if not self.fixed or name not in self.fixed.tables
        ]

    def import_models(self) -> dict[str, list[str]]:
        """Return the equations of each of the other sheet's models, under their names here."""
        models = self.sheet.scope.models
        return {
            self.add_prefix(name): [self.add_prefix(member) for member in models[name]] for name in models
        }

    def import_cases(self) -> list[Case]:
        """Return the other sheet's cases that bear on what is imported, in this one's names."""
        found = []
        for case in (self.sheet.cases[name] for name in self._list_offered_cases()):
            values = FrozenDict((self.names[n], value) for n, value in case.values.items() if n in self.names)
            valid = FrozenDict((self.names[n], span) for n, span in case.valid.items() if n in self.names)
            tables = FrozenDict((self.add_prefix(name), table) for name, table in case.tables.items())
            names = self.names
            pairs = tuple(
                (names[a], names[b], r) for a, b, r in case.correlations if a in names and b in names
            )
            if values or tables:
                found.append(replace(case, values=values, valid=valid, tables=tables, correlations=pairs))
        return found

    def _list_offered_cases(self) -> list[str]:
        if self.entry["cases"]:
            return [item.require_choice("case", self.sheet.cases) for item in self.entry["cases"].items()]
        return [] if self.fixed else list(self.sheet.cases)

    def import_equation(self, equation: Equation, scope: Scope) -> Equation:
        """Return an equation in this sheet's names, with the ranges, conditions and provisos that it had."""
        given = self.fixed.values if self.fixed else ()
        ours = sorted(n for n in equation.formula.names if n in self.sheet.variables and n not in given)
        bounds, valid = {}, {}
        for name in ours:
            variable, new = self.sheet.variables[name], self.names[name]
            bounds[new] = variable.bounds.intersect(equation.bounds.get(name, Range()))
            valid[new] = variable.valid.intersect(equation.valid.get(name, Range()))
            if self.fixed:
                valid[new] = valid[new].intersect(self.fixed.valid.get(name, Range()))
        shared = [c for c in self.sheet.conditions if c.names <= self.names.keys()]
        return Equation(
            self.add_prefix(equation.name),
            self.import_formula(equation.formula, scope),
            equation.about,
            equation.source or self.sheet.source,
            tuple(self.import_formula(condition, scope) for condition in (*equation.conditions, *shared)),
            FrozenDict(bounds),
            FrozenDict(valid),
            borrowed=True,
            borrowed_provisos=tuple(
                Proviso(self.import_formula(condition, scope), self.add_prefix(proviso.origin))
                for proviso in collect_provisos(self.sheet, equation)
                for condition in sample_proviso(proviso, self.sheet.scope)
                if condition.names <= self.names.keys()
            ),
        )

    def import_notes(self, scope: Scope) -> list[SheetNote]:
        """Return the other sheet's notes that bear on the imported equations and on any fixed case."""
        taken = [equation.name for equation in self.equations]
        return [
            SheetNote(
                self.add_prefix(note.name),
                note.text,
                tuple(self.import_formula(when, scope) for when in note.when),
                concerned,
                () if self.fixed else note.cases,
            )
            for note in self.sheet.notes.values()
            if (
                concerned := tuple(self.add_prefix(name) for name in note.equations or taken if name in taken)
            )
            and all(when.names <= self.names.keys() for when in note.when)
            and not (self.fixed and note.cases and self.fixed.name not in note.cases)
        ]

    def add_prefix(self, name: str) -> str:
        """Return the name with the import's alias before it."""
        return f"{self.entry.name}.{name}"

    def translate_text(self, text: str, parameters: Collection[str] = ()) -> str:
        """Return the text of a formula of the other sheet, in this one's names."""
        calls = [node for node in parse(text).walk() if node.kind == "call"]
        # An equation, a table or a function may share its name with a variable, so these go by their places.
        spans = [arg.span for call in calls if call.text == "derivative" for arg in call.args[2:]]
        spans += [call.span for call in calls if call.text in self.sheet.functions]
        local = set(parameters)
        for call in calls:
            if call.text == "sum" and (table := self.sheet.scope.tables.get(call.args[-1].text)):
                spans.append(call.args[-1].span)
                local.update(title for row in table.terms() for title in row)
        names = {old: new for old, new in self.names.items() if old not in local}
        for old in sorted(find_mentioned_names(text, {}) & names.keys()):
            if names[old] in local:
                raise self.entry["rename"][old].make_error(f"{names[old]} has another meaning in '{text}'")
        for start, _ in sorted(spans, reverse=True):
            start += len(text[start:]) - len(text[start:].lstrip("( \n"))
            text = text[:start] + self.add_prefix(text[start:])
        return rename_in_formula(text, names)

    def import_formula(self, formula: Formula, scope: Scope) -> Formula:
        """Return a formula of the other sheet, read again in this one's names and scope."""
        text = self.translate_text(formula.text)
        try:
            return Formula.read(text, scope)
        except InputError as error:
            raise self.entry.make_error(f"in '{formula}': {error}", at_key=True) from None
