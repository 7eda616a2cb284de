"""Each interval operation against its contract, with mpmath at 120 digits as the judge."""

import itertools
import math
import random

import mpmath
import numpy as np
import pytest
import sympy as sp
from saltvap_sym.numeric.enclosures import enclosures_with
from saltvap_sym.numeric.intervals import Grade, Interval
from saltvap_sym.numeric.projections import projections_for

from saltvap_sym.sheet.data import PiecewiseLinear
from saltvap_sym.symbolic.functions import curve_at, curve_slope, quadrature
from saltvap_sym.symbolic.lowering import make_tape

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


UNARY = {
    **{name: getattr(mp, name) for name in ("log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos")},
    **{name: getattr(mp, name) for name in ("atan", "asinh", "acosh", "atanh", "sign")},
    **{name: bounded(getattr(mp, name)) for name in ("exp", "sinh", "cosh", "tanh")},
    "neg": lambda x: -x,
    "Abs": abs,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "side": lambda x: mp.mpf(-1 if x < 0 else 1),
    "x_log_x": lambda x: x * mp.log(x) if x else x,
}
BINARY = {
    "add": lambda x, y: mp.fadd(x, y, exact=True),
    "sub": lambda x, y: mp.fsub(x, y, exact=True),
    "mul": lambda x, y: x * y,
    "div": lambda x, y: x / y,
    "pow": power,
}
CASES = [(name, function, 1, ()) for name, function in UNARY.items()]
CASES += [(name, function, 2, ()) for name, function in BINARY.items()]
CASES += [("whole_power", lambda x, n=n: x**n, 1, (n,)) for n in (3, 4, 31)]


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


def as_interval(column, enclosures):
    low, high, _ = zip(*column, strict=True)
    return enclosures.of(Interval(np.array(low, float), np.array(high, float)))


@pytest.mark.parametrize("digits", [16, 40])
@pytest.mark.parametrize(("name", "function", "arity", "literals"), CASES, ids=[case[0] for case in CASES])
def test_an_operation_holds_every_value_and_its_projections_lose_no_point(
    name, function, arity, literals, digits
):
    generator, enclosures = random.Random(name), enclosures_with(digits)
    columns = [spans(generator, 150 * arity) for _ in range(arity)]
    with enclosures.digits.active():
        arguments = [as_interval(column, enclosures) for column in columns]
        result = enclosures.arithmetic.operations[name](*arguments, *literals).spread(len(columns[0]))
        continuous, kept = result.continuous, []
        for row, box in enumerate(zip(*columns, strict=True)):
            for point in itertools.islice(
                itertools.product(*(inside for _, _, inside in box)), 0, None, arity**2 - arity + 1
            ):
                value = real_value(function, *point)
                assert value is not None or not continuous[row] or name == "pow", (box, point)
                if value is not None:
                    assert exactly(result.low[row]) <= value <= exactly(result.high[row]), (box, point)
                    kept.append((row, point))
        rows, points = np.array([row for row, _ in kept]), np.array([point for _, point in kept], float)
        target = enclosures.arithmetic.operations[name](*map(enclosures.point, points.T), *literals)
        for i in range(arity):
            if projection := projections_for(enclosures).table.get((name, i)):
                narrowed = projection(target, *(argument.take(rows) for argument in arguments), *literals)
                lost = ~((narrowed.low <= points[:, i]) & (points[:, i] <= narrowed.high))
                assert not lost.any(), points[lost][0]


@pytest.mark.parametrize(
    ("name", "arguments", "grade"),
    [
        ("log", [(0, 1)], Grade.SINGULAR),
        ("log", [(1e-300, 1)], Grade.CONTINUOUS),
        ("sqrt", [(0, 1)], Grade.CONTINUOUS),
        ("sqrt", [(-1e-300, 1)], Grade.PARTIAL),
        ("reciprocal", [(0, 1)], Grade.SINGULAR),
        ("tan", [(1, 2)], Grade.SINGULAR),
        ("tan", [(-1.5, 1.5)], Grade.CONTINUOUS),
        ("sign", [(-1, 1)], Grade.SINGULAR),
        ("atanh", [(0, 1)], Grade.SINGULAR),
        ("pow", [(-1, 1), (2, 2)], Grade.CONTINUOUS),
        ("pow", [(-1, 1), (2, 3)], Grade.PARTIAL),
        ("pow", [(-1, 1), (0.5, 0.5)], Grade.PARTIAL),
        ("pow", [(0, 1), (-1, -1)], Grade.SINGULAR),
        ("pow", [(0, 1), (0, 1)], Grade.SINGULAR),
    ],
)
def test_poles_jumps_and_edges_are_graded(name, arguments, grade):
    floats = enclosures_with(16)
    with floats.digits.active():
        result = floats.arithmetic.operations[name](
            *(Interval(*np.array(a, float)[:, None]) for a in arguments)
        )
    assert np.all(result.grade == grade)


def over(expr, digits=16, **values):
    enclosures = enclosures_with(digits)
    with enclosures.digits.active():
        spans = {
            name: enclosures.of(Interval(*np.array(value, float)[:, None]))
            if isinstance(value, tuple)
            else value
            for name, value in values.items()
        }
        (result,) = make_tape(expr).run(spans, enclosures.arithmetic)
        return exactly(result.low[0]), exactly(result.high[0]), bool(result.continuous[0])


x, t, c = sp.symbols("x t c")


def test_the_difference_of_two_overflows_has_no_sign():
    assert over(sp.exp(2 * x) - sp.exp(x), x=(800, 800))[:2] == (-mp.inf, mp.inf)
    low, high, _ = over(sp.exp(2 * x) - sp.exp(x), 40, x=(800, 800))
    assert 0 < low <= mp.exp(1600) - mp.exp(800) <= high < low * (1 + mp.mpf(1e-35))


@pytest.mark.parametrize("digits", [16, 40])
def test_constants_and_curves_are_the_decimals_that_were_typed(digits):
    low, high, _ = over(sp.Rational(1, 10) * sp.pi, digits)
    assert low < mp.pi / 10 < high
    curve = PiecewiseLinear([0, 0.1, 0.3, 1], [0, 0.7, 0.2, 0.9])
    low, high, _ = over(curve_at(c, x), digits, c=curve, x=(0.25, 0.25))
    assert low <= mp.mpf("0.325") <= high < low + 1e-14
    low, high, continuous = over(curve_at(c, x), digits, c=curve, x=(0.05, 0.5))
    assert low <= mp.mpf("0.2") < low + 1e-14 and high - 1e-14 < mp.mpf("0.7") <= high and continuous
    low, high, continuous = over(curve_slope(c, x), digits, c=curve, x=(0.05, 0.2))
    assert low <= -2.5 and high >= 7 and not continuous


@pytest.mark.parametrize(
    ("integrand", "end", "expected"),
    [
        (sp.exp(-(t**2)), 2, mp.sqrt(mp.pi) / 2 * mp.erf(2)),
        (sp.log(t), 1, -1),
        (t ** sp.Rational(-1, 2), 4, 4),
        (sp.exp(-(10**8) * (t - sp.Rational(7314, 1000)) ** 2), 10, mp.sqrt(mp.pi) / 10**4),
    ],
)
def test_an_integral_is_enclosed_past_singular_ends_and_narrow_peaks(integrand, end, expected):
    low, high, _ = over(quadrature(integrand, t, 0, x), x=(end, end))
    assert low <= expected <= high < low + 1e-9 * abs(expected)


def test_an_integral_across_a_pole_is_not_continuous():
    assert not over(quadrature(1 / (t - sp.Rational(1, 3)), t, 0, x), x=(1, 1))[2]
