"""The atoms in one part of a formula, and their mass by molmass's standard atomic weights."""

import re
from collections import defaultdict
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from ...errors import InputError
from ...patterns import compile_lazily

Atoms: TypeAlias = dict[str, Fraction]  # by symbol; an isotope's is written as [13C]

SYMBOL = r"\[\d+[A-Z][a-z]?\]|[A-Z][a-z]?"
SUBSCRIPT = r"\d+(?:\.\d+|/[1-9]\d*)?"
_TOKEN = compile_lazily(rf"(?:({SYMBOL})|([)\]}}]))({SUBSCRIPT})?|([(\[{{])")
_CLOSING = dict(zip("([{", ")]}", strict=True))


@cache
def find_atomic_weight(symbol: str) -> float | None:
    """Return the weight of an element or an isotope in g/mol, or None if there is no such symbol."""
    import molmass

    try:
        # Without abbreviations and peptides, so that a slip in a symbol is not read as one of those.
        return float(molmass.Formula(symbol, parse_groups=False, parse_oligos=False).mass)
    except (ValueError, molmass.FormulaError):
        return None


def count_atoms(text: str) -> Atoms:
    """Return how many of each element there are in symbols, subscripts and brackets such as Ca(OH)2."""
    groups: list[Atoms] = [defaultdict(Fraction)]
    expected: list[str] = []
    position = 0
    while position < len(text):
        if not (token := _TOKEN.match(text, position)):
            raise InputError(f"'{text[position:]}' does not start with an element's symbol")
        symbol, closing, subscript, opening = token.groups()
        position = token.end()
        if opening:
            groups.append(defaultdict(Fraction))
            expected.append(_CLOSING[opening])
            continue
        if subscript and (re.match(r"0\d", subscript) or not Fraction(subscript)):
            raise InputError(f"{subscript} is no subscript")
        if symbol and find_atomic_weight(symbol) is None:
            raise InputError(f"there is no element {symbol}")
        if closing and (not expected or expected.pop() != closing or not groups[-1]):
            raise InputError("its brackets do not match")
        for element, count in ({symbol: Fraction(1)} if symbol else groups.pop()).items():
            groups[-1][element] += count * Fraction(subscript or 1)
    if expected or not groups[0]:
        raise InputError("its brackets do not match" if expected else "a part of it is empty")
    return dict(groups[0])


def weigh_atoms(atoms: Atoms) -> float:
    """Return the mass of the atoms in g/mol."""
    return sum(float(count) * (find_atomic_weight(symbol) or 0.0) for symbol, count in atoms.items())
