"""The marks of an xlsx workbook (ECMA-376, part 1, section 18), and a copy fit for calamine.

A sheet can be a gigabyte of XML, so it is searched, not parsed, and cell by cell only where needed.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from xml.etree import ElementTree

from monitor.data import limits
from monitor.data.formats.workbooks.marks import Marks, Span, Stored

_ERROR = re.compile(rb'(<(?:\w+:)?c [^>]*?\bt=")e"')
_UNCALCULATED = re.compile(
    rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_COLUMNS = re.compile(rb""" r=["']([A-Z]{1,3})[0-9]""")
_ROWS = re.compile(rb"""row[^<>]*? r=["']([0-9]{1,12})""")
_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?(?:row\b([^>]*)>|c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>))", re.DOTALL
)
_PLACE = re.compile(rb"""\br=["']([A-Z]*)([0-9]+)""")
_TYPE = re.compile(rb"""\bt=["'](\w+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_VALUE = re.compile(rb"<(?:\w+:)?[vt](?:\s[^>]*|/)?>([^<]*)")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)([0-9]+):([A-Z]+)([0-9]+)""")
# Only where the next one states its place, since otherwise it would move up.
_BARE_CELL = re.compile(rb'<c r="[^<>]*(?:/>|></c>)(?=<c r=|</row>)')
_BARE_ROW = re.compile(rb'<row r="[^<>]*(?:/>|></row>)(?=<row r=)')
_CHUNK = 2**22
_TRUE = ("1", "true")
# Calamine takes 32 bytes for each cell of the used range, so a smaller one is not worth trimming.
_SMALL = 1_000_000


def elements(archive: zipfile.ZipFile, part: str, tag: str) -> Iterator[ElementTree.Element]:
    """A part's elements of one name, in whatever namespace."""
    for name in archive.namelist():
        # Calamine is the judge of damage, and forgives more.
        with suppress(ElementTree.ParseError):
            if name.lower() == part:
                for _, element in ElementTree.iterparse(io.BytesIO(archive.read(name).lstrip())):
                    if element.tag.rpartition("}")[2] == tag:
                        yield element
                        element.clear()


def targets(archive: zipfile.ZipFile, workbook: str) -> dict[str, str]:
    """The part, in lower case, for which each of the workbook's relationship ids stands."""
    found = {}
    for link in elements(archive, f"xl/_rels/{workbook}.rels", "Relationship"):
        target = link.get("Target", "").lower()
        path = target if target.startswith("xl/") else posixpath.join("/xl", target)
        found[link.get("Id", "")] = posixpath.normpath(path).lstrip("/")
    return found


def prepared(archive: zipfile.ZipFile) -> tuple[bytes | None, dict[str, Marks]]:
    """A copy, if one is needed, in which errors are text and far-off empty cells are gone."""
    parts = targets(archive, "workbook.xml")
    names = {
        parts.get(value): sheet.get("name", "")
        for sheet in elements(archive, "xl/workbook.xml", "sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }
    awaits = any(
        how.get("fullCalcOnLoad") in _TRUE
        or (how.get("calcMode") == "manual" and how.get("calcOnSave", "1") not in _TRUE)
        for how in elements(archive, "xl/workbook.xml", "calcPr")
    )

    @cache
    def blank_strings() -> set[bytes]:
        strings = enumerate(elements(archive, "xl/sharedstrings.xml", "si"))
        return {b"%d" % place for place, text in strings if not "".join(text.itertext()).strip()}

    changed, marks = {}, {}
    for part in archive.namelist():
        # Unpacking each part also proves its declared size, and its checksum.
        if part.lower() in names or ("worksheets/" in part and part.endswith(".xml")):
            marks[names.get(part.lower(), part)] = found = Marks(awaits_calculation=awaits)
            xml = _without_formatting(archive, part)
            mended = _prepare_sheet(xml, found, blank_strings)
            if mended is not xml or len(xml) < archive.getinfo(part).file_size:
                changed[part] = mended
        else:
            archive.read(part)
    if not changed:
        return None, marks
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for part in dict.fromkeys(archive.namelist()):
            copy.writestr(part, changed.get(part) or archive.read(part))
    return packed.getvalue(), marks


def _without_formatting(archive: zipfile.ZipFile, part: str) -> bytes:
    """A sheet without the cells and rows that have only a style. They can fill it to its end."""
    if archive.getinfo(part).file_size <= _CHUNK:
        return archive.read(part)
    kept = []
    with archive.open(part) as file:
        while chunk := file.read(_CHUNK):
            kept.append(_BARE_ROW.sub(b"", _BARE_CELL.sub(b"", chunk)))
    return b"".join(kept)


def _prepare_sheet(xml: bytes, marks: Marks, blank_strings: Callable[[], set[bytes]]) -> bytes:
    marks.merged = [
        Span(int(top), _column(left), int(bottom), _column(right))
        for left, top, right, bottom in _MERGED.findall(xml)
    ]
    if _FORMULA.search(xml):
        for row, column, cell in _cells(xml):
            if cell[3] and _FORMULA.search(cell[3]):
                marks.formula(row, column, _stored(cell, blank_strings))
    if b't="e"' in xml or b"<f>" in xml:
        # Calamine would give these as empty cells.
        xml = _UNCALCULATED.sub(rb'<c \1 t="str"><v>#UNCALCULATED!</v></c>', xml)
        xml = _ERROR.sub(rb'\1str"', xml)
    width = 1 + max(map(_column, {found[1] for found in _COLUMNS.finditer(xml)}), default=0)
    marks.cells = width * max((int(found[1]) for found in _ROWS.finditer(xml)), default=0)
    values = (xml.count(b"v>") + xml.count(b"is>")) // 2
    if marks.cells > min(limits.CELLS, max(_SMALL, 4 * values)):
        return _trimmed(xml, marks, blank_strings)
    return xml


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _cells(xml: bytes) -> Iterator[tuple[int, int, re.Match[bytes]]]:
    """Each cell with its row and column. One that does not state its place follows the last."""
    row, column = 0, -1
    for found in _ROW_OR_CELL.finditer(xml):
        place = _PLACE.search(found[1] or found[2] or b"")
        if found[1] is not None:
            row, column = int(place[2]) if place else row + 1, -1
        else:
            row, column = (int(place[2]), _column(place[1])) if place else (row, column + 1)
            yield row, column, found


def _kind(cell: re.Match[bytes]) -> bytes:
    return found[1] if (found := _TYPE.search(cell[2])) else b"n"


def _is_blank(cell: re.Match[bytes], blank_strings: Callable[[], set[bytes]]) -> bool:
    text = b"".join(_VALUE.findall(cell[3] or b"")).strip()
    return not text or (_kind(cell) == b"s" and text in blank_strings())


def _stored(cell: re.Match[bytes], blank_strings: Callable[[], set[bytes]]) -> Stored:
    values = _VALUE.findall(cell[3])
    if _is_blank(cell, blank_strings):
        is_text = values and _kind(cell) in (b"s", b"str", b"inlineStr")
        return Stored.PLACEHOLDER if is_text else Stored.NOTHING
    is_zero = _kind(cell) != b"s" and not values[0].strip(b"0. ")
    return Stored.PLACEHOLDER if is_zero else Stored.VALUE


def _trimmed(xml: bytes, marks: Marks, blank_strings: Callable[[], set[bytes]]) -> bytes:
    """The sheet without the empty cells below or to the right of all its values."""
    bottom, right = 0, -1
    for row, column, cell in _cells(xml):
        if cell[3] and not _is_blank(cell, blank_strings):
            bottom, right = max(bottom, row), max(right, column)
    marks.cells = bottom * (right + 1)
    kept, start = bytearray(), 0
    for row, column, cell in _cells(xml):
        if row > bottom or column > right:
            kept += xml[start : cell.start()]
            start = cell.end()
    return bytes(kept + xml[start:])
