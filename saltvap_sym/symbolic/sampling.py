"""Show cheaply that an expression is not zero throughout, by its value at one arbitrary point."""

import math
import zlib
from collections.abc import Callable, Mapping
from functools import cache
from itertools import product

import sympy as sp

from .functions import log10, within
from .trees import Expr

# Each is monotonic in each argument over a range that does not hold zero, so its extremes are at the corners.
_OPERATIONS: dict[object, Callable[..., float]] = {
    sp.Pow: math.pow,
    sp.exp: math.exp,
    sp.log: math.log,
    log10: math.log10,
}
_ROUNDING = 1e-14  # far more than that of one operation
_UNDERFLOW, _LARGEST = 1e-300, 1e100
_ZERO = (0.0, 0.0)  # kept exact, so that its powers are defined


def is_ever_nonzero(expr: Expr, replacements: Mapping[Expr, Expr]) -> bool:
    """Return True only if no algebra can make the expression zero after the replacements.

    False says nothing: it may be zero at the point that is tried, undefined there, or of another kind.
    """

    @cache
    def enclose(node: Expr, replacing: bool) -> tuple[float, float]:
        if node.is_Symbol:
            if replacing and node in replacements:
                return enclose(replacements[node], False)
            value = 0.3 + 0.6 * zlib.crc32(node.name.encode()) / 2**32
            return value, value
        if node.is_Rational:
            return _widen(node.p / node.q) if node.p else _ZERO
        if isinstance(node, within):  # algebra does not look inside it, so any meaning will do
            return enclose(node.args[0], replacing)
        if not (node.is_Add or node.is_Mul or node.func in _OPERATIONS):
            raise ValueError
        parts = [enclose(arg, replacing) for arg in node.args]
        if (node.is_Mul and _ZERO in parts) or (node.is_Pow and parts[0] == _ZERO and parts[1][0] > 0):
            return _ZERO
        if node.is_Add:
            return _widen(*map(math.fsum, zip(*parts, strict=True)))
        if node.is_Mul:
            total = parts[0]
            for part in parts[1:]:
                total = _widen(*(a * b for a, b in product(total, part)))
            return total
        if node.is_Pow:
            if parts[0][0] < 0 < parts[0][1]:
                raise ValueError
            if node.exp.is_Integer:  # widened, it would not suit a negative base
                parts[1] = node.exp.p, node.exp.p
        return _widen(*(_OPERATIONS[node.func](*corner) for corner in product(*parts)))

    try:
        low, high = enclose(expr, True)
    except (ArithmeticError, ValueError):
        return False
    return low > 0 or high < 0


def _widen(*values: float) -> tuple[float, float]:
    """Return the range of the values with room for their rounding, or raise if they are too large."""
    low, high = min(values), max(values)
    if low < -_LARGEST or high > _LARGEST:
        raise OverflowError
    return low - _ROUNDING * abs(low) - _UNDERFLOW, high + _ROUNDING * abs(high) + _UNDERFLOW
