"""Normalise the many ways in which labs and plants spell a unit."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from ..errors import InputError
from ..patterns import compile_lazily
from .common import COMMON
from .substance_tags import TaggedUnit, split_substance
from .unit import Per

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_PERCENTS = {
    "mass": r"(?:wt|mass|weight|w/w|m/m|gew|ma)\.?[\s-]*%"
    r"|%\s*\(?(?:w/w|m/m|wt/wt|(?:by\s+)?(?:wt|mass|weight))\.?\)?",
    "mole": r"(?:mole?|at)\.?[\s-]*%|%\s*\(?(?:n/n|mol/mol|(?:by\s+)?mole?)\)?",
    "volume": r"(?:vol|v/v)\.?[\s-]*%|%\s*\(?(?:v/v|(?:by\s+)?vol(?:ume)?)\.?\)?",
}
BASES = tuple(_PERCENTS)
_RATIOS = {"mass": r"[kmμ]?g|lb|t", "mole": r"[kmμ]?mol", "volume": r"[mμ]?[Ll]"}
_REWRITES: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"(?i)%\s*\(?[wm]/v\)?|[wm]/v\s*%", "g/100 mL"),
    (r"(?i)%\s*\(?r\.?\s?[hf]\b\.?\)?|\br\.?h\.?\s*%", "%"),
    (r"(?i)(?:°\s*|\bdeg(?:rees?)?\.?\s*)?\b(?:celsius|centigrade)\b", "degC"),
    (r"(?i)(?:°\s*|\bdeg(?:rees?)?\.?\s*)?\bfahrenheit\b", "degF"),
    (r"(?i)(?:°\s*|\bdeg(?:rees?)?\.?\s*)?\bkelvin\b|(?:°|\bdeg\.?)\s*K\b", "K"),
    (
        r"(?:°|\b(?i:deg(?:rees?)?)[.\s]|\b(?i:deg)(?=[A-Za-z]\b)|\bo(?=[CF]\b))\s*([CFRcf])\b",
        lambda m: f"deg{m[1].upper()}",
    ),
    (r"[Δ∆]\s*deg([CF])", r"delta_deg\1"),
    (r"(?i)(?:°|%|\bdeg)?\s*\b(?:Bx|brix)\b", "Brix"),
    (r"°\s*(?=Bé|Be|API)", ""),
    (r"\b(mm|cm|in|m|ft)\.?\s+(Hg|H2O|WC|WS)\b", r"\1\2"),
    (r"Torr\b", "torr"),
    (r"\b(m?)molal\b", r"(\1mol/kg)"),
    (r"\b(m?)Pas\b", r"(\1Pa s)"),
    (r"\b(lb|kg|g)-(mole?)\b|\b(lb) (mole?)\b(?![-^*])", r"\1\2\3\4"),
    (r"\b(k?)Nm\^?3\b|\bm\^?3\s?\(?[Nn]\)?$", r"\1normal_m"),
    (r"^(?:r|U|tr)/min$", "rpm"),
    (r"\b(metric|short|long)\s+tons?\b", r"\1_ton"),
    (r"\bSm\^?3\b", "standard_m"),
    (r"\b(k?W)/\(?mK\)?$", r"\1/(m K)"),  # never a watt per millikelvin
    (r"\b(sq|cu)\.?\s+(m|cm|ft|in)\b", lambda m: f"{m[2]}^{2 if m[1] == 'sq' else 3}"),
    (r"\s+per\s+", "/"),
)
_PRESSURES = r"(?i:psi|m?bar|[kMh]?Pa|atm|mmHg|inHg|inH2O|mmH2O|kgf?/cm\^?2)"
_ABOVE_AIR = r"gauge|gage|rel\.?|relative|überdruck"
_GAUGE = compile_lazily(
    rf"({_PRESSURES})[\s,_-]*(?:[gG]|ü|\((?i:g|ga|ü|{_ABOVE_AIR})\)|(?i:{_ABOVE_AIR}))|(at)ü"
)
_ABSOLUTE = compile_lazily(rf"({_PRESSURES})[\s,_-]*(?:[aA]|\((?i:a|abs\.?|absolute)\)|(?i:abs\.?|absolute))")
_WHOLES: dict[Per, str] = {
    "solvent": r"(?<=kg)w|(?<=[gLl])[\s_-]*\(?(?:of\s+)?(?i:H2O|water|solvent)\)?",
    "solution": r"(?<=[gLl])[\s_-]*\(?(?:of\s+)?"
    r"(?i:solution|soln?\.?|brine|liquor|mixture|sea\s?water|sw)\)?",
}
_OF_SOLUTION = compile_lazily(
    r"(.*(?:mol|g|eq)\s*(?:/\s*|[\s·]))kgs(\^?-1)?"
)  # PHREEQC's kgs, and not a plural
_MOISTURE_BASIS = compile_lazily(r"(?i)%[\s,]*\(?(?:[dw]\.?\s?b\b|dry\b|wet\b)")
_AT_STP = compile_lazily(r"(?<=\S)[\s_,]*\(?(?:@|at\b)?\s*STP\)?")


class Spelling(NamedTuple):
    """A unit's normalised spelling.

    `text` has only names, products and powers. The rest is what the words around them said.
    """

    text: str
    basis: str = ""
    per: Per = ""
    gauge: bool = False
    substance: str = ""
    at_stp: bool = False  # a volume of gas at standard temperature and pressure


def normalise_characters(text: str) -> str:
    """Return the text with one spelling for superscripts, minus signs and compatibility signs (℃, µ)."""
    if text.isascii():
        return text.strip()
    text = re.sub(r"[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text)
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text))
    return re.sub("[⋅∙•]", "·", re.sub("[−–‐‑]", "-", text)).strip()


def normalise_spelling(typed: str, as_substance: bool | None = None) -> Spelling:
    """Return a typed unit in the spelling that the parser reads, with what its other words say.

    `as_substance` says whether a symbol such as K is an element's. By default it is where that is sure.
    """
    text = normalise_characters(typed)
    if text in COMMON:
        return Spelling(text)
    if _MOISTURE_BASIS.search(text):
        raise InputError(
            f"{text} is on a dry or wet basis, which is not converted; if it is the equations' own, write %"
        )
    text, per = _split_per(text)
    counted = split_substance(text)
    if not (counted.is_sure if as_substance is None else as_substance):
        counted = TaggedUnit(text)
    spelt = _spell_bare_unit(_AT_STP.sub("", counted.unit))
    return spelt._replace(per=per or spelt.per, substance=counted.substance, at_stp="STP" in counted.unit)


def _spell_bare_unit(text: str) -> Spelling:
    for basis, pattern in _PERCENTS.items():
        if "%" in text and re.fullmatch(pattern, text, re.IGNORECASE):
            return Spelling("%", basis, "solution")
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    if gauge := _GAUGE.fullmatch(text):
        return Spelling((gauge[1] or gauge[2]).replace("kg/", "kgf/"), gauge=True)
    if absolute := _ABSOLUTE.fullmatch(text):
        return Spelling(absolute[1].replace("kg/", "kgf/"))
    ratios = (b for b, name in _RATIOS.items() if re.fullmatch(rf"({name})/\(?(\d+ ?)?({name})\)?", text))
    return Spelling(text, next(ratios, ""))


def _split_per(text: str) -> tuple[str, Per]:
    """Return the unit without the words that say what it is counted against, and what they say."""
    if "/" not in text and "-1" not in text and " per " not in text:
        return text, ""
    if match := _OF_SOLUTION.fullmatch(text):
        return f"{match[1]}kg{match[2] or ''}", "solution"
    for per, words in _WHOLES.items():
        shorter = re.sub(rf"(?:{words})(?=\)?(?:\^?-1)?$)", "", text)
        if shorter != text:
            return shorter + ")" * (shorter.count("(") - shorter.count(")")), per
    return text, ""
