"""The Paving: all that is known of where a step's roots lie."""

from collections.abc import Iterable
from copy import copy

from ..numeric.assembly import Parameters
from ..numeric.backends import Precision
from .boxes import Box


class Paving:
    """Boxes that between them hold every root within the bounds, for any values within the `parameters`.

    It starts as the whole bounds, undecided. Its public methods can only make it say less. A function of this
    package that has shown more returns a new one by `_amend`, which nothing outside may call.
    """

    def __init__(self, bounds: Box, parameters: Parameters, precision: Precision) -> None:
        self._parameters, self._precision = parameters, precision
        self._pending: tuple[Box, ...] = (bounds,)
        self._unresolved: tuple[Box, ...] = ()
        self._roots: tuple[Box, ...] = ()

    @property
    def parameters(self) -> Parameters:
        """What the equations hold beside their unknowns."""
        return self._parameters

    @property
    def precision(self) -> Precision:
        """The digits in which it is being worked on."""
        return self._precision

    @property
    def pending(self) -> tuple[Box, ...]:
        """The undecided boxes that have not been searched to the end."""
        return self._pending

    @property
    def unresolved(self) -> tuple[Box, ...]:
        """The undecided boxes of which these digits can tell no more."""
        return self._unresolved

    @property
    def roots(self) -> tuple[Box, ...]:
        """The boxes that each hold one root, and no two the same. One may lie just beyond the bounds."""
        return self._roots

    @property
    def is_decided(self) -> bool:
        """Whether `roots` has every root. This is what `complete` rests on."""
        return not self._pending and not self._unresolved

    def give_up_on(self, boxes: Iterable[Box]) -> "Paving":
        """Return it with some of its roots or unresolved boxes as pending ones."""
        chosen = dict.fromkeys(boxes)
        roots, unresolved = (
            [box for box in part if box not in chosen] for part in (self._roots, self._unresolved)
        )
        return self._amend(pending=(*self._pending, *chosen), unresolved=unresolved, roots=roots)

    def doubt(self, boxes: Iterable[Box]) -> "Paving":
        """Return it with some of its roots as unresolved boxes."""
        chosen = dict.fromkeys(boxes)
        roots = [box for box in self._roots if box not in chosen]
        return self._amend(unresolved=(*self._unresolved, *chosen), roots=roots)

    def _amend(
        self,
        pending: Iterable[Box] | None = None,
        unresolved: Iterable[Box] | None = None,
        roots: Iterable[Box] | None = None,
    ) -> "Paving":
        paving = copy(self)
        paving._pending = self._pending if pending is None else tuple(pending)
        paving._unresolved = self._unresolved if unresolved is None else tuple(unresolved)
        paving._roots = self._roots if roots is None else tuple(roots)
        return paving
