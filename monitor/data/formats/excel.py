"""Excel workbooks: xlsx and xls."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import chain, islice

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from monitor.data import limits
from monitor.data.findings import some
from monitor.data.formats.grid import HEADER_WITHIN, Row, find_header, tabulate
from monitor.data.table import DataTable, Request
from monitor.spec.data import spelling
from monitor.text import quoted

_ERROR = re.compile(rb'(<(?:\w+:)?c [^>]*?\bt=")e"')
_UNCALCULATED = re.compile(
    rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})[0-9]')
_ROW = re.compile(rb'row r="([0-9]{1,12})"')


def read(request: Request) -> DataTable:
    content = request.source.content
    if content.startswith(b"PK"):
        content = _prepared(request)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise request.unreadable("is locked with a password. Save a copy without one.") from None
    sheet = request.settle("sheet", lambda: _choose_sheet(request, book))
    rows = _rows(request, book, sheet)
    top = list(islice(rows, HEADER_WITHIN))
    header_row = request.settle("header_row", lambda: find_header(request, top)[1])
    return tabulate(request, chain(top, rows), header_row)


def _prepared(request: Request) -> bytes:
    """The workbook, if within the limits, with the cells that would read as empty made text.

    Those are errors, such as #DIV/0!, and formulas that were never calculated.
    """
    name, archive = request.source.name, zipfile.ZipFile(io.BytesIO(request.source.content))
    unpacked = sum(part.file_size for part in archive.infolist())
    limits.enforce(name, unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")
    if not any(part.lower().startswith("xl/") for part in archive.namelist()):
        raise request.unreadable(
            "is a zip archive, not an Excel workbook. Unpack it, or export CSV."
        )
    changed = {}
    for part in archive.namelist():
        # Unpacking each part also proves its declared size, and its checksum.
        xml = archive.read(part)
        if "worksheets/" in part and part.endswith(".xml"):
            limits.enforce(name, _area(xml), limits.CELLS, "cells in a sheet's used range")
            if b't="e"' in xml or b"<f>" in xml:
                xml = _UNCALCULATED.sub(rb'<c \1 t="str"><v>#UNCALCULATED!</v></c>', xml)
                changed[part] = _ERROR.sub(rb'\1str"', xml)
    if not changed:
        return request.source.content
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for part in dict.fromkeys(archive.namelist()):
            copy.writestr(part, changed.get(part) or archive.read(part))
    return packed.getvalue()


def _area(xml: bytes) -> int:
    """The cells of a sheet wider than column Z. One far cell makes the reader hold all between."""
    far = {found[1] for found in _FAR_COLUMN.finditer(xml)}
    widths = (sum((c - 64) * 26**i for i, c in enumerate(reversed(letters))) for letters in far)
    return max(widths, default=1) * max(map(int, _ROW.findall(xml)), default=0)


def _rows(request: Request, book: CalamineWorkbook, name: str) -> Iterator[Row]:
    sheet = book.get_sheet_by_name(name)
    limits.enforce(request.source.name, sheet.height * sheet.width, limits.CELLS, "cells")
    if sheet.start is None:
        return iter(())
    # The reader starts at row 1, but at the first column in use.
    return sheet.iter_rows()


def _choose_sheet(request: Request, book: CalamineWorkbook) -> str:
    """The sheet that the spec names, or else the one that has most of its columns."""
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    key, wanted = f"{request.section}.sheet", request.options.sheet
    if wanted is not None:
        for name in names:
            if spelling(name) == spelling(wanted):
                return name
        raise request.unreadable(f"has no sheet {quoted(wanted)} ({key}), only {some(names)}.")
    if len(names) > 1:
        fits = {
            name: find_header(request, list(islice(_rows(request, book, name), HEADER_WITHIN)))[0]
            for name in names
        }
        names = [name for name in names if fits[name] == max(fits.values())]
    if len(names) > 1:
        raise request.unreadable(
            f"could have the table in sheets {some(names)}. Choose with {key}."
        )
    return names[0]
