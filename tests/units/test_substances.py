"""Units that carry a basis or a substance, and correlations that were written for a number of %."""

import pytest
from helpers import close, first, loaded, model

import saltvap_sym as sv
from saltvap_sym.remarks import SeriousWarning

ION = """\
format = 1
equations.moles.formula = 'b = c/M'
[variables]
c = { unit = 'mg/L', about = 'mass concentration' }
M.unit = 'g/mol'
b.unit = 'mmol/L'
"""


@pytest.mark.parametrize("unit", ["mmol/kgs", "mol/kgs", "mol kgs-1", "µmol/kg seawater", "mol/kg solution"])
def test_per_kg_of_solution_is_no_molality(saltvap, tmp_path, unit):
    (tmp_path / "in.csv").write_text(f"m [{unit}]\n2\n", "utf-8")
    ran = saltvap("table pitzer:solution in.csv --case NaCl T=25°C")
    assert ran.status == 2 and "m is per solvent, but" in ran.err


def test_kgs_is_otherwise_a_plural():
    assert first(model("y = x", x="kg/s", y="kg/h").solve(x="2 kgs/h"), "y") == close(2)


def test_a_molarity_per_litre_of_water_is_questioned(tmp_path):
    ion = loaded(tmp_path, ION)
    assert "per solvent" in ion.solve(c="2 g/L water", M="Ca").warnings[0]
    assert ion.solve(c="2 g/L solution", M="Ca").warnings == []


@pytest.mark.parametrize(
    "unit",
    [
        "mg CaCO3/L",
        "mg/L as CaCO3",
        "mg/L CaCO3",
        "mg/L (as CaCO3)",
        "mgCaCO3/L",
        "mg CaCO₃ L⁻¹",
        "g CaCO3/m3",
        "mg(CaCO3)/L",
    ],
)
def test_a_substance_is_held_against_the_molar_mass(tmp_path, unit):
    ion = loaded(tmp_path, ION)
    (warning,) = ion.solve(c=f"200 {unit}", M="Ca").warnings
    assert "1 g of CaCO3 has the Ca of 0.4004 g of Ca" in warning  # 40.078/100.087
    assert "not 100.09" in ion.solve(c=f"200 {unit}", M="40.08 g/mol").warnings[0]
    for mass in ("CaCO3", "100.1 g/mol"):
        result = ion.solve(c=f"200 {unit}", M=mass)
        assert result.warnings == [] and first(result, "b") == close(1.998, 2e-4)


@pytest.mark.parametrize("unit", ["mg N/L", "mg-N/L", "mg NO3-N/L", "mg/L N", "mg/L as N"])
def test_nitrogen_is_no_newton(tmp_path, unit):
    ion = loaded(tmp_path, ION)
    assert first(ion.solve(c=f"14.007 {unit}", M="N"), "b") == close(1, 1e-4)
    assert "4.427 g of NO3" in ion.solve(c=f"1 {unit}", M="NO3-").warnings[0]


@pytest.mark.parametrize("title", ["Hardness [mg CaCO3/L]", "Hardness as CaCO3 (mg/L)"])
@pytest.mark.parametrize("equations", ["sheet.toml", "b=c/M"])
def test_no_row_in_another_substance_is_ok(saltvap, tmp_path, title, equations):
    loaded(tmp_path, ION)
    (tmp_path / "in.csv").write_text(f"sample,{title}\ntap,200\n")
    ran = saltvap(f"table {equations} in.csv --column c=2 M=Ca")
    assert "0.4004 g of Ca" in ran.err and "counts CaCO3" in ran.out


@pytest.mark.parametrize(
    ("declared", "given", "warned"),
    [
        ("kg", "5 g K2O", "counts K2O"),
        ("kg", "5 kg K", "counts K"),
        ("%", "5 % P2O5", "counts P2O5"),
        ("g/100 g", "5 g CuSO4·5H2O/100 g", "counts CuSO4·5H2O"),
        ("mg K/L", "5 g K2O/L", "the K of 0.8301 g of K"),
        ("kg K2O", "5 g K2O", ""),
        ("mol/kg", "290 mOsm/kg", "every dissolved particle"),
        ("mOsm/kg", "0.29 Osm/kg", ""),
    ],
)
def test_a_substance_that_nothing_confirms(declared, given, warned):
    told = model("y = 2*x", x=declared, y=declared).solve(x=given).warnings
    assert warned in told[0] if warned else told == []


def test_a_salt_is_confirmed_by_the_case_or_else_noted():
    composition, amount = sv.load("composition"), "36 g NaCl/100 g H2O"
    assert composition.solve(S=amount, case="NaCl").warnings == []
    assert "counts NaCl, but" in composition.solve(S=amount, case="KCl").warnings[0]
    alone = composition.solve(S=amount, find="w")
    assert (alone.warnings, alone.notes) == ([], ["S is taken to count NaCl"])


def test_ammonium_is_not_taken_for_water(tmp_path):
    assert "1.288 g of NH4" in loaded(tmp_path, ION).solve(c="1 mg NH4-N/L", M="NH4+").warnings[0]


def test_moles_of_an_ion_are_those_of_its_salt_only_one_to_one():
    composition = sv.load("composition")
    assert composition.solve(m="1 mol Cl/kg", case="NaCl").warnings == []
    assert "the case is NaCl" in composition.solve(m="1 mol KCl/kg", case="NaCl").warnings[0]
    assert "0.5 mol of CaCl2" in composition.solve(m="1 mol Cl/kg", M="CaCl2").warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("c [mg N/L],M\n10,NO3-\n", "b=c/M in.csv"),
        ("NO3-N (mg/L)\n10\n", "b=c/M in.csv --column c=1 M=62g/mol"),
        ("Hardness (mg/L) as CaCO3\n10\n", "b=c/M in.csv --column c=1 M=Ca"),
        ("w\n1 % Na2O\n", "composition in.csv --case NaCl --find x"),
        ("w,unit\n1,% Na2O\n", "composition in.csv --case NaCl --find x"),
        ("a [mg N/L],b [mg NO3/L]\n1,1\n", "y=a+b in.csv"),
        ("a [mol/kgs]\n1\n", "y=2*a in.csv --find y:mol/kgw"),
    ],
)
def test_however_the_substances_come_to_differ_the_row_is_not_ok(saltvap, tmp_path, text, words):
    (tmp_path / "in.csv").write_text(text)
    assert "1 row: 0 ok\n  1 warning" in saltvap(f"table {words}").err


def test_a_dry_basis_is_never_dropped(saltvap, tmp_path):
    (tmp_path / "in.csv").write_text("w (dry basis) [%]\n10\n")
    assert "not converted" in saltvap("table composition in.csv --column w=1 --find S").err
    assert "dry or wet basis" in saltvap('solve y=2*w "w=10 % db"').err


def test_symbols_that_are_units_stay_units():
    assert first(model("y = x", x="K kg/mol", y="K g/mol").solve(x="1.86 kg K/mol"), "y") == close(1860)


def test_a_volume_at_stp_is_a_volume_or_an_amount():
    assert first(model("y = x", x="mL/g", y="L/kg").solve(x="22.414 ml(STP)/g"), "y") == close(22.414)
    assert first(model("y = x", x="mol/g", y="mmol/g").solve(x="22.414 cm3/g STP"), "y") == close(1, 1e-5)


UNITS = {"T": "°C", "rho": "kg/m3", "p": "kPa", "q": "kPa"}


def correlation(formula, unit):
    return model(formula, c=unit, **UNITS)


@pytest.mark.parametrize("unit", ["g/100 g", "%", "wt%"])
@pytest.mark.parametrize(
    ("formula", "given", "mend"),
    [
        ("c = 12.86 + 0.588*T/[degC]", {"T": "25 °C"}, "c/[{}] = 12.86 + 0.588*T/[degC]"),
        ("c = 12.86 + 0.588*T/[degC]", {"c": 0.25}, "c/[{}] = 12.86"),
        ("c = a + b*T/[degC]", {"T": "25 °C", "a": 12.86, "b": 0.588}, "c/[{}] = a + b"),
        ("ln(c) = 8.2 - 1400[K]/T", {"T": "25 °C"}, "c/[{}] in place of c"),
        ("c = 100*p/q", {"p": "1 kPa", "q": "4 kPa"}, "c/[{}] = 100*p/q"),
        ("x = c/(100 + c)", {"c": 0.2}, "c/[{}] in place of c"),
        ("rho/[kg/m3] = 998 + 7.1*c", {"c": 0.2}, "c/[{}] in place of c"),
    ],
)
def test_a_correlation_written_for_the_reading_gets_the_mend(formula, given, mend, unit):
    given = {name: (value, "") if name == "c" else value for name, value in given.items()}
    assert mend.format(unit) in " ".join(correlation(formula, unit).solve(given).warnings)


@pytest.mark.parametrize("unit", ["g/100 g", "%"])
@pytest.mark.parametrize(
    ("formula", "given"),
    [
        ("c = 0.1286 + 0.00588*T/[degC]", {"T": "25 °C"}),
        ("c = -1.477 + 0.00588*T/[K]", {"T": "25 °C"}),
        ("c/[%] = 12.86 + 0.588*T/[degC]", {"T": "25 °C"}),
        ("c = p/q", {"p": "5 kPa", "q": "4 kPa"}),
        ("x = c/(1 + c)", {"c": "20 %"}),
        ("rho/[kg/m3] = 998 + 710*c", {"c": "20 %"}),
    ],
)
def test_a_true_fraction_stays_quiet(formula, given, unit):
    assert not any("seems" in text for text in correlation(formula, unit).solve(given).warnings)


def test_a_share_may_be_an_integral():
    result = model("w = integral(0.1 + t, t, 0, a)", w="%").solve(a=0.5)
    assert first(result, "w") == close(17.5) and result.warnings == []


def test_the_mend_is_shown_where_the_bounds_leave_no_solution():
    bounded = model("c = 12.86 + 0.588*T/[degC]", T="°C", c={"unit": "%", "bounds": [0, 100]})
    with pytest.raises(sv.NoSolutionError, match=r"c/\[%\] = 12.86"):
        bounded.solve(T="25 °C")


@pytest.mark.parametrize("name", sv.shipped())
def test_no_shipped_model_has_misgivings(name):
    for part in (sheet := sv.load(name)).models:
        for case in (None, *sheet.cases):
            remarks = sv.load(f"{name}:{part}")._problem.make_question(None, None, case).remarks()
            assert not any(isinstance(text, SeriousWarning) for text in remarks)
