"""Adaptive Gauss–Legendre quadrature, for many rows at once.

An integrand whose parameters are intervals has a lower and an upper envelope, and both are integrated. The
error allowed for is the difference between two rules: an estimate, and the one part of an enclosure that is
not a bound. To keep it honest, a panel must also be free of poles and of peaks that the rules stepped over.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from .arrays import Curve, Floats, Indices, Mask
from .intervals import Interval
from .program import Integrand
from .tolerances import EPSILON

_ORDERS = (10, 21)
_AGREEMENT = 1e-13  # between the two rules, beside the integral of the integrand's size
_ROUNDING = 8 * EPSILON  # of the nodes, the weights and their sum
_SHARE_OF_WIDTH = 0.01  # envelopes that lie far apart need no more accuracy than this
_UNSEEN = 8  # how far a panel's enclosure may pass what was sampled
_NEGLIGIBLE = 1e-16
_MOST_PANELS, _MOST_HALVINGS = 200, 70
_FEW_PANELS = 16
_TOWARD_ZERO = 2.0**-6  # where a singular end is likely, and a logarithmic scale takes over
_MOST_NODES = 400_000
_PROBES = np.logspace(-40, 60, 401)  # of an integrand on the way to infinity
_CLEARANCE = 12  # probes, kept between the end and where the formula fails

# The integrand's envelopes at these nodes or over these spans, each of which belongs to a row.
Sampler = Callable[[Interval, Indices], Interval]


class _Panels(NamedTuple):
    row: Indices
    start: Floats
    end: Floats


def knots(integrand: Integrand, values: Mapping[str, object]) -> list[float]:
    curves: list[Curve] = [values[name] for name in integrand.curves]  # type: ignore[misc]
    return sorted({x for curve in curves for x in curve.x[1:-1].tolist()})


def integral(at: Sampler, over: Sampler | None, start: Floats, end: Floats, cuts: list[float]) -> Interval:
    """From `start` to `end` in each row, or NaN where it will not settle.

    `over` is the guard against peaks.
    """
    if np.isposinf(end).any():
        end, cuts = np.where(np.isposinf(end), _as_far_as_it_matters(at, len(end)), end), sorted([*cuts, 1.0])
    edges = np.array([-np.inf, *cuts, np.inf])[:, None]
    block = max(1, _MOST_NODES // (len(edges) * _ORDERS[-1]))
    low, high = np.empty(len(start)), np.empty(len(start))
    for first in range(0, len(start), block):
        rows = slice(first, first + block)
        ends = np.clip(edges, np.minimum(start[rows], end[rows]), np.maximum(start[rows], end[rows]))
        panel, row = np.nonzero(ends[1:] > ends[:-1])
        panels = _Panels(row, ends[panel, row], ends[panel + 1, row])
        low[rows], high[rows] = _adapted(at, over, panels, first, ends.shape[1])
    lost = ~np.isfinite(start + end)
    low[lost] = high[lost] = np.nan
    return Interval(np.where(end < start, -high, low), np.where(end < start, -low, high))


def _as_far_as_it_matters(at: Sampler, rows: int) -> Floats:
    """An end that stands for infinity in each row, or NaN where the integrand does not die away.

    That is the last of the probes, unless the formula overflows or cancels on the way, once it has died.
    """
    ends = np.empty(rows)
    step = max(1, _MOST_NODES // len(_PROBES))
    for first in range(0, rows, step):
        row = np.arange(first, min(first + step, rows))
        x = np.repeat(_PROBES, len(row))
        height = at(Interval(x, x), np.tile(row, len(_PROBES))).spread(len(x))
        share = (x * height.magnitude).reshape(len(_PROBES), -1)  # of the integral, for a factor of e in x
        known, place = np.isfinite(share), np.arange(len(_PROBES))[:, None]
        # Where the sign is not known, the size may be only that of rounding or underflow.
        sure = known & height.signed.reshape(share.shape)
        sure = np.where(sure.any(axis=0), sure, known)
        small = share <= _NEGLIGIBLE * np.where(sure, share, 0).max(axis=0)
        last = np.where(sure & ~small, place, -1).max(axis=0)
        dead = np.where(small & (place > last), place, len(_PROBES)).min(axis=0)
        lost = np.where(~small & (place > dead), place, len(_PROBES)).min(axis=0)
        safe = np.where(lost < len(_PROBES), np.maximum(dead, lost - _CLEARANCE), lost - 1)
        ends[row] = np.where(dead < lost, _PROBES[np.minimum(safe, len(_PROBES) - 1)], np.nan)
    return ends


def running_integral(at: Sampler, over: Sampler, start: float, ends: Floats, cuts: list[float]) -> Interval:
    """One integrand from one start to many ends. Each stretch between two ends is integrated once."""
    marks = np.unique([start, *ends[np.isfinite(ends)]]) if np.isfinite(start) else np.zeros(1)
    parts = integral(at, over, marks[:-1], marks[1:], cuts)
    origin, low, high = int(np.searchsorted(marks, start)), np.zeros(len(marks)), np.zeros(len(marks))
    if np.isfinite(start):
        low[origin + 1 :], high[origin + 1 :] = _sums(parts.take(slice(origin, None)))
        least, most = _sums(parts.take(np.arange(origin)[::-1]))
        low[:origin], high[:origin] = -most[::-1], -least[::-1]
    place, lost = np.minimum(np.searchsorted(marks, ends), len(marks) - 1), ~np.isfinite(ends + start)
    return Interval(np.where(lost, np.nan, low[place]), np.where(lost, np.nan, high[place]))


def _sums(parts: Interval) -> tuple[Floats, Floats]:
    rounding = EPSILON * np.cumsum(np.cumsum(parts.magnitude))
    return np.cumsum(parts.low) - rounding, np.cumsum(parts.high) + rounding


@cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(order)


class _Estimate(NamedTuple):
    low: Floats
    high: Floats
    size: Floats  # the integral of the integrand's size
    peak: Floats


def _logarithmic(panels: _Panels) -> Mask:
    """A panel that spans orders of magnitude is taken on a logarithmic scale."""
    return (panels.start > 0) & (panels.end > 8 * panels.start)


def _middle(panels: _Panels) -> Floats:
    _, a, b = panels
    return np.where(_logarithmic(panels), np.sqrt(a) * np.sqrt(b), a / 2 + b / 2)


def _rules(at: Sampler, panels: _Panels, offset: int) -> list[_Estimate]:
    """The coarse and the fine estimate of each panel."""
    row, a, b = panels
    points, weights = (np.concatenate(part)[:, None] for part in zip(*map(_gauss, _ORDERS), strict=True))
    middle, wide, growth = _middle(panels), _logarithmic(panels), (np.log(b) - np.log(a)) / 2
    x = np.where(wide, middle * np.exp(growth * points), middle + (b - a) / 2 * points)
    weights = weights * np.where(wide, x * growth, (b - a) / 2)
    y = at(Interval(x.ravel(), x.ravel()), np.tile(row + offset, len(x))).spread(x.size)
    low, high, size = (part.reshape(x.shape) for part in (y.low, y.high, y.magnitude))
    estimates = []
    for nodes in (slice(_ORDERS[0]), slice(_ORDERS[0], None)):
        least, most, total = ((weights[nodes] * part[nodes]).sum(axis=0) for part in (low, high, size))
        estimates.append(_Estimate(least, most, total, size[nodes].max(axis=0)))
    return estimates


def _adapted(
    at: Sampler, over: Sampler | None, panels: _Panels, offset: int, rows: int
) -> tuple[Floats, Floats]:
    low, high, size = np.zeros(rows), np.zeros(rows), np.zeros(rows)
    for _ in range(_MOST_HALVINGS):
        row, a, b = panels
        if not len(row):
            break
        coarse, fine = _rules(at, panels, offset)
        error = np.maximum(abs(fine.low - coarse.low), abs(fine.high - coarse.high))
        negligible = _NEGLIGIBLE * (size + np.bincount(row, np.nan_to_num(fine.size), rows))[row]
        agreed = error <= _AGREEMENT * fine.size + _SHARE_OF_WIDTH * (fine.high - fine.low) + negligible
        # What a panel that cannot be halved again may miss by: ten times the usual.
        passable = error <= 10 * _AGREEMENT * (fine.size + size[row]) + _SHARE_OF_WIDTH * (
            fine.high - fine.low
        )
        last = ~np.isfinite(fine.size) | (np.bincount(row)[row] > _MOST_PANELS)
        last |= b - a < _ROUNDING * abs(a)
        if over:
            # A measured point belongs to the panel before it.
            reach = over(Interval(np.minimum(a + _ROUNDING * abs(a), b), b), row + offset).magnitude
            # At an end such as that of ln(t) from 0 the reach is infinite, however little the panel holds.
            agreed &= (reach <= _UNSEEN * fine.peak) | (
                np.fmin(reach * (b - a), _tail(fine, reach)) <= negligible
            )
        done = agreed | last
        margin = np.where(agreed | passable, error + _ROUNDING * fine.size, np.nan)
        low += np.bincount(row[done], (fine.low - margin)[done], rows)
        high += np.bincount(row[done], (fine.high + margin)[done], rows)
        size += np.bincount(row[done], fine.size[done], rows)
        panels = _halved(_Panels(row[~done], a[~done], b[~done]))
        # While there are few, a round costs no more with several times as many.
        while 0 < len(panels.row) <= _FEW_PANELS:
            panels = _halved(panels)
    low[panels.row] = high[panels.row] = np.nan
    return low, high


def _halved(panels: _Panels) -> _Panels:
    row, a, b = panels
    middle = np.where(a == 0, b * _TOWARD_ZERO, _middle(panels))
    return _Panels(np.tile(row, 2), np.append(a, middle), np.append(middle, b))


def _tail(estimate: _Estimate, reach: Floats) -> Floats:
    return np.where(reach < np.inf, np.inf, estimate.size)
