"""Which of a sheet's equations a reference such as SHEET:model or SHEET:eq1,eq2 means."""

from ..errors import InputError, describe_unknown, join_words
from .schema import Selection, Sheet


def split_reference(reference: str) -> tuple[str, str]:
    """Return a reference's SHEET and what follows its colon. A path may have colons of its own."""
    if reference.lower().endswith(".toml"):
        return reference, ""
    sheet, colon, part = reference.rpartition(":")
    return (sheet, part) if colon else (reference, "")


def select_model(sheet: Sheet, part: str) -> Selection:
    """Return the model that `part` names: the default if it is blank, or a list of models and equations."""
    if not part.strip():
        if sheet.default_model is None:
            example = f"{sheet.name}:{next(iter(sheet.models))}"
            raise InputError(
                f"{sheet.name} has several models; choose {join_words(sheet.models, 'or')}, as in {example}"
            )
        return sheet.models[sheet.default_model]
    if part in sheet.models:
        return sheet.models[part]
    equations: list[str] = []
    computes: list[str] = []
    for name in (name.strip() for name in part.split(",")):
        if name in sheet.models:
            equations += sheet.models[name].equations
            computes += sheet.models[name].computes
        elif name in sheet.equations:
            equations.append(name)
        else:
            known = filter(None, [*sheet.models, *sheet.equations])
            raise InputError(f"{sheet.name} has {describe_unknown('model or equation', name, known)}")
    return Selection(part, tuple(dict.fromkeys(equations)), computes=tuple(computes))
