"""Chemical formulas for molar masses. The masses are hand sums of the standard atomic weights."""

import json

import pytest
from echo import column
from helpers import close, first

import saltvap_sym as sv

MASS = sv.from_sympy(["y = M"], {"y": "g/mol", "M": "g/mol"})


def cases(table):
    return [(formula, grams) for grams, formulas in table.items() for formula in formulas.split("; ")]


@pytest.mark.parametrize(
    ("formula", "grams"),
    cases(
        {
            165.23: "K2CO3·1½H2O; K2CO3·1.5H2O; K2CO3.1.5H2O; K2CO3·3/2H2O; "
            "K2CO3·1 1/2 H2O; K2CO3 · 1 ½ H2O; K2CO3·1,5H2O",
            145.15: "CaSO4·½H2O; CaSO4.0.5H2O; CaSO4½H2O; CaSO4·(1/2)H2O; CaSO₄·0.5H₂O; "
            "CaSO4.½H2O; CaSO4·.5H2O; CaSO4.1/2H2O",
            246.47: "MgSO4 x 7 H2O; MgSO4x7H2O; MgSO4×7H2O; MgSO4 7H2O; MgSO4*7H2O; MgSO4-7H2O; "
            "MgSO4 . 7 H2O; MgSO₄7H₂O; MgSO4·7aq; MgSO4,7H2O; MgSO4(H2O)7; MgSO4 + 7H2O; MgSO4•7H2O (s)",
            769.55: "3CdSO4·8H2O; 3 CdSO4.8H2O",
            256.52: "CdSO4·8/3H2O; CdSO4·2⅔H2O",
            96.06: "SO4-2; SO4^2-; SO₄²⁻; SO4 2-; SO42-; SO4--; SO4(2-); SO4−2; SO4^-2; SO4 2-(aq)",
            40.078: "Ca2+; Ca+2; Ca++; Ca²⁺",
            32.06: "S2-",
            18.038: "NH4+; NH₄⁺",
            62.004: "NO3-",
            211.95: "[Fe(CN)6]4-; Fe(CN)63-",
            146.45: "Cu1.8S",
            29.82: "CH1.8O",
            24.626: "CH1.8O0.5N0.2",
            69.05: "Fe0.95O",
            97.28: "LiNi0.8Co0.1Mn0.1O2",
            96.46: "LiNi1/3Mn1/3Co1/3O2",
            658.2: "YBa2Cu3O6.5",
            258.16: "Al2O3.2SiO2.2H2O; Al2Si2O5(OH)4",
            226.03: "Na2CO3.NaHCO3.2H2O",
            162.2: "Fe(III)Cl3",
            20.028: "D2O; [2H]2O",
            45.002: "[13C]O2; ¹³CO2",
            94.47: "NaCl.2H2O",
            49.04: "1/2H2SO4; ½H2SO4",
            116.89: "2NaCl",
            342.3: "C12H22O11",
            720.64: "C60",
            282.55: "C20H42",
            1235.9: "(NH4)6Mo7O24·4H2O",
            283.89: "P4O10",
            60.056: "CO(NH2)2",
            240.8: "Co3O4",
            97.18: "KSCN",
            56.106: "KOH",
            128.26: "C9H20",
            61.017: "HCO3",
            247.27: "PrCl3",
            30.026: "CH2O; HCHO",
            74.093: "Ca(OH)2",
            132.14: "(NH4)2SO4",
            84.007: "NaHCO3",
            34.015: "H2O2",
            176.12: "C6H8O6",
        }
    ),
)
def test_formulas_that_are_read_without_doubt(formula, grams):
    result = MASS.solve(M=formula)
    assert result.warnings == [] and first(result, "y") == close(grams, 2e-4)


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("CaCl22H2O", "CaCl2·2H2O"),
        ("Na2SO410H2O", "Na2SO4·10H2O"),
        ("NaCl2H2O", "NaCl·2H2O"),
        ("NaCl·2H20", "as in H2O"),
        ("CuSO4.5H20", "as in H2O"),
        ("Al203", "Al2O3"),
        ("K2Cr207", "K2Cr2O7"),
        ("C6H1206", "C6H12O6"),
        ("KCI", "KCl"),
        ("CaCI2", "CaCl2"),
        ("NaC1", "NaCl"),
        ("CaC12", "CaCl2"),
        ("NaNo3", "NaNO3"),
        ("Na2Co3", "Na2CO3"),
        ("H3Po4", "H3PO4"),
        ("CUSO4", "CuSO4"),
        ("COCl2", "CoCl2"),
        ("SIO2", "SiO2"),
        ("CaOH2", "Ca(OH)2"),
        ("CaNO32", "bracket"),
        ("SO42", "charge"),
        ("NaSO4", "do not balance"),
        ("MgCl·6H2O", "do not balance"),
        ("KHP", "acronym"),
        ("K2CO3·11/2H2O", "1.5"),
        ("PrOH", "propyl"),
        ("AcCl3", "actinium"),
        ("13CO2", "[13C]"),
        ("VO2+", "VO^2+"),
        ("Li2Mn2.5O4", "decimal point"),
        ("MgSO4 x H2O", "how many"),
    ],
)
def test_a_likely_slip_is_named(formula, named):
    assert named in " ".join(MASS.solve(M=formula).warnings)


@pytest.mark.parametrize("formula", ["NaOAc", "NaAc", "AcONa"])
def test_acetate(formula):
    result = sv.load("composition").solve(M=formula, w="10 %", find="m")
    assert first(result, "m") == close(1.3545, 1e-4) and "actinium" in result.warnings[0]


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("Na0H", "NaOH"),
        ("AI2O3", "Al2O3"),
        ("NaCL", "NaCl"),
        ("Na2So4", "Na2SO4"),
        ("Kl", "KI"),
        ("Nh4Cl", "NH4Cl"),
        ("EtOH", "C2H5"),
        ("MgSO4·xH2O", "how many waters"),
        ("MgSO4·nH2O", "how many waters"),
        ("Ca(OH2", "brackets"),
        ("NaCl·", "empty"),
        ("NaCl·0H2O", "no number of molecules"),
    ],
)
def test_what_is_no_formula(formula, advice):
    with pytest.raises(sv.InputError, match=f"nor a chemical formula.*{advice}"):
        MASS.solve(M=formula)


def test_the_mass_that_was_taken_is_shown(saltvap):
    note = "M = 138.21 g/mol, the molar mass of K2CO3"
    assert note in saltvap("solve composition M=K2CO3 w=10% --find m").out
    assert json.loads(saltvap("solve composition M=K2CO3 w=10% --find m --json").out)["notes"] == [note]
    assert note in saltvap("table composition M=K2CO3 --sweep w=0.1,0.2 --find m").err
    assert note in saltvap('solve "n = m/M" M=K2CO3 m=1g').out


def test_no_row_that_rests_on_a_slip_is_ok(saltvap):
    ran = saltvap("table composition M=KCI --sweep w=0.1,0.2 --find m")
    assert "0 ok" in ran.err and ran.out.count("warning: CI in KCI") == 2


def test_a_column_of_formulas(saltvap, tmp_path):
    (tmp_path / "salts.csv").write_text("M,w\nNaCl,0.1\nKCI,0.1\nNaN,0.1\n")
    ran = saltvap("table composition salts.csv --find m")
    assert column(ran.out, "m [mol/kg]") == [close(1.9012, 1e-4), close(0.6242, 1e-4), None]
    assert "warning: CI in KCI" in ran.out and "slip for KCl" in ran.err and "58.443 g/mol" in ran.err
