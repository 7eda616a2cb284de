"""Run a tape on single numbers of 50 digits, inside `PRECISE.activate()`. What is not a real number is NaN.

An operation can be the midpoint of its enclosure, so it needs no entry of its own in the table.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise
from math import inf, nan
from typing import NamedTuple, TypeAlias, cast

from .arrays import Curve, scalar
from .assembly import expand_averages
from .backends import ManyDigits, get_precision
from .graph import Node, sort_topologically
from .kernel.intervals import CONTINUOUS, PARTIAL
from .operations import ON_CURVE, OPERATIONS
from .tape import Tape
from .work import count_work

Precise: TypeAlias = float  # one of MPFR's numbers, which has the operators of a float
Point: TypeAlias = Mapping[str, Precise | Curve]

PRECISE = cast(ManyDigits, get_precision(50))
ZERO, NAN = PRECISE.convert_number(0), PRECISE.convert_number(nan)
INTEGRAL_ERROR, _LAST_CHANGE = 1e-24, 1e-14
_INTEGRAL_DIGITS = 30
_WORK_A_NODE = 10  # the operations of a usual integrand
_LARGEST = PRECISE.enclose_exact(Fraction(10**5000))[0]
_DECADES, _FAR_OUT = range(-40, 41), 1e-2
# The operators of these take MPFR's numbers as they do floats, and have a value everywhere.
_ALWAYS_DEFINED = ("add", "subtract", "multiply", "negate", "square")
# MPFR's own functions are far quicker than enclosures, which are left to decide at edges and on overflow.
_SMOOTH = ("exp", "tanh", "atan", "sinh", "whole_power")
_SMOOTH_IF_POSITIVE = ("log", "log10", "sqrt", "power")


def is_finite(x: Precise) -> bool:
    """Return whether it is a number, and not an infinite one."""
    return abs(x) < inf


def make_precise(number: Fraction | float) -> Precise:
    """Return a number with these digits. A float is the shortest decimal that gives it: 0.1 is one tenth."""
    if isinstance(number, float):
        return PRECISE.convert_number(cast(float, repr(float(number) + 0.0)))  # MPFR reads the text
    return PRECISE.convert_number(cast(float, number))


# The value of any other is the middle of its enclosure. These are quicker, or have enclosures that are wide
# on purpose, or that rounded arguments would leave empty.
_AT_A_POINT: dict[str, Callable[..., Precise]] = {
    "abs": abs,
    "divide": lambda a, b: a / b if b else NAN,
    "finite": lambda a: a if is_finite(a) else ZERO,
    "lying_in": lambda a, bound: a,
    "continued": lambda written, regular, gap: regular if is_finite(regular + gap) else written,
}


@cache
def _make_function(name: str) -> Callable[..., Precise]:
    operation = OPERATIONS[name]
    if name in _ALWAYS_DEFINED:
        return cast("Callable[..., Precise]", operation.evaluate)
    if name in _AT_A_POINT:
        return _AT_A_POINT[name]
    if operation.form == ON_CURVE:
        return lambda curve, x: _read_curve(curve, x)[("curve_at", "curve_slope", "curve_bend").index(name)]
    enclose = PRECISE.bind(operation.enclose)

    def evaluate(*arguments: Precise) -> Precise:
        low, high, decoration = enclose(*[(x, x, CONTINUOUS) for x in arguments])
        return (low + high) / 2 if decoration >= PARTIAL and low > -_LARGEST and high < _LARGEST else NAN

    if name not in _SMOOTH and name not in _SMOOTH_IF_POSITIVE:
        return evaluate
    function = cast("Callable[..., Precise]", PRECISE.translate_real(name.removeprefix("whole_")))
    least = -inf if name in _SMOOTH else 0

    def evaluate_directly(x: Precise, *others: Precise) -> Precise:
        # MPFR takes 1 to the power of NaN as 1.
        if x and x != 1 and least < x < inf and 0 < abs(value := function(x, *others)) < _LARGEST:
            return value
        return evaluate(x, *others)

    return evaluate_directly


def _read_curve(curve: Curve, x: Precise) -> tuple[Precise, Precise, Precise]:
    """Return a curve's height, slope and bend."""
    i = int(curve.segment(scalar(float(x))))
    (x0, x1), (y0, y1) = (map(make_precise, axis[i : i + 2].tolist()) for axis in (curve.x, curve.y))
    slope = (y1 - y0) / (x1 - x0)
    return y1 + slope * (x - x1), slope + 0 * x, 0 * x


class _Program(NamedTuple):
    slots: list[object]
    inputs: list[tuple[int, str]]
    calls: list[tuple[int, Callable[..., Precise], tuple[int, ...]]]
    outputs: list[int]


def _list_operands(node: Node) -> tuple[Node, ...]:
    return node.arguments[: OPERATIONS[node.operation].arity] if node.operation in OPERATIONS else ()


@lru_cache(maxsize=5_000)
def _link(tape: Tape) -> _Program:
    outputs = expand_averages(tape.outputs)
    places = {node: place for place, node in enumerate(sort_topologically(outputs, _list_operands))}
    program = _Program([None] * len(places), [], [], [places[node] for node in outputs])
    for node, place in places.items():
        if node.operation == "constant":
            program.slots[place] = make_precise(cast("Fraction | float", node.datum))
        elif node.operation == "variable":
            program.inputs.append((place, str(node.datum)))
        elif node.operation == "integral":
            first, names = len(program.slots), sorted(node.variables)
            program.slots.extend([None] * len(names))
            program.inputs.extend(enumerate(names, first))
            program.calls.append((place, _make_integral(node), tuple(range(first, first + len(names)))))
        else:
            program.calls.append(
                (place, _make_function(node.operation), tuple(places[n] for n in _list_operands(node)))
            )
    return program


def evaluate_precisely(tape: Tape, point: Point) -> list[Precise]:
    """Return the value of each of a tape's outputs."""
    blank, inputs, calls, outputs = _link(tape)
    slots = blank.copy()
    for place, name in inputs:
        slots[place] = point[name]
    read = slots.__getitem__
    for place, function, arguments in calls:
        slots[place] = function(*map(read, arguments))
    return cast("list[Precise]", list(map(read, outputs)))


@lru_cache(maxsize=256)
def _make_integral(integral: Node) -> Callable[..., Precise]:
    """Return the integral as a function of its variables, in the order of their names."""
    body, t, *ends = integral.arguments
    integrand, limits = Tape(body), Tape(*ends)

    @lru_cache(maxsize=16)
    def integrate(*values: Precise | Curve) -> Precise:
        point = dict(zip(sorted(integral.variables), values, strict=True))
        start, end = evaluate_precisely(limits, point)
        if not is_finite(start) or end != end:
            return NAN

        def evaluate_at(x: Precise) -> Precise:
            return evaluate_precisely(integrand, point | {str(t.datum): x})[0]

        if end == inf:
            return _integrate_to_infinity(evaluate_at, start)
        curves = (cast(Curve, point[name]) for name in integrand.names if hasattr(point.get(name), "breaks"))
        knots = sorted({make_precise(x) for curve in curves for x in curve.x[1:-1].tolist()})
        low, high = sorted([start, end])
        cuts = [low, *(x for x in knots if low < x < high), high]
        total = sum((_integrate_panel(evaluate_at, a, b) for a, b in pairwise(cuts)), ZERO)
        return total if start <= end else -total

    return integrate


def _integrate_to_infinity(function: Callable[[Precise], Precise], start: Precise) -> Precise:
    """Integrate on either side of the distance that adds most, to the nearest power of ten."""
    weights = {x: abs(x * function(start + x)) for x in (make_precise(10.0) ** n for n in _DECADES)}
    scale = max(weights, key=lambda x: weights[x] if is_finite(weights[x]) else -1)

    def evaluate_tail(t: Precise) -> Precise:
        # Far out a formula may overflow though it has died away.
        value = function(start + scale / t) * scale / t**2
        return ZERO if value != value and t < _FAR_OUT else value

    return _integrate_panel(function, start, start + scale) + _integrate_from_0_to_1(evaluate_tail)


def _integrate_panel(function: Callable[[Precise], Precise], a: Precise, b: Precise) -> Precise:
    if 0 < 2 * a < b:
        span = _make_function("log")(b / a)
        return _integrate_from_0_to_1(lambda t: (x := a * (b / a) ** t) * span * function(x))
    if not a:  # by the root of x, in which the half powers that often start here are smooth
        return _integrate_from_0_to_1(lambda t: 2 * t * b * function(b * t * t))
    return _integrate_from_0_to_1(lambda t: (b - a) * function(a + (b - a) * t))


def _integrate_from_0_to_1(function: Callable[[Precise], Precise]) -> Precise:
    """Integrate by mpmath's rules, whose nodes are kept as MPFR's numbers. NaN if neither settles."""
    for method, degrees in (("gauss-legendre", 5), ("tanh-sinh", 7)):
        total = ZERO
        for degree in range(1, degrees + 1):
            terms = [weight * function(x) for x, weight in _list_nodes(method, degree)]
            count_work(_WORK_A_NODE * len(terms))
            # Each degree of tanh-sinh has only the nodes that lie between the earlier ones.
            kept, step = (0.0, 1.0) if method == "gauss-legendre" else (0.5, 0.5**degree)
            before, total = total, kept * total + step * sum(terms, ZERO)
            # The digits about double with each degree, so the error is the square of the last change.
            if total != total or (
                degree > 2 and abs(total - before) <= _LAST_CHANGE * step * sum(map(abs, terms))
            ):
                return total
    return NAN


@cache
def _list_nodes(method: str, degree: int) -> list[tuple[Precise, Precise]]:
    import mpmath
    from mpmath.calculus.quadrature import GaussLegendre, TanhSinh

    context = mpmath.mp.clone()
    context.dps = PRECISE.digits
    rule = (GaussLegendre if method == "gauss-legendre" else TanhSinh)(context)
    nodes = rule.get_nodes(0, 1, degree, round(_INTEGRAL_DIGITS * 3.33))
    return [(make_precise(Fraction(str(x))), make_precise(Fraction(str(weight)))) for x, weight in nodes]
