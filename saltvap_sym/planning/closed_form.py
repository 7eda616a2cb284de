"""The formulas that give a step's one unknown, with their limits at 0/0."""

from functools import cached_property

from ..certify.closed_form import Formulas
from ..numeric.tape import Tape
from ..symbolic.isolate import Isolation
from ..symbolic.lowering import make_tape
from ..symbolic.removable import remove_singularities
from .relation import Relation


class ClosedForm:
    """An equation with the `isolation` of an unknown in it."""

    def __init__(self, relation: Relation, name: str, isolation: Isolation) -> None:
        self._relation, self._name, self.isolation = relation, name, isolation

    @cached_property
    def as_written(self) -> Tape:
        """The branches without their limits."""
        return make_tape(*self.isolation.branches)

    @cached_property
    def formulas(self) -> Formulas:
        """The branches, the pivots and the equation, as `certify` takes them."""
        branches, *pivots = (
            make_tape(*map(remove_singularities, exprs))
            for exprs in (self.isolation.branches, *self.isolation.pivots)
        )
        return Formulas(self._name, branches, tuple(pivots), make_tape(self._relation.continuous))
