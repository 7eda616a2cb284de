"""The markup of an .xlsb file. The records are those of Microsoft's specification [MS-XLSB]."""

from collections.abc import Iterator
from struct import unpack_from
from zipfile import ZipFile

from ... import limits
from .markup import BUILT_IN_FORMATS, ERRORS, CellRange, Markup, is_general, require_size
from .xlsx import find_part, read_relationships

_ROW, _FORMAT, _STYLE, _COLUMNS, _SHEET, _MERGE = 0, 44, 47, 60, 156, 176
_BEGIN_CELL_STYLES, _END_CELL_STYLES = 617, 618
_FILLED_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)
_ROW_IS_HIDDEN = 0x10


def _read_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _read_varint(data, at)
        size, at = _read_varint(data, at)
        yield kind, data[at : at + size]
        at += size


def _read_varint(data: bytes, at: int) -> tuple[int, int]:
    """Return a number in bytes of seven bits, and the place after it."""
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (data[at] & 0x7F) << shift
        at += 1
        if data[at - 1] < 0x80:
            break
    return number, at


def _read_string(body: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * unpack_from("<I", body, at)[0]
    return body[at + 4 : end].decode("utf-16-le", "replace"), end


class XlsbMarkup:
    """The MarkupReader for .xlsb files."""

    def __init__(self, archive: ZipFile, part: str) -> None:
        self.archive, links = archive, read_relationships(archive, part)
        self.members: dict[str, str] = {}
        for kind, body in _read_records(archive.read(part)):
            if kind == _SHEET:
                link, at = _read_string(body, 8)
                self.members[_read_string(body, at)[0]] = links.get(link, ("", ""))[1]
        styles = find_part(links, "styles")
        self.codes = _read_format_codes(archive.read(styles)) if styles else []
        self.found: dict[str, Markup] = {}

    def require_size(self, title: str) -> None:
        """Raise an InputError if the worksheet is too large, which only reading its markup shows."""
        self.read(title)

    def read(self, title: str) -> Markup:
        """Return the worksheet's markup, which is read once."""
        if title not in self.found:
            self.found[title] = self._parse_markup(self.archive.read(self.members[title]))
        return self.found[title]

    def _parse_markup(self, data: bytes) -> Markup:
        markup, row, height, width = Markup(), 0, 0, 0
        for kind, body in _read_records(data):
            if kind == _ROW:
                row = unpack_from("<I", body)[0]
                if body[11] & _ROW_IS_HIDDEN:
                    markup.hidden_rows.add(row)
            elif kind in _FILLED_CELLS:
                column, style = unpack_from("<I", body)[0], int.from_bytes(body[4:7], "little")
                height, width = max(height, row + 1), max(width, column + 1)
                if kind in _ERROR_CELLS:
                    markup.replaced[row, column] = ERRORS.get(body[8], "#N/A")
                elif style < len(self.codes) and not is_general(self.codes[style]):
                    markup.formats.append((row, column, self.codes[style]))
            elif kind == _MERGE:
                top, bottom, left, right = unpack_from("<4I", body)
                markup.merged.append(CellRange(top, left, bottom, right))
            elif kind == _COLUMNS and body[16] & 1:
                first, last = unpack_from("<2I", body)
                markup.hidden_columns.update(range(first, min(last + 1, limits.TABLE_COLUMNS)))
        require_size(height, width)
        return markup


def _read_format_codes(data: bytes) -> list[str]:
    known, codes, inside = dict(BUILT_IN_FORMATS), [], False
    for kind, body in _read_records(data):
        if kind == _FORMAT:
            known[unpack_from("<H", body)[0]] = _read_string(body, 2)[0]
        elif kind in (_BEGIN_CELL_STYLES, _END_CELL_STYLES):
            inside = kind == _BEGIN_CELL_STYLES
        elif kind == _STYLE and inside:
            codes.append(known.get(unpack_from("<H", body, 2)[0], ""))
    return codes
