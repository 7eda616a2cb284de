"""Turn a column's cells into SI numbers, and say of each that is not one why."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError, clipped
from ..units import DIMENSIONLESS, Unit, plain_spelling
from ..values import reading_of
from ..variable import Variable
from .header import text_of

_LEADING = re.compile(r"\s*[-+−]?[\d.,]+")
_EITHER = re.compile(r"\s*[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"^([-+]?[1-9]\d{{0,2}}(?:[{other}'’ ]\d{{3}})+)(?![\d{other}])")
    for mark, other in (".,", ",.")
}


class Percentage(float):
    """A workbook's number that is shown in percent: 0.12 for 12 %."""


class Uncalculated(str):
    """A workbook's formula that has no stored value."""


def decimal_mark(cells: Iterable[tuple[int, Any]], delimiter: str, name: str) -> str | None:
    """The mark that these numbered cells use, or None if they show none."""
    votes = {".": 0, ",": 0}
    doubtful: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        match = _LEADING.match(cell) if isinstance(cell, str) else None
        if not match or not (marks := re.findall("[.,]", match[0])):
            continue
        if _EITHER.fullmatch(match[0]) and not re.match(r"[eE][-+]?\d", cell[match.end() :]):
            doubtful.setdefault(marks[0], (line, cell))
        elif marks.count(marks[-1]) == 1:
            votes[marks[-1]] += 1
        if max(votes.values()) >= 200:
            break
    if any(votes.values()):
        mark = max(votes, key=votes.__getitem__)
        # Among decimal points, 1,234 is still in doubt unless the file is comma-separated.
        doubtful = {k: v for k, v in doubtful.items() if k == "," and mark == "." and delimiter != ","}
        if not doubtful:
            return mark
    if set(doubtful) == {"."} and delimiter != ";":
        return "."
    if doubtful:
        line, cell = min(doubtful.values())
        number = clipped(cell.strip())
        raise InputError(
            f"{name}, line {line}: '{number}' could be {number.replace(',', '.')} "
            f"or {re.sub('[.,]', '', number)}; "
            "say which mark is the decimal one with --decimal point or --decimal comma"
        )
    return None


def is_numeric(cells: Any) -> bool:
    return isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu"


def numbers(cells: Any, variable: Variable, unit: Unit | None, mark: str) -> tuple[Any, Any, dict[int, str]]:
    """SI values with NaN for a blank or unreadable cell, their uncertainties, and the faults by index."""
    values, spreads, faults = np.full(len(cells), math.nan), np.zeros(len(cells)), {}
    if unit is not None:
        with np.errstate(over="ignore"):
            values = unit.to_si(cells.astype(float) if is_numeric(cells) else _plain(cells, mark))
    for i in np.flatnonzero(~np.isfinite(values)).tolist():
        try:
            values[i], spreads[i] = _number(cells[i], variable, unit, mark)
        except InputError as error:
            values[i], faults[i] = math.nan, str(error)
    return values, spreads, faults


def _plain(cells: Sequence[Any], mark: str) -> Any:
    """The quick way for ordinary numbers. Any other cell is left as NaN for a closer look."""
    with suppress(TypeError, ValueError):
        joined = "\0".join(cells)
        if "_" not in joined and (mark == "." or "." not in joined):
            texts = cells if mark == "." else joined.replace(",", ".").split("\0")
            return np.array([float(text) if text else math.nan for text in texts])
    values = np.full(len(cells), math.nan)
    for i, cell in enumerate(cells):
        if type(cell) in (float, int):
            values[i] = cell
        elif type(cell) is str and "_" not in cell and (mark == "." or "." not in cell):
            try:  # noqa: SIM105 (a context manager would double the time)
                values[i] = float(cell if mark == "." else cell.replace(",", "."))
            except ValueError:
                pass
    return values


def _number(cell: Any, variable: Variable, unit: Unit | None, mark: str) -> tuple[float, float]:
    if isinstance(cell, Uncalculated):
        raise InputError(
            f"{variable.name} is a formula with no stored value; recalculate and save the workbook"
        )
    if isinstance(cell, Percentage) and variable.unit.dimension == DIMENSIONLESS:
        return float(cell), 0.0
    if not (text := text_of(cell)) or (isinstance(cell, float) and math.isnan(cell)):
        return math.nan, 0.0
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool) and not unit:
        raise InputError(f"{variable.name} has no unit")
    try:
        if isinstance(cell, str):
            spelt = _GROUPED[mark].sub(
                lambda m: re.sub(r"[^-\d]", "", m[1]), plain_spelling(text.lstrip("'"))
            )
            if re.search(r"\d,\d" if mark == "." else r"\d\.\d", spelt) or re.match(r"[-+]?\d+/\d", spelt):
                raise InputError
            cell = spelt.replace(",", ".")
        reading = reading_of(cell)
        value = reading.in_unit(variable.suits(reading.unit) if reading.unit or not unit else unit)
        if np.ndim(value.si) or not math.isfinite(value.si):
            raise InputError
        return float(value.si), float(value.uncertainty or 0)
    except InputError:
        raise InputError(f"{variable.name} is '{clipped(text, 30)}', not a number") from None
