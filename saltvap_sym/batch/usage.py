"""Say which of a table's numbers went unused, and which values were held for every row instead."""

import re
from collections.abc import Collection, Iterator

from ..datafiles.columns.bound import BoundTable
from ..datafiles.columns.column_units import is_suitable_unit
from ..datafiles.layout.titles import Column, normalise_name
from ..errors import clip_text, join_words
from ..model.question import Question
from ..remarks import Note
from ..shell import quote_word
from ..units import DIMENSIONLESS
from ..units.variable import Variable

_MOST_NAMED = 12


def describe_usage(
    table: BoundTable, question: Question, held: Collection[str], besides: Collection[int] = ()
) -> Iterator[str]:
    """Yield notes on the unused columns and the `held` values, and a warning where one may be the other.

    `besides` are the places of columns that serve some other end, such as naming the cases.
    """
    unused = table.find_unused_columns(besides)
    if unused:
        titles = join_words((f"'{clip_text(column.title)}'" for column in unused), most=_MOST_NAMED)
        yield Note(f"columns of numbers that are not used: {titles}")
    if table.source.delimiter in (" ", ",") and any(not column.title for column in unused):
        yield "a column of numbers has no title; is a space or a comma within the numbers splitting them?"
    variables = question.problem.variables
    typed = [name for name in held if name in question.typed]
    others = [name for name in held if name not in typed and name in variables]
    values = [f"{name} = {question.given[name]}" for name in typed]
    if others:
        source = f" from the case {question.case.name}" if question.case else ""
        values.append(
            join_words((f"{name} = {question.given[name]}" for name in others), most=_MOST_NAMED) + source
        )
    if values:
        yield Note(f"held for every row: {'; '.join(values)}")
    for name in (name for name in held if name in variables):
        for column in (
            column for column in unused if column.name != name and _may_hold(column, variables[name])
        ):
            yield (
                f"the column '{clip_text(column.title)}' is not used, and {name} is the same in every row; "
                f"if that column is {name}, give --column {quote_word(f'{name}={clip_text(column.title)}')}"
            )


def _may_hold(column: Column, variable: Variable) -> bool:
    """Return whether the column's unit or its words suit the variable."""
    if column.unit and variable.unit.dimension != DIMENSIONLESS:
        return is_suitable_unit(column.unit, variable)
    words = re.findall(r"[^\W\d_]{4,}", column.name.lower())
    subject = re.split(r" (?:of|in|at|to|per) ", variable.about.lower())[0]
    return normalise_name(column.name) == normalise_name(variable.name) or any(
        word in subject for word in words
    )
