"""A sympy expression written in the formula language."""

from decimal import Decimal
from functools import reduce
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from .. import limits
from ..errors import InputError
from .functions import within
from .trees import Expr, nodes, substitute


class _FormulaPrinter(StrPrinter):  # type: ignore[misc]
    """sympy's string printer, with the formula language's names for functions."""

    def _print_Float(self, expr: Expr) -> str:
        return repr(float(expr)).removesuffix(".0")

    def _print_Rational(self, expr: Expr) -> str:
        return f"{expr.p}/{expr.q}"

    def _print_Exp1(self, expr: Expr) -> str:
        return "exp(1)"

    def _print_log(self, expr: Expr) -> str:
        return f"ln({self._print(expr.args[0])})"

    def _print_Abs(self, expr: Expr) -> str:
        return f"abs({self._print(expr.args[0])})"

    def _print_Dummy(self, expr: Expr) -> str:
        return str(expr.name)

    def _print_Relational(self, expr: Expr) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op.replace('==', '=')} {self._print(expr.rhs)}"

    def _print_curve_at(self, expr: Expr) -> str:
        return f"{expr.args[0]}({self._print(expr.args[1])})"

    def _print_curve_slope(self, expr: Expr) -> str:
        return f"slope({self.stringify(expr.args, ', ')})"

    def _print_quadrature(self, expr: Expr) -> str:
        return f"integral({self.stringify(expr.args, ', ')})"

    def _print_Infinity(self, expr: Expr) -> str:
        return "inf"

    def _print_NegativeInfinity(self, expr: Expr) -> str:
        return "-inf"

    def _print_Min(self, expr: Expr) -> str:
        return f"min({self.stringify(expr.args, ', ')})"

    _print_least = _print_Min

    def _print_Max(self, expr: Expr) -> str:
        return f"max({self.stringify(expr.args, ', ')})"

    def _print_choice(self, expr: Expr) -> str:
        return f"if({self._print(expr.args[0])} < 0, {self.stringify(expr.args[1:], ', ')})"

    def _print_Piecewise(self, expr: Expr) -> str:
        *pieces, (last, always) = (piece.args for piece in expr.args)
        if always is not sp.true:
            raise InputError("a Piecewise needs a last piece whose condition is True")
        text = str(self._print(last))
        for value, condition in reversed(pieces):
            text = self._format_if(condition, self._print(value), text)
        return text

    def _format_if(self, condition: Expr, so: str, otherwise: str) -> str:
        if isinstance(condition, sp.And):
            return reduce(lambda text, part: self._format_if(part, text, otherwise), condition.args, so)
        if isinstance(condition, sp.Or):
            return reduce(lambda text, part: self._format_if(part, so, text), condition.args, otherwise)
        return f"if({self._print(condition)}, {so}, {otherwise})"

    def _print_Limit(self, expr: Expr) -> str:
        return f"limit({self.stringify(expr.args[:3], ', ')})"

    def _print_Derivative(self, expr: Expr) -> str:
        if expr.atoms(AppliedUndef):
            raise InputError(
                "a Derivative must be of an expression; for a variable, write derivative(…) as text"
            )
        return f"({self._print(expr.doit())})"

    def _print_Sum(self, expr: Expr) -> str:
        index, first, last = expr.limits[-1]
        if not (first.is_Integer and last.is_Integer and 0 <= last - first < limits.SUM_ROWS):
            raise InputError(f"a Sum must run between whole numbers, over at most {limits.SUM_ROWS} terms")
        term = sp.Sum(expr.function, *expr.limits[:-1]) if expr.limits[1:] else expr.function
        return f"({' + '.join(f'({self._print(term.subs(index, i))})' for i in range(first, last + 1))})"

    def _print_Integral(self, expr: Expr) -> str:
        return (
            f"integral({self.stringify([expr.function, *(x for limit in expr.limits for x in limit)], ', ')})"
        )


def format_formula(expr: Expr) -> str:
    """Return the expression as text in the formula language."""
    return str(_FormulaPrinter().doprint(expr)).replace("**", "^").replace("′", "").replace("‴", "")


def strip_guards(expr: Expr) -> Expr:
    """Return the expression without the guards that reject false roots, for algebra and for reading."""
    while guards := {node: node.args[0] for node in nodes(expr) if isinstance(node, within)}:
        expr = substitute(expr, guards)
    return expr


def fractions_to_decimals(expr: Expr) -> Any:
    """Return the expression with unwieldy fractions as decimals, for reading."""
    fractions = (node for node in nodes(expr) if node.is_Rational and node.q > 12)
    return substitute(expr, {node: sp.Float(Decimal(repr(float(node))), 17) for node in fractions})
