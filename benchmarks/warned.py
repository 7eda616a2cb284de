"""Eq. 15 with a fitted range that leaves out a quarter of the benchmarks' rows."""

FITTED_UP_TO = 0.1386825  # 2.5 % above x_m, which is scattered evenly by 5 %
SHEET = f"""
format = 1
variables.x_m = {{ bounds = [0, 1], valid = [0, {FITTED_UP_TO}] }}
uses.paper.from = 'pedersen1949:tangent'
"""


def write_sheet(folder):
    (path := folder / "warned.toml").write_text(SHEET)
    return str(path)
