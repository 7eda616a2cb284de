"""Compile expressions to a list of operations, which any arithmetic can then run.

No code is generated or executed. Shared subexpressions are worked out once.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import sympy as sp

from ..formula.functions import CURVE_FUNCTIONS, quadrature, within
from ..formula.trees import Expr, names_in, nodes
from .rounding import magnitude

Values = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Arithmetic:
    number: Callable[[Expr], Any]
    operations: Mapping[str, Callable[..., Any]]


@dataclass(frozen=True)
class Integrand:
    """`program` takes `variable` and then `names`. It bends at the points of `curves`."""

    expr: Expr
    program: "Program" = field(compare=False)
    variable: str
    names: tuple[str, ...]
    curves: tuple[str, ...]


class Program:
    def __init__(self, *outputs: Expr) -> None:
        self._slots: dict[Any, int] = {}
        self._inputs: list[tuple[int, str]] = []
        self._constants: list[tuple[int, Any]] = []
        self._code: list[tuple[str, int, tuple[int, ...]]] = []
        self._count = 0
        self._outputs = [self._compile(output) for output in outputs]
        self._linked: dict[Arithmetic, tuple[list[Any], list[Any]]] = {}
        self.names = tuple(name for _, name in self._inputs)
        self._reuse_slots()

    def run(self, values: Values, arithmetic: Arithmetic) -> list[Any]:
        blank, code = self._linked.get(arithmetic) or self._link(arithmetic)
        slots = blank.copy()
        for slot, name in self._inputs:
            slots[slot] = values[name]
        for operation, out, a, b, more in code:
            if b is None:
                slots[out] = operation(slots[a])
            elif more:
                slots[out] = operation(slots[a], slots[b], *[slots[i] for i in more])
            else:
                slots[out] = operation(slots[a], slots[b])
        return [slots[slot] for slot in self._outputs]

    def _link(self, arithmetic: Arithmetic) -> tuple[list[Any], list[Any]]:
        blank: list[Any] = [None] * self._count
        for slot, constant in self._constants:
            blank[slot] = constant if isinstance(constant, Integrand) else arithmetic.number(constant)
        code = [
            (arithmetic.operations[name], out, args[0], args[1] if args[1:] else None, args[2:])
            for name, out, args in self._code
        ]
        self._linked[arithmetic] = blank, code
        return blank, code

    def _reuse_slots(self) -> None:
        """Write each result over one that is no longer needed, so that arrays stay in the cache."""
        last_use = {slot: i for i, (_, _, args) in enumerate(self._code) for slot in args}
        moved: dict[int, int] = {}
        free: list[int] = []
        for i, (name, out, args) in enumerate(self._code):
            free += [
                moved[a] for a in set(args) if a in moved and last_use[a] == i and a not in self._outputs
            ]
            moved[out] = free.pop() if free else out
            self._code[i] = (name, moved[out], tuple(moved.get(a, a) for a in args))
        self._outputs = [moved.get(slot, slot) for slot in self._outputs]
        self._slots.clear()

    def _new(self, table: list[Any], content: Any) -> int:
        table.append((self._count, content))
        self._count += 1
        return self._count - 1

    def _emit(self, name: str, *args: int) -> int:
        key = (name, *(sorted(args) if name in ("add", "mul") else args))
        if key not in self._slots:
            self._slots[key] = self._count
            self._code.append((name, self._count, args))
            self._count += 1
        return self._slots[key]

    def _compile(self, expr: Expr) -> int:
        if expr not in self._slots:
            self._slots[expr] = self._translate(expr)
        return self._slots[expr]

    def _translate(self, expr: Expr) -> int:
        if expr.is_Symbol:
            return self._new(self._inputs, expr.name)
        if expr.is_Atom:
            return self._new(self._constants, expr if expr.is_extended_real else sp.nan)
        if expr.is_Add:
            return self._chain("add", "sub", "neg", [(_negated(arg), arg) for arg in expr.args])
        if expr.is_Mul:
            if (positive := _negated(expr)) is not None:
                return self._emit("neg", self._compile(positive))
            return self._chain("mul", "div", "reciprocal", [(_inverted(arg), arg) for arg in expr.args])
        if expr.is_Pow:
            if (inverse := _inverted(expr)) is not None:
                return self._emit("reciprocal", self._compile(inverse))
            if name := {2: "square", sp.S.Half: "sqrt"}.get(expr.exp):
                return self._emit(name, self._compile(expr.base))
            if expr.exp.is_Rational and expr.exp.q <= 2 and 1 < expr.exp <= 16:
                return self._multiplied(self._compile(expr.base), Fraction(expr.exp.p, expr.exp.q))
            return self._emit("pow", self._compile(expr.base), self._compile(expr.exp))
        if isinstance(expr, quadrature):
            body, t, *limits = expr.args
            names = tuple(sorted(names_in(body) - {t.name}))
            curves = tuple({node.args[0].name for node in nodes(body) if isinstance(node, CURVE_FUNCTIONS)})
            integrand = self._new(self._constants, Integrand(body, Program(body), t.name, names, curves))
            return self._emit("quadrature", integrand, *map(self._compile, [*limits, *map(sp.Symbol, names)]))
        extra = [magnitude(expr.args[0])] if isinstance(expr, within) else []
        return self._emit(expr.func.__name__, *map(self._compile, [*expr.args, *extra]))

    def _multiplied(self, base: int, exponent: Fraction) -> int:
        """A small power by products, which are quicker than pow and are shared between
        the terms of a series.
        """
        if exponent <= 1:
            return base if exponent == 1 else self._emit("sqrt", base)
        if rest := exponent % 1 or exponent % 2:
            return self._emit("mul", self._multiplied(base, exponent - rest), self._multiplied(base, rest))
        return self._emit("square", self._multiplied(base, exponent / 2))

    def _chain(self, join: str, undo: str, lone_undo: str, parts: list[tuple[Expr | None, Expr]]) -> int:
        """Each part comes with its opposite if it is a negative term or a divisor."""
        first = next((i for i, (opposite, _) in enumerate(parts) if opposite is None), 0)
        opposite, part = parts.pop(first)
        slot = self._compile(part) if opposite is None else self._emit(lone_undo, self._compile(opposite))
        for opposite, part in parts:
            if opposite is None:
                slot = self._emit(join, slot, self._compile(part))
            else:
                slot = self._emit(undo, slot, self._compile(opposite))
        return slot


def _negated(expr: Expr) -> Expr | None:
    return (
        sp.Mul(*expr.args[1:], evaluate=False) if expr.is_Mul and expr.args[0] is sp.S.NegativeOne else None
    )


def _inverted(expr: Expr) -> Expr | None:
    if expr.is_Pow and expr.exp in (-1, -2, -sp.S.Half):
        return expr.base if expr.exp == -1 else sp.Pow(expr.base, -expr.exp, evaluate=False)
    return None
