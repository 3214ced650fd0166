"""A sheet's values, by way of calamine, with the marks that calamine passes over."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from monitor.data import limits
from monitor.data.formats import sheets
from monitor.data.formats.grid import HEADER_WITHIN, Row, find_header, tabulate
from monitor.data.formats.workbooks import ods, xls, xlsb, xlsx, zipped_kind
from monitor.data.formats.workbooks.marks import Locked, Marks, Merge, SheetTable, Span, Stored
from monitor.data.table import Request
from monitor.text import quoted


class _Book:
    def __init__(self, request: Request) -> None:
        self.request = request
        content, self._marks = _prepared(request)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.hidden = {
            sheet.name: sheet.visible != SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def marks(self, name: str) -> Marks:
        return self._marks.get(name, Marks())

    def sheet(self, name: str) -> CalamineSheet:
        place = f"{self.request.source.name}, sheet {quoted(name)},"
        limits.enforce(place, self.marks(name).cells, limits.CELLS, "cells in its used range")
        sheet = self._book.get_sheet_by_name(name)
        limits.enforce(place, sheet.height * sheet.width, limits.CELLS, "cells in its used range")
        return sheet

    def header(self, name: str) -> Row:
        top = list(islice(_rows(self.sheet(name)), HEADER_WITHIN))
        return top[find_header(self.request, top)[1] - 1] if top else []


def read(request: Request) -> SheetTable:
    try:
        book = _Book(request)
    except Locked:
        raise request.unreadable("is locked with a password. Save a copy without one.") from None
    name = sheets.choose(request, book.hidden, book.header)
    sheet, marks = book.sheet(name), book.marks(name)
    # The reader starts at row 1, but at the first column in use.
    left = sheet.start[1] if sheet.start else 0
    merged: list[Span] = []
    rows = _noting_merges(_rows(sheet), marks, left, merged)
    top = list(islice(rows, HEADER_WITHIN))
    header_row = request.settle("header_row", lambda: find_header(request, top)[1])
    with sheets.naming(request, name):
        table = SheetTable(**vars(tabulate(request, chain(top, rows), header_row)))
    header = top[header_row - 1] if top else []
    for column, position in sorted(request.positions(header).items()):
        _mark(table, column, position + left, marks, merged)
    return table


def _prepared(request: Request) -> tuple[bytes, dict[str, Marks]]:
    """The bytes for calamine, if they are within the limits, and each sheet's marks."""
    name, content = request.source.name, request.source.content
    if not content.startswith(b"PK"):
        return content, xls.marks(content)
    archive, kind = zipfile.ZipFile(io.BytesIO(content)), zipped_kind(content)
    unpacked = sum(part.file_size for part in archive.infolist())
    limits.enforce(name, unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")
    if "encrypted-package" in archive.namelist() or any(p.flag_bits & 1 for p in archive.filelist):
        raise Locked
    if kind is None:
        raise request.unreadable("is a zip archive, not a workbook. Unpack it, or export CSV.")
    if kind == "xlsx":
        rewritten, marks = xlsx.prepared(archive)
        return rewritten or content, marks
    if kind == "xlsb":
        marks = xlsb.marks(archive)
    else:
        marks = ods.marks(archive)
        # Calamine holds all the sheets of this format at once.
        limits.enforce(name, sum(sheet.cells for sheet in marks.values()), limits.CELLS, "cells")
    # Unpacking each part proves its declared size, and its checksum.
    if archive.testzip():
        raise zipfile.BadZipFile
    return content, marks


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    return iter(()) if sheet.start is None else sheet.iter_rows()


def _noting_merges(
    rows: Iterator[Row], marks: Marks, left: int, found: list[Span]
) -> Iterator[Row]:
    """The rows. As they pass, the merged cells that have a value are added to `found`."""
    by_row = defaultdict(list)
    for span in marks.merged:
        by_row[span.top].append(span)
    for number, row in enumerate(rows, 1):
        for span in by_row.get(number, ()):
            is_error = number in marks.errors.get(span.left, ())
            if is_error or (0 <= span.left - left < len(row) and row[span.left - left] != ""):
                found.append(span)
        yield row


def _mark(table: SheetTable, name: str, column: int, marks: Marks, merged: list[Span]) -> None:
    header_row = table.request.reading["header_row"]
    formulas = {row: got for row, got in marks.formulas.get(column, {}).items() if row > header_row}
    # A true 0 can be told from a placeholder only by the other results in its column.
    calculated = not marks.awaits_calculation or Stored.VALUE in formulas.values()
    if rows := [row for row, got in formulas.items() if got is Stored.NOTHING or not calculated]:
        table.uncalculated[name] = sorted(rows)
    elif formulas and marks.awaits_calculation:
        table.stale.append(name)
    if column in marks.errors:
        table.errors[name] = marks.errors[column]
    if merges := [
        Merge(span.top, span.bottom, span.left < column)
        for span in merged
        if span.top > header_row and span.left <= column <= span.right
    ]:
        table.merged[name] = merges
