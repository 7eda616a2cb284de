"""Elapsed times, written as a clock shows them."""

from datetime import datetime, time, timedelta

import numpy as np

from ..errors import InputError
from ..patterns import compile_lazily
from .cells import FormattedDate, cell_text

_FORMAT = compile_lazily(
    r"(?i)(?:(?:d+[.: ])?\[?h+\]?:m(?:in|m)?:s(?:ec|s)?|\[?h+\]?:m(?:in|m)?|\[?m(?:in|m)?\]?:s(?:ec|s)?)"
    r"(?:[.,][0fsm]+)?"
)
_LONGEST = timedelta(days=50 * 365)  # beyond it, a workbook's number of days is a date
_CLOCK = compile_lazily(
    r"(-?)(?:(\d+)(?:[.:]|\s*d(?:ays?)?,?\s*)(?=\d+:\d\d:))?(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?"
)
# A workbook holds an elapsed time as so many days. Without [h] in its format, it is read as a date.
_FIRST_DAY, _LEAP_DAY_THAT_NEVER_WAS = datetime(1899, 12, 31), datetime(1900, 3, 1)


def is_clock_format(text: str | None) -> bool:
    """Return whether a title's unit is one such as hh:mm:ss."""
    return bool(text and _FORMAT.fullmatch(text))


def read_seconds(cell: object, clock_format: str = "") -> float | None:
    """Return an elapsed time in seconds, or None if the cell is not written as one."""
    value = cell.value if isinstance(cell, FormattedDate) else cell
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "s"))
    if (
        isinstance(value, datetime)
        and value.tzinfo is None
        and _FIRST_DAY <= value < _LEAP_DAY_THAT_NEVER_WAS
    ):
        value -= _FIRST_DAY
    if isinstance(value, time):
        value = datetime.combine(_FIRST_DAY, value.replace(tzinfo=None)) - _FIRST_DAY
    if isinstance(value, timedelta):
        return value.total_seconds() if value < _LONGEST else None
    if not isinstance(value, str) or not (match := _CLOCK.fullmatch(cell_text(value))):
        return None
    sign, days, first, second, third, decimals = match.groups()
    last_step = 1
    if third is None:
        if not clock_format or (clock_format.count(":") > 1 and not decimals):
            raise InputError(
                "it may be hours and minutes, or minutes and seconds; give h:mm or mm:ss as its unit"
            )
        last_step = 1 if "s" in clock_format.lower() else 60
    whole = 0
    for field in filter(None, (first, second, third)):
        whole = 60 * whole + int(field)
    seconds = 86_400 * int(days or 0) + last_step * (whole + float(f"0.{(decimals or '.')[1:]}"))
    return -seconds if sign else seconds


def is_time_of_day(cell: object, clock_format: str) -> bool:
    """Return whether a reading is so far from zero that it is more likely the time of day."""
    return (
        3_600 <= (read_seconds(cell, "h:mm" if clock_format.count(":") != 1 else clock_format) or 0) < 86_400
    )
