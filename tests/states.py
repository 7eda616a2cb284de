"""For each shipped model, a case and the ranges of values that determine all the rest, in declared units."""

_HYDRATES = {"m": (2, 3), "n": (0.25, 1.5)}
_STABLE = _HYDRATES | {"x_m": (0.1, 0.13), "p_m": (9, 10.5)}
_FORMS = {"x_m_prime": (0.135, 0.16), "p_mn": (4, 6)}
_IONS = _HYDRATES | {"nu": (2, 3), "z": (1, 2), "c_m": (1e-5, 5e-5)}

STATES = {
    f"pedersen1949:{name}": state
    for name, state in {
        "dilute": (None, _IONS | {"c_n": (6e-5, 1e-4), "p_water": (15, 30)}),
        "chord": (None, _STABLE | {"x_n": (0.15, 0.2), "p_n": (6, 8)}),
        "tangent": (None, _STABLE | {"x_n": (0.14, 0.18), "alpha": (40, 70)}),
        "tangent_measured": ("NaBr", _HYDRATES | {"x_m": (0.11, 0.135), "x_n": (0.14, 0.18)}),
        "rough": (None, _STABLE | {"x_n": (0.14, 0.18), "p_water": (14, 16)}),
        "integral": ("NaBr", _HYDRATES | {"x_m": (0.051, 0.09), "x_n": (0.1, 0.135)}),
        "polymorph_dilute": (None, _IONS | {"c_m_prime": (6e-5, 1e-4), "p_mn": (4, 6)}),
        "polymorph_chord": (None, _STABLE | _FORMS | {"p_m_prime": (7, 8.5)}),
        "polymorph_tangent": (None, _STABLE | _FORMS | {"alpha": (40, 70)}),
        "polymorph_rough": (None, _STABLE | _FORMS | {"p_water": (14, 16)}),
        "polymorph_integral": ("NaBr", _HYDRATES | _FORMS | {"x_m": (0.051, 0.09)}),
    }.items()
}
_SALT = {"m": (0.5, 6), "T": (300, 330)}
STATES |= {
    "maggiolo2011:pressure": (None, {"T": (310, 345)}),
    "maggiolo2011:activity": (None, {"T": (320, 345), "P_w": (5, 10)}),
    "maggiolo2011:activity_fit": (None, {"T": (310, 345)}),
    "bogacz2016:saturation": (None, {"T_m": (305, 335), "rho_m": (1.17, 1.185)}),
    "lee1998:patil": ("TEAC", _SALT),
    "lee1998:activity": ("HEAC", _SALT),
    "lee1998:boiling": ("TRIS", _SALT),
    "lee1998:two_temperatures": (
        None,
        {"T_1": (290, 300), "T_2": (320, 340), "P_1": (2, 4), "P_2": (15, 20)},
    ),
    "lee1998:mean_enthalpy": ("HEAC", {"m": (0.5, 9)}),
    "water:all": (None, {"T": (280, 420)}),
    "water:saturation": (None, {"T": (274, 640)}),
    "water:virial": (None, {"T": (310, 1100)}),
    "water:density": (None, {"T": (279, 420)}),
    "greenspan1977:humidity": ("NaBr", {"T": (280, 345)}),
    "composition:convert": (None, {"w": (0.01, 0.6), "M": (40, 200), "rho": (1, 1.6)}),
}
