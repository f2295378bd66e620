"""Scans the sheets of an OpenDocument spreadsheet."""

from xml.etree import ElementTree

from steelsched.files.tabular.workbooks import archive
from steelsched.files.tabular.workbooks.archive import Parts, Scan
from steelsched.limits import MAX_SHEET_CELLS


def scan(parts: Parts) -> dict[str, Scan]:
    """A scan of each sheet, by name."""
    root = ElementTree.fromstring(parts["content.xml"])
    timed = _timed_styles(root)
    return {
        archive.attributes(table).get("name", ""): _scan_sheet(table, timed)
        for table in root.iterfind(".//{*}spreadsheet/{*}table")
    }


def _timed_styles(root: ElementTree.Element) -> dict[str, bool]:
    """For each cell style with a date format, whether that shows a time."""
    formats = {
        archive.attributes(style).get("name"): style.find("{*}hours") is not None
        for style in root.iterfind(".//{*}date-style")
    }
    styles = map(archive.attributes, root.iterfind(".//{*}style"))
    return {
        s["name"]: formats[s["data-style-name"]]
        for s in styles
        if s.get("data-style-name", "") in formats
    }


def _scan_sheet(table: ElementTree.Element, timed_styles: dict[str, bool]) -> Scan:
    found, timed, top = Scan(), set(), 0
    for row in table.iterfind(".//{*}table-row"):
        about = archive.attributes(row)
        rows, left = range(top, top := top + int(about.get("number-rows-repeated", 1))), 0
        for cell in row:
            given = archive.attributes(cell)
            columns = range(left, left := left + int(given.get("number-columns-repeated", 1)))
            if "value-type" not in given and "formula" not in given and not len(cell):
                continue
            found.height, found.width = top, max(found.width, left)
            if found.height * found.width > MAX_SHEET_CELLS:
                return found
            cells = [(r, c) for r in rows for c in columns]
            if about.get("visibility", "visible") != "visible":
                found.hidden_rows.update(r + 1 for r in rows)
            if given.get("value-type") == "error":
                found.lost |= dict.fromkeys(cells, archive.FAILED)
            elif "formula" in given and "value-type" not in given and not len(cell):
                found.lost |= dict.fromkeys(cells, archive.UNSAVED)
            if timed_styles.get(given.get("style-name", ""), "T" in given.get("date-value", "")):
                timed.update(cells)
            if cells and (spanned := int(given.get("number-rows-spanned", 1))) > 1:
                found.merged.append((cells[0], (cells[0][0] + spanned - 1, cells[0][1])))
    found.timed = timed
    return found
