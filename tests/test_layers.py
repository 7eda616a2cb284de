import re

from helpers import ROOT

import saltvap_sym as sv

LAYERS = [
    "formula",
    "datafiles",
    "numeric",
    "certify",
    "sheet",
    "solve",
    "model",
    "batch",
    "fitting",
    "excel",
    "reporting",
    "checking",
    "browser",
    "cli",
]
SOURCES = [path for path in (ROOT / "saltvap_sym").rglob("*.py") if path.name != "__init__.py"]


def test_imports_point_one_way():
    for path in (path for path in SOURCES if path.name != "__main__.py"):
        own = path.parent.name
        below = LAYERS[: LAYERS.index(own)] if own in LAYERS else []
        imported = set(re.findall(r"from \.+(\w+)\.", path.read_text("utf-8")))
        assert imported & {*LAYERS} <= {*below}, path


def test_the_engine_names_no_paper_or_salt():
    papers = "|".join(name for name in sv.shipped() if name[-1].isdigit())
    for path in SOURCES:
        assert not re.search(f"(?i){papers}|pedersen|patil|NaBr|KCl", path.read_text("utf-8")), path
