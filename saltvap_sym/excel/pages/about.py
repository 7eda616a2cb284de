"""The About sheet: source, method, ranges and errata, and a known case to verify against."""

from ... import __version__
from ...document import EquationBlock, Grid, Heading, Paragraph, drop_empty_blocks, text_of_cell
from ...errors import join_words
from ...sheet.describe import describe_sheet
from ...units.values import format_value
from .calculator import Calculator

_USE = (
    "On the sheet Calculator, type the values you know and leave the rest blank, to be solved for. "
    "All is done by ordinary formulas: there is no macro. "
    "The sheets are locked against slips, without a password."
)


def add_about(calculator: Calculator) -> None:
    """Write the About sheet."""
    design, problem = calculator.design, calculator.design.engine.problem
    page = calculator.book.page("About", [22, 110])
    title, *blocks = drop_empty_blocks(describe_sheet(problem.sheet, problem.selection))
    page.append_merged_row(str(title[0]), "title")
    own = [
        Heading("This workbook"),
        Paragraph(f"{_USE} Made by saltvap {__version__}."),
        *map(Paragraph, calculator.refused.values()),
    ]
    if calculator.scanned:
        scanned = (join_words(design.choices[i - 1]) for i in calculator.scanned)
        own.append(
            Paragraph(
                f"For {join_words(scanned)} the turning points are found by a scan, "
                "which can miss roots that lie close together."
            )
        )
    if design.result:
        given = join_words(
            f"{name} = {design.question.given[name]}" for name in design.listed if name not in design.wanted
        )
        case = f" for {design.question.case.name}" if design.question.case else ""
        found = join_words(
            f"{n} = {format_value(design.typical[n], design.question.unit(n), 10)}" for n in design.wanted
        )
        own.append(Paragraph(f"To verify it: {given or 'the workbook as it comes'}{case} must give {found}."))
    for block in [*blocks, *own]:
        match block:
            case Heading(text) if text != "Example":
                page.row += 1
                page.append_merged_row(text, "heading")
            case Paragraph(text):
                page.append_merged_row(text, "prose")
            case EquationBlock(label, forms, remark):
                page.put(page.row, 1, label, "bold")
                page.append_merged_row(f"{forms[0].text}     {remark}", "prose", first=2)
            case Grid(titles, rows):
                for name, *cells in ([*map(text_of_cell, row)] for row in rows):
                    labels = [f"{label}: " for label in titles[1:]] or [""] * len(cells)
                    page.put(page.row, 1, name, "bold")
                    page.append_merged_row(
                        "; ".join(a + b for a, b in zip(labels, cells, strict=True) if b), "prose", first=2
                    )
    page.finishing.append(lambda sheet: setattr(sheet.sheet_view, "showGridLines", False))
