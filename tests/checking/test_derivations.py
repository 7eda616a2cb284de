"""Derivations as textbooks print them, and false ones of each kind."""

import math

import pytest
from derivations import CONC, FALSE, LACKING, TRUE, Derivation, judged, over
from helpers import close, loaded
from hypothesis import given, settings
from hypothesis import strategies as st

import saltvap_sym as sv


def provided(verdict, excused=False):
    return sorted(str(p.condition) for p in verdict.provided if p.excused == excused)


@pytest.mark.parametrize("name", TRUE)
def test_a_true_claim_is_proved(tmp_path, name):
    verdict = judged(tmp_path, TRUE[name])
    assert (verdict.status, provided(verdict)) == ("proved", []) and verdict.cases >= 5


@pytest.mark.parametrize("name", FALSE)
def test_a_false_claim_is_refuted(tmp_path, name):
    assert judged(tmp_path, FALSE[name]).status == "refuted"


@pytest.mark.parametrize("name", LACKING)
def test_a_missing_condition_is_named_and_declaring_it_mends_the_claim(tmp_path, name):
    derivation, conditions = LACKING[name]
    assert provided(judged(tmp_path, derivation)) == conditions
    mended = judged(tmp_path, derivation._replace(conditions=conditions))
    assert (mended.status, provided(mended)) == ("proved", [])


def test_a_bound_of_zero_and_its_own_divisors_are_listed_only_where_needed(tmp_path):
    assert provided(judged(tmp_path, Derivation("U = D", ["(U - D)*X = 0"])), excused=True) == ["X > 0"]
    assert provided(judged(tmp_path, TRUE["lever rule"]), excused=True) == ["y != x"]
    assert not judged(tmp_path, TRUE["solubility product"]).provided


def test_a_refuted_claim_says_on_what_condition_it_would_follow(tmp_path):
    assert provided(judged(tmp_path, FALSE["a common factor"])) == ["a != b"]


def test_a_counterexample_obeys_the_differential_equation(tmp_path):
    wrong = Derivation(
        "Conc(T1) = Conc(0)*(1 - K*T1)", [("slope(Conc, T) = -K*Conc(T)", over("T", "0", "T1"))], curves=CONC
    )
    example = judged(tmp_path, wrong).counterexample
    k, t, c0 = (example["values"][name]["value"] for name in ("K", "T1", "Conc(0)"))
    assert example["left"]["value"] == close(c0 * math.exp(-k * t))


def test_a_law_that_cannot_be_solved_refutes_nothing(tmp_path):
    # True, but the two laws are coupled, and integrating each does not show it.
    laws = [("slope(Conc, T) = Next(T)", {"for_all": "T"}), ("slope(Next, T) = Conc(T)", {"for_all": "T"})]
    energy = "Conc(T1)^2 - Next(T1)^2 = Conc(0)^2 - Next(0)^2"
    verdict = judged(tmp_path, Derivation(energy, laws, curves=CONC | {"Next": ("T", "B")}))
    assert verdict.status == "undecided" and "obey" in verdict.remarks[0]


@pytest.mark.parametrize(
    ("premise", "conclusion", "status"),
    [
        ("y = tan(a + 2)", "y = integral(1/cos(x)^2, x, 0, a + 2)", "undecided"),
        ("y = 1/a", "y = integral(exp(-a*x), x, 0, inf)", "undecided"),
        ("y = 1/a", "y = integral(1/x^2, x, a, inf)", "undecided"),
        ("y = 1", "y = limit((1 - a)*z/(1 + (1 - a)*z), z, inf)", "refuted"),
        ("z = max(a - 0.9, 0)", "z = a - 0.9", "refuted"),
    ],
)
def test_a_divergent_integral_a_special_limit_or_a_clipped_value_does_not_pass(
    tmp_path, premise, conclusion, status
):
    text = f"""format = 1
variables = {{ a = {{ bounds = [-1, 1] }}, x = {{}}, y = {{}}, z = {{ bounds = [0, inf] }} }}
equations.given.formula = '{premise}'
equations.claim = {{ formula = '{conclusion}', follows_from = ['given'] }}"""
    assert judged(tmp_path, text).status == status


def test_premises_that_nothing_meets_decide_nothing(tmp_path):
    for premises in (["x^2 = -1"], ["x = 1", "x = 2"]):
        assert judged(tmp_path, Derivation("y = x + 1", premises)).status == "undecided"


CHAIN = """format = 1
variables = { x = { bounds = [-1, 1] }, y = {}, z = { bounds = [-1, 1] }, w = {} }
equations.a = { formula = 'y = abs(x)', conditions = ['x > 0'] }
equations.b = { formula = 'y = x', follows_from = ['a'] }
equations.c = { formula = '2*w = 2*z', follows_from = [{ equation = 'b', with = { x = 'z', y = 'w' } }] }
"""


def test_conditions_pass_on_and_solve_warns_outside_them(tmp_path):
    found = sv.check(loaded(tmp_path, CHAIN))
    assert [d["provided"] for d in found.to_dict()["derivations"]] == [["x > 0"], ["z > 0"]] and not found
    assert "c needs z > 0 (from a)" in str(found)
    (tmp_path / "user.toml").write_text("format = 1\nuses.chain.from = 'sheet.toml:c'")
    for model in (loaded(tmp_path, CHAIN, "c"), sv.load(tmp_path / "user.toml")):
        (warning,) = model.solve({"z": -0.5}, "w").warnings
        assert "holds only where z > 0" in warning and not model.solve({"z": 0.5}, "w").warnings


def test_a_divisor_of_a_premise_is_no_longer_excused_in_what_follows(tmp_path):
    text = CHAIN.replace("'y = abs(x)', conditions = ['x > 0']", "'y*x = x^2'").replace(
        "'y = x'", "'y = x^2/x'"
    )
    b, c = sv.check(loaded(tmp_path, text)).derivations
    assert (b.passed, b.provided, c.passed, c.provided) == (True, ["x != 0"], False, ["z != 0"])


QUICK = ["Michaelis–Menten", "root", "Langmuir", "Ostwald", "molecules", "solubility product", "first order"]
QUICK += ["Clausius–Clapeyron", "second order", "infinite dilution", "Henry's limit", "two ways to choose"]


def mutated(derivation, kind, size):
    left, right = derivation.conclusion.split(" = ")
    if kind == "condition":
        *others, last = derivation.premises
        formula, keys = (last, {}) if isinstance(last, str) else last
        return derivation._replace(premises=[*others, (formula, keys | {"where": [f"W < {size}"]})])
    if kind == "scale":
        return derivation._replace(conclusion=f"({left})*1e-{size}0 = ({right})*2e-{size}0")
    changed = {
        "sign": f"-({right})",
        "factor": f"({right})*(1 + 1e-{size})",
        "branch": f"({right})*abs({size} - W)/({size} - W)",
    }
    return derivation._replace(conclusion=f"{left} = {changed[kind]}")


@pytest.mark.parametrize("kind", ["sign", "factor", "branch", "scale", "condition"])
@settings(max_examples=4)
@given(name=st.sampled_from(QUICK), size=st.integers(1, 9))
def test_no_mutant_of_a_true_claim_passes(tmp_path_factory, kind, name, size):
    verdict = judged(tmp_path_factory.mktemp("mutant"), mutated(TRUE[name], kind, size))
    if kind == "condition":  # the claim is still true, but only where its premise now holds
        assert (verdict.status, provided(verdict)) == ("proved", [f"W < {size}"])
    else:
        assert verdict.status == "refuted"
