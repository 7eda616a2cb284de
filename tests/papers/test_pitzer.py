"""Against PHREEQC (USGS) with the same database, and against balances done by hand."""

import numpy as np
import pytest
from helpers import close, first

import saltvap_sym as sv


def solved(model, case, **values):
    result = sv.load(f"pitzer:{model}").solve(case=case, **values)
    assert result.complete
    return {name: value.magnitude for name, value in result.solutions[0].items()}


@pytest.mark.parametrize(
    ("salt", "m", "t", "expected"),
    [
        ("NaCl", 1, 25, [0.93636, 0.966825, 0.65722]),
        ("NaCl", 5, 60, [1.18975, 0.807076, 0.87562]),
        ("KCl", 2, 40, [0.92186, 0.935728, 0.58070]),
        ("K2SO4", 0.5, 25, [0.68025, 0.981786, 0.25706]),
        ("Na2SO4", 1.5, 50, [0.65854, 0.948013, 0.17896]),
        ("MgSO4", 2, 25, [0.66249, 0.953382, 0.04731]),
        ("MgCl2", 3, 25, [2.02024, 0.720682, 2.33612]),
        ("CaCl2", 2, 25, [1.38873, 0.860613, 0.80138]),
        ("NaBr", 4, 25, [1.19794, 0.841432, 0.92752]),
        ("LiCl", 3, 25, [1.28913, 0.869929, 1.16427]),
    ],
)
def test_solutions(salt, m, t, expected):
    found = solved("solution", salt, m=(m, "mol/kg"), T=(t, "°C"))
    assert [found["phi"], found["a_w"], found["gamma"]] == close(expected, 1e-3)


@pytest.mark.parametrize(
    ("mineral", "t", "m", "a_w"),
    [
        ("halite", 60, 6.36235, 0.74568),
        ("sylvite", 25, 4.79130, 0.84304),
        ("arcanite", 60, 0.94298, 0.96672),
        ("mirabilite", 25, 1.95246, 0.93568),
        ("thenardite", 50, 3.24507, 0.88834),
        ("epsomite", 25, 3.00508, 0.90439),
        ("hexahydrite", 60, 4.52023, 0.81585),
        ("bischofite", 25, 5.84312, 0.31956),
    ],
)
def test_solubilities(mineral, t, m, a_w):
    found = solved("saturated", mineral, T=(t, "°C"))
    assert [found["m"], found["a_w"]] == close([m, a_w], 1e-3)


def test_two_solids():
    pair = "mirabilite-thenardite"
    found = solved("transition", pair)
    assert found["T"] == pytest.approx(273.15 + 33.083, abs=0.01) and found["m"] == close(3.5368, 1e-3)
    assert solved("hydrate_pair", pair, T="25 °C")["a_w"] == close(0.80543, 1e-4)
    found = solved("stable", pair, T=(np.array([25, 50]), "°C"))
    assert found["n_stable"].tolist() == [10, 0] and found["m"] == close([1.95246, 3.24507], 1e-3)
    found = solved("two_salts", "halite-sylvite", T="25 °C")
    assert [found["m_1"], found["m_2"], found["a_w"]] == close([5.10655, 2.09022, 0.72245], 1e-3)


def test_pure_water_and_the_limiting_laws():
    pure = solved("solution", "MgSO4", m="0 mol/kg", T="25 °C")
    assert [pure["phi"], pure["gamma"], pure["a_w"]] == [1, 1, 1]
    # Water's cryoscopic and ebullioscopic constants are 1.86 and 0.513 K kg/mol.
    assert solved("freezing", "KCl", m="1e-3 mol/kg")["dT_f"] == close(2 * 1.86e-3, 0.02)
    assert solved("boiling", "KCl", m="1e-4 mol/kg", p="1 atm")["dT_b"] == close(
        2 * 0.513e-4, 0.025
    )  # ideal vapour


def test_a_note_is_a_warning_only_for_its_case():
    def status(mineral):
        return sv.load("pitzer:saturated").solve(T="5 °C", find="m", case=mineral).status

    assert "handbook" in status("sylvite") and "handbook" not in status("halite")


def test_the_yield_of_a_hydrate():
    # 300 kg of salt; the crystals hold 142.04/322.19 of it, and 900 kg is left to share with the liquor.
    share = 142.04 / (142.04 + 180.1528)
    given = {"feed": "1000 kg/h", "w_feed": 0.3, "w_liquor": 0.161, "evaporated": "100 kg/h", "n": 10}
    result = sv.load("crystalliser:balance").solve(given, M="142.04 g/mol")
    assert first(result, "crystals") == close((300 - 900 * 0.161) / (share - 0.161))


@pytest.mark.parametrize(
    ("formula", "grams"),
    [
        ("NaCl", 58.44),
        ("CuSO4.5H2O", 249.68),
        ("CaSO₄·0.5H₂O", 145.15),
        ("CaSO4·½H2O", 145.15),
        ("(NH4)2SO4", 132.14),
    ],
)
def test_molar_masses(formula, grams):
    assert first(sv.load("composition:hydrate").solve(M_hydrate=formula, n=0), "M") == close(grams, 1e-4)


@pytest.mark.parametrize("formula", ["NaCL", "MgS04"])
def test_what_is_no_formula(formula):
    with pytest.raises(sv.InputError, match="nor a chemical formula"):
        sv.load("composition").solve(M=formula, w=0.1)


def test_pedersen_in_other_measures():
    # Example 3, with x = 0.1353 as a molality and the pressures as shares of 15.48 mmHg.
    given = {
        "b_m": f"{0.1353 / 0.8647 / 0.01801528} mol/kg",
        "RH_m": f"{935 / 15.48} %",
        "RH_mn": f"{515 / 15.48} %",
    }
    given |= {"p_water": "15.48 mmHg", "alpha": "58.2 mmHg", "m": 2, "n": 0}
    assert first(sv.load("pedersen1949:tangent,measures").solve(given, "x_n"), "x_n") == close(0.16593, 5e-5)


def test_a_curve_by_mass_is_the_curve_by_molality():
    b, RH, hydrates = np.array([2, 5.5, 9]), ([93, 77, 59], "%"), {"m": 2, "n": 0, "T": "18 °C"}
    for model in ("tangent", "integral"):
        molal = sv.load(f"pedersen1949:{model}_molal").solve(
            hydrates, "RH_mn", RH_of_b=((b, "mol/kg"), RH), b_m="6 mol/kg", b_n="8 mol/kg"
        )
        by_mass = sv.load(f"pedersen1949:{model}_by_mass").solve(
            hydrates,
            "RH_mn",
            RH_of_S=((10 * b, "g/100 g"), RH),
            S_m="60 g/100 g",
            S_n="80 g/100 g",
            M="100 g/mol",
        )
        assert first(by_mass, "RH_mn") == close(first(molal, "RH_mn"), 1e-9)
