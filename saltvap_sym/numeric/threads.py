"""Share the kernel's work among the processor's cores. How it is split never depends on their number."""

import os
from collections.abc import Callable, Sequence
from contextvars import copy_context
from typing import TypeVar

from .backends import Backend, Precision

Job = TypeVar("Job")
Done = TypeVar("Done")

_WORK_OF_A_PART = 4_000_000  # long beside starting a thread, and short enough for Ctrl+C to be heard
_MOST_THREADS = 8


def split_rows(size: int, work_of_each: int) -> list[slice]:
    """Return the rows in parts that are each worth a call of the kernel."""
    step = max(1, _WORK_OF_A_PART // (work_of_each + 1))
    return [slice(first, min(first + step, size)) for first in range(0, max(size, 1), step)]


def map_over_cores(work: Callable[[Job], Done], jobs: Sequence[Job], backend: Backend) -> list[Done]:
    """Return the result of each job, in order. Only compiled code can run in several threads at once."""
    threads = 1 if isinstance(backend, Precision) else min(len(jobs), os.cpu_count() or 1, _MOST_THREADS)
    if threads < 2:
        return [work(job) for job in jobs]
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(copy_context().run, work, job) for job in jobs]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
