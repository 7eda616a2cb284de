"""A budget of work for sympy. Calls are counted, so that the outcome does not depend on the machine."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType


class OutOfWork(BaseException):
    """The budget of calls is used up. It is no Exception, since sympy catches those."""


@dataclass
class Meter:
    """The number of function calls allowed, and the number made so far."""

    allowed: float
    used: int = 0


@contextmanager
def limit_calls(calls: float) -> Iterator[Meter]:
    """Count the block's function calls, and raise OutOfWork after so many.

    An inner budget does not count toward an outer one.
    """
    meter, before = Meter(calls), sys.gettrace()

    def count(frame: FrameType, *_: object) -> None:
        meter.used += 1
        # A generator may only be being closed, and Python would then swallow the exception.
        if meter.used > meter.allowed and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            raise OutOfWork

    sys.settrace(count)
    try:
        yield meter
    finally:
        sys.settrace(before)
