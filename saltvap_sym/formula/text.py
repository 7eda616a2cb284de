"""A sympy expression written in the formula language."""

from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from .functions import within
from .trees import Expr, nodes, substituted


class _Printer(StrPrinter):  # type: ignore[misc]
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

    def _print_Integral(self, expr: Expr) -> str:
        return (
            f"integral({self.stringify([expr.function, *(x for limit in expr.limits for x in limit)], ', ')})"
        )


def formula_text(expr: Expr) -> str:
    return str(_Printer().doprint(expr)).replace("**", "^").replace("′", "")


def unguarded(expr: Expr) -> Expr:
    """Without the guards that reject false roots, for algebra and for reading."""
    while guards := {node: node.args[0] for node in nodes(expr) if isinstance(node, within)}:
        expr = substituted(expr, guards)
    return expr


def decimals(expr: Expr) -> Any:
    """With unwieldy fractions as decimals, for reading."""
    fractions = (node for node in nodes(expr) if node.is_Rational and node.q > 12)
    return substituted(expr, {node: sp.Float(Decimal(repr(float(node))), 17) for node in fractions})
