"""Some solutions of a Plan for one row, in floats and without proof. The caller must verify them."""

from collections.abc import Iterator

import numpy as np

from ..certify.bisection import cut_between
from ..certify.boxes import Boxes
from ..numeric.arrays import Curve, Floats, Values, broadcast, scalar
from ..numeric.bracket import safeguarded
from ..numeric.floats import evaluate, probe
from ..planning.block import Block
from ..planning.plan import Step
from .multistart import damped_newton, scattered

# Six to a decade at modest sizes, and sparse beyond. The odd factor keeps them off round numbers.
_DECADES = np.concatenate([np.arange(-30, -6, 2), np.arange(-6, 7, 1 / 6), np.arange(7, 31, 2)])
_SIZES = 1.013 * 10**_DECADES
_SHARES = np.linspace(0, 1, 42)
_STARTS = 24
_SAME = 1e-6
_MOST_ROOTS = 4


def sampled_solutions(steps: tuple[Step, ...], values: Values) -> Iterator[Values]:
    """`steps` are those of a reduced Plan. Checks and conditions are left to the caller."""
    if not steps:
        yield values
        return
    step = steps[0]
    for root in _roots(step, values) if step.unknowns else [np.zeros(0)]:
        found = dict(zip(step.unknowns, map(scalar, root), strict=True))
        if all(np.isfinite(x) and not step.bounds[name].excludes(x) for name, x in found.items()):
            yield from sampled_solutions(steps[1:], {**values, **found})


def _roots(step: Step, values: Values) -> Floats:
    """One in each row."""
    if step.closed_form:
        return np.array(evaluate(step.closed_form.values, values))[:, None]
    block = step.block
    constants = dict(zip(block.constant_names, evaluate(block.constant_program, values), strict=True))
    here: dict[str, Floats | Curve] = {**values, **constants}
    if len(step.unknowns) == 1:
        return _scanned(block, here)[:_MOST_ROOTS, None]
    starts = scattered(block.whole(np.arange(1)), _STARTS)
    x, solved = damped_newton(block, here, starts.low, np.arange(_STARTS) % 2 == 0)
    return Boxes(starts.row, x, x).take(solved).merged(_SAME).low.T[:_MOST_ROOTS]


def _scanned(block: Block, values: Values) -> Floats:
    (name,), ((low, high),) = block.unknowns, block.bounds.values()
    x = np.concatenate([_SIZES, -_SIZES, low + _SIZES, high - _SIZES, low + (high - low) * _SHARES])
    x = np.unique(x[(x >= low) & (x <= high) & np.isfinite(x)])
    residual = broadcast(probe(block.system.values, {**values, name: x})[0], x.shape)
    roots = [np.zeros(0)]
    for rising, sign in ((True, 1), (False, -1)):
        if len(at := np.flatnonzero((sign * residual[:-1] < 0) & (sign * residual[1:] > 0))[:_MOST_ROOTS]):
            program = block.system.values_and_slopes
            root, miss = safeguarded(program, name, values, x[at], x[at + 1], rising, cut_between)
            roots.append(root[miss < _SAME * abs(residual[at + 1] - residual[at])])  # and so not a pole
    return np.concatenate(roots)
