"""Judge derivations on two cores, each after those that it follows from."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import lru_cache
from queue import SimpleQueue
from threading import Lock
from typing import TYPE_CHECKING, Self

from ..errors import InputError, join_words
from ..sheet.provisos import collect_provisos
from ..sheet.schema import Equation, Proviso, Sheet
from ..workers import Worker, WorkerStopped
from .claim import Claim

if TYPE_CHECKING:
    from .falsifier.trial import Counterexample
    from .verdict import Verdict

_WORKERS, _VERDICT = 2, f"{__package__}.verdict"
# Counted work ends a proof. This much of the processor's time ends what no count sees, as a huge integer.
_LAST_RESORT_SECONDS, _LAST_RESORT_FACTOR = 120, 30


@dataclass
class Derivation:
    """The outcome of checking one derivation.

    `status` is proved, tested, refuted or undecided. `provided` is what it needs and does not state.
    """

    sheet: str
    equation: str
    status: str
    premises: list[str]
    cases: int = 0
    remark: str = ""
    steps: list[str] = field(default_factory=list)
    counterexample: "Counterexample | None" = None
    provided: list[str] = field(default_factory=list)
    _provisos: tuple[Proviso, ...] = field(default=(), repr=False, compare=False)

    @property
    def passed(self) -> bool:
        """Whether it is proved or tested, and needs no unstated condition that is not excused."""
        return self.status in ("proved", "tested") and all(proviso.excused for proviso in self._provisos)


class DerivationChecker:
    """A context manager that checks derivations in worker processes, each derivation once."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._threads = seconds, ThreadPoolExecutor(_WORKERS)
        self._workers: list[Worker[Verdict]] = [
            Worker(f"{_VERDICT}:judge_claim", f"{_VERDICT}:prepare_process", isolated=True)
            for _ in range(_WORKERS)
        ]
        self._idle: SimpleQueue[Worker[Verdict]] = SimpleQueue()
        self._pending: dict[Equation, Future[Derivation]] = {}
        self._reading = Lock()  # sympy's caches are not for two threads
        for worker in self._workers:
            self._idle.put(worker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()
        self._threads.shutdown()

    def check_all(
        self, wanted: Sequence[tuple[Sheet, Equation]], watch: Callable[[str], None]
    ) -> list[Derivation]:
        """Return the outcome of each derivation, and tell `watch` which is being waited for.

        The shallowest are started first, so that a worker seldom waits for the other.
        """
        for sheet, equation in sorted(wanted, key=lambda pair: _derivation_depth(*pair)):
            self._submit(sheet, equation)
        found = []
        for sheet, equation in wanted:
            watch(f"{sheet.name} {equation.name}")
            found.append(self._pending[equation].result())
        return found

    def _submit(self, sheet: Sheet, equation: Equation) -> Future[Derivation]:
        if equation not in self._pending:
            earlier = {e.name: self._submit(sheet, e) for e in _find_derived_premises(sheet, equation)}
            self._pending[equation] = self._threads.submit(self._check_one, sheet, equation, earlier)
        return self._pending[equation]

    def _check_one(
        self, sheet: Sheet, equation: Equation, earlier: dict[str, Future[Derivation]]
    ) -> Derivation:
        found = Derivation(sheet.name, equation.name, "undecided", [p.label for p in equation.premises])
        before = {name: future.result() for name, future in earlier.items()}
        provided = {
            name: other._provisos
            if other.status in ("proved", "tested")
            else collect_provisos(sheet, sheet.equations[name])
            for name, other in before.items()
        }
        worker = self._idle.get()
        try:
            with self._reading:
                claim = Claim.from_equation(sheet, equation, provided)
            time_limit = _LAST_RESORT_SECONDS + _LAST_RESORT_FACTOR * self._seconds
            verdict = worker.run(claim, self._seconds, seconds=time_limit)
        except WorkerStopped:
            found.remark = "the check ran out of work"
        except InputError as error:
            found.remark = str(error)
        except Exception as error:  # sympy gives up in many ways, and none of them is a verdict
            if os.environ.get("SALTVAP_DEBUG"):
                raise
            found.remark = f"the check could not be carried out ({type(error).__name__})"
        else:
            if refuted := [name for name, other in before.items() if other.status == "refuted"]:
                verdict.remarks.append(f"it rests on {join_words(refuted)}, which is refuted")
            found.status, found.cases, found.steps = verdict.status, verdict.cases, verdict.steps
            found.remark, found.counterexample = "; ".join(verdict.remarks), verdict.counterexample
            found._provisos, found.provided = verdict.provided, [str(p.condition) for p in verdict.provided]
        finally:
            self._idle.put(worker)
        return found


def _find_derived_premises(sheet: Sheet, equation: Equation) -> list[Equation]:
    cited = (sheet.equations[premise.source] for premise in equation.premises if premise.source)
    return [other for other in cited if other.premises]


@lru_cache(maxsize=1_000)
def _derivation_depth(sheet: Sheet, equation: Equation) -> int:
    return max(
        (1 + _derivation_depth(sheet, other) for other in _find_derived_premises(sheet, equation)), default=0
    )
