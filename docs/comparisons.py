"""The page on which the shipped sheets judge each other, and its picture. docs/build.py runs it."""

from functools import cache
from itertools import product

import numpy as np

import saltvap_sym as sv
from saltvap_sym.document import Grid, Heading, Paragraph

M_W, M_KCL = 0.01801528, 0.074551  # kg/mol
PAIRS = {"mirabilite-thenardite": (10, 0, (15, 20, 25, 30)), "epsomite-hexahydrite": (7, 6, (25, 35, 45))}
HUMIDITIES = {"halite": "NaCl", "sylvite": "KCl", "arcanite": "K2SO4", "bischofite": "MgCl2"}
_STEP = 1e-5  # mol/kg, for a tangent


def first(reference, case, find, **values):
    return sv.load(reference).solve(values, find, case).solutions[0][find.partition(":")[0]].magnitude


def saturated(mineral, find, t):
    return first("pitzer:saturated", mineral, find, T=(t, "°C"))


def against_others():
    """For each comparison its label, its temperatures in °C, Pitzer's values and the other sheet's."""
    t = np.linspace(37, 71, 4)
    theirs = first("maggiolo2011:activity_fit", None, "a_w", T=(t, "°C"))
    yield "a_w over saturated K2SO4; Maggiolo", t, saturated("arcanite", "a_w", t), theirs
    t = np.linspace(0, 100, 6)
    m = saturated("sylvite", "m", t)
    theirs = first("bogacz2016:concentration", None, "w", T_s=(t, "°C"))
    yield "solubility of KCl, as w; bogacz2016", t, m * M_KCL / (1 + m * M_KCL), theirs
    for mineral, salt in HUMIDITIES.items():
        t = np.linspace(5, 50, 4)
        theirs = first("greenspan1977", salt, "RH:1", T=(t, "°C"))
        yield f"a_w over saturated {salt}; Greenspan", t, saturated(mineral, "a_w", t), theirs


def approximations(pair, t):
    """The exact molalities of the two saturated solutions, and each of Pedersen's estimates of the second."""
    (stable, other), (m, n, _), T = pair.split("-"), PAIRS[pair], (t, "°C")
    b_m, b_n = (saturated(mineral, "m", t) for mineral in (stable, other))
    b = np.geomspace(0.95 * b_m, 1.05 * b_n, 30)
    a_w = first(
        "pitzer", stable, "a_w", T=T, m=(np.append(b, [b_m - _STEP, b_m, b_m + _STEP, b_n]), "mol/kg")
    )
    known = {"m": m, "n": n, "b_m": (b_m, "mol/kg"), "T": T}
    RH_mn = first("pitzer:hydrate_pair", pair, "a_w", T=T)
    tangent = ((np.array([b_m - _STEP, b_m + _STEP]), "mol/kg"), (a_w[[-4, -2]], ""))
    curve = ((b, "mol/kg"), (a_w[:-4], ""))
    estimates = {
        "tangent": first(
            "pedersen1949:tangent_molal", None, "b_n", RH_mn=(RH_mn, ""), RH_of_b=tangent, **known
        ),
        "chord": first(
            "pedersen1949:chord,measures",
            None,
            "b_n",
            RH_mn=(RH_mn, ""),
            RH_m=(a_w[-3], ""),
            RH_n=(a_w[-1], ""),
            **known,
        ),
        "integral": first(
            "pedersen1949:integral_molal", None, "b_n", RH_mn=(RH_mn, ""), RH_of_b=curve, **known
        ),
    }
    return mole_fraction(b_m), mole_fraction(b_n), {name: mole_fraction(b) for name, b in estimates.items()}


def mole_fraction(molality):
    return molality * M_W / (1 + molality * M_W)


def percent(ours, theirs):
    return 100 * (ours / theirs - 1)


@cache
def worked_out():
    return list(against_others()), {
        (pair, t): approximations(pair, t) for pair in PAIRS for t in PAIRS[pair][2]
    }


def page(others, pairs):
    yield Heading("The sheets compared", 1)
    yield Heading("Pitzer's model beside the measured sheets")
    rows = []
    for label, t, ours, theirs in others:
        gaps = percent(ours, theirs)
        rows.append([*label.split("; "), f"{t[0]:g} to {t[-1]:g}", f"{gaps.min():+.2f} to {gaps.max():+.2f}"])
    yield Grid(["quantity", "beside", "°C", "Pitzer's value is higher by, %"], rows)
    yield Heading("Pedersen's approximations beside the exact answer")
    yield Paragraph(
        "Pitzer's model gives both saturated solutions and the humidity over the pair, so it is an exact "
        "test of Pedersen's relations. Each is given the stable solution and that humidity, and asked for "
        "the mole fraction x_n of the metastable one. The chord is also given the humidity over that one."
    )
    rows = [
        [
            pair,
            str(t),
            f"{x_n:.5f}",
            f"{x_n / x_m:.2f}",
            *(f"{percent(x, x_n):+z.1f}" for x in estimates.values()),
        ]
        for (pair, t), (x_m, x_n, estimates) in pairs.items()
    ]
    yield Grid(
        ["pair", "°C", "exact x_n", "x_n/x_m", "tangent, error %", "chord, error %", "integral, error %"],
        rows,
    )
    yield Paragraph("What this shows is in the notes of each sheet, and is a warning where it applies.")


def draw(others, pairs, path):
    from matplotlib.figure import Figure

    figure = Figure((11, 5), layout="constrained")
    left, right = figure.subplots(1, 2)
    for label, t, ours, theirs in others:
        left.plot(t, percent(ours, theirs), marker="o", label=label.replace("over saturated", "over"))
    left.set(
        xlabel="temperature [°C]",
        ylabel="Pitzer's value is higher by [%]",
        title="Beside the measured sheets",
    )
    for (pair, style), (colour, name) in product(
        zip(PAIRS, ("o-", "s--"), strict=True), enumerate(("tangent", "chord", "integral"))
    ):
        points = [(x_n / x_m, percent(e[name], x_n)) for (p, _), (x_m, x_n, e) in pairs.items() if p == pair]
        right.plot(*zip(*points, strict=True), style, color=f"C{colour}", label=f"{name}, {pair}")
    right.set(xlabel="$x_n/x_m$", ylabel="error in $x_n$ [%]", title="Pedersen's approximations")
    for panel in (left, right):
        panel.axhline(0, color="#555555", linewidth=0.8)
        panel.grid(alpha=0.25)
        panel.legend(fontsize=8, frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.15))
    figure.savefig(path, dpi=110)
