"""A normal form in which an identity between logarithms, powers and fractions comes out as zero.

Each rewriting holds wherever the expression is real and the facts that were learnt are true: ln(a*b) becomes
ln|a| + ln|b|, and |a| becomes a only where a is known not to be negative. Only run this on a budget.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import cast

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from ...language.inequalities import Fact
from ...symbolic.functions import choice, least, log10, side
from ...symbolic.trees import Expr, names_in, size
from . import signs
from .polynomials import build_quotient, factors_of, is_independent
from .signs import ALLOWED, ANY, NOT_NEGATIVE, NOT_POSITIVE, NOT_ZERO, POSITIVE, ZERO, Signs
from .stand_ins import (
    build_exponential,
    exp_of,
    is_polynomial,
    ln_abs,
    log_of_factor,
    power_abs,
    restore_functions,
    strip_sign,
)

_KEEPS_SIGN = (sp.atan, sp.tanh, sp.sinh, sp.asinh, sp.erf, sp.asin, sp.atanh, sp.sign)
_SAME_EXPONENT = 1e-90  # of the 100 digits that it was given
_FINEST_ROOT = 12
_SMALL, _TINY = 80, 30  # nodes, up to which the dearer ways to a sign are tried
_DEEPEST = 2  # how many known inequalities may be added up


# Each state of a proof has its own Normaliser, and most ask the same of sympy as the one before.
_cancel = lru_cache(maxsize=5_000)(sp.cancel)
_expand = lru_cache(maxsize=5_000)(sp.expand)


@lru_cache(maxsize=20_000)
def _list_cancelling_multiples(expr: Expr, gap: Expr) -> list[Expr]:
    """Return what the gap can be multiplied by, so that it has a term of the expression."""
    if not gap.is_Add or size(gap) > _TINY or not gap.free_symbols & expr.free_symbols:
        return []
    quotients = (a / b for a in sp.Add.make_args(expr) for b in gap.args if b.free_symbols)
    return [q for q in dict.fromkeys(quotients) if sp.denom(q).is_number]


@lru_cache(maxsize=20_000)
def _subtract_multiple(expr: Expr, times: Expr, gap: Expr) -> Expr:
    return cast(Expr, sp.expand(expr - times * gap))


@lru_cache(maxsize=5_000)
def _narrow_span(span: tuple[Expr, Expr], gap: Expr) -> tuple[tuple[Expr, Expr], bool]:
    """Return the span of a variable once a linear gap in it is not negative, and whether that is empty."""
    (low, high), (constant, rest) = span, gap.as_coeff_Add()
    rate = rest.as_coeff_Mul()[0]
    low, high = (max(low, -constant / rate), high) if rate > 0 else (low, min(high, -constant / rate))
    return (low, high), bool(low > high)


class Normaliser:
    """Puts expressions in normal form, and finds their signs, in the light of some facts.

    Call it for the normal form. It is `absurd` if the facts cannot all be true.
    """

    def __init__(self, facts: Iterable[Fact] = ()) -> None:
        self.absurd = False
        self._known: dict[Expr, Signs] = {}  # of factors
        self._gaps: list[tuple[Expr, Signs]] = []  # what is not negative, and no single variable
        self._box: dict[Expr, tuple[Expr, Expr]] = {}
        self._done: dict[Expr, Expr] = {}
        self._signs: dict[tuple[Expr, int], Signs] = {}
        self._facts = sorted(dict.fromkeys(facts), key=lambda fact: size(fact.gap))
        for fact in self._facts:
            if not self.absurd and size(fact.gap) < _SMALL:
                self._learn(fact, _DEEPEST)

    def deepen(self) -> "Normaliser":
        """Learn the facts again, with the dearer ways to a sign and in the light of one another.

        Return self.
        """
        for fact in self._facts:
            if not self.absurd and not fact.gap.is_Symbol:
                self._learn(fact, 0)
        return self

    def _learn(self, fact: Fact, depth: int) -> None:
        expr, allowed = self(fact.gap), ALLOWED[fact.sign]
        if expr.has(sp.nan, sp.zoo) or not self.possible_signs(expr, depth) & allowed:
            self.absurd = True
            return
        number, factors = factors_of(expr)
        before = (dict(self._known), len(self._gaps))
        for base, exponent in factors:
            if 0 not in allowed or exponent.is_negative:
                self._narrow(base, NOT_ZERO)
        if fact.sign in (">", ">="):
            self._learn_inequality(number, factors, allowed, depth)
        if before != (self._known, len(self._gaps)):
            self._done.clear()
            self._signs.clear()

    def _learn_inequality(
        self, number: Expr, factors: list[tuple[Expr, ...]], allowed: Signs, depth: int
    ) -> None:
        """Record an inequality on a product. The factors whose sign is plain are divided out."""
        way, rest = signs.of_number(number), []
        for base, exponent in factors:
            own = self._signs_of_power(base, exponent, depth if factors[1:] else _DEEPEST) & (
                ANY if 0 in allowed else NOT_ZERO
            )
            if len(own) == 1:
                way = signs.of_product([way, own])
            else:
                rest.append(base ** (abs(exponent) if exponent.is_Integer else exponent))
        if not rest or way == ZERO:
            return
        (sign,) = way
        if len(rest) == 1:
            odd = rest[0].is_Pow and rest[0].exp.is_Integer and rest[0].exp % 2
            self._narrow(rest[0].base if odd else rest[0], signs.of_product([way, allowed]))
        gap = sign * sp.Mul(*rest)
        self._narrow_box(gap)
        if not (sign * gap).is_Symbol and (gap, allowed) not in self._gaps:
            self._gaps.append((gap, allowed))

    def _narrow(self, base: Expr, allowed: Signs) -> None:
        if isinstance(base, sp.Abs) or base.func == power_abs:
            if 0 not in allowed:
                self._narrow(base.args[0], NOT_ZERO)
        elif not base.is_number:
            self._known[base] = self._known.get(base, ANY) & allowed
            self._known[-base] = signs.of_negation(self._known[base])

    def _narrow_box(self, gap: Expr) -> None:
        variable = gap.as_coeff_Add()[1].as_coeff_Mul()[1]
        if variable.is_Symbol or variable.is_Function:
            self._box[variable], empty = _narrow_span(self._box.get(variable, (-sp.oo, sp.oo)), gap)
            self.absurd |= empty

    def possible_signs(self, expr: Expr, depth: int = 0) -> Signs:
        """Return the signs that an expression in normal form may have. A greater `depth` tries less."""
        if (expr, depth) not in self._signs:
            self._signs[expr, depth] = ANY  # for a question that leads back to itself
            try:
                self._signs[expr, depth] = self._signs_of_product(expr, depth)
            except BaseException:  # the work ran out, but a later attempt may share this Normaliser
                self._signs.clear()
                raise
        return self._signs[expr, depth]

    def _signs_of_product(self, expr: Expr, depth: int) -> Signs:
        number, factors = factors_of(expr)
        if not number.is_finite:
            return ANY
        parts = [self._signs_of_power(base, exponent, depth) for base, exponent in factors]
        found = signs.of_product([signs.of_number(number), *parts])
        for gap, allowed in self._gaps if len(found) > 1 and factors[1:] else ():
            if names_in(gap) <= names_in(expr) and len(factors_of(gap)[1]) > 1:
                found &= self._signs_as_multiple(expr, gap, allowed)
        return found

    def _signs_as_multiple(self, expr: Expr, gap: Expr, allowed: Signs) -> Signs:
        number, factors = factors_of(expr / gap)
        if 0 in allowed and any(e.is_negative and 0 in self._known.get(b, ANY) for b, e in factors):
            return ANY
        rest = (self._signs_of_power(base, exponent, _DEEPEST) for base, exponent in factors)
        return signs.of_product([allowed, signs.of_number(number), *rest])

    def _signs_of_power(self, base: Expr, exponent: Expr, depth: int) -> Signs:
        own = self._signs_of_factor(base, depth)
        if exponent.is_Integer:
            return signs.of_power(own, int(exponent)) or ANY
        if exponent.is_number:
            return POSITIVE if 0 not in own or exponent.is_negative else NOT_NEGATIVE
        return POSITIVE if own == POSITIVE else ANY

    def _signs_of_factor(self, base: Expr, depth: int) -> Signs:
        found, args = self._known.get(base, ANY), base.args
        if base.is_Number:
            return signs.of_number(base)
        if isinstance(base, sp.exp | sp.cosh) or base.func == exp_of or base in (sp.E, sp.pi):
            return POSITIVE
        if isinstance(base, sp.Abs) or base.func == power_abs:
            return frozenset(map(abs, self.possible_signs(args[0], depth)))
        if isinstance(base, _KEEPS_SIGN):
            return found & self.possible_signs(args[0], depth)
        if base.func == ln_abs:
            return found & self.possible_signs(args[0] ** 2 - 1, depth)
        if base.is_Add:
            return found & self._signs_of_sum(base, depth)
        if base.is_Symbol or isinstance(base, AppliedUndef):
            return found & self._signs_by_known_gaps(base, depth) if len(found) > 1 else found
        return (
            found & signs.by_enclosure(restore_functions(base), self._box) if size(base) < _SMALL else found
        )

    def _signs_of_sum(self, expr: Expr, depth: int) -> Signs:
        found = signs.of_sum(self.possible_signs(term, _DEEPEST) for term in expr.args)
        if len(found) == 1 or size(expr) > _SMALL:
            return found
        found &= self._signs_by_known_gaps(expr, depth)
        if len(found) > 1 and expr.has(sp.exp, exp_of, ln_abs):
            found &= self._signs_by_logarithms(expr, depth)
        if len(found) > 1 and not depth and expr.free_symbols <= self._box.keys():
            found &= signs.of_polynomial(expr, self._box)
        if len(found) > 1 and not depth:
            found &= signs.by_enclosure(restore_functions(expr), self._box)
        return found

    def _signs_by_known_gaps(self, expr: Expr, depth: int) -> Signs:
        """Return its signs as a multiple of something known, plus what is left when one term cancels."""
        found = ANY
        for gap, allowed in self._gaps if depth < _DEEPEST and size(expr) < _TINY else ():
            for times in _list_cancelling_multiples(expr, gap):
                if len(found) > 1 and len(way := self.possible_signs(times, _DEEPEST)) < len(ANY):
                    rest = _subtract_multiple(expr, times, gap)
                    if len(sp.Add.make_args(rest)) <= len(sp.Add.make_args(expr)):
                        found &= signs.of_sum(
                            [signs.of_product([way, allowed]), self.possible_signs(rest, depth + 1)]
                        )
        return found

    def _signs_by_logarithms(self, expr: Expr, depth: int) -> Signs:
        """Return the signs of ln(a) − ln(b) or exp(a) − exp(b), which are those of a − b."""
        if depth >= _DEEPEST:
            return ANY
        if all(term.as_coeff_Mul()[1].func == ln_abs for term in expr.args):
            return self.possible_signs(self._rewrite_exp(expr) - 1, depth + 1)
        if len(expr.args) == 2 and expr.has(sp.exp, exp_of):
            for a, b in (expr.args, expr.args[::-1]):
                if self.possible_signs(a, _DEEPEST) == self.possible_signs(-b, _DEEPEST) == POSITIVE:
                    return self.possible_signs(self._rewrite_log(a) - self._rewrite_log(-b), depth + 1)
        return ANY

    def find_doubtful_factors(self, expr: Expr) -> list[Expr]:
        """Return the factors that may be zero."""
        number, found = factors_of(self(expr))
        if number == 0:
            return [number]
        bases = (
            b.args[0] if isinstance(b, sp.Abs) or b.func == power_abs else b
            for b, e in found
            if not e.is_negative
        )
        return [base for base in bases if 0 in self.possible_signs(base)]

    def implies(self, fact: Fact) -> bool:
        """Return whether the fact can be shown from those that are known."""
        if fact.sign == "=":
            return self.is_zero(fact.gap)
        return self.possible_signs(self(fact.gap)) <= ALLOWED[fact.sign]

    def numerator(self, expr: Expr) -> Expr:
        """Return the expanded numerator of the normal form."""
        for _ in range(2):
            expr = sp.expand(sp.together(self(expr)).as_numer_denom()[0])
        return expr

    def is_zero(self, expr: Expr) -> bool:
        """Return whether the expression can be shown to be zero."""
        for again in (False, True):
            top = build_quotient(self(expr))
            if any(kernel.is_Atom and not (kernel.is_Symbol or kernel.is_finite) for kernel in top.kernels):
                return False
            # The second turn has put the products of exponentials in normal form, so those cannot cancel.
            settled = (is_independent(k) or (again and isinstance(k, sp.exp)) for k in top.kernels)
            if not top.above or all(settled):
                return not top.above
            expr = top.to_expr(top.above)
        if (expr := sp.expand(expr)).has(TrigonometricFunction, HyperbolicFunction):
            in_exponentials = sp.expand(expr.rewrite(TrigonometricFunction, HyperbolicFunction, sp.exp))
            expr = sp.expand(sp.together(in_exponentials).as_numer_denom()[0])
        return bool(expr == 0)

    def __call__(self, expr: Expr) -> Expr:
        if expr not in self._done:
            self._done[expr] = self._rewrite(expr)
        return self._done[expr]

    def _rewrite(self, expr: Expr) -> Expr:
        if expr.is_Float:
            # The engine holds an awkward exponent as a long decimal.
            near = sp.Rational(Fraction(str(expr)).limit_denominator(10**30))
            return near if abs(near - expr) < _SAME_EXPONENT * abs(expr) else sp.Rational(expr)
        if not expr.args:
            return expr
        if isinstance(expr, choice | least):
            return self._rewrite_choice(expr)
        args = [self(arg) for arg in expr.args]
        if expr.is_Add or expr.is_Mul:
            return expr.func(*args)
        if isinstance(expr, sp.log | log10) or expr.func == ln_abs:
            return self._rewrite_log(args[0]) / (
                self._rewrite_log(sp.Integer(10)) if isinstance(expr, log10) else 1
            )
        if isinstance(expr, sp.exp) or expr.func == exp_of:
            return self._rewrite_exp(args[0])
        if isinstance(expr, sp.Abs):
            return self._rewrite_abs(args[0])
        if isinstance(expr, sp.sign | side) and 0 not in self.possible_signs(args[0]):
            return args[0] / self._rewrite_abs(args[0])
        if expr.is_Pow or expr.func == power_abs:
            return self._rewrite_power(*args) if expr.is_Pow else self._rewrite_root(*args)
        return expr.func(*(_expand(_cancel(arg)) for arg in args))

    def _rewrite_choice(self, expr: Expr) -> Expr:
        """Return the normal form of the side that is taken, or a symbol if that is not known.

        Only the side that is taken need be real, so the other is not touched.
        """
        gap = expr.args[0] if isinstance(expr, choice) else expr.args[0] - expr.args[1]
        found = self.possible_signs(self(gap))
        if found <= NOT_NEGATIVE or found == signs.NEGATIVE:
            return self(expr.args[-1 if found <= NOT_NEGATIVE else -2])
        return sp.Symbol(str(expr), real=True)

    def _rewrite_power(self, base: Expr, exponent: Expr) -> Expr:
        if exponent.is_Integer:
            return sp.Pow(base, exponent)
        if self.possible_signs(base) == POSITIVE:
            return self._rewrite_exp(exponent * self._rewrite_log(base))
        return self._rewrite_root(base, exponent) if exponent.is_number else sp.Pow(base, exponent)

    def _rewrite_root(self, base: Expr, exponent: Expr) -> Expr:
        """Return the normal form of |base|^exponent.

        A factor that may be zero has no logarithm, and keeps its power.
        """
        number, found = factors_of(base)
        if number == 0:
            return sp.Pow(0, exponent)
        parts = [self._rewrite_exp(exponent * self._rewrite_log(number))]
        for factor, times in found:
            if 0 not in self.possible_signs(factor) or (times * exponent).is_negative:
                parts.append(self._rewrite_exp(times * exponent * self._rewrite_log(factor)))
                continue
            if factor.func == power_abs:
                factor, times = factor.args[0], factor.args[1] * times
            whole = sp.floor(times * exponent)
            rest = times * exponent - whole
            coarse = rest.is_Rational and rest.q <= _FINEST_ROOT
            root = sp.Abs(strip_sign(factor)) ** rest if coarse else power_abs(strip_sign(factor), rest)
            parts.append(self._rewrite_abs(factor) ** whole * root)
        return sp.Mul(*parts)

    def _rewrite_log(self, expr: Expr) -> Expr:
        number, found = factors_of(expr)
        if number == 0:
            return sp.nan
        primes = sp.factorrat(abs(number), limit=10_000).items()
        return sp.Add(*(e * ln_abs(p) for p, e in primes), *(e * log_of_factor(b) for b, e in found))

    def _rewrite_exp(self, expr: Expr) -> Expr:
        factors = []
        for term in sp.Add.make_args(_expand(expr if is_polynomial(expr) else _cancel(expr))):
            count, rest = term.as_coeff_Mul()
            whole = sp.floor(count) if rest.func == ln_abs else 0
            factors += [
                self._rewrite_abs(rest.args[0]) ** whole if whole else sp.S.One,
                build_exponential(count - whole, rest),
            ]
        return sp.Mul(*factors)

    def _rewrite_abs(self, expr: Expr) -> Expr:
        def abs_by_sign(part: Expr) -> Expr | None:
            found = self.possible_signs(part)
            return part if found <= NOT_NEGATIVE else -part if found <= NOT_POSITIVE else None

        if (whole := abs_by_sign(expr)) is not None:
            return whole
        number, found = factors_of(expr)
        return abs(number) * sp.Mul(
            *((sp.Abs(b) if (p := abs_by_sign(b)) is None else p) ** e for b, e in found)
        )
