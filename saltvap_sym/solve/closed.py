"""A closed form in place of a search, and the premises on which it may stand in for one.

Algebra says that every root is the value of a branch, unless all members of a pivot are zero. So if
enclosures show that no pivot vanishes, the branches cover all roots; and a branch at which the equation as
written is continuous, and may be zero, is a root.
"""

from typing import NamedTuple

import numpy as np

from ..certify.boxes import Boxes, Parameters, of_rows
from ..numeric.arrays import Mask
from ..numeric.enclosures import Enclosures
from ..numeric.intervals import Grade
from ..numeric.program import Program
from ..planning.relation import Relation
from ..symbolic.isolate import Isolation
from ..symbolic.removable import remove_singularities
from .pivots import clear_of_zero


class Branches(NamedTuple):
    roots: Boxes
    unclear: Mask  # the rows for which a premise could not be shown


class ClosedForm:
    def __init__(self, relation: Relation, name: str, isolation: Isolation) -> None:
        self.name, self.exact = name, isolation.exact
        self.branches = tuple(map(remove_singularities, isolation.branches))
        self.values = Program(*self.branches)
        self.as_written = Program(*isolation.branches)
        self.pivots = isolation.pivots
        self.residual = Program(relation.continuous)

    def roots(self, parameters: Parameters, size: int, enclosures: Enclosures, least: Grade) -> Branches:
        """`least` is the grade that counts as continuous."""
        unclear = ~clear_of_zero(self.pivots, parameters, size, enclosures)
        found = [Boxes.of(np.arange(0), [enclosures.nothing.take(slice(0))])]
        for value in self.values.run(parameters, enclosures.arithmetic):
            x = value.spread(size)
            rows = np.flatnonzero(~x.empty)
            if len(rows) < size:
                x = x.take(rows)
            here = (of_rows(parameters, rows) if len(rows) < size else dict(parameters)) | {self.name: x}
            residual = self.residual.run(here, enclosures.arithmetic)[0].spread(len(rows))
            sure = x.at_least(least) & residual.at_least(least)
            unclear[rows[residual.holds_zero & ~sure]] = True
            found.append(Boxes.of(rows, [x]).take(residual.holds_zero))
        roots = Boxes.joined(found)
        return Branches(roots.take(~unclear[roots.row]), unclear)
