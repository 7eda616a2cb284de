"""Closed forms: peel the tree where the unknown occurs once, and solve what is linear or quadratic."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from .algebra import coefficients, kernels, numerator, split_by_unknown
from .functions import log10, side, within
from .trees import Expr, build_call, names_in, power, size

_MAX_BRANCHES = 8
_MOST_ROUNDS = 20  # of solving a polynomial for its kernel
_LARGEST_CLEARED = 1_500  # in nodes


@dataclass(frozen=True)
class Isolation:
    """The closed forms of an unknown, and the pivots that were divided by to get them.

    Every real solution is a value of one of `branches`, unless all members of some pivot vanish. Then the
    unknown drops out. Unless `exact`, denominators were cleared, and a branch may give a pole.
    """

    branches: tuple[Expr, ...]
    pivots: tuple[tuple[Expr, ...], ...]
    exact: bool

    def may_lose_roots(self, unknowns: Collection[str]) -> bool:
        """Return whether these other unknowns could make a whole pivot vanish, as s does in x*(s - 2) = 0."""
        return any(all(u == 0 or names_in(u) & set(unknowns) for u in pivot) for pivot in self.pivots)


def _guard_range(y: Expr, low: Expr | int = 0, high: Expr = sp.oo) -> Expr:
    """Return y, guarded so that it is no number outside the range from `low` to `high`."""
    return y if y.is_Rational and low <= y <= high else build_call(within, y, low, high)


def _with_both_signs(y: Expr) -> list[Expr]:
    return [y, -y]


_INVERSES: dict[object, Callable[[Expr], list[Expr]]] = {
    sp.exp: lambda y: [build_call(sp.log, y)],
    sp.log: lambda y: [build_call(sp.exp, y)],
    log10: lambda y: [power(sp.Integer(10), y)],
    sp.Abs: lambda y: _with_both_signs(_guard_range(y)),
    sp.sinh: lambda y: [build_call(sp.asinh, y)],
    sp.cosh: lambda y: _with_both_signs(build_call(sp.acosh, _guard_range(y, 1))),
    sp.tanh: lambda y: [build_call(sp.atanh, y)],
    sp.asinh: lambda y: [build_call(sp.sinh, y)],
    sp.acosh: lambda y: [build_call(sp.cosh, _guard_range(y))],
    sp.atanh: lambda y: [build_call(sp.tanh, y)],
    sp.asin: lambda y: [build_call(sp.sin, _guard_range(y, -sp.pi / 2, sp.pi / 2))],
    sp.acos: lambda y: [build_call(sp.cos, _guard_range(y, 0, sp.pi))],
    sp.atan: lambda y: [build_call(sp.tan, _guard_range(y, -sp.pi / 2, sp.pi / 2))],
}


class _NoClosedForm(Exception):
    """The unknown cannot be isolated, or not within the limits on size."""


@lru_cache(maxsize=20_000)
def isolate(residual: Expr, name: str, nonnegative: bool = False, smooth: bool = False) -> Isolation | None:
    """Solve residual = 0 for `name`, or return None if no closed form is found.

    `smooth` asks for the textbook quadratic formula, whose branches do not jump.
    """
    peeler = _Isolator(name, nonnegative, smooth)
    try:
        branches = peeler.invert(residual, sp.S.Zero)
    except _NoClosedForm:
        return None
    return Isolation(tuple(dict.fromkeys(branches)), tuple(peeler.pivots), peeler.exact)


class _Isolator:
    """Inverts an expression from the outside in, and records the pivots that it divides by."""

    def __init__(self, name: str, nonnegative: bool, smooth: bool) -> None:
        self.name, self.nonnegative, self.smooth = name, nonnegative, smooth
        self.pivots: list[tuple[Expr, ...]] = []
        self.exact = True
        self.forks, self.rounds = 1, 0

    def add_pivot(self, *members: Expr) -> None:
        """Record a pivot, unless a member before the last is a number other than zero."""
        if not any(member.is_Number and member != 0 for member in members[:-1]):
            self.pivots.append(members)

    def invert_each(self, expr: Expr, targets: list[Expr]) -> list[Expr]:
        """Return the solutions of expr = target for all the targets, within the limit on branches."""
        self.forks += len(targets) - 1
        if self.forks > _MAX_BRANCHES:
            raise _NoClosedForm
        return [branch for target in targets for branch in self.invert(expr, target)]

    def invert(self, expr: Expr, target: Expr) -> list[Expr]:
        """Return the solutions of expr = target, by undoing the outermost operation."""
        holding = [arg for arg in expr.args if self.name in names_in(arg)]
        if expr.is_Symbol and expr.name == self.name:
            return [target]
        if len(holding) != 1:
            return self.solve_polynomial(expr - target)
        (inner,) = holding
        if expr.is_Add:
            return self.invert(inner, target - split_by_unknown(expr, self.name)[0])
        if expr.is_Mul:
            factor = split_by_unknown(expr, self.name)[0]
            self.add_pivot(factor, target)
            return self.invert(inner, _divide(target, factor))
        if expr.is_Pow and inner is expr.base:
            return self.invert_each(
                inner, self.invert_power(target, expr.exp, self.nonnegative and inner.is_Symbol)
            )
        if expr.is_Pow:
            self.add_pivot(build_call(sp.log, expr.base), build_call(sp.log, target))
            return self.invert(inner, build_call(sp.log, target) / build_call(sp.log, expr.base))
        if expr.func not in _INVERSES:
            raise _NoClosedForm
        return self.invert_each(inner, _INVERSES[expr.func](target))

    def invert_power(self, target: Expr, exponent: Expr, nonnegative: bool) -> list[Expr]:
        """Return the real bases whose power `exponent` is `target`."""
        if exponent == -1:
            return [1 / target]
        if exponent.is_Integer and exponent % 2 and not nonnegative:
            return [build_call(sp.sign, target) * power(build_call(sp.Abs, target), 1 / exponent)]
        principal = power(_guard_range(target), 1 / exponent)
        if not exponent.is_Number:
            self.add_pivot(exponent, target - 1)
        if nonnegative or (exponent.is_Number and not exponent.is_Integer):
            return [principal]
        # A negative base is real only under a whole exponent, where (-1)^exponent is its sign.
        return [principal, -power(_guard_range(target * sp.Pow(-1, exponent)), 1 / exponent)]

    def solve_polynomial(self, residual: Expr) -> list[Expr]:
        """Return the zeros of a residual whose numerator is at most quadratic in one kernel."""
        found = kernels(residual, self.name)
        self.rounds += 1
        if self.rounds > _MOST_ROUNDS or len(found) > 1 or size(residual) > _LARGEST_CLEARED:
            raise _NoClosedForm
        terms = coefficients(numerator(residual, self.name), self.name, 2)
        if (
            terms is None
            or (found == {residual})
            or any(k.is_Pow and not _is_unknown_in_one_operand(k, self.name) for k in found)
        ):
            raise _NoClosedForm
        self.exact = False
        self.add_pivot(*(terms[::-1] if not (self.smooth and terms[2:]) else (terms[2], sp.S.Zero)))
        if len(terms) == 1:
            self.pivots.append((terms[0],))
            return []
        (kernel,) = found
        if len(terms) == 2:
            return self.invert(kernel, _divide(-terms[0], terms[1]))
        c, b, a = terms
        if b == 0:
            return self.invert_each(
                kernel, self.invert_power(_divide(-c, a), sp.S(2), self.nonnegative and kernel.is_Symbol)
            )
        if c == 0:
            return self.invert_each(kernel, [c, _divide(-b, a)])
        root = power(_guard_range(b**2 - 4 * a * c), sp.S.Half)
        if self.smooth:
            return self.invert_each(kernel, [(-b + root) / (2 * a), (-b - root) / (2 * a)])
        # No subtraction of near equals, and the second root stays right when a is zero.
        q = -b - (sp.sign(b) if b.is_Number else build_call(side, b)) * root
        return self.invert_each(kernel, [q / (2 * a), 2 * c / q])


def _is_unknown_in_one_operand(power_: Expr, name: str) -> bool:
    return (name in names_in(power_.base)) != (name in names_in(power_.exp))


def _divide(top: Expr, bottom: Expr) -> Expr:
    """Return top/bottom, without a minus sign both above and below."""
    return -top / -bottom if bottom.as_coeff_Mul()[0].is_negative else top / bottom
