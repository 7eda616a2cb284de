"""Take a typed formula apart, as 3CdSO4·8H2O into three CdSO4 and eight H2O.

A dot may join two parts or be a decimal point, and a digit before a sign may be a subscript or a charge.
Where custom does not settle which, the likelier is taken and a doubt says so.
"""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from ...errors import InputError
from ...patterns import compile_lazily
from .. import normalise_characters
from .atoms import SYMBOL, find_atomic_weight

_FRACTION_SIGNS = "¼-¾⅐-⅞"
_COUNT = r"(?:\d+ )?\d+/[1-9]\d*|\d*\.?\d+"
_PART = compile_lazily(rf"(?:({_COUNT})|\(({_COUNT})\))?\s*(.*)", re.DOTALL)
_PART_AHEAD = rf"(?=\s*(?:{_COUNT}|\((?:{_COUNT})\))?\s*[A-Z(\[])"
_JOINT = compile_lazily(
    rf"\s*[·*:×・]\s*|\s*(?:[xX+]|-(?=\s*[\dH])){_PART_AHEAD}\s*|(?<![\d\s·*:×])[.,]\s*|\s*[.,](?!\d)\s*|\s+[.,]\s*"
    rf"|(?<![\s·*:×])(?<![·*:×.x\s]\d)\s+(?=(?:{_COUNT})\s*[A-Z(\[])"
)
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_STATE = compile_lazily(r"\s*\((?:aq|s|l|g|cr?|am)\.?\)$")
_OXIDATION_STATE = compile_lazily(r"(?<=[A-Za-z])\((?:I{1,3}|IV|VI{0,3})\)(?!\d)")
_PLAIN_CHARGE = compile_lazily(
    r"(?:[\s^_]+[({]?|[({])(?:\d?[-+]+|[-+]\d)[)}]?$|[-+]\d$|(?:\+\++|--+)$|(?<=\])\d?[-+]$|(?<!\d)[-+]$"
)
_SOLVATES = ("H2O", "H20", "D2O", "NH3", "H2O2", "HCl", "HBr", "HF")


class Part(NamedTuple):
    """What stands between two dots, such as 8H2O."""

    molecules: Fraction
    text: str  # symbols, subscripts and brackets


class Notation(NamedTuple):
    """A formula's parts, and the doubts that arose in taking it apart."""

    parts: list[Part]
    is_ion: bool
    doubts: list[str]


def looks_like_formula(text: str) -> bool:
    """Return whether the text is meant as a formula, and not as a number with its unit."""
    if re.match(r"\s*[⁰¹²³⁴-⁹]*(?:[(\[{]+\d*)?[A-Z]", text):
        return True
    counted = re.match(rf"\s*[\d./ {_FRACTION_SIGNS}]+([(\[]*[A-Z].*)", text)
    if not counted or re.search(r"(?i)mol", text) or re.match(r"[ED][-+]?\d+\s*(?:$|[a-z±+])", counted[1]):
        return False
    return len(re.findall(r"[A-Z]|\d", counted[1])) > 1


def parse_notation(formula: str) -> Notation:
    """Return a formula's parts, without its charge, its state and any oxidation numbers."""
    doubts: list[str] = []
    neutral = _OXIDATION_STATE.sub("", _STATE.sub("", _spell_plainly(formula)))
    text = _remove_charge(neutral, doubts)
    if re.search(r"(?:[·*:.\s]\s*[nyz]|[·*:.]\s*x)\s*H2O", text):
        raise InputError("it does not say how many waters there are")
    if re.search(r"[xX]\s*H2O", text):
        doubts.append(
            f"the x in {formula} is taken for the dot, before one water; if there are more, say how many"
        )
    if mixed := re.search(r"(?<![\d.])([1-9])1/2", text) if "/" in formula else None:
        doubts.append(
            f"{mixed[0]} in {formula} is taken as {int(mixed[1]) * 5}.5; is it a slip for {mixed[1]}.5?"
        )
    pieces = [piece for joined in _JOINT.split(text) for piece in _split_at_dots(joined, doubts)]
    parts = [_parse_part(piece) for piece in pieces]
    first = re.match(SYMBOL, parts[0].text)
    if (
        first
        and parts[0].molecules > 1
        and not parts[1:]
        and find_atomic_weight(isotope := f"[{parts[0].molecules}{first[0]}]")
    ):
        doubts.append(
            f"the first number in {formula} is taken to count molecules; the isotope is written {isotope}"
        )
    return Notation(parts, text != neutral, doubts)


def _spell_plainly(formula: str) -> str:
    """Return the formula in ASCII and the middle dot, keeping apart digits that only their type set apart."""

    def spell_fraction(match: re.Match[str]) -> str:
        # In CaSO4½H2O the 4 is a subscript, and in K2CO3·1½H2O the 1 is a whole number of waters.
        share = Fraction(unicodedata.numeric(match[3])).limit_denominator(10)
        is_subscript = bool(re.fullmatch(r"[A-WYZa-wyz)\]]", match[1]))
        return f"{match[1]}{match[2]}·{share}" if is_subscript else f"{match[1]}{int(match[2] or 0) + share}"

    def spell_isotope(match: re.Match[str]) -> str:
        return f"[{unicodedata.normalize('NFKC', match[1])}{match[2]}]"

    text = re.sub(r"(?<=[₀-₉])(?=[0-9])", "·", formula.strip())
    text = re.sub(r"(?<=[₀-₉])[.,](?=[0-9])", "·", text).translate(_SUBSCRIPTS)
    text = re.sub(rf"(.?)(\d*) ?([{_FRACTION_SIGNS}])", spell_fraction, f" {text}")
    text = re.sub(r"([⁰¹²³⁴-⁹]+)([A-Z][a-z]?)", spell_isotope, text)
    text = normalise_characters(text).replace("⁄", "/")
    return re.sub(r"(?<=[\d\s·*.])aq\.?$", "H2O", text)


def _remove_charge(text: str, doubts: list[str]) -> str:
    """Return the formula without its charge. The mass of the electrons is neglected, as is the custom."""
    if charge := _PLAIN_CHARGE.search(text):
        return text[: charge.start()]
    if not (match := re.fullmatch(r"(.*?)(\d*)(\d)([-+])", text)):
        return text
    stem, others, last, sign = match.groups()
    is_element = bool(re.fullmatch(SYMBOL, stem))
    if last in "01" or others == "1":
        return text[:-1]
    if others:  # SO42-
        is_charge, is_sure = True, is_element or stem.endswith(("O", ")", "Cl", "F"))
    elif is_element:  # Ca2+ and S2-, but I3-
        is_charge = stem not in ("H", "F", "Cl", "Br", "I")
        is_sure = is_charge and stem not in ("C", "N", "O")
    else:  # NO3- and NH4+, but VO2+ may be either
        is_charge, is_sure = False, sign == "-" or bool(re.search(r"[CNP]H$", stem))
    readings = {True: f"{stem}{others}^{last}{sign}", False: f"{stem}{others}{last}^{sign}"}
    if not is_sure:
        doubts.append(
            f"{text} is taken as {readings[is_charge]}; write that, or else {readings[not is_charge]}"
        )
    return readings[is_charge].partition("^")[0]


def _split_at_dots(text: str, doubts: list[str]) -> list[str]:
    """Return the parts that dots between digits join, as in CuSO4.5H2O. Other dots are decimal points."""
    text = text.replace(",", ".")
    has_decimals = bool(re.search(r"[A-Za-z)\]][01]\.\d", text))
    start, pieces = 0, []
    for dot in re.finditer(r"(?<=\d)\.(?=\d)", text):
        before = text[start : dot.start()]
        after = re.match(r"\d+(?:\.\d+|/\d+| \d+/\d+)?\s*([A-Z(\[][^.]*)?", text[dot.end() :])
        if before.strip().isdigit() or not after or not after[1]:
            continue
        left, right = (set(re.findall(SYMBOL, side)) for side in (before, after[1]))
        if re.search(r"\D[01]$", before) or before.count("(") > before.count(")"):
            continue
        if after[1] not in _SOLVATES and (has_decimals or len(left) == 1):
            continue
        is_sure = after[1] in _SOLVATES or bool(left & right)
        is_joint = is_sure or len(right) > 1
        if not is_sure:
            taken = "to join two compounds" if is_joint else "as a decimal point"
            mend = (
                "for a decimal subscript, give the molar mass"
                if is_joint
                else "to join two compounds, use · or *"
            )
            doubts.append(f"the dot in {before}.{after[0]} is taken {taken}; {mend}")
        if is_joint:
            pieces.append(before)
            start = dot.end()
    return [*pieces, text[start:]]


def _parse_part(piece: str) -> Part:
    match = _PART.fullmatch(piece.strip())
    assert match
    count = match[1] or match[2] or "1"
    if re.match(r"0\d", count) or not (total := sum(map(Fraction, count.split()), Fraction(0))):
        raise InputError(f"{count} is no number of molecules")
    return Part(total, re.sub(r"\s+(?=[A-Z(\[])", "", match[3]))
