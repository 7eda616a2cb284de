"""The molar mass of a chemical formula, from molmass's standard atomic weights."""

import re
from fractions import Fraction

from .errors import InputError, clipped
from .units import plain_spelling
from .units.unit import dimension

MOLAR_MASS = dimension(kg=1, mol=-1)
_JOINT = re.compile(r"\s*[·*:.]\s*")
_PART = re.compile(r"(\d+\.\d+|\d+/[1-9]\d*|\d*)\s*([A-Z(\[][A-Za-z0-9()\[\]]*)")


def looks_like_formula(text: str) -> bool:
    return bool(re.match(r"\s*[(\[]*[A-Z]", text))


def molar_mass(formula: str) -> tuple[float, bool]:
    """In g/mol, and whether it has water of crystallisation."""
    import molmass

    rest, total, has_water = plain_spelling(formula).replace("⁄", "/"), 0.0, False
    # A count that starts with 0 is a zero typed for an O.
    while (part := _PART.match(rest)) and not re.search(r"\D0", part[2]):
        try:
            # Without abbreviations and peptides, so that a slip in a symbol is not read as one of those.
            mass = molmass.Formula(part[2], parse_groups=False, parse_oligos=False, allow_empty=False).mass
        except (ValueError, molmass.FormulaError):
            break
        has_water |= bool(total) and part[2] == "H2O"
        total += float(Fraction(part[1] or 1)) * mass
        if part.end() == len(rest):
            return total, has_water
        if not (joint := _JOINT.match(rest, part.end())):
            break
        rest = rest[joint.end() :]
    raise InputError(f"'{clipped(formula)}' is neither a number nor a chemical formula")
