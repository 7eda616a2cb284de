"""A substance, as read from its chemical formula."""

from collections import defaultdict
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ... import limits
from ...errors import InputError, clip_text
from ..unit import make_dimension
from .atoms import Atoms, count_atoms, weigh_atoms
from .notation import parse_notation
from .slips import expand_acetate, find_slips, suggest_correction

MOLAR_MASS = make_dimension(kg=1, mol=-1)
_WATER = {"H": 2, "O": 1}


class Substance(NamedTuple):
    """The atoms of a formula, and what may be wrong with it."""

    formula: str  # as it was typed
    atoms: Atoms
    has_water: bool  # of crystallisation
    doubts: tuple[str, ...]  # each likely slip, and each sign that could be read in two ways

    @property
    def molar_mass(self) -> float:
        """The molar mass in g/mol."""
        return weigh_atoms(self.atoms)


@lru_cache(maxsize=1024)
def read_substance(formula: str) -> Substance:
    """Return the substance that a formula stands for, or raise an error that says why it is none."""
    atoms: Atoms = defaultdict(Fraction)
    text, has_water = "", False
    try:
        if len(formula) > limits.CHEMICAL_FORMULA_CHARACTERS:
            raise InputError(f"it is longer than {limits.CHEMICAL_FORMULA_CHARACTERS} characters")
        parts, is_ion, doubts = parse_notation(formula)
        for part in parts:
            text, abbreviations = expand_acetate(part.text)
            own = count_atoms(text)
            doubts += [*abbreviations, *find_slips(text, own, is_ion)]
            has_water |= len(parts) > 1 and own == _WATER
            for symbol, count in own.items():
                atoms[symbol] += part.molecules * count
    except InputError as error:
        raise InputError(
            f"'{clip_text(formula)}' is neither a number nor a chemical formula: "
            f"{error}{suggest_correction(text)}"
        ) from None
    return Substance(formula.strip(), dict(atoms), has_water, tuple(dict.fromkeys(doubts)))


def find_substance(text: str) -> Substance | None:
    """Return the substance that the text is the formula of, or None if it is some other word."""
    try:
        return read_substance(text)
    except InputError:
        return None
