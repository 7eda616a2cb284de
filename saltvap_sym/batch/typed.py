"""The model that a user names or types. Typed equations take their units from the values and the table."""

import os
import re
from collections.abc import Collection, Iterable, Mapping

from ..datafiles.columns.matching import find_units
from ..datafiles.elapsed_times import is_clock_format
from ..errors import InputError, clip_text
from ..language.syntax import canonical_name
from ..model.model import Model, as_model
from ..model.question import Find, Given, split_names_and_units
from ..sheet.typed import BUILT_IN, build_typed_sheet, find_names, is_typed
from ..units import Unit, parse_unit
from ..units.chemistry import find_substance, looks_like_formula
from ..units.values import make_reading
from .inputs import ReadOptions, open_source


def make_model(
    model: Model | str | os.PathLike[str],
    values: Given | None = None,
    find: Find = None,
    *,
    sweeps: Mapping[str, str] | None = None,
    data: object = None,
    options: ReadOptions | None = None,
    free: Collection[str] = (),
) -> Model:
    """Return the model itself, the one that is named, or one made of typed equations."""
    if not isinstance(model, str) or not is_typed(model):
        return as_model(model)
    options, sweeps, units = options or ReadOptions(), sweeps or {}, dict[str, Unit]()
    if data is not None:
        names = [name for name in find_names(model) if name not in (*free, *sweeps)]
        source = open_source(data, None, names, options)
        # A column pi is an osmotic pressure, but a column P_i must not take the place of π.
        exact = {*(options.columns or {}), *(column.name for column in source.columns)}
        units |= find_units(source, [n for n in names if n in exact or n not in BUILT_IN], options.columns)
    for name, text in (options.units or {}).items():
        units[name] = parse_unit("s" if is_clock_format(text) else text)
    units |= {
        canonical_name(name.strip()): parse_unit(str(text))
        for name, text in split_names_and_units(find)
        if text
    }
    for name, sweep in sweeps.items():
        units[name] = _find_unit(name, re.split("[:,]", sweep))
    for key, value in values.items() if values is not None and hasattr(values, "items") else ():
        if value is not None:
            units[canonical_name(str(key))] = _find_unit(str(key), [value])
    return Model(build_typed_sheet(model, units))


def _find_unit(name: str, parts: Iterable[object]) -> Unit:
    """Return the first unit among the parts of a value. A chemical formula stands for its molar mass."""
    for part in parts:
        if isinstance(part, str) and looks_like_formula(part) and (name[:1] == "M" or find_substance(part)):
            return parse_unit("g/mol")
        try:
            if unit := make_reading(part).unit:
                return unit
        except InputError as error:
            raise InputError(f"{name} = {clip_text(str(part))}: {error}") from None
    return Unit()
