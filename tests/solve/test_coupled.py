"""Blocks of several unknowns. Expected values are from SciPy or mpmath here in the test, or by hand."""

import math
import random

import mpmath
import numpy as np
import pytest
from helpers import close, first, model, roots
from scipy.optimize import brentq, fsolve

import saltvap_sym as sv
from saltvap_sym.solve.effort import watched_by

POSITIVE, FRACTION = (0, math.inf), (0, 1)
ACID = ("H*A/HA = Ka", "H*OH = 1e-14", "A + OH = H", "HA + A = C")
SPECIES = dict.fromkeys(["H", "OH", "A", "HA"], POSITIVE)
CARBONATE = (
    "log10(g1) = -0.509*(sqrt(I)/(1 + sqrt(I)) - 0.3*I)",
    "g2 = g1^4",
    "g1^2*H*OH = 1e-14",
    "g1^2*H*HCO3 = K1*CO2",
    "g2*H*CO3 = 4.7e-11*HCO3",
    "CO2 + HCO3 + CO3 = C",
    "Na + H = HCO3 + 2*CO3 + OH",
    "2*I = Na + H + HCO3 + 4*CO3 + OH",
)
CARBONATE_SPECIES = dict.fromkeys(["H", "OH", "CO2", "HCO3", "CO3", "I", "g1", "g2"], FRACTION)
ENDLESS = ("sin(x*y) + x/7 = 0.3", "x^3 + y^3 + cos(4*x*y) = 20*y")


def points(result, *names):
    return np.array([roots(result, name) for name in names]).T


def carbonate_ph(sodium, K1=4.4e-7, total=0.01):
    """By successive substitution on the ionic strength, with a bracketed root for each."""
    strength = sodium
    for _ in range(40):
        g = 10 ** (-0.509 * (strength**0.5 / (1 + strength**0.5) - 0.3 * strength))

        def ions(pH, g=g):
            H = 10**-pH
            first, second = K1 / (g * g * H), 4.7e-11 / (g**4 * H)
            acid = total / (1 + first + first * second)
            return H, acid * first, acid * first * second, 1e-14 / (g * g * H)

        pH = brentq(lambda pH: sodium + np.dot([1, -1, -2, -1], ions(pH)), 1, 14, xtol=1e-14)
        strength = (sodium + np.dot([1, 1, 4, 1], ions(pH))) / 2
    return pH


def test_a_root_at_which_a_pivot_vanishes():
    system = model("x*(s - 2) = 0", "s + x + x*p = 10", "p + p*s = 1 + x", x=(0, 100), s=(0, 100), p=(0, 100))
    result = system.solve({}, ["x", "s", "p"])
    x = 2 * 7**0.5 - 2
    assert points(result, "x", "s", "p") == close(np.array([(0, 10, 1 / 11), (x, 2, (1 + x) / 3)]))
    assert result.complete


def test_a_root_on_the_bounds():
    epidemic = model(
        "I*(0.5*S - 0.2) = 0", "0.1*(1 - S) = 0.5*S*I", "S + I + R = 1", S=FRACTION, I=FRACTION, R=FRACTION
    )
    result = epidemic.solve({}, ["S", "I", "R"])
    assert points(result, "S", "I", "R") == close(np.array([(0.4, 0.3, 0.3), (1, 0, 0)])) and result.complete


def test_every_root_of_a_polynomial_system():
    formulas = (
        "y^2*z + 2*x*y*t - 2*x - z = 0",
        "-x^3*z + 4*x*y^2*z + 4*x^2*y*t + 2*y^3*t + 4*x^2 - 10*y^2 + 4*x*z - 10*y*t + 2 = 0",
        "2*y*z*t + x*t^2 - x - 2*z = 0",
        "-x*z^3 + 4*y*z^2*t + 4*x*z*t^2 + 2*y*t^3 + 4*x*z + 4*z^2 - 10*y*t - 10*t^2 + 2 = 0",
    )
    result = model(*formulas, **dict.fromkeys("xyzt", (-10, 10))).solve({}, list("xyzt"))
    function = eval("lambda x, y, z, t: [" + ", ".join(f.replace("^", "**")[:-4] for f in formulas) + "]")
    starts = np.random.default_rng(0).normal(0, 2.5, (400, 4))
    found = [
        x
        for x, _, status, _ in (fsolve(lambda v: function(*v), s, full_output=True) for s in starts)
        if status == 1
    ]
    listed = points(result, *"xyzt")
    assert len(listed) >= 14 and abs(np.array(function(*listed.T))).max() < 1e-9
    assert all(abs(listed - x).max(axis=1).min() < 1e-4 for x in found if abs(x).max() < 10)


def test_a_strong_acid_at_high_dilution():
    result = model(*ACID, **SPECIES).solve({"Ka": 1e6, "C": 1e-9})
    assert (
        points(result, "H", "HA") == close(np.array([(1.005012499922e-7, 1.005012499922e-22)]))
        and result.complete
    )


def test_the_order_and_names_of_the_equations_do_not_matter():
    expected = 10 ** -carbonate_ph(0.012)
    for seed in range(3):
        formulas = random.Random(seed).sample(CARBONATE, len(CARBONATE))
        renamed = [formula.replace("g1^", f"z{seed}^").replace("(g1)", f"(z{seed})") for formula in formulas]
        result = model(*renamed, **CARBONATE_SPECIES, **{f"z{seed}": FRACTION}).solve(
            {"Na": 0.012, "C": 0.01, "K1": 4.4e-7}, "H"
        )
        assert roots(result, "H") == close([expected], 1e-10) and result.complete and not result.warnings


def test_arrays_uncertainty_and_fits_go_through_a_block():
    carbonate, sodium = model(*CARBONATE, **CARBONATE_SPECIES), np.linspace(0.002, 0.018, 400)
    rows = carbonate.solve({"Na": sodium, "C": 0.01, "K1": 4.4e-7}, "H")
    expected = np.array([10 ** -carbonate_ph(x) for x in sodium[::57]])
    np.testing.assert_allclose(first(rows, "H")[::57], expected, 1e-10)
    assert rows.complete and not rows.warnings

    slope = (10 ** -carbonate_ph(0.005001) - 10 ** -carbonate_ph(0.004999)) / 2e-6
    uncertain = carbonate.solve({"Na": "0.005+-1e-5", "C": 0.01, "K1": 4.4e-7}, "H")
    assert uncertain.uncertainty("H").magnitude == close(abs(slope) * 1e-5, 1e-5)

    data = {"Na": sodium[::57][:4], "H": expected[:4]}
    fitted = sv.fit(carbonate, data, "K1", {"C": 0.01, "K1": 1e-7}, minimise="H")
    assert fitted["K1"].magnitude == close(4.4e-7, 1e-7)


def bratu(count, load=1):
    names = ["0", *(f"x{i}" for i in range(1, count + 1)), "0"]
    formulas = [
        f"{a} - 2*{b} + {c} + {load}*exp({b})/{count + 1}^2 = 0"
        for a, b, c in zip(names, names[1:], names[2:], strict=False)
    ]
    return model(*formulas, **dict.fromkeys(names[1:-1], (0, 20)))


def test_both_solutions_of_a_boundary_value_problem():
    result = bratu(10).solve({}, "x5")
    assert roots(result, "x5") == close([0.139467339168, 4.025656727966]) and result.complete


def test_a_sparse_block_of_500_unknowns_gives_a_root():
    theta = mpmath.findroot(lambda t: t - mpmath.sqrt(2) * mpmath.cosh(t / 4), 1.5)
    peak = float(2 * mpmath.log(mpmath.cosh(theta / 4)))
    assert first(bratu(499).solve({}, "x250", effort=0.1), "x250") == close(peak, 1e-5)


def test_two_solids_fix_the_state_through_a_dozen_intermediates():
    formulas = (
        "A = 0.3915 + 7e-4*(T - 298.15)",
        "b0 = 0.02 + 730*(1/T - 1/298.15) + 4.7*ln(T/298.15) - 0.0079*(T - 298.15)",
        "b1 = 1.1 - 420*(1/T - 1/298.15) - 1.3*ln(T/298.15)",
        "I = 3*m",
        "s = sqrt(I)",
        "phi = 1 - 2*A*s/(1 + 1.2*s) + 4/3*m*(b0 + b1*exp(-2*s))",
        "lng = -2*A*(s/(1 + 1.2*s) + ln(1 + 1.2*s)/0.6)"
        " + 4/3*m*(2*b0 + b1/(2*I)*(1 - (1 + 2*s - 2*I)*exp(-2*s)))",
        "ln(a_w) = -0.018015*I*phi",
        "ln(4) + 3*ln(m) + 3*lng + 10*ln(a_w) = -2.83 - 9500*(1/T - 1/298.15)",
        "ln(4) + 3*ln(m) + 3*lng = -1.5 + 300*(1/T - 1/298.15)",
    )

    def saturation(T, m):
        values = vars(mpmath) | {"T": T, "m": m}
        for formula in formulas[:7]:
            exec(formula, values)
        values["a_w"] = mpmath.exp(-0.018015 * values["I"] * values["phi"])
        return [eval("{} - ({})".format(*formula.split("=")), values) for formula in formulas[8:]]

    result = model(*formulas, T=(263, 383), m=(0, 8), a_w=FRACTION).solve({}, ["T", "m"])
    expected = [float(x) for x in mpmath.findroot(saturation, (300, 3))]
    assert points(result, "T", "m") == close(np.array([expected]), 1e-10) and result.complete


def test_a_flash_with_recycle():
    formulas = ["R = 0.6*L", "F + R = V + L", "xA + xB = 1", "yA + yB = 1", "yA = 3*xA", "yB = 0.25*xB"]
    formulas += ["0.5*F + R*xA = V*yA + L*xA", "0.5*F + R*xB = V*yB + L*xB"]
    fractions = dict.fromkeys(["xA", "xB", "yA", "yB"], FRACTION)
    result = model(*formulas, **fractions, V=POSITIVE, L=POSITIVE, R=POSITIVE).solve({"F": 120}, ["V", "L"])
    # x_A = 3/11 and y_A = 9/11, so the lever rule gives V = 50 and a net liquid of 70.
    assert points(result, "V", "L") == close(np.array([(50, 175)])) and result.complete


def test_a_linear_block_needs_no_bounds():
    result = model("2*x + 3*y + z*a = 1", "x - y + 4*z = 2", "5*x + y*a - z = 3").solve({"a": 7}, list("xyz"))
    assert points(result, *"xyz")[0] == close(np.linalg.solve([[2, 3, 7], [1, -1, 4], [5, 7, -1]], [1, 2, 3]))
    assert result.complete


def test_an_unfinished_proof_says_where_and_what_would_settle_it():
    system = model(*ENDLESS, x=(-9, 9), y=(-9, 9))
    short = system.solve({}, ["x", "y"], effort=0.00001)
    assert (
        not short.complete
        and "x from" in short.undecided[0]
        and "--effort 0.0001" in str(short).replace("\n", " ")
    )
    assert short.to_dict()["undecided"] == short.undecided
    full = system.solve({}, ["x", "y"])
    assert full.complete and not full.undecided and "undecided" not in full.to_dict()
    assert all(
        abs(points(full, "x", "y") - root).max(axis=1).min() < 1e-9 for root in points(short, "x", "y")
    )


def test_a_guess_adds_a_root_that_a_search_cannot_reach_and_hides_none():
    wave = model("sin(x) = y")
    plain, guided = (wave.solve({"y": 0.5}, "x", guess=guess) for guess in (None, {"x": 1e6 * math.pi + 0.4}))
    assert close(1e6 * math.pi + math.pi / 6) in roots(guided, "x")
    assert all(close(x) in roots(guided, "x") for x in roots(plain, "x"))
    assert roots(model("x^3 - 3*x = y").solve({"y": 0}, "x", guess={"x": 2}), "x") == close(
        [-(3**0.5), 0, 3**0.5]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--effort 0", "above 0"),
        ("--effort nan", "above 0"),
        ("--guess t=300K", "did you mean T"),
        ("--guess T=300", "needs a unit"),
        ("--guess T=-3K", "outside its bounds"),
    ],
)
def test_a_bad_guess_or_effort_is_refused(saltvap, options, message):
    ran = saltvap(f"solve water:saturation p_sat=1atm --find T {options}")
    assert ran.status == 2 and message in ran.err


def test_a_long_search_reports_its_progress():
    shares = []
    with watched_by(lambda share, text: shares.append(share)):
        model("sin(9*x*y) = x/7", "sin(7*x) + cos(4*x*y) = y/9", x=(-5, 5), y=(-5, 5)).solve({}, effort=0.02)
    assert shares == sorted(shares) and 0 < shares[0] < shares[-1] <= 1


def test_what_cannot_be_reached_is_told_within_the_conditions(saltvap):
    ran = saltvap('solve water:density "rho=1001 kg/m3" --find T:°C')
    assert ran.status == 1 and "at most 999.972 kg/m3" in ran.err and "-130" not in ran.err


@pytest.mark.parametrize("rows", [3, 100, 9_000])
def test_rows_with_none_one_or_several_roots_are_as_when_solved_alone(rows):
    cubic = model("x^3 - 3*x + exp(x/9) = y", x=(-2.1, 2.1))
    y = np.linspace(-4, 5, rows)
    together = cubic.solve({"y": y}, "x")
    for i in np.linspace(0, rows - 1, 12).astype(int):
        listed = [
            x for x in (solution["x"].magnitude[i] for solution in together.solutions) if not np.isnan(x)
        ]
        try:
            assert listed == close(roots(cubic.solve({"y": y[i]}, "x"), "x"))
        except sv.NoSolutionError:
            assert not listed and together.status[i].startswith("no solution")
    assert together.complete


def test_a_double_root_on_a_bound_is_listed_once():
    competition = model("x*(1 - x - a*y) = 0", "y*(1 - y - b*x) = 0", x=(0, 10), y=(0, 10))
    result = competition.solve({"a": 1, "b": 0.5}, ["x", "y"])
    assert points(result, "x", "y").tolist() == [[0, 0], [0, 1], [1, 0]]


def test_many_rows_that_stay_undecided_keep_the_warning_of_one():
    # The second root is nearer to 1 than any float.
    edge = model("ln(1 - x) + 200*x = y", x=(0, 1))
    y = np.linspace(1, 20, 400)
    together, alone = edge.solve({"y": y}, "x"), edge.solve({"y": y[-1]}, "x")
    assert not together.complete and not alone.complete
    assert set(together.status) == {f"warning: {alone.warnings[0]}"}
    assert first(together, "x")[-1] == close(first(alone, "x"))


def test_an_unknown_that_cancels_from_one_equation_is_found_from_the_others():
    formulas = ["ln(1 + x + z) + y = y", "tanh(y - 1)*(x + 3) = 0", "tanh(z - 2*x)*(x + 4) = 0"]
    result = model(*formulas, x=(-1, 1), y=(-2, 2), z=(-1, 1)).solve({}, ["x", "y", "z"])
    assert points(result, "x", "y", "z").tolist() == [[0, 1, 0]]


@pytest.mark.parametrize(
    ("formulas", "start"),
    [
        # Floats underflow all around the triple root at the origin.
        (["u^2*v - 2*u - 3*v^3 = 0", "u^3 + 5*u*v = 0"], (3, -2)),
        # The first box has a root at its centre, and overflows at its corners.
        (["u*v^2 + 2*u*v - 3*v^2 + v = 0", "u^2 - u^2*v + 2*v^3 + 2*v^2 = 0"], (5.5, -4.8)),
    ],
)
def test_a_singular_root_at_the_origin_is_listed_once_and_hides_no_other(formulas, start):
    function = eval(f"lambda u, v: [{', '.join(formula.replace('^', '**')[:-4] for formula in formulas)}]")
    expected = [(0, 0), tuple(map(float, mpmath.findroot(function, start)))]
    assert points(model(*formulas).solve({}, ["u", "v"], effort=0.05), "u", "v") == close(np.array(expected))


def test_mole_fractions_are_enclosed_where_both_amounts_vanish():
    fractions = model(
        "a = 0.2/(1 + 3^(2*b^2/(2*a + b)^2))", "b = 0.8/(1 + 3^(a^2/(a + b)^2))", a=FRACTION, b=FRACTION
    )
    expected = mpmath.findroot(
        lambda a, b: [
            a - 0.2 / (1 + 3 ** (2 * b**2 / (2 * a + b) ** 2)),
            b - 0.8 / (1 + 3 ** (a**2 / (a + b) ** 2)),
        ],
        (0.03, 0.4),
    )
    result = fractions.solve({}, ["a", "b"])
    assert points(result, "a", "b") == close(np.array([list(map(float, expected))])) and result.complete
