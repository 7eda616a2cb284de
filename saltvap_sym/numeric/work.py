"""Count the kernel's work. It is never timed, so that no answer depends on the machine or the back end."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Work:
    """So many interval operations, in so many boxes."""

    operations: int = 0
    boxes: int = 0


_open_counts: ContextVar[tuple[Work, ...]] = ContextVar("open_counts", default=())
_lock = threading.Lock()


@contextmanager
def measure_work() -> Iterator[Work]:
    """Count the work that is done inside the block, in any threads that the kernel starts."""
    work = Work()
    token = _open_counts.set((*_open_counts.get(), work))
    try:
        yield work
    finally:
        _open_counts.reset(token)


def count_work(operations: int, boxes: int = 0) -> None:
    """Add to every count that is open."""
    with _lock:
        for work in _open_counts.get():
            work.operations += operations
            work.boxes += boxes
