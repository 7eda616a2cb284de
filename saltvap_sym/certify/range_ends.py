"""Drop the doubt about sizes that no float has, unless a root shows there.

Solutions are sought at zero, and between SMALLEST and LARGEST in size. In one unknown the claim is still
withheld where the residual changes sign or fades away beyond that range. In several, a sliver at zero is kept
until the last digits have had their chance to find a root in it.
"""

from ..numeric.assembly import Parameters
from ..numeric.backends import Precision, get_precision
from ..numeric.kernel.intervals import ZERO, Interval, holds_zero, is_empty, magnitude, mignitude
from ..numeric.tolerances import LARGEST, SMALLEST
from .boxes import Box
from .paving import Paving
from .system import System

_PROBED_DECADES = (0, 100, 3_000, 100_000)  # past the end of the range
_PROBING_DIGITS = 40
_SLIVER = 4 * SMALLEST
_COLLAPSE = 1e-30


def drop_beyond_range(paving: Paving, system: System, for_many_rows: bool = False) -> Paving:
    """Return the paving without the unresolved slivers at the ends of the range that show no sign of a root.

    `for_many_rows`, the parameters are wide, and a probe whose sign is unknown may hide a change in some row.
    """
    if not paving.unresolved:
        return paving
    if len(system.unknowns) > 1:
        is_last = paving.precision.is_last
        return paving._amend(
            unresolved=[
                box
                for box in paving.unresolved
                if not (is_last and _is_undefined_at_zero(paving, system, box))
            ]
        )
    precision = get_precision(max(_PROBING_DIGITS, paving.precision.digits))
    with precision.activate():
        kept = [
            box
            for box in paving.unresolved
            if _may_hide_root(system, paving.parameters, box[0], precision, for_many_rows)
        ]
    return paving._amend(unresolved=kept)


def _is_undefined_at_zero(paving: Paving, system: System, box: Box) -> bool:
    """Return whether some sides hold no number in the range but zero, at which an equation is undefined."""
    at_zero = tuple(ZERO if holds_zero(side) and magnitude(side) <= _SLIVER else side for side in box)
    return any(
        map(is_empty, system.residuals.enclose(system.bind(paving.parameters, at_zero), paving.precision))
    )


def _may_hide_root(
    system: System, parameters: Parameters, side: Interval, precision: Precision, is_wary: bool
) -> bool:
    def enclose_at(x: Interval) -> Interval:
        return system.residuals.enclose(system.bind(parameters, (x,)), precision)[0]

    is_tiny = magnitude(side) <= _SLIVER
    if not is_tiny and mignitude(side) < LARGEST / 4:
        return True
    if is_tiny and holds_zero(enclose_at(ZERO)):
        return True
    for sign in [1] * (side[1] > 0) + [-1] * (side[0] < 0):
        sizes = (
            sign * precision.convert_number(LARGEST) * precision.convert_number(10) ** n
            for n in _PROBED_DECADES
        )
        probes = [enclose_at((x, x, ZERO[2])) for x in (1 / size if is_tiny else size for size in sizes)]
        if any(probe[0] > 0 for probe in probes) and any(probe[1] < 0 for probe in probes):
            return True
        if is_tiny and (holds_zero(probes[-1]) or magnitude(probes[-1]) < _COLLAPSE * magnitude(probes[0])):
            return True
        if is_wary and any(map(holds_zero, probes)):
            return True
    return False
