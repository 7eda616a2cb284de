"""Show that eliminating unknowns did not divide by zero: that the members of a pivot never all vanish."""

from functools import lru_cache

from ...certify.closed_form import is_clear_of_zero
from ...certify.paving import Paving
from ...certify.search import Budget, prune
from ...certify.system import Equation, System
from ...numeric.assembly import Parameters
from ...numeric.backends import FLOATS
from ...planning.plan import Step
from ...symbolic.lowering import lower, make_tape
from ...symbolic.removable import remove_singularities
from ...symbolic.trees import Expr, names_in

_BUDGET = Budget(operations=100_000, boxes=200)


def are_pivots_clear(step: Step, values: Parameters) -> bool:
    """Return whether each of a step's pivots has a member that is not zero, all over the bounds."""
    return all(_is_clear(pivot, step, values) for pivot in step.relations[0].pivots)


def _is_clear(pivot: tuple[Expr, ...], step: Step, values: Parameters) -> bool:
    (name,), members = step.unknowns, [remove_singularities(member) for member in pivot]
    fixed = [member for member in members if name not in names_in(member)]
    if fixed and is_clear_of_zero(make_tape(*fixed).enclose(values)):
        return True
    if not (moving := tuple(member for member in members if member not in fixed)):
        return False
    paving = prune(Paving(step.box, values, FLOATS), _build_common_zeros(moving, name), _BUDGET)
    return paving.is_decided and not paving.roots


@lru_cache(maxsize=500)
def _build_common_zeros(members: tuple[Expr, ...], name: str) -> System:
    return System([Equation(lower(members[0]))], [name], [lower(member) for member in members[1:]])
