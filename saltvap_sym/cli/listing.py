"""`saltvap list`. The sheets are only skimmed, so that it comes at once."""

import tomllib

from ..page import Block, Grid, Heading, Paragraph, as_text
from ..sheet.shelf import FOLDER, shipped


def list_sheets() -> int:
    blocks: list[Block] = []
    for name in shipped():
        sheet = tomllib.loads((FOLDER / f"{name}.toml").read_text("utf-8"))
        parts = [[kind, ", ".join(sheet[kind])] for kind in ("models", "cases", "tables") if kind in sheet]
        blocks += [Heading(f"{name}: {sheet['title']}"), Grid([], parts)]
    print(
        as_text(
            [
                *blocks,
                Heading("", 1),
                Paragraph("`saltvap show SHEET`, SHEET:model or SHEET:table tells more."),
            ]
        )
    )
    return 0
