"""Find likely typing mistakes in a formula. Nearly any slip of the keys is still some formula."""

import re
from collections.abc import Iterator

from ...errors import InputError
from ...patterns import compile_lazily
from ...remarks import Note
from .atoms import Atoms, count_atoms, find_atomic_weight

# By symbol: the element, the organic group, and the group's formula.
_ALSO_GROUPS = {
    "Ac": ("actinium", "acetate", "CH3COO"),
    "Pr": ("praseodymium", "propyl", "C3H7"),
    "Am": ("americium", "amyl", "C5H11"),
    "Ts": ("tennessine", "tosyl", "C7H7SO2"),
    "Ar": ("argon", "an aryl group", "its atoms"),
}
_ONLY_GROUPS = {
    "Me": "CH3",
    "Et": "C2H5",
    "Bu": "C4H9",
    "Ph": "C6H5",
    "Bn": "C7H7",
    "Tf": "CF3SO2",
    "Ms": "CH3SO2",
}
_SALT_OF_A_METAL = r"(?:Pr|Am)\d?(?:(?:F|Cl|Br|I)[34]|O\d+|PO4|\(.+\)3)"
_ANION_AHEAD = r"(?=\d?(?:Cl|Br|SO4|CO3|\((?:NO3|OH)\))|3O4)"
# Each: what it looks like, what it is taken for, and what was probably meant.
_LOOK_ALIKES = (
    (r"CI(?![a-z])", "carbon and iodine", "Cl"),
    (r"C1(?![\d.])|(?<=[a-z])C1(?=[2-6]$)", "carbon and the digit 1", "Cl"),
    (r"^TI(?![a-z])", "tritium and iodine", "Ti"),
    (
        r"CU(?![a-z])|SI(?![a-z])|PB(?![a-z])|^HF(?=O2|Cl4)|^(?:NI|SN|SB|BI|NB|YB)(?![a-z])",
        "two elements",
        None,
    ),
    (rf"^C[OS]{_ANION_AHEAD}", "two elements", None),
    (r"No|Po(?=[34])|Cn|Hs|Co(?=[23]\)?\d?$)|^Hf$", "one element", None),
)
_CATIONS = {1: "H Li Na K Rb Cs Ag NH4", 2: "Be Mg Ca Sr Ba Zn Cd", 3: "Al"}
_ANIONS = {
    1: "F Cl Br OH NO3 NO2 HCO3 HSO4 H2PO4 ClO3 ClO4",
    2: "SO4 SO3 CO3 HPO4 SiO3 CrO4 Cr2O7 S2O3",
    3: "PO4",
}
_MOST_NEIGHBOURS = 6  # of one element, for each other atom in the formula
_PLAIN_CAPITALS = compile_lazily("O[HD]|CN|NC|CHO|CO[OS]|HS$|^HO|NO")  # KOH and HCN are no acronyms


def expand_acetate(text: str) -> tuple[str, list[str]]:
    """Return the text with Ac spelt out where it can hardly be actinium, and a doubt that says so."""
    if re.search(r"OAc|AcO(?![\dCBF])", text):
        expanded, group = text.replace("Ac", "(CH3CO)"), "acetyl, CH3CO"
    elif re.search(r"(?<=.)Ac", text):
        expanded, group = text.replace("Ac", "(CH3COO)"), "acetate, CH3COO"
    else:
        return text, []
    return expanded, [
        f"Ac in {text} is taken as {group}, and not as actinium; write the group out to be sure"
    ]


def find_slips(text: str, atoms: Atoms, is_ion: bool) -> Iterator[str]:
    """Yield a doubt for each likely slip in one part of a formula."""
    for symbol in (symbol for symbol in _ALSO_GROUPS if symbol in atoms and text != "Ar"):
        element, group, formula = _ALSO_GROUPS[symbol]
        remark = f"{symbol} in {text} is taken as {element}; if it stands for {group}, write {formula}"
        yield Note(remark) if re.fullmatch(_SALT_OF_A_METAL, text) else remark
    slips = [*_find_look_alikes(text), *_find_odd_counts(text, atoms)]
    if not slips and re.fullmatch("[A-Z]{3,}", text) and not _PLAIN_CAPITALS.search(text):
        slips.append(
            f"{text} is taken as the elements {', '.join(text)}; if it is an acronym, write the formula"
        )
    if not slips and text == "NaN":
        slips.append("NaN is taken as sodium and nitrogen, though it may stand for a missing number")
    yield from slips or ([] if is_ion else _find_unbalanced_charges(text))


def _find_look_alikes(text: str) -> Iterator[str]:
    for pattern, taken, meant in _LOOK_ALIKES:
        if match := re.search(pattern, text):
            meant = meant or match[0][0] + match[0][1].swapcase()
            mended = text[: match.start()] + meant + text[match.end() :]
            yield f"{match[0]} in {text} is taken as {taken}; is it a slip for {mended}?"


def _find_odd_counts(text: str, atoms: Atoms) -> Iterator[str]:
    if glued := re.fullmatch(r"(.*[A-Za-z)\]])(?<!C)(\d)(\d*)H2[O0]", text):
        stem, first, rest = glued.groups()
        mended = f"{stem}{first}·{rest}H2O" + ("" if rest else f" or {stem}·{first}H2O")
        yield f"{first}{rest} in {text} is taken as a subscript; is the dot missing, as in {mended}?"
        return
    total = sum(atoms.values())
    for match in re.finditer(r"([A-Z][a-z]?|\))([1-9]\d+)(?![\d.])", text):
        symbol, count = match[1], int(match[2])
        others = total - atoms.get(symbol, total)
        is_water = match[0] == "H20" and "C" not in atoms
        is_too_many = symbol not in ("C", ")") and count > _MOST_NEIGHBOURS * others
        if not (is_water or is_too_many):
            continue
        if "0" in match[2]:
            mended = text[: match.start(2)] + match[2].replace("0", "O", 1) + text[match.end(2) :]
            slip = f"is the zero a slip for the letter O, as in {mended}?"
        else:
            slip = "is a dot, a bracket or a charge's sign missing?"
        yield f"{text} is taken to have {count} atoms of {symbol}; {slip}"


def _find_unbalanced_charges(text: str) -> Iterator[str]:
    """Yield a doubt if the text is one cation and one anion, each of a fixed charge, that do not balance."""
    charges = {ion: charge for ions in (_CATIONS, _ANIONS) for charge in ions for ion in ions[charge].split()}
    cation, anion = ("|".join(" ".join(ions.values()).split()) for ions in (_CATIONS, _ANIONS))
    if not (match := re.fullmatch(rf"\(?({cation})\)?(\d?)(\(?)({anion})\)?(\d?)", text)):
        return
    if text in charges:
        return  # an anion such as HCO3, whose charge is often left out
    cation, cations, bracket, anion, anions = match.groups()
    if anions and not bracket and len(re.findall("[A-Z]", anion)) > 1 and cation != "H":
        mended = f"{text[: match.start(4)]}({anion}){anions}"
        yield f"the last digit of {text} is taken to count one element; is it a slip for {mended}?"
    elif charges[cation] * int(cations or 1) != charges[anion] * int(anions or 1):
        yield (
            f"the charges in {text} do not balance, with {cation} at +{charges[cation]} and {anion} at "
            f"-{charges[anion]}; is a subscript wrong? An ion needs its charge"
        )


def suggest_correction(text: str) -> str:
    """Return advice on a formula that cannot be read, or nothing if no simple change makes it one."""
    for group, formula in _ONLY_GROUPS.items():
        if group in text:
            return f"; if {group} is an organic group, write it out as ({formula})"
    changes = [
        re.sub(r"(?<=[A-Za-z])0(?!\.)", "O", text),
        re.sub(r"(?<=[AC])[I1L]", "l", text),
        re.sub(
            "(?<=[A-Z])l|(?<=[a-z])l",
            lambda m: "l" if find_atomic_weight(text[m.start() - 1 : m.end()]) else "I",
            text,
        ),
        re.sub("[A-Z]{2}", lambda m: m[0] if all(map(find_atomic_weight, m[0])) else m[0].capitalize(), text),
        re.sub("[A-Z][a-z]", lambda m: m[0] if find_atomic_weight(m[0]) else m[0].upper(), text),
    ]
    for changed in changes:
        try:
            count_atoms(changed)
        except InputError:
            continue
        return f"; is it a slip for {changed}?"
    return ""
