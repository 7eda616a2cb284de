import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import pint
import pytest
from helpers import close, model

import saltvap_sym as sv
from saltvap_sym.units.common import COMMON


def test_the_common_units_are_pints():
    registry = pint.UnitRegistry()
    for name, unit in COMMON.items():
        zero, one = (registry.Quantity(x, name).to_base_units() for x in (0.0, 1.0))
        assert (float(unit.offset), float(unit.offset + unit.scale)) == close((zero.m, one.m), 1e-14), name
        bases = zip(("kg", "m", "s", "K", "mol", "A", "cd"), unit.dimension, strict=True)
        assert one.check(" * ".join(f"{base} ** {power}" for base, power in bases)), name


def test_commands_start_without_what_they_do_not_need():
    code = (
        "from sys import *; from saltvap_sym.cli.main import main; main(argv[2:]); exit(argv[1] in modules)"
    )
    for unneeded, *words in (["pint", "solve", "pedersen1949:tangent", "--case", "NaBr"], ["numpy", "list"]):
        assert (
            subprocess.run([sys.executable, "-c", code, unneeded, *words], capture_output=True).returncode
            == 0
        )


def in_cgs():
    registry = pint.UnitRegistry()
    registry.default_system = "cgs"
    return registry


def in_latex():
    registry = pint.UnitRegistry()
    registry.formatter.default_format = "~L"
    return registry


def redefined():
    registry = pint.UnitRegistry(on_redefinition="ignore")
    registry.define("fathom = 2 * meter")
    return registry


@pytest.fixture
def shared():
    before = pint.get_application_registry().get()
    yield pint.set_application_registry
    pint.set_application_registry(before)


@pytest.mark.parametrize(
    "made",
    [
        in_cgs,
        in_latex,
        redefined,
        lambda: pint.UnitRegistry(force_ndarray_like=True),
        lambda: pint.UnitRegistry(non_int_type=Decimal),
        lambda: pint.UnitRegistry(non_int_type=Fraction),
        lambda: pint.UnitRegistry(case_sensitive=False, autoconvert_offset_to_baseunit=True),
        lambda: pint.UnitRegistry(None),
    ],
)
def test_results_do_not_depend_on_the_shared_registry(shared, made):
    water = sv.load("water:saturation")
    shared(made())
    result = water.solve({"T": "25.0 ± 0.1 °C"}, "p_sat:mmHg")
    assert float(result["p_sat"].magnitude) == close(23.776, 5e-5)
    assert float(result["p_sat"].m_as("Pa")) == close(3169.8, 5e-5)
    assert float(water.solve({"p_sat": "1 atm ± 1 kPa"}, "T:°C").uncertainty("T").m_as("K")) == close(
        0.276, 0.01
    )
    length = model("y = x", x="m", y="fathom").solve({"x": "3.6576 m"})["y"]
    assert (float(length.magnitude), float(length.m_as("m"))) == close((2, 3.6576), 1e-5)


def test_a_quantity_is_read_by_its_own_registry(shared):
    exact = pint.UnitRegistry(non_int_type=Decimal)
    assert model("y = x", x="K", y="K").solve({"x": exact.Quantity(Decimal(25), "degC")})["y"].m == 298.15
    shared(own := pint.UnitRegistry())
    own.define("scoop = 30 * milliliter")
    for value in (own.Quantity(2, "scoop"), "2 scoop"):
        assert model("y = x", x="L", y="L").solve({"x": value})["y"] + own.Quantity(1, "L") == own.Quantity(
            1.06, "L"
        )
