"""Write the ready calculators again: python workbooks/build.py [FOLDER]"""

import sys
from pathlib import Path

import saltvap_sym as sv

# A model alone starts from its example.
CALCULATORS = {
    "pedersen1949_dilute": ("pedersen1949:dilute", {}),
    "pedersen1949_chord": ("pedersen1949:chord", {"case": "KF", "find": ["p_mn", "k"]}),
    "pedersen1949_tangent": ("pedersen1949:tangent", {}),
    "pedersen1949_polymorph": ("pedersen1949:polymorph_tangent", {}),
    "maggiolo2011": (
        "maggiolo2011:pressure",
        {"values": {"T": "50 °C"}, "find": "P_w"},
    ),
    "maggiolo2011_activity": ("maggiolo2011:activity", {}),
    "bogacz2016": ("bogacz2016", {}),
    "lee1998": ("lee1998:patil", {}),
    "greenspan1977": ("greenspan1977", {}),
    "pitzer_solution": ("pitzer:solution", {}),
    "pitzer_solubility": ("pitzer:saturated", {}),
    "pitzer_two_salts": ("pitzer:two_salts", {}),
    "crystalliser": ("crystalliser:from_temperature", {}),
    "water": ("water:all", {"values": {"T": "60 °C"}, "find": ["p_sat:kPa", "rho", "B"]}),
    "composition": (
        "composition",
        {
            "case": "NaBr",
            "values": {"w": "46 %", "rho": "1.5 g/cm3"},
            "find": ["c", "S", "m", "x"],
            "all_inputs": True,
        },
    ),
}


def build(name, folder):
    model, question = CALCULATORS[name]
    return sv.export(model, Path(folder) / f"{name}.xlsx", **question)


if __name__ == "__main__":
    for name in CALCULATORS:
        print(name, *build(name, sys.argv[1] if sys.argv[1:] else Path(__file__).parent), sep="\n  ")
