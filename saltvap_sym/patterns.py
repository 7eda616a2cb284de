"""Regular expressions that are compiled when first used, since a command needs few of them."""

import re
from typing import cast


class _LazyPattern:
    def __init__(self, source: str, flags: int) -> None:
        self._source, self._flags = source, flags

    def __getattr__(self, name: str) -> object:
        found: object = getattr(re.compile(self._source, self._flags), name)
        setattr(self, name, found)  # so that later calls go straight to the compiled pattern
        return found


def compile_lazily(source: str, flags: int = 0) -> re.Pattern[str]:
    """Return a stand-in for `re.compile(source, flags)`.

    It has the pattern's methods, but the functions of `re` do not take it.
    """
    return cast("re.Pattern[str]", _LazyPattern(source, flags))
