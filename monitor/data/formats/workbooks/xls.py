"""The marks of an xls workbook, from its BIFF records (Microsoft's [MS-XLS], section 2.4)."""

import io
import struct
from collections.abc import Iterator

import olefile

from monitor.data.formats.workbooks.marks import ERRORS, Locked, Marks, Span, Stored

_FORMULA, _EOF, _FILE_PASS, _UNCALCED, _BOUND_SHEET = 0x06, 0x0A, 0x2F, 0x5E, 0x85
_MERGE_CELLS, _BOOL_ERR, _BOF = 0xE5, 0x205, 0x809
_BIFF8 = b"\x00\x06"
_CALCULATE_ON_LOAD = 2


def marks(content: bytes) -> dict[str, Marks]:
    try:
        file = olefile.OleFileIO(io.BytesIO(content))
        # An encrypted xlsx or xlsb workbook comes in this container too.
        if file.exists("EncryptedPackage"):
            raise Locked
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    except OSError:
        # Calamine is the judge of damage.
        return {}
    # Spreadsheet programs write a summary. Libraries that cannot calculate seldom do.
    by_library = not file.exists("\x05SummaryInformation")
    found = {}
    for kind, body in _records(stream, 0):
        if kind == _FILE_PASS:
            raise Locked
        if kind == _BOUND_SHEET:
            start, length = struct.unpack_from("<I2xB", body)
            name = _name(body[7:], length, stream[4:6] == _BIFF8)
            found[name] = _sheet(stream, start, Marks(awaits_calculation=by_library))
    return found


def _name(text: bytes, length: int, flagged: bool) -> str:
    if flagged and text[0] & 1:
        return text[1 : 1 + 2 * length].decode("utf-16-le", "replace")
    return text[flagged : flagged + length].decode("latin-1")


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """The records of the workbook or sheet that starts here, without those of its charts."""
    depth = 0
    while start + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, start)
        start += 4 + length
        depth += (kind == _BOF) - (kind == _EOF)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[start - length : start]


def _sheet(stream: bytes, start: int, found: Marks) -> Marks:
    for kind, body in _records(stream, start):
        if kind == _FORMULA:
            row, column, result, flags = struct.unpack_from("<HH2x8sH", body)
            found.awaits_calculation |= bool(flags & _CALCULATE_ON_LOAD)
            # A result that is no number has a type: 2 is an error, and 3 is empty text.
            special = result[0] if result.endswith(b"\xff\xff") else None
            is_placeholder = special == 3 or not any(result)
            found.formula(row + 1, column, Stored.PLACEHOLDER if is_placeholder else Stored.VALUE)
            if special == 2:
                found.error(row + 1, column, ERRORS.get(result[2]))
        elif kind == _BOOL_ERR:
            row, column, code, is_error = struct.unpack_from("<HH2xBB", body)
            if is_error:
                found.error(row + 1, column, ERRORS.get(code))
        elif kind == _MERGE_CELLS:
            for top, bottom, left, right in struct.iter_unpack("<4H", body[2:]):
                found.merged.append(Span(top + 1, left, bottom + 1, right))
        elif kind == _UNCALCED:
            found.awaits_calculation = True
    return found
