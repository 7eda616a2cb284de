"""A TOML file whose every value knows its key and its place, so that an error can point at it."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeVar

from ..errors import InputError, clip_text, describe_unknown
from ..language.syntax import FormulaError, Span
from ..patterns import compile_lazily

Key = tuple[str | int, ...]
T = TypeVar("T")
_TOKEN = compile_lazily(
    r"""\#[^\n]*|'''.*?'{3,5}|\"\"\"(?:\\.|[^\\])*?"{3,5}|'[^'\n]*'|"(?:\\.|[^"\\\n])*"|[\w+:-]+|\n|\S""",
    re.DOTALL,
)
_KINDS = {
    dict: "a table",
    list: "a list in brackets",
    str: "text in quotes",
    bool: "true or false",
    int: "a whole number",
}


class SheetError(InputError):
    """An error that already names its place."""


def format_excerpt(text: str, spans: Sequence[Span]) -> str:
    """Return the lines that the spans start on, each with carets below."""
    shown = []
    for start in sorted({text.rfind("\n", 0, span[0]) + 1 for span in spans}):
        line = "".join(c if c.isprintable() else " " for c in text[start:].partition("\n")[0])
        ours = [(a - start, b - start) for a, b in spans if start <= a <= start + len(line)]
        carets = "".join(
            "^" if any(a <= i < max(b, a + 1) for a, b in ours) else " " for i in range(len(line) + 1)
        )
        carets = carets if carets.count("^") == 1 else carets[: len(line)]
        left = max(0, carets.find("^") - 40) if len(line) > 110 else 0
        shown += [
            f"    {'…' * bool(left)}{clip_text(line[left:], 110)}",
            f"    {' ' * bool(left)}{carets[left:][:110]}",
        ]
    return "\n".join(line.rstrip() for line in shown)


def _locate_keys(text: str) -> dict[Key, tuple[Span, Span]]:
    """Return where each key and the start of its value stand, in a text known to be valid TOML."""
    tokens = [m for m in _TOKEN.finditer(text) if m[0][0] != "#"]
    places: dict[Key, tuple[Span, Span]] = {}
    at = 0

    def read_key(path: Key) -> Key:
        nonlocal at
        while tokens[at][0] not in ("=", "]"):
            if tokens[at][0] not in (".", "["):
                path = (*path, tokens[at][0].strip("'\""))
                places.setdefault(path, (tokens[at].span(), tokens[at].span()))
            at += 1
        at += 1
        return path

    def read_value(path: Key) -> None:
        nonlocal at
        opening, start, count = tokens[at][0], tokens[at].start(), 0
        at += 1
        while opening in "[{" and tokens[at][0] not in "]}":
            if tokens[at][0] in ",\n":
                at += 1
            else:
                read_value(read_key(path) if opening == "{" else (*path, count))
                count += 1
        at += opening in "[{"
        while at < len(tokens) and tokens[at][0] not in ",]}\n":
            at += 1
        span = (start, tokens[at - 1].end())
        places[path] = (places.get(path, (span,))[0], span)

    table: Key = ()
    while at < len(tokens):
        if tokens[at][0] in "\n]":
            at += 1
        elif tokens[at][0] == "[":
            table = read_key(())
        else:
            read_value(read_key(table))
    return places


@dataclass(slots=True)  # not frozen, which would treble the cost of each of thousands
class Entry:
    """One value of a document. A key that is absent gives an entry whose `raw` is None."""

    raw: Any
    key: Key
    file: str
    source: str

    @classmethod
    def parse(cls, file: str, source: str) -> "Entry":
        """Return the root entry of a TOML text. `file` is its name in messages."""
        try:
            return cls(tomllib.loads(source, parse_float=Decimal), (), file, source)
        except (RecursionError, ArithmeticError):
            raise SheetError(f"{file}: its brackets nest too deeply, or a number is far too large") from None
        except ValueError as error:
            cause, _, place = str(error).partition(" (at ")
            line, column = map(int, re.findall(r"\d+", place) or (source.rstrip().count("\n") + 1, 1))
            at = sum(len(text) + 1 for text in source.split("\n")[: line - 1]) + column - 1
            hint = "; text goes in straight quotes, 'like this'" * cause.startswith(
                ("Invalid value", "Expected new")
            )
            raise SheetError(
                f"{file}:{line}:{column}: not valid TOML: "
                f"{cause[:1].lower()}{clip_text(cause[1:], 100)}{hint}\n"
                + format_excerpt(source, [(at, at + 1)])
            ) from None

    def __bool__(self) -> bool:
        return self.raw is not None

    @property
    def name(self) -> str:
        """The last part of the entry's key."""
        return str(self.key[-1])

    def make_error(self, message: str, spans: Sequence[Span] = (), at_key: bool = False) -> SheetError:
        """Return an error that points at this entry's value, or with `at_key` at its key.

        `spans` count within this entry's text.
        """
        places, key = _locate_keys(self.source), self.key
        while key and key not in places:
            key, at_key = key[:-1], True
        path = ".".join(clip_text(part) for part in self.key if isinstance(part, str))
        message = f"{path}: {message}" if path else message
        if not key:
            return SheetError(
                f"{self.file}: {message}" + (f"\n{format_excerpt(self.raw, spans)}" if spans else "")
            )
        span = places[key][0 if at_key else 1]
        start = self.source.find(self.raw, *span) if spans else -1
        marks = [(start + a, start + b) for a, b in spans] if start >= 0 else [span]
        line = self.source.count("\n", 0, marks[0][0]) + 1
        column = marks[0][0] - self.source.rfind("\n", 0, marks[0][0])
        shown = format_excerpt(self.raw, spans) if spans and start < 0 else format_excerpt(self.source, marks)
        return SheetError(f"{self.file}:{line}:{column}: {message}\n{shown}")

    @contextmanager
    def locate_errors(self) -> Iterator[None]:
        """Give this entry's place to an error raised while reading it."""
        try:
            yield
        except SheetError:
            raise
        except InputError as error:
            spans = error.spans if isinstance(error, FormulaError) and isinstance(self.raw, str) else ()
            raise self.make_error(str(error), spans) from None

    def require_type(self, kind: type[T], default: T | None = None) -> T:
        """Return the value, which must be of this type.

        An absent one is `default`, or an error without that.
        """
        if self.raw is None:
            if default is None:
                raise self.make_error("this key is needed")
            return default
        if type(self.raw) is not kind:
            raise self.make_error(f"this must be {_KINDS[kind]}")
        return self.raw

    def text(self, default: str | None = "") -> str:
        """Return the value as prose, on one line and without control characters."""
        line = " ".join(self.require_type(str, default).split())
        return line if line.isprintable() else "".join(filter(str.isprintable, line))

    def __getitem__(self, name: str) -> "Entry":
        return Entry(self.require_type(dict, {}).get(name), (*self.key, name), self.file, self.source)

    def allow_keys(self, *allowed: str) -> "Entry":
        """Return this entry, after checking that it has no keys but these."""
        for name in self.require_type(dict, {}):
            if name not in allowed:
                raise self[name].make_error(describe_unknown("key", name, allowed), at_key=True)
        return self

    def children(self) -> list["Entry"]:
        """Return a table's entries, or none if it is absent."""
        return [self[name] for name in self.require_type(dict, {})]

    def items(self) -> list["Entry"]:
        """Return a list's entries. One text alone counts as a list of one."""
        if isinstance(self.raw, str):
            return [self]
        return [
            Entry(raw, (*self.key, i), self.file, self.source)
            for i, raw in enumerate(self.require_type(list, []))
        ]

    def require_choice(self, kind: str, known: Any) -> str:
        """Return the value, which must be one of the `known` names. `kind` is what an error calls them."""
        if (name := self.require_type(str)) not in known:
            raise self.make_error(describe_unknown(kind, name, known))
        return name
