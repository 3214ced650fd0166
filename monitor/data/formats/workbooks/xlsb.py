"""The marks of an xlsb workbook, from its records (Microsoft's [MS-XLSB], section 2.4)."""

import struct
import zipfile
from collections.abc import Iterator

from monitor.data.formats.workbooks.marks import ERRORS, Marks, Span, Stored
from monitor.data.formats.workbooks.xlsx import targets

_ROW, _ERROR, _FORMULA_TEXT, _FORMULA_ERROR = 0, 3, 8, 11
_SHEET, _CALCULATION, _MERGED = 156, 157, 176
_VALUES = range(2, 12)
# The bytes of a formula's result that are all 0 in empty text, in the number 0 and in false.
_RESULT_BYTES = {_FORMULA_TEXT: 4, 9: 8, 10: 1}
_NULL = 0xFFFFFFFF


def marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    parts, spelled = targets(archive, "workbook.bin"), {n.lower(): n for n in archive.namelist()}
    found, awaits = {}, False
    for kind, body in _records(archive.read(spelled["xl/workbook.bin"])):
        if kind == _SHEET:
            link, end = _text(body, 8)
            if part := spelled.get(parts.get(link, "")):
                found[_text(body, end)[0]] = _sheet(archive.read(part))
        elif kind == _CALCULATION:
            awaits = len(body) > 24 and bool(body[24] & 1)
    for sheet in found.values():
        sheet.awaits_calculation = awaits
    return found


def _text(body: bytes, start: int) -> tuple[str, int]:
    (length,) = struct.unpack_from("<I", body, start)
    end = start + 4 + (0 if length == _NULL else 2 * length)
    return body[start + 4 : end].decode("utf-16-le", "replace"), end


def _number(stream: bytes, start: int) -> tuple[int, int]:
    """Seven bits to a byte, lowest first, and the place after it."""
    value = 0
    for place, byte in enumerate(stream[start : start + 4]):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, start + place + 1
    return value, start + 4


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    start = 0
    while start < len(stream):
        kind, start = _number(stream, start)
        length, start = _number(stream, start)
        yield kind, stream[start : start + length]
        start += length


def _sheet(stream: bytes) -> Marks:
    found, row, bottom, right = Marks(), 0, 0, -1
    for kind, body in _records(stream):
        if kind == _ROW:
            row = int.from_bytes(body[:4], "little") + 1
        elif kind in _VALUES:
            column = int.from_bytes(body[:4], "little")
            bottom, right = max(bottom, row), max(right, column)
            if kind in (_ERROR, _FORMULA_ERROR):
                found.error(row, column, ERRORS.get(body[8]))
            if kind >= _FORMULA_TEXT:
                is_value = kind == _FORMULA_ERROR or any(body[8 : 8 + _RESULT_BYTES[kind]])
                found.formula(row, column, Stored.VALUE if is_value else Stored.PLACEHOLDER)
        elif kind == _MERGED:
            first, last, left, end = struct.unpack_from("<4I", body)
            found.merged.append(Span(first + 1, left, last + 1, end))
    found.cells = bottom * (right + 1)
    return found
