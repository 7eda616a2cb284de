"""How each kind of cell looks."""

from typing import Literal, TypeAlias

from openpyxl.styles import Alignment, Border, Font, PatternFill, Protection, Side

Style: TypeAlias = Literal[
    "",
    "title",
    "heading",
    "column",
    "bold",
    "prose",
    "muted",
    "warning",
    "answer",
    "result",
    "input",
    "option",
]

_LINE = Side(style="thin", color="BFBFBF")
_WRAPPED = Alignment(wrap_text=True, vertical="center", horizontal="left", indent=1)
_CENTRED = Alignment(horizontal="center", vertical="center", shrink_to_fit=True)
_HEADING = {
    "font": Font(name="Calibri", size=11, bold=True, color="FFFFFF"),
    "fill": PatternFill("solid", fgColor="1F3864"),
}
_OPEN = {
    "font": Font(name="Calibri", size=11, color="0000FF"),
    "border": Border(_LINE, _LINE, _LINE, _LINE),
    "alignment": _CENTRED,
    "protection": Protection(locked=False),
}
STYLES: dict[Style, dict[str, object]] = {
    "": {},
    "title": {"font": Font(name="Calibri", size=15, bold=True, color="1F3864"), "alignment": _WRAPPED},
    "heading": _HEADING | {"alignment": _WRAPPED},
    "column": _HEADING | {"alignment": _CENTRED},
    "bold": {"font": Font(name="Calibri", size=11, bold=True), "alignment": _WRAPPED},
    "prose": {"alignment": _WRAPPED},
    "muted": {"font": Font(name="Calibri", size=10, color="595959"), "alignment": _WRAPPED},
    "warning": {"font": Font(name="Calibri", size=10, color="B45309"), "alignment": _WRAPPED},
    "answer": {
        "font": Font(name="Calibri", size=13, bold=True),
        "fill": PatternFill("solid", fgColor="E2EFDA"),
        "alignment": _WRAPPED,
    },
    "result": {"alignment": _CENTRED},
    "input": _OPEN | {"fill": PatternFill("solid", fgColor="FFF9DB")},
    "option": _OPEN,
}


def font_size(style: Style) -> float:
    """Return the size of a style's font, in points."""
    font = STYLES[style].get("font")
    return float(font.size) if isinstance(font, Font) else 11.0
