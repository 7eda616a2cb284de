"""The table of operations. A new function is one entry here, with the enclosure that it names.

An entry gives the operation's enclosure, which also fixes its arity and its domain, its value in NumPy's
floats, its derivative, its projections and its form in Excel. Only `integral` and `average` are not in the
table, since they bind a variable.
"""

import operator
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from .arrays import Floats
from .graph import Node, apply, constant
from .kernel import curves, elementary, intervals
from .kernel import projections as backward
from .kernel.intervals import Interval
from .tolerances import NOISE

Switch: TypeAlias = Callable[..., Interval]

# The forms of an instruction. The first three are also the numbers of their arguments.
UNARY, BINARY, TERNARY, ON_CURVE, INTEGRAL = 1, 2, 3, 4, 5


class Operation(NamedTuple):
    """All that the engine knows of one operation.

    Floats may take further arguments, after those of the enclosure, such as a size by which to judge
    rounding. `derivative` takes the operation's node, its arguments, and the derivatives of those of the
    enclosure. `projections` has one for each argument that can be narrowed. `excel` is the name of the
    worksheet function, where there is one that means just the same.
    """

    enclose: Callable[..., Interval]
    evaluate: Callable[..., Floats]
    derivative: Callable[..., Node]
    projections: tuple[Callable[..., Interval] | None, ...] = ()
    excel: str = ""

    @property
    def form(self) -> int:
        """The form of its instruction."""
        return ON_CURVE if self.enclose.__module__ == curves.__name__ else self.enclose.__code__.co_argcount

    @property
    def arity(self) -> int:
        """The number of arguments that its enclosure takes from slots."""
        return 2 if self.form == ON_CURVE else self.form


def _define_function(
    enclose: Callable[[Interval], Interval],
    evaluate: Callable[[Floats], Floats],
    slope: Callable[[Node, Node], Node],
    invert: Callable[[Interval, Interval], Interval] | None = None,
    excel: str = "",
) -> Operation:
    """Return the entry of a function z of one argument a, whose `slope` is given from z and a."""
    return Operation(enclose, evaluate, lambda z, a, da: slope(z, a) * da, (invert,), excel)


def _erf(x: Floats) -> Floats:
    from scipy import special

    return cast(Floats, special.erf(x))


def _evaluate_within(y: Floats, low: Floats, high: Floats, size: Floats) -> Floats:
    for limit in (low, high):
        if np.isfinite(limit):
            y = np.where((np.abs(y - limit) <= NOISE * size) & (size < np.inf), limit, y)
    return np.where((y >= low) & (y <= high), y, np.nan)[()]


def _evaluate_continued(written: Floats, regular: Floats, gap: Floats, margin: Floats) -> Floats:
    """Take the second form where the first has failed, or has cancelled, as a negative margin says."""
    return np.where((~np.isfinite(written) | (margin < 0)) & np.isfinite(regular + gap), regular, written)[()]


def _choose_slope(gap: Node, below: Node, otherwise: Node) -> Node:
    return below if below is otherwise else apply("choice", gap, below, otherwise)


def _sqrt(a: Node) -> Node:
    return apply("sqrt", a)


PI = 4 * apply("atan", constant(1))
_ZERO, _ONE, _LN_10 = constant(0), constant(1), apply("log", constant(10))

# fmt: off
OPERATIONS: Mapping[str, Operation] = {
    "add": Operation(
        intervals.add, operator.add, lambda z, a, b, da, db: da + db,
        (backward.narrow_first_term, backward.narrow_second_term)),
    "subtract": Operation(
        intervals.subtract, operator.sub, lambda z, a, b, da, db: da - db,
        (backward.narrow_minuend, backward.narrow_subtrahend)),
    "multiply": Operation(
        intervals.multiply, operator.mul, lambda z, a, b, da, db: da * b + a * db,
        (backward.narrow_first_factor, backward.narrow_second_factor)),
    "divide": Operation(
        intervals.divide, operator.truediv, lambda z, a, b, da, db: (da - z * db) / b,
        (backward.narrow_dividend, backward.narrow_divisor)),
    "whole_power": Operation(
        elementary.whole_power, operator.pow, lambda z, a, n, da, dn: n * a ** (n - 1) * da,
        (backward.narrow_whole_base,)),
    "power": Operation(
        elementary.power, operator.pow,
        lambda z, a, b, da, db: b * a ** (b - 1) * da + z * apply("log", a) * db,
        (backward.narrow_base, backward.narrow_exponent)),

    "identity": _define_function(intervals.identity, operator.pos, lambda z, a: _ONE),
    "negate": _define_function(intervals.negate, operator.neg, lambda z, a: -_ONE, backward.invert_negate),
    "reciprocal": _define_function(
        intervals.reciprocal, lambda x: 1.0 / x, lambda z, a: -(z * z), backward.invert_reciprocal),
    "square": _define_function(intervals.square, lambda x: x * x, lambda z, a: 2 * a, backward.invert_square),
    "sqrt": _define_function(
        elementary.sqrt, np.sqrt, lambda z, a: _ONE / 2 / z, backward.invert_sqrt, "SQRT"),
    "abs": _define_function(
        intervals.absolute, np.abs, lambda z, a: apply("sign", a), backward.invert_absolute, "ABS"),
    "exp": _define_function(elementary.exp, np.exp, lambda z, a: z, backward.invert_exp, "EXP"),
    "log": _define_function(elementary.log, np.log, lambda z, a: _ONE / a, backward.invert_log, "LN"),
    "log10": _define_function(
        elementary.log10, np.log10, lambda z, a: _ONE / _LN_10 / a, backward.invert_log10, "LOG10"),
    "x_log_x": _define_function(
        elementary.x_log_x, lambda x: x * np.log(x + (x == 0)), lambda z, a: 1 + apply("log", a),
        backward.invert_x_log_x),
    "sin": _define_function(elementary.sin, np.sin, lambda z, a: apply("cos", a), backward.invert_sin, "SIN"),
    "cos": _define_function(
        elementary.cos, np.cos, lambda z, a: -apply("sin", a), backward.invert_cos, "COS"),
    "tan": _define_function(elementary.tan, np.tan, lambda z, a: 1 + z * z, backward.invert_tan, "TAN"),
    "asin": _define_function(
        elementary.asin, np.arcsin, lambda z, a: _ONE / _sqrt(1 - a * a), backward.invert_asin, "ASIN"),
    "acos": _define_function(
        elementary.acos, np.arccos, lambda z, a: -(_ONE / _sqrt(1 - a * a)), backward.invert_acos, "ACOS"),
    "atan": _define_function(
        elementary.atan, np.arctan, lambda z, a: _ONE / (1 + a * a), backward.invert_atan, "ATAN"),
    "sinh": _define_function(
        elementary.sinh, np.sinh, lambda z, a: apply("cosh", a), backward.invert_sinh, "SINH"),
    "cosh": _define_function(
        elementary.cosh, np.cosh, lambda z, a: apply("sinh", a), backward.invert_cosh, "COSH"),
    "tanh": _define_function(
        elementary.tanh, np.tanh, lambda z, a: (_ONE / apply("cosh", a)) ** 2, backward.invert_tanh, "TANH"),
    "asinh": _define_function(
        elementary.asinh, np.arcsinh, lambda z, a: _ONE / _sqrt(1 + a * a), backward.invert_asinh, "ASINH"),
    "acosh": _define_function(
        elementary.acosh, np.arccosh, lambda z, a: _ONE / _sqrt(a * a - 1), backward.invert_acosh, "ACOSH"),
    "atanh": _define_function(
        elementary.atanh, np.arctanh, lambda z, a: _ONE / (1 - a * a), backward.invert_atanh, "ATANH"),
    "erf": _define_function(
        elementary.erf, _erf, lambda z, a: 2 * apply("exp", -(a * a)) / _sqrt(PI), excel="ERF"),

    # Steps and choices. Their enclosures tell of a jump, so that no derivative is used across one.
    "sign": _define_function(intervals.sign, np.sign, lambda z, a: _ZERO, excel="SIGN"),
    "side": _define_function(intervals.side, lambda x: 1.0 - 2.0 * (x < 0), lambda z, a: _ZERO),
    "least": Operation(intervals.least, np.minimum, lambda z, a, b, da, db: _choose_slope(a - b, da, db)),
    "choice": Operation(
        intervals.choice, lambda gap, a, b: np.where(gap < 0, a, np.where(gap >= 0, b, np.nan))[()],
        lambda z, gap, a, b, dgap, da, db: _choose_slope(gap, da, db)),

    # What the engine's own algebra adds to a formula. `symbolic.functions` says what each means.
    "within": Operation(intervals.within, _evaluate_within, lambda z, a, low, high, size, da, *_: da),
    "finite": _define_function(
        intervals.finite, lambda x: np.where(np.isfinite(x), x, 0.0)[()], lambda z, a: _ONE),
    "provided": Operation(intervals.provided, lambda a, b: a + 0 * b, lambda z, a, b, da, db: da),
    "lying_in": Operation(
        intervals.lying_in, lambda a, bound: +a, lambda z, a, bound, da, _: da, (backward.narrow_equal,)),
    "between": Operation(
        intervals.between, lambda a, b, share: a + share * (b - a),
        lambda z, a, b, share, da, db: da if da is db else apply("between", da, db, share)),
    "continued": Operation(
        intervals.continued, _evaluate_continued,
        lambda z, written, regular, gap, margin, dw, dr, _: (
            dw if dw is dr else apply("continued", dw, dr, gap, margin))),

    "curve_at": Operation(
        curves.curve_at, lambda curve, x: curve.at(x),
        lambda z, curve, a, _, da: apply("curve_slope", curve, a) * da),
    "curve_slope": Operation(
        curves.curve_slope, lambda curve, x: curve.slope(x),
        lambda z, curve, a, _, da: apply("curve_bend", curve, a) * da, (None, curves.invert_curve_slope)),
    "curve_bend": Operation(curves.curve_bend, lambda curve, x: 0 * x, lambda z, curve, a, _, da: z * da),
}
# fmt: on

OPCODES = {name: opcode for opcode, name in enumerate(OPERATIONS)}


def find_projection_opcode(name: str, argument: int) -> int | None:
    """Return the opcode that narrows one argument of an operation, or None if none does."""
    projections = OPERATIONS[name].projections if name in OPERATIONS else ()
    return 2 * OPCODES[name] + argument if argument < len(projections) and projections[argument] else None


def make_switch(cases: Mapping[int, Callable[..., Interval]]) -> Switch:
    """Return a function of the kernel that calls one of the cases, by the opcode that it is given first."""

    def switch(opcode: int, *arguments: Interval | list[Interval]) -> Interval:
        return cases[opcode](*arguments)

    return switch


def _switch_enclosures(form: int) -> Switch:
    return make_switch(
        {OPCODES[name]: entry.enclose for name, entry in OPERATIONS.items() if entry.form == form}
    )


def _switch_projections(form: int) -> Switch:
    return make_switch(
        {
            2 * OPCODES[name] + argument: projection
            for name, entry in OPERATIONS.items()
            for argument, projection in enumerate(entry.projections)
            if projection and entry.form == form
        }
    )


enclose_unary, enclose_binary, enclose_ternary, enclose_on_curve = map(
    _switch_enclosures, (UNARY, BINARY, TERNARY, ON_CURVE)
)
project_unary, project_binary, project_on_curve = map(_switch_projections, (UNARY, BINARY, ON_CURVE))
