"""The name, the unit and any power of ten in a column's title."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ...errors import InputError
from ...patterns import compile_lazily
from ...units import DIMENSIONLESS, Unit, normalise_characters, parse_unit
from ...units.unit import TEMPERATURE
from ..cells import Cell, cell_text

_TITLE = compile_lazily(r"(.+?)\s*(?:\[([^\[\]]*)\]|(?:/|,|\bin\s)\s*(.+)|\((.*)\))", re.DOTALL)
_TEN = r"(?:10\s*(?:\^|\*\*)\s*\(?[-+]?\d\d?\)?|1(?:\.0*)?[eE][-+]?\d\d?|10{2,9}|0\.0{1,8}1)(?![\d.])"
_TIMES = r"(?:[·×*]|(?<![^\W\d])x(?=\s*1))"
_BEFORE_NAME = compile_lazily(rf"({_TEN})\s*(?:[·×*]|x(?=\s+[^\W\d]))?\s*([^\W\d].*)")
_ANY_POWER = compile_lazily(r"10\s*(?:\^|\*\*)\s*\(?[-+]?\d\d?|\b1?[eE][-+]\d\d?\b")
_AFTER_NAME = compile_lazily(rf"(.+?)\s*{_TIMES}\s*({_TEN})")
_BEFORE_UNIT = compile_lazily(rf"{_TIMES}?\s*({_TEN})(?!\s*/\s*[A-Z]\b)\s*[·×*]?\s*(.*)")
_AFTER_UNIT = compile_lazily(rf"(.*?[^\s/(])\s*[(\[]?\s*{_TIMES}\s*({_TEN})[)\]]?")
_LAST_REMARK = compile_lazily(r"(.+?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")
_RATIO = compile_lazily(
    r"(?i)(?!m/m[os]$)([^\W\d])\s*/\s*\1_?(?:[0o°º₀⁰*∞]|sat|s|max|ref|inf|eq)"
)  # P/Po, and not per Po
_PURE_NUMBER = compile_lazily(r"(?i)a_?w|pH|nD|RI|SG|(?:(?:mole?|mass|weight) )?fraction|ratio|unitless")
_PHASE_AND_UNIT = compile_lazily(r"(.+?)\s*[(\[]([lvs]), (.+)[)\]]")  # NIST's WebBook: Density (l, kg/m3)
_STARRED_DENOMINATOR = compile_lazily(r"([^/*()]+)/([^/*()]+(?:\*[^/*()]+)*)\*(K|s|h|[CFR])")
_QUOTIENT_AND_UNIT = compile_lazily(
    r"(\w+/\w+)(?:\s+\(|\s*\[)((?:[^()\[\]]|\([^()]*\))+)[)\]]"
)  # dm/dt (%/min)
_UNIT_AND_SUBSTANCE = compile_lazily(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]\s*(as \S+)")  # Hardness (mg/L) as CaCO3
_SERIAL_NUMBER = compile_lazily(r"(?i)\bs/?n\b|serial|#\s*\d|\b(?:ch|channel|sensor|probe)[\s.:]*\d")


class Column(NamedTuple):
    """A column's title, taken apart.

    A cell times 10^power is its value in `unit`. Where `unsure`, the power may have either sign.
    """

    title: str
    name: str
    unit: str | None
    power: int = 0
    unsure: bool = False

    @property
    def scaled_unit(self) -> str:
        """The unit with its power of ten, such as "10^-3 m"."""
        return format_scaled_unit(self.unit or "", self.power)


def format_scaled_unit(unit: str, power: int) -> str:
    """Return a unit's text with a power of ten before it, unless the power is 0."""
    if not power:
        return unit
    return f"10^{power} ({unit})" if unit[:1].isdigit() else f"10^{power} {unit}".rstrip(" -")


def parse_title(cell: Cell) -> Column:
    """Return the name, the unit and any power of ten in a title."""
    return _parse_title_text(cell_text(cell))


@lru_cache(maxsize=4096)
def _parse_title_text(title: str) -> Column:
    plain = " ".join(title.lstrip("#").split())
    if not re.search(r"1[0eE.]|0\.0", plain):
        return Column(title, *_split_name_and_unit(plain))
    # Only superscripts are respelt, since the unit is shown again as it stands.
    plain = re.sub(r"(?<=10)[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+|(?<=\^)−", lambda match: normalise_characters(match[0]), plain)
    outside = _AFTER_UNIT.fullmatch(plain)
    name, unit = _split_name_and_unit(outside[1] if outside else plain)
    if outside and unit:
        return Column(title, name, unit, _parse_exponent(outside[2]), unsure=True)
    name, unit = _split_name_and_unit(plain)
    column = Column(title, name, None)
    # 100 w is a hundred times w, but 100 g sample is no power of ten.
    if (match := _BEFORE_NAME.fullmatch(name)) and not (match[1].isdigit() and " " in match[2]):
        column = Column(title, match[2], None, -_parse_exponent(match[1]))
    elif match := _AFTER_NAME.fullmatch(name):
        column = Column(title, match[1], None, -_parse_exponent(match[2]))
    elif match := _ANY_POWER.search(name):
        column = Column(
            title, name[: match.start()].strip(" (×") or name, None, _parse_exponent(match[0]), unsure=True
        )
    return column if unit is None else with_unit(column, unit)


def with_unit(column: Column, text: str) -> Column:
    """Return the column with the unit, and any power of ten, that the text gives."""
    text = strip_brackets(text)
    if match := _BEFORE_UNIT.fullmatch(normalise_characters(text)):
        unit = strip_brackets(match[2]) or column.unit
        unit = f"1{unit}" if unit and unit.startswith("/") else unit
        lone_factor = not match[2] and text[0] in "·×*x"  # m (×10³) is used for a thousand times m too
        power = column.power + _parse_exponent(match[1])
        return column._replace(unit=unit, power=power, unsure=column.unsure or lone_factor)
    if match := _AFTER_UNIT.fullmatch(normalise_characters(text)):
        return column._replace(unit=match[1], power=_parse_exponent(match[2]), unsure=True)
    return column._replace(unit=text)


def _parse_exponent(ten: str) -> int:
    if match := re.search(r"(?:\^|\*\*|[eE])\s*\(?([-+]?\d+)", ten):
        return int(match[1])
    return 2 - len(ten) if "." in ten else len(ten) - 1


def _split_name_and_unit(plain: str) -> tuple[str, str | None]:
    match = _TITLE.fullmatch(plain)
    if not match or _RATIO.fullmatch(plain):
        return plain, None
    if (
        (quotient := _QUOTIENT_AND_UNIT.fullmatch(plain))
        and quotient[2] not in ("g", "a")
        and is_unit(quotient[2])
    ):
        return quotient[1], quotient[2]
    if basis := _UNIT_AND_SUBSTANCE.fullmatch(plain):
        return basis[1], f"{basis[2]} {basis[3]}"
    if phase := _PHASE_AND_UNIT.fullmatch(plain):
        return f"{phase[1]} ({phase[2]})", phase[3]
    name, unit = match[1], strip_brackets(next(group for group in match.groups()[1:] if group is not None))
    remarked = _LAST_REMARK.fullmatch(plain)
    if not remarked or (is_unit(unit) and not name.endswith("]")):
        return name, unit
    (before, own), remark = _split_name_and_unit(remarked[1]), remarked[2] or remarked[3] or ""
    if own is not None and _SERIAL_NUMBER.search(remark):
        return before, own
    if own is not None and not own.isdigit() and is_unit(own):
        # Any other remark may change what the unit means, so the column is read only if the user gives one.
        return (before, both) if (both := qualify_unit(own, remark)) else (remarked[1], f"{own} ({remark})?")
    return (remarked[1], remark) if is_unit(remark) else (name, unit)


def qualify_unit(unit: str, remark: str) -> str | None:
    """Return the unit with a word such as gauge or solution, or None if the remark is no such word."""
    both = f"{unit} ({remark})"
    return both if is_unit(both) and parse_unit(both).dimension == parse_unit(unit).dimension else None


def respell_title_unit(text: str, kind: Unit) -> str:
    """Return the unit that a title means by this text, where the variable is declared in `kind`."""
    if text in ("C", "F", "R") and kind.dimension == TEMPERATURE:
        return f"°{text}"  # from loggers that cannot print °
    if kind.dimension == DIMENSIONLESS and names_pure_number(text):
        return ""
    if match := _STARRED_DENOMINATOR.fullmatch(text):  # NIST's WebBook writes J/g*K for J/(g K)
        last = f"°{match[3]}" if match[3] in "CFR" else match[3]
        return f"{match[1]}/({match[2].replace('*', ' ')} {last})"
    return text


def names_pure_number(text: str) -> bool:
    """Return whether a title has a pure number's symbol for a unit, as Water Activity (aw) has."""
    return bool(_RATIO.fullmatch(text) or _PURE_NUMBER.fullmatch(text))


def split_trailing_unit(column: Column) -> Column | None:
    """Return the column with its last word as its unit, as in `Temp °C` or `p_kPa`.

    It is None if the column has a unit already, or no space or underscore sets a word apart.
    """
    match = re.fullmatch(r"(.+?)\s+([^\s]+)|(.+)_([^_]+)", column.name) if column.unit is None else None
    return column._replace(name=match[1] or match[3], unit=match[2] or match[4]) if match else None


def strip_brackets(text: str) -> str:
    """Return the text without the brackets around all of it, if it has any."""
    match = re.fullmatch(r"\[(.*)\]|\(([^()]*)\)", text.strip())
    return (match[1] or match[2] or "").strip() if match else text.strip()


def is_unit(text: str) -> bool:
    """Return whether the text can be parsed as a unit."""
    try:
        parse_unit(text)
    except InputError:
        return False
    return True


def format_title(name: str, unit: Unit) -> str:
    """Return a column's title, such as "T [K]"."""
    return f"{name} [{unit.text}]" if unit.text else name


@lru_cache(maxsize=4096)
def normalise_name(name: str) -> str:
    """Return a name without its case or separators, and with Greek letters spelt out."""
    letters = (
        unicodedata.name(c).split()[-1] if unicodedata.name(c, "").startswith("GREEK") else c
        for c in unicodedata.normalize("NFKC", name)
    )
    return re.sub(r"[\s_-]", "", "".join(letters)).lower().replace("lamda", "lambda")
