"""How much work a question may take. Work is counted, never timed, so that answers do not vary with load."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from ..certify.kernel.newton import LARGE
from ..certify.search import Budget

# In interval operations, of which compiled code does some 1e8 a second on each core.
_BRIEF_WORK, _BRIEF_BOXES = 3e5, 200
_FIRST_WORK, _FIRST_BOXES = 2e6, 2_000
_PROOF_WORK = 4e8
_SHORTER_PROOF_WORK = 2e7
_PRECISE_WORK = 5e4
_HASTY_BOXES = 60
_WASTE = 1.2e9  # that one question may spend on rows whose proof then fails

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


def report_progress(share: float, text: str) -> None:
    """Tell the watcher, if there is one, how far some long work has come."""
    if watcher := _watcher.get():
        watcher(share, text)


@dataclass
class Effort:
    """The budgets of a question.

    Each row has the same, until too much is wasted on rows that they do not settle. The rest are then solved
    in haste: they get Newton's method and a token search.
    """

    factor: float = 1.0
    guesses: Mapping[str, float] = field(default_factory=dict)
    wasted: float = 0.0

    @classmethod
    def least(cls) -> "Effort":
        """Return the effort for a caller that wants roots, and no proof that they are all."""
        return cls(wasted=np.inf)

    @property
    def is_hasty(self) -> bool:
        """Whether too much has been wasted."""
        return self.wasted > _WASTE * self.factor

    def allow_brief_search(self) -> Budget:
        """Return the budget of the search that settles most steps."""
        return Budget(_BRIEF_WORK * min(self.factor, 1), _HASTY_BOXES if self.is_hasty else _BRIEF_BOXES)

    def allow_first_search(self, unknowns: int) -> Budget:
        """Return the budget of the search that comes before any guesses, and that each of many rows gets."""
        boxes = _HASTY_BOXES if self.is_hasty and unknowns > 1 else _FIRST_BOXES
        return Budget(_FIRST_WORK * min(self.factor, 1), boxes)

    def allow_proof(self, unknowns: int, has_integrals: bool) -> Budget:
        """Return the budget of the long search that follows where the first did not finish."""
        # One unknown needs little, and among hundreds a proof that does not come quickly seldom comes at all.
        if 1 < unknowns <= LARGE and not has_integrals:
            return Budget(_PROOF_WORK * self.factor, shaves=True)
        return Budget(_SHORTER_PROOF_WORK * self.factor)

    def allow_more_digits(self) -> Budget:
        """Return the budget of a search in many digits."""
        return Budget(0 if self.is_hasty else _PRECISE_WORK * self.factor)
