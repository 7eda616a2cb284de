"""What a worksheet keeps between reads, so that a step whose inputs have not changed is not done again."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar, cast

import numpy as np

from ..planning.plan import Step

Found = TypeVar("Found")
_KEPT = 12  # results for each step


class Memory:
    """The latest results of each step, by its inputs. `worked` lists the steps that had to be done."""

    def __init__(self) -> None:
        self._results: dict[Step, dict[Hashable, object]] = {}
        self.worked: list[Step] = []

    def recall(self, step: Step, inputs: Iterable[object], work: Callable[[], Found]) -> Found:
        """Return what the work gave for these inputs, doing it only if that is not known."""
        key = tuple(value.tobytes() if isinstance(value, np.ndarray) else value for value in inputs)
        results = self._results.setdefault(step, {})
        if key not in results:
            results[key] = work()
            self.worked.append(step)
            if len(results) > _KEPT:
                del results[next(iter(results))]
        return cast(Found, results[key])
