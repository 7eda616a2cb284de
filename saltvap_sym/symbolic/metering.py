"""A budget of work for sympy. Calls are counted, so that the outcome does not depend on the machine."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import FrameType


class OutOfWork(BaseException):
    """The budget of calls is used up. It is no Exception, since sympy catches those."""


@dataclass
class Meter:
    """The number of function calls allowed, and the number made so far."""

    allowed: float
    used: int = 0


_innermost: ContextVar[Meter | None] = ContextVar("innermost", default=None)


@contextmanager
def limit_calls(calls: float) -> Iterator[Meter]:
    """Count the block's function calls, and raise OutOfWork after so many.

    An inner budget does not count toward an outer one.
    """
    meter, before = Meter(calls), sys.gettrace()

    def count(frame: FrameType, _event: str, _argument: object) -> None:
        meter.used += 1
        # A generator may only be being closed, and Python would then swallow the exception.
        if meter.used > calls and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            raise OutOfWork

    token = _innermost.set(meter)
    sys.settrace(count)
    try:
        yield meter
    finally:
        sys.settrace(before)
        _innermost.reset(token)


def charge_calls(calls: int) -> None:
    """Take so many calls from the budget, for work that was not counted."""
    if meter := _innermost.get():
        meter.used += calls


@contextmanager
def pause_counting() -> Iterator[None]:
    """Leave uncounted a block whose work is bounded in another way, since counting halves Python's speed."""
    before = sys.gettrace()
    sys.settrace(None)
    try:
        yield
    finally:
        sys.settrace(before)
