"""The markup of an .xlsx file, Strict Open XML included.

A worksheet is searched as text, for the few cells that matter: parsing all of it would take ten times as
long as reading its values.
"""

import html
import posixpath
import re
from functools import cached_property, lru_cache
from xml.etree import ElementTree
from zipfile import ZipFile

from ... import limits
from ..cells import UncalculatedFormula
from .markup import BUILT_IN_FORMATS, CellRange, Markup, column_number, is_general, require_size

_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*["']([^"']*)""")
_FORMULA = re.compile(rb"<f\b[^>]*?(?:/>|>([^<]*))")
_VALUE = re.compile(rb"<v\b[^>]*>([^<]+)")
_TRUE = ("1", "true")


def read_relationships(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """Return, by id, the kind and the member of the archive that each of a part's relationships leads to."""
    folder, name = posixpath.split(part)
    members = {member.lower().replace("\\", "/"): member for member in archive.namelist()}
    found = {}
    for link in ElementTree.fromstring(
        archive.read(members[posixpath.join(folder, "_rels", f"{name}.rels").lower()])
    ):
        target = posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))[1:]
        found[link.get("Id", "")] = link.get("Type", "").rpartition("/")[2], members.get(target.lower(), "")
    return found


def find_part(links: dict[str, tuple[str, str]], kind: str) -> str:
    """Return the archive's member that the first relationship of this kind leads to, or ""."""
    return next((member for own, member in links.values() if own == kind), "")


class XlsxMarkup:
    """The MarkupReader for .xlsx files."""

    def __init__(self, archive: ZipFile, part: str) -> None:
        self.archive, self.links = archive, read_relationships(archive, part)
        book = ElementTree.fromstring(archive.read(part))
        self.members = {
            sheet.get("name"): self.links[link][1]
            for sheet in book.iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link in self.links
        }
        settings = book.find("{*}calcPr")
        self.calculation = {} if settings is None else settings.attrib
        self._text = lru_cache(maxsize=1)(self._read_xml)

    @cached_property
    def codes(self) -> dict[bytes, str]:
        """The number format of each style that has one."""
        if not (member := find_part(self.links, "styles")):
            return {}
        styles = ElementTree.fromstring(self.archive.read(member))
        own = {int(f.get("numFmtId", 0)): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/*")}
        known = BUILT_IN_FORMATS | own
        codes = [known.get(int(xf.get("numFmtId", 0)), "") for xf in styles.iterfind("{*}cellXfs/*")]
        return {b"%d" % i: code for i, code in enumerate(codes) if not is_general(code)}

    def _read_xml(self, title: str) -> tuple[bytes, int]:
        """Return a worksheet's XML, with no prefixes and cell references first, and a bound on its width."""
        text = self.archive.read(self.members[title])
        if prefix := re.search(rb"<(\w+:)worksheet\b", text[:2000]):
            text = text.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
        if not re.search(rb'<c(?! r="[A-Z]\d)[\s>/]', text):
            return text, column_number(b"Z") + 1
        if re.search(rb'<c(?! r="[A-Z])[\s>/]', text):
            text = _add_references(text)
        filled = set(re.findall(rb'<c r="([A-Z]{2,})\d+"[^>]*(?<!/)>', text))
        return text, max(map(column_number, {b"Z", *filled})) + 1

    def require_size(self, title: str) -> None:
        """Raise an InputError if the worksheet is too large to read."""
        text, width = self._text(title)
        last = re.compile(rb'<c r="[A-Z]+(\d+)').match(text, text.rfind(b'<c r="', 0, text.rfind(b"</c>")))
        require_size(int(last[1]) if last else 0, width)

    def read(self, title: str) -> Markup:
        """Return the worksheet's markup."""
        text, markup = self._text(title)[0], Markup()
        end = max(text.rfind(b"</sheetData>"), 0)
        for tag in re.findall(rb"<mergeCell\s[^>]*", text[end:]):
            (left, top), *_, (right, bottom) = re.findall(rb"([A-Z]+)(\d+)", tag) * 2
            markup.merged.append(
                CellRange(int(top) - 1, column_number(left), int(bottom) - 1, column_number(right))
            )
        if b"hidden" in text:
            _note_hidden(text, markup)
        if self.codes:
            styled = rb'<c r="([A-Z]+)(\d+)"[^>]*? s="(%s)"' % b"|".join(self.codes)
            markup.formats = [
                (int(r) - 1, column_number(c), self.codes[s]) for c, r, s in re.findall(styled, text)
            ]
        if b't="e"' in text or re.search(rb"<f[\s>/]", text):
            special = rb'<c r="([A-Z]+)(\d+)"((?=[^>]*t="e"|[^>]*>\s*<f\b)[^>]*(?<!/))>(.*?)</c>'
            for letters, number, attributes, content in re.findall(special, text, re.DOTALL):
                self._note_formula(markup, letters, int(number), attributes, content)
        return markup

    def _note_formula(
        self, markup: Markup, letters: bytes, number: int, attributes: bytes, content: bytes
    ) -> None:
        place, value, formula = (
            (number - 1, column_number(letters)),
            _VALUE.search(content),
            _FORMULA.search(content),
        )
        written = html.unescape(((formula and formula[1]) or b"").decode(errors="replace"))
        # Programs that cannot calculate store a 0, and ask for the workbook to be calculated on loading.
        placeholder = value and value[1] in (b"0", b"0.0") and self.calculation.get("fullCalcOnLoad") in _TRUE
        if b't="e"' in attributes and value:
            markup.replaced[place] = value[1].decode(errors="replace")
        elif formula and (placeholder or not (value or b't="str"' in attributes or b"<is" in content)):
            markup.replaced[place] = UncalculatedFormula(f"={written}")
        markup.stale |= self.calculation.get("calcMode") == "manual"
        markup.note_formula(*place, written)


def _note_hidden(text: bytes, markup: Markup) -> None:
    for kind, tag in re.findall(rb"""<(row|col)\s([^>]*hidden=["'](?:1|true)[^>]*)""", text):
        given = dict(_ATTRIBUTE.findall(tag))
        if kind == b"col":
            markup.hidden_columns.update(
                range(int(given[b"min"]) - 1, min(int(given[b"max"]), limits.TABLE_COLUMNS))
            )
        elif b"r" in given:
            markup.hidden_rows.add(int(given[b"r"]) - 1)


def _add_references(text: bytes) -> bytes:
    """Return the XML with a reference on every row and cell.

    One may leave out its place, and then follows the one before.
    """
    from openpyxl.utils import get_column_letter

    row, column = 0, -1

    def add_reference(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = dict(_ATTRIBUTE.findall(tag[2]))
        own = given.pop(b"r", b"")
        if tag[1] == b"row":
            row, column = int(own or row + 1), -1
            place = b"%d" % row
        else:
            column = column_number(own.rstrip(b"0123456789").upper()) if own else column + 1
            place = b"%s%d" % (get_column_letter(column + 1).encode(), row)
        return b'<%s r="%s"%s%s>' % (
            tag[1],
            place,
            b"".join(b' %s="%s"' % pair for pair in given.items()),
            tag[3],
        )

    return re.sub(rb"<(row|c)(?=[\s>/])([^>]*?)(/?)>", add_reference, text)
