"""The layout of the source: which way imports point, and what the engine may name."""

import ast
import re
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT

import saltvap_sym as sv

PACKAGE = ROOT / "saltvap_sym"
# Each imports only from those before it, and from the modules at the top.
LAYERS = [
    "units",
    "numeric",
    "certify",
    "symbolic",
    "language",
    "datafiles",
    "sheet",
    "planning",
    "solve",
    "analysis",
    "model",
    "batch",
    "fitting",
    "reporting",
    "excel",
    "checking",
    "browser",
    "cli",
]
MOST_FILES = 16
SOURCES = sorted(path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE or path.name[0] != "_")


def find_module(parts):
    path = PACKAGE.joinpath(*parts)
    return next((p for p in (path / "__init__.py", path.with_suffix(".py")) if p.exists()), None)


def read_imports(path):
    """Return the source files and the outside packages that a file imports, anywhere in it."""
    inside, outside, package = set(), set(), path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*package[: len(package) + 1 - node.level], *filter(None, (node.module or "").split("."))]
            inside |= {find_module([*base, alias.name]) or find_module(base) for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            outside.add(node.module.partition(".")[0])
        elif isinstance(node, ast.Import):
            outside |= {alias.name.partition(".")[0] for alias in node.names}
    return inside - {PACKAGE / "__init__.py"}, outside


IMPORTS = {path: read_imports(path) for path in SOURCES}


def rank(path):
    first, *rest = path.relative_to(PACKAGE).parts
    return LAYERS.index(first) if rest else -1


def test_each_package_imports_only_from_those_before_it():
    upward = [(path, other) for path in SOURCES for other in IMPORTS[path][0] if rank(other) > rank(path)]
    assert not upward


def test_no_files_import_each_other():
    order = TopologicalSorter({path: inside for path, (inside, _) in IMPORTS.items()}).static_order()
    assert set(order) == set(SOURCES)


@pytest.mark.parametrize("folder", sorted({path.parent for path in SOURCES}), ids=lambda folder: folder.name)
def test_no_folder_is_crowded(folder):
    assert len([path for path in folder.glob("*.py") if path.name[0] != "_"]) <= MOST_FILES


def test_the_engine_names_no_paper_or_salt():
    papers = "|".join(name for name in sv.shipped() if name[-1].isdigit())
    for path in SOURCES:
        assert not re.search(f"(?i){papers}|pedersen|patil|NaBr|KCl", path.read_text("utf-8")), path


def test_the_trusted_core_has_no_sympy_and_only_one_module_imports_numba():
    for path, (_, outside) in IMPORTS.items():
        assert "sympy" not in outside or rank(path) > LAYERS.index("certify"), path
        assert "numba" not in outside or path.name == "compilation.py", path


def test_only_certify_can_make_a_paving_say_more():
    for path in (path for path in SOURCES if rank(path) != LAYERS.index("certify")):
        assert not re.search(r"(?<!self)\._(amend|pending|unresolved|roots)\b", path.read_text("utf-8")), path


def test_every_module_and_public_name_has_a_docstring():
    lacking = []
    for path in SOURCES:
        tree = ast.parse(path.read_text("utf-8"))
        members = (member for node in tree.body if isinstance(node, ast.ClassDef) for member in node.body)
        named = (node for node in (*tree.body, *members) if isinstance(node, ast.FunctionDef | ast.ClassDef))
        public = [tree, *(node for node in named if node.name[0] != "_")]
        lacking += [(path, getattr(node, "name", "")) for node in public if not ast.get_docstring(node)]
    assert not lacking
