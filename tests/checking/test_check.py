import json
import re
import shutil

import pytest
from helpers import GAS, ROOT, close, loaded, names_in

import saltvap_sym as sv


def claims(folder, *derivations, **options):
    """The verdicts on (conclusion, premise, ...). Names in capitals are positive."""
    variables = names_in(*(formula for derivation in derivations for formula in derivation))
    lines = [
        "format = 1",
        *(f"variables.{n} = {{{'bounds = [0, inf]' * n[0].isupper()}}}" for n in variables),
    ]
    for i, (conclusion, *premises) in enumerate(derivations):
        lines += [f"equations.c{i} = {{ formula = '{conclusion}', assuming = {premises} }}"]
    return sv.check(loaded(folder, "\n".join(lines)), **options).derivations


def test_the_whole_library(saltvap):
    status, out, _ = saltvap("check --json")
    found = json.loads(out)
    assert status == 0 and {d["status"] for d in found["derivations"]} == {"proved"}
    chain = {f"eq{i}" for i in range(3, 23) if i != 8}
    assert chain <= {d["equation"] for d in found["derivations"] if d["sheet"] == "pedersen1949"}
    figures = {f["name"]: (f["status"], f.get("rounding")) for f in found["figures"]}
    assert figures["Example 3, k"] == ("reproduced", None)
    assert figures["Example 2, k"] == figures["Example 3, x_0"] == ("erratum", False)
    assert figures["Example 2, log p_02"] == ("erratum", True)


def test_textbook_derivations(tmp_path):
    found = claims(
        tmp_path,
        ("ph = pk + log10(A/HA)", "K = H*A/HA", "ph = -log10(H)", "pk = -log10(K)"),
        ("V = Kc*E0*S/((Kr + Kc)/Kf + S)", "Kf*E*S = (Kr + Kc)*ES", "E0 = E + ES", "V = Kc*ES"),
        ("T2/T1 = (V1/V2)^(G - 1)", "P1*V1^G = P2*V2^G", "P1*V1/T1 = P2*V2/T2"),
        ("y = 1 - 2*sin(x)^2", "y = cos(2*x)"),
        ("X = sqrt(Y)", "Y = X^2"),
    )
    assert [(d.status, d.cases >= 20) for d in found] == [("proved", True)] * 5


def test_traps(tmp_path):
    found = claims(
        tmp_path,
        ("x = sqrt(y)", "y = x^2"),
        ("y = abs(x)", "y = x"),
        ("y = 1.000001*exp(x)", "ln(y) = x"),
        ("y = x + 1", "x^2 = -1"),
        ("y = 5", "x = 1", "x = 2"),
    )
    assert [d.status for d in found] == ["refuted"] * 3 + ["undecided"] * 2


def test_a_counterexample_meets_the_premises_and_has_units(tmp_path):
    (found,) = sv.check(loaded(tmp_path, GAS.replace("p = c*R*T", "p = 2*c*R*T"))).derivations
    p, c, T = (found.counterexample["values"][name]["value"] for name in "pcT")
    assert p == close(c * 8.314462618 * T)
    assert found.counterexample["right"] == {"value": close(2 * p), "unit": "kPa"}


def test_out_of_time_is_not_false():
    (found,) = sv.check("pedersen1949:eq15", seconds=0.001).derivations
    assert (found.status, found.remark) == ("tested", "not proved: the proof ran out of time")


def test_differentiation(tmp_path):
    text = """format = 1
        variables = { t = {}, c = { bounds = [0, inf] }, k = {}, rate = {} }
        curves.conc = { x = 't', y = 'c' }
        equations.decay.formula = 'ln(conc(t)) = 1 - k*t'
        equations.speed.formula = 'rate = -slope(conc, t)'
        equations.right = { formula = 'rate = k*conc(t)', follows_from = STEPS }
        equations.wrong = { formula = 'rate = k', follows_from = STEPS }"""
    steps = "['speed', { equation = 'decay', differentiate = 't' }]"
    found = sv.check(loaded(tmp_path, text.replace("STEPS", steps)))
    assert [d.status for d in found.derivations] == ["proved", "refuted"] and not found


@pytest.mark.parametrize(
    ("model", "old", "new", "figure"),
    [
        ("maggiolo2011:activity_fit", r"([BC]_3) = ", r"\1 = -", "Eq. 3, mean deviation"),
        ("pedersen1949:tangent_measured", r"right = '58.0524 mmHg'", "", "Example 3, alpha"),
        ("pedersen1949:tangent", r"right = '0.16592983791'", "right = '0.16593983791'", "Example 3, x_0"),
        ("pedersen1949:tangent", r"printed = '3.38'", "printed = '3.37'", "Example 3, k"),
        ("bogacz2016:molarity", r"right = '3.866 mol/L'", "", "Lowest molarity"),
        ("bogacz2016:molarity", r"w\*rho_s/M", "w/rho_s*[g2/cm6]/M", "Lowest molarity"),
    ],
)
def test_the_papers_slips_are_caught(saltvap, tmp_path, model, old, new, figure):
    shutil.copytree(ROOT / "equations", tmp_path, dirs_exist_ok=True)
    path = tmp_path / f"{model.partition(':')[0]}.toml"
    path.write_text(re.sub(old, new, path.read_text("utf-8")), "utf-8")
    status, out, _ = saltvap(f"check {model.replace(':', '.toml:')} --json")
    assert status == 1 and {f["name"]: f["status"] for f in json.loads(out)["figures"]}[figure] == "failed"
