"""Symbols as rich text, and equations as pictures, since a cell cannot hold a fraction."""

import io
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.drawing.image import Image

from ...datafiles.writers.xlsx import make_printable
from ...language.latex import name_latex, split_latex, split_name, to_greek_letter
from ...model.question import Problem
from ...sheet.functions import find_mentioned_names, format_signature
from .book import Page

if TYPE_CHECKING:
    from PIL.Image import Image as Picture

_MOST_TYPESET, _MOST_LINES, _LONGEST = 40, 8, 4_000  # the last in characters of LaTeX
_SHARPNESS = 2  # pixels of the picture to one of the screen
_POINTS, _SCREEN = 12, 96
_PIXELS_TO_A_CHARACTER = 7
_SMALLEST_SCALE = 0.6
_INDENT, _GAP, _MARGIN = 60, 6, 14  # in pixels of the picture
_HIDDEN = ";;;"  # the text stays under its picture, for searching and for screen readers


class _Piece(NamedTuple):
    picture: "Picture"
    above: int  # the height over the baseline


class _Bitmap(Image):  # type: ignore[misc]
    """A picture that is stored as a BMP.

    It is not a PNG, since openpyxl cannot save a workbook twice if it has read one in it.
    """

    def _data(self) -> bytes:
        return bytes(self.ref.getvalue())


def typeset_symbol(name: str) -> CellRichText:
    """Return a name as rich text, with its Greek letters, primes and subscripts."""
    head, primed, below = split_name(make_printable(name))
    text = to_greek_letter(head)

    def font(**more: object) -> InlineFont:
        return InlineFont(rFont="Cambria", sz=13, **more)

    blocks = [TextBlock(font(i=len(text) == 1), text + "′" * primed)]
    if below:
        blocks.append(TextBlock(font(vertAlign="subscript"), ",".join(map(to_greek_letter, below))))
    return CellRichText(blocks)


def add_equations(page: Page, problem: Problem) -> None:
    """Add the model's equations and functions to a page, as pictures.

    Whatever cannot be typeset within the page stays text.
    """
    page.append_merged_row("Equations", "heading")
    entries = [(e.name, str(e.formula), split_latex(e.formula.tree)) for e in problem.equations]
    functions = problem.sheet.functions
    called = set[str]().union(*(find_mentioned_names(e.formula.text, functions) for e in problem.equations))
    for name, function in ((name, function) for name, function in functions.items() if name in called):
        head = f"{name_latex(name)}({', '.join(map(name_latex, function.parameters))}) ="
        text = f"{format_signature(name, function)} = {' '.join(function.text.split())}"
        entries.append(("where", text, [head, *split_latex(function.body)]))
    width = int(sum(page.widths[1:]) * _PIXELS_TO_A_CHARACTER * _SHARPNESS * 0.95)
    for i, (label, text, parts) in enumerate(entries):
        row = page.row
        page.put(row, 1, label.replace(".", ". ").replace("_", " "), "muted")
        page.append_merged_row(text, "prose", first=2)
        if i < _MOST_TYPESET and (picture := _typeset(parts, width)):
            page.put(row, 2, text, digits=_HIDDEN)
            _place_picture(page, row, picture)


def _place_picture(page: Page, row: int, picture: "Picture") -> None:
    data = io.BytesIO()
    picture.quantize(16).save(data, "bmp")
    image = _Bitmap(data)
    image.width, image.height = (side / _SHARPNESS for side in picture.size)
    page.heights[row] = max(27, image.height * 72 / _SCREEN + 2)
    page.finishing.append(lambda sheet: sheet.add_image(image, f"B{row}"))


def _typeset(parts: Sequence[str], width: int) -> "Picture | None":
    from PIL import Image as Pictures

    if sum(map(len, parts)) > _LONGEST:
        return None
    try:
        lines = list(_break_lines([_render_latex(part) for part in parts], width))
    except (ValueError, RecursionError):
        return None
    places, top = [], _MARGIN
    for i, line in enumerate(lines):
        left, baseline = _MARGIN + _INDENT * bool(i), top + max(piece.above for piece in line)
        for picture, above in line:
            places.append((picture, left, baseline - above))
            left, top = left + picture.width + _GAP, max(top, baseline - above + picture.height + _MARGIN)
    whole = Pictures.new("L", (max(left + picture.width for picture, left, _ in places) + _MARGIN, top), 255)
    for picture, left, down in places:
        whole.paste(picture, (left, down))
    scale = min(1.0, width / whole.width)
    if scale < _SMALLEST_SCALE or len(lines) > _MOST_LINES:
        return None
    return whole.resize((int(whole.width * scale), int(whole.height * scale)))


def _break_lines(drawn: Sequence[_Piece], width: int) -> Iterator[list[_Piece]]:
    line: list[_Piece] = []
    for piece in drawn:
        if line and _INDENT + sum(other.picture.width + _GAP for other in (*line, piece)) > width:
            yield line
            line = []
        line.append(piece)
    yield line


@lru_cache(maxsize=500)
def _render_latex(latex: str) -> _Piece:
    from matplotlib.font_manager import FontProperties
    from matplotlib.mathtext import MathTextParser
    from PIL import Image as Pictures

    # Matplotlib has no cases, so they are set in one line.
    plain = latex.replace(r"\begin{cases}", r"\left\{").replace(r"\end{cases}", r"\right\}")
    plain = plain.replace(r" \\ ", r";\quad ").replace(" & ", r"\ \ ").replace(r"\frac", r"\dfrac")
    font = FontProperties(family="STIXGeneral", size=_POINTS, math_fontfamily="stix")
    found = MathTextParser("agg").parse(f"${plain}$", _SCREEN * _SHARPNESS, font)
    ink = np.asarray(found.image)
    return _Piece(Pictures.fromarray(255 - ink), round(len(ink) - found.depth))
