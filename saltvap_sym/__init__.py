"""Write a paper's equations once, with units, and solve for any unknown.

The names in `__all__` are the whole public interface. Each is imported when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import (
    ContradictionError,
    InputError,
    NoSolutionError,
    SaltvapError,
    SaltvapWarning,
    UnderdeterminedError,
)

if TYPE_CHECKING:
    from .batch.table import table
    from .checking.library import check
    from .excel.export import export
    from .fitting.fit import fit
    from .model.model import Model, from_sympy, load
    from .model.result import Result
    from .model.worksheet import Worksheet
    from .reporting.plot import plot
    from .reporting.report import report
    from .sheet.bundled import shipped

__version__ = "0.1.0"
__all__ = [
    "ContradictionError",
    "InputError",
    "Model",
    "NoSolutionError",
    "Result",
    "SaltvapError",
    "SaltvapWarning",
    "UnderdeterminedError",
    "Worksheet",
    "check",
    "export",
    "fit",
    "from_sympy",
    "load",
    "plot",
    "report",
    "shipped",
    "table",
]
_HOMES = {
    "Model": "model.model",
    "from_sympy": "model.model",
    "load": "model.model",
    "Result": "model.result",
    "Worksheet": "model.worksheet",
    "shipped": "sheet.bundled",
    "report": "reporting.report",
    "plot": "reporting.plot",
    "fit": "fitting.fit",
    "table": "batch.table",
    "check": "checking.library",
    "export": "excel.export",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
