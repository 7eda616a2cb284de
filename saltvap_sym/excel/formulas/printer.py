"""A sympy expression as an Excel formula that means the same in every spreadsheet program."""

import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

import sympy as sp

from ...datafiles.writers.xlsx import make_printable
from ...numeric.operations import OPERATIONS
from ...numeric.tolerances import SMALLEST
from ...symbolic.functions import (
    CURVE_FUNCTIONS,
    average,
    choice,
    continued,
    finite,
    least,
    lying_between,
    quadrature,
    side,
    within,
    x_log_x,
)
from ...symbolic.lowering import name_operation
from ...symbolic.printing import format_formula, fractions_to_decimals, strip_guards
from ...symbolic.trees import Expr, collect_terms, names_in, size
from ..workbook.cells import CellSink
from ..workbook.rules import UnprintableError

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
# A part gets a cell of its own if it is longer or deeper than this, or is used again and is not short.
_LONGEST, _DEEPEST, _SHORT = 500, 10, 110
_MOST_TERMS = 10
_LARGEST_SHOWN = 200  # nodes of the algebra beside a cell
_GENERATION = attrgetter("_generation")
_SPECIAL = (*CURVE_FUNCTIONS, quadrature, average, continued)


class _Text(NamedTuple):
    text: str
    level: int


def print_number(value: float) -> str:
    """Return a number as a formula holds it: rounded to 15 digits, where Excel would cut the rest off."""
    if not abs(rounded := float(f"{value:.15g}")) < 1e308:
        raise UnprintableError("a number in it is beyond Excel's range")
    return f"{rounded:.15G}" if abs(value) > SMALLEST else "0"


def quote_text(text: str) -> str:
    """Return text as a formula's string, in pieces within Excel's 255 characters. A very long one is cut."""
    text = make_printable(text if len(text) <= 1_000 else f"{text[:999]}…")
    pieces = [text[i : i + 120] for i in range(0, len(text) or 1, 120)]
    return "&".join('"' + piece.replace('"', '""') + '"' for piece in pieces)


@lru_cache(maxsize=1_000)
def format_algebra(expr: Expr) -> str:
    """Return an expression as plain text to stand beside its cell, or an ellipsis if it is too large."""
    return format_formula(fractions_to_decimals(strip_guards(expr))) if size(expr) < _LARGEST_SHOWN else "…"


def _is_too_deep(text: str) -> bool:
    if text.count("(") <= _DEEPEST:
        return False
    return max(accumulate(1 if sign == "(" else -1 for sign in re.findall(r"[()]", text))) > _DEEPEST


@lru_cache(maxsize=10_000)
def _print_constant(number: Expr) -> _Text:
    if number is sp.pi:
        return _Text("PI()", _ATOM)
    if not (number.is_real and number.is_finite):
        return _Text("NA()", _ATOM)
    if number.is_Rational and number.q in (3, 6, 7, 9) and abs(number.p) < 1000:
        return _Text(f"{number.p}/{number.q}", _SUM if number.is_negative else _PRODUCT)
    return _Text(print_number(float(number)), _SUM if number.is_negative else _ATOM)


class FormulaPrinter:
    """A printer of expressions as Excel formulas, which gives long or repeated parts cells of their own.

    `cells` gives each name's reference. Parts go to the `sink`, each as far outside its loops as it can.
    `special` prints curves, integrals and limits.
    """

    def __init__(
        self,
        cells: Mapping[str, str],
        sink: CellSink | None = None,
        nonnegative: Collection[str] = (),
        special: "Callable[[Expr, FormulaPrinter], str] | None" = None,
    ) -> None:
        self.cells, self._sink, self._known_signs, self._special = cells, sink, nonnegative, special
        self._owners, self._generation = dict.fromkeys(cells, self), 0
        self._is_in_loop = False
        self._owner_by_names: dict[frozenset[str], FormulaPrinter] = {}
        self._texts: dict[Expr, _Text] = {}
        self._parts: dict[Expr, str] = {}

    @property
    def sink(self) -> CellSink:
        """Where this printer puts the cells that it makes."""
        assert self._sink
        return self._sink

    def bind_cells(self, cells: Mapping[str, str], sink: CellSink | None = None) -> "FormulaPrinter":
        """Return a printer that also knows these cells, and that writes to `sink` if one is given."""
        other = FormulaPrinter({**self.cells, **cells}, sink or self._sink, self._known_signs, self._special)
        other._owners, other._generation = self._owners | dict.fromkeys(cells, other), self._generation + 1
        other._is_in_loop = self._is_in_loop or other._sink is not self._sink
        return other

    def __call__(self, expr: Expr) -> str:
        return self._print_or_refer(expr).text

    def operand(self, expr: Expr) -> str:
        """Return an expression's formula, in brackets unless it is safe beside any operator."""
        return self._parenthesise(expr, _ATOM)

    def cell(self, expr: Expr, label: str = "part of a formula below") -> str:
        """Return the reference to a cell with the expression, made if need be, or a plain number."""
        if expr.is_Atom:
            return self.operand(expr)
        owner = self._find_owner(expr)
        if expr not in owner._parts:
            text = (owner._texts.get(expr) or owner._print_compound(expr)).text
            owner._parts[expr] = owner.sink.put_number(label, text)
        return owner._parts[expr]

    def _find_owner(self, expr: Expr) -> "FormulaPrinter":
        """Return the first printer that knew all the names in the expression."""
        names = names_in(expr)
        if names not in self._owner_by_names:
            owners = filter(None, map(self._owners.get, names))
            self._owner_by_names[names] = max(owners, key=_GENERATION, default=self)
        return self._owner_by_names[names]

    def _parenthesise(self, expr: Expr, level: int) -> str:
        text, own = self._print_or_refer(expr)
        return f"({text})" if own < level else text

    def _print_or_refer(self, expr: Expr) -> _Text:
        if expr.is_Symbol:
            return _Text(self.cells[expr.name], _ATOM)
        if expr.is_Atom:
            return _print_constant(expr)
        if not self._sink:
            return self._print_compound(expr)
        owner = self._find_owner(expr)
        if part := owner._parts.get(expr):
            return _Text(part, _ATOM)
        if owner._sink is self._sink:
            found, longest = owner._texts.get(expr), _SHORT
            if not found:
                found, longest = owner._texts.setdefault(expr, owner._print_compound(expr)), _LONGEST
            if len(found.text) <= longest and not _is_too_deep(found.text):
                return found
        return _Text(self.cell(expr), _ATOM)

    def _print_compound(self, expr: Expr) -> _Text:
        if expr.is_Add:
            terms = sorted(map(self, self._group_args(expr)), key=lambda text: text.startswith("-"))
            return _Text("".join(t if not i or t[0] == "-" else f"+{t}" for i, t in enumerate(terms)), _SUM)
        if expr.is_Mul:
            return self._print_product(self._group_args(expr))
        if expr.is_Pow:
            return self._print_product([expr]) if _is_divisor(expr) else self._print_power(*expr.args)
        return self._print_function(expr)

    def _group_args(self, expr: Expr) -> list[Expr]:
        """Return the terms or factors: those that a loop does not change as one, and never too many."""
        parts = list(expr.args)
        if self._is_in_loop:
            outer = [part for part in parts if self._find_owner(part)._sink is not self._sink]
            if outer[1:]:
                known = set(outer)
                parts = [expr.func(*outer, evaluate=False), *(part for part in parts if part not in known)]
        while len(parts) > _MOST_TERMS:
            starts = range(0, len(parts), _MOST_TERMS)
            parts = [expr.func(*parts[i : i + _MOST_TERMS], evaluate=False) for i in starts]
        return parts

    def _print_product(self, factors: list[Expr]) -> _Text:
        above, below, negative = [], [], False
        for factor in factors:
            if factor.is_Number and factor.is_negative:
                factor, negative = -factor, not negative
            if factor.is_Rational and factor.p == 1 and factor.q < 10**15:
                below += [str(factor.q)] * (factor.q > 1)
            elif _is_divisor(factor):
                whole = (
                    factor.base if factor.exp.p == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
                )
                below.append(self._parenthesise(whole, _POWER))
            else:
                above.append(self._parenthesise(factor, _PRODUCT))
        text = "/".join(["*".join(above) or "1", *below])
        # In Excel -x^2 is (-x)^2.
        if negative:
            return _Text(f"-({text})" if above and "^" in above[0] else f"-{text}", _SUM)
        return _Text(text, _PRODUCT)

    def _print_power(self, base: Expr, exponent: Expr) -> _Text:
        if exponent is sp.S.Half:
            return _Text(f"SQRT({self(base)})", _ATOM)
        if exponent is sp.S.Zero:
            return _Text(f"1+0*{self.operand(base)}", _SUM)
        if exponent.is_Number:
            if (
                exponent.is_Integer
                or self._is_nonnegative(base)
                or Fraction(float(exponent)).denominator <= 64
            ):
                return _Text(f"{self.operand(base)}^{self.operand(exponent)}", _POWER)
            return _Text(f"SQRT({self(base)})^{self.operand(2 * exponent)}", _POWER)
        if base.is_Atom and base.is_number and base > 0:
            return _Text(f"{self.operand(base)}^{self.operand(exponent)}", _POWER)
        b, e = self._print_repeated(base), self._print_repeated(exponent)
        plain = f"{b}^{e}"
        # Programs differ on odd roots of negative numbers, which the engine holds not to be real, and on 0^0.
        real = plain if self._is_nonnegative(base) else f"IF(AND({b}<0,{e}<>INT({e})),NA(),{plain})"
        return _Text(f"IF(AND({b}=0,{e}=0),1,{real})", _ATOM)

    def _print_repeated(self, expr: Expr) -> str:
        """Return the operand for a part that is written more than once, as a cell unless it is short."""
        self._print_or_refer(expr)
        return self.operand(expr)

    def _is_nonnegative(self, expr: Expr) -> bool:
        if expr.is_Atom:
            return expr.name in self._known_signs if expr.is_Symbol else bool(expr.is_nonnegative)
        if expr.is_Pow:
            return self._is_nonnegative(expr.base)
        return isinstance(expr, sp.Abs | sp.exp) or (
            (expr.is_Add or expr.is_Mul) and all(map(self._is_nonnegative, expr.args))
        )

    def _print_function(self, expr: Expr) -> _Text:
        if isinstance(expr, _SPECIAL):
            assert self._special
            return _Text(self._special(expr, self), _SUM)
        if isinstance(expr, choice | least):
            return _Text(self._print_branch(expr), _ATOM)
        first = expr.args[0]
        if isinstance(expr, within) and first.is_Add and expr.args[1] == 0:
            # A difference that rounding takes below zero is zero. The check rejects any other false root.
            return _Text(f"MAX({self(first)}+0,0)", _ATOM)
        if isinstance(expr, within | lying_between):
            return self._print_or_refer(first)
        if isinstance(expr, x_log_x):
            x = self._print_repeated(first)
            return _Text(f"IF({x}=0,0,{x}*LN({x}))", _ATOM)
        if isinstance(expr, side):
            return _Text(f"IF(SIGN({self(first)})<0,-1,1)", _ATOM)
        if isinstance(expr, finite):
            return _Text(f"IFERROR({self(first)}+0,0)", _ATOM)
        return _Text(f"{OPERATIONS[name_operation(expr)].excel}({self(first)})", _ATOM)

    def _print_branch(self, expr: Expr) -> str:
        """Return the formula of an `if` or a minimum.

        It uses SIGN and +0, since a comparison and MIN would both pass over a cell that has no number.
        """
        if isinstance(expr, least):
            return f"MIN({self(expr.args[0])}+0,{self(expr.args[1])}+0)"
        gap, below, otherwise = expr.args
        on_both_sides = isinstance(otherwise, choice) and otherwise.args[1] == below
        if on_both_sides and collect_terms(gap + otherwise.args[0]) == 0:
            return f"IF(SIGN({self(gap)})=0,{self(otherwise.args[2])},{self(below)})"
        return f"IF(SIGN({self(gap)})<0,{self(below)},{self(otherwise)})"


def _is_divisor(expr: Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Integer and expr.exp.p < 0)
