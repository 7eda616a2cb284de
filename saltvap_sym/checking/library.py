"""Check whole sheets, and report."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ..document import Block, Code, Displayable, Grid, Heading, Paragraph
from ..errors import InputError, join_words
from ..model.model import Model, as_model
from ..sheet.bundled import shipped
from ..sheet.describe import is_figure_of_model
from .derivations import Derivation, DerivationChecker
from .figures import Audit, audit_figure

ROUNDING = {
    True: "Rounding of the printed inputs could explain it.",
    False: "Rounding of the printed inputs cannot explain it.",
    None: "",
}


@dataclass(repr=False)
class Checks(Displayable):
    """The outcomes of the derivations and figures that were checked.

    It is true if nothing is refuted, undecided, failed or short of a condition, so that a test can assert it.
    """

    derivations: list[Derivation]
    figures: list[Audit]

    def __bool__(self) -> bool:
        return all(item.passed for item in self._items)

    @property
    def _items(self) -> list[Derivation | Audit]:
        return [*self.derivations, *self.figures]

    def to_dict(self) -> dict[str, Any]:
        """Return plain data, as `saltvap check --json` prints it."""
        return {
            kind: [
                {key: value for key, value in vars(item).items() if value is not None and key[0] != "_"}
                for item in items
            ]
            for kind, items in (("derivations", self.derivations), ("figures", self.figures))
        }

    def _blocks(self, steps: bool = False) -> Iterator[Block]:
        for sheet in dict.fromkeys(item.sheet for item in self._items):
            derivations = [d for d in self.derivations if d.sheet == sheet]
            figures = sorted((f for f in self.figures if f.sheet == sheet), key=_rank_by_urgency)
            yield Heading(sheet)
            rows = [
                [
                    d.equation,
                    _format_derivation_status(d),
                    str(d.cases),
                    "; ".join(d.premises),
                    _format_excused(d),
                ]
                for d in derivations
            ]
            yield Grid(["equation", "status", "cases", "from", "provided"], rows)
            for d in derivations:
                yield from _remark_on_derivation(d)
            for d in (d for d in derivations if steps and d.steps):
                yield Code("\n  ".join([f"Proof of {d.equation}", *d.steps]), "text")
            words = {True: "could", False: "cannot", None: ""}
            rows = [
                [f.name, _format_figure_status(f), f.printed, f.recomputed, words[f.rounding]]
                for f in figures
            ]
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
        tally = Counter(
            [*map(_format_derivation_status, self.derivations), *map(_format_figure_status, self.figures)]
        )
        yield Paragraph(
            ", ".join(f"{n} {status}" for status, n in tally.items()) + "."
            if tally
            else "There is nothing to check: no equation has follows_from, and no figure is declared."
        )


def _format_derivation_status(derivation: Derivation) -> str:
    lacking = derivation.status in ("proved", "tested") and not derivation.passed
    return f"{derivation.status} on conditions" if lacking else derivation.status


def _rank_by_urgency(figure: Audit) -> tuple[bool, bool, bool]:
    return figure.passed, figure.kind != "slip", figure.kind is not None


def _format_figure_status(figure: Audit) -> str:
    return f"{figure.status} ({figure.kind})" if figure.kind else figure.status


def _format_excused(derivation: Derivation) -> str:
    """Return the excused conditions as one text, with the variables that must be above zero together."""
    texts = [str(proviso.condition) for proviso in derivation._provisos if proviso.excused]
    above = [text.removesuffix(" > 0") for text in texts if text.endswith(" > 0")]
    others = [text for text in texts if not text.endswith(" > 0")]
    return "; ".join([f"{', '.join(above)} > 0", *others] if above else others)


def _remark_on_derivation(derivation: Derivation) -> Iterator[Block]:
    name, lacking = derivation.equation, [p for p in derivation._provisos if not p.excused]
    if derivation.remark:
        yield Paragraph(f"{name} is {derivation.status}: {derivation.remark}.")
    if lacking:
        needs = (p.description + (f" (from {p.origin})" if p.origin != name else "") for p in lacking)
        mend = ", ".join(dict.fromkeys(f"'{p.condition}'" for p in lacking))
        yield Paragraph(
            f"{name} needs {join_words(needs, most=len(lacking))}, which its sheet does not state. "
            f"If that is meant, add conditions = [{mend}]."
        )


def check(*sheets: Model | str | os.PathLike[str], seconds: float = 10) -> Checks:
    """Check every derivation and printed figure of these sheets, or of the shipped ones.

    A proof may do about as much work as takes `seconds`. The work is counted, and not timed.
    """
    return check_sheets([as_model(sheet) for sheet in sheets], seconds, lambda share, name: None)


def check_sheets(models: list[Model], seconds: float, watch: Callable[[float, str], None]) -> Checks:
    """Check the models, or the shipped ones. `watch` is told the share done and each item's name."""
    if not 0 < seconds < 1e6:
        raise InputError("the work for a proof must be a positive number of seconds")
    derived, figures = [], []
    for model in models or map(as_model, shipped()):
        sheet, chosen = model._sheet, model._selection
        derived += [
            (sheet, e)
            for e in sheet.equations.values()
            if e.premises and (not chosen or e.name in chosen.equations)
        ]
        figures += [
            (sheet, f) for f in sheet.figures.values() if not chosen or is_figure_of_model(f, sheet, chosen)
        ]
    names: list[str] = []

    def report_start(name: str) -> None:
        watch(len(names) / (len(derived) + len(figures)), name)
        names.append(name)

    with DerivationChecker(seconds) as referee:
        found = Checks(referee.check_all(derived, report_start), [])
    for sheet, figure in figures:
        report_start(f"{sheet.name} {figure.name}")
        found.figures.append(audit_figure(sheet, figure))
    return found
