"""A small document model, shown as terminal text, Markdown or HTML. All text in it stays text."""

import html
import re
import shutil
import textwrap
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from .errors import escape_controls

_LONGEST_BRACKET = 150  # characters of LaTeX
_DISPLAY = r"\displaystyle "


class Math(NamedTuple):
    """A piece of mathematics, both as plain text and as LaTeX."""

    text: str
    latex: str


Cell = str | Math


class Heading(NamedTuple):
    """A section's heading. One with no text only ends the section before it."""

    text: str
    level: int = 2


class Paragraph(NamedTuple):
    """A paragraph of prose, which may be marked as a warning."""

    text: str
    warning: bool = False


class Grid(NamedTuple):
    """A table of cells. Columns that are empty in every row are left out."""

    titles: Sequence[str]
    rows: Sequence[Sequence[Any]]  # of text or Math

    def drop_empty_columns(self) -> "Grid":
        """Return the grid without the columns that are empty in every row."""
        kept = [i for i in range(len(self.rows[0])) if any(row[i] for row in self.rows)]
        return Grid(
            [self.titles[i] for i in kept if self.titles], [[row[i] for i in kept] for row in self.rows]
        )


class EquationBlock(NamedTuple):
    """A labelled equation in one or more forms, with a remark on it."""

    label: str
    forms: Sequence[Math]
    remark: str = ""


class Code(NamedTuple):
    """A block of text that is shown verbatim."""

    text: str
    language: str = "console"


Block = Heading | Paragraph | Grid | EquationBlock | Code


class Displayable:
    """A base class for objects that show their `_blocks` at a prompt and in Jupyter."""

    def _blocks(self) -> Iterable[Block]:
        return ()

    def __repr__(self) -> str:
        return render_text(self._blocks())

    def _repr_html_(self) -> str:
        return f"<div>{render_html(self._blocks(), top_level=3)}</div>"


def drop_empty_blocks(blocks: Iterable[Block]) -> list[Block]:
    """Return the blocks without the empty ones, or the headings over nothing."""
    full = [
        b.drop_empty_columns() if isinstance(b, Grid) else b
        for b in blocks
        if (b.rows if isinstance(b, Grid) else b[0] or isinstance(b, Heading))
    ]
    return [
        block
        for block, after in zip(full, [*full[1:], Heading("", 0)], strict=False)
        if not (isinstance(block, Heading) and isinstance(after, Heading) and after.level <= block.level > 1)
    ]


def text_of_cell(cell: Cell) -> str:
    """Return a cell's plain text."""
    return cell if isinstance(cell, str) else cell.text


def wrap_text(text: str, width: int, first: str = "", rest: str = "") -> str:
    """Return the text wrapped at spaces only, with indents for the `first` line and for the `rest`."""
    return textwrap.fill(
        text,
        width,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def render_text(blocks: Iterable[Block]) -> str:
    """Return the blocks as text that fits the terminal's width."""
    width = min(110, max(60, shutil.get_terminal_size((100, 24)).columns - 1))
    blocks, lines, indent = drop_empty_blocks(blocks), list[str](), ""
    label_width = max((len(block.label) for block in blocks if isinstance(block, EquationBlock)), default=0)
    for block, before in zip(blocks, [None, *blocks], strict=False):
        if before and (
            isinstance(block, Heading)
            or not (isinstance(before, Heading) or (type(before) is type(block) is not Grid))
        ):
            lines += [""] * bool(lines and lines[-1])
        match block:
            case Heading(text, level):
                lines += [wrap_text(text, width)] * bool(text)
                indent = "  " * (level > 1)
            case Paragraph(text, warning):
                lines.append(
                    wrap_text(
                        text, width, indent + "Warning: " * warning, indent + "  " * bool(warning or indent)
                    )
                )
            case Code(text):
                lines.append(textwrap.indent(text, indent))
            case EquationBlock(label, forms, remark):
                margin = " " * (len(indent) + label_width + 2)
                for i, form in enumerate(forms):
                    first = margin if i else f"{indent}{label}".ljust(len(margin))
                    lines.append(wrap_text(form.text, width, first, margin + "    "))
                lines += [
                    wrap_text(line, width, margin + "  ", margin + "  ") for line in remark.splitlines()
                ]
            case Grid():
                lines += _align_columns(block, indent, width)
    return escape_controls("\n".join(lines).rstrip())


def _flatten_cell(cell: Cell) -> str:
    return escape_controls(re.sub(r"[\t\r\n]+", " ", text_of_cell(cell)))


def _align_columns(grid: Grid, indent: str, width: int) -> list[str]:
    rows = [[_flatten_cell(c) for c in row] for row in [grid.titles, *grid.rows] if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for *cells, last in rows:
        start = indent + "".join(cell.ljust(size + 2) for cell, size in zip(cells, widths, strict=False))
        lines.append(wrap_text(last, max(width, len(start) + 30), start, " " * len(start)) or start.rstrip())
    return lines


def render_markdown(blocks: Iterable[Block]) -> str:
    """Return the blocks as Markdown."""

    def escape(cell: Cell) -> str:
        if isinstance(cell, Math):
            return f"`{cell.text}`"
        return re.sub(r"([\\`*<|$]|(?<!\w)_|\](?=\())", r"\\\1", cell)

    parts = []
    for block in drop_empty_blocks(blocks):
        match block:
            case Heading(text, level):
                parts.append(f"{'#' * level} {escape(text)}")
            case Paragraph(text, warning):
                parts.append(wrap_text("**Warning:** " * warning + escape(text), 110))
            case Code(text, language):
                parts.append(f"```{language}\n{text}\n```")
            case EquationBlock(label, forms, remark):
                parts.append(wrap_text(f"**{escape(label)}**" + f": {escape(remark)}" * bool(remark), 110))
                parts += [f"```math\n{form.latex}\n```" for form in forms]
            case Grid(titles, rows):
                table = [titles or [""] * len(rows[0]), ["---"] * len(rows[0]), *rows]
                parts.append("\n".join(f"| {' | '.join(map(escape, row))} |" for row in table))
    return "\n\n".join(parts) + "\n"


@lru_cache(maxsize=5_000)
def render_mathml(cell: Cell, style: str = "") -> str:
    """Return a cell as HTML: mathematics as MathML, and plain text only escaped.

    Browsers typeset MathML with no script or network.
    """
    from latex2mathml.converter import convert

    if not isinstance(cell, Math):
        return html.escape(cell)
    lines = _split_at_operators(cell.latex) if style else [cell.latex]  # a value in a table stays whole
    # The converter leaves the escapes within \text as they are.
    return "<wbr>".join(
        re.sub(r"\\([%_])", r"\1", _limit_bracket_stretch(convert(style + line))) for line in lines
    )


def render_html(blocks: Iterable[Block], top_level: int = 1) -> str:
    """Return the blocks as an HTML fragment, whose highest headings have the level `top_level`."""
    parts = []
    for block in drop_empty_blocks(blocks):
        match block:
            case Heading(text, level):
                parts += [
                    f"<h{level + top_level - 1}>{render_mathml(text)}</h{level + top_level - 1}>"
                ] * bool(text)
            case Paragraph(text, warning):
                parts.append(
                    ('<p class="warning"><b>Warning:</b> ' if warning else "<p>")
                    + f"{render_mathml(text)}</p>"
                )
            case Code(text):
                parts.append(f"<pre>{render_mathml(text)}</pre>")
            case EquationBlock(label, forms, remark):
                lines = "".join(
                    f'<div style="margin:.5em 1.5em">{render_mathml(form, _DISPLAY)}</div>' for form in forms
                )
                parts.append(
                    f'<div class="equation"><b>{render_mathml(label)}</b> '
                    f"{render_mathml(remark)}{lines}</div>"
                )
            case Grid(titles, rows):
                table = [("th", titles)] * bool(titles) + [("td", row) for row in rows]
                cells = (
                    "".join(f'<{t} style="text-align:left">{render_mathml(c)}</{t}>' for c in row)
                    for t, row in table
                )
                parts.append(f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>")
    return "\n".join(parts)


def _limit_bracket_stretch(mathml: str) -> str:
    """Return the MathML with brackets of fixed height, unless it has a fraction.

    Without a mathematics font, even a descender doubles the height of a bracket that may stretch.
    """
    return mathml if "<mfrac" in mathml else mathml.replace('stretchy="true" fence', 'stretchy="false" fence')


def _split_at_operators(latex: str) -> list[str]:
    """Return the LaTeX cut before each outermost +, -, = and /, since browsers do not wrap MathML."""
    latex, cuts, depth = _unstretch_long_brackets(latex), [0], 0
    for match in re.finditer(r"\\left|\\right|\\begin|\\end|[{}]| (?:[-+=/]|\\cdot) ", latex):
        depth += (match[0] in ("{", r"\left", r"\begin")) - (match[0] in ("}", r"\right", r"\end"))
        cuts += [match.start()] * (not depth and match[0][0] == " ")
    return ["{}" * bool(a) + latex[a:b] for a, b in pairwise([*cuts, len(latex)])]


def _unstretch_long_brackets(latex: str) -> str:
    """Return the LaTeX with plain brackets around what is long.

    A line cannot be broken between ones that stretch.
    """
    opened, plain = [], []
    for match in re.finditer(r"\\left|\\right", latex):
        if match[0] == r"\left":
            opened.append(match)
        elif opened and match.start() - (first := opened.pop()).start() > _LONGEST_BRACKET:
            plain += [first.span(), match.span()]
    for start, end in sorted(plain, reverse=True):
        latex = latex[:start] + latex[end:]
    return latex
