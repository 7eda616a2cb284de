import re
from pathlib import Path

import pytest

import saltvap_sym as sv
from saltvap_sym.symbolic.functions import ARGUMENTS

ROOT = Path(__file__).parent.parent
GAS = """\
format = 1
title = 'Ideal gas'

[variables]
p = { unit = 'kPa', about = 'pressure', bounds = [0, inf] }
T = { unit = 'K', about = 'temperature', bounds = [0, inf], valid = [250, 400] }
V = { unit = 'L' }
n = { unit = 'mol' }
c = { unit = 'mol/L' }

[constants]
R = '8.314462618 J/(mol K)'

[equations.gas]
formula = 'p*V = n*R*T'

[equations.concentration]
formula = 'c = n/V'

[equations.osmotic]
formula = 'p = c*R*T'
follows_from = ['gas', 'concentration']
"""


def names_in(*formulas):
    words = re.findall(r"(?<![\w.])[A-Za-z_]\w*", re.sub(r"\[.*?\]", "", " ".join(formulas)))
    return [
        word
        for word in dict.fromkeys(words)
        if not re.fullmatch(r"eq\d", word) and word not in ARGUMENTS and word not in ("pi", "inf")
    ]


def model(*formulas, **declared):
    """A model of these formulas. A variable is a unit, a pair of bounds, or a pure number if not named."""
    specs = {
        name: {"bounds": list(spec)} if isinstance(spec, tuple) else spec for name, spec in declared.items()
    }
    return sv.from_sympy(list(formulas), {name: specs.get(name, {}) for name in names_in(*formulas)})


def roots(result, name):
    return [solution[name].magnitude for solution in result.solutions]


def first(result, name):
    return roots(result, name)[0]


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


def loaded(folder, text, part="", name="sheet.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return sv.load(f"{folder / name}{part and ':' + part}")
