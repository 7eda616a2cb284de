"""The algebra that `complete` rests on, each piece against its contract. mpmath reads the text for itself."""

import random
import re

import mpmath
import pytest
from helpers import model

from saltvap_sym.numeric.kernel.intervals import holds_zero, is_continuous, is_empty, point
from saltvap_sym.planning.branches import split_into_branches
from saltvap_sym.planning.reduction import reduce_to_one_unknown
from saltvap_sym.planning.redundant_constraints import find_redundant_constraints
from saltvap_sym.symbolic.isolate import isolate
from saltvap_sym.symbolic.lowering import make_tape
from saltvap_sym.units.variable import Range

mp = mpmath.mp.clone()
mp.dps = 200
NAMES = vars(mp) | {"ln": mp.log, "mpf": mp.mpf, "choose": lambda test, a, b: a if test else b}
FUNCTIONS = ["ln", "exp", "sqrt", "abs", "atan", "tanh", "cosh", "asin", "log10"]


def read_relations(*formulas):
    return model(*formulas)._problem.planner.relations


def work_out(text, **values):
    """Return the value, or None where it is not a real number."""
    text = re.sub(r"(?<![\w.])\d+\.?\d*", r'mpf("\g<0>")', text.replace("^", "**").replace("if(", "choose("))
    try:
        value = eval(
            text,
            NAMES
            | {name: real(getattr(mp, name)) for name in FUNCTIONS[1:] if name != "abs"}
            | {"ln": real(mp.log)},
            {n: mp.mpf(x) for n, x in values.items()},
        )
    except (ZeroDivisionError, ValueError):
        return None
    return value if isinstance(value, mp.mpf) and abs(value) < 1e100 else None


def real(function):
    def guarded(x):
        if abs(x) > 1e4 or not isinstance(value := function(x), mp.mpf):
            raise ValueError
        return value

    return guarded


def draw_expression(generator, depth, leaves):
    if depth == 0:
        return generator.choice(leaves)
    a, b = draw_expression(generator, depth - 1, leaves), generator.choice([*leaves[1:], "1.5", "2"])
    forms = [f"({a} {generator.choice('+-*/')} {b})", f"({b} {generator.choice('-/')} {a})"]
    return generator.choice(
        [*forms, f"{generator.choice(FUNCTIONS)}({a})", f"({a})^{generator.choice('23')}"]
    )


def draw_states(seed, leaves, depth=3):
    """Yield expressions in x, each with values at which it is real, and an interval around its value."""
    generator = random.Random(seed)
    for _ in range(60):
        text = f"{draw_expression(generator, depth, leaves)} + 0*x*a"
        values = {"x": generator.randint(-40, 40) / 16, "a": generator.randint(1, 40) / 16}
        # mpmath takes ln(0) as −∞, and goes on to a finite value.
        if "(x - x)" not in text and (value := work_out(text, **values)) is not None:
            slack = 1e-15 * abs(float(value))
            yield (
                text,
                {name: point(x) for name, x in values.items()}
                | {"y": (float(value) - slack, float(value) + slack, 3)},
            )


def test_a_lowered_formula_has_its_value(precision):
    states = list(draw_states(0, ["x", "x", "a"], 4))
    for text, state in states:
        (relation,) = read_relations(f"y = {text}")
        assert holds_zero(make_tape(relation.written).enclose(state, precision)[0]), text
    assert len(states) > 25


@pytest.mark.parametrize(("text", "x"), [("x/x", 0), ("0*ln(x)", -1), ("sqrt(x)^2", -1), ("exp(ln(x))", -1)])
def test_a_lowered_formula_is_undefined_where_it_is_as_written(text, x, precision):
    (relation,) = read_relations(f"y = {text}")
    assert is_empty(
        make_tape(relation.written).enclose({"x": point(float(x)), "y": point(0.0)}, precision)[0]
    )


def test_every_root_is_a_branch_unless_a_pivot_vanishes(precision):
    isolated = 0
    for text, state in [*draw_states(1, ["x", "a"]), *draw_states(2, ["x", "x", "a"], 2)]:
        (relation,) = read_relations(f"y = {text}")
        if found := isolate(relation.residual, "x"):
            pivots = (make_tape(*pivot).enclose(state, precision) for pivot in found.pivots)
            if not any(all(is_empty(member) or holds_zero(member) for member in pivot) for pivot in pivots):
                branches = make_tape(*found.branches).enclose(state, precision)
                assert any(low <= state["x"][0] <= high for low, high, _ in branches), text
                isolated += 1
    assert isolated > 25


@pytest.mark.parametrize(
    ("text", "at"),
    [
        ("sin(x)/x", 0),
        ("(1 - (1 + x)*exp(-x))/x^2", 0),
        ("(x^3 - a^3)/(x - a)", 1.5),
        ("(x - a)/ln(x/a)", 1.5),
        ("1/x - 1/(exp(x) - 1)", 0),
        ("x*ln(x/a)", 0),
        ("ln(1 + sqrt(x))/sqrt(x)", 0),
    ],
)
def test_a_removed_singularity_has_the_limit_there_and_the_value_elsewhere(text, at, precision):
    (relation,) = read_relations(f"0 = {text} + 0*a")
    for x in (at, at + 2.0**-30, at + 0.75):
        expected = -work_out(text, x=mp.mpf(x) + mp.mpf(10) ** -60, a=1.5)
        value = make_tape(relation.continuous).enclose({"x": point(float(x)), "a": point(1.5)}, precision)[0]
        assert is_continuous(value) and float(value[0]) - 1e-15 <= expected <= float(value[1]) + 1e-15
        assert value[1] - value[0] < 1e-4


@pytest.mark.parametrize("text", ["max(x, a, 1)", "if(x <= a, x^2, min(3*x, 5))", "if(x = a, 7, x)"])
def test_each_point_belongs_to_just_one_branch(text, precision):
    branches = split_into_branches(read_relations(f"y = {text}"), ["x"])
    for x in (-1.0, 1.0, 1.25, 1.5, 1.625, 4.0):
        state = {"x": point(x), "a": point(1.5), "y": point(0.0)}
        values = [
            make_tape(relation.written).enclose(state, precision)[0]
            for (relation,), excluded in branches
            if not any(map(holds_zero, make_tape(*excluded).enclose(state, precision)))
        ]
        (value,) = (value for value in values if not is_empty(value))
        assert -float(value[0]) == pytest.approx(float(work_out(text.replace("x = a", "x == a"), x=x, a=1.5)))


@pytest.mark.parametrize(
    "text",
    [
        "1/(x - 1) + 1/(x + a) + x^3",
        "exp(2*x) - 3*exp(x) + a*x",
        "x^2*exp(a/x)/(exp(a/x) - 1)^2",
        "x*(1/x + a) - (x - a)",
        "(x/(2*x + a))^2 + a/(a + x) - (a - x) + a",
    ],
)
@pytest.mark.parametrize("unknowns", [["x"], ["x", "a"]])
def test_a_redundant_constraint_is_zero_at_every_root(text, unknowns, precision):
    relations = read_relations(f"y = {text}", f"z = 2*({text}) + x")[: len(unknowns)]
    forms = find_redundant_constraints(relations, unknowns)
    assert forms
    for x, a in ((0.5, 0.25), (-2.0, 3.0), (4.0, -1.5)):
        y = float(work_out(text, x=x, a=a))
        state = {"x": point(x), "a": point(a), "y": (y - 1e-12, y + 1e-12, 3)}
        state["z"] = (2 * y + x - 1e-11, 2 * y + x + 1e-11, 3)
        assert all(map(holds_zero, make_tape(*forms).enclose(state, precision)))


def test_the_one_equation_of_a_reduced_block_holds_at_its_roots(precision):
    # Both (1, 0, 1) and (2, ln 2, 8) satisfy the three.
    relations = read_relations("exp(v) = u", "w = u*exp(2*v)", "ln(w) - 3*v + u^2 - 3*u + 2 = 0")
    (one, torn), *others = reduce_to_one_unknown(relations, dict.fromkeys("uvw", Range()))
    assert {torn, *(name for _, name in others)} == set("uvw")
    for root in ({"u": 1.0, "v": 0.0, "w": 1.0}, {"u": 2.0, "v": float(mp.log(2)), "w": 8.0}):
        near = {torn: (root[torn] - 1e-15, root[torn] + 1e-15, 3)}
        assert holds_zero(make_tape(one.continuous).enclose(near, precision)[0])
    assert not holds_zero(make_tape(one.continuous).enclose({torn: point(0.5)}, precision)[0])
