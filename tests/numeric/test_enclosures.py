"""Each entry of the table of operations against its contract, with mpmath at 120 digits as the judge."""

import itertools
import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from saltvap_sym.certify.search import contract_boxes
from saltvap_sym.certify.system import Equation, System
from saltvap_sym.excel.workbook.rules import _FUNCTIONS
from saltvap_sym.numeric.graph import apply, constant, variable
from saltvap_sym.numeric.kernel.intervals import CONTINUOUS, PARTIAL, SINGULAR, is_continuous, point
from saltvap_sym.numeric.operations import OPERATIONS, PI
from saltvap_sym.numeric.precise import PRECISE, evaluate_precisely, make_precise
from saltvap_sym.numeric.tape import Tape
from saltvap_sym.sheet.data import PiecewiseLinear

mp = mpmath.mp.clone()
mp.dps = 120
SIZES = [5e-324, 1e-310, 1e-200, 1e-17, 0.1, 1 / math.e, 0.5, 1 - 2**-53, 1, 1 + 2**-52, math.pi / 2, 2, 3]
SIZES += [math.pi, 1.5 * math.pi, 20, 709.9, 746, 1e5, 1e22, 1e160, 1.7e308]
EDGES = sorted([0.0, *SIZES, *(-x for x in SIZES)])


def bounded(function):
    """mpmath would need as many digits as the argument is large."""
    return lambda x: function(x) if abs(x) < 1e30 else function(mp.sign(x) * mp.mpf(1e30))


def power(x, y):
    if x and abs(y * mp.log(abs(x))) > 1e30:
        raise ValueError
    return x**y


def undefined():
    raise ValueError


a, b, c, t = map(variable, "abct")
ELEMENTARY = {
    **{name: getattr(mp, name) for name in ("log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos")},
    **{name: getattr(mp, name) for name in ("atan", "asinh", "acosh", "atanh", "sign")},
    **{name: bounded(getattr(mp, name)) for name in ("exp", "sinh", "cosh", "tanh", "erf")},
    "identity": lambda x: x,
    "negate": lambda x: -x,
    "abs": abs,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "side": lambda x: mp.mpf(-1 if x < 0 else 1),
    "x_log_x": lambda x: x * mp.log(x) if x else x,
    "finite": lambda x: x,
}
# Each is an expression in a, or in a and b, with what it means.
CASES = {name: (apply(name, a), function) for name, function in ELEMENTARY.items()} | {
    "add": (apply("add", a, b), lambda x, y: mp.fadd(x, y, exact=True)),
    "subtract": (apply("subtract", a, b), lambda x, y: mp.fsub(x, y, exact=True)),
    "multiply": (apply("multiply", a, b), lambda x, y: x * y),
    "divide": (apply("divide", a, b), lambda x, y: x / y),
    "power": (apply("power", a, b), power),
    **{f"whole_power {n}": (apply("whole_power", a, constant(n)), lambda x, n=n: x**n) for n in (3, 4, 31)},
    "least": (apply("least", a, b), min),
    "choice": (apply("choice", a, b, apply("sqrt", b)), lambda x, y: y if x < 0 else mp.sqrt(y)),
    "within": (apply("within", a, constant(0), constant(3), a), lambda x: x if 0 <= x <= 3 else undefined()),
    "provided": (apply("provided", a, apply("log", b)), lambda x, y: x if y > 0 else undefined()),
    "between": (apply("between", a, b, constant(Fraction(1, 2))), lambda x, y: mp.fadd(x, y, exact=True) / 2),
    "lying_in": (apply("lying_in", apply("tanh", a), apply("between", a, constant(0), a)), bounded(mp.tanh)),
    "continued": (apply("continued", apply("divide", a * a, a), a, a, constant(1)), lambda x: x),
}
CURVE = PiecewiseLinear([0, 0.1, 0.3, 1], [0, 0.7, 0.2, 0.9])


def real_value(function, *point):
    try:
        value = function(*map(mp.mpf, point))
    except (ZeroDivisionError, ValueError):
        return None
    return value if isinstance(value, mp.mpf) and mp.isfinite(value) else None


def exactly(end):
    if isinstance(end, float) or end != end or abs(end) == math.inf:
        return mp.mpf(float(end))
    mantissa, exponent = end.as_mantissa_exp()
    return mp.ldexp(int(mantissa), int(exponent))


def spans(generator, count):
    """Each edge alone, and ranges between edges, infinities and ordinary numbers, with points inside them."""
    found = [(x, x, [x]) for x in EDGES]
    while len(found) < count:
        pool = [*EDGES, -math.inf, math.inf, *(generator.uniform(-8, 8) for _ in range(30))]
        low, high = sorted(generator.sample(pool, 2))
        inside = [x for x in pool if low <= x <= high and math.isfinite(x)]
        found.append(
            (low, high, [inside[0], min(inside), max(inside), *generator.sample(inside, min(3, len(inside)))])
        )
    generator.shuffle(found)
    return found


def test_every_operation_has_a_case_and_an_excel_function_that_is_allowed():
    assert {name.split()[0] for name in CASES} == {name for name in OPERATIONS if "curve" not in name}
    assert {operation.excel for operation in OPERATIONS.values()} - {""} <= _FUNCTIONS


@pytest.mark.parametrize("name", CASES)
def test_an_enclosure_holds_every_value_and_projections_lose_no_point(name, precision):
    (node, function), generator = CASES[name], random.Random(name)
    tape = Tape(node)
    arity = len(tape.names)
    system = System([Equation(apply("subtract", node, c))], tape.names)
    for box in zip(*(spans(generator, 110 * arity) for _ in range(arity)), strict=True):
        sides = tuple((float(low), float(high), CONTINUOUS) for low, high, _ in box)
        (result,) = tape.enclose(dict(zip(tape.names, sides, strict=True)), precision)
        points = itertools.product(*(map(float, inside) for _, _, inside in box))
        for i, place in enumerate(itertools.islice(points, 0, None, arity**2 - arity + 1)):
            value = real_value(function, *place)
            assert value is not None or not is_continuous(result) or name == "power", (box, place)
            assert value is None or exactly(result[0]) <= value <= exactly(result[1]), (box, place)
            if value is not None and i == 0:
                (target,) = tape.enclose(dict(zip(tape.names, map(point, place), strict=True)), precision)
                (narrowed,) = contract_boxes(system, {"c": target}, precision, [sides])
                assert all(low <= x <= high for x, (low, high, _) in zip(place, narrowed, strict=True))


@pytest.mark.parametrize("name", [name for name in CASES if name != "between"])
def test_floats_many_digits_and_derivatives_agree_with_mpmath(name):
    (node, function), compared = CASES[name], 0
    tape = Tape(node)
    for place in itertools.product([-1.3, -0.4, 0.3, 1.7], [0.6, 2.5][: 2 * len(tape.names) - 2] or [None]):
        place = place[: len(tape.names)]
        if (value := real_value(function, *map(str, place))) is not None:
            floats = dict(zip(tape.names, map(np.float64, place), strict=True))
            orders = np.eye(len(place), dtype=int).tolist()
            slopes = [float(mp.diff(function, place, order)) for order in orders]
            assert tape.evaluate(floats) == pytest.approx([float(value)], rel=1e-14)
            assert tape.differentiate(*tape.names).evaluate(floats) == pytest.approx(slopes, 1e-13, 1e-30)
            with PRECISE.activate():
                (precise,) = evaluate_precisely(tape, {n: make_precise(x) for n, x in floats.items()})
            assert abs(exactly(precise) - value) < 1e-46 * (1 + abs(value))
            compared += 1
    assert compared


def enclose(node, precision, **values):
    spans = {name: (*map(float, x), CONTINUOUS) if isinstance(x, tuple) else x for name, x in values.items()}
    (result,) = Tape(node).enclose(spans, precision)
    return exactly(result[0]), exactly(result[1]), result[2]


@pytest.mark.parametrize(
    ("name", "arguments", "decoration"),
    [
        ("log", [(0, 1)], SINGULAR),
        ("log", [(1e-300, 1)], CONTINUOUS),
        ("sqrt", [(0, 1)], CONTINUOUS),
        ("sqrt", [(-1e-300, 1)], PARTIAL),
        ("reciprocal", [(0, 1)], SINGULAR),
        ("tan", [(1, 2)], SINGULAR),
        ("tan", [(-1.5, 1.5)], CONTINUOUS),
        ("sign", [(-1, 1)], SINGULAR),
        ("atanh", [(0, 1)], SINGULAR),
        ("power", [(-1, 1), (2, 2)], CONTINUOUS),
        ("power", [(-1, 1), (2, 3)], PARTIAL),
        ("power", [(-1, 1), (0.5, 0.5)], PARTIAL),
        ("power", [(0, 1), (-1, -1)], SINGULAR),
        ("power", [(0, 1), (0, 1)], SINGULAR),
        ("choice", [(-1, 1), (2, 2), (3, 3)], SINGULAR),
        ("least", [(-1, 1), (0, 0)], CONTINUOUS),
    ],
)
def test_poles_jumps_and_edges_are_decorated(name, arguments, decoration, precision):
    node = apply(name, *(a, b, c)[: len(arguments)])
    assert enclose(node, precision, **dict(zip("abc", arguments, strict=False)))[2] == decoration


def test_the_difference_of_two_overflows_has_no_sign(precision):
    low, high, _ = enclose(apply("exp", 2 * a) - apply("exp", a), precision, a=(800, 800))
    if precision.digits == 16:
        assert (low, high) == (-mp.inf, mp.inf)
    else:
        assert 0 < low <= mp.exp(1600) - mp.exp(800) <= high < low * (1 + mp.mpf(1e-35))


def test_constants_and_curves_are_the_decimals_that_were_typed(precision):
    low, high, _ = enclose(constant(Fraction(1, 10)) * PI, precision)
    assert low < mp.pi / 10 < high < low + 10 ** (2 - precision.digits)
    height, slope = apply("curve_at", c, a), apply("curve_slope", c, a)
    low, high, _ = enclose(height, precision, c=CURVE, a=(0.25, 0.25))
    assert low <= mp.mpf("0.325") <= high < low + 1e-14
    low, high, decoration = enclose(height, precision, c=CURVE, a=(0.05, 0.5))
    assert low <= mp.mpf("0.2") < low + 1e-14 and high - 1e-14 < mp.mpf("0.7") <= high
    assert decoration == CONTINUOUS
    low, high, decoration = enclose(slope, precision, c=CURVE, a=(0.05, 0.2))
    assert low <= -2.5 and high >= 7 and decoration == SINGULAR


def test_a_slope_is_projected_on_the_segments_that_have_it(precision):
    system = System([Equation(apply("curve_slope", c, a) - 1)], ["a"])
    (((low, high, _),),) = contract_boxes(system, {"c": CURVE}, precision, [((-5.0, 5.0, CONTINUOUS),)])
    assert 0.3 <= low < 0.3 + 1e-14 and high == 5


@pytest.mark.parametrize(
    ("integrand", "end", "expected"),
    [
        (apply("exp", -(t * t)), 2, mp.sqrt(mp.pi) / 2 * mp.erf(2)),
        (apply("exp", -t) * t, math.inf, 1),
        (apply("log", t), 1, -1),
        (t ** constant(Fraction(-1, 2)), 4, 4),
        (apply("exp", -(10**8) * (t - constant(Fraction(7314, 1000))) ** 2), 10, mp.sqrt(mp.pi) / 10**4),
        (apply("curve_at", c, t), 1, mp.mpf("0.51")),
    ],
)
def test_an_integral_is_enclosed_past_singular_ends_peaks_and_knots(integrand, end, expected, precision):
    low, high, _ = enclose(apply("integral", integrand, t, constant(0), a), precision, a=(end, end), c=CURVE)
    assert low <= expected <= high < low + 1e-9 * abs(expected)


def test_an_integral_across_a_pole_is_not_continuous(precision):
    integral = apply("integral", constant(1) / (t - constant(Fraction(1, 3))), t, constant(0), a)
    assert enclose(integral, precision, a=(1, 1))[2] == SINGULAR


def test_derivatives_of_an_integral_an_average_and_the_logarithm_of_a_product():
    values = {"a": np.float64(0.7), "b": np.float64(1.9)}
    integral = Tape(apply("integral", apply("exp", a * t), t, a, b)).differentiate("a", "b")
    expected = [
        mp.diff(lambda x, y: (mp.exp(x * y) - mp.exp(x * x)) / x, (0.7, 1.9), n) for n in ((1, 0), (0, 1))
    ]
    assert integral.evaluate(values) == pytest.approx(list(map(float, expected)), rel=1e-12)
    # The mean of exp from 0 to a is (e^a − 1)/a, whose slope at 0 is a half.
    mean = apply("average", apply("exp", t), t, constant(0), a, constant(1), constant(1))
    ((low, high, _),) = Tape(mean).differentiate("a").enclose({"a": point(0.0)})
    assert low <= 0.5 <= high < low + 1e-14
    wide = {"a": (1.0, 2.0, CONTINUOUS), "b": (1.0, 100.0, CONTINUOUS)}
    ((low, high, _),) = Tape(apply("log", a * b)).differentiate("a").enclose(wide)
    assert (low, high) == pytest.approx((0.5, 1))
