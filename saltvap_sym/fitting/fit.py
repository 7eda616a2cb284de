"""Fit any parameters of any model to a table."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..batch.inputs import ReadOptions, open_data, question_for
from ..datafiles.bound import Place
from ..datafiles.cells import text_of
from ..datafiles.matching import titled
from ..errors import InputError, SaltvapError, listed
from ..formula.syntax import canonical_name
from ..model.model import Model, as_model
from ..units import parse_unit
from ..variable import Variable
from .regression import Points, groups_of, regress
from .result import Fit, Fits

_MOST_GROUPS = 500


def fit(
    model: Model | str | os.PathLike[str],
    data: Any,
    free: str | Sequence[Any],
    values: Mapping[Any, Any] | None = None,
    case: str | None = None,
    *,
    minimise: str | None = None,
    weights: str | None = None,
    group: str | None = None,
    **reading: Any,
) -> Fit | Fits:
    """Fit the `free` variables or constants. `values` holds their starts, if any, and what stays fixed.

    `minimise` names a variable whose error counts, in place of the difference between the equation's sides.
    `weights` and `group` name columns.
    """
    question, options = (
        question_for(as_model(model)._problem, data, values, None, case),
        ReadOptions(**reading),
    )
    words = [str(word).strip() for word in (free.split(",") if isinstance(free, str) else free)]
    names = list(
        dict.fromkeys(question.problem.variable(canonical_name(word)).name for word in words if word)
    )
    if not names:
        raise InputError("name at least one parameter to free")
    if any(np.ndim(value.si) for value in question.given.values()):
        raise InputError("beside a table, values must be single; make the array one of its columns")
    table = open_data(data, question, options, without=names)
    source = table.source
    if weights is not None:
        pure = parse_unit("")
        table.add("#weights", Variable("the weight", pure), Place(titled(source, weights), pure))
    chunks = list(table.chunks())
    columns = {name: np.concatenate([[], *(chunk.values[name] for chunk in chunks)]) for name in table.places}
    lines = np.array([line for chunk in chunks for line in chunk.lines], int)
    points = Points(columns, lines, columns.pop("#weights", np.ones(len(lines))))
    units = {name: place.unit for name, place in table.places.items() if place.unit}
    units |= {name: question.problem.quantities[name].unit for name in names}
    files = [*question.files, *filter(None, [source.path])]

    def fitted(rows: Points) -> Fit:
        found = regress(question, names, rows, minimise)
        found.warnings[:0] = dict.fromkeys([*question.remarks(names), *table.notices])
        if (
            unused := [name for name in columns if name.startswith("u(")]
            + [n for c in chunks for n in c.spreads][:1]
        ):
            found.warnings.append(
                f"the uncertainties in the table ({listed(unused)}) are not used; give weights"
            )
        return Fit(found, units, source.name, files)

    if group is None:
        return fitted(points)
    at = table.places[group].at if group in table.places else titled(source, group)
    labels = [text_of(cell) for chunk in chunks for cell in chunk.columns[at]]
    columns["#group"] = np.array([_key(label, table.mark) for label in labels], object)
    if len(groups := groups_of(points, "#group")) > _MOST_GROUPS:
        raise InputError(f"{group} makes {len(groups):,} groups; the limit is {_MOST_GROUPS}")
    fits = {}
    for key, rows in groups.items():
        try:
            fits[key] = fitted(rows)
        except SaltvapError as error:
            raise type(error)(f"in the group {group} = {key}: {error}") from None
    return Fits(source.columns[at].name, source.columns[at].unit or "", fits)


def _key(label: str, mark: str) -> float | str:
    try:
        return float(label.replace(mark, "."))
    except ValueError:
        return label
