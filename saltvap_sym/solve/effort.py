"""How much work a question may take. Work is counted, never timed, so that answers do not vary with load."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from ..certify.newton import LARGE
from ..certify.search import Budget
from ..numeric.arrays import Indices

# In the unit of `certify.search`, of which a core does some 5e7 a second.
_FIRST_WORK, _FIRST_BOXES = 1.5e7, 3_000
_PROOF_WORK = 1.6e8
_SHORTER_PROOF_WORK = 4e7
_PRECISE_WORK = 2e7
_HASTY_BOXES = 60
_BREADTH = 256  # boxes that cost little more than one, since NumPy's overhead is per call
_PRECISE_BREADTH = 8
_WASTE = 6e8  # that one question may spend on rows whose proof then fails
_LARGEST_CHUNK = 4_096

Watcher = Callable[[float, str], None]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Tell `watcher` what share of its budget a long search has used."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report(share: float, text: str) -> None:
    if watcher := _watcher.get():
        watcher(share, text)


@dataclass
class Effort:
    """Each row has the same budgets, until too much has been wasted on rows that they did not settle.

    The rest are then `hasty`: they get Newton's method and a token search.
    """

    factor: float = 1.0
    guesses: Mapping[str, float] = field(default_factory=dict)
    wasted: float = 0.0

    @classmethod
    def least(cls) -> "Effort":
        """For callers that want roots, and no proof that they are all."""
        return cls(wasted=np.inf)

    @property
    def hasty(self) -> bool:
        return self.wasted > _WASTE * self.factor

    def first(self, rows: int, unknowns: int) -> Budget:
        boxes = _HASTY_BOXES if self.hasty and unknowns > 1 else _FIRST_BOXES
        return Budget(_FIRST_WORK * min(self.factor, 1), boxes, max(1, min(_BREADTH // rows, boxes // 10)))

    def proof(self, unknowns: int) -> Budget:
        # One unknown needs little, and among hundreds a proof that does not come quickly seldom comes at all.
        work = _PROOF_WORK if 1 < unknowns <= LARGE else _SHORTER_PROOF_WORK
        return Budget(work * self.factor, breadth=_BREADTH)

    def precise(self, rows: int) -> Budget:
        return Budget(_PRECISE_WORK * self.factor, breadth=max(1, _PRECISE_BREADTH // rows))


def growing_chunks(rows: Indices) -> Iterator[Indices]:
    """A few rows first, so that waste is seen before much of it is done."""
    first, size = 0, 4
    while first < len(rows):
        yield rows[first : first + size]
        first, size = first + size, min(16 * size, _LARGEST_CHUNK)
