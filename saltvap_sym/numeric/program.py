"""Compile expressions to a list of operations, which any arithmetic can then run.

No code is generated or executed. Shared subexpressions are worked out once.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Generic, NamedTuple, TypeVar, cast

import sympy as sp

from ..symbolic.functions import CURVE_FUNCTIONS, average, continued, quadrature, within
from ..symbolic.rounding import rounding_scale
from ..symbolic.trees import Expr, names_in, nodes
from .arrays import Curve

Number = TypeVar("Number")
_LARGEST_MULTIPLIED = 16  # a power beyond this is quicker by pow


@dataclass(frozen=True, eq=False)
class Arithmetic(Generic[Number]):
    """`in_floats`, small powers are worked out by multiplying, which is quick but would widen an interval.

    `in_place` has operations that may write over their first argument, for when it is not needed again.
    """

    number: Callable[[Expr], Number]
    operations: Mapping[str, Callable[..., Number]]
    in_floats: bool = False
    in_place: Mapping[str, Callable[..., Number]] = field(default_factory=dict)


@dataclass(frozen=True)
class Integrand:
    """`program` takes `variable` and then `names`. It bends at the points of `curves`."""

    expr: Expr
    program: "Program" = field(compare=False)
    variable: str
    names: tuple[str, ...]
    curves: tuple[str, ...]


class Instruction(NamedTuple):
    operation: str
    result: int
    arguments: tuple[int, ...]


# What an operation takes as it stands, in any arithmetic: an integrand, or a whole exponent.
Literal = Integrand | int


class Tape:
    """Instructions over numbered slots. Each slot is written once."""

    def __init__(self, outputs: tuple[Expr, ...], in_floats: bool) -> None:
        self.inputs: dict[str, int] = {}
        self.constants: dict[int, Expr] = {}
        self.literals: dict[int, Literal] = {}
        self.code: list[Instruction] = []
        self.size = 0
        self._in_floats = in_floats
        self._compiled: dict[Expr, int] = {}
        self._emitted: dict[tuple[str, tuple[int, ...]], int] = {}
        self.outputs = [self._compile(output) for output in outputs]

    def blank(self, arithmetic: Arithmetic[Number]) -> list[object]:
        """The slots before a run, with the constants and literals in place."""
        slots: list[object] = [self.literals.get(slot) for slot in range(self.size)]
        for slot, constant in self.constants.items():
            slots[slot] = arithmetic.number(constant)
        return slots

    def _new_slot(self) -> int:
        self.size += 1
        return self.size - 1

    def _literal(self, literal: Literal) -> int:
        for slot, known in self.literals.items():
            if known == literal:
                return slot
        self.literals[self._new_slot()] = literal
        return self.size - 1

    def _emit(self, operation: str, *arguments: int) -> int:
        key = (operation, tuple(sorted(arguments)) if operation in ("add", "mul") else arguments)
        if key not in self._emitted:
            self._emitted[key] = self._new_slot()
            self.code.append(Instruction(operation, self._emitted[key], arguments))
        return self._emitted[key]

    def _compile(self, expr: Expr) -> int:
        if expr not in self._compiled:
            self._compiled[expr] = self._translate(expr)
        return self._compiled[expr]

    def _translate(self, expr: Expr) -> int:
        if expr.is_Symbol:
            return self.inputs.setdefault(expr.name, self._new_slot())
        if expr.is_Atom:
            self.constants[self._new_slot()] = expr if expr.is_extended_real else sp.nan
            return self.size - 1
        if expr.is_Add:
            return self._chain(expr.args, _negated, "add", "sub", "neg")
        if expr.is_Mul:
            if (positive := _negated(expr)) is not None:
                return self._emit("neg", self._compile(positive))
            return self._product(expr.args)
        if expr.is_Pow:
            return self._power(expr)
        if isinstance(expr, quadrature):
            return self._integral(expr)
        if isinstance(expr, average):
            return self._average(expr)
        arguments = list(expr.args)
        # Floats decide these two by the size of the terms, which intervals have no need of.
        if self._in_floats and isinstance(expr, within):
            arguments.append(rounding_scale(expr.args[0]))
        elif self._in_floats and isinstance(expr, continued):
            arguments += map(rounding_scale, expr.args[3:])
        return self._emit(expr.func.__name__, *map(self._compile, arguments))

    def _product(self, factors: tuple[Expr, ...]) -> int:
        # x*x as a square, which an interval knows is not negative.
        grouped = [
            sp.Pow(factor, factors.count(factor), evaluate=False) if factors.count(factor) > 1 else factor
            for factor in dict.fromkeys(factors)
        ]
        return self._chain(tuple(grouped), _inverted, "mul", "div", "reciprocal")

    def _power(self, expr: Expr) -> int:
        if (inverse := _inverted(expr)) is not None:
            return self._emit("reciprocal", self._compile(inverse))
        base, exponent = self._compile(expr.base), expr.exp
        if exponent == 2:
            return self._emit("square", base)
        if exponent == sp.S.Half:
            return self._emit("sqrt", base)
        if self._in_floats and exponent.is_Rational and exponent.q <= 2:
            if 1 < exponent <= _LARGEST_MULTIPLIED:
                return self._multiplied(base, Fraction(exponent.p, exponent.q))
        elif exponent.is_Integer and exponent > 0:
            return self._emit("whole_power", base, self._literal(int(exponent)))
        return self._emit("pow", base, self._compile(exponent))

    def _multiplied(self, base: int, exponent: Fraction) -> int:
        """The terms of a series then share their products."""
        if exponent <= 1:
            return base if exponent == 1 else self._emit("sqrt", base)
        if rest := exponent % 1 or exponent % 2:
            return self._emit("mul", self._multiplied(base, exponent - rest), self._multiplied(base, rest))
        return self._emit("square", self._multiplied(base, exponent / 2))

    def _integral(self, expr: Expr) -> int:
        body, variable, *limits = expr.args
        names = tuple(sorted(names_in(body) - {variable.name}))
        curves = {node.args[0].name for node in nodes(body) if isinstance(node, CURVE_FUNCTIONS)}
        integrand = Integrand(body, Program(body), variable.name, names, tuple(sorted(curves)))
        arguments = map(self._compile, [*limits, *map(sp.Symbol, names)])
        return self._emit("quadrature", self._literal(integrand), *arguments)

    def _average(self, expr: Expr) -> int:
        """The body, with its variable anywhere between the ends."""
        body, variable, start, end, a, b = expr.args
        point = self._emit("between", *map(self._compile, (start, end, a / (a + b))))
        outside, self._compiled = self._compiled, {variable: point}
        slot = self._compile(body)
        self._compiled = outside
        return self._emit("average", slot, point)

    def _chain(
        self,
        parts: tuple[Expr, ...],
        opposite_of: Callable[[Expr], Expr | None],
        join: str,
        undo: str,
        lone: str,
    ) -> int:
        """A sum or a product. A negative term is subtracted, and a divisor divided by."""
        pairs = [(part, opposite_of(part)) for part in parts]
        first = next((i for i, (_, opposite) in enumerate(pairs) if opposite is None), 0)
        part, opposite = pairs.pop(first)
        slot = self._compile(part) if opposite is None else self._emit(lone, self._compile(opposite))
        for part, opposite in pairs:
            if opposite is None:
                slot = self._emit(join, slot, self._compile(part))
            else:
                slot = self._emit(undo, slot, self._compile(opposite))
        return slot


def _negated(expr: Expr) -> Expr | None:
    if expr.is_Mul and expr.args[0] is sp.S.NegativeOne:
        return sp.Mul(*expr.args[1:], evaluate=False)
    return None


def _inverted(expr: Expr) -> Expr | None:
    if not (expr.is_Pow and expr.exp.is_Rational and expr.exp.is_negative):
        return None
    return expr.base if expr.exp == -1 else sp.Pow(expr.base, -expr.exp, evaluate=False)


class _Call(NamedTuple):
    """An instruction with its function looked up. The first two arguments stand apart, for speed."""

    function: Callable[..., object]
    result: int
    first: int
    second: int | None
    others: tuple[int, ...]


class _Linked(NamedTuple):
    inputs: dict[str, int]
    blank: list[object]
    calls: list[_Call]
    outputs: list[int]


class Program:
    def __init__(self, *outputs: Expr) -> None:
        self.exprs = outputs
        self.names = tuple(sorted(frozenset().union(*map(names_in, outputs))))
        self._linked: dict[object, _Linked] = {}

    @cached_property
    def tape(self) -> Tape:
        return Tape(self.exprs, in_floats=False)

    def run(self, values: Mapping[str, Number | Curve], arithmetic: Arithmetic[Number]) -> list[Number]:
        linked = self._linked.get(arithmetic) or self._link(arithmetic)
        slots = linked.blank.copy()
        for name, slot in linked.inputs.items():
            slots[slot] = values[name]
        for function, result, first, second, others in linked.calls:
            if second is None:
                slots[result] = function(slots[first])
            elif others:
                slots[result] = function(slots[first], slots[second], *[slots[i] for i in others])
            else:
                slots[result] = function(slots[first], slots[second])
        return cast("list[Number]", [slots[slot] for slot in linked.outputs])

    def _link(self, arithmetic: Arithmetic[Number]) -> _Linked:
        tape = Tape(self.exprs, in_floats=True) if arithmetic.in_floats else self.tape
        moved, calls = _reused_slots(tape), []
        for operation, result, arguments in tape.code:
            slots, function = [moved.get(slot, slot) for slot in arguments], arithmetic.operations[operation]
            if operation in ("add", "mul") and slots[1] == moved[result]:
                slots.reverse()
            if slots[0] == moved[result]:
                function = arithmetic.in_place.get(operation, function)
            calls.append(
                _Call(function, moved[result], slots[0], slots[1] if slots[1:] else None, tuple(slots[2:]))
            )
        outputs = [moved.get(slot, slot) for slot in tape.outputs]
        self._linked[arithmetic] = _Linked(tape.inputs, tape.blank(arithmetic), calls, outputs)
        return self._linked[arithmetic]


def _reused_slots(tape: Tape) -> dict[int, int]:
    """Where to write each result: over one that is no longer needed, so that arrays stay in the cache."""
    last_use = {slot: i for i, instruction in enumerate(tape.code) for slot in instruction.arguments}
    outputs = set(tape.outputs)
    moved: dict[int, int] = {}
    free: list[int] = []
    for i, (_, result, arguments) in enumerate(tape.code):
        for slot in reversed(dict.fromkeys(arguments)):
            if slot in moved and last_use[slot] == i and slot not in outputs:
                free.append(moved[slot])
        moved[result] = free.pop() if free else result
    return moved


compiled = lru_cache(maxsize=5_000)(Program)
