"""Lower sympy trees to the graph of `numeric`, just as they are written.

The contract: the graph is defined exactly where the tree is, and has its value there.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, reduce

import sympy as sp

from ..numeric.graph import Node, apply, constant, raise_to, variable
from ..numeric.operations import PI
from ..numeric.tape import Tape
from ..numeric.tolerances import CANCELLED
from .functions import continued, lying_between, within
from .rounding import rounding_scale
from .trees import FLOAT_DIGITS, Expr

# A sympy Float stands for an exact number that was too long to keep. A few digits may have gone since.
_FLOAT_ERROR = Fraction(1, 10 ** (FLOAT_DIGITS - 5))
_OTHER_NAMES = {"Abs": "abs", "quadrature": "integral"}


@lru_cache(maxsize=5_000)
def make_tape(*exprs: Expr) -> Tape:
    """Return the tape that works out these expressions."""
    return Tape(*map(lower, exprs))


def name_operation(function: Expr) -> str:
    """Return the name that the table of operations has for a call's function."""
    name: str = function.func.__name__
    return _OTHER_NAMES.get(name, name)


@lru_cache(maxsize=200_000)
def lower(expr: Expr) -> Node:
    """Return the node of an expression."""
    if expr.is_Symbol:
        return variable(expr.name)
    if expr.is_Atom:
        return _lower_number(expr)
    if expr.is_Add:
        return _lower_chain(expr.args, _find_negated, "add", "subtract", "negate")
    if expr.is_Mul:
        positive = _find_negated(expr)
        return _lower_product(expr.args) if positive is None else apply("negate", lower(positive))
    if expr.is_Pow:
        return raise_to(lower(expr.base), lower(expr.exp))
    if isinstance(expr, within):
        return apply("within", *map(lower, expr.args), lower(rounding_scale(expr.args[0])))
    if isinstance(expr, lying_between):
        value, a, b = map(lower, expr.args)
        return apply("lying_in", value, apply("between", a, b, constant(0)))
    if isinstance(expr, continued):
        return _lower_continued(*expr.args)
    return apply(name_operation(expr), *map(lower, expr.args))


def _lower_number(number: Expr) -> Node:
    if number is sp.pi:
        return PI
    if number is sp.E:
        return apply("exp", constant(1))
    if not (number.is_extended_real and number.is_finite):
        return constant(float(number) if number.is_extended_real else float("nan"))
    ratio = sp.Rational(number)
    exact = Fraction(int(ratio.p), int(ratio.q))
    if number.is_Float:
        return apply(
            "between", *(constant(exact * (1 + sign * _FLOAT_ERROR)) for sign in (-1, 1)), constant(0)
        )
    return constant(exact)


def _lower_continued(written: Expr, regular: Expr, gap: Expr, *parts: Expr) -> Node:
    """Hang the parts' domains on the gap, and tell floats by a negative margin when a part has cancelled."""
    guarded = reduce(lambda node, part: apply("provided", node, lower(part)), parts, lower(gap))
    margins = [
        apply("abs", lower(p)) - constant(Fraction(CANCELLED)) * lower(rounding_scale(p)) for p in parts
    ]
    margin = reduce(lambda a, b: apply("least", a, b), margins) if margins else constant(1)
    return apply("continued", lower(written), lower(regular), guarded, margin)


def _lower_product(factors: tuple[Expr, ...]) -> Node:
    # x*x as a square, which an interval knows is not negative.
    grouped = [
        sp.Pow(factor, factors.count(factor), evaluate=False) if factors.count(factor) > 1 else factor
        for factor in dict.fromkeys(factors)
    ]
    return _lower_chain(tuple(grouped), _find_inverted, "multiply", "divide", "reciprocal")


def _lower_chain(
    parts: tuple[Expr, ...], find_opposite: Callable[[Expr], Expr | None], join: str, undo: str, lone: str
) -> Node:
    """Lower a sum or a product. A negative term is subtracted, and a divisor divided by."""
    pairs = [(part, find_opposite(part)) for part in parts]
    part, opposite = pairs.pop(next((i for i, (_, opposite) in enumerate(pairs) if opposite is None), 0))
    node = lower(part) if opposite is None else apply(lone, lower(opposite))
    for part, opposite in pairs:
        node = apply(join, node, lower(part)) if opposite is None else apply(undo, node, lower(opposite))
    return node


def _find_negated(expr: Expr) -> Expr | None:
    if expr.is_Mul and expr.args[0] is sp.S.NegativeOne:
        return sp.Mul(*expr.args[1:], evaluate=False)
    return None


def _find_inverted(expr: Expr) -> Expr | None:
    if not (expr.is_Pow and expr.exp.is_Rational and expr.exp.is_negative):
        return None
    return expr.base if expr.exp == -1 else sp.Pow(expr.base, -expr.exp, evaluate=False)
