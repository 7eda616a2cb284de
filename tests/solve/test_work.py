"""Ceilings on the counted work of the shipped models, at about twice what each takes."""

import json

import numpy as np
import pytest
from helpers import model

import saltvap_sym as sv

AT_25 = {"T": "25 °C"}


def count(result, kind):
    return sum(step["work"][kind] for step in result.steps)


@pytest.mark.parametrize(
    ("reference", "case", "values", "find", "operations", "boxes"),
    [
        ("pitzer:saturated", "halite", AT_25, "m", 70_000, 50),
        ("pitzer:stable", "mirabilite-thenardite", AT_25, "m", 400_000, 300),
        ("pitzer:two_salts", "halite-sylvite", AT_25, "m_1", 130_000, 150),
        ("pitzer:boiling", "NaCl", {"m": "2 mol/kg", "p": "50 kPa"}, "T", 35_000, 25),
        ("pitzer:freezing", "NaCl", {"m": "1 mol/kg"}, "T", 200_000, 125),
        ("pitzer:transition", "mirabilite-thenardite", {}, "T", 2_000_000, 650),
        ("pedersen1949:tangent", "NaBr", {}, "x_n", 100, 0),
    ],
)
def test_one_solve(reference, case, values, find, operations, boxes):
    result = sv.load(reference).solve(values, find, case)
    assert result.complete and count(result, "operations") <= operations and count(result, "boxes") <= boxes
    assert {step["work"]["digits"] for step in result.steps} == {16}


@pytest.mark.parametrize(
    ("part", "case", "find", "operations"),
    [
        ("saturated", "halite", "m", 15_000),
        ("stable", "mirabilite-thenardite", "m", 180_000),
        ("two_salts", "halite-sylvite", "m_1", 80_000),
    ],
)
def test_a_row_of_a_solubility_curve(part, case, find, operations):
    result = sv.load(f"pitzer:{part}").solve({"T": (np.linspace(1, 99, 2_000), "°C")}, find, case)
    assert result.complete and count(result, "operations") <= 2_000 * operations


def test_each_step_tells_its_route_and_its_work(saltvap):
    line = "solve pitzer:saturated --case halite T=25°C --find m --steps"
    assert "by branch and prune (" in saltvap(line).out
    first, *_, block = json.loads(saltvap(f"{line} --json").out)["steps"]
    assert first["route"] == ["its formula, in intervals"] and first["work"]["boxes"] == 0
    assert block["route"] == ["branch and prune"] and 0 < block["work"]["boxes"] < block["work"]["operations"]
    (double,) = model("x*exp(1 - x) = y").solve({"y": 1}, "x").steps
    assert double["route"][-1] == "tests for multiple roots" and double["work"]["digits"] == 350
