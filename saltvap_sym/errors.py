"""The package's exceptions and warnings, and helpers for wording their messages."""

import re
from collections.abc import Iterable

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
OUT_OF_MEMORY = "out of memory; close other programs, or use fewer rows, groups or parameters at once"


class SaltvapError(Exception):
    """A fault that the user can mend. Its message names the cause and the place."""

    exit_status = 2


class InputError(SaltvapError, ValueError):
    """A sheet, value, table or option is not acceptable."""


class UnderdeterminedError(InputError):
    """The given values are too few to fix the wanted ones."""


class NoSolutionError(SaltvapError):
    """No solution was found within the bounds. `complete` is true if none can exist."""

    exit_status = 1

    def __init__(self, message: str, complete: bool = True) -> None:
        super().__init__(message)
        self.complete = complete


class ContradictionError(NoSolutionError):
    """More values were given than the equations allow, and they disagree."""


class SaltvapWarning(UserWarning):
    """A warning that a result which was read comes with something to beware of."""


def clip_text(text: str, length: int = 60) -> str:
    """Return a user's text, made short and printable enough to stand in a message."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[: length + 1])
    return text if len(text) <= length else text[:length] + "…"


def escape_controls(text: str) -> str:
    """Return the text with escapes for the characters that would steer a terminal or reverse its text."""
    return _CONTROLS.sub(lambda match: repr(match[0])[1:-1], text)


def join_words(words: Iterable[str], joint: str = "and", most: int = 30) -> str:
    """Return the words as "a, b and c". Those after the first `most` are only counted."""
    items = list(words)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def format_count(number: int, noun: str) -> str:
    """Return a number with its noun in the singular or plural, as in "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def describe_unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Return a message that `name` is unknown, with the nearest known names, or all if none is near."""
    from difflib import get_close_matches

    choices = [escape_controls(choice) for choice in known]
    name = clip_text(name)

    def normalise(word: str) -> str:
        return word.lower().replace("_", "")

    near = [c for c in choices if normalise(c) == normalise(name)] or get_close_matches(
        name, choices, 3, 0.65
    )
    if near:
        return f"no {kind} '{name}'; did you mean {join_words(near, 'or')}?"
    return f"no {kind} '{name}'; " + (
        f"choose from {join_words(choices, 'or')}" if choices else "there are none"
    )
