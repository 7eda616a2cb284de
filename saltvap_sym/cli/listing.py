"""`saltvap list`. The sheets are only skimmed, so that it comes at once."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from ..document import Block, Grid, Heading, Paragraph, render_text
from ..errors import NoSolutionError, clip_text
from ..sheet.bundled import FOLDER, shipped

Document: TypeAlias = Mapping[str, Any]
_MORE = "`saltvap show SHEET`, SHEET:model or SHEET:table tells more."


def list_sheets(words: Sequence[str]) -> int:
    """Print the shipped sheets, or the parts of them that mention all the words. Return the exit status."""
    blocks: list[Block] = []
    for name in shipped():
        sheet = tomllib.loads((FOLDER / f"{name}.toml").read_text("utf-8"))
        rows = list(_find_matches(name, sheet, words) if words else _list_contents(sheet))
        if rows or _mentions_all(f"{name} {sheet['title']}", words):
            blocks += [Heading(f"{name}: {sheet['title']}"), Grid([], rows or list(_list_contents(sheet)))]
    if not blocks:
        raise NoSolutionError(f"no shipped sheet mentions '{clip_text(' '.join(words))}'")
    hint = "" if words else " `saltvap list WORD` finds what is about that word."
    print(render_text([*blocks, Heading("", 1), Paragraph(_MORE + hint)]))
    return 0


def _list_contents(sheet: Document) -> Iterator[list[str]]:
    for kind in ("models", "cases", "tables"):
        names = list(sheet.get(kind, {}))
        if names:
            yield [kind, ", ".join(names)]


def _find_matches(name: str, sheet: Document, words: Sequence[str]) -> Iterator[list[str]]:
    for kind in ("model", "variable", "case", "table"):
        for key, part in sheet.get(f"{kind}s", {}).items():
            about = " ".join(part.get("about", "").split())
            if _mentions_all(f"{key} {about}", words) and (about or kind != "table"):
                yield [kind, f"{name}:{key}" if kind in ("model", "table") else key, about]


def _mentions_all(text: str, words: Sequence[str]) -> bool:
    def normalise(spelt: str) -> str:
        return (
            spelt.casefold().replace("-", " ").replace("vapour", "vapor").replace("ph", "f").replace("z", "s")
        )

    return all(normalise(word) in normalise(text) for word in words)
