import re

import numpy as np
import pytest
from helpers import GAS, close, loaded

import saltvap_sym as sv


def test_a_family_with_units_and_its_extrapolation_set_apart(tmp_path):
    sweeps = ["T=200:400:50 K", "V=10,20 L"]
    (panel,) = sv.plot(loaded(tmp_path, GAS), None, {"n": "2 mol"}, "p:bar", sweep=sweeps).axes
    assert (panel.get_xlabel(), panel.get_ylabel()) == (r"$T$ [$\text{K}$]", r"$p$ [$\text{bar}$]")
    assert [line.get_linestyle() for line in panel.lines] == ["-", "--"] * 2
    for line, volume in zip(panel.lines, (10, 10, 20, 20), strict=True):
        T, p = line.get_xydata()[np.isfinite(line.get_ydata())].T
        assert p == close(2 * 0.08314462618 * T / volume)
        assert T.min() >= 250 if line.get_linestyle() == "-" else T.max() <= 251


def test_measured_points_and_residuals():
    top, bottom = sv.plot("maggiolo2011:pressure", data="table2", residuals=True).axes
    T, P = max((line.get_xydata() for line in top.lines if line.get_marker() == "o"), key=len).T
    residuals = max((line.get_ydata() for line in bottom.lines), key=len)
    assert len(T) == 22 and residuals == close(
        P - np.exp(23.22469 - 5293.806 / T - 0.75463 * np.log(T)), 1e-8
    )


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_formats(saltvap, tmp_path, suffix, start):
    saltvap(f"plot water --sweep T=280:370:10K --x 1/T --find p_sat --log y -o out.{suffix}")
    assert (tmp_path / f"out.{suffix}").read_bytes().startswith(start)


def test_a_report_stands_alone_and_has_the_numbers_put_in(tmp_path):
    gas = loaded(tmp_path, GAS.replace("Ideal gas", "<script>x</script>"))
    sv.report(gas, tmp_path / "out.html", {"n": "2+-0.02 mol", "T": "500 K", "V": "10 L"}, "p")
    page = (tmp_path / "out.html").read_text("utf-8")
    assert not re.search(r"<script|<link|src=|href=|url\(", page)
    working = page.partition("Working")[2].partition("Uncertainty")[0]
    assert re.findall("<mn>(.*?)</mn>", working) == ["10", "2", "8.314462618", "500", "831.4463"]
    assert "outside the fitted range" in page and "8.3 kPa" in page
