"""The calculators that are recalculated: one of each kind of model, and those of the shipped models.

Each is exported once in a run, whichever tests and workers ask for it.
"""

import os
from contextlib import suppress
from typing import NamedTuple

from states import STATES

import saltvap_sym as sv

BATCH_ROWS = 3


class Kind(NamedTuple):
    """`sheet` is a shipped model, or the text of a sheet. A span over decades is drawn on that scale."""

    sheet: str
    spans: dict
    find: list
    cases: tuple = (None,)

    def model(self, folder):
        if "=" not in self.sheet:
            return sv.load(self.sheet)
        (folder / "sheet.toml").write_text(f"format = 1\n{self.sheet}", "utf-8")
        return sv.load(folder / "sheet.toml")

    def answer(self, model, numbers, find, case):
        result = model.solve(attach_units(model, numbers), find, case)
        return [result[name].magnitude for name in find]

    def drawn(self, share):
        """`share` gives a number from 0 to 1 at each call."""
        return {
            name: low * (high / low) ** share() if 0 < 100 * low <= high else low + (high - low) * share()
            for name, (low, high) in self.spans.items()
        }


def attach_units(model, numbers):
    return {name: number * model.units[name] for name, number in numbers.items()}


def sheet(formulas, more="", **bounds):
    variables = "".join(f"{name} = {{ bounds = {span} }}\n" for name, span in bounds.items())
    equations = "".join(f"e{i}.formula = '{formula}'\n" for i, formula in enumerate(formulas, 1))
    return f"[variables]\n{variables}[equations]\n{equations}{more}"


ANY, POSITIVE, SHARE = "[-inf, inf]", "[0, inf]", "[0, 1]"
_DAVIES = "-0.509*{}*(sqrt(I)/(1 + sqrt(I)) - 0.3*I)"
_CARBONATE = [
    "g1*OH*g1*H = 1e-14",
    "g1*HCO3 = 2.13796e10*g1*H*g2*CO3",
    "CO2 = 4.7863e16*(g1*H)^2*g2*CO3",
    "CO3 + HCO3 + CO2 = total",
    "H + Na = 2*CO3 + OH + HCO3",
]
_SPECIES = dict.fromkeys(["total", "Na", "H", "OH", "CO3", "HCO3", "CO2"], SHARE)
_CURVE = """
[curves.c]
x = 't'
y = 'y'
table = 'points'
[tables.points]
csv = '''
t, y
0, 1
1, 3
2.5, 2
4, 5
'''"""
TERMS = """
[tables.terms]
csv = '''
n, J
2.5, 0
0.75, 1
0.125, 3
'''"""

KINDS = {
    "ideal carbonate": Kind(
        sheet([f.replace("g1*", "").replace("g2*", "") for f in _CARBONATE], **_SPECIES),
        {"total": (1e-5, 0.1), "Na": (1e-5, 0.2)},
        ["H", "CO3"],
    ),
    "carbonate with Davies": Kind(
        sheet(
            [
                *_CARBONATE,
                "I = 0.5*(H + 4*CO3 + Na + OH + HCO3)",
                f"log10(g1) = {_DAVIES.format(1)}",
                f"log10(g2) = {_DAVIES.format(4)}",
            ],
            **_SPECIES,
            **dict.fromkeys(["I", "g1", "g2"], SHARE),
        ),
        {"total": (1e-5, 0.1), "Na": (1e-5, 0.2)},
        ["H", "CO3", "g2"],
    ),
    "two tangled": Kind(
        sheet(["x*exp(x) + y*exp(y) = a", "x + sin(x) = y^3 + sinh(y) + b"], x="[-0.5, 9]", y="[-0.5, 9]", a=ANY, b=ANY),
        {"a": (2, 30), "b": (-0.5, 0.5)},
        ["x", "y"],
    ),
    "linear": Kind(
        sheet(
            [" + ".join(f"{(i * j) % 7 + 9 * (i == j)}*x{j}" for j in range(1, 9)) + f" = a^{i % 3} + b" for i in range(1, 9)],
            a=POSITIVE,
            b=ANY,
            **{f"x{j}": ANY for j in range(1, 9)},
        ),
        {"a": (1, 3), "b": (1, 5)},
        ["x1", "x8"],
    ),
    "choices": Kind(
        sheet(["y = if(x < a, x^3, a^3 + ln(1 + x - a)) + min(x, 2*a) + max(erf(x), 0.5)"], x="[-9, 9]", a="[0.1, 4]", y=ANY),
        {"x": (-2, 5), "a": (0.5, 2)},
        ["y"],
    ),
    "a function and a slope": Kind(
        sheet(["u = f(x)", "y = derivative(u, x, e1) + f(a)"], "[functions]\n'f(z)' = 'exp(z) + z^2'", x=ANY, a=POSITIVE, u=ANY, y=ANY),
        {"x": (-2, 2), "a": (0.5, 2)},
        ["y"],
    ),
    "a sum": Kind(sheet(["y = a*sum(n*x^J, terms)"], TERMS, x=POSITIVE, a=ANY, y=ANY), {"x": (0.1, 5), "a": (1, 2)}, ["y"]),
    "quadrature": Kind(
        sheet(["y = integral(exp(-t^2/9) + abs(t - a)/sqrt(t), t, 0, x)"], t=ANY, x=POSITIVE, a=POSITIVE, y=ANY),
        {"x": (0.5, 12), "a": (0.1, 0.4)},
        ["y"],
    ),
    "to infinity": Kind(
        sheet(["y = integral(t^2*exp(-a*t^2), t, 0, inf)"], t=ANY, a=POSITIVE, y=POSITIVE), {"a": (1e-3, 1e3)}, ["y"]
    ),
    "over a curve": Kind(
        sheet(["z = integral(exp(-a*c(t)), t, 0.5, x)"], _CURVE, t=ANY, y=ANY, x="[0.5, 4]", a="[0, 2]", z=ANY),
        {"x": (1, 4), "a": (0.1, 1)},
        ["z"],
    ),
    "a log mean": Kind(
        sheet(["y = (a - b)/ln(a/b)"], a=POSITIVE, b=POSITIVE, y=POSITIVE), {"a": (5, 5.00001), "b": (5, 5.00001)}, ["y"]
    ),
    "many branches": Kind(
        sheet([f"x{i + 1}^2 + x{i + 1} = x{i} + 1" for i in range(7)], **{f"x{i}": POSITIVE for i in range(8)}),
        {"x0": (0.5, 90)},
        ["x7"],
    ),
    "a solution": Kind("pitzer:solution", {"T": (290, 310), "m": (0.01, 2)}, ["a_w", "gamma"], ("NaCl", "MgSO4", "CaCl2")),
    "a solubility": Kind("pitzer:saturated", {"T": (275, 303)}, ["m", "a_w"], ("halite", "mirabilite", "bischofite")),
    "two salts": Kind("pitzer:two_salts", {"T": (273.2, 373)}, ["m_1", "m_2", "a_w"], ("halite-sylvite",)),
    "a transition": Kind("pitzer:transition", {}, ["T", "m"], ("mirabilite-thenardite", "epsomite-hexahydrite")),
}  # fmt: skip

# The model, and which of its results the calculator is made for.
WANTED = {
    "pedersen1949:dilute": "p_mn",
    "pedersen1949:chord": "p_mn",
    "pedersen1949:tangent": "p_mn",
    "pedersen1949:rough": "p_mn",
    "pedersen1949:integral": "p_mn",
    "pedersen1949:polymorph_tangent": "p_mn_prime",
    "maggiolo2011:pressure": "P_w",
    "maggiolo2011:activity": "a_w",
    "bogacz2016:saturation": "T_s",
    "lee1998:patil": "P",
    "lee1998:boiling": "dT_b",
    "water:saturation": "p_sat",
    "water:density": "rho",
    "greenspan1977:humidity": "RH",
    "composition:convert": "c",
}


def ask(reference, numbers, name):
    model, (case, _) = sv.load(reference), STATES[reference]
    cleared = dict.fromkeys(model.units) if reference.startswith("pedersen") else {}
    values = cleared | {key: number * model.units[key] for key, number in numbers.items() if key != name}
    return model, values, name, case


def answers(reference, numbers, name):
    model, *question = ask(reference, numbers, name)
    return [solution[name].magnitude for solution in model.solve(*question).solutions]


def state(reference, shares):
    spans, wanted = STATES[reference][1].items(), WANTED[reference]
    numbers = {
        name: low + (high - low) * share for (name, (low, high)), share in zip(spans, shares, strict=False)
    }
    return numbers | {wanted: answers(reference, numbers, wanted)[0]}


def export_once(tmp_path_factory, name, export):
    """The path of a workbook that `export` writes, given a path, unless it is there already."""
    own = tmp_path_factory.getbasetemp()
    path = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / f"{name.replace(':', ' ')}.xlsx"
    if not path.exists():
        fresh = tmp_path_factory.mktemp("export") / path.name
        assert not [notice for notice in export(fresh) if "cannot" in notice]
        with suppress(FileExistsError):  # another worker was quicker
            path.hardlink_to(fresh)
    return path


def export_kind(tmp_path_factory, name, model):
    kind = KINDS[name]
    question = attach_units(model, kind.drawn(lambda: 0.4)), kind.find, kind.cases[0]
    return export_once(
        tmp_path_factory, name, lambda path: sv.export(model, path, *question, batch_rows=BATCH_ROWS)
    )


def export_shipped(tmp_path_factory, reference):
    def export(path):
        model, *question = ask(reference, state(reference, [0.4] * 9), WANTED[reference])
        return sv.export(model, path, *question, batch_rows=0)

    return export_once(tmp_path_factory, reference, export)
