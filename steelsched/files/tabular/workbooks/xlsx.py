"""Scans the sheets of an .xlsx or .xlsm workbook."""

import re
from functools import cache
from xml.etree import ElementTree

from steelsched.files.tabular.workbooks import archive
from steelsched.files.tabular.workbooks.archive import Cell, Parts, Scan

TIME_FORMATS = {"18", "19", "20", "21", "22", "45", "46", "47"}  # the built-in ones
_TAG = re.compile(rb"<(?:\w+:)?(c|row)(\s[^<>]*)?>")
_ATTRIBUTES = re.compile(rb"\s(r|s|t|hidden)=[\"']([^\"']*)")
_FORMULA = re.compile(rb"\s*<(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?")
_VALUE = re.compile(rb"\s*<(?:\w+:)?v\b[^<>]*>([^<]*)")


def scan(parts: Parts) -> dict[str, Scan]:
    """A scan of each sheet, by name."""
    book = ElementTree.fromstring(parts["xl/workbook.xml"])
    related = archive.related_parts(parts, "xl/_rels/workbook.xml.rels")
    styles = ElementTree.fromstring(parts.get("xl/styles.xml", b"<none/>"))
    timed, struck = _timed_styles(styles), _struck_styles(styles)
    scans, formulas = {}, {}
    for sheet in map(archive.attributes, book.iterfind(".//{*}sheet")):
        name = sheet["name"]
        scans[name], formulas[name] = _scan_sheet(related.get(sheet["id"], b""), timed, struck)
    # Programs that only write formulas save 0 for each, and ask to have them computed on opening.
    uncomputed = any(c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr"))
    all_zero = all(v == b"0" for values in formulas.values() for v in values.values())
    for name, values in formulas.items() if uncomputed else ():
        zeros = [cell for cell, value in values.items() if value == b"0"]
        if all_zero:
            scans[name].lost |= dict.fromkeys(zeros, archive.NOT_COMPUTED)
        else:
            scans[name].doubts |= {row + 1: archive.MAYBE_NOT_COMPUTED for row, _ in zeros}
    return scans


def _struck_styles(root: ElementTree.Element) -> set[bytes]:
    fonts = {
        str(k)
        for k, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val") not in ("0", "false") for strike in font.iterfind("{*}strike"))
    }
    return _styles_with(root, "fontId", fonts)


def _timed_styles(root: ElementTree.Element) -> set[bytes]:
    formats = set(TIME_FORMATS)
    for custom in root.iterfind("{*}numFmts/{*}numFmt"):
        if "h" in re.sub(r'"[^"]*"|\\.|\[[^\]]{3,}\]', "", custom.get("formatCode", "")).lower():
            formats.add(custom.get("numFmtId", ""))
    return _styles_with(root, "numFmtId", formats)


def _styles_with(root: ElementTree.Element, attribute: str, values: set[str]) -> set[bytes]:
    cell_styles = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % k for k, style in cell_styles if style.get(attribute) in values}


def _scan_sheet(
    xml: bytes, timed_styles: set[bytes], struck_styles: set[bytes]
) -> tuple[Scan, dict[Cell, bytes]]:
    """The scan, and the saved value of each formula."""
    found, timed, formulas = Scan(), set(), {}
    row = column = 0
    for tag in _TAG.finditer(xml):
        given = dict(_ATTRIBUTES.findall(tag[2] or b""))
        if tag[1] == b"row":
            row, column = int(given.get(b"r", row + 1)), 0
            if given.get(b"hidden") in (b"1", b"true"):
                found.hidden_rows.add(row)
            continue
        column += 1
        if reference := given.get(b"r"):
            letters = reference.rstrip(b"0123456789")
            row, column = int(reference[len(letters) :]), _column_number(letters[:8])
        if tag[0].endswith(b"/>"):
            continue
        found.height, found.width = max(found.height, row), max(found.width, column)
        cell, kind = (row - 1, column - 1), given.get(b"t")
        if given.get(b"s") in timed_styles:
            timed.add(cell)
        if given.get(b"s") in struck_styles:
            found.doubts[row] = archive.STRUCK
        formula = _FORMULA.match(xml, tag.end())
        if formula or kind == b"e":
            value = _VALUE.match(xml, (formula or tag).end())
            if kind == b"e":
                found.lost[cell] = value[1].decode() if value and value[1] else archive.FAILED
            if value and (value[1].strip() or kind == b"str"):
                formulas[cell] = value[1].strip()
            elif kind != b"inlineStr":
                found.lost[cell] = archive.UNSAVED
    found.timed = timed
    return found, formulas


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters.upper())))
