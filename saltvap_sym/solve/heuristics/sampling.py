"""Some solutions of a Plan for one row, in floats and without proof. The caller must verify them."""

from collections.abc import Iterator

import numpy as np

from ...certify.boxes import make_point_box, merge_boxes
from ...numeric.arrays import Floats, Values, broadcast, scalar
from ...planning.block import Block
from ...planning.plan import Step
from .bracket import run_safeguarded_newton
from .multistart import run_damped_newton, scatter_starts

# Six to a decade at modest sizes, and sparse beyond. The odd factor keeps them off round numbers.
_DECADES = np.concatenate([np.arange(-30, -6, 2), np.arange(-6, 7, 1 / 6), np.arange(7, 31, 2)])
_SIZES = 1.013 * 10**_DECADES
_SHARES = np.linspace(0, 1, 42)
_STARTS = 24
_SAME = 1e-6
_MOST_ROOTS = 4


def sample_solutions(steps: tuple[Step, ...], values: Values) -> Iterator[Values]:
    """Yield solutions of the steps of a reduced Plan. Checks and conditions are left to the caller."""
    if not steps:
        yield values
        return
    step = steps[0]
    for found in _sample_roots(step, values) if step.unknowns else [{}]:
        if all(np.isfinite(x) and not step.bounds[name].excludes(x) for name, x in found.items()):
            yield from sample_solutions(steps[1:], {**values, **found})


def _sample_roots(step: Step, values: Values) -> list[dict[str, Floats]]:
    if step.closed_form:
        return [{step.unknowns[0]: x} for x in step.closed_form.formulas.branches.evaluate(values)]
    block, here = step.block, step.block.evaluate_parameters(values)
    if len(step.unknowns) == 1:
        return [{step.unknowns[0]: x} for x in _scan_for_roots(block, here)[:_MOST_ROOTS]]
    x, solved = run_damped_newton(
        block, here, scatter_starts(block.box, _STARTS), np.arange(_STARTS) % 2 == 0
    )
    roots = merge_boxes(list(map(make_point_box, x.T[solved].tolist())), _SAME)[:_MOST_ROOTS]
    return [
        {name: scalar(side[0]) for name, side in zip(block.unknowns, root, strict=True)} for root in roots
    ]


def _scan_for_roots(block: Block, values: Values) -> Floats:
    (name,), ((low, high),) = block.unknowns, block.bounds.values()
    x = np.concatenate([_SIZES, -_SIZES, low + _SIZES, high - _SIZES, low + (high - low) * _SHARES])
    x = np.unique(x[(x >= low) & (x <= high) & np.isfinite(x)])
    residual = broadcast(block.system.residuals.evaluate({**values, name: x})[0], x.shape)
    roots = [np.zeros(0)]
    for rising, sign in ((True, 1), (False, -1)):
        if len(at := np.flatnonzero((sign * residual[:-1] < 0) & (sign * residual[1:] > 0))[:_MOST_ROOTS]):
            tape = block.system.residuals_and_slopes
            root, miss = run_safeguarded_newton(tape, name, values, x[at], x[at + 1], rising)
            roots.append(root[miss < _SAME * abs(residual[at + 1] - residual[at])])  # and so not a pole
    return np.concatenate(roots)
