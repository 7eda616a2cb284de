"""Where the shipped sheets are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the sheets inside the package; a checkout has them beside it.
FOLDER = _PACKAGE / "_equations" if (_PACKAGE / "_equations").is_dir() else _PACKAGE.parent / "equations"


def shipped() -> list[str]:
    """Return the names of the sheets that come with saltvap."""
    return sorted(path.stem for path in FOLDER.glob("*.toml"))
