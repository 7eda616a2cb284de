"""Columns that are already in memory: a pandas DataFrame, or a mapping of titles to arrays."""

from typing import Any

import numpy as np

from ...errors import InputError, clip_text
from ...units import format_si_unit, parse_unit, unit_of_quantity
from ..cells import Cells
from ..layout.source import HEAD_ROWS, RowBlock, Source
from ..layout.titles import parse_title


def open_columns(data: Any) -> Source:
    """Return a DataFrame, or a mapping of titles to arrays, as a Source."""
    if not hasattr(data, "items"):
        raise InputError(
            f"{clip_text(repr(data))} is not a file, a DataFrame, or a mapping of titles to columns"
        )
    columns = []
    arrays: list[Cells] = []
    for title, cells in data.items():
        column = parse_title(str(title))
        if hasattr(cells, "unit_items"):
            unit, cells = unit_of_quantity(cells), cells.magnitude
            try:
                usable = parse_unit(unit.text).scale == unit.scale
            except InputError:
                usable = False
            column = column._replace(unit=unit.text if usable else format_si_unit(unit.dimension))
            cells = cells if usable else unit.to_si(np.asarray(cells, float))
        array = np.ma.filled(cells.astype(float), np.nan) if np.ma.isMA(cells) else np.asarray(cells)
        if array.dtype.kind not in "fiu":
            array = (
                cells.to_numpy(object, na_value=None)
                if hasattr(cells, "to_numpy")
                else np.array(cells, object)
            )
        if array.ndim != 1 or (arrays and len(array) != len(arrays[0])):
            raise InputError(f"the column '{clip_text(str(title))}' is not a list as long as the others")
        columns.append(column)
        arrays.append(array)
    if not arrays:
        raise InputError("the table has no columns")
    blocks = iter([RowBlock(range(1, len(arrays[0]) + 1), arrays)])
    sample = list(zip(*(array[: HEAD_ROWS[0]] for array in arrays), strict=True))
    return Source("the table", columns, blocks, sample, delimiter=",", only_rows=True)
