"""Find the substance that a unit counts, as the CaCO3 of mg CaCO3/L or of mg/L as CaCO3."""

import re
from typing import NamedTuple

from ..patterns import compile_lazily

_ELEMENT = (
    "(?:A[cglmrstu]|B[aeir]?|C[adelorsu]?|D[y]?|E[ru]|F[e]?|G[ade]|H[efgo]?|I[nr]?|K[r]?|L[aiu]|M[gno]|N[abdeip]?"
    "|O[s]?|P[abdmortu]?|R[abehnu]|S[bceimnr]?|T[abcehilm]|U|V|W|Xe|Y[b]?|Z[nr])"
)
_FORMULA = rf"\(?{_ELEMENT}(?:{_ELEMENT}|[\d()·]|\.(?=\d))*(?:-{_ELEMENT}\b|\^?\d?[-+](?!\d))?"  # also NO3-N
_ACRONYM = r"(?:[A-Z][a-z]?\d*){2,}"
_AMOUNT = r"(?:[kmμun]?(?:g|mol|eq)|lb|t|tonne)"
_SHARE = r"(?:(?:wt|mass|mol)\.?\s*)?%(?:\s*w/w)?|pp[mb]w?"
_PER_VOLUME = r"(?:/\s*(?:100\s*)?(?:[mdc]?[Ll]|[dc]?m\^?3)|[\s·](?:m?[Ll]\^?-1|d?m\^?-3))"
_PER_MASS = r"(?:/\s*k?g|[\s·]k?g\^?-1)"
_REST = r"(?P<after>\s*/.*|\s+per\s.*|[\s·]\S+-\d)"
_WORDS = compile_lazily(r"^([kmμ]?(?:g|mol))\s+(?:of\s+)?(?:salt|solute|solids?)\s*(?=/)")
_SPELLINGS = (
    rf"(?P<before>.+?)[\s,]*\(?\b(?:as|als)\s+(?P<substance>{_FORMULA}?)\)?(?P<after>\s*/.*)?",
    rf"(?P<before>{_AMOUNT})\s*\((?P<substance>{_FORMULA})\){_REST}?",
    rf"(?P<before>{_AMOUNT})(?:\s+of\s+|[\s_-]*)(?P<substance>{_FORMULA}){_REST}?",
    rf"(?P<before>[kmμ]?(?:g|mol))\s+(?:of\s+)?(?P<substance>{_ACRONYM})(?P<after>\s*/.*)",
    rf"(?P<before>{_SHARE}|{_AMOUNT}{_PER_VOLUME}|[mμun]g{_PER_MASS})[\s-]+(?P<substance>{_FORMULA})(?P<after>)",
)
_COUNTED = compile_lazily(f"{_AMOUNT}|{_SHARE}")
_ALSO_A_UNIT = compile_lazily(r"[A-Z][a-z]?\d?(?:\^?-\d)?|[MGT](?:Pa|[JWN])")
_TRACE = compile_lazily(rf"[mμun]?g{_PER_VOLUME}|[mμun]g{_PER_MASS}|{_SHARE}")


class TaggedUnit(NamedTuple):
    """A unit's text, and the substance that it named.

    Unless `is_sure`, the symbol may as well be a unit's, as the K of kg K/mol.
    """

    unit: str
    substance: str = ""
    is_sure: bool = True


def split_substance(text: str) -> TaggedUnit:
    """Return the unit without the substance that it names, and that substance."""
    # These patterns are slow to compile, and all but the first start with an amount or a share.
    patterns = _SPELLINGS[0 if re.search(r"al?s\s", text) else 1 : None if _COUNTED.match(text) else 1]
    for pattern in patterns if re.search("[A-Z]", text) else ():
        if not (match := re.fullmatch(pattern, text)):
            continue
        unit, substance, after = match["before"], match["substance"], match["after"] or ""
        if substance.count(")") > substance.count("("):
            substance = substance.removesuffix(")")
        # Per kelvin or per pascal may follow a concentration, but no unit stands between mg and /L.
        is_trace = _TRACE.fullmatch(unit + after) and (after or substance not in ("K", "C", "Pa"))
        is_sure = pattern is _SPELLINGS[0] or is_trace or not _ALSO_A_UNIT.fullmatch(substance)
        return TaggedUnit(unit + after, substance, bool(is_sure))
    return TaggedUnit(_WORDS.sub(r"\1", text))
