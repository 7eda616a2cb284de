"""What a sheet holds."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..datafiles.readers.opening import open_table
from ..errors import InputError
from ..frozen import FrozenDict
from ..language.formula import Formula
from ..language.scope import Function, Scope, SummableTable
from ..language.syntax import Node
from ..numeric.covariance import Correlation
from ..units.values import Value
from ..units.variable import Range, Variable
from .data import PiecewiseLinear, Table, read_columns


@dataclass(frozen=True)
class Curve:
    """A measured function y(x). Its points come from the sheet, a case or the user."""

    name: str
    x: Variable
    y: Variable
    about: str = ""
    value: Value | None = None

    def accept(self, given: Any, tables: Mapping[str, Table] = FrozenDict()) -> Value:
        """Return the curve's points, from a table, its name, a file's path, or a pair of arrays."""
        if isinstance(given, Value):
            return given
        axes = {axis.name: axis for axis in (self.x, self.y)}
        given = tables.get(given, given) if isinstance(given, str) else given
        try:
            if isinstance(given, Table | str | Path):
                source = given.source() if isinstance(given, Table) else open_table(given, axes)
                read, remarks = read_columns(source, axes, strict=not isinstance(given, Table))
                columns = list(read.values())
            elif isinstance(given, tuple | list) and len(given) == 2:
                pair = [axis.accept(values) for axis, values in zip(axes.values(), given, strict=True)]
                columns, remarks = [v.si for v in pair], [text for v in pair for text in v.unit.remarks]
            else:
                raise InputError(f"give a file, a table, or a pair of arrays ({', '.join(axes)})")
            for axis, column in zip(axes.values(), columns, strict=True):
                if axis.bounds.excludes(column).any():
                    raise InputError(
                        f"a value of {axis.name} is outside its bounds, "
                        f"{axis.bounds.format_limits(axis.unit)}"
                    )
            origin = Path(given) if isinstance(given, str | Path) else None
            return Value(PiecewiseLinear(*columns), self.y.unit.with_remarks(*remarks), origin=origin)
        except InputError as error:
            raise InputError(f"the curve {self.name}: {error}") from None


@dataclass(frozen=True)
class Premise:
    """An equation that a derivation rests on, after any renaming."""

    label: str
    formula: Formula
    source: str = ""  # the equation that it is made from; none if it is assumed
    renames: FrozenDict[str] = field(default_factory=FrozenDict)
    for_all: str | None = None  # the variable over which it holds, so that it fixes a curve
    integrate: tuple[str, Formula, Formula] | None = None  # the variable, from and to
    differentiate: str | None = None  # the variable to differentiate by

    @property
    def bound_variable(self) -> str:
        """The variable for all values of which the premise holds, or "" if there is none."""
        return self.for_all or self.differentiate or (self.integrate[0] if self.integrate else "")


class Stretch(NamedTuple):
    """The values of the variable `x` from `start` to `end`."""

    x: str
    start: Formula
    end: Formula


@dataclass(frozen=True)
class Proviso:
    """A condition that a derivation needs. `origin` is the equation that brings it in.

    An `excused` one is listed, but does not fail the check.
    """

    condition: Formula
    origin: str
    along: Stretch | None = None  # over which it must hold
    excused: bool = False

    @property
    def description(self) -> str:
        """The condition as text, with any stretch over which it must hold."""
        way = f" for all {self.along.x} from {self.along.start} to {self.along.end}" if self.along else ""
        return f"{self.condition}{way}"


@dataclass(frozen=True, eq=False)
class Equation:
    """A named equation, with where it holds and what it claims to follow from."""

    name: str
    formula: Formula
    about: str = ""
    source: str = ""
    conditions: tuple[Formula, ...] = ()
    bounds: FrozenDict[Range] = field(default_factory=FrozenDict)
    valid: FrozenDict[Range] = field(default_factory=FrozenDict)
    premises: tuple[Premise, ...] = ()
    borrowed: bool = False
    borrowed_provisos: tuple[Proviso, ...] = ()
    original: Any = None

    def to_sympy(self, open_tables: Collection[str]) -> Any:
        """Return a sympy `Eq` in SI units, as it was written.

        A sum over a table that is still open is a symbol.
        """

        def replace_open_sums(node: Node) -> Node:
            if node.kind == "series" and node.text in open_tables:
                return Node("name", node.span, text=self.formula.text[slice(*node.span)])
            return node._replace(args=tuple(map(replace_open_sums, node.args)))

        if self.original is not None:
            return self.original
        return replace(self.formula, tree=replace_open_sums(self.formula.tree)).sympy

    def __repr__(self) -> str:
        return f"<Equation {self.name}: {self.formula}>"

    def _repr_latex_(self) -> str:
        return f"${self.formula.latex}$"


class Example(NamedTuple):
    """A worked question, and the words that ask it on the command line."""

    words: tuple[str, ...]
    values: FrozenDict[str]
    find: tuple[str, ...]
    case: str | None


class Chart(NamedTuple):
    """What a workbook draws. `columns` gives titles to variables that the tables name otherwise."""

    x: str
    y: str
    tables: tuple[str, ...]
    columns: FrozenDict[str]


class Selection(NamedTuple):
    """A model as declared. It works out `computes` itself, so a case's values for those are left aside."""

    name: str
    equations: tuple[str, ...]
    about: str = ""
    computes: tuple[str, ...] = ()
    example: Example | None = None
    chart: Chart | None = None


@dataclass(frozen=True)
class Case:
    """A named set of values, curves and tables, such as those of one substance."""

    name: str
    values: FrozenDict[Value]
    about: str = ""
    source: str = ""
    valid: FrozenDict[Range] = field(default_factory=FrozenDict)
    tables: FrozenDict[Table] = field(default_factory=FrozenDict)  # for sums, by the name that those use
    correlations: tuple[tuple[str, str, Correlation], ...] = ()  # of a fit that gave its values


class SheetNote(NamedTuple):
    """A sheet's note on what a user should know. It becomes a warning wherever all of `when` hold.

    With `cases` it is only about those.
    """

    name: str
    text: str
    when: tuple[Formula, ...] = ()
    equations: tuple[str, ...] = ()
    cases: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class TableExtract:
    """The rows of a table for which all of `where` hold.

    `columns` gives titles to variables named otherwise.
    """

    table: Table
    columns: FrozenDict[str]
    where: tuple[Formula, ...]


class Regression(NamedTuple):
    """A fit that a figure rests on. Without `data` it is fitted to the groups of the regression before it."""

    model: str
    free: tuple[str, ...]
    data: TableExtract | None
    group: str | None


class Figure(NamedTuple):
    """A number that the source prints, and how to work it out again.

    With `data` the value is worked out for each row and set `against` a column. That column is then the
    figure, unless a `statistic` of the differences is. For a column, `right` is the largest difference.
    """

    name: str
    model: str
    value: Formula
    printed: str
    case: str | None
    given: FrozenDict[Value]
    right: str | None
    reason: str
    kind: str  # of an erratum, if the sheet says
    truncated: bool
    data: TableExtract | None
    against: str
    statistic: str
    fits: tuple[Regression, ...]

    @property
    def is_slip(self) -> bool:
        """Whether the figure is an erratum that may be a slip, as one of no declared kind may."""
        return bool(self.right) and self.kind in ("", "slip")


@dataclass(frozen=True, eq=False)
class Sheet:
    """All that a sheet's file declares or imports, checked and frozen."""

    name: str
    title: str
    about: str
    source: str
    variables: FrozenDict[Variable]
    constants: FrozenDict[Variable]
    curves: FrozenDict[Curve]
    equations: FrozenDict[Equation]
    conditions: tuple[Formula, ...]
    models: FrozenDict[Selection]
    default_model: str | None
    cases: FrozenDict[Case]
    notes: FrozenDict[SheetNote]
    tables: FrozenDict[Table]
    figures: FrozenDict[Figure]
    correlations: tuple[tuple[str, str, Correlation], ...]
    scope: Scope
    files: tuple[Path, ...]
    open_tables: frozenset[str] = frozenset()  # that sums run over, and only cases supply
    freedom: int = 0  # of the scatter that a fit's errors rest on, if they do

    @property
    def functions(self) -> Mapping[str, Function]:
        """The functions that the sheet's formulas may call, besides the built-in ones."""
        return self.scope.functions

    def collect_needed_equations(self, names: Iterable[str]) -> list[Equation]:
        """Return these equations and those that their derivatives are taken along, in the sheet's order."""
        wanted = set(names)
        for name in list(wanted):
            nodes = (node for node in self.equations[name].formula.tree.walk() if node.kind == "derivative")
            wanted.update(along for node in nodes for along in node.value.equations)
        return [equation for name, equation in self.equations.items() if name in wanted]

    def replace_tables(
        self, tables: Mapping[str, SummableTable], only: Iterable[str] | None = None
    ) -> "Sheet":
        """Return the sheet with its sums running over these tables.

        With `only`, just the sums that those equations need are read again.
        """
        needed = self.equations if only is None else {e.name for e in self.collect_needed_equations(only)}
        trees: dict[str, Node] = {}
        scope = replace(self.scope, tables=FrozenDict({**self.scope.tables, **tables}), equations=trees)
        equations = dict(self.equations)
        changed = {name for name, table in tables.items() if table is not self.scope.tables.get(name)}

        def is_stale(node: Node) -> bool:
            return node.kind == "derivative" or (node.kind == "series" and node.text in changed)

        for name in self.scope.equations:
            old = equations[name]
            formula, *conditions = (
                Formula.read(f.text, scope) if name in needed and any(map(is_stale, f.tree.walk())) else f
                for f in (old.formula, *old.conditions)
            )
            equations[name] = replace(old, formula=formula, conditions=tuple(conditions))
            trees[name] = formula.tree
        return replace(
            self, equations=FrozenDict(equations), scope=scope, open_tables=self.open_tables - tables.keys()
        )

    @property
    def defaults(self) -> dict[str, Value]:
        """The values that the sheet itself gives to its constants and curves."""
        items: dict[str, Variable | Curve] = {**self.constants, **self.curves}
        return {name: item.value for name, item in items.items() if item.value}

    def __repr__(self) -> str:
        return f"<Sheet {self.name}: {self.title}>"
