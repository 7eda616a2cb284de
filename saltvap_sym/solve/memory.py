"""What a worksheet keeps between reads, so that a step whose inputs have not changed is not done again."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar, cast

import numpy as np

from ..numeric.intervals import Interval
from ..planning.plan import Step

Found = TypeVar("Found")
_KEPT = 12  # results for each step


class Memory:
    def __init__(self) -> None:
        self._results: dict[Step, dict[Hashable, object]] = {}
        self.worked: list[Step] = []

    def recalled(self, step: Step, inputs: Iterable[object], work: Callable[[], Found]) -> Found:
        key, results = tuple(map(_fingerprint, inputs)), self._results.setdefault(step, {})
        if key not in results:
            results[key] = work()
            self.worked.append(step)
            if len(results) > _KEPT:
                del results[next(iter(results))]
        return cast(Found, results[key])


def _fingerprint(value: object) -> Hashable:
    if isinstance(value, Interval):
        return _fingerprint(value.low), _fingerprint(value.high)
    if isinstance(value, np.ndarray):
        return tuple(value.tolist()) if value.dtype == object else value.tobytes()
    return value
