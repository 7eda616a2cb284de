"""A normal form in which an identity between logarithms, powers and fractions comes out as zero.

Each rewriting holds wherever the expression is real: ln(a*b) becomes ln|a| + ln|b|, and |a| becomes a only
where a is known to be positive. Only the prover's process, which has a time limit, may run this.
"""

from dataclasses import dataclass, field
from fractions import Fraction

import sympy as sp
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from ..formula.functions import log10, side
from ..formula.trees import Expr

ln_abs = sp.Function("ln", real=True)


def factors_of(expr: Expr) -> tuple[Expr, list[tuple[Expr, ...]]]:
    """A rational number, and the other factors with their powers."""
    number, rest = sp.factor(sp.together(expr)).as_coeff_Mul()
    found = [f.args if f.is_Pow else (f, sp.S.One) for f in sp.Mul.make_args(rest) if f != 1]
    return number, found


@dataclass
class Normal:
    """`positive` and `nonzero` are what is known, already in normal form."""

    positive: list[Expr] = field(default_factory=list)
    nonnegative: list[Expr] = field(default_factory=list)
    nonzero: set[Expr] = field(default_factory=set)
    _done: dict[Expr, Expr] = field(default_factory=dict)

    def learn(self, expr: Expr, positive: bool) -> None:
        self.nonzero |= {base for base, _ in factors_of(expr)[1]}
        if positive and not expr.is_positive:
            self.positive.append(expr)
            self._done.clear()

    def sign(self, expr: Expr, or_zero: bool = False) -> int:
        """1 or -1 where that is certain, and otherwise 0."""
        for known in (sp.S.One, *self.positive, *self.nonnegative * or_zero):
            if known == 1 or known.free_symbols & expr.free_symbols:
                ratio = sp.factor(sp.together(expr / known))
                if ratio.is_positive or ratio.is_negative:
                    return 1 if ratio.is_positive else -1
        return 0

    def doubtful(self, expr: Expr) -> list[Expr]:
        """The factors that may be zero."""
        number, found = factors_of(self(expr))
        if number == 0:
            return [number]
        return [
            b
            for b, e in found
            if not (e.is_negative or b in self.nonzero or self.sign(b) or self._constant(b))
        ]

    def _constant(self, expr: Expr) -> bool:
        return not expr.free_symbols and bool(abs(plain(expr).evalf(30)) > 1e-20)

    def numerator(self, expr: Expr) -> Expr:
        for _ in range(2):
            expr = sp.expand(sp.together(self(expr)).as_numer_denom()[0])
        return expr

    def is_zero(self, expr: Expr) -> bool:
        if (top := self.numerator(expr)) != 0 and top.has(TrigonometricFunction, HyperbolicFunction):
            top = sp.expand(
                sp.together(
                    sp.expand(top.rewrite(TrigonometricFunction, HyperbolicFunction, sp.exp))
                ).as_numer_denom()[0]
            )
        return bool(top == 0)

    def __call__(self, expr: Expr) -> Expr:
        if expr not in self._done:
            self._done[expr] = self._rewritten(expr)
        return self._done[expr]

    def _rewritten(self, expr: Expr) -> Expr:
        if expr.is_Float:
            # The engine holds an awkward exponent as a long decimal.
            near = sp.Rational(Fraction(str(expr)).limit_denominator(10**17))
            return near if abs(near - expr) < 1e-36 * abs(expr) else sp.Rational(expr)
        if not expr.args:
            return expr
        args = [self(arg) for arg in expr.args]
        if expr.is_Add or expr.is_Mul:
            return expr.func(*args)
        if isinstance(expr, sp.log | log10) or expr.func == ln_abs:
            return self._log(args[0]) / (self._log(sp.Integer(10)) if isinstance(expr, log10) else 1)
        if isinstance(expr, sp.exp):
            return self._exp(args[0])
        if isinstance(expr, sp.Abs | sp.sign | side):
            size = self._abs(args[0])
            return size if isinstance(expr, sp.Abs) or size == 0 else args[0] / size
        if expr.is_Pow and not args[1].is_Integer and (args[1].is_number or self.sign(args[0]) > 0):
            return sp.Pow(*args) if sp.cancel(args[0]) == 0 else self._exp(args[1] * self._log(args[0]))
        return sp.Pow(*args) if expr.is_Pow else expr.func(*(sp.expand(sp.cancel(arg)) for arg in args))

    def _log(self, expr: Expr) -> Expr:
        number, found = factors_of(expr)
        if number == 0:
            return sp.nan
        primes = sp.factorrat(abs(number), limit=10_000).items()
        parts = [
            e * (b.args[0] if isinstance(b, sp.exp) else 1 if b is sp.E else ln_abs(_bare(b)))
            for b, e in found
        ]
        return sp.Add(*(e * ln_abs(p) for p, e in primes), *parts)

    def _exp(self, expr: Expr) -> Expr:
        factors = []
        for term in sp.Add.make_args(sp.expand(sp.cancel(expr))):
            count, rest = term.as_coeff_Mul()
            whole = sp.floor(count) if rest.func == ln_abs else 0
            factors += [
                self._abs(rest.args[0]) ** whole if whole else sp.S.One,
                sp.exp((count - whole) * rest),
            ]
        return sp.Mul(*factors)

    def _abs(self, expr: Expr) -> Expr:
        if sign := self.sign(expr, or_zero=True):
            return sign * expr
        number, found = factors_of(expr)
        return abs(number) * sp.Mul(
            *((s * b if (s := self.sign(b, True)) else sp.Abs(b)) ** e for b, e in found)
        )


def _bare(base: Expr) -> Expr:
    base = base.args[0] if isinstance(base, sp.Abs) else base
    return -base if base.could_extract_minus_sign() else base


def plain(expr: Expr) -> Expr:
    """Back in sympy's own functions."""
    return expr.replace(ln_abs, lambda u: sp.log(sp.Abs(u)))
