import json
import re
import shutil

import pytest
from helpers import GAS, ROOT, close, loaded

import saltvap_sym as sv
from saltvap_sym.checking.figures import audit_figure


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
    kinds = {f["name"]: f["kind"] for f in found["figures"] if f["status"] == "erratum"}
    names = ("Example 3, x_0", "Example 2, log p_02", "Table 1, rho_s against eq. 1", "Pole point, T_p")
    assert [kinds[name] for name in names] == ["slip", "rounding", "scatter", "method"]


def test_a_counterexample_meets_the_premises_and_has_units(tmp_path):
    (found,) = sv.check(loaded(tmp_path, GAS.replace("p = c*R*T", "p = 2*c*R*T"))).derivations
    p, c, T = (found.counterexample["values"][name]["value"] for name in "pcT")
    assert p == close(c * 8.314462618 * T)
    assert found.counterexample["right"] == {"value": close(2 * p), "unit": "kPa"}


def test_running_out_of_work_is_called_that(tmp_path):
    (found,) = sv.check(loaded(tmp_path, GAS), seconds=0.001).derivations
    assert found.status == "tested" and "ran out of work" in found.remark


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
        ("pedersen1949:tangent_measured", r"right = '58.0524 mmHg'\nkind.*", "", "Example 3, alpha"),
        ("pedersen1949:tangent", r"right = '0.16592983791'", "right = '0.16593983791'", "Example 3, x_0"),
        ("pedersen1949:tangent", r"printed = '3.38'", "printed = '3.37'", "Example 3, k"),
        ("bogacz2016:molarity", r"right = '3.866 mol/L'\nkind.*", "", "Lowest molarity"),
        ("bogacz2016:molarity", r"kind = 'slip'", "kind = 'rounding'", "Lowest molarity"),
        ("bogacz2016:molarity", r"w\*rho_s/M", "w/rho_s*[g2/cm6]/M", "Lowest molarity"),
    ],
)
def test_the_papers_slips_are_caught(tmp_path, model, old, new, figure):
    shutil.copytree(ROOT / "equations", tmp_path, dirs_exist_ok=True)
    path = tmp_path / f"{model.partition(':')[0]}.toml"
    path.write_text(re.sub(old, new, path.read_text("utf-8")), "utf-8")
    sheet = sv.load(path)._sheet
    assert audit_figure(sheet, sheet.figures[figure]).status == "failed"
