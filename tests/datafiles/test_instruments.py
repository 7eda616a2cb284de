"""Tables as laboratories and instruments write them, and what is said of their unused parts."""

import io
import math
import subprocess
import sys
from datetime import time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from echo import column
from helpers import close, loaded
from spreadsheets import needs_libreoffice

import saltvap_sym as sv


@pytest.fixture
def run(saltvap, tmp_path):
    """Runs a command in which FILE stands for a text, or for the rows of a workbook with their formats."""

    def run(given, line):
        if isinstance(given, str):
            (path := tmp_path / "in.csv").write_text(given, "utf-8")
        else:
            book = openpyxl.Workbook()
            for number, row in enumerate(given, 1):
                for at, cell in enumerate(row, 1):
                    value, code = cell if isinstance(cell, tuple) else (cell, "General")
                    book.active.cell(number, at, value).number_format = code
            book.save(path := tmp_path / "in.xlsx")
        return saltvap(line.replace("FILE", path.name))

    return run


def test_unused_columns_and_held_values_are_named(run):
    text = "Sample,T_m [°C],Density,Batch\na,42,1.17,7\nb,45,1.190,7\n"
    told = run(text, 'table bogacz2016 FILE "rho_m=1.18261 g/cm3" --find T_s:°C').err
    assert "not used: 'Density' and 'Batch'" in told and "held for every row: rho_m = 1.18261 g/cm3" in told
    assert "give --column rho_m=Density" in told and "=Batch" not in told
    ran = run(text, "table bogacz2016 FILE --column rho_m=Density --unit rho_m=g/cm3 --find T_s:°C")
    assert column(ran.out, "T_s [°C]") == pytest.approx([25.21, 44.26], abs=0.006) and "held" not in ran.err


def test_values_held_by_a_case_are_named(run):
    told = run("w\n0.1\n", "table composition FILE --case NaCl --find m").err
    assert "held for every row: M = 58.443 g/mol from the case NaCl" in told


@pytest.mark.filterwarnings("error")
def test_python_warns_only_of_a_column_that_may_be_a_held_value():
    values = {"rho_m": "1.18261 g/cm3"}
    sv.table("bogacz2016", {"T_m [°C]": [42], "batch": [7]}, values, "T_s")
    with pytest.warns(sv.SaltvapWarning, match="rho_m is the same in every row"):
        sv.table("bogacz2016", {"T_m [°C]": [42], "d [kg/m3]": [1170]}, values, "T_s")


@pytest.mark.parametrize(
    "given",
    [
        "well,remark,x\na,,35.2\nb,<,0.02\n",
        "well,what,x\na,=,35.2\nb,≤,0.02\n",
        "x,x flag,z,z flag\n35.2,,1,<\n0.02,<LOD,2,\n",
        "x,Qualifier\n35.2,\n0.02,U\n",
        "x,MDL,RL,Qualifier\n35.2,0.01,0.02,\n0.02,0.01,0.02,U\n",
        "x,Detected\n35.2,Y\n0.02,N\n",
        "Flag,well,x\n,a,35.2\nND,b,0.02\n",
        [["x"], [35.2], [(0.02, '"<"0.00')]],
        [["x"], [35.2], [(0.02, "\\<0.00")]],
        [["x"], [(35.2, '[<0.05]"<0.05";0.0')], [(0.02, '[<0.05]"<0.05";0.0')]],
        [["x"], [(35.2, '[>=0.05]0.0;"n.d."')], [(0.02, '[>=0.05]0.0;"n.d."')]],
    ],
)
def test_a_limit_of_detection_is_no_reading(run, given):
    ran = run(given, "table y=2*x FILE")
    assert column(ran.out, "y") == [70.4, None] and "0.02', not a number" in ran.out


@needs_libreoffice
def test_formats_of_several_sections_in_an_opendocument_file(run, tmp_path):
    codes = ['[<0.05]"<0.05";0.00', '0.00;-0.00;"ND"']
    cells = [(0.02, codes[0]), (1, codes[0]), (2, codes[1]), (0, codes[1])]
    run([["x", "t"], *([cell, (2.25, 'd "d" hh:mm')] for cell in cells)], "table y=x FILE")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "ods", "in.xlsx"], check=True, capture_output=True
    )
    assert column(run("", "table y=x*t in.ods --find y:day").out, "y [day]") == [None, 2.25, 4.5, None]


def test_one_flagged_cell_gives_its_column_no_unit(run):
    assert column(run("c\n0.02 U\n1\n2\n", "table y=2*c FILE").out, "y") == [None, 2, 4]


def test_a_sample_called_u_is_no_limit(run):
    assert column(run("well,x\nT,1\nU,2\nND,3\n", "table y=2*x FILE").out, "y") == [2, 4, 6]


ISOTHERM = (
    "   P/Po      Po      Volume @ STP\n\n             Torr       cc\n\n"
    "   0.05    760.00     2.5\n   0.10    760.00     3.0\n"
)
BALANCE = "Balance log\nInitial Mass [mg],20\nPoints,2\n\nTime [min],Mass [mg]\n0,25\n10,30\n"
WEBBOOK = (
    "Temperature (C)\tDensity (l, kg/m3)\tCp (l, J/g*K)\tViscosity (uPa*s)\tTherm. Cond. (W/m*K)\n"
    "20\t998.2\t4.1841\t1001.6\t0.59801\n"
)


@pytest.mark.parametrize(
    ("text", "words", "title", "values"),
    [
        (ISOTHERM, "q=V/m FILE --column V=3 m=1g --find q:L/kg", "q [L/kg]", [2.5, 3]),
        (ISOTHERM, "y=x*p FILE --column x=P/Po --column p=Po --find y:Torr", "y [Torr]", [38, 76]),
        (BALANCE, "y=m/m0 FILE --column m=Mass m0=20mg", "y", [1.25, 1.5]),
        (
            "well,Chloride (mg/L)\nA,1\nB,2\nC,3\n",
            "b=2*c FILE --column c=2 --find b:mg/L",
            "b [mg/L]",
            [2, 4, 6],
        ),
        ("B,2\nC,3\n", "b=2*c FILE --column c=2", "b", [4, 6]),
        (WEBBOOK, "Pr=c*mu/k FILE --column c=Cp --column mu=Viscosity --column k=5", "Pr", [7.0079]),
        (WEBBOOK, "y=rho*T FILE --column rho=Density --column T=1 --find y:K*kg/m3", "y [K*kg/m3]", [292622]),
        ("Cp (Btu/lbm*R)\n1\n", 'y=Cp FILE --find "y:J/(g K)"', "y [J/(g K)]", [4.1868]),
        ("Sample,Water Activity (aw)\ncup,0.96\n", "y=1-a_w FILE", "y", [0.04]),
        (
            "Relative Pressure (P/Po),V [ml(STP)]\n0.5,3\n",
            "y=x*V FILE --column x=1 --find y:mL",
            "y [mL]",
            [1.5],
        ),
        ("t [min],dm/dt (%/min)\n2,1\n", "y=r*t FILE --column r=dm/dt", "y", [0.02]),
        ("pi [kPa]\n10\n", "y=2*pi FILE --find y:kPa", "y [kPa]", [20]),
        ("r,P_i\n2,10\n", "y=pi*r FILE", "y", [6.28319]),
        ("c\n2\n", "y=c*m FILE m=3kg", "y [kg]", [6]),
        ("c,unit\n2,g\n", "y=c FILE --find y:mg", "y [mg]", [2000]),
        ("c,grade\n2,A\n", "y=c*m FILE m=3kg", "y [kg]", [6]),
        ("m_g,m0_g\n2,4\n", "y=m/m0 FILE", "y", [0.5]),
        ("b [mOsm/kg]\n290\n", "y=b FILE --find y:Osm/kg", "y [Osm/kg]", [0.29]),
        ("Rho [g/cm3],V\n2,3 mL\n", "m=rho*V FILE --find m:g", "m [g]", [6]),
    ],
)
def test_typed_equations_find_the_header_and_its_units(run, text, words, title, values):
    ran = run(text, f"table {words}")
    assert column(ran.out, title) == close(values, 2e-5), ran


def test_typed_equations_take_units_from_a_pipe(saltvap, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO(BALANCE))
    assert column(saltvap("table y=m/m0 - --column m=Mass m0=20mg").out, "y") == close([1.25, 1.5])


def test_python_takes_typed_equations_too():
    rows = {"x [s]": [0, 1, 2], "y [m]": [1.0, 3.1, 4.9]}
    assert sv.fit("y = a + b*x", rows, "a,b")["b"].m_as("m/s") == close(1.95)
    assert list(sv.table("v = y/t", {"y [m]": rows["y [m]"]}, {"t": "2 s"}, "v:cm/s")["v [cm/s]"]) == close(
        [50, 155, 245]
    )


@pytest.mark.parametrize(
    ("given", "seconds"),
    [
        ("t [hh:mm:ss]\n00:00:00\n00:10:00\n26:00:01.5\n", [0, 600, 93601.5]),
        ("t\n0:00:30\n1.02:00:00\n", [30, 93600]),
        ("t (mm:ss)\n00:30\n75:10\n", [30, 4510]),
        ("t [h:mm]\n0:30\n1:10\n", [1800, 4200]),
        ("t\nhh:mm:ss\n00:00:05\n", [5]),
        ("t [min]\n1\n1:30\n", [60, None]),
        ("t [hh:mm:ss]\n00:00:05\n0.25\n", [5, None]),
        (
            [["t"], [(time(0), "h:mm:ss")], [(time(0, 10), "mm:ss")], [(timedelta(hours=26), "[h]:mm")]],
            [0, 600, 93600],
        ),
        ([["t [h]"], [(0.0, "hh:mm:ss")], [(1.25, "hh:mm:ss")]], [0, 108000]),
    ],
)
def test_elapsed_times(run, tmp_path, given, seconds):
    loaded(tmp_path, "format = 1\nvariables = { t.unit = 's', y.unit = 's' }\nequations.a.formula = 'y = t'")
    assert column(run(given, "table sheet.toml FILE").out, "y [s]") == seconds


def test_a_time_of_day_is_remarked(run):
    assert "starts at 14:20:00" in run("t\n14:20:00\n14:30:00\n", "table y=t FILE").err


def test_a_decay_is_fitted_to_elapsed_times():
    times = pd.to_timedelta([0, 10, 20, 40], "min")
    rows = pd.DataFrame({"t": times, "c [g/L]": [10 * math.exp(-5e-4 * t) for t in times.total_seconds()]})
    found = sv.fit("c = c0*exp(-k*t)", rows, "c0,k")
    assert (found["c0"].m_as("g/L"), found["k"].m_as("1/s")) == close((10, 5e-4), 1e-8)


def test_thousands_set_apart_by_spaces(run):
    ran = run("w [%];rho [kg/m3]\n2,5;1 017,5\n5,5;1 038,5\n10,5;1 073,5\n", "fit rho=a+b*w FILE --free a,b")
    assert "1000 kg" in ran.out and "700 kg" in ran.out


def test_where_no_row_is_usable_the_first_bad_cell_is_named(run):
    assert "on line 2, y is '<1'" in run("x,y\n1,<1\n2,<2\n", "fit y=a*x FILE --free a").err


def test_a_fit_that_runs_out_of_memory_says_so(run, monkeypatch):
    monkeypatch.setattr("saltvap_sym.fitting.fit.regress", lambda *_, **__: np.empty(2**58))
    ran = run("x,y\n1,1\n2,2\n", "fit y=a*x FILE --free a")
    assert ran.status == 2 and "out of memory" in ran.err
