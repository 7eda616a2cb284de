"""Read the figures that a sheet's source prints, and how each is to be worked out again."""

from decimal import Decimal

from ...errors import InputError
from ...frozen import FrozenDict
from ...language.dimensions import dimension_of
from ...language.formula import Formula
from ...units import DIMENSIONLESS, describe_dimension, parse_unit
from ...units.values import Value, parse_reading
from ..schema import Figure, Regression, Sheet, TableExtract
from ..selection import select_model
from ..toml_document import Entry
from .declarations import look_up_variable, read_scalar
from .premises import read_formula

STATISTICS = ("mean deviation", "largest deviation", "mean relative deviation", "largest relative deviation")
KINDS = ("slip", "rounding", "scatter", "method")
_DATA = ("table", "mended", "columns", "where")
_KEYS = (
    "model", "case", "given", "value", "printed", "right", "reason", "kind", "truncated", "against",
    "statistic", "largest_difference", "fits", *_DATA,
)  # fmt: skip


def read_figure(entry: Entry, sheet: Sheet, given: FrozenDict[Value]) -> Figure:
    """Return the figure that an entry declares. `given` are its values, which are already read."""
    entry.allow_keys(*_KEYS)
    data = _read_extract(entry, sheet)
    against = entry["against"].require_choice("column of numbers", data.table.variables) if data else ""
    statistic = entry["statistic"].require_choice("statistic", STATISTICS) if entry["statistic"] else ""
    column = bool(data and not statistic)
    stray = ["printed", "right"] if column else ["largest_difference", *["against", "statistic"] * (not data)]
    for key in filter(entry.__getitem__, stray):
        advice = "a column is its own printed figure" if column else "it goes with a table's column"
        raise entry[key].make_error(f"this has no place here: {advice}", at_key=True)
    value = read_formula(entry["value"] or entry["against" if data else "value"], sheet.scope, "expression")
    with entry["value"].locate_errors():
        dimension = dimension_of(value.tree, sheet.scope)
    if data:
        _require_dimension(entry["against"], data.table.variables[against].unit.dimension, dimension)
    dimension = tuple(map(float, DIMENSIONLESS)) if "relative" in statistic else dimension
    right = entry["largest_difference" if column else "right"]
    if right and not entry["reason"]:
        raise right.make_error("a difference from the printed figure needs a reason", at_key=True)
    if entry["kind"] and not right:
        raise entry["kind"].make_error("only an erratum has a kind; give the right value too", at_key=True)
    fits = tuple(_read_regression(item, sheet, first=not i) for i, item in enumerate(entry["fits"].items()))
    return Figure(
        entry.name,
        _read_model_name(entry["model"], sheet),
        value,
        "" if column else _read_printed_number(entry["printed"], dimension),
        entry["case"].require_choice("case", sheet.cases)
        if entry["case"]
        else data.table.case
        if data
        else None,
        given,
        _read_printed_number(right, dimension) if right else None,
        entry["reason"].text(),
        entry["kind"].require_choice("kind", KINDS) if entry["kind"] else "",
        entry["truncated"].require_type(bool, False),
        data,
        against,
        statistic,
        fits,
    )


def _require_dimension(entry: Entry, found: tuple[object, ...], wanted: tuple[float, ...]) -> None:
    powers = tuple(map(float, found))  # type: ignore[arg-type]
    if any(abs(a - b) > 1e-9 for a, b in zip(powers, wanted, strict=True)):
        raise entry.make_error(
            f"this is {describe_dimension(powers)}, but the figure's value is {describe_dimension(wanted)}"
        )


def _read_printed_number(entry: Entry, dimension: tuple[float, ...]) -> str:
    if not entry:
        raise entry.make_error("this key is needed")
    text = f"{raw:f}" if isinstance(raw := read_scalar(entry), Decimal) else str(raw)
    with entry.locate_errors():
        unit = parse_reading(text).unit or parse_unit("")
    _require_dimension(entry, unit.dimension, dimension)
    return text


def _read_model_name(entry: Entry, sheet: Sheet) -> str:
    with entry.locate_errors():
        return select_model(sheet, entry.text()).name if entry else ""


def _read_extract(entry: Entry, sheet: Sheet) -> TableExtract | None:
    if not entry["table"]:
        for key in filter(entry.__getitem__, _DATA):
            raise entry[key].make_error("this goes with table", at_key=True)
        return None
    table = sheet.tables[entry["table"].require_choice("table", sheet.tables)]
    columns = FrozenDict(
        (look_up_variable(child, sheet.variables).name, child.require_choice("column", table))
        for child in entry["columns"].children()
    )
    where: list[Formula] = []
    for item in entry["where"].items():
        where.append(read_formula(item, sheet.scope, "condition"))
        with item.locate_errors():
            for name in where[-1].names - {*table, *columns}:
                raise InputError(f"{table.name} has no column {name}")
    return TableExtract(
        table.mended() if entry["mended"].require_type(bool, False) else table, columns, tuple(where)
    )


def _read_regression(entry: Entry, sheet: Sheet, first: bool) -> Regression:
    entry.allow_keys("model", "free", "group", *_DATA)
    data = _read_extract(entry, sheet)
    if not (data or not first) or not entry["free"].items():
        raise entry.make_error("a fit needs a table, and the names to free")
    free = tuple(
        item.require_choice("variable or constant", sheet.scope.units) for item in entry["free"].items()
    )
    group = entry["group"].require_choice("variable", sheet.variables) if entry["group"] else None
    return Regression(_read_model_name(entry["model"], sheet), free, data, group)
