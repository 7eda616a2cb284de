"""Read the figures that a sheet's source prints, and how each is to be worked out again."""

from decimal import Decimal

from ...errors import InputError
from ...frozen import Frozen
from ...language.dimensions import dimension_of
from ...language.formula import Formula
from ...units import DIMENSIONLESS, describe, parse_unit
from ...units.values import Value, parse_reading
from ..schema import Extract, Figure, Regression, Sheet
from ..selection import select
from ..toml_document import Entry
from .declarations import scalar, variable_at
from .premises import read_formula

STATISTICS = ("mean deviation", "largest deviation", "mean relative deviation", "largest relative deviation")
KINDS = ("slip", "rounding", "scatter", "method")
_DATA = ("table", "mended", "columns", "where")
_KEYS = (
    "model", "case", "given", "value", "printed", "right", "reason", "kind", "truncated", "against",
    "statistic", "largest_difference", "fits", *_DATA,
)  # fmt: skip


def read_figure(entry: Entry, sheet: Sheet, given: Frozen[Value]) -> Figure:
    """Return the figure that an entry declares. `given` are its values, which are already read."""
    entry.only(*_KEYS)
    data = _read_extract(entry, sheet)
    against = entry["against"].among("column of numbers", data.table.variables) if data else ""
    statistic = entry["statistic"].among("statistic", STATISTICS) if entry["statistic"] else ""
    column = bool(data and not statistic)
    stray = ["printed", "right"] if column else ["largest_difference", *["against", "statistic"] * (not data)]
    for key in filter(entry.__getitem__, stray):
        advice = "a column is its own printed figure" if column else "it goes with a table's column"
        raise entry[key].fault(f"this has no place here: {advice}", at_key=True)
    value = read_formula(entry["value"] or entry["against" if data else "value"], sheet.scope, "expression")
    with entry["value"].blamed():
        dimension = dimension_of(value.tree, sheet.scope)
    if data:
        _require_dimension(entry["against"], data.table.variables[against].unit.dimension, dimension)
    dimension = tuple(map(float, DIMENSIONLESS)) if "relative" in statistic else dimension
    right = entry["largest_difference" if column else "right"]
    if right and not entry["reason"]:
        raise right.fault("a difference from the printed figure needs a reason", at_key=True)
    if entry["kind"] and not right:
        raise entry["kind"].fault("only an erratum has a kind; give the right value too", at_key=True)
    fits = tuple(_read_regression(item, sheet, first=not i) for i, item in enumerate(entry["fits"].items()))
    return Figure(
        entry.name,
        _read_model_name(entry["model"], sheet),
        value,
        "" if column else _read_printed_number(entry["printed"], dimension),
        entry["case"].among("case", sheet.cases) if entry["case"] else data.table.case if data else None,
        given,
        _read_printed_number(right, dimension) if right else None,
        entry["reason"].text(),
        entry["kind"].among("kind", KINDS) if entry["kind"] else "",
        entry["truncated"].of(bool, False),
        data,
        against,
        statistic,
        fits,
    )


def _require_dimension(entry: Entry, found: tuple[object, ...], wanted: tuple[float, ...]) -> None:
    powers = tuple(map(float, found))  # type: ignore[arg-type]
    if any(abs(a - b) > 1e-9 for a, b in zip(powers, wanted, strict=True)):
        raise entry.fault(f"this is {describe(powers)}, but the figure's value is {describe(wanted)}")


def _read_printed_number(entry: Entry, dimension: tuple[float, ...]) -> str:
    if not entry:
        raise entry.fault("this key is needed")
    text = f"{raw:f}" if isinstance(raw := scalar(entry), Decimal) else str(raw)
    with entry.blamed():
        unit = parse_reading(text).unit or parse_unit("")
    _require_dimension(entry, unit.dimension, dimension)
    return text


def _read_model_name(entry: Entry, sheet: Sheet) -> str:
    with entry.blamed():
        return select(sheet, entry.text()).name if entry else ""


def _read_extract(entry: Entry, sheet: Sheet) -> Extract | None:
    if not entry["table"]:
        for key in filter(entry.__getitem__, _DATA):
            raise entry[key].fault("this goes with table", at_key=True)
        return None
    table = sheet.tables[entry["table"].among("table", sheet.tables)]
    columns = Frozen(
        (variable_at(child, sheet.variables).name, child.among("column", table))
        for child in entry["columns"].children()
    )
    where: list[Formula] = []
    for item in entry["where"].items():
        where.append(read_formula(item, sheet.scope, "condition"))
        with item.blamed():
            for name in where[-1].names - {*table, *columns}:
                raise InputError(f"{table.name} has no column {name}")
    return Extract(table.mended() if entry["mended"].of(bool, False) else table, columns, tuple(where))


def _read_regression(entry: Entry, sheet: Sheet, first: bool) -> Regression:
    entry.only("model", "free", "group", *_DATA)
    data = _read_extract(entry, sheet)
    if not (data or not first) or not entry["free"].items():
        raise entry.fault("a fit needs a table, and the names to free")
    free = tuple(item.among("variable or constant", sheet.scope.units) for item in entry["free"].items())
    group = entry["group"].among("variable", sheet.variables) if entry["group"] else None
    return Regression(_read_model_name(entry["model"], sheet), free, data, group)
