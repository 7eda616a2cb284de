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
        "measures": (None, {"b_m": (1, 5), "b_n": (5, 9), "M": (50, 150), "T": (280, 300), "p_mn": (4, 6)}),
        "tangent_molal": (None, _HYDRATES | {"b_m": (6, 8), "b_n": (9, 10), "T": (285, 295)}),
        "tangent_by_mass": (
            None,
            _HYDRATES | {"b_m": (6, 8), "b_n": (9, 10), "T": (285, 295), "M": (99, 103)},
        ),
        "integral_molal": (None, _HYDRATES | {"b_m": (3, 5), "b_n": (6, 8)}),
        "integral_by_mass": (None, _HYDRATES | {"S_m": (0.3, 0.5), "S_n": (0.6, 0.8), "M": (99, 103)}),
        "polymorph_dilute": (None, _IONS | {"c_m_prime": (6e-5, 1e-4), "p_mn": (4, 6)}),
        "polymorph_chord": (None, _STABLE | _FORMS | {"p_m_prime": (7, 8.5)}),
        "polymorph_tangent": (None, _STABLE | _FORMS | {"alpha": (40, 70)}),
        "polymorph_rough": (None, _STABLE | _FORMS | {"p_water": (14, 16)}),
        "polymorph_integral": ("NaBr", _HYDRATES | _FORMS | {"x_m": (0.051, 0.09)}),
    }.items()
}
_SALT = {"m": (0.5, 6), "T": (300, 330)}
_BRINE = {"m": (0.2, 3), "T": (280, 330)}
_COEFFICIENTS = {"beta_0": (0.05, 0.2), "beta_1": (0.2, 1), "beta_2": (-40, -30), "C_phi": (0.001, 0.005)}
_COEFFICIENTS |= dict.fromkeys(("nu_M", "nu_X", "z_M", "z_X"), (1.1, 1.3))
_FEED = {"feed": (500, 2000), "w_feed": (0.2, 0.3), "evaporated": (10, 100)}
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
    "water:sublimation": (None, {"T": (200, 273)}),
    "composition:hydrate": (None, {"M": (40, 200), "n": (1, 10)}),
    "crystalliser:balance": (None, _FEED | {"w_liquor": (0.1, 0.15), "M": (130, 150), "n": (5, 10)}),
    "crystalliser:from_temperature": ("mirabilite", _FEED | {"T": (275, 290)}),
    "pitzer:isothermal": (None, _BRINE | _COEFFICIENTS | {"m": (0.1, 0.2)}),
    "pitzer:solution": ("NaCl", _BRINE),
    "pitzer:refitted": ("TRIS", {"T": (300, 330), "m": (0.5, 3)}),
    "pitzer:boiling": ("KCl", _BRINE),
    "pitzer:freezing": ("NaCl", {"m": (0.1, 3)}),
    "pitzer:supersaturation": ("mirabilite", _BRINE),
    "pitzer:saturated": ("sylvite", {"T": (280, 360)}),
    "pitzer:stable": ("mirabilite-thenardite", {"T": (280, 330)}),
    "pitzer:transition": ("epsomite-hexahydrite", {}),
    "pitzer:hydrate_pair": ("mirabilite-thenardite", {"T": (280, 305)}),
    "pitzer:mixture": ("halite-sylvite", {"T": (280, 360), "m_1": (0.5, 3), "m_2": (0.5, 2)}),
    "pitzer:two_salts": ("halite-sylvite", {"T": (280, 360)}),
    "greenspan1977:humidity": ("NaBr", {"T": (280, 345)}),
    "composition:convert": (None, {"w": (0.01, 0.6), "M": (40, 200), "rho": (1, 1.6)}),
}

# For the models whose measured curve no case gives.
CURVES = {
    f"pedersen1949:{model}_{kind}": curve
    for model in ("tangent", "integral")
    for kind, curve in {
        "molal": {"RH_of_b": (([2, 5.5, 9], "mol/kg"), ([93, 77, 59], "%"))},
        "by_mass": {"RH_of_S": (([20, 55, 90], "g/100 g"), ([93, 77, 59], "%"))},
    }.items()
}
