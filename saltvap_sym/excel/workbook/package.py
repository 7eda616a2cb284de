"""Rewrite the parts of an .xlsx file where openpyxl writes what Excel itself would not.

Excel cannot be run here, and its own output is the only form that it is sure to read as meant.
"""

import re

Parts = dict[str, str]  # the XML of each part, by its name in the archive

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\r\n'
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_STRINGS = "xl/sharedStrings.xml"
_STRINGS_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
_STRINGS_LINK = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/sharedStrings"
_FONT_ORDER = ("b", "i", "strike", "u", "vertAlign", "sz", "color", "name", "rFont", "family", "scheme")
_APPLIED = {"numFmtId": "NumberFormat", "fontId": "Font", "fillId": "Fill", "borderId": "Border"}


def escape_codes(text: str) -> str:
    """Return text in which Excel will not take _x0041_ for the code of a character."""
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text) if "_x" in text else text


def rewrite_as_excel(original: Parts, strings: list[str]) -> Parts:
    """Return the parts with these shared strings, complete styles, and none of openpyxl's empty elements."""
    parts = dict(original)
    count = sum(xml.count(' t="s"><v>') for name, xml in parts.items() if name.startswith("xl/worksheets/"))
    _add_strings(parts, strings, count)
    parts["xl/styles.xml"] = _complete_styles(parts["xl/styles.xml"])
    parts["xl/workbook.xml"] = re.sub("<workbookProtection ?/>", "", parts["xl/workbook.xml"])
    for name in [name for name in parts if name.startswith("xl/charts/")]:
        parts[name] = parts[name].replace("<chart><plotArea>", '<chart><autoTitleDeleted val="1"/><plotArea>')
    # The standard wants a version of the form 12.3456.
    parts["docProps/app.xml"] = re.sub("<AppVersion>.*</AppVersion>", "", parts["docProps/app.xml"])
    return {name: _DECLARATION + re.sub(r"^<\?xml[^>]*>\s*", "", xml) for name, xml in parts.items()}


def _add_strings(parts: Parts, strings: list[str], count: int) -> None:
    if _STRINGS not in parts:
        for name, end, entry in (
            (
                "[Content_Types].xml",
                "</Types>",
                f'<Override PartName="/{_STRINGS}" ContentType="{_STRINGS_TYPE}"/>',
            ),
            (
                "xl/_rels/workbook.xml.rels",
                "</Relationships>",
                f'<Relationship Id="rId0" Type="{_STRINGS_LINK}" Target="sharedStrings.xml"/>',
            ),
        ):
            parts[name] = parts[name].replace(end, entry + end)
    items = _order_fonts(escape_codes("".join(f"<si>{text}</si>" for text in strings)))
    parts[_STRINGS] = f'<sst xmlns="{_MAIN}" count="{count}" uniqueCount="{len(strings)}">{items}</sst>'


def _order_fonts(xml: str) -> str:
    """Put each font's properties in Excel's order, which the Open XML SDK insists on."""

    def order(font: re.Match[str]) -> str:
        properties = sorted(re.finditer(r"<(\w+)[^>]*>", font[2]), key=lambda p: _FONT_ORDER.index(p[1]))
        return f"<{font[1]}>{''.join(found[0] for found in properties)}</{font[1]}>"

    return re.sub(r"<(font|rPr)>(.*?)</\1>", order, xml)


def _complete_styles(xml: str) -> str:
    def mark_applied(style: re.Match[str]) -> str:
        used = (word for key, word in _APPLIED.items() if f'{key}="0"' not in style[0])
        return style[0] + "".join(f' apply{word}="1"' for word in used)

    xml = re.sub(r'<xf numFmtId="\d+" fontId="\d+" fillId="\d+" borderId="\d+"', mark_applied, xml)
    xml = re.sub("<colors>.*</colors>", "", xml)  # Excel's own palette, spelt out
    xml = re.sub("<patternFill ?/>", '<patternFill patternType="none"/>', xml)
    return _order_fonts(xml.replace('rgb="00', 'rgb="FF'))  # the first two digits are the opacity
