"""Sheets as releases stored them. The files beside this must never be edited."""

from pathlib import Path

from helpers import close, first

import saltvap_sym as sv


def test_a_sheet_of_the_first_release_opens_whole():
    sheet = sv.load(Path(__file__).with_name("format1") / "bogacz2016.toml")
    assert set(sheet.tables) == {"table1", "solubility"} and "saturation" in sheet.models
    result = sheet.solve({"T_m": "42+-0.01 °C", "rho_m": "1.18261+-5e-5 g/cm3"}, "T_s:°C")
    assert first(result, "T_s") == close(36.141541148, 1e-10)
    assert result.uncertainty("T_s").magnitude == close(0.0445508, 2e-6)


def test_a_fit_that_was_saved_with_too_few_digits_opens_and_warns():
    sheet = sv.load(Path(__file__).with_name("format1") / "polynomial.toml")
    result = sheet.solve(x=12)
    assert len(sheet.tables["measured"].rows) == 40 and "Fit again" in result.warnings[0]
    assert first(result, "y") == close(-0.53657, 0.01)  # sin 12
