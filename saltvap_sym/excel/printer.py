"""A sympy expression as an Excel formula that means the same in every spreadsheet program."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import sympy as sp

from ..errors import InputError
from ..formula.functions import CURVE_FUNCTIONS, choice, finite, least, quadrature, side, within
from ..formula.trees import Expr

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


class Unprintable(InputError):
    """The reason why a step cannot be put into cells."""


def number(value: float) -> str:
    if not abs(value) < 1e308:
        raise Unprintable("a number in it is beyond Excel's range")
    return repr(float(value) + 0.0).removesuffix(".0").upper() if abs(value) > 1e-307 else "0"


def quoted(text: str) -> str:
    """A string in a formula, in pieces that keep to Excel's 255 characters."""
    pieces = [text[i : i + 120] for i in range(0, len(text) or 1, 120)]
    return "&".join('"' + piece.replace('"', '""') + '"' for piece in pieces)


@dataclass(frozen=True)
class Printer:
    """`cells` gives each name's reference. `spill` moves a long part to a cell of its own."""

    cells: Mapping[str, str]
    nonnegative: Collection[str] = ()
    measured: Callable[[Expr, "Printer"], str] | None = field(default=None, repr=False)
    spill: Callable[[str], str] | None = field(default=None, repr=False)
    longest: int = 1_200

    def having(self, cells: Mapping[str, str]) -> "Printer":
        return replace(self, cells={**self.cells, **cells})

    def __call__(self, expr: Expr) -> str:
        return self.tight(expr, _SUM)

    def operand(self, expr: Expr) -> str:
        return self.tight(expr, _ATOM)

    def tight(self, expr: Expr, level: int) -> str:
        text, own = self._print(expr)
        if self.spill and len(text) > self.longest:
            return self.spill(text)
        return f"({text})" if own < level else text

    def _print(self, expr: Expr) -> tuple[str, int]:
        if expr.is_Symbol:
            return self.cells[expr.name], _ATOM
        if expr is sp.pi:
            return "PI()", _ATOM
        if expr.is_Atom:
            if not (expr.is_real and expr.is_finite):
                return "NA()", _ATOM
            if expr.is_Rational and expr.q in (3, 6, 7, 9) and abs(expr.p) < 1000:
                return f"{expr.p}/{expr.q}", _SUM if expr < 0 else _PRODUCT
            return number(float(expr)), _SUM if expr < 0 else _ATOM
        if expr.is_Add:
            terms = sorted((self(arg) for arg in expr.args), key=lambda text: text.startswith("-"))
            return "".join(t if not i or t.startswith("-") else f"+{t}" for i, t in enumerate(terms)), _SUM
        if expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp < 0):
            return self._product(sp.Mul.make_args(expr))
        if expr.is_Pow:
            return self._power(*expr.args)
        return self._function(expr)

    def _product(self, factors: tuple[Expr, ...]) -> tuple[str, int]:
        above, below, negative = [], [], False
        for factor in factors:
            if factor.is_Number and factor.is_finite and factor < 0:
                factor, negative = -factor, not negative
            if factor.is_Rational and factor.p == 1 and factor.q < 10**15:
                below += [str(factor.q)] * (factor.q > 1)
            elif factor.is_Pow and factor.exp.is_Integer and factor.exp < 0:
                whole = factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
                below.append(self.tight(whole, _POWER))
            else:
                above.append(self.tight(factor, _PRODUCT))
        text = "/".join(["*".join(above) or "1", *below])
        # In Excel -x^2 is (-x)^2.
        if negative:
            return (f"-({text})" if above and "^" in above[0] else f"-{text}"), _SUM
        return text, _PRODUCT

    def _power(self, base: Expr, exponent: Expr) -> tuple[str, int]:
        if exponent == sp.S.Half:
            return f"SQRT({self(base)})", _ATOM
        b, e = self.operand(base), self.operand(exponent)
        if exponent.is_Integer or self._nonnegative(base):
            return f"{b}^{e}", _POWER
        # Programs differ on odd roots of negative numbers, which the engine holds not to be real.
        if not exponent.is_Number:
            return f"IF(AND({b}<0,{e}<>INT({e})),NA(),{b}^{e})", _ATOM
        if Fraction(float(exponent)).denominator <= 64:
            return f"{b}^{e}", _POWER
        return f"SQRT({self(base)})^{self.operand(2 * exponent)}", _POWER

    def _nonnegative(self, expr: Expr) -> bool:
        if expr.is_Atom:
            return expr.name in self.nonnegative if expr.is_Symbol else bool(expr.is_nonnegative)
        if expr.is_Pow:
            return self._nonnegative(expr.base)
        return isinstance(expr, sp.Abs | sp.exp) or (
            (expr.is_Add or expr.is_Mul) and all(map(self._nonnegative, expr.args))
        )

    def _function(self, expr: Expr) -> tuple[str, int]:
        if isinstance(expr, quadrature) and expr.args[3] == sp.oo:
            raise Unprintable("a workbook cannot yet hold an integral to infinity")
        if isinstance(expr, (*CURVE_FUNCTIONS, quadrature)):
            assert self.measured
            return self.measured(expr, self), _SUM
        if isinstance(expr, choice | least):
            raise Unprintable("a workbook cannot yet hold if, min or max")
        if isinstance(expr, within):
            # A difference that rounding takes below zero is zero. The check rejects any other false root.
            guarded, low, _ = expr.args
            return (f"MAX({self(guarded)},0)", _ATOM) if guarded.is_Add and low == 0 else self._print(guarded)
        inner = self(expr.args[0])
        if isinstance(expr, side | finite):
            return (f"IF({inner}<0,-1,1)" if isinstance(expr, side) else f"IFERROR({inner},0)"), _ATOM
        return f"{'LN' if isinstance(expr, sp.log) else expr.func.__name__.upper()}({inner})", _ATOM
