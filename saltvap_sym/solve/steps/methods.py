"""Choose the way in which a step is solved."""

from functools import lru_cache

from ...planning.plan import Step
from .branches import BranchMethod
from .check import CheckMethod
from .closed_form import ClosedFormMethod
from .interface import Method
from .search import SearchMethod


@lru_cache(maxsize=2_000)
def choose_method(step: Step) -> Method:
    """Return the method for a step. A new kind of step is a new Method, and a line here."""
    if not step.unknowns:
        return CheckMethod(step)
    if step.branches:
        return BranchMethod(step)
    return ClosedFormMethod(step) if step.closed_form else SearchMethod(step)
