"""Excel's documented limits and rules. Excel cannot be run here, so each file is held to them."""

import html
import io
import math
import re
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from xml.etree import ElementTree
from xml.parsers import expat

from openpyxl.utils import column_index_from_string

from ...errors import InputError, clip_text

ROWS, COLUMNS = 1_048_576, 16_384
_CHARACTERS, _LEVELS, _ARGUMENTS = 8_192, 64, 255
_LITERAL, _CELL_TEXT = 255, 32_767
_SHEET_NAME, _NAME = 31, 255
_VALIDATION = {"errorTitle": 32, "promptTitle": 32, "error": 255, "prompt": 255}
_STORED_NUMBER = 24  # characters of the longest float in its shortest form
_SHOWN = 40
_DIGITS = 15  # of a number in a formula
# All are in Excel 2010, and none needs the prefix _xlfn.
_FUNCTIONS = frozenset(
    """ABS ACOS ACOSH AND ASIN ASINH ATAN ATANH CELL CHOOSE COS COSH COUNT COUNTA ERF EXACT EXP IF IFERROR
    INDEX INT ISNUMBER ISTEXT LEFT LN LOG10 MATCH MAX MEDIAN MIN MOD NA NOT OR PI ROUND SIGN SIN SINH SMALL
    SQRT SUM SUMSQ TAN TANH TRIM""".split()  # noqa: SIM905
)
_BETWEEN = "\0"  # formulas that are checked together; XML cannot hold it
_STRING = re.compile(r'"([^"\0]*(?:""[^"\0]*)*)"')
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(f"(),{_BETWEEN}".encode()))
_WORD = re.compile(r"(?<![\w.$])([^\W\d][\w.]*)([(!$]?)")
_CELL = re.compile(r"[A-Z]{1,3}\d+|[RC]\d*|R\d*C\d*", re.IGNORECASE)
_NUMBER = re.compile(r"(?<![\w.$])\d[\d.]*E[-+]?\d+")
_LONG_NUMBER = re.compile(rf"(?<![\w.$])(?:0\.0*)?[1-9](?:\.?\d){{{_DIGITS - 1}}}\.?[0.]*[1-9]")
_STORED = re.compile(r'<c r="(\w+)"([^>]*)>(?:<f[^>]*>(?:[^<]*</f>)?)?<v[^>/]*>([^<]*)')
# Formulas that may not name a sheet: SharedParsedFormula, DVParsedFormula and CFParsedFormula in [MS-XLSB].
# Excel leaves such a reference of a shared formula unmoved in every row, and then fails to save.
_WITHIN_ONE_SHEET = {
    "a shared formula": re.compile(r'<f [^>]*t="shared"[^>]*(?<!/)>([^<]+)'),
    "a validation": re.compile(r"<formula[12]>([^<]+)"),
    "a conditional format": re.compile(r"<formula>([^<]+)"),
}


class UnprintableError(InputError):
    """The reason why something cannot be put into cells."""


def require_within_size(formula: str) -> str:
    """Return the formula, or raise UnprintableError if it is too long for Excel."""
    if len(formula) >= _CHARACTERS:
        raise UnprintableError(f"a formula would pass Excel's {_CHARACTERS:,} characters")
    return formula


def names_a_sheet(formula: str) -> bool:
    """Return whether a reference in the formula has a sheet's name before it."""
    return "!" in formula and "!" in _STRING.sub("", formula)


def find_breaches(data: bytes) -> Iterator[str]:
    """Yield each rule that this .xlsx file breaks, with the place."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if name.endswith((".xml", ".rels"))}
    for name, part in parts.items():
        try:
            expat.ParserCreate().Parse(part, True)
        except expat.ExpatError as error:
            yield f"{name} is not well-formed XML: {error}"
            return
    book = ElementTree.fromstring(parts["xl/workbook.xml"])
    titles = [sheet.attrib["name"] for sheet in book.iterfind(".//{*}sheet")]
    names = [name.attrib["name"] for name in book.iterfind(".//{*}definedName")]
    yield from _check_names(titles, names)
    known = {*names, *(f"{title}!" for title in titles), "TRUE", "FALSE"}
    for number, title in enumerate(titles, 1):
        text = parts[f"xl/worksheets/sheet{number}.xml"].decode()
        yield from (f"on the sheet {title}, {breach}" for breach in _check_sheet(text, known))
    for text in re.findall(r"<t\b[^>]*>([^<]*)", parts.get("xl/sharedStrings.xml", b"").decode()):
        if len(html.unescape(text)) > _CELL_TEXT:
            yield f"a cell has more than {_CELL_TEXT:,} characters"


def _check_names(titles: list[str], names: list[str]) -> Iterator[str]:
    for title in titles:
        if len(title) > _SHEET_NAME or re.search(r"[\\/?*:\[\]]|^'|'$|^History$", title):
            yield f"a sheet cannot be called {title}"
    for name in names:
        if len(name) > _NAME or _CELL.fullmatch(name) or not re.fullmatch(r"[^\W\d][\w.]*", name):
            yield f"{clip_text(name)} cannot be a name"
    for group in (titles, names):
        counts = Counter(name.casefold() for name in group)
        yield from (f"{name} is there twice, in one case or another" for name, n in counts.items() if n > 1)


def _check_sheet(text: str, known: Collection[str]) -> Iterator[str]:
    last = re.search(r'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', text)
    if last and (column_index_from_string(last[1]) > COLUMNS or int(last[2]) > ROWS):
        yield "there are too many rows or columns"
    found = re.findall(r"<f(?:ormula[12]?)?(?: [^>]*)?(?<!/)>([^<]+)", text)
    formulas = html.unescape(_BETWEEN.join(found)).split(_BETWEEN)
    # Formulas are much alike, so they are checked together, and singly only to say which is at fault.
    for formula in formulas if any(_check_formulas(formulas, known)) else ():
        yield from (f"={formula[:_SHOWN]}… {breach}" for breach in _check_formulas([formula], known))
    for kind, pattern in _WITHIN_ONE_SHEET.items():
        for formula in filter(names_a_sheet, map(html.unescape, pattern.findall(text))):
            yield f"={formula[:_SHOWN]}… refers to another sheet, which {kind} must not"
    for (kind, value), cell in {(kind, value): cell for cell, kind, value in _STORED.findall(text)}.items():
        if 't="str"' in kind and len(html.unescape(value)) > _CELL_TEXT:
            yield f"{cell} has more than {_CELL_TEXT:,} characters"
        if not re.search(r't="(?!n")', kind) and (len(value) > _STORED_NUMBER or not _is_finite(value)):
            yield f"{cell} stores the number {clip_text(value)}"
    for attributes in re.findall(r"<dataValidation ([^>]*)>", text):
        for key, value in re.findall(r'(\w+)="([^"]*)"', attributes):
            if len(html.unescape(value)) > _VALIDATION.get(key, math.inf):
                yield f"a validation's {key} has more than {_VALIDATION[key]} characters"


def _is_finite(number: str) -> bool:
    return bool(re.fullmatch(r"-?[\d.]+([eE][-+]?\d+)?", number)) and math.isfinite(float(number))


def _check_formulas(formulas: Sequence[str], known: Collection[str]) -> Iterator[str]:
    """Yield each rule that any of the formulas breaks. What they have in common is looked at once."""
    pieces = _STRING.split(_BETWEEN.join(formulas))
    bare = spaced = "0".join(pieces[::2])
    for sign in f"*/,){_BETWEEN}":
        spaced = spaced.replace(sign, " ")
    terms = " ".join(dict.fromkeys(spaced.replace("(", "( ").split()))
    if max(map(len, formulas)) >= _CHARACTERS:
        yield f"has more than {_CHARACTERS:,} characters"
    if any(len(text.replace('""', '"').encode("utf-16-le")) > 2 * _LITERAL for text in set(pieces[1::2])):
        yield f"has a text of more than {_LITERAL} characters"
    if any(not 1e-308 < float(number) < 1e308 for number in _NUMBER.findall(terms)):
        yield "has a number out of range"
    if _LONG_NUMBER.search(terms):
        yield f"has a number of more than {_DIGITS} digits"
    for word, after in dict.fromkeys(_WORD.findall(terms)):
        is_reference = after == "$" or (not after and _CELL.fullmatch(word))
        if word not in _FUNCTIONS if after == "(" else not is_reference and word + after not in known:
            yield f"has {word}, which is unknown"
    for signs in set(bare.encode().translate(None, _ALL_BUT_BRACKETS).decode().split(_BETWEEN)):
        yield from _check_brackets(signs)


def _check_brackets(signs: str) -> Iterator[str]:
    arguments = [1]
    for sign in signs:
        if sign == "(":
            arguments.append(1)
        elif sign == ",":
            arguments[-1] += 1
        elif arguments.pop() > _ARGUMENTS:
            yield f"gives a function more than {_ARGUMENTS} arguments"
        if not 0 < len(arguments) <= _LEVELS + 1:
            break
    if arguments != [1]:
        yield f"has brackets that do not match, or more than {_LEVELS} levels of them"
