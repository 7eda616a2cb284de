"""Find a table's header among its first rows, and put together titles that take several rows."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import groupby
from typing import NamedTuple

from ...errors import InputError, clip_text
from ...units import Unit, parse_unit
from ..cells import Cell, MergedBlank, Row, cell_text, is_missing, is_number, is_value
from ..elapsed_times import is_clock_format
from .titles import (
    Column,
    is_unit,
    normalise_name,
    parse_title,
    qualify_unit,
    respell_title_unit,
    split_trailing_unit,
    strip_brackets,
    with_unit,
)

_MOST_TITLE_ROWS = 4


class Header(NamedTuple):
    """Where a table's titles and readings start.

    `at` is None where the rows have no titles. `first` is the first row of readings.
    """

    at: int | None
    first: int
    matches: int = 0
    rows: int = 0


def find_known_names(row: Row, known: Collection[str]) -> dict[str, int]:
    """Return the places of the `known` names, loosely spelt, among a row's cells."""
    found: dict[str, int] = {}
    for at, cell in enumerate(row):
        if isinstance(cell, str) and cell:
            column = parse_title(cell)
            shorter = split_trailing_unit(column)
            names = [column.title, column.name]
            if shorter and normalise_name(shorter.name) in known and is_unit(shorter.unit or ""):
                names.append(shorter.name)
            found |= {name: at for name in map(normalise_name, names) if name in known}
    return found


def find_header(rows: Sequence[Row], names: Collection[str]) -> Header:
    """Return the header of a table's first rows.

    It is the first row that names a variable above its readings, or else the row above the most numbers.
    """
    # --column T=2 is a column's number and no title, if there is such a column.
    width = max(map(len, rows), default=0)
    known = {normalise_name(name) for name in names if not (name.isdecimal() and int(name[:9]) <= width)}
    readings = [_holds_readings(row, known) for row in rows]
    stretches = [list(group) for _, group in groupby(range(len(rows)), readings.__getitem__)]
    tables = [
        (stretches[i - 1] if i else [], stretch)
        for i, stretch in enumerate(stretches)
        if readings[stretch[0]]
    ]
    named = [header for above, body in tables if (header := _find_header_by_names(rows, above, body, known))]
    if named:
        # A few lines about the sample may look like a table, above the real one.
        better = [h for h in named if h.matches > named[0].matches and h.rows > named[0].rows]
        return (better or named)[0]
    scores = [
        0 if _names_a_sample(rows, i, known, readings) else len(find_known_names(row, known))
        for i, row in enumerate(rows)
    ]
    if best := max(scores, default=0):
        # A line such as "T,25" above the table names a variable too, but a header holds no numbers.
        _, at = min((any(map(is_number, rows[i])), i) for i, score in enumerate(scores) if score == best)
        return Header(at, at + 1, best)
    if not tables:
        at = next((i for i, row in enumerate(rows) if any(map(cell_text, row))), 0)
        return Header(at, at + 1)
    return _find_header_by_shape(rows, tables)


def _names_a_sample(rows: Sequence[Row], at: int, known: Collection[str], readings: Sequence[bool]) -> bool:
    """Return whether what looks like a variable's name in this row is one of a column of labels, as B is."""
    places = find_known_names(rows[at], known).values()
    if not places:
        return False
    near = [i for i in (at - 1, at + 1) if 0 <= i < len(rows) and readings[i]]
    labelled = [i for i in near if all(c < len(rows[i]) and _is_label(rows[i][c]) for c in places)]
    return bool(labelled) if readings[at] else len(labelled) == 2


def _is_label(cell: Cell) -> bool:
    return not is_value(cell) and not is_missing(cell)


def _holds_readings(row: Row, known: Collection[str]) -> bool:
    if not any(map(is_value, row)) or (cell_text(row[0]).startswith("# ") and find_known_names(row, known)):
        return False
    return any(map(is_number, row)) or not find_known_names(row, known)


def _find_header_by_names(
    rows: Sequence[Row], above: list[int], body: list[int], known: Collection[str]
) -> Header | None:
    places = {i: find_known_names(rows[i], known) for i in above}
    at = max(
        above,
        key=lambda i: (len(places[i]), _count_filled(rows[i]) >= _count_filled(rows[body[0]]), -i),
        default=None,
    )
    if at is None:
        return None
    columns = places[at].values()
    count = sum(any(c < len(rows[i]) and is_value(rows[i][c]) for c in columns) for i in body)
    return Header(at, body[0], len(columns), count) if count else None


def _find_header_by_shape(rows: Sequence[Row], tables: list[tuple[list[int], list[int]]]) -> Header:
    shapes = {
        i: tuple(c for c, cell in enumerate(rows[i]) if is_value(cell)) for _, body in tables for i in body
    }
    usual = Counter(shapes.values()).most_common(1)[0][0]
    above, body = next(table for table in tables if any(shapes[i] == usual for i in table[1]))
    wide = [
        i
        for i in above
        if any(map(cell_text, rows[i][usual[-1] :])) and 2 * _count_filled(rows[i]) > len(usual)
    ]
    if not wide:
        first = next(i for i in body if len(shapes[i]) * 2 > len(usual))
        return Header(None, first, rows=len(body))
    at = wide[-1]
    for upper in wide[-2 : -2 - _MOST_TITLE_ROWS : -1]:
        between = rows[upper + 1 : at]
        # Instruments leave a blank line between the titles and their units.
        is_next = not between or (
            _is_mostly_units(rows[at]) and not any(_count_filled(row) and not is_rule(row) for row in between)
        )
        if not is_next or _stands_alone(rows, at, wide):
            break
        at = upper
    return Header(at, body[0], rows=len(body))


def _stands_alone(rows: Sequence[Row], at: int, wide: list[int]) -> bool:
    """Return whether the row is titles, and not units, a rule or words that go on from the titles above."""
    if _is_mostly_units(rows[at]):
        return False
    return not any(all(map(_is_unit_cell, map(cell_text, rows[i]))) for i in wide if i == at - 1)


def _is_mostly_units(row: Row) -> bool:
    texts = [text for text in map(cell_text, row) if not is_missing(text)]
    return 2 * sum(_is_unit_cell(text) for text in texts) >= len(texts)


def _count_filled(row: Row) -> int:
    return sum(bool(cell_text(cell)) for cell in row)


def _is_unit_cell(text: str) -> bool:
    column = with_unit(Column("", "", None), text)
    return is_unit(respell_title_unit(column.unit or "", Unit())) or is_clock_format(column.unit)


def is_units_row(row: Row, numeric: Collection[int]) -> bool:
    """Return whether the row holds the units of these columns. A lone dash is a missing reading."""
    texts = [cell_text(cell) for cell in row]
    if any(map(is_value, row)):
        return False
    ours = [text for at, text in enumerate(texts) if at in numeric and text]
    if any(not is_missing(text) and _is_unit_cell(text) for text in ours):
        return True
    if ours and all(
        strip_brackets(text) != text and not is_missing(strip_brackets(text)) for text in texts if text
    ):
        return True
    return bool(ours) and all(text in ("", "-", "–") for text in texts) and len(texts) > 1


def is_rule(row: Row) -> bool:
    """Return whether the row is a horizontal rule, such as -----."""
    text = "".join(map(cell_text, row))
    return bool(
        re.fullmatch(r"[-=_─═+|: ]+", text) and re.search(r"([-=_─═])\1\1", "|".join(map(cell_text, row)))
    )


class Titles(NamedTuple):
    """A table's columns, and the rows that their titles were made from."""

    columns: list[Column]
    rows: list[int]  # that they were made from


def read_titles(rows: Sequence[Row], header: Header) -> Titles:
    """Return the columns that the header describes, joining titles and units that take several rows."""
    body = rows[header.first : header.first + 20]
    if header.at is None:
        width = max(map(len, body))
        return Titles([parse_title(f"column {at + 1}") for at in range(width)], [])
    numeric = {at for row in body for at, cell in enumerate(row) if is_value(cell)}
    columns, used = [parse_title(_resolve_merged_cell(cell)) for cell in rows[header.at]], [header.at]
    numeric = numeric or set(range(len(columns)))
    if header.at and _count_filled(above := rows[header.at - 1]) > 1 and not any(map(is_number, above)):
        upper = [parse_title(_resolve_merged_cell(cell)) for cell in above]
        if _lacks_distinct_titles(columns, numeric) or _lends_units(upper, columns):
            columns, used = _join_title_rows(upper, columns, named_below=True), [header.at - 1, header.at]
    below = [i for i in range(header.at + 1, max(header.first, header.at + 2)) if i < len(rows)]
    below = [i for i in below if _count_filled(rows[i]) and not is_rule(rows[i])][:_MOST_TITLE_ROWS]
    last_units = max((i for i in below if is_units_row(rows[i], numeric)), default=0)
    for i in below:
        if is_units_row(rows[i], numeric):
            columns = apply_units_row(columns, rows[i])
        elif not any(map(is_value, rows[i])) and (
            i < last_units or _lacks_distinct_titles(columns, numeric, twice=True)
        ):
            columns = _join_title_rows(columns, [parse_title(cell) for cell in rows[i]])
        else:
            break
        used.append(i)
    return Titles(columns, used)


def _resolve_merged_cell(cell: Cell) -> Cell:
    return cell.cover if isinstance(cell, MergedBlank) else cell


def _lacks_distinct_titles(columns: list[Column], numeric: Collection[int], twice: bool = False) -> bool:
    """Return whether columns of numbers have no title or the same one, or with `twice` only the latter."""
    titles = [columns[at].title if at < len(columns) else "" for at in numeric]
    if twice:
        titles = [title for title in titles if title]
    return "" in titles or len(set(titles)) < len(titles)


def _lends_units(upper: list[Column], lower: list[Column]) -> bool:
    pairs = zip(upper, lower, strict=False)
    return any(a.unit and is_unit(a.unit) and b.title and b.unit is None for a, b in pairs)


def _join_title_rows(upper: list[Column], lower: list[Column], named_below: bool = False) -> list[Column]:
    """Return two rows of titles as one. A name that is alone in its row stays the column's name."""
    blank, width = parse_title(""), max(len(upper), len(lower))
    upper, lower = (row + [blank] * (width - len(row)) for row in (upper, lower))
    joined = []
    for a, b in zip(upper, lower, strict=True):
        if not a.title or not b.title or a == b:
            joined.append(a if a.title else b)
            continue
        alone = [c.name for c, row in ((a, upper), (b, lower)) if [d.name for d in row].count(c.name) == 1]
        alone = alone[::-1] if named_below else alone
        measure = b if b.unit is not None or b.power else a
        joined.append(measure._replace(title=f"{a.title} {b.title}", name=[*alone, f"{a.name} {b.name}"][0]))
    return joined


def apply_units_row(columns: list[Column], row: Row) -> list[Column]:
    """Return the columns with the units from a row below their titles."""
    found = list(columns)
    for at, (column, cell) in enumerate(zip(columns, map(_resolve_merged_cell, row), strict=False)):
        text = strip_brackets(cell_text(cell))
        if not text or text in (column.title, column.unit):
            continue
        own = column.unit if column.unit is not None and is_unit(column.unit) else None
        new = with_unit(column._replace(unit=own), text)._replace(title=f"{column.title} [{text}]".strip())
        if own is None or new.unit == own:
            found[at] = new
        elif both := qualify_unit(own, text):
            found[at] = new._replace(unit=both)
        elif not is_missing(text) and is_unit(new.unit or "") and _differ_in_scale(own, new.unit or ""):
            raise InputError(
                f"the column '{clip_text(column.title)}' has another unit, {text}, in the row below"
            )
        elif not is_missing(text):
            found[at] = column._replace(title=new.title)
    return found


def _differ_in_scale(first: str, second: str) -> bool:
    a, b = parse_unit(first), parse_unit(second)
    return a.dimension == b.dimension and (a.scale, a.offset) != (b.scale, b.offset)
