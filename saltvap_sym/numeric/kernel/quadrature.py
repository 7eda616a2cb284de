"""Enclose an integral by adaptive Gauss–Legendre quadrature.

An integrand whose parameters are intervals has a lower and an upper envelope, and both are integrated. The
error allowed for is the difference between two rules: an estimate, and the one part of an enclosure that is
not a bound. To keep it honest, a panel must also be free of poles and of peaks that the rules stepped over.
"""

import numpy as np

from ..operations import ON_CURVE
from . import reals
from .curves import find_next_knot
from .interpreter import Instruction, Machine, run_until_integral
from .intervals import (
    CONTINUOUS,
    EMPTY,
    ENTIRE,
    PARTIAL,
    SINGULAR,
    UNKNOWN,
    ZERO,
    Interval,
    add,
    between,
    decorate,
    excludes_zero,
    intersect,
    is_at_least,
    is_continuous,
    is_empty,
    magnitude,
    midpoint,
    multiply,
    negate,
    point,
    subtract,
    width,
)
from .reals import INF, NAN, TINY

MOST_PANELS = 256  # that wait to be worked out
_COARSE, _FINE = 10, 21  # the orders of the two rules
_NODES, _WEIGHTS = (
    tuple(np.concatenate(parts).tolist())
    for parts in zip(*map(np.polynomial.legendre.leggauss, (_COARSE, _FINE)), strict=True)
)
_AGREEMENT = 1e-13  # between the two rules, beside the integral of the integrand's size
_ROUNDING = 2.0**-49  # of the nodes, the weights and their sum
_SHARE_OF_WIDTH = 0.01  # envelopes that lie far apart need no more accuracy than this
_UNSEEN = 8.0  # how far a panel's enclosure may pass what was sampled
_NEGLIGIBLE = 1e-16
_MOST_PANELS_IN_ALL, _MOST_HALVINGS = 1_000, 75
_FIRST_PARTS = 8  # of a stretch that one panel does not settle, so that a small bump is less easily missed
_TOWARD_ZERO = 2.0**-6  # where a singular end is likely, and a logarithmic scale takes over
_FIRST_PROBE, _PROBE_RATIO, _PROBES = 1e-40, 10**0.25, 401  # of an integrand on the way to infinity
_CLEARANCE = 12  # probes, kept between the end and where the formula fails


def _enclose_integrand(machine: Machine, code: list[Instruction], place: int, x: Interval) -> Interval:
    """Enclose, over x, the integrand of the integral at this place in the code."""
    _, length, _, _, _, variable = code[place]
    machine.slots[variable] = x
    run_until_integral(machine, code, place + 1, place + 1 + length)
    return machine.slots[code[place + length][2]]


def _spans_decades(a: float, b: float) -> bool:
    return a > 0.0 and b > 8.0 * a


def _find_middle(a: float, b: float) -> float:
    return reals.sqrt(a) * reals.sqrt(b) if _spans_decades(a, b) else a / 2.0 + b / 2.0


def _apply_rule(
    machine: Machine, code: list[Instruction], place: int, a: float, b: float, first: int, stop: int
) -> tuple[Interval, float, float]:
    """Return one rule's integral over a panel, that of the integrand's size, and the greatest size seen.

    A panel that spans orders of magnitude is taken on a logarithmic scale.
    """
    middle, logarithmic = _find_middle(a, b), _spans_decades(a, b)
    scale = (reals.log(b) - reals.log(a)) / 2.0 if logarithmic else (b - a) / 2.0
    low, high, decoration, size, peak = 0.0, 0.0, CONTINUOUS, 0.0, 0.0
    for i in range(first, stop):
        x = middle * reals.exp(scale * _NODES[i]) if logarithmic else middle + scale * _NODES[i]
        weight = _WEIGHTS[i] * (x * scale if logarithmic else scale)
        height = _enclose_integrand(machine, code, place, point(x))
        if not is_at_least(height, PARTIAL):
            return EMPTY, NAN, NAN
        low, high, decoration = low + weight * height[0], high + weight * height[1], decoration & height[2]
        size, peak = size + weight * magnitude(height), max(peak, magnitude(height))
    return (low, high, decoration), size, peak


def _integrate_smooth(
    machine: Machine,
    code: list[Instruction],
    place: int,
    start: float,
    end: float,
    size_so_far: float,
    slack: float,
) -> tuple[Interval, float]:
    """Return the integral over a stretch without knots, or an empty interval, and that of its size.

    `slack` is an error that would not matter.
    """
    panels, total, size = machine.panels, ZERO, size_so_far
    panels[0], taken, added = (start, end, 0), 0, 1
    seen = size_so_far  # the greatest that any panel has suggested for the whole
    while taken < added:
        a, b, depth = panels[taken % MOST_PANELS]
        coarse, _, _ = _apply_rule(machine, code, place, a, b, 0, _COARSE)
        fine, own_size, peak = _apply_rule(machine, code, place, a, b, _COARSE, _COARSE + _FINE)
        if not own_size < INF:
            return EMPTY, size
        seen = max(seen, size + own_size)
        error = max(abs(fine[0] - coarse[0]), abs(fine[1] - coarse[1]))
        negligible = _NEGLIGIBLE * seen + slack
        # Where the integrand is steep, the rounding of the nodes alone keeps the rules apart.
        spread = _SHARE_OF_WIDTH * width(fine) + _ROUNDING * min(abs(a), abs(b)) * (
            peak - own_size / max(b - a, TINY)
        )
        agreed = error <= _AGREEMENT * own_size + spread + negligible
        if agreed:
            # A measured point belongs to the panel before it.
            inside = (min(a + 2.0 * _ROUNDING * abs(a), b), b, CONTINUOUS)
            reach = magnitude(_enclose_integrand(machine, code, place, inside))
            # At an end such as that of ln(t) from 0 the reach is infinite, however little the panel holds.
            agreed = reach <= _UNSEEN * peak or (reach * (b - a) if reach < INF else own_size) <= negligible
        is_crowded = added - taken > MOST_PANELS - _FIRST_PARTS or added > _MOST_PANELS_IN_ALL
        if agreed or is_crowded or depth >= _MOST_HALVINGS or b - a < _ROUNDING * abs(a):
            # A panel that cannot be halved again may miss by ten times the usual.
            if not (agreed or error <= 10.0 * _AGREEMENT * (own_size + size) + spread):
                return EMPTY, size
            margin = error + _ROUNDING * own_size
            total, size = add(total, (fine[0] - margin, fine[1] + margin, fine[2])), size + own_size
            taken += 1
            continue
        for _ in range(_FIRST_PARTS - 1 if depth == 0 else 1):
            a, b, depth = panels[taken % MOST_PANELS]
            middle = b * _TOWARD_ZERO if a == 0.0 else _find_middle(a, b)
            panels[added % MOST_PANELS] = (middle, b, depth + 1)
            panels[(added + 1) % MOST_PANELS] = (a, middle, depth + 1)
            taken, added = taken + 1, added + 2
    return total, size


def _integrate(
    machine: Machine, code: list[Instruction], place: int, start: float, end: float, slack: float
) -> Interval:
    """Return the integral between two points, cut at each knot of a curve.

    It is empty if it will not settle.
    """
    a, last, total, size = min(start, end), max(start, end), ZERO, 0.0
    while a < last and not is_empty(total):
        b = last
        for form, _, _, curve, _, _ in code[place + 1 : place + 1 + code[place][1]]:
            if form == ON_CURVE:
                b = min(b, find_next_knot(machine.slots, machine.slots[curve], a))
        part, size = _integrate_smooth(machine, code, place, a, b, size, slack)
        total, a = add(total, part), b
    return total if start <= end else negate(total)


def _find_end_of_tail(machine: Machine, code: list[Instruction], place: int) -> float:
    """Return an end that stands for infinity, or NaN if the integrand does not die away.

    That is the last of the probes, unless the formula overflows or cancels on the way, once it has died.
    """
    greatest, dead, lost, x = 0.0, _PROBES, _PROBES, _FIRST_PROBE
    for i in range(_PROBES):
        height = _enclose_integrand(machine, code, place, point(x))
        share = x * magnitude(height) if is_at_least(height, PARTIAL) else NAN  # for a factor of e in x
        # Where the sign is not known, the size may be only that of rounding or underflow.
        is_sure = share < INF and (excludes_zero(height) or greatest == 0.0)
        if share <= _NEGLIGIBLE * greatest:
            dead = min(dead, i)
        elif is_sure:
            greatest, dead, lost = max(greatest, share), _PROBES, _PROBES
        elif dead < i:
            lost = min(lost, i)
        x *= _PROBE_RATIO
    if dead == _PROBES:
        return NAN
    return _FIRST_PROBE * reals.power(
        _PROBE_RATIO, 1.0 * (max(dead, lost - _CLEARANCE) if lost < _PROBES else lost - 1)
    )


def _pick_point(limit: Interval, near: float) -> float:
    return min(max(near if abs(near) < INF else 0.0, limit[0]), limit[1])


def _move_limit(
    machine: Machine, code: list[Instruction], place: int, limit: Interval, chosen: float
) -> Interval:
    """Enclose what the integral gains as its upper limit moves from the chosen point."""
    if limit[0] == limit[1]:
        return ZERO
    gain = multiply(_enclose_integrand(machine, code, place, limit), subtract(limit, point(chosen)))
    return ENTIRE if is_empty(gain) else decorate(gain, CONTINUOUS)


def enclose_integral(machine: Machine, code: list[Instruction], place: int) -> Interval:
    """Enclose the integral at this place: that between points of its limits, and what moving them can add."""
    start, end = machine.slots[code[place][3]], machine.slots[code[place][4]]
    if is_empty(start) or is_empty(end):
        return EMPTY
    if end[0] == INF:
        last = _find_end_of_tail(machine, code, place)
        if not last > 0.0:
            return UNKNOWN
        near, far = _integrate(machine, code, place, start[0], min(1.0, last), 0.0), ZERO
        if last > 1.0:
            far = _integrate(machine, code, place, 1.0, last, 0.0)
        return UNKNOWN if is_empty(near) or is_empty(far) else add(near, far)
    # The points of the limits that are nearest to each other keep clear of a pole beyond them.
    first = _pick_point(start, midpoint(end))
    last = _pick_point(end, first)
    gain = subtract(
        _move_limit(machine, code, place, end, last), _move_limit(machine, code, place, start, first)
    )
    slack = _SHARE_OF_WIDTH * _SHARE_OF_WIDTH * width(gain) if magnitude(gain) < INF else 0.0
    total = _integrate(machine, code, place, first, last, slack)
    decoration = total[2] & start[2] & end[2]
    total = add(ENTIRE if is_empty(total) else total, gain)
    # However the quadrature fared, the integral is its length times some value of the integrand.
    height = _enclose_integrand(machine, code, place, between(start, end))
    crude = multiply(height, subtract(end, start))
    if is_empty(crude):
        return EMPTY
    if is_continuous(height):
        total = intersect(total, crude)
    return decorate(total, decoration if magnitude(total) < INF else SINGULAR)
