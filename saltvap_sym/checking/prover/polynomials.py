"""Algebra in sympy's sparse polynomials, which is many times quicker than in its expressions."""

import math
from collections import Counter
from functools import cache, lru_cache, reduce
from typing import NamedTuple, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.polys.polyutils import _sort_gens
from sympy.polys.rings import PolyElement, PolyRing

from ...symbolic.trees import Expr, nodes
from .stand_ins import exp_of, power_abs

_HIGHEST_DEGREE = 40  # beyond which a root is too fine to serve as a variable in factoring

Factors: TypeAlias = list[tuple[Expr, ...]]  # each a base and its power


class Quotient(NamedTuple):
    """A polynomial over a product of others. Their variables stand for the `kernels`."""

    above: PolyElement
    below: Counter[PolyElement]
    kernels: list[Expr]

    def to_expr(self, polynomial: PolyElement) -> Expr:
        """Return one of its polynomials as a sum of products, in which sympy merges the powers of a base."""
        terms = (
            sp.Mul(sp.QQ.to_sympy(number), *(k**n for k, n in zip(self.kernels, powers, strict=True) if n))
            for powers, number in polynomial.items()
        )
        return sp.Add(*terms)


def is_independent(kernel: Expr) -> bool:
    """Return whether no rewriting can turn a power of the kernel into any other."""
    return kernel.is_Symbol or (isinstance(kernel, AppliedUndef) and kernel.func not in (power_abs, exp_of))


@cache
def _make_ring(size: int) -> PolyRing:
    return PolyRing(sp.symbols(f"x:{size}"), sp.QQ)


def _split_power(expr: Expr) -> tuple[Expr, Expr]:
    """Return a base and the rational power to which it is raised."""
    if isinstance(expr, sp.exp):
        count, rest = expr.args[0].as_coeff_Mul(rational=True)
        return sp.exp(rest), count
    return (expr.base, expr.exp) if expr.is_Pow and expr.exp.is_Rational else (expr, sp.S.One)


def _list_operands(expr: Expr) -> tuple[Expr, ...]:
    if expr.is_Add or expr.is_Mul:
        return expr.args
    return (expr.base,) if expr.is_Pow and expr.exp.is_Integer else ()


def _find_roots(expr: Expr) -> dict[Expr, int]:
    """Return each base in which the expression is not rational, with the root of it in which it is."""
    roots, seen, stack = dict[Expr, int](), set(), [expr]
    while stack:
        if (node := stack.pop()) not in seen and not node.is_Rational:
            seen.add(node)
            stack += (operands := _list_operands(node))
            if not operands:
                base, exponent = _split_power(node)
                roots[base] = math.lcm(roots.get(base, 1), exponent.q)
    return roots


@lru_cache(maxsize=5_000)
def build_quotient(expr: Expr) -> Quotient:
    """Return the expression over a common denominator, with each root and function as a variable."""
    roots = _find_roots(expr)
    ring = _make_ring(len(roots))
    variables = dict(zip(roots, ring.gens, strict=True))

    def multiply(top: PolyElement, factors: Counter[PolyElement]) -> PolyElement:
        return math.prod((base**n for base, n in factors.items()), start=top)

    @cache
    def convert(node: Expr) -> tuple[PolyElement, Counter[PolyElement]]:
        if node.is_Rational:
            return ring.ground_new(sp.QQ(node.p, node.q)), Counter()
        parts = list(map(convert, _list_operands(node)))
        if node.is_Add:
            common = reduce(Counter.__or__, (below for _, below in parts if below), Counter[PolyElement]())
            return sum((multiply(top, common - below) for top, below in parts), ring.zero), common
        if node.is_Mul:
            below = sum((below for _, below in parts if below), Counter[PolyElement]())
            return math.prod((top for top, _ in parts[1:]), start=parts[0][0]), below
        if parts:
            (top, below), n = parts[0], int(node.exp)
        else:
            base, exponent = _split_power(node)
            top, below, n = variables[base], Counter(), exponent.p * roots[base] // exponent.q
        if n < 0:
            return multiply(ring.one, below) ** -n, Counter({top: -n})
        return top**n, Counter({base: n * times for base, times in below.items()})

    return Quotient(*convert(expr), [base ** sp.Rational(1, n) for base, n in roots.items()])


@lru_cache(maxsize=20_000)
def factors_of(expr: Expr) -> tuple[Expr, Factors]:
    """Return the expression's rational factor, and its other factors with their powers."""
    number, found = _factor(expr)
    if number == -1 and len(found) == 1 and found[0][0].is_Add and found[0][1] == 1:
        return sp.S.One, [(-found[0][0], sp.S.One)]  # as it was written, for a condition that shows it
    return number, found


@lru_cache(maxsize=20_000)
def _factor(expr: Expr) -> tuple[Expr, Factors]:
    if not any(node.is_Add for node in nodes(expr)):
        return _split_product(expr)
    if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        times = 1 if expr.is_Mul else expr.exp
        parts = [_factor(part) for part in _list_operands(expr)]
        number = sp.Mul(*(number for number, _ in parts)) ** times
        return _merge_factors(number, [(b, e * times) for _, found in parts for b, e in found])
    return (expr.is_Add and _factor_sum(expr)) or _split_product(sp.factor(sp.together(expr)))


def _split_product(expr: Expr) -> tuple[Expr, Factors]:
    number, rest = expr.as_coeff_Mul()
    return number, [f.args if f.is_Pow else (f, sp.S.One) for f in sp.Mul.make_args(rest) if f != 1]


def _merge_factors(number: Expr, factors: Factors) -> tuple[Expr, Factors]:
    more, merged = _split_product(sp.Mul(*(base**exponent for base, exponent in factors)))
    return number * more, merged if number else []


def _factor_sum(expr: Expr) -> tuple[Expr, Factors] | None:
    """Return what sympy's `factor` would find, or None if the sum is not a plain enough quotient."""
    if not all(is_independent(base) or isinstance(base, sp.exp) for base in _find_roots(expr)):
        return None
    quotient = build_quotient(expr)
    parts = [(quotient.above, 1), *((base, -n) for base, n in quotient.below.items())]
    if not all(part and max(part.degrees()) <= _HIGHEST_DEGREE for part, _ in parts):
        return None
    # Each factor gets the sign that `factor` gives it, so that it is the same however it was found.
    order = _order_kernels(tuple(quotient.kernels))
    number = sp.QQ.one
    found: Factors = []
    for part, times in parts:
        rest = part.LC
        for factor in _list_irreducible(part):
            leading = factor[max(factor, key=lambda powers: [powers[i] for i in order])]
            base = factor.quo_ground(factor.content() * (1 if leading > 0 else -1))
            rest /= base.LC
            found.append((quotient.to_expr(base), sp.Integer(times)))
        number *= rest**times
    return _merge_factors(sp.QQ.to_sympy(number), found)


@lru_cache(maxsize=5_000)
def _order_kernels(kernels: tuple[Expr, ...]) -> list[int]:
    """Return their places, in the order in which sympy takes them as the variables of a polynomial."""
    return [kernels.index(kernel) for kernel in _sort_gens(kernels)]


def _list_irreducible(polynomial: PolyElement) -> list[PolyElement]:
    """Return the factors that are no numbers, each as often as it divides, and with any constant."""
    ring, common = polynomial.ring, tuple(map(min, zip(*polynomial, strict=True)))
    found = [x for x, n in zip(ring.gens, common, strict=True) for _ in range(n)]
    rest = polynomial.quo_term((common, sp.QQ.one))
    if len(rest) == 1:
        return found
    # Where a·x + b is linear in x, only what divides both a and b can be taken out.
    linear = [(rest.coeff_wrt(i, 1), rest.coeff_wrt(i, 0)) for i, n in enumerate(rest.degrees()) if n == 1]
    if any(len(a) == 1 or len(b) == 1 for a, b in linear):
        return [*found, rest]
    if linear:
        for factor in _list_irreducible(min((part for pair in linear for part in pair), key=len)):
            if not (division := rest.div(factor))[1]:
                found, rest = [*found, factor], division[0]
        return [*found, rest]
    return found + [factor for factor, n in rest.factor_list()[1] for _ in range(n)]
