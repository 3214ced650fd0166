"""The marks of an OpenDocument spreadsheet (ODF 1.3, part 3, section 9)."""

import zipfile
from xml.etree import ElementTree

from monitor.data import limits
from monitor.data.formats.workbooks.marks import Locked, Marks, Span, Stored

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise Locked
    found, sheet, row, width = {}, Marks(), 1, 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            rows = range(row, row + _count(element, "rows-repeated"))
            if used := _row(element, rows, sheet):
                width = max(width, used)
                sheet.cells = max(sheet.cells, rows[-1] * width)
            row = rows.stop
            element.clear()
        elif element.tag == f"{_TABLE}table":
            found[element.get(f"{_TABLE}name", "")] = sheet
            sheet, row, width = Marks(), 1, 0
    return found


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", "1"))


def _row(element: ElementTree.Element, rows: range, sheet: Marks) -> int:
    """Note the row's marks, and give its width up to its last value."""
    start = used = 0
    for cell in element:
        columns = range(start, start + _count(cell, "columns-repeated"))
        start, has_value = columns.stop, f"{_OFFICE}value-type" in cell.attrib
        is_formula = f"{_TABLE}formula" in cell.attrib
        if has_value or is_formula:
            used = columns.stop
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if not (is_formula or (has_value and down * across > 1)):
            continue
        sheet.cells = max(sheet.cells, rows[-1] * used)
        if sheet.cells > limits.CELLS:
            break
        for row in rows:
            for column in columns:
                if down * across > 1:
                    sheet.merged.append(Span(row, column, row + down - 1, column + across - 1))
                if is_formula:
                    # Empty text is stored as an empty paragraph, with no type.
                    stored = Stored.VALUE if has_value or len(cell) else Stored.NOTHING
                    sheet.formula(row, column, stored)
                if cell.get(f"{_CALC}value-type") == "error":
                    sheet.error(row, column, "".join(cell.itertext()))
    return used
