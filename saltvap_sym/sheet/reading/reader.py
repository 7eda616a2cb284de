"""Read a parsed document into a Sheet, checking all of it."""

import graphlib
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

from ... import limits
from ...datafiles.readers.opening import open_table, open_text
from ...frozen import FrozenDict
from ...language.scope import Function, Scope
from ...language.syntax import NAME, Node
from ...symbolic.functions import ARGUMENTS
from ...units import DIMENSIONLESS
from ...units.values import Value
from ...units.variable import Variable
from ..data import Table
from ..functions import find_recursive_function, read_function, takes_derivative
from ..schema import Chart, Curve, Equation, Selection, Sheet, SheetNote
from ..toml_document import Entry
from .cases import CaseReader, find_supplied_tables
from .declarations import read_constant, read_correlation, read_example, read_name, read_ranges, read_variable
from .figures import read_figure
from .imports import Import
from .infer_differences import annotate_variables
from .premises import list_citations, read_formula, read_premises

FORMAT = 1
_KEYS = (
    "format", "title", "about", "source", "default_model", "conditions", "correlations", "degrees_of_freedom",
    "variables",
    "constants", "curves", "uses", "equations", "models", "cases", "notes", "tables", "figures",
    "functions",
)  # fmt: skip


def read_sheet(name: str, root: Entry, path: Path | None, open_sheet: Callable[[str], Sheet]) -> Sheet:
    """Return the sheet that a document holds. `open_sheet` opens those that it uses."""
    if not root["format"]:
        raise root.make_error(f"a sheet starts with the line format = {FORMAT}")
    if root["format"].require_type(int) != FORMAT:
        raise root["format"].make_error(
            f"this saltvap reads format {FORMAT}; a later format needs a later saltvap"
        )
    return _SheetReader(root.allow_keys(*_KEYS), path).read_all(name, open_sheet)


def _require_at_most(entry: Entry, count: int, most: int) -> None:
    if count > most:
        raise entry.make_error(f"there are {count:,}; the limit is {most:,}", at_key=True)


def _read_own_variable(entry: Entry, imports: list[Import]) -> Variable:
    """Return a variable that this sheet declares.

    One that is imported, and only described here, keeps its unit.
    """
    imported = next(
        filter(None, (import_.find_original_variable(read_name(entry)) for import_ in imports)), None
    )
    if (
        imported
        and imported.unit.dimension != DIMENSIONLESS
        and type(entry.raw) is dict
        and not entry["unit"]
    ):
        entry = replace(
            entry, raw={"unit": imported.unit.text, "difference": imported.difference, **entry.raw}
        )
    return read_variable(entry)


def _get_formula_text(entry: Entry) -> str:
    return entry["formula"].require_type(str, "") if type(entry.raw) is dict else ""


class _SheetReader:
    """The state of reading one sheet: what has been declared so far."""

    def __init__(self, root: Entry, path: Path | None) -> None:
        self.root = root
        self.files = [path] if path else []
        self.folder = path.parent if path else Path()
        self.variables: dict[str, Variable] = {}
        self.constants: dict[str, Variable] = {}
        self.curves: dict[str, Curve] = {}
        self.equations: dict[str, Equation] = {}
        self.tables: dict[str, Table] = {}
        self.trees: dict[str, Node] = {}

    def read_all(self, name: str, open_sheet: Callable[[str], Sheet]) -> Sheet:
        """Read every section, each after those that it refers to, and return the sheet."""
        root = self.root
        _require_at_most(root["equations"], len(root["equations"].children()), limits.EQUATIONS)
        _require_at_most(root["uses"], len(root["uses"].children()), limits.USED_SHEETS)
        imports = [Import.read(entry, open_sheet) for entry in root["uses"].children()]
        total = len(root["equations"].children()) + sum(len(import_.equations) for import_ in imports)
        _require_at_most(root["equations"], total, limits.EQUATIONS)
        self.read_declarations(imports)
        self.read_equations(imports)
        stated = [read_name(entry) for entry in root["variables"].children() if entry["difference"]]
        self.variables = annotate_variables(self.variables, stated, self.trees.values())
        self.quantities = self.variables | self.constants
        models = self.read_models()
        default = root["default_model"].require_choice("model", models) if root["default_model"] else None
        reader = CaseReader(self.variables, self.quantities, self.curves, self.tables, self.scope.tables)
        cases = reader.read_cases(
            root["cases"].children(), (case for import_ in imports for case in import_.import_cases())
        )
        notes = [
            *(self.read_note(entry, cases) for entry in root["notes"].children()),
            *(n for import_ in imports for n in import_.import_notes(self.scope)),
        ]
        sheet = Sheet(
            name=name,
            title=root["title"].text(Path(name).stem),
            about=root["about"].text(),
            source=root["source"].text(),
            variables=FrozenDict(self.variables),
            constants=FrozenDict(self.constants),
            curves=FrozenDict(self.curves),
            equations=FrozenDict(self.equations),
            conditions=tuple(
                read_formula(item, self.scope, "condition") for item in root["conditions"].items()
            ),
            models=models,
            default_model=next(iter(models)) if len(models) == 1 else default,
            cases=cases,
            notes=FrozenDict((note.name, note) for note in notes),
            tables=FrozenDict(self.tables),
            figures=FrozenDict(),
            freedom=root["degrees_of_freedom"].require_type(int, 0),
            correlations=tuple(
                read_correlation(item, self.constants) for item in root["correlations"].items()
            ),
            scope=self.scope,
            files=(*self.files, *(file for import_ in imports for file in import_.sheet.files)),
            open_tables=frozenset(
                [*self.open_tables, *(name for import_ in imports for name in import_.list_open_tables())]
            ),
        )
        figures = (
            read_figure(entry, sheet, reader.read_values(entry["given"]))
            for entry in root["figures"].children()
        )
        return replace(sheet, figures=FrozenDict((figure.name, figure) for figure in figures))

    def read_declarations(self, imports: list[Import]) -> None:
        """Read the variables, constants, tables and curves, and build the scope for formulas."""
        root, seen = self.root, set()
        entries = [entry for kind in ("variables", "constants", "curves") for entry in root[kind].children()]
        _require_at_most(root["variables"], len(entries), limits.VARIABLES)
        for entry in entries:
            if read_name(entry) in seen:
                raise entry.make_error("this name is already declared", at_key=True)
            seen.add(read_name(entry))
        self.variables |= {
            read_name(entry): _read_own_variable(entry, imports) for entry in root["variables"].children()
        }
        self.constants |= {read_name(entry): read_constant(entry) for entry in root["constants"].children()}
        for import_ in imports:
            import_.declare(self.variables, self.constants, self.curves)
        self.tables |= {read_name(entry): self.read_table(entry) for entry in root["tables"].children()}
        self.curves |= {read_name(entry): self.read_curve(entry) for entry in root["curves"].children()}
        self.quantities = self.variables | self.constants
        supplied = find_supplied_tables(root["cases"], [*self.quantities, *self.curves], self.tables)
        self.open_tables = supplied.keys() - self.tables.keys()
        self.scope = Scope(
            FrozenDict((name, variable.unit) for name, variable in self.quantities.items()),
            frozenset(name for name, variable in self.quantities.items() if variable.difference),
            FrozenDict(
                (name, float(constant.value.si))
                for name, constant in self.constants.items()
                if constant.value
            ),
            FrozenDict((name, (curve.x.unit, curve.y.unit)) for name, curve in self.curves.items()),
            self.trees,
            FrozenDict(self.list_model_equations(imports)),
            FrozenDict(self.read_functions(imports)),
            FrozenDict(
                {
                    **{n: t for import_ in imports for n, t in import_.import_tables().items()},
                    **supplied,
                    **self.tables,
                }
            ),
        )

    def read_functions(self, imports: list[Import]) -> dict[str, Function]:
        """Return the sheet's own functions and the imported ones.

        An imported one goes without its prefix too, where that is not taken.
        """
        imported = {
            name: function for import_ in imports for name, function in import_.import_functions().items()
        }
        short = Counter(name.partition(".")[2] for name in imported)
        taken = {*self.quantities, *self.curves, *ARGUMENTS}
        found = imported | {
            bare: function
            for name, function in imported.items()
            if short[bare := name.partition(".")[2]] == 1 and bare not in taken
        }
        entries = {}
        for entry in self.root["functions"].children():
            name, found_here = read_function(entry)
            if name in entries or name in self.curves:
                raise entry.make_error("this name is already declared", at_key=True)
            found[name], entries[name] = found_here, entry
        if recursive := find_recursive_function(found):
            raise entries.get(recursive, self.root).make_error(
                "a function cannot call itself, even by way of others"
            )
        return found

    def list_model_equations(self, imports: list[Import]) -> dict[str, list[str]]:
        """Return the equations of each model, and of each sheet that is used.

        A model may hold earlier ones.
        """
        groups = {
            import_.entry.name: [import_.add_prefix(e.name) for e in import_.equations] for import_ in imports
        }
        found = {
            name: members for import_ in imports for name, members in import_.import_models().items()
        } | groups
        equations = [
            *self.root["equations"].require_type(dict, {}),
            *(name for group in groups.values() for name in group),
        ]
        first = groups | {name: [name] for name in equations}  # these keep their names before a model
        for entry in self.root["models"].children():
            if type(entry.raw) is dict:
                names = [item.require_type(str) for item in entry["equations"].items()]
                found[entry.name] = [member for n in names for member in first.get(n) or found.get(n, [n])]
        return found

    def read_table(self, entry: Entry) -> Table:
        """Return the table that an entry gives as a file or as text."""
        entry.allow_keys("about", "file", "csv", "case")
        if bool(entry["file"]) == bool(entry["csv"]):
            raise entry.make_error("a table has either a file or its text as csv", at_key=True)
        case = (
            entry["case"].require_choice("case", self.root["cases"].require_type(dict, {}))
            if entry["case"]
            else None
        )
        with (entry["file"] or entry["csv"]).locate_errors():
            if not entry["file"]:
                source = open_text("the table", entry["csv"].require_type(str), self.variables)
                return Table.read(entry.name, entry["about"].text(), source, case)
            self.files.append(path := self.folder / entry["file"].text())
            source = open_table(path, self.variables, needs_titles=True)
            table = Table.read(entry.name, entry["about"].text(), source, case)
        inside = path.resolve().is_relative_to(self.folder.resolve())
        return table if inside else replace(table, elsewhere=path.resolve())

    def read_curve(self, entry: Entry) -> Curve:
        """Return the curve that an entry declares, with its points if it names a table."""
        entry.allow_keys("x", "y", "about", "table")
        x, y = (self.variables[entry[axis].require_choice("variable", self.variables)] for axis in "xy")
        if x is y:
            raise entry["y"].make_error("x and y must be two variables")
        curve = Curve(read_name(entry), x, y, entry["about"].text())
        return replace(curve, value=self.read_points(curve, entry["table"])) if entry["table"] else curve

    def read_points(self, curve: Curve, entry: Entry) -> Value:
        """Return a curve's points from the table that an entry names."""
        with entry.locate_errors():
            return curve.accept(self.tables[entry.require_choice("table", self.tables)])

    def read_equations(self, imports: list[Import]) -> None:
        """Read the imported equations and the sheet's own, then their premises, which must form no cycle."""
        entries = self.root["equations"].children()
        pending = [
            (
                import_.add_prefix(e.name),
                import_.translate_text(e.formula.text),
                partial(import_.import_equation, e, self.scope),
            )
            for import_ in imports
            for e in import_.equations
        ]
        pending += [
            (entry.name, _get_formula_text(entry), partial(self.read_equation, entry)) for entry in entries
        ]
        for _, _, read in sorted(pending, key=lambda item: takes_derivative(item[1], self.scope.functions)):
            self.add_equation(read())
        self.equations = {name: self.equations[name] for name, _, _ in pending}
        if not self.equations:
            raise self.root.make_error("the sheet has no equations; add [equations.NAME] with formula = '…'")
        for entry in entries:
            premises = read_premises(entry, self.equations, self.scope)
            self.equations[entry.name] = replace(self.equations[entry.name], premises=premises)
        try:
            graphlib.TopologicalSorter(
                {e.name: [item.raw for item in list_citations(e)] for e in entries}
            ).prepare()
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            where = self.root["equations"][circle[0]]["follows_from"]
            raise where.make_error(f"the derivation is circular: {' follows from '.join(circle)}") from None

    def add_equation(self, equation: Equation) -> None:
        """Record an equation, so that later derivatives can be taken along it."""
        self.equations[equation.name] = equation
        self.trees[equation.name] = equation.formula.tree

    def read_equation(self, entry: Entry) -> Equation:
        """Return the equation that an entry declares, as yet without its premises."""
        if type(entry.raw) is not dict:
            raise entry.make_error(f"write {entry.name} = {{ formula = '…' }}")
        entry.allow_keys(
            "formula", "about", "source", "conditions", "bounds", "valid", "follows_from", "assuming"
        )
        if not NAME.fullmatch("_" + entry.name.replace("-", "_")):
            raise entry.make_error("an equation's name is made of letters, digits, - and _", at_key=True)
        return Equation(
            entry.name,
            read_formula(entry["formula"], self.scope, "equation"),
            entry["about"].text(),
            entry["source"].text(),
            tuple(read_formula(item, self.scope, "condition") for item in entry["conditions"].items()),
            read_ranges(entry["bounds"], self.variables),
            read_ranges(entry["valid"], self.variables),
        )

    def read_models(self) -> FrozenDict[Selection]:
        """Return the declared models, or else one without a name, of all equations that are not derived."""
        if not self.root["models"].children():
            return FrozenDict(
                {"": Selection("", tuple(n for n, e in self.equations.items() if not e.premises))}
            )
        entries = self.root["models"].children()
        names = [entry.name for entry in entries]
        return FrozenDict(
            (read_name(entry), self.read_model(entry, names[:i])) for i, entry in enumerate(entries)
        )

    def read_model(self, entry: Entry, earlier: list[str]) -> Selection:
        """Return the model that an entry declares. It may include the `earlier` models."""
        if type(entry.raw) is not dict:
            raise entry.make_error(f"write {entry.name} = {{ equations = ['…'] }}")
        entry.allow_keys("equations", "about", "computes", "example", "chart")
        known = [*self.equations, *self.root["uses"].require_type(dict, {}), *earlier]
        for item in entry["equations"].items():
            item.require_choice("equation", known)
        equations = self.scope.models[entry.name]
        if not equations:
            raise entry["equations"].make_error("a model needs at least one equation")
        if entry.name in self.equations and entry.name not in equations:
            raise entry.make_error("an equation outside this model has the same name", at_key=True)
        computes = tuple(
            item.require_choice("variable", self.variables) for item in entry["computes"].items()
        )
        example = read_example(entry["example"]) if entry["example"] else None
        chart = self.read_chart(entry["chart"], equations) if entry["chart"] else None
        about = entry["about"].text()
        return Selection(read_name(entry), tuple(dict.fromkeys(equations)), about, computes, example, chart)

    def read_chart(self, entry: Entry, equations: Collection[str]) -> Chart:
        """Return a model's chart, after checking that its tables can be read for its axes."""
        entry.allow_keys("x", "y", "tables", "columns")
        held = {name for equation in equations for name in self.equations[equation].formula.names}
        variables = held & self.variables.keys()
        x, y = (entry[axis].require_choice("variable of this model", sorted(variables)) for axis in "xy")
        columns = FrozenDict(
            (child.name, child.require_type(str)) for child in entry["columns"].allow_keys(x, y).children()
        )
        for item in entry["tables"].items():
            table = self.tables[item.require_choice("table", self.tables)]
            with item.locate_errors():
                table.in_si({name: self.variables[name] for name in (x, y)}, columns)
        return Chart(x, y, tuple(item.raw for item in entry["tables"].items()), columns)

    def read_note(self, entry: Entry, cases: Collection[str]) -> SheetNote:
        """Return the note that an entry declares."""
        entry.allow_keys("text", "when", "equations", "cases")
        when = tuple(read_formula(item, self.scope, "condition") for item in entry["when"].items())
        equations = tuple(
            item.require_choice("equation", self.equations) for item in entry["equations"].items()
        )
        own = tuple(item.require_choice("case", cases) for item in entry["cases"].items())
        return SheetNote(entry.name, entry["text"].text(None), when, equations, own)
