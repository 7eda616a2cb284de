"""Look up one name of a unit, and remark on it where it has two meanings."""

import re
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from ..errors import InputError, clip_text
from ..patterns import compile_lazily
from .common import COMMON
from .registry import ATMOSPHERE, get_own_registry, get_shared_registry, look_up_unit
from .unit import PRESSURE, Unit, multiply_units

# Each is names that pint knows, joined by at most one slash.
_ALIASES = {
    "gm": "g", "kgs": "kg", "Kg": "kg", "gmol": "mol", "gmole": "mol", "kgmol": "kmol", "kgmole": "kmol",
    "lbm": "lb",
    "lbmol": "pound_mole", "lbmole": "pound_mole", "mt": "tonne", "MT": "tonne", "wk": "week",
    "rev": "turn", "RPM": "rpm", "Ohm": "ohm", "ata": "at", "mmWC": "mmH2O", "mmWS": "mmH2O", "inWC": "inH2O",
    "ppmv": "ppm", "ppmw": "ppm", "ppt": "permille", "ppth": "permille",
    **dict.fromkeys(("ppb", "ppbv", "ppbw"), "parts_per_billion"),
    **dict.fromkeys(("pptv", "pptw", "pptr"), "parts_per_trillion"),
    **dict.fromkeys(("MMBtu", "MMBTU", "mmBtu", "mmBTU"), "million_Btu"),
    **{p + name: f"{p}equivalent" for p in ("", "m", "μ", "u") for name in ("eq", "Eq", "equiv", "val")},
    **{p + name: f"{p}osmole" for p in ("", "m") for name in ("Osm", "osm", "Osmol", "osmol")},
    "gpm": "gallon_per_minute", "gph": "gallon_per_hour", "lpm": "L/min", "lph": "L/h", "cfm": "cu_ft/min",
    "y": "year", "psid": "psi", "mton": "tonne", "mWS": "mH2O", "mWC": "mH2O",
    "NmL": "millinormal_liter", "Nml": "millinormal_liter", "sccm": "millinormal_liter/min",
    "slpm": "normal_liter/min", "knormal_m": "kilonormal_cubic_meter",
    "tph": "tonne/h", "tpd": "tonne/day", "Brix": "%",
    "normal_m": "normal_cubic_meter", "NL": "normal_liter", "Nl": "normal_liter",
    "standard_m": "standard_cubic_meter", "scf": "standard_cubic_foot", "scfm": "standard_cubic_foot/min",
    "scfh": "standard_cubic_foot/h",
}  # fmt: skip
_AS_GAS = "an amount of ideal gas, with its volume at {} and 1 atm; for a true volume write m3"
_TAKEN_AS = {
    "ton tons": "the short ton, 907.18 kg; write tonne, short_ton or long_ton",
    "mt MT mton tph tpd": "metric tons of 1000 kg; write tonne or short_ton",
    "bbl barrel barrels": "the US liquid barrel, 119.24 L; the barrel of 158.99 L is oil_barrel",
    "gal gallon gallons gpm gph": "US gallons of 3.785 L; write US_liquid_gallon or imperial_gallon",
    "pt pint qt quart floz": "the US measure, which differs from the imperial one",
    "hp horsepower": "745.7 W; write hydraulic_horsepower for that, or metric_horsepower for 735.5 W",
    "gr": "the grain, 64.8 mg; write grain, or g for the gram",
    "MBtu MBTU": "a million Btu; write MMBtu for that, or kBtu for a thousand",
    "mBtu mBTU": "a thousandth of a Btu; write kBtu for a thousand, or MMBtu for a million",
    "Mlb": "a million pounds; for a thousand write klb",
    "cwt": "100 lb; the long one is long_hundredweight",
    "ppt": "parts per thousand; write ‰ for that, or pptr for parts per trillion",
    "Brix": "% by mass, which it is only for sucrose in water; write wt%",
    "normal_m knormal_m NL Nl NmL Nml sccm slpm": _AS_GAS.format("0 °C"),
    "standard_m": _AS_GAS.format("15 °C"),
    "scf scfm scfh": _AS_GAS.format("60 °F"),
}
_REMARKS = {name: text for names, text in _TAKEN_AS.items() for name in names.split()}
_PREFIXED = compile_lazily(r"(?:[kMG]|m|kilo|mega)?(ton|bbl|barrel|gal|gallon|gr|hp)s?")
_SHOWN = {"normal_m": "Nm3", "knormal_m": "kNm3", "standard_m": "Sm3", "Brix": "°Bx"}
_BASES = {"v": "volume", "w": "mass"}
# Read in any letter case.
_CASELESS = (
    "Pa kPa hPa GPa bar psi atm torr mmHg inHg mmH2O inH2O kg lb mol kmol mmol kJ kcal kW kWh Btu cP cSt ppm "
    "ppb hp lpm tph rpm gpm cfm scfm min hr ft cm Hz degC degF degR"
)
_BY_LOWER_CASE = {name.lower(): name for name in _CASELESS.split()}
# Where m and M both make sense, only a capital M that can be no slip is read.
_MEGA = {"Mpa": "MPa", "MPA": "MPa", "Mj": "MJ", "Mw": "MW", "mBar": "mbar"}
_MILLI_OR_MEGA = {"mpa": "mPa or MPa", "mj": "mJ or MJ", "mw": "mW or MW", "mbar": "mbar or Mbar"}
_INFORMAL = {"cps": "cP", "kt": "kilotonne"}
_GLUED = compile_lazily(r"(kmol|mol|[kK]g|lb|cm|ft|hr|Pa|kN|g|m|h|s|L|N|W|K)(.+)")
_GLUED_LAST = (
    "C",
    "F",
    "K",
    "degC",
    "degF",
    "degR",
    "s",
    "h",
    "hr",
    "m",
    "cm",
    "ft",
    "mol",
    "kg",
    "Pa",
    "bar",
    "atm",
)
_NOT_MULTIPLES = {"Be": "°Bé", "Bé": "°Bé", "API": "°API", "psu": "psu", "PSU": "psu"}


@lru_cache(maxsize=1024)
def find_unit(name: str) -> Unit | None:
    """Return the unit with exactly this name or alias, with any remark on its meaning, or None."""
    if name in COMMON:
        return COMMON[name]
    if name in _NOT_MULTIPLES:
        raise InputError(
            f"{_NOT_MULTIPLES[name]} is not a multiple of an SI unit; convert it to a density or to wt%"
        )
    above, *below = _ALIASES.get(name, name).split("/")
    factors = ((above, Fraction(1)), *((part, Fraction(-1)) for part in below))
    unit = look_up_unit(get_own_registry(), factors)
    if unit is None:
        return None
    if re.fullmatch("pp[mbt][vw]", name):
        unit = replace(unit, basis=_BASES[name[-1]], per="solution")
    if name == "Brix":
        unit = replace(unit, basis="mass", per="solution")
    if name in _REMARKS:
        unit = unit.with_remarks(f"{_SHOWN.get(name, name)} is taken as {_REMARKS[name]}")
    elif (plain := _PREFIXED.fullmatch(name)) and (base := find_unit(plain[1])):
        times = f"{float(unit.scale / base.scale):g}"
        unit = unit.with_remarks(f"{name} is taken as {times} {plain[1]}", *base.remarks)
    return replace(unit, text=name)


def resolve_name(name: str, loosely: bool = False) -> list[Unit]:
    """Return the unit of this name, or the units that are run together in it.

    `loosely` prefers what a hurried hand means to what pint reads: pa is then the pascal, and no picoyear.
    """
    first = _INFORMAL.get(name) if loosely else name
    if first and (unit := find_unit(first)):
        return [unit]
    proper = _MEGA.get(name) or _BY_LOWER_CASE.get(name.lower())
    if proper and (unit := find_unit(proper)):
        return [unit]
    if parts := _split_glued_names(name):
        return [unit for part in parts if (unit := find_unit(part))]
    if unit := find_unit(name) or look_up_unit(get_shared_registry(), ((name, Fraction(1)),)):
        return [unit]
    choice = _MILLI_OR_MEGA.get(name.lower())
    raise InputError(f"no unit '{clip_text(name)}'" + (f"; write {choice}" if choice else ""))


def _split_glued_names(name: str) -> list[str]:
    """Return the names that are run together, as kg and K are in kgK, or an empty list."""
    match = _GLUED.fullmatch(name)
    if not match:
        return []
    rest = [match[2]] if match[2] in _GLUED_LAST else _split_glued_names(match[2])
    return [match[1], *rest] if rest else []


def as_force(unit: Unit) -> Unit:
    """Return kg or lb as a force, and any other unit unchanged.

    On a plant, kg/cm2 and lb/in2 are pressures.
    """
    other = {"kg": "kgf", "lb": "lbf", "lbs": "lbf"}.get(unit.text)
    return (find_unit(other) if other else None) or unit


def as_degree(unit: Unit) -> Unit:
    """Return C, F or R as a degree, and any other unit unchanged.

    Btu/lb-F is per degree, and not per farad.
    """
    return (find_unit(f"deg{unit.text}") if unit.text in ("C", "F", "R") else None) or unit


def as_amount_of_gas(unit: Unit) -> Unit:
    """Return ml(STP)/g as the moles of gas per gram that it stands for."""
    (normal_litre,), one = resolve_name("NL"), Fraction(1)
    amount = multiply_units([(unit, one), (normal_litre, one), (COMMON["L"], -one)])
    remark = f"{unit.text} is taken as an amount of ideal gas, with its volume at 0 °C and 1 atm"
    return replace(amount, text=unit.text, remarks=(remark,))


def as_gauge(unit: Unit, text: str) -> Unit:
    """Return a unit of pressure as a gauge pressure, which counts from 1 atm. `text` is how it was typed."""
    if unit.dimension != PRESSURE or unit.offset:
        raise InputError("only a pressure can be a gauge pressure")
    single = len(unit.factors) == 1 and unit.factors[0][1] == 1
    base = unit if single else replace(COMMON["Pa"], multiple=float(unit.scale))
    factors = ((f"{base.factors[0][0]}_gauge", Fraction(1)),)
    gauge = replace(unit, offset=ATMOSPHERE, factors=factors, multiple=base.multiple)
    return gauge.with_remarks(
        f"{text} is a gauge pressure: 1 atm (101.325 kPa) is added to it for the absolute pressure. "
        "Where the air's pressure differs from that, use an absolute unit"
    )
