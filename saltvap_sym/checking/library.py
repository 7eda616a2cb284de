"""Check whole sheets, and report."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass
from typing import Any

from ..errors import InputError
from ..model.model import Model, as_model
from ..page import Block, Code, Displayed, Grid, Heading, Paragraph
from ..sheet.describe import concerns
from ..sheet.shelf import shipped
from .derivations import Derivation, Referee
from .figures import Audit, audit

ROUNDING = {
    True: "Rounding of the printed inputs could explain it.",
    False: "Rounding of the printed inputs cannot explain it.",
    None: "",
}


@dataclass(repr=False)
class Checks(Displayed):
    """True if nothing is refuted, undecided or failed, so that a test can assert it."""

    derivations: list[Derivation]
    figures: list[Audit]

    def __bool__(self) -> bool:
        return all(item.passed for item in self._items)

    @property
    def _items(self) -> list[Derivation | Audit]:
        return [*self.derivations, *self.figures]

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `saltvap check --json` prints it."""
        return {
            kind: [{key: value for key, value in asdict(item).items() if value is not None} for item in items]
            for kind, items in (("derivations", self.derivations), ("figures", self.figures))
        }

    def _blocks(self, steps: bool = False) -> Iterator[Block]:
        for sheet in dict.fromkeys(item.sheet for item in self._items):
            derivations = [d for d in self.derivations if d.sheet == sheet]
            figures = [f for f in self.figures if f.sheet == sheet]
            yield Heading(sheet)
            rows = [[d.equation, d.status, str(d.cases), "; ".join(d.premises)] for d in derivations]
            yield Grid(["equation", "status", "cases", "from"], rows)
            yield from (
                Paragraph(f"{d.equation} is {d.status}: {d.remark}.") for d in derivations if d.remark
            )
            for d in (d for d in derivations if steps and d.steps):
                yield Code("\n  ".join([f"Proof of {d.equation}", *d.steps]), "text")
            words = {True: "could", False: "cannot", None: ""}
            rows = [[f.name, f.status, f.printed, f.recomputed, words[f.rounding]] for f in figures]
            yield Grid(["figure", "status", "printed", "recomputed", "rounding"], rows)
            reasons: dict[str, list[str]] = {}
            for f in (f for f in figures if f.status != "reproduced"):
                reasons.setdefault(
                    f.reason or f"It differs from the printed figure. {ROUNDING[f.rounding]}", []
                ).append(f.name)
            yield from (Paragraph(f"{'; '.join(names)}: {reason}") for reason, names in reasons.items())
        yield Heading("", 1)
        if any(figure.rounding is not None for figure in self.figures):
            yield Paragraph(
                "rounding: whether the rounding of the printed inputs could explain the difference."
            )
        tally = Counter(item.status for item in self._items)
        yield Paragraph(
            ", ".join(f"{n} {status}" for status, n in tally.items()) + "."
            if tally
            else "There is nothing to check: no equation has follows_from, and no figure is declared."
        )


def check(*sheets: Model | str | os.PathLike[str], seconds: float = 10) -> Checks:
    """Check every derivation and printed figure of these sheets, or of the shipped ones.

    A proof may take `seconds`.
    """
    return check_sheets([as_model(sheet) for sheet in sheets], seconds, lambda share, name: None)


def check_sheets(models: list[Model], seconds: float, watch: Callable[[float, str], None]) -> Checks:
    if not 0 < seconds < 1e6:
        raise InputError("the time for a proof must be a positive number of seconds")
    derived, figures = [], []
    for model in models or map(as_model, shipped()):
        sheet, chosen = model._sheet, model._selection
        derived += [
            (sheet, e)
            for e in sheet.equations.values()
            if e.premises and (not chosen or e.name in chosen.equations)
        ]
        figures += [(sheet, f) for f in sheet.figures.values() if not chosen or concerns(f, sheet, chosen)]
    found, total = Checks([], []), len(derived) + len(figures)
    with closing(Referee(seconds)) as referee:
        for sheet, equation in derived:
            watch(len(found.derivations) / total, f"{sheet.name} {equation.name}")
            found.derivations.append(referee.verdict(sheet, equation))
    for sheet, figure in figures:
        watch((len(derived) + len(found.figures)) / total, f"{sheet.name} {figure.name}")
        found.figures.append(audit(sheet, figure))
    return found
